//! `quasiquote`. It is not a macro, because the library's macros are written with it.

use std::rc::Rc;

use pintail_midend::hla::{Builder, Kind, Op, Value};
use pintail_runtime::builtins::duck::library::control::SPLICE;

use super::hygiene::Writing;
use super::state::{Expanded, Expansion, Invocation};
use crate::Diagnostic;
use crate::duck::syntax::{Atom, Form, MAX_DEPTH, Name, Node, too_deep};
use crate::duck::tree::{Expr, ExprKind};
use crate::duck::warnings::literals;

pub fn quasiquote(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    expansion.template(&call.operands[0], 0)
}

/// The head and operand of a list of two that starts with a name.
fn prefixed(form: &Form) -> Option<(Name, &Form)> {
    let [head, operand] = &form.items()?[..] else { return None };
    Some((head.name()?, operand))
}

impl Expansion<'_> {
    /// The code that builds `form`. Templates may nest: `level` rises with each inner `quasiquote` and falls with
    /// each `unquote`, and only an `unquote` at level 0 is evaluated.
    fn template(&mut self, form: &Form, level: usize) -> Expanded {
        let items = match &form.node {
            Node::Atom(Atom::Name(name)) => {
                self.note_quoted(*name, form.span);
                let name = self.name_in_template(*name);
                return Ok(self.written_name(name, Writing::Template, form.span));
            }
            Node::Atom(atom) => return Ok(Expr::new(ExprKind::Constant(atom.clone()), form.span)),
            Node::List(_) if self.depth >= MAX_DEPTH => return Err(too_deep(form.span)),
            Node::List(items) => items,
        };
        let level = match prefixed(form) {
            Some((Name::UNQUOTE, code)) if level == 0 => return self.operand(code),
            Some((Name::UNQUOTE_SPLICING, _)) if level == 0 => {
                return Err(Diagnostic::error(form.span, "`unquote-splicing` needs a list to splice into"));
            }
            Some((Name::UNQUOTE | Name::UNQUOTE_SPLICING, _)) => level - 1,
            Some((Name::QUASIQUOTE, _)) => level + 1,
            _ => level,
        };
        let (items, tail) = self.split_at_dot(items)?;
        self.depth += 1;
        let list = self.template_list(items, tail, form, level);
        self.depth -= 1;
        list
    }

    /// The elements of a list that is data and, if a module writes it as `(A... . B)`, its tail.
    pub(super) fn split_at_dot<'f>(
        &mut self,
        items: &'f [Form],
    ) -> Result<(&'f [Form], Option<&'f Form>), Diagnostic> {
        let is_dot = |form: &Form| match form.name() {
            Some(Name::DOT) => self.unit.linkage.is_module_code(form.span),
            name => name == Some(Name::PAIR_DOT),
        };
        match items.iter().position(is_dot) {
            None => {
                self.warn_if(literals::dotted_data(items));
                Ok((items, None))
            }
            Some(dot) if dot > 0 && dot + 2 == items.len() => Ok((&items[..dot], items.last())),
            Some(dot) => Err(Diagnostic::error(
                items[dot].span,
                "a `.` must stand between the last two elements of a list",
            )
            .hint("a pair is written (A . B), and a longer chain (A B . C)")),
        }
    }

    fn template_list(&mut self, items: &[Form], tail: Option<&Form>, whole: &Form, level: usize) -> Expanded {
        let (mut parts, mut spliced) = (Vec::with_capacity(items.len()), Vec::with_capacity(items.len()));
        for item in items {
            let splice = prefixed(item).filter(|(head, _)| *head == Name::UNQUOTE_SPLICING && level == 0);
            spliced.push(splice.is_some());
            parts.push(match splice {
                Some((_, code)) => self.operand(code)?,
                None => self.template(item, level)?,
            });
        }
        let tail = tail.map_or(Ok(Expr::nil(whole.span)), |tail| self.template(tail, level))?;
        if !spliced.contains(&true) && parts.iter().chain([&tail]).all(Expr::is_data) {
            return Ok(Expr::list(parts, tail, whole.span));
        }
        parts.push(tail);
        // Unlike `list`, this evaluates from left to right.
        let build = move |b: &mut Builder<'_>, values: &[Value]| {
            values.iter().zip(&spliced).rfold(values[spliced.len()], |rest, (value, is_spliced)| {
                b.op(if *is_spliced { Op::Builtin(&SPLICE) } else { Op::New(Kind::CONS) }, &[*value, rest])
            })
        };
        Ok(Expr::new(ExprKind::Inline { emit: Rc::new(build), operands: parts, is_load: false }, whole.span))
    }
}
