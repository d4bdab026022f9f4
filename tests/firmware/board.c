/* Starts a Cortex-M in QEMU, and reports through Arm semihosting. */

#include <stdint.h>

#include "board.h"

enum { OPEN = 0x01, WRITE = 0x05, EXIT_EXTENDED = 0x20, APPLICATION_EXIT = 0x20026 };
/* The modes in which the terminal is standard output and standard error. */
enum { WRITING = 4, APPENDING = 8 };

/* From board.ld. */
extern char stack_top[], data_source[], data_start[], data_end[];

static int streams[3];

static int semihost(int operation, const void *block) {
    register int result __asm("r0") = operation;
    register const void *argument __asm("r1") = block;
    __asm volatile("bkpt 0xab" : "+r"(result) : "r"(argument) : "memory");
    return result;
}

static void finish(int status) {
    semihost(EXIT_EXTENDED, (const int[]){APPLICATION_EXIT, status});
}

void show(void *data, int stream, const char *bytes, size_t length) {
    (void)data;
    semihost(WRITE, (const uintptr_t[]){streams[stream], (uintptr_t)bytes, length});
}

void reset(void) {
#ifdef __ARM_FP
    *(volatile uint32_t *)0xE000ED88 |= 0xF << 20; /* Turn the floating-point unit on. */
    __asm volatile("dsb; isb");
#endif
    __builtin_memcpy(data_start, data_source, data_end - data_start);
    __builtin_memset(data_end, 0, bss_end - data_end);
    streams[1] = semihost(OPEN, (const uintptr_t[]){(uintptr_t) ":tt", WRITING, 3});
    streams[2] = semihost(OPEN, (const uintptr_t[]){(uintptr_t) ":tt", APPENDING, 3});
    finish(run());
}

static void fault(void) { finish(FAULTED); }

__attribute__((section(".vectors"), used)) static void *const vectors[] = {stack_top, reset, fault, fault};
