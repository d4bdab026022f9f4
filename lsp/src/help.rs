//! Help on hover, and completion.

use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionParams, CompletionResponse, CompletionTextEdit,
    Documentation, Hover, HoverContents, HoverParams, MarkupContent, MarkupKind, TextDocumentPositionParams,
    TextEdit,
};
use pintail_frontend::Span;
use pintail_frontend::language::Topic;
use pintail_frontend::language::analysis::{Lexeme, Symbol, SymbolKind};

use crate::snapshot::Snapshot;
use crate::workspace::Workspace;

pub fn hover(workspace: &Workspace, params: HoverParams) -> Option<Hover> {
    let TextDocumentPositionParams { text_document, position } = params.text_document_position_params;
    let snapshot = workspace.snapshot(&text_document.uri)?;
    let mention = snapshot.mention_at(position)?;
    let (usage, doc) = match snapshot.symbol(mention) {
        Some(symbol) => (symbol.usage.clone(), description(symbol, &snapshot)),
        None => {
            let name = str::from_utf8(&snapshot.sources[snapshot.main].text[mention.span.range()]).ok()?;
            let Topic { usage, doc, .. } = (snapshot.language.repl.other_topic)(name)?;
            (usage, doc)
        }
    };
    let contents = if workspace.client.shows_markdown {
        MarkupContent { kind: MarkupKind::Markdown, value: format!("```\n{usage}\n```\n\n{doc}") }
    } else {
        MarkupContent { kind: MarkupKind::PlainText, value: format!("{usage}\n\n{doc}") }
    };
    Some(Hover { contents: HoverContents::Markup(contents), range: Some(snapshot.range(mention.span)) })
}

/// A symbol's own help, or else what and where it is.
fn description(symbol: &Symbol, snapshot: &Snapshot) -> String {
    let Some(definition) = symbol.definition.filter(|_| symbol.doc.is_empty()) else {
        return symbol.doc.clone();
    };
    let what = match symbol.kind {
        SymbolKind::Keyword => "keyword",
        SymbolKind::Function => "function",
        SymbolKind::Macro => "macro",
        SymbolKind::Variable => "variable",
        SymbolKind::Parameter => "parameter",
        SymbolKind::Constant => "constant",
        SymbolKind::Type => "type",
    };
    let other_file = snapshot.path(definition.file).filter(|_| definition.file != snapshot.main);
    let file = other_file
        .and_then(|path| Some(format!(" of `{}`", path.file_name()?.display())))
        .unwrap_or_default();
    format!("A {what}, defined on line {}{file}.", snapshot.sources.position(definition).line)
}

/// Offers every name that is in scope. The editor picks those that match what has been typed.
pub fn complete(workspace: &Workspace, params: CompletionParams) -> Option<CompletionResponse> {
    let TextDocumentPositionParams { text_document, position } = params.text_document_position;
    let snapshot = workspace.snapshot(&text_document.uri)?;
    let offset = snapshot.lines().offset(position);
    let holds_cursor = |&(span, lexeme): &(Span, Lexeme)| match lexeme {
        Lexeme::Comment => span.start < offset && offset <= span.end,
        Lexeme::String => span.start < offset && offset < span.end,
        Lexeme::Number | Lexeme::Keyword => false,
    };
    if snapshot.index.lexemes.iter().any(holds_cursor) {
        return None;
    }
    // Editors disagree with us on what a word is, so each item says what it replaces.
    let typed = snapshot.mention_at(position).map(|mention| mention.span);
    let range = snapshot.lines().range(typed.map_or(offset, |span| span.start), offset);
    let item = |(name, symbol): (&str, &Symbol)| CompletionItem {
        label: name.into(),
        kind: Some(match symbol.kind {
            SymbolKind::Keyword | SymbolKind::Macro => CompletionItemKind::KEYWORD,
            SymbolKind::Function => CompletionItemKind::FUNCTION,
            SymbolKind::Variable | SymbolKind::Parameter => CompletionItemKind::VARIABLE,
            SymbolKind::Constant => CompletionItemKind::CONSTANT,
            SymbolKind::Type => CompletionItemKind::STRUCT,
        }),
        detail: (symbol.usage != name).then(|| symbol.usage.clone()),
        documentation: (!symbol.doc.is_empty()).then(|| Documentation::String(symbol.doc.clone())),
        text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(range, name.into()))),
        ..CompletionItem::default()
    };
    // A name that is only now being defined completes nothing.
    let names =
        snapshot.index.visible_at(offset).filter(|(_, symbol)| typed.is_none() || symbol.definition != typed);
    Some(CompletionResponse::Array(names.map(item).collect()))
}
