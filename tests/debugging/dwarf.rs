//! What `gdb` and `readelf` find in an executable.

use crate::support::{ARM_TOOLS, Folder, has_arm_tools, require, require_tool};

const SCRIPT: (&str, &str) = (
    "main.dl",
    "(include \"lib/half.dl\")
     (defun walk-down (n)
       (if (< n 1)
           (+ 1 (half n))
           (+ 1 (self (- n 1)))))
     (print (walk-down 2))",
);
const LIBRARY: (&str, &str) = ("lib/half.dl", "(defun half (n)\n  (print n)\n  (/ 10 n))");

/// The frames that have a position, as `function file:line`, when the program stops at `breakpoint`.
fn backtrace(folder: &Folder, build: &[&str], breakpoint: &str) -> Vec<String> {
    folder.pintail(&[&["build", "-o", "program"], build].concat()).succeeds();
    let stop = format!("break {breakpoint}");
    let options = ["-nx", "-batch", "-iex", "set debuginfod enabled off"];
    let ran =
        folder.run("gdb", &[&options[..], &["-ex", &stop, "-ex", "run", "-ex", "bt", "./program"]].concat());
    let shown = ran.out();
    assert!(shown.trim_end().ends_with(" in main ()"), "the walk ends early:\n{shown}{}", ran.err());
    let frames =
        shown.lines().filter(|line| line.starts_with('#')).filter_map(|line| line.split_once(" () at "));
    frames.map(|(start, position)| format!("{} {position}", start.rsplit(' ').next().unwrap())).collect()
}

#[test]
fn gdb_shows_functions_and_lines_whether_or_not_they_are_inlined() {
    if !require_tool("gdb") {
        return;
    }
    let folder = Folder::with(&[SCRIPT, LIBRARY]);
    let callers =
        ["walk-down main.dl:4", "walk-down main.dl:5", "walk-down main.dl:5", "top-level main.dl:6"];
    for level in ["-O0", "-O2"] {
        let frames = backtrace(&folder, &["main.dl", level], "pintail_unwind");
        assert_eq!(frames, [&["half lib/half.dl:3"], &callers[..]].concat(), "{level}");
    }
    for (breakpoint, frame) in [("half", "half lib/half.dl:2"), ("half.dl:3", "half lib/half.dl:3")] {
        let frames = backtrace(&folder, &["main.dl", "-O0"], breakpoint);
        assert_eq!(frames, [&[frame], &callers[..]].concat());
    }
}

#[test]
fn gdb_shows_the_stack_languages() {
    if !require_tool("gdb") {
        return;
    }
    for (name, script, function) in [
        (
            "a.al",
            "defun invert (n:Int) (Int) { push n 0; dispatch /; };\npush 1; dispatch invert;",
            "invert[Int]",
        ),
        ("a.nl", "def: invert fun: 0 /;\n1 invert", "invert"),
        ("a.il", ": invert 0 / ;\n1 invert", "invert"),
    ] {
        let frames = backtrace(&Folder::with(&[(name, script)]), &[name], "pintail_unwind");
        assert_eq!(frames, [format!("{function} {name}:1"), format!("top-level {name}:2")]);
    }
}

#[test]
fn both_targets_have_lines_inlined_calls_and_unwind_tables_unless_stripped() {
    if !require_tool("readelf") {
        return;
    }
    let folder = Folder::with(&[SCRIPT, LIBRARY]);
    let described = |options: &[&str]| {
        folder.pintail(&[&["build", "main.dl", "-o", "out"], options].concat()).succeeds();
        folder.run("readelf", &["--debug-dump=info,decodedline,frames", "out"]).succeeds()
    };
    let mut builds =
        vec![vec![], vec!["--emit=obj", "--target=x86_64"], vec!["--emit=obj", "--target=aarch64"]];
    builds.extend(require(ARM_TOOLS, has_arm_tools()).then(|| vec!["--target=aarch64"]));
    for options in builds {
        let full = described(&options);
        for needle in ["walk-down", "DW_TAG_inlined_subroutine", "half.dl", " FDE "] {
            assert!(full.contains(needle), "{options:?} gives no {needle}");
        }
        assert!(!described(&[&options[..], &["--strip"]].concat()).contains("DW_TAG"), "{options:?}");
    }
}

#[test]
fn the_folder_of_a_build_leaves_no_trace() {
    let build = || {
        let folder = Folder::with(&[SCRIPT, LIBRARY]);
        folder.pintail(&["build", "main.dl"]).succeeds();
        folder.read("main")
    };
    assert!(build() == build());
}

#[test]
fn any_name_can_be_described() {
    let script = "(defmacro odd () (list (quote defun) (intern (make-string (list 97 0 255 10))) () 1))\n(print ((odd)))";
    let folder = Folder::with(&[("a.dl", script), ("empty.dl", "")]);
    folder.pintail(&["build", "a.dl", "-O0"]).succeeds();
    assert_eq!(folder.run("./a", &[]).succeeds(), "(closure #0)");
    folder.pintail(&["build", "empty.dl"]).succeeds();
    assert_eq!(folder.run("./empty", &[]).succeeds(), "");
}
