//! What an editor draws over the text: colours, and the parentheses that have been inferred.

use std::collections::BTreeMap;

use lsp_types::{
    InlayHint, InlayHintLabel, InlayHintParams, Position, SemanticToken, SemanticTokenModifier,
    SemanticTokenType, SemanticTokens, SemanticTokensLegend, SemanticTokensParams, SemanticTokensResult,
};
use pintail_frontend::Span;
use pintail_frontend::language::analysis::{Lexeme, Mention, SymbolKind};

use crate::snapshot::Snapshot;
use crate::workspace::Workspace;

/// The type of a token. Its number is its place in the [`legend`].
#[derive(Clone, Copy)]
enum Class {
    Comment,
    String,
    Number,
    Keyword,
    Function,
    Macro,
    Variable,
    Parameter,
    Type,
}

/// The bits of a token's modifiers, in the order of the [`legend`].
const DECLARATION: u32 = 1;
const READ_ONLY: u32 = 2;
const PROVIDED: u32 = 4;

pub fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend {
        token_types: vec![
            SemanticTokenType::COMMENT,
            SemanticTokenType::STRING,
            SemanticTokenType::NUMBER,
            SemanticTokenType::KEYWORD,
            SemanticTokenType::FUNCTION,
            SemanticTokenType::MACRO,
            SemanticTokenType::VARIABLE,
            SemanticTokenType::PARAMETER,
            SemanticTokenType::TYPE,
        ],
        token_modifiers: vec![
            SemanticTokenModifier::DECLARATION,
            SemanticTokenModifier::READONLY,
            SemanticTokenModifier::DEFAULT_LIBRARY,
        ],
    }
}

pub fn semantic_tokens(workspace: &Workspace, params: SemanticTokensParams) -> Option<SemanticTokensResult> {
    let snapshot = workspace.snapshot(&params.text_document.uri)?;
    let lexemes = snapshot.index.lexemes.iter().map(|&(span, lexeme)| (span, class_of_lexeme(lexeme), 0));
    let names = snapshot.index.mentions.iter().filter_map(|mention| classify(&snapshot, mention));
    let mut tokens: Vec<(Span, Class, u32)> = lexemes.chain(names).collect();
    tokens.sort_by_key(|(span, ..)| span.start);

    // Each token is placed relative to the one before. It may neither overlap that nor span lines.
    let (lines, mut data) = (snapshot.lines(), Vec::new());
    let (mut previous, mut covered) = (Position::default(), 0);
    for (span, class, modifiers) in tokens {
        for number in lines.position(span.start).line..=lines.position(span.end).line {
            let line = lines.line(number);
            let (start, end) = (span.start.max(line.start).max(covered), span.end.min(line.end));
            if start < end {
                let range = lines.range(start, end);
                data.push(SemanticToken {
                    delta_line: number - previous.line,
                    delta_start: range.start.character
                        - if number == previous.line { previous.character } else { 0 },
                    length: range.end.character.saturating_sub(range.start.character),
                    token_type: class as u32,
                    token_modifiers_bitset: modifiers,
                });
                (previous, covered) = (range.start, end);
            }
        }
    }
    Some(SemanticTokens { result_id: None, data }.into())
}

fn class_of_lexeme(lexeme: Lexeme) -> Class {
    match lexeme {
        Lexeme::Comment => Class::Comment,
        Lexeme::String => Class::String,
        Lexeme::Number => Class::Number,
        Lexeme::Keyword => Class::Keyword,
    }
}

/// The token for a name of the document, if it has a meaning.
fn classify(snapshot: &Snapshot, mention: &Mention) -> Option<(Span, Class, u32)> {
    let symbol = snapshot.symbol(mention).filter(|_| mention.span.file == snapshot.main)?;
    let (class, by_kind) = match symbol.kind {
        SymbolKind::Keyword => (Class::Keyword, 0),
        SymbolKind::Function => (Class::Function, 0),
        SymbolKind::Macro => (Class::Macro, 0),
        SymbolKind::Variable => (Class::Variable, 0),
        SymbolKind::Parameter => (Class::Parameter, 0),
        SymbolKind::Constant => (Class::Variable, READ_ONLY),
        SymbolKind::Type => (Class::Type, 0),
    };
    let by_place = match symbol.definition {
        None => PROVIDED,
        Some(definition) if definition == mention.span => DECLARATION,
        Some(_) => 0,
    };
    Some((mention.span, class, by_kind | by_place))
}

/// The parentheses at one place are one hint, so that no editor can put them out of order.
pub fn inlay_hints(workspace: &Workspace, params: InlayHintParams) -> Option<Vec<InlayHint>> {
    let snapshot = workspace.snapshot(&params.text_document.uri)?;
    let (lines, lists) = (snapshot.lines(), &snapshot.index.inferred_lists);
    let wanted = lines.offset(params.range.start)..=lines.offset(params.range.end);
    let parentheses =
        lists.iter().map(|list| (list.end, ')')).chain(lists.iter().map(|list| (list.start, '(')));
    let mut labels: BTreeMap<u32, String> = BTreeMap::new();
    for (offset, parenthesis) in parentheses.filter(|(offset, _)| wanted.contains(offset)) {
        labels.entry(offset).or_default().push(parenthesis);
    }
    let hint = |(offset, label)| InlayHint {
        position: lines.position(offset),
        label: InlayHintLabel::String(label),
        kind: None,
        text_edits: None,
        tooltip: None,
        padding_left: None,
        padding_right: None,
        data: None,
    };
    Some(labels.into_iter().map(hint).collect())
}
