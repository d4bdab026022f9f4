//! The expander's state: what lasts from one program to the next, and what belongs to one walk.

use std::rc::Rc;

use pintail_midend::hla::Id;
use pintail_runtime::context::OwnedContext;

use super::scope::{Callable, Scopes};
use crate::duck::execute::Evaluator;
use crate::duck::keywords::Keyword;
use crate::duck::library::Definition;
use crate::duck::syntax::{Form, Name, Names, QuickMap, QuickSet};
use crate::duck::tree::{Environment, Expr, Extent, Globals, VarId, Variables};
use crate::duck::unknown::GlobalUses;
use crate::duck::warnings::{OwnNameCalls, Warnings};
use crate::{Diagnostic, Sources, Span};

pub type Expanded = Result<Expr, Diagnostic>;

/// The slot of a global in the context where compile-time code runs. Macros are kept in these.
pub type Slot = u32;

/// What lasts from one program to the next, such as the entries of a REPL.
pub struct Expander {
    pub(super) evaluator: Evaluator,
    pub(super) keywords: QuickMap<Name, &'static Keyword>,
    pub(super) reader_actions: QuickMap<Name, Slot>,
    /// Indexed by [`Environment`].
    pub(super) globals: [Globals; 2],
    pub(super) scopes: Scopes,
    pub(super) library: LibraryCache,
    pub(super) variables: Variables,
    /// Where macros and `comptime` run. It is made when the first does.
    pub(super) context: Option<OwnedContext>,
    /// The spans of all the code that has been compiled to run at compile time, for its errors.
    pub sites: Vec<Span>,
    pub(super) global_uses: GlobalUses,
    pub warnings: Warnings,
    /// The latest program compiled to its end, and no other will follow it.
    pub(super) saw_whole_program: bool,
}

/// The parts of the standard library that have been needed so far.
#[derive(Default)]
pub struct LibraryCache {
    /// Empty until a program includes the library.
    pub definitions: QuickMap<Name, &'static Definition>,
    /// The value of each definition that has been expanded, by its offset. One serves both environments.
    pub expanded: QuickMap<usize, Rc<Expr>>,
    /// The closure of each macro that has been used, by its offset.
    pub macros: QuickMap<usize, Slot>,
}

/// The walk over one program.
pub struct Expansion<'a> {
    pub expander: &'a mut Expander,
    pub sources: &'a Sources,
    pub names: &'a mut Names,
    /// The environment that the code at hand will run in.
    pub environment: Environment,
    /// The functions around the code at hand, outermost first. Only those of its environment count.
    pub functions: Vec<EnclosingFunction>,
    /// The extent that a variable would have if it were bound here.
    pub extent: Extent,
    /// How many lists and macro calls lie around the code at hand.
    pub depth: usize,
    pub macro_work: MacroWork,
    /// The code at hand is a definition of the standard library.
    pub in_library: bool,
    /// How many branches, loops and functions lie around the code at hand. Each may keep it from running.
    pub conditions: usize,
    /// The `defun`s around the code at hand whose names already mean another function, outermost first.
    pub redefinitions: Vec<Redefinition>,
}

pub struct Redefinition {
    pub calls: OwnNameCalls,
    pub environment: Environment,
    /// What the name means as long as nothing within the function binds it again.
    pub outer: Option<Callable>,
    /// The value of [`Expansion::conditions`] directly within the function.
    pub conditions: usize,
}

/// A function whose body is being expanded.
pub struct EnclosingFunction {
    /// The name that `defun` is about to give it.
    pub name: Option<Name>,
    /// The variables from outside it that have been used so far.
    pub free: QuickSet<VarId>,
}

/// How many forms the macros of one program have returned so far.
#[derive(Default)]
pub struct MacroWork {
    /// Those that they built.
    pub made: usize,
    /// Those, and the ones that they passed on unchanged.
    pub handled: usize,
}

/// Where a form stands. Only a statement may bind names in the scope around it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Statement,
    Operand,
}

/// A list that is headed by a name: a call of a function, a macro or a keyword.
#[derive(Clone, Copy)]
pub struct Invocation<'f> {
    pub name: Name,
    pub operands: &'f [Form],
    pub span: Span,
    pub role: Role,
}

impl Expander {
    /// An expander in which nothing is predefined.
    pub(super) fn empty(evaluator: Evaluator) -> Expander {
        Expander {
            evaluator,
            keywords: QuickMap::default(),
            reader_actions: QuickMap::default(),
            globals: Default::default(),
            scopes: Scopes::default(),
            library: LibraryCache::default(),
            variables: Variables::default(),
            context: None,
            sites: Vec::new(),
            global_uses: GlobalUses::default(),
            warnings: Warnings::default(),
            saw_whole_program: false,
        }
    }

    /// The id that the next variable will get. Ids rise in the order of binding.
    pub(super) fn next_variable(&self) -> VarId {
        VarId::new(self.variables.len())
    }
}

impl<'a> Expansion<'a> {
    /// A walk that starts at the top level of run-time code, whose variables get `extent`.
    pub fn new(
        expander: &'a mut Expander,
        extent: Extent,
        sources: &'a Sources,
        names: &'a mut Names,
    ) -> Expansion<'a> {
        Expansion {
            expander,
            sources,
            names,
            environment: Environment::RunTime,
            functions: Vec::new(),
            extent,
            depth: 0,
            macro_work: MacroWork::default(),
            in_library: false,
            conditions: 0,
            redefinitions: Vec::new(),
        }
    }

    /// The globals of the current environment.
    pub fn globals(&mut self) -> &mut Globals {
        &mut self.expander.globals[self.environment as usize]
    }

    pub fn keyword(&self, name: Name) -> Option<&'static Keyword> {
        self.expander.keywords.get(&name).copied()
    }
}
