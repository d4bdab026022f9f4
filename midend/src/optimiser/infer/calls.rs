//! Abstract calls.

use super::evaluate::{CAR, CDR, FUNCTION};
use super::solver::{Run, Solver, Target};
use super::types::{Identity, Type};
use crate::hla::{Callee, Constant, FuncId, Inst, Kind, Kinds, Signature, Surplus};

impl Solver<'_> {
    /// Says whether the call can return.
    pub fn call_directly(&mut self, run: &mut Run, inst: &Inst, function: FuncId, args: &[Type]) -> bool {
        let callee = self.instance_for(function, args);
        run.findings.targets.insert(run.at, Target::Instance(callee));
        let Some(results) = self.invoke(run.id, callee, args) else { return false };
        inst.results.iter().zip(results).for_each(|(result, found)| _ = self.assign(run, *result, found));
        true
    }

    pub fn only_function(&self, closure: Type) -> Option<FuncId> {
        match closure.identity {
            Identity::Constant(value) => self.constants.as_function(value),
            Identity::ClosureOf(function) => Some(function),
            Identity::Unknown => None,
        }
    }

    pub fn call_value(&mut self, run: &mut Run, inst: &Inst, how: Callee, operands: &[Type]) -> Type {
        let (mut callee, mut args) = (operands[0], &operands[1..]);
        let spread = if how == Callee::Apply { args.split_off_last().copied() } else { None };
        run.findings.targets.remove(&run.at);
        if let (Some(&Constant::Host { builtin, .. }), None) =
            (callee.constant().and_then(|it| self.constants.get(it)), spread)
        {
            return if builtin.accepts.len() == args.len() {
                self.builtin(builtin, args)
            } else {
                Type::NONE
            };
        }
        if callee.kinds.has(Kind::COMPOSITE) {
            // A function slot that holds composites joins their class to this one, so one step covers a chain.
            let inner = self.heap.load(callee, FUNCTION, run.id);
            callee = self.heap.join(callee, inner);
        }
        let known = self.only_function(callee).map(|only| vec![only]);
        let functions = known.or_else(|| self.heap.functions(callee.narrowed(Kinds::CLOSURE), run.id));
        let mut result = Type::NONE;
        if functions.is_none() || callee.kinds.has(Kind::HOST) {
            operands[1..].iter().for_each(|arg| self.heap.escape(*arg));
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
            if self.fit(run, inst, signature, (args, spread), &mut params)
                && let Some(entry) = self.closure_entry(function)
                && let Some(results) = self.invoke(run.id, entry, &params)
            {
                result = self.heap.join(result, results[0]);
            }
        }
        let (complete, composite) =
            (operands[0].kinds == Kinds::CLOSURE, operands[0].kinds.has(Kind::COMPOSITE));
        run.findings.targets.insert(run.at, Target::Closures { functions, complete, composite });
        result
    }

    /// Adds the arguments as the callee takes them to `params`, and says whether it can take them.
    fn fit(
        &mut self,
        run: &mut Run,
        inst: &Inst,
        signature: Signature,
        call: (&[Type], Option<Type>),
        params: &mut Vec<Type>,
    ) -> bool {
        let (fixed, surplus) = call.0.split_at(call.0.len().min(signature.arity as usize));
        let mut tail = call.1.unwrap_or(Type::of(Kinds::NIL)).narrowed(Kinds::LIST);
        params.extend(fixed);
        while params.len() <= signature.arity as usize {
            let cons = tail.narrowed(Kinds::CONS);
            params.push(self.heap.load(cons, CAR, run.id));
            tail = self.heap.load(cons, CDR, run.id);
        }
        if signature.surplus == Surplus::Listed {
            for item in surplus.iter().rev() {
                let list = Type::object(Kind::CONS, self.allocation(run, inst, None));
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
