//! Literals and lists that mean something else here than in most languages.

use crate::duck::reader::Misreading;
use crate::duck::syntax::{Form, Name};
use crate::{Diagnostic, Span};

pub(super) fn misreading(span: Span, misreading: Misreading) -> Diagnostic {
    match misreading {
        Misreading::Escape(character) => unknown_escape(span, character),
        Misreading::WrappedInteger { value, fits_in_bits } => {
            let warning = Diagnostic::warning(
                span,
                format!("this integer is out of the 64-bit range, and wraps to {value}"),
            );
            if fits_in_bits {
                warning.hint(format!(
                    "if you mean those 64 bits, write {value:#X}; for a number this large, write a float"
                ))
            } else {
                warning.hint("integers go from -9223372036854775808 to 9223372036854775807; beyond that, write a float, as in 1e20")
            }
        }
    }
}

fn unknown_escape(span: Span, character: char) -> Diagnostic {
    if character == '\n' {
        return Diagnostic::warning(
            span,
            "a backslash does not join lines: the line break stays in the string",
        )
        .hint("join two strings with `concatenate`, or drop the backslash to keep the line break");
    }
    let what = if character.is_ascii_digit() { "digit" } else { "letter" };
    let warning = Diagnostic::warning(
        span,
        format!("`\\{character}` is not an escape, and means just the {what} `{character}`"),
    );
    let control = |name: &str, code: u8| format!("for {name}, join in (make-string (list {code}))");
    let remedy = match character {
        't' => "for a tab, type one in the string, or join in the library's `tab` or (make-string (list 9))"
            .into(),
        'r' => control("a carriage return", 13),
        '0' => control("a zero byte", 0),
        'a' => control("a bell", 7),
        'b' => control("a backspace", 8),
        'v' => control("a vertical tab", 11),
        'f' => control("a form feed", 12),
        'e' => control("the escape character", 27),
        'u' | 'U' => "type the character itself in the string".into(),
        'x' | '1'..='9' => "to give bytes by number, join in (make-string (list BYTE...))".into(),
        _ => r#"the only escapes are \n, \" and \\"#.into(),
    };
    warning.hint(remedy).hint(format!("for a backslash and then `{character}`, write \\\\{character}"))
}

/// The warning for a list in a `quote` or a template, if it is written like a dotted pair.
pub fn dotted_data(items: &[Form]) -> Option<Diagnostic> {
    let warning = Diagnostic::warning(
        dot_before_last(items)?,
        "this `.` is a symbol like any other, and makes no pair",
    );
    Some(
        warning.hint("there is no dotted notation: build a pair with (cons A B), or drop the `.` for a list"),
    )
}

/// The warning for a list of parameters, if it is written with a dot before the last.
pub fn dotted_parameters(items: &[Form]) -> Option<Diagnostic> {
    let warning = Diagnostic::warning(dot_before_last(items)?, "this `.` is a parameter like any other");
    Some(warning.hint("to take the remaining arguments as a list, write `&rest` in its place"))
}

/// Finds the dot of `(A... . B)`. A list with dots in other places is no pair in any Lisp, and is taken to hold
/// them as data, as Morse code or a game board would.
fn dot_before_last(items: &[Form]) -> Option<Span> {
    let is_dot = |form: &Form| form.name() == Some(Name::DOT);
    let [before @ .., dot, last] = items else { return None };
    let is_dotted = is_dot(dot) && !before.is_empty() && !before.iter().any(is_dot) && !is_dot(last);
    (is_dotted && !dot.from_macro).then_some(dot.span)
}
