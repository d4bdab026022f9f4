//! The resolved tree: what is left of a program once its macros are expanded and its names resolved.
//! The expander makes it, and lowering turns it into HLA.

use std::rc::Rc;

use pintail_midend::hla::{Builder, FunctionName, Id, IdVec, Op, Signature, Surplus, Value};
use pintail_runtime::host::HiddenGlobal;

use super::hosts::HostFunction;
use super::syntax::{Atom, Name, Names, QuickMap, QuickSet};
use crate::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug)]
pub struct VarId(u32);

impl Id for VarId {
    fn new(index: usize) -> VarId {
        VarId(index as u32)
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

pub type Variables = IdVec<VarId, Variable>;

/// Run-time code and compile-time code each have their own variables, functions and globals.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Environment {
    RunTime,
    CompileTime,
}

impl Environment {
    pub fn other(self) -> Environment {
        match self {
            Environment::RunTime => Environment::CompileTime,
            Environment::CompileTime => Environment::RunTime,
        }
    }
}

/// How often a variable is made, and who can see it.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Extent {
    /// In a function or a loop: made anew each time its binding runs.
    Repeated,
    /// Made at most once in a run.
    Once,
    /// Made once, and visible to programs that have yet to be compiled, such as the REPL's next entry.
    Persistent,
}

pub struct Variable {
    pub name: Name,
    pub extent: Extent,
    /// How many functions lie around its binding.
    pub level: usize,
    /// Some `setq` changes it.
    pub assigned: bool,
    /// It names a function of a `defuns`, which assigns it once, before any call can happen.
    pub is_assigned_once: bool,
    /// Used in a function other than the one that binds it.
    pub captured: bool,
    /// It is a function's `self`, which is never read late.
    pub is_self: bool,
    /// A `catch` clause binds it.
    pub is_caught_error: bool,
    /// A function that is called above its definition may read it before it has a value.
    pub may_be_read_early: bool,
    /// An imported module binds it, so a host does not find it by its name.
    pub is_in_module: bool,
    /// If its initial value is a `lambda`, the signature of that.
    pub signature: Option<Signature>,
}

impl Variable {
    /// Whether nothing, not even a later program, can assign it.
    pub fn is_fixed(&self) -> bool {
        !self.assigned && self.extent != Extent::Persistent
    }

    /// The name of the shared global that holds a persistent variable. The same name may be bound
    /// again, or be a global too, and each needs a slot of its own.
    pub fn slot_name(&self, id: VarId, names: &Names) -> Vec<u8> {
        HiddenGlobal(format!("{} {}", names.show(self.name), id.0)).key().into_bytes()
    }
}

/// What is known of the globals of one environment.
#[derive(Default)]
pub struct Globals {
    /// Those that start out holding a host function.
    pub hosts: QuickMap<Name, &'static HostFunction>,
    /// Those that some code sets.
    pub assigned: QuickSet<Name>,
    /// Those that are meant to exist: some code reads them, or sets them with `global` rather than `setq`.
    pub wanted: QuickSet<Name>,
}

/// An index into the `GlobalUses` of a program.
#[derive(Clone, Copy)]
pub struct GlobalUseId(pub usize);

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// Builds the instructions for a primitive, given the values of its operands.
pub type Emit = Rc<dyn Fn(&mut Builder<'_>, &[Value]) -> Value>;

pub enum ExprKind {
    Nil,
    /// A literal; a name is a symbol.
    Constant(Atom),
    /// A read of a variable. One of the innermost function is `late`: as an operand or callee it is read
    /// after the other operands have been evaluated, so `(* n (setq n 5))` is 25.
    Variable {
        id: VarId,
        late: bool,
    },
    Bind(VarId, Box<Expr>),
    Assign(VarId, Box<Expr>),
    /// A read of a global. Unless it is a host function, it has an entry among the program's `GlobalUses`.
    Global(Name, Option<GlobalUseId>),
    /// In a module, a read of the function further down that its `GlobalUse` names, or else of a global.
    Forward(GlobalUseId),
    SetGlobal(Name, Box<Expr>),
    Lambda(Box<Lambda>),
    /// The callee, then the arguments. With `spread`, the last is a list of more.
    Call {
        parts: Vec<Expr>,
        spread: bool,
    },
    Operator(Op, Vec<Expr>),
    /// A primitive of the standard library.
    Inline {
        emit: Emit,
        operands: Vec<Expr>,
        /// It only fetches a field of a record.
        is_load: bool,
    },
    /// A function or constant of the standard library, unless the program sets the `global` of its name.
    Library {
        value: Rc<Expr>,
        global: Option<Name>,
    },
    /// Whether the program, once it is complete, may use the library's function of this name.
    IsMentioned(Name),
    /// `is_data` if it holds nothing but constants, lists and vectors.
    Collection {
        shape: Collection,
        parts: Vec<Expr>,
        is_data: bool,
    },
    /// The condition and the two branches.
    If(Box<[Expr; 3]>),
    /// The condition and the body.
    While(Box<[Expr; 2]>),
    /// Leaves the innermost loop, which is in the same function.
    Break,
    /// Goes back to the condition of that loop.
    Continue,
    Return(Box<Expr>),
    /// Nil if it is empty.
    Sequence(Vec<Expr>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Collection {
    /// The last part is the tail.
    List,
    Vector,
}

/// The likely reason why a name is not in scope where it is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// It heads a call, but is only a variable.
    IsVariable,
    /// It is the name of the function that it is used in.
    IsOwnName,
    IsKeyword,
    IsMacro,
    OtherEnvironment,
    /// A module has it at its top level.
    InOtherModule,
    /// It is used within the definition that binds it.
    BeingDefined,
    /// It is bound further down, at this span, in a scope around the use.
    DefinedLater(Span),
    /// It is a global that is first set further down, at this span, and the use cannot wait for that.
    SetLater(Span),
}

pub struct Lambda {
    pub name: FunctionName,
    /// Its `self`, which also identifies it.
    pub itself: VarId,
    pub params: Vec<VarId>,
    pub signature: Signature,
    /// The variables from outside that it, or a function within it, uses.
    pub free: Vec<VarId>,
    pub body: Expr,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span }
    }

    pub fn nil(span: Span) -> Expr {
        Expr::new(ExprKind::Nil, span)
    }

    pub fn list(mut items: Vec<Expr>, tail: Expr, span: Span) -> Expr {
        if items.is_empty() {
            return tail;
        }
        items.push(tail);
        Expr::collection(Collection::List, items, span)
    }

    pub fn collection(shape: Collection, parts: Vec<Expr>, span: Span) -> Expr {
        let is_data = parts.iter().all(Expr::is_data);
        Expr::new(ExprKind::Collection { shape, parts, is_data }, span)
    }

    pub fn is_late_read(&self) -> bool {
        matches!(self.kind, ExprKind::Variable { late: true, .. })
    }

    pub fn reads_same_variable_as(&self, other: &Expr) -> bool {
        matches!((&self.kind, &other.kind), (ExprKind::Variable { id: a, .. }, ExprKind::Variable { id: b, .. }) if a == b)
    }

    /// The signature of the library function that this refers to, if it refers to one.
    pub fn library_signature(&self) -> Option<Signature> {
        let ExprKind::Library { value, .. } = &self.kind else { return None };
        if let ExprKind::Lambda(lambda) = &value.kind { Some(lambda.signature) } else { None }
    }

    pub fn is_data(&self) -> bool {
        matches!(
            self.kind,
            ExprKind::Nil | ExprKind::Constant(_) | ExprKind::Collection { is_data: true, .. }
        )
    }

    /// The expressions directly within this one, but not the body of a `lambda`.
    pub fn children(&self) -> &[Expr] {
        match &self.kind {
            ExprKind::Nil
            | ExprKind::Constant(_)
            | ExprKind::Variable { .. }
            | ExprKind::Global(..)
            | ExprKind::Forward(_)
            | ExprKind::IsMentioned(_)
            | ExprKind::Break
            | ExprKind::Continue
            | ExprKind::Library { .. }
            | ExprKind::Lambda(_) => &[],
            ExprKind::Bind(_, value)
            | ExprKind::Assign(_, value)
            | ExprKind::SetGlobal(_, value)
            | ExprKind::Return(value) => std::slice::from_ref(value),
            ExprKind::Call { parts, .. }
            | ExprKind::Operator(_, parts)
            | ExprKind::Inline { operands: parts, .. }
            | ExprKind::Collection { parts, .. }
            | ExprKind::Sequence(parts) => parts,
            ExprKind::If(parts) => &**parts,
            ExprKind::While(parts) => &**parts,
        }
    }

    /// Calls `visit` on this expression and all within it, functions aside.
    pub fn walk<'t>(&'t self, visit: &mut impl FnMut(&'t Expr)) {
        visit(self);
        self.children().iter().for_each(|child| child.walk(visit));
    }

    /// The number of expressions that `walk` visits.
    pub fn size(&self) -> usize {
        1 + self.children().iter().map(Expr::size).sum::<usize>()
    }
}

/// Whether a function can be called with this many arguments.
pub fn accepts(signature: Signature, count: usize) -> bool {
    let arity = signature.arity as usize;
    count == arity || (count > arity && signature.surplus == Surplus::Listed)
}
