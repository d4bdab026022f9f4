//! Standard output, which is buffered, and standard error, which is not.

use alloc::boxed::Box;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::RefCell;

use crate::platform::{Errno, Fd, IS_HOSTED};
use crate::write_buffer::WriteBuffer;
use crate::{Context, Error, ErrorKind, Outcome};

const BUFFER_BYTES: usize = 32 << 10;

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Stream {
    #[default]
    Out,
    Err,
}

/// Receives what scripts write, in place of the process's own streams.
pub type Sink = Box<dyn FnMut(Stream, &[u8])>;

/// Both streams pass through one buffer, which keeps their relative order.
pub struct Output {
    buffer: WriteBuffer,
    /// If not, as where memory is short, a sink gets each write at once.
    is_buffered: bool,
    stream: Stream,
    /// Whether standard output is a terminal, once that has been asked.
    interactive: Option<bool>,
    /// Whether the last line written has not been ended.
    pub mid_line: bool,
    pub sink: Option<Sink>,
    /// Flushes C's own buffer, once the script has called C.
    pub(crate) before_flush: Option<fn()>,
    pub captures: Captures,
    pub lost: LostWrite,
}

impl Output {
    #[inline]
    pub(crate) fn new(is_buffered: bool) -> Output {
        Output {
            buffer: WriteBuffer::default(),
            is_buffered,
            stream: Stream::default(),
            interactive: None,
            mid_line: false,
            sink: None,
            before_flush: None,
            captures: Captures::default(),
            lost: LostWrite::default(),
        }
    }
}

/// The first failure to flush a file that a script had left open. No script is there to hear of it,
/// so it is reported when the program has ended.
#[derive(Clone, Default, Debug)]
pub struct LostWrite(Rc<RefCell<Option<String>>>);

impl LostWrite {
    pub(crate) fn note(&self, message: String) {
        self.0.borrow_mut().get_or_insert(message);
    }

    pub fn check(&self) -> Result<(), Error> {
        self.0.take().map_or(Ok(()), |message| Err(Error { message, ..Error::default() }))
    }
}

/// Nested stretches of standard output that are collected rather than written. Together they may
/// take as much memory as the heap.
#[derive(Default)]
pub struct Captures {
    text: Vec<u8>,
    starts: Vec<usize>,
}

impl Captures {
    pub fn begin(&mut self) {
        self.starts.push(self.text.len());
    }

    /// Ends the innermost, and gives what it collected.
    pub fn end(&mut self) -> Vec<u8> {
        self.starts.pop().map_or_else(Vec::new, |start| self.text.split_off(start))
    }

    pub fn depth(&self) -> usize {
        self.starts.len()
    }

    /// Abandons all but the outermost `depth`.
    pub fn truncate(&mut self, depth: usize) {
        if let Some(&start) = self.starts.get(depth) {
            self.text.truncate(start);
            self.starts.truncate(depth);
        }
    }
}

impl Context {
    pub fn write(&mut self, stream: Stream, bytes: &[u8]) -> Outcome<()> {
        if stream == Stream::Out && self.output.captures.depth() > 0 {
            if self.output.captures.text.len() + bytes.len() > self.heap.byte_limit() {
                return Err(self.heap_exhausted());
            }
            self.output.captures.text.extend_from_slice(bytes);
            return Ok(());
        }
        let output = &mut self.output;
        output.mid_line = bytes.last().map_or(output.mid_line, |byte| *byte != b'\n');
        match &mut output.sink {
            Some(sink) if !(IS_HOSTED && output.is_buffered) => {
                sink(stream, bytes);
                return Ok(());
            }
            None if !IS_HOSTED => {
                return Err(self.raise("cannot write: the host has not called `pt_set_output`"));
            }
            _ => {}
        }
        if stream != self.output.stream {
            self.flush()?;
            self.output.stream = stream;
        }
        let output = &mut self.output;
        let file = if stream == Stream::Out { Fd::STDOUT } else { Fd::STDERR };
        *self.c_flags.prepared.get_mut() = false;
        output.buffer.append(output.sink.is_none().then_some(file), bytes);
        let is_due = stream == Stream::Err
            || output.buffer.bytes().len() >= BUFFER_BYTES
            || (*output.interactive.get_or_insert_with(|| file.is_terminal()) && bytes.contains(&b'\n'));
        if is_due {
            self.flush()?;
            self.heed_interrupt()?;
        }
        Ok(())
    }

    /// For paths that are too hot for a call.
    #[inline]
    pub(crate) fn flush_if_needed(&mut self) -> Outcome<()> {
        if !IS_HOSTED || self.output.buffer.bytes().is_empty() { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> Outcome<()> {
        let output = &mut self.output;
        if let Some(flush_c) = output.before_flush {
            flush_c();
        }
        if !IS_HOSTED || output.buffer.bytes().is_empty() {
            return Ok(());
        }
        if let Some(sink) = &mut output.sink {
            sink(output.stream, output.buffer.bytes());
            output.buffer.clear();
            return Ok(());
        }
        match output.buffer.flush() {
            Ok(()) => Ok(()),
            // The reader has all it wants, as when output is piped into `head`.
            Err(Errno::BROKEN_PIPE) => Err(self.raise_as(ErrorKind::Exit(0), "the output was closed")),
            Err(errno) => {
                self.heed_signal()?;
                Err(self.raise(format!("cannot write the output: {}", errno.describe())))
            }
        }
    }
}
