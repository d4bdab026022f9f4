//! Buffered reading, of files and of standard input. This is the one place that splits input into lines, so
//! every language gets the same clean lines however the data was saved. Bytes are always read exactly.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::encoding::Unicode;
use crate::platform::Fd;
use crate::{Context, Outcome};

const BUFFER_BYTES: usize = 16 << 10;

/// Where a [`ReadBuffer`] gets its bytes.
pub(crate) trait Source {
    /// Reads into the start of `room`, and gives the number of bytes, which is 0 at the end.
    fn read(&mut self, cx: &mut Context, room: &mut [u8]) -> Outcome<usize>;

    /// What messages call it.
    fn name(&self) -> String;
}

/// What has been read ahead from a source, and what is known of its text.
#[derive(Default)]
pub(crate) struct ReadBuffer {
    bytes: Vec<u8>,
    /// How many of `bytes` have been asked for.
    consumed: usize,
    /// Something has been read or written, so what follows cannot be a byte-order mark.
    is_past_start: bool,
    /// What the mark said, if lines were read from the start and there was one.
    marked_as: Option<Unicode>,
    lines_read: usize,
}

impl ReadBuffer {
    fn unconsumed(&self) -> &[u8] {
        &self.bytes[self.consumed..]
    }

    /// The next byte, if it has been read ahead.
    #[inline]
    pub fn buffered_byte(&mut self) -> Option<u8> {
        let byte = *self.bytes.get(self.consumed)?;
        self.consumed += 1;
        Some(byte)
    }

    /// Prepares for a write to the same file, and gives the number of bytes that were read ahead in vain.
    pub fn discard(&mut self) -> usize {
        let unused = self.unconsumed().len();
        self.consumed = self.bytes.len();
        self.is_past_start = true;
        unused
    }
}

/// A buffer together with its source.
pub(crate) struct Reader<'a> {
    pub buffer: &'a mut ReadBuffer,
    pub source: &'a mut dyn Source,
}

/// The rest of a source, and what earlier reads tell about it.
pub(crate) struct Rest {
    pub bytes: Vec<u8>,
    /// It starts where the source does, so it may have a byte-order mark.
    pub is_whole: bool,
    pub marked_as: Option<Unicode>,
    pub lines_before: usize,
}

impl Reader<'_> {
    pub fn byte(&mut self, cx: &mut Context) -> Outcome<Option<u8>> {
        if self.buffer.unconsumed().is_empty() {
            self.refill(cx)?;
        }
        Ok(self.buffer.buffered_byte())
    }

    pub fn rest(&mut self, cx: &mut Context) -> Outcome<Rest> {
        let ReadBuffer { is_past_start, marked_as, lines_read, .. } = *self.buffer;
        let mut bytes = Vec::new();
        self.take_through(cx, None, &mut bytes)?;
        Ok(Rest { bytes, is_whole: !is_past_start, marked_as, lines_before: lines_read })
    }

    /// The next line without its LF or CRLF, or nothing at the end. A byte-order mark is dropped, and what it
    /// marks as UTF-16 or UTF-32 becomes UTF-8. Any other text passes through as it is.
    pub fn line(&mut self, cx: &mut Context) -> Outcome<Option<Cow<'_, [u8]>>> {
        let buffer = &mut *self.buffer;
        let is_narrow = matches!(buffer.marked_as, None | Some(Unicode::Utf8));
        // Most lines lie whole in the buffer, and need no copy.
        if is_narrow && let Some(end) = memchr::memchr(b'\n', buffer.unconsumed()) {
            let start = buffer.consumed;
            buffer.consumed += end + 1;
            buffer.lines_read += 1;
            return Ok(Some(without_line_end(&self.buffer.bytes[start..=start + end]).into()));
        }
        let mut line = self.decoded_line(cx)?;
        if line.is_empty() {
            return Ok(None);
        }
        line.truncate(without_line_end(&line).len());
        Ok(Some(line.into()))
    }

    /// The next line with its line end. Empty at the end of the source.
    fn decoded_line(&mut self, cx: &mut Context) -> Outcome<Vec<u8>> {
        // No mark holds a line feed, so looking for one after the first line never waits for more input.
        let is_first = !self.buffer.is_past_start;
        let mut raw = Vec::new();
        let mut has_more = self.take_through(cx, Some(b'\n'), &mut raw)?;
        if is_first && let Some((encoding, unmarked)) = Unicode::from_mark(&raw) {
            self.buffer.marked_as = Some(encoding);
            raw.drain(..raw.len() - unmarked.len());
        }
        self.buffer.lines_read += 1;
        let Some(encoding) = self.buffer.marked_as.filter(|it| *it != Unicode::Utf8) else { return Ok(raw) };

        // In a wide encoding that byte may belong to any character. Only a whole code unit tells.
        let line_feed = encoding.line_feed();
        while has_more {
            if !raw.len().is_multiple_of(line_feed.len()) {
                let byte = self.byte(cx)?;
                has_more = byte.is_some();
                raw.extend(byte);
            } else if raw.ends_with(line_feed) {
                break;
            } else {
                has_more = self.take_through(cx, Some(b'\n'), &mut raw)?;
            }
        }
        let mut line = Vec::new();
        encoding.decode(&raw, &mut line).map_err(|_| {
            let (number, name) = (self.buffer.lines_read, self.source.name());
            cx.raise(format!("line {number} of {name} is not valid {}", encoding.name()))
        })?;
        Ok(line)
    }

    /// Moves bytes to `taken`, up to and including the next `last` or else to the end. Says whether it met `last`.
    fn take_through(&mut self, cx: &mut Context, last: Option<u8>, taken: &mut Vec<u8>) -> Outcome<bool> {
        loop {
            let ready = self.buffer.unconsumed();
            let end = last.and_then(|last| memchr::memchr(last, ready));
            let count = end.map_or(ready.len(), |end| end + 1);
            taken.extend_from_slice(&ready[..count]);
            self.buffer.consumed += count;
            if taken.len() > cx.heap.byte_limit() {
                return Err(cx.heap_exhausted());
            }
            if end.is_some() || !self.refill(cx)? {
                return Ok(end.is_some());
            }
        }
    }

    /// Replaces the bytes, which have all been consumed, and says whether there were more.
    fn refill(&mut self, cx: &mut Context) -> Outcome<bool> {
        let buffer = &mut *self.buffer;
        buffer.bytes.resize(cx.affordable(BUFFER_BYTES), 0);
        let read = self.source.read(cx, &mut buffer.bytes);
        buffer.bytes.truncate(read.unwrap_or(0));
        buffer.consumed = 0;
        buffer.is_past_start |= !buffer.bytes.is_empty();
        Ok(read? > 0)
    }
}

fn without_line_end(line: &[u8]) -> &[u8] {
    match line {
        [content @ .., b'\r', b'\n'] | [content @ .., b'\n'] | content => content,
    }
}

/// Once it has met the end it reads no more, although a terminal could go on.
#[derive(Default)]
pub(crate) struct StandardInput {
    at_end: bool,
}

impl Source for StandardInput {
    fn read(&mut self, cx: &mut Context, room: &mut [u8]) -> Outcome<usize> {
        if self.at_end {
            return Ok(0);
        }
        cx.wait_for_input(Fd::STDIN)?;
        let count = Fd::STDIN
            .read(room)
            .map_err(|errno| cx.raise(format!("cannot read standard input: {}", errno.describe())))?;
        self.at_end = count == 0;
        Ok(count)
    }

    fn name(&self) -> String {
        "standard input".into()
    }
}

/// There is one for a context, so that a REPL and its scripts can share a pipe.
#[derive(Default)]
struct StandardInputBuffer(ReadBuffer);

impl StandardInput {
    pub fn buffered_byte(&self, cx: &mut Context) -> Option<u8> {
        cx.extension::<StandardInputBuffer>().0.buffered_byte()
    }

    pub fn with_reader<T>(
        &mut self,
        cx: &mut Context,
        work: impl FnOnce(&mut Context, Reader<'_>) -> T,
    ) -> T {
        let StandardInputBuffer(mut buffer) = core::mem::take(cx.extension());
        let result = work(cx, Reader { buffer: &mut buffer, source: self });
        *cx.extension() = StandardInputBuffer(buffer);
        result
    }
}

impl Context {
    /// Waits until a read would not block. Ctrl-C in a REPL, or a signal, ends the wait with an error.
    pub(crate) fn wait_for_input(&mut self, file: Fd) -> Outcome<()> {
        // The input may be the answer to a prompt.
        self.flush()?;
        loop {
            self.heed_interrupt()?;
            if file.wait_for_input() {
                return Ok(());
            }
        }
    }

    /// The next line of standard input, as clean UTF-8 if it is marked as Unicode, or nothing at the end.
    pub fn read_line(&mut self) -> Outcome<Option<Vec<u8>>> {
        StandardInput::default().with_reader(self, |cx, mut reader| Ok(reader.line(cx)?.map(Cow::into_owned)))
    }
}
