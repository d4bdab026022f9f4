//! Definitions, references and the outline.

use std::cmp::Reverse;
use std::iter::Peekable;

use lsp_types::{
    DocumentSymbol, DocumentSymbolParams, DocumentSymbolResponse, GotoDefinitionParams,
    GotoDefinitionResponse, Location, ReferenceParams, SymbolInformation, TextDocumentPositionParams,
};
use pintail_frontend::Span;
use pintail_frontend::language::analysis::{Index, Symbol, SymbolId, SymbolKind};

use crate::snapshot::Snapshot;
use crate::workspace::Workspace;

/// An outline nests no deeper, since its depth is that of some recursive calls.
const MAX_OUTLINE_DEPTH: usize = 16;

pub fn definition(workspace: &Workspace, params: GotoDefinitionParams) -> Option<GotoDefinitionResponse> {
    let TextDocumentPositionParams { text_document, position } = params.text_document_position_params;
    let snapshot = workspace.snapshot(&text_document.uri)?;
    let definition = snapshot.symbol(snapshot.mention_at(position)?)?.definition?;
    workspace.location(&snapshot, definition).map(GotoDefinitionResponse::Scalar)
}

/// A file does not know who imports it. So every script that spells the name is analysed, and its symbol counts as
/// the same if it is defined in the same place.
pub fn references(workspace: &Workspace, params: ReferenceParams) -> Option<Vec<Location>> {
    let TextDocumentPositionParams { text_document, position } = params.text_document_position;
    let (document, snapshot) =
        (workspace.document(&text_document.uri)?, workspace.snapshot(&text_document.uri)?);
    let id = snapshot.mention_at(position)?.symbol?;
    let symbol = &snapshot.index.symbols[id];
    let with_definition = params.context.include_declaration;
    let mut found = mentions(workspace, &snapshot, id, with_definition);
    let is_local =
        snapshot.index.visible.iter().any(|it| it.symbol == id && it.range.end != Index::EVERYWHERE.end);
    if let Some(definition) = symbol.definition.filter(|_| !is_local) {
        let home = workspace.location(&snapshot, definition);
        for other in workspace.scripts_with(&symbol.name, document) {
            let is_same = |candidate: &Symbol| {
                candidate.name == symbol.name
                    && candidate.definition.and_then(|it| workspace.location(&other, it)) == home
            };
            for (id, _) in other.index.symbols.iter().enumerate().filter(|(_, candidate)| is_same(candidate))
            {
                found.extend(mentions(workspace, &other, id, with_definition));
            }
        }
    }
    found.sort_by(|one, other| (&one.uri, one.range.start).cmp(&(&other.uri, other.range.start)));
    found.dedup();
    Some(found)
}

fn mentions(
    workspace: &Workspace,
    snapshot: &Snapshot,
    id: SymbolId,
    with_definition: bool,
) -> Vec<Location> {
    let left_out = snapshot.index.symbols[id].definition.filter(|_| !with_definition);
    let mentions =
        snapshot.index.mentions.iter().filter(|it| it.symbol == Some(id) && Some(it.span) != left_out);
    mentions.filter_map(|mention| workspace.location(snapshot, mention.span)).collect()
}

/// A symbol of the outline, with its whole definition and the name in that.
struct Entry<'a> {
    symbol: &'a Symbol,
    extent: Span,
    name: Span,
}

pub fn outline(workspace: &Workspace, params: DocumentSymbolParams) -> Option<DocumentSymbolResponse> {
    let snapshot = workspace.snapshot(&params.text_document.uri)?;
    let symbols = snapshot.index.symbols.iter();
    let entries =
        symbols.filter_map(|symbol| Some(Entry { symbol, extent: symbol.extent?, name: symbol.definition? }));
    let mut entries: Vec<Entry> = entries.filter(|entry| entry.extent.file == snapshot.main).collect();
    entries.sort_by_key(|entry| (entry.extent.start, Reverse(entry.extent.end)));
    let entries = entries.into_iter();
    Some(if workspace.client.nests_symbols {
        DocumentSymbolResponse::Nested(nested(&snapshot, &mut entries.peekable(), None, 0))
    } else {
        DocumentSymbolResponse::Flat(entries.map(|entry| flat(&snapshot, entry)).collect())
    })
}

/// Takes the entries that lie within `outer`, each with those within it.
#[expect(deprecated, reason = "the protocol's structure has a deprecated field")]
fn nested<'a>(
    snapshot: &Snapshot,
    entries: &mut Peekable<impl Iterator<Item = Entry<'a>>>,
    outer: Option<Span>,
    depth: usize,
) -> Vec<DocumentSymbol> {
    let is_within =
        |entry: &Entry| outer.is_none_or(|outer| entry.extent != outer && entry.extent.end <= outer.end);
    let mut symbols = Vec::new();
    while let Some(Entry { symbol, extent, name }) = entries.next_if(is_within) {
        symbols.push(DocumentSymbol {
            name: symbol.name.clone(),
            detail: (symbol.usage != symbol.name).then(|| symbol.usage.clone()),
            kind: kind(symbol),
            tags: None,
            deprecated: None,
            range: snapshot.range(extent),
            selection_range: snapshot.range(name),
            children: (depth < MAX_OUTLINE_DEPTH).then(|| nested(snapshot, entries, Some(extent), depth + 1)),
        });
    }
    symbols
}

#[expect(deprecated, reason = "the protocol's structure has a deprecated field")]
fn flat(snapshot: &Snapshot, Entry { symbol, extent, .. }: Entry) -> SymbolInformation {
    SymbolInformation {
        name: symbol.name.clone(),
        kind: kind(symbol),
        tags: None,
        deprecated: None,
        location: Location::new(snapshot.uri.clone(), snapshot.range(extent)),
        container_name: None,
    }
}

fn kind(symbol: &Symbol) -> lsp_types::SymbolKind {
    match symbol.kind {
        SymbolKind::Keyword | SymbolKind::Function | SymbolKind::Macro => lsp_types::SymbolKind::FUNCTION,
        SymbolKind::Variable | SymbolKind::Parameter => lsp_types::SymbolKind::VARIABLE,
        SymbolKind::Constant => lsp_types::SymbolKind::CONSTANT,
        SymbolKind::Type => lsp_types::SymbolKind::STRUCT,
    }
}
