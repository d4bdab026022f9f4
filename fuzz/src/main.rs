//! Pintail's differential fuzzer. `docs/testing.md` says how to run it.
//!
//! A case goes through these modules in turn:
//!
//! | Module | Does |
//! |---|---|
//! | `generate`, `mutate` | Make the case from a seed: a program that should run, or a damaged script |
//! | `campaign` | Hands cases to workers, and counts how they end |
//! | `worker` | Judges each case in a child process, so that a crash or a hang is seen |
//! | `judge` | Compares the interpreter with a `model`, the JIT (`engines`) and an `executable` |
//! | `batch` | In place of those two, compares the interpreter with the C back end on many cases at once |
//! | `formatting` | For `judge`, checks that formatting the case settles and keeps its meaning |
//! | `editor` | For `judge`, puts the case through `pintail check` and the language server |
//! | `shrink` | Cuts a case that fails down to what the failure needs |
//!
//! `json` stands apart: it compares two built-ins with `serde_json`, in this process.

mod batch;
mod campaign;
mod case;
mod dice;
mod editor;
mod engines;
mod executable;
mod firmware;
mod formatting;
mod generate;
mod json;
mod judge;
mod model;
mod mutate;
mod shrink;
mod worker;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, Parser, ValueEnum};
use pintail::Language;

use campaign::{Campaign, Tally};
use case::{Case, Conditions, extension, language_name};
use mutate::{Damage, Mutator};
use worker::Worker;

/// Roughly how many constructs a generated program has, unless `--size` says otherwise.
const USUAL_SIZE: usize = 6;

/// Looks for scripts that crash Pintail or on which its engines disagree
#[derive(Parser)]
enum Command {
    /// Compare the engines on generated programs
    Programs(Programs),
    /// Compare the C back end with the interpreter, on many programs in each executable
    Batches(Batches),
    /// Feed the readers arbitrary bytes and damaged scripts
    Readers(Readers),
    /// Compare the JSON parser and writer with `serde_json`
    Json(json::Comparison),
    /// Judge one file
    Replay(Replay),
    /// Print the program of a seed
    Show {
        language: Language,
        seed: u64,
        #[arg(long, default_value_t = USUAL_SIZE)]
        size: usize,
    },
    #[command(hide = true)]
    Worker,
}

#[derive(Args)]
struct Programs {
    #[arg(default_values = ["duck", "cidk", "nibl", "indralink"])]
    languages: Vec<Language>,
    /// How many programs of each language
    #[arg(long, default_value_t = 1000)]
    count: u64,
    /// Roughly how many constructs a program has
    #[arg(long, default_value_t = USUAL_SIZE)]
    size: usize,
    /// Also build an executable for every seed that is a multiple of this, where the program allows
    #[arg(long)]
    exe_every: Option<u64>,
    /// The same for ARM
    #[arg(long)]
    arm_every: Option<u64>,
    /// The same through the C back end
    #[arg(long)]
    c_every: Option<u64>,
    /// The same for 32-bit ARM
    #[arg(long)]
    armv7_every: Option<u64>,
    /// The same for WebAssembly
    #[arg(long)]
    wasm_every: Option<u64>,
    /// The same for the three Cortex-M targets, one for each program
    #[arg(long)]
    cortex_m_every: Option<u64>,
    #[command(flatten)]
    campaign: Campaign,
}

#[derive(Args)]
struct Batches {
    #[arg(default_values = ["duck", "cidk", "nibl", "indralink"])]
    languages: Vec<Language>,
    /// How many programs of each language
    #[arg(long, default_value_t = 1000)]
    count: u64,
    /// Roughly how many constructs a program has
    #[arg(long, default_value_t = USUAL_SIZE)]
    size: usize,
    /// How many programs share an executable
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..))]
    batch: u64,
    /// The C compiler, with any options of its own
    #[arg(long, default_value = "cc")]
    cc: String,
    #[command(flatten)]
    campaign: Campaign,
}

#[derive(Args)]
struct Readers {
    #[arg(default_values = ["duck", "hanabi", "cidk", "nibl", "indralink"])]
    languages: Vec<Language>,
    /// Processor time for each language
    #[arg(long, default_value_t = 60)]
    seconds: u64,
    /// Stop sooner, after this many inputs
    #[arg(long)]
    count: Option<u64>,
    #[command(flatten)]
    damage: Damage,
    #[command(flatten)]
    campaign: Campaign,
}

#[derive(Args)]
struct Replay {
    file: PathBuf,
    /// Print a smaller script that fails in the same way
    #[arg(long)]
    shrink: bool,
    #[command(flatten)]
    conditions: Conditions,
}

fn main() -> io::Result<ExitCode> {
    if std::env::args_os().next().is_some_and(|name| name == executable::PINTAIL) {
        return Ok(pintail::cli::main());
    }
    let is_clean = match Command::parse() {
        Command::Programs(command) => tabulate(&command.languages, |language| Ok(command.run(language)))?,
        Command::Batches(command) => tabulate(&command.languages, |language| command.run(language))?,
        Command::Readers(command) => tabulate(&command.languages, |language| command.run(language))?,
        Command::Json(command) => command.run()?,
        Command::Replay(command) => command.run()?,
        Command::Show { language, seed, size } => {
            let case = generate::case(language, seed, size);
            eprintln!("conditions:{}", case.conditions);
            io::stdout().write_all(&case.text).map(|()| true)?
        }
        Command::Worker => worker::serve().map(|()| true)?,
    };
    Ok(if is_clean { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Prints a row for each language, and says whether nothing was found.
fn tabulate(languages: &[Language], run: impl Fn(Language) -> io::Result<Tally>) -> io::Result<bool> {
    println!("{:10}{}", "", Tally::HEADING);
    let mut is_clean = true;
    for &language in languages {
        let tally = run(language)?;
        println!("{:10}{tally}", language_name(language));
        is_clean &= tally.findings == 0;
    }
    Ok(is_clean)
}

impl Programs {
    fn run(&self, language: Language) -> Tally {
        let make = |seed: u64| {
            let mut case = generate::case(language, seed, self.size);
            let can_build = case.can_be_built();
            let is_due =
                |every: Option<u64>| can_build && every.is_some_and(|every| seed.is_multiple_of(every));
            case.conditions.exe = is_due(self.exe_every);
            case.conditions.c = is_due(self.c_every);
            // The others have no shared C library to call.
            if !case.conditions.calls_c {
                case.conditions.arm = is_due(self.arm_every);
                case.conditions.armv7 = is_due(self.armv7_every);
                case.conditions.wasm = is_due(self.wasm_every);
                case.conditions.cortex_m = is_due(self.cortex_m_every);
            }
            case
        };
        self.campaign.run(make, |_, begun| begun >= self.count)
    }
}

impl Batches {
    fn run(&self, language: Language) -> io::Result<Tally> {
        let make = |seed: u64| generate::case(language, seed, self.size);
        self.campaign.run_batches(make, (self.count, self.batch), &self.cc)
    }
}

impl Readers {
    fn run(&self, language: Language) -> io::Result<Tally> {
        let mutator = Mutator::new(language, &self.damage)?;
        let is_enough = |tally: &Tally, begun| {
            tally.time >= Duration::from_secs(self.seconds) || self.count.is_some_and(|count| begun >= count)
        };
        Ok(self.campaign.run(|seed| mutator.case(seed), is_enough))
    }
}

impl Replay {
    /// Judges the file, and says whether nothing was found.
    fn run(&self) -> io::Result<bool> {
        let mut languages = Language::value_variants().iter().copied();
        let language =
            languages.find(|it| self.file.extension().is_some_and(|found| found == extension(*it)));
        let language = language.ok_or_else(|| io::Error::other("the file's extension names no language"))?;
        let case = Case { language, conditions: self.conditions, text: std::fs::read(&self.file)? };
        let mut worker = Worker::default();
        let mut finding = match worker.judge(&case) {
            Ok(agreement) => {
                println!("nothing disagrees: {:?}", agreement.outcome);
                return Ok(true);
            }
            Err(finding) => finding,
        };
        if self.shrink {
            let smaller;
            (smaller, finding) = campaign::minimise(&mut worker, case, finding);
            println!("{}", String::from_utf8_lossy(&smaller.text));
        }
        println!("{}\n{}", finding.title, finding.detail);
        Ok(false)
    }
}
