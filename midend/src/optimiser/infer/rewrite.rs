//! Writes the findings of type inference into the program: each instance becomes a function.
//!
//! A worklist starts with the instances that closures enter, and a direct call adds its callee's if that
//! is new, so instances that only served on the way to the fixpoint are never built. In each function:
//!
//! - values get their kinds and vector lengths, and those with only one value become constants;
//! - code that was never reached is cut off;
//! - vectors that can be packed are made so;
//! - a call of a value that can enter only a few functions tests for them, and calls them directly. This
//!   is guarded devirtualisation.
//!
//! ```text
//! r = call_value g, x                     c = is_closure_of[f1] g
//!                               =>        branch c, b1, b2
//! (g is a closure of f1 or f2)        b1: a = call[f1] g, x
//!                                     b2: b = call[f2] g, x
//! ```

use pintail_runtime::builtins::sequences::MAKE_PACKED;

use super::heap::{Class, Heap};
use super::solver::{Findings, Instance, InstanceId, Target};
use crate::hla::{
    Block, BlockId, Builder, Callee, Dynamic, Exit, FuncId, Function, IdVec, Kind, Kinds, List, Op, Program,
    Shape, Surplus, Value, field,
};
use crate::optimiser::analysis::transfer::VECTOR_LIKE;

/// A call that can enter more functions than this stays indirect.
const MAX_TARGETS: usize = 8;

/// Replaces the program's functions by their instances. Vectors are packed only if `pack` is set.
pub fn rewrite(program: &mut Program, instances: &IdVec<InstanceId, Instance>, mut heap: Heap, pack: bool) {
    let originals = std::mem::take(&mut program.functions);
    // Closures and constants name the original function, so their instance keeps its place.
    let header = |function: &Function| Function {
        name: function.name.clone(),
        signature: function.signature,
        ..Function::default()
    };
    program.functions = originals.values().map(header).collect();
    let mut rewriter = Rewriter {
        function_ids: instances
            .values()
            .map(|instance| instance.is_closure_entry.then_some(instance.function))
            .collect(),
        worklist: instances.ids().filter(|id| instances[*id].is_closure_entry).collect(),
        packing: if pack { heap.packing() } else { IdVec::default() },
        heap,
        program,
    };
    let mut indirect_calls = Vec::new();
    while let Some(id) = rewriter.worklist.pop() {
        let instance = &instances[id];
        let mut function = originals[instance.function].clone();
        function.signature = function.signature.filter(|_| instance.is_closure_entry);
        let calls = rewriter.function(&mut function, &instance.findings);
        let built = rewriter.function_id(id);
        rewriter.program.functions[built] = function;
        indirect_calls.push((built, calls));
    }
    let entered: IdVec<FuncId, bool> = program.functions.values().map(Function::has_body).collect();
    for (caller, calls) in indirect_calls {
        // Later calls go first, so that splitting a block leaves the places of the others as they are.
        for call in calls.into_iter().rev() {
            call_known_closures(program, &entered, caller, call);
        }
        program.functions[caller].reorder_blocks();
    }
}

struct Rewriter<'a> {
    program: &'a mut Program,
    /// The function that each instance is built in, once it has been asked for.
    function_ids: IdVec<InstanceId, Option<FuncId>>,
    /// The instances that have been asked for and not yet built.
    worklist: Vec<InstanceId>,
    /// The packed kind of each class. Empty if nothing is to be packed.
    packing: IdVec<Class, Option<Kind>>,
    heap: Heap,
}

/// A call of a value that is likely to be a closure of one of a few functions.
struct IndirectCall {
    at: (BlockId, usize),
    functions: Vec<FuncId>,
    /// As in [`Target::Closures`].
    complete: bool,
    composite: bool,
}

impl IndirectCall {
    /// What is worth doing inline for a call of a value, if anything. With too many functions to test
    /// for, it is still worth looking into a composite.
    fn to(target: &Target, at: (BlockId, usize)) -> Option<IndirectCall> {
        let &Target::Closures { ref functions, complete, composite } = target else { return None };
        let are_few = functions.len() <= MAX_TARGETS;
        let functions = if are_few { functions.clone() } else { Vec::new() };
        (are_few || composite).then_some(IndirectCall { at, functions, complete, composite })
    }
}

impl Rewriter<'_> {
    /// The function that an instance is built in. The first time, this declares it and puts it on the
    /// worklist.
    fn function_id(&mut self, id: InstanceId) -> FuncId {
        *self.function_ids[id].get_or_insert_with(|| {
            self.worklist.push(id);
            self.program.declare_function()
        })
    }

    /// The packed kind that the vectors in `value` take, if they are packed.
    fn packed(&self, findings: &Findings, value: Value) -> Option<Kind> {
        let found = findings.types[value.defined()];
        *self.packing.get(found.class.filter(|_| found.kinds.has(Kind::VECTOR))?)?
    }

    /// Applies an instance's findings to a copy of its function, and gives the calls that are still to be
    /// made direct.
    fn function(&mut self, function: &mut Function, findings: &Findings) -> Vec<IndirectCall> {
        self.record_types(function, findings);
        let mut indirect = Vec::new();
        for id in function.blocks.ids() {
            self.block(id, &mut function.blocks[id], findings, &mut indirect);
        }
        indirect
    }

    /// Gives each value its kinds and its vector length.
    fn record_types(&mut self, function: &mut Function, findings: &Findings) {
        for (local, found) in findings.types.iter() {
            let length = self.heap.length(*found).filter(|_| found.kinds & VECTOR_LIKE == Kinds::VECTOR);
            let length = length.and_then(|length| self.program.constants.as_int(length));
            if let Some(length) = length.and_then(|length| u32::try_from(length).ok()) {
                function.set_vector_length(local, length);
            }
            function.kinds[local] = match self.packed(findings, local.into()) {
                Some(packed) => (found.kinds - Kinds::VECTOR) | packed.into(),
                None => found.kinds,
            };
        }
    }

    /// Cuts off what cannot be reached, and puts in constants, the callees' instances and packed arrays.
    fn block(
        &mut self,
        id: BlockId,
        block: &mut Block,
        findings: &Findings,
        indirect: &mut Vec<IndirectCall>,
    ) {
        let known =
            |value: Value| value.local().and_then(|local| findings.types[local].constant()).unwrap_or(value);
        // The return behind a tail call must stay as it is, even if the call never returns.
        let progress = findings.progress[id].unwrap_or(0);
        let ends_in_tail_call = block.ends_in_tail_call();
        let complete = block.insts.len() + if ends_in_tail_call { 0 } else { 1 };
        if progress < complete {
            end_before(block, progress);
        } else if !ends_in_tail_call {
            block.exit.map_uses(known);
        }
        for (index, inst) in block.insts.iter_mut().enumerate() {
            for arg in inst.args.iter_mut() {
                *arg = known(*arg);
            }
            match (inst.op, findings.targets.get(&(id, index))) {
                (Op::Call { tail, .. }, Some(Target::Instance(callee))) => {
                    inst.op = Op::Call { callee: Callee::Direct(self.function_id(*callee)), tail };
                }
                // An argument has no possible value, so the call is never made.
                (Op::Call { callee: Callee::Direct(_), .. }, _) => return end_before(block, index),
                (Op::Call { callee: Callee::Value, .. }, Some(target)) if !block.cold => {
                    indirect.extend(IndirectCall::to(target, (id, index)));
                }
                (Op::New(Kind::VECTOR), _) if let Some(packed) = self.packed(findings, inst.results[0]) => {
                    inst.op = Op::New(packed);
                }
                (Op::Dynamic(Dynamic::MakeVector), _) if self.packed(findings, inst.results[0]).is_some() => {
                    inst.op = Op::Builtin(&MAKE_PACKED);
                }
                _ => {}
            }
        }
    }
}

/// Cuts a block off before an instruction that is never reached.
fn end_before(block: &mut Block, index: usize) {
    block.insts.truncate(index);
    block.exit = Exit::Unreachable;
}

/// Replaces a call of a value by tests for the functions that it can be, and direct calls of them. The
/// last test is left out if no other value is possible. `entered` says which functions have closures that
/// are ever called.
fn call_known_closures(
    program: &mut Program,
    entered: &IdVec<FuncId, bool>,
    caller: FuncId,
    call: IndirectCall,
) {
    let count = program.functions[caller].blocks[call.at.0].insts[call.at.1].args.len() - 1;
    // A function that can take the arguments, with its arity if the surplus must be listed.
    let fitting = |function: &FuncId| {
        let signature = program.functions[*function].signature.filter(|_| entered[*function])?;
        let is_listed = signature.surplus == Surplus::Listed;
        let arity = signature.arity as usize;
        (count == arity || (count > arity && is_listed)).then_some((*function, is_listed.then_some(arity)))
    };
    let targets: Vec<_> = call.functions.iter().filter_map(fitting).collect();
    if targets.is_empty() && !call.composite {
        return;
    }
    let complete = call.complete && targets.len() == call.functions.len();

    let mut b = Builder::resume(program, caller);
    let (mut inst, join) = b.split_at(call.at);
    if call.composite {
        let callee = inst.args[0];
        let is_composite = b.is(inst.args[0], Kinds::COMPOSITE);
        let function_slot = Op::Field(Shape::Composite, field::FUNCTION);
        inst.args[0] = b.if_else(is_composite, |b| b.op(function_slot, &[callee]), |_| callee);
    }
    let Op::Call { tail, .. } = inst.op else { unreachable!("a target is recorded at a call") };
    let result_kinds = b.kinds_of(inst.results[0]);
    let finish = |b: &mut Builder<'_>, callee: Callee, args: &[Value]| {
        let results = List::from([b.function_mut().new_value(result_kinds)]);
        b.add(Op::Call { callee, tail }, args, results.clone());
        if tail { b.return_(&results) } else { b.jump(join, &results) }
    };
    let otherwise = b.block();
    let require = |b: &mut Builder<'_>, condition: Value, failed: BlockId| {
        let passed = b.block();
        b.branch(condition, passed, failed);
        b.switch_to(passed);
    };
    let is_closure =
        if call.complete || targets.is_empty() { Value::TRUE } else { b.is(inst.args[0], Kinds::CLOSURE) };
    require(&mut b, is_closure, otherwise);
    for (index, &(function, listed_after)) in targets.iter().enumerate() {
        let next = b.block();
        if !complete || index + 1 < targets.len() {
            let matches = b.op(Op::IsClosureOf(function), &inst.args[..1]);
            require(&mut b, matches, next);
        }
        let mut args = inst.args.to_vec();
        if let Some(arity) = listed_after {
            let surplus = args.split_off(1 + arity);
            let rest =
                surplus.iter().rfold(Value::NIL, |rest, item| b.op(Op::New(Kind::CONS), &[*item, rest]));
            args.push(rest);
        }
        finish(&mut b, Callee::Direct(function), &args);
        b.switch_to(next);
    }
    b.jump(otherwise, &[]);
    b.switch_to(otherwise);
    if !targets.is_empty() {
        b.mark_cold();
    }
    finish(&mut b, Callee::Value, &inst.args);
    b.put_back();
}
