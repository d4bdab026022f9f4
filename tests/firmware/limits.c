/* Engines that run out of memory and stack, and go on. It runs on a board, and with native.c on this machine. */

#include <string.h>

#include "board.h"
#include "console.h"
#include "greedy.h"

#define TEXT(number) #number
#define LINE(number) TEXT(number)
#define CHECK(condition) do { if (!(condition)) return complain("line " LINE(__LINE__) ": " #condition); } while (0)

enum { SMALL_BYTES = 6 * sizeof(void *) << 10, LARGE_BYTES = 128 << 10, FENCE_BYTES = 61, FENCE = 0xA5 };

static pt_vm *latest;

static int complain(const char *text) {
    const char *report = pt_last_error(latest) ? pt_last_error(latest)->report : "";
    show(NULL, 2, text, strlen(text));
    show(NULL, 2, "\n", 1);
    show(NULL, 2, report, strlen(report));
    return FAILED;
}

static pt_status call(pt_vm *vm, const char *name, int count, int64_t argument) {
    pt_pop(latest = vm, pt_count(vm));
    pt_get_global(vm, name);
    if (count) pt_push_int(vm, argument);
    return pt_call(vm, count);
}

static pt_status command(pt_vm *vm, const char *text) {
    pt_get_global(latest = vm, "command");
    pt_push_string(vm, text);
    return pt_call(vm, 1);
}

static bool gives(pt_vm *vm, pt_status status, int64_t wanted) {
    int64_t number;
    return status == PT_OK && pt_get_int(vm, -1, &number) == PT_OK && pt_pop(vm, 1) == PT_OK && number == wanted;
}

static bool runs_out(pt_vm *vm, pt_status status, int line) {
    return status == PT_LIMIT && pt_last_error(vm)->line == line;
}

/* Live data may fill 70% of the memory. */
static bool fills(pt_vm *vm) {
    enum { BYTES = SMALL_BYTES * 7 / 10 };
    return call(vm, "forget", 0, 0) == PT_OK && gives(vm, call(vm, "fill", 1, BYTES), BYTES / 16)
        && call(vm, "forget", 0, 0) == PT_OK;
}

/* A host function of one engine that uses another. */
static pt_status held(pt_vm *vm, void *other) {
    int64_t count = 0;
    if (call(other, "held", 0, 0) == PT_OK) pt_get_int(other, -1, &count);
    return pt_push_int(vm, count);
}

static void count_call(void *count) {
    ++*(int *)count;
}

static int check_compiled_code(pt_vm *vm) {
    for (int round = 0; round < 3; round++) {
        CHECK(fills(vm));
        CHECK(runs_out(vm, call(vm, "hoard", 0, 0), 4));
        CHECK(fills(vm));
        CHECK(runs_out(vm, call(vm, "deep", 1, 0), 5) && strstr(pt_last_error(vm)->message, "stack overflow"));
        CHECK(runs_out(vm, call(vm, "double", 0, 0), 6) && strstr(pt_last_error(vm)->message, "out of memory"));
        CHECK(runs_out(vm, call(vm, "spell", 0, 0), 7));
        CHECK(runs_out(vm, call(vm, "catching", 0, 0), 8));
    }
    return 0;
}

static int check_eval(pt_vm *vm) {
    for (int round = 0; round < 3; round++) {
        CHECK(command(vm, ": twice dup + ; 21 >$half") == PT_OK);
        CHECK(runs_out(vm, command(vm, "true while 1 true loop"), 2));
        CHECK(runs_out(vm, command(vm, ": down down 1 + ; down"), 2));
        CHECK(runs_out(vm, command(vm, ": again \"again\" eval ; again"), 2));
        CHECK(runs_out(vm, command(vm, "\"1 2 + drop \" 1500 * eval"), 2) || !ON_A_BOARD);
        CHECK(runs_out(vm, command(vm, "\"true if \" 1000 * \"endif \" 1000 * + eval"), 2) || !ON_A_BOARD);
        CHECK(gives(vm, command(vm, "0 1 200 range for drop swap \"1 +\" eval swap next"), 200));
        CHECK(gives(vm, command(vm, "$half twice"), 42));
    }
    return 0;
}

int run(void) {
    /* Three blocks at odd addresses, between fences. */
    char *first = bss_end + FENCE_BYTES, *second = first + SMALL_BYTES + FENCE_BYTES;
    char *third = second + SMALL_BYTES + FENCE_BYTES, *end = third + LARGE_BYTES + FENCE_BYTES;
    char *fences[] = {bss_end, second - FENCE_BYTES, third - FENCE_BYTES, end - FENCE_BYTES};
    CHECK(end <= ram_end);
    memset(bss_end, FENCE, end - bss_end);

    pt_limits limits = {.stack_bytes = SCRIPT_STACK_BYTES};
    CHECK(!greedy_new_in(NULL, SMALL_BYTES, &limits) && !greedy_new_in(first, 0, &limits));
    /* An engine that is made at all can report an error. */
    for (size_t size = 1; size < 8 << 10; size += 97) {
        pt_vm *vm = greedy_new_in(first, size, &limits);
        CHECK(size > 1000 || !vm);
        CHECK(!vm || ((pt_run(vm) == PT_LIMIT || call(vm, "hoard", 0, 0) == PT_LIMIT) && pt_last_error(vm)));
        CHECK(!vm || pt_free(vm) == PT_OK);
        latest = NULL;
    }

    pt_vm *one = greedy_new_in(first, SMALL_BYTES, &limits), *two = greedy_new_in(second, SMALL_BYTES, &limits);
    pt_vm *console = console_new_in(third, LARGE_BYTES, &limits);
    CHECK(pt_run(one) == PT_OK && pt_run(two) == PT_OK && pt_run(console) == PT_OK);
    CHECK(pt_define(console, "held", 0, held, two) == PT_OK && gives(two, call(two, "fill", 1, 1600), 100));
    if (check_compiled_code(one) || check_eval(console)) return FAILED;

    /* Once an engine is freed, its memory is the host's again, and the others go on. */
    int finalised = 0;
    CHECK(pt_push_data(one, &finalised, NULL, count_call) == PT_OK && pt_free(one) == PT_OK && finalised == 1);
    memset(first, 0, SMALL_BYTES);
    CHECK(gives(console, command(console, "held twice"), 200));
    CHECK(!ON_A_BOARD || command(console, "\"notes.il\" load") == PT_ERROR);
    CHECK(!ON_A_BOARD || strstr(pt_last_error(console)->message, "no operating system"));
    CHECK(pt_free(two) == PT_OK && pt_free(console) == PT_OK);
    latest = NULL;
    for (int index = 0; index < 4 * FENCE_BYTES; index++) {
        CHECK((unsigned char)fences[index % 4][index / 4] == FENCE);
    }
    return 0;
}
