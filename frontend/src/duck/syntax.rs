//! Source as a tree of forms, with interned names.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hasher};
use std::rc::Rc;

use pintail_runtime::names::NameTable;

use crate::{Diagnostic, Span};

/// How deeply lists, inferred calls and macro expansions may nest. Every walk over forms or
/// expressions relies on this to fit its stack.
pub const MAX_DEPTH: usize = 10_000;

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("code is nested more than {MAX_DEPTH} levels deep")).fatal()
}

/// An identifier, as its index in [`Names`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Name(u32);

/// Gives [`Name`] a constant for each name that the compiler itself looks for.
macro_rules! known_names {
    ($($constant:ident = $text:expr,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Known { $($constant,)* }

        impl Name {
            $(pub const $constant: Name = Name(Known::$constant as u32);)*
        }

        const KNOWN_NAMES: &[&str] = &[$($text),*];
    };
}

known_names! {
    REST = "&rest",
    SELF = "self",
    DOT = ".",
    // The dot of a pair that a macro has quoted, which is one in any file. No source can spell it.
    PAIR_DOT = " .",
    INCLUDE = "include",
    RESERVED_NOSCOPE = "__noscope",
    DECLARE = "declare",
    RESERVED_DECLARE = "__declare",
    INFERRED = "I",
    LITERAL = "L",
    QUOTE = "quote",
    QUASIQUOTE = "quasiquote",
    UNQUOTE = "unquote",
    UNQUOTE_SPLICING = "unquote-splicing",
    IMPORT = "import",
    EXPORT = "export",
    AS = "as",
    BREAK = "break",
    CONTINUE = "continue",
    RETURN = "return",
    VAR = "var",
    GLOBAL = "global",
    DEFUN = "defun",
    DEFMACRO = "defmacro",
    INTERN = "intern",
    ELSE = "else",
    CATCH = "catch",
    FINALLY = "finally",
    INFERENCE = "inference",
    LAST_VALUE = "_",
}

impl Name {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default)]
pub struct Names(NameTable);

impl Names {
    /// A table in which the constants of [`Name`] are valid.
    pub fn with_known() -> Names {
        let mut names = Names::default();
        for name in KNOWN_NAMES {
            names.intern(name);
        }
        names
    }

    pub fn intern(&mut self, name: impl AsRef<[u8]>) -> Name {
        Name(self.0.intern(name.as_ref()))
    }

    /// `name` and `__name`.
    pub fn both_spellings(&mut self, name: &str) -> [Name; 2] {
        [self.intern(name), self.intern(["__", name].concat())]
    }

    pub fn bytes(&self, name: Name) -> &[u8] {
        self.0.name(name.0)
    }

    /// For messages.
    pub fn show(&self, name: Name) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.bytes(name))
    }

    pub fn all(&self) -> impl Iterator<Item = Name> {
        self.0.iter().zip(0..).map(|(_, number)| Name(number))
    }
}

#[derive(Clone, PartialEq, Debug)]
pub enum Atom {
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Rc<[u8]>),
    Name(Name),
}

#[derive(Clone, Debug)]
pub enum Node {
    Atom(Atom),
    List(Rc<[Form]>),
}

/// A piece of source as the reader sees it: an atom or a list, with its position.
#[derive(Clone, Debug)]
pub struct Form {
    pub node: Node,
    /// Where it is written. A form that a macro made has the span of the macro call.
    pub span: Span,
    /// Written with a `#`. Only inference looks at this.
    pub marked: bool,
    /// A macro made it, rather than passing it through. Only warnings look at this.
    pub from_macro: bool,
}

impl Form {
    pub fn atom(atom: Atom, span: Span) -> Form {
        Form { node: Node::Atom(atom), span, marked: false, from_macro: false }
    }

    pub fn list(items: impl Into<Rc<[Form]>>, span: Span) -> Form {
        Form { node: Node::List(items.into()), span, marked: false, from_macro: false }
    }

    pub fn name(&self) -> Option<Name> {
        if let Node::Atom(Atom::Name(name)) = self.node { Some(name) } else { None }
    }

    pub fn items(&self) -> Option<&Rc<[Form]>> {
        if let Node::List(items) = &self.node { Some(items) } else { None }
    }

    /// Whether it is a list that starts with `declare`, in either spelling.
    pub fn is_declare(&self) -> bool {
        matches!(self.as_slice().first().and_then(Form::name), Some(Name::DECLARE | Name::RESERVED_DECLARE))
    }

    /// The items of a list, or none for an atom.
    pub fn as_slice(&self) -> &[Form] {
        self.items().map_or(&[], |items| items)
    }
}

/// A map whose keys are indices or addresses, and so need only a multiplication to hash.
pub type QuickMap<K, V> = HashMap<K, V, BuildHasherDefault<QuickHasher>>;

pub type QuickSet<K> = HashSet<K, BuildHasherDefault<QuickHasher>>;

#[derive(Default)]
pub struct QuickHasher(u64);

impl Hasher for QuickHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|byte| self.write_u32((*byte).into()));
    }

    fn write_u32(&mut self, word: u32) {
        self.write_u64(word.into());
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0 ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(26);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// "1 argument", "2 arguments".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
