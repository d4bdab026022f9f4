//! What each language's REPL shows around an entry.

use pintail_frontend::nibl;
use pintail_runtime::builtins::cidk::format::show_stack;
use pintail_runtime::builtins::duck::print::print_quoted;
use pintail_runtime::output::Stream;
use pintail_runtime::{Context, Outcome, Value};

use crate::language::Language;

/// A cidk value that shares its parts can be far longer to show than memory is large.
const MAX_VALUE_BYTES: usize = 16 << 20;

pub fn banner(language: Language) -> String {
    let (name, advice) = match language {
        Language::Duck => ("duck-lisp", ""),
        Language::Hanabi => ("duck-lisp with inferred parentheses", ""),
        Language::Cidk => ("cidk", "An empty line runs the lines before it. "),
        Language::Nibl => ("Nibl", "An empty line runs the lines before it. "),
        Language::Indralink => ("Indralink", ""),
    };
    format!("Pintail {}, {name}. {advice}Type :help for help.\n\n", env!("CARGO_PKG_VERSION"))
}

pub fn prompt(language: Language, starts_entry: bool) -> &'static str {
    match language {
        Language::Duck if starts_entry => "duck> ",
        Language::Duck => "  ... ",
        Language::Hanabi if starts_entry => "hanabi> ",
        Language::Hanabi => "    ... ",
        Language::Cidk | Language::Nibl => "  ",
        Language::Indralink => "ℑℓ> ",
    }
}

/// What follows an entry's own output. After an error there is no `value`.
pub fn show_result(cx: &mut Context, language: Language, value: Option<Value>, marked: bool) -> Outcome<()> {
    match language {
        Language::Duck | Language::Hanabi => {
            if cx.output.mid_line {
                cx.write(Stream::Out, b"\n")?;
            }
            let Some(value) = value else { return Ok(()) };
            cx.write(Stream::Out, if marked { b"=> " } else { b"" })?;
            print_quoted(cx, value)?;
        }
        Language::Cidk => cx.write(Stream::Out, show_stack(cx, MAX_VALUE_BYTES).as_bytes())?,
        Language::Nibl => cx.write(Stream::Out, &nibl::stack_listing(cx))?,
        Language::Indralink => {}
    }
    cx.write(Stream::Out, b"\n")
}
