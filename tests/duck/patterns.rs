//! What a script's output cannot show of `pintail/regex` and `pintail/json`: what is linked, and that limits bind them.

use crate::support::Folder;

const IMPORTS: &str = r#"(import "pintail/std") (import "pintail/regex") (import "pintail/json")"#;

fn script(code: &str) -> Folder {
    Folder::with(&[("main.dl", &format!("{IMPORTS}\n{code}"))])
}

#[test]
fn an_executable_has_the_parser_of_patterns_only_if_one_is_not_a_literal() {
    let linked = |code: &str| {
        let folder = script(code);
        folder.pintail(&["build", "main.dl"]).succeeds();
        let executable = String::from_utf8_lossy(&folder.read("main")).into_owned();
        ["regex_automata", "backreferences are not supported"].map(|sign| executable.contains(sign))
    };
    assert_eq!(linked("(println (arguments))"), [false, false]);
    let literals = r#"(dolines (line)
        (println (regex-find "a+" line) (regex-find "b+" line 1) (regex-find-all "c" line) (regex-split "d" line))
        (println (regex-replace "(e)" line "$1") (regex-replace "f" line first) (regex-position "g" line)))"#;
    assert_eq!(linked(literals), [true, false]);
    assert_eq!(linked(r#"(dolines (line) (println (regex-find line "a")))"#), [true, true]);
}

/// Runs code that would be caught if it failed in any ordinary way, in each engine that counts cycles.
#[track_caller]
fn assert_stopped(code: &str, limit: &str, message: &str) {
    let folder = script(&format!("(try {code} (catch problem (println problem)))"));
    for engine in ["--engine=interp", "--engine=jit"] {
        assert_eq!(folder.pintail(&["run", engine, limit, "main.dl"]).fails(1, message).out(), "", "{code}");
    }
}

#[test]
fn the_cycle_limit_binds_a_single_call() {
    for code in [
        r#"(regex-find "[b-z]" (repeat "a" 10000000))"#,
        r#"(regex-find "needle" (repeat "a" 10000000))"#,
        // A simulation, which would take minutes.
        r#"(regex-find #r"\b(?:é{1,99}){99}x" (repeat "é" 1000000))"#,
        // Each of few searches reads on to the end.
        r#"(regex-find-all ".*[^A]|A" (repeat "A" 5000))"#,
        r#"(regex-find (repeat "(?i)\\pL" 1000) "")"#,
        r#"(parse-json (string "[" (repeat "0," 200000) "0]"))"#,
        "((var x 1) (dotimes (n 60) (setq x (list x x))) (to-json x))",
    ] {
        assert_stopped(code, "--max-cycles=100000", "the limit of 100000 cycles was reached");
    }
}

#[test]
fn the_heap_limit_binds_results_and_patterns() {
    for code in [
        r#"(regex-find-all "" (repeat "a" 1000000))"#,
        r#"(regex-replace "a" (repeat "a" 10000) (repeat "b" 10000))"#,
        r#"(regex-find (repeat "\\w" 100000) "")"#,
        r#"(regex-find (repeat "(a*)" 400) (repeat "a" 5000))"#,
        r#"(parse-json (string "[" (repeat "[]," 1000000) "0]"))"#,
        "((var x 1) (dotimes (n 60) (setq x (list x x))) (to-json x))",
        "(to-json '(1) 1000000000000)",
    ] {
        assert_stopped(code, "--heap-limit=8M", "out of memory: the heap limit is 8M");
    }
}

#[test]
fn patterns_that_are_dropped_to_save_memory_come_back() {
    let folder = script(
        r#"(defun busy (match)
             (dotimes (n 40) (assert (regex-find (format "\\w{3}|%d" n) "abc")))
             (upper-case (car match)))
           (println (regex-replace "[aeiou]" "eider" busy))"#,
    );
    assert_eq!(folder.pintail(&["run", "--heap-limit=1M", "main.dl"]).succeeds(), "EIdEr\n");
}
