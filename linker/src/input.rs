//! The objects of a link, and which of them defines each global symbol.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use object::read::archive::ArchiveFile;
use object::read::elf::{FileHeader, SectionHeader, SectionTable, Sym, SymbolTable};
use object::{LittleEndian as LE, SectionIndex, SymbolIndex, archive, elf};
use rustc_hash::FxHashMap;

use crate::arch::Arch;
use crate::{Error, malformed, show};

type Header = elf::FileHeader64<LE>;
pub type Relocation = elf::Rela64<LE>;

/// A relocatable ELF file, read in place.
pub struct Object<'a> {
    pub bytes: &'a [u8],
    pub sections: SectionTable<'a, Header>,
    pub symbols: SymbolTable<'a, Header>,
    arch: Arch,
    /// Those of each section, by its index.
    relocations: Vec<&'a [Relocation]>,
}

impl<'a> Object<'a> {
    fn read(bytes: &'a [u8]) -> Result<Object<'a>, Error> {
        let header = Header::parse(bytes)?;
        if !header.is_little_endian() || header.e_type(LE) != elf::ET_REL {
            return Err(Error::Unsupported("an input that is not a little-endian object file".into()));
        }
        let sections = header.sections(LE, bytes)?;
        let mut relocations = vec![&[][..]; sections.len()];
        for section in sections.iter() {
            if matches!(section.sh_type(LE), elf::SHT_REL | elf::SHT_CREL) {
                return Err(Error::Unsupported("a format of relocations other than RELA".into()));
            }
            if let Some((list, _)) = section.rela(LE, bytes)? {
                let slot = relocations.get_mut(section.info_link(LE).0).filter(|slot| slot.is_empty());
                *slot.ok_or_else(|| malformed("relocations have no section of their own"))? = list;
            }
        }
        let symbols = sections.symbols(LE, bytes, elf::SHT_SYMTAB)?;
        Ok(Object { bytes, sections, symbols, arch: Arch::of(header.e_machine(LE))?, relocations })
    }

    pub fn relocations(&self, section: SectionIndex) -> &'a [Relocation] {
        self.relocations[section.0]
    }
}

/// A symbol of the object with this number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SymbolId {
    pub object: usize,
    pub index: SymbolIndex,
}

/// What a symbol stands for.
pub enum Resolution<'a> {
    Defined(SymbolId),
    Undefined { name: &'a [u8], is_weak: bool },
}

pub struct Inputs<'a> {
    pub arch: Arch,
    /// The program, the other objects, and then the members of archives that have been needed so far.
    pub objects: Vec<Rc<Object<'a>>>,
    globals: FxHashMap<&'a [u8], Definition>,
    archives: Vec<&'a [u8]>,
}

struct Definition {
    symbol: SymbolId,
    is_weak: bool,
}

impl<'a> Inputs<'a> {
    pub fn read(program: &'a [u8], libraries: &[&'a [u8]]) -> Result<Inputs<'a>, Error> {
        let program = Object::read(program)?;
        let (archives, objects): (Vec<_>, Vec<_>) =
            libraries.iter().partition(|library| library.starts_with(&archive::MAGIC));
        let mut inputs =
            Inputs { arch: program.arch, objects: Vec::new(), globals: FxHashMap::default(), archives };
        inputs.add(program, false)?;
        for object in objects {
            inputs.add(Object::read(object)?, false)?;
        }
        Ok(inputs)
    }

    /// A strong definition replaces a weak one. That of a member does not, since the weak one may be in use.
    fn add(&mut self, object: Object<'a>, is_member: bool) -> Result<(), Error> {
        if object.arch != self.arch {
            return Err(Error::Unsupported("linking objects for different processors".into()));
        }
        for (index, symbol) in object.symbols.enumerate() {
            if symbol.is_local() || symbol.is_undefined(LE) {
                continue;
            }
            let name = object.symbols.symbol_name(LE, symbol)?;
            let id = SymbolId { object: self.objects.len(), index };
            let new = Definition { symbol: id, is_weak: symbol.is_weak() };
            match self.globals.entry(name) {
                Entry::Vacant(entry) => _ = entry.insert(new),
                Entry::Occupied(_) if new.is_weak => {}
                Entry::Occupied(mut old) if old.get().is_weak && !is_member => _ = old.insert(new),
                Entry::Occupied(_) => return Err(Error::Duplicate(show(name))),
            }
        }
        self.objects.push(Rc::new(object));
        Ok(())
    }

    /// The definition of a symbol among the objects so far.
    pub fn resolve(&self, id: SymbolId) -> Result<Resolution<'a>, Error> {
        let symbols = &self.objects[id.object].symbols;
        let symbol = symbols.symbol(id.index)?;
        if symbol.is_local() {
            return Ok(Resolution::Defined(id));
        }
        let name = symbols.symbol_name(LE, symbol)?;
        Ok(match self.globals.get(name) {
            Some(definition) => Resolution::Defined(definition.symbol),
            None => Resolution::Undefined { name, is_weak: symbol.is_weak() },
        })
    }

    /// The definition of a global symbol. If no object has one, adds the first member of an archive that does.
    pub fn require(&mut self, name: &[u8]) -> Result<Option<SymbolId>, Error> {
        if !self.globals.contains_key(name)
            && let Some(member) = self.member_defining(name)?
        {
            self.add(Object::read(member)?, true)?;
        }
        Ok(self.globals.get(name).map(|definition| definition.symbol))
    }

    /// A link asks for only a dozen symbols, so searching an archive's index costs less than hashing it.
    fn member_defining(&self, name: &[u8]) -> Result<Option<&'a [u8]>, Error> {
        for &bytes in &self.archives {
            let archive = ArchiveFile::parse(bytes)?;
            for symbol in archive.symbols()?.ok_or_else(|| malformed("an archive has no index"))? {
                let symbol = symbol?;
                if symbol.name() == name {
                    return Ok(Some(archive.member(symbol.offset())?.data(bytes)?));
                }
            }
        }
        Ok(None)
    }
}
