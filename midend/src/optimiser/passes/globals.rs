//! Private globals become constants where they only get one, and variables where only one run of
//! one function sees them. Stores that nothing reads go.

use pintail_runtime::builtins::types::FIRST_MADE_TYPE;

use crate::hla::{
    BlockId, Constant, Dynamic, Effects, FuncId, GlobalId, Id, IdVec, Op, Program, Value, Variable, ssa,
};
use crate::optimiser::analysis::call_graph::CallGraph;

/// In a larger function, more live values would cost more compile time than they are worth.
const MAX_LOCALISING_SIZE: usize = 3000;

#[derive(Clone, Copy, PartialEq, Default)]
enum Seen<T> {
    #[default]
    Never,
    Only(T),
    Several,
}

impl<T: PartialEq + Copy> Seen<T> {
    fn add(&mut self, item: T) {
        *self =
            if *self == Seen::Never || *self == Seen::Only(item) { Seen::Only(item) } else { Seen::Several };
    }
}

#[derive(Clone, Copy, Default)]
struct Usage {
    stored: Seen<Value>,
    users: Seen<FuncId>,
    is_read: bool,
}

pub fn fold_globals(program: &mut Program, graph: &CallGraph) {
    number_types(program);
    note_early_stores(program);
    let mut usage: IdVec<GlobalId, Usage> = IdVec::filled(Usage::default(), program.globals.len());
    for (id, function) in program.functions.iter() {
        for inst in function.insts() {
            let (Op::GlobalGet(global) | Op::GlobalSet(global)) = inst.op else { continue };
            usage[global].users.add(id);
            usage[global].is_read |= inst.args.is_empty();
            match inst.args.first() {
                Some(stored) if stored.is_constant() => usage[global].stored.add(*stored),
                Some(_) => usage[global].stored = Seen::Several,
                None => {}
            }
        }
    }
    let once = graph.runs_once(program);
    for id in graph.bottom_up() {
        let function = &mut program.functions[id];
        let localises = once[id] && function.size() <= MAX_LOCALISING_SIZE;
        let (mut variables, mut constants) = (Vec::new(), rustc_hash::FxHashMap::default());
        for block in function.blocks.values_mut() {
            block.insts.retain_mut(|inst| {
                let (Op::GlobalGet(id) | Op::GlobalSet(id)) = inst.op else { return true };
                let (global, Usage { stored, users, is_read }) = (&program.globals[id], usage[id]);
                let constant = match stored {
                    _ if global.shared => return true,
                    Seen::Never => Some(Value::UNSET),
                    Seen::Only(value) if !global.starts_unset => Some(value),
                    _ => None,
                };
                if constant.is_some() || !is_read {
                    constants.extend(inst.results.first().copied().zip(constant));
                    return false;
                }
                if localises && users != Seen::Several {
                    let index = variables.iter().position(|known| *known == id).unwrap_or(variables.len());
                    variables.extend((index == variables.len()).then_some(id));
                    let variable = Variable::new(index);
                    inst.op = if inst.args.is_empty() {
                        Op::VariableGet(variable)
                    } else {
                        Op::VariableSet(variable)
                    };
                }
                true
            });
        }
        if !constants.is_empty() {
            function.map_uses(|value| constants.get(&value).copied().unwrap_or(value));
        }
        if !variables.is_empty() {
            ssa::promote_variables(function);
        }
    }
}

/// A global that the program sets before it reads it or calls anything is never seen unset.
fn note_early_stores(program: &mut Program) {
    let mut was_read = IdVec::filled(false, program.globals.len());
    for inst in &program.functions[FuncId::ENTRY].blocks[BlockId::ENTRY].insts {
        match inst.op {
            Op::GlobalGet(global) => was_read[global] = true,
            Op::GlobalSet(global) if !was_read[global] => program.globals[global].starts_unset = false,
            Op::Call { .. } => return,
            Op::Builtin(builtin) if builtin.effects.has(Effects::CALLS) => return,
            _ => {}
        }
    }
}

/// If a closed program makes all its types in its first block, their numbers are known.
fn number_types(program: &mut Program) {
    let makes_type = |inst: &&crate::hla::Inst| inst.op == Op::Dynamic(Dynamic::MakeType);
    let everywhere =
        program.functions.values().flat_map(|function| function.insts()).filter(makes_type).count();
    let entry = &mut program.functions[FuncId::ENTRY];
    let made: Vec<Value> =
        entry.blocks[BlockId::ENTRY].insts.iter().filter(makes_type).map(|it| it.results[0]).collect();
    if made.is_empty()
        || made.len() != everywhere
        || program.open
        || program.globals.values().any(|it| it.shared)
    {
        return;
    }
    let types = (FIRST_MADE_TYPE..).map(|number| program.constants.add(Constant::Type(number)));
    let known: rustc_hash::FxHashMap<Value, Value> = made.into_iter().zip(types).collect();
    entry.blocks[BlockId::ENTRY].insts.retain(|inst| !makes_type(&inst));
    entry.map_uses(|value| known.get(&value).copied().unwrap_or(value));
}
