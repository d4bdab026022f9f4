//! From steps to HLA.

mod calls;
mod control;
mod dispatch;
mod module;
mod numbers;
mod scopes;
mod stack;
mod steps;
mod values;

use std::rc::Rc;

use pintail_midend::hla::{BlockId, Builder, Builtin, Callee, FuncId, Program, Signature, SiteId, Value};
use pintail_runtime::builtins::message::RAISE;
use pintail_runtime::host::plugin::LINK;

use super::Opcode;
use super::code::{Code, Method, MethodId, Origin, Scope, Step};
use super::plugins::Library;
use super::resolve::Exports;
use crate::{Sources, Span};
use module::Module;
use scopes::Variables;

/// Heavier code is split into functions, since the code generator is superlinear.
const MAX_WEIGHT: usize = 1_200;
/// The weight of each part of code that is split.
const PART_WEIGHT: usize = 300;

/// The program is open if it has exports.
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
    let mut entry = Lowering::new(Builder::entry(&mut program), &mut module, "".into());
    entry.at_top = true;
    for (library, span) in links {
        entry.b.at(sources.position(*span));
        let paths = [&library.written, &library.found].map(|path| entry.b.text(path));
        entry.b.builtin(&LINK, &paths);
    }
    entry.call_hidden(prologue, &[]);
    entry.top_level(top);
    entry.finish(&[Value::NIL]);
    module.finish(&mut program, prologue);
    program
}

/// Builds one HLA function.
struct Lowering<'b, 'u> {
    b: Builder<'b>,
    module: &'b mut Module<'u>,
    /// Of the method that the code was written in.
    name: Rc<str>,
    /// The top of the data stack, bottom first, that no instruction has pushed yet.
    pending: Vec<Value>,
    variables: Variables,
    /// For errors.
    opcode: Opcode,
    /// Outside any method.
    at_top: bool,
    /// What `recall` restarts, and the block that takes its arguments.
    restart: Option<(MethodId, BlockId)>,
    /// The deferred blocks that were waiting when the function's outermost scope with any of its own began.
    outer_deferred: Option<Value>,
}

impl<'b, 'u> Lowering<'b, 'u> {
    fn new(b: Builder<'b>, module: &'b mut Module<'u>, name: Rc<str>) -> Self {
        Lowering {
            b,
            module,
            name,
            pending: Vec::new(),
            variables: Variables::none(),
            opcode: Opcode::Call,
            at_top: false,
            restart: None,
            outer_deferred: None,
        }
    }

    /// Starts a function that has no results.
    fn direct(
        program: &'b mut Program,
        module: &'b mut Module<'u>,
        id: FuncId,
        name: &Rc<str>,
        params: usize,
    ) -> Self {
        Lowering::new(Builder::direct(program, id, name, params, 0), module, Rc::clone(name))
    }

    /// Starts a function that is a value. It takes no arguments and gives nil.
    fn callable(program: &'b mut Program, module: &'b mut Module<'u>, id: FuncId, name: &Rc<str>) -> Self {
        Lowering::new(Builder::callable(program, id, name, Signature::fixed(0)), module, Rc::clone(name))
    }

    fn finish(mut self, results: &[Value]) {
        self.flush();
        self.b.return_(results);
        self.b.finish();
    }

    /// A call that stack traces do not show.
    fn call_hidden(&mut self, callee: FuncId, args: &[Value]) {
        self.flush();
        let site = self.b.site();
        self.b.set_site(SiteId::NONE);
        self.b.call(Callee::Direct(callee), args, 0);
        self.b.set_site(site);
    }

    /// Leaves the position for errors as it was.
    fn code(&mut self, code: &Code) {
        let outer = (self.b.site(), self.opcode);
        if code.summary.weight <= MAX_WEIGHT {
            self.steps(&code.steps);
        } else {
            self.split(&code.steps);
        }
        self.b.set_site(outer.0);
        self.opcode = outer.1;
    }

    fn steps(&mut self, steps: &[Step]) {
        let mut last = None;
        for Step { action, origin: Origin { opcode, span } } in steps {
            if last.replace(span) != Some(span) {
                self.b.at(self.module.sources.position(*span));
                self.opcode = *opcode;
            }
            self.action(action);
        }
    }

    /// Lowers steps as a series of functions. Their scope is as heavy as they are, so its variables are in memory.
    fn split(&mut self, mut steps: &[Step]) {
        while !steps.is_empty() {
            let mut weight = 0_usize;
            let summaries = steps.iter().map(|step| step.action.summary(self.module.methods));
            let length = summaries
                .take_while(|summary| {
                    let has_room = weight < PART_WEIGHT;
                    weight = weight.saturating_add(summary.weight);
                    has_room && !(summary.recalls && self.restart.is_some())
                })
                .count();
            let (part, rest) = steps.split_at(length.max(1));
            if length == 0 {
                self.steps(part)
            } else {
                self.outline(part)
            }
            steps = rest;
        }
    }

    fn outline(&mut self, steps: &[Step]) {
        let id = self.b.program.declare_function();
        let mut part = Lowering::direct(self.b.program, self.module, id, &self.name, 1);
        part.variables = self.variables.with_frame(part.b.param(0));
        part.at_top = self.at_top;
        part.steps(steps);
        part.finish(&[]);
        self.call_hidden(id, &[self.variables.frame]);
    }

    fn opcode_name(&mut self) -> Value {
        self.b.text(self.opcode.name())
    }

    fn raise(&mut self, message: &str) {
        let message = self.b.text(message);
        self.stop(&RAISE, &[message]);
    }

    /// Calls a built-in that raises an error.
    fn stop(&mut self, failure: &'static Builtin, args: &[Value]) {
        self.pending.clear();
        self.b.fail(failure, args);
    }
}
