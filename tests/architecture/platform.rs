//! The platform seam: only two folders know which system Pintail runs on.

use std::fs;
use std::path::Path;

use crate::support::{ROOT, files_below};

const SEAM: [&str; 2] = ["runtime/src/platform", "src/system"];

/// What names a system, or reaches its constants, types and calls.
const SYSTEM_WORDS: [&str; 11] = [
    "target_os",
    "target_family",
    "target_env",
    "cfg(unix",
    "cfg(windows",
    "std::os::",
    "libc::",
    "rustix::",
    "linux_raw_sys",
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
    let crates =
        ["runtime/src", "midend/src", "frontend/src", "backend/src", "linker/src", "capi/src", "src"];
    let mut found: Vec<_> = crates.into_iter().flat_map(system_words_in).collect();
    found.retain(|(file, _)| !SEAM.iter().any(|seam| file.starts_with(seam)));
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn only_the_linux_platform_knows_linux() {
    let mut found = system_words_in("runtime/src/platform");
    found.retain(|(file, _)| !file.starts_with("runtime/src/platform/linux/"));
    assert_eq!(found, [("runtime/src/platform/mod.rs".into(), "target_os")]);
}
