//! Very deep, long or shared data is built, collected, compared and printed, without recursion or delay.

use crate::{assert_writes, in_each_engine, pintail};

const DEPTH: usize = 50_000;

#[test]
fn deep_duck_lisp_data() {
    let script = format!(
        "(include \"pintail/std\") \
         (defun deep (x) (var n {DEPTH}) (while n (setq x (list (vector x))) (setq n (- n 1))) x) \
         (var a (deep 0)) (print (list (equal? a (deep 0)) (equal? a (deep 1)) a))"
    );
    let expected = format!("(true false {}0{})", "([".repeat(DEPTH), "])".repeat(DEPTH));
    in_each_engine(("a.dl", &script)).iter().for_each(|ran| assert_writes(ran, &expected));
}

#[test]
fn deep_cidk_data() {
    let deep = format!("push 0; for {DEPTH} F {{stash;}};");
    let script = format!("{deep} let a; {deep} push a; dispatch =; dump; dump a;");
    let expected = format!("T\n{}0{}", "(".repeat(DEPTH), ")".repeat(DEPTH));
    in_each_engine(("a.al", &script)).iter().for_each(|ran| assert_writes(ran, &expected));
}

/// Part by part, each comparison would take 2^80 steps.
#[test]
fn data_that_shares_its_parts_is_compared_at_once() {
    let cidk = |doubling: &str, test: &str| {
        let build = |leaf| format!("push {leaf}; for 80 F {{{doubling}}};");
        [1, 2].map(|leaf| format!("{} {} {test}; dump;", build(1), build(leaf))).concat()
    };
    for script in [cidk("cp; push $:$;", "is"), cidk("do {let a; push (a a);};", "dispatch =")] {
        in_each_engine(("a.al", &script)).iter().for_each(|ran| assert_writes(ran, "T\nF"));
    }
    let script = "(include \"pintail/std\") (defun shared (x) (dotimes (n 80) (setq x (list x x))) x) \
                  (print (list (equal? (shared 1) (shared 1)) (equal? (shared 1) (shared 2))))";
    in_each_engine(("a.dl", script)).iter().for_each(|ran| assert_writes(ran, "(true false)"));
}

/// Trying the needle at every place would take 10^13 steps.
#[test]
fn long_strings_that_nearly_match_are_searched_at_once() {
    let duck = "(include \"pintail/std\") (var half (repeat \"a\" 1000000)) \
                (print (length (split (repeat half 20) (string half \"b\" half))))";
    let indralink = "\"a\" 1000000 * >half half 20 * half \"b\" + half + split len print";
    for script in [("a.dl", duck), ("a.il", indralink)] {
        assert_writes(&pintail("run", script), "1");
    }
}
