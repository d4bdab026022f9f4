//! What each step does.

use pintail_midend::hla::{Constant, IntOp, Kind, Kinds, Op, Value};
use pintail_runtime::builtins::cidk::types::{FUNS, ISA};
use pintail_runtime::builtins::cidk::{data, errors, format, stack};

use super::calls::TypeCheck;
use super::stack::MAX_REACH;
use super::{Lowering, values};
use crate::cidk::code::{Action, Aggregate, Code, Literal};

impl Lowering<'_, '_> {
    pub(super) fn action(&mut self, action: &Action) {
        match action {
            Action::Push(literal) => self.push_result(|this| this.literal(literal)),
            Action::Unpack { data, .. } => {
                let data = self.builder.text(data);
                self.call_on_real_stack(&data::UNPACK, &[data]);
            }
            Action::Static(code) => {
                let global = self.module.static_global(self.builder.program, code);
                self.push_result(|this| this.builder.op(Op::GlobalGet(global), &[]));
            }
            Action::Make(aggregate, count) => self.push_result(|this| this.make(*aggregate, *count)),
            Action::Gather(items) => {
                let height = self.depth();
                self.code(items);
                self.push_result(|this| this.call_on_real_stack(&stack::LIST_ABOVE, &[height]));
            }
            Action::Stash => {
                let bottom = self.builder.int(0);
                self.push_result(|this| this.call_on_real_stack(&stack::LIST_ABOVE, &[bottom]));
            }
            Action::Split => {
                let whole = self.pop();
                let [left, right] = self.fallible(|builder| values::halves(builder, whole));
                self.push(right);
                self.push(left);
            }
            Action::Load(slot) => self.push_result(|this| this.load(*slot)),
            Action::Store(slot) => {
                let value = self.pop();
                self.store(*slot, value);
            }
            Action::Copy { offset, length } => self.copy(*offset, *length),
            Action::Poke(offset) => self.poke(*offset),
            Action::Drop(count) => self.discard(*count),
            Action::Splat { depth } => self.splat(*depth),
            Action::AddInt(delta) => self.push_result(|this| {
                let number = this.pop_int("an Int to add an Int to");
                let delta = this.builder.int(*delta);
                this.builder.int_op(IntOp::Add, number, delta)
            }),
            Action::Same => self.push_result(|this| {
                let operands = this.pop_many(2);
                this.fallible(|builder| values::same(builder, operands[0], operands[1]))
            }),
            Action::TypeOf => self.push_result(|this| {
                let value = this.pop();
                values::type_of(&mut this.builder, value)
            }),
            Action::Isa { parent } => self.push_result(|this| {
                let child = this.pop();
                let parent = this.take(parent);
                this.fallible(|builder| builder.builtin(&ISA, &[parent, child]))
            }),
            Action::Dump => {
                let value = self.pop();
                self.fallible(|builder| builder.builtin(&format::DUMP, &[value]));
            }
            Action::Check(body) => {
                let info = self.pop();
                let result = self.take(body);
                let passed = self.builder.is(result, Kinds::TRUE);
                self.fallible(|builder| builder.guard(passed, &errors::CHECK_FAILED, &[info, result]));
            }
            Action::Block(code) => self.code(code),
            Action::Scoped(scope) => self.scoped(scope),
            Action::If { yes, no } => self.if_(yes, no),
            Action::For { pushes_index, body } => self.for_(*pushes_index, body),
            Action::Clock(body) => self.clock(body),
            Action::Defer(block) => self.defer(block),
            Action::Fail => self.fail(),
            Action::Raise(message) => self.raise(message),
            Action::Capture(id) => self.capture(*id),
            Action::Call(id) => self.call(*id, TypeCheck::NotDone),
            Action::CallValue { checked } => self.call_value(*checked),
            Action::Dispatch(dispatch) => self.dispatch(dispatch),
            Action::Recall => self.recall(),
        }
    }

    /// Pushes the value that `compute` builds.
    fn push_result(&mut self, compute: impl FnOnce(&mut Self) -> Value) {
        let value = compute(self);
        self.push(value);
    }

    /// Runs `code`, and pops the value that it leaves on top.
    fn take(&mut self, code: &Code) -> Value {
        self.code(code);
        self.pop()
    }

    /// Pops an Int. `wanted` says, in the error for anything else, what the op expects.
    pub(super) fn pop_int(&mut self, wanted: &str) -> Value {
        let value = self.pop();
        let message_start = format!("`{}` expects {wanted}, got", self.opcode.name());
        self.fallible(|builder| values::expect(builder, value, Kinds::INT, &message_start, &[value]));
        value
    }

    fn literal(&mut self, literal: &Literal) -> Value {
        match *literal {
            Literal::Nil => Value::NIL,
            Literal::Bool(truth) => Value::bool(truth),
            Literal::Int(number) => self.builder.int(number),
            Literal::Fix { mantissa, scale } => self.builder.constant(Constant::Fix { mantissa, scale }),
            Literal::Type(meta) => self.builder.constant(Constant::Type(meta.number())),
            Literal::Atom { class, name } => {
                self.builder.constant(Constant::Atom { class, number: 0, name: name.as_bytes().into() })
            }
            Literal::Str(ref text) => {
                let text = self.builder.text(text);
                self.builder.builtin(&data::NEW_STR, &[text])
            }
            Literal::Method(id) => self.method_value(id),
        }
    }

    /// Pops `count` values, and makes a list or nested pairs of them.
    fn make(&mut self, aggregate: Aggregate, count: usize) -> Value {
        let (kind, builtin) = match aggregate {
            Aggregate::List => (Kind::VECTOR, &stack::LIST_OF),
            Aggregate::Funs => (FUNS, &stack::FUNS_OF),
            Aggregate::Chain => (Kind::CONS, &stack::CHAIN_OF),
        };
        if count > MAX_REACH as usize {
            return self.call_on_top_values(builtin, count as i64);
        }
        let items = self.pop_many(count);
        match items.split_last() {
            Some((last, others)) if kind == Kind::CONS => {
                others.iter().rfold(*last, |right, left| self.builder.op(Op::New(kind), &[*left, right]))
            }
            _ => self.builder.op(Op::New(kind), &items),
        }
    }

    /// Pops a value and pushes its contents. The common case, one level of a pair, needs no call.
    fn splat(&mut self, depth: i64) {
        let value = self.pop();
        let mut arms = Vec::new();
        if depth == 1 {
            let is_pair = self.builder.is(value, Kinds::CONS);
            arms.push(self.arm(is_pair, |this| {
                for half in values::pair_fields(&mut this.builder, value) {
                    this.push(half);
                }
            }));
        }
        let depth = self.builder.int(depth);
        self.call_on_real_stack(&stack::SPLAT, &[value, depth]);
        self.join(arms);
    }
}
