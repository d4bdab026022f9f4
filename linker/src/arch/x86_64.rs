//! The relocations of position-independent x86-64 code.

use object::elf::*;

use super::Access;
use crate::fixup::Fixup;
use crate::piece::{Piece, Section};

pub fn access(relocation_type: u32) -> Option<Access> {
    Some(match relocation_type {
        R_X86_64_64 => Access::Direct(Fixup::Pointer),
        R_X86_64_32 => Access::Direct(Fixup::Absolute32),
        R_X86_64_PC64 => Access::Direct(Fixup::Relative64),
        R_X86_64_PC32 => Access::Direct(Fixup::Relative32),
        R_X86_64_PLT32 => Access::Call(Fixup::Relative32),
        R_X86_64_GOTPCREL | R_X86_64_GOTPCRELX | R_X86_64_REX_GOTPCRELX => {
            Access::ThroughGot(Fixup::Relative32)
        }
        _ => return None,
    })
}

/// Each replacement ends where the original did, so return addresses stay as the compiler recorded them.
///
/// Neither Cranelift nor `rustc` marks the instructions that may be rewritten, so they are known by their
/// bytes: the opcode, and then a ModRM byte that says "relative to the next instruction".
pub fn relax(code: &mut Piece<'_>, offset: usize, addend: i64) -> bool {
    // With another addend, the field is not the end of its instruction, or the read is not of a whole entry.
    if code.section != Section::Code || addend != -4 {
        return false;
    }
    let replacement = match code.bytes[..offset] {
        // `mov` of 64 bits becomes `lea`.
        [.., 0x48 | 0x4C, 0x8B, mod_rm] if mod_rm & 0xC7 == 0x05 => [0x8D, mod_rm],
        // An indirect `call` becomes a direct one, with a prefix that has no effect.
        [.., 0xFF, 0x15] => [0x67, 0xE8],
        // An indirect `jmp` becomes `nop` and a direct one.
        [.., 0xFF, 0x25] => [0x90, 0xE9],
        _ => return false,
    };
    code.bytes.to_mut()[offset - 2..offset].copy_from_slice(&replacement);
    true
}
