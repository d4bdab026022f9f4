//! Every way to use memory without end meets the heap limit.

use pintail_runtime::{Context, Settings};

use crate::support::{Folder, PINTAIL, Ran};
use crate::{CAPPED, Script, assert_writes, in_each_engine, pintail};

const HEAP: &str = "the heap limit is 2M";
const STACK: &str = "the data stack is full, at 262144 values";

fn in_two_megabytes(script: Script<'_>) -> [Ran; 4] {
    Folder::with(&[script]).in_each_engine(script.0, &format!("export PINTAIL_HEAP_LIMIT=2M; {CAPPED}"))
}

fn assert_stopped(name: &str, runaways: &[(&str, &str)]) {
    for (script, reason) in runaways {
        for ran in in_two_megabytes((name, script)) {
            ran.fails(1, &format!("{name}:1:")).fails(1, reason);
        }
    }
}

#[test]
fn duck_lisp_runaways() {
    let hoard = |item| {
        format!("(var all ()) (var n 1) (while n (setq all (cons {item} all)) (setq n (+ n 1))) (print all)")
    };
    let hoards = ["n", "(+ n 9000000000000000000)", "(make-vector 10000 n)"].map(hoard);
    assert_stopped("a.dl", &hoards.each_ref().map(|script| (script.as_str(), HEAP)));
    assert_stopped(
        "a.dl",
        &[("(var s \"ab\") (while (length s) (setq s (concatenate s s))) (print s)", HEAP)],
    );
}

#[test]
fn symbols_count() {
    let script =
        "(include \"pintail/std\") (var n 1) (while n (symbol (format \"%999d\" n)) (setq n (+ n 1)))";
    assert_stopped("a.dl", &[(script, HEAP)]);
    let folder = Folder::with(&[("a.dl", "(comptime (while true (gensym)))")]);
    folder.shell(CAPPED, &[PINTAIL, "--heap-limit=2M", "a.dl"]).fails(1, HEAP);
}

#[test]
fn nibl_runaways() {
    let long = format!("\"{}\"", "a".repeat(10_000));
    assert_stopped(
        "a.nl",
        &[
            ("def: f fun: 1 rec; f", STACK),
            ("def: f fun: dup \"%%\" rec; \"ab\" f", HEAP),
            (&format!("def: f fun: {long} say rec; \"%{{ f }}\""), HEAP),
            (&format!("def: f fun: {long} say \"%{{ f }}\"; \"%{{ f }}\""), HEAP),
            (&format!("{long} 100000 bench: dup; test: ;"), HEAP),
        ],
    );
}

#[test]
fn indralink_runaways() {
    assert_stopped(
        "a.il",
        &[
            ("true while 1 true loop", STACK),
            ("\"ab\" true while dup + true loop", HEAP),
            ("\"\" true while \"a\" 50 * + true loop", HEAP),
            ("[int] true while 1 append true loop", HEAP),
            ("\"ab\" 2000000000 * print", HEAP),
            ("1 4000000000 range print", HEAP),
        ],
    );
}

#[test]
fn the_remainder_of_a_range_is_output_only_if_it_would_fit() {
    let script = |last: u64, output| format!("1 {last} range for drop {output} break next");
    let outputs = ["dup print", "ps", "dup >$a listvars"].map(|output| script(999_999_999_999, output));
    assert_stopped("a.il", &outputs.each_ref().map(|script| (script.as_str(), HEAP)));
    for ran in in_two_megabytes(("a.il", &script(262_145, "dup print"))) {
        assert!(ran.succeeds().ends_with(" 262144 262145]"));
    }
}

#[test]
fn a_range_whose_remainder_is_used_has_fewer_than_two_to_the_62_rounds() {
    let script = |last: u64| format!("1 {last} range for drop dup len print break next");
    assert_writes(&pintail("run", ("a.il", &script((1 << 62) - 1))), "4611686018427387902");
    pintail("run", ("a.il", &script(1 << 62))).fails(1, "a.il:1:").fails(1, "is too long");
}

#[test]
fn code_that_arrives_at_run_time_counts_while_it_is_kept() {
    let defining = |name: &str, rounds: u64| {
        format!(
            "1 {rounds} range for >n \": f\" {name} + \" \" + \"1 drop \" 50 * + \";\" + eval next 1 print"
        )
    };
    in_two_megabytes(("a.il", &defining("\"\"", 2000))).iter().for_each(|ran| assert_writes(ran, "1"));
    let long_names = "1 999999 range for string \"1 >$a\" \"a\" 9999 * + swap + eval next";
    assert_stopped("a.il", &[(&defining("n string", 999_999), HEAP), (long_names, HEAP)]);
    let folder = Folder::with(&[("a.nl", "999999 bench: \"b.nl\" load;"), ("b.nl", "fun: fun: 1;;")]);
    folder.shell(CAPPED, &[PINTAIL, "--heap-limit=2M", "a.nl"]).fails(1, HEAP);
}

#[test]
fn cidk_runaways() {
    assert_stopped(
        "a.al",
        &[
            ("defun f()() {push 1; recall;}; dispatch f;", STACK),
            ("push 1; for 60 F {cp; push $:$;}; splat $;", STACK),
            ("push 1; for 9000000000 F {push $:1;}; dump;", HEAP),
            ("for 9000000000 F {defer {dump 1;};};", HEAP),
        ],
    );
}

#[test]
fn data_within_the_limit_may_stay_while_far_more_comes_and_goes() {
    let script = "(var kept (make-vector 200000 0)) (var n 2000) \
                  (while n (set-vector-element kept (- n (* (/ n 8) 8)) (make-vector 5000 n)) (setq n (- n 1))) \
                  (print (get-vector-element (get-vector-element kept 7) 4999))";
    in_two_megabytes(("a.dl", script)).iter().for_each(|ran| assert_writes(ran, "7"));
    in_two_megabytes(("a.nl", "262000 bench: 1; pop test: ; ")).iter().for_each(|ran| {
        assert!(ran.out().starts_with(&format!("Test failed, expected: [{}1]", "1 ".repeat(261_999))));
    });
}

#[test]
fn the_default_limit_fits_the_address_space() {
    let script = "(var all ()) (while (< (length all) 9999) (setq all (cons (make-vector 1000000 0) all))) (print all)";
    for ran in in_each_engine(("a.dl", script)) {
        ran.fails(1, "a.dl:1:").fails(1, "the heap limit is 256M");
    }
}

/// A script that has this many would take minutes to compile.
#[test]
fn a_context_has_room_for_two_million_globals() {
    let mut cx = Context::create(&Settings::default());
    assert!((0..2_097_152).all(|slot| cx.declare_global(None).ok() == Some(slot)));
    let raised = cx.declare_global(Some(b"more")).unwrap_err();
    assert_eq!(cx.take_error(raised).message, "a program cannot have more than 2097152 global variables");
}

#[test]
fn a_length_has_32_bits() {
    pintail("run", ("a.dl", "(print (make-vector 4294967295 0))")).fails(1, "the heap limit");
    pintail("run", ("a.dl", "(print (make-vector 4294967296 0))")).fails(1, "above the limit of 4294967295");
    pintail("run", ("a.il", "\"ab\" 2147483648 * print")).fails(1, "above the limit of 4294967295");
}

#[test]
fn a_heap_that_the_system_refuses_is_an_error_with_a_position() {
    let script = "(var all ()) (var n 1) (while n (setq all (cons (make-vector 99 n) all)) (setq n (+ n 1))) (print all)";
    let shell = "ulimit -v 400000 -t 60; PINTAIL_HEAP_LIMIT=8G \"$@\"";
    for ran in Folder::with(&[("a.dl", script)]).in_each_engine("a.dl", shell) {
        ran.fails(1, "a.dl:1:").fails(1, "error: out of memory: the system has no more to give");
    }
}

/// With `load`, an executable is linked with another library, which has an allocator of its own.
#[test]
fn memory_that_the_system_refuses_is_an_error_too() {
    for ending in ["", "\"b.nl\" load"] {
        let script = format!("def: f fun: \"{}\" say rec; \"%{{ f }}\" {ending}", "a".repeat(10_000));
        let shell = "ulimit -v 700000 -t 60; PINTAIL_HEAP_LIMIT=8G \"$@\"";
        for ran in Folder::with(&[("a.nl", &script)]).in_each_engine("a.nl", shell) {
            ran.fails(1, "error: out of memory: the system has no more to give");
        }
    }
}
