//! Binary data, in the notation of Python's `struct`.

use alloc::format;
use alloc::vec::Vec;
use core::ffi::c_long;

use super::{OPERATION, integer, number, string};
use crate::builtins::sequences::chain_length;
use crate::{Context, Kinds, Outcome, Value, builtin};

/// What a letter of a format stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Padding,
    Signed,
    Unsigned,
    Boolean,
    Float,
    /// A string of exactly one byte.
    Character,
    /// A string that is cut or padded to its size.
    Text,
    /// The same, after a byte that holds its length.
    CountedText,
}

/// One letter of a format: `count` values of `size` bytes each, from `offset` on.
struct Run {
    class: Class,
    offset: usize,
    size: usize,
    count: usize,
}

struct Layout {
    runs: Vec<Run>,
    is_big_endian: bool,
    size: usize,
}

impl Layout {
    fn parse(cx: &mut Context, format: Value) -> Outcome<Layout> {
        let (order, letters) = match string(cx, &format)? {
            [order @ (b'@' | b'=' | b'<' | b'>' | b'!'), letters @ ..] => (*order, letters),
            letters => (b'@', letters),
        };
        let is_big_endian = matches!(order, b'>' | b'!') || (order != b'<' && cfg!(target_endian = "big"));
        let mut layout = Layout { runs: Vec::new(), is_big_endian, size: 0 };
        let mut written_count: Option<usize> = None;
        for &letter in letters {
            if letter.is_ascii_digit() {
                let tens = written_count.unwrap_or(0).saturating_mul(10);
                written_count = Some(tens.saturating_add(usize::from(letter - b'0')));
            } else if !letter.is_ascii_whitespace() || written_count.is_some() {
                let Some((class, size)) = meaning(letter, order == b'@') else {
                    let complaint =
                        format!("cannot have `{}` at that place in a format", letter.escape_ascii());
                    return Err(cx.raise_in(OPERATION, &complaint));
                };
                let alignment = if order == b'@' { size } else { 1 };
                layout.add(class, size, alignment, written_count.take().unwrap_or(1));
            }
        }
        match written_count {
            Some(_) => Err(cx.raise_in(OPERATION, "expects a letter after each count in a format")),
            None => Ok(layout),
        }
    }

    /// A size that overflows stays at the largest, for which there is neither room nor data.
    fn add(&mut self, class: Class, size: usize, alignment: usize, count: usize) {
        let offset = self.size.checked_next_multiple_of(alignment).unwrap_or(usize::MAX);
        self.size = offset.saturating_add(size.saturating_mul(count));
        match class {
            Class::Padding => {}
            Class::Text | Class::CountedText => self.runs.push(Run { class, offset, size: count, count: 1 }),
            _ => self.runs.push(Run { class, offset, size, count }),
        }
    }

    /// The class of each value, and where its bytes are.
    fn fields(&self) -> impl Iterator<Item = (Class, core::ops::Range<usize>)> {
        self.runs.iter().flat_map(|run| {
            let starts = (0..run.count).map(|index| run.offset + index * run.size);
            starts.map(|start| (run.class, start..start + run.size))
        })
    }
}

/// The class and size of a letter, by the C compiler's sizes if it `is_native` and otherwise by the standard ones.
fn meaning(letter: u8, is_native: bool) -> Option<(Class, usize)> {
    let integer = if letter.is_ascii_lowercase() { Class::Signed } else { Class::Unsigned };
    Some(match letter {
        b'x' => (Class::Padding, 1),
        b'c' => (Class::Character, 1),
        b's' => (Class::Text, 1),
        b'p' => (Class::CountedText, 1),
        b'?' => (Class::Boolean, 1),
        b'b' | b'B' => (integer, 1),
        b'h' | b'H' => (integer, 2),
        b'l' | b'L' if is_native => (integer, size_of::<c_long>()),
        b'i' | b'I' | b'l' | b'L' => (integer, 4),
        b'q' | b'Q' => (integer, 8),
        b'n' | b'N' | b'P' if is_native => (integer, size_of::<usize>()),
        b'e' => (Class::Float, 2),
        b'f' => (Class::Float, 4),
        b'd' => (Class::Float, 8),
        _ => return None,
    })
}

builtin!(
    /// A string of the elements of a list, laid out by a format.
    PACK = duck_std_pack(format: Kinds::TEXT, values: Kinds::LIST) -> Kinds::TEXT, FAILS | ALLOCATES | READS
);
fn duck_std_pack(cx: &mut Context, format: Value, values: Value) -> Outcome {
    let layout = Layout::parse(cx, format)?;
    let given = chain_length(values).ok_or_else(|| cx.expected(OPERATION, "a list that ends", values))?;
    let wanted = layout.runs.iter().fold(0, |total: usize, run| total.saturating_add(run.count));
    if given != wanted {
        return Err(cx.raise_in(OPERATION, &format!("got {given} values for a format that takes {wanted}")));
    }
    if layout.size > cx.heap.byte_limit() {
        return Err(cx.heap_exhausted());
    }
    let mut packed = cx.new_raw(crate::Kind::STRING, 0, layout.size)?;
    let bytes = packed.bytes_mut();
    bytes.fill(0);
    for ((class, place), value) in layout.fields().zip(values.cars()) {
        store(cx, class, value, &mut bytes[place], layout.is_big_endian)?;
    }
    Ok(packed.value())
}

fn store(cx: &mut Context, class: Class, value: Value, field: &mut [u8], is_big_endian: bool) -> Outcome<()> {
    let bits = match class {
        Class::Signed | Class::Unsigned => integer_bits(cx, value, class, field.len())?,
        Class::Float => {
            let bits = float_bits(number(cx, value)?, field.len());
            bits.ok_or_else(|| cx.expected(OPERATION, "a number that fits the size of its float", value))?
        }
        Class::Boolean => value.as_bool().ok_or_else(|| cx.expected(OPERATION, "a boolean", value))?.into(),
        Class::Character => match string(cx, &value)? {
            [byte] => (*byte).into(),
            _ => return Err(cx.expected(OPERATION, "a string of one byte", value)),
        },
        Class::Text | Class::CountedText | Class::Padding => {
            let text = string(cx, &value)?;
            let (count, room) = field.split_at_mut(field.len().min(usize::from(class == Class::CountedText)));
            let length = text.len().min(room.len());
            room[..length].copy_from_slice(&text[..length]);
            count.fill(u8::try_from(length).unwrap_or(u8::MAX));
            return Ok(());
        }
    };
    field.copy_from_slice(&bits.to_le_bytes()[..field.len()]);
    if is_big_endian {
        field.reverse();
    }
    Ok(())
}

/// Any integer fits eight bytes, since the language writes an unsigned one of 2^63 or more as a negative one.
fn integer_bits(cx: &mut Context, value: Value, class: Class, size: usize) -> Outcome<u64> {
    let whole = integer(cx, value)?;
    if size < 8 {
        let count = 1_i64 << (8 * size);
        let least = if class == Class::Signed { -count / 2 } else { 0 };
        let most = least + count - 1;
        if !(least..=most).contains(&whole) {
            return Err(cx.expected(OPERATION, &format!("an integer from {least} to {most}"), value));
        }
    }
    Ok(whole as u64)
}

/// The bits of an IEEE float of `size` bytes. Nothing if a finite number would become infinite.
fn float_bits(number: f64, size: usize) -> Option<u64> {
    match size {
        2 => half_bits(number),
        4 => ((number as f32).is_finite() == number.is_finite()).then_some((number as f32).to_bits().into()),
        _ => Some(number.to_bits()),
    }
}

/// A half float has a sign, five bits of exponent and ten of fraction.
const HALF_SIGN: u64 = 0x8000;
const HALF_INFINITY: u64 = 0x7C00;
const HALF_NAN: u64 = 0x7E00;
const HALF_LEAST_EXPONENT: i64 = -14;

fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

fn half_bits(number: f64) -> Option<u64> {
    let sign = if number.is_sign_negative() { HALF_SIGN } else { 0 };
    if !number.is_finite() {
        return Some(sign | if number.is_nan() { HALF_NAN } else { HALF_INFINITY });
    }
    let exponent = ((number.abs().to_bits() >> 52) as i64 - 1023).max(HALF_LEAST_EXPONENT);
    // Adding 2^52 leaves no room for a fraction, and so rounds to the nearest integer, ties to even.
    let significand = (number.abs() * power_of_two(10 - exponent) + power_of_two(52)) - power_of_two(52);
    // The leading one of a normal number carries into the exponent.
    let bits = (((exponent - HALF_LEAST_EXPONENT) as u64) << 10) + significand as u64;
    (bits < HALF_INFINITY).then_some(sign | bits)
}

fn from_half(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits & HALF_INFINITY) >> 10, bits & 0x3FF);
    let magnitude = match (exponent, fraction) {
        (31, 0) => f64::INFINITY,
        (31, _) => f64::NAN,
        (0, _) => fraction as f64 * power_of_two(HALF_LEAST_EXPONENT - 10),
        _ => (0x400 + fraction) as f64 * power_of_two(exponent as i64 - 1 + HALF_LEAST_EXPONENT - 10),
    };
    if bits & HALF_SIGN == 0 { magnitude } else { -magnitude }
}

builtin!(
    /// A list of the values that a format finds in `data`, from the index `at` on.
    UNPACK = duck_std_unpack(format: Kinds::TEXT, data: Kinds::TEXT, at: Kinds::FIXNUM) -> Kinds::LIST,
    FAILS | ALLOCATES
);
fn duck_std_unpack(cx: &mut Context, format: Value, data: Value, at: Value) -> Outcome {
    let layout = Layout::parse(cx, format)?;
    let (data, start) = (string(cx, &data)?, integer(cx, at)?);
    let data = usize::try_from(start).ok().and_then(|start| data.get(start..));
    let data = data.ok_or_else(|| cx.expected(OPERATION, "a start within the string", at))?;
    if data.len() < layout.size {
        let complaint = format!("needs {} bytes for its format, but has {}", layout.size, data.len());
        return Err(cx.raise_in(OPERATION, &complaint));
    }
    // Each value takes a cons, which is two words.
    let count: usize = layout.runs.iter().map(|run| run.count).sum();
    if count > cx.heap.byte_limit() / (2 * size_of::<Value>()) {
        return Err(cx.heap_exhausted());
    }
    let values = layout.fields().map(|(class, place)| load(cx, class, &data[place], layout.is_big_endian));
    let values: Vec<Value> = values.collect::<Outcome<_>>()?;
    Ok(cx.heap.list(&values, Value::NIL))
}

fn load(cx: &mut Context, class: Class, field: &[u8], is_big_endian: bool) -> Outcome {
    let add_byte = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
    let bits =
        || if is_big_endian { field.iter().fold(0, add_byte) } else { field.iter().rfold(0, add_byte) };
    Ok(match (class, field) {
        (Class::Signed, _) => {
            let unused = 64 - 8 * field.len();
            cx.heap.int((bits() << unused) as i64 >> unused)
        }
        (Class::Unsigned, _) => cx.heap.int(bits() as i64),
        (Class::Boolean, _) => Value::bool(bits() != 0),
        (Class::Float, [_, _]) => cx.heap.float(from_half(bits())),
        (Class::Float, [_, _, _, _]) => cx.heap.float(f32::from_bits(bits() as u32).into()),
        (Class::Float, _) => cx.heap.float(f64::from_bits(bits())),
        (Class::CountedText, [length, text @ ..]) => {
            cx.new_string(&text[..text.len().min((*length).into())])?
        }
        _ => cx.new_string(field)?,
    })
}
