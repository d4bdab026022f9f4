//! From the scripts and options on a command line to a session.

use std::io::{self, Read};
use std::path::Path;

use pintail_frontend::source::MAX_SOURCE_BYTES;
use pintail_frontend::{FileId, Options, Sources};
use pintail_runtime::Settings;

use super::Status;
use super::arguments::{Compilation, Execution, LanguageChoice};
use crate::language::Language;
use crate::session::{Config, Session};
use crate::{Failure, terminal};

/// Whether a path stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn load(session: &mut Session, path: &Path) -> Result<FileId, Failure> {
    if !is_dash(path) {
        return session.load(path);
    }
    let mut text = Vec::new();
    let read = io::stdin().take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut text);
    read.map_err(|error| Failure::io("cannot read standard input", &error))?;
    session.add("<stdin>", &text)
}

/// Does `work` in a new session, and reports its failure while the sources are at hand.
pub fn in_session(config: Config, work: impl FnOnce(&mut Session) -> Status) -> u8 {
    let mut session = Session::new(config);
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

fn language_of(path: &Path) -> Result<Language, Failure> {
    match Language::of_path(path) {
        Some(language) => Ok(language),
        // What cannot be read is better reported as that, by whoever tries.
        None if path.is_dir() || !path.exists() || is_command(path) => Ok(Language::default()),
        None => Err(Failure::Usage(format!(
            "cannot tell the language of `{}`: end its name in .dl, .hna, .al, .nl or .il, or use --lang",
            path.display()
        ))),
    }
}

/// A script installed as a command has a `#!` line and no extension.
fn is_command(path: &Path) -> bool {
    let mut start = [0; 2];
    path.extension().is_none()
        && path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"#!"
}
