//! The command line, as `clap` reads it. The doc comments here are the help.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use pintail_midend::optimiser::Level;

use crate::language::Language;
use crate::session::Executor;
use crate::toolchain::{Backend, Target};

/// An optimising native compiler for duck-lisp, cidk, Nibl and Indralink
#[derive(Parser)]
#[command(name = "pintail", version, args_conflicts_with_subcommands = true)]
#[command(override_usage = "pintail <COMMAND> ...\n       pintail [OPTIONS] [FILE | - | -e CODE] [ARGS]...")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub shorthand: Shorthand,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile scripts in memory and run them
    Run(Run),
    /// Compile a script to an executable
    Build(Build),
    /// Report the errors and warnings in scripts without running them
    Check(Check),
    /// Indent duck-lisp source
    Fmt(Fmt),
    /// Run test scripts and sum up the results
    Test(Test),
    /// Run what you type, entry by entry; also `pintail` alone
    Repl(Repl),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    Lsp {
        /// Has no effect; some editors always pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// List the targets, and what each still needs
    Targets,
    /// Print a completion script for a shell
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
}

/// `pintail FILE ARGS`, as a `#!` line calls it.
#[derive(Args)]
pub struct Shorthand {
    /// A script to run, and its arguments
    #[arg(value_name = "FILE [ARGS]", trailing_var_arg = true, value_hint = ValueHint::FilePath)]
    pub words: Vec<OsString>,
    /// Run this code instead of a file
    #[arg(short = 'e', value_name = "CODE", allow_hyphen_values = true)]
    pub code: Option<OsString>,
    #[command(flatten)]
    pub execution: Execution,
}

#[derive(Args)]
pub struct Run {
    /// Scripts in one language, run in order as one program; - is standard input
    #[arg(value_name = "FILE", required_unless_present = "code")]
    pub files: Vec<PathBuf>,
    /// Run this code instead of a file
    #[arg(short = 'e', value_name = "CODE", conflicts_with = "files", allow_hyphen_values = true)]
    pub code: Option<OsString>,
    #[command(flatten)]
    pub execution: Execution,
    /// Arguments for the script
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

#[derive(Args)]
pub struct Test {
    /// Scripts, or folders to search for them
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub execution: Execution,
}

#[derive(Args)]
pub struct Repl {
    /// Scripts to run first, whose definitions stay
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Start duck-lisp as a plain script, not as a module with the standard library
    #[arg(long)]
    pub bare: bool,
    #[command(flatten)]
    pub execution: Execution,
}

#[derive(Args)]
pub struct Check {
    /// Scripts, each a program of its own; - is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub language: LanguageChoice,
}

#[derive(Args)]
pub struct Fmt {
    /// Files to rewrite, or folders to search for them; - formats standard input to standard output
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    /// Change nothing, but list the files that would change, and fail if there are any
    #[arg(long)]
    pub check: bool,
    #[command(flatten)]
    pub language: LanguageChoice,
}

#[derive(Args)]
pub struct Build {
    /// The script; - is standard input
    pub file: PathBuf,
    /// Where to write [default: the script's name without its extension; standard output for text]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub compilation: Compilation,
    /// The machine to compile for; see `pintail targets`
    #[arg(long, value_name = "TRIPLE", default_value_t = Target::HOST)]
    pub target: Target,
    /// What generates the code; c needs the target's C compiler [default: cranelift, if it has the target]
    #[arg(long, value_parser = backend_parser())]
    pub backend: Option<Backend>,
    /// Which processors must be able to run the result
    #[arg(long, value_enum, default_value_t)]
    pub cpu: Cpu,
    /// When a C compiler links, include the C library; other executables are static anyway
    #[arg(long = "static")]
    pub statically: bool,
    /// Leave symbols and line tables out of the executable
    #[arg(long)]
    pub strip: bool,
    /// Link with this C compiler, and any arguments, in place of the built-in linker; it also compiles
    /// for --backend c
    #[arg(long, value_name = "CMD")]
    pub linker: Option<String>,
    /// What to make
    #[arg(long, value_enum, default_value_t)]
    pub emit: Emit,
    /// With --emit hla: stop after this pass of the optimiser, such as inline, or inline:2 for its second
    /// run
    #[arg(long, value_name = "PASS")]
    pub after: Option<String>,
    /// With --emit lib: a function that the host will define, which the compiler must know of
    #[arg(long = "host", value_name = "NAME")]
    pub host_functions: Vec<String>,
    /// With --emit lib: count cycles, so that the host can set a budget
    #[arg(long)]
    pub count_cycles: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Default, ValueEnum)]
pub enum Cpu {
    /// Any of the target's architecture
    #[default]
    Generic,
    /// Only those with all the instructions of this one
    Native,
}

#[derive(Clone, Copy, PartialEq, Eq, Default, ValueEnum)]
pub enum Emit {
    /// An executable
    #[default]
    Exe,
    /// The program's object file, without the runtime
    Obj,
    /// A static library for a C host, and its header
    Lib,
    /// duck-lisp source, with all its parentheses
    Ast,
    /// Pintail's intermediate language, after optimisation
    Hla,
    /// Cranelift's intermediate language
    Clif,
    /// What the C back end gives the C compiler
    C,
    /// Assembly
    Asm,
}

#[derive(Args)]
pub struct LanguageChoice {
    /// The language [default: by the extension; duck where there is no file]
    #[arg(long, value_name = "LANGUAGE")]
    pub lang: Option<Language>,
}

#[derive(Args)]
pub struct Compilation {
    #[command(flatten)]
    pub language: LanguageChoice,
    /// How much to optimise
    #[arg(short = 'O', default_value = "2", value_parser = level_parser(), overrides_with = "level")]
    pub level: Level,
}

#[derive(Args)]
pub struct Execution {
    #[command(flatten)]
    pub compilation: Compilation,
    /// What runs the program
    #[arg(long, value_enum, default_value_t)]
    pub engine: Executor,
    /// The most live data, such as 256M [default: $PINTAIL_HEAP_LIMIT, or a quarter of memory]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub heap_limit: Option<usize>,
    /// Stop after this many calls and rounds of loops
    #[arg(long, value_name = "COUNT")]
    pub max_cycles: Option<u64>,
    /// Deny the script files, standard input, the environment and plugins
    #[arg(long)]
    pub sandbox: bool,
}

fn level_parser() -> impl TypedValueParser<Value = Level> {
    PossibleValuesParser::new(["0", "2"]).map(|level| if level == "0" { Level::None } else { Level::Full })
}

fn backend_parser() -> impl TypedValueParser<Value = Backend> {
    let names = PossibleValuesParser::new(["cranelift", "c"]);
    names.map(|name| if name == "c" { Backend::C } else { Backend::Cranelift })
}

fn parse_size(text: &str) -> Result<usize, &'static str> {
    pintail_runtime::settings::parse_size(text.as_bytes()).ok_or("expected a size such as 256M")
}
