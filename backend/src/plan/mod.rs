//! What both back ends decide alike. Nothing here knows of Cranelift or of C.
//!
//! | Module | Decides |
//! |---|---|
//! | `roots`, `lifetimes` | Which pointers the collector must find in a frame, and in which slots |
//! | `objects` | Where the parts of an object lie, which allocations share a check, which stores need a barrier |
//! | `kind_tests` | The cheapest way to test a value's kind |
//! | `calls` | Which calls check the stack or enter a closure at once, and what a failed guard passes |
//! | `counted_loops` | Which loops can do several iterations at once. A C compiler finds that out for itself |
//! | `data`, `image` | The bytes of a program's constants and tables |

pub mod calls;
pub mod counted_loops;
pub mod data;
pub mod image;
pub mod kind_tests;
pub mod lifetimes;
pub mod objects;
pub mod roots;

use pintail_midend::hla::{Builtin, Constant, Function, Op, Program};

use crate::CodegenError;

/// The built-ins that a program's code refers to, with repeats.
pub fn builtins(program: &Program) -> impl Iterator<Item = &'static Builtin> {
    let blocks = || program.functions.values().flat_map(|function| function.blocks.values());
    let called = blocks().flat_map(|block| &block.insts).filter_map(|inst| match inst.op {
        Op::Guard(failure) => Some(failure),
        op => op.builtin(),
    });
    let operands = blocks().flat_map(|block| block.uses());
    let used_as_values = operands.filter_map(|value| match program.constants.get(value) {
        Some(Constant::Host { builtin, .. }) => Some(*builtin),
        _ => None,
    });
    called.chain(used_as_values)
}

/// The error for a function whose frame would be too large.
pub fn too_many_values(function: &Function) -> CodegenError {
    let culprit = match function.name.text() {
        None => "the top level".into(),
        Some(name) => format!("`{name}`"),
    };
    CodegenError(format!("{culprit} keeps too many values at once; split it into functions"))
}
