//! The source languages.

use std::path::Path;

use pintail_frontend::{Frontend, Options, cidk, duck, indralink, nibl};
use pintail_runtime::host::Dialect;

/// A source language.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, clap::ValueEnum)]
#[non_exhaustive]
pub enum Language {
    /// duck-lisp (.dl)
    #[default]
    Duck,
    /// duck-lisp with inferred parentheses (.hna)
    Hanabi,
    /// cidk (.al)
    Cidk,
    /// Nibl (.nl)
    Nibl,
    /// Indralink (.il)
    Indralink,
}

impl Language {
    /// The language that a file's extension stands for, in any letter case.
    pub(crate) fn of_path(path: &Path) -> Option<Language> {
        Some(match path.extension()?.to_ascii_lowercase().to_str()? {
            "dl" => Language::Duck,
            "hna" => Language::Hanabi,
            "al" => Language::Cidk,
            "nl" => Language::Nibl,
            "il" => Language::Indralink,
            _ => return None,
        })
    }

    pub(crate) fn is_lisp(self) -> bool {
        matches!(self, Language::Duck | Language::Hanabi)
    }

    pub(crate) fn dialect(self) -> Dialect {
        match self {
            Language::Duck | Language::Hanabi => Dialect::Lisp,
            Language::Cidk => Dialect::Cidk,
            Language::Nibl => Dialect::Nibl,
            Language::Indralink => Dialect::Indralink,
        }
    }

    pub(crate) fn frontend(self, options: Options) -> Box<dyn Frontend> {
        match self {
            Language::Duck => Box::new(duck::Compiler::new(options, false)),
            Language::Hanabi => Box::new(duck::Compiler::new(options, true)),
            Language::Cidk => Box::new(cidk::Compiler::new(options)),
            Language::Nibl => Box::new(nibl::Compiler::new(options)),
            Language::Indralink => Box::new(indralink::Compiler::new(options)),
        }
    }
}
