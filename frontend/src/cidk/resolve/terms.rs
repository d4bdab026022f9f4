//! Operands with their ids resolved, and the steps that evaluate them.

use std::rc::Rc;

use pintail_runtime::builtins::cidk::types::Type;

use super::environment::Name;
use super::{MAX_EXPANSION, Out, Resolved, Resolver};
use crate::cidk::Opcode;
use crate::cidk::code::{Action, Aggregate, Code, Literal, MethodId, Origin, Slot, Step};
use crate::cidk::syntax::{Form, MAX_NESTING, Operand, too_deep};
use crate::{Diagnostic, Span};

#[derive(Clone)]
pub enum Term {
    Literal(Literal),
    /// `$`
    Nothing,
    Variable(Slot),
    Funs(Rc<[MethodId]>),
    Chain(Rc<Group>),
    List(Rc<Group>),
    Block(Rc<Code>),
}

pub struct Group {
    items: Vec<Term>,
    purity: Purity,
    weight: usize,
    nesting: usize,
}

/// How much of a term's value is settled by its text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Purity {
    /// A list of such terms is one object.
    Static,
    /// It holds a string, which is new each time.
    Fresh,
    /// It holds a variable, a block or `$`.
    Computed,
}

impl Term {
    fn purity(&self) -> Purity {
        match self {
            Term::Literal(Literal::Str(_)) => Purity::Fresh,
            Term::Literal(_) | Term::Funs(_) => Purity::Static,
            Term::Chain(group) | Term::List(group) => group.purity,
            Term::Nothing | Term::Variable(_) | Term::Block(_) => Purity::Computed,
        }
    }

    fn weight(&self) -> usize {
        match self {
            Term::Chain(group) | Term::List(group) => group.weight,
            Term::Block(code) => code.summary.weight.saturating_add(1),
            Term::Funs(methods) => methods.len(),
            _ => 1,
        }
    }

    fn nesting(&self) -> usize {
        if let Term::Chain(group) | Term::List(group) = self { group.nesting } else { 0 }
    }

    /// The type of its value, unless it holds a variable, a block or `$`.
    pub fn evident_type(&self) -> Option<Type> {
        Some(match self {
            _ if self.purity() == Purity::Computed => return None,
            Term::Literal(Literal::Nil) => Type::NIL,
            Term::Literal(Literal::Bool(_)) => Type::BOOL,
            Term::Literal(Literal::Int(_)) => Type::INT,
            Term::Literal(Literal::Fix { .. }) => Type::FIX,
            Term::Literal(Literal::Type(_)) => Type::META,
            Term::Literal(Literal::Atom { class, .. }) => {
                Type::covering(pintail_runtime::Kind::atom(*class).into())
            }
            Term::Literal(Literal::Str(_)) => Type::STR,
            Term::Literal(Literal::Method(_)) => Type::FUN,
            Term::Funs(_) => Type::FUNS,
            Term::Chain(_) => Type::PAIR,
            _ => Type::LIST,
        })
    }

    /// Appends the methods in it. Nothing if it holds anything else.
    pub fn flatten(&self, methods: &mut Vec<MethodId>) -> Option<()> {
        match self {
            Term::Literal(Literal::Method(id)) => methods.push(*id),
            Term::Funs(ids) => methods.extend(ids.iter()),
            Term::Chain(group) | Term::List(group) => {
                group.items.iter().try_for_each(|it| it.flatten(methods))?
            }
            _ => return None,
        }
        Some(())
    }

    /// Adds the steps that build a static term afresh.
    fn build(&self, out: &mut Out) {
        let (aggregate, group) = match self {
            Term::Literal(literal) => return out.add(Action::Push(literal.clone())),
            Term::Funs(ids) => {
                ids.iter().for_each(|id| out.add(Action::Push(Literal::Method(*id))));
                return out.add(Action::Make(Aggregate::Funs, ids.len()));
            }
            Term::Chain(group) => (Aggregate::Chain, group),
            Term::List(group) => (Aggregate::List, group),
            Term::Nothing | Term::Variable(_) | Term::Block(_) => unreachable!("the term is static"),
        };
        group.items.iter().for_each(|item| item.build(out));
        out.add(Action::Make(aggregate, group.items.len()));
    }
}

impl Resolver<'_> {
    pub(super) fn term(&mut self, operand: &Operand) -> Resolved<Term> {
        let span = operand.span;
        Ok(match operand.form {
            Form::Nil => Term::Literal(Literal::Nil),
            Form::Char => Term::Literal(Literal::CHAR),
            Form::Int(number) => Term::Literal(Literal::Int(number)),
            Form::Fix { mantissa, scale } => Term::Literal(Literal::Fix { mantissa, scale }),
            Form::Str(ref text) => Term::Literal(Literal::Str(Rc::clone(text))),
            Form::Id(ref name) => self.look_up(name, span)?,
            Form::Chain(ref parts) => Term::Chain(self.group(parts, span)?),
            Form::List(ref items) => Term::List(self.nested(span, |this| this.group(items, span))?),
            Form::Block(ref block) => Term::Block(self.block(&block.ops, span)?),
        })
    }

    fn group(&mut self, operands: &[Operand], span: Span) -> Resolved<Rc<Group>> {
        let items = operands.iter().map(|operand| self.term(operand)).collect::<Resolved<Vec<_>>>()?;
        let nesting = 1 + items.iter().map(Term::nesting).max().unwrap_or(0);
        // Each list may be an item of a pair.
        if nesting > 2 * MAX_NESTING + 1 {
            return Err(too_deep(span));
        }
        let purity = items.iter().map(Term::purity).max().unwrap_or(Purity::Static);
        let weight = items.iter().map(Term::weight).fold(1, usize::saturating_add);
        Ok(Rc::new(Group { items, purity, weight, nesting }))
    }

    fn look_up(&mut self, name: &Rc<str>, span: Span) -> Resolved<Term> {
        if let Some(slot) = self.environment.scope().find(name) {
            return Ok(Term::Variable(self.environment.scope().touch(slot)));
        }
        match self.environment.get(name) {
            Some(Name::Fixed(literal)) => Ok(Term::Literal(literal.clone())),
            Some(Name::Generic(methods)) => Ok(Term::Funs(methods[..].into())),
            Some(Name::Constant { term, home }) => self.mention(name, term.clone(), *home, span),
            Some(Name::Stack) => {
                let origin = Origin { opcode: Opcode::Stash, span };
                Ok(Term::Block(self.seal(vec![Step { action: Action::Stash, origin }])?))
            }
            None => match self.environment.type_named(name) {
                Some(meta) => Ok(Term::Literal(Literal::Type(meta))),
                None => {
                    self.environment.capture(name).map(Term::Variable).ok_or_else(|| self.unknown(name, span))
                }
            },
        }
    }

    fn mention(&mut self, name: &str, term: Term, home: Option<usize>, span: Span) -> Resolved<Term> {
        if let Some(home) = home {
            if home != self.environment.depth() {
                let message =
                    format!("`{name}` uses variables, so only the scope that defines it can mention it");
                return Err(Diagnostic::error(span, message));
            }
            self.environment.scope().touch_all();
        }
        self.expanded = self.expanded.saturating_add(term.weight() - 1);
        if self.expanded > MAX_EXPANSION {
            return Err(Diagnostic::error(
                span,
                format!("the program is too large once `{name}` is expanded"),
            ));
        }
        Ok(term)
    }

    pub(super) fn unknown(&self, name: &str, span: Span) -> Diagnostic {
        let error = Diagnostic::error(span, format!("`{name}` is not defined"));
        match name.split_once('[').and_then(|(generic, _)| self.environment.get(generic)) {
            Some(Name::Generic(ids)) if ids.len() <= 8 => {
                let names: Vec<&str> = ids.iter().map(|id| &*self.environment.methods[*id].name).collect();
                error.hint(format!("the function has `{}`", names.join("`, `")))
            }
            _ if Opcode::named(name).is_some() => error.hint("it is an opcode; is a `;` missing before it?"),
            _ => error.suggest(name.as_bytes(), self.environment.visible().map(str::as_bytes)),
        }
    }

    pub(super) fn emit(&self, term: &Term, out: &mut Out) -> Resolved {
        match term {
            Term::Nothing => {}
            Term::Literal(literal) => out.add(Action::Push(literal.clone())),
            Term::Variable(slot) => out.add(Action::Load(*slot)),
            Term::Block(code) => out.add(Action::Block(Rc::clone(code))),
            Term::Chain(group) => {
                group.items.iter().try_for_each(|item| self.emit(item, out))?;
                out.add(Action::Make(Aggregate::Chain, group.items.len()));
            }
            Term::List(group) if group.purity != Purity::Static => self.emit_list(&group.items, out)?,
            Term::List(_) | Term::Funs(_) => {
                let mut steps = Vec::new();
                term.build(&mut Out { steps: &mut steps, origin: out.origin });
                out.add(Action::Static(self.seal(steps)?));
            }
        }
        Ok(())
    }

    fn emit_list(&self, items: &[Term], out: &mut Out) -> Resolved {
        let (start, mut net) = (out.steps.len(), Some(0_i64));
        for item in items {
            let first = out.steps.len();
            self.emit(item, out)?;
            // Summarising an inner list again at every level would be quadratic.
            let added =
                if let Term::List(_) = item { Some(1) } else { self.summarise(&out.steps[first..]).net };
            net = net.zip(added).and_then(|(net, added)| net.checked_add(added));
        }
        let action = match net.and_then(|net| usize::try_from(net).ok()) {
            Some(count) => Action::Make(Aggregate::List, count),
            None => Action::Gather(self.seal(out.steps.split_off(start))?),
        };
        out.add(action);
        Ok(())
    }

    /// The steps that evaluate a term, kept apart.
    pub(super) fn code_of(&self, term: &Term, origin: Origin) -> Resolved<Rc<Code>> {
        if let Term::Block(code) = term {
            return Ok(Rc::clone(code));
        }
        let mut steps = Vec::new();
        self.emit(term, &mut Out { steps: &mut steps, origin })?;
        self.seal(steps)
    }
}
