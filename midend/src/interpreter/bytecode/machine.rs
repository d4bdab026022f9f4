//! Runs bytecode. As in the reference interpreter, a frame's registers are a window of the context's roots, and
//! calls between interpreted functions take none of Rust's stack.
//!
//! A return leaves the callee's registers among the roots, so that the next call need not fill them again. The
//! collector keeps them valid meanwhile, and they are dropped before anything but bytecode runs.

use alloc::vec::Vec;

use pintail_runtime::{Context, Outcome, Raised, Value};

use super::Bytecode;
use super::instruction::{Instruction, Register, Source};
use crate::hla::FuncId;
use crate::interpreter::evaluate::{evaluate, float, int};
use crate::interpreter::frames::{MAX_FRAMES, reserve_registers, trace_site};
use crate::interpreter::loaded::LoadedProgram;

/// One call in progress.
#[derive(Clone, Copy)]
struct Frame<'a> {
    loaded: &'a LoadedProgram,
    /// The index of the instruction after the one in progress.
    next: usize,
    /// Where its registers start and end among the context's roots.
    base: usize,
    end: usize,
}

impl<'a> Frame<'a> {
    fn new(loaded: &'a LoadedProgram, id: FuncId, base: usize) -> Frame<'a> {
        let bytecode = bytecode(loaded);
        let next = bytecode.code.borrow().entry(id);
        Frame { loaded, next, base, end: base + usize::from(bytecode.liveness[id].registers) }
    }
}

fn bytecode(loaded: &LoadedProgram) -> &Bytecode {
    loaded.bytecode.as_ref().expect("only programs with bytecode lead here")
}

/// Runs a closure with bytecode for the runtime. The closure is the root at `base`.
pub fn enter(cx: &mut Context, base: usize) -> Outcome {
    let (loaded, id) =
        LoadedProgram::bytecode_function_of(cx.roots[base]).expect("only such closures lead here");
    let frame = Frame::new(loaded, id, base);
    cx.roots.resize(frame.end, Value::NIL);
    let mut machine = Machine { frame, callers: Vec::new(), operands: Vec::new(), postponed: None };
    // The two interpreters may call each other without end, and nothing else checks the stack on that way.
    cx.on_script_stack(|cx| machine.run(cx).inspect_err(|raised| machine.trace(cx, *raised)))
}

/// Why the inner loop has let go of the code.
enum Pause {
    /// The instruction in progress jumps to the pending path of this number.
    Translate(usize),
    Evaluate(u32),
    CallValue(Register),
    /// A return has led to a frame of another program.
    OtherProgram,
    Finished,
}

/// The frames of one entry into the interpreter.
struct Machine<'a> {
    frame: Frame<'a>,
    /// The calls that wait for it, outermost first.
    callers: Vec<Frame<'a>>,
    /// Scratch space for an evaluation. Not a root.
    operands: Vec<Value>,
    /// The error between a `TickOr` and its `Fail`.
    postponed: Option<Raised>,
}

impl<'a> Machine<'a> {
    fn run(&mut self, cx: &mut Context) -> Outcome {
        loop {
            let loaded = self.frame.loaded;
            let Bytecode { code, liveness } = bytecode(loaded);
            let pause = self.run_instructions(cx, &code.borrow().instructions)?;
            match pause {
                Pause::Translate(number) => {
                    self.frame.next = code.borrow_mut().extend(loaded, liveness, self.frame.next - 1, number);
                }
                Pause::Evaluate(number) => self.evaluate(cx, number)?,
                Pause::CallValue(callee) => self.call_value(cx, callee)?,
                Pause::OtherProgram => {}
                Pause::Finished => return Ok(Value::NIL),
            }
        }
    }

    /// The inner loop, which runs until the code must grow or something else may run. This may collect.
    #[inline(never)]
    fn run_instructions(&mut self, cx: &mut Context, instructions: &[Instruction]) -> Outcome<Pause> {
        let mut next = self.frame.next;
        // Indexing the roots would take as many instructions as all the rest.
        let mut registers = self.registers(cx);
        macro_rules! register {
            ($register:expr) => {
                // SAFETY: the translator checks each register against the size of its function's frame, and the
                // whole frame is among the roots. The pointer is taken again after all that touches those.
                *unsafe { &mut *registers.add(usize::from($register)) }
            };
        }
        let outcome = loop {
            macro_rules! attempt {
                ($outcome:expr) => {
                    if let Err(raised) = $outcome {
                        break Err(raised);
                    }
                };
            }
            macro_rules! jump_if {
                ($condition:expr, $target:expr) => {
                    if $condition {
                        match $target.resolve() {
                            Ok(index) => next = index,
                            Err(number) => break Ok(Pause::Translate(number)),
                        }
                    }
                };
            }
            macro_rules! poll {
                () => {
                    attempt!(cx.poll());
                    registers = self.registers(cx);
                };
            }
            // For a result that may have been boxed.
            macro_rules! store_and_poll {
                ($to:expr, $value:expr) => {{
                    register!($to) = $value;
                    poll!();
                }};
            }
            macro_rules! store_int {
                ($to:expr, $number:expr) => {{
                    let number = $number;
                    match Value::try_small(number) {
                        Some(value) => register!($to) = value,
                        None => store_and_poll!($to, cx.heap.int(number)),
                    }
                }};
            }
            let instruction = &instructions[next];
            next += 1;
            match *instruction {
                Instruction::Set { to, value } => register!(to) = value,
                Instruction::Load { to, constant } => register!(to) = cx.handles.get(constant),
                Instruction::Move { to, from } => register!(to) = register!(from),

                Instruction::Add { to, a, b } => {
                    store_int!(to, int(register!(a)).wrapping_add(int(register!(b))))
                }
                Instruction::AddConstant { to, a, b } => {
                    store_int!(to, int(register!(a)).wrapping_add(b.into()))
                }
                Instruction::Int { op, to, a, b } => {
                    store_int!(
                        to,
                        op.apply(int(register!(a)), int(register!(b))).expect("a divisor other than zero")
                    )
                }
                Instruction::Float { op, to, a, b } => {
                    let number = op.apply(float(register!(a)), float(register!(b)));
                    store_and_poll!(to, cx.heap.float(number));
                }

                Instruction::Field { to, object: from, index } => {
                    register!(to) = object(register!(from)).get(index)
                }
                Instruction::Length { to, object: from } => {
                    register!(to) = Value::small(object(register!(from)).len() as i64);
                }
                Instruction::Element { to, array, index } => {
                    let (array, index) = (object(register!(array)), int(register!(index)) as usize);
                    store_and_poll!(to, cx.heap.element(array, index));
                }
                Instruction::SetElement { array, index, from } => {
                    let (array, index) = (object(register!(array)), int(register!(index)) as usize);
                    let value = register!(from);
                    cx.heap.set_element(array, index, value);
                    poll!();
                }
                Instruction::GlobalGet { to, slot } => register!(to) = cx.globals()[slot as usize],
                Instruction::GlobalSet { slot, from } => cx.globals_mut()[slot as usize] = register!(from),
                Instruction::Push { from } => attempt!(cx.push(register!(from))),
                Instruction::Pop { to } => register!(to) = cx.stack.pop().expect("a value on the data stack"),
                Instruction::Evaluate { number } => break Ok(Pause::Evaluate(number)),

                Instruction::Jump { target } => jump_if!(true, target),
                Instruction::IfKinds { value, kinds, target } => jump_if!(register!(value).is(kinds), target),
                Instruction::IfInts { orderings, a, b, target } => {
                    jump_if!(orderings.hold(int(register!(a)), int(register!(b))), target);
                }
                Instruction::IfIntAndConstant { orderings, a, b, target } => {
                    jump_if!(orderings.hold(int(register!(a)), b.into()), target);
                }
                Instruction::IfBelow { holds, a, b, target } => {
                    jump_if!(((int(register!(a)) as u64) < int(register!(b)) as u64) == holds, target);
                }
                Instruction::IfStackHas { holds, count, target } => {
                    jump_if!((cx.stack.len() >= count as usize) == holds, target);
                }

                Instruction::Tick => attempt!(cx.tick()),
                Instruction::TickOr { target } => {
                    self.postponed = cx.tick().err();
                    jump_if!(self.postponed.is_some(), target);
                }
                Instruction::Fail => break Err(self.postponed.expect("a tick has failed")),

                Instruction::Call { entry, registers: count } => {
                    self.frame.next = next;
                    let Frame { loaded, end, .. } = self.frame;
                    let callee =
                        Frame { loaded, next: entry as usize, base: end, end: end + usize::from(count) };
                    attempt!(self.push_frame(cx, callee));
                    (next, registers) = (callee.next, self.registers(cx));
                }
                Instruction::CallValue { callee } => break Ok(Pause::CallValue(callee)),
                Instruction::Return => {
                    let Some(caller) = self.callers.pop() else { break Ok(Pause::Finished) };
                    let callee = core::mem::replace(&mut self.frame, caller);
                    (next, registers) = (caller.next, self.registers(cx));
                    if !core::ptr::eq(caller.loaded, callee.loaded) {
                        break Ok(Pause::OtherProgram);
                    }
                }
                Instruction::Unreachable => panic!("reached an unreachable block"),
            }
        };
        self.frame.next = next;
        outcome
    }

    /// The address of the running frame's first register.
    #[inline(always)]
    fn registers(&self, cx: &mut Context) -> *mut Value {
        cx.roots[self.frame.base..self.frame.end].as_mut_ptr()
    }

    #[inline(always)]
    fn push_frame(&mut self, cx: &mut Context, callee: Frame<'a>) -> Outcome<()> {
        if self.callers.len() >= MAX_FRAMES || (callee.end > cx.roots.len() && !extend_roots(cx, callee.end))
        {
            return Err(cx.stack_overflow());
        }
        self.callers.push(core::mem::replace(&mut self.frame, callee));
        Ok(())
    }

    fn evaluate(&mut self, cx: &mut Context, number: u32) -> Outcome<()> {
        let Frame { loaded, base, end, .. } = self.frame;
        cx.roots.truncate(end);
        let code = bytecode(loaded).code.borrow();
        let evaluation = &code.evaluations[number as usize];
        self.operands.clear();
        for source in &evaluation.args {
            self.operands.push(match *source {
                Source::Register(register) => cx.roots[base + usize::from(register)],
                Source::Constant(handle) => cx.handles.get(handle),
            });
        }
        let (op, to) = (evaluation.op, evaluation.to);
        drop(code);
        cx.roots[base + usize::from(to)] = evaluate(cx, loaded, op, &self.operands)?;
        cx.poll()
    }

    fn call_value(&mut self, cx: &mut Context, callee: Register) -> Outcome<()> {
        let Frame { base, end, .. } = self.frame;
        cx.roots.truncate(end);
        cx.roots.push(cx.roots[base + usize::from(callee)]);
        cx.resolve_call(end, None)?;
        cx.poll()?;
        if let Some((loaded, id)) = LoadedProgram::bytecode_function_of(cx.roots[end]) {
            return self.push_frame(cx, Frame::new(loaded, id, end));
        }
        cx.invoke(end)?;
        cx.roots.truncate(end);
        cx.poll()
    }

    /// Adds this machine's frames to the stack trace of an error, innermost first.
    fn trace(&self, cx: &mut Context, raised: Raised) {
        for frame in [&self.frame].into_iter().chain(self.callers.iter().rev()) {
            let site = bytecode(frame.loaded).code.borrow().sites[frame.next - 1];
            if !trace_site(cx, raised, &frame.loaded.program, site) {
                break;
            }
        }
    }
}

/// Adds registers up to `end` to the roots, and says whether they fit.
#[inline(never)]
fn extend_roots(cx: &mut Context, end: usize) -> bool {
    let fit = reserve_registers(cx, end - cx.roots.len());
    if fit {
        cx.roots.resize(end, Value::NIL);
    }
    fit
}

#[inline(always)]
fn object(value: Value) -> pintail_runtime::object::Object {
    value.as_object().expect("an object as the operand")
}
