//! What `pintail check` says of scripts that would go wrong.

use std::path::Path;

use insta::assert_snapshot;

use crate::support::{Folder, ROOT, files_below};

#[track_caller]
fn check(name: &str, script: &str, status: i32) -> String {
    let checked = Folder::with(&[(name, script)]).pintail(&["check", name]);
    assert_eq!(checked.fails(status, "").out(), "");
    checked.err()
}

#[test]
fn indralink_names_that_can_only_fail() {
    let script = ": square dup * ;\n: unused 3 sqaure $total ?cube ;\n1 >count conut\n2 >square 3 >dup\n";
    assert_snapshot!(check("a.il", script, 0));
}

#[test]
fn indralink_names_that_may_come_to_exist() {
    for script in [
        "\": late 1 ;\" eval late $set",
        "[1 2] for 2 == if x . endif 1 >x next",
        ": get total ; 1 >$total get 2 >x !x",
    ] {
        assert_eq!(check("a.il", script, 0), "", "{script}");
    }
}

#[test]
fn unknown_names_are_errors_in_cidk_and_nibl() {
    let cidk = check("a.al", "defun unused () () { dispatch sqr; };", 1);
    assert_snapshot!(cidk + &check("a.nl", "def: unused fun: 1 2 swpa;", 1));
}

#[test]
fn duck_lisp_code_that_comes_through_macros() {
    let script = "(defmacro show (x) (list (quote pirnt) x))\n(defmacro twice (x) (list x x))\n\
                  (defun unused ()\n  (show 1)\n  (twice (car 5)))\n";
    assert_snapshot!(check("a.dl", script, 0));
}

#[test]
fn a_compile_error_names_each_macro_call_that_it_came_through() {
    let folder = Folder::with(&[
        ("lib.dl", "(defmacro inner (x) (list (quote if) x))\n(defmacro outer (x) (list (quote inner) x))\n"),
        ("a.dl", "(include \"lib.dl\")\n(print (outer 1))\n"),
    ]);
    assert_snapshot!(folder.pintail(&["check", "a.dl"]).fails(1, "error").err());
}

#[test]
fn the_examples_draw_no_warning() {
    let is_script = |path: &&Path| {
        path.extension().is_some_and(|it| ["dl", "hna", "al", "nl", "il"].iter().any(|known| it == *known))
    };
    let files = files_below(&Path::new(ROOT).join("examples"));
    let scripts =
        files.iter().map(AsRef::as_ref).filter(is_script).filter(|path| path.with_extension("out").exists());
    let arguments: Vec<_> = ["check"].into_iter().chain(scripts.map(|path| path.to_str().unwrap())).collect();
    assert_eq!(Folder::with(&[]).pintail(&arguments).succeeds(), "");
}
