//! From ops to steps: resolves names, pulls in includes, and finds every compile error after reading.
//!
//! It is one recursive walk in source order, with an environment of nested scopes, since a name must be
//! defined before it is used. Constants are expanded, and a generic function becomes the methods that it
//! has at that point:
//!
//! ```text
//! defconst two 2;
//! let n two;              Push 2, Store slot 0
//! push n n;               Load slot 0, Load slot 0
//! dispatch +;             Dispatch [+[Int Int], +[Fix Fix]]
//! ```
//!
//! It ends because [`MAX_NESTING`] bounds the recursion, a file may not include itself, and
//! [`MAX_EXPANSION`] bounds what constants grow to.

mod definitions;
mod environment;
mod ops;
mod terms;

use std::collections::HashSet;

use std::rc::Rc;

use pintail_runtime::Context;

pub use environment::{Environment, Exports};

use super::code::{Action, Code, Origin, Scope, Slot, Step, Summary};
use super::pack::pack;
use super::plugins::Plugins;
use super::reader::read;
use super::syntax::{Form, MAX_NESTING, Op, Operand, too_deep};
use super::{CidkFrontend, Opcode};
use crate::includes::Includes;
use crate::language::analysis::Recovery;

use crate::{Diagnostic, FileId, Sources, Span};

/// Bounds the steps that constants expand to, which can be exponential in the length of the source.
const MAX_EXPANSION: usize = 1 << 23;

type Resolved<T = ()> = Result<T, Diagnostic>;

/// A `link` that the running program must repeat: the library's index, and where it is written.
pub type Link = (usize, Span);

/// Gives the top level of the program. After an error, the environment must be rolled back.
pub fn resolve(
    compiler: &mut CidkFrontend,
    sources: &mut Sources,
    files: &[FileId],
    recovery: &Recovery,
) -> Resolved<(Scope, Vec<Link>)> {
    let CidkFrontend { environment, plugins, context, .. } = compiler;
    let mut resolver = Resolver {
        inherited: (0..environment.checkpoint().variables).collect(),
        environment,
        sources,
        plugins,
        cx: context,
        links: Vec::new(),
        includes: Includes::default(),
        nesting: 0,
        expanded: 0,
        recovery,
    };
    let mut steps = Vec::new();
    for &file in files {
        let ops = read(resolver.sources, file, resolver.plugins, resolver.cx, recovery)?;
        resolver.ops(&ops, &mut steps)?;
    }
    let body = resolver.finish_code(steps)?;
    let variables = resolver.environment.scope().variables.clone();
    Ok((Scope { variables, captures: Vec::new(), body }, resolver.links))
}

struct Resolver<'a> {
    environment: &'a mut Environment,
    sources: &'a mut Sources,
    plugins: &'a mut Plugins,
    cx: &'a mut Context,
    links: Vec<Link>,
    /// The top-level variables of earlier programs that this one may still `let` again.
    inherited: HashSet<Slot>,
    includes: Includes,
    /// How many lists, blocks and includes are open.
    nesting: usize,
    /// How many steps the mentions of constants have added so far.
    expanded: usize,
    recovery: &'a Recovery,
}

/// Where the steps of one op go.
struct Emitter<'a> {
    steps: &'a mut Vec<Step>,
    origin: Origin,
}

impl Emitter<'_> {
    fn add(&mut self, action: Action) {
        self.steps.push(Step { action, origin: self.origin });
    }
}

impl Resolver<'_> {
    fn summarise(&self, steps: &[Step]) -> Summary {
        steps
            .iter()
            .map(|step| step.action.summary(&self.environment.methods))
            .fold(Summary::EMPTY, Summary::then)
    }

    /// Makes a finished sequence of steps into code, with its summary.
    fn finish_code(&self, steps: Vec<Step>) -> Resolved<Rc<Code>> {
        let steps = pack(steps);
        match self.summarise(&steps) {
            // A level of source makes at most two of code, but constants can add any number.
            summary if summary.nesting > 3 * MAX_NESTING => Err(too_deep(steps[0].origin.span)),
            summary => Ok(Rc::new(Code { steps, summary })),
        }
    }

    /// Runs `inner` one level deeper, for what begins at `span`.
    fn nested<T>(&mut self, span: Span, inner: impl FnOnce(&mut Self) -> Resolved<T>) -> Resolved<T> {
        if self.nesting == MAX_NESTING {
            return Err(too_deep(span));
        }
        self.nesting += 1;
        let result = inner(self);
        self.nesting -= 1;
        result
    }

    /// Adds the steps of some ops. An op with an error is left out, if the error can be recovered from.
    fn ops(&mut self, ops: &[Op], steps: &mut Vec<Step>) -> Resolved {
        for op in ops {
            let (step_count, depth) = (steps.len(), self.environment.depth());
            let Err(error) = self.op(op, steps) else { continue };
            let culprit = error.span;
            self.recovery.report(error)?;
            steps.truncate(step_count);
            self.environment.leave_scopes_to(depth);
            if op.opcode == Opcode::Include {
                self.recovery.doubt_all();
            }
            self.doubt_ids(&op.operands, culprit);
        }
        Ok(())
    }

    /// Any id of an op that is left out may be one that it defines, or one of the next op if a `;` is missing.
    fn doubt_ids(&self, operands: &[Operand], except: Option<Span>) {
        for operand in operands.iter().filter(|operand| Some(operand.span) != except) {
            match &operand.form {
                Form::Id(name) => self.recovery.doubt(name.as_bytes()),
                Form::Chain(parts) => self.doubt_ids(parts, except),
                _ => {}
            }
        }
    }

    fn block(&mut self, ops: &[Op], span: Span) -> Resolved<Rc<Code>> {
        let mut steps = Vec::new();
        self.nested(span, |this| this.ops(ops, &mut steps))?;
        self.finish_code(steps)
    }

    /// Resolves something that may not run when its scope does.
    fn conditionally<T>(&mut self, inner: impl FnOnce(&mut Self) -> Resolved<T>) -> Resolved<T> {
        let was_conditional = std::mem::replace(&mut self.environment.scope().conditional, true);
        let result = inner(self)?;
        self.environment.scope().conditional = was_conditional;
        Ok(result)
    }

    /// Declares the methods of a library that the reader has loaded. If it has any, the program will load
    /// it again when it runs.
    fn link(&mut self, library: usize, span: Span) -> Resolved {
        let has_methods = !self.plugins.libraries[library].methods.is_empty();
        let is_new = self.links.iter().all(|(linked, _)| *linked != library);
        if has_methods && is_new {
            self.links.push((library, span));
        }
        self.declare_linked_methods()
    }

    /// Makes the methods of all linked libraries visible. Unlike other definitions they outlast the scope that
    /// linked them, so this is repeated whenever a scope ends.
    fn declare_linked_methods(&mut self) -> Resolved {
        for &(library, span) in &self.links {
            for name in &self.plugins.libraries[library].methods {
                self.environment.add_host_method(name).map_err(|message| Diagnostic::error(span, message))?;
            }
        }
        Ok(())
    }

    /// Reads and resolves the file that the `include` at `span` names.
    fn include(&mut self, path: &[u8], span: Span) -> Resolved<Rc<Code>> {
        let path = self.sources.beside(span.file, path);
        let file = self.includes.enter(self.sources, &path, span)?;
        let mark = self.recovery.mark();
        let code = read(self.sources, file, self.plugins, self.cx, self.recovery)
            .and_then(|ops| self.block(&ops, span));
        self.recovery.amend_since(mark, |error| Includes::explain(error, span));
        self.includes.leave(code, span)
    }
}
