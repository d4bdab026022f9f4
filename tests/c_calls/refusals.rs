//! What `pintail/c` refuses, and how it says so.

use crate::support::{Folder, PINTAIL};

fn with_script(code: &str) -> Folder {
    Folder::with(&[("a.dl", &format!("(import \"pintail/std\") (import \"pintail/c\")\n{code}\n"))])
}

#[test]
fn a_faulty_form_is_a_compile_error_at_its_fault() {
    let seventeen = format!("(c-call void ({}) ())", "i8 ".repeat(17));
    for (code, error) in [
        (r#"(defextern f (() "f") int ())"#, "2:23: error: `int` is not a type of `pintail/c`"),
        (r#"(defextern f (() "f") i32 (void))"#, "2:28: error: only a result can be `void`"),
        (r#"(defextern f (() f) i32 ())"#, "2:18: error: expected the name of a C function, in quotes"),
        (r#"(defextern f (() "f\"g") i32 ())"#, "2:18: error: expected the name of a C function"),
        (
            r#"(defextern f (path "f") i32 ())"#,
            "2:15: error: expected the name of a library in quotes, or ()",
        ),
        (r#"(defextern f "f" i32 ())"#, "2:14: error: `defextern` is written (defextern FUNCTION (LIBRARY"),
        (r#"(defextern f (() "f") i32 (... i32))"#, "2:28: error: `...` must follow a type"),
        (r#"(list (defextern f (() "f") i32 ()))"#, "2:7: error: `defextern` must be a statement"),
        (&seventeen, "2:14: error: a C function cannot have more than 16 parameters"),
        ("(c-call void (i32) ())", "2:1: error: `c-call` has 1 type and 0 arguments"),
        ("(c-callback string () list)", "2:13: error: a callback cannot give a `string`"),
        ("(c-callback void (i32 ...) list)", "2:18: error: a callback cannot have `...`"),
        (r#"(c-write string () 0 "a")"#, "2:10: error: a `string` cannot be written to memory"),
        ("(defcstruct s ((a i8) (a i8)))", "2:24: error: there is already a field `a`"),
        ("(defcstruct s ((size i8)))", "2:17: error: `s-size` is the size of the structure"),
        ("(defcstruct s ((a i8 -1)))", "2:22: error: the length of an array must be written as an integer"),
        (
            "(defcstruct s ((a i64 268435456)))",
            "2:16: error: a structure cannot have more than 2147483647 bytes",
        ),
    ] {
        with_script(code).pintail(&["check", "a.dl"]).fails(1, &format!("a.dl:{error}"));
    }
}

#[test]
fn a_missing_library_or_function_is_an_error_at_its_first_call() {
    let folder = with_script(
        r#"(defextern unused ("libnowhere.so" "unused") void ())
(defextern lost ("libnowhere.so" "lost") void ())
(defextern absent ("libm.so.6" "no_such_function") void ())
(println (try (absent) (catch problem problem)))
(lost)"#,
    );
    for ran in folder.in_each_engine("a.dl", r#""$@""#) {
        ran.fails(1, "a.dl:6:1: error: `lost` cannot load the library `libnowhere.so`: ");
        assert!(ran.err().contains("No such file"), "{}", ran.err());
        assert_eq!(ran.out(), "`absent` cannot find `no_such_function` in `libm.so.6`\n");
    }
}

#[test]
fn a_function_that_the_c_library_lacks_fails_to_link() {
    let folder = with_script("(defextern absent (() \"no_such_function\") void ())\n(absent)");
    for engine in ["--engine=interp", "--engine=jit"] {
        let error = "a.dl:3:1: error: `absent` cannot find `no_such_function` in the C library";
        folder.pintail(&[engine, "a.dl"]).fails(1, error);
    }
    folder.pintail(&["build", "a.dl"]).fails(1, "no_such_function");
}

#[test]
fn only_a_program_that_uses_c_needs_a_c_compiler() {
    let build = |code| {
        let folder = with_script(code);
        folder.run("env", &["CC=/no/compiler", PINTAIL, "build", "a.dl"]).without_notice()
    };
    build(r#"(defextern unused (() "abs") i32 (i32)) (print 1)"#).succeeds();
    build(r#"(defextern used (() "abs") i32 (i32)) (used 1)"#).fails(1, "/no/compiler");
}

/// Its initialiser leaves a file behind.
const TELLTALE: &str = r#"
#include <stdio.h>
__attribute__((constructor)) static void loaded(void) { fclose(fopen("loaded", "w")); }
void f(void) {}
"#;

#[test]
fn the_sandbox_refuses_all_of_it_and_loads_nothing() {
    let folder = Folder::with(&[("telltale.c", TELLTALE)]);
    folder.run("cc", &["-shared", "-fPIC", "telltale.c", "-o", "telltale.so"]).succeeds();
    let shared = r#"(defextern f ("./telltale.so" "f") void ()) (f)"#;
    for code in [
        shared,
        &format!("(comptime {shared})"),
        &format!("(defmacro m () {shared}) (m)"),
        r#"(defextern f (() "abs") i32 (i32)) (f 1)"#,
        r#"(c-symbol "./telltale.so" "f")"#,
        "(c-allocate 1)",
        "(c-pointer 8)",
        "(c-callback void () list)",
    ] {
        folder.write("a.dl", format!("(import \"pintail/std\") (import \"pintail/c\") {code}"));
        for engine in ["--engine=interp", "--engine=jit"] {
            folder.pintail(&["run", "--sandbox", engine, "a.dl"]).fails(1, "cannot use C in the sandbox");
        }
    }
    assert!(!folder.path("loaded").exists());
    folder.write("a.dl", format!("(import \"pintail/c\") {shared}"));
    folder.pintail(&["a.dl"]).succeeds();
    assert!(folder.path("loaded").exists());
}

#[test]
fn the_heap_limit_binds_memory_and_callbacks() {
    let run = |code| with_script(code).pintail(&["run", "--heap-limit", "8M", "a.dl"]);
    run("(dotimes (round 100) (c-free (c-allocate 4000000)))").succeeds();
    run("(dotimes (round 3) (c-allocate 4000000))").fails(1, "out of memory");
    run("(c-allocate 9223372036854775807)").fails(1, "out of memory");
    run("(dotimes (round 200000) (c-free (c-callback void () list)))").succeeds();
    run("(dotimes (round 200000) (c-callback void () list))").fails(1, "out of memory");
}

#[test]
fn the_cycle_limit_and_the_stack_s_bind_a_callback() {
    let endless = "(try (c-call void () (c-callback void () (lambda () (while true ())))) (catch problem 0))";
    with_script(endless)
        .pintail(&["run", "--max-cycles", "1000", "a.dl"])
        .fails(1, "the limit of 1000 cycles");
    let deep = "(var again ()) (setq again (c-callback void () (lambda () (c-call void () again)))) (c-call void () again)";
    for ran in with_script(deep).in_each_engine("a.dl", r#""$@""#) {
        ran.fails(1, "stack overflow");
    }
}

#[test]
fn a_callback_does_not_run_on_another_thread() {
    let folder = with_script(
        r#"(defextern start (() "pthread_create") i32 (pointer pointer pointer pointer))
(defextern wait (() "pthread_join") i32 (size pointer))
(var thread (c-allocate 8))
(start thread () (c-callback pointer (pointer) (lambda (data) (print "ran") ())) ())
(wait (c-read size thread 0) ())"#,
    );
    for ran in folder.in_each_engine("a.dl", r#""$@""#) {
        assert_eq!(ran.fails(1, "error: a callback was called from another thread").out(), "");
    }
}
