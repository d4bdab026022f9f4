//! Cases are judged in a child process, so that a crash or a hang is a finding like any other.
//!
//! The two talk over the child's standard input and output, in frames of a tag, a four-byte length and
//! that many bytes. For each case the parent sends `FLAGS` and `TEXT`. The child answers `STARTING` as it
//! begins each engine, and then `AGREEMENT` or `FINDING`. If it dies instead, the last `STARTING` says in
//! which engine.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use clap::Parser;
use pintail::Language;

use crate::case::{Case, Conditions, language_name};
use crate::judge::{Agreement, Finding, Outcome, Verdict, judge};

/// Processor time, not the clock's, so that a busy machine makes no case look hung.
const SECONDS_PER_CASE: i64 = 10;

mod tag {
    /// The language and the conditions, as a command line.
    pub const FLAGS: u8 = 0;
    /// The script.
    pub const TEXT: u8 = 1;
    /// The name of an engine.
    pub const STARTING: u8 = 2;
    /// Two bytes: the outcome, and whether a model was used.
    pub const AGREEMENT: u8 = 3;
    /// A title, a line break and the detail.
    pub const FINDING: u8 = 4;
}

fn send(to: &mut impl Write, tag: u8, bytes: &[u8]) -> io::Result<()> {
    to.write_all(&[&[tag], &(bytes.len() as u32).to_le_bytes()[..], bytes].concat())
}

fn receive(from: &mut impl Read) -> io::Result<(u8, Vec<u8>)> {
    let mut head = [0; 5];
    from.read_exact(&mut head)?;
    let [tag, length @ ..] = head;
    let mut bytes = vec![0; u32::from_le_bytes(length) as usize];
    from.read_exact(&mut bytes)?;
    Ok((tag, bytes))
}

#[derive(Parser)]
struct Flags {
    language: Language,
    #[command(flatten)]
    conditions: Conditions,
}

/// The child's side. It ends when its input does.
pub fn serve() -> io::Result<()> {
    let mut replies = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let panic_replies = replies.try_clone()?;
    // Macros print to the process's own output, which must not be where the replies go.
    let discard = File::options().write(true).open("/dev/null")?;
    // SAFETY: both descriptors are open, and nothing owns the one that is replaced.
    unsafe { libc::dup2(std::os::fd::AsRawFd::as_raw_fd(&discard), libc::STDOUT_FILENO) };
    std::panic::set_hook(Box::new(move |panic| {
        let place = panic.location().map_or(String::new(), ToString::to_string);
        let _ = send(&mut &panic_replies, tag::FINDING, format!("panic at {place}\n{panic}\n").as_bytes());
        std::process::exit(101);
    }));
    let mut requests = io::stdin().lock();
    while let Ok((_, flags)) = receive(&mut requests) {
        let Flags { language, conditions } = Flags::parse_from(String::from_utf8_lossy(&flags).split(' '));
        let case = Case { language, conditions, text: receive(&mut requests)?.1 };
        restart_timer();
        match judge(&case, |engine| _ = send(&mut replies, tag::STARTING, engine.as_bytes())) {
            Ok(Agreement { outcome, modelled }) => {
                send(&mut replies, tag::AGREEMENT, &[outcome as u8, modelled.into()])?
            }
            Err(Finding { title, detail }) => {
                return send(&mut replies, tag::FINDING, format!("{title}\n{detail}").as_bytes());
            }
        }
    }
    Ok(())
}

/// When the timer runs out, `SIGPROF` ends the process.
fn restart_timer() {
    let time = |tv_sec| libc::timeval { tv_sec, tv_usec: 0 };
    let timer = libc::itimerval { it_interval: time(0), it_value: time(SECONDS_PER_CASE) };
    // SAFETY: the first pointer is to a valid structure, and the second may be null.
    unsafe { libc::setitimer(libc::ITIMER_PROF, &timer, std::ptr::null_mut()) };
}

/// The parent's side. It starts a new child after each finding, whose memory may be damaged.
#[derive(Default)]
pub struct Worker {
    child: Option<(Child, BufReader<ChildStdout>)>,
}

impl Worker {
    /// Has the child judge a case, after starting one if there is none.
    pub fn judge(&mut self, case: &Case) -> Verdict {
        let (child, replies) = self.child.get_or_insert_with(start);
        let requests = child.stdin.as_mut().expect("it is a pipe");
        let flags = format!("worker {}{}", language_name(case.language), case.conditions);
        // If the child has died, the end of its replies shows that.
        let _ = send(requests, tag::FLAGS, flags.as_bytes()).and(send(requests, tag::TEXT, &case.text));
        let mut engine = String::new();
        while let Ok((tag, bytes)) = receive(replies) {
            let text = String::from_utf8_lossy(&bytes);
            match tag {
                tag::STARTING => engine = text.into(),
                tag::AGREEMENT => {
                    return Ok(Agreement {
                        outcome: Outcome::ALL[bytes[0] as usize],
                        modelled: bytes[1] != 0,
                    });
                }
                _ => {
                    self.stop();
                    let (title, detail) = text.split_once('\n').expect("a finding has a title");
                    return Err(Finding { title: title.into(), detail: detail.into() });
                }
            }
        }
        let status = self.stop().expect("there was a child");
        let verb = if status.signal() == Some(libc::SIGPROF) { "hangs" } else { "crashes" };
        Err(Finding { title: format!("{engine} {verb}"), detail: format!("{status}\n") })
    }

    /// The processor time that the present child has had.
    pub fn time_used(&self) -> Duration {
        let Some((child, _)) = &self.child else { return Duration::ZERO };
        let mut clock = 0;
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: both pointers are to valid places.
        unsafe {
            libc::clock_getcpuclockid(child.id() as libc::pid_t, &mut clock);
            libc::clock_gettime(clock, &mut time);
        }
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    }

    /// Lets the child end, if there is one, and gives its exit status.
    fn stop(&mut self) -> Option<std::process::ExitStatus> {
        // Waiting closes the child's input first.
        Some(self.child.take()?.0.wait().expect("the worker is our child"))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.stop();
    }
}

fn start() -> (Child, BufReader<ChildStdout>) {
    // This name goes on meaning the running program after a new build has replaced its file.
    let mut command = Command::new("/proc/self/exe");
    let child = command.arg("worker").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
    let mut child = child.expect("cannot start a worker");
    let replies = BufReader::new(child.stdout.take().expect("it is a pipe"));
    (child, replies)
}
