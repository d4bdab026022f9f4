//! The reference interpreter. It runs HLA as the front ends wrote it, and stays plain so that it
//! can be believed when compiled code disagrees. It also runs macros, and code that arrives at run time.
//!
//! Its registers are the context's roots, so the collector needs to know nothing about it, and its
//! closures can call and be called by compiled ones.

mod evaluate;
mod machine;
mod memory;
mod owner;
mod unit;

use alloc::rc::Rc;

use pintail_runtime::{Context, Outcome};

use crate::hla::Program;
use memory::Charge;
use unit::Unit;

/// Runs a program in `cx` and gives its result. This may collect.
pub fn run(cx: &mut Context, program: Program) -> Outcome {
    let unit = load(cx, program, None)?;
    run_unit(cx, unit)
}

/// Like [`run`], for the programs that a script may make without end. If only the entry function makes
/// closures and there are no tail calls, the collector frees the program with the last of its closures.
pub fn run_transient(cx: &mut Context, program: Program) -> Outcome {
    memory::keep_in_bounds(cx)?;
    owner::release_orphans(cx);
    let charge = Charge::new(cx, &program);
    let unit = load(cx, program, Some(charge))?;
    unit.tie_to_closures(cx);
    run_unit(cx, unit)
}

fn load(cx: &mut Context, program: Program, charge: Option<Charge>) -> Outcome<Rc<Unit>> {
    if cfg!(debug_assertions)
        && let Err(fault) = crate::hla::verify(&program)
    {
        panic!("a front end made malformed HLA: {fault}");
    }
    Unit::load(cx, program, charge)
}

fn run_unit(cx: &mut Context, unit: Rc<Unit>) -> Outcome {
    let entry = unit.closure(cx, crate::hla::FuncId::ENTRY, &[]);
    let result = cx.call(entry, &[]);
    unit.retire(cx);
    result
}
