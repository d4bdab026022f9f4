//! A child from its start to its end: its pipes, its status, and stopping it.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use windows_sys::Win32::Foundation::{FALSE, GENERIC_READ, TRUE, WAIT_IO_COMPLETION, WAIT_OBJECT_0};
use windows_sys::Win32::Storage::FileSystem::OPEN_EXISTING;
use windows_sys::Win32::System::JobObjects::TerminateJobObject;
use windows_sys::Win32::System::Threading::{
    GetExitCodeProcess, INFINITE, SleepEx, TerminateProcess, WaitForMultipleObjectsEx, WaitForSingleObject,
};

use super::errors::check;
use super::files::{Handle, handle};
use super::pipes::{Direction, Pipe};
use super::spawn::{Started, spawn};
use super::{Windows, wide};
use crate::platform::programs::{Child, Command, Input, Programs, Streams};
use crate::platform::{Errno, Fd};

/// How long to wait for a child that has been told to end, so that the files which it had open are free.
const ENDING_MILLISECONDS: u32 = 5000;

impl Programs for Windows {
    fn start_program(command: &Command<'_>) -> Result<Box<dyn Child>, String> {
        let (pipes, theirs) = connect(command).map_err(Errno::describe)?;
        Ok(Box::new(Process { started: spawn(command, &theirs)?, pipes, is_done: false }))
    }

    fn sleep(time: Duration) -> Result<(), Errno> {
        // SAFETY: the call takes no pointer. A signal ends it by queueing a call for this thread.
        match unsafe { SleepEx(milliseconds(time), TRUE) } {
            WAIT_IO_COMPLETION => Err(Errno::INTERRUPTED),
            _ => Ok(()),
        }
    }
}

/// Rounded up, so that a short wait is still a wait.
fn milliseconds(time: Duration) -> u32 {
    let rounded =
        time.as_secs().saturating_mul(1000).saturating_add(time.subsec_nanos().div_ceil(1_000_000).into());
    rounded.min((INFINITE - 1).into()) as u32
}

/// One for each of a child's standard input, output and errors, where there is any.
pub type Ends<T> = [Option<T>; 3];

/// This process's ends, and the child's, which it can inherit.
fn connect(command: &Command<'_>) -> Result<(Ends<Pipe>, Ends<Handle>), Errno> {
    let (mut ours, mut theirs) = (Ends::default(), Ends::default());
    for (index, stream) in [Fd::STDIN, Fd::STDOUT, Fd::STDERR].into_iter().enumerate() {
        let mut pipe = |direction| {
            let (pipe, other_end) = Pipe::new(direction)?;
            ours[index] = Some(pipe);
            Ok(other_end)
        };
        let end = match (stream, command.input) {
            (Fd::STDIN, Input::Fed) => pipe(Direction::ToChild),
            (Fd::STDIN, Input::Empty) => Handle::open(&wide::path(b"NUL")?, GENERIC_READ, OPEN_EXISTING, 0),
            (Fd::STDOUT | Fd::STDERR, _) if command.captures => pipe(Direction::FromChild),
            // A stream that this process lacks, the child lacks too.
            _ => {
                theirs[index] = Handle::duplicate(handle(stream), true).ok();
                continue;
            }
        };
        theirs[index] = Some(Handle::duplicate(end?.0, true)?);
    }
    Ok((ours, theirs))
}

struct Process {
    started: Started,
    /// Each is closed once it is done with.
    pipes: Ends<Pipe>,
    /// Its status has been taken.
    is_done: bool,
}

impl Child for Process {
    fn advance(&mut self, streams: &mut Streams<'_>, patience: Duration) -> Result<Option<i64>, String> {
        self.transfer(streams, patience).and_then(|()| self.take_status()).map_err(Errno::describe)
    }
}

impl Process {
    /// Whether it, or a program that it has started, may still write something.
    fn has_output(&self) -> bool {
        self.pipes[1..].iter().any(Option::is_some)
    }

    fn transfer(&mut self, streams: &mut Streams<'_>, patience: Duration) -> Result<(), Errno> {
        let [input, output, errors] = &mut self.pipes;
        input.take_if(|_| streams.input.is_empty());
        while_open(input, |pipe| pipe.start_writing(streams.input))?;
        while_open(output, Pipe::start_reading)?;
        while_open(errors, Pipe::start_reading)?;
        self.wait_for_news(patience);
        let [input, output, errors] = &mut self.pipes;
        while_open(input, |pipe| pipe.finish().map(|moved| streams.input = &streams.input[moved.len()..]))?;
        while_open(output, |pipe| pipe.finish().map(|moved| streams.output.extend_from_slice(moved)))?;
        while_open(errors, |pipe| pipe.finish().map(|moved| streams.errors.extend_from_slice(moved)))
    }

    /// Watching all pipes at once is what keeps a child that fills one of them from waiting for ever.
    fn wait_for_news(&self, patience: Duration) {
        let mut watched: Vec<_> = self.pipes.iter().flatten().map(Pipe::event).collect();
        watched.extend((!self.has_output()).then_some(self.started.process.0));
        // SAFETY: the handles are open, and are passed with their number.
        unsafe {
            WaitForMultipleObjectsEx(
                watched.len() as u32,
                watched.as_ptr(),
                FALSE,
                milliseconds(patience),
                TRUE,
            )
        };
    }

    fn take_status(&mut self) -> Result<Option<i64>, Errno> {
        let (process, mut status) = (self.started.process.0, 0);
        // SAFETY: the handle is open, and the status is one integer.
        unsafe {
            if self.has_output() || WaitForSingleObject(process, 0) != WAIT_OBJECT_0 {
                return Ok(None);
            }
            check(GetExitCodeProcess(process, &mut status))?;
        }
        self.is_done = true;
        Ok(Some(status.into()))
    }
}

/// Works on a pipe, and closes it if the child has closed its end.
fn while_open(
    pipe: &mut Option<Pipe>,
    work: impl FnOnce(&mut Pipe) -> Result<(), Errno>,
) -> Result<(), Errno> {
    match pipe.as_mut().map_or(Ok(()), work) {
        Err(Errno::BROKEN_PIPE) => *pipe = None,
        done => done?,
    }
    Ok(())
}

/// Windows has no way to ask just one console program to end, so the child gets no time to clean up.
impl Drop for Process {
    fn drop(&mut self) {
        if self.is_done {
            return;
        }
        // SAFETY: the handles are open.
        unsafe {
            if let Some(job) = &self.started.job {
                TerminateJobObject(job.0, 1);
            }
            TerminateProcess(self.started.process.0, 1);
            WaitForSingleObject(self.started.process.0, ENDING_MILLISECONDS);
        }
    }
}
