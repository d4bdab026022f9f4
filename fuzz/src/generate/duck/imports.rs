//! Programs of several files. Each module is a small program of its own, which exports most of what it defines,
//! and imports some of the modules before it.

use super::functions::Callee;
use super::types::Type;
use super::{Generator, PRELUDE, Variable, header, library};
use crate::case::FILE_MARK;
use crate::generate::Plan;

/// What a module offers, or what is in scope at the top level of a file.
#[derive(Clone, Default)]
pub struct Names {
    variables: Vec<Variable>,
    callees: Vec<Callee>,
    macros: Vec<String>,
}

impl Names {
    /// Keeps the names for which `rename` gives a new one.
    fn renamed(&self, mut rename: impl FnMut(&str) -> Option<String>) -> Names {
        let variables =
            self.variables.iter().filter_map(|it| Some(Variable { name: rename(&it.name)?, ..it.clone() }));
        let variables = variables.collect();
        let callees = self.callees.iter().filter_map(|it| Some(it.renamed(&rename(it.name())?))).collect();
        Names { variables, callees, macros: self.macros.iter().filter_map(|name| rename(name)).collect() }
    }

    /// All of them, with spaces between.
    fn listed(&self) -> String {
        let variables = self.variables.iter().map(|it| it.name.as_str());
        let names = variables
            .chain(self.callees.iter().map(Callee::name))
            .chain(self.macros.iter().map(String::as_str));
        names.collect::<Vec<_>>().join(" ")
    }
}

impl Generator {
    /// Writes some modules. Gives the main program's imports, whose names are then in scope, and the text of the files.
    pub(super) fn modules(&mut self, plan: &Plan) -> (String, String) {
        let is_main_a_module = std::mem::replace(&mut self.is_module, true);
        let (mut offers, mut files) = (Vec::new(), String::new());
        for number in 0..self.dice.between(1, 3) {
            let imports = self.imports(&offers);
            let own_macro = if plan.may_use_macros { self.macro_definition(number) } else { String::new() };
            let code = self.entry(plan.size / 2 + 1);
            let offer = self.leave_file();
            let (header, prelude) =
                (header(self.has_library), if self.has_library { library::PRELUDE } else { "" });
            let exports = offer.listed();
            files += &format!(
                "{FILE_MARK}m{number}.dl\n{header}(export {exports})\n{imports}{prelude}{PRELUDE}{own_macro}{code}"
            );
            offers.push(offer);
        }
        self.is_module = is_main_a_module;
        (self.imports(&offers), files)
    }

    /// Imports the latest module and some of the others, each in one of the three ways.
    fn imports(&mut self, offers: &[Names]) -> String {
        let mut text = String::new();
        for (number, offer) in offers.iter().enumerate() {
            if number + 1 < offers.len() && self.dice.percent(30) {
                continue;
            }
            let (names, selection) = match self.dice.below(3) {
                0 => (offer.clone(), String::new()),
                1 => (offer.renamed(|name| Some(format!("m{number}/{name}"))), format!(" as m{number}")),
                _ => {
                    let chosen = self.most_of(offer);
                    let selection = format!(" ({})", chosen.listed());
                    (chosen, selection)
                }
            };
            text += &format!("(import \"m{number}.dl\"{selection})\n");
            self.variables.extend(names.variables);
            self.callees.extend(names.callees);
            self.macros.extend(names.macros);
        }
        text
    }

    fn most_of(&mut self, names: &Names) -> Names {
        names.renamed(|name| self.dice.percent(75).then(|| name.into()))
    }

    /// Empties the scope, and gives what to export of it. That may be something that the file has imported.
    fn leave_file(&mut self) -> Names {
        let names = Names {
            variables: std::mem::take(&mut self.variables),
            callees: std::mem::take(&mut self.callees),
            macros: std::mem::take(&mut self.macros),
        };
        self.most_of(&names)
    }

    /// A macro that adds an integer to a private variable, which has the same name in every module.
    fn macro_definition(&mut self, number: usize) -> String {
        self.macros.push(format!("add{number}"));
        let body = if self.has_library {
            "`(setq total (+ total ,x))"
        } else {
            "(list (quote setq) (quote total) (list (quote +) (quote total) x))"
        };
        format!("(var total {number}) (defmacro add{number} (x) {body})\n")
    }

    /// Sometimes a call of one of those macros, if any is in scope and gives `goal`.
    pub(super) fn macro_call(&mut self, goal: &Type) -> Option<String> {
        if self.macros.is_empty() || !Type::Int.fits(goal) || !self.dice.percent(15) {
            return None;
        }
        self.fuel -= 1;
        let name = self.dice.pick(&self.macros).clone();
        Some(format!("({name}{})", self.operands(&[Type::Int])))
    }
}
