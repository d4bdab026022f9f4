//! C's types, as far as a calling convention tells them apart.

use core::fmt;

use crate::{Context, Value};

/// A scalar type of C. A script's side of one is an integer, a float or, for `Void`, nil.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[repr(u8)]
pub enum CType {
    Void,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    /// Serves for the unsigned type too, which has the same bits.
    I64,
    /// A pointer, or an unsigned integer as wide as one.
    Address,
    F32,
    F64,
}

impl CType {
    /// The type that `as u8` gives this number for.
    pub fn numbered(number: u8) -> Option<CType> {
        use CType::*;
        [Void, I8, U8, I16, U16, I32, U32, I64, Address, F32, F64].get(usize::from(number)).copied()
    }

    /// Its size, which on every target is also its alignment.
    pub const fn bytes(self, pointer_bytes: usize) -> usize {
        match self {
            CType::Void => 0,
            CType::I8 | CType::U8 => 1,
            CType::I16 | CType::U16 => 2,
            CType::I32 | CType::U32 | CType::F32 => 4,
            CType::I64 | CType::F64 => 8,
            CType::Address => pointer_bytes,
        }
    }

    /// Its size on the machine that this code runs on.
    pub(super) const fn own_bytes(self) -> usize {
        self.bytes(size_of::<usize>())
    }

    pub const fn is_float(self) -> bool {
        matches!(self, CType::F32 | CType::F64)
    }

    pub const fn is_signed(self) -> bool {
        matches!(self, CType::I8 | CType::I16 | CType::I32 | CType::I64)
    }

    /// The least and the greatest value of an integer type that has fewer than 64 bits on every target.
    pub const fn bounds(self) -> Option<(i64, i64)> {
        Some(match self {
            CType::I8 => (i8::MIN as i64, i8::MAX as i64),
            CType::U8 => (0, u8::MAX as i64),
            CType::I16 => (i16::MIN as i64, i16::MAX as i64),
            CType::U16 => (0, u16::MAX as i64),
            CType::I32 => (i32::MIN as i64, i32::MAX as i64),
            CType::U32 => (0, u32::MAX as i64),
            _ => return None,
        })
    }

    /// The bits in which a register holds a number as this type. An integer must be in the type's range.
    pub fn to_bits(self, number: Value) -> u64 {
        match (self, number.as_float()) {
            (CType::F32, Some(float)) => (float as f32).to_bits().into(),
            (_, Some(float)) => float.to_bits(),
            (_, None) => number.as_int().unwrap_or_default() as u64,
        }
    }

    /// The number of this type at the low end of `bits`.
    pub fn to_value(self, cx: &mut Context, bits: u64) -> Value {
        let unused = u64::BITS - u8::BITS * self.own_bytes() as u32;
        match self {
            CType::Void => Value::NIL,
            CType::F32 => cx.heap.float(f32::from_bits(bits as u32).into()),
            CType::F64 => cx.heap.float(f64::from_bits(bits)),
            _ if self.is_signed() => cx.heap.int((bits << unused) as i64 >> unused),
            _ => cx.heap.int((bits << unused >> unused) as i64),
        }
    }
}

/// The types that a C function takes and gives. It is packed, so that an instruction can hold one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CSignature {
    pub result: CType,
    /// For a variadic function, how many parameters come before its `...`, and otherwise zero.
    fixed: u8,
    /// Four bits for each, from the low end. The first `Void` ends them.
    parameters: [u8; CSignature::MAX_PARAMETERS / 2],
}

impl CSignature {
    pub const MAX_PARAMETERS: usize = 16;

    /// Gives nothing if there are too many parameters, or one is `Void`.
    pub fn new(result: CType, parameters: &[CType]) -> Option<CSignature> {
        if parameters.len() > CSignature::MAX_PARAMETERS || parameters.contains(&CType::Void) {
            return None;
        }
        let packed = parameters.iter().rfold(0, |later, parameter| later << 4 | *parameter as u64);
        Some(CSignature { result, fixed: 0, parameters: packed.to_le_bytes() })
    }

    /// The same, as a call of a function that has `...` after this many parameters.
    pub fn variadic_after(self, fixed: usize) -> CSignature {
        assert!((1..=self.parameters().count()).contains(&fixed));
        CSignature { fixed: fixed as u8, ..self }
    }

    /// How many parameters come before the `...`, if the function is variadic.
    pub fn fixed_parameters(self) -> Option<usize> {
        (self.fixed != 0).then_some(self.fixed.into())
    }

    pub fn parameters(self) -> impl Iterator<Item = CType> + Clone {
        let packed = u64::from_le_bytes(self.parameters);
        let numbers = (0..CSignature::MAX_PARAMETERS).map(move |index| (packed >> (4 * index)) as u8 & 0xF);
        numbers.map_while(|number| CType::numbered(number).filter(|parameter| *parameter != CType::Void))
    }
}

/// As in `I32(Address, ..., F64)`.
impl fmt::Debug for CSignature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}(", self.result)?;
        for (parameter, count) in self.parameters().zip(1..) {
            let separator = if count == 1 { "" } else { ", " };
            let ellipsis = if self.fixed == count { ", ..." } else { "" };
            write!(f, "{separator}{parameter:?}{ellipsis}")?;
        }
        f.write_str(")")
    }
}
