//! Dominator-based value numbering, which also removes redundant loads and forwards stores to loads.
//!
//! A hash table maps an operation and its operands to the value that it gave. A later instruction with
//! the same key reuses that value, if its block dominates.
//!
//! For a load, the key includes a *version* of the region of memory that it reads. A region gets a new
//! version whenever it may be written, so older loads no longer match. A store, and the making of an
//! object, enter the loads that would give their operands back.
//!
//! ```text
//! a = cons.get[0] p          cars are at version 0
//! cons.set[0] q, x           cars are at version 1
//! b = cons.get[0] q          b is x
//! c = cons.get[0] p          stays, since p may be q
//! ```
//!
//! A block starts with the versions of its immediate dominator. At a join, regions that may be written on
//! some path from there get new ones.

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::hla::cfg::{Cfg, Step};
use crate::hla::{BlockId, Constants, Dynamic, Effects, Function, IdVec, Inst, Op, Shape, Value};
use crate::optimiser::analysis::memory::{REGION_COUNT, Regions, Summaries, matching_read, read_region};

/// The fields of larger objects are not worth remembering.
const MAX_FIELDS: usize = 32;

/// Nor are the few built-ins that take more operands than this.
const MAX_OPERANDS: usize = 3;

/// An operation, its operands padded with nil, and the version of the memory that it reads.
type Key = (Op, [Value; MAX_OPERANDS], u32);

/// The version of each region of memory.
type Versions = [u32; REGION_COUNT];

/// The values that are available at the point that a walk of the dominator tree has reached.
pub struct Numbering<'a> {
    cfg: &'a Cfg,
    summaries: &'a Summaries,
    /// For each block, what may be written on the way from its immediate dominator.
    written_before: IdVec<BlockId, Regions>,
    /// The latest result of each, and that one's block.
    known: FxHashMap<Key, (Value, BlockId)>,
    /// The current block and its dominators, each with its versions.
    path: Vec<(BlockId, Versions)>,
    /// The last version that was handed out. None is used twice.
    last_version: u32,
}

impl<'a> Numbering<'a> {
    pub fn new(function: &Function, cfg: &'a Cfg, summaries: &'a Summaries) -> Numbering<'a> {
        Numbering {
            cfg,
            summaries,
            written_before: writes_before_joins(function, cfg, summaries),
            known: FxHashMap::with_capacity_and_hasher(function.kinds.len(), FxBuildHasher),
            path: Vec::new(),
            last_version: 0,
        }
    }

    /// Starts a block, which must be a child of the current one in the dominator tree.
    pub fn enter(&mut self, block: BlockId) {
        self.path.push((block, self.path.last().map_or([0; REGION_COUNT], |(_, versions)| *versions)));
        self.overwrite(self.written_before[block]);
    }

    /// Goes back to the current block's immediate dominator.
    pub fn leave(&mut self) {
        self.path.pop();
    }

    /// Gives each of these regions a new version.
    fn overwrite(&mut self, regions: Regions) {
        if let Some((_, versions)) = self.path.last_mut().filter(|_| regions != 0) {
            self.last_version += 1;
            for region in (0..REGION_COUNT).filter(|region| regions >> region & 1 != 0) {
                versions[region] = self.last_version;
            }
        }
    }

    /// The current block, and the versions at this point.
    fn here(&self) -> &(BlockId, Versions) {
        self.path.last().expect("a block has been entered")
    }

    fn key(&self, op: Op, args: &[Value]) -> Option<Key> {
        let operands = std::array::from_fn(|index| args.get(index).copied().unwrap_or(Value::NIL));
        let version = read_region(op).map_or(0, |region| self.here().1[region as usize]);
        (args.len() <= MAX_OPERANDS).then_some((op, operands, version))
    }

    /// The result of the same operation, if one that still holds dominates this point.
    pub fn find(&self, op: Op, args: &[Value]) -> Option<Value> {
        if !is_repeatable(op) {
            return None;
        }
        let (value, block) = self.known.get(&self.key(op, args)?)?;
        self.cfg.dominates(*block, self.here().0).then_some(*value)
    }

    /// Records that the operation would give `value` here.
    fn make_available(&mut self, op: Op, args: &[Value], value: Value) {
        if let Some(key) = self.key(op, args) {
            self.known.insert(key, (value, self.here().0));
        }
    }

    /// Takes in an instruction that has been kept: what it writes, and what it makes available.
    pub fn record(&mut self, inst: &Inst, constants: &mut Constants) {
        self.overwrite(self.summaries.written_by(inst.op));
        if let (Some(read), Some((stored, place))) = (matching_read(inst.op), inst.args.split_last()) {
            return self.make_available(read, place, *stored);
        }
        let &[result] = &*inst.results else { return };
        let fields = (0..).zip(inst.args.iter().copied()).take(MAX_FIELDS);
        match inst.op {
            Op::Closure(id) => {
                for (index, value) in fields {
                    self.make_available(Op::Capture(id, index), &[result], value);
                }
            }
            Op::New(kind) => match Shape::of(kind) {
                Some(shape) => {
                    for (index, value) in fields {
                        self.make_available(Op::Field(shape, index), &[result], value);
                    }
                }
                None => {
                    self.make_available(Op::Length, &[result], constants.int(inst.args.len() as i64));
                    for (index, value) in fields {
                        self.make_available(Op::Element(kind), &[result, constants.int(index.into())], value);
                    }
                }
            },
            op if op.makes_vector() => self.make_available(Op::Length, &[result], inst.args[0]),
            op if is_repeatable(op) => self.make_available(op, &inst.args, result),
            _ => {}
        }
    }
}

/// For each join, the regions that may be written between the end of its immediate dominator and its start.
///
/// Climbing the dominator tree from each predecessor meets the blocks that are surely on the way, and the
/// joins among those account for the rest. In a loop a join depends on itself, so this iterates to a
/// fixpoint. The sets only grow.
fn writes_before_joins(function: &Function, cfg: &Cfg, summaries: &Summaries) -> IdVec<BlockId, Regions> {
    let written_in: IdVec<BlockId, Regions> =
        function.blocks.values().map(|block| summaries.written_by_all(&block.insts)).collect();
    let mut written_before = IdVec::filled(0, function.blocks.len());
    // In this order a join follows all those on the way to it, so nesting takes no extra rounds.
    let joins = cfg.walk.iter().filter_map(|step| match *step {
        Step::Leave(block) if cfg.predecessors(block).len() > 1 => Some(block),
        _ => None,
    });
    let mut changed = written_in.values().any(|regions| *regions != 0);
    while changed {
        changed = false;
        let mut counted_for = IdVec::filled(None, function.blocks.len());
        for join in joins.clone() {
            let mut regions = 0;
            for &from in cfg.predecessors(join) {
                let mut block = from;
                while block != cfg.parent(join) && counted_for[block] != Some(join) {
                    counted_for[block] = Some(join);
                    regions |= written_in[block] | written_before[block];
                    block = cfg.parent(block);
                }
            }
            changed |= written_before[join] != regions;
            written_before[join] = regions;
        }
    }
    written_before
}

/// Whether running the operation again, with nothing written in between, gives the same result.
fn is_repeatable(op: Op) -> bool {
    use Dynamic::*;
    match op {
        Op::Dynamic(dynamic) => !matches!(
            dynamic,
            SetCar
                | SetCdr
                | SetElement
                | MakeVector
                | MakeType
                | MakeInstance
                | SetCompositeValue
                | SetCompositeFunction
        ),
        Op::Builtin(builtin) => builtin.effects.within(Effects::FAILS.or(Effects::READS)),
        Op::New(_)
        | Op::Closure(_)
        | Op::StackPeek(_)
        | Op::StackHas(_)
        | Op::StackDepth
        | Op::VariableGet(_) => false,
        _ => !op.has_effect(),
    }
}
