//! The ways in which an address is written into data or an instruction.

use crate::Error;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Fixup {
    /// An address in the running program: the start-up code adds where the executable was loaded.
    Pointer,
    /// An address as the file has it, or an offset into a section that is not loaded.
    Absolute64,
    Absolute32,
    /// The distance from the field.
    Relative64,
    Relative32,
    /// On aarch64, the distance in instructions, in a field of `bits` that starts at bit `shift`.
    Branch {
        bits: u8,
        shift: u8,
    },
    /// On aarch64, the distance in bytes of an `adr`.
    Near,
    /// On aarch64, the distance in 4 KB pages of an `adrp`.
    Page,
    /// On aarch64, the offset within such a page, in units of `1 << scale` bytes.
    PageOffset {
        scale: u8,
    },
}

impl Fixup {
    /// The bytes of the field, or of the instruction that holds it.
    pub fn size(self) -> usize {
        if matches!(self, Fixup::Pointer | Fixup::Absolute64 | Fixup::Relative64) { 8 } else { 4 }
    }

    /// Makes `field`, which has the address `here` and this fixup's size, refer to `target`.
    pub fn apply(self, field: &mut [u8], here: i64, target: i64) -> Result<(), Error> {
        let distance = target.wrapping_sub(here);
        match self {
            Fixup::Pointer | Fixup::Absolute64 => field.copy_from_slice(&target.to_le_bytes()),
            Fixup::Relative64 => field.copy_from_slice(&distance.to_le_bytes()),
            Fixup::Absolute32 => set_bits(field, 0, 32, u32::try_from(target).or(Err(Error::TooLarge))?),
            Fixup::Relative32 => set_bits(field, 0, 32, signed(distance, 32)?),
            Fixup::Branch { bits, shift } => {
                set_bits(field, shift, bits, signed(scaled(distance, 2)?, bits)?)
            }
            Fixup::Near => set_split_immediate(field, signed(distance, 21)?),
            Fixup::Page => set_split_immediate(field, signed((target >> 12) - (here >> 12), 21)?),
            Fixup::PageOffset { scale } => set_bits(field, 10, 12, scaled(target & 0xFFF, scale)? as u32),
        }
        Ok(())
    }
}

/// A number that must fit a signed field of this many bits.
fn signed(number: i64, bits: u8) -> Result<u32, Error> {
    if matches!(number >> (bits - 1), 0 | -1) { Ok(number as u32) } else { Err(Error::TooLarge) }
}

fn scaled(number: i64, scale: u8) -> Result<i64, Error> {
    if number.trailing_zeros() < scale.into() {
        return Err(Error::Unsupported("an instruction that refers to a misaligned address".into()));
    }
    Ok(number >> scale)
}

fn set_bits(field: &mut [u8], shift: u8, bits: u8, value: u32) {
    let old = u32::from_le_bytes((&*field).try_into().expect("the field has four bytes"));
    let mask = (u32::MAX >> (32 - bits)) << shift;
    field.copy_from_slice(&(old & !mask | (value << shift) & mask).to_le_bytes());
}

/// `adr` and `adrp` keep the two lowest bits apart from the others.
fn set_split_immediate(field: &mut [u8], value: u32) {
    set_bits(field, 29, 2, value);
    set_bits(field, 5, 19, value >> 2);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn apply(fixup: Fixup, instruction: u32, here: i64, target: i64) -> Result<u32, Error> {
        let mut field = instruction.to_le_bytes();
        fixup.apply(&mut field, here, target).map(|()| u32::from_le_bytes(field))
    }

    #[test]
    fn a_call_on_arm_reaches_128_megabytes_and_no_further() {
        let call = |distance| apply(Fixup::Branch { bits: 26, shift: 0 }, 0x9400_0000, 0, distance);
        assert_eq!(call((128 << 20) - 4), Ok(0x95FF_FFFF));
        assert_eq!(call(-128 << 20), Ok(0x9600_0000));
        assert_eq!(call(128 << 20), Err(Error::TooLarge));
        assert_eq!(call((-128 << 20) - 4), Err(Error::TooLarge));
        assert!(matches!(call(2), Err(Error::Unsupported(_))));
    }

    #[test]
    fn pages_are_counted_from_the_page_of_the_instruction() {
        let page = |here, target| apply(Fixup::Page, 0x9000_0000, here, target);
        assert_eq!(page(0xFFC, 0x1000), Ok(0xB000_0000));
        assert_eq!(page(0x1000, 0xFFF), Ok(0xF0FF_FFE0));
        assert_eq!(page(0, 4 << 30), Err(Error::TooLarge));
    }

    #[test]
    fn a_distance_of_32_bits_is_checked() {
        assert_eq!(apply(Fixup::Relative32, 0, 2 << 30, 0), Ok(0x8000_0000));
        assert_eq!(apply(Fixup::Relative32, 0, 0, 2 << 30), Err(Error::TooLarge));
    }
}
