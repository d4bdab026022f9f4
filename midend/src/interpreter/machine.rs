//! The interpreter's main loop: control flow and calls.
//!
//! A call from one interpreted function to another pushes a [`Frame`] on a vector and goes on in the same
//! loop, so the depth of a recursion does not depend on Rust's stack. A tail call replaces the frame. Only a
//! call of compiled code or a built-in leaves the loop, and if that calls back, [`enter`] starts a new one.
//!
//! Each frame's registers are a window of the context's roots, indexed by the function's locals:
//!
//! ```text
//! cx.roots:  ... | caller's v0 v1 v2 | callee's v0 v1 |
//!                  ^ caller's base     ^ callee's base
//! ```

use alloc::vec::Vec;

use pintail_runtime::{Context, Outcome, Raised, Value};

use super::evaluate::evaluate;
use super::frames::{MAX_FRAMES, reserve_registers, trace_site};
use super::loaded::LoadedProgram;
use crate::hla::{self, Block, BlockId, Callee, Exit, FuncId, Function, Id, Inst, Op, SiteId};

/// One call in progress.
#[derive(Clone, Copy)]
struct Frame<'a> {
    loaded: &'a LoadedProgram,
    function: &'a Function,
    block: &'a Block,
    /// How many of the block's instructions have been started.
    started: usize,
    /// Where in the context's roots the function's values are.
    base: usize,
}

// Executables carry this crate optimised for size, so what runs for every instruction is inlined by force.
impl<'a> Frame<'a> {
    /// The content of a register, or the value of a constant.
    #[inline(always)]
    fn read(&self, cx: &Context, value: hla::Value) -> Value {
        match value.constant_index() {
            Some(index) => cx.handles.get(self.loaded.constants[index]),
            None => cx.roots[self.base + value.defined().index()],
        }
    }

    /// Replaces the content of `into` by that of `values`.
    #[inline(always)]
    fn read_all(&self, cx: &Context, values: &[hla::Value], into: &mut Vec<Value>) {
        into.clear();
        for value in values {
            into.push(self.read(cx, *value));
        }
    }

    /// Puts each of `values` in the register of the same index in `targets`.
    #[inline(always)]
    fn write_all(&self, cx: &mut Context, targets: &[hla::Value], values: &[Value]) {
        for (target, value) in targets.iter().zip(values) {
            cx.roots[self.base + target.defined().index()] = *value;
        }
    }

    /// The instruction in progress. In a caller's frame, that is the call.
    fn current(&self) -> Option<&'a Inst> {
        self.block.insts.get(self.started.checked_sub(1)?)
    }
}

/// Runs an interpreted closure for the runtime. The closure and its arguments are the roots from `base` on.
pub fn enter(cx: &mut Context, base: usize) -> Outcome {
    let (loaded, id) =
        LoadedProgram::function_of(cx.roots[base]).expect("only interpreted closures lead here");
    let operands = cx.roots.split_off(base);
    let frame = new_frame(cx, loaded, id, &operands);
    let mut machine = Machine { frame, callers: Vec::new(), operands };
    machine.run(cx).inspect_err(|raised| machine.trace(cx, *raised))
}

/// Starts a call: adds its registers to the roots, and puts `args` in those of its parameters.
fn new_frame<'a>(cx: &mut Context, loaded: &'a LoadedProgram, id: FuncId, args: &[Value]) -> Frame<'a> {
    let function = &loaded.program.functions[id];
    let frame =
        Frame { loaded, function, block: &function.blocks[BlockId::ENTRY], started: 0, base: cx.roots.len() };
    cx.roots.resize(frame.base + function.kinds.len(), Value::NIL);
    frame.write_all(cx, function.params(), args);
    frame
}

/// The frames of one entry into the interpreter.
struct Machine<'a> {
    /// The call that is running.
    frame: Frame<'a>,
    /// The calls that wait for it, outermost first.
    callers: Vec<Frame<'a>>,
    /// Scratch space for the step in progress. Not a root.
    operands: Vec<Value>,
}

impl<'a> Machine<'a> {
    /// Runs until the outermost frame returns, or there is an error.
    fn run(&mut self, cx: &mut Context) -> Outcome {
        loop {
            let frame = &mut self.frame;
            if let Some(inst) = frame.block.insts.get(frame.started) {
                frame.started += 1;
                self.step(cx, inst)?;
                continue;
            }
            let edge = match &frame.block.exit {
                Exit::Jump(edge) => edge,
                Exit::Branch(condition, edges) => {
                    let truth = frame.read(cx, *condition).as_bool().expect("a branch is on a boolean");
                    if truth { &edges[0] } else { &edges[1] }
                }
                Exit::Return(results) => {
                    frame.read_all(cx, results, &mut self.operands);
                    cx.roots.truncate(frame.base);
                    let Some(caller) = self.callers.pop() else { return Ok(self.operands[0]) };
                    let call = caller.current().expect("a caller is at its call");
                    caller.write_all(cx, &call.results, &self.operands);
                    *frame = caller;
                    continue;
                }
                Exit::Unreachable => panic!("reached an unreachable block"),
            };
            // All arguments are read before any parameter is written, since an edge may pass parameters
            // to each other.
            frame.read_all(cx, &edge.args, &mut self.operands);
            frame.block = &frame.function.blocks[edge.target];
            frame.started = 0;
            frame.write_all(cx, &frame.block.params, &self.operands);
        }
    }

    /// Carries out an instruction, or starts the function that it calls. This may collect.
    fn step(&mut self, cx: &mut Context, inst: &Inst) -> Outcome<()> {
        self.frame.read_all(cx, &inst.args, &mut self.operands);
        let result = match inst.op {
            Op::Call { callee: Callee::Direct(id), tail } => {
                return self.push_frame(cx, self.frame.loaded, id, tail);
            }
            Op::Call { callee, tail } => {
                let base = cx.roots.len();
                let spread = if callee == Callee::Apply { self.operands.pop() } else { None };
                cx.roots.extend_from_slice(&self.operands);
                // This leaves a function at `base`, with the arguments as it takes them.
                cx.resolve_call(base, spread)?;
                cx.poll()?;
                if let Some((loaded, id)) = LoadedProgram::function_of(cx.roots[base]) {
                    self.operands.clear();
                    self.operands.extend(cx.roots.drain(base..));
                    return self.push_frame(cx, loaded, id, tail);
                }
                let result = cx.invoke(base)?;
                cx.roots.truncate(base);
                result
            }
            op => evaluate(cx, self.frame.loaded, op, &self.operands)?,
        };
        self.frame.write_all(cx, &inst.results, &[result]);
        cx.poll()
    }

    /// Enters an interpreted function with `operands` as its arguments. A tail call takes the place of
    /// the running frame.
    fn push_frame(
        &mut self,
        cx: &mut Context,
        loaded: &'a LoadedProgram,
        id: FuncId,
        tail: bool,
    ) -> Outcome<()> {
        if tail {
            cx.roots.truncate(self.frame.base);
        } else if self.callers.len() >= MAX_FRAMES
            || !reserve_registers(cx, loaded.program.functions[id].kinds.len())
        {
            return Err(cx.stack_overflow());
        } else {
            self.callers.push(self.frame);
        }
        self.frame = new_frame(cx, loaded, id, &self.operands);
        Ok(())
    }

    /// Adds this machine's frames to the stack trace of an error, innermost first.
    fn trace(&self, cx: &mut Context, raised: Raised) {
        for frame in [&self.frame].into_iter().chain(self.callers.iter().rev()) {
            let site = frame.current().map_or(SiteId::NONE, |inst| inst.site);
            if !trace_site(cx, raised, &frame.loaded.program, site) {
                break;
            }
        }
    }
}
