//! Calls of values that are known become direct.

use super::Simplifier;
use crate::hla::{Callee, Constant, Inst, Kind, Kinds, List, Op, Shape, Signature, Surplus, Value, field};

impl Simplifier<'_> {
    /// Gives a result only if the call has become a built-in.
    pub(super) fn call(&mut self, inst: &mut Inst) -> Option<Value> {
        let Op::Call { callee: callee @ (Callee::Value | Callee::Apply), tail } = inst.op else {
            return None;
        };
        let (target, args) = (inst.args[0], &inst.args[1..]);
        let (spread, args) = if callee == Callee::Apply { args.split_last()? } else { (&Value::NIL, args) };
        let id = match (self.constants.get(target), self.facts.definition(target)) {
            (Some(&Constant::Host { builtin, .. }), _) => {
                let args = self.fit(Signature::fixed(builtin.accepts.len() as u32), args, *spread)?;
                return Some(self.emit(Op::Builtin(builtin), &args));
            }
            (Some(&Constant::Function(id)), _) | (_, Some((Op::Closure(id), _))) => id,
            _ => return None,
        };
        let args = self.fit(self.summaries.signature(id)?, args, *spread)?;
        inst.op = Op::Call { callee: Callee::Direct(id), tail };
        inst.args = [target].into_iter().chain(args.iter().copied()).collect();
        None
    }

    /// The arguments as the callee takes them, unless the call could be an error.
    fn fit(&mut self, signature: Signature, args: &[Value], mut spread: Value) -> Option<List> {
        if !self.kinds(spread).within(Kinds::LIST) {
            return None;
        }
        let (fixed, surplus) = args.split_at(args.len().min(signature.arity as usize));
        let mut fitted = List::from(fixed);
        while fitted.len() < signature.arity as usize {
            if self.kinds(spread) != Kinds::CONS {
                return None;
            }
            fitted.push(self.emit(Op::Field(Shape::Cons, field::CAR), &[spread]));
            spread = self.emit(Op::Field(Shape::Cons, field::CDR), &[spread]);
        }
        if signature.surplus == Surplus::Listed {
            fitted.push(
                surplus.iter().rfold(spread, |rest, item| self.emit(Op::New(Kind::CONS), &[*item, rest])),
            );
        } else if !surplus.is_empty() || self.kinds(spread) != Kinds::NIL {
            return None;
        }
        Some(fitted)
    }
}
