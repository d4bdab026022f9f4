//! Making, reading, changing and printing values of each type.

use super::Generator;
use super::types::{Type, VECTOR_LENGTH};

/// One part of an object. In the templates `#` stands for the object and `%` for a new value.
struct Part {
    holds: Type,
    read: String,
    write: String,
    /// Must be true of the object for the part to exist.
    guard: Option<String>,
}

impl Generator {
    /// A literal, or a new object.
    pub(super) fn make(&mut self, goal: &Type) -> String {
        use Type::*;
        // Multiplying by `one` keeps a number from the optimiser.
        let is_opaque = self.dice.percent(30);
        match goal {
            Int if is_opaque => format!("(* one {})", self.dice.integer()),
            Int => self.dice.integer().to_string(),
            Float if self.dice.percent(8) => format!("(/ {} 0.0)", self.dice.word("0.0 one -1")),
            Float if is_opaque => format!("(* one {})", self.dice.float()),
            Float => self.dice.float().into(),
            Bool if is_opaque => self.dice.word("true false").into(),
            Bool => format!("(= one {})", self.index()),
            Text => format!("\"{}\"", self.dice.pick(&["", "a", "ab", "duck", "a longer text"])),
            Number | Sequence | Any => {
                let item = self.any_type().into();
                let choices = match goal {
                    Number => vec![Int, Int, Float, Float, Bool],
                    Sequence => vec![Text, List(Int.into()), Cuttable(Float.into()), Vector(Int.into())],
                    _ if self.needs_leaf() => vec![Int, Float, Bool, Text, List(Int.into())],
                    _ => vec![Number, self.any_type(), self.any_type(), List(item)],
                };
                let narrower = self.dice.pick(&choices).clone();
                self.scoped(|this| this.expression(&narrower))
            }
            List(item) => {
                let count = self.dice.between(0, 3);
                format!("(list{})", self.operands(&vec![(**item).clone(); count]))
            }
            Vector(item) | Cuttable(item) => {
                let items = |count| vec![(**item).clone(); count];
                let length = *self.dice.pick(&["3", "4", "17", "(+ one 2)"]);
                match self.dice.below(8) {
                    0 => format!("(cdr (vector{}))", self.operands(&items(VECTOR_LENGTH + 1))),
                    1..=3 => format!("(vector{})", self.operands(&items(VECTOR_LENGTH))),
                    _ => format!("(make-vector {length}{})", self.operands(&items(1))),
                }
            }
            Array(item) => format!("(array{})", self.operands(&vec![(**item).clone(); VECTOR_LENGTH])),
            Table(item) => {
                let entry = |key| format!(" {key}{}", self.operands(&[(**item).clone()]));
                format!("(table{})", (0..VECTOR_LENGTH).map(entry).collect::<String>())
            }
            Record(fields) => format!("(vector{})", self.operands(fields)),
            Pair(fields) => format!("(cons{})", self.operands(&**fields)),
            Composite(fields) => format!("(make-instance kind{})", self.operands(&**fields)),
            Function(signature) if self.dice.percent(10) => {
                format!("(make-instance kind 0 {})", self.lambda(signature))
            }
            Function(signature) => self.lambda(signature),
        }
    }

    /// An expression of each type, each after a space.
    pub(super) fn operands(&mut self, types: &[Type]) -> String {
        self.scoped(|this| types.iter().map(|it| format!(" {}", this.expression(it))).collect())
    }

    /// The parts of an object of this type that code can read and write. One random index stands for a
    /// vector's elements.
    fn parts(&mut self, object: &Type) -> Vec<Part> {
        let part = |holds: &Type, read: &str, write: &str, guard: Option<&str>| Part {
            holds: holds.clone(),
            read: format!("({read})"),
            write: format!("({write} %)"),
            guard: guard.map(String::from),
        };
        let element = |holds: &Type, index: &str, guard: Option<&str>| {
            part(
                holds,
                &format!("get-vector-element # {index}"),
                &format!("set-vector-element # {index}"),
                guard,
            )
        };
        let car = |holds, guard| part(holds, "car #", "set-car #", guard);
        let index = self.index();
        match object {
            Type::List(item) => vec![car(item, Some("#"))],
            Type::Vector(item) if self.dice.percent(5) => vec![car(item, None)],
            Type::Vector(item) => vec![element(item, &index, None)],
            Type::Cuttable(item) => {
                vec![car(item, Some("#")), element(item, &index, Some(&format!("(< {index} (length #))")))]
            }
            Type::Array(item) if self.dice.percent(30) => vec![part(item, "last #", "push #", None)],
            Type::Array(item) | Type::Table(item) => {
                vec![part(item, &format!("get # {index}"), &format!("put # {index}"), None)]
            }
            Type::Record(fields) => {
                fields.iter().zip(0..).map(|(it, at)| element(it, &format!("{at}"), None)).collect()
            }
            Type::Pair(fields) => vec![car(&fields[0], None), part(&fields[1], "cdr #", "set-cdr #", None)],
            Type::Composite(fields) => vec![
                part(&fields[0], "composite-value #", "set-composite-value #", None),
                part(&fields[1], "composite-function #", "set-composite-function #", None),
            ],
            _ => Vec::new(),
        }
    }

    /// An expression for each variable, and for all that can be reached from them with no check, each
    /// with its type.
    pub(super) fn reachable(&mut self) -> Vec<(String, Type)> {
        let mut found: Vec<_> = self.variables.iter().map(|it| (it.name.clone(), it.holds.clone())).collect();
        let mut next = 0;
        while let Some((object, holds)) = found.get(next).cloned() {
            let parts = self.parts(&holds).into_iter().filter(|part| part.guard.is_none());
            found.extend(parts.map(|part| (part.read.replace('#', &object), part.holds)));
            next += 1;
        }
        found
    }

    /// Each part of each reachable object, with the expression for the object.
    fn reachable_parts(&mut self) -> Vec<(String, Part)> {
        let mut found = Vec::new();
        for (object, holds) in self.reachable() {
            found.extend(self.parts(&holds).into_iter().map(|part| (object.clone(), part)));
        }
        found
    }

    /// An expression that reads a variable or a part of type `goal`, if there is one.
    pub(super) fn read(&mut self, goal: &Type) -> Option<String> {
        let mut guarded = self.reachable_parts();
        guarded.retain(|(_, part)| part.guard.is_some() && part.holds.fits(goal));
        if !guarded.is_empty() && self.dice.percent(30) {
            let (object, Part { read, guard, .. }) = self.dice.pick(&guarded);
            let guard = guard.as_ref()?.replace('#', object);
            return Some(format!("(if {guard} {} {})", read.replace('#', object), self.make(goal)));
        }
        let mut found = self.reachable();
        found.retain(|(_, holds)| holds.fits(goal));
        (!found.is_empty()).then(|| self.dice.pick(&found).0.clone())
    }

    /// A statement that writes a part of some object, if any has one.
    pub(super) fn store(&mut self) -> Option<String> {
        let parts = self.reachable_parts();
        let (object, part) = (!parts.is_empty()).then(|| self.dice.pick(&parts))?;
        let (write, value) = (part.write.replace('#', object), self.expression(&part.holds));
        Some(match &part.guard {
            None => write.replace('%', &value),
            Some(guard) => format!(
                "((var new {value}) (when {} {}))",
                guard.replace('#', object),
                write.replace('%', "new")
            ),
        })
    }

    /// Prints a value, mostly part by part: a vector that is printed whole is never packed.
    pub(super) fn show(&mut self, value: &str, holds: &Type) -> String {
        let parts = self.parts(holds);
        if let Type::Function(signature) = holds
            && signature.rank < self.rank_limit
        {
            let call = self.call_value(value, signature);
            return self.show(&call, &signature.result);
        }
        if parts.is_empty() || parts[0].guard.is_some() || self.dice.percent(15) {
            return format!("(print {value})");
        }
        let name = self.name("s");
        let shown: Vec<_> =
            parts.iter().map(|part| self.show(&part.read.replace('#', &name), &part.holds)).collect();
        format!("((var {name} {value}) {})", shown.join(" "))
    }
}
