//! A value is one 64-bit word, tagged in its low bits.
//!
//! | Low bits | Meaning |
//! |---|---|
//! | `xx0` | a 63-bit integer, shifted left by one |
//! | `001` | pointer to a cons |
//! | `101` | pointer to an object with a header |
//! | `011` | a self-tagged float |
//! | `111` | another immediate: bits 3 to 7 are its [`Kind`], the rest its payload |
//!
//! The constants here are shared with the code generator, so the two cannot disagree.

use crate::{Kind, Kinds, Symbol};

pub const TAG_MASK: u64 = 0b111;
pub const CONS_TAG: u64 = 0b001;
pub const OBJECT_TAG: u64 = 0b101;
pub const FLOAT_TAG: u64 = 0b011;
pub const IMMEDIATE_TAG: u64 = 0b111;
pub const PAYLOAD_SHIFT: u32 = 8;
/// An atom's payload has its number in this many low bits, and its name above them.
pub const ATOM_NUMBER_BITS: u32 = 24;

/// Adding this to a double's bits and rotating left leaves `FLOAT_TAG` at the bottom for zero,
/// infinities, NaN and magnitudes from 1e-19 to 1e19. Other doubles are boxed.
/// (Self-tagging: Melançon, Feeley and Serrano, arXiv 2411.16544.)
pub const FLOAT_BIAS: u64 = (1 + 2 * FLOAT_TAG) << 58;
pub const FLOAT_ROTATION: u32 = 5;

/// `==` compares the words: it is identity, which for boxed numbers is not equality.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[repr(transparent)]
pub struct Value(pub(crate) u64);

impl Value {
    pub const NIL: Value = Value::immediate(Kind::NIL, 0);
    pub const FALSE: Value = Value::immediate(Kind::FALSE, 0);
    pub const TRUE: Value = Value::immediate(Kind::TRUE, 0);
    pub const UNSET: Value = Value::immediate(Kind::UNSET, 0);
    /// What a built-in hands to compiled code after it has recorded an error.
    pub const FAULT: Value = Value::immediate(Kind::SIGNAL, 0);
    /// The first word of a cons that the collector has moved.
    pub(crate) const MOVED: Value = Value::immediate(Kind::SIGNAL, 1);

    /// The value of a kind in [`Kinds::SUBTAGGED`].
    pub const fn immediate(kind: Kind, payload: u64) -> Value {
        Value(payload << PAYLOAD_SHIFT | (kind.0 as u64) << 3 | IMMEDIATE_TAG)
    }

    pub const fn bool(truth: bool) -> Value {
        if truth { Value::TRUE } else { Value::FALSE }
    }

    /// An integer known to fit in 63 bits, such as a length. `Heap::int` takes any.
    pub const fn small(number: i64) -> Value {
        Value((number << 1) as u64)
    }

    pub const fn try_small(number: i64) -> Option<Value> {
        if number << 1 >> 1 == number { Some(Value::small(number)) } else { None }
    }

    pub const fn try_float(number: f64) -> Option<Value> {
        let bits = number.to_bits().wrapping_add(FLOAT_BIAS).rotate_left(FLOAT_ROTATION);
        if bits & TAG_MASK == FLOAT_TAG { Some(Value(bits)) } else { None }
    }

    pub const fn symbol(symbol: Symbol) -> Value {
        Value::immediate(Kind::SYMBOL, symbol.0 as u64)
    }

    pub const fn type_numbered(number: u64) -> Value {
        Value::immediate(Kind::TYPE, number)
    }

    pub const fn atom(class: u8, number: u32, name: Symbol) -> Value {
        Value::immediate(Kind::atom(class), (name.0 as u64) << ATOM_NUMBER_BITS | number as u64)
    }

    pub const fn bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub fn kind(self) -> Kind {
        match self.0 & TAG_MASK {
            CONS_TAG => Kind::CONS,
            FLOAT_TAG => Kind::FLOAT,
            IMMEDIATE_TAG => Kind(self.0 as u8 >> 3),
            _ => self.as_object().map_or(Kind::FIXNUM, |object| object.kind()),
        }
    }

    #[inline]
    pub fn is(self, kinds: Kinds) -> bool {
        kinds.has(self.kind())
    }

    #[inline]
    pub(crate) const fn is_pointer(self) -> bool {
        self.0 & 0b11 == 0b01
    }

    /// The payload of an immediate of this kind.
    #[inline]
    pub fn payload(self, kind: Kind) -> Option<u64> {
        (self.0 as u8 == Value::immediate(kind, 0).0 as u8).then_some(self.0 >> PAYLOAD_SHIFT)
    }

    #[inline]
    pub fn as_bool(self) -> Option<bool> {
        (self == Value::TRUE || self == Value::FALSE).then_some(self == Value::TRUE)
    }

    #[inline]
    pub fn as_int(self) -> Option<i64> {
        if self.0 & 1 == 0 {
            return Some(self.0 as i64 >> 1);
        }
        Some(self.object_of(Kinds::BIGINT)?.word(0) as i64)
    }

    #[inline]
    pub fn as_float(self) -> Option<f64> {
        Some(f64::from_bits(if self.0 & TAG_MASK == FLOAT_TAG {
            self.0.rotate_right(FLOAT_ROTATION).wrapping_sub(FLOAT_BIAS)
        } else {
            self.object_of(Kinds::FLOAT)?.word(0)
        }))
    }

    /// Mantissa and scale.
    pub fn as_fix(self) -> Option<(i64, u8)> {
        let object = self.as_object()?;
        let scale = object.kind().scale()?;
        Some((object.word(0) as i64, scale))
    }

    pub fn as_symbol(self) -> Option<Symbol> {
        self.payload(Kind::SYMBOL).map(|id| Symbol(id as u32))
    }

    /// Number and name.
    pub fn as_atom(self) -> Option<(u32, Symbol)> {
        let payload = self.0 >> PAYLOAD_SHIFT;
        let number = payload as u32 & ((1 << ATOM_NUMBER_BITS) - 1);
        self.is(Kinds::ATOM).then_some((number, Symbol((payload >> ATOM_NUMBER_BITS) as u32)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_floats_are_immediate_and_keep_their_bits() {
        for number in [0.0, -0.0, 1.0, -2.5, 1e-18, 1e19, f64::INFINITY, f64::NEG_INFINITY, f64::NAN] {
            let back = Value::try_float(number).and_then(Value::as_float);
            assert_eq!(back.map(f64::to_bits), Some(number.to_bits()));
        }
        assert_eq!(Value::try_float(1e100), None);
    }

    #[test]
    fn fixnums_have_63_bits() {
        assert_eq!(Value::try_small(-1 << 62).and_then(Value::as_int), Some(-1 << 62));
        assert_eq!(Value::try_small(1 << 62), None);
    }
}
