//! The verifier. Debug builds run it on what each front end makes and after each pass of the optimiser.
//!
//! In every [`Phase`]:
//!
//! 1. [`Rule::Bodies`]: the entry function, and each that is called directly, has a body.
//! 2. [`Rule::Signatures`]: a function that is a value has a signature, which its parameters and results fit.
//! 3. [`Rule::SingleAssignment`]: each value is defined once.
//! 4. [`Rule::Dominance`]: its definition dominates all its uses.
//! 5. [`Rule::Counts`]: instructions, edges and returns have the right number of operands and results.
//! 6. [`Rule::ControlFlow`]: each edge leads to a block other than the entry, and each loop has one way in.
//! 7. [`Rule::TailCalls`]: a tail call is followed only by the return of its results.
//! 8. [`Rule::Operations`]: each operation belongs to the phase, and suits any field or kind that it names.
//! 9. [`Rule::ResultKinds`]: the kinds of a result are among those that its operation can give.
//! 10. [`Rule::OperandKinds`]: no operand is certain to be of a kind that its operation does not take.
//! 11. [`Rule::Representations`]: there are none before they are chosen. Afterwards each value has one that
//!     covers its kinds, and is defined and used in that one.
//!
//! Once representations are chosen:
//!
//! 12. [`Rule::Polls`]: a poll follows each built-in that may allocate.
//! 13. [`Rule::BlockOrder`]: all blocks are reachable, and are numbered in reverse postorder.
//!
//! Rule 10 does not prove operands right. A front end may know more than kinds can say, and code that a
//! check keeps from running may be nonsense. The interpreter tests each operand as it runs.

mod kinds;
mod representations;
mod structure;
#[cfg(test)]
mod tests;

use alloc::format;
use alloc::string::{String, ToString};
use core::fmt;

use super::cfg::Cfg;
use super::{BlockId, FuncId, Function, Inst, Op, Program};

/// How far a program has come on its way from a front end to a back end.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Phase {
    /// From [`Builder::finish`](super::Builder::finish) until the `represent` pass. Variables are gone,
    /// and every value is a tagged word. This is what the interpreter runs.
    Tagged,
    /// From the `represent` pass on. This is what a back end is given, at every level of optimisation:
    ///
    /// - `Assume` is gone too. Every other operation may be left, `Dynamic` ones and the data stack's
    ///   included. A `Dynamic` operation is by now just a call of its built-in.
    /// - Each local has one [`Repr`](super::Repr), and only [`Op::Convert`] changes one, to or from
    ///   `Tagged`. [`Op::operand_repr`] and [`Op::result_repr`] say what the other operations take and
    ///   give. A condition is a `Bool`. Edges, direct calls and returns pass values as the receiver holds
    ///   them, and a function with a signature takes and gives only tagged words.
    /// - A constant has no representation: the back end makes it in the one that its user takes. If it
    ///   has no such form, the code never runs, and any bits will do.
    /// - The collector can only run in a call, in a built-in that has `Effects::CALLS`, and where
    ///   [`Function::allocates`] says. Any other built-in only asks for a collection, which the
    ///   [`Op::Poll`] after it carries out.
    /// - Every block is reachable, and comes after its predecessors except along back edges. Both edges
    ///   of a branch may lead to one block, with different arguments.
    Represented,
}

impl Phase {
    /// Whether a program in this phase may contain the operation.
    pub fn allows(self, op: Op) -> bool {
        match op {
            Op::VariableGet(_) | Op::VariableSet(_) => false,
            Op::Assume(_) => self == Phase::Tagged,
            Op::Convert | Op::Poll => self == Phase::Represented,
            _ => true,
        }
    }
}

/// The rules, as the top of this module lists them.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Rule {
    Bodies,
    Signatures,
    SingleAssignment,
    Dominance,
    Counts,
    ControlFlow,
    TailCalls,
    Operations,
    ResultKinds,
    OperandKinds,
    Representations,
    Polls,
    BlockOrder,
}

/// A broken rule. Its text says what is wrong and where, and then lists the function.
#[derive(Debug)]
pub struct Malformed {
    pub rule: Rule,
    description: String,
}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rule {:?}: {}", self.rule, self.description)
    }
}

/// Checks that `program` is well formed for `phase`, and gives the first fault if it is not.
pub fn verify(program: &Program, phase: Phase) -> Result<(), Malformed> {
    let has_entry = program.functions[FuncId::ENTRY].has_body();
    require(has_entry, Rule::Bodies, "the entry function was never built")?;
    // Structure goes first and for all functions, since the other checks index by what it has checked.
    each_function(program, |function| structure::check(program, function, phase))?;
    each_function(program, |function| {
        let cfg = Cfg::new(function);
        kinds::check(program, function, &cfg)?;
        match phase {
            Phase::Tagged => representations::check_none_chosen(function),
            Phase::Represented => representations::check(program, function, &cfg),
        }
    })
}

type Verdict = Result<(), Malformed>;

fn require(holds: bool, rule: Rule, fault: impl fmt::Display) -> Verdict {
    if holds { Ok(()) } else { Err(Malformed { rule, description: fault.to_string() }) }
}

/// Checks each function that has a body, and adds its listing to a fault.
fn each_function(program: &Program, check: impl Fn(&Function) -> Verdict) -> Verdict {
    for (id, function) in program.functions.iter().filter(|(_, function)| function.has_body()) {
        check(function).map_err(|Malformed { rule, description }| Malformed {
            rule,
            description: format!("{description}\n{}", program.show_function(id)),
        })?;
    }
    Ok(())
}

/// Checks each instruction of a block, and adds its place to a fault.
fn each_inst(function: &Function, block: BlockId, mut check: impl FnMut(usize, &Inst) -> Verdict) -> Verdict {
    for (index, inst) in function.blocks[block].insts.iter().enumerate() {
        check(index, inst)
            .map_err(|fault| fault.at(format_args!("{block:?}, instruction {index}, {:?}", inst.op)))?;
    }
    Ok(())
}

impl Malformed {
    fn at(self, place: fmt::Arguments<'_>) -> Malformed {
        Malformed { rule: self.rule, description: format!("{place}: {}", self.description) }
    }

    fn at_exit_of(self, block: BlockId) -> Malformed {
        self.at(format_args!("the exit of {block:?}"))
    }
}
