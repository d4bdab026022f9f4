//! Blocks that look like calls, such as `((make-adder 1) 2)`, which makes a closure, drops it, and gives 2.
//!
//! Nearly every block starts with a call, as `((print x) x)` does, so the shape proves nothing. The sign of the
//! mistake is that the first element is there for its *value*, which the block throws away. That is so if it
//!
//! - has no effect, and may give a function; or
//! - always gives a function, to which the other elements fit as arguments.
//!
//! To see through calls, each of the program's functions gets a [`Summary`] when it is defined. A summary refers
//! to the functions that it calls rather than including theirs, since any of them may yet be assigned. Judging a
//! block is then a search of the call graph.

use pintail_midend::hla::{Dynamic, Kind, Op, Signature};

use super::assumption::{Assumption, ProgramFacts};
use crate::duck::library::{Definition, Property};
use crate::duck::syntax::{Name, QuickMap, QuickSet};
use crate::duck::tree::{Expr, ExprKind, Globals, Lambda, VarId, Variables, accepts};
use crate::{Diagnostic, Span};

/// The most expressions that one summary looks at, and the most summaries that one verdict does. Beyond that
/// the code is taken to have effects. This keeps the time linear, and a lookup is rarely so long.
const BUDGET: usize = 200;

/// What some code does, as far as that matters here.
#[derive(Default)]
pub struct Summary {
    /// It may have an effect of its own, whatever its callees do.
    has_effects: bool,
    /// The variables that it calls.
    callees: Vec<VarId>,
    /// What each of its branches gives.
    results: Vec<Given>,
    /// It is just a call of one of the library's selectors, such as `get`.
    is_library_selector: bool,
}

#[derive(Clone, Copy)]
enum Given {
    Function(Signature),
    /// Perhaps a function.
    Unknown,
    /// What a lookup gives when it finds nothing.
    Nil,
    /// No function, or a value that merely comes with an assignment.
    Other,
    /// Whatever this variable's function gives.
    ResultOf(VarId),
}

struct Candidate {
    span: Span,
    head: Summary,
    /// How many elements follow the first.
    arguments: usize,
}

#[derive(Default)]
pub struct Blocks {
    functions: QuickMap<VarId, Summary>,
    candidates: Vec<Candidate>,
}

impl Blocks {
    pub(super) fn start_program(&mut self) {
        self.candidates.clear();
    }

    pub fn note_function(&mut self, variable: VarId, summary: Summary) {
        self.functions.insert(variable, summary);
    }

    pub fn note_block(&mut self, span: Span, head: Summary, arguments: usize) {
        if !head.results.iter().any(|given| matches!(given, Given::Other)) {
            self.candidates.push(Candidate { span, head, arguments });
        }
    }

    pub(super) fn warnings(&self, facts: &ProgramFacts<'_>) -> impl Iterator<Item = Diagnostic> {
        self.candidates.iter().filter(|block| self.was_meant_as_call(block, facts)).map(|block| {
            let (message, arguments) = match block.arguments {
                0 => ("this is a block, not a call: it gives the value of its one element", ""),
                _ => ("this is a block, not a call: the value of its first element is dropped", " ARG..."),
            };
            Diagnostic::warning(block.span, message)
                .hint(format!("to call that value, write (funcall F{arguments})"))
        })
    }

    fn was_meant_as_call(&self, block: &Candidate, facts: &ProgramFacts<'_>) -> bool {
        let Some(mut results) = self.results(&block.head, facts) else { return false };
        results.retain(|given| !matches!(given, Given::Nil));
        if results.is_empty() || results.iter().any(|given| matches!(given, Given::Other)) {
            return false;
        }
        let fits = |given: &Given| matches!(given, Given::Function(signature) if accepts(*signature, block.arguments));
        // A block of one element drops nothing, and may be no more than spare parentheses.
        let drops_value = block.arguments > 0;
        results.iter().all(fits)
            || block.head.is_library_selector
            || (drops_value && self.has_no_effects(&block.head, facts))
    }

    /// All that some code may give, through any calls. Nothing if that is not known.
    fn results(&self, code: &Summary, facts: &ProgramFacts<'_>) -> Option<Vec<Given>> {
        let tail_callees = |summary: &Summary| {
            let callee = |given: &Given| if let Given::ResultOf(id) = given { Some(*id) } else { None };
            summary.results.iter().filter_map(callee).collect()
        };
        let summaries = self.reachable(code, facts, tail_callees)?;
        let results = summaries.into_iter().flat_map(|summary| summary.results.iter().copied());
        Some(results.filter(|given| !matches!(given, Given::ResultOf(_))).collect())
    }

    fn has_no_effects(&self, code: &Summary, facts: &ProgramFacts<'_>) -> bool {
        let summaries = self.reachable(code, facts, |summary| summary.callees.clone());
        summaries.is_some_and(|summaries| summaries.iter().all(|summary| !summary.has_effects))
    }

    /// A breadth-first search: `start`, and the summaries that `edges` lead to from it. Nothing if one of the
    /// functions is unknown or may be replaced.
    fn reachable<'a>(
        &'a self,
        start: &'a Summary,
        facts: &ProgramFacts<'_>,
        edges: impl Fn(&Summary) -> Vec<VarId>,
    ) -> Option<Vec<&'a Summary>> {
        let mut found = vec![start];
        let mut seen = QuickSet::default();
        let mut next = 0;
        while let Some(summary) = found.get(next) {
            for callee in edges(summary) {
                if !facts.holds(Assumption::VariableKept(callee)) || found.len() > BUDGET {
                    return None;
                }
                if seen.insert(callee) {
                    found.push(self.functions.get(&callee)?);
                }
            }
            next += 1;
        }
        Some(found)
    }
}

/// Makes one [`Summary`].
pub struct Summariser<'a> {
    variables: &'a Variables,
    globals: &'a Globals,
    library: &'a QuickMap<Name, &'static Definition>,
    /// Variables from this one on are bound within the code, so assigning them is no effect.
    first_local: VarId,
    /// The `self` of the function that is being summarised. Calling it adds nothing new.
    itself: Option<VarId>,
    budget: usize,
    summary: Summary,
}

impl<'a> Summariser<'a> {
    pub fn new(
        variables: &'a Variables,
        globals: &'a Globals,
        library: &'a QuickMap<Name, &'static Definition>,
        first_local: VarId,
    ) -> Summariser<'a> {
        Summariser {
            variables,
            globals,
            library,
            first_local,
            itself: None,
            budget: BUDGET,
            summary: Summary::default(),
        }
    }

    pub fn function(mut self, lambda: &Lambda) -> Summary {
        self.itself = Some(lambda.itself).filter(|id| !self.variables[*id].assigned);
        self.code(&lambda.body)
    }

    pub fn code(mut self, code: &Expr) -> Summary {
        self.summary.is_library_selector = self.calls_library(code, Property::Selects);
        self.find_results(code);
        self.summary.has_effects = self.may_have_effects(code);
        self.summary
    }

    /// Takes one expression off the budget, if any is left.
    fn can_go_on(&mut self) -> bool {
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0
    }

    /// Whether `expr` calls a function of the library that has `property`.
    fn calls_library(&self, expr: &Expr, property: Property) -> bool {
        let ExprKind::Call { parts, .. } = &expr.kind else { return false };
        let ExprKind::Library { global: Some(name), .. } = &parts[0].kind else { return false };
        !self.globals.assigned.contains(name) && self.library[name].property == Some(property)
    }

    fn find_results(&mut self, expr: &Expr) {
        let given = match &expr.kind {
            _ if !self.can_go_on() => Given::Other,
            _ if self.calls_library(expr, Property::Raises) || self.calls_library(expr, Property::Exits) => {
                return;
            }
            ExprKind::If(parts) => return parts[1..].iter().for_each(|branch| self.find_results(branch)),
            ExprKind::Sequence(steps) if let Some(last) = steps.last() => return self.find_results(last),
            ExprKind::Nil | ExprKind::Sequence(_) => Given::Nil,
            ExprKind::Lambda(lambda) => Given::Function(lambda.signature),
            ExprKind::Library { .. } => expr.library_signature().map_or(Given::Other, Given::Function),
            ExprKind::Variable { id, .. } => {
                self.variables[*id].signature.map_or(Given::Unknown, Given::Function)
            }
            ExprKind::Global(name, _) => match self.globals.hosts.get(name) {
                Some(host) => Given::Function(Signature::fixed(host.arity() as u32)),
                None => Given::Unknown,
            },
            ExprKind::Call { parts, .. } => match parts[0].kind {
                ExprKind::Variable { id, .. } if Some(id) == self.itself => return,
                ExprKind::Variable { id, .. } => Given::ResultOf(id),
                _ => Given::Unknown,
            },
            // Without the library there is no `error`, and programs fail on purpose with the likes of `(car 0)`.
            ExprKind::Operator(op, operands) if is_load(*op) && !operands[0].is_data() => Given::Unknown,
            ExprKind::Inline { is_load: true, .. } => Given::Unknown,
            _ => Given::Other,
        };
        self.summary.results.push(given);
    }

    /// Whether `expr` may have an effect, apart from those of the variables that it calls, which are noted.
    fn may_have_effects(&mut self, expr: &Expr) -> bool {
        let has_own_effect = match &expr.kind {
            _ if !self.can_go_on() => true,
            ExprKind::SetGlobal(..) | ExprKind::Break | ExprKind::Continue | ExprKind::Return(_) => true,
            ExprKind::Assign(id, _) => *id < self.first_local,
            ExprKind::Operator(op, _) => !is_load(*op) && !only_computes(*op),
            ExprKind::Inline { is_load, .. } => !is_load,
            ExprKind::Call { parts, .. } => match parts[0].kind {
                ExprKind::Variable { id, .. } => {
                    if Some(id) != self.itself {
                        self.summary.callees.push(id);
                    }
                    false
                }
                _ => !self.calls_library(expr, Property::Selects),
            },
            _ => false,
        };
        has_own_effect || expr.children().iter().any(|child| self.may_have_effects(child))
    }
}

/// Whether an operator gives a part of its first operand.
fn is_load(op: Op) -> bool {
    use Dynamic::*;
    matches!(op, Op::Dynamic(Car | Cdr | GetElement | CompositeValue | CompositeFunction))
}

/// Whether an operator is one of those that a lookup would use on its way, which change nothing.
fn only_computes(op: Op) -> bool {
    use Dynamic::*;
    op == Op::New(Kind::CONS)
        || matches!(
            op,
            Op::Dynamic(
                Add | Subtract | Multiply | Divide | Less | Greater | Equal | Not | Length | IsEmpty | TypeOf
            )
        )
}
