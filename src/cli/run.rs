//! `pintail run`, its shorthand, and `pintail check`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::CommandFactory;
use pintail_frontend::Diagnostic;
use pintail_frontend::language::analysis::Findings;

use super::Status;
use super::arguments::{Arguments, Check, Run, Shorthand};
use super::script::{in_session, is_dash, load};
use crate::{Failure, terminal};

pub fn run(command: Run) -> Status {
    Ok(in_session(command.execution.config(&command.files)?, |session| {
        let files = match &command.code {
            Some(code) => vec![session.add("<code>", code.as_encoded_bytes())?],
            None => command.files.iter().map(|path| load(session, path)).collect::<Result<_, _>>()?,
        };
        session.context.arguments = command.arguments.into_iter().map(OsString::into_encoded_bytes).collect();
        let program = session.compile(&files)?;
        session.run(program)?;
        Ok(session.context.exit_status)
    }))
}

/// The `run` command that `pintail FILE ARGS` stands for.
pub fn expand(Shorthand { mut words, code, execution }: Shorthand) -> Result<Run, Failure> {
    let mut files = Vec::new();
    if code.is_none() && !words.is_empty() {
        let file = PathBuf::from(words.remove(0));
        let name = file.to_string_lossy();
        if !name.contains(['.', '/']) && !is_dash(&file) && !file.exists() {
            return Err(unknown_command(&name));
        }
        files.push(file);
    }
    Ok(Run { files, code, execution, arguments: words })
}

fn unknown_command(name: &str) -> Failure {
    let command = Arguments::command();
    let known = command.get_subcommands().map(|command| command.get_name().as_bytes());
    let hints = &Diagnostic::error(None, "").suggest(name.as_bytes(), known).hints;
    let hint = hints.first().map_or("see `pintail --help`", String::as_str);
    Failure::Usage(format!("`{name}` is neither a command nor a file; {hint}"))
}

pub fn check(command: &Check) -> Status {
    let mut worst = 0;
    for path in &command.files {
        let status = in_session(command.language.config(&[path])?, |session| {
            let file = load(session, path)?;
            let Findings { errors, warnings } = session.check(file)?;
            for warning in &warnings {
                terminal::warn(warning, &session.sources);
            }
            let report = |error| terminal::report(&Failure::Compile(error), &session.sources);
            Ok(errors.into_iter().map(report).max().unwrap_or(0))
        });
        worst = worst.max(status);
    }
    Ok(worst)
}
