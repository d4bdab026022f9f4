//! Chooses how a context runs the programs that `eval` and `load` make.

use alloc::rc::Rc;

use pintail_runtime::{Context, Value};

use crate::hla::cfg::has_loop;
use crate::hla::{Function, FunctionName, Program};

/// How to run a transient program that [may run often](may_run_often). The reference interpreter runs all others,
/// since it has the least to prepare.
#[derive(Clone, Default)]
pub enum Strategy {
    /// All that an executable can do, and so what a context starts with.
    #[default]
    Bytecode,
    /// Only the reference interpreter, for a run that others are compared with.
    Reference,
    /// Machine code, or bytecode if the compiler declines.
    Compile(Rc<dyn Compiler>),
}

impl Strategy {
    pub fn apply_to(self, cx: &mut Context) {
        *cx.extension() = self;
    }
}

/// Makes machine code while a script runs.
pub trait Compiler {
    /// Gives the closure that runs `program` in `cx`, unless that is not worth compiling or cannot be compiled.
    /// This may collect.
    fn compile(&self, cx: &mut Context, program: &Program) -> Option<Value>;
}

/// Whether a program has a loop, or a function that other code can call. If not, its code runs only once.
pub fn may_run_often(program: &Program) -> bool {
    let is_callable =
        |function: &Function| function.signature.is_some() && function.name != FunctionName::TopLevel;
    program.functions.values().any(|function| is_callable(function) || has_loop(function))
}
