//! More rules, for programs that include the standard library. Its built-ins look into and keep
//! objects, and its handlers catch errors, all of which the optimiser has to allow for.

use super::rules::Rule;
use super::types::Type;

pub const PRELUDE: &str = "(include \"pintail/std\") (defrecord box (left right))\n";

pub fn rules_for(goal: &Type) -> &'static [Rule] {
    match goal {
        Type::Int => INT,
        Type::Float => FLOAT,
        Type::Bool => BOOL,
        Type::Text => TEXT,
        Type::Any => ANY,
        Type::List(_) | Type::Vector(_) | Type::Array(_) => SEQUENCE,
        Type::Table(_) => TABLE,
        _ => &[],
    }
}

pub const ANY_GOAL: &[Rule] = &[
    (6, "(try @statement (when @test (error @other)) @goal (catch @1 (print @1) @goal))"),
    (3, "((var @1 @goal) (try (setq @1 @goal) (/ 1 @index) (setq @1 @goal) (catch @2 (print @2))) @1)"),
    (2, "((var @1 @goal) (try (when @test (error @1)) @goal (catch @2 @2)))"),
    (2, "(try (error (lambda (@1) @goal)) (catch @2 (funcall @2 @other)))"),
    (2, "((var @1 (vector 0)) (try (error @1) (catch @2 (put @2 0 @goal))) (get @1 0))"),
    (2, "(try @goal (finally @statement))"),
    (3, "(cond (@test @goal) (@test @statement @goal) (else @goal))"),
    (2, "(case @index (0 @goal) ((1 5) @goal) (else @goal))"),
    (2, "(let ((@1 @goal) (@2 @other)) @statement @1)"),
    (3, "(box-left (make-box @goal @other))"),
    (2, "((var @1 (make-box @other @goal)) (when @test (set-box-right @1 @goal)) (print @1) (box-right @1))"),
    (3, "(get (table @any @goal 1 @goal) @any @goal)"),
    (2, "(pop (push (array @other) @goal))"),
    (2, "(pop-front (push-front (array @other) @goal))"),
    (2, "((var @1 (array @other @goal @other)) (delete @1 0) (push @1 @other) (print @1) (first @1))"),
    (2, "((var @1 (array @goal)) (dotimes (@2 9) (push @1 @goal) (pop-front @1)) (pop @1))"),
    (2, "((var @1 @any) (var @2 (table @1 @goal)) @statement (get @2 @1 @goal))"),
    (1, "((var @1 (lambda () @other)) (var @2 (table (list @1) @goal)) @statement (get @2 (list @1)))"),
    (2, "(try (try (when @test (error @any)) @goal (catch @1 (print @1) (error @1))) (catch @2 @goal))"),
    (1, "(try (when (and @test @test @test) (error @other)) @goal (catch @1 (if @test @goal (error @1))))"),
    (1, "((var @1 (array @goal)) (push @1 @1) (try (error @1) (catch @2 (first @2))))"),
    (2, "((var @2 @goal) (var @3 (list @other @other)) (reduce (lambda (@1 @let) @statement @1) @2 @3))"),
    (1, "(first (sort-by (lambda (@1) @int) (vector @goal @goal)))"),
    (1, "(first (shuffle (list @goal @goal)))"),
    (1, "(labels ((@1 (@3) (if (> @3 0) (@2 (- @3 1)) @goal)) (@2 (@3) (@1 @3))) (@1 @count))"),
];

const INT: &[Rule] = &[
    (4, "(+ @int @int @int)"),
    (2, "(- @int)"),
    (3, "(mod @int @divisor)"),
    (2, "(rem @int @divisor)"),
    (2, "(min @int (max @int @int @int))"),
    (1, "(abs @int)"),
    (1, "(gcd @int @int)"),
    (3, "(bit-and @int @int)"),
    (2, "(bit-xor @int (bit-or @int (bit-not @int)))"),
    (3, "(shift-left @int @int)"),
    (3, "(shift-right @int @int)"),
    (3, "(shift-right-unsigned @int @int)"),
    (1, "(pow @int @count)"),
    (2, "(try (round @float) (catch @1 0))"),
    (2, "(try (floor @number) (catch @1 0))"),
    (2, "(count (lambda (@1) @bool) @sequence)"),
    (2, "(sum (map (lambda (@1) @int) @sequence))"),
    (1, "(length (frequencies (list @other @other @any)))"),
    (1, "(or (index-of @sequence @any) -1)"),
    (1, "(or (parse-integer (string @int)) 7)"),
    (1, "(compare @text @text)"),
    (1, "(compare (vector @float @int) (array @float @number))"),
    (1, "(or (index-of @sequence @any @count) -1)"),
    (1, "(random-integer 100)"),
];

const FLOAT: &[Rule] = &[
    (3, "(float @int)"),
    (2, "(sqrt @float)"),
    (2, "(abs @float)"),
    (2, "(- @float)"),
    (2, "(max @float @float)"),
    (1, "(min @float @float @float)"),
    (1, "(first (sort (vector @float @float @float)))"),
    (1, "(last (sort (list @float @float @float) >))"),
    (1, "(mod @float @float)"),
    (1, "(pow @float @float)"),
    (1, "(sin (exp @float))"),
];

const BOOL: &[Rule] = &[
    (5, "(equal? @other @other)"),
    (2, "((var @1 @other) (equal? (list @1) (list @1)))"),
    (3, "(<= @int @int @int)"),
    (2, "(>= @number @number)"),
    (3, "(and @bool (or @bool @bool))"),
    (2, "(integer? @any)"),
    (2, "(vector? @any)"),
    (1, "(box? @any)"),
    (1, "(nan? @number)"),
    (1, "(even? @int)"),
    (1, "(has? (table @other 1) @other)"),
];

const TEXT: &[Rule] = &[
    (4, "(string @other @int)"),
    (2, "(format \"%q %5d %.2f\" @other @int @float)"),
    (2, "((var @1 (repeat @text 9)) (dotimes (@2 9) (setq @1 (string @1 @int))) (print (string @1 1)) @1)"),
    (1, "(format \"%s%s\" (append @text @text) @other)"),
    (1, "(join (lines (string (make-string (list 255 254 97 0 10 0)) (repeat \"ab\" @count))))"),
    (2, "(join @sequence \"-\")"),
    (1, "(upper-case (trim @text))"),
    (1, "(replace @text \"a\" \"b\")"),
    (1, "(reverse (slice @text @int))"),
    (1, "(string (write (buffer) @other @text))"),
];

const ANY: &[Rule] = &[
    (2, "(or @any @any)"),
    (2, "(make-box @other @any)"),
    (1, "(find (lambda (@1) @bool) @sequence)"),
    (1, "(zip @sequence @sequence)"),
    (2, "(quasiquote (a (unquote-splicing (list @other @any)) (unquote @other)))"),
];

/// Each result has its operand's type, and is no shorter.
const SEQUENCE: &[Rule] = &[
    (4, "(map (lambda (@1) (if @test @1 @item)) @goal)"),
    (3, "(copy @goal)"),
    (2, "(reverse @goal)"),
    (2, "(append @goal (list @item))"),
    (2, "(sort @goal (lambda (@1 @2) @bool))"),
    (1, "(slice @goal 0)"),
];

const TABLE: &[Rule] = &[
    (4, "(put @goal (string @int) @item)"),
    (3, "(update @goal @index (lambda (@1) @statement @item))"),
    (2, "(delete @goal (string @int))"),
    (2, "(copy @goal)"),
];

pub const STATEMENT: &[Rule] = &[
    (6, "(dotimes (@counter @count) @body)"),
    (3, "((var @1 @int) (for (@whole @1 (- @1 5) -2) @body))"),
    (3, "((var @1 (if @test (list @other) (array @other @other))) (dolist (@let @1) @body))"),
    (2, "((var @2 (table 1 @other \"b\" @other)) (dotable (@1 @let @2) @body))"),
    (2, "((var @1 (table)) (dotimes (@2 9) (put @1 (* @2 @int) @other) (delete @1 @int)) (print @1))"),
    (4, "(try @body (when @test (error @text)) @body (catch @1 @statement) (finally @statement))"),
    (2, "(println @other \" \" @any)"),
];
