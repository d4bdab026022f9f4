//! Operands with their ids resolved, and the steps that evaluate them.

use std::rc::Rc;

use pintail_runtime::builtins::cidk::types::Type;

use super::environment::Name;
use super::{Emitter, MAX_EXPANSION, Resolved, Resolver};
use crate::cidk::Opcode;
use crate::cidk::code::{Action, Aggregate, Code, Literal, MethodId, Origin, Slot, Step};
use crate::cidk::syntax::{Form, MAX_NESTING, Operand, too_deep};
use crate::{Diagnostic, Span};

/// An operand with its ids resolved. A constant is one, which each mention clones cheaply.
#[derive(Clone)]
pub enum Term {
    Literal(Literal),
    /// `$`
    Nothing,
    Variable(Slot),
    /// The methods that a generic function has where it is mentioned.
    Funs(Rc<[MethodId]>),
    /// Two or more terms, paired to the right.
    Chain(Rc<Group>),
    List(Rc<Group>),
    Block(Rc<Code>),
}

/// The items of a list or a chain of pairs, with facts about them that would be slow to find again.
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

    /// Roughly how many steps it compiles to.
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
    pub fn static_type(&self) -> Option<Type> {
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

    /// Appends the methods in it to `methods`. Gives `None` if it holds anything else.
    pub fn flatten(&self, methods: &mut Vec<MethodId>) -> Option<()> {
        match self {
            Term::Literal(Literal::Method(id)) => methods.push(*id),
            Term::Funs(ids) => methods.extend(ids.iter()),
            Term::Chain(group) | Term::List(group) => {
                for item in &group.items {
                    item.flatten(methods)?;
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// Adds the steps that build a static term afresh.
    fn build(&self, out: &mut Emitter) {
        let (aggregate, group) = match self {
            Term::Literal(literal) => return out.add(Action::Push(literal.clone())),
            Term::Funs(ids) => {
                for id in ids.iter() {
                    out.add(Action::Push(Literal::Method(*id)));
                }
                return out.add(Action::Make(Aggregate::Funs, ids.len()));
            }
            Term::Chain(group) => (Aggregate::Chain, group),
            Term::List(group) => (Aggregate::List, group),
            Term::Nothing | Term::Variable(_) | Term::Block(_) => unreachable!("the term is static"),
        };
        for item in group.items.iter() {
            item.build(out);
        }
        out.add(Action::Make(aggregate, group.items.len()));
    }
}

impl Resolver<'_> {
    pub(super) fn term(&mut self, operand: &Operand) -> Resolved<Term> {
        let span = operand.span;
        Ok(match operand.form {
            Form::Library(_) => unreachable!("only a `link` holds a library"),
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

    /// What an id means: a variable of this scope, a compile-time name, a type with `?`, or else a variable of an
    /// enclosing scope, which is then captured.
    fn look_up(&mut self, name: &Rc<str>, span: Span) -> Resolved<Term> {
        if let Some(slot) = self.environment.scope().find(name) {
            return Ok(Term::Variable(self.environment.scope().use_variable(slot)));
        }
        match self.environment.get(name) {
            Some(Name::Literal(literal)) => Ok(Term::Literal(literal.clone())),
            Some(Name::Generic(methods)) => Ok(Term::Funs(methods[..].into())),
            Some(Name::Constant { term, scope_depth }) => {
                self.expand_constant(name, term.clone(), *scope_depth, span)
            }
            Some(Name::Stack) => {
                let origin = Origin { opcode: Opcode::Stash, span };
                Ok(Term::Block(self.finish_code(vec![Step { action: Action::Stash, origin }])?))
            }
            None => match self.environment.type_named(name) {
                Some(meta) => Ok(Term::Literal(Literal::Type(meta))),
                None => self.environment.capture(name).map(Term::Variable).ok_or_else(|| {
                    self.recovery.unless_in_doubt(name.as_bytes(), || self.unknown(name, span))
                }),
            },
        }
    }

    /// Checks that the constant `name` may be mentioned here, and counts what it adds to the program.
    fn expand_constant(
        &mut self,
        name: &str,
        term: Term,
        scope_depth: Option<usize>,
        span: Span,
    ) -> Resolved<Term> {
        if let Some(scope_depth) = scope_depth {
            if scope_depth != self.environment.depth() {
                let message =
                    format!("`{name}` uses variables, so only the scope that defines it can mention it");
                return Err(Diagnostic::error(span, message));
            }
            self.environment.scope().use_all_variables();
        }
        self.expanded = self.expanded.saturating_add(term.weight() - 1);
        if self.expanded > MAX_EXPANSION {
            return Err(Diagnostic::error(
                span,
                format!("the program is too large once `{name}` is expanded"),
            )
            .fatal());
        }
        Ok(term)
    }

    /// The error for an id that is not defined, with the likeliest cause.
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

    /// Adds the steps that evaluate a term.
    pub(super) fn emit(&self, term: &Term, out: &mut Emitter) -> Resolved {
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
                term.build(&mut Emitter { steps: &mut steps, origin: out.origin });
                out.add(Action::Static(self.finish_code(steps)?));
            }
        }
        Ok(())
    }

    /// Adds the steps that build a new list. If the number of values that its items push is not known, the
    /// stack's height is noted at run time.
    fn emit_list(&self, items: &[Term], out: &mut Emitter) -> Resolved {
        let start = out.steps.len();
        let mut net_effect = Some(0_i64);
        for item in items {
            let first = out.steps.len();
            self.emit(item, out)?;
            // Summarising an inner list again at every level would be quadratic.
            let added = if let Term::List(_) = item {
                Some(1)
            } else {
                self.summarise(&out.steps[first..]).net_effect
            };
            net_effect = net_effect.zip(added).and_then(|(net_effect, added)| net_effect.checked_add(added));
        }
        let action = match net_effect.and_then(|net_effect| usize::try_from(net_effect).ok()) {
            Some(count) => Action::Make(Aggregate::List, count),
            None => Action::Gather(self.finish_code(out.steps.split_off(start))?),
        };
        out.add(action);
        Ok(())
    }

    /// The steps that evaluate a term, as code of their own.
    pub(super) fn code_of(&self, term: &Term, origin: Origin) -> Resolved<Rc<Code>> {
        if let Term::Block(code) = term {
            return Ok(Rc::clone(code));
        }
        let mut steps = Vec::new();
        self.emit(term, &mut Emitter { steps: &mut steps, origin })?;
        self.finish_code(steps)
    }
}
