//! The signatures of the library's definitions.
//!
//! The first `;;;` line above a public definition is its usage, such as `(let ((NAME VALUE)...) BODY...)`.
//! It is a signature in a small grammar, which this file alone parses. The rest of the compiler sees
//! only [`Part`]s, from which it checks the operands of a macro and declares the name to inference.
//!
//! | Written | Means |
//! |---|---|
//! | `[X]` | X is optional |
//! | `X...` | Any number of X |
//! | `(X Y)` | A list of an X and a Y |
//! | A word of [`Shape::of_placeholder`] | A name, or data that is not evaluated |
//! | Any other word | Code |
//!
//! Tests hold each usage to the parameters of its definition, and pin the shapes of the macros' operands.

use crate::Span;
use crate::duck::syntax::Form;

/// One operand in a usage.
pub struct Part {
    pub shape: Shape,
    /// In brackets.
    pub optional: bool,
    /// Followed by `...`. Only the last part of a list is.
    pub repeated: bool,
}

pub enum Shape {
    Code,
    /// A variable that the rest of the form can see.
    Binding,
    /// Any other name.
    Name,
    /// Not code.
    Data,
    List(Vec<Part>),
}

impl Shape {
    fn of_placeholder(word: &str) -> Shape {
        match word {
            "NAME" | "KEY-NAME" | "VALUE-NAME" => Shape::Binding,
            "VARIABLE" | "FUNCTION" | "TYPE" | "FIELD" => Shape::Name,
            "KEYS" | "PARAMS" | "TEMPLATE" | "CALL" | "RESULT" => Shape::Data,
            _ => Shape::Code,
        }
    }
}

/// The parts of a usage that follow its name.
pub fn parse(usage: &str) -> Vec<Part> {
    let spaced = usage.replace('(', " ( ").replace(')', " ) ");
    parts(&mut spaced.split_whitespace().skip(2))
}

/// Parses words up to the `)` that closes the current list.
fn parts<'a>(words: &mut impl Iterator<Item = &'a str>) -> Vec<Part> {
    let mut found: Vec<Part> = Vec::new();
    while let Some(word) = words.next().filter(|word| *word != ")") {
        if let ("...", Some(list)) = (word, found.last_mut()) {
            list.repeated = true;
            continue;
        }
        let shape = match word.trim_matches(['[', ']', '.']) {
            "(" => Shape::List(parts(words)),
            placeholder => Shape::of_placeholder(placeholder),
        };
        found.push(Part { shape, optional: word.starts_with('['), repeated: word.contains("...") });
    }
    found
}

/// The part that describes the operand at `index`, if there may be one.
pub fn part_at(parts: &[Part], index: usize) -> Option<&Part> {
    parts.get(index).or(parts.last().filter(|last| last.repeated))
}

/// Whether any of the parts, at any depth, binds a variable.
pub fn binds_variables(parts: &[Part]) -> bool {
    parts.iter().any(|part| match &part.shape {
        Shape::Binding => true,
        Shape::List(inner) => binds_variables(inner),
        Shape::Code | Shape::Name | Shape::Data => false,
    })
}

/// Checks `forms` against `parts`. The error is the span of the first form that has the wrong shape, or
/// `whole`, the span of the list that holds the forms, if there are too few or too many.
pub fn check(parts: &[Part], forms: &[Form], whole: Span) -> Result<(), Span> {
    let mut missing = parts.iter().skip(forms.len());
    if missing.any(|part| !part.optional && !part.repeated) {
        return Err(whole);
    }
    for (index, form) in forms.iter().enumerate() {
        match &part_at(parts, index).ok_or(whole)?.shape {
            Shape::Code | Shape::Data => {}
            Shape::Binding | Shape::Name if form.name().is_some() => {}
            Shape::List(inner) if let Some(items) = form.items() => check(inner, items, form.span)?,
            _ => return Err(form.span),
        }
    }
    Ok(())
}
