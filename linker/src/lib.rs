//! A linker that joins a few ELF objects into a static, position-independent Linux executable.
//!
//! This crate is internal to Pintail and has no stable interface. It handles what Cranelift and LLVM
//! make of a script and its runtime, for x86-64 and aarch64, and refuses anything else with an error.
//!
//! The unit of its work is the *piece*: a section of an input, one constant of a section that pools
//! constants, or a table that the linker makes. A link has these steps:
//!
//! 1. `collect` follows references from `_start`, and so finds the pieces that are needed.
//! 2. `image` appends each piece to a section of the output.
//! 3. `unwind` and `dynamic` add the tables for debuggers and for the start-up code.
//! 4. `image` gives the sections their addresses.
//! 5. `write` makes the file, in which `fixup` fills in every reference.
//!
//! No loader reads the result, so `_start` must apply the relocations that `DT_RELR` lists, protect
//! `PT_GNU_RELRO` and call `DT_INIT_ARRAY`. It finds them from the symbol `__ehdr_start`.

#![forbid(unsafe_code)]

mod arch;
mod collect;
mod dynamic;
mod fixup;
mod image;
mod input;
mod piece;
mod symbols;
mod unwind;
mod write;

use std::fmt;

use collect::Collector;
use image::Image;
use input::Inputs;

#[derive(Clone, Copy, Default, Debug)]
pub struct Options {
    /// Leave out all that only debuggers and profilers read: symbols, line tables and unwind tables.
    pub strip: bool,
}

#[derive(PartialEq, Eq, Debug)]
pub enum Error {
    /// Code that can be reached needs these symbols, which no input defines. They are sorted.
    Undefined(Vec<String>),
    /// More than one object defines this symbol.
    Duplicate(String),
    /// An instruction cannot reach what it refers to.
    TooLarge,
    /// An input uses this feature of ELF.
    Unsupported(String),
    /// An input is damaged in this way.
    Malformed(String),
}

/// Links the object `program` with `libraries`, each of which is an object or an archive.
///
/// Only the program's debug information is kept. The same inputs always give the same bytes.
pub fn link(program: &[u8], libraries: &[&[u8]], options: Options) -> Result<Vec<u8>, Error> {
    let mut collector = Collector::new(Inputs::read(program, libraries)?);
    let entry = collector.keep_symbol("_start")?;
    if !options.strip {
        collector.keep_debug_information()?;
    }
    let live = collector.finish()?;

    let arch = live.inputs.arch;
    let (unwind_table, symbols) = match options.strip {
        true => (None, None),
        false => (Some(unwind::Table::gather(&live)?), Some(symbols::gather(&live)?)),
    };
    let mut image = Image::new(arch, live.pieces)?;
    if let Some(table) = unwind_table {
        table.add_to(&mut image);
    }
    dynamic::add_tables(&mut image)?;
    write::executable(image, entry, symbols.as_deref())
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Undefined(names) => write!(f, "nothing defines `{}`", names.join("`, `")),
            Error::Duplicate(name) => write!(f, "`{name}` is defined twice"),
            Error::TooLarge => f.write_str("the program is too large for the reach of its instructions"),
            Error::Unsupported(feature) => write!(f, "{feature} is not supported"),
            Error::Malformed(damage) => write!(f, "an input is damaged: {damage}"),
        }
    }
}

impl std::error::Error for Error {}

impl From<object::Error> for Error {
    fn from(error: object::Error) -> Error {
        Error::Malformed(error.to_string())
    }
}

fn malformed(damage: &str) -> Error {
    Error::Malformed(damage.into())
}

/// A name from an input, for a message.
fn show(name: &[u8]) -> String {
    String::from_utf8_lossy(name).into()
}
