//! What the primitives share: code that is written in HLA rather than in duck-lisp.

use std::rc::Rc;

use pintail_midend::hla::{Builder, Value};
use pintail_runtime::builtins::duck::library::control;

use super::state::{Expanded, Expansion, Role};
use crate::Span;
use crate::duck::syntax::Form;
use crate::duck::tree::{Expr, ExprKind};

impl Expansion<'_> {
    /// Code that evaluates `operands`, and then runs the instructions that `emit` builds from their values.
    pub(super) fn inline(
        &mut self,
        operands: &[Form],
        span: Span,
        emit: impl Fn(&mut Builder<'_>, &[Value]) -> Value + 'static,
    ) -> Expanded {
        let operands = self.each(operands, Role::Operand)?;
        Ok(Expr::new(ExprKind::Inline { emit: Rc::new(emit), operands, is_load: false }, span))
    }
}

/// Builds a check that goes on if `fits`, and otherwise says that `description` was expected in place of `value`.
pub fn require(b: &mut Builder<'_>, fits: Value, description: &str, value: Value) {
    let description = b.text(description);
    b.guard(fits, &control::EXPECTED, &[description, value]);
}
