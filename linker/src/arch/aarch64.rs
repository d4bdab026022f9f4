//! The relocations of position-independent aarch64 code, and a fault of one of its processors.

use object::elf::*;

use super::Access;
use crate::Error;
use crate::fixup::Fixup;
use crate::image::Image;
use crate::piece::{Piece, PieceId, Place, Reference, Section};

const JUMP: Fixup = Fixup::Branch { bits: 26, shift: 0 };

pub fn access(relocation_type: u32) -> Option<Access> {
    let page_offset = |scale| Access::Direct(Fixup::PageOffset { scale });
    Some(match relocation_type {
        R_AARCH64_ABS64 => Access::Direct(Fixup::Pointer),
        R_AARCH64_ABS32 => Access::Direct(Fixup::Absolute32),
        R_AARCH64_PREL64 => Access::Direct(Fixup::Relative64),
        R_AARCH64_PREL32 => Access::Direct(Fixup::Relative32),
        R_AARCH64_CALL26 | R_AARCH64_JUMP26 => Access::Call(JUMP),
        R_AARCH64_CONDBR19 | R_AARCH64_LD_PREL_LO19 => Access::Direct(Fixup::Branch { bits: 19, shift: 5 }),
        R_AARCH64_TSTBR14 => Access::Direct(Fixup::Branch { bits: 14, shift: 5 }),
        R_AARCH64_ADR_PREL_LO21 => Access::Direct(Fixup::Near),
        R_AARCH64_ADR_PREL_PG_HI21 => Access::Direct(Fixup::Page),
        R_AARCH64_ADD_ABS_LO12_NC | R_AARCH64_LDST8_ABS_LO12_NC => page_offset(0),
        R_AARCH64_LDST16_ABS_LO12_NC => page_offset(1),
        R_AARCH64_LDST32_ABS_LO12_NC => page_offset(2),
        R_AARCH64_LDST64_ABS_LO12_NC => page_offset(3),
        R_AARCH64_LDST128_ABS_LO12_NC => page_offset(4),
        R_AARCH64_ADR_GOT_PAGE => Access::ThroughGot(Fixup::Page),
        R_AARCH64_LD64_GOT_LO12_NC => Access::ThroughGot(Fixup::PageOffset { scale: 3 }),
        _ => return None,
    })
}

/// The GOT is read by `adrp` and `ldr`, which become `adrp` and `add`. The two need not be neighbours,
/// so every one of them must be rewritten for each to agree with its partner.
pub fn relax(code: &mut Piece<'_>, offset: usize, fixup: Fixup) -> Result<Fixup, Error> {
    const LOAD: u32 = 0xF940_0000;
    const ADD: u32 = 0x9100_0000;
    const OPCODE: u32 = 0xFFC0_0000;
    if fixup == Fixup::Page {
        return Ok(fixup);
    }
    let load = instruction(code, offset).filter(|word| word & OPCODE == LOAD);
    let load = load.ok_or_else(|| Error::Unsupported("a use of the GOT other than `ldr`".into()))?;
    set_instruction(code, offset, load & !OPCODE | ADD);
    Ok(Fixup::PageOffset { scale: 0 })
}

/// Works round erratum 843419 of the Cortex-A53, the processor of the Raspberry Pi 3.
///
/// If `adrp` is one of the last two instructions of a 4 KB page and a load or store comes next, a later
/// access through its result may use a wrong address. Each such `adrp` moves to the end of the code,
/// between a jump there and a jump back. The code must have its address, which this does not change.
pub fn avoid_erratum_843419(image: &mut Image<'_>) {
    const B: u32 = 0x1400_0000;
    let is_load_or_store = |word: u32| word & 0x0A00_0000 == 0x0800_0000;
    let mut hazards: Vec<(PieceId, usize)> = Vec::new();
    for &id in image.pieces_of(Section::Code) {
        let (piece, address) = (&image.pieces[id], image.address(Place::start_of(id)));
        for (index, reference) in piece.references.iter().enumerate() {
            if reference.fixup == Fixup::Page
                && (address as u64 + reference.offset) & 0xFFF >= 0xFF8
                && instruction(piece, reference.offset as usize + 4).is_some_and(is_load_or_store)
            {
                hazards.push((id, index));
            }
        }
    }
    for (id, index) in hazards {
        let Reference { offset, target, .. } = image.pieces[id].references[index];
        let adrp = instruction(&image.pieces[id], offset as usize).expect("a field lies within its piece");
        let mut veneer = Piece::new(Section::Code, [adrp, B].map(u32::to_le_bytes).concat(), 4);
        veneer.references = vec![
            Reference { offset: 0, fixup: Fixup::Page, target },
            Reference { offset: 4, fixup: JUMP, target: Place { piece: id, offset: offset as i64 + 4 } },
        ];
        let veneer = Place::start_of(image.add(veneer));
        set_instruction(&mut image.pieces[id], offset as usize, B);
        image.pieces[id].references[index] = Reference { offset, fixup: JUMP, target: veneer };
    }
}

fn instruction(code: &Piece<'_>, offset: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*code.bytes.get(offset..)?.first_chunk()?))
}

fn set_instruction(code: &mut Piece<'_>, offset: usize, instruction: u32) {
    code.bytes.to_mut()[offset..][..4].copy_from_slice(&instruction.to_le_bytes());
}
