//! The rules about kinds.
//!
//! An operand of the wrong kind is only a fault if the instruction can run. `int.add "a", 1` is fine behind a
//! guard that always fails, and inlining makes such code all the time. So each block is cut into *stretches*
//! at the instructions that may stop the run, and an operand is held against its instruction only if both are
//! in one stretch. Constants count as part of the function's first stretch.

use super::{Rule, Verdict, each_inst, require};
use crate::hla::cfg::Cfg;
use crate::hla::{Exit, Function, IdVec, Kinds, Local, Op, Program, Value};

pub fn check(program: &Program, function: &Function, cfg: &Cfg) -> Verdict {
    let results = IdVec::filled(None, function.kinds.len());
    let mut checker = Checker { program, stretch: FIRST_STRETCH, results };
    for &id in &cfg.order {
        each_inst(function, id, |_, inst| {
            for (index, &arg) in inst.args.iter().enumerate() {
                checker.operand(arg, inst.op.operand_kinds(index))?;
            }
            if may_stop(inst.op) {
                checker.stretch += 1;
            }
            let possible = inst.op.result_kinds().unwrap_or_default();
            for result in inst.results.iter().map(|result| result.defined()) {
                let claimed = function.kinds[result];
                let fault =
                    format_args!("its result is said to be {claimed:?}, and can only be {possible:?}");
                require(claimed.within(possible), Rule::ResultKinds, fault)?;
                checker.results[result] = Some((checker.stretch, possible));
            }
            Ok(())
        })?;
        if let Exit::Branch(condition, _) = function.blocks[id].exit {
            checker.operand(condition, Kinds::BOOL).map_err(|fault| fault.at_exit_of(id))?;
        }
        checker.stretch += 1;
    }
    Ok(())
}

/// Stretches are numbered in the order that they are met.
const FIRST_STRETCH: u32 = 0;

/// Whether what follows the operation might never run.
fn may_stop(op: Op) -> bool {
    matches!(op, Op::Guard(_) | Op::Assume(_) | Op::Call { .. } | Op::Dynamic(_) | Op::Builtin(_))
}

struct Checker<'a> {
    program: &'a Program,
    stretch: u32,
    /// For each result so far: its stretch, and the kinds that its operation can give.
    results: IdVec<Local, Option<(u32, Kinds)>>,
}

impl Checker<'_> {
    fn operand(&self, value: Value, wanted: Kinds) -> Verdict {
        let known = match value.local() {
            Some(local) => self.results[local],
            None => Some((FIRST_STRETCH, self.program.constants[value].kind().into())),
        };
        let Some((stretch, kinds)) = known else { return Ok(()) };
        // A built-in that gives no kind at all never returns.
        let may_be_right = stretch != self.stretch || kinds.is_empty() || kinds.overlaps(wanted);
        require(may_be_right, Rule::OperandKinds, format_args!("it takes {wanted:?}, and is given {kinds:?}"))
    }
}
