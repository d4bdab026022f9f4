//! Carries what `gimli` writes, with its relocations, into an object file.

use gimli::write::{EndianVec, RelocateWriter, Relocation, RelocationTarget};
use gimli::{DW_EH_PE_pcrel, LittleEndian, SectionId};
use object::write::{Object, StandardSection};
use object::{BinaryFormat, RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use pintail_runtime::layout::Layout;

use crate::CodegenError;

#[derive(Clone)]
pub struct Section {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl Default for Section {
    fn default() -> Section {
        Section { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() }
    }
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

pub fn add_to_object(
    object: &mut Object<'_>,
    layout: &Layout,
    sections: Vec<(SectionId, Section)>,
) -> Result<(), CodegenError> {
    let mut added = Vec::new();
    for (id, section) in sections.into_iter().filter(|(_, section)| !section.bytes.slice().is_empty()) {
        let (place, alignment) = match id {
            SectionId::EhFrame => (object.section_id(StandardSection::EhFrame), layout.pointer_bytes as u64),
            _ => (object.add_section(Vec::new(), id.name().into(), SectionKind::Debug), 1),
        };
        object.set_section_data(place, section.bytes.into_vec(), alignment);
        added.push((id, place, section.relocations));
    }
    for (_, place, relocations) in &added {
        for &Relocation { offset, size, target, addend, eh_pe } in relocations {
            // In ELF a debug section is at address zero, so an address serves as an offset in it.
            let is_offset =
                object.format() == BinaryFormat::Coff && matches!(target, RelocationTarget::Section(_));
            let target = match target {
                RelocationTarget::Symbol(_) => object.section_id(StandardSection::Text),
                RelocationTarget::Section(wanted) => {
                    added.iter().find(|(id, ..)| *id == wanted).expect("what is referred to is not empty").1
                }
            };
            let is_relative = eh_pe.is_some_and(|encoding| encoding.application() == DW_EH_PE_pcrel);
            let kind = match (is_offset, is_relative) {
                (true, _) => RelocationKind::SectionOffset,
                (_, true) => RelocationKind::Relative,
                _ => RelocationKind::Absolute,
            };
            let bits = size * u8::BITS as u8;
            let flags = RelocationFlags::Generic { kind, encoding: RelocationEncoding::Generic, size: bits };
            let symbol = object.section_symbol(target);
            let relocation = object::write::Relocation { offset: offset as u64, symbol, addend, flags };
            object.add_relocation(*place, relocation).map_err(CodegenError::new)?;
        }
    }
    Ok(())
}
