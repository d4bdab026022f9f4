//! Making code that counts as the library's. An error in it is reported under its function's name, at the caller.

use std::rc::Rc;

use pintail_midend::hla::{Builder, Signature, Value};

use crate::duck::expand::state::{Expanded, Expansion, Invocation};
use crate::duck::library::names;
use crate::duck::syntax::{Atom, Form, Name};
use crate::duck::tree::{Expr, ExprKind};
use crate::{Diagnostic, FileId, Span};

/// Where such code is.
pub const LIBRARY: Span = Span { file: FileId::LIBRARY, start: 0, end: 0 };

/// A public form has been held to its usage, so only a macro that spells a private name can cause this.
pub fn malformed(call: Invocation<'_>) -> Diagnostic {
    Diagnostic::error(call.span, "the operands do not fit a form of `pintail/c`")
}

pub fn instructions(
    operands: Vec<Expr>,
    emit: impl Fn(&mut Builder<'_>, &[Value]) -> Value + 'static,
) -> Expr {
    Expr::new(ExprKind::Inline { emit: Rc::new(emit), operands, is_load: false }, LIBRARY)
}

/// One item of a list that is made here.
#[derive(Clone, Copy)]
pub enum Piece<'a> {
    /// A name as the library means it, whatever the program has defined.
    Library(&'static str),
    Local(&'static str),
    Given(&'a Form),
}

impl Expansion<'_> {
    /// The list of these pieces.
    pub(super) fn code(&mut self, pieces: &[Piece<'_>]) -> Form {
        let form = |piece: &Piece<'_>| {
            let name = match *piece {
                Piece::Library(name) => names::qualified(self.names.intern(name), self.names),
                Piece::Local(name) => self.names.intern(name),
                Piece::Given(form) => return form.clone(),
            };
            Form::atom(Atom::Name(name), LIBRARY)
        };
        Form::list(pieces.iter().map(form).collect::<Vec<Form>>(), LIBRARY)
    }

    /// Makes definitions that count as the library's, in place of `call`. Their value is nil.
    pub(super) fn define_hidden(&mut self, definitions: &[Form], call: Invocation<'_>) -> Expanded {
        self.require_statement(call)?;
        let head = self.code(&[Piece::Library("%hidden")]);
        let items = [head.as_slice(), definitions, &[Form::list([], LIBRARY)]].concat();
        self.form(&Form::list(items, call.span), call.role)
    }

    /// A function that counts as the library's. `body` is given the code that reads each parameter.
    pub(super) fn hidden_function(
        &mut self,
        name: Option<Name>,
        arity: usize,
        body: impl FnOnce(&mut Self, Vec<Expr>) -> Expanded,
    ) -> Expanded {
        self.lambda(name, Signature::fixed(arity as u32), |expansion, _| {
            let parameter = expansion.names.intern("argument");
            let parameters: Vec<_> = (0..arity).map(|_| expansion.bind_variable(parameter)).collect();
            let operands = parameters.iter().map(|id| expansion.variable(*id, LIBRARY)).collect();
            Ok((parameters, body(expansion, operands)?))
        })
    }

    /// Calls such a function on `operands`, in place of `call` and under its name.
    pub(super) fn call_hidden(
        &mut self,
        call: Invocation<'_>,
        operands: &[Form],
        body: impl FnOnce(&mut Self, Vec<Expr>) -> Expanded,
    ) -> Expanded {
        let function = self.hidden_function(Some(call.name), operands.len(), body)?;
        self.call(function, operands, call.span)
    }
}
