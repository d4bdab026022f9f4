//! Buffered files, which behave as C's do.

use alloc::boxed::Box;
use alloc::ffi::CString;
use alloc::format;
use alloc::string::String;
use core::cell::{RefCell, RefMut};

use super::library::OPERATION;
use crate::heap::Resource;
use crate::input::{ReadBuffer, Reader, Source, StandardInput};
use crate::output::{LostWrite, Stream};
use crate::platform::{Errno, Opening, OwnedFd};
use crate::write_buffer::WriteBuffer;
use crate::{Context, Kinds, Outcome, Raised, Value, builtin};

const BUFFER_BYTES: usize = 16 << 10;

pub(super) const NOT_IN_SANDBOX: &str = "files are not allowed in the sandbox";

/// What a script holds: nothing, once it is closed.
pub struct File(RefCell<Option<Target>>);

enum Target {
    Buffered(Buffered),
    /// `/dev/stdout` or `/dev/stderr`. Going the same way as `print` keeps the two in order.
    Standard(Stream),
    /// The library's standard input, which shares the context's buffer with a REPL. As in C, its end is final.
    Input(StandardInput),
}

struct Buffered {
    path: CString,
    descriptor: OwnedFd,
    readable: bool,
    writable: bool,
    at_end: bool,
    read_ahead: ReadBuffer,
    unwritten: WriteBuffer,
    lost: LostWrite,
    _resource: Resource,
}

impl Buffered {
    fn open(cx: &mut Context, name: &[u8], opening: Opening, update: bool) -> Outcome<Buffered> {
        let path = CString::new(name).map_err(|_| cannot_open(cx, name, "a path cannot hold a zero byte"))?;
        let descriptor = loop {
            match OwnedFd::open_until_signal(&path, opening, update) {
                Ok(descriptor) => break descriptor,
                Err(Errno::INTERRUPTED) => cx.heed_interrupt()?,
                Err(errno) => return Err(cannot_open(cx, name, &errno.describe())),
            }
        };
        Ok(Buffered {
            descriptor,
            path,
            readable: update || opening == Opening::Read,
            writable: update || opening != Opening::Read,
            at_end: false,
            read_ahead: ReadBuffer::default(),
            unwritten: WriteBuffer::default(),
            lost: cx.output.lost.clone(),
            _resource: cx.count_resource(),
        })
    }

    fn flush(&mut self) -> Result<(), Errno> {
        self.unwritten.flush()
    }

    /// As in C, a failure is also the end of the file, and the end is final.
    fn read_raw(&mut self, cx: &mut Context, room: &mut [u8]) -> Outcome<Result<usize, Errno>> {
        if self.at_end || !self.readable {
            return Ok(Ok(0));
        }
        let mut read = self.flush().map(|()| 0);
        if read.is_ok() {
            cx.wait_for_input(self.descriptor.fd())?;
            read = self.descriptor.fd().read(room);
        }
        self.at_end = read.unwrap_or(0) == 0;
        Ok(read)
    }

    fn with_reader<T>(
        &mut self,
        cx: &mut Context,
        on_failure: OnFailure,
        work: impl FnOnce(&mut Context, Reader<'_>) -> T,
    ) -> T {
        let mut buffer = core::mem::take(&mut self.read_ahead);
        let result =
            work(cx, Reader { buffer: &mut buffer, source: &mut FileSource { file: self, on_failure } });
        self.read_ahead = buffer;
        result
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Errno> {
        let unused = self.read_ahead.discard();
        if unused > 0 {
            self.descriptor.step_back(unused);
        }
        self.unwritten.append(Some(self.descriptor.fd()), bytes);
        if self.unwritten.bytes().len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }
}

/// What a failure to read leads to.
enum OnFailure {
    /// As with C's `fgetc`, it only shows as the end of the file.
    End,
    Raise,
}

struct FileSource<'a> {
    file: &'a mut Buffered,
    on_failure: OnFailure,
}

impl Source for FileSource<'_> {
    fn read(&mut self, cx: &mut Context, room: &mut [u8]) -> Outcome<usize> {
        self.file.read_raw(cx, room)?.or_else(|errno| match self.on_failure {
            OnFailure::End => Ok(0),
            OnFailure::Raise => Err(failure(cx, "read", errno)),
        })
    }

    fn name(&self) -> String {
        format!("`{}`", self.file.path.to_string_lossy())
    }
}

impl Drop for Buffered {
    fn drop(&mut self) {
        if let Err(errno) = self.flush() {
            self.lost.note(format!("cannot write `{}`: {}", self.path.to_string_lossy(), errno.describe()));
        }
    }
}

builtin!(
    /// Opens a file in the mode "r", "w" or "a", which may be followed by `+` or `b`.
    OPEN_FILE = duck_open_file(path: Kinds::TEXT, mode: Kinds::TEXT) -> Kinds::FOREIGN, FAILS | ALLOCATES | WORLD
);
fn duck_open_file(cx: &mut Context, path: Value, mode: Value) -> Outcome {
    let name = path.as_bytes().ok_or_else(|| cx.expected("open-file", "a string as the path", path))?;
    let (opening, flags) = match mode.as_bytes() {
        Some([b'r', flags @ ..]) => (Opening::Read, flags),
        Some([b'w', flags @ ..]) => (Opening::Write, flags),
        Some([b'a', flags @ ..]) => (Opening::Append, flags),
        _ => return Err(cx.expected("open-file", r#"a mode such as "r", "w" or "a""#, mode)),
    };
    let update = flags.contains(&b'+');
    let target = match name {
        _ if cx.sandboxed => return Err(cannot_open(cx, name, NOT_IN_SANDBOX)),
        b"/dev/stdout" if opening != Opening::Read => Target::Standard(Stream::Out),
        b"/dev/stderr" if opening != Opening::Read => Target::Standard(Stream::Err),
        _ => Target::Buffered(Buffered::open(cx, name, opening, update)?),
    };
    Ok(cx.heap.foreign(Box::new(File(RefCell::new(Some(target))))))
}

fn cannot_open(cx: &mut Context, name: &[u8], reason: &str) -> Raised {
    cx.raise(format!("cannot open `{}`: {reason}", String::from_utf8_lossy(name)))
}

fn target<'a>(cx: &mut Context, operation: &str, file: &'a Value) -> Outcome<RefMut<'a, Target>> {
    let File(state) = file.as_foreign().ok_or_else(|| cx.expected(operation, "a file", *file))?;
    RefMut::filter_map(state.borrow_mut(), Option::as_mut)
        .map_err(|_| cx.raise_in(operation, "expects an open file, got one that has been closed"))
}

builtin!(
    /// The next byte of a file, or -1.
    READ_BYTE = duck_read_byte(file: Kinds::FOREIGN) -> Kinds::FIXNUM, FAILS | WORLD
);
fn duck_read_byte(cx: &mut Context, file: Value) -> Outcome {
    let read_byte = |cx: &mut Context, mut reader: Reader<'_>| reader.byte(cx);
    let byte = match &mut *target(cx, "fgetc", &file)? {
        Target::Buffered(stream) => match stream.read_ahead.buffered_byte() {
            None => stream.with_reader(cx, OnFailure::End, read_byte)?,
            byte => byte,
        },
        Target::Input(input) => match input.buffered_byte(cx) {
            None => input.with_reader(cx, read_byte)?,
            byte => byte,
        },
        Target::Standard(_) => None,
    };
    Ok(Value::small(byte.map_or(-1, i64::from)))
}

builtin!(
    /// Writes a string to a file, and gives the number of bytes written.
    WRITE_BYTES = duck_write_bytes(file: Kinds::FOREIGN, string: Kinds::TEXT) -> Kinds::FIXNUM, FAILS | WORLD
);
fn duck_write_bytes(cx: &mut Context, file: Value, string: Value) -> Outcome {
    let mut target = target(cx, "fwrite", &file)?;
    let bytes = string.as_bytes().ok_or_else(|| cx.expected("fwrite", "a string to write", string))?;
    let written = match &mut *target {
        Target::Buffered(stream) => stream.writable && stream.write(bytes).is_ok(),
        Target::Standard(stream) => cx.write(*stream, bytes).map(|()| true)?,
        Target::Input(_) => false,
    };
    Ok(Value::small(if written { bytes.len() as i64 } else { 0 }))
}

builtin!(
    /// Flushes and closes a file. Gives 0, or -1 on failure.
    CLOSE_FILE = duck_close_file(file: Kinds::FOREIGN) -> Kinds::FIXNUM, FAILS | WORLD
);
fn duck_close_file(cx: &mut Context, file: Value) -> Outcome {
    let flushed = match &mut *target(cx, "close-file", &file)? {
        Target::Buffered(stream) => stream.flush(),
        Target::Standard(_) | Target::Input(_) => Ok(()),
    };
    if let Some(File(state)) = file.as_foreign() {
        state.take();
    }
    Ok(Value::small(if flushed.is_ok() { 0 } else { -1 }))
}

/// A new file that reads standard input.
pub(super) fn standard_input(cx: &mut Context) -> Outcome {
    if cx.sandboxed {
        return Err(cx.raise_in(OPERATION, "cannot read standard input in the sandbox"));
    }
    let target = Target::Input(StandardInput::default());
    Ok(cx.heap.foreign(Box::new(File(RefCell::new(Some(target))))))
}

fn failure(cx: &mut Context, verb: &str, errno: Errno) -> Raised {
    cx.raise_in(OPERATION, &format!("cannot {verb}: {}", errno.describe()))
}

/// Has `work` read from a file. A failure is an error.
pub(super) fn with_reader<T>(
    cx: &mut Context,
    file: Value,
    work: impl FnOnce(&mut Context, Reader<'_>) -> Outcome<T>,
) -> Outcome<T> {
    match &mut *target(cx, OPERATION, &file)? {
        Target::Buffered(stream) if stream.readable => stream.with_reader(cx, OnFailure::Raise, work),
        Target::Input(input) => input.with_reader(cx, work),
        _ => Err(cx.raise_in(OPERATION, "expects a file that is open for reading")),
    }
}

/// As `fwrite`, but a failure is an error.
pub(super) fn write_all(cx: &mut Context, file: Value, bytes: &[u8]) -> Outcome<()> {
    match &mut *target(cx, OPERATION, &file)? {
        Target::Standard(stream) => cx.write(*stream, bytes),
        Target::Buffered(stream) if stream.writable => {
            stream.write(bytes).map_err(|errno| failure(cx, "write", errno))
        }
        _ => Err(cx.raise_in(OPERATION, "expects a file that is open for writing")),
    }
}

/// As `close-file`, but a failure is an error, and a closed file is not.
pub(super) fn finish(cx: &mut Context, file: Value) -> Outcome<()> {
    let File(state) = file.as_foreign().ok_or_else(|| cx.expected(OPERATION, "a file", file))?;
    let Some(Target::Buffered(mut stream)) = state.take() else { return Ok(()) };
    stream.flush().map_err(|errno| failure(cx, "write", errno))
}
