//! Everything that can go wrong between source text and a finished run or build.

use std::{fmt, io};

use pintail_backend::CodegenError;
use pintail_frontend::Diagnostic;

#[derive(Debug)]
pub enum Failure {
    /// The request makes no sense.
    Usage(String),
    /// A file, the code generator or an outside tool let us down.
    Tool(String),
    /// The source is wrong. Its spans belong to the session that compiled it.
    Compile(Diagnostic),
    /// The script raised an error, or asked to exit.
    Run(pintail_runtime::Error),
}

impl Failure {
    /// `attempt`, and then the system's reason without its number or a temporary file's name.
    pub fn io(attempt: impl fmt::Display, error: &io::Error) -> Failure {
        let reason = error.to_string();
        Failure::Tool(format!("{attempt}: {}", reason.split(" (os error").next().unwrap_or(&reason)))
    }

    pub fn exit_status(&self) -> u8 {
        match self {
            Failure::Usage(_) => 2,
            Failure::Tool(_) | Failure::Compile(_) => 1,
            Failure::Run(error) => error.exit_status(),
        }
    }
}

/// The message alone; [`crate::report`] adds the position.
impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Failure::Usage(message) | Failure::Tool(message) => message,
            Failure::Compile(diagnostic) => &diagnostic.message,
            Failure::Run(error) => &error.message,
        })
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Failure {
        Failure::Compile(diagnostic)
    }
}

impl From<CodegenError> for Failure {
    fn from(CodegenError(reason): CodegenError) -> Failure {
        Failure::Tool(format!("cannot generate code: {reason}"))
    }
}
