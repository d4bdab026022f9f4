//! Fast paths for `car` and `cdr` of strings and vectors, which programs walk as they do lists. `car`
//! reads the first element, and `cdr` makes a slice or a view that starts one further on. The end of the
//! sequence has rules of its own, and is left to the built-in.

use crate::hla::{BlockId, Builder, Comparison, Dynamic, IntOp, Kind, Op, Shape, Value, field};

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
