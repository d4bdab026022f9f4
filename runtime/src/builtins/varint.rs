//! Numbers in encoded literals: seven bits to the byte, lowest first, with the top bit set in all but the last.

use alloc::vec::Vec;

pub fn write(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Takes a number off the front of `bytes`.
pub fn read(bytes: &mut &[u8]) -> Option<u64> {
    let digits = bytes.split_off(..=bytes.iter().position(|byte| *byte < 0x80)?)?;
    Some(digits.iter().rfold(0, |number, digit| number << 7 | u64::from(digit & 0x7F)))
}
