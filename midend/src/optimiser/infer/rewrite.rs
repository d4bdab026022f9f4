//! Turns each instance into a function that carries what was found about it.

use pintail_runtime::builtins::sequences::MAKE_PACKED;

use super::heap::{Class, Heap};
use super::solver::{Findings, Instance, InstanceId, Target};
use crate::hla::{
    Block, BlockId, Builder, Callee, Dynamic, Exit, FuncId, Function, IdVec, Kind, Kinds, List, Op, Program,
    Shape, Surplus, Value, field,
};
use crate::optimiser::analysis::transfer::VECTOR_LIKE;

/// A call that can enter more functions than this stays indirect.
const MAX_TARGETS: usize = 3;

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
        homes: instances
            .values()
            .map(|instance| instance.is_closure_entry.then_some(instance.function))
            .collect(),
        pending: instances.ids().filter(|id| instances[*id].is_closure_entry).collect(),
        packing: if pack { heap.packing() } else { IdVec::default() },
        heap,
        program,
    };
    let mut indirect_calls = Vec::new();
    while let Some(id) = rewriter.pending.pop() {
        let instance = &instances[id];
        let mut function = originals[instance.function].clone();
        function.signature = function.signature.filter(|_| instance.is_closure_entry);
        let calls = rewriter.function(&mut function, &instance.findings);
        let home = rewriter.home(id);
        rewriter.program.functions[home] = function;
        indirect_calls.push((home, calls));
    }
    let entered: IdVec<FuncId, bool> = program.functions.values().map(Function::has_body).collect();
    for (home, calls) in indirect_calls {
        // Later calls go first, so that splitting a block leaves the places of the others as they are.
        calls.into_iter().rev().for_each(|call| call_known_closures(program, &entered, home, call));
        program.functions[home].reorder_blocks();
    }
}

struct Rewriter<'a> {
    program: &'a mut Program,
    homes: IdVec<InstanceId, Option<FuncId>>,
    pending: Vec<InstanceId>,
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
    /// With too many functions to test for, it is still worth looking into a composite inline.
    fn to(target: &Target, at: (BlockId, usize)) -> Option<IndirectCall> {
        let &Target::Closures { ref functions, complete, composite } = target else { return None };
        let are_few = functions.len() <= MAX_TARGETS;
        let functions = if are_few { functions.clone() } else { Vec::new() };
        (are_few || composite).then_some(IndirectCall { at, functions, complete, composite })
    }
}

impl Rewriter<'_> {
    fn home(&mut self, id: InstanceId) -> FuncId {
        *self.homes[id].get_or_insert_with(|| {
            self.pending.push(id);
            self.program.declare_function()
        })
    }

    fn packed(&self, findings: &Findings, value: Value) -> Option<Kind> {
        let found = findings.types[value.defined()];
        *self.packing.get(found.class.filter(|_| found.kinds.has(Kind::VECTOR))?)?
    }

    fn function(&mut self, function: &mut Function, findings: &Findings) -> Vec<IndirectCall> {
        self.note_types(function, findings);
        let mut indirect = Vec::new();
        for id in function.blocks.ids() {
            self.block(id, &mut function.blocks[id], findings, &mut indirect);
        }
        indirect
    }

    fn note_types(&mut self, function: &mut Function, findings: &Findings) {
        for (local, found) in findings.types.iter() {
            let length = self.heap.length(*found).filter(|_| found.kinds & VECTOR_LIKE == Kinds::VECTOR);
            let length = length.and_then(|it| self.program.constants.as_int(it));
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
        let (progress, ends_in_tail_call) = (findings.progress[id].unwrap_or(0), block.ends_in_tail_call());
        if progress < block.insts.len() + usize::from(!ends_in_tail_call) {
            end_before(block, progress);
        } else if !ends_in_tail_call {
            block.exit.map_uses(known);
        }
        for (index, inst) in block.insts.iter_mut().enumerate() {
            inst.args.iter_mut().for_each(|arg| *arg = known(*arg));
            match (inst.op, findings.targets.get(&(id, index))) {
                (Op::Call { tail, .. }, Some(Target::Instance(callee))) => {
                    inst.op = Op::Call { callee: Callee::Direct(self.home(*callee)), tail };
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

fn end_before(block: &mut Block, index: usize) {
    block.insts.truncate(index);
    block.exit = Exit::Unreachable;
}

/// Replaces a call of a value by tests for the functions that it can be, and direct calls of them.
fn call_known_closures(
    program: &mut Program,
    entered: &IdVec<FuncId, bool>,
    home: FuncId,
    call: IndirectCall,
) {
    let count = program.functions[home].blocks[call.at.0].insts[call.at.1].args.len() - 1;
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

    let mut b = Builder::resume(program, home);
    let (mut inst, onward) = b.split_at(call.at);
    if call.composite {
        let (callee, is_composite) = (inst.args[0], b.is(inst.args[0], Kinds::COMPOSITE));
        let function_slot = Op::Field(Shape::Composite, field::FUNCTION);
        inst.args[0] = b.if_else(is_composite, |b| b.op(function_slot, &[callee]), |_| callee);
    }
    let Op::Call { tail, .. } = inst.op else { unreachable!("a target is recorded at a call") };
    let result_kinds = b.kinds_of(inst.results[0]);
    let finish = |b: &mut Builder<'_>, callee: Callee, args: &[Value]| {
        let results = List::from([b.function_mut().new_value(result_kinds)]);
        b.add(Op::Call { callee, tail }, args, results.clone());
        if tail { b.return_(&results) } else { b.jump(onward, &results) }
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
            let rest = args
                .split_off(1 + arity)
                .iter()
                .rfold(Value::NIL, |rest, item| b.op(Op::New(Kind::CONS), &[*item, rest]));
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
