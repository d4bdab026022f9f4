/* Runs one script in all the memory that is free, and reports as `pintail run` would. */

#include "board.h"
#include "script.h"

int run(void) {
    pt_limits limits = {.stack_bytes = SCRIPT_STACK_BYTES};
    pt_vm *vm = script_new_in(bss_end, ram_end - bss_end, &limits);
    if (!vm) return OUT_OF_ROOM;
    pt_set_output(vm, show, NULL);
    pt_status status = pt_run(vm);
    if (status == PT_OK || status == PT_EXIT) return 0;
    const char *report = pt_last_error(vm)->report;
    show(NULL, 2, report, __builtin_strlen(report));
    show(NULL, 2, "\n", 1);
    return status == PT_LIMIT ? OUT_OF_ROOM : FAILED;
}
