//! Writes the tables that [`pintail_runtime::native::image`] describes.

use std::mem::offset_of;

use cranelift_codegen::CompiledCode;
use pintail_midend::hla::{FuncId, Program, SiteId};
use pintail_runtime::native::MAX_FRAME_BYTES;
use pintail_runtime::native::image::{ABSENT, Call, Code, Image, Site, Table, Text};
use rustc_hash::FxHashMap;

use super::Binding;
use super::data::{Pointer, StaticData};
use super::translate::Frame;
use crate::CodegenError;

/// Each record is kept as the 32-bit words of the runtime's structure, in the order of its fields.
type Words<const COUNT: usize> = [u32; COUNT];

#[derive(Default)]
pub struct ImageTables {
    /// What follows the start address in a [`Code`].
    functions: Vec<(FuncId, Words<{ (size_of::<Code>() - 8) / 4 }>)>,
    calls: Vec<Words<{ size_of::<Call>() / 4 }>>,
    sites: Vec<Words<{ size_of::<Site>() / 4 }>>,
    site_numbers: FxHashMap<SiteId, u32>,
    live: Vec<Words<1>>,
    live_starts: FxHashMap<Vec<[u32; 2]>, u32>,
    text: Vec<u8>,
    text_starts: FxHashMap<Vec<u8>, u32>,
}

impl ImageTables {
    pub fn add_function(
        &mut self,
        program: &Program,
        id: FuncId,
        code: &CompiledCode,
        frame: &Frame,
    ) -> Result<(), CodegenError> {
        let layout = code.buffer.frame_layout().expect("a compiled function has a frame");
        if layout.frame_to_fp_offset as usize > MAX_FRAME_BYTES {
            return Err(super::too_many_values(&program.functions[id]));
        }
        let first_call = self.calls.len();
        let locations = code.buffer.get_srclocs_sorted();
        for call in code.buffer.call_sites() {
            let location = &locations[locations.partition_point(|location| location.end < call.ret_addr)];
            let point = &frame.points[location.loc.bits() as usize];
            let record = [call.ret_addr, self.site(program, point.site), self.live(&point.live)];
            self.calls.push(record);
        }
        let roots_below_frame = layout.frame_to_fp_offset - layout.stackslots[frame.roots].offset;
        let size = code.code_buffer().len() as u32;
        self.functions
            .push((id, [size, roots_below_frame, first_call as u32, (self.calls.len() - first_call) as u32]));
        Ok(())
    }

    fn live(&mut self, ranges: &[[u32; 2]]) -> u32 {
        if let Some(start) = self.live_starts.get(ranges) {
            return *start;
        }
        let start = self.live.len() as u32;
        self.live.push([ranges.len() as u32]);
        self.live.extend(ranges.as_flattened().iter().map(|word| [*word]));
        self.live_starts.insert(ranges.into(), start);
        start
    }

    /// Recursion is bounded by the depth of inlining.
    fn site(&mut self, program: &Program, id: SiteId) -> u32 {
        if let Some(number) = self.site_numbers.get(&id) {
            return *number;
        }
        let site = &program.sites[id];
        let caller = site.caller.map_or(ABSENT, |caller| self.site(program, caller));
        let (function, file) =
            (self.text(site.function.as_bytes()), self.text(site.position.file.as_bytes()));
        let (line, column) = (site.position.line, site.position.column);
        self.sites.push([function[0], function[1], file[0], file[1], line, column, caller, site.tail.into()]);
        *self.site_numbers.entry(id).or_insert(self.sites.len() as u32 - 1)
    }

    fn text(&mut self, bytes: &[u8]) -> Words<{ size_of::<Text>() / 4 }> {
        let start = self.text_starts.get(bytes).copied().unwrap_or_else(|| {
            self.text.extend_from_slice(bytes);
            *self.text_starts.entry(bytes.into()).or_insert((self.text.len() - bytes.len()) as u32)
        });
        [start, bytes.len() as u32]
    }

    pub fn write(mut self, data: &mut StaticData<'_>) {
        let entry = data.function_constant(FuncId::ENTRY);
        data.point(offset_of!(Image, entry), Pointer::Static(entry));

        let symbols: Vec<_> = data.symbols.iter().map(|name| self.text(name)).collect();
        let globals = data.program.globals.values().filter(|_| matches!(data.binding, Binding::Fresh));
        let globals: Vec<_> =
            globals.map(|it| if it.shared { self.text(&it.name) } else { [ABSENT, 0] }).collect();

        let functions = data.reserve(self.functions.len() * size_of::<Code>());
        for (index, (id, words)) in self.functions.iter().enumerate() {
            let at = functions + index * size_of::<Code>();
            data.point(at + offset_of!(Code, start), Pointer::Function(*id));
            data.write(at + offset_of!(Code, size), &bytes_of(&[*words]));
        }
        link(data, offset_of!(Image, functions), functions, self.functions.len());
        table(data, offset_of!(Image, calls), &self.calls);
        table(data, offset_of!(Image, live), &self.live);
        table(data, offset_of!(Image, sites), &self.sites);
        table(data, offset_of!(Image, symbols), &symbols);
        table(data, offset_of!(Image, globals), &globals);
        let text = data.append(&self.text);
        link(data, offset_of!(Image, text), text, self.text.len());
    }
}

fn bytes_of<const COUNT: usize>(records: &[Words<COUNT>]) -> Vec<u8> {
    records.as_flattened().iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn table<const COUNT: usize>(data: &mut StaticData<'_>, field: usize, records: &[Words<COUNT>]) {
    let start = data.append(&bytes_of(records));
    link(data, field, start, records.len());
}

/// Fills in the [`Table`] at `field` of the image.
fn link(data: &mut StaticData<'_>, field: usize, start: usize, count: usize) {
    data.point(field + offset_of!(Table<u8>, start), Pointer::Static(start));
    data.write(field + offset_of!(Table<u8>, count), &count.to_le_bytes());
}
