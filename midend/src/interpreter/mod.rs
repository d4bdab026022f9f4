//! The reference interpreter. It runs HLA as the front ends wrote it, and stays plain so that it
//! can be believed when compiled code disagrees. It also runs macros, and code that arrives at run time.
//!
//! Its registers are the context's roots, so the collector needs to know nothing about it, and its
//! closures can call and be called by compiled ones.

mod evaluate;
mod machine;
mod unit;

use pintail_runtime::{Context, Outcome};

use crate::hla::Program;
use unit::Unit;

/// Runs a program in `cx` and gives its result. This may collect.
pub fn run(cx: &mut Context, program: Program) -> Outcome {
    if cfg!(debug_assertions)
        && let Err(fault) = crate::hla::verify(&program)
    {
        panic!("a front end made malformed HLA: {fault}");
    }
    let unit = Unit::load(cx, program)?;
    let entry = unit.closure(cx, crate::hla::FuncId::ENTRY, &[]);
    let result = cx.call(entry, &[]);
    unit.retire(cx);
    result
}
