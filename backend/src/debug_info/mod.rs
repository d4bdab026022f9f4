//! DWARF for object files: lines, functions with the calls inlined in them, and how to unwind.
//!
//! Files have the names that the script's messages give them, and no folder of the build is recorded,
//! so the same input gives the same bytes anywhere.

mod scopes;
mod sections;

use std::ops::Range;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::isa::unwind::{UnwindInfo, systemv};
use cranelift_object::ObjectProduct;
use gimli::write::{Address, EhFrame, FrameTable, Sections};
use gimli::{DW_EH_PE_pcrel, DW_EH_PE_sdata4, SectionId};
use pintail_midend::hla::{FuncId, Program, SiteId};
use pintail_runtime::layout::Layout;

use crate::CodegenError;
use sections::Section;

/// What a debugger is told about one piece of machine code.
pub struct Routine {
    symbol: cranelift_module::FuncId,
    size: u32,
    unwind: Option<systemv::UnwindInfo>,
    /// Absent for a stub, which comes from no source.
    function: Option<FuncId>,
    /// The offset at which the code of each site starts, in order.
    sites: Vec<(u32, SiteId)>,
}

impl Routine {
    /// Describes code that has no source.
    pub fn new(
        symbol: cranelift_module::FuncId,
        code: &CompiledCode,
        isa: &dyn TargetIsa,
    ) -> Result<Routine, CodegenError> {
        let unwind = match code.create_unwind_info(isa).map_err(CodegenError::new)? {
            Some(UnwindInfo::SystemV(unwind)) => Some(unwind),
            _ => None,
        };
        Ok(Routine {
            symbol,
            size: code.code_buffer().len() as u32,
            unwind,
            function: None,
            sites: Vec::new(),
        })
    }

    /// Makes this the code of `function`. `site` translates Cranelift's source locations.
    pub fn set_source(&mut self, function: FuncId, code: &CompiledCode, site: impl Fn(usize) -> SiteId) {
        self.function = Some(function);
        for span in code.buffer.get_srclocs_sorted() {
            if span.start < span.end && !span.loc.is_default() {
                self.sites.push((span.start, site(span.loc.bits() as usize)));
            }
        }
        self.sites.dedup_by_key(|(_, site)| *site);
    }
}

/// Adds the descriptions of `routines` to the object file whose one text section holds them all.
pub fn write(
    product: &mut ObjectProduct,
    program: &Program,
    layout: &Layout,
    routines: &[Routine],
    frame_rules: gimli::write::CommonInformationEntry,
) -> Result<(), CodegenError> {
    let extent = |routine: &Routine| {
        let start = product.object.symbol(product.function_symbol(routine.symbol)).value;
        start..start + u64::from(routine.size)
    };
    let placed: Vec<(&Routine, Range<u64>)> = routines.iter().map(|it| (it, extent(it))).collect();

    let mut sections = Sections::new(Section::default());
    scopes::describe(program, layout.pointer_bytes as u8, &placed)
        .write(&mut sections)
        .map_err(CodegenError::new)?;
    let mut written = Vec::new();
    let _: Result<(), ()> = sections.for_each_mut(|id, section| {
        written.push((id, std::mem::take(section)));
        Ok(())
    });
    written.push((SectionId::EhFrame, unwind_table(&placed, frame_rules)?));
    sections::add_to_object(&mut product.object, layout, written)
}

fn unwind_table(
    placed: &[(&Routine, Range<u64>)],
    mut frame_rules: gimli::write::CommonInformationEntry,
) -> Result<Section, CodegenError> {
    // The table is loaded with the program, wherever that goes, and is read-only.
    frame_rules.fde_address_encoding = DW_EH_PE_pcrel | DW_EH_PE_sdata4;
    let mut table = FrameTable::default();
    let common = table.add_cie(frame_rules);
    for (routine, extent) in placed {
        if let Some(unwind) = &routine.unwind {
            table.add_fde(common, unwind.to_fde(text_address(extent.start)));
        }
    }
    let mut section = EhFrame(Section::default());
    table.write_eh_frame(&mut section).map_err(CodegenError::new)?;
    Ok(section.0)
}

/// The only symbol that the descriptions refer to is the start of the text section.
fn text_address(offset: u64) -> Address {
    Address::Symbol { symbol: 0, addend: offset as i64 }
}
