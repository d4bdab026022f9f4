//! From steps to HLA, by one recursive walk over each piece of code.
//!
//! The walk keeps the top of the data stack in a [`VirtualStack`], so most operands are SSA values
//! whose kinds are at hand, and a `dispatch` on them folds to a direct call:
//!
//! ```text
//! push 2;              a = stack.pop
//! dispatch + 2;        guard (a is Int), else "no method of `+` matches"
//!                      b = int.add a, 2
//! ```
//!
//! It ends because steps form a finite tree: the resolver has expanded constants, and a call only names
//! a method. `module` builds each method that is named once, from a worklist.

mod calls;
mod control;
mod dispatch;
mod module;
mod numbers;
mod scopes;
mod stack;
mod steps;
mod values;

use pintail_midend::hla::{
    BlockId, Builder, Builtin, Callee, FuncId, FunctionName, Program, Signature, SiteId, Value,
};
use pintail_runtime::builtins::cidk::link::LINK;
use pintail_runtime::builtins::message::RAISE;

use super::Opcode;
use super::code::{Code, Method, MethodId, Origin, Scope, Step};
use super::plugins::Library;
use super::resolve::Exports;
use crate::stack::VirtualStack;
use crate::{Sources, Span};
use module::Module;
use scopes::Variables;

/// Code of more steps than this (its *weight*) is split into functions, since the time that the code
/// generator takes grows faster than a function's size.
const MAX_WEIGHT: usize = 1_200;
/// The weight of each part of code that is split.
const PART_WEIGHT: usize = 300;

/// Builds the program whose top level is `top`. It is open if it has `exports`. At its start it loads the
/// plugins in `links` again.
pub fn lower(
    sources: &Sources,
    methods: &[Method],
    top: &Scope,
    exports: Option<&Exports>,
    links: &[(&Library, Span)],
) -> Program {
    let mut program = Program::default();
    let mut module = Module::new(sources, methods, top, exports);
    let prologue = program.declare_function();
    let mut entry = Lowering::new(Builder::entry(&mut program), &mut module, FunctionName::TopLevel);
    for (library, span) in links {
        entry.builder.at(sources.position(*span));
        let paths = [&library.written, &library.found].map(|path| entry.builder.text(path));
        entry.builder.builtin(&LINK, &paths);
    }
    entry.call_hidden(prologue, &[]);
    entry.top_level(top);
    entry.finish(&[Value::NIL]);
    module.finish(&mut program, prologue);
    program
}

/// Builds one HLA function.
struct Lowering<'b, 'u> {
    builder: Builder<'b>,
    module: &'b mut Module<'u>,
    /// The name of the method that the code was written in.
    name: FunctionName,
    stack: VirtualStack<Value>,
    variables: Variables,
    /// The opcode of the current step, which errors name.
    opcode: Opcode,
    /// What `recall` restarts, and the block that takes its arguments.
    restart: Option<(MethodId, BlockId)>,
    /// The deferred blocks that were waiting when the function's outermost scope with any of its own began.
    outer_deferred: Option<Value>,
}

impl<'b, 'u> Lowering<'b, 'u> {
    fn new(builder: Builder<'b>, module: &'b mut Module<'u>, name: FunctionName) -> Self {
        Lowering {
            builder,
            module,
            name,
            stack: VirtualStack::default(),
            variables: Variables::none(),
            opcode: Opcode::Call,
            restart: None,
            outer_deferred: None,
        }
    }

    /// Starts a function that has no results.
    fn direct(
        program: &'b mut Program,
        module: &'b mut Module<'u>,
        id: FuncId,
        name: &FunctionName,
        params: usize,
    ) -> Self {
        Lowering::new(Builder::direct(program, id, name.clone(), params, 0), module, name.clone())
    }

    /// Starts a function that is a value. It takes no arguments and gives nil.
    fn callable(
        program: &'b mut Program,
        module: &'b mut Module<'u>,
        id: FuncId,
        name: &FunctionName,
    ) -> Self {
        Lowering::new(Builder::callable(program, id, name.clone(), Signature::fixed(0)), module, name.clone())
    }

    /// Returns `results`, and stores the function in the program.
    fn finish(mut self, results: &[Value]) {
        self.flush();
        self.builder.return_(results);
        self.builder.finish();
    }

    /// Emits a call that stack traces do not show.
    fn call_hidden(&mut self, callee: FuncId, args: &[Value]) {
        self.flush();
        let site = self.builder.site();
        self.builder.set_site(SiteId::NONE);
        self.builder.call(Callee::Direct(callee), args, 0);
        self.builder.set_site(site);
    }

    /// Lowers a piece of code. Afterwards, errors have the same position and opcode as before.
    fn code(&mut self, code: &Code) {
        let outer_site = self.builder.site();
        let outer_opcode = self.opcode;
        if code.summary.weight <= MAX_WEIGHT {
            self.steps(&code.steps);
        } else {
            self.split(&code.steps);
        }
        self.builder.set_site(outer_site);
        self.opcode = outer_opcode;
    }

    fn steps(&mut self, steps: &[Step]) {
        let mut previous_span = None;
        for Step { action, origin: Origin { opcode, span } } in steps {
            if previous_span != Some(span) {
                previous_span = Some(span);
                self.builder.at(self.module.sources.position(*span));
                self.opcode = *opcode;
            }
            self.action(action);
        }
    }

    /// Lowers steps as a series of functions. Their scope is at least as heavy as they are, so its
    /// variables are in memory, where those functions can reach them.
    fn split(&mut self, mut steps: &[Step]) {
        while !steps.is_empty() {
            let length = self.part_length(steps);
            if length == 0 {
                self.steps(&steps[..1]);
                steps = &steps[1..];
            } else {
                self.outline(&steps[..length]);
                steps = &steps[length..];
            }
        }
    }

    /// How many of the first steps make up one part. A step that may `recall` belongs to none, since
    /// that is a jump within the current function.
    fn part_length(&self, steps: &[Step]) -> usize {
        let mut weight = 0_usize;
        for (index, step) in steps.iter().enumerate() {
            let summary = step.action.summary(self.module.methods);
            if weight >= PART_WEIGHT || (summary.recalls && self.restart.is_some()) {
                return index;
            }
            weight = weight.saturating_add(summary.weight);
        }
        steps.len()
    }

    /// Lowers steps into a function of their own, and calls it.
    fn outline(&mut self, steps: &[Step]) {
        let id = self.builder.program.declare_function();
        let mut part = Lowering::direct(self.builder.program, self.module, id, &self.name, 1);
        part.variables = self.variables.with_frame(part.builder.param(0));
        part.steps(steps);
        part.finish(&[]);
        self.call_hidden(id, &[self.variables.frame]);
    }

    fn opcode_name(&mut self) -> Value {
        self.builder.text(self.opcode.name())
    }

    /// Raises an error with a fixed message.
    fn raise(&mut self, message: &str) {
        let message = self.builder.text(message);
        self.fail_with(&RAISE, &[message]);
    }

    /// Calls a built-in that raises an error, and ends the block.
    fn fail_with(&mut self, failure: &'static Builtin, args: &[Value]) {
        self.fallible(|builder| builder.fail(failure, args));
        self.stack = VirtualStack::default();
    }
}
