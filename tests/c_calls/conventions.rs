//! Both sides of a call agree on each target, when a C compiler has made one of them.

use crate::support::{ARM_TOOLS, Folder, PINTAIL, has_arm_tools, has_armv7_tools, require, run};

pub const FUNCTIONS: &str = include_str!("functions.c");

/// The script that calls those functions, in this `LIBRARY` of a `defextern`.
pub fn script(library: &str) -> String {
    include_str!("conventions.dl").replace("(LIBRARY ", &format!("({library} "))
}

fn with_shared_library(compiler: &str) -> Folder {
    let folder = Folder::with(&[("functions.c", FUNCTIONS), ("script.dl", &script("\"./libfunctions.so\""))]);
    folder.run(compiler, &["-O2", "-shared", "-fPIC", "functions.c", "-o", "libfunctions.so"]).succeeds();
    folder
}

/// Builds the script, and runs it under GC stress with `command` before its name.
fn check_executable(folder: &Folder, options: &[&str], command: &[&str]) {
    folder.pintail(&[&["build", "script.dl", "-o", "built"], options].concat()).succeeds();
    let mut command = folder.command("env", &[command, &["./built"]].concat());
    assert_eq!(run(command.env("PINTAIL_GC_STRESS", "1"), b"").succeeds(), "agreed\n", "{options:?}");
}

#[test]
fn on_this_machine() {
    let folder = with_shared_library("cc");
    for ran in folder.in_each_engine("script.dl", r#"PINTAIL_GC_STRESS=1 "$@""#) {
        assert_eq!(ran.succeeds(), "agreed\n");
    }
    check_executable(&folder, &["--backend", "c"], &[]);
}

#[test]
fn on_arm() {
    if require(ARM_TOOLS, has_arm_tools()) {
        let folder = with_shared_library("aarch64-linux-gnu-gcc");
        check_executable(
            &folder,
            &["--target", "aarch64"],
            &["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"],
        );
    }
}

#[test]
fn on_32_bit_arm() {
    if require(ARM_TOOLS, has_armv7_tools()) {
        let folder = with_shared_library("arm-linux-gnueabihf-gcc");
        check_executable(&folder, &["--target", "armv7"], &["qemu-arm", "-L", "/usr/arm-linux-gnueabihf"]);
    }
}

#[test]
fn a_call_in_a_loop_is_direct_and_its_numbers_are_raw() {
    let script = r#"(import "pintail/c")
        (defextern scale (() "ldexp") f64 (f64 i32))
        (var total 0.0)
        (var index 0)
        (while (< index 100) (setq total (+ total (scale total index))) (setq index (+ index 1)))
        (print total)"#;
    let folder = Folder::with(&[("loop.dl", script)]);
    let listing = folder.pintail(&["build", "loop.dl", "--emit", "hla"]).succeeds();
    assert!(listing.contains("raw float = c.call[F64(F64, I32)]"), "{listing}");
    // One function, in which only the total is tagged, for printing.
    assert_eq!(["function ", "convert "].map(|word| listing.matches(word).count()), [1, 1], "{listing}");
}

#[test]
fn a_library_is_loaded_by_its_name() {
    let script = r#"(import "pintail/c")
        (defextern crc32 ("libz.so.1" "crc32") u64 (u64 string u32))
        (print (list (crc32 0 "duck" 4) (c-call u64 (u64 string u32) (c-symbol "libz.so.1" "crc32") 0 "123456789" 9)))"#;
    let folder = Folder::with(&[("crc.dl", script)]);
    for ran in folder.in_each_engine("crc.dl", r#""$@""#) {
        assert_eq!(ran.succeeds(), "(1401591111 3421780262)");
    }
}

#[test]
fn the_script_and_c_print_in_order() {
    let folder = Folder::with(&[("order.dl", include_str!("output-order.dl"))]);
    for ran in folder.in_each_engine("order.dl", r#""$@""#) {
        assert_eq!(ran.succeeds().lines().map(|line| &line[..1]).collect::<String>(), "12345456789");
    }
}

#[test]
fn the_script_and_c_free_each_other_s_memory() {
    let script = r#"(import "pintail/c")
        (defextern strdup (() "strdup") pointer (string))
        (defextern realloc (() "realloc") pointer (pointer size))
        (var grown (realloc (c-allocate 1) 100000))
        (var copy (strdup "teal"))
        (print (list (c-read u8 grown 0) (c-string copy)))
        (c-free copy)
        (c-free grown)"#;
    let folder = Folder::with(&[("heap.dl", script)]);
    for ran in folder.in_each_engine("heap.dl", r#""$@""#) {
        assert_eq!(ran.succeeds(), "(0 teal)");
    }
}

#[test]
fn a_later_entry_of_a_session_can_make_a_callback() {
    let entries = r#"(import "pintail/c")
(defextern bsearch (() "bsearch") pointer (pointer pointer size size pointer))
(defun search (compare) (var kept (list 1 2)) (bsearch (c-pointer 8) (c-pointer 16) 1 1 compare) kept)
(search (c-callback i32 (pointer pointer) (lambda (a b) (list a b (list 3 4)) 0)))
"#;
    let mut command = Folder::with(&[]).command(PINTAIL, &["repl"]);
    let shown = run(command.current_dir("/").env("PINTAIL_GC_STRESS", "1"), entries.as_bytes()).succeeds();
    assert!(shown.ends_with("(1 2)\n"), "{shown}");
}
