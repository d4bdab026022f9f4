//! A script with the way to run it, and what one engine made of it.

use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use clap::ValueEnum;
use pintail::Language;
use pintail::internals::descriptors;

/// Separates the entries of a session in the text of a case.
pub const ENTRY_BREAK: &str = "\n\x0c\n";

/// Comes before the name of each file that a case imports. Their texts follow that of the script.
pub const FILE_MARK: &str = ";;;; file ";

/// How a script is run.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Conditions {
    /// Run it in an open session, as entries separated by lines that hold a form feed
    #[arg(long)]
    pub session: bool,
    /// Make a file of what follows each line `;;;; file NAME`, and compile outside the sandbox
    #[arg(long)]
    pub files: bool,
    /// Run it outside the sandbox, so that it can call C
    #[arg(long)]
    pub calls_c: bool,
    /// Count cycles, and stop after this many
    #[arg(long)]
    pub cycles: Option<u64>,
    /// Put the JIT under GC stress at -O0 rather than at -O2
    #[arg(long)]
    pub stress_unoptimised: bool,
    /// Only compile and interpret it
    #[arg(long)]
    pub interpret_only: bool,
    /// Also build it for this machine
    #[arg(long)]
    pub exe: bool,
    /// Also build it for ARM, and run it in QEMU
    #[arg(long)]
    pub arm: bool,
    /// Also build it through C, and run it under GC stress
    #[arg(long)]
    pub c: bool,
    /// The same for 32-bit ARM, in QEMU
    #[arg(long)]
    pub armv7: bool,
    /// The same for WebAssembly, in Node
    #[arg(long)]
    pub wasm: bool,
    /// Also build it into firmware for a Cortex-M, and run that in QEMU
    #[arg(long)]
    pub cortex_m: bool,
}

/// One test: a script, and how to run it.
#[derive(Clone)]
pub struct Case {
    pub language: Language,
    pub conditions: Conditions,
    pub text: Vec<u8>,
}

impl Case {
    /// The texts to compile and run, one after another. There is just one unless the case is a session.
    pub fn entries(&self) -> Vec<&[u8]> {
        let script = self.sections()[0];
        match self.conditions.session {
            true => script.split(|byte| *byte == b'\x0c').collect(),
            false => vec![script],
        }
    }

    /// The script, and then each further file with its name on its first line.
    fn sections(&self) -> Vec<&[u8]> {
        match str::from_utf8(&self.text) {
            Ok(text) if self.conditions.files => text.split(FILE_MARK).map(str::as_bytes).collect(),
            _ => vec![&self.text],
        }
    }

    /// Writes an entry and the files that it may import to `folder`, and gives the entry's path.
    pub fn save(&self, entry: &[u8], folder: &Path) -> io::Result<PathBuf> {
        for section in &self.sections()[1..] {
            let section = String::from_utf8_lossy(section);
            // Shrinking may have damaged the name.
            if let Some((stem, text)) = section.split_once(".dl\n")
                && stem.len() < 10
                && stem.bytes().all(|byte| byte.is_ascii_alphanumeric())
            {
                fs::write(folder.join(format!("{stem}.dl")), text)?;
            }
        }
        let path = folder.join(self.file_name());
        fs::write(&path, entry)?;
        Ok(path)
    }

    /// An executable has no session and no limit on cycles.
    pub fn can_be_built(&self) -> bool {
        !self.conditions.session && self.conditions.cycles.is_none()
    }

    pub fn file_name(&self) -> String {
        format!("case.{}", extension(self.language))
    }
}

pub fn extension(language: Language) -> &'static str {
    descriptors().find(|(it, _)| *it == language).expect("every language is listed").1.extension
}

pub fn language_name(language: Language) -> String {
    language.to_possible_value().expect("no language is hidden").get_name().into()
}

/// As command-line flags, each after a space.
impl fmt::Display for Conditions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Conditions {
            session,
            files,
            calls_c,
            cycles,
            stress_unoptimised,
            interpret_only,
            exe,
            arm,
            c,
            armv7,
            wasm,
            cortex_m,
        } = *self;
        cycles.map_or(Ok(()), |cycles| write!(f, " --cycles {cycles}"))?;
        let flags = [
            (session, "session"),
            (files, "files"),
            (calls_c, "calls-c"),
            (stress_unoptimised, "stress-unoptimised"),
            (interpret_only, "interpret-only"),
            (exe, "exe"),
            (arm, "arm"),
            (c, "c"),
            (armv7, "armv7"),
            (wasm, "wasm"),
            (cortex_m, "cortex-m"),
        ];
        flags.iter().filter(|(is_set, _)| *is_set).try_for_each(|(_, name)| write!(f, " --{name}"))
    }
}

/// All that can be seen of one entry's run.
#[derive(Clone, PartialEq, Default)]
pub struct Report {
    /// Both streams, in the order written.
    pub output: Vec<u8>,
    pub ending: Ending,
    pub status: u8,
    /// The data stack that an entry of a session leaves.
    pub stack: Option<String>,
    pub cycles: Option<u64>,
}

/// How an entry's run ended.
#[derive(Clone, PartialEq, Default, Debug)]
pub enum Ending {
    #[default]
    Finished,
    /// It did not compile. Holds the diagnostic as it is drawn.
    Rejected(String),
    Failed(pintail_runtime::Error),
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", String::from_utf8_lossy(&self.output))?;
        match &self.ending {
            Ending::Finished => {}
            Ending::Rejected(diagnostic) => writeln!(f, "{diagnostic}")?,
            Ending::Failed(error) => writeln!(f, "{error}")?,
        }
        self.stack.iter().try_for_each(|stack| writeln!(f, "stack {stack}"))?;
        self.cycles.iter().try_for_each(|cycles| writeln!(f, "cycles {cycles}"))?;
        writeln!(f, "status {}", self.status)
    }
}
