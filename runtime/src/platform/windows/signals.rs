//! Ctrl-C and its kin, made to behave as signals do.
//!
//! Windows reports them on a new thread, while the program goes on. A handler expects to have interrupted the
//! program instead, so the program's thread is suspended while the handler runs. That thread may hold any
//! lock then, such as the allocator's, which is why a handler must not allocate here either.

use core::ptr::null_mut;
use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicBool, AtomicPtr};

use windows_sys::Win32::Foundation::{FALSE, HANDLE, TRUE};
use windows_sys::Win32::System::Console::{
    CTRL_BREAK_EVENT, CTRL_C_EVENT, CTRL_CLOSE_EVENT, SetConsoleCtrlHandler,
};
use windows_sys::Win32::System::Diagnostics::Debug::{CONTEXT, CONTEXT_CONTROL_AMD64, GetThreadContext};
use windows_sys::Win32::System::IO::CancelSynchronousIo;
use windows_sys::Win32::System::Threading::{
    GetCurrentThreadId, INFINITE, OpenThread, QueueUserAPC, ResumeThread, Sleep, SuspendThread,
    THREAD_ALL_ACCESS,
};
use windows_sys::core::BOOL;

use crate::platform::{Errno, Signal};

/// Ctrl-C, the closing of the console, and Ctrl-Break, with the numbers of their like on Linux.
pub const SIGNALS: [Signal; 3] = [Signal(2), Signal(1), Signal(3)];
const EVENTS: [u32; 3] = [CTRL_C_EVENT, CTRL_CLOSE_EVENT, CTRL_BREAK_EVENT];

static HANDLERS: [AtomicPtr<()>; 3] = [const { AtomicPtr::new(null_mut()) }; _];
/// The thread that first asked for a signal.
static PROGRAM: AtomicPtr<core::ffi::c_void> = AtomicPtr::new(null_mut());
/// Whether the program is within [`interruptibly`].
static IS_WAITING: AtomicBool = AtomicBool::new(false);
/// Whether a signal has come that no wait has reported yet.
static IS_PENDING: AtomicBool = AtomicBool::new(false);

pub fn handle(signal: Signal, handler: extern "C" fn(Signal)) {
    if let Some(index) = SIGNALS.iter().position(|known| *known == signal) {
        HANDLERS[index].store(handler as *mut (), SeqCst);
    }
    if PROGRAM.load(SeqCst).is_null() {
        // SAFETY: the handle is never closed, and `on_event` has the type that the system expects.
        unsafe {
            PROGRAM.store(OpenThread(THREAD_ALL_ACCESS, FALSE, GetCurrentThreadId()), SeqCst);
            SetConsoleCtrlHandler(Some(on_event), TRUE);
        }
    }
}

/// Runs a read that a signal may cancel, and that then fails as interrupted.
///
/// A write is never cancelled, since Windows would not tell how much of it the reader has taken.
pub fn interruptibly<T>(read: impl FnOnce() -> Result<T, Errno>) -> Result<T, Errno> {
    IS_WAITING.store(true, SeqCst);
    let result = if IS_PENDING.swap(false, SeqCst) { Err(Errno::INTERRUPTED) } else { read() };
    IS_WAITING.store(false, SeqCst);
    // Not every kind of file has the same code for a read that was cancelled.
    result.map_err(|error| if IS_PENDING.swap(false, SeqCst) { Errno::INTERRUPTED } else { error })
}

extern "system" fn on_event(event: u32) -> BOOL {
    let Some(index) = EVENTS.iter().position(|known| *known == event) else { return FALSE };
    // SAFETY: the table holds null or what `handle` was given.
    let handler = unsafe {
        core::mem::transmute::<*mut (), Option<extern "C" fn(Signal)>>(HANDLERS[index].load(SeqCst))
    };
    let Some(handler) = handler else { return FALSE };
    let program = PROGRAM.load(SeqCst);
    while_suspended(program, || handler(SIGNALS[index]));
    end_wait(program);
    if event == CTRL_CLOSE_EVENT {
        // Windows ends the process when this returns, and otherwise gives it five seconds to end by itself.
        // SAFETY: the call takes no pointer.
        unsafe { Sleep(INFINITE) };
    }
    TRUE
}

/// Has the program's present wait, or else its next, fail as interrupted.
fn end_wait(program: HANDLE) {
    const ATTEMPTS: usize = 100;
    extern "system" fn nothing(_: usize) {}
    IS_PENDING.store(true, SeqCst);
    // SAFETY: the handle is a thread's, and `nothing` has the type that the system expects.
    unsafe {
        // A sleep, or a wait for another program, ends when it has run such a call.
        QueueUserAPC(Some(nothing), program, 0);
        // A read that is about to begin cannot be cancelled yet.
        for _ in 0..ATTEMPTS {
            if while_suspended(program, || !IS_WAITING.load(SeqCst) || CancelSynchronousIo(program) != FALSE)
            {
                break;
            }
            Sleep(1);
        }
    }
}

fn while_suspended<T>(thread: HANDLE, work: impl FnOnce() -> T) -> T {
    /// The system needs more alignment than the bindings declare.
    #[repr(align(16))]
    struct Registers(CONTEXT);
    let mut registers = Registers(CONTEXT { ContextFlags: CONTEXT_CONTROL_AMD64, ..CONTEXT::default() });
    // SAFETY: the handle is another thread's, and the structure is aligned and writable.
    unsafe {
        SuspendThread(thread);
        // Suspension takes effect some time later. Asking for the registers waits for that.
        GetThreadContext(thread, &mut registers.0);
    }
    let result = work();
    // SAFETY: as above.
    unsafe { ResumeThread(thread) };
    result
}
