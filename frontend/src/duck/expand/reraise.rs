//! Recognises `(error NAME)` within the `catch` clause that binds NAME.
//!
//! An error that is raised again keeps its first position. The runtime knows a string or object again by its
//! identity, but only the source can tell it whether a number or symbol is the one that was caught.

use std::mem::replace;
use std::rc::Rc;

use pintail_midend::hla::{Builder, Value};
use pintail_runtime::builtins::duck::library::control::RAISING_AGAIN;

use super::state::{Expanded, Expansion, Invocation};
use crate::duck::tree::{Expr, ExprKind};

/// `(%caught NAME)` says that the variable holds a caught error, and gives nil.
pub fn caught(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    if let ExprKind::Variable { id, .. } = expansion.operand(&call.operands[0])?.kind {
        expansion.expander.variables[id].is_caught_error = true;
    }
    Ok(Expr::nil(call.span))
}

/// If a call of `error` has just such a variable as its argument, makes it tell the runtime so first.
pub fn announce(expansion: &Expansion<'_>, call: &mut Expr) {
    if let ExprKind::Call { parts, .. } = &mut call.kind
        && let [_, argument] = &mut parts[..]
        && let ExprKind::Variable { id, .. } = argument.kind
        && expansion.expander.variables[id].is_caught_error
    {
        let emit = |b: &mut Builder<'_>, values: &[Value]| {
            b.builtin(&RAISING_AGAIN, values);
            values[0]
        };
        let operands = vec![replace(argument, Expr::nil(call.span))];
        argument.kind = ExprKind::Inline { emit: Rc::new(emit), operands, is_load: false };
    }
}
