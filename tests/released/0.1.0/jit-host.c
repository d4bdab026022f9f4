/* A host with the compiler: it evaluates source, is called back, extends the language and sets limits. */

#include <pintail.h>

#include "check.h"

/* (each-level COUNT FUNCTION) gives the list of what FUNCTION makes of 1 to COUNT. */
static pt_status each_level(pt_vm *vm, void *data) {
    (void)data;
    int64_t count;
    TRY(pt_get_int(vm, 0, &count));
    if (count < 0 || count > 100) return pt_raise(vm, "there are at most 100 levels");
    for (int64_t level = 1; level <= count; level++) {
        TRY(pt_copy(vm, 1));
        TRY(pt_push_int(vm, level));
        TRY(pt_call(vm, 1));
    }
    return pt_make_list(vm, (int)count);
}

static void calls(pt_vm *vm) {
    MUST(vm, pt_define(vm, "each-level", 2, each_level, NULL));
    MUST(vm, pt_eval(vm, "(defun triangle (size)"
                         "  (each-level size (lambda (row) (each-level row (lambda (n) (* n row))))))"));
    MUST(vm, pt_pop(vm, 1));

    /* Host, script, host, script, host, script. */
    MUST(vm, pt_get_global(vm, "triangle"));
    MUST(vm, pt_push_int(vm, 3));
    MUST(vm, pt_call(vm, 1));
    CHECK(pops(vm, "((1) (2 4) (3 6 9))"));

    CHECK(pt_eval(vm, "(var size 500)\n  (each-level size triangle)") == PT_ERROR);
    const pt_error *error = pt_last_error(vm);
    CHECK(strcmp(error->message, "there are at most 100 levels") == 0 && error->line == 2 && error->column == 3);
}

typedef struct {
    int64_t total;
} Counter;

static int live_counters;

static void free_counter(void *counter) {
    free(counter);
    live_counters--;
}

static pt_status make_counter(pt_vm *vm, void *tag) {
    Counter *counter = (Counter *)calloc(1, sizeof(Counter));
    if (!counter) return pt_raise(vm, "out of memory");
    live_counters++;
    return pt_push_data(vm, counter, tag, free_counter);
}

static pt_status bump(pt_vm *vm, void *tag) {
    void *counter;
    TRY(pt_get_data(vm, 0, tag, &counter));
    return pt_push_int(vm, ++((Counter *)counter)->total);
}

static void host_data(pt_vm *vm) {
    static char counter_tag;
    MUST(vm, pt_define(vm, "make-counter", 0, make_counter, &counter_tag));
    MUST(vm, pt_define(vm, "bump", 1, bump, &counter_tag));
    MUST(vm, pt_eval(vm, "(var kept (make-counter)) (bump (make-counter)) (bump kept) (bump kept)"));
    CHECK(pops(vm, "2"));
    MUST(vm, pt_collect(vm));
    CHECK(live_counters == 1);
}

/* The reader action (asset NAME) stands for the text of an asset, so the script needs no files. */
static pt_status asset(pt_vm *vm, void *data) {
    (void)data;
    const char *name;
    TRY(pt_get_string(vm, 0, &name, NULL));
    if (strcmp(name, "title") != 0) return pt_raise(vm, "there is no such asset");
    return pt_push_string(vm, "Pond Quest");
}

/* The keyword (increment NAME) becomes (setq NAME (+ NAME 1)). */
static pt_status increment(pt_vm *vm, void *data) {
    (void)data;
    TRY(pt_push_symbol(vm, "setq"));
    TRY(pt_copy(vm, 0));
    TRY(pt_push_symbol(vm, "+"));
    TRY(pt_copy(vm, 0));
    TRY(pt_push_int(vm, 1));
    TRY(pt_make_list(vm, 3));
    return pt_make_list(vm, 3);
}

static pt_status build_number(pt_vm *vm, void *data) {
    (void)data;
    return pt_push_int(vm, 41);
}

static void extensions(void) {
    pt_vm *vm = pt_new(PT_HANABI, NULL);
    MUST(vm, pt_extend(vm, PT_READER_ACTION, "asset", 1, asset, NULL));
    MUST(vm, pt_extend(vm, PT_COMPILE_TIME, "build-number", 0, build_number, NULL));
    MUST(vm, pt_extend(vm, PT_KEYWORD, "increment", 1, increment, NULL));
    MUST(vm, pt_declare(vm, "increment", "(L)"));
    MUST(vm, pt_eval(vm, "var build comptime build-number\n"
                         "increment build\n"
                         "cons (asset \"title\") build"));
    CHECK(pops(vm, "(Pond Quest . 42)"));
    CHECK(pt_eval(vm, "(asset \"music\")") == PT_COMPILE_ERROR);
    MUST(vm, pt_free(vm));
}

static void limits(void) {
    pt_limits limits = {0};
    limits.heap_bytes = 256 << 10;
    limits.cycles = 1000;
    limits.sandbox = 1;
    pt_vm *vm = pt_new(PT_DUCK, &limits);
    CHECK(pt_eval(vm, "(while true ())") == PT_LIMIT);
    CHECK(pt_eval(vm, "(defmacro forever () (while true ())) (forever)") == PT_LIMIT);
    CHECK(pt_eval(vm, "(include \"game.dl\")") == PT_COMPILE_ERROR);
    CHECK(pt_eval(vm, "(open-file \"game.dl\" \"r\")") == PT_ERROR);
    CHECK(pt_eval(vm, "(var all ()) (while true (setq all (cons (make-vector 999 0) all)))") == PT_LIMIT);
    CHECK(strstr(pt_last_error(vm)->message, "heap limit"));
    MUST(vm, pt_eval(vm, "(setq all ()) (* 6 7)"));
    CHECK(pops(vm, "42"));
    MUST(vm, pt_free(vm));
}

int main(void) {
    pt_vm *vm = pt_new(PT_DUCK, NULL);
    calls(vm);
    host_data(vm);
    CHECK(pt_count(vm) == 0);
    MUST(vm, pt_free(vm));
    CHECK(live_counters == 0);
    extensions();
    limits();
    puts("jit-host: ok");
    return 0;
}
