//! What a declaration says about a name.

use std::fmt;
use std::rc::Rc;

use pintail_midend::hla::{Signature, Surplus};

use crate::Sources;
use crate::duck::reader::Reader;
use crate::duck::syntax::{Atom, Form, Name, Names, Node};

/// How an argument is taken.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Mode {
    /// `I`: a whole form, with its parentheses inferred.
    Inferred,
    /// `L`: exactly one element, as it stands.
    Literal,
    /// A list type in place of a mode, for which no argument can be taken.
    Nested,
}

#[derive(Clone, Debug)]
pub enum Type {
    /// `L`: a variable, which may also head a list.
    Variable,
    /// `I`: a variable, which may not.
    Uncallable,
    Call(Arguments),
}

#[derive(Clone, Debug)]
pub struct Arguments {
    pub fixed: Rc<[Mode]>,
    pub rest: Option<Rest>,
}

/// The `&rest COUNT MODE` that may end a type.
#[derive(Clone, Copy, Debug)]
pub struct Rest {
    /// As it is written: see [`Rest::bare_count`].
    pub count: i64,
    pub mode: Mode,
}

impl Rest {
    /// How many arguments a bare use takes for this slot. Nothing if the call needs parentheses, which a
    /// negative count asks for.
    pub fn bare_count(self) -> Option<usize> {
        (self.count >= 0).then(|| usize::try_from(self.count).unwrap_or(usize::MAX))
    }
}

impl Type {
    /// The type of a function of `arity` parameters.
    pub fn function(arity: usize) -> Type {
        Type::with_inferred(arity, None)
    }

    /// The same with a rest parameter, for which a bare use takes no arguments.
    pub fn variadic(arity: usize) -> Type {
        Type::with_inferred(arity, Some(Rest { count: 0, mode: Mode::Inferred }))
    }

    fn with_inferred(arity: usize, rest: Option<Rest>) -> Type {
        Type::Call(Arguments { fixed: std::iter::repeat_n(Mode::Inferred, arity).collect(), rest })
    }

    /// Reads a type from text such as `(I &rest 0 L)`.
    pub fn read(text: &str, names: &mut Names) -> Result<Type, String> {
        let mut sources = Sources::default();
        sources.sandboxed = true;
        let file = sources.add_saved("", text.as_bytes())?;
        let forms =
            Reader::new(&mut sources, names).all_forms(file).map_err(|error| error.message.clone())?;
        match &forms[..] {
            [form] => Ok(Type::parse(form)?),
            _ => Err("a type is one form".into()),
        }
    }

    /// The signature of a function with this list of parameters.
    pub fn of_parameters(list: &Form) -> Type {
        let params = list.as_slice();
        match params.iter().position(|param| param.name() == Some(Name::REST)) {
            Some(arity) => Type::variadic(arity),
            None => Type::function(params.len()),
        }
    }

    /// The type of a function with this signature, or else of a variable.
    pub fn of_signature(signature: Option<Signature>) -> Type {
        match signature {
            None => Type::Variable,
            Some(it) if it.surplus == Surplus::Refused => Type::function(it.arity as usize),
            Some(it) => Type::variadic(it.arity as usize),
        }
    }

    /// Reads a type from a form. The error says what is wrong with it.
    pub fn parse(form: &Form) -> Result<Type, &'static str> {
        let items = match &form.node {
            Node::Atom(Atom::Name(Name::LITERAL)) => return Ok(Type::Variable),
            Node::Atom(Atom::Name(Name::INFERRED)) => return Ok(Type::Uncallable),
            Node::Atom(Atom::Name(Name::REST)) => {
                return Err("`&rest` must be followed by a count and a mode, as in (I &rest 0 I)");
            }
            Node::Atom(_) => return Err("a type is I, L or a list of those"),
            Node::List(items) => items,
        };
        let (fixed, rest) = match &items[..] {
            [fixed @ .., rest, count, mode] if rest.name() == Some(Name::REST) => {
                let Node::Atom(Atom::Int(count)) = count.node else {
                    return Err("the count after `&rest` must be an integer");
                };
                (fixed, Some(Rest { count, mode: Mode::parse(mode)? }))
            }
            fixed => (fixed, None),
        };
        let mut modes = Vec::with_capacity(fixed.len());
        for mode in fixed {
            modes.push(Mode::parse(mode)?);
        }
        Ok(Type::Call(Arguments { fixed: modes.into(), rest }))
    }
}

impl Mode {
    fn parse(form: &Form) -> Result<Mode, &'static str> {
        Ok(match Type::parse(form)? {
            Type::Variable => Mode::Literal,
            Type::Uncallable => Mode::Inferred,
            Type::Call(_) => Mode::Nested,
        })
    }

    fn text(self) -> &'static str {
        match self {
            Mode::Inferred => "I",
            Mode::Literal => "L",
            Mode::Nested => "(...)",
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Variable => f.write_str("L"),
            Type::Uncallable => f.write_str("I"),
            Type::Call(Arguments { fixed, rest }) => {
                let rest = rest.map(|Rest { count, mode }| format!("&rest {count} {}", mode.text()));
                let parts: Vec<&str> = fixed.iter().map(|mode| mode.text()).chain(rest.as_deref()).collect();
                write!(f, "({})", parts.join(" "))
            }
        }
    }
}
