//! Changes to ELF objects and their archives, for which no tool need be installed.
//!
//! The build script shares this file.

use std::collections::HashMap;
use std::io::Cursor;

use ar_archive_writer::{ArchiveKind, DEFAULT_OBJECT_READER, NewArchiveMember, write_archive_to_stream};
use object::build::Id;
use object::build::elf::{Builder, SectionData, SectionId, SymbolId};
use object::elf::{FileHeader32, FileHeader64, SHF_GROUP, SHT_GROUP, SHT_PROGBITS, SHT_STRTAB};
use object::elf::{R_ARM_ABS32, SHF_ALLOC, SHF_MERGE, SHF_STRINGS, STB_LOCAL, STT_SECTION};
use object::read::archive::ArchiveFile;
use object::read::elf::{FileHeader, SectionHeader};
use object::{Endian, Endianness, FileKind, Object, ObjectSymbol};

/// Any failure here means a file that is not what Rust or Cranelift should have made.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Removes the debug sections and LLVM's bitcode, which Rust's own library brings along. They are most of
/// the file and most of a link's work, and `rustc` strips only what it links itself.
pub fn strip(object: &[u8]) -> Result<Vec<u8>> {
    let mut object = object.to_vec();
    match FileKind::parse(&*object)? {
        FileKind::Elf32 => retype_groups::<FileHeader32<Endianness>>(&mut object)?,
        _ => retype_groups::<FileHeader64<Endianness>>(&mut object)?,
    }
    let mut builder = Builder::read(&*object)?;
    let ids: Vec<_> = builder.sections.iter().map(|section| section.id()).collect();
    for section in &mut builder.sections {
        // `Builder` renumbers the section that relocations apply to only if a flag says so, and LLVM leaves
        // that flag out within a group. The numbers start at one.
        if let SectionData::Relocation(_) = section.data {
            section.sh_info_section = ids.get((section.sh_info as usize).wrapping_sub(1)).copied();
        }
        let name = section.name.strip_prefix(b".rela").or(section.name.strip_prefix(b".rel"));
        let name = name.unwrap_or(&section.name);
        section.delete =
            [".debug_", ".llvm", ".group"].iter().any(|prefix| name.starts_with(prefix.as_bytes()));
        section.sh_flags &= !u64::from(SHF_GROUP);
    }
    write(builder)
}

/// Marks section groups and LLVM's table of significant addresses as plain data, so that [`Builder`], which
/// knows neither, can read and delete them.
///
/// Both only let a linker drop duplicates. The members of a group define weak symbols, so copies do no harm.
fn retype_groups<Header: FileHeader<Endian = Endianness>>(object: &mut [u8]) -> Result<()> {
    const SHT_LLVM_ADDRSIG: u32 = 0x6fff_4c03;
    /// Where the type is in a section's header of either class: after its name.
    const TYPE_FIELD: std::ops::Range<usize> = 4..8;
    let header = Header::parse(&*object)?;
    let endian = header.endian()?;
    let mut places = Vec::new();
    for section in header.section_headers(endian, &*object)? {
        if matches!(section.sh_type(endian), SHT_GROUP | SHT_LLVM_ADDRSIG) {
            places.push(std::ptr::from_ref(section).addr() - object.as_ptr().addr());
        }
    }
    for place in places {
        object[place..][TYPE_FIELD].copy_from_slice(&endian.write_u32(SHT_PROGBITS));
    }
    Ok(())
}

/// Gives each short constant of a 32-bit ARM object a section of its own.
///
/// LLVM pools strings, and constants of a few sizes, in sections whose equal entries a linker may merge. GNU's
/// linker keeps all of such a pool if any entry is used, and so firmware would have every message of the runtime.
/// A pool is left in place for any reference that this does not understand.
pub fn split_constant_pools(object: &[u8]) -> Result<Vec<u8>> {
    let mut builder = Builder::read(object)?;
    let mut entries = HashMap::new();
    // The symbol for the entry at an offset of a section, if that is a pool.
    let mut entry_at = |builder: &mut Builder<'_>, pool: SectionId, offset: usize| {
        if let Some(known) = entries.get(&(pool.index(), offset)) {
            return Some(*known);
        }
        let symbol = copy_pool_entry(builder, pool, offset)?;
        Some(*entries.entry((pool.index(), offset)).or_insert(symbol))
    };
    for id in builder.symbols.iter().map(|symbol| symbol.id()).collect::<Vec<_>>() {
        let symbol = builder.symbols.get(id);
        if let (Some(pool), offset, false) =
            (symbol.section, symbol.st_value, symbol.st_type() == STT_SECTION)
            && let Some(entry) = entry_at(&mut builder, pool, offset as usize)
        {
            let section = builder.symbols.get(entry).section;
            let symbol = builder.symbols.get_mut(id);
            (symbol.section, symbol.st_value) = (section, 0);
        }
    }
    for id in builder.sections.iter().map(|section| section.id()).collect::<Vec<_>>() {
        let section = builder.sections.get(id);
        let (SectionData::Relocation(relocations), Some(user)) = (&section.data, section.sh_info_section)
        else {
            continue;
        };
        let mut relocations = relocations.clone();
        for relocation in relocations.iter_mut().filter(|relocation| relocation.r_type == R_ARM_ABS32) {
            let symbol = relocation.symbol.map(|symbol| builder.symbols.get(symbol));
            let Some(pool) = symbol.filter(|it| it.st_type() == STT_SECTION).and_then(|it| it.section) else {
                continue;
            };
            // The offset into the pool is in the word that is relocated.
            let word = relocation.r_offset as usize..relocation.r_offset as usize + size_of::<u32>();
            let SectionData::Data(bytes) = &builder.sections.get(user).data else { continue };
            let offset = u32::from_le_bytes(bytes[word.clone()].try_into()?);
            if let Some(entry) = entry_at(&mut builder, pool, offset as usize)
                && let SectionData::Data(bytes) = &mut builder.sections.get_mut(user).data
            {
                bytes.to_mut()[word].fill(0);
                relocation.symbol = Some(entry);
            }
        }
        builder.sections.get_mut(id).data = SectionData::Relocation(relocations);
    }
    write(builder)
}

/// Copies an entry of a pool to a new section, and gives that section's symbol. Nothing if `pool` is no pool.
fn copy_pool_entry(builder: &mut Builder<'_>, pool: SectionId, offset: usize) -> Option<SymbolId> {
    let pool = builder.sections.get(pool);
    let has = |flag: u32| pool.sh_flags & u64::from(flag) != 0;
    let (SectionData::Data(bytes), true) = (&pool.data, has(SHF_MERGE) && has(SHF_ALLOC)) else {
        return None;
    };
    let (rest, unit) = (bytes.get(offset..)?, pool.sh_entsize as usize);
    let is_terminator = |unit: &[u8]| unit.iter().all(|byte| *byte == 0);
    let units = if has(SHF_STRINGS) { 1 + rest.chunks(unit).position(is_terminator)? } else { 1 };
    let (content, alignment) = (rest.get(..units * unit)?.to_vec(), pool.sh_addralign);

    let section = builder.sections.add();
    section.name = format!(".rodata.constant{}", section.id().index()).into_bytes().into();
    (section.sh_type, section.sh_flags, section.sh_addralign) = (SHT_PROGBITS, SHF_ALLOC.into(), alignment);
    section.data = SectionData::Data(content.into());
    let symbol = builder.symbols.add();
    symbol.section = Some(section.id());
    symbol.set_st_info(STB_LOCAL, STT_SECTION);
    Some(symbol.id())
}

/// Strips each object of an archive.
pub fn strip_archive(archive: &[u8]) -> Result<Vec<u8>> {
    let mut members = Vec::new();
    for member in ArchiveFile::parse(archive)?.members() {
        let member = member?;
        members.push((str::from_utf8(member.name())?, strip(member.data(archive)?)?));
    }
    write_archive(members)
}

/// An archive of objects with these names, and with the index of symbols that a linker needs.
pub fn write_archive(members: Vec<(&str, Vec<u8>)>) -> Result<Vec<u8>> {
    let members: Vec<NewArchiveMember<'_>> = members
        .into_iter()
        .map(|(name, object)| NewArchiveMember::new(object, &DEFAULT_OBJECT_READER, name.into()))
        .collect();
    let mut archive = Cursor::new(Vec::new());
    write_archive_to_stream(&mut archive, &members, ArchiveKind::Gnu, false, None)?;
    Ok(archive.into_inner())
}

/// The symbols that an object defines for others.
pub fn exported_symbols(object: &[u8]) -> Result<Vec<&str>> {
    let file = object::File::parse(object)?;
    let exported = file.symbols().filter(|symbol| symbol.is_global() && !symbol.is_undefined());
    exported.map(|symbol| Ok(symbol.name()?)).collect()
}

/// Renames those symbols that an object exports or imports for which `new_name` gives a name.
pub fn rename_symbols(object: &[u8], new_name: impl Fn(&str) -> Option<String>) -> Result<Vec<u8>> {
    let mut builder = Builder::read(object)?;
    for symbol in &mut builder.symbols {
        if symbol.st_bind() != STB_LOCAL
            && let Some(name) = new_name(str::from_utf8(&symbol.name)?)
        {
            symbol.name = name.into_bytes().into();
        }
    }
    write(builder)
}

fn write(mut builder: Builder<'_>) -> Result<Vec<u8>> {
    // LLVM keeps the names of sections with those of symbols, but `Builder` writes them to a table of their own.
    if !builder.sections.iter().any(|section| matches!(section.data, SectionData::SectionString)) {
        let names = builder.sections.add();
        names.name = ".shstrtab".into();
        names.sh_type = SHT_STRTAB;
        names.data = SectionData::SectionString;
    }
    let mut object = Vec::new();
    builder.write(&mut object)?;
    Ok(object)
}
