//! Control flow and calls. Frames are on the heap, so depth does not depend on Rust's stack.

use alloc::vec::Vec;

use pintail_runtime::error::Place;
use pintail_runtime::{Context, Outcome, Raised, Value, platform};

use super::evaluate::evaluate;
use super::unit::Unit;
use crate::hla::{self, Block, BlockId, Callee, Exit, FuncId, Function, Id, Inst, Op};

/// Twice the depth that duck-lisp promises.
const MAX_FRAMES: usize = 2_000_000;
/// Bounds the memory of a deep recursion of large functions, at 1 GB.
const MAX_REGISTERS: usize = 1 << 27;

#[derive(Clone, Copy)]
struct Frame<'a> {
    unit: &'a Unit,
    function: &'a Function,
    block: &'a Block,
    /// How many of the block's instructions have been started.
    started: usize,
    /// Where in the context's roots the function's values are.
    base: usize,
}

impl<'a> Frame<'a> {
    fn read(&self, cx: &Context, value: hla::Value) -> Value {
        match value.constant_index() {
            Some(index) => cx.handles.get(self.unit.constants[index]),
            None => cx.roots[self.base + value.defined().index()],
        }
    }

    fn read_all(&self, cx: &Context, values: &[hla::Value], into: &mut Vec<Value>) {
        into.clear();
        into.extend(values.iter().map(|value| self.read(cx, *value)));
    }

    fn write_all(&self, cx: &mut Context, targets: &[hla::Value], values: &[Value]) {
        for (target, value) in targets.iter().zip(values) {
            cx.roots[self.base + target.defined().index()] = *value;
        }
    }

    fn current(&self) -> Option<&'a Inst> {
        self.block.insts.get(self.started.checked_sub(1)?)
    }
}

/// How the runtime calls an interpreted closure.
pub fn enter(cx: &mut Context, base: usize) -> Outcome {
    let (unit, id) = Unit::function_of(cx.roots[base]).expect("only interpreted closures lead here");
    let operands = cx.roots.split_off(base);
    let frame = new_frame(cx, unit, id, &operands);
    let mut machine = Machine { frame, callers: Vec::new(), operands };
    machine.run(cx).inspect_err(|raised| machine.trace(cx, *raised))
}

fn new_frame<'a>(cx: &mut Context, unit: &'a Unit, id: FuncId, args: &[Value]) -> Frame<'a> {
    let function = &unit.program.functions[id];
    let frame =
        Frame { unit, function, block: &function.blocks[BlockId::ENTRY], started: 0, base: cx.roots.len() };
    cx.roots.resize(frame.base + function.kinds.len(), Value::NIL);
    frame.write_all(cx, function.params(), args);
    frame
}

/// Whether the registers of one more call of `function` fit, in a quarter of the address space at most.
fn make_room(cx: &mut Context, function: &Function) -> bool {
    /// For the operands of calls, which would otherwise double the memory.
    const SLACK: usize = 1 << 10;
    let needed = cx.roots.len() + function.kinds.len() + SLACK;
    if needed > cx.roots.capacity() {
        let most = MAX_REGISTERS.min(platform::address_space() / 4 / size_of::<Value>());
        if needed > most {
            return false;
        }
        cx.roots.reserve_exact((2 * needed).min(most) - cx.roots.len());
    }
    true
}

struct Machine<'a> {
    frame: Frame<'a>,
    callers: Vec<Frame<'a>>,
    /// Scratch space for the step in progress. Not a root.
    operands: Vec<Value>,
}

impl<'a> Machine<'a> {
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
                    &edges[usize::from(!truth)]
                }
                Exit::Return(results) => {
                    frame.read_all(cx, results, &mut self.operands);
                    cx.roots.truncate(frame.base);
                    let Some(caller) = self.callers.pop() else { return Ok(self.operands[0]) };
                    caller.write_all(
                        cx,
                        &caller.current().expect("a caller is at its call").results,
                        &self.operands,
                    );
                    *frame = caller;
                    continue;
                }
                Exit::Unreachable => panic!("reached an unreachable block of `{}`", frame.function.name),
            };
            frame.read_all(cx, &edge.args, &mut self.operands);
            (frame.block, frame.started) = (&frame.function.blocks[edge.target], 0);
            frame.write_all(cx, &frame.block.params, &self.operands);
        }
    }

    fn step(&mut self, cx: &mut Context, inst: &Inst) -> Outcome<()> {
        self.frame.read_all(cx, &inst.args, &mut self.operands);
        let result = match inst.op {
            Op::Call { callee: Callee::Direct(id), tail } => {
                return self.push_frame(cx, self.frame.unit, id, tail);
            }
            Op::Call { callee, tail } => {
                let base = cx.roots.len();
                let spread = if callee == Callee::Apply { self.operands.pop() } else { None };
                cx.roots.extend_from_slice(&self.operands);
                cx.resolve_call(base, spread)?;
                cx.poll()?;
                if let Some((unit, id)) = Unit::function_of(cx.roots[base]) {
                    self.operands.clear();
                    self.operands.extend(cx.roots.drain(base..));
                    return self.push_frame(cx, unit, id, tail);
                }
                let result = cx.invoke(base)?;
                cx.roots.truncate(base);
                result
            }
            op => evaluate(cx, self.frame.unit, op, &self.operands)?,
        };
        self.frame.write_all(cx, &inst.results, &[result]);
        cx.poll()
    }

    fn push_frame(&mut self, cx: &mut Context, unit: &'a Unit, id: FuncId, tail: bool) -> Outcome<()> {
        if tail {
            cx.roots.truncate(self.frame.base);
        } else if self.callers.len() >= MAX_FRAMES || !make_room(cx, &unit.program.functions[id]) {
            return Err(cx.stack_overflow());
        } else {
            self.callers.push(self.frame);
        }
        self.frame = new_frame(cx, unit, id, &self.operands);
        Ok(())
    }

    fn trace(&self, cx: &mut Context, raised: Raised) {
        let error = cx.error_mut(raised);
        for frame in [&self.frame].into_iter().chain(self.callers.iter().rev()) {
            let sites = &frame.unit.program.sites;
            let innermost = frame.current().map(|inst| &sites[inst.site]);
            for site in core::iter::successors(innermost, |site| site.caller.map(|caller| &sites[caller])) {
                let hla::Position { file, line, column } = &site.position;
                if *line != 0 && (!site.tail || error.is_at_fault()) {
                    error.add_frame(Place { function: &site.function, file, line: *line, column: *column });
                }
            }
            if !error.wants_frames() {
                break;
            }
        }
    }
}
