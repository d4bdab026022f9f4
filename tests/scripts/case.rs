//! A script and what it must do.
//!
//! On disk, a case is a script `NAME.EXT` and, beside it, any of:
//!
//! - `NAME.out`: its exact standard output, with what is printed at compile time first; empty if absent
//! - `NAME.err`: its exact standard error, if it succeeds
//! - `NAME.fail`: it must exit with 1, and each line of this file must occur in its standard error.
//!   One line must hold `error: ` and the message. An empty file stands for an empty standard error
//! - `NAME.in`: its standard input
//!
//! Files and folders whose names start with `_` are support files. A case runs in a copy of its folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use libtest_mimic::Completion;
use pintail::internals::descriptors;

use crate::mode::Mode;
use crate::support::{Folder, ROOT, Ran, entries, files_below};

pub struct Case {
    pub name: String,
    /// The name of the script's file.
    script: String,
    source: Source,
    input: Vec<u8>,
    expected: Expected,
    /// What the interpreter did, which every other mode must match.
    reference: OnceLock<Ran>,
}

enum Source {
    Folder(PathBuf),
    Text(String),
}

pub enum Expected {
    Success {
        stdout: Option<Vec<u8>>,
        stderr: Option<Vec<u8>>,
    },
    Failure {
        stdout: Vec<u8>,
        needles: Vec<u8>,
    },
    /// Standard output and then standard error, of a script that may end in an error.
    Transcript(String),
}

/// The cases below a folder of the project. A folder with a makefile tests itself.
pub fn below(folder: impl AsRef<Path>) -> Vec<Case> {
    let is_script = |path: &Path| {
        path.extension()
            .is_some_and(|it| descriptors().any(|(_, language)| it.eq_ignore_ascii_case(language.extension)))
    };
    let mut cases = Vec::new();
    for path in entries(&Path::new(ROOT).join(folder)) {
        if file_name(&path).starts_with('_') || path.join("Makefile").exists() {
            continue;
        } else if path.is_dir() {
            cases.extend(below(&path));
        } else if is_script(&path) {
            cases.push(Case::from_file(&path));
        }
    }
    cases
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap().display().to_string()
}

impl Case {
    fn from_file(path: &Path) -> Case {
        let beside = |extension| fs::read(path.with_extension(extension)).ok();
        let stdout = beside("out").unwrap_or_default();
        Case {
            name: path.strip_prefix(ROOT).unwrap().display().to_string(),
            script: file_name(path),
            source: Source::Folder(path.parent().unwrap().into()),
            input: beside("in").unwrap_or_default(),
            expected: match beside("fail") {
                Some(needles) => Expected::Failure { stdout, needles },
                None => Expected::Success { stdout: Some(stdout), stderr: beside("err") },
            },
            reference: OnceLock::new(),
        }
    }

    pub fn from_text(name: String, script: String, text: String, expected: Expected) -> Case {
        Case {
            name,
            script,
            source: Source::Text(text),
            input: Vec::new(),
            expected,
            reference: OnceLock::new(),
        }
    }

    pub fn check(&self, mode: Mode) -> Result<Completion, String> {
        let reference = self.reference.get_or_init(|| self.run(Mode::Interpreter));
        if mode == Mode::Interpreter {
            return self.expected.check(reference).map(|()| Completion::Completed);
        }
        let ran = self.run(mode);
        if let Some(reason) = beyond_a_device(&ran, reference).filter(|_| mode.is_device()) {
            return Ok(Completion::ignored_with(reason));
        }
        if mode == Mode::Wasm && ran.has_overflowed() && !reference.has_overflowed() {
            return Ok(Completion::ignored_with("it needs more stack than WebAssembly has"));
        }
        if mode == Mode::Wasm && ran.err().contains("which the target wasm32") {
            return Ok(Completion::ignored_with("it needs what WebAssembly lacks"));
        }
        self.expected.check(&ran)?;
        if ran.status != reference.status {
            return Err(format!("{}, but the interpreter had {}", ran.status, reference.status));
        }
        compare("standard error, against the interpreter's,", &reference.stderr, &ran.stderr)?;
        Ok(Completion::Completed)
    }

    fn run(&self, mode: Mode) -> Ran {
        let folder = Folder::with(&[]);
        match &self.source {
            Source::Text(text) => folder.write(&self.script, text),
            Source::Folder(original) => {
                for file in files_below(original) {
                    folder.write(file.strip_prefix(original).unwrap(), fs::read(&file).unwrap());
                }
            }
        }
        mode.run(&folder, &self.script, &self.input)
    }
}

/// Why firmware cannot be held to what the interpreter did, if it cannot.
fn beyond_a_device(ran: &Ran, reference: &Ran) -> Option<&'static str> {
    const OUT_OF_ROOM: i32 = 3;
    let says = |words| ran.err().contains(words);
    if ran.status.code() == Some(OUT_OF_ROOM) {
        Some("it does not fit the device")
    } else if says("this device has no") || says("which the target thumb") || says("reference to `_sbrk") {
        Some("it needs a system")
    } else {
        (!reference.status.success() && reference.stderr.is_empty()).then_some("a library has no exit status")
    }
}

impl Expected {
    fn check(&self, ran: &Ran) -> Result<(), String> {
        let status_in = |allowed: &[i32]| match ran.status.code() {
            Some(code) if allowed.contains(&code) => Ok(()),
            _ => Err(format!("unexpected {}; standard error:\n{}", ran.status, ran.err())),
        };
        match self {
            Expected::Success { stdout, stderr } => {
                status_in(&[0])?;
                stdout.iter().try_for_each(|wanted| compare("standard output", wanted, &ran.stdout))?;
                stderr.iter().try_for_each(|wanted| compare("standard error", wanted, &ran.stderr))
            }
            Expected::Failure { stdout, needles } => {
                status_in(&[1])?;
                compare("standard output", stdout, &ran.stdout)?;
                check_messages(&String::from_utf8_lossy(needles), &ran.err())
            }
            Expected::Transcript(wanted) => {
                status_in(&[0, 1])?;
                let mut transcript = [&ran.stdout[..], &ran.stderr].concat();
                // A fenced block cannot show that its last line is unfinished.
                transcript.extend(transcript.last().is_some_and(|last| *last != b'\n').then_some(b'\n'));
                compare("the output", wanted.as_bytes(), &transcript)
            }
        }
    }
}

/// Holds standard error to the text of a `.fail` file.
///
/// A position, or a word that the script has too, is found whatever the message says, since a compile
/// error shows its source line. So a file is refused unless it has a message behind `error: `.
pub fn check_messages(needles: &str, stderr: &str) -> Result<(), String> {
    if needles.is_empty() {
        return compare("standard error", b"", stderr.as_bytes());
    }
    let pins_message =
        |line: &str| line.split_once("error: ").is_some_and(|(_, rest)| !rest.trim().is_empty());
    if !needles.lines().any(pins_message) {
        return Err(format!("the `.fail` file needs the line with `error: ` from this:\n{stderr}"));
    }
    match needles.lines().find(|needle| !stderr.contains(needle)) {
        Some(needle) => Err(format!("standard error lacks `{needle}`:\n{stderr}")),
        None => Ok(()),
    }
}

fn compare(what: &str, wanted: &[u8], got: &[u8]) -> Result<(), String> {
    let lines = |text: &[u8]| {
        let lines =
            text.split_inclusive(|byte| *byte == b'\n').map(|line| format!("\"{}\"", line.escape_ascii()));
        lines.chain(["the end".into()]).collect::<Vec<_>>()
    };
    match lines(wanted).iter().zip(&lines(got)).zip(1..).find(|((wanted, got), _)| wanted != got) {
        Some(((wanted, got), line)) => {
            Err(format!("{what} differs at line {line}:\nwanted {wanted}\n   got {got}"))
        }
        None => Ok(()),
    }
}
