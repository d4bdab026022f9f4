//! Turns each instance into a function that carries what was found about it.

use pintail_runtime::builtins::sequences::MAKE_PACKED;

use super::heap::{Class, Heap};
use super::solver::{Findings, Instance, InstanceId, Target};
use crate::hla::{
    BlockId, Builder, Callee, Dynamic, Exit, FuncId, Function, IdVec, Inst, Kind, Kinds, List, Op, Program,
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
    complete: bool,
    composite: bool,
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
        for (local, found) in findings.types.iter() {
            let packed = self.packed(findings, local.into());
            let length = self.heap.length(*found).filter(|_| found.kinds & VECTOR_LIKE == Kinds::VECTOR);
            let length = length.and_then(|it| self.program.constants.as_int(it));
            if let Some(length) = length.and_then(|length| u32::try_from(length).ok()) {
                *function.lengths.reach(local, None) = Some(length);
            }
            function.kinds[local] =
                packed.map_or(found.kinds, |kind| (found.kinds - Kinds::VECTOR) | kind.into());
        }
        let mut indirect = Vec::new();
        for id in function.blocks.ids() {
            let block = &mut function.blocks[id];
            let progress = findings.progress[id].unwrap_or(0);
            let ends_in_tail_call =
                matches!(block.insts.last(), Some(Inst { op: Op::Call { tail: true, .. }, .. }));
            if progress < block.insts.len() + usize::from(!ends_in_tail_call) {
                block.insts.truncate(progress);
                block.exit = Exit::Unreachable;
            }
            let known = |value: Value| {
                value.local().and_then(|local| findings.types[local].constant()).unwrap_or(value)
            };
            if !ends_in_tail_call {
                block.exit.map_uses(known);
            }
            for index in 0..block.insts.len() {
                let inst = &mut block.insts[index];
                inst.args.iter_mut().for_each(|arg| *arg = known(*arg));
                match (inst.op, findings.targets.get(&(id, index))) {
                    (Op::Call { tail, .. }, Some(Target::Instance(callee))) => {
                        inst.op = Op::Call { callee: Callee::Direct(self.home(*callee)), tail };
                    }
                    (Op::Call { callee: Callee::Direct(_), .. }, _) => {
                        // An argument has no possible value, so the call is never made.
                        block.insts.truncate(index);
                        block.exit = Exit::Unreachable;
                        break;
                    }
                    (
                        Op::Call { callee: Callee::Value, .. },
                        Some(Target::Closures { functions, complete, composite }),
                    ) if (functions.len() <= MAX_TARGETS || *composite) && !block.cold => {
                        indirect.push(IndirectCall {
                            at: (id, index),
                            functions: if functions.len() <= MAX_TARGETS {
                                functions.clone()
                            } else {
                                Vec::new()
                            },
                            composite: *composite,
                            complete: *complete,
                        });
                    }
                    (Op::New(Kind::VECTOR), _) => {
                        inst.op = self.packed(findings, inst.results[0]).map_or(inst.op, Op::New)
                    }
                    (Op::Dynamic(Dynamic::MakeVector), _)
                        if self.packed(findings, inst.results[0]).is_some() =>
                    {
                        inst.op = Op::Builtin(&MAKE_PACKED);
                    }
                    _ => {}
                }
            }
        }
        indirect
    }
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
    let (mut inst, onward) = b.cut_out(call.at);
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
