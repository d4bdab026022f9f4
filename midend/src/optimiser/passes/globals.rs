//! Private globals become constants where they only get one, and variables where only one run of
//! one function sees them. Stores that nothing reads go.

use pintail_runtime::builtins::types::FIRST_MADE_TYPE;
use rustc_hash::FxHashMap;

use crate::hla::{
    BlockId, Constant, Dynamic, Effects, FuncId, Function, Global, GlobalId, Id, IdVec, Inst, Op, Program,
    Value, Variable, ssa,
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
    let (usage, once) = (survey(program), graph.runs_once(program));
    for id in graph.bottom_up() {
        let function = &mut program.functions[id];
        let localises = once[id] && function.size() <= MAX_LOCALISING_SIZE;
        rewrite(function, |global| fate(&program.globals[global], usage[global], localises));
    }
}

fn survey(program: &Program) -> IdVec<GlobalId, Usage> {
    let mut usages = IdVec::filled(Usage::default(), program.globals.len());
    for (id, function) in program.functions.iter() {
        for inst in function.insts() {
            let (Op::GlobalGet(global) | Op::GlobalSet(global)) = inst.op else { continue };
            let usage: &mut Usage = &mut usages[global];
            usage.users.add(id);
            match inst.args.first() {
                Some(stored) if stored.is_constant() => usage.stored.add(*stored),
                Some(_) => usage.stored = Seen::Several,
                None => usage.is_read = true,
            }
        }
    }
    usages
}

enum Fate {
    Stays,
    Constant(Value),
    Unread,
    Variable,
}

/// `localises` says whether the function that uses it may keep it in a variable.
fn fate(global: &Global, Usage { stored, users, is_read }: Usage, localises: bool) -> Fate {
    match stored {
        _ if global.shared => Fate::Stays,
        Seen::Never => Fate::Constant(Value::UNSET),
        Seen::Only(value) if !global.starts_unset => Fate::Constant(value),
        _ if !is_read => Fate::Unread,
        _ if localises && users != Seen::Several => Fate::Variable,
        _ => Fate::Stays,
    }
}

fn rewrite(function: &mut Function, fate: impl Fn(GlobalId) -> Fate) {
    let (mut variables, mut constants) = (FxHashMap::default(), FxHashMap::default());
    for block in function.blocks.values_mut() {
        block.insts.retain_mut(|inst| {
            let (Op::GlobalGet(global) | Op::GlobalSet(global)) = inst.op else { return true };
            match fate(global) {
                Fate::Stays => true,
                Fate::Unread => false,
                Fate::Constant(value) => {
                    constants.extend(inst.results.iter().map(|result| (*result, value)));
                    false
                }
                Fate::Variable => {
                    let next = Variable::new(variables.len());
                    let variable = *variables.entry(global).or_insert(next);
                    let is_read = inst.args.is_empty();
                    inst.op = if is_read { Op::VariableGet(variable) } else { Op::VariableSet(variable) };
                    true
                }
            }
        });
    }
    if !constants.is_empty() {
        function.map_uses(|value| constants.get(&value).copied().unwrap_or(value));
    }
    if !variables.is_empty() {
        ssa::promote_variables(function);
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
    let makes_type = |inst: &&Inst| inst.op == Op::Dynamic(Dynamic::MakeType);
    let everywhere =
        program.functions.values().flat_map(|function| function.insts()).filter(makes_type).count();
    let is_closed = program.is_closed();
    let entry = &mut program.functions[FuncId::ENTRY];
    let made: Vec<Value> =
        entry.blocks[BlockId::ENTRY].insts.iter().filter(makes_type).map(|it| it.results[0]).collect();
    if made.is_empty() || made.len() != everywhere || !is_closed {
        return;
    }
    let types = (FIRST_MADE_TYPE..).map(|number| program.constants.add(Constant::Type(number)));
    let known: FxHashMap<Value, Value> = made.into_iter().zip(types).collect();
    entry.blocks[BlockId::ENTRY].insts.retain(|inst| !makes_type(&inst));
    entry.map_uses(|value| known.get(&value).copied().unwrap_or(value));
}
