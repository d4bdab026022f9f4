//! What errors and warnings look like.

use crate::interpret;
use crate::support::Folder;

/// Each script, followed by what it wrote to standard error.
fn errors(name: &str, scripts: &[&str]) -> String {
    let show = |script: &&str| format!("==== {script}\n{}", interpret(name, script).fails(1, "error").err());
    scripts.iter().map(show).collect::<Vec<_>>().join("\n")
}

#[test]
fn reading_and_compiling() {
    insta::assert_snapshot!(errors(
        "a.dl",
        &[
            "(print (list 1\n(+ 2 3)",
            "(print # 1)",
            "(include 5)",
            "(if true 1)",
            "(print (var x 1))",
            "(setq (car x) 1)",
            "(lambda (a 1) a)",
            "(comptime (vector))",
        ]
    ));
}

#[test]
fn macros() {
    insta::assert_snapshot!(errors(
        "a.dl",
        &[
            "(defmacro twice (x) (garbage-collect) (list x x))\n(twice\n  (car 1 2))",
            "(defmacro twice (x) (list x x))\n(twice\n  (print (+ 1 missing)))",
            "(comptime (defun half (n) (/ n 0)) ())\n(defmacro m (x) (+ 1 (half x)))\n(m 4)",
            "(defmacro m (x) (cons 1 x))\n(m 4)",
            "(defmacro m (x) x)\n(m)",
            "(defmacro m (x) x)\n(m (m (m (m (m (m (m (m (m (m (m (m (car)))))))))))))",
        ]
    ));
}

#[test]
fn names_that_are_not_defined() {
    insta::assert_snapshot!(errors(
        "a.dl",
        &[
            "(var f print) (f 1)",
            "(defun f (n) (f n)) (f 1)",
            "(funcall car ())",
            "(print 'a)",
            "(print nil)",
            "(print \u{201C}hello\u{201D})",
            "(print \"hello\u{201D})",
            "(if true\u{A0}1 2)",
        ]
    ));
}

#[test]
fn inference() {
    insta::assert_snapshot!(errors(
        "a.hna",
        &[
            "defun area (w h) * w h\nprint + area 2 3",
            "print 1\n(print 1 print 2)",
            "defun f (width) print 1\n  print width",
            "var colour 1 print color",
            "declare f (I &rest I)",
            "declare f ((I)) f 1",
            "(declare f L nop)",
            "(declare f () infer-and-get-next-argument)\nf",
        ]
    ));
}

#[test]
fn check_warns_of_unknown_names_and_of_calls_that_can_only_fail() {
    let script =
        "(defun area (w h) (* w h))\n(defun unused ()\n  (prnit (area 1))\n  (+ 1 \"2\")\n  (print 1 2))\n";
    let checked = Folder::with(&[("a.dl", script)]).pintail(&["check", "a.dl"]);
    insta::assert_snapshot!(checked.fails(0, "warning").err());
    assert_eq!(interpret("a.dl", script).succeeds(), "");
}

#[test]
fn check_does_not_warn_of_what_is_assigned_later() {
    let script = "(defun f () (later)) (defun g () (f 1)) (global later print) (setq f print)";
    assert_eq!(Folder::with(&[("a.dl", script)]).pintail(&["check", "a.dl"]).succeeds(), "");
}
