//! Changes to ELF objects and their archives, for which no tool need be installed.
//!
//! The build script shares this file.

use std::io::Cursor;

use ar_archive_writer::{ArchiveKind, DEFAULT_OBJECT_READER, NewArchiveMember, write_archive_to_stream};
use object::build::elf::{Builder, SectionData};
use object::elf::{FileHeader32, FileHeader64, SHF_GROUP, SHT_GROUP, SHT_PROGBITS, SHT_STRTAB};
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
        if symbol.st_bind() != object::elf::STB_LOCAL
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
