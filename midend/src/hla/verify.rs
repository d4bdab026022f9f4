//! Checks that a program is well formed:
//!
//! - each value is defined once, before all its uses, and no variable is left;
//! - operations, edges, calls and returns have the right number of operands and results;
//! - nothing jumps to an entry block;
//! - a tail call is followed only by the return of its results;
//! - a function that is called has a body, and one that is a value has a signature.

use alloc::format;
use alloc::string::String;

use super::cfg::{Cfg, Step};
use super::{Block, BlockId, Callee, Exit, FuncId, Function, IdVec, Inst, Local, Op, Program, Value};

/// The error names the fault and shows the function.
pub fn verify(program: &Program) -> Result<(), String> {
    for (id, function) in
        program.functions.iter().filter(|(id, function)| function.has_body() || *id == FuncId::ENTRY)
    {
        verify_function(program, function)
            .map_err(|fault| format!("{fault}\n{}", program.show_function(id)))?;
    }
    Ok(())
}

fn require(holds: bool, fault: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault.into()) }
}

fn verify_function(program: &Program, function: &Function) -> Result<(), String> {
    require(function.has_body(), "the entry function was never built")?;
    if let Some(signature) = function.signature {
        let fits = signature.param_count() == function.params().len() && function.results.len() == 1;
        require(fits, "the parameters or results do not fit the signature")?;
    }
    let mut defined: IdVec<Local, bool> = IdVec::filled(false, function.kinds.len());
    for local in function.blocks.values().flat_map(Block::definitions) {
        require(!core::mem::replace(&mut defined[local], true), "a value is defined twice")?;
    }
    let mut scope = Scope { program, visible: IdVec::filled(false, function.kinds.len()) };
    for step in &Cfg::new(function).walk {
        match *step {
            Step::Enter(id) => {
                scope.block(function, &function.blocks[id]).map_err(|fault| format!("{id:?}: {fault}"))?
            }
            Step::Leave(id) => {
                function.blocks[id].definitions().for_each(|local| scope.visible[local] = false)
            }
        }
    }
    Ok(())
}

struct Scope<'a> {
    program: &'a Program,
    visible: IdVec<Local, bool>,
}

impl Scope<'_> {
    fn define(&mut self, values: &[Value]) {
        values.iter().for_each(|value| self.visible[value.defined()] = true);
    }

    fn check_use(&self, value: Value) -> Result<(), String> {
        if let Some(id) = self.program.constants.as_function(value) {
            require(
                self.program.functions[id].signature.is_some(),
                "a function without a signature is a value",
            )?;
        }
        require(
            value.local().is_none_or(|local| self.visible[local]),
            "a value is used where it is not defined",
        )
    }

    fn block(&mut self, function: &Function, block: &Block) -> Result<(), String> {
        self.define(&block.params);
        for (index, inst) in block.insts.iter().enumerate() {
            self.inst(inst).map_err(|fault| format!("instruction {index}, {:?}: {fault}", inst.op))?;
            if let Op::Call { tail: true, .. } = inst.op {
                let returned = matches!(&block.exit, Exit::Return(values) if *values == inst.results);
                require(returned && index + 1 == block.insts.len(), "a tail call is not in tail position")?;
            }
        }
        block.exit.uses().try_for_each(|value| self.check_use(value))?;
        for edge in block.exit.edges() {
            require(edge.target != BlockId::ENTRY, "a jump to the entry block")?;
            require(
                edge.args.len() == function.blocks[edge.target].params.len(),
                "wrong number of block arguments",
            )?;
        }
        let wrong_results =
            matches!(&block.exit, Exit::Return(values) if values.len() != function.results.len());
        require(!wrong_results, "wrong number of results")
    }

    fn inst(&mut self, inst: &Inst) -> Result<(), String> {
        inst.args.iter().try_for_each(|value| self.check_use(*value))?;
        let (mut operands, mut results) =
            (inst.op.operand_count(), usize::from(inst.op.result_kinds().is_some()));
        match inst.op {
            Op::Call { callee: Callee::Direct(id), .. } => {
                let callee = &self.program.functions[id];
                require(callee.has_body(), "the callee has no body")?;
                (operands, results) = (Some(callee.params().len()), callee.results.len());
            }
            Op::Call { callee, .. } => {
                require(inst.args.len() > usize::from(callee == Callee::Apply), "too few operands")?;
            }
            Op::Closure(id) => require(self.program.functions[id].signature.is_some(), "no signature")?,
            Op::VariableGet(_) | Op::VariableSet(_) => return Err("a variable was not promoted".into()),
            _ => {}
        }
        require(operands.is_none_or(|count| count == inst.args.len()), "wrong number of operands")?;
        require(results == inst.results.len(), "wrong number of results")?;
        self.define(&inst.results);
        Ok(())
    }
}
