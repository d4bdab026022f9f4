//! duck-lisp's traps: code that is legal, but does not do what it seems to. Each test lists scripts that must
//! draw a warning, and idioms that look alike and must not.

use insta::assert_snapshot;

use crate::support::Folder;

/// What `check` says of a script. It is a `.hna` file if it starts with `hna `, and has the library if it then
/// starts with `std `.
fn check(script: &str) -> String {
    let (name, text) = script.strip_prefix("hna ").map_or(("a.dl", script), |text| ("a.hna", text));
    let text =
        text.strip_prefix("std ").map_or(text.into(), |text| format!("(include \"pintail/std\")\n{text}"));
    Folder::with(&[(name, &text)]).pintail(&["check", name]).err()
}

/// Each script draws just one warning, which holds `words`.
#[track_caller]
fn warned(words: &str, scripts: &[&str]) {
    for script in scripts {
        let said = check(script);
        let is_right =
            said.matches(": warning: ").count() == 1 && said.contains(words) && !said.contains("error:");
        assert!(is_right, "for {script}\n{said}");
    }
}

#[track_caller]
fn quiet(scripts: &[&str]) {
    for script in scripts {
        assert_eq!(check(script), "", "for {script}");
    }
}

#[test]
fn each_warning_has_its_remedy() {
    let script = r#"std (println (split "a\tb" " "))
(println '(a . b) 9223372036854775808)
(defun adder (n) (lambda (x) (+ x n)))
(println ((adder 1) 2))
(defun sum (xs) (if xs (+ (car xs) (sum (cdr xs))) 0))
(var total 0)
(setq totl 1)
(case total ((byte "a") 1))
(println (or (index-of "abc" "a") -1))
(defun early () (late))
(defun late () 1)
"#;
    assert_snapshot!(check(script));
}

#[test]
fn an_escape_that_means_a_letter() {
    warned(
        "is not an escape",
        &[
            r#"(print "a\tb\tc")"#,
            r#"(print "\r\n")"#,
            r#"(print "\x41")"#,
            r#"(print "\0")"#,
            r#"(print "\u{e9}")"#,
            r#"(print "C:\Users")"#,
            r#"(print "C:\École")"#,
            r#"(quote ("\d+"))"#,
            r#"hna print "\e[0m""#,
        ],
    );
    warned("does not join lines", &["(print \"a\\\nb\")"]);
    quiet(&[r#"(print "\n \" \\ \\t \' \(") ; \t"#, r"(quote a\t)"]);
    let folder = Folder::with(&[("a.dl", r#"(include "b.dl")"#), ("b.dl", r#"(print "\t")"#)]);
    folder.pintail(&["check", "a.dl"]).fails(0, "b.dl:1:9: warning");
}

#[test]
fn a_dot_in_a_quoted_list() {
    warned(
        "(cons A B)",
        &[
            "(quote (a . b))",
            "(quote (1 (2 3 . 4)))",
            "std '((\"a\" . 1))",
            "std (var x 1) `(a . ,x)",
            "(defmacro q (x) (list (quote quote) x)) (q (a . b))",
            "hna quote #(a . b)",
            "hna std '(1 . 2)",
        ],
    );
    warned("`&rest`", &["(lambda (a . more) a)", "hna defun f (a . more) a"]);
    quiet(&[
        "(quote .)",
        "(quote (. a))",
        "(quote (a .))",
        "(quote (. . -))",
        "(quote (1. .5 a.b))",
        "(quote (+ . - +))",
    ]);
    assert!(check("hna quote (1 . 2)").contains("there is no dotted notation"));
}

#[test]
fn an_integer_that_wraps() {
    warned("wraps to -9223372036854775808", &["9223372036854775808", "hna print 9223372036854775808"]);
    warned("write 0xCBF29CE484222325", &["14695981039346656037"]);
    warned(
        "wraps to",
        &[
            "-9223372036854775809",
            "100000000000000000000",
            "0x10000000000000000",
            "-0xFFFFFFFFFFFFFFFF",
            "(quote (18446744073709551616))",
        ],
    );
    quiet(&[
        "9223372036854775807 -9223372036854775808 0xFFFFFFFFFFFFFFFF -0x8000000000000000",
        "000000000000000000000001 100000000000000000000.0 (quote 100000000000000000000x)",
    ]);
}

#[test]
fn a_block_that_looks_like_a_call() {
    warned(
        "funcall",
        &[
            "((lambda (x) (print x)) 1)",
            "((lambda () (print 1)))",
            "(defun adder (n) (lambda (x) (+ x n))) (print ((adder 1) (+ 1 2)))",
            "(defun counter () (print 0) (var n 0) (lambda () (setq n (+ n 1)))) ((counter))",
            "(defun f () print) (defun g () (f)) (var x 1) ((g) x)",
            "(var fs (list print)) ((car fs) 1)",
            "(defun f (v) ((get-vector-element v 0) 1 2))",
            "(defun f (c g h) ((if c g h) 1))",
            "(defun lookup (k l) (when l (if (= k (car (car l))) (cdr (car l)) (self k (cdr l))))) ((lookup 1 ()) 2)",
            "std (var t (table)) ((get t \"f\") 21)",
            "std (var t (table)) ((get t (string \"f\" 1)))",
            "std (defun op (name) (case name (1 +) (2 -) (else (error name)))) ((op 1) 1 2)",
            "std (defrecord job (run)) (defun f (j) ((job-run j) 1))",
            "std (defun f (g h) (let ((x 1)) ((or g h) x)))",
            "hna defun adder (n) lambda (x) + x n print ((adder 1) 2)",
        ],
    );
    quiet(&[
        "(var x 1) ((print x) x) ((setq x 2) x) ((var y x) y) (() x) ((defun f () 1) (f))",
        "(defun show (x) (print x) x) ((show 1) 2)",
        "(defun f (l) ((car l)))",
        "std (defun checked (x) (if x x (error 1))) ((checked 1) 2)",
        "(defun make (n) ((lambda (x) n)))",
        "(defun hook (x) x) (setq hook print) ((hook 1) 2)",
        "(defun stub (x) ()) (defun f (x) (stub x) x) (setq stub print) ((f 1) 2)",
        "(defun assert (c) (unless c (car (quote ())))) ((assert 1) 2)",
        "(defmacro pop (l) (list (list (quote setq) l (list (quote cdr) l)) l)) (var l ()) ((pop l) 1)",
        "(defmacro progn (&rest body) body) (progn (lambda (x) x) 1)",
        "(defmacro def (n v) (list (quote noscope) (list (quote var) n v) n)) ((def f (lambda (x) x)) 1)",
        "std (var a (array 1)) ((pop a) a) ((println 1) 2) (cond ((first a) 1))",
    ]);
}

#[test]
fn a_function_that_calls_its_own_name_and_gets_another() {
    warned(
        "calls itself as `self`",
        &[
            "std (defun sum (xs) (if xs (+ (car xs) (sum (cdr xs))) 0))",
            "std (defun gcd (a b) (cond ((= b 0) a) (else (gcd b (mod a b)))))",
            "std (defun max (xs) (if (cdr xs) (max (cdr xs)) (car xs)))",
            "std (defun reverse (x) (if (cons? x) (map reverse x) x))",
            "std (defun sum (x) (if (cons? x) (apply + (map (lambda (y) (sum y)) x)) x))",
            "std (var sum (lambda (xs) (if xs (+ (car xs) (sum (cdr xs))) 0)))",
            "(defun length (l) (if l (+ 1 (length (cdr l))) 0))",
            "(defun fact (n) 1) (defun fact (n) (if (< n 2) 1 (* n (fact (- n 1)))))",
            "hna std defun sum (xs) if xs + car xs sum cdr xs 0",
        ],
    );
    quiet(&[
        "(defun car (x) (car x)) (defun car (x) (when x (car x)))",
        "(defun print (x) (print x) (print \"\\n\"))",
        "(var loud true) (defun print (x) (when loud (print (list x))))",
        "(defun + (&rest xs) (var n 0) (while xs (setq n (+ n (car xs))) (setq xs (cdr xs))) n)",
        "(defun show (x) (print x)) (defun show (&rest xs) (while xs (show (car xs)) (setq xs (cdr xs))))",
        "(defun length (x) (if (= (type-of x) (type-of 1)) (length (cdr x)) (length x)))",
        "(defun f (n) ()) (var old f) (setq f print) (defun f (n) (when n (f (- n 1))))",
        "std (defun sort (xs) (sort xs >))",
        "std (defuns (sum (xs) (if xs (+ (car xs) (sum (cdr xs))) 0)))",
        "std (defun sum (xs) (defun sum (ys) 0) (when xs (sum (cdr xs))))",
        "std (defun sum (xs) (when xs (sum (cdr xs)))) (global sum sum)",
    ]);
    let refused = check("std (defun get (a b c d) (if a (get (cdr a) b c d) 0))");
    assert!(refused.contains("error:") && refused.contains("this is the library's `get`"), "{refused}");
}

#[test]
fn a_setq_that_makes_a_global_which_nothing_reads() {
    warned(
        "did you mean `count`",
        &["(var count 0) (setq cuont (+ count 1))", "hna var count 0 setq cuont 1"],
    );
    warned(
        "(var x ...)",
        &["(when (print 1) (var x 1)) (setq x 2)", "(comptime (setq x 1)) (global x 2) (print x)"],
    );
    warned("defined further down", &["(defun reset () (setq n 0)) (var n 5) (reset) (print n)"]);
    warned("nothing reads", &["std (setq count 1)", "std (dotimes (i 3) (setq best i))"]);
    quiet(&[
        "(setq x 1) (print x)",
        "(defun f () (g)) (setq g (lambda () 1))",
        "(global x 1) (setq x 2)",
        "(setq print 1)",
        "std (setq count 1) (println count)",
        "(defmacro m () (list (quote setq) (gensym) 1)) (m)",
    ]);
    // The reads may be in the part that was not reached.
    assert!(!check("(setq x 1) (if) (print x)").contains("warning"));
}

#[test]
fn a_key_of_case_that_looks_like_a_call() {
    warned(
        "does not evaluate its keys",
        &[
            "std (case 97 ((byte \"a\") 1))",
            "std (case 3 (1 1) ((+ 1 2) 2))",
            "std (defun f (x limit) (case true ((< x limit) 1)))",
            "std (defun code (c) c) (case 1 ((code 1) 1))",
            "hna std (case 97 ((byte \"a\") 1))",
        ],
    );
    quiet(&[
        "std (defun f (op list) (case op ((+ -) 1) ((first last list) 2) ((print) 3) ((1 2) 4) ((red 1) 5) ((nil 0) 6)))",
    ]);
}

#[test]
fn an_index_as_a_condition() {
    warned(
        "test it with `nil?`",
        &[
            "std (or (index-of \"abc\" \"a\") -1)",
            "std (if (find-index odd? '(1)) 1 2)",
            "std (unless (index-of '(1) 1) 1)",
            "std (not (index-of '(1) 1))",
            "std (cond ((and (arguments) (index-of '(1) 1)) 1))",
            "std (when-let (i (index-of '(1) 1)) i)",
            "std (var i (index-of '(1) 1)) (when i 1)",
            "std (var i 0) (while (setq i (index-of '(1) 1 i)) (inc i))",
            "std (defun place (x) (index-of '(1) x)) (or (place 1) 9)",
            "std (or (parse-integer \"0\") 10)",
            "hna std print or index-of \"abc\" \"a\" -1",
        ],
    );
    quiet(&[
        "std (var i (index-of '(1) 1)) (if (nil? i) -1 i)",
        "std (or (index-of '(1) 1) 0) (var n (or (parse-integer \"1\") 0)) (if n 1 2)",
        "std (or (arguments) (index-of '(1) 1))",
        "std (if (index-of '(1) 1 1) 1 2)",
        "std (var i (index-of '(1) 1)) (when (and i (> i 0)) 1)",
        "std (var width (parse-integer \"1\")) (unless width (exit 2))",
        "std (defun index-of (s x) true) (if (index-of 1 1) 1 2)",
    ]);
}

#[test]
fn an_undefined_name_says_where_it_is_defined() {
    const IN_LIBRARY: &str = "the standard library has it: put (include \"pintail/std\") above this";
    const FURTHER_DOWN: &str = "it is defined further down";
    let scripts = [
        ("(println 1)", IN_LIBRARY),
        ("(print pi) (include \"pintail/std\")", IN_LIBRARY),
        ("(and 1 2)", IN_LIBRARY),
        ("(f) (defun f () 1)", FURTHER_DOWN),
        ("(defun f () x) (var x 1) (f)", FURTHER_DOWN),
        ("(m) (defmacro m () 1)", FURTHER_DOWN),
        ("(sum 1) (defun sum (x) x)", FURTHER_DOWN),
        ("(print g) (global g 1)", FURTHER_DOWN),
        ("(include \"pintail/std\") (f) (defuns (f () 1))", FURTHER_DOWN),
        ("(var f (lambda () (f))) (funcall f)", "its own"),
    ];
    for (script, words) in scripts {
        warned(words, &[script]);
        for name in ["a.dl", "a.hna"] {
            for engine in ["interp", "jit"] {
                Folder::with(&[(name, script)]).pintail(&["run", "--engine", engine, name]).fails(1, words);
            }
        }
    }
    warned("only once its value has been computed", &["(var n (+ n 1))", "std (let ((a 1) (b a)) b)"]);
    assert!(check("hna print twice 1 defun twice (x) * 2 x").contains(FURTHER_DOWN));
    assert!(check("hna defun f (n) f n").contains("calls itself as `self`"));
    for elsewhere in ["(print x) (defun f (x) x)", "(print x) ((var x 1))"] {
        assert!(!check(elsewhere).contains(FURTHER_DOWN), "{elsewhere}");
    }
    quiet(&["(var n 0) (while (< n 2) (when n (print g)) (global g n) (setq n (+ n 1)))"]);
}
