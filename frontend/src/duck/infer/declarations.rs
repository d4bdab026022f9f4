//! Declarations and their scopes. As in the expander, one array holds the innermost declaration of every name,
//! and an undo log restores the outer ones when a scope closes.

use pintail_runtime::Handle;

use super::types::Type;
use crate::Span;
use crate::duck::library::Definition;
use crate::duck::syntax::Name;

#[derive(Clone)]
pub struct Declaration {
    pub ty: Type,
    pub script: Option<Script>,
    /// Absent if it is built in.
    pub span: Option<Span>,
}

impl Declaration {
    /// A declaration with no script, which the language, the library or the host has made.
    pub fn built_in(ty: Type) -> Declaration {
        Declaration { ty, script: None, span: None }
    }

    /// A declaration with no script, which the program has made at `span`.
    pub fn at(span: Span, ty: Type) -> Declaration {
        Declaration { ty, script: None, span: Some(span) }
    }
}

/// What runs at each use of a name, before any argument is taken.
#[derive(Clone, Copy)]
pub enum Script {
    /// The script of `var` and `global`.
    Variable,
    Lambda,
    /// The script of `defun` and `defmacro`.
    Definition,
    /// One that the program wrote, as a closure in the scripts' context.
    Compiled(Handle),
    /// Follows the usage of one of the library's macros.
    Library(&'static Definition),
}

#[derive(Default)]
pub struct Declarations {
    /// Indexed by name.
    innermost: Vec<Option<Declaration>>,
    undo_log: Vec<(Name, Option<Declaration>)>,
    open_scopes: Vec<Checkpoint>,
    /// The standard library has been included in a scope that is still open.
    pub has_library: bool,
}

/// How things stood when a scope was opened.
#[derive(Clone, Copy)]
struct Checkpoint {
    log_length: usize,
    has_library: bool,
}

impl Declarations {
    pub fn lookup(&self, name: Name) -> Option<&Declaration> {
        self.innermost.get(name.index())?.as_ref()
    }

    /// Declares a name in the innermost scope.
    pub fn declare(&mut self, name: Name, declaration: Declaration) {
        if self.innermost.len() <= name.index() {
            self.innermost.resize(name.index() + 1, None);
        }
        let replaced = self.innermost[name.index()].replace(declaration);
        self.undo_log.push((name, replaced));
    }

    /// The declarations in force that are not built in.
    pub fn written(&self) -> impl Iterator<Item = (Name, &Declaration)> {
        let current = self.undo_log.iter().filter_map(|(name, _)| Some((*name, self.lookup(*name)?)));
        current.filter(|(_, declaration)| declaration.span.is_some())
    }

    /// How many declarations are in force, hidden ones included.
    pub fn count(&self) -> usize {
        self.undo_log.len()
    }

    pub fn scope_count(&self) -> usize {
        self.open_scopes.len()
    }

    /// Opens a scope, and gives the number of scopes around it.
    pub fn open(&mut self) -> usize {
        self.open_scopes.push(Checkpoint { log_length: self.undo_log.len(), has_library: self.has_library });
        self.open_scopes.len() - 1
    }

    pub fn close(&mut self) {
        self.close_to(self.open_scopes.len().saturating_sub(1));
    }

    /// Closes scopes until `count` are left.
    pub fn close_to(&mut self, count: usize) {
        let Some(&checkpoint) = self.open_scopes.get(count) else { return };
        self.open_scopes.truncate(count);
        self.has_library = checkpoint.has_library;
        for (name, declaration) in self.undo_log.drain(checkpoint.log_length..).rev() {
            self.innermost[name.index()] = declaration;
        }
    }
}
