/* What board.c offers the host of a test, and what it asks of it. */

#include <stddef.h>

enum { FAILED = 1, OUT_OF_ROOM = 3, FAULTED = 4 };

#ifdef __ARM_ARCH_PROFILE
#define ON_A_BOARD (__ARM_ARCH_PROFILE == 'M')
#else
#define ON_A_BOARD 0
#endif

/* What a script may use of the stack. The rest is for the host's own functions. */
#define SCRIPT_STACK_BYTES (STACK_BYTES - 512)

/* From board.ld: the RAM that nothing else uses. */
extern char bss_end[], ram_end[];

/* A `pt_writer` that leads to QEMU's standard output and standard error. */
void show(void *data, int stream, const char *bytes, size_t length);

/* The host. Its result is QEMU's exit status. */
int run(void);
