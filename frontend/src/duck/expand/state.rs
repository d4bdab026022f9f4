//! The expander's state: what lasts from one program to the next, and what belongs to one walk.

use std::rc::Rc;

use pintail_midend::hla::Id;
use pintail_runtime::context::OwnedContext;

use super::scope::{Callable, Scopes};
use super::unit::{Modules, Unit};
use crate::duck::cross_references::CrossReferences;
use crate::duck::execute::Evaluator;
use crate::duck::keywords::Keyword;
use crate::duck::library::Definition;
use crate::duck::syntax::{Form, Name, Names, QuickMap, QuickSet};
use crate::duck::tree::{Environment, Expr, Extent, Globals, VarId, Variables};
use crate::duck::unknown::GlobalUses;
use crate::duck::warnings::{OwnNameCalls, Warnings};
use crate::language::analysis::Recovery;
use crate::target::TargetSystem;
use crate::{Diagnostic, Sources, Span};

pub type Expanded = Result<Expr, Diagnostic>;

/// The slot of a global in the context where compile-time code runs. Macros are kept in these.
pub type Slot = u32;

/// What lasts from one program to the next, such as the entries of a REPL.
pub struct Expander {
    pub evaluator: Evaluator,
    /// More programs will follow, or a host will look inside.
    pub(super) is_open: bool,
    pub system: TargetSystem,
    pub(super) keywords: QuickMap<Name, &'static Keyword>,
    pub(super) reader_actions: QuickMap<Name, Slot>,
    /// The host's keywords, which every module starts with.
    pub(super) host_macros: QuickMap<Name, Slot>,
    /// Indexed by [`Environment`].
    pub(super) globals: [Globals; 2],
    pub(super) scopes: Scopes,
    pub(super) library: LibraryCache,
    pub(super) modules: Modules,
    pub(super) variables: Variables,
    /// The first variable of the current program or of a module that it imports.
    pub(super) first_variable: VarId,
    /// Where macros and `comptime` run. It is made when the first does.
    pub(super) context: Option<OwnedContext>,
    /// The spans of all the code that has been compiled to run at compile time, for its errors.
    pub sites: Vec<Span>,
    pub(super) global_uses: GlobalUses,
    pub warnings: Warnings,
    /// The latest program compiled to its end, and no other will follow it.
    pub(super) saw_whole_program: bool,
    pub recovery: Recovery,
    /// How many outermost forms have met a limit.
    pub(super) runaways: usize,
    /// Present if an editor has asked for them.
    pub cross_references: Option<CrossReferences>,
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
    /// What lies around the code at hand that matters to a jump, outermost first.
    pub frames: Vec<Frame>,
    pub unit: Unit,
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

#[derive(Clone, Copy)]
pub enum Frame {
    Function,
    Loop,
    /// A closure that stands for a part of the function around it, such as the body of a `try`.
    Thunk,
    /// The call of a built-in whose operands are thunks. It has a detour once a jump has left one of them.
    Caller(Option<Detour>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Jump {
    Break,
    Continue,
    Return,
}

/// How thunks tell their caller of a jump. `jumps.rs` explains it.
#[derive(Clone, Copy)]
pub struct Detour {
    /// Holds the jump that is under way.
    pub pending: VarId,
    /// Holds the value of a `return`.
    pub result: VarId,
    /// Indexed by [`Jump`].
    pub is_taken: [bool; 3],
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
            is_open: false,
            system: TargetSystem::default(),
            keywords: QuickMap::default(),
            reader_actions: QuickMap::default(),
            host_macros: QuickMap::default(),
            globals: Default::default(),
            scopes: Scopes::default(),
            library: LibraryCache::default(),
            modules: Modules::default(),
            variables: Variables::default(),
            first_variable: VarId::new(0),
            context: None,
            sites: Vec::new(),
            global_uses: GlobalUses::default(),
            warnings: Warnings::default(),
            saw_whole_program: false,
            recovery: Recovery::default(),
            runaways: 0,
            cross_references: None,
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
            frames: Vec::new(),
            unit: Unit::default(),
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
