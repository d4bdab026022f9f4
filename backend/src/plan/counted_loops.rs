//! Finds the loops that can do several iterations at once.
//!
//! A *counted loop* is one block that repeats while a counter, which grows by a fixed step, is below a fixed
//! limit. The optimiser makes such loops, by taking out their bounds checks and moving their test to the end.
//!
//! ```text
//! b1(i):
//!     x = floats.get a, i
//!     y = float.mul x, factor
//!     floats.set b, i, y
//!     next = int.add i, 1
//!     c = int.lt next, n
//!     branch c, b1(next), b2
//! ```
//!
//! It is *element-wise* if the counter is all that one iteration hands to the next, and is used only to find
//! elements. Neighbouring iterations can then be the *lanes* of vector instructions. Each lane does just what
//! its iteration would have, so no float is rounded differently.

use pintail_midend::hla::{
    BlockId, Comparison, Constants, Edge, Exit, Function, Inst, IntOp, Kind, Kinds, Op, Value,
};

use super::objects::element_bytes;

/// In a larger loop, the count and the test are too small a part to be worth saving.
const MAX_UNROLLED_INSTRUCTIONS: usize = 6;
const MAX_VECTORISED_INSTRUCTIONS: usize = 32;
/// Each pair of accesses that might overlap costs a test before the loop.
const MAX_OVERLAP_TESTS: usize = 6;

pub struct CountedLoop<'a> {
    /// Which of the block's parameters is the counter.
    pub counter: usize,
    pub step: Value,
    pub limit: Value,
    /// The instructions, but for the test.
    pub body: &'a [Inst],
    pub back_edge: &'a Edge,
    /// Present if the loop is element-wise.
    pub lanes: Option<Lanes<'a>>,
}

pub struct Lanes<'a> {
    /// The size of each element that the loop reads or writes.
    pub element_bytes: usize,
    /// The additions that make indices of the counter.
    pub indices: Vec<Value>,
    /// Pairs of accesses, at least one of them a store, that must not fall within one vector of each other.
    pub must_not_overlap: Vec<[&'a Inst; 2]>,
}

impl<'a> CountedLoop<'a> {
    /// The loop that this block is, if it is counted and worth widening.
    pub fn find(function: &'a Function, constants: &Constants, id: BlockId) -> Option<CountedLoop<'a>> {
        let block = &function.blocks[id];
        let Exit::Branch(condition, edges) = &block.exit else { return None };
        let (test, body) = block.insts.split_last()?;
        if block.cold || body.len() > MAX_VECTORISED_INSTRUCTIONS || *test.results != [*condition] {
            return None;
        }
        let Op::IntCompare(comparison) = test.op else { return None };
        let (comparison, back_edge) = match edges.each_ref().map(|edge| edge.target == id) {
            [true, false] => (comparison, &edges[0]),
            [false, true] => (comparison.negated(), &edges[1]),
            _ => return None,
        };
        // Below the limit, each of these comparisons holds. What happens at it is left to the loop itself.
        let (next, limit) = match comparison {
            Comparison::Lt | Comparison::Le | Comparison::Ne => (test.args[0], test.args[1]),
            Comparison::Gt | Comparison::Ge => (test.args[1], test.args[0]),
            Comparison::Eq => return None,
        };
        let is_fixed = |value: Value| block.definitions().all(|local| Value::from(local) != value);
        let increment = body.iter().find(|inst| inst.op == Op::Int(IntOp::Add) && *inst.results == [next])?;
        let counter = (0..block.params.len())
            .find(|&index| back_edge.args[index] == next && increment.args.contains(&block.params[index]))?;
        let step = *increment.args.iter().find(|arg| is_fixed(**arg))?;
        let is_simple =
            is_fixed(limit) && body.iter().all(is_straight) && !back_edge.args.contains(condition);
        if !is_simple || constants.as_int(step).is_some_and(|step| step < 1) {
            return None;
        }
        let is_candidate = block.params.len() == 1 && constants.as_int(step) == Some(1);
        let lanes = is_candidate.then(|| lanes(body, block.params[0], is_fixed)).flatten();
        (lanes.is_some() || body.len() <= MAX_UNROLLED_INSTRUCTIONS).then_some(CountedLoop {
            counter,
            step,
            limit,
            body,
            back_edge,
            lanes,
        })
    }
}

/// Whether an instruction becomes a little machine code without branches or calls.
fn is_straight(inst: &Inst) -> bool {
    match inst.op {
        Op::Int(op) => !matches!(op, IntOp::Div | IntOp::Rem),
        Op::SetElement(kind) => Kinds::PACKED.has(kind),
        Op::Float(_) | Op::FloatUnary(_) | Op::IntToFloat | Op::Element(_) => true,
        _ => false,
    }
}

/// How to vectorise a loop that counts by one, if it is element-wise.
fn lanes<'a>(body: &'a [Inst], counter: Value, is_fixed: impl Fn(Value) -> bool) -> Option<Lanes<'a>> {
    let mut indices = vec![counter];
    let mut accesses: Vec<(Kind, &Inst)> = Vec::new();
    for inst in body {
        let is_index = |value: &Value| indices.contains(value);
        let data = match (inst.op, &*inst.args) {
            (Op::Int(IntOp::Add), [a, b])
                if (is_index(a) && is_fixed(*b)) || (is_fixed(*a) && is_index(b)) =>
            {
                indices.push(inst.results[0]);
                continue;
            }
            (Op::Element(kind) | Op::SetElement(kind), [array, index, stored @ ..])
                if Kinds::PACKED.has(kind) && is_fixed(*array) && is_index(index) =>
            {
                accesses.push((kind, inst));
                stored
            }
            (Op::Float(_) | Op::FloatUnary(_), operands) => operands,
            (Op::Int(IntOp::Add | IntOp::Sub | IntOp::And | IntOp::Or | IntOp::Xor), operands) => operands,
            _ => return None,
        };
        if data.iter().any(is_index) {
            return None;
        }
    }
    let bytes = element_bytes(accesses.first()?.0);
    let is_access = |inst: &Inst| matches!(inst.op, Op::Element(_) | Op::SetElement(_));
    let computes = body.iter().any(|inst| !is_access(inst) && !indices.contains(&inst.results[0]));
    // Numbers take eight bytes, so a vector has room for fewer of them than of booleans.
    if accesses.iter().any(|(kind, _)| element_bytes(*kind) != bytes) || (computes && bytes == 1) {
        return None;
    }
    let mut must_not_overlap = Vec::new();
    for (place, &(kind, first)) in accesses.iter().enumerate() {
        for &(other_kind, second) in &accesses[place + 1..] {
            let has_store = first.results.is_empty() || second.results.is_empty();
            // With one index, a lane meets only its own elements, whether or not the arrays are the same.
            if has_store && kind == other_kind && first.args[1] != second.args[1] {
                must_not_overlap.push([first, second]);
            }
        }
    }
    indices.remove(0);
    (must_not_overlap.len() <= MAX_OVERLAP_TESTS).then_some(Lanes {
        element_bytes: bytes,
        indices,
        must_not_overlap,
    })
}
