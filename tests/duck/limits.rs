//! Both sides of each limit, and programs far larger than usual.

use crate::interpret;
use crate::support::Folder;

const MANY: usize = 10_000;

fn numbered(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn source_nests_to_the_limit_and_no_further() {
    let written = |depth: usize| format!("(print {}0{})", "(+ 1 ".repeat(depth - 1), ")".repeat(depth - 1));
    let inferred = |depth: usize| format!("print {}0", "+ 1 ".repeat(depth - 1));
    assert_eq!(interpret("a.dl", &written(10_000)).succeeds(), "9999");
    assert_eq!(interpret("a.hna", &inferred(10_000)).succeeds(), "9999");
    interpret("a.dl", &written(10_001)).fails(1, "nested more than 10000 levels");
    interpret("a.hna", &inferred(100_000)).fails(1, "nested more than 10000 levels");
}

#[test]
fn scripts_that_run_within_each_other_stop_at_the_limit() {
    let script = |depth: usize| {
        let definition = "defun f (x) x (declare f (I) infer-and-get-next-argument)";
        format!("{definition} print {}0", "f ".repeat(depth))
    };
    assert_eq!(interpret("a.hna", &script(1000)).succeeds(), "0");
    interpret("a.hna", &script(20_000)).fails(1, "nested more than 10000 levels");
}

#[test]
fn macros_expand_to_the_limit_and_no_further() {
    let chain = |depth: usize| {
        format!("(defmacro m (n) (if n (list (quote m) (- n 1)) (quote (print 1)))) (m {depth})")
    };
    assert_eq!(interpret("a.dl", &chain(9_990)).succeeds(), "1");
    interpret("a.dl", &chain(10_000)).fails(1, "may be endless");
}

#[test]
fn values_that_stand_for_endless_code_are_refused() {
    let ring = "(var x (list 1)) (set-cdr x x)";
    let knot = "(var x (list 1)) (set-car x x)";
    let doubled = "(var x (quote (1 2 3 4 5 6 7 8))) (var n 60) \
                   (while n (setq x (list x x)) (setq n (- n 1))) x";
    for (value, reason) in
        [(ring, "circular"), (knot, "contains itself"), (doubled, "more than 2000000 forms")]
    {
        interpret("a.dl", &format!("(comptime {value})")).fails(1, reason);
        interpret("a.dl", &format!("(defmacro m () {value}) (m)")).fails(1, reason);
    }
}

#[test]
fn files_that_multiply_by_including_each_other_are_refused() {
    let folder = Folder::with(&[("40.dl", "")]);
    (0..40).for_each(|n| folder.write(format!("{n}.dl"), format!("(include \"{}.dl\")", n + 1).repeat(2)));
    folder.pintail(&["check", "0.dl"]).fails(1, "come to more than 64 MB");
}

#[test]
fn compile_time_code_is_bound_by_the_options_of_the_run() {
    let folder = Folder::with(&[("other.dl", "1")]);
    let run = |options: &[&str], code| folder.pintail(&[&["run"], options, &["-e", code]].concat());
    run(&["--max-cycles", "1000"], "(comptime (while true ()))").fails(1, "1000 cycles");
    let hoard = "(comptime (var x ()) (while true (setq x (cons 1 x))))";
    run(&["--heap-limit", "4M"], hoard).fails(1, "the heap limit is 4M");
    run(&["--sandbox"], "(comptime (open-file \"other.dl\" \"r\") ())").fails(1, "sandbox");
    run(&["--sandbox"], "(include \"other.dl\")").fails(1, "sandbox");
    let read = r#"(print (comptime (cdr (read "(include \"other.dl\")" false))))"#;
    assert_eq!(run(&["--engine", "interp"], read).succeeds(), "0");
    assert_eq!(run(&["--engine", "interp", "--sandbox"], read).succeeds(), "1");
}

#[test]
fn ten_thousand_functions() {
    let functions = numbered(MANY, |n| format!("defun f{} (x) + 1 f{n} x", n + 1));
    assert_eq!(
        interpret("a.hna", &format!("defun f0 (x) x {functions} print f{MANY} 0")).succeeds(),
        "10000"
    );
}

#[test]
fn ten_thousand_live_variables() {
    let bind = numbered(MANY, |n| format!("(var v{n} (+ one {n}))"));
    let add = numbered(MANY, |n| format!("(when one (setq sum (+ sum v{n})))"));
    for script in [
        format!("(var one (length (list 0))) (var sum 0) {bind} {add} (print sum)"),
        format!("(defun f (one sum) {bind} (funcall (lambda () {add})) sum) (print (f 1 0))"),
    ] {
        assert_eq!(interpret("a.dl", &script).succeeds(), "50005000");
    }
}

#[test]
fn a_huge_literal_is_data_rather_than_code() {
    let items = numbered(200_000, |n| n.to_string());
    for literal in [format!("(quote ({items}))"), format!("(list {items})"), format!("(vector {items})")] {
        let folder = Folder::with(&[("a.dl", &format!("(print (length {literal}))"))]);
        assert_eq!(folder.pintail(&["run", "--engine", "interp", "a.dl"]).succeeds(), "200000");
        assert!(folder.pintail(&["build", "-O0", "--emit", "hla", "a.dl"]).succeeds().lines().count() < 50);
    }
}

#[test]
fn very_deep_data_prints() {
    let script = "(var x 0) (var n 100000) (while n (setq x (list (vector x))) (setq n (- n 1))) (print x)";
    assert_eq!(
        interpret("a.dl", script).succeeds(),
        format!("{}0{}", "([".repeat(100_000), "])".repeat(100_000))
    );
}
