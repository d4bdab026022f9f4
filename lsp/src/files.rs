//! The file system as the server sees it: unsaved text first, and otherwise only ordinary files. A pipe or a device
//! could block, or be the editor's own connection.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

use pintail_frontend::Sources;
use pintail_frontend::source::{FileProvider, MAX_SOURCE_BYTES};

/// The search for a project's scripts looks at no more files and folders, in case its root is a whole disk.
const MAX_SEARCHED_ENTRIES: usize = 100_000;

/// The files as the editor has them.
pub struct EditorFiles {
    /// The text of each open file, by its [`identity`].
    unsaved: HashMap<PathBuf, Rc<str>>,
    asked_for: RefCell<BTreeSet<PathBuf>>,
}

impl EditorFiles {
    pub fn new(unsaved: HashMap<PathBuf, Rc<str>>) -> Rc<EditorFiles> {
        Rc::new(EditorFiles { unsaved, asked_for: RefCell::default() })
    }

    /// The [`identity`] of each file that has been asked for, whether or not it exists.
    pub fn take_dependencies(&self) -> BTreeSet<PathBuf> {
        self.asked_for.take()
    }

    fn unsaved_text(&self, path: &Path) -> Option<&Rc<str>> {
        let identity = identity(path);
        let text = self.unsaved.get(&identity);
        self.asked_for.borrow_mut().insert(identity);
        text
    }
}

impl FileProvider for EditorFiles {
    fn read(&self, path: &[u8]) -> Result<Vec<u8>, String> {
        let path = path_from_bytes(path);
        match self.unsaved_text(&path) {
            Some(text) => Ok(text.as_bytes().into()),
            None => read_ordinary_file(&path).map_err(|error| match error.kind() {
                io::ErrorKind::NotFound => "there is no such file".into(),
                io::ErrorKind::Other => error.to_string(),
                kind => kind.to_string(),
            }),
        }
    }

    fn identify(&self, path: &[u8]) -> Option<Vec<u8>> {
        let path = path_from_bytes(path);
        self.unsaved_text(&path).map(|_| identity(&path).into_os_string().into_encoded_bytes())
    }
}

/// The bytes of a file on disk, if `word` is in its text.
pub fn read_if_it_holds(path: &Path, word: &str) -> Option<Vec<u8>> {
    let (saved, mut sources) = (read_ordinary_file(path).ok()?, Sources::default());
    let file = sources.add_saved("", &saved).ok()?;
    String::from_utf8_lossy(&sources[file].text).contains(word).then_some(saved)
}

/// Reads no more than the file's stated size, since some of the system's own files claim to be empty and never end.
fn read_ordinary_file(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other(if metadata.is_dir() {
            "it is a folder"
        } else {
            "it is not an ordinary file"
        }));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(metadata.len().min(MAX_SOURCE_BYTES as u64 + 1)).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A path that is the same for all paths to a file, even to one that has not been saved yet.
pub fn identity(path: &Path) -> PathBuf {
    let in_real_folder = || Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?));
    fs::canonicalize(path).ok().or_else(in_real_folder).unwrap_or_else(|| path.into())
}

pub fn path_from_bytes(path: &[u8]) -> PathBuf {
    String::from_utf8_lossy(path).into_owned().into()
}

/// An absolute path to the same file without `..`. Symbolic links stay in it if they can.
pub fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => _ = tidied.pop(),
            other => tidied.push(other),
        }
    }
    let real = identity(path);
    if tidied.is_absolute() && identity(&tidied) == real { tidied } else { real }
}

/// Leaves out hidden names, and does not follow links to folders, which could loop.
pub fn files_below(mut folders: Vec<PathBuf>) -> Vec<PathBuf> {
    let (mut files, mut budget) = (Vec::new(), MAX_SEARCHED_ENTRIES);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten().take(budget) {
            budget -= 1;
            if !entry.file_name().as_encoded_bytes().starts_with(b".") {
                let is_folder = entry.file_type().is_ok_and(|it| it.is_dir());
                if is_folder { &mut folders } else { &mut files }.push(entry.path());
            }
        }
    }
    files
}
