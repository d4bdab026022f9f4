//! The code outside any function. A long top level is cut into pieces, since the code generator
//! takes more than linear time on one huge function.

use pintail_midend::hla::{Builder, Callee, Program, Value};

use super::collections::is_decoded;
use super::{Body, Shared};
use crate::duck::syntax::QuickSet;
use crate::duck::tree::{Expr, ExprKind, Variables};

/// Roughly the most expressions in one piece.
const PIECE_WEIGHT: usize = 600;

pub fn lower<'t>(program: &mut Program, shared: &mut Shared<'t>, code: &'t Expr) {
    let mut statements = Vec::new();
    flatten(code, &mut statements);
    let pieces = cut(&statements, shared.unit.variables);
    let (last, earlier) = pieces.split_last().expect("there is always a last piece");
    if !earlier.is_empty() {
        find_widely_used(&pieces, shared);
    }
    let mut calls = Vec::new();
    for piece in earlier {
        let id = program.declare_function();
        let mut body = Body::new(Builder::direct(program, id, "", 0, 0), shared);
        piece.iter().for_each(|statement| body.effect(statement));
        body.builder.return_(&[]);
        body.builder.finish();
        calls.push(id);
    }
    let open = shared.unit.open;
    let mut entry = Body::new(Builder::entry(program), shared);
    for id in calls {
        entry.builder.call(Callee::Direct(id), &[], 0);
    }
    let mut result = Value::NIL;
    for (index, statement) in last.iter().enumerate() {
        if open && index + 1 == last.len() {
            result = entry.value(statement);
        } else {
            entry.effect(statement);
        }
    }
    entry.builder.return_(&[result]);
    entry.builder.finish();
    shared.lower_pending(program);
}

/// Names are resolved, so blocks no longer matter. An empty one stays, since its value is nil.
fn flatten<'t>(code: &'t Expr, statements: &mut Vec<&'t Expr>) {
    match &code.kind {
        ExprKind::Sequence(steps) if !steps.is_empty() => {
            steps.iter().for_each(|step| flatten(step, statements))
        }
        _ => statements.push(code),
    }
}

fn cut<'a, 't>(mut statements: &'a [&'t Expr], variables: &Variables) -> Vec<&'a [&'t Expr]> {
    let mut pieces = Vec::new();
    while !statements.is_empty() {
        let mut total = 0;
        let has_room = |statement: &&&Expr| {
            let before = total;
            total += if is_free(statement, variables) { 0 } else { weight(statement) };
            before < PIECE_WEIGHT
        };
        let (piece, rest) = statements.split_at(statements.iter().take_while(has_room).count());
        pieces.push(piece);
        statements = rest;
    }
    pieces
}

/// Whether a statement only names a function or a constant, which takes no code.
fn is_free(statement: &Expr, variables: &Variables) -> bool {
    matches!(&statement.kind, ExprKind::Bind(id, value)
        if variables[*id].is_fixed() && matches!(value.kind, ExprKind::Lambda(_) | ExprKind::Constant(_)))
}

/// Roughly how many instructions an expression becomes.
fn weight(expr: &Expr) -> usize {
    match &expr.kind {
        ExprKind::Nil | ExprKind::Constant(_) | ExprKind::Library { .. } => 0,
        _ if is_decoded(expr) => 1,
        ExprKind::Collection { parts, .. } => parts.len() + parts.iter().map(weight).sum::<usize>(),
        _ => 1 + expr.children().iter().map(weight).sum::<usize>(),
    }
}

fn find_widely_used(pieces: &[&[&Expr]], shared: &mut Shared<'_>) {
    for piece in pieces {
        let mut bound_here = QuickSet::default();
        let mut visit = |expr: &Expr| match expr.kind {
            ExprKind::Bind(id, _) => _ = bound_here.insert(id),
            ExprKind::Variable { id, .. } | ExprKind::Assign(id, _) if !bound_here.contains(&id) => {
                shared.widely_used.insert(id);
            }
            _ => {}
        };
        piece.iter().for_each(|statement| statement.walk(&mut visit));
    }
}
