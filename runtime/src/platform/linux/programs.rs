//! A child from its start to its end: its pipes, its status, and stopping it.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use rustix::buffer::spare_capacity;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fd::OwnedFd;
use rustix::fs::{self, Mode, OFlags};
use rustix::io::{self, Errno as Code};
use rustix::process::{self, Pid, PidfdFlags, Signal, WaitId, WaitIdOptions, WaitOptions};

use super::Linux;
use super::spawn::{above_standard_streams, describe, pipe, spawn};
use crate::platform::Errno;
use crate::platform::programs::{Child, Command, Input, Programs, Streams};

/// As much as a pipe usually holds.
const READ_BYTES: usize = 64 << 10;
/// How often to ask whether a child has ended, when nothing will tell.
const CHECK_INTERVAL: Duration = Duration::from_millis(2);
/// How long a child that is asked to end has to clean up, before it is killed.
const GRACE: Duration = Duration::from_millis(500);

impl Programs for Linux {
    fn start_program(command: &Command<'_>) -> Result<Box<dyn Child>, String> {
        let (ours, theirs) = connect(command).map_err(describe)?;
        let id = spawn(command, &theirs)?;
        let [unread_input, ..] = theirs;
        Ok(Box::new(Process {
            id,
            leads_group: command.ends_descendants,
            ending: process::pidfd_open(id, PidfdFlags::empty()).and_then(above_standard_streams).ok(),
            pipes: ours,
            _unread_input: unread_input,
            is_gone: false,
        }))
    }

    fn sleep(time: Duration) -> Result<(), Errno> {
        Ok(wait(&mut [], time)?)
    }
}

/// One end each of a child's standard input, output and errors.
type Ends = [Option<OwnedFd>; 3];

/// This process's ends, and the child's.
fn connect(command: &Command<'_>) -> Result<(Ends, Ends), Code> {
    let (mut ours, mut theirs) = (Ends::default(), Ends::default());
    match command.input {
        Input::Shared => {}
        // Some programs prefer any pipe to their usual input, so that is only for a system with no `/dev`.
        Input::Empty => match fs::open(c"/dev/null", OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty()) {
            Ok(nothing) => theirs[0] = Some(above_standard_streams(nothing)?),
            Err(_) => theirs[0] = Some(pipe()?.0),
        },
        Input::Fed => {
            let (reading, writing) = pipe()?;
            fs::fcntl_setfl(&writing, OFlags::NONBLOCK)?;
            (ours[0], theirs[0]) = (Some(writing), Some(reading));
        }
    }
    if command.captures {
        for stream in [1, 2] {
            let (reading, writing) = pipe()?;
            fs::fcntl_setfl(&reading, OFlags::NONBLOCK)?;
            (ours[stream], theirs[stream]) = (Some(reading), Some(writing));
        }
    }
    Ok((ours, theirs))
}

/// Waits until one of the files is ready, or the time is up.
fn wait(files: &mut [PollFd<'_>], time: Duration) -> Result<(), Code> {
    let time = Timespec::try_from(time).map_err(|_| Code::INVAL)?;
    poll(files, Some(&time)).map(drop)
}

struct Process {
    id: Pid,
    /// Its descendants are in a process group that has its id.
    leads_group: bool,
    /// Becomes readable when it ends. Kernels before 5.3 have no such file.
    ending: Option<OwnedFd>,
    /// None of them blocks, and each is closed once it is done with.
    pipes: Ends,
    /// With this end still open, writing never raises SIGPIPE, which would kill a host that does not ignore it.
    _unread_input: Option<OwnedFd>,
    /// It has been waited for, so its id may now be another's.
    is_gone: bool,
}

impl Child for Process {
    fn advance(&mut self, streams: &mut Streams<'_>, patience: Duration) -> Result<Option<i64>, String> {
        self.wait_for_news(patience).map_err(describe)?;
        let [input, output, errors] = &mut self.pipes;
        feed(input, &mut streams.input).map_err(describe)?;
        collect(output, &mut streams.output).map_err(describe)?;
        collect(errors, &mut streams.errors).map_err(describe)?;
        if self.has_output() { Ok(None) } else { self.take_status().map_err(describe) }
    }
}

impl Process {
    /// Whether it, or a program that it has started, may still write something.
    fn has_output(&self) -> bool {
        self.pipes[1..].iter().any(Option::is_some)
    }

    /// Watching all pipes at once is what keeps a child that fills one of them from waiting for ever.
    fn wait_for_news(&self, mut patience: Duration) -> Result<(), Code> {
        let pipes = self.pipes.iter().zip([PollFlags::OUT, PollFlags::IN, PollFlags::IN]);
        let mut watched: Vec<PollFd<'_>> =
            pipes.filter_map(|(pipe, event)| Some(PollFd::new(pipe.as_ref()?, event))).collect();
        if !self.has_output() {
            match &self.ending {
                Some(ending) => watched.push(PollFd::new(ending, PollFlags::IN)),
                None => patience = patience.min(CHECK_INTERVAL),
            }
        }
        match wait(&mut watched, patience) {
            Err(Code::INTR) => Ok(()),
            done => done,
        }
    }

    /// Its status as a shell gives it, if it has ended.
    fn take_status(&mut self) -> Result<Option<i64>, Code> {
        let ended = process::waitpid(Some(self.id), WaitOptions::NOHANG);
        self.is_gone = !matches!(ended, Ok(None));
        let Some((_, status)) = ended? else { return Ok(None) };
        Ok(status.exit_status().or(status.terminating_signal().map(|signal| 128 + signal)).map(i64::from))
    }

    /// Whether it has ended. Even if so, it keeps its id until it is waited for.
    fn has_ended(&self) -> Result<bool, Code> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        process::waitid(WaitId::Pid(self.id), options).map(|status| status.is_some())
    }

    fn send(&self, signal: Signal) {
        if self.leads_group {
            let _ = process::kill_process_group(self.id, signal);
        }
        // The leader may have left its group.
        if !self.leads_group || process::getpgid(Some(self.id)) != Ok(self.id) {
            let _ = process::kill_process(self.id, signal);
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.is_gone || self.has_ended().is_err() {
            return;
        }
        self.send(Signal::TERM);
        let mut waited = Duration::ZERO;
        while waited < GRACE && self.has_ended() == Ok(false) {
            let _ = wait(&mut [], CHECK_INTERVAL);
            waited += CHECK_INTERVAL;
        }
        if self.has_ended().is_ok() {
            self.send(Signal::KILL);
            let _ = io::retry_on_intr(|| process::waitpid(Some(self.id), WaitOptions::empty()));
        }
    }
}

/// Writes as much as the pipe takes, and closes it after the last byte.
fn feed(pipe: &mut Option<OwnedFd>, unwritten: &mut &[u8]) -> Result<(), Code> {
    let Some(file) = pipe else { return Ok(()) };
    match io::write(file, unwritten) {
        Err(Code::AGAIN) => {}
        written => *unwritten = &unwritten[written?..],
    }
    if unwritten.is_empty() {
        *pipe = None;
    }
    Ok(())
}

/// Reads what the pipe holds, and closes it at its end.
fn collect(pipe: &mut Option<OwnedFd>, bytes: &mut Vec<u8>) -> Result<(), Code> {
    let Some(file) = pipe else { return Ok(()) };
    bytes.reserve(READ_BYTES);
    match io::read(file, spare_capacity(bytes)) {
        Ok(0) => *pipe = None,
        Ok(_) | Err(Code::AGAIN) => {}
        Err(code) => return Err(code),
    }
    Ok(())
}
