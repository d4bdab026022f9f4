//! The parser's state: a stack of the lists that it is in, and one of the calls that it has begun.

use std::rc::Rc;

use super::declarations::{Declaration, Declarations};
use super::types::Arguments;
use crate::duck::expand::Expander;
use crate::duck::linkage::{Linkage, ModuleId};
use crate::duck::syntax::{Form, Name, Names, QuickMap};
use crate::language::analysis::Recovery;
use crate::{Diagnostic, Sources, Span};

pub type Inferred = Result<Form, Diagnostic>;

/// It borrows nothing, so that it can be moved into the context of a running script, whose built-ins need it.
#[derive(Default)]
pub struct Inference {
    pub sources: Sources,
    pub names: Names,
    pub declarations: Declarations,
    /// The directives of the file that is being inferred.
    pub linkage: Linkage,
    /// What each module had declared by its end.
    pub module_declarations: QuickMap<(ModuleId, Name), Declaration>,
    /// One for each list that is being inferred, innermost last.
    pub queues: Vec<Queue>,
    /// The calls whose arguments are being taken, innermost last.
    pub calls: Vec<PendingCall>,
    /// How many forms have been begun and not finished.
    pub depth: usize,
    /// Compiles declaration scripts. It is made when the first is met.
    pub script_expander: Option<Box<Expander>>,
    /// An error of inference, kept here while it unwinds the script that asked for an argument.
    pub failure: Option<Diagnostic>,
    pub recovery: Recovery,
}

/// The elements of a list, and how many of them have been taken.
pub struct Queue {
    pub items: Rc<[Form]>,
    pub next: usize,
    /// The first element of the statement that is being taken, for recovery from an error.
    pub statement: usize,
    /// The number of pending calls that were begun outside this list.
    pub outer_calls: usize,
    /// The form that was last finished directly within the list, for error messages.
    pub previous: Option<Form>,
}

/// How a call is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// `f a b`
    Bare,
    /// `(f a b)`
    Parenthesised,
}

/// A call whose arguments are being taken. It has one *slot* for each fixed argument, and one more for all
/// that `&rest` takes.
pub struct PendingCall {
    pub name: Name,
    /// The span of the name if the call is bare, and otherwise that of its list.
    pub span: Span,
    pub style: Style,
    pub declaration: Declaration,
    pub arguments: Arguments,
    pub slots_filled: usize,
    /// The name, and then the arguments so far.
    pub items: Vec<Form>,
}

impl PendingCall {
    pub fn has_empty_slot(&self) -> bool {
        self.slots_filled < self.arguments.fixed.len() + usize::from(self.arguments.rest.is_some())
    }
}

/// What filling a slot took.
pub enum Filled {
    /// One argument.
    Fixed,
    /// This many arguments.
    Rest(usize),
}

impl Inference {
    pub fn queue(&mut self) -> &mut Queue {
        self.queues.last_mut().expect("forms are only taken within a list")
    }

    pub fn current_call(&mut self) -> &mut PendingCall {
        self.calls.last_mut().expect("slots are only filled within a call")
    }

    /// The next element of the innermost list.
    pub fn peek(&self) -> Option<&Form> {
        self.queues.last().and_then(|queue| queue.items.get(queue.next))
    }

    /// Runs `work` with a queue of the items from `first` on.
    pub fn with_queue<T>(
        &mut self,
        items: Rc<[Form]>,
        first: usize,
        work: impl FnOnce(&mut Inference) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        self.queues.push(Queue {
            items,
            next: first,
            statement: first,
            outer_calls: self.calls.len(),
            previous: None,
        });
        let result = work(self)?;
        self.queues.pop();
        Ok(result)
    }
}
