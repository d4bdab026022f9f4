//! Where names are defined and used. The expander takes these notes for an editor, and `index.rs` finishes them.
//!
//! # Names that have been through a macro
//!
//! A list that a macro passes on unchanged keeps its positions, but a lone name comes back as a bare symbol. In
//! `(let ((x y)) x)` the expander thus sees a definition of `x` and uses of `y` and `x`, and not where they stood.
//!
//! So such notes wait until the call has been expanded, and are then matched by spelling with the *loose* names of the
//! call: those that are in no list which was itself expanded. Definitions choose first, and prefer a name that starts
//! a list. Uses take the rest in order. A definition that finds no name is one that the macro has made up, as
//! `defrecord` does, and is placed at the call's first operand.

use std::collections::VecDeque;

use super::linkage::ModuleId;
use super::syntax::{Form, Name, QuickMap, QuickSet};
use super::tree::VarId;
use crate::Span;
use crate::language::analysis::SymbolKind;

/// What a name leads to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Referent {
    Variable(VarId),
    /// The slot that holds the macro's closure.
    Macro(u32),
    /// What the language or the library provides, unless the program sets a global of that name.
    Global(Name),
    /// Nothing yet. A definition further down in this module or main program may be meant, or else a global.
    Later(Option<ModuleId>, Name),
    /// The name is data, or that of a record type, which code cannot use.
    Nothing,
}

#[derive(Clone, Copy)]
pub struct Use {
    pub name: Name,
    pub span: Span,
    pub referent: Referent,
}

pub struct Definition {
    pub name: Name,
    /// Where the name is written.
    pub span: Span,
    pub referent: Referent,
    pub kind: SymbolKind,
    pub parameters: Option<Form>,
    /// The whole form.
    pub extent: Span,
    /// The form whose end is that of its scope. Absent at the top level.
    pub scope: Option<Span>,
    /// Absent in the main program.
    pub module: Option<ModuleId>,
    pub is_in_outline: bool,
}

#[derive(Default)]
pub struct CrossReferences {
    pub definitions: Vec<Definition>,
    pub uses: Vec<Use>,
    /// The compile-time function behind each macro.
    pub macros: QuickMap<u32, VarId>,
    /// The names that the main program imports.
    pub imports: Vec<(Name, Referent)>,
    /// The main program has the standard library.
    pub has_library: bool,
    /// The written lists that are being expanded, innermost last.
    open: Vec<OpenList>,
    /// The written lists that have been expanded.
    expanded: QuickSet<Span>,
}

struct OpenList {
    form: Form,
    /// A macro has run for it, so the positions of names are no longer to be believed.
    is_macro_call: bool,
    waiting_definitions: Vec<Definition>,
    waiting_uses: Vec<Use>,
}

/// The loose names of one spelling, in order.
#[derive(Default)]
struct Candidates {
    at_head: VecDeque<Span>,
    elsewhere: VecDeque<Span>,
}

impl CrossReferences {
    /// Begins a list that stands in the source, as opposed to one that a macro has built.
    pub fn enter(&mut self, list: &Form) {
        self.expanded.insert(list.span);
        let (waiting_definitions, waiting_uses) = Default::default();
        self.open.push(OpenList {
            form: list.clone(),
            is_macro_call: false,
            waiting_definitions,
            waiting_uses,
        });
    }

    pub fn innermost_list(&self) -> Option<Span> {
        self.open.last().map(|list| list.form.span)
    }

    pub fn note_macro_call(&mut self) {
        if let Some(list) = self.open.last_mut() {
            list.is_macro_call = true;
        }
    }

    pub fn add_definition(&mut self, definition: Definition) {
        match self.open.last_mut().filter(|list| list.is_macro_call) {
            Some(call) => {
                let is_local_variable = definition.kind == SymbolKind::Variable && definition.scope.is_some();
                let is_in_outline = definition.is_in_outline && !is_local_variable;
                call.waiting_definitions.push(Definition {
                    extent: call.form.span,
                    is_in_outline,
                    ..definition
                });
            }
            None => self.definitions.push(definition),
        }
    }

    pub fn add_use(&mut self, used: Use) {
        match self.open.last_mut().filter(|list| list.is_macro_call) {
            Some(call) => call.waiting_uses.push(used),
            None => self.uses.push(used),
        }
    }

    /// Ends the innermost list, and finds the places of the names that have been waiting for that.
    pub fn leave(&mut self) {
        let Some(call) = self.open.pop().filter(|list| list.is_macro_call) else { return };
        let operands = call.form.as_slice().get(1..).unwrap_or_default();
        let mut loose = QuickMap::default();
        for operand in operands {
            self.find_loose_names(operand, false, &mut loose);
        }
        // A macro may copy a definition, as `everywhere` does.
        let mut taken = QuickMap::default();
        for definition in call.waiting_definitions {
            let candidates = loose.get_mut(&definition.name);
            let own = candidates.and_then(|it| it.at_head.pop_front().or_else(|| it.elsewhere.pop_front()));
            taken.extend(own.map(|span| (definition.name, span)));
            match taken.get(&definition.name) {
                Some(&span) => self.definitions.push(Definition { span, ..definition }),
                None if definition.kind == SymbolKind::Parameter => {}
                None => {
                    let span = operands.first().filter(|it| it.name().is_some()).unwrap_or(&call.form).span;
                    self.definitions.push(Definition { span, is_in_outline: false, ..definition });
                }
            }
        }
        for used in call.waiting_uses {
            let span = loose.get_mut(&used.name).and_then(Candidates::take_first);
            self.uses.extend(span.map(|span| Use { span, ..used }));
        }
    }

    fn find_loose_names(&self, form: &Form, is_head: bool, loose: &mut QuickMap<Name, Candidates>) {
        if let Some(name) = form.name() {
            let candidates = loose.entry(name).or_default();
            if is_head { &mut candidates.at_head } else { &mut candidates.elsewhere }.push_back(form.span);
        } else if !self.expanded.contains(&form.span) {
            for (index, item) in form.as_slice().iter().enumerate() {
                self.find_loose_names(item, index == 0, loose);
            }
        }
    }
}

impl Candidates {
    fn take_first(&mut self) -> Option<Span> {
        let queues = [&mut self.at_head, &mut self.elsewhere].into_iter();
        queues.min_by_key(|queue| queue.front().map_or(u32::MAX, |span| span.start))?.pop_front()
    }
}
