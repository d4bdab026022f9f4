//! A program with its names resolved, as postfix steps on the data stack.
//!
//! Operands have become steps of their own, so an op's step finds all that it needs on the stack:
//!
//! ```text
//! if {push n 1; dispatch >;} a b;        Block[Load n, Push 1, Dispatch]  If { [Load a], [Load b] }
//! ```

use std::rc::Rc;

use pintail_runtime::builtins::cidk::types::{CHAR_CLASS, Type};

use super::Opcode;
use super::functions::Primitive;
use crate::Span;

/// An index among all the methods that a compiler knows.
pub type MethodId = usize;
/// An index among the variables of the current scope. No step can reach those of another.
pub type Slot = usize;

#[derive(Clone)]
pub enum Literal {
    Nil,
    Bool(bool),
    Int(i64),
    Fix {
        mantissa: i64,
        scale: u8,
    },
    Type(Type),
    /// The Char or a Lib.
    Atom {
        class: u8,
        name: &'static str,
    },
    /// A new string each time.
    Str(Rc<[u8]>),
    Method(MethodId),
}

impl Literal {
    pub const CHAR: Literal = Literal::Atom { class: CHAR_CLASS, name: "\\\"" };
}

/// What a number of values on the stack can be made into.
#[derive(Clone, Copy)]
pub enum Aggregate {
    List,
    Funs,
    /// Pairs nested to the right.
    Chain,
}

/// Where a step reports its errors.
#[derive(Clone, Copy)]
pub struct Origin {
    pub opcode: Opcode,
    pub span: Span,
}

pub struct Step {
    pub action: Action,
    pub origin: Origin,
}

/// What a step does. Most are the opcode of the same name, with its operands already on the stack.
pub enum Action {
    Push(Literal),
    /// Pushes `count` values, built from encoded data.
    Unpack {
        data: Rc<[u8]>,
        count: usize,
    },
    /// Pushes the one object that this code builds before the program starts.
    Static(Rc<Code>),
    /// Pops so many values, and pushes the aggregate of them.
    Make(Aggregate, usize),
    /// Runs items whose effect on the stack is not known, and makes a list of what they add.
    Gather(Rc<Code>),
    /// Replaces a pair by its right half and then its left half.
    Split,
    Load(Slot),
    Store(Slot),
    /// The operands of `cp`. Either may be -1.
    Copy {
        offset: i64,
        length: i64,
    },
    /// Pops a value and writes it at an offset.
    Poke(i64),
    Drop(i64),
    Splat {
        depth: i64,
    },
    Stash,
    /// Adds to the Int on top, for `step`.
    AddInt(i64),
    /// `is`
    Same,
    TypeOf,
    /// Pops the child, then takes the parent.
    Isa {
        parent: Rc<Code>,
    },
    Dump,

    /// Runs code in the current scope.
    Block(Rc<Code>),
    /// Runs a `do` that has a scope of its own.
    Scoped(Rc<Scope>),
    If {
        yes: Rc<Code>,
        no: Rc<Code>,
    },
    For {
        pushes_index: bool,
        body: Rc<Code>,
    },
    Clock(Rc<Code>),
    /// Pops the info, then takes the body.
    Check(Rc<Code>),
    Defer(Rc<Code>),
    Fail,
    /// Raises an error that was foreseen at compile time.
    Raise(String),

    /// Copies variables into the storage of a method.
    Capture(MethodId),
    Call(MethodId),
    /// Pops a Fun and calls it. If `checked`, the stack must match its parameter types.
    CallValue {
        checked: bool,
    },
    Dispatch(Rc<Dispatch>),
    Recall,
}

/// The methods that a `dispatch` chooses among.
#[derive(PartialEq, Eq, Hash)]
pub struct Dispatch {
    /// In the order that they are tried.
    pub candidates: Vec<MethodId>,
    /// The stack must hold this many values, whichever is chosen.
    pub min_depth: i64,
    /// How the message starts if none matches.
    pub message_start: String,
}

impl Dispatch {
    /// With more candidates, the tests are compiled once as a function of their own.
    pub const MAX_INLINE: usize = 16;

    /// Orders the candidates: more parameters first, then more specific types, and otherwise as they are given.
    pub fn new(methods: &[Method], mut candidates: Vec<MethodId>, message_start: String) -> Dispatch {
        candidates.sort_by_cached_key(|id| {
            let params = &methods[*id].params;
            let specificity: usize = params.iter().map(|param| param.declared.rank()).sum();
            std::cmp::Reverse((params.len(), specificity))
        });
        Dispatch { candidates, min_depth: 0, message_start }
    }
}

/// A sequence of steps.
pub struct Code {
    pub steps: Vec<Step>,
    pub summary: Summary,
}

/// The top level, a function's body, or a `do` with variables of its own.
pub struct Scope {
    pub variables: Vec<Variable>,
    /// Each variable of the enclosing scope that is copied in, and its slot here.
    pub captures: Vec<(Slot, Slot)>,
    pub body: Rc<Code>,
}

#[derive(Clone)]
pub struct Variable {
    pub name: Rc<str>,
    /// It is always set before it is read, so it need not start as nil.
    pub definite: bool,
    /// A deferred block may use it.
    pub deferred: bool,
}

pub struct Method {
    /// As in `area[Int Fix]`.
    pub name: Rc<str>,
    pub params: Vec<Param>,
    /// What a call adds to the height of the stack, if that is known.
    pub net_effect: Option<i64>,
    pub body: Body,
}

#[derive(Clone, Copy)]
pub struct Param {
    pub declared: Type,
    /// Its argument moves into a variable. That of a `_` stays on the stack.
    pub named: bool,
}

/// What calling a method runs.
pub enum Body {
    Primitive(Primitive),
    /// The named parameters are the first variables. If `definite`, the `defun` always runs before a call.
    Script {
        scope: Scope,
        definite: bool,
    },
    /// Not part of the program being compiled: a function value that a shared global holds.
    External {
        captures: Vec<(Slot, Slot)>,
    },
    /// Supplied by a host or plugin, in the shared global of the method's name.
    Host,
}

impl Method {
    pub fn captures(&self) -> &[(Slot, Slot)] {
        match &self.body {
            Body::Primitive(_) | Body::Host => &[],
            Body::Script { scope: Scope { captures, .. }, .. } | Body::External { captures } => captures,
        }
    }
}

/// What is known of code without running it. It is computed bottom-up, once for each piece of code.
#[derive(Clone, Copy)]
pub struct Summary {
    /// What it adds to the height of the stack, if that is always the same.
    pub net_effect: Option<i64>,
    /// Roughly how many steps it compiles to.
    pub weight: usize,
    /// How deep its blocks nest, which bounds the recursion of the lowering.
    pub nesting: usize,
    /// It may register a block with the current scope.
    pub defers_in_scope: bool,
    /// It holds a `defer`, for whichever scope.
    pub contains_defer: bool,
    /// It may jump to the start of the current function.
    pub recalls: bool,
}

impl Summary {
    pub const EMPTY: Summary = Summary {
        net_effect: Some(0),
        weight: 0,
        nesting: 0,
        defers_in_scope: false,
        contains_defer: false,
        recalls: false,
    };

    /// The summary of a simple step, which adds `net_effect` to the height of the stack.
    fn step(net_effect: impl Into<Option<i64>>) -> Summary {
        Summary { net_effect: net_effect.into(), weight: 1, ..Summary::EMPTY }
    }

    /// The summary of this code followed by `next`.
    pub fn then(self, next: Summary) -> Summary {
        Summary {
            net_effect: self
                .net_effect
                .zip(next.net_effect)
                .and_then(|(first, second)| first.checked_add(second)),
            weight: self.weight.saturating_add(next.weight),
            nesting: self.nesting.max(next.nesting),
            defers_in_scope: self.defers_in_scope || next.defers_in_scope,
            contains_defer: self.contains_defer || next.contains_defer,
            recalls: self.recalls || next.recalls,
        }
    }

    /// The summary of a step that runs `inner`, and adds `net_effect` in all to the height of the stack.
    fn around(inner: Summary, net_effect: Option<i64>) -> Summary {
        Summary { net_effect, weight: inner.weight.saturating_add(1), nesting: inner.nesting + 1, ..inner }
    }
}

impl Action {
    pub fn summary(&self, methods: &[Method]) -> Summary {
        use Action::*;
        match self {
            Push(_) | Static(_) | Load(_) | Split => Summary::step(1),
            AddInt(_) | TypeOf => Summary::step(0),
            Capture(id) => Summary { weight: methods[*id].captures().len(), ..Summary::EMPTY },
            Store(_) | Poke(_) | Same | Dump => Summary::step(-1),
            Unpack { count, .. } => Summary::step(*count as i64),
            Make(_, count) => Summary::step(1 - *count as i64),
            Copy { length, .. } => Summary::step(Some(*length).filter(|length| *length >= 0)),
            Drop(count) => Summary::step(-count),
            Splat { .. } | Stash | Fail | Raise(_) | CallValue { .. } => Summary::step(None),
            Recall => Summary { recalls: true, ..Summary::step(None) },
            Call(id) => Summary::step(methods[*id].net_effect),
            Dispatch(dispatch) => {
                // The effect is known if all candidates have the same.
                let mut net_effects = dispatch.candidates.iter().map(|id| methods[*id].net_effect);
                let net_effect = net_effects
                    .next()
                    .flatten()
                    .filter(|first| net_effects.all(|net_effect| net_effect == Some(*first)));
                Summary {
                    weight: 1 + dispatch.candidates.len().min(self::Dispatch::MAX_INLINE),
                    ..Summary::step(net_effect)
                }
            }
            Block(code) => Summary::around(code.summary, code.summary.net_effect),
            Gather(items) => Summary::around(items.summary, Some(1)),
            Clock(body) => Summary::around(body.summary, Some(0)),
            Isa { parent } => {
                Summary::around(parent.summary, Summary::step(-1).then(parent.summary).net_effect)
            }
            Check(body) => Summary::around(body.summary, Summary::step(-2).then(body.summary).net_effect),
            If { yes, no } => {
                let sides_agree = yes.summary.net_effect == no.summary.net_effect;
                let net_effect =
                    if sides_agree { Summary::step(-1).then(yes.summary).net_effect } else { None };
                Summary::around(yes.summary.then(no.summary), net_effect)
            }
            For { pushes_index, body } => {
                // If a round leaves the height as it was, the loop only pops its count.
                let is_balanced = body.summary.net_effect == Some(-i64::from(*pushes_index));
                Summary::around(body.summary, is_balanced.then_some(-1))
            }
            Defer(block) => Summary {
                defers_in_scope: true,
                contains_defer: true,
                recalls: false,
                ..Summary::around(block.summary, Some(0))
            },
            Scoped(scope) => {
                Summary { defers_in_scope: false, ..Summary::around(scope.body.summary, scope.net_effect()) }
            }
        }
    }
}

impl Scope {
    /// What running it adds to the height of the stack. Deferred blocks make that unknown.
    pub fn net_effect(&self) -> Option<i64> {
        if self.body.summary.defers_in_scope { None } else { self.body.summary.net_effect }
    }
}
