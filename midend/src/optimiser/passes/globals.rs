//! Optimisation of the globals that are private to a program. One survey of all reads and writes decides
//! each one's [`Fate`], and one sweep applies it.
//!
//! - A global that is only ever given one constant, and cannot be read before that, becomes the constant.
//!   This is what makes calls of top-level functions direct.
//! - One that nothing reads loses its stores.
//! - One that only a single function uses, if that function runs at most once, becomes a variable of it
//!   and then SSA values. This is what lets a script's top-level loops run in registers.
//!
//! ```text
//! global.set[limit] 10
//! ...                           =>    c = dynamic.less i, 10
//! n = global.get[limit]
//! c = dynamic.less i, n
//! ```

use pintail_runtime::builtins::types::FIRST_MADE_TYPE;
use rustc_hash::FxHashMap;

use crate::hla::{
    BlockId, Constant, Dynamic, FuncId, Function, Global, GlobalId, Id, IdVec, Inst, Op, Program, Value,
    Variable, ssa,
};
use crate::optimiser::analysis::call_graph::CallGraph;

/// The largest function whose globals become variables. In a larger one, more live values would cost more
/// compile time than they are worth.
const MAX_LOCALISING_SIZE: usize = 3000;

/// How many different items have been seen: none, one, or more.
#[derive(Clone, Copy, PartialEq, Default)]
enum Seen<T> {
    #[default]
    Never,
    Only(T),
    Several,
}

impl<T: PartialEq + Copy> Seen<T> {
    fn add(&mut self, item: T) {
        *self = match *self {
            Seen::Never => Seen::Only(item),
            Seen::Only(known) if known == item => Seen::Only(item),
            _ => Seen::Several,
        };
    }
}

/// How a whole program uses one global.
#[derive(Clone, Copy, Default)]
struct Usage {
    /// The constants that it is given. Any other value counts as several.
    stored: Seen<Value>,
    /// The functions that read or write it.
    users: Seen<FuncId>,
    is_read: bool,
}

pub fn fold_globals(program: &mut Program, graph: &CallGraph) {
    number_types(program);
    note_early_stores(program);
    let usage = survey(program);
    let once = graph.runs_once(program);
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

/// What becomes of a global.
enum Fate {
    Stays,
    /// Its reads become this constant, and its stores go.
    Constant(Value),
    /// Its stores go.
    Unread,
    /// It becomes a variable of the one function that uses it.
    Variable,
}

/// Decides what becomes of a global. `localises` says whether the function being rewritten may keep
/// globals in variables.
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

/// Applies each global's fate to its reads and writes in one function.
fn rewrite(function: &mut Function, fate: impl Fn(GlobalId) -> Fate) {
    let mut variables = FxHashMap::default();
    let mut constants = FxHashMap::default();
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

/// Clears `starts_unset` for each global that the program sets before it reads it, calls anything or
/// branches. Such a global is never seen unset.
fn note_early_stores(program: &mut Program) {
    let mut was_read = IdVec::filled(false, program.globals.len());
    for inst in &program.functions[FuncId::ENTRY].blocks[BlockId::ENTRY].insts {
        match inst.op {
            Op::GlobalGet(global) => was_read[global] = true,
            Op::GlobalSet(global) if !was_read[global] => program.globals[global].starts_unset = false,
            Op::Call { .. } => return,
            op if op.runs_scripts() => return,
            _ => {}
        }
    }
}

/// Replaces each `make-type` by the type that it will give, so that a global which holds one can become a
/// constant. Types are numbered in the order that they are made, which is known if a closed program makes
/// all of them in its first block.
fn number_types(program: &mut Program) {
    let makes_type = |inst: &&Inst| inst.op == Op::Dynamic(Dynamic::MakeType);
    let everywhere =
        program.functions.values().flat_map(|function| function.insts()).filter(makes_type).count();
    let is_closed = program.is_closed();
    let entry = &mut program.functions[FuncId::ENTRY];
    let made: Vec<Value> =
        entry.blocks[BlockId::ENTRY].insts.iter().filter(makes_type).map(|inst| inst.results[0]).collect();
    if made.is_empty() || made.len() != everywhere || !is_closed {
        return;
    }
    let types = (FIRST_MADE_TYPE..).map(|number| program.constants.add(Constant::Type(number)));
    let known: FxHashMap<Value, Value> = made.into_iter().zip(types).collect();
    entry.blocks[BlockId::ENTRY].insts.retain(|inst| !makes_type(&inst));
    entry.map_uses(|value| known.get(&value).copied().unwrap_or(value));
}
