//! More rules, for programs that are modules: jumps, functions that call themselves by name, and the literals that
//! only a module has.

use super::rules::Rule;

pub const ANY_GOAL: &[Rule] = &[
    (4, "(funcall (lambda () @statement (when @test (return @goal)) @statement @goal))"),
    (2, "(funcall (lambda () (list @other (if @test (return @goal) @other)) (return @goal) @other))"),
    (
        3,
        "(funcall (lambda () (var @1 @count) (while @1 (setq @1 (- @1 1)) (when @test (return @goal)) @body) @goal))",
    ),
    (3, "((var @1 @goal) (while true @statement (when @test (break)) (setq @1 @goal) (break)) @1)"),
    (2, "((defun @1 (@2) (when (< @2 1) (return @goal)) @statement (@1 (- @2 1))) (@1 @count))"),
    (1, r##"((print (list "\t\x41\u{e9}" #r"\d" 1e+2 (quote (a . 1)))) @goal)"##),
];

pub const STATEMENT: &[Rule] = &[
    (
        10,
        "((var @1 0) (while (< @1 @count) (var @counter @1) (setq @1 (+ @1 1)) \
         (when @test (continue)) @body (when @test (break)) @statement))",
    ),
    (
        3,
        "((var @1 @count) (while (if @1 true (break)) (setq @1 (- @1 1)) (print (if @test (continue) @1)) @body))",
    ),
];

/// For modules that import the standard library. Most of these jump out of the closures that `try` makes.
pub const LIBRARY_GOAL: &[Rule] = &[
    (3, "(funcall (lambda () (try (when @test (return @goal)) @body (finally @statement)) @goal))"),
    (
        2,
        "(funcall (lambda () (try (when @test (error 1)) (return @goal) (catch @1 (return @goal)) (finally @statement))))",
    ),
    (1, "(funcall (lambda () (try (return @goal) (finally (when @test (return @goal))))))"),
    (
        2,
        "((var @1 (heap (lambda (@2 @3) (< (car @2) (car @3))))) (dotimes (@4 3) (push @1 (cons @int @goal))) (pop @1) (cdr (first @1)))",
    ),
    (1, "((print (unpack \">qd\" (pack \"<qd\" @int @float))) @goal)"),
    (1, "((print (json/parse-json (json/to-json (list @int @bool (table 1 (vector @int)))))) @goal)"),
    (
        1,
        r##"((var @1 (json/parse-json #r#"[{"a":1,"b":2.5},{"a":[3],"b":null}]"#)) (delete (get @1 0) "a")
            (put (get @1 1) @text @int) (print (try (json/to-json @1 @index) (catch @2 @2))) @goal)"##,
    ),
    // Patterns that are literals, that are made at run time, and that may be either.
    (1, r#"((print (re/regex-find-all #r"(?-u)(-)?(\d+)\b" (string @int @text @float))) @goal)"#),
    (1, r#"((print (re/regex-split (re/regex-quote @text) (string @text @int @text))) @goal)"#),
    (1, r#"((print (try (re/regex-find (if @test "(.)b*" @text) @text @index) (catch @1 @1))) @goal)"#),
    (
        1,
        r#"((print (re/regex-replace "([a-m])?." (string @text @int) "<$1>")) (print (re/regex-position "$" @text)) @goal)"#,
    ),
    (
        1,
        r#"((print (re/regex-replace "[a1]" (string "a" @index) (lambda (@1) @statement (list @1 @int)))) @goal)"#,
    ),
    // What else `pintail/os` has touches the world, which the sandbox denies.
    (1, "((print (os/path-folder (os/path-join @text \"/a.b//\" @text))) @goal)"),
    (1, "((print (os/path-extension (os/path-name (string @text @float)))) @goal)"),
    (1, "((print (try (os/parse-time \"%c\" (os/format-time \"%c\" @number)) (catch @1 @1))) @goal)"),
    (
        1,
        "((print (try (os/parse-options '((\"-n, --count=N\" \"\" 1)) (list @text \"--co\" (string @number))) \
         (catch @1 @1))) @goal)",
    ),
];

pub const LIBRARY_STATEMENT: &[Rule] = &[
    (4, "(dotimes (@counter @count) (when @test (continue)) @body (when @test (break)))"),
    (
        4,
        "(dotimes (@counter @count) (try (when @test (break)) @body (when @test (continue)) (finally @statement)) @statement)",
    ),
];
