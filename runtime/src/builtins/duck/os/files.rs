//! Whole files: looking at them, and removing, renaming and copying them.

use alloc::vec;
use core::ffi::CStr;

use super::{Attempt, path};
use crate::platform::folders::file_info;
use crate::platform::{self, Errno, FileKind, Opening, OwnedFd};
use crate::{Context, Kinds, Outcome, Value, builtin};

/// Copying this much costs one cycle.
const BLOCK_BYTES: usize = 128 << 10;

builtin!(
    /// A list of a file's size, its time of last change and its kind, or nil if there is none.
    INFO = duck_os_file_info(file: Kinds::TEXT) -> Kinds::LIST, FAILS | ALLOCATES | WORLD
);
fn duck_os_file_info(cx: &mut Context, file: Value) -> Outcome {
    let attempt = Attempt::to("look at", path(cx, &file)?);
    let Some(info) = attempt.make(cx, |path| file_info(path))? else { return Ok(Value::NIL) };
    let kind = cx.new_string(match info.kind {
        FileKind::Regular => b"file",
        FileKind::Folder => b"folder",
        FileKind::Other => b"other",
    })?;
    let items = [cx.heap.int(info.size as i64), cx.heap.float(info.modified), kind];
    Ok(cx.heap.list(&items, Value::NIL))
}

builtin!(
    /// The absolute path of a file that exists, with no link in it.
    REAL_PATH = duck_os_real_path(file: Kinds::TEXT) -> Kinds::STRING, FAILS | ALLOCATES | WORLD
);
fn duck_os_real_path(cx: &mut Context, file: Value) -> Outcome {
    let real = Attempt::to("find", path(cx, &file)?).make(cx, |path| platform::real_path(path))?;
    cx.new_string(&real)
}

builtin!(
    /// Removes a file, or a link.
    REMOVE = duck_os_remove_file(file: Kinds::TEXT) -> Kinds::NIL, FAILS | WORLD
);
fn duck_os_remove_file(cx: &mut Context, file: Value) -> Outcome {
    Attempt::to("remove", path(cx, &file)?).make(cx, |path| platform::remove_file(path))?;
    Ok(Value::NIL)
}

builtin!(
    /// Gives a file or folder another path, in place of any file that has it.
    RENAME = duck_os_rename_file(from: Kinds::TEXT, to: Kinds::TEXT) -> Kinds::NIL, FAILS | WORLD
);
fn duck_os_rename_file(cx: &mut Context, from: Value, to: Value) -> Outcome {
    let (from, to) = (path(cx, &from)?, path(cx, &to)?);
    let attempt = Attempt { verb: "rename", path: from, destination: Some(to) };
    let to = attempt.permit(cx, to)?;
    attempt.make(cx, |from| platform::rename(from, &to))?;
    Ok(Value::NIL)
}

builtin!(
    /// Copies a file's bytes. A copy that is new also gets its permissions.
    COPY = duck_os_copy_file(from: Kinds::TEXT, to: Kinds::TEXT) -> Kinds::NIL, FAILS | WORLD
);
fn duck_os_copy_file(cx: &mut Context, from: Value, to: Value) -> Outcome {
    let (from, to) = (path(cx, &from)?, path(cx, &to)?);
    let attempt = Attempt { verb: "copy", path: from, destination: Some(to) };
    let (from, to) = (attempt.permit(cx, from)?, attempt.permit(cx, to)?);

    // Opening the copy empties it, so whatever can be refused is refused before that.
    let original = platform::metadata(&from).map_err(|errno| attempt.fail(cx, errno))?;
    let replaced = platform::metadata(&to).ok();
    if original.kind == FileKind::Folder {
        return Err(attempt.refuse(cx, "it is a folder"));
    }
    if replaced.is_some_and(|replaced| replaced.identity == original.identity) {
        return Err(attempt.refuse(cx, "they are the same file"));
    }
    let source = open(cx, attempt, &from, Opening::Read)?;
    let copy = open(cx, attempt, &to, Opening::Write)?;
    if replaced.is_none() && original.kind == FileKind::Regular {
        // Not every file system has permissions.
        let _ = copy.set_permissions(original.permissions);
    }

    let mut block = vec![0; BLOCK_BYTES];
    loop {
        cx.tick()?;
        cx.wait_for_input(source.fd())?;
        match source.fd().read(&mut block).map_err(|errno| attempt.fail(cx, errno))? {
            0 => return Ok(Value::NIL),
            count => copy.fd().write_all(&block[..count]).map_err(|errno| attempt.fail(cx, errno))?,
        }
    }
}

/// Opening a named pipe waits for its other end, or for an interrupt.
fn open(cx: &mut Context, attempt: Attempt<'_>, path: &CStr, opening: Opening) -> Outcome<OwnedFd> {
    loop {
        match OwnedFd::open_until_signal(path, opening, false) {
            Err(Errno::INTERRUPTED) => cx.heed_interrupt()?,
            opened => return opened.map_err(|errno| attempt.fail(cx, errno)),
        }
    }
}
