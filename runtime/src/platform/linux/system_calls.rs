//! The few system calls that `rustix` has no stable or no plain form of, for each architecture.

use core::arch::{asm, naked_asm};

use linux_raw_sys::general;
use linux_raw_sys::general::{__NR_clock_gettime, CLOCK_MONOTONIC, timespec};
use linux_raw_sys::general::{__NR_exit_group, __NR_rt_sigaction};
use linux_raw_sys::general::{SA_NODEFER, SA_RESTORER, kernel_sigaction, kernel_sigset_t};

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

/// # Safety
/// The arguments must be right for the call.
#[inline]
unsafe fn system_call(number: u32, arguments: [usize; 4]) {
    let [first, second, third, fourth] = arguments;
    #[cfg(target_arch = "x86_64")]
    // SAFETY: by the caller's promise. The kernel keeps all registers but those listed as written.
    unsafe {
        asm!(
            "syscall",
            inout("rax") number as usize => _,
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
            inout("x0") first => _, in("x1") second, in("x2") third, in("x3") fourth,
            options(nostack),
        );
    }
    #[cfg(target_arch = "arm")]
    // SAFETY: as above.
    unsafe {
        asm!(
            "svc 0",
            in("r7") number as usize,
            inout("r0") first => _, in("r1") second, in("r2") third, in("r3") fourth,
            options(nostack),
        );
    }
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
