//! The rules of form: SSA, control flow, counts, and the operations of each phase.

use super::{Phase, Rule, Verdict, each_inst, require};
use crate::hla::cfg::{Cfg, Step};
use crate::hla::{
    Block, BlockId, Callee, Exit, FuncId, Function, IdVec, Inst, Kind, Kinds, Local, Op, Program, Shape,
    Value, field,
};

pub fn check(program: &Program, function: &Function, phase: Phase) -> Verdict {
    if let Some(signature) = function.signature {
        let fits = signature.param_count() == function.params().len() && function.results.len() == 1;
        require(fits, Rule::Signatures, "the parameters or results do not fit the signature")?;
    }
    let mut defined = IdVec::filled(false, function.kinds.len());
    for local in function.blocks.values().flat_map(Block::definitions) {
        require(!defined[local], Rule::SingleAssignment, "a value is defined twice")?;
        defined[local] = true;
    }
    for target in function.blocks.values().flat_map(Block::successors) {
        require(target != BlockId::ENTRY, Rule::ControlFlow, "an edge leads to the entry block")?;
        require(function.blocks.get(target).is_some(), Rule::ControlFlow, "an edge leads to no block")?;
    }

    let cfg = Cfg::new(function);
    let in_scope = IdVec::filled(false, function.kinds.len());
    let mut checker = Checker { program, function, cfg: &cfg, phase, in_scope };
    for step in &cfg.walk {
        match *step {
            Step::Enter(id) => checker.block(id)?,
            Step::Leave(id) => {
                for local in function.blocks[id].definitions() {
                    checker.in_scope[local] = false;
                }
            }
        }
    }
    Ok(())
}

/// A walk over the dominator tree of one function.
struct Checker<'a> {
    program: &'a Program,
    function: &'a Function,
    cfg: &'a Cfg,
    phase: Phase,
    /// The values whose definitions dominate the point that the walk has reached.
    in_scope: IdVec<Local, bool>,
}

impl Checker<'_> {
    fn block(&mut self, id: BlockId) -> Verdict {
        let block = &self.function.blocks[id];
        self.define(&block.params);
        each_inst(self.function, id, |index, inst| {
            self.inst(inst)?;
            let is_returned = index + 1 == block.insts.len()
                && matches!(&block.exit, Exit::Return(values) if *values == inst.results);
            require(!inst.op.is_tail_call() || is_returned, Rule::TailCalls, "it is not in tail position")
        })?;
        self.exit(id).map_err(|fault| fault.at_exit_of(id))
    }

    fn inst(&mut self, inst: &Inst) -> Verdict {
        let phase = self.phase;
        require(phase.allows(inst.op), Rule::Operations, format_args!("the phase {phase:?} has none"))?;
        require(is_meaningful(inst.op), Rule::Operations, "there is no such field or kind")?;
        for &arg in inst.args.iter() {
            self.use_of(arg)?;
        }
        let mut operands = inst.op.operand_count();
        let mut results = usize::from(inst.op.result_kinds().is_some());
        match inst.op {
            Op::Call { callee: Callee::Direct(id), .. } => {
                let callee = &self.program.functions[id];
                require(callee.has_body(), Rule::Bodies, "the callee has no body")?;
                operands = Some(callee.params().len());
                results = callee.results.len();
            }
            Op::Call { callee, .. } => {
                // The value to call, and the list to spread.
                let least = if callee == Callee::Apply { 2 } else { 1 };
                require(inst.args.len() >= least, Rule::Counts, "too few operands")?;
            }
            Op::Closure(id) => self.function_value(id)?,
            _ => {}
        }
        let operands_fit = operands.is_none_or(|count| count == inst.args.len());
        require(operands_fit, Rule::Counts, "wrong number of operands")?;
        require(results == inst.results.len(), Rule::Counts, "wrong number of results")?;
        self.define(&inst.results);
        Ok(())
    }

    fn exit(&self, id: BlockId) -> Verdict {
        let exit = &self.function.blocks[id].exit;
        for value in exit.uses() {
            self.use_of(value)?;
        }
        for edge in exit.edges() {
            let params = &self.function.blocks[edge.target].params;
            require(edge.args.len() == params.len(), Rule::Counts, "wrong number of block arguments")?;
            let is_reducible = !self.cfg.is_back_edge(id, edge.target) || self.cfg.dominates(edge.target, id);
            require(is_reducible, Rule::ControlFlow, "a loop has a second way in")?;
        }
        if let Exit::Return(values) = exit {
            require(values.len() == self.function.results.len(), Rule::Counts, "wrong number of results")?;
        }
        Ok(())
    }

    fn define(&mut self, values: &[Value]) {
        for value in values {
            self.in_scope[value.defined()] = true;
        }
    }

    fn use_of(&self, value: Value) -> Verdict {
        if let Some(id) = self.program.constants.as_function(value) {
            self.function_value(id)?;
        }
        let is_defined = value.local().is_none_or(|local| self.in_scope[local]);
        require(is_defined, Rule::Dominance, "a value is used where it is not defined")
    }

    fn function_value(&self, id: FuncId) -> Verdict {
        let has_signature = self.program.functions[id].signature.is_some();
        require(has_signature, Rule::Signatures, "a function without a signature is a value")
    }
}

/// Whether the field or kind that an operation names is one that it can work on.
fn is_meaningful(op: Op) -> bool {
    let arrays = Kinds::VECTOR | Kinds::PACKED;
    match op {
        Op::New(kind) => Shape::of(kind).is_some() || arrays.has(kind),
        Op::Element(kind) => kind == Kind::STRING || arrays.has(kind),
        Op::SetElement(kind) => arrays.has(kind),
        Op::Field(shape, index) | Op::SetField(shape, index) => match shape {
            Shape::Cell => index == 0,
            Shape::Cons => index <= field::CDR,
            Shape::View | Shape::Slice => index <= field::OFFSET,
            Shape::Composite => index <= field::FUNCTION,
            Shape::Record => true,
        },
        _ => true,
    }
}
