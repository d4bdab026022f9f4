//! The reference interpreter, which defines what HLA means. It runs HLA as the front ends wrote it, and
//! stays plain so that it can be believed when compiled code disagrees. It also runs macros, and code
//! that arrives at run time to run only once.
//!
//! It is a register machine with one register for each SSA value. The registers are the context's roots,
//! so the collector needs to know nothing about the interpreter, and its closures can call and be called
//! by compiled ones.
//!
//! | Module | Does |
//! |---|---|
//! | `machine` | Control flow, calls and stack traces |
//! | `c_calls` | The operations that reach C |
//! | `evaluate` | Every other operation |
//! | `frames` | Limits on calls, and their places in a stack trace |
//! | `loaded` | Binds a program to a context, and decides how long it must live |
//! | `owner`, `memory` | Let the collector free programs that `eval` made, and count their memory |
//! | `strategy` | Chooses what runs such a program |
//! | `bytecode` | A second, faster interpreter for them |

mod bytecode;
// No language that an executable can interpret reaches C, and linking this would make it need a C library.
#[cfg(not(standalone))]
mod c_calls;
mod evaluate;
mod frames;
mod loaded;
mod machine;
mod memory;
mod owner;
mod strategy;

use alloc::rc::Rc;

use pintail_runtime::{Context, Outcome};

use crate::hla::{FuncId, Phase, Program, verify};
use bytecode::Bytecode;
use loaded::LoadedProgram;
use memory::Charge;
pub use strategy::{Compiler, Strategy, may_run_often};

/// Runs a program in `cx` and gives its result. This may collect.
pub fn run(cx: &mut Context, program: Program) -> Outcome {
    let loaded = load(cx, program, None, None)?;
    run_loaded(cx, loaded)
}

/// Like [`run`], for programs of which a script may make any number, as `eval` does. Their memory counts
/// against the heap limit. If only the entry function makes closures and there are no tail calls, the
/// collector frees the program with the last of its closures.
///
/// The context's [`Strategy`] may have the program run as bytecode or machine code instead.
pub fn run_transient(cx: &mut Context, program: Program) -> Outcome {
    memory::collect_if_due(cx)?;
    owner::release_dead_constants(cx);
    let strategy =
        if may_run_often(&program) { cx.extension::<Strategy>().clone() } else { Strategy::Reference };
    if let Strategy::Compile(compiler) = &strategy
        && let Some(entry) = compiler.compile(cx, &program)
    {
        return cx.call(entry, &[]);
    }
    let is_translated = bytecode::IS_AVAILABLE && !matches!(strategy, Strategy::Reference);
    let bytecode = if is_translated { Bytecode::new(&program) } else { None };
    let charge = Charge::new(cx, &program);
    let loaded = load(cx, program, bytecode, Some(charge))?;
    loaded.hand_to_collector(cx);
    run_loaded(cx, loaded)
}

/// Binds a program to `cx`. A debug build verifies it first.
fn load(
    cx: &mut Context,
    program: Program,
    bytecode: Option<Bytecode>,
    charge: Option<Charge>,
) -> Outcome<Rc<LoadedProgram>> {
    if cfg!(debug_assertions)
        && let Err(fault) = verify(&program, Phase::Tagged)
    {
        panic!("a front end made malformed HLA: {fault}");
    }
    LoadedProgram::load(cx, program, bytecode, charge)
}

/// Calls a program's entry function, and then unloads it.
fn run_loaded(cx: &mut Context, loaded: Rc<LoadedProgram>) -> Outcome {
    let entry = loaded.closure(cx, FuncId::ENTRY, &[]);
    let result = cx.call(entry, &[]);
    loaded.unload(cx);
    result
}
