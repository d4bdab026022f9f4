//! Compiled libraries and plugins, with C code that holds the runtime to Microsoft's rules.

use crate::support::{Folder, ROOT, run, wine};
use crate::{compile_c, has_tools};

const SCRIPT: &str = r#"(include "pintail/std")
(defun inspect-at (depth) (if (= depth 0) (inspect) (+ 1 (self (- depth 1)))))
(defun fail-at (depth) (if (= depth 0) (error "as asked") (+ 1 (self (- depth 1)))))

;; Keeps most of the processor's floating-point registers busy.
(defun juggle (rounds)
  (var a 1.0) (var b 2.0) (var c 3.0) (var d 4.0) (var e 5.0) (var f 6.0)
  (var g 7.0) (var h 8.0) (var i 9.0) (var j 10.0) (var k 11.0) (var l 12.0)
  (dotimes (n rounds)
    (setq a (+ a b)) (setq b (+ b c)) (setq c (+ c d)) (setq d (+ d e)) (setq e (+ e f)) (setq f (+ f g))
    (setq g (+ g h)) (setq h (+ h i)) (setq i (+ i j)) (setq j (+ j k)) (setq k (+ k l)) (setq l (+ l a)))
  a)
(println "one line")
"#;

#[test]
fn a_library_keeps_microsoft_s_rules_for_registers_stacks_and_unwinding() {
    if !has_tools() {
        return;
    }
    let folder = Folder::with(&[("script.dl", SCRIPT), ("other.il", "\"6 7 *\" eval")]);
    for backend in ["cranelift", "c"] {
        let build = ["build", "--target", "windows", "--backend", backend, "--emit", "lib"];
        folder.pintail(&[&build[..], &["script.dl", "--host", "inspect"]].concat()).succeeds();
        folder.pintail(&[&build[..], &["other.il"]].concat()).succeeds();
        let host = format!("{ROOT}/tests/windows/host.c");
        compile_c(&folder, &[&host, "libscript.a", "libother.a", "-o", "host.exe"]);
        let ran = run(&mut wine::command(&folder, "./host.exe", &[]), b"");
        assert_eq!(ran.succeeds(), "before one line\none line\nafter", "{backend}");
    }
}

/// Only the Windows compiler can build this, since it loads the plugin while it compiles.
#[test]
#[ignore = "needs .ci/try-windows"]
fn a_plugin_is_a_dll() {
    let compiler = wine::compiler().unwrap();
    let plugin = r#"#include "pintail.h"
        static pt_status answer(pt_vm *vm, void *data) { (void)data; return pt_push_int(vm, 42); }
        __declspec(dllexport) int another_export;
        pt_status pintail_plugin(pt_vm *vm) { return pt_define(vm, "answer", 0, answer, NULL); }"#;
    let script = "link \"plugin.dll\";\ndispatch answer;\ndump;";
    let folder = Folder::with(&[("plugin.c", plugin), ("in/a.al", script)]);
    compile_c(&folder, &["-shared", "plugin.c", "-o", "in/plugin.dll"]);
    let ran = run(&mut wine::command(&folder, &compiler, &["run", r"in\a.al"]), b"");
    assert_eq!((ran.status.code(), ran.out() + &ran.err()), (Some(0), "42\n".into()));
}
