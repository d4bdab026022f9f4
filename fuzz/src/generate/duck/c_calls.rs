//! More rules, for programs that call C. They use only functions without effects, and memory of their own, since
//! such a program runs outside the sandbox.

use super::rules::Rule;

pub const PRELUDE: &str = r#"(import "pintail/c")
(defextern llabs (() "llabs") i64 (i64)) (defextern toupper (() "toupper") i32 (u8))
(defextern ldexp (() "ldexp") f64 (f64 i32)) (defextern fabsf (() "fabsf") f32 (f32))
(defextern strlen (() "strlen") size (string)) (defextern strstr (() "strstr") string (string string))
(defcstruct cell ((flag bool) (next pointer) (whole i64) (real f64))) (var cell (c-allocate cell-size))
"#;

pub const ANY_GOAL: &[Rule] = &[
    (
        3,
        "(() (print (list (llabs @int) (toupper (bit-and @int 127)) (ldexp @number @index) (fabsf @float))) @goal)",
    ),
    (2, "(() (print (list (strlen @text) (strstr @text @text) (try (llabs @any) (catch @1 @1)))) @goal)"),
    (
        3,
        "((var @1 (c-allocate 8)) (c-write i64 @1 0 @int) (var @2 (c-read i32 @1 4)) (c-write u8 @1 (+ 4 (mod @index 4)) 200) \
         @statement (print (list @2 (c-read i32 @1 4) (c-read u32 @1 0) (c-read i8 @1 1) (c-read u16 @1 2))) (c-free @1) @goal)",
    ),
    (
        2,
        "(() (set-cell-next (set-cell-real (set-cell-whole (set-cell-flag cell @bool) @int) @number) (if @test cell ())) \
         @statement (print (list (cell-flag cell) (cell-whole cell) (cell-real cell) (= (cell-next cell) cell))) @goal)",
    ),
    (
        1,
        "((var @1 (c-pointer (bit-and @int 0xFFFF))) @statement (print (list (c-address @1) (= @1 (c-pointer 1)))) @goal)",
    ),
];

/// Only some programs have these, since one callback changes how all calls of C are compiled.
pub const CALLBACK_GOAL: &[Rule] = &[
    (
        4,
        "((var @1 @goal) (var @2 @int) (var @3 @float) \
         (print (c-call i64 (i64 f64) (c-callback i64 (i64 f64) (lambda (@whole @4) (print @4) @statement (setq @1 @goal) @int)) @2 @3)) @1)",
    ),
    (
        2,
        "((var @1 (c-callback bool (string) (lambda (@2) (print @2) (when @test (error @other)) @bool))) \
         (print (try (c-call bool (string) @1 @text) (catch @3 0))) (c-free @1) @goal)",
    ),
];
