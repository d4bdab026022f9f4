//! Escape analysis and scalar replacement. An object that is only read and written, and never passed on,
//! is not made: its fields become variables, and SSA construction makes values of those.
//!
//! ```text
//! p = new.cons a, b
//! cons.set[0] p, c          =>    return c
//! x = cons.get[0] p
//! return x
//! ```
//!
//! The analysis is one pass over the function. An object escapes if it has any use but as the subject of
//! an access to a known field, so being stored, compared, or passed along an edge all count. An object
//! within another can go in a later round, once the outer one has.

use rustc_hash::FxHashMap;

use crate::hla::{Constants, Function, Id, IdVec, Inst, Kinds, List, Op, Shape, Value, Variable, ssa};

/// A larger object stays, since each field would be a live value.
const MAX_FIELDS: usize = 16;

/// An object that may not need to exist.
#[derive(Clone, Copy)]
struct Candidate {
    /// The `New` or `Closure` that makes it.
    made_by: Op,
    /// The number of the variable for its first field. The others follow it.
    first: usize,
    fields: usize,
}

impl Candidate {
    /// The variable that an instruction on this object reads or writes, if that is all it does.
    fn accessed(self, inst: &Inst, constants: &Constants) -> Option<Variable> {
        let index = match (inst.op, self.made_by) {
            (Op::Field(shape, index) | Op::SetField(shape, index), Op::New(kind))
                if Shape::of(kind) == Some(shape) =>
            {
                index as usize
            }
            (Op::Capture(function, index), Op::Closure(made)) if function == made => index as usize,
            (Op::Element(kind) | Op::SetElement(kind), Op::New(made)) if kind == made => {
                constants.as_int(inst.args[1])? as usize
            }
            _ => return None,
        };
        (index < self.fields).then(|| Variable::new(self.first + index))
    }
}

type Candidates = FxHashMap<Value, Candidate>;

/// Replaces the objects that do not escape by their fields, and says whether there were any.
pub fn replace_scalars(function: &mut Function, constants: &Constants) -> bool {
    let mut variables = 0;
    let mut candidates = Candidates::default();
    for inst in function.insts() {
        let fields = inst.args.len();
        if matches!(inst.op, Op::New(_) | Op::Closure(_)) && fields <= MAX_FIELDS {
            candidates.insert(inst.results[0], Candidate { made_by: inst.op, first: variables, fields });
            variables += fields;
        }
    }
    remove_escaping(function, constants, &mut candidates);
    if candidates.is_empty() {
        return false;
    }
    let bounds = use_variables(function, constants, &candidates, variables);
    ssa::promote_bounded_variables(function, &bounds);
    true
}

/// The variable that an instruction reads or writes, if all it does is access a field of a candidate.
fn accessed_variable(inst: &Inst, constants: &Constants, candidates: &Candidates) -> Option<Variable> {
    candidates.get(inst.args.first()?)?.accessed(inst, constants)
}

/// Drops the candidates that escape.
fn remove_escaping(function: &Function, constants: &Constants, candidates: &mut Candidates) {
    for block in function.blocks.values() {
        if candidates.is_empty() {
            return;
        }
        for inst in &block.insts {
            let is_access = accessed_variable(inst, constants, candidates).is_some();
            let escaping = if is_access { &inst.args[1..] } else { &inst.args[..] };
            for value in escaping {
                candidates.remove(value);
            }
        }
        for value in block.exit.uses() {
            candidates.remove(&value);
        }
    }
}

/// Turns the making of each candidate, and the accesses to it, into assignments and reads of variables.
/// Gives the kinds that each variable is assigned.
fn use_variables(
    function: &mut Function,
    constants: &Constants,
    candidates: &Candidates,
    variables: usize,
) -> IdVec<Variable, Kinds> {
    let mut bounds = IdVec::filled(Kinds::NONE, variables);
    for id in function.blocks.ids() {
        let mut output = Vec::new();
        for inst in std::mem::take(&mut function.blocks[id].insts) {
            let mut assign = |variable: Variable, value: Value| {
                bounds[variable] |= function.kinds_of(value, constants);
                Inst {
                    op: Op::VariableSet(variable),
                    args: [value].into(),
                    results: List::EMPTY,
                    site: inst.site,
                }
            };
            if let Some(made) = inst.results.first().and_then(|result| candidates.get(result)) {
                for (index, &field) in inst.args.iter().enumerate() {
                    output.push(assign(Variable::new(made.first + index), field));
                }
                continue;
            }
            output.push(match accessed_variable(&inst, constants, candidates) {
                Some(variable) if inst.results.is_empty() => assign(variable, inst.args[inst.args.len() - 1]),
                Some(variable) => Inst { op: Op::VariableGet(variable), args: List::EMPTY, ..inst },
                None => inst,
            });
        }
        function.blocks[id].insts = output;
    }
    bounds
}
