//! The few system calls that `rustix` has no stable or no plain form of, for each architecture.

use core::arch::{asm, naked_asm};
use core::ffi::{CStr, c_char, c_void};
use core::mem::MaybeUninit;

use linux_raw_sys::general;
use linux_raw_sys::general::{__NR_clock_gettime, CLOCK_MONOTONIC, timespec};
use linux_raw_sys::general::{__NR_clone, __NR_execve, CLONE_VFORK, CLONE_VM, SIGCHLD};
use linux_raw_sys::general::{__NR_exit_group, __NR_rt_sigaction};
use linux_raw_sys::general::{__NR_rt_sigprocmask, SIG_SETMASK};
use linux_raw_sys::general::{SA_NODEFER, SA_RESTORER, kernel_sigaction, kernel_sigset_t};
use rustix::io::Errno as Code;
use rustix::process::Pid;

use crate::platform::Signal;

/// What a signal does: one of the kernel's two special values, or else the address of a handler.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Disposition(usize);

impl Disposition {
    pub const DEFAULT: Disposition = Disposition(0);
    pub const IGNORE: Disposition = Disposition(1);

    pub fn calling(handler: extern "C" fn(Signal)) -> Disposition {
        Disposition(handler as usize)
    }
}

/// The kernel's `struct sigaction`, with a type for its handler that can hold the special values.
#[repr(C)]
struct Action {
    disposition: Disposition,
    flags: usize,
    restorer: unsafe extern "C" fn(),
    blocked: [u32; 2],
}

const _: () = assert!(size_of::<Action>() == size_of::<kernel_sigaction>());

/// Sets what a signal does, and gives what it did before. The signal is not blocked while its handler
/// runs, and a system call that it interrupts is not restarted.
///
/// # Safety
/// A handler must be fit to run between any two instructions.
pub unsafe fn set_disposition(signal: Signal, disposition: Disposition) -> Disposition {
    let flags = (SA_NODEFER | SA_RESTORER) as usize;
    let action = Action { disposition, flags, restorer: return_from_handler, blocked: [0; 2] };
    let mut previous = Action { disposition: Disposition::DEFAULT, ..action };
    let (new, old) = ((&raw const action) as usize, (&raw mut previous) as usize);
    // SAFETY: the kernel reads one action and writes the other, and both have its layout.
    unsafe { system_call(__NR_rt_sigaction, [signal.0 as usize, new, old, size_of::<kernel_sigset_t>()]) };
    previous.disposition
}

/// Asks the kernel itself. The faster way, through the vDSO, would add its loader to every executable.
pub fn monotonic_milliseconds() -> u32 {
    let mut time = timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the kernel writes one `timespec`.
    unsafe { system_call(__NR_clock_gettime, [CLOCK_MONOTONIC as usize, (&raw mut time) as usize, 0, 0]) };
    (time.tv_sec as u32).wrapping_mul(1000).wrapping_add(time.tv_nsec as u32 / 1_000_000)
}

/// Ends every thread of the process.
pub fn exit(status: u8) -> ! {
    loop {
        // SAFETY: the call touches no memory.
        unsafe { system_call(__NR_exit_group, [status.into(), 0, 0, 0]) };
    }
}

/// The kernel's `sigset_t`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct SignalSet(u64);

impl SignalSet {
    pub const ALL: SignalSet = SignalSet(u64::MAX);
}

const _: () = assert!(size_of::<SignalSet>() == size_of::<kernel_sigset_t>());

/// Blocks just these signals in this thread, and gives those that were blocked before.
pub fn block_signals(signals: SignalSet) -> SignalSet {
    let mut previous = SignalSet(0);
    let (new, old) = ((&raw const signals) as usize, (&raw mut previous) as usize);
    // SAFETY: the kernel reads one set and writes the other.
    unsafe { system_call(__NR_rt_sigprocmask, [SIG_SETMASK as usize, new, old, size_of::<SignalSet>()]) };
    previous
}

/// Replaces this process's program, or returns why it cannot.
///
/// # Safety
/// Each list must hold terminated strings, and end with null.
pub unsafe fn execute(path: &CStr, arguments: *const *const c_char, variables: *const *const c_char) -> Code {
    let operands = [path.as_ptr() as usize, arguments as usize, variables as usize, 0];
    // SAFETY: by the caller's promise.
    let result = unsafe { system_call(__NR_execve, operands) };
    Code::from_raw_os_error(-result as i32)
}

/// Makes a process that calls `entry(data)` on `stack`, in this process's memory. This thread waits until the
/// child has loaded a program or ended.
///
/// # Safety
/// Signals must be blocked. `entry` must accept `data`, fit the stack, and change no other memory.
pub unsafe fn start_child(
    entry: unsafe extern "C" fn(*const c_void) -> !,
    data: *const c_void,
    stack: &mut [MaybeUninit<u8>],
) -> Result<Pid, Code> {
    let flags = (CLONE_VM | CLONE_VFORK | SIGCHLD) as usize;
    let top = stack.as_mut_ptr_range().end as usize & !15;
    let result: isize;
    #[cfg(target_arch = "x86_64")]
    // SAFETY: by the caller's promise. The child starts with this thread's registers, but for a result of zero
    // and its own stack, and never leaves the block. With these flags the kernel reads no further argument.
    unsafe {
        asm!(
            "syscall", "test rax, rax", "jnz 2f", "mov rdi, r12", "call r13", "2:",
            inout("rax") __NR_clone as isize => result,
            in("rdi") flags, in("rsi") top, in("r12") data, in("r13") entry,
            out("rcx") _, out("r11") _,
        );
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        asm!(
            "svc 0", "cbnz x0, 2f", "mov x0, x9", "blr x10", "2:",
            in("x8") __NR_clone as usize,
            inout("x0") flags => result, in("x1") top, in("x9") data, in("x10") entry,
        );
    }
    #[cfg(target_arch = "arm")]
    // SAFETY: as above.
    unsafe {
        asm!(
            "svc 0", "cmp r0, #0", "bne 2f", "mov r0, r4", "blx r5", "2:",
            in("r7") __NR_clone as usize,
            inout("r0") flags => result, in("r1") top, in("r4") data, in("r5") entry,
        );
    }
    Pid::from_raw(result.max(0) as i32).ok_or_else(|| Code::from_raw_os_error(-result as i32))
}

/// Gives the kernel's result, which for a failure is the negated code.
///
/// # Safety
/// The arguments must be right for the call.
#[inline]
unsafe fn system_call(number: u32, arguments: [usize; 4]) -> isize {
    let [first, second, third, fourth] = arguments;
    let result;
    #[cfg(target_arch = "x86_64")]
    // SAFETY: by the caller's promise. The kernel keeps all registers but those listed as written.
    unsafe {
        asm!(
            "syscall",
            inout("rax") number as usize => result,
            in("rdi") first, in("rsi") second, in("rdx") third, in("r10") fourth,
            out("rcx") _, out("r11") _,
            options(nostack),
        );
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        asm!(
            "svc 0",
            in("x8") number as usize,
            inout("x0") first => result, in("x1") second, in("x2") third, in("x3") fourth,
            options(nostack),
        );
    }
    #[cfg(target_arch = "arm")]
    // SAFETY: as above.
    unsafe {
        asm!(
            "svc 0",
            in("r7") number as usize,
            inout("r0") first => result, in("r1") second, in("r2") third, in("r3") fourth,
            options(nostack),
        );
    }
    result
}

/// Where a handler returns to. Debuggers know a signal's frame by exactly these instructions.
#[unsafe(naked)]
unsafe extern "C" fn return_from_handler() {
    #[cfg(target_arch = "x86_64")]
    naked_asm!("mov rax, {number}", "syscall", number = const general::__NR_rt_sigreturn);
    #[cfg(target_arch = "aarch64")]
    naked_asm!("mov x8, {number}", "svc 0", number = const general::__NR_rt_sigreturn);
    // Here a handler that does not ask for the signal's details gets the older kind of frame.
    #[cfg(target_arch = "arm")]
    naked_asm!("mov r7, #{number}", "svc 0", number = const general::__NR_sigreturn);
}
