//! Making a process that runs another program, as `posix_spawn` does.
//!
//! The child shares this process's memory until it has loaded the program, so a large heap makes it no slower to
//! start. For that time it must not allocate or run a signal's handler. So all that it needs is prepared as a
//! [`Plan`], and signals stay blocked until it has dropped the handlers. It reports a failure through a pipe that
//! loading the program closes, which also works where an emulator gives it a copy of the memory instead.

use alloc::ffi::CString;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::convert::Infallible;
use core::ffi::{CStr, c_char, c_void};
use core::mem::ManuallyDrop;
use core::ptr;

use linux_raw_sys::general::_NSIG;
use rustix::fd::{FromRawFd, OwnedFd};
use rustix::io::{self, Errno as Code};
use rustix::pipe::{PipeFlags, pipe_with};
use rustix::process::{self, Pid, Signal as Named, WaitOptions};

use super::c_library;
use super::system_calls::{self, Disposition, SignalSet, set_disposition};
use crate::platform::programs::Command;
use crate::platform::{Errno, Signal, path};

/// Where programs are looked for if there is no `PATH`.
const USUAL_PATH: &[u8] = b"/usr/local/bin:/usr/bin:/bin";
const CHILD_STACK_BYTES: usize = 64 << 10;

/// Starts a program with these standard streams, or with this process's where there is none.
pub fn spawn(command: &Command<'_>, streams: &[Option<OwnedFd>; 3]) -> Result<Pid, String> {
    let variables = environment(command.environment);
    let (report, reporter) = pipe().map_err(describe)?;
    let mut plan = Plan {
        command,
        streams,
        candidates: candidates(&command.words[0], &variables),
        arguments: pointers(command.words),
        variables: pointers(&variables),
        reporter,
        blocked: SignalSet::ALL,
    };
    let mut stack = Vec::with_capacity(CHILD_STACK_BYTES);
    plan.blocked = system_calls::block_signals(SignalSet::ALL);
    // SAFETY: signals are blocked, and `child` is given a plan, which it only reads. It takes little stack.
    let started =
        unsafe { system_calls::start_child(child, (&raw const plan).cast(), stack.spare_capacity_mut()) };
    system_calls::block_signals(plan.blocked);
    drop(plan);
    let id = started.map_err(describe)?;

    let mut failure = [0; 2];
    if io::retry_on_intr(|| io::read(&report, &mut failure)) != Ok(failure.len()) {
        return Ok(id);
    }
    let _ = io::retry_on_intr(|| process::waitpid(Some(id), WaitOptions::empty()));
    let [step, code] = failure;
    let reason = describe(Code::from_raw_os_error(code.into()));
    Err(match command.folder {
        Some(folder) if step == Step::EnteringFolder as u8 => {
            format!("cannot enter `{}`: {reason}", folder.to_string_lossy())
        }
        _ => reason,
    })
}

/// The system's words for a failure. Those that only programs meet are not in the table that all executables carry.
pub fn describe(code: Code) -> String {
    match code {
        Code::TOOBIG => "Argument list too long".into(),
        Code::NOEXEC => "Exec format error".into(),
        Code::CHILD => "its status is lost, because this process was started to ignore SIGCHLD".into(),
        _ => Errno::from(code).describe(),
    }
}

/// The ends for reading and for writing. A child inherits neither, unless it is given one as a stream.
pub fn pipe() -> Result<(OwnedFd, OwnedFd), Code> {
    let (reading, writing) = pipe_with(PipeFlags::CLOEXEC)?;
    Ok((above_standard_streams(reading)?, above_standard_streams(writing)?))
}

/// A file can have the number of a standard stream that is closed. The child would then replace it too soon.
pub fn above_standard_streams(file: OwnedFd) -> Result<OwnedFd, Code> {
    io::fcntl_dupfd_cloexec(file, 3)
}

/// The child's variables, each as `NAME=VALUE`.
fn environment(changes: &[(CString, Option<CString>)]) -> Vec<CString> {
    let mut variables = Vec::new();
    // SAFETY: the list is null or ends with null, and holds terminated strings, which are copied at once.
    unsafe {
        let mut next = c_library::environ;
        while !next.is_null() && !(*next).is_null() {
            variables.push(CString::from(CStr::from_ptr(*next)));
            next = next.add(1);
        }
    }
    for (name, value) in changes {
        let prefix = [name.to_bytes(), b"="].concat();
        variables.retain(|variable| !variable.to_bytes().starts_with(&prefix));
        variables.extend(value.iter().flat_map(|value| CString::new([&prefix, value.to_bytes()].concat())));
    }
    variables
}

/// The paths at which a program may be, in the order in which to try them.
fn candidates(program: &CStr, variables: &[CString]) -> Vec<CString> {
    let name = program.to_bytes();
    if name.is_empty() || name.contains(&b'/') {
        return [program.into()].into();
    }
    let search_path = variables.iter().find_map(|variable| variable.to_bytes().strip_prefix(b"PATH="));
    let folders = search_path.unwrap_or(USUAL_PATH).split(|byte| *byte == b':');
    folders.flat_map(|folder| CString::new(path::join(folder, name))).collect()
}

/// A list as the kernel takes it, which ends with null.
fn pointers(texts: &[CString]) -> Vec<*const c_char> {
    texts.iter().map(|text| text.as_ptr()).chain([ptr::null()]).collect()
}

/// All that the child needs.
struct Plan<'a> {
    command: &'a Command<'a>,
    streams: &'a [Option<OwnedFd>; 3],
    candidates: Vec<CString>,
    arguments: Vec<*const c_char>,
    variables: Vec<*const c_char>,
    /// Takes a [`Step`] and an error code, of one byte each.
    reporter: OwnedFd,
    /// The signals that the program starts with blocked.
    blocked: SignalSet,
}

/// Where a child has failed.
enum Step {
    Starting,
    EnteringFolder,
}

/// # Safety
/// `plan` must point to a [`Plan`], and this must be a new process with all signals blocked.
unsafe extern "C" fn child(plan: *const c_void) -> ! {
    // SAFETY: the caller's promise.
    let plan = unsafe { &*plan.cast::<Plan<'_>>() };
    let Err((step, code)) = plan.carry_out();
    let _ = io::write(&plan.reporter, &[step as u8, code.raw_os_error() as u8]);
    system_calls::exit(127)
}

impl Plan<'_> {
    fn carry_out(&self) -> Result<Infallible, (Step, Code)> {
        let starting = |code| (Step::Starting, code);
        drop_handlers();
        if self.command.ends_descendants {
            process::setpgid(None, None).map_err(starting)?;
        }
        for (number, file) in (0..).zip(self.streams) {
            let Some(file) = file else { continue };
            // SAFETY: the descriptor is only replaced, and never used or closed. It is the child's own.
            let mut stream = ManuallyDrop::new(unsafe { OwnedFd::from_raw_fd(number) });
            io::dup2(file, &mut stream).map_err(starting)?;
        }
        if let Some(folder) = self.command.folder {
            process::chdir(folder.as_c_str()).map_err(|code| (Step::EnteringFolder, code))?;
        }
        system_calls::block_signals(self.blocked);
        Err(starting(self.load_program()))
    }

    /// Returns only if no candidate can be run. Unlike `execvp`, it never hands a file to a shell.
    fn load_program(&self) -> Code {
        let mut reason = Code::NOENT;
        for path in &self.candidates {
            // SAFETY: both lists end with null, and point to terminated strings that outlive the plan.
            match unsafe { system_calls::execute(path, self.arguments.as_ptr(), self.variables.as_ptr()) } {
                Code::NOENT | Code::NOTDIR => {}
                Code::ACCESS => reason = Code::ACCESS,
                other => return other,
            }
        }
        reason
    }
}

/// Gives each signal its default effect, but for those that the user has had this process ignore, as with `nohup`.
fn drop_handlers() {
    let ignored_by_the_runtime = [Named::PIPE.as_raw(), Named::XFSZ.as_raw()];
    for number in 1..=_NSIG as i32 {
        // SAFETY: neither disposition installs any code.
        unsafe {
            let previous = set_disposition(Signal(number), Disposition::DEFAULT);
            if previous == Disposition::IGNORE && !ignored_by_the_runtime.contains(&number) {
                set_disposition(Signal(number), Disposition::IGNORE);
            }
        }
    }
}
