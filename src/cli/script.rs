//! From the scripts and options on a command line to a session.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use pintail_frontend::source::MAX_SOURCE_BYTES;
use pintail_frontend::{FileId, Options, Sources};
use pintail_runtime::Settings;

use super::Status;
use super::arguments::{Compilation, Execution, LanguageChoice};
use crate::language::{Language, descriptors};
use crate::session::{Config, Session};
use crate::{Failure, terminal};

/// What messages call it.
pub const STANDARD_INPUT: &str = "<stdin>";

/// Whether a path stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Reads a script that the command line names.
pub fn load(session: &mut Session, path: &Path) -> Result<FileId, Failure> {
    if !is_dash(path) {
        return session.load(path);
    }
    session.add(STANDARD_INPUT, &read_standard_input()?)
}

/// All of it, or enough to show that it is too large.
pub fn read_standard_input() -> Result<Vec<u8>, Failure> {
    let mut text = Vec::new();
    let read = io::stdin().take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut text);
    read.map_err(|error| Failure::io("cannot read standard input", &error))?;
    Ok(text)
}

/// The files below a folder that have a language's extension, in order. It passes over the names that start with
/// one of `skipped`, and links to folders, which could loop.
pub fn scripts_in(folder: &Path, skipped: &[char]) -> Result<Vec<PathBuf>, Failure> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let mut entries =
        entries.map_err(|error| Failure::io(format!("cannot read `{}`", folder.display()), &error))?;
    entries.retain(|entry| !entry.file_name().to_string_lossy().starts_with(skipped));
    entries.sort_by_key(fs::DirEntry::file_name);
    let mut scripts = Vec::new();
    for path in entries.iter().map(fs::DirEntry::path) {
        if path.is_dir() && !path.is_symlink() {
            scripts.extend(scripts_in(&path, skipped)?);
        } else if Language::of_path(&path).is_some() {
            scripts.push(path);
        }
    }
    Ok(scripts)
}

/// Does `work` in a new session, and reports its failure while the sources are at hand.
pub fn in_session(config: Config, work: impl FnOnce(&mut Session) -> Status) -> u8 {
    let mut session = Session::new(config);
    session.shows_warnings = terminal::wants_warnings();
    let status = work(&mut session).unwrap_or_else(|failure| terminal::report(&failure, &session.sources));
    session.close().map_or_else(|failure| terminal::report(&failure, &Sources::default()), |()| status)
}

impl LanguageChoice {
    /// The configuration for a program made of `files`.
    pub fn config(&self, files: &[impl AsRef<Path>]) -> Result<Config, Failure> {
        let language = self.lang.map_or_else(|| common_language(files), Ok)?;
        let settings = Settings::from_environment().map_err(Failure::Usage)?;
        Ok(Config::new(language, Options::with_settings(settings)))
    }
}

impl Compilation {
    pub fn config(&self, files: &[impl AsRef<Path>]) -> Result<Config, Failure> {
        Ok(Config { level: self.level, ..self.language.config(files)? })
    }
}

impl Execution {
    pub fn config(&self, files: &[impl AsRef<Path>]) -> Result<Config, Failure> {
        let mut config = Config { executor: self.engine, ..self.compilation.config(files)? };
        let Options { settings, cycle_limit, .. } = &mut config.options;
        settings.heap_limit = self.heap_limit.unwrap_or(settings.heap_limit);
        settings.sandboxed = self.sandbox;
        *cycle_limit = self.max_cycles;
        Ok(config)
    }
}

/// The one language that all of `files` must be in.
fn common_language(files: &[impl AsRef<Path>]) -> Result<Language, Failure> {
    let mut files = files.iter().map(AsRef::as_ref).filter(|path| !is_dash(path));
    let Some(first) = files.next() else { return Ok(Language::default()) };
    let language = language_of(first)?;
    for other in files {
        if language_of(other)? != language {
            let (first, other) = (first.display(), other.display());
            return Err(Failure::Usage(format!("`{first}` and `{other}` are in different languages")));
        }
    }
    Ok(language)
}

/// The language of a script: by its extension, or else by its `#!` line.
fn language_of(path: &Path) -> Result<Language, Failure> {
    if let Some(language) = Language::of_path(path) {
        return Ok(language);
    }
    // A pipe, as from `<(...)`, can be read only once, and is like standard input. What cannot be read
    // at all is better reported as that, by whoever tries.
    let Some(line) = path.is_file().then(|| first_line(path).ok()).flatten() else {
        return Ok(Language::default());
    };
    let path = path.display();
    let Some(command) = line.strip_prefix("#!") else {
        let extensions: Vec<String> = descriptors().map(|(_, it)| format!(".{}", it.extension)).collect();
        let (last, others) = extensions.split_last().expect("there are languages");
        let others = others.join(", ");
        return Err(Failure::Usage(format!(
            "cannot tell the language of `{path}`: end its name in {others} or {last}, or use --lang"
        )));
    };
    let Some(name) = language_option(command) else { return Ok(Language::default()) };
    Language::from_str(name, false).map_err(|_| {
        Failure::Usage(format!("the `#!` line of `{path}` names `{name}`, which is no language"))
    })
}

fn first_line(path: &Path) -> io::Result<String> {
    /// More than any system reads of a `#!` line.
    const MAX_BYTES: u64 = 1024;
    let mut line = Vec::new();
    BufReader::new(File::open(path)?.take(MAX_BYTES)).read_until(b'\n', &mut line)?;
    Ok(String::from_utf8_lossy(&line).trim_start_matches('\u{FEFF}').into())
}

/// The value of `--lang` in a command line.
fn language_option(command: &str) -> Option<&str> {
    let mut words = command.split(|it: char| it.is_whitespace() || it == '=').filter(|word| !word.is_empty());
    words.find(|word| *word == "--lang")?;
    words.next().map(|name| name.trim_matches(['"', '\'']))
}
