//! Stack traces, which must be the same in every engine.

use insta::assert_snapshot;

use crate::support::{ARM_TOOLS, Folder, PINTAIL, has_arm_tools, require, run};

/// Each script, followed by the error that every engine reports for it.
fn traces(name: &str, scripts: &[&str]) -> String {
    let with_arm = require(ARM_TOOLS, has_arm_tools());
    let show = |script: &&str| {
        let folder = Folder::with(&[(name, script)]);
        let built = |options: &[&str], command: &[&str]| {
            folder.pintail(&[&["build", name, "-o", "program"], options].concat()).succeeds();
            folder.run(command[0], &command[1..])
        };
        let expected = folder.pintail(&["run", "--engine", "interp", name]).fails(1, "error").err();
        let mut others = vec![
            ("the JIT", folder.pintail(&["run", name])),
            ("-O0", folder.pintail(&["run", "-O0", name])),
            ("an executable", built(&["--strip"], &["./program"])),
        ];
        if with_arm {
            others.push(("ARM", built(&["--target", "aarch64", "--static"], &["qemu-aarch64", "./program"])));
        }
        for (engine, ran) in others {
            assert_eq!(ran.fails(1, "error").err(), expected, "{engine} differs on:\n{script}");
        }
        format!("==== {script}\n{expected}")
    };
    scripts.iter().map(show).collect::<Vec<_>>().join("\n")
}

#[test]
fn duck_lisp() {
    assert_snapshot!(traces(
        "a.dl",
        &[
            // Inlined calls, one of them a tail call.
            "(defun inner (x) (+ 1 (car x)))\n(defun passes (x) (inner x))\n(defun outer (x) (+ 1 (passes x)))\n\
             (var i 0)\n(while (< i 9) (outer (if (< i 5) (list i) i)) (setq i (+ i 1)))",
            // A loop of tail calls, a closure, and `apply`.
            "(defun count (n f) (if (< n 1) (+ 1 (apply f (list n))) (self (- n 1) f)))\n\
             (print (count 100 (lambda (n) (/ 1 n))))",
            // A tail call that fails itself.
            "(defun one (x) x)\n(defun wrong () (one 1 2))\n(defun outer () (+ 1 (wrong)))\n(print (outer))",
            // Code that a macro made.
            "(defmacro invert (x) (list (quote /) 1 x))\n(defun f (x) (+ 1 (invert x)))\n(print (f 0))",
        ]
    ));
}

const EVEN_AND_ODD: &str = "(var odd ())\n(defun even (n) (if (= n 0) (car n) (not (funcall odd (- n 1)))))\n\
                            (setq odd (lambda (n) (not (even (- n 1)))))\n(defun main (n) (not (even n)))\n";

#[test]
fn long_recursions_fold_and_keep_their_outermost_calls() {
    assert_snapshot!(traces(
        "a.dl",
        &[
            "(defun down (n) (if (= n 0) (car n) (+ 1 (self (- n 1)))))\n(print (down 100000))",
            &format!("{EVEN_AND_ODD}(print (main 100000))"),
            // No round repeats for long.
            "(defun walk (n x)\n  (var y (- (* x 3) (* (/ (* x 3) 1009) 1009)))\n  (if (= n 0) (car n)\n    \
             (if (< y 500) (+ 1 (self (- n 1) y))\n      (+ 2 (self (- n 1) y)))))\n(print (walk 5000 1))",
        ]
    ));
}

#[test]
fn an_overflow_shows_the_runaway_calls_and_what_led_to_them() {
    assert_snapshot!(traces(
        "a.dl",
        &[
            &format!("{EVEN_AND_ODD}(print (main -2))"),
            // The stack ends somewhere in `helper`, which is not to blame.
            "(defun helper (n) (if (= n 0) 0 (+ 1 (self (- n 1)))))\n\
             (defun grow (n) (+ (helper 2) (self n)))\n(print (grow 1))",
        ]
    ));
}

#[test]
fn cidk() {
    assert_snapshot!(traces(
        "a.al",
        &[
            "defun inner (n:Int) (Int) { push n 0; dispatch /; };\ndefun outer (n:Int) (Int) { push n; dispatch inner; };\n\
             for 3 T { dispatch outer; dump; };",
            "defun down (n:Int) () {\n  push n 0; dispatch =;\n  \
             if $ { defer { push 1; }; fail \"bottom\"; } { push n 1; dispatch -; call down[Int]; };\n};\n\
             push 500; dispatch down;",
            "defun down () () { call down[]; push 1; };\ndispatch down;",
        ]
    ));
}

#[test]
fn nibl() {
    assert_snapshot!(traces(
        "a.nl",
        &[
            "def: inner fun: 0 /;\ndef: outer fun: &inner call 1 +;\ndef: top fun: outer;\n5 top",
            "def: down fun: dup 0 = if: \"x\" + else: dec down 1 +;;\n500 down",
            "def: down fun: down 1 +;\ndef: top fun: down;\ntop",
        ]
    ));
}

#[test]
fn indralink() {
    assert_snapshot!(traces(
        "a.il",
        &[
            ": inner 0 / ;\n: outer inner 1 + ;\n1 3 range for outer . next",
            ": ping dup 0 == if 0 / else 1 - pong endif ;\n: pong 1 - ping ;\n500 ping",
            ": ping pong ;\n: pong ping ;\nping",
        ]
    ));
}

#[test]
fn an_executable_colours_its_errors_as_the_command_does() {
    let folder = Folder::with(&[("a.nl", "1 0 /")]);
    folder.pintail(&["build", "a.nl"]).succeeds();
    for (settings, is_coloured) in
        [(&[][..], false), (&["CLICOLOR_FORCE"], true), (&["CLICOLOR_FORCE", "NO_COLOR"], false)]
    {
        let error = |program, arguments| {
            run(folder.command(program, arguments).envs(settings.iter().map(|name| (name, "1"))), b"").err()
        };
        assert_eq!(error("./a", &[]), error(PINTAIL, &["a.nl"]));
        assert_eq!(error("./a", &[]).contains('\x1b'), is_coloured, "{settings:?}");
    }
}

/// Without executables, which would need the large runtime library for both targets.
#[test]
fn evaluated_text_is_not_the_top_level() {
    let folder = Folder::with(&[("a.il", ": run \"1 0 /\" eval 1 ;\nrun")]);
    let calls = "  in eval, at a.il:1:15\n  in run, at a.il:1:15\n  in the top level, at a.il:2:1\n";
    for engine in ["interp", "jit"] {
        folder.pintail(&["run", "--engine", engine, "a.il"]).fails(1, calls);
    }
}
