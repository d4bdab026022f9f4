/* Stands in for a board on this machine. Link it with `--wrap=malloc`. */

#include <stdio.h>
#include <stdlib.h>

#include "board.h"

/* The linker defines `bss_end` and `ram_end` as the ends of this. */
char ram[256 << 10];

void show(void *data, int stream, const char *bytes, size_t length) {
    (void)data;
    fwrite(bytes, 1, length, stream == 1 ? stdout : stderr);
}

/* What the runtime has taken from the system, and has not given back. */
static long borrowed;

void *__real_malloc(size_t size);
void __real_free(void *memory);

void *__wrap_malloc(size_t size) {
    borrowed++;
    return __real_malloc(size);
}

void __wrap_free(void *memory) {
    borrowed--;
    __real_free(memory);
}

int main(void) {
    return run() || borrowed != 0;
}
