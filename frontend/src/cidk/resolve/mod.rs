//! From ops to steps: resolves names, pulls in includes, and finds every compile error after reading.

mod definitions;
mod environment;
mod ops;
mod terms;

use std::collections::HashSet;
use std::path::Path;
use std::rc::Rc;

use pintail_runtime::Context;

pub use environment::{Environment, Exports};

use super::CidkFrontend;
use super::code::{Action, Code, Origin, Scope, Slot, Step, Summary};
use super::pack::pack;
use super::plugins::Plugins;
use super::reader::read;
use super::syntax::{MAX_NESTING, Op, too_deep};
use crate::includes::Includes;
use crate::source::path_of;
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
    };
    let mut steps = Vec::new();
    for &file in files {
        let ops = read(resolver.sources, file, resolver.plugins, resolver.cx)?;
        ops.iter().try_for_each(|op| resolver.op(op, &mut steps))?;
    }
    let body = resolver.seal(steps)?;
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
    nesting: usize,
    expanded: usize,
}

/// Where the steps of one op go.
struct Out<'a> {
    steps: &'a mut Vec<Step>,
    origin: Origin,
}

impl Out<'_> {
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

    fn seal(&self, steps: Vec<Step>) -> Resolved<Rc<Code>> {
        let steps = pack(steps);
        match self.summarise(&steps) {
            // A level of source makes at most two of code, but constants can add any number.
            summary if summary.nesting > 3 * MAX_NESTING => Err(too_deep(steps[0].origin.span)),
            summary => Ok(Rc::new(Code { steps, summary })),
        }
    }

    fn nested<T>(&mut self, span: Span, inner: impl FnOnce(&mut Self) -> Resolved<T>) -> Resolved<T> {
        if self.nesting == MAX_NESTING {
            return Err(too_deep(span));
        }
        self.nesting += 1;
        let result = inner(self);
        self.nesting -= 1;
        result
    }

    fn block(&mut self, ops: &[Op], span: Span) -> Resolved<Rc<Code>> {
        let mut steps = Vec::new();
        self.nested(span, |this| ops.iter().try_for_each(|op| this.op(op, &mut steps)))?;
        self.seal(steps)
    }

    /// Resolves something that may not run when its scope does.
    fn conditionally<T>(&mut self, inner: impl FnOnce(&mut Self) -> Resolved<T>) -> Resolved<T> {
        let was = std::mem::replace(&mut self.environment.scope().conditional, true);
        let result = inner(self)?;
        self.environment.scope().conditional = was;
        Ok(result)
    }

    /// The reader has loaded the library.
    fn link(&mut self, library: usize, span: Span) -> Resolved {
        if !self.plugins.libraries[library].methods.is_empty()
            && self.links.iter().all(|link| link.0 != library)
        {
            self.links.push((library, span));
        }
        self.declare_linked_methods()
    }

    /// Unlike other definitions, these outlast the scope in which they were linked.
    fn declare_linked_methods(&mut self) -> Resolved {
        for &(library, span) in &self.links {
            for name in &self.plugins.libraries[library].methods {
                self.environment.add_host_method(name).map_err(|message| Diagnostic::error(span, message))?;
            }
        }
        Ok(())
    }

    fn include(&mut self, path: &[u8], span: Span) -> Resolved<Rc<Code>> {
        let path = self.sources[span.file].folder().unwrap_or(Path::new("")).join(path_of(path));
        let file = self.includes.enter(self.sources, &path, span)?;
        let code = read(self.sources, file, self.plugins, self.cx).and_then(|ops| self.block(&ops, span));
        self.includes.leave(code, span)
    }
}
