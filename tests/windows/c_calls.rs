//! `pintail/c` under Microsoft's calling convention.

use crate::support::{Folder, run};
use crate::{command, compile_c, has_tools, in_each_engine, prints};

/// The first four arguments take registers by their position, whatever their types, and the rest the stack.
const LIBRARY: &str = r#"
#include <stdarg.h>

double mixed(int a, double b, long long c, float d, signed char e, double f, float g) {
    return a + 10 * b + 100 * c + 1000 * d + 10000 * e + 100000 * f + 1000000 * g;
}

double weigh(double first, int count, ...) {
    va_list more;
    va_start(more, count);
    while (count--) first = 10 * first + va_arg(more, double);
    va_end(more);
    return first;
}

float call_back(float (*function)(double, int, float, long long, double, int)) {
    return function(1, 2, 3, 4, 5, 6) + 0.5f;
}
"#;

#[test]
fn arguments_results_and_callbacks_are_where_c_expects_them() {
    if !has_tools() {
        return;
    }
    let script = r#"(import "pintail/std") (import "pintail/c")
        (defextern mixed ("lib/ü.dll" "mixed") f64 (i32 f64 i64 f32 i8 f64 f32))
        (defextern weigh ("lib/ü.dll" "weigh") f64 (f64 i32 ... f64 f64 f64 f64))
        (defextern call-back ("lib/ü.dll" "call_back") f32 (pointer))
        (defextern absent ("absent.dll" "absent") void ())
        (defextern copy (() "strdup") string (string))
        (defextern text-length (() "lstrlenA") i32 (string))
        (println (mixed 1 2 3 4 5 6 7) " " (weigh 1 4 2 3 4 5))
        (println (call-back (c-callback f32 (f64 i32 f32 i64 f64 i32) (lambda (a b c d e f) (println (list a b c d e f)) 7))))
        (println (copy "duck") " " (text-length "duck"))
        (try (absent) (catch problem (println problem)))"#;
    let folder = Folder::with(&[("a.dl", script), ("lib/library.c", LIBRARY)]);
    compile_c(&folder, &["-shared", "lib/library.c", "-o", "lib/ü.dll"]);
    let expected = "7654321.000000 12345.000000\n(1.000000 2 3.000000 4 5.000000 6)\n7.500000\nduck 4\n\
        `absent` cannot load the library `absent.dll`: The library, or one that it needs, was not found\n";
    prints(&folder, "a.dl", expected);
}

/// The interpreter has no such frames, so it is left out.
#[test]
fn windows_can_walk_compiled_frames() {
    if !has_tools() {
        return;
    }
    let script = r#"(import "pintail/std") (import "pintail/c")
        (defextern capture ("kernel32.dll" "RtlCaptureStackBackTrace") u16 (u32 u32 pointer pointer))
        (var room (c-allocate 80000))
        (defun frames (depth) (if (= depth 0) (list (capture 0 10000 room ())) (cons depth (frames (- depth 1)))))
        (print (> (last (frames 1000)) (+ 50 (last (frames 0)))))"#;
    let folder = Folder::with(&[("a.dl", script)]);
    for words in in_each_engine(&folder, "a.dl").iter().filter(|words| !words.contains(&"interp".into())) {
        assert_eq!(run(&mut command(&folder, words), b"").succeeds(), "true", "{words:?}");
    }
}
