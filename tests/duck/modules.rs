//! Modules, where a script with its output is not enough.

use std::os::unix::fs::symlink;

use crate::support::Folder;

const SHAPES: &str = "(export area)\n(defun area (side) (square side))\n(defun square (n) (* n n))";

#[test]
fn a_path_is_taken_from_the_real_folder_of_the_importer_and_from_nowhere_else() {
    let folder = Folder::with(&[
        ("real/main.dl", "(import \"shapes.dl\") (print (area 3))"),
        ("real/shapes.dl", SHAPES),
        ("shapes.dl", "(export area) (defun area (side) \"beside the link\")"),
        ("other/main.dl", "(import \"shapes.dl\")"),
    ]);
    symlink("real/main.dl", folder.path("link.dl")).unwrap();
    assert_eq!(folder.pintail(&["run", "link.dl"]).succeeds(), "9");
    folder.pintail(&["run", "other/main.dl"]).fails(1, "cannot read `other/shapes.dl`");
}

#[test]
fn two_paths_to_one_file_are_one_module() {
    let main = "(import \"noisy.dl\") (import \"link.dl\")";
    let folder = Folder::with(&[("main.dl", main), ("noisy.dl", "(export) (print 1)")]);
    symlink("noisy.dl", folder.path("link.dl")).unwrap();
    assert_eq!(folder.pintail(&["run", "main.dl"]).succeeds(), "1");
}

#[test]
fn the_sandbox_allows_the_library_but_no_file() {
    let folder = Folder::with(&[
        ("library.dl", "(import \"pintail/json\") (print (to-json 1))"),
        ("file.dl", "(import \"shapes.dl\")"),
        ("absent.dl", "(import \"none.dl\")"),
        ("shapes.dl", SHAPES),
    ]);
    assert_eq!(folder.pintail(&["run", "--sandbox", "library.dl"]).succeeds(), "1");
    for script in ["file.dl", "absent.dl"] {
        folder.pintail(&["run", "--sandbox", script]).fails(1, "files are not allowed in the sandbox");
    }
}

#[test]
fn a_chain_of_imports_has_a_limit() {
    let folder = Folder::with(&[("1001.dl", "(export) (print \"end\")")]);
    for number in 1..=1000 {
        folder.write(format!("{number}.dl"), format!("(import \"{}.dl\")", number + 1));
    }
    assert_eq!(folder.pintail(&["run", "--engine", "interp", "2.dl"]).succeeds(), "end");
    folder.pintail(&["run", "1.dl"]).fails(1, "imports are nested more than 1000 levels deep");
}

/// The optimised program without its positions, which name files.
fn optimised(folder: &Folder, script: &str) -> String {
    let listing = folder.pintail(&["build", "--emit", "hla", script]).succeeds();
    assert!(listing.contains("return"), "{listing}");
    listing.lines().map(|line| line.split(';').next().unwrap().trim_end()).collect::<Vec<_>>().join("\n")
}

#[test]
fn modules_compile_to_the_same_code_as_one_script() {
    let usage = "(print (area (fgetc (open-file \"/dev/stdin\" \"r\"))))";
    let folder = Folder::with(&[
        ("shapes.dl", SHAPES),
        ("split.dl", &format!("(import \"shapes.dl\") {usage}")),
        ("whole.dl", &format!("(defun square (n) (* n n)) (defun area (side) (square side)) {usage}")),
    ]);
    assert_eq!(optimised(&folder, "split.dl"), optimised(&folder, "whole.dl"));
}

#[test]
fn a_block_that_looks_like_a_call_draws_a_warning_in_a_module() {
    let warnings = |header: &str, block: &str| {
        let script = format!("{header}(defun make (x) (print x))\n(var n 1)\n{block}");
        Folder::with(&[("a.dl", &script)]).pintail(&["check", "a.dl"]).err()
    };
    for block in ["((make \"f\") 21)", "((make 1) n)"] {
        let said = warnings("(export)", block);
        assert!(said.contains("a.dl:3:1: warning: this is a block") && said.contains("funcall"), "{said}");
        assert_eq!(warnings("", block), "");
    }
    for block in ["((make n) n)", "((make 1) (make 2))", "((var m 1) 2)", "(() (make 1) 2)"] {
        assert_eq!(warnings("(export)", block), "", "for {block}");
    }
}

#[test]
fn the_heap_limit_binds_the_library_s_additions() {
    for code in [
        "(pack \"99999999999x\")",
        "(unpack \"4000000B\" (repeat \"a\" 4000000))",
        "(var queue (heap)) (while true (push queue 1))",
        "(parse-json (string \"[\" (repeat \"{},\" 1000000) \"1]\"))",
        "(var x (list 1)) (dotimes (i 60) (setq x (list x x))) (to-json x)",
    ] {
        let script = format!("(import \"pintail/std\") (import \"pintail/json\") {code}");
        let folder = Folder::with(&[("a.dl", &script)]);
        folder.pintail(&["run", "--heap-limit", "16M", "a.dl"]).fails(1, "heap");
    }
}
