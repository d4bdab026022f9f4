//! A fast path for `=` where one operand is surely a string. Most strings that differ do so in their length or
//! in their first byte, so a chain of comparisons, as `case` makes, calls the built-in about once.

use crate::hla::{BlockId, Builder, Comparison, Constant, Inst, Kind, Kinds, Op, Value};

/// A constant of up to this many bytes is compared without the built-in.
const MAX_INLINE_BYTES: usize = 3;

/// Builds the comparison `inst`, whose operand `text` is a string or a slice, and passes the answer to `join`.
pub fn equal(b: &mut Builder<'_>, inst: &Inst, [text, other]: [Value; 2], join: BlockId) {
    let (equal, unequal, undecided) = (b.block(), b.block(), b.block());
    let constant = match b.program.constants.get(text) {
        Some(Constant::Text(bytes)) => Some(bytes.clone()),
        _ => None,
    };
    let is_short = constant.as_ref().is_some_and(|bytes| bytes.len() <= MAX_INLINE_BYTES);
    if !is_short {
        // Equal literals are one object, and programs compare those more than any other strings.
        let is_same = b.op(Op::Same, &[other, text]);
        let is_another = b.op(Op::Not, &[is_same]);
        go_on_if(b, is_another, equal);
    }
    let is_text = b.is(other, Kinds::TEXT);
    go_on_if(b, is_text, unequal);
    let lengths = [other, text].map(|operand| b.op(Op::Length, &[operand]));
    let is_as_long = b.compare_ints(Comparison::Eq, lengths[0], lengths[1]);
    go_on_if(b, is_as_long, unequal);
    if let Some(bytes) = constant {
        let is_whole = b.is(other, Kinds::STRING);
        go_on_if(b, is_whole, undecided);
        for (index, byte) in (0..).zip(&bytes[..if is_short { bytes.len() } else { 1 }]) {
            let (index, expected) = (b.int(index), b.int((*byte).into()));
            let found = b.op(Op::Element(Kind::STRING), &[other, index]);
            let is_same = b.compare_ints(Comparison::Eq, found, expected);
            go_on_if(b, is_same, unequal);
        }
    }
    b.jump(if is_short { equal } else { undecided }, &[]);
    b.switch_to(undecided);
    if is_short {
        b.mark_cold();
    }
    let answer = b.op(inst.op, &inst.args);
    b.jump(join, &[answer]);
    for (block, answer) in [(equal, Value::TRUE), (unequal, Value::FALSE)] {
        b.switch_to(block);
        b.jump(join, &[answer]);
    }
}

fn go_on_if(b: &mut Builder<'_>, condition: Value, otherwise: BlockId) {
    let next = b.block();
    b.branch(condition, next, otherwise);
    b.switch_to(next);
}
