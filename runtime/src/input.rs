//! Buffered standard input. A REPL reads through it too, so that it and its scripts can share a pipe.

use alloc::collections::VecDeque;
use alloc::format;
use alloc::vec::Vec;

use crate::os::Fd;
use crate::{Context, Outcome};

/// What has been read from standard input and not yet asked for.
#[derive(Default)]
struct Unread(VecDeque<u8>);

impl Context {
    /// The next line without its line break, or nothing at the end of the input.
    pub fn read_line(&mut self) -> Outcome<Option<Vec<u8>>> {
        let mut line = Vec::new();
        loop {
            let Unread(unread) = self.extension();
            while let Some(byte) = unread.pop_front() {
                if byte == b'\n' {
                    return Ok(Some(line));
                }
                line.push(byte);
            }
            if line.len() > self.heap.byte_limit() {
                return Err(self.heap_exhausted());
            }
            self.heed_interrupt()?;
            if !Fd::STDIN.wait_for_input() {
                continue;
            }
            let mut buffer = [0; 4096];
            match Fd::STDIN.read(&mut buffer) {
                Ok(0) => return Ok(Some(line).filter(|line| !line.is_empty())),
                Ok(count) => self.extension::<Unread>().0.extend(&buffer[..count]),
                Err(errno) => {
                    return Err(self.raise(format!("cannot read standard input: {}", errno.describe())));
                }
            }
        }
    }
}
