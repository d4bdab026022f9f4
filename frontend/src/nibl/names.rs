//! What names mean, and how they pass from one unit to the next.
//!
//! A unit that others may follow stores each of its definitions in the shared global of that name
//! before it runs. The compiler of a later unit reads them back from the context.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::vec::Vec;

use pintail_runtime::Context;
use pintail_runtime::builtins::nibl::values::TYPES;
use pintail_runtime::host::HiddenGlobal;

use super::words::{self, Word};
use crate::run_time::{Name, shared_names, shared_value};

/// Holds the `trace` switch, which passes from one unit to the next as a definition does.
pub const TRACE_SWITCH: HiddenGlobal = HiddenGlobal("trace");
pub const LIB_NAME: &str = "abc";

/// What a name stands for.
#[derive(Clone, Debug)]
pub enum Binding {
    Int(i64),
    Str(Name),
    Bool(bool),
    /// An index into [`TYPES`].
    Type(usize),
    Lib,
    Word(Word),
    /// A function of the program being compiled, by its index.
    Fun(usize),
    /// A function of an earlier program, in a shared global that never changes.
    External(Name),
}

impl Binding {
    /// The meaning of a name that no program has defined.
    pub fn predefined(name: &[u8]) -> Option<Binding> {
        match name {
            b"T" => Some(Binding::Bool(true)),
            b"F" => Some(Binding::Bool(false)),
            _ if name == LIB_NAME.as_bytes() => Some(Binding::Lib),
            _ if let Some(word) = Word::named(name) => Some(Binding::Word(word)),
            _ => TYPES.iter().position(|(type_name, _)| type_name.as_bytes() == name).map(Binding::Type),
        }
    }

    pub fn predefined_names() -> impl Iterator<Item = &'static [u8]> {
        let constants = TYPES.iter().map(|(name, _)| *name).chain(["T", "F", LIB_NAME]);
        words::names().chain(constants).map(str::as_bytes)
    }
}

/// The definitions of the programs that ran before.
pub trait EarlierDefinitions {
    fn lookup(&mut self, name: &[u8]) -> Option<Binding>;
    fn names(&self) -> Vec<&[u8]>;
}

pub type Table = BTreeMap<Name, Binding>;

impl EarlierDefinitions for Table {
    fn lookup(&mut self, name: &[u8]) -> Option<Binding> {
        self.get(name).cloned()
    }

    fn names(&self) -> Vec<&[u8]> {
        self.keys().map(|name| &**name).collect()
    }
}

impl EarlierDefinitions for Context {
    fn lookup(&mut self, name: &[u8]) -> Option<Binding> {
        let value = shared_value(self, name)?;
        if let Some(function) = value.as_function() {
            // The name may be defined again, and code compiled now must go on calling this function.
            let pin = HiddenGlobal(format!("fun {function:p}")).key().into_bytes();
            let slot = self.declare_global(Some(&pin)).ok()?;
            self.globals_mut()[slot as usize] = value;
            return Some(Binding::External(pin.into()));
        }
        if let Some((_, name)) = value.as_atom() {
            return Binding::predefined(self.symbol_name(name));
        }
        if let Some(number) = value.as_int() {
            return Some(Binding::Int(number));
        }
        if let Some(truth) = value.as_bool() {
            return Some(Binding::Bool(truth));
        }
        value.as_bytes().map(|bytes| Binding::Str(bytes.into()))
    }

    fn names(&self) -> Vec<&[u8]> {
        shared_names(self).collect()
    }
}
