//! What differs between processors: their relocations, and the size of their pages.

pub mod aarch64;
mod x86_64;

use object::elf;

use crate::Error;
use crate::fixup::Fixup;
use crate::piece::Piece;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Arch {
    X86_64,
    Aarch64,
}

/// What a relocation asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// The address of its symbol.
    Direct(Fixup),
    /// The same, for a call or a jump.
    Call(Fixup),
    /// The address of an entry in the global offset table (GOT) that holds its symbol's address.
    ThroughGot(Fixup),
}

impl Arch {
    pub fn of(machine: u16) -> Result<Arch, Error> {
        [Arch::X86_64, Arch::Aarch64]
            .into_iter()
            .find(|arch| arch.machine() == machine)
            .ok_or_else(|| Error::Unsupported(format!("the processor that ELF numbers {machine}")))
    }

    pub fn machine(self) -> u16 {
        match self {
            Arch::X86_64 => elf::EM_X86_64,
            Arch::Aarch64 => elf::EM_AARCH64,
        }
    }

    /// The largest that Linux can be configured to use.
    pub fn page_size(self) -> u64 {
        match self {
            Arch::X86_64 => 4 << 10,
            Arch::Aarch64 => 64 << 10,
        }
    }

    pub fn access(self, relocation_type: u32) -> Result<Access, Error> {
        let access = match self {
            Arch::X86_64 => x86_64::access(relocation_type),
            Arch::Aarch64 => aarch64::access(relocation_type),
        };
        access.ok_or_else(|| Error::Unsupported(format!("a relocation of type {relocation_type}")))
    }

    /// Rewrites an instruction that reads the GOT to work the address out instead, and gives the fixup
    /// that it then needs. Nothing if it has to stay. The field at `offset` lies within the piece.
    pub fn relax(
        self,
        code: &mut Piece<'_>,
        offset: usize,
        fixup: Fixup,
        addend: i64,
    ) -> Result<Option<Fixup>, Error> {
        match self {
            Arch::X86_64 => Ok(x86_64::relax(code, offset, addend).then_some(fixup)),
            Arch::Aarch64 => aarch64::relax(code, offset, fixup).map(Some),
        }
    }
}
