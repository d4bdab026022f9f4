//! What an editor needs to know of a file, in the same terms for every language: what each piece of text is, what
//! each name means, and which names can be written where.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use crate::language::Topic;
use crate::{FileId, Span};

/// Describes the *main file*, which was analysed. Definitions and mentions also cover the files that it brings in.
#[derive(Default)]
pub struct Index {
    /// The comments and literals of the main file.
    pub lexemes: Vec<(Span, Lexeme)>,
    /// Every name in the main file, and the names in other files that have a meaning.
    pub mentions: Vec<Mention>,
    pub symbols: Vec<Symbol>,
    /// Where in the main file each name can be used.
    pub visible: Vec<Visible>,
    /// The lists of the main file whose parentheses are not written.
    pub inferred_lists: Vec<Span>,
    /// Files whose errors do not say how they were reached, each with the place in the main file that brings it in.
    pub inclusions: Vec<(FileId, Span)>,
}

/// A token that is not a name.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Lexeme {
    Comment,
    String,
    Number,
    /// A boolean, or punctuation that acts as a word.
    Keyword,
}

/// An index into [`Index::symbols`].
pub type SymbolId = usize;

/// Something that a name can mean.
pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    /// How it is written with its operands. This may be just the name.
    pub usage: String,
    pub doc: String,
    /// Where its name is written in its definition. Absent if the language or its library provides it.
    pub definition: Option<Span>,
    /// All of its definition, if that belongs in an outline of the file.
    pub extent: Option<Span>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum SymbolKind {
    Keyword,
    Function,
    Macro,
    Variable,
    Parameter,
    Constant,
    Type,
}

/// A name as it is written in one place, even if that is its definition.
#[derive(Clone, Copy)]
pub struct Mention {
    pub span: Span,
    /// Absent if it is data, or is not defined.
    pub symbol: Option<SymbolId>,
}

/// Within `range` of the main file, `name` means `symbol`. Of two that overlap, the one that starts later wins, or
/// else the one that was added later.
pub struct Visible {
    /// An import can make it differ from the symbol's own.
    pub name: String,
    pub symbol: SymbolId,
    pub range: Range<u32>,
}

impl Symbol {
    /// A symbol that is defined at `span`, with no help yet.
    pub fn defined(name: &[u8], kind: SymbolKind, span: Span) -> Symbol {
        let name = String::from_utf8_lossy(name).into_owned();
        Symbol { usage: name.clone(), name, kind, doc: String::new(), definition: Some(span), extent: None }
    }

    pub fn provided(kind: SymbolKind, Topic { name, usage, doc }: Topic) -> Symbol {
        Symbol { name, kind, usage, doc, definition: None, extent: None }
    }
}

impl Index {
    /// The range of a name that can be used anywhere.
    pub const EVERYWHERE: Range<u32> = 0..u32::MAX;

    /// Adds a symbol that is visible under its own name within `range`, which may be empty.
    pub fn add(&mut self, symbol: Symbol, range: Range<u32>) -> SymbolId {
        if !range.is_empty() {
            self.visible.push(Visible { name: symbol.name.clone(), symbol: self.symbols.len(), range });
        }
        self.symbols.push(symbol);
        self.symbols.len() - 1
    }

    /// Adds a name that the language provides.
    pub fn provide(&mut self, kind: SymbolKind, topic: Topic) -> SymbolId {
        self.add(Symbol::provided(kind, topic), Index::EVERYWHERE)
    }

    /// Adds a symbol of the main file, and the mention in its definition.
    pub fn define(&mut self, symbol: Symbol, range: Range<u32>) -> SymbolId {
        let (definition, id) = (symbol.definition, self.add(symbol, range));
        self.mentions.extend(definition.map(|span| Mention { span, symbol: Some(id) }));
        id
    }

    /// Adds a mention for each of `names` that has none yet, by what is visible where it stands. They are spans of
    /// the main file's `text`, in order.
    ///
    /// This is a sweep from the start of the text, with a stack of meanings for each name.
    pub fn resolve_by_position(&mut self, names: &[Span], text: &[u8]) {
        let Some(file) = names.first().map(|span| span.file) else { return };
        let in_file = self.mentions.iter().filter(|mention| mention.span.file == file);
        let mentioned: BTreeSet<u32> = in_file.map(|mention| mention.span.start).collect();
        self.visible.sort_by_key(|visible| visible.range.start);
        let mut upcoming = self.visible.iter().peekable();
        let mut meanings: BTreeMap<&[u8], Vec<&Visible>> = BTreeMap::new();
        for &span in names.iter().filter(|span| !mentioned.contains(&span.start)) {
            while let Some(visible) = upcoming.next_if(|visible| visible.range.start <= span.start) {
                meanings.entry(visible.name.as_bytes()).or_default().push(visible);
            }
            let symbol = meanings.get_mut(&text[span.range()]).and_then(|stack| {
                while stack.pop_if(|visible| visible.range.end <= span.start).is_some() {}
                stack.last().map(|visible| visible.symbol)
            });
            self.mentions.push(Mention { span, symbol });
        }
    }

    /// The names that can be written at `offset` of the main file, in alphabetical order.
    pub fn visible_at(&self, offset: u32) -> impl Iterator<Item = (&str, &Symbol)> {
        // A name that is being typed ends where its scope does, if that is not closed yet.
        let reaches = |it: &&Visible| (it.range.start..=it.range.end).contains(&offset);
        let mut around: Vec<&Visible> = self.visible.iter().filter(reaches).collect();
        around.sort_by_key(|visible| visible.range.start);
        let innermost: BTreeMap<_, _> =
            around.iter().map(|it| (&*it.name, &self.symbols[it.symbol])).collect();
        innermost.into_iter()
    }
}
