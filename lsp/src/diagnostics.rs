//! Errors and warnings, as the editor shows them.

use lsp_types::{DiagnosticRelatedInformation, DiagnosticSeverity, Range};
use pintail_frontend::diagnostic::Severity;
use pintail_frontend::{Diagnostic, Span};

use crate::snapshot::Snapshot;
use crate::workspace::Workspace;

/// More would only slow the editor down.
const MAX_WARNINGS: usize = 1000;

/// The diagnostics of a document. Warnings about other files are left for when those are opened.
pub fn all(workspace: &Workspace, snapshot: &Snapshot) -> Vec<lsp_types::Diagnostic> {
    let is_own = |warning: &&Diagnostic| warning.span.is_some_and(|span| span.file == snapshot.main);
    let warnings = snapshot.findings.warnings.iter().filter(is_own).take(MAX_WARNINGS);
    snapshot.findings.errors.iter().chain(warnings).map(|it| convert(it, workspace, snapshot)).collect()
}

fn convert(diagnostic: &Diagnostic, workspace: &Workspace, snapshot: &Snapshot) -> lsp_types::Diagnostic {
    let mut message = diagnostic.message.clone();
    let mut related = diagnostic.notes.clone();
    // An error in another file is shown where this one leads to it: at an import, an include or a macro's call.
    if let Some(span) = diagnostic.span.filter(|span| span.file != snapshot.main) {
        let at = snapshot.sources.position(span);
        let name = snapshot.path(span.file).and_then(|path| Some(path.file_name()?.display().to_string()));
        message = format!("{}:{}:{}: {message}", name.as_deref().unwrap_or(&at.file), at.line, at.column);
        related.insert(0, (span, diagnostic.message.clone()));
    }
    let places = diagnostic.span.into_iter().chain(diagnostic.notes.iter().map(|(span, _)| *span));
    let include = |span: Span| Some(snapshot.index.inclusions.iter().find(|(file, _)| *file == span.file)?.1);
    let place =
        places.clone().find(|span| span.file == snapshot.main).or_else(|| places.rev().find_map(include));
    let range = place.map_or(Range::default(), |span| snapshot.range(span));

    // What only the editor's own precautions have stopped may well be correct.
    let is_refusal = diagnostic.message.contains("in the sandbox");
    let precaution = if is_refusal {
        Some("an editor compiles in the sandbox; `pintail check` does not")
    } else {
        diagnostic
            .is_limit
            .then_some("an editor gives macros little time and memory; `pintail check` gives more")
    };
    for hint in diagnostic.hints.iter().map(String::as_str).chain(precaution) {
        message = format!("{message}\nhelp: {hint}");
    }
    let is_error = diagnostic.severity == Severity::Error && !is_refusal;

    let relate = |(span, message): (Span, String)| {
        Some(DiagnosticRelatedInformation { location: workspace.location(snapshot, span)?, message })
    };
    let related: Vec<_> = related.into_iter().filter_map(relate).collect();
    lsp_types::Diagnostic {
        range,
        severity: Some(if is_error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING }),
        source: Some("pintail".into()),
        message,
        related_information: (!related.is_empty()).then_some(related),
        ..lsp_types::Diagnostic::default()
    }
}
