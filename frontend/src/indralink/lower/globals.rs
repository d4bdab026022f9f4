//! The globals in which a program keeps what it knows of each name.

use alloc::format;
use alloc::vec;
use alloc::vec::Vec;

use pintail_midend::hla::{Global, GlobalId, Program};
use pintail_runtime::builtins::indralink::prefix;

use super::Module;
use crate::indralink::syntax::NameId;

/// What a global holds for a name. It is `UNSET` while there is no such thing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    /// The function, as a value.
    Function,
    /// The global variable.
    Variable,
    /// What `?name` outputs.
    Listing,
    /// What `save` writes.
    Source,
    /// The function that the name had when this unit began.
    FunctionBefore { unit: usize },
    /// A local of this unit's top level, on its way from one part of that to the next.
    TopLevelLocal { unit: usize },
}

impl Module<'_> {
    /// The global for this slot of a name, which is declared at its first use.
    pub(super) fn global(&mut self, program: &mut Program, slot: Slot, name: NameId) -> GlobalId {
        let declared = &mut self.globals[name as usize];
        if let Some((_, global)) = declared.iter().rfind(|(declared_slot, _)| *declared_slot == slot) {
            return *global;
        }
        // Other programs find a shared global by its name. That of a private one is only for listings.
        let (name_prefix, shared) = match slot {
            Slot::Function => (Vec::new(), self.names.is_open),
            Slot::Variable => (vec![prefix::GLOBAL], self.names.lists_globals),
            Slot::Listing => (vec![prefix::LISTING], true),
            Slot::Source => (vec![prefix::SOURCE], true),
            Slot::FunctionBefore { unit } => (format!("function before unit {unit}: ").into_bytes(), false),
            Slot::TopLevelLocal { unit } => (format!("local of unit {unit}: ").into_bytes(), false),
        };
        let full_name = [&name_prefix, self.names.script.name_bytes(name)].concat();
        let global = program.globals.push(Global { name: full_name.into(), shared, starts_unset: true });
        declared.push((slot, global));
        global
    }
}
