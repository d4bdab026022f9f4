/* What a program that was compiled with a recent glibc needs, and an old one lacks. For 64-bit Linux. */

#define _GNU_SOURCE
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Until 2.33 these were not in the shared library. The kernel's structure is the same as C's. */

int fstatat64(int folder, const char *path, struct stat64 *status, int flags) {
    return syscall(SYS_newfstatat, folder, path, status, flags);
}

int stat64(const char *path, struct stat64 *status) {
    return fstatat64(AT_FDCWD, path, status, 0);
}

int lstat64(const char *path, struct stat64 *status) {
    return fstatat64(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
}

int fstat64(int file, struct stat64 *status) {
    return syscall(SYS_fstat, file, status);
}

/* Until 2.34 a program brought the function that runs its constructors. Later versions call it if it is there. */

typedef void constructor(int argc, char **argv, char **environment);
extern constructor *__init_array_start[], *__init_array_end[];

static void run_constructors(int argc, char **argv, char **environment) {
    for (constructor **next = __init_array_start; next != __init_array_end; next++) {
        (*next)(argc, argv, environment);
    }
}

int __real___libc_start_main(void *main, int argc, char **argv, constructor *init, void *fini, void *loader_fini,
                             void *stack_end);

int __wrap___libc_start_main(void *main, int argc, char **argv, constructor *init, void *fini, void *loader_fini,
                             void *stack_end) {
    return __real___libc_start_main(main, argc, argv, init ? init : run_constructors, fini, loader_fini, stack_end);
}
