//! Numbers of up to eight digits, converted with all their digits in one word.

use super::Short;

const DIGITS: usize = 8;
const ONES: u64 = 0x0101_0101_0101_0101;
const ZEROS: u64 = b'0' as u64 * ONES;

impl Short {
    /// The decimal form of a number from 0 to 99,999,999.
    #[inline(always)]
    pub fn decimal(number: i64) -> Option<Short> {
        let number = u64::try_from(number).ok().filter(|number| *number < 100_000_000)?;
        // Each step halves every lane, dividing by multiplication: by 10,000, by 100, and by 10.
        let fours = (number / 10_000) | ((number % 10_000) << 32);
        let hundreds = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
        let pairs = hundreds | (fours - 100 * hundreds) << 16;
        let tens = ((pairs * 103) >> 10) & 0x000F_000F_000F_000F;
        let digits = tens | (pairs - 10 * tens) << 8;
        // The last digit stays, even if it is zero.
        let padding = (digits | 1 << 56).trailing_zeros() as usize / 8;
        Some(Short { words: [(digits | ZEROS) >> (8 * padding), 0], length: DIGITS - padding })
    }

    /// The value and the number of the digits at the start, if there are one to seven.
    #[inline(always)]
    pub fn leading_decimal(self) -> Option<(i64, usize)> {
        // Zeros, which are not digits, take the place of the arbitrary bytes.
        let known = self.words[0] & !u64::MAX.unbounded_shl(8 * self.length as u32);
        let length = non_digits(known ^ ZEROS).trailing_zeros() as usize / 8;
        Some((Short { length, ..self }.as_decimal().filter(|_| length < DIGITS)?, length))
    }

    /// The value of one to eight decimal digits.
    #[inline(always)]
    pub fn as_decimal(self) -> Option<i64> {
        let padding = DIGITS.checked_sub(self.length).filter(|padding| *padding < DIGITS)?;
        let digits = (self.words[0] ^ ZEROS) << (8 * padding);
        // Neighbours are joined into pairs. Each product then weighs two pairs into its upper half.
        let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8);
        let weigh =
            |pairs: u64, first: u64, second| (pairs & 0xFF_0000_00FF).wrapping_mul(first << 32 | second);
        let sum = weigh(pairs, 1_000_000, 100).wrapping_add(weigh(pairs >> 16, 10_000, 1));
        (non_digits(digits) == 0).then_some((sum >> 32) as i64)
    }
}

/// The high bit of the first byte that is above nine, and perhaps of later ones.
#[inline(always)]
fn non_digits(digits: u64) -> u64 {
    (digits.wrapping_add((0x80 - 10) * ONES) | digits) & (0x80 * ONES)
}
