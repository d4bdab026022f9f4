//! Fast paths that walk sequences: `length` of a list, and `car` and `cdr` of strings and vectors, which
//! programs walk as they do lists. `car` reads the first element, and `cdr` makes a slice or a view that starts
//! one further on. The end of the sequence has rules of its own, and is left to the built-in.

use crate::hla::{BlockId, Builder, Comparison, Dynamic, IntOp, Kind, Kinds, Op, Shape, Value, field};

/// Builds `car` or `cdr` for a sequence of this kind, and gives the result. At the end of the sequence,
/// the code jumps to `at_end` instead.
pub fn step(b: &mut Builder<'_>, dynamic: Dynamic, sequence: Value, kind: Kind, at_end: BlockId) -> Value {
    let (storage, offset) = match Shape::of(kind) {
        Some(shape) => {
            [field::BASE, field::OFFSET].map(|index| b.op(Op::Field(shape, index), &[sequence])).into()
        }
        None => (sequence, b.int(0)),
    };
    let is_text = matches!(kind, Kind::STRING | Kind::SLICE);
    // A slice has a length of its own. A view has only that of its vector, in which `offset` counts.
    let length = b.op(Op::Length, &[if is_text { sequence } else { storage }]);
    let (zero, one) = (b.int(0), b.int(1));
    let next = b.int_op(IntOp::Add, offset, one);
    // The length must be greater than this. `cdr` of a vector's last element is not a view.
    let needed = match dynamic {
        _ if is_text => zero,
        Dynamic::Car => offset,
        _ => next,
    };
    let has_enough = b.compare_ints(Comparison::Lt, needed, length);
    let inside = b.block();
    b.branch(has_enough, inside, at_end);
    b.switch_to(inside);
    if dynamic == Dynamic::Car {
        return b.op(Op::Element(if is_text { Kind::STRING } else { Kind::VECTOR }), &[storage, offset]);
    }
    b.op(Op::Assume(Kind::FIXNUM.into()), &[next]);
    if is_text {
        let shorter = b.int_op(IntOp::Sub, length, one);
        b.op(Op::New(Kind::SLICE), &[storage, next, shorter])
    } else {
        b.op(Op::New(Kind::VIEW), &[storage, next])
    }
}

/// Builds a loop that counts the conses of a list, and passes the count to `counted`. A long list may be
/// circular, so for that the code jumps to `too_long`.
pub fn count(b: &mut Builder<'_>, list: Value, counted: BlockId, too_long: BlockId) {
    const MAX_COUNTED: i64 = 1024;
    let (header, at_end, at_cons, onward) = (b.block(), b.block(), b.block(), b.block());
    let rest = b.block_param(header);
    let count = b.function_mut().add_param(header, Kinds::FIXNUM);
    let (zero, one, most) = (b.int(0), b.int(1), b.int(MAX_COUNTED));
    b.jump(header, &[list, zero]);
    b.switch_to(header);
    let is_cons = b.is(rest, Kinds::CONS);
    b.branch(is_cons, at_cons, at_end);
    b.switch_to(at_end);
    b.jump(counted, &[count]);
    b.switch_to(at_cons);
    let is_short = b.compare_ints(Comparison::Lt, count, most);
    b.branch(is_short, onward, too_long);
    b.switch_to(onward);
    let next = [b.op(Op::Field(Shape::Cons, field::CDR), &[rest]), b.int_op(IntOp::Add, count, one)];
    b.jump(header, &next);
}
