//! The index of a duck-lisp file, from its tokens, its forms and the expander's cross-references.

use super::cross_references::{CrossReferences, Definition, Referent};
use super::hosts::{COMPILE_TIME_FUNCTIONS, HOST_FUNCTIONS};
use super::infer::{SCRIPT_FUNCTIONS, SCRIPT_KEYWORDS};
use super::keywords::{KEYWORDS, KeywordKind, MODULE_FORMS};
use super::library::{DEFINITIONS, DefinitionKind};
use super::module_literals::{RawString, float_with_plus};
use super::reader::{ends_token, literal};
use super::syntax::{Atom, Form, Name, Names, QuickMap, QuickSet};
use crate::language::Topic;
use crate::language::analysis::{Index, Lexeme, Mention, Symbol, SymbolId, SymbolKind, Visible};
use crate::{FileId, Sources, Span};

/// The words that are in no table of keywords, since the reader or a function's scope gives them their meaning.
const OTHER_WORDS: [[&str; 3]; 3] = [
    ["include", "(include PATH)", "Reads the forms of a file in this place."],
    ["self", "self", "The function that this is written in."],
    ["&rest", "&rest NAME", "Binds NAME to a list of the remaining arguments."],
];

/// Fills in the index of the main file.
pub struct Indexer<'a> {
    index: &'a mut Index,
    sources: &'a Sources,
    names: &'a mut Names,
    main: FileId,
    symbols: QuickMap<Referent, SymbolId>,
    /// The names that have a mention.
    mentioned: QuickSet<Span>,
}

impl<'a> Indexer<'a> {
    pub fn new(
        index: &'a mut Index,
        sources: &'a Sources,
        names: &'a mut Names,
        main: FileId,
    ) -> Indexer<'a> {
        Indexer { index, sources, names, main, symbols: QuickMap::default(), mentioned: QuickSet::default() }
    }

    /// `forms` are those of the main file, with all their parentheses.
    pub fn fill(mut self, notes: &CrossReferences, forms: &[Form], is_module: bool) {
        self.add_provided(notes.has_library);
        self.add_definitions(notes);
        for &(name, referent) in &notes.imports {
            if let Some(symbol) = self.symbol_of(referent) {
                let name = self.names.show(name).into();
                self.index.visible.push(Visible { name, symbol, range: Index::EVERYWHERE });
            }
        }
        for used in &notes.uses {
            self.mention(used.name, used.span, self.symbol_of(used.referent));
        }
        // Code that was not expanded, such as an `export` or a form with an error, still has names.
        let text = &self.sources[self.main].text;
        let names = scan(text, self.main, is_module, &mut self.index.lexemes);
        self.index.resolve_by_position(&names, text);
        self.survey(forms, Span::new(self.main, 0, 0));
    }

    fn add_provided(&mut self, has_library: bool) {
        for keyword in KEYWORDS.iter().chain(SCRIPT_KEYWORDS) {
            let is_operator = matches!(keyword.kind, KeywordKind::Operator(_));
            let kind = if is_operator { SymbolKind::Function } else { SymbolKind::Keyword };
            let id = self.provide(kind, Topic::new(keyword.name, keyword.usage, keyword.doc), true);
            self.symbols.extend(keyword.spellings(self.names).map(|name| (Referent::Global(name), id)));
        }
        for function in HOST_FUNCTIONS.iter().chain(COMPILE_TIME_FUNCTIONS).chain(SCRIPT_FUNCTIONS) {
            self.provide(SymbolKind::Function, Topic::new(function.name, function.usage, function.doc), true);
        }
        for [name, usage, doc] in MODULE_FORMS.iter().chain(&OTHER_WORDS) {
            self.provide(SymbolKind::Keyword, Topic::new(name, usage, doc), true);
        }
        for definition in DEFINITIONS.iter().filter(|definition| definition.is_public()) {
            let kind = match definition.kind {
                DefinitionKind::Function => SymbolKind::Function,
                DefinitionKind::Macro | DefinitionKind::Primitive => SymbolKind::Macro,
                DefinitionKind::Constant => SymbolKind::Constant,
            };
            // The library's version of a keyword takes its place only where the library is in scope.
            let is_taken = self.symbols.contains_key(&Referent::Global(self.names.intern(definition.name)));
            if has_library || !is_taken {
                let topic = Topic::new(definition.name, definition.usage, &definition.doc());
                self.provide(kind, topic, has_library && definition.is_standard());
            }
        }
    }

    fn provide(&mut self, kind: SymbolKind, topic: Topic, is_visible: bool) -> SymbolId {
        let referent = Referent::Global(self.names.intern(&topic.name));
        let id =
            self.index.add(Symbol::provided(kind, topic), if is_visible { Index::EVERYWHERE } else { 0..0 });
        self.symbols.insert(referent, id);
        id
    }

    fn add_definitions(&mut self, notes: &CrossReferences) {
        // One definition is expanded twice if it serves both environments.
        let mut by_place = QuickMap::default();
        for definition in &notes.definitions {
            let &Definition { name, span, referent, scope, module, .. } = definition;
            // Names that no source can spell, such as those of `gensym`, hold a space.
            if span.file == FileId::LIBRARY || self.names.bytes(name).contains(&b' ') {
                continue;
            }
            let at_top_level = Referent::Later(module, name);
            let is_first = !self.symbols.contains_key(&at_top_level);
            let range = match scope {
                Some(scope) if scope.file == self.main && span.file == self.main => span.start..scope.end,
                None if module.is_none() && (is_first || span.file != self.main) => Index::EVERYWHERE,
                None if module.is_none() => span.start..u32::MAX,
                _ => 0..0,
            };
            let symbol = self.symbol(definition);
            let id = *by_place.entry((name, span)).or_insert_with(|| self.index.add(symbol, range));
            if referent != Referent::Nothing {
                self.symbols.insert(referent, id);
            }
            if scope.is_none() && is_first {
                self.symbols.insert(at_top_level, id);
            }
            self.mention(name, span, Some(id));
        }
        for (&slot, &function) in &notes.macros {
            if let Some(&id) = self.symbols.get(&Referent::Variable(function)) {
                self.index.symbols[id].kind = SymbolKind::Macro;
                self.symbols.insert(Referent::Macro(slot), id);
            }
        }
    }

    fn symbol(&self, definition: &Definition) -> Symbol {
        let &Definition { name, span, kind, extent, is_in_outline, .. } = definition;
        let mut symbol = Symbol::defined(self.names.bytes(name), kind, span);
        if let Some(parameters) = &definition.parameters {
            let parameters = parameters.as_slice().iter().filter_map(Form::name);
            let words: Vec<_> = [name].into_iter().chain(parameters).map(|it| self.names.show(it)).collect();
            symbol.usage = format!("({})", words.join(" "));
        }
        if is_in_outline && extent.file == span.file {
            symbol.extent = Some(extent);
            symbol.doc = comment_above(&self.sources[span.file].text[..extent.start as usize]);
        }
        symbol
    }

    fn symbol_of(&self, referent: Referent) -> Option<SymbolId> {
        let as_global = || {
            let Referent::Later(_, name) = referent else { return None };
            self.symbols
                .get(&Referent::Global(name))
                .filter(|id| self.index.symbols[**id].definition.is_some())
        };
        self.symbols.get(&referent).or_else(as_global).copied()
    }

    /// Adds a mention if `name` is what stands at `span`. The `quote` that the reader makes of `'x` is not.
    fn mention(&mut self, name: Name, span: Span, symbol: Option<SymbolId>) {
        let written =
            if span.file == FileId::LIBRARY { &[] } else { &self.sources[span.file].text[span.range()] };
        let unmarked = written.strip_prefix(b"#").unwrap_or(written);
        let span = Span { start: span.end - unmarked.len() as u32, ..span };
        if !unmarked.is_empty() && unmarked == self.names.bytes(name) && self.mentioned.insert(span) {
            self.index.mentions.push(Mention { span, symbol });
        }
    }

    /// Finds the inferred lists and the includes among `forms`, which stand within the main file's form at `outer`.
    fn survey(&mut self, forms: &[Form], outer: Span) {
        for form in forms {
            let is_own = form.span.file == self.main;
            if is_own && self.is_inferred(form) {
                self.index.inferred_lists.push(form.span);
            } else if !is_own && self.index.inclusions.last() != Some(&(form.span.file, outer)) {
                self.index.inclusions.push((form.span.file, outer));
            }
            self.survey(form.as_slice(), if is_own { form.span } else { outer });
        }
    }

    /// Whether a list starts with the name at its head. That of `'x` starts with a sign in place of its head.
    fn is_inferred(&self, list: &Form) -> bool {
        list.as_slice().first().is_some_and(|head| {
            let written = &self.sources[head.span.file].text[head.span.range()];
            head.span.start == list.span.start
                && head.name().is_some_and(|name| self.names.bytes(name) == written)
        })
    }
}

/// The comment lines that stand directly above a form which follows `text`, if that form starts its line.
fn comment_above(text: &[u8]) -> String {
    let indent = text.iter().rev().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    let Some(above) = text[..text.len() - indent].strip_suffix(b"\n") else { return String::new() };
    let comments =
        above.rsplit(|byte| *byte == b'\n').map(<[u8]>::trim_ascii).take_while(|it| it.starts_with(b";"));
    let mut lines: Vec<String> =
        comments.map(|line| String::from_utf8_lossy(line).trim_start_matches(';').trim().into()).collect();
    lines.reverse();
    lines.join("\n")
}

/// Adds the comments and literals of a text to `lexemes`, and gives its names. Unlike the reader, this needs no
/// list to be closed.
fn scan(text: &[u8], file: FileId, is_module: bool, lexemes: &mut Vec<(Span, Lexeme)>) -> Vec<Span> {
    let (mut names, mut start) = (Vec::new(), 0);
    while start < text.len() {
        let rest = &text[start..];
        let up_to = |stop: fn(u8) -> bool| rest.iter().position(|byte| stop(*byte)).unwrap_or(rest.len());
        let (length, lexeme) = match rest[0] {
            b';' => (up_to(|byte| matches!(byte, b'\n' | b'\r')), Some(Lexeme::Comment)),
            b'"' => (string_length(rest), Some(Lexeme::String)),
            b'#' if is_module && let Some(raw) = RawString::opened_by(rest) => {
                let content = raw.end_in(&rest[raw.opening_length()..]);
                let length =
                    content.map_or(rest.len(), |it| raw.opening_length() + it + raw.closing_length());
                (length, Some(Lexeme::String))
            }
            b',' if rest.get(1) == Some(&b'@') => (2, None),
            0..=b' ' | b'(' | b')' | b'#' | b'\'' | b'`' | b',' => (1, None),
            _ => {
                let token = &rest[..up_to(ends_token)];
                let lexeme = match literal(token).or_else(|| float_with_plus(token).filter(|_| is_module)) {
                    Some(Atom::Bool(_)) => Some(Lexeme::Keyword),
                    number => number.map(|_| Lexeme::Number),
                };
                names.extend(lexeme.is_none().then(|| Span::new(file, start, start + token.len())));
                (token.len(), lexeme)
            }
        };
        lexemes.extend(lexeme.map(|lexeme| (Span::new(file, start, start + length), lexeme)));
        start += length;
    }
    names
}

/// The length of the string that `text` starts with, or of all of it if that is never closed.
fn string_length(text: &[u8]) -> usize {
    let mut at = 1;
    while let Some(&byte) = text.get(at) {
        match byte {
            b'"' => return at + 1,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    text.len()
}
