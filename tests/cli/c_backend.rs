//! `pintail build --backend c`. The script cases try the languages through it; these try what it does its own way.

use crate::HELLO;
use crate::support::{ARM_TOOLS, Folder, PINTAIL, Ran, has_arm_tools, require, require_tool, run};

/// Far too little for millions of calls that are not made in constant stack.
const CAPPED: &str = "ulimit -v 200000; \"$@\"";

/// A cycle of direct tail calls, with more arguments than registers. One of them and the result are raw floats.
const CYCLE: &str = "(defun ping (n x a b c d e f)
  (var again self)
  (defun pong (n x a b c d e f) (if (< n 0) (self (+ n 1) x a b c d e f) (funcall again n x a b c d e f)))
  (if (= n 0) (+ x a) (pong (- n 1) (+ x 0.5) b c d e f a)))
(print (ping 3000000 0.0 1 2 3 4 5 6))
";

/// Tail calls of values: with many arguments, with few, and through `apply`.
const TAIL_CALLS: &str = r#"(include "pintail/std")
(var pong ())
(defun ping (n x a b c d e f) (if (= n 0) (+ x a f) (funcall pong (- n 1) (+ x 0.5) b c d e f a)))
(setq pong (lambda (n x a b c d e f) (ping n x a b c d e f)))
(println (ping 3000000 0.0 1 2 3 4 5 6))
(defun relay (n next) (if (= n 0) 'done (funcall next (- n 1) next)))
(var steps (list relay (lambda (n &rest others) (apply relay n others))))
(dolist (step steps) (println (funcall step 3000000 step)))
"#;

/// Objects that only waiting frames hold, across calls of each sort and an error that is caught.
const ROOTS: &str = r#"(include "pintail/std")
(defun climb (n visit)
  (var mine (list n (* n 1e100)))
  (var inner (if (= n 0) (try (funcall visit ()) (catch e (list 0))) (self (- n 1) visit)))
  (cons (+ (car mine) (funcall visit inner)) mine))
(println (car (climb 300 (lambda (pair) (if pair (car pair) (error "empty"))))))
"#;

/// Functions that call each other, and return two values.
const RESULTS: &str = r#": ping >n >x >a >b >c >d >e >f n 0 == if x a else a f e d c b x 0.5 + n 1 - n 2 % 0 == if pong else pang endif endif ;
: pong dup 5 == if ping else dup 3 % 0 == if pang else ping endif endif ;
: pang dup 7 % 0 == if ping else dup 3 % 1 == if pong else ping endif endif ;
6 5 4 3 2 1 0.0 3000000 ping print " " print print
"#;

const TRACE: &str = "(defun inner (x) (+ 1 (car x)))
(defun middle (x n) (if n (+ 1 (self x (- n 1))) (inner x)))
(defun outer (f) (+ 1 (funcall f 5 3)))
(print (outer middle))
";

const OVERFLOW: &str = "(defun f (x) (cons x (self (list x)))) (defun g () (print (f 1))) (g)";

/// Builds a script at both levels, and checks that `shell` sees the same of each as of the interpreter.
fn agrees(script: &str, shell: &str) -> Ran {
    let folder = Folder::with(&[("a.dl", script)]);
    let expected = folder.pintail(&["run", "--engine", "interp", "a.dl"]);
    for level in ["-O0", "-O2"] {
        folder.pintail(&["build", "a.dl", "--backend", "c", level]).succeeds();
        let ran = folder.shell(shell, &["./a"]);
        assert_eq!(
            (ran.status, ran.out(), ran.err()),
            (expected.status, expected.out(), expected.err()),
            "{level}"
        );
    }
    expected
}

#[test]
fn tail_calls_take_constant_stack() {
    // The C compiler could turn some calls into jumps by itself, which must not be relied on.
    for (script, output) in [(CYCLE, "1500001.000000"), (TAIL_CALLS, "1500007.000000\ndone\ndone\n")] {
        let folder = Folder::with(&[("a.dl", script)]);
        for level in ["-O0", "-O2"] {
            folder.pintail(&["build", "a.dl", "--backend", "c", level, "--linker", "cc -O0"]).succeeds();
            assert_eq!(folder.shell(CAPPED, &["./a"]).succeeds(), output, "{level}");
        }
    }
}

#[test]
fn only_one_call_of_a_cycle_bounces() {
    let source =
        Folder::with(&[("a.dl", CYCLE)]).pintail(&["build", "a.dl", "--emit", "c", "-O0"]).succeeds();
    assert_eq!(source.matches("_resume);").count(), 1);
}

#[test]
fn the_collector_finds_what_waiting_frames_hold() {
    assert_eq!(agrees(ROOTS, "PINTAIL_GC_STRESS=1 \"$@\"").succeeds(), "45150\n");
}

#[test]
fn errors_have_the_interpreter_s_traces() {
    agrees(TRACE, "\"$@\"").fails(1, "in middle, at a.dl:2:32 (3 times)");
    agrees(OVERFLOW, "\"$@\"").fails(1, "stack overflow").fails(1, "in g, at a.dl:1:");
}

#[test]
fn a_full_heap_is_an_error_with_a_position() {
    let folder = Folder::with(&[("a.dl", "(var all ())\n(while true (setq all (cons all all)))")]);
    folder.pintail(&["build", "a.dl", "--backend", "c"]).succeeds();
    folder.shell("PINTAIL_HEAP_LIMIT=4M \"$@\"", &["./a"]).fails(1, "a.dl:2:").fails(1, "out of memory");
}

#[test]
fn the_code_is_standard_c99() {
    let scripts =
        [("tail.dl", TAIL_CALLS), ("roots.dl", ROOTS), ("cycle.dl", CYCLE), ("results.il", RESULTS)];
    let folder = Folder::with(&scripts);
    for (name, _) in scripts {
        for level in ["-O0", "-O2"] {
            folder.pintail(&["build", name, "--emit", "c", level, "-o", "a.c"]).succeeds();
            folder.run("cc", &["-std=c99", "-pedantic-errors", "-fsyntax-only", "a.c"]).succeeds();
        }
    }
}

#[test]
fn each_stage_can_be_printed() {
    let folder = Folder::with(&[(
        "a.dl",
        "(defun count-down (n) (if n (+ 1 (self (- n 1))) 0)) (print (count-down 99))",
    )]);
    assert!(
        folder.pintail(&["build", "a.dl", "--emit", "c"]).succeeds().contains("static word count_down_f")
    );
    assert!(
        folder.pintail(&["build", "a.dl", "--backend", "c", "--emit", "asm"]).succeeds().contains("main:")
    );
    folder.pintail(&["build", "a.dl", "--backend", "c", "--emit", "clif"]).fails(2, "`--backend cranelift`");
    folder.pintail(&["build", "a.dl", "--backend", "cranelift", "--emit", "c"]).fails(2, "`--backend c`");
}

#[test]
fn the_same_input_gives_the_same_bytes() {
    let [first, second] = [(); 2].map(|()| {
        let folder = Folder::with(&[("a.dl", ROOTS)]);
        folder.pintail(&["build", "a.dl", "--backend", "c"]).succeeds();
        folder.read("a")
    });
    assert!(first == second);
}

#[test]
fn a_missing_c_compiler_gets_the_command_that_installs_one() {
    let folder = Folder::with(&[HELLO]);
    let build = |options: &[&str]| {
        let mut command = folder.command(PINTAIL, &[&["build", HELLO.0, "--backend", "c"], options].concat());
        run(command.env("PATH", "").env_remove("CC"), b"")
    };
    build(&[]).fails(1, "there is no C compiler").fails(1, "apt-get install gcc");
    build(&["--linker", "absent"]).fails(1, "cannot run the C compiler `absent`");
    build(&["--linker", "/bin/false"]).fails(1, "the C compiler `/bin/false` failed");
    assert_eq!(folder.list(""), [HELLO.0]);
}

#[test]
fn it_cross_compiles() {
    if require(ARM_TOOLS, has_arm_tools()) && require_tool("aarch64-linux-gnu-gcc") {
        let folder = Folder::with(&[("a.dl", ROOTS)]);
        folder.pintail(&["build", "a.dl", "--backend", "c", "--target", "aarch64"]).succeeds();
        assert_eq!(folder.shell("PINTAIL_GC_STRESS=1 qemu-aarch64 \"$@\"", &["./a"]).succeeds(), "45150\n");
    }
}
