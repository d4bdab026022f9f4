//! The transfer functions of type inference for calls.
//!
//! A direct call goes to the instance for its arguments' sorts. A call of a value goes to each function
//! whose closures can be that value, so the call graph is discovered along with the types, as in
//! control-flow analysis. If the value could be anything, the arguments escape.

use super::evaluate::{CAR, CDR, FUNCTION};
use super::solver::{Evaluation, Solver, Target};
use super::types::{Identity, Type};
use crate::hla::{Callee, Constant, FuncId, Inst, Kind, Kinds, Signature, Surplus};

impl Solver<'_> {
    /// Evaluates a direct call, and says whether it can return.
    pub fn call_directly(
        &mut self,
        state: &mut Evaluation,
        inst: &Inst,
        function: FuncId,
        args: &[Type],
    ) -> bool {
        let callee = self.instance_for(function, args);
        state.findings.targets.insert(state.at, Target::Instance(callee));
        let Some(results) = self.invoke(state.id, callee, args) else { return false };
        for (result, found) in inst.results.iter().zip(results) {
            self.assign(state, *result, found);
        }
        true
    }

    /// The function that a closure of this type must be of, if there is just one.
    pub fn only_function(&self, closure: Type) -> Option<FuncId> {
        match closure.identity {
            Identity::Constant(value) => self.constants.as_function(value),
            Identity::ClosureOf(function) => Some(function),
            Identity::Unknown => None,
        }
    }

    /// Evaluates a call of a value, and gives the join of what its possible callees return.
    pub fn call_value(
        &mut self,
        state: &mut Evaluation,
        inst: &Inst,
        how: Callee,
        operands: &[Type],
    ) -> Type {
        let mut callee = operands[0];
        let mut args = &operands[1..];
        let spread = if how == Callee::Apply { args.split_off_last().copied() } else { None };
        state.findings.targets.remove(&state.at);
        if spread.is_none()
            && let Some(constant) = callee.constant()
            && let Some(&Constant::Host { builtin, .. }) = self.constants.get(constant)
        {
            return if builtin.accepts.len() == args.len() {
                self.builtin(builtin, args)
            } else {
                Type::NONE
            };
        }
        if callee.kinds.has(Kind::COMPOSITE) {
            // A function slot that holds composites joins their class to this one, so one step covers a
            // chain.
            let inner = self.heap.load(callee, FUNCTION, state.id);
            callee = self.heap.join(callee, inner);
        }
        let known = self.only_function(callee).map(|only| vec![only]);
        let functions = known.or_else(|| self.heap.functions(callee.narrowed(Kinds::CLOSURE), state.id));
        let mut result = Type::NONE;
        if functions.is_none() || callee.kinds.has(Kind::HOST) {
            for arg in operands[1..].iter() {
                self.heap.escape(*arg);
            }
            result = Type::UNKNOWN;
        }
        let Some(functions) = functions else { return result };
        for &function in &functions {
            let signature =
                self.functions[function].signature.expect("a function that is a value has a signature");
            let closure = callee.narrowed(Kinds::CLOSURE);
            let identity = if closure.identity == Identity::Unknown {
                Identity::ClosureOf(function)
            } else {
                closure.identity
            };
            let mut params = vec![Type { identity, ..closure }];
            if self.adapt_arguments(state, inst, signature, (args, spread), &mut params)
                && let Some(entry) = self.closure_entry(function)
                && let Some(results) = self.invoke(state.id, entry, &params)
            {
                result = self.heap.join(result, results[0]);
            }
        }
        let complete = operands[0].kinds == Kinds::CLOSURE;
        let composite = operands[0].kinds.has(Kind::COMPOSITE);
        state.findings.targets.insert(state.at, Target::Closures { functions, complete, composite });
        result
    }

    /// Adds a call's arguments to `params` as a callee with this signature takes them, and says whether
    /// it can take them. `spread` is a list of more arguments, from `apply`.
    fn adapt_arguments(
        &mut self,
        state: &mut Evaluation,
        inst: &Inst,
        signature: Signature,
        (args, spread): (&[Type], Option<Type>),
        params: &mut Vec<Type>,
    ) -> bool {
        let (fixed, surplus) = args.split_at(args.len().min(signature.arity as usize));
        let mut tail = spread.unwrap_or(Type::of(Kinds::NIL)).narrowed(Kinds::LIST);
        params.extend(fixed);
        // `params` starts with the closure, which the arity does not count.
        while params.len() <= signature.arity as usize {
            let cons = tail.narrowed(Kinds::CONS);
            params.push(self.heap.load(cons, CAR, state.id));
            tail = self.heap.load(cons, CDR, state.id);
        }
        if signature.surplus == Surplus::Listed {
            for item in surplus.iter().rev() {
                let list = Type::object(Kind::CONS, self.allocation(state, inst, None));
                self.heap.store(list, CAR, *item);
                self.heap.store(list, CDR, tail);
                tail = list;
            }
            params.push(tail);
        } else if !surplus.is_empty() || !tail.kinds.has(Kind::NIL) {
            return false;
        }
        params.iter().all(|param| !param.kinds.is_empty())
    }
}
