//! Functions, blocks and instructions.

use alloc::rc::Rc;
use alloc::vec::Vec;

use super::{Constants, Id, IdVec, Kinds, List, Op, Repr, SiteId, Surplus, ids};

ids! {
    /// A basic block of a function.
    BlockId = "b";
    /// A value that a parameter or an instruction defines.
    Local = "v";
    /// A mutable variable, which [`ssa::promote_variables`](super::ssa::promote_variables) removes.
    Variable = "var";
}

impl BlockId {
    /// Where a function starts. Its parameters are the function's, and nothing jumps to it.
    pub const ENTRY: BlockId = BlockId(0);
}

/// An operand: a [`Local`] or a constant. The top bit says which, and the others are its index.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug)]
pub struct Value(u32);

impl Value {
    /// The bit that marks a constant.
    const CONSTANT: u32 = 1 << 31;
    // Every pool of constants starts with these four.
    pub const NIL: Value = Value::constant(0);
    pub const FALSE: Value = Value::constant(1);
    pub const TRUE: Value = Value::constant(2);
    pub const UNSET: Value = Value::constant(3);

    pub(super) const fn constant(index: usize) -> Value {
        Value(Value::CONSTANT | index as u32)
    }

    pub const fn bool(truth: bool) -> Value {
        if truth { Value::TRUE } else { Value::FALSE }
    }

    /// The boolean that this is, if it is one of the two constants.
    pub fn as_bool(self) -> Option<bool> {
        (self == Value::TRUE || self == Value::FALSE).then_some(self == Value::TRUE)
    }

    pub fn is_constant(self) -> bool {
        self.0 & Value::CONSTANT != 0
    }

    /// The value's place in [`Constants`], if it is a constant.
    pub fn constant_index(self) -> Option<usize> {
        self.is_constant().then_some((self.0 & !Value::CONSTANT) as usize)
    }

    /// The local that this is, unless it is a constant.
    pub fn local(self) -> Option<Local> {
        (!self.is_constant()).then_some(Local(self.0))
    }

    /// The local that this is. Only for a value that cannot be a constant, such as a parameter or a result.
    pub fn defined(self) -> Local {
        debug_assert!(!self.is_constant());
        Local(self.0)
    }
}

impl From<Local> for Value {
    fn from(local: Local) -> Value {
        Value(local.0)
    }
}

/// How a function is called as a value. Its parameters are then its own closure, `arity`
/// arguments, and the rest list if the surplus is listed. It has one result.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Signature {
    /// How many arguments a call must have at least.
    pub arity: u32,
    /// What becomes of any more.
    pub surplus: Surplus,
}

impl Signature {
    /// The signature of a function that takes exactly `arity` arguments.
    pub const fn fixed(arity: u32) -> Signature {
        Signature { arity, surplus: Surplus::Refused }
    }

    /// How many parameters the function has, counting its closure and any rest list.
    pub fn param_count(self) -> usize {
        1 + self.arity as usize + usize::from(self.surplus == Surplus::Listed)
    }
}

pub type FunctionName = pintail_runtime::FunctionName<Rc<str>>;

/// A control-flow graph in SSA form, with what is known about its values.
#[derive(Clone, Default)]
pub struct Function {
    /// For stack traces and symbols.
    pub name: FunctionName,
    /// Absent if the function is only called directly.
    pub signature: Option<Signature>,
    pub blocks: IdVec<BlockId, Block>,
    /// What each value can be. This bound holds wherever the value is used.
    pub kinds: IdVec<Local, Kinds>,
    /// For some values, the length that they have if they are a vector.
    pub lengths: IdVec<Local, Option<u32>>,
    /// How each value is held. Empty until representations are chosen.
    pub reprs: IdVec<Local, Repr>,
    /// One entry for each value that the function returns, saying how it is held.
    pub results: Vec<Repr>,
}

/// A basic block: instructions that run in order, and an exit.
#[derive(Clone, Default)]
pub struct Block {
    /// The values that each edge into the block supplies.
    pub params: List,
    pub insts: Vec<Inst>,
    pub exit: Exit,
    /// Expected to run rarely.
    pub cold: bool,
}

/// An instruction: it applies `op` to `args`, and defines `results`.
#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub args: List,
    pub results: List,
    pub site: SiteId,
}

/// A transfer of control, with one argument for each parameter of the target.
#[derive(Clone, PartialEq, Debug)]
pub struct Edge {
    pub target: BlockId,
    pub args: List,
}

impl Edge {
    /// An edge to a block that has no parameters.
    pub fn to(target: BlockId) -> Edge {
        Edge { target, args: List::EMPTY }
    }
}

/// How a block ends; its terminator.
#[derive(Clone, Debug, Default)]
pub enum Exit {
    Jump(Edge),
    /// On a boolean: the first edge if it is true, otherwise the second.
    Branch(Value, [Edge; 2]),
    Return(List),
    /// Control never gets here, as after a call that always fails.
    #[default]
    Unreachable,
}

impl Exit {
    /// The edges that control can leave by.
    pub fn edges(&self) -> &[Edge] {
        match self {
            Exit::Jump(edge) => core::slice::from_ref(edge),
            Exit::Branch(_, edges) => edges,
            Exit::Return(_) | Exit::Unreachable => &[],
        }
    }

    pub fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            Exit::Jump(edge) => core::slice::from_mut(edge),
            Exit::Branch(_, edges) => edges,
            Exit::Return(_) | Exit::Unreachable => &mut [],
        }
    }

    /// The condition or the results: the operands that are not passed along an edge.
    pub fn operands(&self) -> &[Value] {
        match self {
            Exit::Branch(condition, _) => core::slice::from_ref(condition),
            Exit::Return(values) => values,
            Exit::Jump(_) | Exit::Unreachable => &[],
        }
    }

    /// Every value that the exit reads, the arguments of its edges included.
    pub fn uses(&self) -> impl Iterator<Item = Value> {
        self.operands().iter().chain(self.edges().iter().flat_map(|edge| edge.args.iter())).copied()
    }

    /// Replaces each value that the exit reads by what `map` gives for it.
    pub fn map_uses(&mut self, mut map: impl FnMut(Value) -> Value) {
        match self {
            Exit::Branch(condition, _) => *condition = map(*condition),
            Exit::Return(values) => {
                for value in values.iter_mut() {
                    *value = map(*value);
                }
            }
            Exit::Jump(_) | Exit::Unreachable => {}
        }
        for edge in self.edges_mut() {
            for value in edge.args.iter_mut() {
                *value = map(*value);
            }
        }
    }
}

impl Block {
    pub fn ends_in_tail_call(&self) -> bool {
        self.insts.last().is_some_and(|last| last.op.is_tail_call())
    }

    /// Every value that the block's instructions and exit read, once for each time.
    pub fn uses(&self) -> impl Iterator<Item = Value> {
        self.insts.iter().flat_map(|inst| inst.args.iter().copied()).chain(self.exit.uses())
    }

    /// The block's parameters, then the results of its instructions.
    pub fn definitions(&self) -> impl Iterator<Item = Local> {
        self.params
            .iter()
            .chain(self.insts.iter().flat_map(|inst| inst.results.iter()))
            .map(|value| value.defined())
    }

    /// Replaces each value that the block reads by what `map` gives for it.
    pub fn map_uses(&mut self, mut map: impl FnMut(Value) -> Value) {
        for inst in &mut self.insts {
            for value in inst.args.iter_mut() {
                *value = map(*value);
            }
        }
        self.exit.map_uses(map);
    }

    /// The target of each edge out of the block.
    pub fn successors(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        self.exit.edges().iter().map(|edge| edge.target)
    }
}

impl Function {
    pub fn params(&self) -> &[Value] {
        &self.blocks[BlockId::ENTRY].params
    }

    /// Whether the function has any code. One that was declared and never built, or that the optimiser
    /// removed, has none.
    pub fn has_body(&self) -> bool {
        !self.blocks.is_empty()
    }

    /// Makes a local that has one of `kinds`. The caller must make it a parameter or a result.
    pub fn new_value(&mut self, kinds: Kinds) -> Value {
        self.kinds.push(kinds).into()
    }

    /// The same, once representations are chosen.
    pub fn new_held_value(&mut self, kinds: Kinds, repr: Repr) -> Value {
        self.reprs.push(repr);
        self.new_value(kinds)
    }

    /// Records that, if `local` is a vector, it always has this length.
    pub fn set_vector_length(&mut self, local: Local, length: u32) {
        *self.lengths.get_or_grow(local, None) = Some(length);
    }

    /// The length that `value` has if it is a vector, if that is known.
    pub fn vector_length(&self, value: Value) -> Option<u32> {
        *self.lengths.get(value.local()?)?
    }

    /// Says that what is known of `original` holds for `stand_in` too.
    pub fn inherit(&mut self, stand_in: Value, original: Value) {
        self.kinds[stand_in.defined()] = self.kinds[stand_in.defined()] & self.kinds[original.defined()];
        if let Some(length) = self.vector_length(original) {
            self.set_vector_length(stand_in.defined(), length);
        }
    }

    /// Whether a branch with these edges is best compiled to conditional moves: both lead to one block, and
    /// they differ only in a few arguments, none of them a float. Only after representations are chosen.
    pub fn can_select(&self, [then, otherwise]: &[Edge; 2]) -> bool {
        /// With more conditional moves than this, a branch is taken to be cheaper.
        const MAX_MOVES: usize = 2;
        if then.target != otherwise.target {
            return false;
        }
        let params = &self.blocks[then.target].params;
        let mut moved = (0..params.len())
            .filter(|&index| then.args[index] != otherwise.args[index])
            .map(|index| self.reprs[params[index].defined()]);
        moved.clone().count() <= MAX_MOVES && moved.all(|repr| repr != Repr::Float)
    }

    pub fn new_block(&mut self) -> BlockId {
        self.blocks.push(Block::default())
    }

    /// Gives a block one more parameter. The caller must give the edges into it one more argument.
    pub fn add_param(&mut self, block: BlockId, kinds: Kinds) -> Value {
        let param = self.new_value(kinds);
        self.blocks[block].params.push(param);
        param
    }

    /// What a local or a constant can be.
    pub fn kinds_of(&self, value: Value, constants: &Constants) -> Kinds {
        value.local().map_or_else(|| constants[value].kind().into(), |local| self.kinds[local])
    }

    /// Whether the instruction's own code may collect, as opposed to a function that it calls. Tagging a
    /// number allocates unless it is known to be immediate. Only after representations are chosen.
    pub fn allocates(&self, inst: &Inst) -> bool {
        let boxes = || {
            let result = inst.results[0].defined();
            self.reprs[result] == Repr::Tagged && !self.kinds[result].within(Kinds::IMMEDIATE)
        };
        match inst.op {
            Op::New(_) | Op::Closure(_) | Op::Poll => true,
            Op::Convert | Op::MakeFix => boxes(),
            _ => false,
        }
    }

    /// A rough measure of how much code the function is: its instructions and exits.
    pub fn size(&self) -> usize {
        self.blocks.values().map(|block| 1 + block.insts.len()).sum()
    }

    /// How often each value is an operand.
    pub fn use_counts(&self) -> IdVec<Local, u32> {
        let mut counts = IdVec::filled(0, self.kinds.len());
        for local in self.blocks.values().flat_map(Block::uses).filter_map(Value::local) {
            counts[local] += 1;
        }
        counts
    }

    /// Whether anything reads `value`. This searches the whole function.
    pub fn uses(&self, value: Value) -> bool {
        self.blocks.values().flat_map(Block::uses).any(|used| used == value)
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    pub fn insts_mut(&mut self) -> impl Iterator<Item = &mut Inst> {
        self.blocks.values_mut().flat_map(|block| &mut block.insts)
    }

    /// Replaces each value that the function reads by what `map` gives for it.
    pub fn map_uses(&mut self, mut map: impl FnMut(Value) -> Value) {
        for block in self.blocks.values_mut() {
            block.map_uses(&mut map);
        }
    }

    /// Drops the blocks that cannot be reached, and renumbers the others in reverse postorder. Any
    /// [`BlockId`] or analysis from before is then out of date.
    pub fn reorder_blocks(&mut self) {
        let order = super::cfg::reverse_postorder(self);
        let mut renamed = IdVec::filled(BlockId::ENTRY, self.blocks.len());
        for (index, old) in order.iter().enumerate() {
            renamed[*old] = BlockId::new(index);
        }
        self.blocks = order.iter().map(|old| core::mem::take(&mut self.blocks[*old])).collect();
        for edge in self.blocks.values_mut().flat_map(|block| block.exit.edges_mut()) {
            edge.target = renamed[edge.target];
        }
    }
}
