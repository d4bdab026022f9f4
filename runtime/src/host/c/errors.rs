//! The latest failure of an engine, which C can ask about or pass on.

use alloc::vec::Vec;
use core::ffi::{c_char, c_int};
use core::fmt::{self, Write};
use core::ptr;

use super::{MISUSE, Status};
use crate::{Context, Error, ErrorKind, Raised, platform};

fn status_of(kind: ErrorKind) -> Status {
    match kind {
        ErrorKind::Script => 1,
        ErrorKind::Compile => 2,
        ErrorKind::Limit | ErrorKind::StackOverflow => 3,
        ErrorKind::Exit(_) => 4,
        ErrorKind::WrongType => 5,
        ErrorKind::Misuse => MISUSE,
    }
}

/// A `pt_error`.
#[repr(C)]
pub(super) struct Report {
    message: *const c_char,
    report: *const c_char,
    file: *const c_char,
    line: c_int,
    column: c_int,
}

/// For when a device has no room even for the words of an error.
const NO_ROOM: &Report = &Report {
    message: c"out of memory".as_ptr(),
    report: c"error: out of memory".as_ptr(),
    file: c"".as_ptr(),
    line: 0,
    column: 0,
};

#[derive(Default)]
pub(super) struct LastError {
    error: Option<Error>,
    /// Made when it is first asked for, with the texts that it points to.
    report: Option<(Report, Texts)>,
}

/// Records the error that has been raised, and gives its status.
#[cold]
pub(super) fn fail(cx: &mut Context, raised: Raised) -> Status {
    // In a block this does not allocate, since the slot was made with the engine.
    *cx.extension() = LastError::default();
    if cx.host.depth == 0 {
        // SAFETY: no run or host function is in progress, and the error is still in the context.
        unsafe { cx.reclaim_arena() };
    }
    let error = cx.guard(|cx| Ok(cx.take_error(raised)));
    let mut error = error.unwrap_or_else(|_| Error { kind: ErrorKind::Limit, ..Error::default() });
    if platform::IS_HOSTED && cx.block.is_some() && cx.host.depth == 0 {
        // It was made when the block was at its fullest. A copy is neither spilled nor in the heap's way.
        error.complete_trace();
        error = error.clone();
    }
    status_of(cx.extension::<LastError>().error.insert(error).kind)
}

/// Raises the latest error again, for a host function that has failed.
#[cold]
pub(super) fn pass_on(cx: &mut Context) -> Raised {
    match core::mem::take(cx.extension::<LastError>()).error {
        Some(error) => cx.raise_error(error),
        None => cx.raise_as(ErrorKind::Misuse, "it failed without raising an error"),
    }
}

/// Null if there has been no failure.
pub(super) fn last_report(cx: &mut Context) -> *const Report {
    let report = cx.guard(|cx| {
        let LastError { error: Some(error), report } = cx.extension() else { return Ok(ptr::null()) };
        if error.kind == ErrorKind::Limit && error.message.is_empty() {
            return Ok(ptr::from_ref(NO_ROOM));
        }
        Ok(ptr::from_ref(&report.get_or_insert_with(|| make_report(error)).0))
    });
    report.unwrap_or(NO_ROOM)
}

fn make_report(error: &mut Error) -> (Report, Texts) {
    // The error may yet be passed on, and its trace folds best when it is whole. A device has no room for a copy.
    let error = if platform::IS_HOSTED { &mut error.clone() } else { error };
    error.complete_trace();
    let (file, line, column) =
        error.trace.first().map_or(("", 0, 0), |at| (&at.file, at.line as c_int, at.column as c_int));
    let mut texts = Texts(Vec::new());
    let starts = [texts.add(&error.message), texts.add(error), texts.add(&file)];
    let text = |index: usize| texts.0.as_ptr().wrapping_add(starts[index]).cast();
    (Report { message: text(0), report: text(1), file: text(2), line, column }, texts)
}

/// Strings for C, one after another.
struct Texts(Vec<u8>);

impl Texts {
    /// Gives where the new one starts.
    fn add(&mut self, text: &dyn fmt::Display) -> usize {
        let start = self.0.len();
        _ = write!(self, "{text}");
        self.0.push(0);
        start
    }
}

impl Write for Texts {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.as_bytes() {
            self.0.extend_from_slice(if *byte == 0 { b"\\0" } else { core::slice::from_ref(byte) });
        }
        Ok(())
    }
}
