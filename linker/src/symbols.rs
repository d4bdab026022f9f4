//! The symbol table, which names functions and data for debuggers and profilers.

use object::read::elf::Sym;
use object::{LittleEndian as LE, U16, U32, U64, bytes_of, elf};

use crate::Error;
use crate::collect::Live;
use crate::dynamic::SYMBOL_SIZE;
use crate::fixup::Fixup;
use crate::image::Image;
use crate::input::{Resolution, SymbolId};
use crate::piece::{Piece, Place, Reference, Section};

pub struct Symbol<'a> {
    name: &'a [u8],
    original: &'a elf::Sym64<LE>,
    place: Place,
}

impl Symbol<'_> {
    pub fn is_local(&self) -> bool {
        self.original.is_local()
    }
}

/// The live functions and data that have names, with the local ones first as ELF requires.
pub fn gather<'a>(live: &Live<'a>) -> Result<Vec<Symbol<'a>>, Error> {
    let mut symbols = Vec::new();
    for (object, file) in live.inputs.objects.iter().enumerate() {
        for (index, original) in file.symbols.enumerate() {
            let id = SymbolId { object, index };
            if matches!(original.st_type(), elf::STT_FUNC | elf::STT_OBJECT)
                && let Some(place) = live.place_of(id)?
                && matches!(live.inputs.resolve(id)?, Resolution::Defined(definition) if definition == id)
            {
                let name = file.symbols.symbol_name(LE, original)?;
                // The compiler's own labels for constants say nothing to a reader.
                if original.st_type() == elf::STT_FUNC || !name.starts_with(b".L") {
                    symbols.push(Symbol { name, original, place });
                }
            }
        }
    }
    symbols.sort_by_key(|symbol| !symbol.is_local());
    Ok(symbols)
}

/// Every section that holds a symbol, and every one before it, must be in the image by now.
pub fn add_table(image: &mut Image<'_>, symbols: &[Symbol<'_>]) {
    let mut names = Piece::new(Section::SymbolNames, vec![0], 1);
    let mut table = Piece::new(Section::Symbols, vec![0; SYMBOL_SIZE as usize], 8);
    for Symbol { name, original, place } in symbols {
        let offset = table.size + std::mem::offset_of!(elf::Sym64<LE>, st_value) as u64;
        table.references.push(Reference { offset, fixup: Fixup::Absolute64, target: *place });
        table.push(bytes_of(&elf::Sym64 {
            st_name: U32::new(LE, names.size as u32),
            st_shndx: U16::new(LE, image.index_of(image.pieces[place.piece].section)),
            st_value: U64::new(LE, 0),
            ..**original
        }));
        names.push(name);
        names.push(&[0]);
    }
    image.add(table);
    image.add(names);
}
