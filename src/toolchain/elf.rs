//! The few fields of a 64-bit, little-endian ELF object that we read and change.
//!
//! The build script shares this file, so it uses nothing but `std`.

use std::collections::HashMap;
use std::ops::Range;

/// Where a number lies within a record.
pub type Field = Range<usize>;

const E_SHOFF: Field = 0x28..0x30;
const E_SHNUM: Field = 0x3C..0x3E;
const E_SHSTRNDX: Field = 0x3E..0x40;
const SH_NAME: Field = 0..4;
pub const SH_TYPE: Field = 4..8;
const SH_FLAGS: Field = 8..16;
pub const SH_OFFSET: Field = 24..32;
pub const SH_SIZE: Field = 32..40;

/// The size of both the file's header and a section's.
const HEADER_BYTES: usize = 64;
const SHT_NOBITS: usize = 8;
const SHF_EXCLUDE: usize = 0x8000_0000;

/// A field of the record that starts at the offset `record`.
pub fn get(elf: &[u8], record: usize, field: Field) -> Option<usize> {
    Some(elf.get(record..)?.get(field)?.iter().rfold(0, |number, byte| number << 8 | usize::from(*byte)))
}

pub fn set(elf: &mut [u8], record: usize, field: Field, number: usize) {
    let bytes = &mut elf[record..][field];
    bytes.copy_from_slice(&number.to_le_bytes()[..bytes.len()]);
}

/// The offset of each section's header. Nothing for another kind of file.
pub fn section_headers(elf: &[u8]) -> Option<Vec<usize>> {
    let first = get(elf, 0, E_SHOFF).filter(|_| elf.starts_with(b"\x7fELF\x02\x01"))?;
    Some((0..get(elf, 0, E_SHNUM)?).map(|index| first + index * HEADER_BYTES).collect())
}

/// What the file holds of the section that has this header.
pub fn content(elf: &[u8], header: usize) -> Option<&[u8]> {
    let stored = if get(elf, header, SH_TYPE)? == SHT_NOBITS { 0 } else { get(elf, header, SH_SIZE)? };
    elf.get(get(elf, header, SH_OFFSET)?..)?.get(..stored)
}

/// Empties the debug sections and LLVM's bitcode, which Rust's own library brings along. They are most of the
/// file and most of a link's work, `rustc` strips only what it links itself, and `strip` may not be installed.
pub fn without_debug_information(elf: &[u8]) -> Option<Vec<u8>> {
    let headers = section_headers(elf)?;
    let names = content(elf, *headers.get(get(elf, 0, E_SHSTRNDX)?)?)?;
    let mut lean = elf.get(..HEADER_BYTES)?.to_vec();
    let mut table = elf.get(*headers.first()?..)?.get(..HEADER_BYTES * headers.len())?.to_vec();
    for (&header, section) in headers.iter().zip(table.chunks_mut(HEADER_BYTES)).skip(1) {
        let name = names.get(get(elf, header, SH_NAME)?..)?;
        set(section, 0, SH_OFFSET, lean.len());
        if name.starts_with(b".debug_") {
            set(section, 0, SH_FLAGS, SHF_EXCLUDE);
        }
        if name.strip_prefix(b".rela").unwrap_or(name).starts_with(b".debug_") || name.starts_with(b".llvmbc")
        {
            set(section, 0, SH_SIZE, 0);
        } else {
            lean.extend(content(elf, header)?);
            lean.resize(lean.len().next_multiple_of(8), 0);
        }
    }
    let table_offset = lean.len();
    set(&mut lean, 0, E_SHOFF, table_offset);
    lean.extend(table);
    Some(lean)
}

/// The same for each object in an archive, whose index of symbols is adjusted to match.
pub fn archive_without_debug_information(archive: &[u8]) -> Option<Vec<u8>> {
    const MAGIC: &[u8] = b"!<arch>\n";
    const MEMBER_HEADER_BYTES: usize = 60;
    const SIZE: Field = 48..58;
    let (mut lean, mut rest) = (MAGIC.to_vec(), archive.strip_prefix(MAGIC)?);
    let mut new_offsets = HashMap::new();
    while !rest.is_empty() {
        new_offsets.insert((archive.len() - rest.len()) as u32, lean.len() as u32);
        let (header, after) = rest.split_at_checked(MEMBER_HEADER_BYTES)?;
        let size: usize = str::from_utf8(&header[SIZE]).ok()?.trim_end().parse().ok()?;
        let member = after.get(..size)?;
        let member = without_debug_information(member).unwrap_or_else(|| member.to_vec());
        let new_size = format!("{:<10}", member.len());
        lean.extend([&header[..SIZE.start], new_size.as_bytes(), &header[SIZE.end..], &member].concat());
        lean.resize(lean.len().next_multiple_of(2), b'\n');
        rest = after.get(size.next_multiple_of(2)..).unwrap_or_default();
    }
    // The first member is the index: a count, and for each symbol the offset of its member, all big-endian.
    let (numbers, _) = lean.get_mut(MAGIC.len() + MEMBER_HEADER_BYTES..)?.as_chunks_mut();
    let (count, offsets) = numbers.split_first_mut()?;
    for offset in offsets.get_mut(..u32::from_be_bytes(*count) as usize)? {
        *offset = new_offsets.get(&u32::from_be_bytes(*offset))?.to_be_bytes();
    }
    Some(lean)
}
