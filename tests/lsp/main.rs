//! `pintail lsp`, as an editor meets it.

mod diagnostics;
mod editor;
mod editors;
mod features;
mod harmless;
mod navigation;
mod session;
#[path = "../support/mod.rs"]
mod support;
