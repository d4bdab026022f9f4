//! From HLA to C, for targets that Cranelift lacks.
//!
//! A program becomes one file of C99. Each function becomes a C function, each block a label, and each value
//! a local variable, so the C compiler allocates the registers. `prelude.h` has the macros that the code is
//! written in, and [`pintail_runtime::native::portable`] is the runtime's side of it.
//!
//! The code needs no assembly, no `setjmp` and no C library. What Cranelift's code has from the machine, it
//! has like this:
//!
//! | Need | In C |
//! |---|---|
//! | The context | Every function's first parameter |
//! | Roots | A frame of slots, which is linked into a chain around each call that may collect |
//! | Errors and traces | A status in the context, tested after each call. Each frame adds its site and returns |
//! | Tail calls | A jump, an ordinary call or a trampoline, as `tail_calls` decides |
//! | Stack overflow | The address of a local variable, compared with a limit |

/// Appends a formatted line to a string.
macro_rules! put_line {
    ($text:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        $text.push_str(&line);
        $text.push('\n');
    }};
}

mod definitions;
mod function;
mod image;
mod linkage;
mod tail_calls;

use pintail_midend::hla::{FuncId, Program};
use pintail_midend::optimiser::CallFacts;
use pintail_runtime::layout::Layout;
use pintail_runtime::start::START_SYMBOL;
use rustc_hash::FxHashMap;

use crate::plan::data::{Binding, Entries, StaticData};
use crate::plan::image::{ImageTables, encode_live};
use crate::{CodegenError, Export};
use tail_calls::TailCalls;

/// What a compiler like GCC or Clang must be told for the code to mean what it should.
pub const REQUIRED_FLAGS: [&str; 4] =
    ["-std=c99", "-fno-strict-aliasing", "-ffp-contract=off", "-fno-math-errno"];

/// What the translations of all of a program's functions share.
struct ProgramState<'a> {
    program: &'a Program,
    facts: CallFacts,
    tail_calls: TailCalls,
    data: StaticData<'a>,
    tables: ImageTables,
    /// Where each set of root slots has been put in the static data.
    live_offsets: FxHashMap<Vec<[u32; 2]>, usize>,
    /// The name of each routine that failed guards call, by the rest of its definition, and all the definitions.
    failure_names: FxHashMap<String, String>,
    failure_routines: String,
}

/// Translates an optimised program, for a target with this layout.
pub fn translate(program: &Program, layout: &Layout, export: Export<'_>) -> Result<String, CodegenError> {
    let mut shared = ProgramState {
        program,
        facts: CallFacts::new(program),
        tail_calls: TailCalls::plan(program),
        data: StaticData::new(program, layout, Binding::Fresh, Entries::ThroughRuntime),
        tables: ImageTables::default(),
        live_offsets: FxHashMap::default(),
        failure_names: FxHashMap::default(),
        failure_routines: String::new(),
    };
    let functions = functions_with_bodies(program).map(|id| function::translate(&mut shared, id));
    let functions = functions.collect::<Result<Vec<String>, _>>()?;
    let ProgramState { tail_calls, mut data, tables, failure_routines, .. } = shared;
    tables.write(&mut data);

    let parts = [
        format!("/* Made by Pintail. Compile it with {}. */\n", REQUIRED_FLAGS.join(" ")),
        definitions::of_layout(layout),
        include_str!("prelude.h").into(),
        linkage::declarations(program, &tail_calls),
        image::definition(data, export),
        failure_routines,
        functions.join("\n"),
        main_function(export),
    ];
    Ok(parts.join("\n"))
}

fn functions_with_bodies(program: &Program) -> impl Iterator<Item = FuncId> {
    program.functions.iter().filter(|(_, function)| function.has_body()).map(|(id, _)| id)
}

/// `main` hands the runtime its arguments, the image, and how the language describes its values.
fn main_function(export: Export<'_>) -> String {
    let Export::Main(rules) = export else { return String::new() };
    let describe = rules.describe_symbol();
    format!(
        "extern const char {describe}[];\n\
         int {START_SYMBOL}(int, char **, const void *image, const void *describe);\n\n\
         int main(int argc, char **argv) {{\n    return {START_SYMBOL}(argc, argv, &IMAGE, {describe});\n}}\n"
    )
}

impl ProgramState<'_> {
    /// The name of a routine that has these parameters and this body. A new one is named after its first `user`.
    fn failure_routine(&mut self, user: FuncId, definition: String) -> String {
        let number = self.failure_names.len();
        let name = self.failure_names.entry(definition).or_insert_with_key(|definition| {
            let name = format!("{}_fails{number}", linkage::function_name(self.program, user));
            put_line!(self.failure_routines, "static SLOW_PATH void {name}{definition}");
            name
        });
        name.clone()
    }

    /// The offset in the static data of the entry for these ranges of root slots.
    fn live_offset(&mut self, ranges: Vec<[u32; 2]>) -> usize {
        *self.live_offsets.entry(ranges).or_insert_with_key(|ranges| {
            self.data.append(&encode_live(ranges).flat_map(u32::to_le_bytes).collect::<Vec<u8>>())
        })
    }
}
