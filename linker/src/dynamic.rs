//! The tables that tell the start-up code which words hold addresses, and which constructors to call.

use object::elf;

use crate::Error;
use crate::fixup::Fixup;
use crate::image::Image;
use crate::piece::{Piece, Place, Section};

const WORD: u64 = 8;
pub const SYMBOL_SIZE: u64 = size_of::<elf::Sym64<object::LittleEndian>>() as u64;

pub fn add_tables(image: &mut Image<'_>) -> Result<(), Error> {
    let relocations = relocations(image)?;
    image.add(relocations);
    // There are no dynamic symbols, but tools expect the tables for them.
    image.add(Piece::new(Section::DynamicSymbols, vec![0; SYMBOL_SIZE as usize], WORD));
    image.add(Piece::new(Section::DynamicNames, vec![0], 1));

    let mut table = Piece::new(Section::Dynamic, Vec::new(), WORD);
    let mut numbers = vec![(elf::DT_RELRENT, WORD), (elf::DT_FLAGS_1, elf::DF_1_PIE.into())];
    for (section, address_tag, size_tag) in [
        (Section::Relocations, elf::DT_RELR, elf::DT_RELRSZ),
        (Section::Constructors, elf::DT_INIT_ARRAY, elf::DT_INIT_ARRAYSZ),
        (Section::DynamicSymbols, elf::DT_SYMTAB, elf::DT_SYMENT),
        (Section::DynamicNames, elf::DT_STRTAB, elf::DT_STRSZ),
    ] {
        if let Some(extent) = image.sections.get(&section) {
            table.push(&address_tag.to_le_bytes());
            table.push_reference(Fixup::Absolute64, Place::start_of(extent.pieces[0]));
            numbers.push((size_tag, extent.size));
        }
    }
    for (tag, number) in numbers.into_iter().chain([(elf::DT_NULL, 0)]) {
        table.push(&tag.to_le_bytes());
        table.push(&number.to_le_bytes());
    }
    image.add(table);
    Ok(())
}

/// Lists every pointer in the RELR format, which takes about a bit for each.
///
/// An even word is the address of a pointer. An odd word is a bitmap: its other 63 bits say which of the
/// 63 words that follow those already covered are pointers too.
fn relocations(image: &Image<'_>) -> Result<Piece<'static>, Error> {
    const BITMAP_SPAN: u64 = 63 * WORD;
    let mut table = Piece::new(Section::Relocations, Vec::new(), WORD);
    for extent in image.sections.values() {
        let mut offsets = Vec::new();
        for piece in extent.pieces.iter().map(|id| &image.pieces[*id]) {
            for pointer in piece.references.iter().filter(|reference| reference.fixup == Fixup::Pointer) {
                if piece.alignment < WORD || pointer.offset % WORD != 0 {
                    return Err(Error::Unsupported("a misaligned pointer".into()));
                }
                offsets.push(piece.offset + pointer.offset);
            }
        }
        offsets.sort_unstable();
        offsets.dedup();
        let mut offsets = offsets.into_iter().peekable();
        while let Some(first) = offsets.next() {
            table.push_reference(Fixup::Absolute64, Place { piece: extent.pieces[0], offset: first as i64 });
            for start in (first + WORD..).step_by(BITMAP_SPAN as usize) {
                let mut bitmap = 0_u64;
                while let Some(offset) = offsets.next_if(|offset| *offset < start + BITMAP_SPAN) {
                    bitmap |= 1 << ((offset - start) / WORD);
                }
                if bitmap == 0 {
                    break;
                }
                table.push(&(bitmap << 1 | 1).to_le_bytes());
            }
        }
    }
    Ok(table)
}
