//! Literal regular expressions, which are compiled with the script.

use std::ops::Range;
use std::rc::Rc;

use pintail_midend::hla::{Builder, Op, Value};
use pintail_regex::Mistake;
use pintail_runtime::builtins::duck::classes::PATTERN;

use crate::duck::syntax::Atom;
use crate::duck::tree::{Expr, ExprKind};
use crate::{Diagnostic, FileId, Sources, Span};

/// If the first argument of a call is a literal string, replaces it by a record of that pattern and its automata.
pub fn precompile(call: &mut Expr, sources: &Sources) -> Result<(), Diagnostic> {
    let ExprKind::Call { parts, .. } = &mut call.kind else { return Ok(()) };
    let Some(argument) = parts.get_mut(1) else { return Ok(()) };
    let ExprKind::Constant(Atom::Text(pattern)) = &argument.kind else { return Ok(()) };
    let encoded = pintail_regex::precompile(pattern).map_err(|Mistake { cause, place }| {
        let exact = place.and_then(|place| span_within(argument.span, pattern, place, sources));
        Diagnostic::error(exact.unwrap_or(argument.span), format!("this pattern has a mistake: {cause}"))
    })?;
    let fields = [pattern.to_vec(), encoded];
    let emit = move |b: &mut Builder<'_>, _: &[Value]| {
        let fields = fields.each_ref().map(|field| b.text(field));
        b.op(Op::New(PATTERN), &fields)
    };
    argument.kind = ExprKind::Inline { emit: Rc::new(emit), operands: Vec::new(), is_load: false };
    Ok(())
}

/// Where some bytes of a pattern are in its literal, unless that has escapes or a macro made it.
fn span_within(literal: Span, pattern: &[u8], place: Range<usize>, sources: &Sources) -> Option<Span> {
    if literal.file == FileId::LIBRARY {
        return None;
    }
    let written = sources[literal.file].text.get(literal.start as usize..literal.end as usize)?;
    let opening = 1 + written.iter().position(|byte| *byte == b'"')?;
    let start = literal.start as usize + opening;
    let is_verbatim = written[opening..].strip_prefix(pattern)?.starts_with(b"\"");
    is_verbatim.then(|| Span::new(literal.file, start + place.start, start + place.end))
}
