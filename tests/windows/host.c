/* A host that checks what Microsoft's documentation demands, whether or not Wine does. */

#include <windows.h>

#include "other.h"
#include "script.h"

#include "check.h"

#define MARK 0x1234567812345678
#define DEPTH 1000

/* Calls `function(vm)` with MARK in each register that it must preserve. Gives -1 if one has changed. */
int call_with_marks(pt_status (*function)(pt_vm *), pt_vm *vm);
extern char after_marked_call[];
__asm__(".intel_syntax noprefix\n"
        ".seh_proc call_with_marks\n"
        "call_with_marks:\n"
        ".irp r, rbx, rbp, rsi, rdi, r12, r13, r14, r15\n push \\r\n .seh_pushreg \\r\n .endr\n"
        "sub rsp, 200\n .seh_stackalloc 200\n"
        ".irp n, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n movaps [rsp + \\n * 16 - 64], xmm\\n\n .endr\n"
        ".seh_endprologue\n"
        "movabs rax, 0x1234567812345678\n"
        ".irp r, rbx, rbp, rsi, rdi, r12, r13, r14, r15\n mov \\r, rax\n .endr\n"
        ".irp n, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n movq xmm\\n, rax\n .endr\n"
        "mov rax, rcx\n mov rcx, rdx\n call rax\n"
        "after_marked_call:\n"
        "movabs rdx, 0x1234567812345678\n mov r8d, -1\n"
        ".irp r, rbx, rbp, rsi, rdi, r12, r13, r14, r15\n cmp \\r, rdx\n cmovne eax, r8d\n .endr\n"
        ".irp n, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n"
        "movq rcx, xmm\\n\n cmp rcx, rdx\n cmovne eax, r8d\n movaps xmm\\n, [rsp + \\n * 16 - 64]\n"
        ".endr\n"
        "add rsp, 200\n"
        ".irp r, r15, r14, r13, r12, rdi, rsi, rbp, rbx\n pop \\r\n .endr\n"
        "ret\n"
        ".seh_endproc\n"
        ".att_syntax\n");

static pt_status call_with_one(pt_vm *vm) {
    return pt_call(vm, 1);
}

static int call(pt_vm *vm, const char *name, int64_t argument) {
    MUST(vm, pt_get_global(vm, name));
    MUST(vm, pt_push_int(vm, argument));
    return call_with_marks(call_with_one, vm);
}

/* What `inspect` has found. */
static struct {
    ULONG_PTR start, base;
    size_t committed;
    int frames;
} seen;

static size_t committed_bytes(ULONG_PTR start, ULONG_PTR end) {
    size_t bytes = 0;
    for (MEMORY_BASIC_INFORMATION region; start < end; start += region.RegionSize) {
        CHECK(VirtualQuery((void *)start, &region, sizeof region));
        bytes += region.State == MEM_COMMIT ? region.RegionSize : 0;
    }
    return bytes;
}

/* The thread must know the stack that it is on, and the unwind tables must lead back to the marks. */
static pt_status inspect(pt_vm *vm, void *data) {
    CONTEXT context;
    (void)data;
    RtlCaptureContext(&context);
    GetCurrentThreadStackLimits(&seen.start, &seen.base);
    ULONG_PTR limit = (ULONG_PTR)((NT_TIB *)NtCurrentTeb())->StackLimit;
    CHECK(seen.start < limit && limit < context.Rsp && context.Rsp < seen.base);
    seen.committed = committed_bytes(limit, seen.base);
    CHECK(seen.committed == seen.base - limit);

    for (seen.frames = 0; context.Rip != (DWORD64)after_marked_call; seen.frames++) {
        DWORD64 image, frame;
        void *handler_data;
        PRUNTIME_FUNCTION function = RtlLookupFunctionEntry(context.Rip, &image, NULL);
        CHECK(function);
        RtlVirtualUnwind(UNW_FLAG_NHANDLER, image, context.Rip, function, &context, &handler_data, &frame, NULL);
    }
    DWORD64 kept[] = {context.Rbx, context.Rbp, context.Rsi, context.Rdi, context.R12, context.R13, context.R14,
                      context.R15, context.Xmm6.Low, context.Xmm11.Low, context.Xmm15.Low};
    for (size_t index = 0; index < sizeof kept / sizeof *kept; index++) CHECK(kept[index] == MARK);
    return pt_push_int(vm, 0);
}

static pt_vm *start(const pt_limits *limits) {
    pt_vm *vm = script_new(limits);
    MUST(vm, pt_define(vm, "inspect", 0, inspect, NULL));
    MUST(vm, pt_run(vm));
    return vm;
}

int main(void) {
    ULONG_PTR own_start, own_base, start_now, base_now;
    GetCurrentThreadStackLimits(&own_start, &own_base);
    printf("before ");
    pt_vm *vm = start(NULL);

    CHECK(call(vm, "juggle", 10) == PT_OK);
    CHECK(call(vm, "fail-at", DEPTH) == PT_ERROR);
    CHECK(call(vm, "inspect-at", DEPTH) == PT_OK);
    CHECK(seen.frames > DEPTH / 16 && seen.start != own_start);
    GetCurrentThreadStackLimits(&start_now, &base_now);
    CHECK(start_now == own_start && base_now == own_base);

    /* A stack is committed as it grows, is given back, and can grow again. */
    for (int round = 0; round < 2; round++) {
        CHECK(seen.base - seen.start > 400 << 20 && committed_bytes(seen.start, seen.base) < 3 << 20);
        CHECK(call(vm, "inspect-at", 2000000) == PT_OK);
        CHECK(seen.committed > 4 << 20);
        MUST(vm, pt_collect(vm));
    }
    MUST(vm, pt_free(vm));

    vm = start(&(pt_limits){.thread_stack = 1});
    CHECK(call(vm, "inspect-at", DEPTH) == PT_OK);
    CHECK(seen.frames > DEPTH / 16 && seen.start == own_start && seen.base == own_base);
    MUST(vm, pt_free(vm));

    vm = other_new(NULL);
    MUST(vm, pt_run(vm));
    CHECK(pops(vm, "42"));
    printf("after");
    return pt_free(vm);
}
