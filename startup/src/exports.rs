//! The entry point, and the functions under their C names. Each asks of its caller what C says that it does.

use core::arch::{global_asm, naked_asm};
use core::ffi::{c_char, c_int};

use crate::heap::Heap;
use crate::memory;
use crate::process::{self, Environment, InitialStack};

unsafe extern "C" {
    fn main(count: c_int, arguments: *const *const c_char) -> c_int;
}

#[unsafe(export_name = "environ")]
static mut ENVIRONMENT: Environment = Environment::UNKNOWN;
static mut HEAP: Heap = Heap::new();

/// Where the kernel starts the process, with its arguments and environment on the stack.
///
/// Relocation is a call of its own, so that the compiler cannot move a read of a pointer before it.
#[unsafe(naked)]
#[unsafe(no_mangle)]
unsafe extern "C" fn _start() -> ! {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        ".cfi_startproc",
        // This is the last frame, both by the unwind table and by the frame pointer.
        ".cfi_undefined rip",
        "xor ebp, ebp",
        "lea rbx, [rip + __ehdr_start]",
        "mov rdi, rbx",
        "call {relocate}",
        "mov rdi, rbx",
        "mov rsi, rsp",
        "call {run}",
        "mov edi, eax",
        "mov eax, {exit_group}",
        "syscall",
        ".cfi_endproc",
        relocate = sym process::relocate,
        run = sym run,
        exit_group = const 231,
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        ".cfi_startproc",
        ".cfi_undefined x30",
        "mov x29, #0",
        "adrp x19, __ehdr_start",
        "mov x0, x19",
        "bl {relocate}",
        "mov x0, x19",
        "mov x1, sp",
        "bl {run}",
        "mov x8, #{exit_group}",
        "svc #0",
        ".cfi_endproc",
        relocate = sym process::relocate,
        run = sym run,
        exit_group = const 94,
    );
}

/// Gives the exit status.
unsafe extern "C" fn run(executable: *mut u8, stack: InitialStack) -> c_int {
    // SAFETY: `_start` passes on what the kernel made, after relocating it, and nothing else has run.
    unsafe {
        let environment = stack.environment();
        ENVIRONMENT = environment;
        process::initialise(executable, environment.page_size());
        main(stack.argument_count() as c_int, stack.arguments())
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn getenv(name: *const c_char) -> *const c_char {
    // SAFETY: `run` has set the environment, and the name is terminated.
    unsafe { ENVIRONMENT.variable(name) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn getauxval(key: usize) -> usize {
    // SAFETY: `run` has set the environment.
    unsafe { ENVIRONMENT.auxiliary_value(key) }
}

/// # Safety
/// The result must be the only reference to the heap. With one thread and no allocation in a signal
/// handler, that holds if it is used for one call.
#[expect(static_mut_refs)]
unsafe fn heap() -> &'static mut Heap {
    // SAFETY: the caller's promise.
    unsafe { &mut HEAP }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn malloc(size: usize) -> *mut u8 {
    // SAFETY: the heap is used for one call.
    unsafe { heap().allocate(size) }
}

/// The Rust compiler makes this of a `malloc` whose result is then cleared.
#[unsafe(no_mangle)]
unsafe extern "C" fn calloc(count: usize, size: usize) -> *mut u8 {
    let size = count.saturating_mul(size);
    // SAFETY: the heap is used for one call, and gives null or that many bytes.
    unsafe {
        let memory = heap().allocate(size);
        if !memory.is_null() {
            memory.write_bytes(0, size);
        }
        memory
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn realloc(memory: *mut u8, size: usize) -> *mut u8 {
    // SAFETY: the heap is used for one call, and memory that is not null came from it.
    unsafe { if memory.is_null() { heap().allocate(size) } else { heap().resize(memory, size) } }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn free(memory: *mut u8) {
    if !memory.is_null() {
        // SAFETY: the heap is used for one call, and the memory came from it.
        unsafe { heap().free(memory) }
    }
}

// Each of these promises less than the function that serves for it.
global_asm!(".globl memcpy, bcmp", ".set memcpy, memmove", ".set bcmp, memcmp");

#[unsafe(no_mangle)]
unsafe extern "C" fn memmove(to: *mut u8, from: *const u8, length: usize) -> *mut u8 {
    // SAFETY: the caller's promise.
    unsafe { memory::copy(to, from, length) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn memcmp(left: *const u8, right: *const u8, length: usize) -> c_int {
    // SAFETY: the caller's promise.
    unsafe { memory::compare(left, right, length) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn memset(to: *mut u8, byte: c_int, length: usize) -> *mut u8 {
    // SAFETY: the caller's promise.
    unsafe { memory::fill(to, byte as u8, length) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn strlen(text: *const c_char) -> usize {
    // SAFETY: the caller's promise.
    unsafe { memory::text_length(text) }
}

/// Tells the atomic routines of `compiler_builtins` to use the instructions that every aarch64 processor has.
/// The code that would look for newer ones may have been compiled to need a C library.
#[cfg(target_arch = "aarch64")]
#[unsafe(export_name = "__aarch64_have_lse_atomics")]
static HAS_NEWER_ATOMICS: bool = false;

/// Every library must have a handler, though nothing in this one panics.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
