//! Each pass, before and after. `gone` and `made` say what it is for; the snapshot shows the rest.

use pintail_midend::optimiser::Level;

use crate::compile;

struct Case {
    /// The name of the test, and the language.
    file: &'static str,
    source: &'static str,
    /// The passes that run first, then the one under test.
    passes: &'static [&'static str],
    gone: &'static [&'static str],
    made: &'static [&'static str],
}

fn check(Case { file, source, passes, gone, made }: Case) {
    let mut program = compile(file, source);
    let mut apply = |name: &str| {
        Level::Full.passes().iter().find(|pass| pass.name == name).unwrap().apply(&mut program);
        program.to_string()
    };
    let texts: Vec<String> =
        ["globals"].iter().filter(|_| passes[0] != "globals").chain(passes).map(|it| apply(it)).collect();
    let unoptimised = compile(file, source).to_string();
    let (before, after) = (texts.iter().nth_back(1).unwrap_or(&unoptimised), &texts[texts.len() - 1]);
    let report = format!(
        "{source}\n\n=== before ===\n{before}\n=== after `{}` ===\n{after}",
        passes[passes.len() - 1]
    );
    for text in gone {
        assert!(before.contains(text) && !after.contains(text), "`{text}` should go:\n{report}");
    }
    for text in made {
        assert!(!before.contains(text) && after.contains(text), "`{text}` should be made:\n{report}");
    }
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(file.split('.').next().unwrap(), report);
    });
}

macro_rules! cases {
    ($($name:ident.$language:ident $source:literal, $passes:expr, gone $gone:expr, made $made:expr;)*) => {$(
        #[test]
        fn $name() {
            let file = concat!(stringify!($name), ".", stringify!($language));
            check(Case { file, source: $source, passes: &$passes, gone: &$gone, made: &$made });
        }
    )*};
}

// `(symbol-id (quote n))` is an integer that the optimiser cannot know.
cases! {
    globals_become_constants.dl
        "(global limit 10) (defun f () (print limit)) (f)",
        ["globals"], gone ["global.get", "global.set"], made ["duck_display] 10"];

    unused_functions_go.dl
        "(when (> 1 2) (print (lambda () (print \"never\"))))",
        ["simplify"], gone ["never"], made [];

    known_kinds_lower_operations_and_loads_are_reused.dl
        "(print (lambda (p) (var c (cons 1 p)) (print c) (+ (car c) (* 2.5 (length p)))))",
        ["simplify"], gone ["dynamic.car", "dynamic.add"], made ["float.add 1.0"];

    own_tail_calls_become_loops.dl
        "(print (lambda (n) (if n (self (cdr n)) 0)))",
        ["simplify"], gone ["tail_call"], made ["jump"];

    stack_slots_become_parameters_and_results.nl
        "def: under fun: swap dup-rotl; 1 2 under say say say",
        ["stack"], gone ["stack."], made [];

    dynamic_depth_keeps_a_real_stack.nl
        "def: fill fun: dup if: 1 F ret; ; \"\" ask parse-int fill say",
        ["stack"], gone ["stack.pop"], made ["stack.push 1\n    return false"];

    closures_are_inlined_through_their_callee.dl
        "(defun twice (f x) (funcall f (funcall f x))) (print (lambda (n) (twice (lambda (x) (* x n)) 3)))",
        ["inline"], gone ["call_value", "closure["], made [];

    rest_wrappers_are_unrolled.dl
        "(defun + (a &rest b) (if b (+ a (apply self b)) a)) (print (lambda (x y z) (+ x y z)))",
        ["inline"], gone ["apply", "new.cons"], made [];

    loops_over_rest_lists_are_unrolled.dl
        "(defun sum (a &rest b) (while b (setq a (+ a (car b))) (setq b (cdr b))) a) (print (lambda (x y) (sum x y 1)))",
        ["inline"], gone ["branch", "new.cons"], made [];

    functions_are_copied_for_each_type.dl
        "(defun square (x) (* x x)) (var n (symbol-id (quote n))) (print (square n)) (print (square (+ n 0.5)))",
        ["specialise"], gone [], made [": int = dynamic.multiply", ": float = dynamic.multiply"];

    closures_in_the_heap_are_called_directly.dl
        "(var all (vector (lambda () 1) (lambda () 2))) (print (funcall (get-vector-element all (symbol-id (quote n)))))",
        ["specialise"], gone ["call_value"], made ["is_closure_of"];

    a_variable_that_becomes_a_float_is_one_in_the_loop.dl
        "(var x 0) (while (< x 100) (setq x (+ x 0.5)))",
        ["specialise", "settle-types"], gone ["b1(0)"], made ["b1(0.5)"];

    vectors_of_one_type_are_packed.dl
        "(var v (make-vector (symbol-id (quote n)) 0.5)) (print (get-vector-element v 0))",
        ["pack"], gone ["make_vector"], made ["floats = builtin[make_packed]"];

    unknown_operands_get_inline_cases.dl
        "(print (lambda (x) (+ x 1)))",
        ["expand"], gone [], made ["is[fixnum]", "int.add", "cold"];

    objects_that_do_not_escape_are_not_made.dl
        "(var total (list 0)) (while (< (car total) 9) (set-car total (+ (car total) 2)))",
        ["simplify", "clean"], gone ["new.cons", "cons.get", "cons.set"], made [];

    decided_branches_are_threaded.dl
        "(print (lambda (a b) (var both (if (< a 1) (< b 2) false)) (if both 3 4)))",
        ["simplify", "clean"], gone ["(false)"], made [];

    invariant_checks_are_peeled_off.dl
        "(print (lambda (c) (var i 0) (while (< i 9) (setq i (+ i (symbol-id (composite-value c))))) i))",
        ["expand", "peel"], gone ["b1(0)"], made [];

    unused_parameters_and_results_go.dl
        "(defun count (n unused) (when (> n 0) (self (- n 1) unused) (print n))) (count (symbol-id (quote n)) \"spare\")",
        ["specialise", "simplify", "signatures"], gone ["spare"], made [];

    base_cases_move_to_the_caller.dl
        "(defun down (n) (if (< n 1) 0 (* n (self (- n 1))))) (print (down (symbol-id (quote n))))",
        ["specialise", "simplify", "signatures", "unroll"], gone [], made [", -3"];

    a_loop_test_replaces_a_bounds_check.dl
        "(var s (symbol-string (quote n))) (var i 0) (while (< i (length s)) (print (get-vector-element s i)) (setq i (+ i 1)))",
        ["specialise", "expand", "ranges"], gone ["guard[get_element]"], made [];

    numbers_become_raw.dl
        "(print (+ 0.5 (symbol-id (quote n))))",
        ["simplify", "represent"], gone [], made ["raw float = float.add", "convert"];

    invariants_leave_the_loop.dl
        "(var n (symbol-id (quote n))) (var i 0) (while (< i (* n n)) (setq i (+ i 1)))",
        ["specialise", "simplify", "represent", "hoist"], gone [], made ["int.mul v3, v3\n    jump"];

    a_counting_loop_gets_a_copy_without_bounds_checks.dl
        "(var v (make-vector (symbol-id (quote n)) 0)) (var i 0) (while (< i 99) (set-vector-element v i i) (setq i (+ i 1)))",
        ["pack", "expand", "represent", "hoist", "bounds"], gone [], made ["b8:\n    ints.set"];

    loops_test_at_their_end.dl
        "(var i (symbol-id (quote n))) (while (< i 9) (print i) (setq i (+ i 1)))",
        ["specialise", "simplify", "represent", "rotate"], gone [], made ["branch v8, b1(v7)"];

    strings_are_told_apart_without_a_call.dl
        "(print (lambda (x) (= x \"define\")))",
        ["expand"], gone [], made ["int.eq", "string.get"];

    small_choices_become_selects.dl
        "(var n (symbol-id (quote n))) (print (* 3 (if (< n 7) (- 7 n) (- n 7))))",
        ["simplify", "represent", "select"], gone ["jump"], made [];
}
