//! Binds the type variables of an effect, and fills the holes of a template.

use std::collections::BTreeMap;

use super::{Code, Definition, Function, Generator, Variable, fits, sides};
use crate::generate::expand;

/// What the holes of one template share.
#[derive(Default)]
pub struct Bindings {
    /// The types that each type variable stands for.
    types: BTreeMap<u8, Vec<u8>>,
    /// The length of `X`, if the stack gave only its start.
    run: Option<usize>,
    /// The variable that `@=x` stands for, for each type.
    chosen: BTreeMap<u8, String>,
    /// Variables that the next piece of code sees.
    parameters: Vec<Variable>,
    /// Code that must come first, since it declares a variable that the template needs.
    pub declarations: Vec<String>,
    /// Makes this template's `@1` to `@9` differ from those of all others.
    id: Option<usize>,
}

impl Bindings {
    /// Binds the start of `takes` to all of `found`, if it can. A leading `X` is `run` values long.
    pub fn matching(takes: &[u8], run: usize, mut found: &[u8]) -> Option<Bindings> {
        let mut bindings = Bindings::default();
        for &letter in takes {
            if letter == b'X' {
                let types = found.split_off(..run.min(found.len()))?;
                bindings.types.insert(letter, types.into());
                bindings.run = Some(run);
                continue;
            }
            let Some(&actual) = found.split_off_first() else { break };
            let is_variable = b"xyz".contains(&letter);
            let wanted =
                if is_variable { bindings.types.entry(letter).or_insert(vec![actual])[0] } else { letter };
            if !fits(actual, wanted) {
                return None;
            }
        }
        found.is_empty().then_some(bindings)
    }
}

impl Generator {
    /// Replaces type variables, and chooses types for those that are not bound yet.
    pub(super) fn substitute(&mut self, pattern: &[u8], bindings: &mut Bindings) -> Vec<u8> {
        let mut types = Vec::new();
        for &letter in pattern {
            let length = match letter {
                b'x' | b'y' | b'z' => 1,
                b'X' if bindings.run.is_some() => bindings.run.unwrap_or(0),
                b'X' | b'Y' if bindings.types.contains_key(&letter) => 0,
                // A few functions pass more values than are kept in registers.
                b'X' | b'Y' if self.dice.percent(3) => self.dice.between(7, 10),
                b'X' | b'Y' => self.dice.between(0, 2),
                _ => {
                    types.push(letter);
                    continue;
                }
            };
            let bound = bindings.types.entry(letter).or_default();
            while bound.len() < length {
                bound.push(self.any_type());
            }
            types.extend(&*bound);
        }
        types
    }

    /// Fills in a definition. Gives its text, and the function for later code to call.
    pub(super) fn define(&mut self, (_, effect, template, calls): &Definition) -> (String, Function) {
        let mut bindings = Bindings::default();
        let effect = String::from_utf8_lossy(&self.substitute(effect.as_bytes(), &mut bindings)).into();
        let text = self.expand(template, &mut bindings);
        let calls = calls.iter().map(|call| self.expand(call, &mut bindings)).collect();
        bindings.declarations.push(text);
        (bindings.declarations.join(" "), Function { effect, calls })
    }

    pub(super) fn expand_alone(&mut self, template: &str) -> String {
        self.expand(template, &mut Bindings::default())
    }

    /// Fills in the holes of a template, which `mod.rs` lists.
    pub(super) fn expand(&mut self, template: &str, bindings: &mut Bindings) -> String {
        expand(template, |rest| {
            let kind = rest.as_bytes()[0];
            let (operand, after) = match kind {
                b'[' | b'{' | b'"' => rest[1..].split_once([']', '}', '"']).expect("the hole is closed"),
                b'#' | b'1'..=b'9' => rest[1..].split_at(0),
                _ => rest[1..].split_at(1),
            };
            *rest = after;
            self.fill(kind, operand, bindings)
        })
    }

    /// A number that no name has had yet.
    fn number(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    /// The text for one hole. `kind` is the character after the `@`, and `operand` the effect or type
    /// that follows it.
    fn fill(&mut self, kind: u8, operand: &str, bindings: &mut Bindings) -> String {
        match kind {
            b'[' | b'{' => return self.code(operand, kind == b'{', bindings),
            b'"' => return self.code(operand, true, bindings).replace('\\', "\\\\").replace('"', "\\\""),
            b'#' => return (*self.dice.pick(self.dialect.counts)).into(),
            b'1'..=b'9' => {
                return format!("t{}-{}", bindings.id.get_or_insert_with(|| self.number()), kind as char);
            }
            _ => {}
        }
        let holds = self.substitute(operand.as_bytes(), bindings)[0];
        match kind {
            b'\'' => self.literal(holds),
            b'~' => self.dice.word(super::cidk::covering_types(holds)).into(),
            b'=' => self.existing(holds, bindings),
            _ => {
                let name = format!("{}v{}", if kind == b'$' { "$" } else { "" }, self.number());
                let list = if kind == b':' { &mut bindings.parameters } else { &mut self.variables };
                list.push(Variable { name: name.clone(), holds });
                name
            }
        }
    }

    /// Nested code with this effect. Unless the language is lexical, the body of a function sees only
    /// globals.
    fn code(&mut self, effect: &str, is_function: bool, bindings: &mut Bindings) -> String {
        let (takes, gives) = sides(effect);
        let takes = self.substitute(takes, bindings);
        let gives = self.substitute(gives, bindings);
        let outer = self.variables.clone();
        if is_function && !self.dialect.is_lexical {
            self.variables.retain(|it| it.name.starts_with('$'));
        }
        self.variables.append(&mut bindings.parameters);
        let text = self.block(&takes, &gives);
        self.variables = outer;
        text
    }

    /// A variable that holds exactly this type. If there is none, one is declared first.
    fn existing(&mut self, holds: u8, bindings: &mut Bindings) -> String {
        if let Some(name) = bindings.chosen.get(&holds) {
            return name.clone();
        }
        if self.variables.iter().all(|it| it.holds != holds) {
            let [_, declare] = self.dialect.variables.expect("the language has variables");
            let mut code = Code { pieces: Vec::new(), stack: Vec::new() };
            self.apply(
                &mut code,
                &format!("{}>", holds as char),
                &declare.replace('x', &(holds as char).to_string()),
            );
            bindings.declarations.append(&mut code.pieces);
        }
        let names: Vec<_> = self.variables.iter().filter(|it| it.holds == holds).collect();
        let name = &self.dice.pick(&names).name;
        bindings.chosen.insert(holds, name.clone());
        name.clone()
    }
}
