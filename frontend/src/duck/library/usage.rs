//! A usage such as `(let ((NAME VALUE)...) BODY...)` is documentation, and also what inference and the
//! check of a macro's operands go by.

use crate::duck::syntax::Form;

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

/// The parts after the name.
pub fn operands(usage: &str) -> Vec<Part> {
    let spaced = usage.replace('(', " ( ").replace(')', " ) ");
    parts(&mut spaced.split_whitespace().skip(2))
}

fn parts<'a>(words: &mut impl Iterator<Item = &'a str>) -> Vec<Part> {
    let mut found: Vec<Part> = Vec::new();
    while let Some(word) = words.next().filter(|word| *word != ")") {
        if let ("...", Some(list)) = (word, found.last_mut()) {
            list.repeated = true;
            continue;
        }
        let shape = match word.trim_matches(['[', ']', '.']) {
            "(" => Shape::List(parts(words)),
            "NAME" | "KEY-NAME" | "VALUE-NAME" => Shape::Binding,
            "VARIABLE" | "FUNCTION" | "TYPE" | "FIELD" => Shape::Name,
            "KEYS" | "PARAMS" | "TEMPLATE" | "CALL" => Shape::Data,
            _ => Shape::Code,
        };
        found.push(Part { shape, optional: word.starts_with('['), repeated: word.contains("...") });
    }
    found
}

/// The part that describes the operand at `index`, if there may be one.
pub fn part_at(parts: &[Part], index: usize) -> Option<&Part> {
    parts.get(index).or(parts.last().filter(|last| last.repeated))
}

/// The first form that does not fit its part. `whole` is the list that holds `forms`.
pub fn misfit<'f>(parts: &[Part], forms: &'f [Form], whole: &'f Form) -> Option<&'f Form> {
    if parts.iter().skip(forms.len()).any(|part| !part.optional && !part.repeated) {
        return Some(whole);
    }
    forms.iter().enumerate().find_map(|(index, form)| match part_at(parts, index).map(|part| &part.shape) {
        Some(Shape::Code | Shape::Data) => None,
        Some(Shape::Binding | Shape::Name) => form.name().is_none().then_some(form),
        Some(Shape::List(inner)) => form.items().map_or(Some(form), |items| misfit(inner, items, form)),
        None => Some(whole),
    })
}
