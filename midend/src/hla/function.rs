//! Functions, blocks and instructions.

use alloc::rc::Rc;
use alloc::vec::Vec;

use super::{Constants, Id, IdVec, Kind, Kinds, List, Op, SiteId, Surplus, ids};

ids! {
    BlockId = "b";
    /// A value that a parameter or an instruction defines.
    Local = "v";
    /// A mutable variable, which [`ssa::promote_variables`](super::ssa::promote_variables) removes.
    Variable = "var";
}

impl BlockId {
    /// Its parameters are the function's, and nothing jumps to it.
    pub const ENTRY: BlockId = BlockId(0);
}

/// A [`Local`] or a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug)]
pub struct Value(u32);

impl Value {
    const CONSTANT: u32 = 1 << 31;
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

    pub fn as_bool(self) -> Option<bool> {
        (self == Value::TRUE || self == Value::FALSE).then_some(self == Value::TRUE)
    }

    pub fn is_constant(self) -> bool {
        self.0 & Value::CONSTANT != 0
    }

    pub fn constant_index(self) -> Option<usize> {
        self.is_constant().then_some((self.0 & !Value::CONSTANT) as usize)
    }

    pub fn local(self) -> Option<Local> {
        (!self.is_constant()).then_some(Local(self.0))
    }

    /// For a value that is known to be a parameter or a result.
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

/// How compiled code holds a value. Until representations are chosen, all are `Tagged`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Repr {
    Tagged,
    Int,
    Float,
    Bool,
    /// The mantissa of a fixed-point number of this kind.
    Fix(Kind),
}

impl Repr {
    /// The raw form that all of `kinds` share, if there is one.
    pub fn of(kinds: Kinds) -> Repr {
        match kinds.single() {
            _ if kinds.is_empty() => Repr::Tagged,
            _ if kinds.within(Kinds::INT) => Repr::Int,
            _ if kinds.within(Kinds::BOOL) => Repr::Bool,
            Some(Kind::FLOAT) => Repr::Float,
            Some(kind) if Kinds::FIX.has(kind) => Repr::Fix(kind),
            _ => Repr::Tagged,
        }
    }

    /// What a value held this way can be.
    pub fn kinds(self) -> Kinds {
        match self {
            Repr::Tagged => Kinds::ANY,
            Repr::Int => Kinds::INT,
            Repr::Float => Kinds::FLOAT,
            Repr::Bool => Kinds::BOOL,
            Repr::Fix(kind) => kind.into(),
        }
    }

    /// How an object of this kind holds its elements or fields.
    pub fn of_element(kind: Kind) -> Repr {
        match kind {
            Kind::STRING | Kind::INTS => Repr::Int,
            Kind::FLOATS => Repr::Float,
            Kind::BOOLS => Repr::Bool,
            _ => Repr::Tagged,
        }
    }
}

/// How a function is called as a value. Its parameters are then its own closure, `arity`
/// arguments, and the rest list if the surplus is listed. It has one result.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Signature {
    pub arity: u32,
    pub surplus: Surplus,
}

impl Signature {
    pub const fn fixed(arity: u32) -> Signature {
        Signature { arity, surplus: Surplus::Refused }
    }

    pub fn param_count(self) -> usize {
        1 + self.arity as usize + usize::from(self.surplus == Surplus::Listed)
    }
}

#[derive(Clone, Default)]
pub struct Function {
    /// For stack traces and symbols. Empty for code outside any function of the script.
    pub name: Rc<str>,
    /// Absent if the function is only called directly.
    pub signature: Option<Signature>,
    pub blocks: IdVec<BlockId, Block>,
    /// What each value can be. This bound holds wherever the value is used.
    pub kinds: IdVec<Local, Kinds>,
    /// For some values, the length that they have if they are a vector.
    pub lengths: IdVec<Local, Option<u32>>,
    /// Empty until representations are chosen.
    pub reprs: IdVec<Local, Repr>,
    pub results: Vec<Repr>,
}

#[derive(Clone, Default)]
pub struct Block {
    pub params: List,
    pub insts: Vec<Inst>,
    pub exit: Exit,
    /// Expected to run rarely.
    pub cold: bool,
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub args: List,
    pub results: List,
    pub site: SiteId,
}

#[derive(Clone, PartialEq, Debug)]
pub struct Edge {
    pub target: BlockId,
    pub args: List,
}

impl Edge {
    pub fn to(target: BlockId) -> Edge {
        Edge { target, args: List::EMPTY }
    }
}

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

    pub fn uses(&self) -> impl Iterator<Item = Value> {
        self.operands().iter().chain(self.edges().iter().flat_map(|edge| edge.args.iter())).copied()
    }

    pub fn map_uses(&mut self, mut map: impl FnMut(Value) -> Value) {
        match self {
            Exit::Branch(condition, _) => *condition = map(*condition),
            Exit::Return(values) => values.iter_mut().for_each(|value| *value = map(*value)),
            Exit::Jump(_) | Exit::Unreachable => {}
        }
        for edge in self.edges_mut() {
            edge.args.iter_mut().for_each(|value| *value = map(*value));
        }
    }
}

impl Block {
    pub fn ends_in_tail_call(&self) -> bool {
        self.insts.last().is_some_and(|last| last.op.is_tail_call())
    }

    pub fn uses(&self) -> impl Iterator<Item = Value> {
        self.insts.iter().flat_map(|inst| inst.args.iter().copied()).chain(self.exit.uses())
    }

    pub fn definitions(&self) -> impl Iterator<Item = Local> {
        self.params
            .iter()
            .chain(self.insts.iter().flat_map(|inst| inst.results.iter()))
            .map(|value| value.defined())
    }

    pub fn map_uses(&mut self, mut map: impl FnMut(Value) -> Value) {
        for inst in &mut self.insts {
            inst.args.iter_mut().for_each(|value| *value = map(*value));
        }
        self.exit.map_uses(map);
    }

    pub fn successors(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        self.exit.edges().iter().map(|edge| edge.target)
    }
}

impl Function {
    pub fn params(&self) -> &[Value] {
        &self.blocks[BlockId::ENTRY].params
    }

    /// False for a function that was declared and never built, or that the optimiser removed.
    pub fn has_body(&self) -> bool {
        !self.blocks.is_empty()
    }

    pub fn new_value(&mut self, kinds: Kinds) -> Value {
        self.kinds.push(kinds).into()
    }

    pub fn set_vector_length(&mut self, local: Local, length: u32) {
        *self.lengths.reach(local, None) = Some(length);
    }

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

    /// Whether two edges to one block differ in few enough arguments, all in integer registers, for
    /// conditional moves to beat a branch. Only after representations are chosen.
    pub fn can_select(&self, [a, b]: &[Edge; 2]) -> bool {
        let params = self.blocks[a.target].params.iter().zip(a.args.iter().zip(b.args.iter()));
        let mut differing = params.filter(|(_, (a, b))| a != b).map(|(param, _)| self.reprs[param.defined()]);
        a.target == b.target && differing.clone().count() <= 2 && differing.all(|repr| repr != Repr::Float)
    }

    pub fn new_block(&mut self) -> BlockId {
        self.blocks.push(Block::default())
    }

    pub fn add_param(&mut self, block: BlockId, kinds: Kinds) -> Value {
        let param = self.new_value(kinds);
        self.blocks[block].params.push(param);
        param
    }

    pub fn kinds_of(&self, value: Value, constants: &Constants) -> Kinds {
        value.local().map_or_else(|| constants[value].kind().into(), |local| self.kinds[local])
    }

    /// Whether the instruction's own code may collect. Only after representations are chosen.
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

    /// A rough measure of how much code the function is.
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

    pub fn uses(&self, value: Value) -> bool {
        self.blocks.values().flat_map(Block::uses).any(|used| used == value)
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    pub fn insts_mut(&mut self) -> impl Iterator<Item = &mut Inst> {
        self.blocks.values_mut().flat_map(|block| &mut block.insts)
    }

    pub fn map_uses(&mut self, mut map: impl FnMut(Value) -> Value) {
        self.blocks.values_mut().for_each(|block| block.map_uses(&mut map));
    }

    /// Drops the blocks that cannot be reached, and puts the others in reverse postorder.
    pub fn reorder_blocks(&mut self) {
        let order = super::cfg::reverse_postorder(self);
        let mut renamed = IdVec::filled(BlockId::ENTRY, self.blocks.len());
        order.iter().enumerate().for_each(|(index, old)| renamed[*old] = BlockId::new(index));
        self.blocks = order.iter().map(|old| core::mem::take(&mut self.blocks[*old])).collect();
        for edge in self.blocks.values_mut().flat_map(|block| block.exit.edges_mut()) {
            edge.target = renamed[edge.target];
        }
    }
}
