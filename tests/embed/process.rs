//! An engine is a good guest: what it does to its host's stacks, memory, descriptors and signals.

use std::cell::Cell;
use std::rc::Rc;

use pintail::Language::Duck;
use pintail::{Engine, ErrorKind, Limits, Value};

use crate::support::Folder;
use crate::{compile_c, fails};

fn build_host(source: &str, backend: &str) -> Folder {
    let folder = Folder::with(&[("host.c", source), ("script.dl", include_str!("hosts/script.dl"))]);
    folder.pintail(&["build", "script.dl", "--emit", "lib", "--backend", backend]).succeeds();
    compile_c(&folder, "cc", &["host.c", "libscript.a", "-lm", "-o", "host"]);
    folder
}

#[test]
fn fibers_that_leave_out_of_order_get_misuse_and_the_engine_recovers() {
    let orders = [
        ("210", "0 0 0"),
        ("201", "6 6 0"),
        ("012", "6 6 6"),
        ("021", "6 6 6"),
        ("102", "6 6 6"),
        ("120", "6 6 6"),
    ];
    for backend in ["cranelift", "c"] {
        let folder = build_host(include_str!("hosts/fibers.c"), backend);
        for (order, statuses) in orders {
            assert_eq!(folder.run("./host", &[order]).succeeds(), statuses, "{order} with {backend}");
        }
    }
}

#[test]
fn a_c_host_keeps_its_descriptors_signals_and_address_space() {
    let folder = build_host(include_str!("hosts/process.c"), "cranelift");
    for check in ["descriptors", "signals", "locked", "many", "refused", "sized", "overflowed"] {
        let ran = folder.run("./host", &[check]);
        assert!(ran.status.success(), "{check}: {:?} {}", ran.status, ran.err());
        eprint!("{}", ran.err());
    }
}

#[test]
fn stack_bytes_bounds_recursion() {
    let engine = Engine::with_limits(Duck, Limits::new().stack_bytes(64 << 10));
    engine.eval::<()>("(defun depth (n) (if (= n 0) () (cons n (self (- n 1)))))").unwrap();
    engine.call::<Value>("depth", 100).unwrap();
    fails(engine.call::<Value>("depth", 100_000), ErrorKind::Limit, "stack overflow");
}

fn stack_address() -> usize {
    let marker = 0_u8;
    std::hint::black_box(&raw const marker) as usize
}

/// How often each sort of host code ran within a megabyte of the caller, and how often further away.
fn near_and_far(limits: Limits) -> [u32; 2] {
    struct Finalised(Box<dyn Fn()>);
    impl Drop for Finalised {
        fn drop(&mut self) {
            self.0();
        }
    }
    let (caller, counts) = (stack_address(), Rc::new(Cell::new([0; 2])));
    let shared = Rc::clone(&counts);
    let note = move || {
        let mut counts = shared.get();
        counts[usize::from(caller.abs_diff(stack_address()) > 1 << 20)] += 1;
        shared.set(counts);
    };
    let [nested, compiling, writing, finalising] = [(); 4].map(|()| note.clone());
    let engine = Engine::with_limits(Duck, limits);
    let nest = move |engine: &Engine, depth: i64| {
        nested();
        if depth == 0 { Ok(0) } else { engine.call::<i64>("enter", depth - 1) }
    };
    engine.define("nest", nest).unwrap();
    engine
        .define_at_compile_time("early", move |_, ()| {
            compiling();
            Ok(())
        })
        .unwrap();
    engine.define("data", move |_, ()| Ok(Rc::new(Finalised(Box::new(finalising.clone()))))).unwrap();
    engine.set_output(move |_, _| writing()).unwrap();
    engine.eval::<()>("(defun enter (depth) (+ 1 (nest depth))) (comptime (early) ())").unwrap();
    assert_eq!(engine.call::<i64>("enter", 2).unwrap(), 3);
    engine.eval::<()>("(defun use () (data) (data) ()) (use) (print 1) (nest 0) (garbage-collect)").unwrap();
    counts.get()
}

#[test]
fn host_code_can_run_on_the_thread_s_own_stack() {
    assert_eq!(near_and_far(Limits::new().thread_stack()), [7, 0]);
    assert_eq!(near_and_far(Limits::new()), [0, 7]);
}
