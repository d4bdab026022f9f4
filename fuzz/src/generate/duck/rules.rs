//! The forms that duck-lisp programs are made of.
//!
//! A hole `@int`, `@float`, `@bool`, `@number`, `@text`, `@sequence` or `@any` is an expression of that type.
//! `@goal` has the type that the rule must give, `@other` a type that is chosen once for the rule, and
//! `@item` that of the goal's elements. `@1` to `@9` are new names, and `@let` is a new variable of
//! type `@other` for the holes that follow, as `@whole` is of type integer.
//! `Generator::fill` has the rest.

/// A weight and a template.
pub type Rule = (usize, &'static str);

pub const ANY_GOAL: &[Rule] = &[
    (30, "@read"),
    (20, "@call"),
    (10, "@make"),
    (8, "(if @test @goal @goal)"),
    (3, "(() @statement @goal)"),
    (2, "((var @1 @other) (var @let @1) @statement @goal)"),
    (3, "@assignment"),
    (1, "(car (cons @goal @other))"),
    (2, "((var @1 (print (list 0))) @statement (set-car @1 (list @goal)) (print (list one)) (car (car @1)))"),
    (1, "(car (cdr (list @other @goal @other)))"),
    (1, "(get-vector-element (vector @goal @goal @goal) @index)"),
    (1, "((var @1 @goal) (get-vector-element (vector @goal @goal |33 @1 |) @index))"),
    (1, "(funcall (lambda (@1) (() @statement @1)) @goal)"),
    (1, "(apply (lambda (@1 &rest @2) (if @2 (car @2) @1)) @goal (if @test () (list @goal)))"),
    (2, "((var @1 @goal) (var @2 0) (while (< @2 @count) (setq @1 @goal) (setq @2 (+ @2 1))) @1)"),
    (1, "((var @1 @goal) (var @2 (lambda () (setq @1 @goal))) (when @test (funcall @2)) @1)"),
    (1, "((var @1 (if @test () (list @goal))) (if (null? @1) @goal (car @1)))"),
    (1, "((var @1 @any) (var @2 @goal) (if (= @1 @2) @1 @2))"),
];

pub const INT: &[Rule] = &[
    (14, "(+ @int @int)"),
    (6, "(- @int @int)"),
    (6, "(* @int @int)"),
    (3, "(/ @int @divisor)"),
    (2, "((var @1 @int) (var @2 @int) (if @2 (- @1 (* (/ @1 @2) @2)) @1))"),
    (1, "((var @1 @int) (var @2 @divisor) (- @1 (* @2 (/ @1 @2))))"),
    (2, "(+ @bool @int)"),
    (1, "(not @int)"),
    (3, "((var @1 @int) (if (< @1 @divisor) (if (> @1 @divisor) (+ @1 @divisor) (/ @1 4)) (* @1 2)))"),
    (2, "((var @1 @int) (if (> @1 (- @index 2)) (- @1 (* (/ @1 8) 8)) (- @1 @divisor)))"),
    (2, "(length @sequence)"),
    (1, "(get-vector-element (cdr (concatenate \"wxyz\" @text)) @index)"),
    (2, "((var @1 @any) (if (= (type-of @1) (type-of 0)) (+ @1 @int) @int))"),
    (
        1,
        "((var @1 @sequence) (var @2 0) (while (not (null? @1)) (print (car @1)) (setq @2 (+ @2 1)) (setq @1 (cdr @1))) @2)",
    ),
    (1, "((var @1 @int) (* @1 (setq @1 @int)))"),
    // Integers that are held tagged, and whose sum may not fit.
    (2, "((var @1 (list @edge @int @any)) (print (cdr (cdr @1))) (+ (car @1) (car (cdr @1))))"),
    (2, "((var @1 (list @edge @edge 0.5)) (print (- (car @1) (car (cdr @1)))) (+ (car @1) @edge))"),
    (
        1,
        "((var @1 @int) (var @2 (* one @edge)) (var @3 (+ @2 (* 7 @index))) \
         (while (< @2 @3) (setq @1 (+ (* @1 3) @2)) (setq @2 (+ @2 one))) @1)",
    ),
    (
        1,
        "((var @1 ()) (var @2 (lambda (@3 @4) (if (< @3 1) @4 (+ 1 (funcall @1 (- @3 1) @4))))) \
         (setq @1 (lambda (@3 @4) (if (< @3 2) @3 (* (funcall @2 (- @3 1) @4) (funcall @2 (- @3 2) 3))))) \
         (funcall @2 (+ @count @index) @int))",
    ),
];

pub const FLOAT: &[Rule] = &[
    (8, "(+ @float @float)"),
    (4, "(- @number @float)"),
    (6, "(* @float @number)"),
    (5, "(/ @float @float)"),
    (2, "(/ @int @float)"),
    (1, "(not @float)"),
    (1, "((var @1 @any) (if (= (type-of @1) (type-of 0.0)) (* @1 @float) @float))"),
];

pub const BOOL: &[Rule] = &[
    (8, "(< @int @int)"),
    (3, "(> @int @int)"),
    (3, "((var @1 (* one @edge)) (if (> @1 0) (> (+ @1 @edge) @index) (< (- @1 @edge) @index)))"),
    (4, "(= @int @int)"),
    (3, "(< @number @number)"),
    (3, "(> @float @number)"),
    (2, "(= @float @float)"),
    (4, "(= @other @other)"),
    (2, "(= @any @any)"),
    (1, "((var @1 @other) (= @1 @1))"),
    (1, "(= (if @test @any (substring \"abcab\" @index (+ @index 2))) \"ab\")"),
    (1, "(= \"bcdefghijklmnopqrstuvwxyz\" (if @test @text (cdr \"abcdefghijklmnopqrstuvwxyz\")))"),
    (2, "(= (type-of @any) (type-of @other))"),
    (4, "(not @bool)"),
    (2, "(null? @other)"),
    (1, "(- @bool @bool)"),
    (1, "(* @bool @bool)"),
];

pub const NUMBER: &[Rule] = &[
    (8, "(+ @number @number)"),
    (4, "(- @number @number)"),
    (4, "(* @number @number)"),
    (2, "(/ @number @divisor)"),
    (2, "(not @number)"),
];

pub const TEXT: &[Rule] = &[
    (4, "(concatenate @text \"k\")"),
    (1, "(concatenate (quote sym) @text)"),
    (4, "(cdr @text)"),
    (2, "(substring (concatenate @text \"abc\") @index 3)"),
    (1, "(make-string (list (+ 65 @index) 66))"),
    (1, "(make-string (vector 67 (+ 65 @index)))"),
];

pub const SEQUENCE: &[Rule] = &[(10, "(cdr @sequence)")];

pub const ANY: &[Rule] = &[
    (3, "(car @sequence)"),
    (2, "(not @any)"),
    (2, "(type-of @any)"),
    (2, "(when @test @any)"),
    (2, "(cons @other @any)"),
    (1, "(quote (a 1 (2.5 \"b\")))"),
    (1, "(quote (|50 (a 2.5) |))"),
    (
        1,
        "((var @1 (quote (|40 (1 \"b\" ()) |))) (set-car (cdr @1) @other) (car (if @test (cdr @1) (car @1))))",
    ),
];

pub const LIST: &[Rule] = &[(10, "(cons @item @goal)"), (5, "(cdr @goal)")];

pub const CUTTABLE: &[Rule] = &[(10, "(cdr @goal)"), (3, "((var @1 @goal) (when @1 (set-cdr @1 ())) @1)")];

pub const TEST: &[Rule] = &[(12, "@bool"), (3, "@other"), (1, "(not @other)"), (1, "(if @test @test false)")];

pub const STATEMENT: &[Rule] = &[
    (10, "@declaration"),
    (16, "@assignment"),
    (20, "@store"),
    (8, "@show"),
    (4, "@other"),
    (5, "@call"),
    (3, "@definition"),
    (4, "(when @test @body)"),
    (1, "(unless @test @body)"),
    (3, "(if @test (() @body) (() @body))"),
    (14, "(() (var @counter 0) (while (< @counter @count) @body (setq @counter (+ @counter 1))))"),
    (1, "(() (var @1 @count) (while @1 (setq @1 (- @1 1)) @body))"),
    (1, "(() (var @1 @count) (while (> (setq @1 (- @1 1)) 0)) (print @1))"),
    (1, "(() (var @1 (list @other @other)) (while @1 (var @let (car @1)) @body (setq @1 (cdr @1))))"),
    (1, "(() (var @1 (vector @other @other)) (while @1 (var @let (car @1)) @body (setq @1 (cdr @1))))"),
    (1, "(garbage-collect)"),
    (2, "(() (var @1 @int) (var @2 (+ @1 3)) (while (< @1 @2) (var @whole @1) @body (setq @1 (+ @1 1))))"),
    (
        1,
        "(() (var @1 @divisor) (var @2 (- @1 4)) (while (> @1 @2) (setq @1 (- @1 2)) (var @whole @1) @body))",
    ),
    (
        3,
        "(() (var @1 (make-vector @count @other)) (var @2 0) (while (< @2 (length @1)) \
         (var @let (get-vector-element @1 @2)) @body (set-vector-element @1 @2 @other) (setq @2 (+ @2 1))))",
    ),
    (1, "@crowd"),
    // Loops that are long enough to be vectorised or unrolled, over vectors that may be the same one.
    (
        2,
        "(() (var @1 (make-vector (+ 30 @index) 0.5)) (var @2 (if @test @1 (make-vector 33 1.5))) \
         (var @3 (- @index one)) (var @4 @float) (var @5 0) \
         (while (< @5 30) (set-vector-element @1 @5 (* @5 0.25)) (setq @5 (+ @5 1))) (setq @5 one) \
         (while (< @5 (+ 16 @count)) (set-vector-element @2 (+ @5 @3) \
         (- (* @4 (get-vector-element @1 @5)) (get-vector-element @2 @5))) (setq @5 (+ @5 1))) \
         (while (> (setq @5 (- @5 1)) -1) (print (get-vector-element @2 @5))))",
    ),
    (
        2,
        "(() (var @1 (make-vector (+ 30 @index) @int)) (var @2 (if @test @1 (make-vector 33 one))) \
         (var @3 @index) (var @4 @int) (var @5 0) \
         (while (not (= @5 (+ 17 @3))) (set-vector-element @2 (+ @5 @index) \
         (+ (get-vector-element @1 (+ @5 @3)) @4)) (setq @5 (+ @5 1))) \
         (while (> (setq @5 (- @5 1)) -1) (print (get-vector-element @2 @5))))",
    ),
    (
        1,
        "(() (var @1 (make-vector (* 90 one) false)) (var @2 @index) (var @3 (+ one @index)) (var @4 (+ 80 @count)) \
         (while (< @2 @4) (set-vector-element @1 @2 true) (setq @2 (+ @2 1))) (setq @2 @index) \
         (while (not (> @2 @4)) (set-vector-element @1 @2 false) (setq @2 (+ @2 @3))) (setq @2 0) \
         (while (< @2 90) (when (get-vector-element @1 @2) (print @2)) (setq @2 (+ @2 1))))",
    ),
];

/// Each may fail, and often only after some rounds of a loop.
pub const MISTAKE: &[Rule] = &[
    (6, "@any"),
    (6, "(if @test @goal @any)"),
    (3, "(() (/ @int (- @index 1)) @goal)"),
    (3, "(() (get-vector-element @other (+ @index @index)) @goal)"),
    (2, "(get-vector-element (make-vector 2 @goal) @int)"),
    (2, "((var @1 (vector @goal @goal)) (set-vector-element @1 @index @goal))"),
    (1, "(() (make-vector (- @index 1) @other) @goal)"),
    (1, "(get-vector-element (make-vector @other @goal) 0)"),
    (2, "(() (+ @other @other) @goal)"),
    (
        3,
        "((var @1 (make-vector @count 1)) (var @2 (- @index 1)) (while (< @2 (+ (length @1) (- @index 1))) \
         (print (get-vector-element @1 @2)) (setq @2 (+ @2 1))) @goal)",
    ),
    (
        2,
        "((var @1 (make-vector 3 1)) (var @2 0) (while (< @2 (length @1)) (when @test (set-cdr (cdr @1) ())) \
         (print (get-vector-element @1 @2)) (setq @2 (+ @2 1))) @goal)",
    ),
    (
        3,
        "((var @1 (make-vector (+ 20 @index) 1)) (var @2 (- @index one)) (var @3 (- @index one)) (var @4 0) \
         (while (< @2 (+ 19 @index)) (setq @4 (+ @4 (get-vector-element @1 (+ @2 @3)))) (setq @2 (+ @2 1))) \
         (print @4) @goal)",
    ),
    (1, "(() (length @other) @goal)"),
    (1, "(() (make-instance (type-of @other) 1 2) @goal)"),
    (2, "(funcall @other @other)"),
    (1, "(apply @other @other)"),
    (1, "(() (set-car @other @any) @goal)"),
    (1, "(() (set-cdr @other @other) @goal)"),
    (1, "(() (composite-value @other) @goal)"),
    (1, "(() (when @test (global late 1)) late @goal)"),
];

/// Libraries wrap the operators like this.
pub const WRAPPERS: &[&str] = &[
    "(defun + (&rest xs) (var sum (car xs)) (while (setq xs (cdr xs)) (setq sum (__+ sum (car xs)))) sum)",
    "(defun + (x &rest xs) (if (null? xs) x (__+ x (apply self xs))))",
    "(defun * (x &rest xs) (if xs (apply self (__* x (car xs)) (cdr xs)) x))",
    "(defun - (&rest xs) (apply (lambda (a b) (- a b)) xs))",
    "(defun < (a b) (< a b))",
    "(defun = (a &rest xs) (= a (car xs)))",
    "(defun car (x) (car x)) (defun cdr (x) (cdr x))",
    "(defun list (&rest xs) xs)",
    "(defun cons (a b) (cons a b))",
    "(defun get-vector-element (&rest xs) (apply (lambda (v i) (get-vector-element v i)) xs))",
    "(defun set-vector-element (v i x) (set-vector-element v i x))",
    "(defun make-vector (n x) (make-vector n x))",
];
