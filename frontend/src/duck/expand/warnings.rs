//! Code that will fail if it runs. Suspicions are cheap to note while expanding, and are only
//! judged if someone asks, by when it is known what the program assigns.

use std::collections::HashSet;

use pintail_midend::hla::{Builtin, Kinds, Signature, Surplus};

use super::state::{Callee, Expander, Expansion, Suspicion};
use crate::duck::syntax::{Atom, Name, Names, QuickSet, counted};
use crate::duck::tree::{Cause, Environment, Expr, ExprKind, accepts};
use crate::duck::unknown;
use crate::{Diagnostic, FileId, Span};

/// The most names that are compared in looking for near ones, which would otherwise take quadratic time.
const MAX_COMPARISONS: usize = 20_000;

/// What an expression is known to give, and a word for it.
fn evident_kinds(expr: &Expr) -> Option<(Kinds, &'static str)> {
    Some(match &expr.kind {
        ExprKind::Nil => (Kinds::NIL, "nil"),
        ExprKind::Constant(Atom::Bool(_)) => (Kinds::BOOL, "a boolean"),
        ExprKind::Constant(Atom::Int(_)) => (Kinds::INT, "an integer"),
        ExprKind::Constant(Atom::Float(_)) => (Kinds::FLOAT, "a float"),
        ExprKind::Constant(Atom::Text(_)) => (Kinds::TEXT, "a string"),
        ExprKind::Constant(Atom::Name(_)) => (Kinds::SYMBOL, "a symbol"),
        ExprKind::Lambda(_) => (Kinds::CLOSURE, "a closure"),
        _ => return None,
    })
}

impl Expansion<'_> {
    pub(super) fn suspect_unknown(&mut self, name: Name, cause: Option<Cause>, span: Span) {
        self.expander.suspicions.push((span, Suspicion::Unknown(self.environment, name, cause)));
    }

    fn suspect_failure(&mut self, callee: Callee, message: String, span: Span) {
        self.expander.suspicions.push((span, Suspicion::Fails(callee, message)));
    }

    pub(super) fn check_call(&mut self, callee: &Expr, arguments: &[Expr], span: Span) {
        let (known, name, signature) = match callee.kind {
            ExprKind::Variable { id, .. } => {
                let variable = &self.expander.variables[id];
                (Callee::Variable(id), variable.name, variable.signature)
            }
            ExprKind::Global(name, _) => {
                let host = self.expander.globals[self.environment as usize].hosts.get(&name);
                let signature = host.map(|host| Signature::fixed(host.builtin.accepts.len() as u32));
                (Callee::Host(self.environment, name), name, signature)
            }
            ExprKind::Library { global: Some(name), .. } => {
                (Callee::Host(self.environment, name), name, callee.library_signature())
            }
            _ => {
                if let Some((_, what)) = evident_kinds(callee).filter(|(kinds, _)| *kinds != Kinds::CLOSURE) {
                    self.suspect_failure(Callee::Fixed, format!("{what} cannot be called"), span);
                }
                return;
            }
        };
        let Some(signature) = signature.filter(|it| !accepts(*it, arguments.len())) else {
            return;
        };
        let bound = if signature.surplus == Surplus::Refused { "" } else { "at least " };
        let (name, wanted) = (self.names.show(name), counted(signature.arity as usize, "argument"));
        let message = format!("`{name}` expects {bound}{wanted}, but this call passes {}", arguments.len());
        self.suspect_failure(known, message, span);
    }

    pub(super) fn check_operands(&mut self, name: Name, builtin: Option<&Builtin>, operands: &[Expr]) {
        for (accepted, operand) in builtin.map_or(&[][..], |it| it.accepts).iter().zip(operands) {
            if let Some((_, what)) = evident_kinds(operand).filter(|(kinds, _)| !kinds.overlaps(*accepted)) {
                let message = format!("`{}` cannot take {what} here", self.names.show(name));
                self.suspect_failure(Callee::Fixed, message, operand.span);
            }
        }
    }
}

impl Expander {
    pub fn forget_suspicions(&mut self) {
        self.suspicions.clear();
    }

    pub fn take_warnings(&mut self, names: &Names) -> Vec<Diagnostic> {
        let (mut warnings, mut comparisons) = (Vec::new(), 0);
        // A macro may repeat its operands, and a definition may be compiled for both environments.
        let mut reported = HashSet::new();
        for (span, suspicion) in std::mem::take(&mut self.suspicions) {
            let warning = match suspicion {
                Suspicion::Unknown(environment, name, _) if self.is_assigned(environment, name) => continue,
                Suspicion::Unknown(environment, name, cause) => {
                    let warning = Diagnostic::warning(span, unknown::message(names.bytes(name)));
                    match unknown::hint(names.bytes(name), cause) {
                        Some(hint) => warning.hint(hint),
                        None if comparisons >= MAX_COMPARISONS => warning,
                        None => {
                            let known = self.known_names(environment).into_iter();
                            comparisons += self.variables.len() + known.len();
                            warning.suggest(names.bytes(name), known.map(|it| names.bytes(it)))
                        }
                    }
                }
                Suspicion::Fails(Callee::Variable(id), _) if self.variables[id].assigned => continue,
                Suspicion::Fails(Callee::Host(environment, name), _)
                    if self.is_assigned(environment, name) =>
                {
                    continue;
                }
                Suspicion::Fails(_, message) => Diagnostic::warning(span, message),
            };
            if span.file != FileId::LIBRARY && reported.insert((span, warning.message.clone())) {
                warnings.push(warning);
            }
        }
        warnings
    }

    fn is_assigned(&self, environment: Environment, name: Name) -> bool {
        self.globals[environment as usize].assigned.contains(&name)
    }

    /// Every name that is bound somewhere, whether or not it is still in scope.
    fn known_names(&self, environment: Environment) -> QuickSet<Name> {
        let globals = &self.globals[environment as usize];
        let predefined = self.keywords.keys().chain(globals.hosts.keys()).chain(&globals.assigned);
        let bound = self.variables.values().map(|it| &it.name);
        predefined.chain(self.library_names()).chain(bound).copied().collect()
    }
}
