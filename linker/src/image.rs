//! The layout of the executable: pieces within sections, and sections within the file and in memory.
//!
//! Segments follow each other in the file with no padding. In memory each starts on a new page, at the same
//! offset within the page as it has in the file, which is all that `mmap` asks. The pages are taken to be the
//! largest that the processor has, so the executable suits the smaller ones too.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::Error;
use crate::arch::Arch;
use crate::piece::{Piece, PieceId, Place, Section};

/// Where a loop falls in a line of the cache affects its speed, and should not vary with what precedes the code.
const CODE_ALIGNMENT: u64 = 64;

/// No processor's instructions reach further, and sums of such sizes cannot overflow.
const MAX_PIECE_SIZE: u64 = 4 << 30;

/// The parts of the file that are mapped into memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Segment {
    ReadOnly,
    Code,
    /// Writable until the start-up code has relocated it.
    Relocated,
    Writable,
}

impl Section<'_> {
    pub fn segment(self) -> Option<Segment> {
        use Section::*;
        match self {
            Headers | BuildId | DynamicSymbols | DynamicNames | Relocations => Some(Segment::ReadOnly),
            ReadOnly | UnwindIndex | Unwind => Some(Segment::ReadOnly),
            Code => Some(Segment::Code),
            Relocated | Constructors | Dynamic => Some(Segment::Relocated),
            Data | Zeroed => Some(Segment::Writable),
            Debug(_) | Symbols | SymbolNames | HeaderNames => None,
        }
    }
}

/// A section of the output.
#[derive(Default)]
pub struct Extent {
    pub pieces: Vec<PieceId>,
    pub size: u64,
    pub alignment: u64,
    pub file_offset: u64,
    /// Zero if it is not loaded.
    pub address: u64,
}

pub struct Image<'a> {
    pub arch: Arch,
    pub pieces: Vec<Piece<'a>>,
    pub sections: BTreeMap<Section<'a>, Extent>,
}

impl<'a> Image<'a> {
    pub fn new(arch: Arch, pieces: Vec<Piece<'a>>) -> Result<Image<'a>, Error> {
        if pieces.iter().any(|piece| piece.size > MAX_PIECE_SIZE) {
            return Err(Error::TooLarge);
        }
        // The executable may be loaded at any multiple of the smallest page.
        if pieces.iter().any(|piece| piece.alignment > 4096) {
            return Err(Error::Unsupported("an alignment of more than 4096".into()));
        }
        // Going from the strictest alignment to the weakest leaves the fewest gaps.
        let mut order: Vec<PieceId> = (0..pieces.len()).collect();
        order.sort_by_key(|&id| Reverse(pieces[id].alignment));
        let mut image = Image { arch, pieces, sections: BTreeMap::new() };
        image.sections.insert(Section::Code, Extent { alignment: CODE_ALIGNMENT, ..Extent::default() });
        order.into_iter().for_each(|id| image.place(id));
        if image.sections.get(&Section::Data).is_none_or(|data| data.size == 0) {
            // Linux before 6.7 mishandles a segment that has no bytes in the file.
            image.add(Piece::new(Section::Data, vec![0], 1));
        }
        Ok(image)
    }

    /// Puts a piece at the end of its section.
    pub fn add(&mut self, piece: Piece<'a>) -> PieceId {
        self.pieces.push(piece);
        let id = self.pieces.len() - 1;
        self.place(id);
        id
    }

    fn place(&mut self, id: PieceId) {
        let piece = &mut self.pieces[id];
        let extent = self.sections.entry(piece.section).or_default();
        piece.offset = extent.size.next_multiple_of(piece.alignment);
        extent.size = piece.offset + piece.size;
        extent.alignment = extent.alignment.max(piece.alignment);
        extent.pieces.push(id);
    }

    pub fn pieces_of(&self, section: Section<'a>) -> &[PieceId] {
        self.sections.get(&section).map_or(&[], |extent| &extent.pieces)
    }

    /// The number of a section's header. The file's own headers take the place of the null section.
    pub fn index_of(&self, section: Section<'a>) -> u16 {
        self.sections.range(..section).count() as u16
    }

    /// Gives every section its offset in the file and its address, and gives the offset at which they end.
    pub fn lay_out(&mut self) -> u64 {
        let (mut file_end, mut memory_end) = (0_u64, 0_u64);
        let (mut segment, mut displacement) = (Some(Segment::ReadOnly), 0);
        for (section, extent) in &mut self.sections {
            extent.file_offset = file_end.next_multiple_of(extent.alignment);
            if section.segment() != segment {
                segment = section.segment();
                let page = self.arch.page_size();
                let page_in_file = extent.file_offset / page * page;
                displacement = memory_end.next_multiple_of(page).saturating_sub(page_in_file);
            }
            if segment.is_some() {
                extent.address = extent.file_offset + displacement;
                memory_end = extent.address + extent.size;
            }
            if *section != Section::Zeroed {
                file_end = extent.file_offset + extent.size;
            }
        }
        file_end
    }

    pub fn address(&self, place: Place) -> i64 {
        let piece = &self.pieces[place.piece];
        ((self.sections[&piece.section].address + piece.offset) as i64).wrapping_add(place.offset)
    }
}
