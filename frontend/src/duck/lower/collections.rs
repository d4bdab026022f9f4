//! Lists and vectors: built inline while they are small, and decoded from data when they are large.

use pintail_midend::hla::{Dynamic, Kind, Kinds, Op, Value};
use pintail_runtime::builtins::literals::{DECODE, Encoder};

use super::expression::late_reads_last;
use super::state::FunctionLowering;
use crate::duck::syntax::{Atom, Names};
use crate::duck::tree::{Collection, Expr, ExprKind};

/// Literal data with more parts than this is decoded. The optimiser then knows only the kinds of its parts.
const MAX_INLINE_DATA: usize = 128;
/// A longer vector is made first and then filled, so that its elements are not all live at once.
const MAX_INLINE_VECTOR: usize = 32;

/// Whether `expr` is literal data so large that it is stored as bytes, from which a built-in makes it.
pub fn is_decoded(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Collection { is_data: true, .. }) && expr.size() > MAX_INLINE_DATA
}

impl<'t> FunctionLowering<'_, 't> {
    pub(super) fn collection(&mut self, whole: &Expr, shape: Collection, parts: &'t [Expr]) -> Value {
        if is_decoded(whole) {
            return self.decode(whole, shape);
        }
        let right_to_left = (0..parts.len()).rev();
        match (shape, parts) {
            (Collection::List, [items @ .., tail]) => {
                let mut list = self.value(tail);
                for item in items.iter().rev() {
                    let item = self.value(item);
                    self.at(whole.span);
                    list = self.cons(item, list);
                }
                list
            }
            _ if parts.len() <= MAX_INLINE_VECTOR => {
                let elements = self.operands(parts, right_to_left);
                self.at(whole.span);
                self.builder.op(Op::New(Kind::VECTOR), &elements)
            }
            _ => {
                // One element is evaluated first to fill it with, so that it only ever holds their kinds.
                let length = self.builder.int(parts.len() as i64);
                let mut vector = None;
                for index in late_reads_last(parts, right_to_left) {
                    let (element, index) = (self.value(&parts[index]), self.builder.int(index as i64));
                    self.at(whole.span);
                    let made = vector
                        .get_or_insert_with(|| self.builder.dynamic(Dynamic::MakeVector, &[length, element]));
                    self.builder.op(Op::SetElement(Kind::VECTOR), &[*made, index, element]);
                }
                vector.unwrap_or(Value::NIL)
            }
        }
    }

    pub(super) fn cons(&mut self, car: Value, cdr: Value) -> Value {
        self.builder.op(Op::New(Kind::CONS), &[car, cdr])
    }

    fn decode(&mut self, data: &Expr, shape: Collection) -> Value {
        let mut encoder = Encoder::default();
        encode(data, self.shared.input.names, &mut encoder);
        let encoded = self.builder.text(encoder.bytes);
        self.at(data.span);
        let value = self.builder.builtin(&DECODE, &[encoded]);
        self.builder
            .op(Op::Assume(if shape == Collection::List { Kinds::CONS } else { Kinds::VECTOR }), &[value]);
        value
    }
}

/// Writes data in postfix order: the parts of a list or vector, and then the instruction that joins them.
fn encode(data: &Expr, names: &Names, encoder: &mut Encoder) {
    data.children().iter().for_each(|part| encode(part, names, encoder));
    match &data.kind {
        ExprKind::Constant(Atom::Bool(truth)) => encoder.bool(*truth),
        ExprKind::Constant(Atom::Int(number)) => encoder.int(*number),
        ExprKind::Constant(Atom::Float(number)) => encoder.float(*number),
        ExprKind::Constant(Atom::Text(bytes)) => encoder.string(bytes),
        ExprKind::Constant(Atom::Name(name)) => encoder.symbol(names.bytes(*name)),
        ExprKind::Collection { shape: Collection::List, parts, .. } => encoder.list(parts.len() - 1),
        ExprKind::Collection { shape: Collection::Vector, parts, .. } => encoder.vector(parts.len()),
        _ => encoder.nil(),
    }
}
