//! Changes to COFF objects, which Windows has, for which no tool need be installed.
//!
//! MinGW's linker drops no function that has an unwind table, and all have one. So that a program still pays
//! only for what it uses, the runtime is cut down here before the linker sees it.
//!
//! The build script shares this file.

use std::collections::{HashMap, HashSet};

use object::pe::{IMAGE_SCN_ALIGN_MASK, IMAGE_SCN_LNK_COMDAT, IMAGE_SCN_LNK_NRELOC_OVFL};
use object::write::{self, StandardSection, SymbolId, SymbolSection};
use object::{
    File, Object, ObjectSection, ObjectSymbol, Relocation, RelocationTarget, SectionFlags, SectionIndex,
    SectionKind, Symbol, SymbolFlags, SymbolKind, SymbolScope,
};

use super::elf::Result;

/// An entry of `.pdata` has the start and the end of a function, and how to unwind it.
const UNWIND_ENTRY_BYTES: u64 = 12;

/// What to keep of an object.
pub struct Selection<'a> {
    /// The symbols that it is still to define for others. All that they do not reach is dropped.
    pub is_exported: &'a dyn Fn(&str) -> bool,
    /// For the symbols that it exports or imports.
    pub new_name: &'a dyn Fn(&str) -> Option<String>,
    pub keeps_debug_info: bool,
}

/// Removes the debug sections and LLVM's bitcode.
pub fn strip(object: &[u8]) -> Result<Vec<u8>> {
    select(object, &Selection { is_exported: &|_| true, new_name: &|_| None, keeps_debug_info: false })
}

/// What of `runtime` is needed to link `program`.
pub fn needed_part(runtime: &[u8], program: &[u8]) -> Result<Vec<u8>> {
    let imported = imported_symbols(program)?;
    let is_exported = &|symbol: &str| imported.contains(symbol);
    select(runtime, &Selection { is_exported, new_name: &|_| None, keeps_debug_info: false })
}

pub fn imported_symbols(object: &[u8]) -> Result<HashSet<&str>> {
    let file = File::parse(object)?;
    file.symbols().filter(Symbol::is_undefined).map(|symbol| Ok(symbol.name()?)).collect()
}

pub fn select(object: &[u8], selection: &Selection<'_>) -> Result<Vec<u8>> {
    let file = File::parse(object)?;
    let mut copy = Rewrite {
        selection,
        object: write::Object::new(file.format(), file.architecture(), file.endianness()),
        sections: HashMap::new(),
        symbols: HashMap::new(),
    };
    let reached = reached_sections(&file, selection)?;
    let kept = || file.sections().filter(|section| reached.contains(&section.index()));
    for section in kept() {
        copy.add_section(&section)?;
    }
    // Symbols that nothing refers to still name the functions for a debugger.
    for symbol in file.symbols() {
        if symbol.section_index().is_some_and(|section| reached.contains(&section)) {
            copy.symbol(&symbol)?;
        }
    }
    for section in kept() {
        for (offset, relocation) in section.relocations() {
            let symbol = copy.symbol(&target(&file, &relocation)?)?;
            // The real addend stays in the section's bytes. This one is what the kind of relocation implies.
            let (addend, flags) = (relocation.addend(), relocation.flags());
            let relocation = write::Relocation { offset, symbol, addend, flags };
            copy.object.add_relocation(copy.sections[&section.index()], relocation)?;
        }
    }
    Ok(copy.object.write()?)
}

fn target<'data, 'file>(file: &'file File<'data>, relocation: &Relocation) -> Result<Symbol<'data, 'file>> {
    match relocation.target() {
        RelocationTarget::Symbol(index) => Ok(file.symbol_by_index(index)?),
        _ => Err("a relocation has no symbol".into()),
    }
}

/// The sections that the exported symbols lead to. A function leads to its unwind table, though the
/// relocation points the other way.
fn reached_sections(file: &File<'_>, selection: &Selection<'_>) -> Result<HashSet<SectionIndex>> {
    let mut pending = Vec::new();
    let mut edges: HashMap<SectionIndex, Vec<SectionIndex>> = HashMap::new();
    for section in file.sections() {
        let name = section.name()?;
        pending.extend((selection.keeps_debug_info && name.starts_with(".debug_")).then(|| section.index()));
        for (offset, relocation) in section.relocations() {
            let Some(other) = target(file, &relocation)?.section_index() else { continue };
            edges.entry(section.index()).or_default().push(other);
            if name.starts_with(".pdata") && offset % UNWIND_ENTRY_BYTES == 0 {
                edges.entry(other).or_default().push(section.index());
            }
        }
    }
    for symbol in file.symbols() {
        if symbol.is_global() && (selection.is_exported)(symbol.name()?) {
            pending.extend(symbol.section_index());
        }
    }
    let mut reached = HashSet::new();
    while let Some(section) = pending.pop() {
        if reached.insert(section) {
            pending.extend(edges.remove(&section).unwrap_or_default());
        }
    }
    Ok(reached)
}

/// An object that is being written, and what has become of the parts of the old one.
struct Rewrite<'a> {
    selection: &'a Selection<'a>,
    object: write::Object<'a>,
    sections: HashMap<SectionIndex, write::SectionId>,
    symbols: HashMap<object::SymbolIndex, SymbolId>,
}

impl<'a> Rewrite<'a> {
    /// The copy is no COMDAT section, of which a linker would keep only one, since its symbols may now be private.
    fn add_section(&mut self, old: &object::Section<'a, '_>) -> Result<()> {
        // A section has the name of its function after that of its kind, which only takes room.
        let name = old.name()?;
        let kinds = [".text", ".rdata", ".data", ".bss", ".pdata", ".xdata"];
        let name = kinds.into_iter().find(|kind| name.starts_with(kind)).unwrap_or(name);
        let id = self.object.add_section(Vec::new(), name.into(), old.kind());
        let new = self.object.section_mut(id);
        if let SectionFlags::Coff { characteristics } = old.flags() {
            let set_by_writer = IMAGE_SCN_ALIGN_MASK | IMAGE_SCN_LNK_NRELOC_OVFL;
            let characteristics = characteristics & !(IMAGE_SCN_LNK_COMDAT | set_by_writer);
            new.flags = SectionFlags::Coff { characteristics };
        }
        if old.kind() == SectionKind::UninitializedData {
            new.append_bss(old.size(), old.align());
        } else {
            new.set_data(old.data()?, old.align());
        }
        self.sections.insert(old.index(), id);
        Ok(())
    }

    /// The copy of a symbol, which is made on first use.
    fn symbol(&mut self, old: &Symbol<'_, '_>) -> Result<SymbolId> {
        if let Some(known) = self.symbols.get(&old.index()) {
            return Ok(*known);
        }
        let name = old.name()?;
        let (section, value, is_global) = match old.section_index() {
            Some(index) if old.kind() == SymbolKind::Section => {
                return Ok(self.object.section_symbol(self.sections[&index]));
            }
            Some(index) => {
                let is_global = old.is_global() && (self.selection.is_exported)(name);
                (SymbolSection::Section(self.sections[&index]), old.address(), is_global)
            }
            // The runtime refers weakly to an unwinder that never runs. Windows' programs lie too far from
            // address zero to call that, so it becomes a breakpoint.
            None if old.is_weak() => {
                const BREAKPOINT: u8 = 0xCC;
                let text = self.object.section_id(StandardSection::Text);
                (SymbolSection::Section(text), self.object.append_section_data(text, &[BREAKPOINT], 1), false)
            }
            None => (SymbolSection::Undefined, 0, true),
        };
        let new_name = (self.selection.new_name)(name).filter(|_| is_global);
        let new = self.object.add_symbol(write::Symbol {
            name: new_name.unwrap_or_else(|| name.into()).into(),
            value,
            size: 0,
            kind: if old.kind() == SymbolKind::Text { SymbolKind::Text } else { SymbolKind::Data },
            scope: if is_global { SymbolScope::Linkage } else { SymbolScope::Compilation },
            weak: false,
            section,
            flags: SymbolFlags::None,
        });
        self.symbols.insert(old.index(), new);
        Ok(new)
    }
}
