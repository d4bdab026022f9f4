//! The steps of each opcode.

use std::rc::Rc;

use super::environment::Name;
use super::terms::Term;
use super::{Emitter, Resolved, Resolver};
use crate::Diagnostic;
use crate::cidk::Opcode;
use crate::cidk::code::{Action, Code, Dispatch, Literal, Origin, Slot, Step};
use crate::cidk::syntax::{Form, Op, Operand};

/// What `set` and `swap` work on.
#[derive(Clone, Copy)]
enum Place {
    Variable(Slot),
    Offset(i64),
}

impl Place {
    /// The same place, with one more value on the stack.
    fn deeper(self) -> Place {
        if let Place::Offset(offset) = self { Place::Offset(offset.saturating_add(1)) } else { self }
    }

    /// The action that pushes its value.
    fn fetch(self) -> Action {
        match self {
            Place::Variable(slot) => Action::Load(slot),
            Place::Offset(offset) => Action::Copy { offset, length: 1 },
        }
    }

    /// The action that pops a value into it.
    fn store(self) -> Action {
        match self {
            Place::Variable(slot) => Action::Store(slot),
            Place::Offset(offset) => Action::Poke(offset),
        }
    }
}

/// The error for an operand that is not `what` the op expects.
pub fn expected(out: &Emitter, operand: &Operand, what: &str) -> Diagnostic {
    let got = if let Form::Id(name) = &operand.form { format!(", not `{name}`") } else { String::new() };
    let opcode = out.origin.opcode;
    Diagnostic::error(operand.span, format!("`{}` expects {what} here{got}", opcode.name()))
        .hint(format!("it is written `{};`", opcode.usage()))
}

impl Resolver<'_> {
    /// Adds the steps of an op: those that evaluate its operands, and then in most cases one of its own.
    pub(super) fn op(&mut self, op: &Op, steps: &mut Vec<Step>) -> Resolved {
        let out = &mut Emitter { steps, origin: Origin { opcode: op.opcode, span: op.span } };
        let operands = &op.operands[..];
        let [first, second] = [0, 1].map(|index| operands.get(index));
        let last = match op.opcode {
            Opcode::Mark | Opcode::Sweep => return Ok(()),
            Opcode::Link => {
                let Form::Library(library) = operands[0].form else {
                    unreachable!("the reader has loaded the library")
                };
                return self.link(library, op.span);
            }
            Opcode::Push => return operands.iter().try_for_each(|operand| self.evaluate(Some(operand), out)),
            Opcode::Let => return self.let_(operands, out),
            Opcode::Defconst => return self.defconst(&operands[0], &operands[1], out),
            Opcode::Defun => return self.defun(operands, out),
            Opcode::Step => return self.step(operands, out),
            Opcode::Do => self.do_(&operands[0], out),
            Opcode::Defer => self.defer(&operands[0], out),
            Opcode::Call => self.call(first, second, out),
            Opcode::Dispatch => self.dispatch(&operands[0], second, out),
            Opcode::Recall => Ok(Action::Recall),
            Opcode::Stash => Ok(Action::Stash),
            Opcode::Dump => self.evaluate(first, out).map(|()| Action::Dump),
            Opcode::Fail => self.evaluate(first, out).map(|()| Action::Fail),
            Opcode::Typeof => self.evaluate(first, out).map(|()| Action::TypeOf),
            Opcode::Is => {
                self.evaluate(first, out)?;
                self.evaluate(second, out)?;
                Ok(Action::Same)
            }
            Opcode::Isa => self.isa(first, second, out),
            Opcode::Drop => self.count(first, out).map(Action::Drop),
            Opcode::Cp => self.copy(first, second, out),
            Opcode::Set => self.set(&operands[0], second, out),
            Opcode::Swap => self.swap(first, second, out),
            Opcode::Splat => self.splat(first, second, out),
            Opcode::Check => self.check(&operands[0], &operands[1], out),
            Opcode::Clock => self.clock(operands, out),
            Opcode::For => self.for_(operands, out),
            Opcode::If => self.if_(operands, out),
            Opcode::Include => match self.term(&operands[0])? {
                Term::Literal(Literal::Str(path)) => self.include(&path, op.span).map(Action::Block),
                _ => Err(expected(out, &operands[0], "a Str")),
            },
        };
        out.add(last?);
        Ok(())
    }

    /// Resolves an optional operand, whose default is `$`.
    fn term_or_top(&mut self, operand: Option<&Operand>) -> Resolved<Term> {
        operand.map_or(Ok(Term::Nothing), |operand| self.term(operand))
    }

    /// Adds the steps that evaluate an optional operand.
    pub(super) fn evaluate(&mut self, operand: Option<&Operand>, out: &mut Emitter) -> Resolved {
        let term = self.term_or_top(operand)?;
        self.emit(&term, out)
    }

    /// Resolves an optional operand that must be known at compile time. If `read` does not accept it, the error
    /// says that `what` was expected.
    fn constant_operand<T>(
        &mut self,
        operand: Option<&Operand>,
        out: &Emitter,
        what: &str,
        read: impl FnOnce(Term) -> Option<T>,
    ) -> Resolved<Option<T>> {
        let Some(operand) = operand else { return Ok(None) };
        match read(self.term(operand)?) {
            Some(value) => Ok(Some(value)),
            None => Err(expected(out, operand, what)),
        }
    }

    fn int(&mut self, operand: Option<&Operand>, out: &Emitter) -> Resolved<Option<i64>> {
        self.constant_operand(operand, out, "an Int literal or constant", |term| match term {
            Term::Literal(Literal::Int(number)) => Some(number),
            _ => None,
        })
    }

    /// The optional count of `drop`.
    fn count(&mut self, operand: Option<&Operand>, out: &Emitter) -> Resolved<i64> {
        let count = self.constant_operand(
            operand,
            out,
            "an Int literal or constant of 0 or more",
            |term| match term {
                Term::Literal(Literal::Int(number @ 0..)) => Some(number),
                _ => None,
            },
        )?;
        Ok(count.unwrap_or(1))
    }

    fn flag(&mut self, operand: Option<&Operand>, out: &Emitter) -> Resolved<Option<bool>> {
        self.constant_operand(operand, out, "`T` or `F`", |term| match term {
            Term::Literal(Literal::Bool(truth)) => Some(truth),
            _ => None,
        })
    }
}

/// Ops on places and the stack.
impl Resolver<'_> {
    /// `cp`. Bad operands are an error only when it runs.
    fn copy(
        &mut self,
        offset: Option<&Operand>,
        length: Option<&Operand>,
        out: &Emitter,
    ) -> Resolved<Action> {
        let offset = self.int(offset, out)?.unwrap_or(0);
        let length = self.int(length, out)?.unwrap_or(1);
        Ok(match (offset, length) {
            (..=-2, _) | (_, ..=-2) => Action::Raise("`cp` takes no negative operand other than -1".into()),
            (_, 0) => Action::Drop(0),
            (0.., -1) => Action::Copy { offset, length: offset.saturating_add(1) },
            (0.., _) if length - 1 > offset => Action::Raise(format!(
                "`cp` cannot copy {length} values from offset {offset}: that passes the top"
            )),
            _ => Action::Copy { offset, length },
        })
    }

    fn set(&mut self, place: &Operand, value: Option<&Operand>, out: &mut Emitter) -> Resolved<Action> {
        let place = match self.term(place)? {
            Term::Variable(slot) => Place::Variable(slot),
            _ if let Form::Int(offset @ 0..) = place.form => Place::Offset(offset),
            _ => return Err(expected(out, place, "a variable or an Int literal of 0 or more")),
        };
        let value = self.term_or_top(value)?;
        if let Term::Block(_) = value {
            out.add(place.fetch());
        }
        self.emit(&value, out)?;
        Ok(place.store())
    }

    /// `swap`, as two fetches and two stores.
    fn swap(&mut self, x: Option<&Operand>, y: Option<&Operand>, out: &mut Emitter) -> Resolved<Action> {
        let mut place = |operand, default| {
            let place =
                self.constant_operand(operand, out, "a variable or a stack offset of 0 or more", |term| {
                    match term {
                        Term::Variable(slot) => Some(Place::Variable(slot)),
                        Term::Literal(Literal::Int(offset @ 0..)) => Some(Place::Offset(offset)),
                        _ => None,
                    }
                });
            place.map(|place| place.unwrap_or(Place::Offset(default)))
        };
        let x = place(x, 1)?;
        let y = place(y, 0)?;
        for action in [x.fetch(), y.deeper().fetch(), x.deeper().store()] {
            out.add(action);
        }
        Ok(y.store())
    }

    fn step(&mut self, operands: &[Operand], out: &mut Emitter) -> Resolved {
        let place = self.term_or_top(operands.first())?;
        self.emit(&place, out)?;
        match operands.get(1) {
            None => out.add(Action::AddInt(1)),
            Some(delta) => self.add_delta(delta, out)?,
        }
        let keep = self.flag(operands.get(2), out)?.unwrap_or(true);
        if let Term::Variable(slot) = place {
            if keep {
                out.add(Place::Offset(0).fetch());
            }
            out.add(Action::Store(slot));
        }
        Ok(())
    }

    /// Adds the steps that add the delta of a `step` to the top value.
    fn add_delta(&mut self, operand: &Operand, out: &mut Emitter) -> Resolved {
        let delta = self.term(operand)?;
        if let Term::Literal(Literal::Int(delta)) = delta {
            out.add(Action::AddInt(delta));
            return Ok(());
        }
        let meta = delta
            .static_type()
            .ok_or_else(|| expected(out, operand, "a value without variables or blocks"))?;
        let name = format!("+[{meta} {meta}]");
        let Some(&Name::Literal(Literal::Method(add))) = self.environment.get(&name) else {
            return Err(Diagnostic::error(
                operand.span,
                format!("`step` needs the method `{name}` to add this"),
            ));
        };
        self.emit(&delta, out)?;
        out.add(Action::Call(add));
        Ok(())
    }

    fn splat(
        &mut self,
        value: Option<&Operand>,
        depth: Option<&Operand>,
        out: &mut Emitter,
    ) -> Resolved<Action> {
        self.evaluate(value, out)?;
        Ok(Action::Splat { depth: self.int(depth, out)?.unwrap_or(-1) })
    }

    fn isa(
        &mut self,
        parent: Option<&Operand>,
        child: Option<&Operand>,
        out: &mut Emitter,
    ) -> Resolved<Action> {
        // The child runs first, so it may read a variable that a `let` in the parent has yet to set.
        let parent = self.conditionally(|this| this.term_or_top(parent))?;
        self.evaluate(child, out)?;
        Ok(Action::Isa { parent: self.code_of(&parent, out.origin)? })
    }
}

/// Control flow and calls.
impl Resolver<'_> {
    /// The code of a branch or of a loop's body. A branch that is `_` does nothing.
    fn body(&mut self, operand: &Operand, out: &Emitter) -> Resolved<Rc<Code>> {
        match self.conditionally(|this| this.term(operand))? {
            Term::Literal(Literal::Nil) if out.origin.opcode == Opcode::If => self.finish_code(Vec::new()),
            term => self.code_of(&term, out.origin),
        }
    }

    fn if_(&mut self, operands: &[Operand], out: &mut Emitter) -> Resolved<Action> {
        self.evaluate(operands.first(), out)?;
        Ok(Action::If { yes: self.body(&operands[1], out)?, no: self.body(&operands[2], out)? })
    }

    fn for_(&mut self, operands: &[Operand], out: &mut Emitter) -> Resolved<Action> {
        self.evaluate(operands.first(), out)?;
        let pushes_index = self.flag(operands.get(1), out)? == Some(true);
        Ok(Action::For { pushes_index, body: self.body(&operands[2], out)? })
    }

    fn clock(&mut self, operands: &[Operand], out: &mut Emitter) -> Resolved<Action> {
        self.evaluate(operands.first(), out)?;
        self.body(&operands[1], out).map(Action::Clock)
    }

    fn check(&mut self, info: &Operand, body: &Operand, out: &mut Emitter) -> Resolved<Action> {
        match self.term(info)? {
            list @ (Term::List(_) | Term::Funs(_)) => self.emit(&list, out)?,
            _ => return Err(expected(out, info, "a list")),
        }
        let body = self.term(body)?;
        self.code_of(&body, out.origin).map(Action::Check)
    }

    /// `call`. A checked call of a known method is a dispatch with one candidate.
    fn call(
        &mut self,
        callee: Option<&Operand>,
        check: Option<&Operand>,
        out: &mut Emitter,
    ) -> Resolved<Action> {
        let callee = self.term_or_top(callee)?;
        let checked = self.flag(check, out)? == Some(true);
        Ok(match callee {
            Term::Literal(Literal::Method(id)) if checked => {
                let methods = &self.environment.methods;
                let message_start = format!("`{}` does not match", methods[id].name);
                Action::Dispatch(Rc::new(Dispatch::new(methods, vec![id], message_start)))
            }
            Term::Literal(Literal::Method(id)) => Action::Call(id),
            _ => {
                self.emit(&callee, out)?;
                Action::CallValue { checked }
            }
        })
    }

    fn dispatch(&mut self, functions: &Operand, count: Option<&Operand>, out: &Emitter) -> Resolved<Action> {
        let mut candidates = Vec::new();
        let what = "a generic function, a method, or a list or pair of those";
        self.constant_operand(Some(functions), out, what, |term| term.flatten(&mut candidates))?;
        let count = self.int(count, out)?.unwrap_or(-1);
        if count != -1 {
            candidates.retain(|id| {
                let arity = self.environment.methods[*id].params.len();
                arity == 0 || arity as i64 == count
            });
        }
        let written = if let Form::Id(name) = &functions.form { Some(&**name) } else { None };
        let dispatch = self.environment.dispatch(candidates, written);
        Ok(Action::Dispatch(Rc::new(Dispatch { min_depth: count.max(0), ..dispatch })))
    }
}
