//! A program with its names resolved, as postfix steps on the data stack.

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

pub enum Action {
    Push(Literal),
    /// Pushes `count` values, built from encoded data.
    Unpack {
        data: Rc<[u8]>,
        count: usize,
    },
    /// Pushes the one object that this code builds before the program starts.
    Static(Rc<Code>),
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
    AddInt(i64),
    Same,
    TypeOf,
    /// Pops the child, then takes the parent.
    Isa {
        parent: Rc<Code>,
    },
    Dump,

    Block(Rc<Code>),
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
    Raise(String),

    /// Copies variables into the storage of a method.
    Capture(MethodId),
    Call(MethodId),
    CallValue {
        checked: bool,
    },
    Dispatch(Rc<Dispatch>),
    Recall,
}

#[derive(PartialEq, Eq, Hash)]
pub struct Dispatch {
    /// In the order that they are tried.
    pub candidates: Vec<MethodId>,
    /// The stack must hold this many values, whichever is chosen.
    pub least_depth: i64,
    /// How the message starts if none matches.
    pub complaint: String,
}

impl Dispatch {
    /// With more candidates, the tests are compiled once as a function of their own.
    pub const MAX_INLINE: usize = 16;

    pub fn new(methods: &[Method], mut candidates: Vec<MethodId>, complaint: String) -> Dispatch {
        candidates.sort_by_cached_key(|id| {
            let params = &methods[*id].params;
            std::cmp::Reverse((params.len(), params.iter().map(|it| it.declared.rank()).sum::<usize>()))
        });
        Dispatch { candidates, least_depth: 0, complaint }
    }
}

pub struct Code {
    pub steps: Vec<Step>,
    pub summary: Summary,
}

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
    pub net: Option<i64>,
    pub body: Body,
}

#[derive(Clone, Copy)]
pub struct Param {
    pub declared: Type,
    /// Otherwise its argument stays on the stack.
    pub named: bool,
}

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

/// What is known of code without running it.
#[derive(Clone, Copy)]
pub struct Summary {
    /// What it adds to the height of the stack, if that is always the same.
    pub net: Option<i64>,
    /// Roughly how many steps it compiles to.
    pub weight: usize,
    pub nesting: usize,
    /// It may register a block with the current scope.
    pub defers: bool,
    /// It holds a `defer`, for whichever scope.
    pub has_defer: bool,
    /// It may jump to the start of the current function.
    pub recalls: bool,
}

impl Summary {
    pub const EMPTY: Summary =
        Summary { net: Some(0), weight: 0, nesting: 0, defers: false, has_defer: false, recalls: false };

    fn step(net: impl Into<Option<i64>>) -> Summary {
        Summary { net: net.into(), weight: 1, ..Summary::EMPTY }
    }

    pub fn then(self, next: Summary) -> Summary {
        Summary {
            net: self.net.zip(next.net).and_then(|(first, second)| first.checked_add(second)),
            weight: self.weight.saturating_add(next.weight),
            nesting: self.nesting.max(next.nesting),
            defers: self.defers || next.defers,
            has_defer: self.has_defer || next.has_defer,
            recalls: self.recalls || next.recalls,
        }
    }

    /// Of a step that runs `inner` and has this effect in all.
    fn around(inner: Summary, net: Option<i64>) -> Summary {
        Summary { net, weight: inner.weight.saturating_add(1), nesting: inner.nesting + 1, ..inner }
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
            Call(id) => Summary::step(methods[*id].net),
            Dispatch(dispatch) => {
                let mut nets = dispatch.candidates.iter().map(|id| methods[*id].net);
                let net = nets.next().flatten().filter(|first| nets.all(|net| net == Some(*first)));
                Summary {
                    weight: 1 + dispatch.candidates.len().min(self::Dispatch::MAX_INLINE),
                    ..Summary::step(net)
                }
            }
            Block(code) => Summary::around(code.summary, code.summary.net),
            Gather(items) => Summary::around(items.summary, Some(1)),
            Clock(body) => Summary::around(body.summary, Some(0)),
            Isa { parent } => Summary::around(parent.summary, Summary::step(-1).then(parent.summary).net),
            Check(body) => Summary::around(body.summary, Summary::step(-2).then(body.summary).net),
            If { yes, no } => {
                let net =
                    Summary::step(-1).then(yes.summary).net.filter(|_| yes.summary.net == no.summary.net);
                Summary::around(yes.summary.then(no.summary), net)
            }
            For { pushes_index, body } => Summary::around(
                body.summary,
                (body.summary.net == Some(-i64::from(*pushes_index))).then_some(-1),
            ),
            Defer(block) => Summary {
                defers: true,
                has_defer: true,
                recalls: false,
                ..Summary::around(block.summary, Some(0))
            },
            Scoped(scope) => Summary { defers: false, ..Summary::around(scope.body.summary, scope.net()) },
        }
    }
}

impl Scope {
    pub fn net(&self) -> Option<i64> {
        self.body.summary.net.filter(|_| !self.body.summary.defers)
    }
}
