//! Value numbering over the dominator tree. Each region of memory has a version that changes when
//! it may be written, and a load is only reused under the version that it was made in.

use rustc_hash::FxHashMap;

use crate::hla::cfg::{Cfg, Step};
use crate::hla::{BlockId, Constants, Dynamic, Effects, Function, IdVec, Inst, List, Op, Shape, Value};
use crate::optimiser::analysis::memory::{REGION_COUNT, Regions, Summaries, matching_read, read_region};

/// The fields of larger objects are not worth remembering.
const MAX_FIELDS: usize = 32;

pub struct Numbering<'a> {
    cfg: &'a Cfg,
    summaries: &'a Summaries,
    /// For each block, what may be written on the way from its immediate dominator.
    written_before: IdVec<BlockId, Regions>,
    known: FxHashMap<(Op, List, u32), (Value, BlockId)>,
    /// The current block and its dominators, each with its versions.
    path: Vec<(BlockId, [u32; REGION_COUNT])>,
    last_version: u32,
}

impl<'a> Numbering<'a> {
    pub fn new(function: &Function, cfg: &'a Cfg, summaries: &'a Summaries) -> Numbering<'a> {
        let written_in: IdVec<BlockId, Regions> =
            function.blocks.values().map(|block| summaries.written_by_all(&block.insts)).collect();
        let mut written_before = IdVec::filled(0, function.blocks.len());
        let mut changed = written_in.values().any(|regions| *regions != 0);
        // In this order a join follows all those on the way to it, so nesting takes no extra rounds.
        let joins = cfg.walk.iter().filter_map(|step| match *step {
            Step::Leave(block) if cfg.predecessors(block).len() > 1 => Some(block),
            _ => None,
        });
        while std::mem::take(&mut changed) {
            let mut counted_for = IdVec::filled(None, function.blocks.len());
            for join in joins.clone() {
                let mut regions = 0;
                for &from in cfg.predecessors(join) {
                    let mut block = from;
                    while block != cfg.parent(join) && counted_for[block].replace(join) != Some(join) {
                        regions |= written_in[block] | written_before[block];
                        block = cfg.parent(block);
                    }
                }
                changed |= std::mem::replace(&mut written_before[join], regions) != regions;
            }
        }
        Numbering {
            cfg,
            summaries,
            written_before,
            known: FxHashMap::default(),
            path: Vec::new(),
            last_version: 0,
        }
    }

    pub fn enter(&mut self, block: BlockId) {
        self.path.push((block, self.path.last().map_or([0; REGION_COUNT], |(_, versions)| *versions)));
        self.overwrite(self.written_before[block]);
    }

    pub fn leave(&mut self) {
        self.path.pop();
    }

    fn overwrite(&mut self, regions: Regions) {
        if let Some((_, versions)) = self.path.last_mut().filter(|_| regions != 0) {
            self.last_version += 1;
            (0..REGION_COUNT)
                .filter(|region| regions >> region & 1 != 0)
                .for_each(|it| versions[it] = self.last_version);
        }
    }

    fn here(&self) -> &(BlockId, [u32; REGION_COUNT]) {
        self.path.last().expect("a block has been entered")
    }

    fn key(&self, op: Op, args: &[Value]) -> (Op, List, u32) {
        (op, args.into(), read_region(op).map_or(0, |region| self.here().1[region as usize]))
    }

    /// The result of the same operation, if one that still holds dominates this point.
    pub fn find(&self, op: Op, args: &[Value]) -> Option<Value> {
        let (value, block) = is_repeatable(op).then(|| self.known.get(&self.key(op, args)))??;
        self.cfg.dominates(*block, self.here().0).then_some(*value)
    }

    fn note(&mut self, op: Op, args: &[Value], value: Value) {
        self.known.insert(self.key(op, args), (value, self.here().0));
    }

    pub fn record(&mut self, inst: &Inst, constants: &mut Constants) {
        self.overwrite(self.summaries.written_by(inst.op));
        if let (Some(read), Some((stored, place))) = (matching_read(inst.op), inst.args.split_last()) {
            return self.note(read, place, *stored);
        }
        let &[result] = &*inst.results else { return };
        let fields = (0..).zip(inst.args.iter().copied()).take(MAX_FIELDS);
        match inst.op {
            Op::Closure(id) => {
                fields.for_each(|(index, value)| self.note(Op::Capture(id, index), &[result], value))
            }
            Op::New(kind) => match Shape::of(kind) {
                Some(shape) => {
                    fields.for_each(|(index, value)| self.note(Op::Field(shape, index), &[result], value))
                }
                None => {
                    self.note(Op::Length, &[result], constants.int(inst.args.len() as i64));
                    fields.for_each(|(index, value)| {
                        self.note(Op::Element(kind), &[result, constants.int(index.into())], value)
                    });
                }
            },
            op if op.makes_vector() => self.note(Op::Length, &[result], inst.args[0]),
            op if is_repeatable(op) => self.note(op, &inst.args, result),
            _ => {}
        }
    }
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
