//! Standard output and standard error. Unlike `println!`, nothing here panics if they are closed or full.

use std::io::{self, IsTerminal, Write};

use pintail_frontend::{Diagnostic, Sources};

use crate::Failure;
use crate::report::{Style, draw_diagnostic, draw_failure};

pub fn style(stream: &impl IsTerminal) -> Style {
    if pintail_runtime::platform::wants_colour(stream.is_terminal()) { Style::Coloured } else { Style::Plain }
}

pub fn print(bytes: &[u8]) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    forgive_closed_pipe(out.write_all(bytes).and_then(|()| out.flush()))
}

/// A reader such as `head` has all that it wants, which is no error.
fn forgive_closed_pipe(written: io::Result<()>) -> Result<(), Failure> {
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::io("cannot write the output", &error))
        }
        _ => Ok(()),
    }
}

/// Writes to standard error. If that fails there is nowhere left to say so.
pub fn tell(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Whether warnings should be shown unasked. They are for a person, and a pipe or a log has its own expectations.
pub fn wants_warnings() -> bool {
    io::stderr().is_terminal()
}

pub fn warn(warning: &Diagnostic, sources: &Sources) {
    tell(&draw_diagnostic(warning, sources, style(&io::stderr())));
}

/// Shows a failure and gives its exit status.
pub fn report(failure: &Failure, sources: &Sources) -> u8 {
    tell(&draw_failure(failure, sources, style(&io::stderr())));
    failure.exit_status()
}

/// Shows the help, the version, or what is wrong with the command line.
pub fn show_usage(error: &clap::Error) -> Result<u8, Failure> {
    let written = error.print();
    if error.use_stderr() { Ok(2) } else { forgive_closed_pipe(written).map(|()| 0) }
}
