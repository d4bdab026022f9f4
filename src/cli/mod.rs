//! The `pintail` command: a thin client of a session.

mod arguments;
mod build;
mod format;
mod generate;
mod library;
mod output;
mod process;
mod progress;
mod run;
mod script;
mod targets;
mod test;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use pintail_frontend::Sources;
use pintail_frontend::language::Descriptor;

use crate::language::descriptors;
use crate::{Failure, repl, terminal};
use arguments::{Arguments, Command, Repl};

/// The exit status of a command, or a failure that has not been reported and points at no source.
type Status = Result<u8, Failure>;

/// Serves an editor in these languages, and gives the exit status. The caller supplies it, so that a host which uses
/// this library does not link it.
pub type LanguageServer = fn(&[&'static Descriptor]) -> io::Result<u8>;

/// The command without `pintail lsp`, for the fuzzer.
pub fn main() -> ExitCode {
    main_with(|_| Err(io::ErrorKind::Unsupported.into()))
}

pub fn main_with(language_server: LanguageServer) -> ExitCode {
    process::own_up_to_panics();
    pintail_runtime::platform::ignore_write_signals();
    pintail_runtime::termination::handle_signals();
    let status = match Arguments::try_parse() {
        Ok(arguments) => dispatch(arguments, language_server),
        Err(error) => terminal::show_usage(&error),
    };
    ExitCode::from(status.unwrap_or_else(|failure| terminal::report(&failure, &Sources::default())))
}

fn dispatch(arguments: Arguments, language_server: LanguageServer) -> Status {
    match arguments.command {
        None if arguments.shorthand.words.is_empty() && arguments.shorthand.code.is_none() => {
            start_repl(&Repl { files: Vec::new(), bare: false, execution: arguments.shorthand.execution })
        }
        None => run::run(run::expand(arguments.shorthand)?),
        Some(Command::Run(command)) => run::run(command),
        Some(Command::Build(command)) => build::build(&command),
        Some(Command::Check(command)) => run::check(&command),
        Some(Command::Fmt(command)) => format::format(&command),
        Some(Command::Test(command)) => test::test(&command),
        Some(Command::Repl(command)) => start_repl(&command),
        Some(Command::Lsp { stdio: _ }) => {
            process::outlive_panics();
            let languages: Vec<_> = descriptors().map(|(_, descriptor)| descriptor).collect();
            language_server(&languages).map_err(|error| Failure::io("cannot serve the editor", &error))
        }
        Some(Command::Targets) => terminal::print(targets::describe().as_bytes()).map(|()| 0),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "pintail", &mut script);
            terminal::print(&script).map(|()| 0)
        }
    }
}

fn start_repl(command: &Repl) -> Status {
    repl::run(command.execution.config(&command.files)?, &command.files, command.bare)
}
