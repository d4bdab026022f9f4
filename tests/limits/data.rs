//! Very deep data is built, collected, compared and printed without recursion.

use crate::{assert_writes, in_each_engine};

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
