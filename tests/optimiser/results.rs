//! What the whole pipeline must achieve for common kinds of code.

use pintail_midend::optimiser::{Level, optimise};

use crate::compile;

fn optimised(name: &str, source: &str) -> String {
    let mut program = compile(name, source);
    optimise(&mut program, Level::Full);
    program.to_string()
}

/// The text of the functions whose name contains `name`. There must be some.
fn functions_named(program: &str, name: &str) -> String {
    let has_name = |function: &&str| function.lines().next().is_some_and(|header| header.contains(name));
    let found: String = program.split("function ").filter(has_name).collect();
    assert!(!found.is_empty(), "no function is named `{name}`:\n{program}");
    found
}

fn assert_lacks(text: &str, unwanted: &[&str]) {
    unwanted.iter().for_each(|it| assert!(!text.contains(it), "`{it}` is left in:\n{text}"));
}

#[test]
fn recursive_fibonacci_is_raw_arithmetic_with_no_data_stack_in_any_language() {
    for (name, source) in [
        ("fib.dl", "(defun fib (n) (if (< n 2) n (+ (self (- n 1)) (self (- n 2))))) (print (fib 30))"),
        ("fib.nl", "def: fib fun: dup 2 < if: ret; dup 2 - fib swap dec fib +; 30 fib say"),
        ("fib.il", ": fib dup 1 > if dup 1 - fib swap 2 - fib + endif ; 30 fib print"),
        (
            "fib.al",
            "defun fib(n:Int)(Int) {
               if {push n 2; dispatch <;} n {push n 1; dispatch -; dispatch fib; push n 2; dispatch -; dispatch fib; dispatch +;};
             };
             push 30; dispatch fib; dump;",
        ),
    ] {
        let fib = functions_named(&optimised(name, source), "fib");
        assert!(fib.contains("raw int = call["), "{fib}");
        assert_lacks(&fib, &["stack.", "convert", "guard", "dynamic.", "builtin"]);
    }
}

#[test]
fn a_call_of_layered_wrappers_is_one_addition() {
    let layer = "(defun + (a &rest b) (if b (+ a (apply self b)) a))";
    let program = |layers: &str| format!("{layers}\n(var i 0) (while (< i 1000) (print i) (setq i (+ i 3)))");
    assert_eq!(optimised("wrapped.dl", &program(&layer.repeat(3))), optimised("bare.dl", &program("")));
}

#[test]
fn tree_recursion_with_a_rest_list_is_not_inlined_without_end() {
    let source = "(defun f (n &rest r) (if (< n 1) 1 (+ (self (- n 1) 1) (self (- n 2) 2)))) (print (f 99))";
    let lines = optimised("forks.dl", source).lines().count();
    assert!(lines < 1000, "{lines} lines");
}

#[test]
fn vectors_used_as_records_need_no_bounds_checks() {
    let source = "
        (defun tree (n) (when (> n 0) (vector n (self (- n 1)) (self (- n 2)))))
        (defun total (t)
          (if t (+ (get-vector-element t 0) (+ (self (get-vector-element t 1)) (self (get-vector-element t 2)))) 0))
        (print (total (tree 20)))";
    assert_lacks(&functions_named(&optimised("tree.dl", source), "total"), &["guard", "length", "dynamic."]);
}

#[test]
fn float_matrices_are_raw_in_memory() {
    let source = "
        (defun matrix (n) (var m (make-vector n ())) (var i 0)
          (while (< i n) (set-vector-element m i (make-vector n (* i 0.5))) (setq i (+ i 1))) m)
        (var m (matrix 50)) (var trace 0.0) (var i 0)
        (while (< i 50) (setq trace (+ trace (get-vector-element (get-vector-element m i) i))) (setq i (+ i 1)))
        (print trace)";
    let program = optimised("matrix.dl", source);
    assert!(program.contains("raw float = floats.get"), "{program}");
    assert_lacks(&program, &["raw float = convert", "dynamic.add"]);
}

#[test]
fn a_counter_that_stays_in_its_function_needs_no_cell_or_closure() {
    let source = "
        (defun each (n f) (var i 0) (while (< i n) (funcall f i) (setq i (+ i 1))))
        (defun sum (n) (var total 0) (each n (lambda (i) (setq total (+ total i)))) total)
        (print (sum 100)) (print (sum 1000))";
    assert_lacks(&optimised("sum.dl", source), &["new.", "closure[", "call_value"]);
}

#[test]
fn a_loop_that_piles_up_objects_is_kept_though_nothing_reads_them() {
    let program = optimised("grow.dl", "(var all ()) (while true (list 1 2) (setq all (cons 1 all)))");
    assert_eq!(program.matches("new.cons").count(), 1, "{program}");
}

#[test]
fn inference_gets_through_a_long_run_of_loops() {
    let each = |i| format!("(var i 0) (while (< i x) (setq sum (+ sum {i})) (setq i (+ i 1)))");
    let source = format!(
        "(defun long (x) (var sum 0) {} sum) (print (long 3))",
        (0..300).map(each).collect::<String>()
    );
    assert_lacks(&optimised("loops.dl", &source), &["dynamic."]);
}

#[test]
fn a_large_literal_hides_nothing_from_inference() {
    let source = format!(
        "(defun total (items) (if items (+ (car items) (self (cdr items))) 0)) (print (total (quote ({}))))",
        "7 ".repeat(500)
    );
    assert_lacks(&functions_named(&optimised("literal.dl", &source), "total"), &["guard", "dynamic."]);
}

#[test]
fn helpers_that_are_called_from_everywhere_are_not_copied_everywhere() {
    let callers: String =
        (0..100).map(|n| format!("(print (lambda (x) (mix x {n}) (self (mix x x))))")).collect();
    let source = format!("(defun mix (a b) (if (< a b) (+ (* a 3) (car b)) (- (cdr a) (/ b 2)))) {callers}");
    let program = optimised("helpers.dl", &source);
    assert!(program.matches("dynamic.multiply").count() < 30, "{program}");
}

#[test]
fn a_small_partner_in_a_mutual_recursion_is_inlined() {
    let source = "
        (include \"pintail/std\")
        (defuns
          (walk (x) (if (cons? x) (cons (car x) (walk-all (cdr x))) x))
          (walk-all (xs) (if (cons? xs) (cons (walk (car xs)) (walk-all (cdr xs))) ())))
        (error walk-all)";
    // The first copy is for calls of the closure, and the last is the one that recurs.
    let copies = functions_named(&optimised("mutual.dl", source), "walk-all");
    assert_lacks(copies.trim().rsplit("\n\n").next().unwrap(), &[":walk]"]);
}

#[test]
fn an_element_wise_loop_over_rows_becomes_one_block_without_checks() {
    let source = "
        (import \"pintail/std\")
        (var size (length (arguments)))
        (var rows (make-vector 9 ()))
        (dotimes (i 9) (put rows i (make-vector size 0.5)))
        (dotimes (i 8)
          (var sums (get rows (+ i 1)))
          (var row (get rows i))
          (dotimes (j size) (put sums j (+ (get sums j) (* 1.5 (get row j))))))
        (print (get (get rows 8) 0))";
    let program = optimised("product.dl", source);
    let is_whole_loop = |block: &&str| {
        let Some((name, body)) = block.split_once('(') else { return false };
        body.contains("floats.set") && body.contains("float.mul") && body.contains(&format!(" b{name}("))
    };
    let block = program.split("\nb").find(is_whole_loop).unwrap_or_else(|| panic!("{program}"));
    assert_lacks(block, &["guard", "is[", "convert"]);
}
