//! Expressions, lowered for their value, for their effects alone, or in tail position.

use std::rc::Rc;

use pintail_midend::hla::{BlockId, Constant, Dynamic, Kinds, Op, Value};

use super::calls::Continuation;
use super::state::{FunctionLowering, Loop};
use crate::duck::syntax::Atom;
use crate::duck::tree::{Expr, ExprKind};

impl<'t> FunctionLowering<'_, 't> {
    /// Lowers an expression, and gives its value.
    pub(super) fn value(&mut self, expr: &'t Expr) -> Value {
        match &expr.kind {
            ExprKind::Nil => Value::NIL,
            ExprKind::Constant(atom) => self.constant(atom),
            ExprKind::Variable { id, .. } => self.read(*id, expr.span),
            ExprKind::Bind(id, init) => {
                self.bind(*id, init);
                self.read(*id, expr.span)
            }
            ExprKind::Assign(id, new) => {
                self.note_function(*id, new);
                let value = self.value(new);
                self.assign(*id, value);
                value
            }
            ExprKind::Global(name, used) => self.read_global(*name, *used, expr.span),
            ExprKind::Forward(id) => {
                let used = self.shared.input.global_uses.get(*id);
                match used.function {
                    Some(function) => self.read(function, expr.span),
                    None => self.read_global(used.name, Some(*id), expr.span),
                }
            }
            ExprKind::SetGlobal(name, new) => {
                let (value, global) = (self.value(new), self.global(*name));
                self.builder.op(Op::GlobalSet(global), &[value]);
                value
            }
            ExprKind::Lambda(lambda) => self.closure(lambda, expr.span),
            ExprKind::Call { parts, spread } => self.call(parts, *spread, expr.span, Continuation::Value),
            ExprKind::Operator(op, operands) => {
                let operands = self.operands(operands, 0..operands.len());
                self.at(expr.span);
                self.builder.op(*op, &operands)
            }
            ExprKind::Inline { emit, operands, .. } => {
                let operands = self.operands(operands, 0..operands.len());
                self.at(expr.span);
                emit(&mut self.builder, &operands)
            }
            ExprKind::Library { value, global } => {
                let value = self.value(value);
                match *global {
                    Some(name) if self.is_assigned(name) => self.read_preset(name, value),
                    _ => value,
                }
            }
            ExprKind::IsMentioned(name) => {
                Value::bool(self.shared.input.open || self.shared.input.globals.wanted.contains(name))
            }
            ExprKind::Collection { shape, parts, .. } => self.collection(expr, *shape, parts),
            ExprKind::If(parts) => {
                let join = self.builder.block();
                self.conditional(parts, |this, branch| {
                    let value = this.value(branch);
                    this.builder.jump(join, &[value]);
                });
                self.builder.switch_to(join);
                self.builder.block_param(join)
            }
            ExprKind::While(parts) => {
                self.while_loop(expr, &parts[0], &parts[1]);
                Value::NIL
            }
            // What follows a jump is unreachable, so any value will do.
            ExprKind::Break => {
                self.builder.jump(self.innermost_loop().done, &[]);
                Value::NIL
            }
            ExprKind::Continue => {
                self.next_round();
                Value::NIL
            }
            ExprKind::Return(result) => {
                self.tail(result);
                Value::NIL
            }
            ExprKind::Sequence(steps) => self.all_but_last(steps).map_or(Value::NIL, |last| self.value(last)),
        }
    }

    /// Lowers an expression whose value is not needed.
    pub(super) fn effect(&mut self, expr: &'t Expr) {
        match &expr.kind {
            ExprKind::Bind(id, init) => self.bind(*id, init),
            ExprKind::Sequence(steps) => steps.iter().for_each(|step| self.effect(step)),
            ExprKind::If(parts) => {
                let join = self.builder.block();
                self.conditional(parts, |this, branch| {
                    this.effect(branch);
                    this.builder.jump(join, &[]);
                });
                self.builder.switch_to(join);
            }
            _ => _ = self.value(expr),
        }
    }

    /// Lowers an expression in tail position, so that the function returns its value.
    pub(super) fn tail(&mut self, expr: &'t Expr) {
        match &expr.kind {
            ExprKind::Call { parts, spread } => {
                _ = self.call(parts, *spread, expr.span, Continuation::Return)
            }
            ExprKind::If(parts) => self.conditional(parts, FunctionLowering::tail),
            ExprKind::Sequence(steps) => match self.all_but_last(steps) {
                Some(last) => self.tail(last),
                None => self.builder.return_(&[Value::NIL]),
            },
            _ => {
                let value = self.value(expr);
                self.builder.return_(&[value]);
            }
        }
    }

    /// Lowers all steps but the last for their effects, and gives the last for the caller to lower.
    fn all_but_last(&mut self, steps: &'t [Expr]) -> Option<&'t Expr> {
        let (last, earlier) = steps.split_last()?;
        earlier.iter().for_each(|step| self.effect(step));
        Some(last)
    }

    fn constant(&mut self, atom: &Atom) -> Value {
        match atom {
            Atom::Bool(truth) => Value::bool(*truth),
            Atom::Int(number) => self.builder.int(*number),
            Atom::Float(number) => self.builder.float(*number),
            Atom::Text(bytes) => self.builder.constant(Constant::Text(Rc::clone(bytes))),
            Atom::Name(name) => {
                self.builder.constant(Constant::Symbol(self.shared.input.names.bytes(*name).into()))
            }
        }
    }

    /// Evaluates an operator's operands in `order`, but the function's own variables last.
    pub(super) fn operands(
        &mut self,
        operands: &'t [Expr],
        order: impl Iterator<Item = usize> + Clone,
    ) -> Vec<Value> {
        let mut values = vec![Value::NIL; operands.len()];
        for index in late_reads_last(operands, order) {
            values[index] = self.value(&operands[index]);
        }
        values
    }

    /// Branches on a condition, and lets `side` lower and end each branch.
    fn conditional(
        &mut self,
        [condition, branches @ ..]: &'t [Expr; 3],
        mut side: impl FnMut(&mut Self, &'t Expr),
    ) {
        let blocks = [self.builder.block(), self.builder.block()];
        self.branch(condition, blocks);
        for (block, branch) in blocks.into_iter().zip(branches) {
            self.builder.switch_to(block);
            side(self, branch);
        }
    }

    fn while_loop(&mut self, whole: &Expr, condition: &'t Expr, body: &'t Expr) {
        let [test, round, done] = [(); 3].map(|()| self.builder.block());
        self.loops.push(Loop { test, done, span: whole.span });
        self.builder.jump(test, &[]);
        self.builder.switch_to(test);
        self.branch(condition, [round, done]);
        self.builder.switch_to(round);
        self.effect(body);
        self.next_round();
        self.loops.pop();
        self.builder.switch_to(done);
    }

    fn innermost_loop(&self) -> Loop {
        *self.loops.last().expect("the expander refuses a jump outside a loop")
    }

    /// Goes back to the condition of the innermost loop.
    fn next_round(&mut self) {
        let Loop { test, span, .. } = self.innermost_loop();
        // A cycle limit reports the position of a round's last instruction, and the body may have none.
        self.at(span);
        self.builder.op(Op::Assume(Kinds::NIL), &[Value::NIL]);
        self.builder.jump(test, &[]);
    }

    /// Goes to the first block if the condition is true, and otherwise to the second. The `and`,
    /// `or` and `not` that programs build from `if` become jumps, with no value in between.
    fn branch(&mut self, condition: &'t Expr, targets @ [yes, no]: [BlockId; 2]) {
        match &condition.kind {
            ExprKind::Operator(Op::Dynamic(Dynamic::Not), operands) => self.branch(&operands[0], [no, yes]),
            ExprKind::If(parts) => self.conditional(parts, |this, branch| this.branch(branch, targets)),
            ExprKind::Sequence(steps) => match self.all_but_last(steps) {
                Some(last) => self.branch(last, targets),
                None => self.builder.jump(no, &[]),
            },
            ExprKind::Nil => self.builder.jump(no, &[]),
            _ => {
                let value = self.value(condition);
                let is_boolean = self.builder.kinds_of(value).within(Kinds::BOOL);
                let truth = if is_boolean { value } else { self.builder.dynamic(Dynamic::Truth, &[value]) };
                self.builder.branch(truth, yes, no);
            }
        }
    }
}

/// The indices in `order`, with those of variables that are read late moved to the end.
pub fn late_reads_last(
    operands: &[Expr],
    order: impl Iterator<Item = usize> + Clone,
) -> impl Iterator<Item = usize> {
    let early = order.clone().filter(|index| !operands[*index].is_late_read());
    early.chain(order.filter(|index| operands[*index].is_late_read()))
}
