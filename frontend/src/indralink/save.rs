//! `save`, which replaces a file in one step, so that a failure leaves the old one as it was.

use alloc::ffi::CString;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::builtins::indralink::prefix;
use pintail_runtime::builtins::indralink::show::sorted_slots;
use pintail_runtime::builtins::message::label;
use pintail_runtime::platform::{self, Errno, FileKind, Opening, OwnedFd, Permissions, path};
use pintail_runtime::{Context, Kinds, Outcome, Value, builtin};

use crate::paths::{reason, terminated};

builtin!(
    /// Writes the functions, which it finds in shared globals, to a file.
    SAVE = indralink_save(path) -> Kinds::NIL, CALLS
);
fn indralink_save(cx: &mut Context, path: Value) -> Outcome {
    let mut text = Vec::new();
    for (_, source) in sorted_slots(cx, prefix::SOURCE) {
        text.extend_from_slice(source.as_bytes().unwrap_or_default());
    }
    // The file may be where the output goes.
    cx.flush()?;
    let written = if cx.sandboxed {
        Err("files are not allowed in the sandbox".into())
    } else {
        write_file(path.as_bytes().unwrap_or_default(), &text)
    };
    written.map_err(|reason| cx.raise(format!("`save` cannot write `{}`: {reason}", label(&path))))?;
    Ok(Value::NIL)
}

/// Gives a file new content. Behind a symbolic link it is the real file that changes, and a device or a
/// pipe is simply written to. The error is the reason.
fn write_file(path: &[u8], content: &[u8]) -> Result<(), String> {
    let terminated_path = terminated(path)?;
    // Opening the old file checks that it may be written, which a rename would not.
    let old = match OwnedFd::open(&terminated_path, Opening::Overwrite, false) {
        Err(Errno::NOT_FOUND) => return replace(path, content, None),
        opened => opened.map_err(reason)?,
    };
    let metadata = platform::metadata(&terminated_path).map_err(reason)?;
    if metadata.kind != FileKind::Regular {
        return old.fd().write_all(content).map_err(reason);
    }
    drop(old);
    let real_path = platform::real_path(&terminated_path).map_err(reason)?;
    replace(&real_path, content, Some(metadata.permissions))
}

/// Writes a temporary file beside `path`, and renames it to `path` once it is safely on the disk.
fn replace(path: &[u8], content: &[u8], permissions: Option<Permissions>) -> Result<(), String> {
    let target = terminated(path)?;
    let (temporary, file) = create_temporary(path::folder(path))?;
    let write_and_rename = || {
        if let Some(permissions) = permissions {
            file.set_permissions(permissions)?;
        }
        file.fd().write_all(content)?;
        file.sync()?;
        drop(file);
        platform::rename(&temporary, &target)
    };
    write_and_rename().map_err(|errno| {
        // The first failure is the one to report.
        let _ = platform::remove_file(&temporary);
        reason(errno)
    })
}

/// Makes a file in `folder` under a name that no other has.
fn create_temporary(folder: &[u8]) -> Result<(CString, OwnedFd), String> {
    loop {
        let name = format!(".save-{}-{}", platform::process_id(), platform::monotonic_nanoseconds());
        let path = terminated(&path::join(folder, name.as_bytes()))?;
        match OwnedFd::open(&path, Opening::New, false) {
            Ok(file) => return Ok((path, file)),
            // Another thread has read the same time.
            Err(_) if platform::exists(&path) => {}
            Err(errno) => return Err(reason(errno)),
        }
    }
}
