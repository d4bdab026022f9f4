/* Three fibers each wait in a host function of one engine, and resume in the order that argv[1] gives. */
#include <ucontext.h>

#include "script.h"
#include "check.h"

static ucontext_t scheduler, fibers[3];
static int current;
static pt_status statuses[3];
static pt_vm *vm;

static pt_status yield(pt_vm *engine, void *data) {
    (void)engine, (void)data;
    swapcontext(&fibers[current], &scheduler);
    return PT_OK;
}

static pt_status call(const char *name) {
    TRY(pt_get_global(vm, name));
    return pt_call(vm, 0);
}

static void work(void) {
    int self = current;
    statuses[self] = call("wait-and-allocate");
    if (statuses[self] == PT_OK) CHECK(pops(vm, "100000"));
    else CHECK(strstr(pt_last_error(vm)->message, "order"));
}

int main(int count, char **words) {
    CHECK(count == 2);
    vm = script_new(NULL);
    MUST(vm, pt_define(vm, "yield", 0, yield, NULL));
    MUST(vm, pt_run(vm));
    for (current = 0; current < 3; current++) {
        getcontext(&fibers[current]);
        fibers[current].uc_stack.ss_sp = malloc(1 << 20);
        fibers[current].uc_stack.ss_size = 1 << 20;
        fibers[current].uc_link = &scheduler;
        makecontext(&fibers[current], work, 0);
        swapcontext(&scheduler, &fibers[current]);
    }
    for (const char *next = words[1]; *next; next++) {
        CHECK(pt_free(vm) == PT_MISUSE);
        current = *next - '0';
        swapcontext(&scheduler, &fibers[current]);
    }
    MUST(vm, call("allocate"));
    CHECK(pops(vm, "100000"));
    printf("%d %d %d", statuses[0], statuses[1], statuses[2]);
    return pt_free(vm);
}
