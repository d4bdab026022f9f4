/* Each function of the C interface that needs no compiler, used well and badly. Both C99 and C++. */

#include "probe.h"

#include "check.h"

static pt_vm *vm;
static int finalised;
static char tag;

#define OK(call) MUST(vm, call)
#define FAILS(status, needle, call) CHECK((call) == (status) && strstr(pt_last_error(vm)->message, needle))

static void scalars(void) {
    bool truth;
    int64_t number;
    double real;
    int scale;
    const char *text, *name;
    size_t length;
    OK(pt_push_nil(vm));
    OK(pt_push_bool(vm, true));
    OK(pt_push_int(vm, INT64_MIN));
    OK(pt_push_float(vm, 1e300));
    OK(pt_push_fix(vm, 125, 2));
    OK(pt_push_bytes(vm, "eight\0by!", 8));
    OK(pt_push_symbol(vm, "name"));
    OK(pt_collect(vm));
    for (int index = 0; index < 7; index++) CHECK((int)pt_kind_of(vm, index) == PT_NIL + index);
    CHECK(pt_kind_of(vm, 7) == PT_NONE && pt_kind_of(vm, -8) == PT_NONE && pt_kind_of(vm, -7) == PT_NIL);
    CHECK(!pt_get_bool(vm, 1, &truth) && truth);
    CHECK(!pt_get_int(vm, 2, &number) && number == INT64_MIN);
    CHECK(!pt_get_float(vm, 3, &real) && real == 1e300);
    CHECK(!pt_get_float(vm, 4, &real) && real == 1.25);
    CHECK(!pt_get_fix(vm, 4, &number, &scale) && number == 125 && scale == 2);
    OK(pt_get_string(vm, 5, &text, &length));
    OK(pt_get_symbol(vm, 6, &name, NULL));
    OK(pt_push_string(vm, name));
    CHECK(length == 8 && !memcmp(text, "eight\0by", 9) && pops(vm, "name"));
    FAILS(PT_WRONG_TYPE, "expected an integer, got true", pt_get_int(vm, 1, &number));
    OK(pt_pop(vm, 7));
}

static void sequences(void) {
    size_t length;
    for (int kind = PT_PAIR; kind <= PT_VECTOR; kind++) {
        OK(pt_get_global(vm, "tail"));
        for (int item = 0; item < 3; item++) OK(pt_push_int(vm, item));
        OK(kind == PT_PAIR ? pt_make_list(vm, 3) : pt_make_vector(vm, 3));
        OK(pt_call(vm, 1));
        OK(pt_collect(vm));
        OK(pt_push_string(vm, "young"));
        OK(pt_set_item(vm, 0, 1));
        CHECK((int)pt_kind_of(vm, 0) == kind && !pt_length(vm, 0, &length) && length == 2);
        OK(pt_get_item(vm, 0, 1));
        CHECK(pops(vm, "young"));
        FAILS(PT_MISUSE, "no item 2", pt_get_item(vm, 0, 2));
        CHECK(pops(vm, kind == PT_PAIR ? "(1 young)" : "[1 young]"));
    }
    OK(pt_push_int(vm, 1));
    OK(pt_push_int(vm, 2));
    OK(pt_make_pair(vm));
    OK(pt_split(vm, 0));
    FAILS(PT_WRONG_TYPE, "ends in nil", pt_length(vm, 0, &length));
    CHECK(pops(vm, "2") && pops(vm, "1") && pops(vm, "(1 . 2)"));

    uint64_t made, found;
    OK(pt_push_type(vm, NULL));
    OK(pt_get_type(vm, 0, &made));
    OK(pt_push_int(vm, 7));
    OK(pt_get_global(vm, "tail"));
    OK(pt_make_composite(vm));
    OK(pt_split(vm, 0));
    CHECK(pt_kind_of(vm, 0) == PT_COMPOSITE && pt_kind_of(vm, 1) == PT_TYPE && pt_kind_of(vm, 3) == PT_FUNCTION);
    CHECK(!pt_get_type(vm, 1, &found) && found == made);
    OK(pt_pop(vm, 4));
}

static void finalise(void *data) {
    CHECK(data == &tag && pt_push_nil(vm) == PT_MISUSE && pt_free(vm) == PT_MISUSE);
    finalised++;
}

/* Pops its arguments, and gives their number. */
static pt_status count_arguments(pt_vm *vm, void *data) {
    int count = pt_count(vm);
    CHECK(data == &tag && pt_pop(vm, count + 1) == PT_MISUSE && pt_free(vm) == PT_MISUSE);
    TRY(pt_pop(vm, count));
    return pt_push_int(vm, count);
}

static void data_and_handles(void) {
    pt_handle handle, later;
    void *data;
    OK(pt_push_data(vm, &tag, &tag, finalise));
    CHECK(pt_kind_of(vm, 0) == PT_DATA && pt_get_data(vm, 0, &finalised, &data) == PT_WRONG_TYPE);
    OK(pt_keep(vm, 0, &handle));
    OK(pt_pop(vm, 1));
    OK(pt_collect(vm));
    OK(pt_push_kept(vm, handle));
    CHECK(!pt_get_data(vm, 0, &tag, &data) && data == &tag && finalised == 0);
    OK(pt_release(vm, handle));
    OK(pt_keep(vm, 0, &later));
    FAILS(PT_MISUSE, "released", pt_push_kept(vm, handle));
    FAILS(PT_MISUSE, "released", pt_release(vm, 0));
    OK(pt_release(vm, later));
    OK(pt_pop(vm, 1));
    OK(pt_collect(vm));
    CHECK(finalised == 1);

    OK(pt_push_function(vm, "count", PT_VARIADIC, count_arguments, &tag, finalise));
    OK(pt_set_global(vm, "count"));
    OK(pt_get_global(vm, "call"));
    OK(pt_get_global(vm, "count"));
    for (int argument = 0; argument < 9; argument++) OK(pt_push_string(vm, "x"));
    OK(pt_call(vm, 10));
    CHECK(pops(vm, "9") && finalised == 1);
}

static void misuse(void) {
    CHECK(pt_push_nil(NULL) == PT_MISUSE && pt_count(NULL) == 0 && !pt_last_error(NULL));
    FAILS(PT_MISUSE, "stack", pt_pop(vm, 1));
    FAILS(PT_MISUSE, "negative", pt_pop(vm, -1));
    FAILS(PT_MISUSE, "stack", pt_call(vm, 0));
    FAILS(PT_MISUSE, "stack", pt_make_list(vm, INT32_MAX));
    FAILS(PT_MISUSE, "index", pt_copy(vm, INT32_MIN));
    FAILS(PT_MISUSE, "stack", pt_set_global(vm, "x"));
    FAILS(PT_MISUSE, "NULL", pt_push_string(vm, NULL));
    FAILS(PT_MISUSE, "NULL", pt_define(vm, "f", 0, NULL, NULL));
    FAILS(PT_MISUSE, "parameters", pt_define(vm, "f", 1000, count_arguments, NULL));
    FAILS(PT_MISUSE, "scale", pt_push_fix(vm, 1, 8));
    FAILS(PT_MISUSE, "no compiler", pt_eval_file(vm, "probe.dl"));
    FAILS(PT_MISUSE, "no compiler", pt_extend(vm, PT_KEYWORD, "f", 0, count_arguments, NULL));
    FAILS(PT_MISUSE, "opcode", pt_read_operand(vm));
    FAILS(PT_ERROR, "not defined", pt_get_global(vm, "absent"));
    CHECK(pt_peek(vm, 0) == -1);
    OK(pt_push_int(vm, 1));
    FAILS(PT_ERROR, "expected a function", pt_call(vm, 0));
}

static pt_status call(const char *name) {
    OK(pt_get_global(vm, name));
    return pt_call(vm, 0);
}

static void limits(void) {
    uint64_t cycles;
    FAILS(PT_LIMIT, "heap limit", call("hoard"));
    OK(pt_set_cycle_limit(vm, 100));
    FAILS(PT_LIMIT, "100 cycles", call("spin"));
    CHECK(!pt_cycles_used(vm, &cycles) && cycles == 100 && pt_last_error(vm)->line == 3);
    FAILS(PT_ERROR, "sandbox", call("peek"));
}

static void say(const char *text) {
    OK(pt_get_global(vm, "say"));
    OK(pt_push_string(vm, text));
    OK(pt_call(vm, 1));
    OK(pt_pop(vm, 1));
}

static void capture(void *data, int stream, const char *bytes, size_t length) {
    CHECK(stream == 1 && pt_pop(vm, 0) == PT_MISUSE);
    memcpy(data, bytes, length);
}

static void output(void) {
    static char captured[8];
    printf("host ");
    say("script ");
    printf("host\n");
    OK(pt_set_output(vm, capture, captured));
    say("quiet");
    CHECK(!strcmp(captured, "quiet"));
}

int main(void) {
    pt_limits chosen = {64 << 10, 100000000, 1, 0, 0, {1}};
    CHECK(!probe_new(&chosen));
    chosen.reserved[0] = 0;
    vm = probe_new(&chosen);
    OK(pt_run(vm));
    CHECK(pt_version(vm) == PT_VERSION && !pt_last_error(vm) && pops(vm, "loaded"));
    void (*const parts[])(void) = {scalars, sequences, data_and_handles, misuse, limits, output};
    for (size_t part = 0; part < sizeof parts / sizeof *parts; part++) {
        parts[part]();
        CHECK(pt_count(vm) == 0);
    }
    OK(pt_free(vm));
    CHECK(finalised == 2);
    return 0;
}
