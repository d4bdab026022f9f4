//! What each step does.

use pintail_midend::hla::{Constant, IntOp, Kind, Kinds, Op, Value};
use pintail_runtime::builtins::cidk::types::{FUNS, ISA};
use pintail_runtime::builtins::cidk::{data, errors, format, stack};

use super::stack::MAX_REACH;
use super::{Lowering, values};
use crate::cidk::code::{Action, Aggregate, Code, Literal};

impl Lowering<'_, '_> {
    pub(super) fn action(&mut self, action: &Action) {
        match action {
            Action::Push(literal) => self.produce(|this| this.literal(literal)),
            Action::Unpack { data, .. } => {
                let data = self.b.text(data);
                self.on_stack(&data::UNPACK, &[data]);
            }
            Action::Static(code) => {
                let global = self.module.static_global(self.b.program, code);
                self.produce(|this| this.b.op(Op::GlobalGet(global), &[]));
            }
            Action::Make(aggregate, count) => self.produce(|this| this.make(*aggregate, *count)),
            Action::Gather(items) => {
                let height = self.depth();
                self.code(items);
                self.produce(|this| this.on_stack(&stack::LIST_ABOVE, &[height]));
            }
            Action::Stash => {
                let bottom = self.b.int(0);
                self.produce(|this| this.on_stack(&stack::LIST_ABOVE, &[bottom]));
            }
            Action::Split => {
                let whole = self.pop();
                values::halves(&mut self.b, whole).into_iter().rev().for_each(|half| self.push(half));
            }
            Action::Load(slot) => self.produce(|this| this.load(*slot)),
            Action::Store(slot) => {
                let value = self.pop();
                self.store(*slot, value);
            }
            Action::Copy { offset, length } => self.copy(*offset, *length),
            Action::Poke(offset) => self.poke(*offset),
            Action::Drop(count) => self.discard(*count),
            Action::Splat { depth } => self.splat(*depth),
            Action::AddInt(delta) => self.produce(|this| {
                let (number, delta) = (this.pop_int("an Int to add an Int to"), this.b.int(*delta));
                this.b.int_op(IntOp::Add, number, delta)
            }),
            Action::Same => self.produce(|this| {
                let operands = this.pop_many(2);
                values::same(&mut this.b, operands[0], operands[1])
            }),
            Action::TypeOf => self.produce(|this| {
                let value = this.pop();
                values::type_of(&mut this.b, value)
            }),
            Action::Isa { parent } => self.produce(|this| {
                let (child, parent) = (this.pop(), this.take(parent));
                this.b.builtin(&ISA, &[parent, child])
            }),
            Action::Dump => {
                let value = self.pop();
                self.b.builtin(&format::DUMP, &[value]);
            }
            Action::Check(body) => {
                let (info, result) = (self.pop(), self.take(body));
                let passed = self.b.is(result, Kinds::TRUE);
                self.b.guard(passed, &errors::CHECK_FAILED, &[info, result]);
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
            Action::Call(id) => self.call(*id, false),
            Action::CallValue { checked } => self.call_value(*checked),
            Action::Dispatch(dispatch) => self.dispatch(dispatch),
            Action::Recall => self.recall(),
        }
    }

    fn produce(&mut self, compute: impl FnOnce(&mut Self) -> Value) {
        let value = compute(self);
        self.push(value);
    }

    fn take(&mut self, code: &Code) -> Value {
        self.code(code);
        self.pop()
    }

    pub(super) fn pop_int(&mut self, wanted: &str) -> Value {
        let value = self.pop();
        let complaint = format!("`{}` expects {wanted}, got", self.opcode.name());
        values::expect(&mut self.b, value, Kinds::INT, &complaint, &[value]);
        value
    }

    fn literal(&mut self, literal: &Literal) -> Value {
        match *literal {
            Literal::Nil => Value::NIL,
            Literal::Bool(truth) => Value::bool(truth),
            Literal::Int(number) => self.b.int(number),
            Literal::Fix { mantissa, scale } => self.b.constant(Constant::Fix { mantissa, scale }),
            Literal::Type(meta) => self.b.constant(Constant::Type(meta.number())),
            Literal::Atom { class, name } => {
                self.b.constant(Constant::Atom { class, number: 0, name: name.as_bytes().into() })
            }
            Literal::Str(ref text) => {
                let text = self.b.text(text);
                self.b.builtin(&data::NEW_STR, &[text])
            }
            Literal::Method(id) => self.method_value(id),
        }
    }

    fn make(&mut self, aggregate: Aggregate, count: usize) -> Value {
        let (kind, builtin) = match aggregate {
            Aggregate::List => (Kind::VECTOR, &stack::LIST_OF),
            Aggregate::Funs => (FUNS, &stack::FUNS_OF),
            Aggregate::Chain => (Kind::CONS, &stack::CHAIN_OF),
        };
        if count > MAX_REACH as usize {
            return self.on_top_values(builtin, count as i64);
        }
        let items = self.pop_many(count);
        match items.split_last() {
            Some((last, others)) if kind == Kind::CONS => {
                others.iter().rfold(*last, |right, left| self.b.op(Op::New(kind), &[*left, right]))
            }
            _ => self.b.op(Op::New(kind), &items),
        }
    }

    fn splat(&mut self, depth: i64) {
        let value = self.pop();
        let mut arms = Vec::new();
        if depth == 1 {
            let is_pair = self.b.is(value, Kinds::CONS);
            arms.push(self.arm(is_pair, |this| {
                values::pair_fields(&mut this.b, value).into_iter().for_each(|half| this.push(half));
            }));
        }
        let depth = self.b.int(depth);
        self.on_stack(&stack::SPLAT, &[value, depth]);
        self.join(arms);
    }
}
