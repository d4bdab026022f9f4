//! Recursion reaches its promised depth, and is an error if it has no end.

use crate::support::{Folder, PINTAIL};
use crate::{CAPPED, Script, assert_writes, in_each_engine, pintail};

/// The script adds one on the way back from each of as many calls as `@` says.
fn reaches(depth: &str, (name, script): Script<'_>) {
    in_each_engine((name, &script.replace('@', depth))).iter().for_each(|ran| assert_writes(ran, depth));
}

fn overflows(script: Script<'_>) {
    for ran in in_each_engine(script) {
        ran.fails(1, &format!("{}:1:", script.0)).fails(1, "stack overflow");
    }
}

#[test]
fn duck_lisp_recursion() {
    reaches("1000000", ("a.dl", "(defun f (n) (if n (+ 1 (self (- n 1))) 0)) (print (f @))"));
    overflows(("a.dl", "(defun f () (+ 1 (self))) (print (f))"));
}

#[test]
fn nibl_recursion() {
    reaches("100000", ("a.nl", "def: f fun: dup 0 = if: ret; dec f 1 +; @ f say"));
    overflows(("a.nl", "def: f fun: f say; f"));
}

#[test]
fn indralink_recursion() {
    reaches("100000", ("a.il", ": f dup if 1 - f 1 + endif ; @ f print"));
    overflows(("a.il", ": f f print ; f"));
}

#[test]
fn cidk_recursion() {
    let script = "defun f(n:Int)(Int) {if n {step n -1; dispatch f; step;} 0;}; push @; dispatch f; dump;";
    reaches("100000", ("a.al", script));
    overflows(("a.al", "defun f()() {dispatch f; dump;}; dispatch f;"));
}

#[test]
fn a_large_function_overflows_before_the_address_space_is_gone() {
    let unused = "(when (< n 0) (print n))".repeat(300);
    let script = format!("(defun f (n) (if n (+ 1 (self n)) ({unused}))) (f 1)");
    pintail("run", ("a.dl", &format!("(comptime {script})"))).fails(1, "stack overflow");
}

#[test]
fn a_function_of_thousands_of_calls_recurs_as_deeply() {
    let calls = "(when (< n 0) (print (list (self 0) (self 0))))".repeat(1000);
    let script = format!("(defun f (n) {calls} (if n (+ 1 (self (- n 1))) 0)) (print (f 1000000))");
    assert_writes(&pintail("run", ("a.dl", &script)), "1000000");
}

/// `pattern` for each number below `count`, which takes the place of its `@`.
fn each(count: usize, pattern: &str) -> String {
    (0..count).map(|number| pattern.replace('@', &number.to_string())).collect()
}

#[test]
fn a_compiled_loop_changes_at_most_65535_variables() {
    let script = |count: usize| {
        let (variables, shifts) =
            (each(count, "(var a@ @)"), each(count, "(var b a@) (setq a@ z) (setq z b)"));
        format!("(defun f (z) {variables} (var n 2) (while n {shifts} (setq n (- n 1))) z) (print (f 0))")
    };
    assert_writes(&pintail("run", ("a.dl", &script(10_000))), "9998");
    pintail("run", ("a.dl", &script(65_536))).fails(1, "keeps too many values at once");
}

#[test]
fn a_function_has_at_most_4096_parameters() {
    let duck = |count| {
        let (params, args) = (each(count, "a@ "), each(count, "@ "));
        format!(
            "(defun f ({params}) (if a0 (list {params}) (self (+ a0 1) {})))(print (length (f {args})))",
            &params[3..]
        )
    };
    let cidk = |count| {
        format!(
            "defun f({})() {{dump ({});}}; for {count} T {{}}; dispatch f;",
            each(count, "a@:Int "),
            each(count, "a@ ")
        )
    };
    assert_writes(&pintail("run", ("a.dl", &duck(4096))), "4096");
    assert_writes(&pintail("run", ("a.al", &cidk(4096))), &format!("({}4095)", each(4095, "@ ")));
    for script in [("a.dl", duck(4097)), ("a.al", cidk(4097))] {
        pintail("run", (script.0, &script.1)).fails(1, ":1:").fails(1, "more than 4096 parameters");
    }
}

#[test]
fn loads_nest_to_their_limit() {
    let script = |depth: usize| {
        let folder = Folder::with(&[("b.nl", "dup 1 > if: dec \"b.nl\" load")]);
        folder.write("a.nl", format!("{depth} \"b.nl\" load say"));
        folder.shell(CAPPED, &[PINTAIL, "a.nl"])
    };
    assert_writes(&script(20_000), "1");
    script(20_001).fails(1, "stack overflow");
}
