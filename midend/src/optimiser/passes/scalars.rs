//! Escape analysis. An object that is only read and written, and never passed on, is not made:
//! its fields become variables.

use rustc_hash::FxHashMap;

use crate::hla::{Constants, Function, Id, IdVec, Inst, Kinds, List, Op, Shape, Value, Variable, ssa};

const MAX_FIELDS: usize = 16;

/// An object that may not need to exist. Its variables are consecutive.
#[derive(Clone, Copy)]
struct Candidate {
    made_by: Op,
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

/// Says whether any object was removed.
pub fn replace_scalars(function: &mut Function, constants: &Constants) -> bool {
    let made = function
        .insts()
        .filter(|it| matches!(it.op, Op::New(_) | Op::Closure(_)) && it.args.len() <= MAX_FIELDS);
    let mut variables = 0;
    let mut candidates: FxHashMap<Value, Candidate> = FxHashMap::default();
    for inst in made {
        candidates.insert(
            inst.results[0],
            Candidate { made_by: inst.op, first: variables, fields: inst.args.len() },
        );
        variables += inst.args.len();
    }
    for block in function.blocks.values() {
        if candidates.is_empty() {
            return false;
        }
        for inst in &block.insts {
            let subject =
                inst.args.first().and_then(|object| candidates.get(object)?.accessed(inst, constants));
            inst.args[usize::from(subject.is_some())..].iter().for_each(|arg| _ = candidates.remove(arg));
        }
        block.exit.uses().for_each(|value| _ = candidates.remove(&value));
    }
    if candidates.is_empty() {
        return false;
    }

    let mut bounds: IdVec<Variable, Kinds> = IdVec::filled(Kinds::NONE, variables);
    for id in function.blocks.ids() {
        let mut output = Vec::new();
        for inst in std::mem::take(&mut function.blocks[id].insts) {
            let mut set = |variable: Variable, value: Value| {
                bounds[variable] |= function.kinds_of(value, constants);
                Inst {
                    op: Op::VariableSet(variable),
                    args: [value].into(),
                    results: List::EMPTY,
                    site: inst.site,
                }
            };
            let accessed =
                inst.args.first().and_then(|object| candidates.get(object)?.accessed(&inst, constants));
            match (inst.results.first().and_then(|result| candidates.get(result)), accessed) {
                (Some(made), _) => output.extend(
                    inst.args.iter().zip(made.first..).map(|(it, index)| set(Variable::new(index), *it)),
                ),
                (_, Some(variable)) if inst.results.is_empty() => {
                    output.push(set(variable, inst.args[inst.args.len() - 1]))
                }
                (_, Some(variable)) => {
                    output.push(Inst { op: Op::VariableGet(variable), args: List::EMPTY, ..inst })
                }
                _ => output.push(inst),
            }
        }
        function.blocks[id].insts = output;
    }
    ssa::promote_bounded_variables(function, &bounds);
    true
}
