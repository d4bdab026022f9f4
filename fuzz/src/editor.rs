//! What must hold of `pintail check` and the language server for any input: going on after an error does not change
//! whether there is one, and no request fails.

use std::io::Cursor;
use std::thread;

use pintail::internals::descriptors;
use pintail_frontend::language::analysis::analyse;
use pintail_frontend::{Options, Sources};
use pintail_runtime::Settings;
use serde_json::{Value, json};

use crate::case::Case;
use crate::formatting::STACK_BYTES;
use crate::judge::Finding;

/// For macros, which damage easily makes endless.
const CYCLE_LIMIT: u64 = 100_000;
/// At how many places of a text the server is asked.
const PLACES: usize = 4;

pub fn check(case: &Case) -> Result<(), Finding> {
    let is_bounded = thread::scope(|scope| {
        let checking = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || compare_with_compiler(case));
        checking.expect("cannot start a thread").join().expect("the analysis has panicked")
    })?;
    // The server would spend its whole budget, which is far larger.
    if is_bounded { question_server(case) } else { Ok(()) }
}

/// Says whether all macros kept within their limits.
fn compare_with_compiler(case: &Case) -> Result<bool, Finding> {
    let (_, language) = descriptors().find(|(it, _)| *it == case.language).expect("every language is listed");
    let mut options = Options::with_settings(Settings { sandboxed: true, ..Settings::default() });
    options.cycle_limit = Some(CYCLE_LIMIT);
    let mut sources = Sources::default();
    sources.sandboxed = true;
    let Ok(file) = sources.add_saved("case", &case.text) else { return Ok(false) };
    let new_frontend = || {
        let mut frontend = (language.new_analyser)(options.clone());
        frontend.silence();
        frontend
    };
    let first = new_frontend().compile(&mut sources, &[file]).err();
    let errors = analyse(new_frontend(), &mut sources, file, None).errors;
    if first.is_some() == errors.is_empty() {
        let title = "`check` disagrees with the compiler".into();
        return Err(Finding { title, detail: format!("--- compiler\n{first:?}\n--- check\n{errors:?}\n") });
    }
    Ok(!errors.iter().any(|error| error.is_limit))
}

/// Runs a whole session, which opens the case and asks all that the server can answer.
fn question_server(case: &Case) -> Result<(), Finding> {
    let (text, uri) = (String::from_utf8_lossy(&case.text), format!("untitled:{}", case.file_name()));
    let document = json!({ "uri": uri, "languageId": "", "version": 0, "text": text });
    let nests = json!({ "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } });
    let mut messages = vec![
        json!({ "id": 0, "method": "initialize", "params": { "capabilities": { "textDocument": nests } } }),
        json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } }),
    ];
    let lines = text.lines().count();
    let at_places = (0..PLACES).flat_map(|place| ["hover", "definition", "references"].map(|it| (it, place)));
    let once =
        ["completion", "documentSymbol", "semanticTokens/full", "inlayHint", "formatting"].map(|it| (it, 1));
    for (feature, place) in at_places.chain(once) {
        let params = json!({
            "textDocument": { "uri": uri },
            "position": { "line": lines * place / PLACES, "character": 1 + 4 * place },
            "range": { "start": { "line": 0, "character": 0 }, "end": { "line": lines, "character": 0 } },
            "context": { "includeDeclaration": true, "triggerKind": 1 },
            "options": { "tabSize": 2, "insertSpaces": true },
        });
        messages.push(
            json!({ "id": messages.len(), "method": format!("textDocument/{feature}"), "params": params }),
        );
    }
    messages.push(json!({ "id": messages.len(), "method": "shutdown" }));

    let frame = |message: &Value| format!("Content-Length: {}\r\n\r\n{message}", message.to_string().len());
    let mut output = Vec::new();
    let languages: Vec<_> = descriptors().map(|(_, it)| it).collect();
    let status = pintail_lsp::serve(
        &languages,
        Cursor::new(messages.iter().map(frame).collect::<String>()),
        &mut output,
    );
    let output = String::from_utf8_lossy(&output);
    // Within a string the quotes would be escaped, so these are the keys of responses.
    let is_answered = output.matches(",\"result\":").count() == messages.len() - 1;
    if matches!(status, Ok(0)) && is_answered && !output.contains("the compiler has crashed") {
        return Ok(());
    }
    Err(Finding { title: "the language server fails".into(), detail: output.into() })
}
