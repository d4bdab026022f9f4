//! Listing, making and removing folders.

use alloc::vec;
use alloc::vec::Vec;
use core::ffi::CStr;
use core::ops::ControlFlow;

use super::paths::split;
use super::{Attempt, path};
use crate::platform::folders::{EntryKind, file_info, make_folder, read_folder, remove_folder};
use crate::platform::path::join;
use crate::platform::{Errno, FileKind};
use crate::{Context, Kinds, Outcome, Value, builtin};

/// About what a name takes in a list, besides its own bytes.
const BYTES_PER_ENTRY: usize = 32;

builtin!(
    /// A sorted list of the names in a folder.
    LIST = duck_os_list_folder(folder: Kinds::TEXT) -> Kinds::LIST, FAILS | ALLOCATES | WORLD
);
fn duck_os_list_folder(cx: &mut Context, folder: Value) -> Outcome {
    let attempt = Attempt::to("list", path(cx, &folder)?);
    let entries = Lister::default().entries(cx, attempt, b"")?.map_err(|errno| attempt.fail(cx, errno))?;
    sorted_list(cx, entries.into_iter().map(|(name, _)| name).collect())
}

builtin!(
    /// A sorted list of the paths of all files below a folder. Links to files count as files.
    WALK = duck_os_walk_folder(folder: Kinds::TEXT) -> Kinds::LIST, FAILS | ALLOCATES | WORLD
);
fn duck_os_walk_folder(cx: &mut Context, folder: Value) -> Outcome {
    let top = path(cx, &folder)?;
    let (mut lister, mut files, mut unread) = (Lister::default(), Vec::new(), vec![top.to_vec()]);
    while let Some(folder) = unread.pop() {
        let attempt = Attempt::to("list", &folder);
        let entries = match lister.entries(cx, attempt, &folder)? {
            // It has been removed since its parent was read.
            Err(Errno::NOT_FOUND) if folder != top => continue,
            read => read.map_err(|errno| attempt.fail(cx, errno))?,
        };
        for (path, kind) in entries {
            match kind {
                EntryKind::Plain(FileKind::Regular) => files.push(path),
                EntryKind::Plain(FileKind::Folder) => unread.push(path),
                EntryKind::Link if leads_to(FileKind::Regular, &attempt.permit(cx, &path)?) => {
                    files.push(path)
                }
                EntryKind::Plain(FileKind::Other) | EntryKind::Link => {}
            }
        }
    }
    sorted_list(cx, files)
}

fn leads_to(kind: FileKind, path: &CStr) -> bool {
    matches!(file_info(path), Ok(Some(info)) if info.kind == kind)
}

/// Reads folders within the limits: each entry costs a cycle, and together they may take as much memory as the heap.
#[derive(Default)]
struct Lister {
    bytes: usize,
}

type Entries = Vec<(Vec<u8>, EntryKind)>;

impl Lister {
    /// The entries of the attempt's folder, with `prefix` joined to each name.
    fn entries(
        &mut self,
        cx: &mut Context,
        attempt: Attempt<'_>,
        prefix: &[u8],
    ) -> Outcome<Result<Entries, Errno>> {
        let folder = attempt.permit(cx, attempt.path)?;
        let (mut entries, mut allowed) = (Vec::new(), Ok(()));
        let read = read_folder(&folder, &mut |name, kind| {
            let path = join(prefix, name);
            self.bytes += path.len() + BYTES_PER_ENTRY;
            entries.push((path, kind));
            allowed = if self.bytes > cx.heap.byte_limit() { Err(cx.heap_exhausted()) } else { cx.tick() };
            if allowed.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        allowed.map(|()| read.map(|()| entries))
    }
}

fn sorted_list(cx: &mut Context, mut texts: Vec<Vec<u8>>) -> Outcome {
    texts.sort_unstable();
    texts.into_iter().try_rfold(Value::NIL, |rest, text| {
        let text = cx.new_string(&text)?;
        Ok(cx.heap.cons(text, rest))
    })
}

builtin!(
    /// Makes a folder and any parents that it lacks, unless it exists.
    MAKE = duck_os_make_folder(folder: Kinds::TEXT) -> Kinds::NIL, FAILS | WORLD
);
fn duck_os_make_folder(cx: &mut Context, folder: Value) -> Outcome {
    let attempt = Attempt::to("make the folder", path(cx, &folder)?);
    let make = |cx: &mut Context, path: &[u8]| {
        let path = attempt.permit(cx, path)?;
        Ok(make_folder(&path)
            .or_else(|errno| if leads_to(FileKind::Folder, &path) { Ok(()) } else { Err(errno) }))
    };
    // Goes up to the first folder that can be made, and then down again.
    let (mut next, mut waiting) = (attempt.path, Vec::new());
    while let Err(errno) = make(cx, next)? {
        let (parent, _) = split(next);
        if errno != Errno::NOT_FOUND || parent.is_empty() || parent == next {
            return Err(attempt.fail(cx, errno));
        }
        waiting.push(next);
        next = parent;
    }
    while let Some(path) = waiting.pop() {
        make(cx, path)?.map_err(|errno| attempt.fail(cx, errno))?;
    }
    Ok(Value::NIL)
}

builtin!(
    /// Removes a folder that is empty.
    REMOVE = duck_os_remove_folder(folder: Kinds::TEXT) -> Kinds::NIL, FAILS | WORLD
);
fn duck_os_remove_folder(cx: &mut Context, folder: Value) -> Outcome {
    Attempt::to("remove the folder", path(cx, &folder)?).make(cx, |path| remove_folder(path))?;
    Ok(Value::NIL)
}
