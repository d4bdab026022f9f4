//! The memory of compiled code: how little of the process it takes, and what happens where it is refused.

use std::ffi::{c_int, c_ulong};
use std::{env, fs, thread};

use pintail::Engine;
use pintail::Language::Duck;

use crate::support::{Folder, PINTAIL, require, run};

/// Runs `test` in a process of its own, by running the current test again there.
fn in_own_process(test: impl FnOnce()) {
    const MARK: &str = "PINTAIL_TEST_IS_ALONE";
    if env::var_os(MARK).is_some() {
        return test();
    }
    let name = thread::current().name().unwrap().to_owned();
    let program = env::current_exe().unwrap();
    let folder = Folder::with(&[]);
    let ran = run(folder.command(program.to_str().unwrap(), &["--exact", &name]).env(MARK, "1"), b"");
    assert!(ran.out().contains("1 passed"), "{}{}", ran.out(), ran.err());
    // Pass on a notice that it skipped.
    std::io::Write::write_all(&mut std::io::stderr(), &ran.stderr).unwrap();
}

/// Gives up making memory executable, for this process and its children, as systemd can for a service.
fn give_up_executable_memory() -> bool {
    unsafe extern "C" {
        fn prctl(option: c_int, ...) -> c_int;
    }
    const PR_SET_MDWE: c_int = 65;
    const REFUSE_EXEC_GAIN: c_ulong = 1;
    const UNUSED: c_ulong = 0;
    // SAFETY: this option takes only numbers.
    let status = unsafe { prctl(PR_SET_MDWE, REFUSE_EXEC_GAIN, UNUSED, UNUSED, UNUSED) };
    require("Linux 6.3 or later", status == 0)
}

#[test]
fn live_functions_share_a_few_mappings() {
    in_own_process(|| {
        let mappings = || fs::read_to_string("/proc/self/maps").unwrap().lines().count();
        let engine = Engine::new(Duck);
        let define = |number| engine.eval::<()>(&format!("(defun add{number} (x) (+ x {number}))")).unwrap();
        define(0);
        let before = mappings();
        for number in 1..400 {
            define(number);
            // Dead code in between leaves holes.
            engine.eval::<()>("(defun replaced (x) x)").unwrap();
        }
        assert!(mappings() < before + 50, "from {before} mappings to {}", mappings());
        for number in 0..400 {
            assert_eq!(engine.call::<i64>(&format!("add{number}"), (1,)).unwrap(), number + 1);
        }
    });
}

#[test]
fn an_engine_goes_on_in_the_interpreter_once_executable_memory_is_refused() {
    in_own_process(|| {
        let engine = Engine::new(Duck);
        engine.eval::<()>("(defun compiled (f x) (* 2 (funcall f x)))").unwrap();
        if !give_up_executable_memory() {
            return;
        }
        engine.eval::<()>("(defun interpreted (x) (compiled (lambda (y) (+ x y)) 1))").unwrap();
        assert_eq!(engine.call::<i64>("interpreted", (20,)).unwrap(), 42);
    });
}

#[test]
fn commands_interpret_where_executable_memory_is_refused() {
    in_own_process(|| {
        if !give_up_executable_memory() {
            return;
        }
        let script = "(defun twice (x) (* 2 x))\n(print (twice 21))\n";
        let folder = Folder::with(&[("twice.dl", script)]);
        assert_eq!(folder.pintail(&["run", "twice.dl"]).succeeds(), "42");
        let session = run(&mut folder.command(PINTAIL, &["repl"]), script.as_bytes()).succeeds();
        assert!(session.contains("42"), "{session}");
    });
}

#[test]
fn a_function_may_have_a_name_of_megabytes() {
    let name = "f".repeat(3 << 20);
    let engine = Engine::new(Duck);
    engine.eval::<()>(&format!("(defun {name} (x) (+ x 1))")).unwrap();
    assert_eq!(engine.call::<i64>(&name, (41,)).unwrap(), 42);
}
