//! What the expander keeps about modules: those that it has compiled, and the one that it is in.

use std::ops::Range;

use pintail_midend::hla::Signature;

use crate::Span;
use crate::duck::linkage::{Export, Linkage, Meaning, ModuleId};
use crate::duck::syntax::{Name, QuickMap, QuickSet};
use crate::duck::tree::{Environment, Expr, GlobalUseId, VarId};

/// The modules of a session.
#[derive(Default)]
pub struct Modules {
    pub compiled: QuickMap<ModuleId, Module>,
    /// The module of each real path.
    pub by_path: QuickMap<Vec<u8>, ModuleId>,
    pub next: ModuleId,
    /// The first module that was compiled for the current program.
    pub first_of_program: ModuleId,
    /// The code of the modules since then, in the order in which it must run.
    pub code: Vec<Expr>,
    /// The names that any module has at its top level, for messages.
    pub top_level_names: QuickSet<Name>,
    /// The module that defined the macro in each slot.
    pub macro_homes: QuickMap<u32, ModuleId>,
    /// The module and the plain name within each qualified name.
    pub qualified: QuickMap<Name, (ModuleId, Name)>,
    /// The names that functions of the session's earlier entries use, and that none of those entries defined.
    pub awaited: QuickSet<Name>,
}

pub struct Module {
    pub exports: Vec<Export>,
    /// All that it defines or imports at its top level, for the expansions of its macros.
    pub top_level: QuickMap<Name, Meaning>,
    pub has_library: bool,
}

/// The module or main program that is being expanded.
#[derive(Default)]
pub struct Unit {
    /// Absent for the main program, even if that follows the rules of a module.
    pub id: Option<ModuleId>,
    pub linkage: Linkage,
    /// How many scopes lie around the code at hand, not counting the top level.
    pub scope_depth: usize,
    /// For cross-references, the written form that the innermost of those scopes ends with.
    pub scope_form: Option<Span>,
    pub forward: Forward,
    /// The functions that each top-level `defrecord` has defined.
    pub records: QuickMap<Name, Vec<Name>>,
    /// The signatures of the functions of each top-level `defuns`.
    pub signatures: QuickMap<VarId, Signature>,
    /// Each `setq` in a module that found no variable. A `global` further down may yet define its name.
    pub unbound_assignments: Vec<(Environment, Name, Span)>,
}

/// What `forward.rs` works with.
#[derive(Default)]
pub struct Forward {
    /// The names of the top-level `defun`s that are still to come.
    pub upcoming: QuickSet<Name>,
    pub waiting: QuickMap<Name, ForwardUses>,
    /// The bindings of the top-level functions.
    pub hoisted: Vec<Expr>,
    /// For each function that was used early, the variables from that use to its definition.
    pub spanned_variables: Vec<Range<usize>>,
}

/// The uses of one name that no function has claimed yet.
pub struct ForwardUses {
    /// The first variable that was made after the first of them.
    pub first_variable: VarId,
    pub uses: Vec<GlobalUseId>,
}

impl Forward {
    pub fn is_upcoming(&self, name: Name) -> bool {
        self.upcoming.contains(&name)
    }
}

impl Modules {
    /// Forgets the modules of a program that will not run, so that the next import compiles them afresh.
    pub fn forget_program(&mut self) {
        let first = self.first_of_program;
        if first != self.next {
            self.compiled.retain(|id, _| *id < first);
            self.by_path.retain(|_, id| *id < first);
        }
        self.code.clear();
    }
}
