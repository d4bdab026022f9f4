//! The target seam: the compiler learns of a target from its description and its layout, and from nothing else.

use std::fs;
use std::path::Path;

use pintail_runtime::layout::Layout;

use crate::support::{Folder, ROOT, files_below};

/// Each line of code below these folders that has one of `words`, with its place. Tests are left out.
fn lines_with(words: &[&str], folders: &[&str]) -> Vec<String> {
    let mut found = Vec::new();
    for folder in folders {
        let files = files_below(&Path::new(ROOT).join(folder));
        assert!(!files.is_empty(), "there is no `{folder}`");
        for file in files.iter().filter(|file| !file.ends_with("tests.rs")) {
            let text = fs::read_to_string(file).unwrap();
            let code = text.lines().take_while(|line| *line != "mod tests {");
            for (line, number) in code.zip(1..) {
                if !line.trim_start().starts_with("//") && words.iter().any(|word| line.contains(word)) {
                    found.push(format!("{}:{number}: {line}", file.strip_prefix(ROOT).unwrap().display()));
                }
            }
        }
    }
    found
}

#[test]
fn code_generation_measures_nothing_on_the_host() {
    let measures =
        ["offset_of!", "size_of", "align_of", "usize::BITS", "target_arch", "target_pointer_width"];
    assert_eq!(lines_with(&measures, &["backend/src"]), [""; 0]);
}

#[test]
fn only_the_jit_uses_the_host_s_layout() {
    let mut found = lines_with(&["Layout::OWN"], &["src", "backend/src", "midend/src", "frontend/src"]);
    found.retain(|line| !line.starts_with("backend/src/jit/"));
    assert_eq!(found, [""; 0]);
}

#[test]
fn code_generation_has_no_literal_word_size() {
    let literals = [" 8 *", "(8 *", "-8 *", "* 8", " 8 +", "+ 8", "(8)", ", 8)", ": 8", "== 8"];
    assert_eq!(lines_with(&literals, &["backend/src"]), [""; 0]);
}

#[test]
fn only_the_descriptions_name_a_target() {
    let mut found =
        lines_with(&["target_arch", "-linux-gnu", "aarch64"], &["src", "midend/src", "frontend/src"]);
    found.retain(|line| !line.starts_with("src/toolchain/descriptions.rs"));
    assert_eq!(found, [""; 0]);
}

#[test]
fn a_runtime_refuses_an_image_of_another_layout() {
    let folder = Folder::with(&[("answer.dl", "(print 42)")]);
    folder.pintail(&["build", "answer.dl", "--strip"]).succeeds();
    assert_eq!(folder.run("./answer", &[]).succeeds(), "42");

    // The image is data, so it lies after the code that compares with the same number.
    let mut executable = folder.read("answer");
    let hash = Layout::OWN.hash.to_le_bytes();
    let place = executable.windows(hash.len()).rposition(|bytes| bytes == hash).unwrap();
    executable[place..][..hash.len()].copy_from_slice(&Layout::new(4).hash.to_le_bytes());
    folder.write("answer", executable);
    assert_eq!(folder.run("./answer", &[]).fails(1, "compiled for another version of the runtime").out(), "");
}
