/* How the examples check themselves. */

#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                    \
    do {                                                                    \
        if (!(condition)) {                                                 \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition); \
            exit(1);                                                        \
        }                                                                   \
    } while (0)

/* Ends the program with the engine's report, unless `call` succeeds. */
#define MUST(vm, call)                                                                   \
    do {                                                                                 \
        if ((call) != PT_OK) {                                                           \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, pt_last_error(vm)->report); \
            exit(1);                                                                     \
        }                                                                                \
    } while (0)

/* In a host function: passes a failure on to the script. */
#define TRY(call)                           \
    do {                                    \
        pt_status status_ = (call);         \
        if (status_ != PT_OK) return status_; \
    } while (0)

/* Pops a value, and tells whether the language prints it like this. */
static inline bool pops(pt_vm *vm, const char *expected) {
    const char *text;
    MUST(vm, pt_show(vm, -1, &text, NULL));
    bool same = strcmp(text, expected) == 0;
    if (!same) fprintf(stderr, "expected %s, got %s\n", expected, text);
    MUST(vm, pt_pop(vm, 1));
    return same;
}

#endif
