//! Testing the truth of a result that may be zero or nil, as in `(or (index-of xs x) -1)`. Zero is false, so
//! a match at the start counts as no match.
//!
//! The check is made on the resolved tree, where `or`, `and`, `cond`, `when-let` and any macro of the program's
//! own have all become `if`. Those keep the value in a variable first, so it is followed through variables, and
//! through the functions that return it.

use pintail_midend::hla::{Dynamic, Op};

use super::assumption::Assumption;
use crate::duck::library::{Definition, Property};
use crate::duck::syntax::{Atom, Name, Names, QuickMap};
use crate::duck::tree::{Environment, Expr, ExprKind, VarId};
use crate::{Diagnostic, Span};

/// The most expressions that one search looks at.
const BUDGET: usize = 32;

type Library = QuickMap<Name, &'static Definition>;

/// Where a value that may be zero or nil comes from.
#[derive(Clone, Copy)]
pub struct Origin {
    /// The call that gave it.
    call: Span,
    /// The library's function that it came from in the end.
    function: Name,
    is_index: bool,
    /// The variable that it last passed through, or that was called for it.
    variable: Option<VarId>,
}

#[derive(Default)]
pub struct ZeroOrNil {
    /// The variables that start with such a value.
    values: QuickMap<VarId, Origin>,
    /// The variables that start with a function which may return one.
    functions: QuickMap<VarId, Origin>,
}

impl ZeroOrNil {
    pub(super) fn start_program(&mut self) {
        self.values.clear();
    }

    pub fn note_variable(&mut self, id: VarId, value: &Expr, library: &Library) {
        if let ExprKind::Lambda(lambda) = &value.kind {
            if let Some(origin) = self.origin(&lambda.body, library) {
                self.functions.insert(id, origin);
            }
        } else if let Some(origin) = self.origin(value, library) {
            self.values.insert(id, origin);
        }
    }

    /// Where the value of `condition` comes from, if testing it would mistake a zero for nil. `branches` are
    /// those of its `if`; a loop or a `not` has none.
    pub fn misjudged(
        &self,
        condition: &Expr,
        branches: Option<[&Expr; 2]>,
        library: &Library,
    ) -> Option<Origin> {
        let origin = self.origin(condition, library)?;
        let is_mistake = match branches {
            // This is an `or`, which puts a default in the place of zero. That does no harm if it is zero too.
            Some([then, otherwise]) if then.reads_same_variable_as(condition) => !is_zero(otherwise),
            // A program may well refuse the number 0 along with text that is no number.
            _ if !origin.is_index => false,
            Some([then, _]) => !starts_by_refusing_zero(then),
            None => true,
        };
        is_mistake.then_some(origin)
    }

    /// Where the value of `expr` comes from, if it may be zero or nil.
    fn origin(&self, expr: &Expr, library: &Library) -> Option<Origin> {
        self.search(expr, library, &mut { BUDGET })
    }

    fn search(&self, expr: &Expr, library: &Library, budget: &mut usize) -> Option<Origin> {
        *budget = budget.checked_sub(1)?;
        match &expr.kind {
            ExprKind::Variable { id, .. } => Some(Origin { variable: Some(*id), ..*self.values.get(id)? }),
            ExprKind::Assign(_, value) => self.search(value, library, budget),
            ExprKind::Sequence(steps) => self.search(steps.last()?, library, budget),
            ExprKind::If(parts) => {
                // A branch that gives the condition's own variable, as in `or`, has been judged with the condition.
                let [condition, branches @ ..] = &**parts;
                let mut others = branches.iter().filter(|branch| !branch.reads_same_variable_as(condition));
                others.find_map(|branch| self.search(branch, library, budget))
            }
            ExprKind::Call { parts, .. } => match parts[0].kind {
                ExprKind::Variable { id, .. } => {
                    Some(Origin { call: expr.span, variable: Some(id), ..*self.functions.get(&id)? })
                }
                ExprKind::Library { global: Some(function), .. } => {
                    let is_index = match library[&function].property? {
                        Property::GivesIndexOrNil if !starts_after_zero(&parts[1..]) => true,
                        Property::GivesNumberOrNil => false,
                        _ => return None,
                    };
                    Some(Origin { call: expr.span, function, is_index, variable: None })
                }
                _ => None,
            },
            _ => None,
        }
    }
}

fn is_zero(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Constant(Atom::Int(0) | Atom::Float(0.0)))
}

/// Whether code starts with a test such as `(> i 0)`, as the rest of `(and i (> i 0))` does.
fn starts_by_refusing_zero(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Operator(Op::Dynamic(Dynamic::Greater), operands) => {
            matches!(operands[1].kind, ExprKind::Constant(Atom::Int(0..)))
        }
        ExprKind::Sequence(_) | ExprKind::Bind(..) => {
            expr.children().first().is_some_and(starts_by_refusing_zero)
        }
        _ => false,
    }
}

/// Whether the arguments of a search have a literal START that rules out the index 0.
fn starts_after_zero(arguments: &[Expr]) -> bool {
    matches!(arguments, [_, _, Expr { kind: ExprKind::Constant(Atom::Int(1..)), .. }])
}

impl Origin {
    /// The warning for testing the truth of this value.
    pub fn warning(self, names: &Names) -> Diagnostic {
        let function = names.show(self.function);
        let zero = if self.is_index { "the index 0" } else { "zero" };
        let message =
            format!("this result of `{function}` is used as a condition, where {zero} is as false as nil");
        Diagnostic::warning(self.call, message)
            .hint("test it with `nil?`, as in (if (nil? RESULT) DEFAULT RESULT)")
    }

    pub fn assumptions(self, environment: Environment) -> impl Iterator<Item = Assumption> {
        [Assumption::GlobalKept(environment, self.function)]
            .into_iter()
            .chain(self.variable.map(Assumption::VariableKept))
    }
}
