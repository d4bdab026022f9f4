//! What is decided about calls: of script functions, of values, and of the built-in of a failed guard.

use pintail_midend::hla::cfg::Cfg;
use pintail_midend::hla::{BlockId, Callee, Function, IdVec, Kind, Kinds, Op, Repr};
use pintail_midend::optimiser::CallFacts;
use pintail_runtime::call::REGISTER_ARGUMENTS;
use pintail_runtime::native::services::TAGGED_OPERAND;
use rustc_hash::FxHashSet;

/// The calls before which a function checks for stack overflow, by block and instruction.
///
/// The check is made before the first call that could nest deeply rather than on entry, so base cases are
/// spared it. A block is covered by an earlier check if all forward edges into it are.
pub fn stack_checks(function: &Function, cfg: &Cfg, facts: &CallFacts) -> FxHashSet<(BlockId, usize)> {
    let may_nest_deeply = |op: Op| match op {
        Op::Call { callee: Callee::Direct(id), tail: false } => !facts.is_shallow(id),
        Op::Call { tail, .. } => !tail,
        _ => false,
    };
    let mut checks = FxHashSet::default();
    let mut checked_after = IdVec::filled(false, function.blocks.len());
    for &id in &cfg.order {
        let mut earlier = cfg.predecessors(id).iter().filter(|from| !cfg.is_back_edge(**from, id));
        if id != BlockId::ENTRY && earlier.all(|from| checked_after[*from]) {
            checked_after[id] = true;
        } else if let Some(index) = function.blocks[id].insts.iter().position(|it| may_nest_deeply(it.op)) {
            checks.insert((id, index));
            checked_after[id] = true;
        }
    }
    checks
}

/// How to recognise a compiled closure that takes just the arguments of a call, and can be entered at once.
#[derive(Clone, Copy)]
pub struct DirectEntry {
    /// The callee may be something other than an object.
    pub checks_tag: bool,
    /// A closure's header has its arity in the byte after its kind, so one comparison tests both.
    pub kind_and_arity: u16,
}

impl DirectEntry {
    /// For a call, with `count` arguments, of a value that has one of `kinds`. There is none if the
    /// runtime must prepare the call whatever the value is.
    pub fn plan(callee: Callee, kinds: Kinds, count: usize) -> Option<DirectEntry> {
        let is_possible = callee != Callee::Apply && count <= REGISTER_ARGUMENTS && kinds.has(Kind::CLOSURE);
        is_possible.then(|| DirectEntry {
            checks_tag: kinds.overlaps(super::kind_tests::HEADERLESS),
            kind_and_arity: u16::from_le_bytes([Kind::CLOSURE.number(), count as u8]),
        })
    }
}

/// The word that tells the runtime how to box the operands of a failed guard, a byte for each.
///
/// They travel as they are held, so a guard costs the code around it no conversion, and its own code is small.
pub fn operand_kinds(reprs: impl Iterator<Item = Repr>) -> u64 {
    let code = |repr| match repr {
        Repr::Tagged => TAGGED_OPERAND,
        Repr::Int => Kind::FIXNUM.number(),
        Repr::Float => Kind::FLOAT.number(),
        Repr::Bool => Kind::TRUE.number(),
        Repr::Fix(kind) => kind.number(),
    };
    reprs.zip(0..).map(|(repr, index)| u64::from(code(repr)) << (u8::BITS * index)).sum()
}
