//! `--emit ast` prints source that runs without inference.

use std::fs;
use std::path::Path;

use crate::support::{Folder, ROOT, files_below};

#[test]
fn every_inferred_script_runs_the_same_with_its_parentheses_written() {
    let mut scripts =
        ["tests/cases/duck-lisp", "examples"].map(|it| files_below(&Path::new(ROOT).join(it))).concat();
    scripts.retain(|path| {
        path.extension().is_some_and(|it| it == "hna") && !path.with_extension("fail").exists()
    });
    scripts.retain(|path| path.with_extension("out").exists());
    assert!(scripts.len() > 15);
    for script in scripts {
        let folder = Folder::with(&[]);
        let written = folder.pintail(&["build", "--emit", "ast", script.to_str().unwrap()]);
        written.succeeds();
        folder.write("written.dl", written.stdout);
        // An import stays an import, so the modules must come along.
        let modules = script.with_file_name("_lib");
        for module in if modules.is_dir() { files_below(&modules) } else { Vec::new() } {
            folder.write(module.strip_prefix(script.parent().unwrap()).unwrap(), fs::read(&module).unwrap());
        }
        let output = folder.pintail(&["run", "--engine", "interp", "written.dl"]).succeeds();
        assert_eq!(output, fs::read_to_string(script.with_extension("out")).unwrap(), "{}", script.display());
    }
}

#[test]
fn awkward_atoms_are_written_so_that_they_read_back() {
    let atoms = r#"(quote (#7 #true ##a #-.5 1e999 -1e999 -0.0 1e-7 1e21 -9223372036854775808 "a\"\\\n"))"#;
    let folder = Folder::with(&[("atoms.dl", atoms)]);
    assert_eq!(folder.pintail(&["build", "--emit", "ast", "atoms.dl"]).succeeds(), format!("{atoms}\n"));
}
