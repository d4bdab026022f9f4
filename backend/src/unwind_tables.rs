//! Unwind tables for Windows, which walks a stack by them and never by frame pointers alone.
//!
//! Every compiled function starts with `push rbp; mov rbp, rsp`, so one description serves all. It leaves out the
//! other registers that a function saves: only compiled code could need those, and the routine through which that
//! is entered has saved all of them itself. Cranelift's own tables cannot describe a stub that saves every register.

use cranelift_module::FuncId;
use cranelift_object::ObjectProduct;
use object::write::Relocation;
use object::{RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use target_lexicon::{OperatingSystem, Triple};

use crate::CodegenError;
use crate::codegen::MachineCode;

/// The `UNWIND_INFO` of that prologue, as Microsoft's "x64 exception handling" lays it out.
pub const DESCRIPTION: &[u8] = &[
    1, // The version, and no handler.
    4, // The length of the prologue.
    2, // The number of steps, which follow from last to first.
    5, // The frame pointer is `rbp`.
    4, 0x03, // By offset 4, the frame pointer has been set.
    1, 0x50, // By offset 1, `rbp` has been pushed.
];

/// Of the description, and of the offsets in a table.
pub const ALIGNMENT: u64 = 4;

pub fn are_needed(triple: &Triple) -> bool {
    triple.operating_system == OperatingSystem::Windows
}

/// Each function with its size, in order of address, if the target needs a table of them.
pub fn functions_to_describe(triple: &Triple, code: &MachineCode) -> Option<Vec<(FuncId, usize)>> {
    are_needed(triple)
        .then(|| code.functions.iter().map(|function| (function.id, function.bytes.len())).collect())
}

pub fn add_to_object(product: &mut ObjectProduct, functions: &[(FuncId, usize)]) -> Result<(), CodegenError> {
    let mut add_section =
        |name: &str| product.object.add_section(Vec::new(), name.into(), SectionKind::ReadOnlyData);
    let (table, descriptions) = (add_section(".pdata"), add_section(".xdata"));
    product.object.append_section_data(descriptions, DESCRIPTION, ALIGNMENT);
    let description = product.object.section_symbol(descriptions);
    let flags = RelocationFlags::Generic {
        kind: RelocationKind::ImageOffset,
        encoding: RelocationEncoding::Generic,
        size: u32::BITS as u8,
    };
    for &(id, size) in functions {
        let function = product.function_symbol(id);
        for (symbol, addend) in [(function, 0), (function, size as i64), (description, 0)] {
            let offset = product.object.append_section_data(table, &0_u32.to_le_bytes(), ALIGNMENT);
            let relocation = Relocation { offset, symbol, addend, flags };
            product.object.add_relocation(table, relocation).map_err(CodegenError::new)?;
        }
    }
    Ok(())
}
