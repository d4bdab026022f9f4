//! What a front end knows of the target, so that it can refuse what could never work there.

use alloc::format;

use crate::{Diagnostic, Span};

/// Something that a system provides, and that a target may lack.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Facility {
    /// Files and folders that have paths.
    Files,
    /// Starting other programs.
    Programs,
    /// Telling the time, and waiting.
    Clock,
    /// Loading shared libraries.
    Libraries,
    /// Making C functions at run time.
    Callbacks,
    /// The engines of regular expressions, which are large and need atomic instructions.
    Regex,
}

impl Facility {
    pub const ALL: &[Facility] = &[
        Facility::Files,
        Facility::Programs,
        Facility::Clock,
        Facility::Libraries,
        Facility::Callbacks,
        Facility::Regex,
    ];

    /// What the description of a target calls it.
    pub fn name(self) -> &'static str {
        match self {
            Facility::Files => "files",
            Facility::Programs => "programs",
            Facility::Clock => "clock",
            Facility::Libraries => "libraries",
            Facility::Callbacks => "callbacks",
            Facility::Regex => "regex",
        }
    }

    fn description(self) -> &'static str {
        match self {
            Facility::Files => "a file system",
            Facility::Programs => "a way to start programs",
            Facility::Clock => "a clock",
            Facility::Libraries => "shared libraries",
            Facility::Callbacks => "a way to make functions at run time",
            Facility::Regex => "an engine for regular expressions",
        }
    }
}

/// The system that a program will run on. The default is the compiler's own, which lacks nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct TargetSystem {
    pub triple: &'static str,
    /// The [names](Facility::name) of the facilities that it does not have.
    pub lacks: &'static [&'static str],
}

impl TargetSystem {
    /// Refuses the use of `name` at `span`, if the system lacks the facility that it needs.
    pub fn require(&self, facility: Facility, name: &str, span: Span) -> Result<(), Diagnostic> {
        if !self.lacks.contains(&facility.name()) {
            return Ok(());
        }
        let (needed, triple) = (facility.description(), self.triple);
        Err(Diagnostic::error(span, format!("`{name}` needs {needed}, which the target {triple} lacks")))
    }
}
