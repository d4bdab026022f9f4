//! The code outside any function. A long top level is cut into chunks, since the code generator
//! takes more than linear time on one huge function.

use pintail_midend::hla::{Builder, Callee, FunctionName, Program, Value};

use super::collections::is_decoded;
use super::state::{FunctionLowering, LoweringInput, ProgramLowering};
use crate::Span;
use crate::duck::syntax::QuickSet;
use crate::duck::tree::{Expr, ExprKind, Variables};

/// Roughly the most expressions in one chunk.
const CHUNK_WEIGHT: usize = 600;

pub struct Lowered {
    pub program: Program,
    /// The spans that the program's sites were made from.
    pub sites: Vec<Span>,
}

/// Lowers the top level of a program, and every function that it refers to.
pub fn program(code: &Expr, input: LoweringInput<'_>) -> Lowered {
    let mut program = Program::default();
    let mut shared = ProgramLowering::new(input);
    lower_top_level(&mut program, &mut shared, code);
    lower_pending_functions(&mut program, &mut shared);
    Lowered { program, sites: shared.sites }
}

/// Empties the worklist. Lowering a function may add more, but none is added twice.
fn lower_pending_functions(program: &mut Program, shared: &mut ProgramLowering<'_>) {
    while let Some((id, lambda)) = shared.pending.pop() {
        let builder = Builder::callable(program, id, lambda.name.clone(), lambda.signature);
        let mut function = FunctionLowering::new(builder, shared);
        function.enter(id, lambda);
        function.tail(&lambda.body);
        function.builder.finish();
    }
}

/// The last chunk is the entry function, which starts by calling the others in order.
fn lower_top_level<'t>(program: &mut Program, shared: &mut ProgramLowering<'t>, code: &'t Expr) {
    let mut statements = Vec::new();
    flatten(code, &mut statements);
    let chunks = split_into_chunks(&statements, shared.input.variables);
    let (last, earlier) = chunks.split_last().expect("there is always a last chunk");
    if !earlier.is_empty() {
        find_uses_across_chunks(&chunks, shared);
    }
    let mut calls = Vec::new();
    for chunk in earlier {
        let id = program.declare_function();
        let mut body =
            FunctionLowering::new(Builder::direct(program, id, FunctionName::TopLevel, 0, 0), shared);
        chunk.iter().for_each(|statement| body.effect(statement));
        body.builder.return_(&[]);
        body.builder.finish();
        calls.push(id);
    }
    let open = shared.input.open;
    let mut entry = FunctionLowering::new(Builder::entry(program), shared);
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
}

/// Lists the statements of nested blocks, which no longer matter now that names are resolved. An empty block
/// stays, since its value is nil.
fn flatten<'t>(code: &'t Expr, statements: &mut Vec<&'t Expr>) {
    match &code.kind {
        ExprKind::Sequence(steps) if !steps.is_empty() => {
            steps.iter().for_each(|step| flatten(step, statements))
        }
        _ => statements.push(code),
    }
}

fn split_into_chunks<'a, 't>(statements: &'a [&'t Expr], variables: &Variables) -> Vec<&'a [&'t Expr]> {
    let mut chunks = Vec::new();
    let (mut start, mut total) = (0, 0);
    for (index, statement) in statements.iter().enumerate() {
        if total >= CHUNK_WEIGHT {
            chunks.push(&statements[start..index]);
            (start, total) = (index, 0);
        }
        if !takes_no_code(statement, variables) {
            total += weight(statement);
        }
    }
    chunks.push(&statements[start..]);
    chunks
}

/// Whether a statement only names a function or a constant, which takes no code.
fn takes_no_code(statement: &Expr, variables: &Variables) -> bool {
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

/// Finds the variables that one chunk binds and another uses. They cannot be locals.
fn find_uses_across_chunks(chunks: &[&[&Expr]], shared: &mut ProgramLowering<'_>) {
    for chunk in chunks {
        let mut bound_here = QuickSet::default();
        let mut visit = |expr: &Expr| match expr.kind {
            ExprKind::Bind(id, _) => _ = bound_here.insert(id),
            ExprKind::Variable { id, .. } | ExprKind::Assign(id, _) if !bound_here.contains(&id) => {
                shared.used_across_chunks.insert(id);
            }
            _ => {}
        };
        chunk.iter().for_each(|statement| statement.walk(&mut visit));
    }
}
