//! Tells someone at a terminal what a long build is doing.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::terminal;

/// A build that is over sooner says nothing.
const QUIET_START: Duration = Duration::from_secs(1);
const REMINDER: Duration = Duration::from_secs(10);

pub struct Progress(Option<(Sender<&'static str>, JoinHandle<()>)>);

impl Progress {
    pub fn start(first_stage: &'static str) -> Progress {
        let watcher = io::stderr().is_terminal().then(|| {
            let (sender, stages) = mpsc::channel();
            Some((sender, thread::Builder::new().spawn(move || watch(first_stage, &stages)).ok()?))
        });
        Progress(watcher.flatten())
    }

    pub fn stage(&self, name: &'static str) {
        if let Some((sender, _)) = &self.0 {
            let _ = sender.send(name);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((sender, watcher)) = self.0.take() {
            drop(sender);
            let _ = watcher.join();
        }
    }
}

/// Writes whole lines rather than redrawing one, which would erase what macros print.
fn watch(mut stage: &'static str, stages: &Receiver<&'static str>) {
    let start = Instant::now();
    loop {
        let patience = QUIET_START.checked_sub(start.elapsed()).unwrap_or_else(|| {
            terminal::tell(&format!("pintail: {stage} ({} s so far)\n", start.elapsed().as_secs()));
            REMINDER
        });
        match stages.recv_timeout(patience) {
            Ok(next) => stage = next,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}
