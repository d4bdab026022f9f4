//! What each crate must not know, and housekeeping that no compiler checks.

mod duck_layers;
mod language;
mod platform;
#[path = "../support/mod.rs"]
mod support;
mod target;

use std::fs;
use std::path::Path;

use support::{ROOT, files_below};

/// The lines of a crate's manifest that name what it is built with.
fn dependencies(name: &str) -> Vec<String> {
    let manifest = fs::read_to_string(Path::new(ROOT).join(name).join("Cargo.toml")).unwrap();
    let tables = manifest.split("\n[").filter_map(|table| table.split_once(']'));
    let tables = tables.filter(|(title, _)| title.contains("dependencies") && !title.contains("dev-"));
    let lines =
        tables.flat_map(|(_, body)| body.lines()).filter(|line| line.starts_with(char::is_alphabetic));
    lines.map(String::from).collect()
}

#[test]
fn the_runtime_needs_no_other_part_of_pintail_and_no_std() {
    assert!(!dependencies("runtime").iter().any(|line| line.starts_with("pintail")));
    assert!(fs::read_to_string(Path::new(ROOT).join("runtime/src/lib.rs")).unwrap().contains("no_std"));
}

#[test]
fn of_pintail_the_midend_needs_only_the_runtime_and_it_knows_no_code_generator() {
    let mut ours = dependencies("midend");
    ours.retain(|line| line.starts_with("pintail") || line.starts_with("cranelift"));
    assert_eq!(ours, ["pintail-runtime.workspace = true"]);
}

#[test]
fn the_front_ends_need_only_the_midend_the_runtime_and_the_compiler_of_patterns() {
    assert_eq!(
        dependencies("frontend"),
        [
            "pintail-midend.workspace = true",
            "pintail-regex = { workspace = true, optional = true }",
            "pintail-runtime.workspace = true"
        ]
    );
}

#[test]
fn only_the_backend_knows_cranelift_and_it_knows_no_front_end() {
    let has = |name, prefix| dependencies(name).iter().any(|line| line.starts_with(prefix));
    assert!(has("backend", "cranelift") && !has("backend", "pintail-frontend") && !has(".", "cranelift"));
}

#[test]
fn every_module_says_what_it_is_for() {
    let folders = [
        "src",
        "runtime/src",
        "midend/src",
        "frontend/src",
        "backend/src",
        "linker/src",
        "lsp/src",
        "regex/src",
        "startup/src",
    ];
    let mut files: Vec<_> =
        folders.iter().flat_map(|folder| files_below(&Path::new(ROOT).join(folder))).collect();
    files.retain(|file| file.extension().is_some_and(|it| it == "rs") && !file.ends_with("tests.rs"));
    assert!(!files.is_empty());
    files.retain(|file| !fs::read_to_string(file).unwrap().starts_with("//!"));
    assert!(files.is_empty(), "these start with no `//!` comment: {files:#?}");
}
