//! What the editor has said of itself, and what the server offers in return.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::lines::Encoding;
use crate::{decorations, uri};

/// The few capabilities that change an answer. Each is read on its own, so that no other part of an editor's
/// `initialize` can make that fail.
#[derive(Default)]
pub struct Client {
    pub encoding: Encoding,
    pub shows_markdown: bool,
    pub nests_symbols: bool,
    /// The folders of the project.
    pub roots: Vec<PathBuf>,
}

impl Client {
    /// From the parameters of `initialize`.
    pub fn new(params: &Value) -> Client {
        let list = |pointer| params.pointer(pointer).and_then(Value::as_array).into_iter().flatten();
        let mut encodings = list("/capabilities/general/positionEncodings").filter_map(Value::as_str);
        let folders = list("/workspaceFolders").map(|folder| &folder["uri"]).chain([&params["rootUri"]]);
        let mut roots: Vec<PathBuf> = folders.filter_map(Value::as_str).filter_map(uri::to_path).collect();
        roots.sort();
        roots.dedup_by(|inner, outer| inner.starts_with(outer));
        let outline = &params["capabilities"]["textDocument"]["documentSymbol"];
        Client {
            encoding: encodings.find_map(Encoding::named).unwrap_or_default(),
            shows_markdown: list("/capabilities/textDocument/hover/contentFormat").any(|it| it == "markdown"),
            nests_symbols: outline["hierarchicalDocumentSymbolSupport"] == true,
            roots,
        }
    }

    /// The result of `initialize`.
    pub fn offer(&self) -> Value {
        json!({
            "serverInfo": { "name": "pintail", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "positionEncoding": self.encoding.name(),
                "textDocumentSync": {
                    "openClose": true,
                    "change": lsp_types::TextDocumentSyncKind::INCREMENTAL,
                    "save": true,
                },
                "completionProvider": {},
                "definitionProvider": true,
                "documentFormattingProvider": true,
                "documentSymbolProvider": true,
                "hoverProvider": true,
                "inlayHintProvider": true,
                "referencesProvider": true,
                "semanticTokensProvider": { "legend": decorations::legend(), "full": true },
            },
        })
    }
}
