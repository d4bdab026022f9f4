//! Writing the ELF file: its headers, and every piece with its references filled in.

use std::hash::{DefaultHasher, Hasher};

use object::elf::{self, FileHeader64, ProgramHeader64, SectionHeader64};
use object::{LittleEndian as LE, U16, U32, U64, bytes_of, bytes_of_slice};

use crate::Error;
use crate::arch::{Arch, aarch64};
use crate::dynamic::SYMBOL_SIZE;
use crate::image::{Extent, Image, Segment};
use crate::piece::{Piece, Place, Section};
use crate::symbols::{self, Symbol};

const BUILD_ID_SIZE: usize = size_of::<u64>();

/// Without `symbols` the executable is stripped.
pub fn executable(
    mut image: Image<'_>,
    entry: Place,
    symbols: Option<&[Symbol<'_>]>,
) -> Result<Vec<u8>, Error> {
    if let Some(symbols) = symbols {
        image.add(build_id_note());
        symbols::add_table(&mut image, symbols);
    }
    let name_offsets = add_section_names(&mut image);
    let headers_size = size_of::<FileHeader64<LE>>() + size_of_val(&*program_headers(&image));
    image.add(Piece::new(Section::Headers, vec![0; headers_size], 8));
    if image.arch == Arch::Aarch64 {
        image.lay_out();
        aarch64::avoid_erratum_843419(&mut image);
    }
    let end = image.lay_out().next_multiple_of(8);

    let mut file = vec![0; end as usize];
    for (_, extent) in image.sections.iter().filter(|(section, _)| **section != Section::Zeroed) {
        write_section(&image, extent, &mut file[extent.file_offset as usize..])?;
    }
    let segments = program_headers(&image);
    let header = file_header(&image, entry, segments.len(), end);
    file[..headers_size].copy_from_slice(&[bytes_of(&header), bytes_of_slice(&segments)].concat());
    let local_symbols = symbols.unwrap_or_default().iter().filter(|symbol| symbol.is_local()).count();
    file.extend([0; size_of::<SectionHeader64<LE>>()]);
    for (&section, name) in image.sections.keys().zip(name_offsets).skip(1) {
        file.extend(bytes_of(&section_header(&image, section, name, local_symbols)));
    }
    if let Some(note) = image.sections.get(&Section::BuildId) {
        let mut hasher = DefaultHasher::new();
        hasher.write(&file);
        let end = (note.file_offset + note.size) as usize;
        file[end - BUILD_ID_SIZE..end].copy_from_slice(&hasher.finish().to_le_bytes());
    }
    Ok(file)
}

fn write_section(image: &Image<'_>, extent: &Extent, output: &mut [u8]) -> Result<(), Error> {
    for piece in extent.pieces.iter().map(|id| &image.pieces[*id]) {
        let bytes = &mut output[piece.offset as usize..][..piece.bytes.len()];
        bytes.copy_from_slice(&piece.bytes);
        for reference in &piece.references {
            let field = &mut bytes[reference.offset as usize..][..reference.fixup.size()];
            let here = extent.address + piece.offset + reference.offset;
            reference.fixup.apply(field, here as i64, image.address(reference.target))?;
        }
    }
    Ok(())
}

/// Has room for a hash of the file, by which `perf` tells a profile's executable from a later build.
fn build_id_note() -> Piece<'static> {
    let header = [4, BUILD_ID_SIZE as u32, elf::NT_GNU_BUILD_ID].map(u32::to_le_bytes);
    Piece::new(Section::BuildId, [header.as_flattened(), b"GNU\0", &[0; BUILD_ID_SIZE]].concat(), 4)
}

/// Gives the offset of each section's name. This must be the last section to be added.
fn add_section_names(image: &mut Image<'_>) -> Vec<u32> {
    let mut names = Piece::new(Section::HeaderNames, Vec::new(), 1);
    let mut offsets = Vec::new();
    for &section in image.sections.keys().chain([&Section::HeaderNames]) {
        offsets.push(names.size as u32);
        names.push(name_and_type(section).0);
        names.push(&[0]);
    }
    image.add(names);
    offsets
}

fn name_and_type(section: Section<'_>) -> (&[u8], u32) {
    match section {
        Section::Headers => (b"", elf::SHT_NULL),
        Section::BuildId => (b".note.gnu.build-id", elf::SHT_NOTE),
        Section::DynamicSymbols => (b".dynsym", elf::SHT_DYNSYM),
        Section::DynamicNames => (b".dynstr", elf::SHT_STRTAB),
        Section::Relocations => (b".relr.dyn", elf::SHT_RELR),
        Section::ReadOnly => (b".rodata", elf::SHT_PROGBITS),
        Section::UnwindIndex => (b".eh_frame_hdr", elf::SHT_PROGBITS),
        Section::Unwind => (b".eh_frame", elf::SHT_PROGBITS),
        Section::Code => (b".text", elf::SHT_PROGBITS),
        Section::Relocated => (b".data.rel.ro", elf::SHT_PROGBITS),
        Section::Constructors => (b".init_array", elf::SHT_INIT_ARRAY),
        Section::Dynamic => (b".dynamic", elf::SHT_DYNAMIC),
        Section::Data => (b".data", elf::SHT_PROGBITS),
        Section::Zeroed => (b".bss", elf::SHT_NOBITS),
        Section::Debug(name) => (name, elf::SHT_PROGBITS),
        Section::Symbols => (b".symtab", elf::SHT_SYMTAB),
        Section::SymbolNames => (b".strtab", elf::SHT_STRTAB),
        Section::HeaderNames => (b".shstrtab", elf::SHT_STRTAB),
    }
}

fn file_header(image: &Image<'_>, entry: Place, segments: usize, section_table: u64) -> FileHeader64<LE> {
    let half = |number: usize| U16::new(LE, number as u16);
    FileHeader64 {
        e_ident: elf::Ident {
            magic: elf::ELFMAG,
            class: elf::ELFCLASS64,
            data: elf::ELFDATA2LSB,
            version: elf::EV_CURRENT,
            os_abi: elf::ELFOSABI_NONE,
            abi_version: 0,
            padding: [0; 7],
        },
        e_type: U16::new(LE, elf::ET_DYN),
        e_machine: U16::new(LE, image.arch.machine()),
        e_version: U32::new(LE, elf::EV_CURRENT.into()),
        e_entry: U64::new(LE, image.address(entry) as u64),
        e_phoff: U64::new(LE, size_of::<FileHeader64<LE>>() as u64),
        e_shoff: U64::new(LE, section_table),
        e_flags: U32::new(LE, 0),
        e_ehsize: half(size_of::<FileHeader64<LE>>()),
        e_phentsize: half(size_of::<ProgramHeader64<LE>>()),
        e_phnum: half(segments),
        e_shentsize: half(size_of::<SectionHeader64<LE>>()),
        e_shnum: half(image.sections.len()),
        e_shstrndx: U16::new(LE, image.index_of(Section::HeaderNames)),
    }
}

fn program_headers(image: &Image<'_>) -> Vec<ProgramHeader64<LE>> {
    use elf::{PF_R, PF_W, PF_X};
    // A header that spans the chosen sections, if there are any.
    let span = |kind, flags, is_chosen: &dyn Fn(Section<'_>) -> bool| {
        let chosen = || image.sections.iter().filter(|(section, _)| is_chosen(**section));
        let ((_, first), (_, last)) = (chosen().next()?, chosen().next_back()?);
        let (_, stored) = chosen().rfind(|(section, _)| **section != Section::Zeroed)?;
        let size_up_to = |end: &Extent| U64::new(LE, end.address + end.size - first.address);
        let alignment = if kind == elf::PT_LOAD { image.arch.page_size() } else { first.alignment };
        Some(ProgramHeader64 {
            p_offset: U64::new(LE, first.file_offset),
            p_vaddr: U64::new(LE, first.address),
            p_paddr: U64::new(LE, first.address),
            p_filesz: size_up_to(stored),
            p_memsz: size_up_to(last),
            p_align: U64::new(LE, alignment),
            ..empty_header(kind, flags)
        })
    };
    let segment = |kind, flags, segment| span(kind, flags, &|section| section.segment() == Some(segment));
    let section = |kind, flags, wanted| span(kind, flags, &|section| section == wanted);
    let headers = [
        segment(elf::PT_LOAD, PF_R, Segment::ReadOnly),
        segment(elf::PT_LOAD, PF_R | PF_X, Segment::Code),
        segment(elf::PT_LOAD, PF_R | PF_W, Segment::Relocated),
        segment(elf::PT_LOAD, PF_R | PF_W, Segment::Writable),
        segment(elf::PT_GNU_RELRO, PF_R, Segment::Relocated),
        section(elf::PT_DYNAMIC, PF_R | PF_W, Section::Dynamic),
        section(elf::PT_NOTE, PF_R, Section::BuildId),
        section(elf::PT_GNU_EH_FRAME, PF_R, Section::UnwindIndex),
        Some(empty_header(elf::PT_GNU_STACK, PF_R | PF_W)),
    ];
    headers.into_iter().flatten().collect()
}

fn empty_header(kind: u32, flags: u32) -> ProgramHeader64<LE> {
    let zero = U64::new(LE, 0);
    ProgramHeader64 {
        p_type: U32::new(LE, kind),
        p_flags: U32::new(LE, flags),
        p_offset: zero,
        p_vaddr: zero,
        p_paddr: zero,
        p_filesz: zero,
        p_memsz: zero,
        p_align: zero,
    }
}

fn section_header<'a>(
    image: &Image<'a>,
    section: Section<'a>,
    name: u32,
    local_symbols: usize,
) -> SectionHeader64<LE> {
    let flags = match section.segment() {
        None => 0,
        Some(Segment::ReadOnly) => elf::SHF_ALLOC,
        Some(Segment::Code) => elf::SHF_ALLOC | elf::SHF_EXECINSTR,
        Some(Segment::Relocated | Segment::Writable) => elf::SHF_ALLOC | elf::SHF_WRITE,
    };
    // A symbol table gives its names' section, and the number of its first global symbol.
    let (link, info, entry_size) = match section {
        Section::Symbols => (image.index_of(Section::SymbolNames), 1 + local_symbols, SYMBOL_SIZE),
        Section::DynamicSymbols => (image.index_of(Section::DynamicNames), 1, SYMBOL_SIZE),
        Section::Dynamic => (image.index_of(Section::DynamicNames), 0, size_of::<elf::Dyn64<LE>>() as u64),
        Section::Relocations | Section::Constructors => (0, 0, 8),
        _ => (0, 0, 0),
    };
    let extent = &image.sections[&section];
    SectionHeader64 {
        sh_name: U32::new(LE, name),
        sh_type: U32::new(LE, name_and_type(section).1),
        sh_flags: U64::new(LE, flags.into()),
        sh_addr: U64::new(LE, extent.address),
        sh_offset: U64::new(LE, extent.file_offset),
        sh_size: U64::new(LE, extent.size),
        sh_link: U32::new(LE, link.into()),
        sh_info: U32::new(LE, info as u32),
        sh_addralign: U64::new(LE, extent.alignment),
        sh_entsize: U64::new(LE, entry_size),
    }
}
