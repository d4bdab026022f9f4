//! Pieces: runs of bytes that are kept or dropped whole, and the references between them.

use std::borrow::Cow;

use crate::fixup::Fixup;

/// An index into the pieces of a link.
pub type PieceId = usize;

/// The headers at the start of the file, whose address is zero.
pub const HEADERS: PieceId = 0;

/// The sections of the output, in their order in the file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Section<'a> {
    Headers,
    BuildId,
    DynamicSymbols,
    DynamicNames,
    Relocations,
    ReadOnly,
    UnwindIndex,
    Unwind,
    Code,
    /// Constants that hold addresses, and so are written once, at start-up.
    Relocated,
    Constructors,
    Dynamic,
    Data,
    Zeroed,
    /// The DWARF section of this name.
    Debug(&'a [u8]),
    Symbols,
    SymbolNames,
    /// The names of these sections.
    HeaderNames,
}

pub struct Piece<'a> {
    pub section: Section<'a>,
    /// Shorter than `size` if the rest is zeroes.
    pub bytes: Cow<'a, [u8]>,
    pub size: u64,
    pub alignment: u64,
    pub references: Vec<Reference>,
    /// From the start of its section, once it has been placed.
    pub offset: u64,
}

impl<'a> Piece<'a> {
    pub fn new(section: Section<'a>, bytes: impl Into<Cow<'a, [u8]>>, alignment: u64) -> Piece<'a> {
        let bytes = bytes.into();
        Piece { section, size: bytes.len() as u64, bytes, alignment, references: Vec::new(), offset: 0 }
    }

    /// Appends `bytes`.
    pub fn push(&mut self, bytes: &[u8]) {
        self.bytes.to_mut().extend(bytes);
        self.size = self.bytes.len() as u64;
    }

    /// Appends a field that will refer to `target`.
    pub fn push_reference(&mut self, fixup: Fixup, target: Place) {
        self.references.push(Reference { offset: self.size, fixup, target });
        self.push(&[0; 8][..fixup.size()]);
    }
}

/// An address, as a distance from the start of a piece. It may lie outside the piece.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Place {
    pub piece: PieceId,
    pub offset: i64,
}

impl Place {
    pub fn start_of(piece: PieceId) -> Place {
        Place { piece, offset: 0 }
    }

    pub fn plus(self, distance: i64) -> Place {
        Place { offset: self.offset.wrapping_add(distance), ..self }
    }
}

/// A field of a piece that depends on an address.
#[derive(Clone, Copy, Debug)]
pub struct Reference {
    pub offset: u64,
    pub fixup: Fixup,
    pub target: Place,
}
