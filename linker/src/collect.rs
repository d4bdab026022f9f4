//! Garbage collection: finds the pieces that the program can reach, and resolves their references.
//!
//! Nothing is read until a reference leads to it. So a link costs what the program uses of its libraries,
//! and code that is never reached may refer to symbols that nothing defines.

use std::collections::BTreeSet;

use object::read::elf::{Rela, SectionHeader, Sym};
use object::{LittleEndian as LE, SectionIndex, SymbolIndex, elf};
use rustc_hash::FxHashMap;

use crate::arch::Access;
use crate::fixup::Fixup;
use crate::input::{Inputs, Object, Relocation, Resolution, SymbolId};
use crate::piece::{HEADERS, Piece, PieceId, Place, Reference, Section};
use crate::{Error, malformed, show};

/// The one symbol that the linker defines.
const HEADERS_SYMBOL: &[u8] = b"__ehdr_start";

/// Where a piece starts in the inputs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Origin {
    object: usize,
    section: SectionIndex,
    start: u64,
}

/// The pieces that are needed.
pub struct Live<'a> {
    pub inputs: Inputs<'a>,
    pub pieces: Vec<Piece<'a>>,
    by_origin: FxHashMap<Origin, PieceId>,
}

impl Live<'_> {
    /// Where a symbol of an object lies, unless it is undefined there or its section was not kept whole.
    pub fn place_of(&self, id: SymbolId) -> Result<Option<Place>, Error> {
        let symbols = &self.inputs.objects[id.object].symbols;
        let symbol = symbols.symbol(id.index)?;
        let Some(section) = symbols.symbol_section(LE, symbol, id.index)? else { return Ok(None) };
        let piece = self.by_origin.get(&Origin { object: id.object, section, start: 0 });
        let offset = symbol.st_value(LE);
        let piece = piece.filter(|piece| offset < self.pieces[**piece].size);
        Ok(piece.map(|&piece| Place { piece, offset: offset as i64 }))
    }
}

pub struct Collector<'a> {
    live: Live<'a>,
    /// Pieces whose relocations have yet to be followed.
    pending: Vec<(PieceId, Origin)>,
    /// How many of the objects have had their constructors kept.
    objects_seen: usize,
    /// The entry of the global offset table for each address, or for null.
    got: FxHashMap<Option<Place>, PieceId>,
    undefined: BTreeSet<String>,
}

impl<'a> Collector<'a> {
    pub fn new(inputs: Inputs<'a>) -> Collector<'a> {
        let pieces = vec![Piece::new(Section::Headers, Vec::new(), 8)];
        Collector {
            live: Live { inputs, pieces, by_origin: FxHashMap::default() },
            pending: Vec::new(),
            objects_seen: 0,
            got: FxHashMap::default(),
            undefined: BTreeSet::new(),
        }
    }

    pub fn keep_symbol(&mut self, name: &str) -> Result<Place, Error> {
        let definition = self.live.inputs.require(name.as_bytes())?;
        self.keep_definition(definition.ok_or_else(|| Error::Undefined(vec![name.into()]))?, 0)
    }

    /// Keeps the program's DWARF sections.
    pub fn keep_debug_information(&mut self) -> Result<(), Error> {
        let program = self.live.inputs.objects[0].clone();
        for (index, header) in program.sections.enumerate() {
            if program.sections.section_name(LE, header)?.starts_with(b".debug_") {
                self.keep(0, index, 0)?;
            }
        }
        Ok(())
    }

    /// Keeps all that can be reached from what has been kept.
    pub fn finish(mut self) -> Result<Live<'a>, Error> {
        loop {
            if let Some((id, origin)) = self.pending.pop() {
                let object = self.live.inputs.objects[origin.object].clone();
                for relocation in object.relocations(origin.section) {
                    self.follow(id, origin.object, relocation)?;
                }
            } else if self.objects_seen < self.live.inputs.objects.len() {
                self.keep_constructors(self.objects_seen)?;
                self.objects_seen += 1;
            } else if self.undefined.is_empty() {
                return Ok(self.live);
            } else {
                return Err(Error::Undefined(self.undefined.into_iter().collect()));
            }
        }
    }

    /// Keeps the sections of an object that take effect though nothing refers to them.
    fn keep_constructors(&mut self, object: usize) -> Result<(), Error> {
        for (index, header) in self.live.inputs.objects[object].clone().sections.enumerate() {
            let is_called = matches!(
                header.sh_type(LE),
                elf::SHT_INIT_ARRAY | elf::SHT_PREINIT_ARRAY | elf::SHT_FINI_ARRAY
            );
            if is_called {
                self.keep(object, index, 0)?;
            }
        }
        Ok(())
    }

    /// Turns a relocation of the piece `id` into a reference, and keeps what that refers to.
    fn follow(&mut self, id: PieceId, object: usize, relocation: &Relocation) -> Result<(), Error> {
        let arch = self.live.inputs.arch;
        let (offset, addend) = (relocation.r_offset(LE), relocation.r_addend(LE));
        let access = arch.access(relocation.r_type(LE, false))?;
        let (Access::Direct(fixup) | Access::Call(fixup) | Access::ThroughGot(fixup)) = access;
        if offset.saturating_add(fixup.size() as u64) > self.live.pieces[id].bytes.len() as u64 {
            return Err(malformed("a relocation lies outside its section"));
        }
        let symbol = SymbolId { object, index: SymbolIndex(relocation.r_sym(LE, false) as usize) };
        let (fixup, target) = match (access, self.keep_referent(symbol, addend)?) {
            (Access::ThroughGot(_), Some(place)) => {
                match arch.relax(&mut self.live.pieces[id], offset as usize, fixup, addend)? {
                    Some(relaxed) => (relaxed, place),
                    None => (fixup, self.got_entry(Some(place))),
                }
            }
            (Access::ThroughGot(_), None) => (fixup, self.got_entry(None)),
            (_, Some(place)) => (fixup, place),
            // The headers are not executable, so the call faults as a call of null would.
            (Access::Call(_), None) => (fixup, Place::start_of(HEADERS)),
            (_, None) if fixup == Fixup::Pointer => (Fixup::Absolute64, Place::start_of(HEADERS)),
            (_, None) => return Err(Error::Unsupported("the distance to an undefined weak symbol".into())),
        };
        let piece = &mut self.live.pieces[id];
        let fixup = match (fixup, piece.section) {
            (Fixup::Pointer, Section::Debug(_)) => Fixup::Absolute64,
            (_, Section::Debug(_)) => fixup,
            (Fixup::Absolute32, _) | (Fixup::Pointer, Section::Code | Section::ReadOnly) => {
                return Err(Error::Unsupported("code that is not position-independent".into()));
            }
            _ => fixup,
        };
        piece.references.push(Reference { offset, fixup, target: target.plus(addend) });
        Ok(())
    }

    /// Keeps what a symbol stands for, and gives its place. Nothing if it is weak and undefined, and so null.
    fn keep_referent(&mut self, symbol: SymbolId, addend: i64) -> Result<Option<Place>, Error> {
        let definition = match self.live.inputs.resolve(symbol)? {
            Resolution::Defined(definition) => definition,
            Resolution::Undefined { name: HEADERS_SYMBOL, .. } => return Ok(Some(Place::start_of(HEADERS))),
            Resolution::Undefined { name, is_weak } => match self.live.inputs.require(name)? {
                Some(definition) => definition,
                None if is_weak => return Ok(None),
                None => {
                    // The link will fail, but goes on so as to name all that is missing.
                    self.undefined.insert(show(name));
                    return Ok(Some(Place::start_of(HEADERS)));
                }
            },
        };
        self.keep_definition(definition, addend).map(Some)
    }

    /// Gives the place of the symbol itself. The addend only says which constant of a pool is meant.
    fn keep_definition(&mut self, id: SymbolId, addend: i64) -> Result<Place, Error> {
        let symbols = &self.live.inputs.objects[id.object].symbols;
        let symbol = symbols.symbol(id.index)?;
        let section = symbols.symbol_section(LE, symbol, id.index)?;
        let Some(section) = section.filter(|_| symbol.st_type() != elf::STT_GNU_IFUNC) else {
            let name = show(symbols.symbol_name(LE, symbol)?);
            return Err(Error::Unsupported(format!("the absolute, common or indirect symbol `{name}`")));
        };
        // Assemblers name a pool by its section only where the addend leads exactly to the constant.
        let within = if symbol.st_type() == elf::STT_SECTION { addend } else { 0 };
        let place = self.keep(id.object, section, symbol.st_value(LE).wrapping_add_signed(within))?;
        Ok(place.plus(within.wrapping_neg()))
    }

    /// Keeps the piece that holds this offset of a section, and gives the place of that offset.
    fn keep(&mut self, object: usize, section: SectionIndex, offset: u64) -> Result<Place, Error> {
        let file = &self.live.inputs.objects[object];
        let constant = pooled_constant(file, section, offset)?;
        let origin = Origin { object, section, start: constant.map_or(0, |(start, _)| start) };
        let piece = match self.live.by_origin.get(&origin) {
            Some(&known) => known,
            None => {
                let id = self.live.pieces.len();
                self.live.pieces.push(read_piece(file, section, constant)?);
                self.live.by_origin.insert(origin, id);
                self.pending.push((id, origin));
                id
            }
        };
        Ok(Place { piece, offset: (offset - origin.start) as i64 })
    }

    fn got_entry(&mut self, address: Option<Place>) -> Place {
        Place::start_of(*self.got.entry(address).or_insert_with(|| {
            let mut entry = Piece::new(Section::Relocated, Vec::new(), 8);
            match address {
                Some(place) => entry.push_reference(Fixup::Pointer, place),
                None => entry.push(&[0; 8]),
            }
            self.live.pieces.push(entry);
            self.live.pieces.len() - 1
        }))
    }
}

/// If the section pools the strings or numbers of a whole object: the start and bytes of the one at `offset`.
fn pooled_constant<'a>(
    object: &Object<'a>,
    section: SectionIndex,
    offset: u64,
) -> Result<Option<(u64, &'a [u8])>, Error> {
    const POOL: u64 = (elf::SHF_ALLOC | elf::SHF_MERGE) as u64;
    let header = object.sections.section(section)?;
    if header.sh_flags(LE) & POOL != POOL || !object.relocations(section).is_empty() {
        return Ok(None);
    }
    let (pool, offset) = (header.data(LE, object.bytes)?, offset as usize);
    let outside = || malformed("a reference leads outside a pool of constants");
    let (before, after) = pool.split_at_checked(offset).ok_or_else(outside)?;
    let holds_strings = header.sh_flags(LE) & u64::from(elf::SHF_STRINGS) != 0;
    let (start, length) = match (holds_strings, header.sh_entsize(LE) as usize) {
        (true, 1) => {
            let start = before.iter().rposition(|byte| *byte == 0).map_or(0, |end| end + 1);
            let rest = after.iter().position(|byte| *byte == 0).ok_or_else(outside)?;
            (start, offset - start + rest + 1)
        }
        (false, size @ 1..) => (offset - offset % size, size),
        _ => return Ok(None),
    };
    Ok(Some((start as u64, pool[start..].get(..length).ok_or_else(outside)?)))
}

/// A whole section, or one `constant` of it.
fn read_piece<'a>(
    object: &Object<'a>,
    section: SectionIndex,
    constant: Option<(u64, &'a [u8])>,
) -> Result<Piece<'a>, Error> {
    let header = object.sections.section(section)?;
    let output = output_section(object.sections.section_name(LE, header)?, header)?;
    let alignment = header.sh_addralign(LE).max(1);
    if !alignment.is_power_of_two() {
        return Err(malformed("an alignment is not a power of two"));
    }
    Ok(match constant {
        // It needs no more alignment than it had in the pool.
        Some((start, bytes)) => Piece::new(output, bytes, 1 << (alignment | start).trailing_zeros()),
        None => Piece {
            size: header.sh_size(LE),
            ..Piece::new(output, header.data(LE, object.bytes)?, alignment)
        },
    })
}

fn output_section<'a>(name: &'a [u8], header: &elf::SectionHeader64<LE>) -> Result<Section<'a>, Error> {
    const READ_ONLY: u32 = elf::SHF_ALLOC;
    const CODE: u32 = elf::SHF_ALLOC | elf::SHF_EXECINSTR;
    const WRITABLE: u32 = elf::SHF_ALLOC | elf::SHF_WRITE;
    let flags = header.sh_flags(LE) as u32 & (CODE | WRITABLE | elf::SHF_TLS | elf::SHF_COMPRESSED);
    Ok(match (header.sh_type(LE), flags) {
        (elf::SHT_PROGBITS, CODE) => Section::Code,
        (elf::SHT_PROGBITS, READ_ONLY) => Section::ReadOnly,
        (elf::SHT_PROGBITS, WRITABLE) if name.starts_with(b".data.rel.ro") => Section::Relocated,
        (elf::SHT_PROGBITS, WRITABLE) => Section::Data,
        (elf::SHT_NOBITS, WRITABLE) => Section::Zeroed,
        (elf::SHT_INIT_ARRAY, WRITABLE) => Section::Constructors,
        (elf::SHT_PROGBITS, 0) if name.starts_with(b".debug_") => Section::Debug(name),
        _ => return Err(Error::Unsupported(format!("the section `{}`", show(name)))),
    })
}
