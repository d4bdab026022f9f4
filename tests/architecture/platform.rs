//! The platform seam: only two folders know which system Pintail runs on.

use std::fs;
use std::path::Path;

use crate::support::{ROOT, files_below};

const SEAM: [&str; 2] = ["runtime/src/platform", "src/system"];

/// A calling convention belongs to a processor and a system together. These files choose its routines.
const CONVENTIONS: [&str; 2] = ["runtime/src/native/arch/mod.rs", "runtime/src/c_calls/convention/mod.rs"];

/// What names a system, or reaches its constants, types and calls.
const SYSTEM_WORDS: [&str; 12] = [
    "target_os",
    "target_family",
    "target_env",
    "cfg(unix",
    "cfg(windows",
    "std::os::",
    "libc::",
    "rustix::",
    "linux_raw_sys",
    "windows_sys",
    "\"/proc/",
    "\"/sys/",
];

fn system_words_in(folder: &str) -> Vec<(String, &'static str)> {
    let mut found = Vec::new();
    for file in files_below(&Path::new(ROOT).join(folder)) {
        let name = file.strip_prefix(ROOT).unwrap().to_str().unwrap().to_owned();
        if name.ends_with(".rs") {
            let text = fs::read_to_string(&file).unwrap();
            found.extend(
                SYSTEM_WORDS.iter().filter(|word| text.contains(**word)).map(|word| (name.clone(), *word)),
            );
        }
    }
    found
}

#[test]
fn nothing_outside_the_seam_names_a_system() {
    for folder in SEAM {
        assert!(!system_words_in(folder).is_empty(), "the words no longer find a system in {folder}");
    }
    let crates = [
        "runtime/src",
        "midend/src",
        "frontend/src",
        "backend/src",
        "linker/src",
        "lsp/src",
        "capi/src",
        "src",
    ];
    let mut found: Vec<_> = crates.into_iter().flat_map(system_words_in).collect();
    found.retain(|(file, _)| {
        !CONVENTIONS.contains(&file.as_str()) && !SEAM.iter().any(|seam| file.starts_with(seam))
    });
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn only_a_system_s_own_platform_knows_it() {
    let mut found = system_words_in("runtime/src/platform");
    let is_in = |file: &str, system| file.starts_with(&format!("runtime/src/platform/{system}/"));
    found.retain(|(file, word)| !is_in(file, if *word == "windows_sys" { "windows" } else { "linux" }));
    assert_eq!(found, [("runtime/src/platform/mod.rs".into(), "target_os")]);
}
