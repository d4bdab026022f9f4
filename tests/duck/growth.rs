//! How the library's time and memory grow. Time is counted in cycles, so no test here depends on a clock;
//! `benches/scale` times the operations whose work is done by built-ins.

use crate::support::{Folder, PINTAIL};

const SIZE: usize = 4000;
/// Far above what linear code needs, and far below the square of the size.
const CYCLES_PER_ITEM: usize = 200;

/// Runs code that has the library and `n`, in the interpreter and the JIT.
#[track_caller]
fn assert_prints(limit: &str, code: &str, wanted: &str) {
    let script = format!("(include \"pintail/std\") (var n {SIZE}) (var nan (sqrt -1))\n{code}");
    let folder = Folder::with(&[("a.dl", &script)]);
    for engine in ["--engine=interp", "--engine=jit"] {
        let ran = folder.run(PINTAIL, &["run", engine, limit, "a.dl"]);
        assert_eq!((&*ran.out(), &*ran.err()), (wanted, ""), "{engine}: {code}");
    }
}

#[track_caller]
fn assert_linear(code: &str, wanted: usize) {
    assert_prints(&format!("--max-cycles={}", SIZE * CYCLES_PER_ITEM), code, &wanted.to_string());
}

#[test]
fn different_keys_do_not_collide() {
    let prelude = "(defrecord node (owner id)) (var root (table)) (put root \"self\" root)";
    for key in [
        "(table \"id\" i)",
        "(table \"at\" (table \"x\" (mod i 64) \"y\" (/ i 64)))",
        "(table (mod i 64) 0 (+ 64 (/ i 64)) 0)",
        "((var node (table \"id\" i)) (put node \"self\" node))",
        "(make-node root (list i))",
        "(lambda () i)",
        "((var calls 0) (lambda () (inc calls)))",
        "(list (lambda () i))",
        "nan",
        "(list nan)",
        "(array 1 nan)",
        "(table nan 1)",
        "(shift-left i 40)",
    ] {
        assert_linear(
            &format!("{prelude} (print (length (distinct (map (lambda (i) {key}) (range n)))))"),
            SIZE,
        );
    }
}

#[test]
fn keys_that_differ_only_at_their_far_end_do_not_collide() {
    const KEYS: usize = 300;
    let count = |keys: &str| {
        let code = format!("(var t (table)) (dotimes (i {KEYS}) (put t {keys} i)) (print (length t))");
        assert_prints(&format!("--max-cycles={}", KEYS * 100), &code, &KEYS.to_string());
    };
    count("(put (make-vector 5000 0) 4999 i)");
    count("(put (make-vector 100 (make-vector 100 0)) 99 (make-vector 100 i))");
    count("(list (make-vector 40000 0) (list i))");
    count(&format!("{}i{}", "(list (list 0) ".repeat(40), ")".repeat(40)));
}

#[test]
fn both_ends_of_an_array_are_cheap() {
    let filled = "(var a (to-array (range n))) (var steps 0)";
    for step in ["(delete a 0)", "(pop-front a)", "(pop a)", "(delete a (min 1 (- (length a) 1)))"] {
        assert_linear(&format!("{filled} (while (not (empty? a)) {step} (inc steps)) (print steps)"), SIZE);
    }
    for step in [
        "(push a (pop-front a))",
        "(push-front a (pop a))",
        "(push a 1) (push-front a 1) (pop a) (pop-front a)",
    ] {
        assert_linear(&format!("{filled} (dotimes (i n) {step}) (print (length a))"), SIZE);
    }
    assert_linear("(var a (array)) (dotimes (i n) (push a i) (push-front a i)) (print (length a))", 2 * SIZE);
}

#[test]
fn removed_entries_do_not_slow_a_table_down() {
    let filled = "(var t (table)) (dotimes (i (+ n 100)) (put t i i))";
    assert_linear(
        &format!("{filled} (dotimes (i n) (put t -1 i) (delete t -1)) (print (length t))"),
        SIZE + 100,
    );
    let thinned = "(dotimes (i (+ n 99)) (delete t i))";
    assert_linear(&format!("{filled} {thinned} (print (count (lambda (i) (keys t)) (range n)))"), SIZE);
}

#[test]
fn a_search_or_comparison_stops_where_it_can() {
    let vector = "(var v (to-vector (range n)))";
    for test in ["(= i (index-of v i i))", "(= 1 (compare v (vector -1)))", "(zip '(1) v)"] {
        assert_linear(&format!("{vector} (print (count (lambda (i) {test}) v))"), SIZE);
    }
}

/// One large item fits in the heap, and two do not.
#[test]
fn what_has_left_a_collection_is_not_kept_alive() {
    for (collection, step) in [
        ("(array)", "(pop (push c (large)))"),
        ("(array 1)", "(pop (push c (large)))"),
        ("(array)", "(delete (push c (large)) 0)"),
        ("(array 1)", "(pop-front (push-front c (large)))"),
        ("(array)", "(put (push c (large)) 0 0)"),
        ("(table)", "(delete (put c 1 (large)) 1)"),
        ("(table)", "(put (put c 1 (large)) 1 0)"),
        ("(table)", "((var key (large)) (delete (put c key 1) key))"),
        ("(array)", "(dotimes (i 60000) (push c (+ i 0.5))) (while (> (length c) 1) (pop c))"),
        ("(table)", "(dotimes (i 12000) (put c i i)) (dotimes (i 12000) (delete c i))"),
        (
            "(array)",
            "(push c (slice (make-string (make-vector 100000 97)) 10 200)) (push c (slice (repeat \"ab\" 400000) 1 99))",
        ),
    ] {
        let code = format!(
            "(defun large () (make-vector 200000 \"\")) (var all (array))
             (defun use (c) {step} (push all c))
             (dotimes (round 12) (use {collection})) (print (length all))"
        );
        assert_prints("--heap-limit=3M", &code, "12");
    }
}

/// Keys that hash differently collide differently, and the budget then runs out at another point.
#[test]
fn a_table_takes_the_same_cycles_in_every_engine() {
    let keys: String = (0..40).map(|n| format!("(lambda () {n}) 'name-{n} ")).collect();
    let script = format!(
        "(include \"pintail/std\") (when false (print '(name-9 name-7 unused)))
         (var keys (list {keys})) (var seen (table))
         (while true (dolist (key keys) (put seen key 0) (print \".\")))"
    );
    let folder = Folder::with(&[("a.dl", &script)]);
    let [interpreted, compiled, unoptimised] = ["--engine=interp", "-O2", "-O0"].map(|option| {
        folder.run(PINTAIL, &["run", option, "--max-cycles=50000", "a.dl"]).fails(1, "cycles").out().len()
    });
    assert!(interpreted > 500);
    assert_eq!([compiled, unoptimised], [interpreted; 2]);
}
