//! A program's static data as one constant of C, which a device keeps in flash.

use pintail_runtime::layout::VALUE_BYTES;

use super::linkage::{closure_entry, function_name};
use crate::Export;
use crate::plan::data::{Pointer, StaticData};

const CELLS_PER_LINE: usize = 4;

/// Defines the data as an array of cells, each a number or an address, and `IMAGE` as its name.
pub fn definition(data: StaticData<'_>, export: Export<'_>) -> String {
    let (program, cell_bytes) = (data.program, data.layout.pointer_bytes);
    let (bytes, pointers) = data.finish();
    let number = |cell: &[u8]| {
        let mut word = [0; VALUE_BYTES];
        word[..cell_bytes].copy_from_slice(cell);
        format!("{{{:#x}}},", u64::from_le_bytes(word))
    };
    let mut cells: Vec<String> = bytes.chunks(cell_bytes).map(number).collect();
    for (at, pointer) in pointers {
        let code = |name: &str| format!("{{.code = (Code){name}}},");
        cells[at / cell_bytes] = match pointer {
            Pointer::Static(offset) => format!("{{.data = (const char *)&IMAGE + {offset}}},"),
            Pointer::Function(id) => code(&function_name(program, id)),
            Pointer::ClosureEntry(id) => code(&closure_entry(program, id).unwrap_or_else(|| "0".into())),
            Pointer::Import(symbol) => code(symbol),
        };
    }

    let (storage, name) = match export {
        Export::Main(_) => ("static ", "image"),
        Export::Image(name) => ("", name),
    };
    let mut text = String::new();
    put_line!(text, "#define IMAGE {name}");
    put_line!(text, "{storage}const union {{ Cell cells[{}]; word alignment; }} IMAGE = {{{{", cells.len());
    for row in cells.chunks(CELLS_PER_LINE) {
        put_line!(text, "    {}", row.join(" "));
    }
    text + "}};\n"
}
