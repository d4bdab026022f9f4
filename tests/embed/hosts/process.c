/* What engines do to the process around them. argv[1] names the check. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "script.h"
#include "check.h"

static pt_status call(pt_vm *vm, const char *name, int64_t argument) {
    TRY(pt_get_global(vm, name));
    TRY(pt_push_int(vm, argument));
    return pt_call(vm, 1);
}

static void set_limit(int resource, rlim_t amount) {
    struct rlimit limit = {amount, amount};
    CHECK(setrlimit(resource, &limit) == 0);
}

static long resident_megabytes(void) {
    long size, resident;
    FILE *file = fopen("/proc/self/statm", "r");
    CHECK(fscanf(file, "%ld %ld", &size, &resident) == 2);
    fclose(file);
    return resident * sysconf(_SC_PAGESIZE) >> 20;
}

static pt_vm *start(const pt_limits *limits) {
    pt_vm *vm = script_new(limits);
    MUST(vm, pt_run(vm));
    return vm;
}

static void close_descriptor(void *descriptor) {
    close((int)(intptr_t)descriptor);
}

static pt_status open_descriptor(pt_vm *vm, void *tag) {
    int descriptor = dup(2);
    if (descriptor < 0) return pt_raise(vm, "out of descriptors");
    return pt_push_data(vm, (void *)(intptr_t)descriptor, tag, close_descriptor);
}

static void descriptors(void) {
    static int tag;
    set_limit(RLIMIT_NOFILE, 200);
    pt_vm *vm = start(NULL);
    MUST(vm, pt_define(vm, "resource", 0, open_descriptor, &tag));
    MUST(vm, call(vm, "churn-resources", 5000));
}

static void signals(void) {
    struct sigaction before, after;
    int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};
    for (int index = 0; index < 4; index++) {
        sigaction(numbers[index], NULL, &before);
        start(NULL);
        sigaction(numbers[index], NULL, &after);
        CHECK(before.sa_handler == after.sa_handler);
    }
}

static void locked(void) {
    if (mlockall(MCL_CURRENT | MCL_FUTURE) != 0 || mmap(NULL, 1 << 30, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED) {
        fputs("skipped: this user cannot lock enough memory\n", stderr);
        return;
    }
    pt_vm *vm = start(NULL);
    MUST(vm, call(vm, "depth", 1000));
    CHECK(resident_megabytes() < 16);
}

static void many(void) {
    set_limit(RLIMIT_AS, 2000000 * 1024L);
    for (int count = 0; count < 200; count++) {
        pt_vm *vm = start(NULL);
        MUST(vm, call(vm, "depth", count % 50 ? 10 : 1000000));
    }
}

static void refused(void) {
    set_limit(RLIMIT_AS, 400 << 20);
    pt_vm *vm = script_new(NULL);
    enum { PIECE = 256 << 10 };
    static void *taken[1600];
    int count = 0;
    while ((taken[count] = mmap(NULL, PIECE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) != MAP_FAILED) count++;
    CHECK(script_new(NULL) == NULL);
    munmap(taken[--count], PIECE);
    CHECK(pt_run(vm) == PT_LIMIT && strstr(pt_last_error(vm)->message, "no address space left"));
    while (count > 0) munmap(taken[--count], PIECE);
    MUST(vm, pt_run(vm));
}

static void sized(void) {
    pt_limits limits = {0};
    limits.stack_bytes = 64 << 10;
    pt_vm *vm = start(&limits);
    MUST(vm, call(vm, "depth", 100));
    CHECK(call(vm, "depth", 1000000) == PT_LIMIT && strstr(pt_last_error(vm)->message, "stack overflow"));
}

static void overflowed(void) {
    pt_vm *vm = start(NULL);
    CHECK(call(vm, "depth", -1) == PT_LIMIT);
    CHECK(resident_megabytes() < 64);
}

int main(int count, char **words) {
    CHECK(count == 2);
#define RUN(check) if (strcmp(words[1], #check) == 0) return check(), 0
    RUN(descriptors);
    RUN(signals);
    RUN(locked);
    RUN(many);
    RUN(refused);
    RUN(sized);
    RUN(overflowed);
    return 2;
}
