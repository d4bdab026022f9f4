//! Buffered standard input. A REPL reads through it too, so that it and its scripts can share a pipe.

use alloc::format;
use alloc::vec::Vec;

use crate::platform::Fd;
use crate::{Context, Outcome};

const BUFFER_BYTES: usize = 16 << 10;

/// What has been read from standard input, and how much of that has been asked for.
#[derive(Default)]
struct ReadAhead {
    bytes: Vec<u8>,
    consumed: usize,
}

impl Context {
    /// The next line without its line break, or nothing at the end of the input.
    pub fn read_line(&mut self) -> Outcome<Option<Vec<u8>>> {
        let mut line = self.read_input_through(Some(b'\n'))?;
        let is_ended = line.pop_if(|last| *last == b'\n').is_some();
        Ok((is_ended || !line.is_empty()).then_some(line))
    }

    /// The bytes up to and including the next `last`, or else to the end of the input.
    pub(crate) fn read_input_through(&mut self, last: Option<u8>) -> Outcome<Vec<u8>> {
        let mut taken = Vec::new();
        loop {
            let ReadAhead { bytes, consumed } = self.extension();
            if take_through(bytes, consumed, last, &mut taken) {
                return Ok(taken);
            }
            if taken.len() > self.heap.byte_limit() {
                return Err(self.heap_exhausted());
            }
            if !self.read_ahead()? {
                return Ok(taken);
            }
        }
    }

    pub(crate) fn read_input_byte(&mut self) -> Outcome<Option<u8>> {
        loop {
            let ReadAhead { bytes, consumed } = self.extension();
            if let Some(&byte) = bytes.get(*consumed) {
                *consumed += 1;
                return Ok(Some(byte));
            }
            if !self.read_ahead()? {
                return Ok(None);
            }
        }
    }

    /// Replaces the bytes that have all been consumed, and says whether there were more.
    fn read_ahead(&mut self) -> Outcome<bool> {
        // The read may wait for the answer to a prompt.
        self.flush()?;
        self.heed_interrupt()?;
        while !Fd::STDIN.wait_for_input() {
            self.heed_interrupt()?;
        }
        let ReadAhead { bytes, consumed } = self.extension();
        bytes.resize(BUFFER_BYTES, 0);
        let read = Fd::STDIN.read(bytes);
        bytes.truncate(read.unwrap_or(0));
        *consumed = 0;
        let count =
            read.map_err(|errno| self.raise(format!("cannot read standard input: {}", errno.describe())))?;
        Ok(count > 0)
    }
}

/// Moves what is left of `bytes` to `taken`, as far as the first `last`. Says whether that was found.
pub(crate) fn take_through(
    bytes: &[u8],
    consumed: &mut usize,
    last: Option<u8>,
    taken: &mut Vec<u8>,
) -> bool {
    let ready = &bytes[*consumed..];
    let end = last.and_then(|last| ready.iter().position(|byte| *byte == last));
    let count = end.map_or(ready.len(), |end| end + 1);
    taken.extend_from_slice(&ready[..count]);
    *consumed += count;
    end.is_some()
}
