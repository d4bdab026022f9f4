//! The translation of each operation.

use core::ops::ControlFlow::Continue;

use super::instruction::{Evaluation, Instruction, Orderings, Register, SCRATCH, Source, Target};
use super::liveness::Liveness;
use super::paths::{Flow, Path, Translator, with_all_integers};
use super::state::{MAX_HELD, Operand};
use crate::hla::{Callee, Comparison, Dynamic, Effects, FloatOp, Inst, IntOp, Kinds, Op, Shape, Value};

impl Path {
    /// Moves past `inst`, whose result is `result` if it has one.
    fn pass(&mut self, liveness: &Liveness, inst: &Inst, result: Operand) {
        if let [value] = inst.results[..] {
            self.state.define(value.defined(), result);
        }
        self.forget_dead(liveness);
        (self.index, self.has_version) = (self.index + 1, false);
    }

    fn forget_dead(&mut self, liveness: &Liveness) {
        liveness.blocks[self.block].dead_after(self.index).for_each(|local| self.state.forget(local));
    }
}

const NOTHING: Operand = Operand::Constant(Value::NIL);

fn truth(holds: bool) -> Operand {
    Operand::Constant(Value::bool(holds))
}

/// What a dynamic operation does if both operands are integers, and if both are floats.
fn numeric_cases(dynamic: Dynamic) -> [Option<Op>; 2] {
    let arithmetic = |on_ints, on_floats| [Some(Op::Int(on_ints)), Some(Op::Float(on_floats))];
    let comparison = |comparison| [Some(Op::IntCompare(comparison)), None];
    match dynamic {
        Dynamic::Add => arithmetic(IntOp::Add, FloatOp::Add),
        Dynamic::Subtract => arithmetic(IntOp::Sub, FloatOp::Sub),
        Dynamic::Multiply => arithmetic(IntOp::Mul, FloatOp::Mul),
        Dynamic::Divide => [None, Some(Op::Float(FloatOp::Div))],
        Dynamic::Less => comparison(Comparison::Lt),
        Dynamic::Greater => comparison(Comparison::Gt),
        Dynamic::Equal => comparison(Comparison::Eq),
        _ => [None, None],
    }
}

impl Translator<'_> {
    /// Translates `inst` as `op`, which is its own operation or a special case of that.
    pub fn operation(&mut self, inst: &Inst, op: Op) -> Flow {
        let result = match op {
            Op::Is(kinds) => truth(self.has_kinds(self.operand(inst, 0), kinds)?),
            Op::Not => truth(self.has_kinds(self.operand(inst, 0), Kinds::FALSE)?),
            Op::BoolToInt => {
                let holds = self.has_kinds(self.operand(inst, 0), Kinds::TRUE)?;
                let to = self.destination();
                self.emit(Instruction::Set { to, value: pintail_runtime::Value::small(holds.into()) });
                result_in(to, op)
            }
            Op::Assume(kinds) => {
                if let Operand::Register(register, _) = self.operand(inst, 0) {
                    self.path.state.narrow(register, kinds);
                }
                NOTHING
            }
            Op::Guard(_) => {
                if !self.has_kinds(self.operand(inst, 0), Kinds::TRUE)? {
                    self.evaluate(inst);
                    return self.end_with(Instruction::Unreachable);
                }
                NOTHING
            }
            Op::IntCompare(_) | Op::Below => return self.compare(inst, op),
            Op::Dynamic(dynamic) => return self.dynamic(inst, dynamic),
            Op::StackHas(count) => return self.stack_has(inst, count),
            Op::StackPush => self.hold(self.operand(inst, 0)),
            Op::StackPop if self.path.state.held() > 0 => self.path.state.operands.pop().unwrap_or(NOTHING),
            Op::Tick if self.path.is_failing => {
                self.push_held();
                return self.end_with(Instruction::Fail);
            }
            Op::Tick => self.tick(),
            Op::Call { callee, .. } => self.call(inst, callee),
            _ => self.compute(inst, op),
        };
        self.pass(inst, result)
    }

    fn pass(&mut self, inst: &Inst, result: Operand) -> Flow {
        self.path.pass(&self.liveness[self.path.function], inst, result);
        Continue(())
    }

    fn operand(&self, inst: &Inst, index: usize) -> Operand {
        self.path.state.get(inst.args[index])
    }

    /// The register of an operand. A constant is first put in `scratch`.
    fn in_register(&mut self, operand: Operand, scratch: Register) -> Register {
        if let Operand::Register(register, _) = operand {
            return register;
        }
        self.copy(scratch, operand);
        scratch
    }

    fn register(&mut self, inst: &Inst, index: usize) -> Register {
        self.in_register(self.operand(inst, index), SCRATCH[index])
    }

    /// The second operand, if it is an integer constant that fits in an instruction, negated too.
    fn small_constant(&self, inst: &Inst) -> Option<i32> {
        let Operand::Constant(constant) = self.operand(inst, 1) else { return None };
        i32::try_from(self.loaded.program.constants.as_int(constant)?)
            .ok()
            .filter(|number| *number != i32::MIN)
    }

    /// A register for the result, which may be that of an operand that dies. So those must have been read.
    fn destination(&mut self) -> Register {
        self.path.forget_dead(&self.liveness[self.path.function]);
        self.free_register()
    }

    /// Translates an operation that neither forks nor calls a function directly, and gives its result.
    fn compute(&mut self, inst: &Inst, op: Op) -> Operand {
        let constant =
            if let Op::Int(IntOp::Add | IntOp::Sub) = op { self.small_constant(inst) } else { None };
        let count = match op {
            Op::Int(_) | Op::Float(_) | Op::Element(_) | Op::SetElement(_) | Op::Length => inst.args.len(),
            Op::GlobalGet(_) | Op::GlobalSet(_) | Op::StackPop => inst.args.len(),
            Op::Field(shape, _) if shape != Shape::Cons => 1,
            _ => return self.evaluate(inst),
        };
        let mut registers = SCRATCH;
        for (index, register) in
            registers.iter_mut().enumerate().take(count - usize::from(constant.is_some()))
        {
            *register = self.register(inst, index);
        }
        let [a, b, c] = registers;
        let to = self.destination();
        let slots = &self.loaded.global_slots;
        let instruction = match (op, constant) {
            (Op::Int(IntOp::Add), Some(b)) => Instruction::AddConstant { to, a, b },
            (Op::Int(_), Some(b)) => Instruction::AddConstant { to, a, b: -b },
            (Op::Int(IntOp::Add), _) => Instruction::Add { to, a, b },
            (Op::Int(op), _) => Instruction::Int { op, to, a, b },
            (Op::Float(op), _) => Instruction::Float { op, to, a, b },
            (Op::Field(_, index), _) => Instruction::Field { to, object: a, index },
            (Op::Length, _) => Instruction::Length { to, object: a },
            (Op::Element(_), _) => Instruction::Element { to, array: a, index: b },
            (Op::SetElement(_), _) => Instruction::SetElement { array: a, index: b, from: c },
            (Op::GlobalGet(id), _) => Instruction::GlobalGet { to, slot: slots[id] },
            (Op::GlobalSet(id), _) => Instruction::GlobalSet { slot: slots[id], from: a },
            _ => {
                self.path.state.depth = self.path.state.depth.saturating_sub(1);
                Instruction::Pop { to }
            }
        };
        self.emit(instruction);
        result_in(to, op)
    }

    /// Leaves an operation to the reference interpreter, and gives its result.
    fn evaluate(&mut self, inst: &Inst) -> Operand {
        let effects = inst.op.builtin().map_or(Effects::PURE, |builtin| builtin.effects);
        // What fails must leave the data stack as it is meant to be, since a REPL goes on with it.
        if matches!(inst.op, Op::Guard(_) | Op::StackPeek(_) | Op::StackPoke(_) | Op::StackDepth)
            || !effects.within(Effects::ALLOCATES.or(Effects::READS))
        {
            self.push_held();
        }
        if effects.has(Effects::STACK) {
            self.path.state.depth = 0;
        }
        let source = |value: &Value| match self.path.state.get(*value) {
            Operand::Constant(constant) => Source::Constant(self.loaded.handle(constant)),
            Operand::Register(register, _) => Source::Register(register),
        };
        let args = inst.args.iter().map(source).collect();
        let to = self.destination();
        self.emit(Instruction::Evaluate { number: self.code.evaluations.len() as u32 });
        self.code.evaluations.push(Evaluation { op: inst.op, args, to });
        result_in(to, inst.op)
    }

    /// Forks until the operands are known to be two integers, two floats or neither.
    fn dynamic(&mut self, inst: &Inst, dynamic: Dynamic) -> Flow {
        for (case, kinds) in numeric_cases(dynamic).into_iter().zip([Kinds::INT, Kinds::FLOAT]) {
            if let Some(op) = case
                && self.has_kinds(self.operand(inst, 1), kinds)?
                && self.has_kinds(self.operand(inst, 0), kinds)?
            {
                return self.operation(inst, op);
            }
        }
        let result = self.evaluate(inst);
        self.pass(inst, result)
    }

    /// Forks into a path on which the result is true, and one on which it is false.
    fn compare(&mut self, inst: &Inst, op: Op) -> Flow {
        let had_version = self.path.has_version;
        self.prepare_to_fork()?;
        if !had_version {
            // Merging may have lost the kinds that made a dynamic operation a comparison of integers.
            return Continue(());
        }
        let a = self.register(inst, 0);
        let target = Target::at(0);
        let branch = match (op, self.small_constant(inst)) {
            (Op::IntCompare(comparison), Some(b)) => {
                Instruction::IfIntAndConstant { orderings: Orderings::of(comparison), a, b, target }
            }
            (Op::IntCompare(comparison), None) => Instruction::IfInts {
                orderings: Orderings::of(comparison),
                a,
                b: self.register(inst, 1),
                target,
            },
            _ => Instruction::IfBelow { holds: true, a, b: self.register(inst, 1), target },
        };
        let sides = self.outcomes(inst);
        self.fork(branch, sides)
    }

    /// The path after `inst` if its result is true, and if it is false.
    fn outcomes(&self, inst: &Inst) -> [Path; 2] {
        [true, false].map(|holds| {
            let mut path = self.path.clone();
            path.pass(&self.liveness[path.function], inst, truth(holds));
            path
        })
    }

    fn stack_has(&mut self, inst: &Inst, count: u32) -> Flow {
        if self.path.state.held() as u32 + self.path.state.depth >= count {
            return self.pass(inst, truth(true));
        }
        self.prepare_to_fork()?;
        let count = count - self.path.state.held() as u32;
        let mut sides = self.outcomes(inst);
        sides[0].state.depth = count;
        self.fork(Instruction::IfStackHas { holds: true, count, target: Target::at(0) }, sides)
    }

    /// Holds a push back.
    fn hold(&mut self, operand: Operand) -> Operand {
        self.path.push_site = self.site;
        self.path.state.operands.push(operand);
        if self.path.state.held() > MAX_HELD {
            self.push_oldest_held();
        }
        NOTHING
    }

    /// Carries out all the pushes that have been held back.
    pub fn push_held(&mut self) {
        while self.path.state.held() > 0 {
            self.push_oldest_held();
        }
    }

    fn push_oldest_held(&mut self) {
        let operand = self.path.state.take_oldest_held();
        let from = self.in_register(operand, SCRATCH[0]);
        self.code.add(Instruction::Push { from }, self.path.push_site);
        self.path.state.depth += 1;
    }

    /// Pushes stay held back across a tick, or no loop could keep the top of the stack in registers.
    fn tick(&mut self) -> Operand {
        if self.path.state.held() == 0 {
            self.emit(Instruction::Tick);
        } else {
            let target = self.code.postpone(Path { is_failing: true, ..self.path.clone() });
            self.emit(Instruction::TickOr { target });
        }
        NOTHING
    }

    fn call(&mut self, inst: &Inst, callee: Callee) -> Operand {
        self.push_held();
        self.path.state.depth = 0;
        let instruction = match callee {
            Callee::Direct(id) => Instruction::Call {
                entry: self.code.entry(id) as u32,
                registers: self.liveness[id].registers,
            },
            _ => Instruction::CallValue { callee: self.register(inst, 0) },
        };
        self.emit(instruction);
        NOTHING
    }
}

fn result_in(register: Register, op: Op) -> Operand {
    Operand::Register(register, with_all_integers(op.result_kinds().unwrap_or(Kinds::ANY)))
}
