//! The bytecode interpreter, for code of `eval` and `load` that may run often and cannot be compiled.
//!
//! Unoptimised HLA spends most of its instructions on tests of kinds whose answer is already known, and on
//! pushes that are popped at once. This removes both while it translates, by *lazy basic block versioning*
//! (Chevalier-Boisvert and Feeley, ECOOP 2015). The translator follows one path, and keeps a *state* that says
//! where each live value is and which kinds it can have. A test that the state decides leaves no code. Any other
//! becomes a branch, each side of which knows the answer, and is translated only when control first gets there.
//!
//! ```text
//! guard (stack.has 1);  a = stack.pop            if depth < 1 goto (not yet translated)
//! stack.push a;  stack.push a                    r4 = pop
//! guard (stack.has 1);  b = stack.pop      =>    if r4 is not an int goto (not yet translated)
//! guard (b is int);  c = int.sub b, 1            r5 = r4 + -1
//! stack.push c
//! ```
//!
//! Where paths meet, the code that follows gets a *version* for each state that arrives, up to a limit. So the
//! first round of a loop finds out the kinds of its variables, and later rounds run a version without the tests.
//!
//! | Module | Does |
//! |---|---|
//! | `instruction` | The bytecode |
//! | `liveness` | Which values a state must keep, and so how many registers a function needs |
//! | `state` | What the translator knows at one point |
//! | `paths` | Follows paths, forks them and merges them |
//! | `operations` | Translates each operation |
//! | `machine` | Runs the bytecode |

mod instruction;
mod liveness;
mod machine;
mod operations;
mod paths;
mod state;

use core::cell::RefCell;

use crate::hla::{Callee, Exit, FuncId, Function, IdVec, Op, Program, Value};
use liveness::Liveness;
pub use machine::enter;
use paths::Code;

/// A device does without. It has little room for code, and when its memory runs out it abandons the work in
/// hand, which would leave a translation half done.
pub const IS_AVAILABLE: bool = pintail_runtime::platform::IS_HOSTED;

/// A program's bytecode, which grows as the program runs.
pub struct Bytecode {
    liveness: IdVec<FuncId, Liveness>,
    /// Never borrowed while a built-in or a foreign function runs, since that may enter the program again.
    code: RefCell<Code>,
}

impl Bytecode {
    /// Prepares to translate `program`. Gives nothing if the reference interpreter has to run it.
    pub fn new(program: &Program) -> Option<Bytecode> {
        let mut liveness = IdVec::default();
        for function in program.functions.values() {
            if !function.has_body() || !uses_only_the_data_stack(function) {
                return None;
            }
            liveness.push(Liveness::new(function)?);
        }
        Some(Bytecode { liveness, code: RefCell::new(Code::new(program)) })
    }
}

/// Whether the function takes no arguments, gives no result but nil, and calls others in the same way. That
/// is how Nibl and Indralink lower the units of `eval` and `load`.
fn uses_only_the_data_stack(function: &Function) -> bool {
    let uses = function.use_counts();
    let are_unused = |values: &[Value]| values.iter().all(|value| uses[value.defined()] == 0);
    let calls_plainly = function.insts().all(|inst| match inst.op {
        Op::Call { callee: Callee::Apply, .. } | Op::Call { tail: true, .. } => false,
        Op::Call { callee, .. } => {
            inst.args.len() == usize::from(callee == Callee::Value) && are_unused(&inst.results)
        }
        _ => true,
    });
    let returns_nil = function.blocks.values().all(|block| match &block.exit {
        Exit::Return(results) => results.iter().all(|result| *result == Value::NIL),
        _ => true,
    });
    let takes_only_its_closure = function.params().len() <= 1 && are_unused(function.params());
    calls_plainly && returns_nil && takes_only_its_closure
}
