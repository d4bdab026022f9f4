//! Defining and calling functions. A recursive one counts its first parameter down to zero.

use std::rc::Rc;

use super::types::{Signature, Type};
use super::{Generator, Variable};

/// A function that is called by name.
#[derive(Clone)]
pub struct Callee {
    /// What a call starts with: the name, and then the count if the function is recursive.
    head: String,
    signature: Rc<Signature>,
}

impl Callee {
    pub(super) fn name(&self) -> &str {
        self.head.split_once(' ').map_or(&self.head, |(name, _)| name)
    }

    /// The same function, as an importer knows it.
    pub(super) fn renamed(&self, name: &str) -> Callee {
        Callee { head: [name, &self.head[self.name().len()..]].concat(), signature: self.signature.clone() }
    }
}

impl Generator {
    pub(super) fn lambda(&mut self, signature: &Rc<Signature>) -> String {
        format!("(lambda {})", self.function(signature, None))
    }

    /// A `defun`, and a use of it so that it is not dead.
    pub(super) fn definition(&mut self) -> String {
        let (name, other) = (self.name("f"), self.name("f"));
        // Only at the top level is every rank so far in reach.
        let signature = match self.any_type() {
            Type::Function(signature) => signature,
            _ if self.rank_limit == usize::MAX => self.palette.signature(&mut self.dice),
            _ => return self.declaration(),
        };
        let counted = format!("{name} {}", self.dice.word("2 3 3 one"));
        // A function that calls itself, two that call each other, or a plain one.
        let (head, text) = match self.dice.below(10) {
            0..=2 => (counted, format!("(defun {name} {})", self.function(&signature, Some("self")))),
            3..=5 if self.is_module && self.depth == 0 => {
                let first = self.function(&signature, Some(&other));
                let second = self.function(&signature, Some(&name));
                (counted, format!("(defun {name} {first}) (defun {other} {second})"))
            }
            3 => {
                let first = self.function(&signature, Some(&other));
                let second = self.function(&signature, Some(&name));
                (
                    counted,
                    format!("(defun {other} () ()) (defun {name} {first}) (setq {other} (lambda {second}))"),
                )
            }
            _ => {
                let text = format!("(defun {name} {})", self.function(&signature, None));
                let holds = Type::Function(signature.clone());
                if self.dice.percent(30) {
                    self.variables.push(Variable { name: name.clone(), holds, is_counter: false });
                }
                (name, text)
            }
        };
        let callee = Callee { head, signature };
        self.callees.push(callee.clone());
        if callee.signature.rank >= self.rank_limit {
            return text;
        }
        let call = self.call_named(&callee);
        format!("{text} {}", self.show(&call, &callee.signature.result))
    }

    /// The parameters and body of a function. If it is recursive, `recursion` names the function that it
    /// calls with the next count.
    fn function(&mut self, signature: &Rc<Signature>, recursion: Option<&str>) -> String {
        let outer = (self.rank_limit, self.depth);
        // A body gets room of its own, but still counts as nested.
        self.rank_limit = signature.rank;
        self.depth = self.depth.min(1);
        let text = self.scoped(|this| {
            let count = this.name("n");
            let mut params: Vec<String> = recursion.map(|_| count.clone()).into_iter().collect();
            params.extend(signature.params.iter().map(|param| this.declare(param.clone())));
            if let Some(item) = &signature.rest {
                params.extend(["&rest".into(), this.declare(Type::List(item.clone().into()))]);
            }
            let statements = if this.needs_leaf() { 0 } else { this.dice.between(0, 2) };
            let statements = this.statements(statements);
            let mut result = this.expression(&signature.result);
            if let Some(name) = recursion {
                let callee = Callee { head: format!("{name} (- {count} 1)"), signature: signature.clone() };
                result = format!("(if (< {count} 1) {result} {})", this.recursive_case(&callee));
            }
            format!("({}) {statements} {result}", params.join(" "))
        });
        (self.rank_limit, self.depth) = outer;
        text
    }

    /// What a recursive function does while its count is above zero: two calls, a call and more work, or
    /// a tail call.
    fn recursive_case(&mut self, callee: &Callee) -> String {
        let call = self.call_named(callee);
        let result = &callee.signature.result;
        match (self.dice.below(4), result) {
            (0, Type::Int | Type::Float | Type::Number) => format!("(+ {call} {})", self.call_named(callee)),
            (0 | 1, _) => {
                let name = self.declare(result.clone());
                format!("((var {name} {call}) {} {})", self.statement(), self.expression(result))
            }
            _ => call,
        }
    }

    /// A call that gives `goal`, of a named function or a function value, if any is in reach.
    pub(super) fn call(&mut self, goal: &Type) -> Option<String> {
        let rank_limit = self.rank_limit;
        let suits = |signature: &Signature| signature.rank < rank_limit && signature.result.fits(goal);
        let named: Vec<Callee> = self.callees.iter().filter(|it| suits(&it.signature)).cloned().collect();
        let callable = |holds: &Type| match holds {
            Type::Composite(fields) => fields[1].clone(),
            _ => holds.clone(),
        };
        let values: Vec<_> = (self.reachable().into_iter())
            .filter_map(|(value, holds)| match callable(&holds) {
                Type::Function(signature) if suits(&signature) => Some((value, signature)),
                _ => None,
            })
            .collect();
        let chosen = self.dice.below((named.len() + values.len()).max(1));
        if let Some(callee) = named.get(chosen) {
            return Some(self.call_named(callee));
        }
        let (value, signature) = values.get(chosen - named.len())?;
        Some(self.call_value(value, signature))
    }

    fn call_named(&mut self, Callee { head, signature }: &Callee) -> String {
        match self.dice.percent(85) {
            true => format!("({head}{})", self.arguments(signature)),
            false => self.call_value(head, signature),
        }
    }

    /// A call through `funcall` or `apply`.
    pub(super) fn call_value(&mut self, value: &str, signature: &Signature) -> String {
        if self.dice.percent(75) {
            return format!("(funcall {value}{})", self.arguments(signature));
        }
        let (direct, listed) = signature.params.split_at(self.dice.between(0, signature.params.len()));
        let direct = self.operands(direct);
        let listed = self.operands(listed);
        match &signature.rest {
            Some(item) if self.dice.percent(60) => {
                format!(
                    "(apply {value}{direct}{listed}{})",
                    self.operands(&[Type::List(item.clone().into())])
                )
            }
            _ => format!("(apply {value}{direct} (list{listed}))"),
        }
    }

    /// Arguments for a signature, with up to three more if it has a rest list.
    fn arguments(&mut self, signature: &Signature) -> String {
        let surplus = signature.rest.iter().cycle().take(self.dice.between(0, 3));
        self.operands(&signature.params.iter().chain(surplus).cloned().collect::<Vec<_>>())
    }
}
