//! The unwind table, by which debuggers and profilers walk the stack.
//!
//! An object's `.eh_frame` is a list of records. A *frame description* (FDE) covers one function, and points
//! back to a *common entry* (CIE) that holds what many share. Only those of live functions are kept.
//! The program itself never unwinds, so references to exception handlers are left null.

use object::read::elf::{Rela, SectionHeader};
use object::{LittleEndian as LE, SymbolIndex};
use rustc_hash::FxHashMap;

use crate::arch::Access;
use crate::collect::Live;
use crate::fixup::Fixup;
use crate::image::Image;
use crate::input::SymbolId;
use crate::piece::{Piece, Place, Reference, Section};
use crate::{Error, malformed};

/// A record starts with its length. An FDE then has the distance back to its CIE, and its function.
const CIE_FIELD: usize = 4;
const FUNCTION_FIELD: usize = 8;

pub struct Table {
    records: Piece<'static>,
    /// Each function, with the offset of its FDE.
    functions: Vec<(Place, u64)>,
}

impl Table {
    pub fn gather(live: &Live<'_>) -> Result<Table, Error> {
        let mut table = Table { records: Piece::new(Section::Unwind, Vec::new(), 8), functions: Vec::new() };
        for object in 0..live.inputs.objects.len() {
            table.gather_from(live, object)?;
        }
        // A record of no length ends the list.
        table.records.push(&[0; 4]);
        Ok(table)
    }

    fn gather_from(&mut self, live: &Live<'_>, object: usize) -> Result<(), Error> {
        let file = &live.inputs.objects[object];
        let Some((index, header)) = file.sections.section_by_name(LE, b".eh_frame") else { return Ok(()) };
        let bytes = header.data(LE, file.bytes)?;
        let relocations: FxHashMap<_, _> =
            file.relocations(index).iter().map(|it| (it.r_offset(LE) as usize, it)).collect();
        let mut copied_cies = FxHashMap::default();
        let mut next = 0;
        while next < bytes.len() && number_at(bytes, next)? != 0 {
            let (start, record) = (next, record_at(bytes, next)?);
            next += record.len();
            let distance_to_cie = number_at(record, CIE_FIELD)?;
            let is_fde = distance_to_cie != 0;
            let Some(relocation) = relocations.get(&(start + FUNCTION_FIELD)).filter(|_| is_fde) else {
                continue;
            };
            let symbol = SymbolId { object, index: SymbolIndex(relocation.r_sym(LE, false) as usize) };
            let Some(function) = live.place_of(symbol)? else { continue };
            if live.inputs.arch.access(relocation.r_type(LE, false))? != Access::Direct(Fixup::Relative32) {
                return Err(Error::Unsupported("an unwind table without 32-bit relative addresses".into()));
            }
            // The FDE must have room for that address.
            number_at(record, FUNCTION_FIELD)?;
            let cie_start = (start + CIE_FIELD).wrapping_sub(distance_to_cie);
            let cie = record_at(bytes, cie_start)?;
            let copied_cie = *copied_cies.entry(cie_start).or_insert_with(|| self.push_record(cie));
            self.push_fde(record, copied_cie, function.plus(relocation.r_addend(LE)));
        }
        Ok(())
    }

    fn push_record(&mut self, record: &[u8]) -> u64 {
        let start = self.records.size;
        self.records.push(record);
        start
    }

    fn push_fde(&mut self, record: &[u8], cie: u64, function: Place) {
        let start = self.push_record(record);
        let distance_to_cie = (start + CIE_FIELD as u64 - cie) as u32;
        let cie_field = &mut self.records.bytes.to_mut()[start as usize + CIE_FIELD..][..4];
        cie_field.copy_from_slice(&distance_to_cie.to_le_bytes());
        let offset = start + FUNCTION_FIELD as u64;
        self.records.references.push(Reference { offset, fixup: Fixup::Relative32, target: function });
        self.functions.push((function, start));
    }

    /// Adds `.eh_frame`, and `.eh_frame_hdr`, which is an index of it for binary search.
    pub fn add_to(mut self, image: &mut Image<'_>) {
        // The version, and how the three kinds of field are encoded: each in 32 bits, and the
        // address of the records relative to itself, the count plain, and the rest relative to the index.
        const FORMAT: [u8; 4] = [1, 0x1B, 0x03, 0x3B];
        let records = Place::start_of(image.add(self.records));
        let mut index = Piece::new(Section::UnwindIndex, FORMAT.to_vec(), 4);
        index.push_reference(Fixup::Relative32, records);
        index.push(&(self.functions.len() as u32).to_le_bytes());
        self.functions.sort_by_key(|(function, _)| (image.pieces[function.piece].offset, function.offset));
        for (function, fde) in self.functions {
            for target in [function, records.plus(fde as i64)] {
                index.push_reference(Fixup::Relative32, target.plus(index.size as i64));
            }
        }
        image.add(index);
    }
}

fn cut_short() -> Error {
    malformed("an unwind table is cut short")
}

fn number_at(bytes: &[u8], offset: usize) -> Result<usize, Error> {
    let field = bytes.get(offset..).and_then(<[u8]>::first_chunk).ok_or_else(cut_short)?;
    Ok(u32::from_le_bytes(*field) as usize)
}

fn record_at(bytes: &[u8], offset: usize) -> Result<&[u8], Error> {
    let length = CIE_FIELD + number_at(bytes, offset)?;
    bytes[offset..].get(..length).ok_or_else(cut_short)
}
