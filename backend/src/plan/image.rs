//! Writes the tables that [`pintail_runtime::native::image`] describes.

use pintail_midend::hla::{FuncId, Program, SiteId};
use pintail_runtime::native::image::{ABSENT, Call, Site, Text};
use rustc_hash::FxHashMap;

use super::data::{Binding, Pointer, StaticData};

/// A call in a function's machine code.
pub struct CallSite<'a> {
    /// Of the return address, from the start of the function.
    pub offset: u32,
    pub site: SiteId,
    /// The ranges of root slots in use: first slot and length.
    pub live: &'a [[u32; 2]],
}

/// How the runtime is told of these ranges of root slots.
pub fn encode_live(ranges: &[[u32; 2]]) -> impl Iterator<Item = u32> {
    [ranges.len() as u32].into_iter().chain(ranges.as_flattened().iter().copied())
}

/// The runtime's `Code`, for a function that has no address yet.
struct Code {
    id: FuncId,
    size: u32,
    roots_below_frame: u32,
    first_call: u32,
    call_count: u32,
}

/// The tables so far. Each map finds an entry that is there already, so that none is written twice.
#[derive(Default)]
pub struct ImageTables {
    functions: Vec<Code>,
    calls: Vec<Call>,
    sites: Vec<Site>,
    site_numbers: FxHashMap<SiteId, u32>,
    live: Vec<u32>,
    live_starts: FxHashMap<Vec<[u32; 2]>, u32>,
    text: Vec<u8>,
    text_starts: FxHashMap<Vec<u8>, u32>,
}

impl ImageTables {
    /// Records a function of `size` bytes, whose frames the runtime finds by their return addresses.
    pub fn add_function<'a>(
        &mut self,
        program: &Program,
        id: FuncId,
        size: u32,
        roots_below_frame: u32,
        calls: impl Iterator<Item = CallSite<'a>>,
    ) {
        let first_call = self.calls.len() as u32;
        for CallSite { offset, site, live } in calls {
            let call = Call { offset, site: self.site(program, site), live: self.live(live) };
            self.calls.push(call);
        }
        let call_count = self.calls.len() as u32 - first_call;
        self.functions.push(Code { id, size, roots_below_frame, first_call, call_count });
    }

    /// The index of the entry for these ranges of root slots.
    fn live(&mut self, ranges: &[[u32; 2]]) -> u32 {
        if let Some(start) = self.live_starts.get(ranges) {
            return *start;
        }
        let start = self.live.len() as u32;
        self.live.extend(encode_live(ranges));
        self.live_starts.insert(ranges.into(), start);
        start
    }

    /// The index of the entry for a site. Recursion is bounded by the depth of inlining.
    pub fn site(&mut self, program: &Program, id: SiteId) -> u32 {
        if let Some(number) = self.site_numbers.get(&id) {
            return *number;
        }
        let site = &program.sites[id];
        let entry = Site {
            caller: site.caller.map_or(ABSENT, |caller| self.site(program, caller)),
            function: self.text(site.function.text().unwrap_or_default().as_bytes()),
            file: self.text(site.position.file.as_bytes()),
            line: site.position.line,
            column: site.position.column,
            flags: Site::flags(&site.function, site.tail),
        };
        let number = self.sites.len() as u32;
        self.sites.push(entry);
        self.site_numbers.insert(id, number);
        number
    }

    fn text(&mut self, bytes: &[u8]) -> Text {
        let length = bytes.len() as u32;
        if let Some(&start) = self.text_starts.get(bytes) {
            return Text { start, length };
        }
        let start = self.text.len() as u32;
        self.text.extend_from_slice(bytes);
        self.text_starts.insert(bytes.into(), start);
        Text { start, length }
    }

    /// The names of the globals that a fresh context must declare.
    fn global_names(&mut self, data: &StaticData<'_>) -> Vec<Text> {
        let Binding::Fresh = data.binding else { return Vec::new() };
        let nameless = Text { start: ABSENT, length: 0 };
        let globals = data.program.globals.values();
        globals.map(|global| if global.shared { self.text(&global.name) } else { nameless }).collect()
    }

    /// Adds the tables to the data, and fills in the image at its start.
    pub fn write(mut self, data: &mut StaticData<'_>) {
        let layout = data.layout;
        let image = layout.image;
        data.write(image.layout_hash, &layout.hash.to_le_bytes());
        let entry = data.function_constant(FuncId::ENTRY);
        data.point(image.entry, Pointer::Static(entry));

        let symbols: Vec<Text> = data.symbols.iter().map(|name| self.text(name)).collect();
        let globals = self.global_names(data);
        write_table(data, image.functions, &self.functions, layout.code.bytes, write_code);
        write_table(data, image.calls, &self.calls, layout.call.bytes, write_call);
        write_table(data, image.live, &self.live, 4, |data, at, number| data.write_u32(at, *number));
        write_table(data, image.sites, &self.sites, layout.site.bytes, write_site);
        write_table(data, image.symbols, &symbols, layout.text.bytes, write_text);
        write_table(data, image.globals, &globals, layout.text.bytes, write_text);
        write_table(data, image.text, &self.text, 1, |data, at, byte| data.write(at, &[*byte]));
    }
}

/// Adds an array of `items` to the data, and makes the table at `field` of the image refer to it.
fn write_table<T>(
    data: &mut StaticData<'_>,
    field: usize,
    items: &[T],
    item_bytes: usize,
    write_item: impl Fn(&mut StaticData<'_>, usize, &T),
) {
    let start = data.reserve(items.len() * item_bytes);
    for (index, item) in items.iter().enumerate() {
        write_item(data, start + index * item_bytes, item);
    }
    let fields = data.layout.table;
    data.point(field + fields.start, Pointer::Static(start));
    data.write_usize(field + fields.count, items.len());
}

fn write_code(data: &mut StaticData<'_>, at: usize, code: &Code) {
    let fields = data.layout.code;
    data.point(at + fields.start, Pointer::Function(code.id));
    data.write_u32(at + fields.size, code.size);
    data.write_u32(at + fields.roots_below_frame, code.roots_below_frame);
    data.write_u32(at + fields.first_call, code.first_call);
    data.write_u32(at + fields.call_count, code.call_count);
}

fn write_call(data: &mut StaticData<'_>, at: usize, call: &Call) {
    let fields = data.layout.call;
    data.write_u32(at + fields.offset, call.offset);
    data.write_u32(at + fields.site, call.site);
    data.write_u32(at + fields.live, call.live);
}

fn write_site(data: &mut StaticData<'_>, at: usize, site: &Site) {
    let fields = data.layout.site;
    write_text(data, at + fields.function, &site.function);
    write_text(data, at + fields.file, &site.file);
    data.write_u32(at + fields.line, site.line);
    data.write_u32(at + fields.column, site.column);
    data.write_u32(at + fields.caller, site.caller);
    data.write_u32(at + fields.flags, site.flags);
}

fn write_text(data: &mut StaticData<'_>, at: usize, text: &Text) {
    let fields = data.layout.text;
    data.write_u32(at + fields.start, text.start);
    data.write_u32(at + fields.length, text.length);
}
