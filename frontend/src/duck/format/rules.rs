//! Which lists are indented as calls, which as data, and which have a body.

use crate::duck::keywords::KEYWORDS;
use crate::duck::library::{self, usage};
use crate::duck::syntax::{Form, Name, Names, QuickMap};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// Further lines start under the first operand.
    Call,
    /// After this many operands comes a body, which is indented by two columns.
    Body(usize),
    /// Further lines start under the first item.
    Data,
}

/// What the list around a form makes of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Code,
    /// It is quoted, or a list of names.
    Data,
    /// The first operand of `labels`.
    LocalFunctions,
    /// `(NAME PARAMS BODY...)`
    LocalFunction,
}

/// The forms that are indented as if they had a body, though their usage does not end in `BODY...`.
const OTHER_BODIES: &[(&str, usize)] = &[
    ("var", 1),
    ("setq", 1),
    ("global", 1),
    ("declare", 2),
    ("noscope", 0),
    ("comptime", 0),
    ("declaration-scope", 0),
    ("cond", 0),
    ("case", 1),
    ("try", 0),
    ("defuns", 0),
    ("everywhere", 0),
    ("defrecord", 1),
    ("defcstruct", 1),
    ("%collect", 0),
    ("%dolist-while", 1),
];

pub struct Rules<'a> {
    names: &'a Names,
    /// The file's own macros that have a body, and each other name that has been looked up.
    styles: QuickMap<Name, Style>,
}

impl<'a> Rules<'a> {
    pub fn new(forms: &[Form], names: &'a Names) -> Rules<'a> {
        let mut rules = Rules { names, styles: QuickMap::default() };
        rules.learn_macros(forms);
        rules
    }

    /// Notes each macro whose last parameter is called `body`.
    fn learn_macros(&mut self, forms: &[Form]) {
        for form in forms {
            if let [definer, name, params, ..] = form.as_slice()
                && self.word(definer) == "defmacro"
                && keyword_usage(self.word(name)).is_none()
                && let Some(name) = name.name()
                && let [fixed @ .., last] = params.as_slice()
                && self.word(last) == "body"
            {
                let count = fixed.iter().filter(|param| param.name() != Some(Name::REST)).count();
                self.styles.insert(name, Style::Body(count));
            }
            self.learn_macros(form.as_slice());
        }
    }

    pub fn style(&mut self, items: &[Form], role: Role) -> Style {
        // This is how a block starts if its first form would pass for the head of a call.
        if role == Role::Code && items.first().and_then(Form::items).is_some_and(|head| head.is_empty()) {
            return Style::Body(0);
        }
        let Some(name) = items.first().and_then(Form::name) else { return Style::Data };
        let word = self.word(&items[0]);
        match (role, *self.styles.entry(name).or_insert_with(|| style_of_word(word))) {
            (Role::LocalFunction, _) => Style::Body(1),
            (Role::Data, Style::Call) => Style::Data,
            (_, style) => style,
        }
    }

    /// The role of `items[index]`, in a list that has `role`.
    pub fn role_within(&self, items: &[Form], index: usize, role: Role) -> Role {
        match (role, self.word(&items[0]), index) {
            (Role::Data, ..) | (Role::LocalFunction, _, 1) => Role::Data,
            (Role::LocalFunctions, ..) => Role::LocalFunction,
            (Role::LocalFunction, ..) => Role::Code,
            (_, "quote" | "lambda", 1) | (_, "defun" | "defmacro" | "defrecord" | "import", 2) => Role::Data,
            (_, "labels", 1) => Role::LocalFunctions,
            (_, "defuns", _) => Role::LocalFunction,
            _ => Role::Code,
        }
    }

    /// A name without the prefix of an import or the `__` of a keyword. It is empty for any other form.
    fn word(&self, form: &Form) -> &'a str {
        let name =
            form.name().and_then(|name| str::from_utf8(self.names.bytes(name)).ok()).unwrap_or_default();
        let name = name.rsplit_once('/').map_or(name, |(_, unprefixed)| unprefixed);
        name.strip_prefix("__").unwrap_or(name)
    }
}

fn style_of_word(word: &str) -> Style {
    if let Some(&(_, count)) = OTHER_BODIES.iter().find(|(name, _)| *name == word) {
        return Style::Body(count);
    }
    match keyword_usage(word).or_else(|| Some(library::find(word)?.usage)) {
        Some(usage) if usage.ends_with(" BODY...)") => Style::Body(usage::parse(usage).len() - 1),
        None if word.starts_with("with-") => Style::Body(1),
        _ => Style::Call,
    }
}

fn keyword_usage(word: &str) -> Option<&'static str> {
    KEYWORDS.iter().find(|keyword| keyword.name == word).map(|keyword| keyword.usage)
}
