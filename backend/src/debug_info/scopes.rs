//! The line table, and the tree of functions and of the calls that are inlined in them.

use std::ops::Range;

use gimli::write::{
    self, AttributeValue, DwarfUnit, FileId, LineProgram, LineString, RangeList, UnitEntryId,
};
use gimli::{Encoding, Format, LineEncoding, constants as dw};
use pintail_midend::hla::{FunctionName, Position, Program, Site, SiteId};
use rustc_hash::FxHashMap;

use super::{Routine, text_address};

/// Version 4 is read by every debugger, profiler and linker in use.
const DWARF_VERSION: u16 = 4;

struct Describer<'a> {
    program: &'a Program,
    dwarf: DwarfUnit,
    files: FxHashMap<&'a str, FileId>,
    /// The entry that the inlined copies of a function refer to for its name.
    originals: FxHashMap<&'a str, UnitEntryId>,
    /// Each inlined call, by the scope around it, the site of the call and the name of the callee.
    inlined: FxHashMap<(UnitEntryId, SiteId, &'a str), usize>,
    /// Their entries and code, in order of appearance.
    extents: Vec<(UnitEntryId, Vec<Range<u64>>)>,
}

/// Describes a program as one compilation unit. `placed` has each routine with its offsets in the text section.
pub fn describe(program: &Program, address_size: u8, placed: &[(&Routine, Range<u64>)]) -> DwarfUnit {
    let mut describer = Describer {
        program,
        dwarf: DwarfUnit::new(Encoding { format: Format::Dwarf32, version: DWARF_VERSION, address_size }),
        files: FxHashMap::default(),
        originals: FxHashMap::default(),
        inlined: FxHashMap::default(),
        extents: Vec::new(),
    };
    describer.unit(placed.iter().map(|(_, extent)| extent.end).max().unwrap_or(0));
    for (routine, extent) in placed {
        if let Some(id) = routine.function {
            describer.function(debugger_name(&program.functions[id].name), &routine.sites, extent.clone());
        }
    }
    for (entry, ranges) in std::mem::take(&mut describer.extents) {
        let pairs = ranges.into_iter().map(|it| write::Range::OffsetPair { begin: it.start, end: it.end });
        let list = describer.dwarf.unit.ranges.add(RangeList(pairs.collect()));
        describer.set(entry, dw::DW_AT_ranges, AttributeValue::RangeListRef(list));
    }
    describer.dwarf
}

impl<'a> Describer<'a> {
    fn unit(&mut self, text_size: u64) {
        // Included code may come first, but the top level ends in the main file.
        let sites = self.program.sites.values().rev().filter(|site| site.position.line != 0);
        let main = sites
            .min_by_key(|site| site.function != FunctionName::TopLevel)
            .map_or("", |site| &site.position.file);
        let [folder, file] = [".", main].map(|name| LineString::String(text(name, "script")));
        self.dwarf.unit.line_program =
            LineProgram::new(self.dwarf.unit.encoding(), LineEncoding::default(), folder, None, file, None);

        let root = self.dwarf.unit.root();
        self.set_text(root, dw::DW_AT_producer, concat!("Pintail ", env!("CARGO_PKG_VERSION")).into());
        // Debuggers treat the names of this language most plainly.
        self.set(root, dw::DW_AT_language, AttributeValue::Language(dw::DW_LANG_C99));
        self.set_text(root, dw::DW_AT_name, text(main, "script"));
        self.set_text(root, dw::DW_AT_comp_dir, ".".into());
        self.set_extent(root, 0..text_size);
    }

    fn function(&mut self, name: &'a str, sites: &[(u32, SiteId)], extent: Range<u64>) {
        let entry = self.dwarf.unit.add(self.dwarf.unit.root(), dw::DW_TAG_subprogram);
        self.set_name(entry, name);
        self.set_extent(entry, extent.clone());

        // Code that has no position of its own counts towards the position before it.
        let spans = sites.iter().map(|&(start, site)| (u64::from(start), self.calls_leading_to(site)));
        let spans: Vec<_> = spans.filter(|(_, calls)| !calls.is_empty()).collect();
        let Some((first_start, first_calls)) = spans.first() else { return };
        let opening = &first_calls[0].1.position;
        self.set_position(entry, [dw::DW_AT_decl_file, dw::DW_AT_decl_line, dw::DW_AT_decl_column], opening);

        self.dwarf.unit.line_program.begin_sequence(Some(text_address(extent.start)));
        if *first_start > 0 {
            self.row(0, opening);
        }
        self.dwarf.unit.line_program.row().prologue_end = true;
        let size = extent.end - extent.start;
        let ends = spans.iter().skip(1).map(|(start, _)| *start).chain([size]);
        let mut previous = None;
        for ((start, calls), end) in spans.iter().zip(ends) {
            let position = &calls[calls.len() - 1].1.position;
            if previous.replace(position) != Some(position) {
                self.row(*start, position);
            }
            self.cover(entry, name, calls, extent.start + start..extent.start + end);
        }
        self.dwarf.unit.line_program.end_sequence(size);
    }

    /// The sites that a stack trace would show for `site`, outermost first.
    fn calls_leading_to(&self, site: SiteId) -> Vec<(SiteId, &'a Site)> {
        let sites = &self.program.sites;
        let chain = std::iter::successors(Some(site), |site| sites[*site].caller).map(|id| (id, &sites[id]));
        let mut calls: Vec<_> = chain.filter(|(_, site)| site.position.line != 0).collect();
        calls.reverse();
        calls
    }

    /// Adds `code` to each of the inlined calls that it is in.
    fn cover(&mut self, function: UnitEntryId, name: &str, calls: &[(SiteId, &'a Site)], code: Range<u64>) {
        let (mut scope, mut call) = (function, SiteId::NONE);
        for &(id, site) in calls {
            // The outermost site is the function's own, unless it was inlined at a call that is hidden.
            let callee = debugger_name(&site.function);
            if call != SiteId::NONE || callee != name {
                let index = self.inlined_call(scope, call, callee);
                let (entry, ranges) = &mut self.extents[index];
                match ranges.last_mut() {
                    Some(last) if last.end == code.start => last.end = code.end,
                    _ => ranges.push(code.clone()),
                }
                scope = *entry;
            }
            call = id;
        }
    }

    /// The index in `extents` of an inlined call, which is added if it is new.
    fn inlined_call(&mut self, scope: UnitEntryId, call: SiteId, callee: &'a str) -> usize {
        if let Some(index) = self.inlined.get(&(scope, call, callee)) {
            return *index;
        }
        let original = self.original(callee);
        let entry = self.dwarf.unit.add(scope, dw::DW_TAG_inlined_subroutine);
        self.set(entry, dw::DW_AT_abstract_origin, AttributeValue::UnitRef(original));
        if call != SiteId::NONE {
            let names = [dw::DW_AT_call_file, dw::DW_AT_call_line, dw::DW_AT_call_column];
            self.set_position(entry, names, &self.program.sites[call].position);
        }
        self.extents.push((entry, Vec::new()));
        *self.inlined.entry((scope, call, callee)).or_insert(self.extents.len() - 1)
    }

    fn original(&mut self, name: &'a str) -> UnitEntryId {
        if let Some(entry) = self.originals.get(name) {
            return *entry;
        }
        let entry = self.dwarf.unit.add(self.dwarf.unit.root(), dw::DW_TAG_subprogram);
        self.set_name(entry, name);
        self.set(entry, dw::DW_AT_inline, AttributeValue::Inline(dw::DW_INL_inlined));
        *self.originals.entry(name).or_insert(entry)
    }

    fn row(&mut self, offset: u64, position: &'a Position) {
        let file = self.file(&position.file);
        let lines = &mut self.dwarf.unit.line_program;
        let row = lines.row();
        (row.address_offset, row.file) = (offset, file);
        (row.line, row.column) = (position.line.into(), position.column.into());
        lines.generate_row();
    }

    fn file(&mut self, name: &'a str) -> FileId {
        let lines = &mut self.dwarf.unit.line_program;
        *self.files.entry(name).or_insert_with(|| {
            lines.add_file(LineString::String(text(name, "script")), lines.default_directory(), None)
        })
    }

    fn set(&mut self, entry: UnitEntryId, name: gimli::DwAt, value: AttributeValue) {
        self.dwarf.unit.get_mut(entry).set(name, value);
    }

    fn set_text(&mut self, entry: UnitEntryId, name: gimli::DwAt, bytes: Vec<u8>) {
        self.set(entry, name, AttributeValue::String(bytes));
    }

    fn set_name(&mut self, entry: UnitEntryId, function: &str) {
        self.set_text(entry, dw::DW_AT_name, text(function, "unnamed"));
    }

    fn set_extent(&mut self, entry: UnitEntryId, code: Range<u64>) {
        self.set(entry, dw::DW_AT_low_pc, AttributeValue::Address(text_address(code.start)));
        self.set(entry, dw::DW_AT_high_pc, AttributeValue::Udata(code.end - code.start));
    }

    fn set_position(&mut self, entry: UnitEntryId, [file, line, column]: [gimli::DwAt; 3], at: &'a Position) {
        let index = self.file(&at.file);
        self.set(entry, file, AttributeValue::FileIndex(Some(index)));
        self.set(entry, line, AttributeValue::Udata(at.line.into()));
        self.set(entry, column, AttributeValue::Udata(at.column.into()));
    }
}

fn debugger_name(function: &FunctionName) -> &str {
    function.text().unwrap_or("top-level")
}

/// DWARF has no room for a name that is empty or holds a zero byte.
fn text(name: &str, if_empty: &str) -> Vec<u8> {
    if name.is_empty() { if_empty.into() } else { name.replace(char::is_control, "_").into() }
}
