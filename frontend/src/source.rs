//! Source files. This is the one place that reads them, so every language and every `include`
//! sees the same clean bytes, however the file was saved.

use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

use pintail_midend::hla::Position;
use pintail_runtime::block;
use pintail_runtime::encoding::{Unicode, normalise_line_ends};
use pintail_runtime::platform::{self, Errno, FileKind, Opening, OwnedFd};

use crate::paths;

/// What debuggers and profilers call the source of duck-lisp's standard library.
const LIBRARY_FILE: &str = "<pintail/std>";

/// Far above any real script, and low enough for offsets to fit in 32 bits.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct FileId(u32);

impl FileId {
    /// duck-lisp's standard library, which has no positions of its own: errors point at its callers.
    pub const LIBRARY: FileId = FileId(u32::MAX);
}

/// A range of bytes in a source file's cleaned text.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, start: usize, end: usize) -> Span {
        Span { file, start: start as u32, end: end as u32 }
    }

    pub fn range(self) -> core::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The text of one file, with the tables that turn an offset into a line and a column.
pub struct SourceFile {
    /// What messages call it.
    pub name: Rc<str>,
    /// Absent for text that came from no file.
    pub path: Option<Vec<u8>>,
    pub text: Rc<[u8]>,
    /// How many lines came before it, if it is a piece of a longer input.
    lines_before: u32,
    /// The offset of each line's first byte.
    line_starts: Vec<u32>,
    /// Offsets of the bytes that continue a UTF-8 character, and so take no column.
    continuations: Vec<u32>,
}

/// All the files of a compilation, which a [`FileId`] indexes.
#[derive(Default)]
pub struct Sources {
    files: Vec<SourceFile>,
    /// Refuse to read files. Set it once the main file has been read.
    pub sandboxed: bool,
    /// Is asked for files in place of the system.
    pub provider: Option<Rc<dyn FileProvider>>,
}

/// Files as an editor has them, with changes that have not been saved.
pub trait FileProvider {
    /// The bytes of a file. The error is the reason.
    fn read(&self, path: &[u8]) -> Result<Vec<u8>, String>;

    /// What stands for the real path of a file that the provider has, in case the system does not.
    fn identify(&self, path: &[u8]) -> Option<Vec<u8>>;
}

impl core::ops::Index<FileId> for Sources {
    type Output = SourceFile;
    fn index(&self, file: FileId) -> &SourceFile {
        &self.files[file.0 as usize]
    }
}

impl Sources {
    /// Reads a file afresh. The error is a whole message, with the path in it.
    pub fn load(&mut self, path: &[u8]) -> Result<FileId, String> {
        self.load_saved(path).map(|(file, _)| file)
    }

    /// As [`Sources::load`], but also gives the bytes as they were saved.
    pub fn load_saved(&mut self, path: &[u8]) -> Result<(FileId, Vec<u8>), String> {
        let name = String::from_utf8_lossy(path);
        let bytes = match &self.provider {
            _ if self.sandboxed => Err("files are not allowed in the sandbox".into()),
            Some(provider) => provider.read(path),
            None => read(path),
        };
        let loaded = bytes.and_then(|bytes| Ok((self.add_saved(&name, &bytes)?, bytes)));
        let (file, bytes) = loaded.map_err(|reason| format!("cannot read `{name}`: {reason}"))?;
        self.set_path(file, path);
        Ok((file, bytes))
    }

    /// Says where a text has come from, which decides where its includes are looked for.
    pub fn set_path(&mut self, file: FileId, path: &[u8]) {
        self.files[file.0 as usize].path = Some(path.into());
    }

    /// The real path of a file that exists. In the sandbox the file system is not asked.
    pub fn identify(&self, path: &[u8]) -> Option<Vec<u8>> {
        if self.sandboxed || path.is_empty() {
            return None;
        }
        paths::real_path(path).or_else(|| self.provider.as_ref()?.identify(path))
    }

    /// Where a path that is `written` in `file` leads: beside that file, or beside the real one if it is a
    /// symbolic link. In text that came from no file, it starts from the working directory.
    pub fn beside(&self, file: FileId, written: &[u8]) -> Vec<u8> {
        paths::beside(self[file].path.as_deref().unwrap_or_default(), written, self.sandboxed)
    }

    /// Adds text as an editor may have saved it: with a byte-order mark, in UTF-16, with CRLF or a `#!` line.
    pub fn add_saved(&mut self, name: &str, bytes: &[u8]) -> Result<FileId, String> {
        if bytes.len() > MAX_SOURCE_BYTES {
            return Err(format!("it is larger than the limit of {} MB", MAX_SOURCE_BYTES >> 20));
        }
        Ok(self.add(name, clean(bytes)?.into()))
    }

    /// Adds text exactly as it is. It must be no longer than [`MAX_SOURCE_BYTES`].
    pub fn add(&mut self, name: &str, text: Rc<[u8]>) -> FileId {
        // All compiling starts here. What `eval` compiles takes the same stack however deeply it is nested.
        const COMPILER_STACK_BYTES: usize = 5 << 10;
        block::need_stack(COMPILER_STACK_BYTES);
        let mut line_starts = vec![0];
        let mut continuations = Vec::new();
        let mut offset = 0;
        for chunk in text.utf8_chunks() {
            for byte in chunk.valid().bytes() {
                if byte == b'\n' {
                    line_starts.push(offset + 1);
                } else if byte & 0xC0 == 0x80 {
                    continuations.push(offset);
                }
                offset += 1;
            }
            offset += chunk.invalid().len() as u32;
        }
        self.files.push(SourceFile {
            name: name.into(),
            path: None,
            text,
            lines_before: 0,
            line_starts,
            continuations,
        });
        FileId(self.files.len() as u32 - 1)
    }

    /// Numbers the lines of `file` as if `count` others came first.
    pub fn set_lines_before(&mut self, file: FileId, count: u32) {
        self.files[file.0 as usize].lines_before = count;
    }

    /// Drops all files but the first `count`. No span into them may be left.
    pub fn truncate(&mut self, count: usize) {
        self.files.truncate(count);
    }

    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    /// `first`, and the files that were added after it.
    pub fn ids_from(&self, first: FileId) -> impl DoubleEndedIterator<Item = FileId> {
        (first.0..self.files.len() as u32).map(FileId)
    }

    /// Where a span starts. A column counts characters; a tab, or a byte that is not UTF-8, is one.
    pub fn position(&self, span: Span) -> Position {
        if span.file == FileId::LIBRARY {
            return Position { file: LIBRARY_FILE.into(), line: 1, column: 1 };
        }
        let file = &self[span.file];
        let line = file.line_starts.partition_point(|start| *start <= span.start);
        let line_start = file.line_starts[line - 1];
        let characters_before =
            |offset| offset - file.continuations.partition_point(|at| *at < offset) as u32;
        let column = characters_before(span.start) - characters_before(line_start) + 1;
        Position { file: Rc::clone(&file.name), line: file.lines_before.saturating_add(line as u32), column }
    }
}

/// The bytes of a file, or enough of them to show that it is too large. The error is the reason.
fn read(path: &[u8]) -> Result<Vec<u8>, String> {
    const CHUNK_BYTES: usize = 8 << 10;
    let path = paths::terminated(path)?;
    let reason = |errno| match platform::metadata(&path) {
        Ok(metadata) if metadata.kind == FileKind::Folder => "it is a folder".into(),
        _ if errno == Errno::NOT_FOUND => "there is no such file".into(),
        _ => paths::reason(errno),
    };
    let file = OwnedFd::open(&path, Opening::Read, false).map_err(reason)?;
    let mut bytes = Vec::new();
    let mut chunk = vec![0; CHUNK_BYTES];
    while bytes.len() <= MAX_SOURCE_BYTES {
        match file.fd().read(&mut chunk).map_err(reason)? {
            0 => break,
            count => bytes.extend_from_slice(&chunk[..count]),
        }
    }
    Ok(bytes)
}

/// The encoding of a file, and its bytes after any byte-order mark.
pub(crate) fn encoding_of(bytes: &[u8]) -> (Unicode, &[u8]) {
    Unicode::from_mark(bytes)
        .unwrap_or_else(|| (Unicode::from_zero_bytes(bytes).unwrap_or(Unicode::Utf8), bytes))
}

/// UTF-16 and UTF-32 become UTF-8, and CRLF becomes LF. Any other encoding passes through as bytes.
fn clean(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let (encoding, unmarked) = encoding_of(bytes);
    let mut text = Vec::new();
    if encoding.decode(unmarked, &mut text).is_err() {
        let bits = if matches!(encoding, Unicode::Utf32(_)) { 32 } else { 16 };
        return Err(format!("it starts as UTF-{bits}, but is not valid"));
    }
    normalise_line_ends(&mut text);
    if text.starts_with(b"#!") {
        // The line break stays, so that the lines keep their numbers.
        let line_length = text.iter().position(|byte| *byte == b'\n').unwrap_or(text.len());
        text.drain(..line_length);
    }
    Ok(text)
}
