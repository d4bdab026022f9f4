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
    let wordy = "(var s \"a\") (var x ()) (var n 20) (while n (setq s (concatenate s s)) (setq n (- n 1))) \
                 (while (< n 9999) (setq x (cons s x)) (setq n (+ n 1))) x";
    const LARGE: &str = "more than 2000000 forms";
    for (value, reason) in [(ring, "circular"), (knot, "contains itself"), (doubled, LARGE), (wordy, LARGE)] {
        interpret("a.dl", &format!("(comptime {value})")).fails(1, reason);
        interpret("a.dl", &format!("(defmacro m () {value}) (m)")).fails(1, reason);
    }
}

#[test]
fn macros_make_ten_million_forms_and_no_more() {
    let script = |calls: usize| {
        let data =
            "(comptime (var data ()) (var n 999990) (while n (setq data (cons 1 data)) (setq n (- n 1))) ())";
        format!("{data} (defmacro m () (list (quote quote) data)) {} (print 1)", "(m)".repeat(calls))
    };
    assert_eq!(interpret("a.dl", &script(10)).succeeds(), "1");
    interpret("a.dl", &script(11)).fails(1, "macros have made more than 10000000 forms");
}

#[test]
fn macros_pass_on_forty_million_forms_and_no_more() {
    // A long string weighs as much as 100,000 forms, and takes far less time.
    let script = |rounds: usize| {
        let definition = "(defmacro m (n x) (if n (list (quote m) (- n 1) x) (quote (print 1))))";
        format!("{definition} (m {rounds} (\"{}\"))", "a".repeat(6_400_000))
    };
    assert_eq!(interpret("a.dl", &script(399)).succeeds(), "1");
    interpret("a.dl", &script(400)).fails(1, "macros have passed on more than 40000000 forms");
}

#[test]
fn a_macro_cannot_bury_its_operand_ever_deeper() {
    let script =
        "(defmacro m (x) (var n 9000) (while n (setq x (list x)) (setq n (- n 1))) (list (quote m) x)) (m 1)";
    interpret("a.dl", script).fails(1, "more than 10000 levels deep");
}

#[test]
fn reads_nest_through_scripts_to_the_limit_and_then_fail() {
    let failures = |depth: usize| {
        let status = |text: &str| format!("(cdr (read {text:?} true))");
        let around =
            |text: String, _| format!("(() (declare f () #(comptime (when {} (car 1)))) f)", status(&text));
        interpret("a.dl", &format!("(print (comptime {}))", status(&(1..depth).fold("1".into(), around))))
    };
    assert_eq!([8, 9].map(|depth| failures(depth).succeeds()), ["0", "1"]);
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
