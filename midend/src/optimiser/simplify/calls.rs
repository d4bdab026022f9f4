//! Devirtualisation: a call of a value becomes direct where the value is a constant function, or a
//! closure that was made in this function. What the runtime would do to the arguments, such as making a
//! rest list, becomes instructions.
//!
//! ```text
//! g = closure[f] x                    g = closure[f] x
//! r = call_value g, 1, 2        =>    rest = new.cons 2, nil          f takes (a &rest b)
//!                                     r = call[f] g, 1, rest
//! ```

use super::Simplifier;
use crate::hla::{Callee, Constant, Inst, Kind, Kinds, List, Op, Shape, Signature, Surplus, Value, field};

impl Simplifier<'_> {
    /// Makes a call direct if its callee is known. If the callee is a built-in, the call is replaced, and
    /// this gives the result.
    pub(super) fn call(&mut self, inst: &mut Inst) -> Option<Value> {
        let Op::Call { callee: callee @ (Callee::Value | Callee::Apply), tail } = inst.op else {
            return None;
        };
        let (target, args) = (inst.args[0], &inst.args[1..]);
        let (spread, args) = if callee == Callee::Apply { args.split_last()? } else { (&Value::NIL, args) };
        let id = match (self.constants.get(target), self.facts.definition(target)) {
            (Some(&Constant::Host { builtin, .. }), _) => {
                let args =
                    self.adapt_arguments(Signature::fixed(builtin.accepts.len() as u32), args, *spread)?;
                return Some(self.emit(Op::Builtin(builtin), &args));
            }
            (Some(&Constant::Function(id)), _) | (_, Some((Op::Closure(id), _))) => id,
            _ => return None,
        };
        let args = self.adapt_arguments(self.summaries.signature(id)?, args, *spread)?;
        inst.op = Op::Call { callee: Callee::Direct(id), tail };
        inst.args = [target].into_iter().chain(args.iter().copied()).collect();
        None
    }

    /// Gives the arguments as a callee with this signature takes them, unless the call could be an error.
    /// `spread` is a list of more arguments, from `apply`.
    fn adapt_arguments(&mut self, signature: Signature, args: &[Value], mut spread: Value) -> Option<List> {
        if !self.kinds(spread).within(Kinds::LIST) {
            return None;
        }
        let (fixed, surplus) = args.split_at(args.len().min(signature.arity as usize));
        let mut adapted = List::from(fixed);
        while adapted.len() < signature.arity as usize {
            if self.kinds(spread) != Kinds::CONS {
                return None;
            }
            adapted.push(self.emit(Op::Field(Shape::Cons, field::CAR), &[spread]));
            spread = self.emit(Op::Field(Shape::Cons, field::CDR), &[spread]);
        }
        if signature.surplus == Surplus::Listed {
            let rest =
                surplus.iter().rfold(spread, |rest, item| self.emit(Op::New(Kind::CONS), &[*item, rest]));
            adapted.push(rest);
        } else if !surplus.is_empty() || self.kinds(spread) != Kinds::NIL {
            return None;
        }
        Some(adapted)
    }
}
