//! Declaration scopes, and the declarations that are built in.

use pintail_runtime::Handle;

use super::scripts::SCRIPT_FUNCTIONS;
use super::types::Mode::{Inferred as I, Literal as L};
use super::types::{Arguments, Mode, Type};
use crate::Span;
use crate::duck::expand::keywords::KEYWORDS;
use crate::duck::hosts::{COMPILE_TIME_FUNCTIONS, HOST_FUNCTIONS};
use crate::duck::library::Definition;
use crate::duck::syntax::{Name, Names};

#[derive(Clone)]
pub struct Declaration {
    pub of: Type,
    pub script: Option<Script>,
    /// Absent if it is built in.
    pub span: Option<Span>,
}

#[derive(Clone, Copy)]
pub enum Script {
    /// That of `var` and `global`.
    Variable,
    Lambda,
    /// That of `defun` and `defmacro`.
    Definition,
    /// A closure in the scripts' context.
    Compiled(Handle),
    /// That of a macro of the standard library.
    Library(&'static Definition),
}

/// A name, its fixed modes, its rest slot and its script.
type Row = (&'static str, &'static [Mode], Option<(i64, Mode)>, Option<Script>);

/// Declared even for `read`.
const DECLARING_KEYWORDS: &[Row] =
    &[("declare", &[L, L], Some((0, I)), None), ("declaration-scope", &[], Some((1, I)), None)];

/// The keywords that are not plain operators.
const SPECIAL_KEYWORDS: &[Row] = &[
    ("nop", &[], None, None),
    ("quote", &[I], None, None),
    ("if", &[I, I, I], None, None),
    ("setq", &[L, I], None, None),
    ("var", &[L, I], None, Some(Script::Variable)),
    ("global", &[L, I], None, Some(Script::Variable)),
    ("list", &[], Some((0, I)), None),
    ("vector", &[], Some((0, I)), None),
    ("noscope", &[], Some((0, I)), None),
    ("comptime", &[], Some((1, I)), None),
    ("funcall", &[I], Some((1, I)), None),
    ("apply", &[I], Some((1, I)), None),
    ("while", &[I], Some((1, I)), None),
    ("when", &[I], Some((1, I)), None),
    ("unless", &[I], Some((1, I)), None),
    ("lambda", &[L], Some((1, I)), Some(Script::Lambda)),
    ("defun", &[L, L], Some((1, I)), Some(Script::Definition)),
    ("defmacro", &[L, L], Some((1, I)), Some(Script::Definition)),
];

/// The innermost declaration of each name, and a log of those that they have replaced.
#[derive(Default)]
pub struct Declarations {
    current: Vec<Option<Declaration>>,
    replaced: Vec<(Name, Option<Declaration>)>,
    /// For each open scope, the length of `replaced` when it was opened.
    scopes: Vec<usize>,
}

impl Declarations {
    /// Only what is needed to declare more.
    pub fn minimal(names: &mut Names) -> Declarations {
        let mut declarations = Declarations::default();
        declarations.add_rows(DECLARING_KEYWORDS, names);
        for host in SCRIPT_FUNCTIONS {
            declarations.add_function(names.both_spellings(host.name()), host.builtin.accepts.len());
        }
        declarations
    }

    pub fn built_in(names: &mut Names) -> Declarations {
        let mut declarations = Declarations::minimal(names);
        declarations.add_rows(SPECIAL_KEYWORDS, names);
        declarations.add_function([names.intern("__error")], 1);
        for keyword in KEYWORDS {
            if let Some(arity) = keyword.operator_arity() {
                declarations.add_function(keyword.spellings(names), arity);
            }
        }
        for host in HOST_FUNCTIONS.iter().chain(COMPILE_TIME_FUNCTIONS) {
            declarations.add_function([names.intern(host.name())], host.builtin.accepts.len());
        }
        declarations
    }

    fn add_rows(&mut self, rows: &[Row], names: &mut Names) {
        for &(name, fixed, rest, script) in rows {
            let of = Type::Call(Arguments { fixed: fixed.into(), rest });
            for name in names.both_spellings(name) {
                self.declare(name, Declaration { of: of.clone(), script, span: None });
            }
        }
    }

    fn add_function(&mut self, spellings: impl IntoIterator<Item = Name>, arity: usize) {
        for name in spellings {
            self.declare(name, Declaration { of: Type::function(arity, None), script: None, span: None });
        }
    }

    pub fn lookup(&self, name: Name) -> Option<&Declaration> {
        self.current.get(name.index())?.as_ref()
    }

    pub fn declare(&mut self, name: Name, declaration: Declaration) {
        self.current.resize(self.current.len().max(name.index() + 1), None);
        self.replaced.push((name, self.current[name.index()].replace(declaration)));
    }

    /// How many are in force, hidden ones included.
    pub fn count(&self) -> usize {
        self.replaced.len()
    }

    /// Opens a scope, and gives the number of scopes around it.
    pub fn open(&mut self) -> usize {
        self.scopes.push(self.replaced.len());
        self.scopes.len() - 1
    }

    pub fn close(&mut self) {
        self.close_to(self.scopes.len().saturating_sub(1));
    }

    /// Closes scopes until `count` are left.
    pub fn close_to(&mut self, count: usize) {
        let Some(&start) = self.scopes.get(count) else { return };
        self.scopes.truncate(count);
        for (name, declaration) in self.replaced.drain(start..).rev() {
            self.current[name.index()] = declaration;
        }
    }
}
