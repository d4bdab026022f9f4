//! Writing a file without ever leaving half of it, and without a build destroying its source.

use std::ffi::CString;
use std::fs;
use std::io::{self, Write};
use std::path::Path;

use pintail_frontend::Sources;
use pintail_runtime::platform::{self, FileKind};

use super::script::is_dash;
use crate::Failure;
use crate::system::{self, FileUse};

/// Compares files rather than names, which links and `..` disguise.
pub fn refuse_to_overwrite_sources(output: &Path, sources: &Sources) -> Result<(), Failure> {
    let output_path = output.as_os_str().as_encoded_bytes();
    let Some(written) = identity(output_path).filter(|_| !is_dash(output)) else { return Ok(()) };
    match sources.files().iter().find(|file| file.path.as_deref().and_then(identity) == Some(written)) {
        None => Ok(()),
        Some(source) => Err(Failure::Usage(format!(
            "the output would overwrite the source `{}`; choose another name with -o",
            source.name
        ))),
    }
}

/// What all paths to one regular file have in common.
fn identity(path: &[u8]) -> Option<(u64, u64)> {
    let metadata = platform::metadata(&CString::new(path).ok()?).ok()?;
    (metadata.kind == FileKind::Regular).then_some(metadata.identity)
}

pub fn write_file(path: &Path, bytes: &[u8], file_use: FileUse) -> Result<(), Failure> {
    let written = match fs::metadata(path) {
        // A device such as /dev/null must be written to, not replaced.
        Ok(existing) if !existing.is_file() => fs::write(path, bytes),
        Ok(_) => fs::canonicalize(path).and_then(|real| replace(&real, bytes, file_use)),
        Err(_) => replace(path, bytes, file_use),
    };
    written.map_err(|error| Failure::io(format!("cannot write `{}`", path.display()), &error))
}

/// Replaces what an existing file holds, and keeps its owner and permissions. A link to it stays a link.
pub fn rewrite_file(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let rewrite = || {
        let real = fs::canonicalize(path)?;
        let old = fs::metadata(&real)?;
        if !old.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        // Renaming would get around the file's own permissions.
        fs::OpenOptions::new().append(true).open(&real)?;
        let new = write_beside(&real, bytes, tempfile::Builder::new())?;
        system::copy_owner(&old, new.as_file());
        new.as_file().set_permissions(old.permissions())?;
        // Unlike what a build makes, source cannot be made again after a power cut.
        new.as_file().sync_all()?;
        Ok(new.into_temp_path().persist(&real)?)
    };
    rewrite().map_err(|error| Failure::io(format!("cannot write `{}`", path.display()), &error))
}

/// Renaming is all or nothing, and works even while the old executable is running.
fn replace(path: &Path, bytes: &[u8], file_use: FileUse) -> io::Result<()> {
    let mut builder = tempfile::Builder::new();
    if let Some(permissions) = system::permissions(file_use) {
        builder.permissions(permissions);
    }
    Ok(write_beside(path, bytes, builder)?.into_temp_path().persist(path)?)
}

fn write_beside(
    path: &Path,
    bytes: &[u8],
    mut builder: tempfile::Builder,
) -> io::Result<tempfile::NamedTempFile> {
    let mut file = builder.prefix(".pintail-").tempfile_in(path.parent().unwrap_or(path))?;
    file.write_all(bytes)?;
    Ok(file)
}
