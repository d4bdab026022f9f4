//! The language seam: only a language's own folders know that language.
//!
//! Everything else asks a descriptor. These tests read the product's source without its comments and unit
//! tests, and take the languages from the list in `src/language.rs`, so a new one is held to them too.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use pintail::internals::descriptors;

use crate::support::{Folder, ROOT, files_below};

const PRODUCT: [&str; 9] = [
    "src",
    "runtime/src",
    "midend/src",
    "frontend/src",
    "backend/src",
    "capi/src",
    "linker/src",
    "lsp/src",
    "startup/src",
];

/// The folders that hold a folder for each language.
const HOMES: [&str; 2] = ["frontend/src", "runtime/src/builtins"];

/// The one file that lists the languages.
const LIST: &str = "src/language.rs";

struct Line {
    /// From the root of the project.
    path: String,
    number: usize,
    text: String,
}

fn code_lines() -> Vec<Line> {
    let mut lines = Vec::new();
    for file in PRODUCT.iter().flat_map(|folder| files_below(&Path::new(ROOT).join(folder))) {
        if file.extension().is_none_or(|it| it != "rs") || file.ends_with("tests.rs") {
            continue;
        }
        let path = file.strip_prefix(ROOT).unwrap().display().to_string();
        let source = fs::read_to_string(&file).unwrap();
        let product = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for (text, number) in product.lines().zip(1..) {
            if !text.trim_start().starts_with("//") {
                lines.push(Line { path: path.clone(), number, text: text.into() });
            }
        }
    }
    assert!(lines.iter().any(|line| line.path == LIST));
    lines
}

#[track_caller]
fn assert_no_line(complaint: &str, is_wrong: impl Fn(&Line) -> bool) {
    let wrong: Vec<String> = code_lines()
        .into_iter()
        .filter(is_wrong)
        .map(|Line { path, number, text }| format!("{path}:{number}: {}", text.trim()))
        .collect();
    assert!(wrong.is_empty(), "{complaint}:\n{}", wrong.join("\n"));
}

/// The names of the languages' folders, which are those of their rules.
fn folder_names() -> BTreeSet<&'static str> {
    descriptors().map(|(_, descriptor)| descriptor.rules.name).collect()
}

fn belongs_to(line: &Line, folder: &str) -> bool {
    HOMES.iter().any(|home| line.path.starts_with(&format!("{home}/{folder}/")))
}

/// The identifiers of a line. Words in its strings are left out, since a message may name a language.
fn identifiers(text: &str) -> impl Iterator<Item = &str> {
    let outside_strings = text.split('"').step_by(2);
    outside_strings.flat_map(|code| code.split(|it: char| !it.is_alphanumeric() && it != '_'))
}

#[test]
fn no_code_outside_a_language_s_folders_uses_them() {
    for folder in folder_names() {
        assert_no_line(&format!("ask the descriptor instead of `{folder}`"), |line| {
            let is_declaration = line.text == format!("pub mod {folder};");
            let may_know = belongs_to(line, folder) || line.path == LIST || is_declaration;
            !may_know && identifiers(&line.text).any(|word| word == folder)
        });
    }
}

#[test]
fn nothing_compares_with_one_language() {
    for (language, descriptor) in descriptors() {
        let variant = format!("{language:?}");
        let [name, extension] = [descriptor.name, descriptor.extension].map(|it| format!("\"{it}\""));
        assert_no_line(&format!("ask the descriptor instead of testing for {variant}"), |line| {
            // Features of Cargo leave a front end out of what executables carry.
            let is_feature = line.text.contains("feature = ");
            let may_know = belongs_to(line, descriptor.rules.name) || line.path == LIST || is_feature;
            // An extension is so short that it may be any text, unless it is being compared.
            let comparisons = [format!("== {extension}"), format!("{extension} =>")];
            let tests_extension = comparisons.iter().any(|comparison| line.text.contains(comparison))
                || line.text.contains("extension") && line.text.contains(&extension);
            let has_literal = line.text.contains(&name) || tests_extension;
            !may_know && (has_literal || identifiers(&line.text).any(|word| word == variant))
        });
    }
}

#[test]
fn record_classes_come_from_the_registry() {
    assert_no_line("list the class in the language's `classes!`", |line| {
        line.text.contains("Kind::record(") && line.path != "runtime/src/builtins/classes.rs"
    });
    // A clash is only found within one list.
    assert_no_line("a language has one `classes!`, in its `classes.rs`", |line| {
        let mut homes = folder_names().into_iter().map(|it| format!("runtime/src/builtins/{it}/classes.rs"));
        line.text.contains("classes! {") && !homes.any(|home| home == line.path)
    });
}

#[test]
fn an_executable_links_nothing_of_another_language() {
    for (_, descriptor) in descriptors() {
        let script = format!("empty.{}", descriptor.extension);
        let folder = Folder::with(&[(&script, "")]);
        folder.pintail(&["build", &script]).succeeds();
        let executable = String::from_utf8_lossy(&folder.read("empty")).into_owned();
        assert!(executable.contains(&descriptor.rules.describe_symbol()), "{script} has no symbols");
        assert!(!executable.contains(&descriptor.rules.symbol()), "{script} links the rules for a host");
        for other in folder_names().into_iter().filter(|other| *other != descriptor.rules.name) {
            // As in `pintail_rt_nibl_say`, and in the mangled path `8builtins4nibl`.
            for part in [format!("_{other}"), format!("builtins{}{other}", other.len())] {
                assert!(!executable.contains(&part), "{script} links a symbol with `{part}`");
            }
        }
    }
}

#[test]
fn the_c_header_numbers_the_languages_as_the_list_does() {
    let header = include_str!("../../include/pintail.h");
    let enumerators = header.split_once("} pt_language;").unwrap().0.rsplit_once('{').unwrap().1;
    let named: Vec<&str> = enumerators.split(',').map(str::trim).collect();
    let listed: Vec<String> = descriptors().map(|(_, it)| format!("PT_{}", it.name.to_uppercase())).collect();
    // The header is released, so it may wait for a new language to settle before it names it.
    assert_eq!(named, listed[..named.len()]);
}
