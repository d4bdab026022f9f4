//! The declarations of the standard library, which are worked out from its usages when they are needed.

use std::rc::Rc;

use pintail_runtime::Context;

use super::declarations::{Declaration, Script};
use super::types::{Arguments, Mode, Type};
use super::{Inferred, Pass};
use crate::Diagnostic;
use crate::duck::library::usage::{Part, Shape, part_at};
use crate::duck::library::{DEFINITIONS, Definition, Sort};
use crate::duck::syntax::{Form, MAX_DEPTH, Name, too_deep};

impl Pass {
    /// Declares the library's names, except those that the program has declared itself.
    pub(super) fn include_library(&mut self) {
        if self.declarations.lookup(Name::LIBRARY).is_some() {
            return;
        }
        self.declarations
            .declare(Name::LIBRARY, Declaration { of: Type::Variable, script: None, span: None });
        for definition in DEFINITIONS.iter().filter(|definition| definition.is_public()) {
            let name = self.names.intern(definition.name);
            if self.declarations.lookup(name).is_none_or(|earlier| earlier.span.is_none()) {
                self.declarations.declare(name, declaration(definition));
            }
        }
    }

    /// Takes the operands of one of the library's macros, in a scope for the variables that it binds.
    pub(super) fn library_syntax(
        &mut self,
        cx: &mut Context,
        definition: &Definition,
    ) -> Result<(), Diagnostic> {
        let (parts, binds) =
            (definition.operands(), definition.usage.contains("NAME") || definition.name == "labels");
        if binds {
            self.declarations.open();
        }
        while self.current_use().has_empty_slot() {
            let first = self.current_use().items.len();
            self.fill_slot(cx)?;
            let taken = self.current_use().items.split_off(first);
            let finished = match (definition.name, part_at(&parts, first - 1)) {
                ("defuns", _) => self.functions(cx, &taken)?,
                ("labels", _) if let (1, Some(clauses)) = (first, taken[0].items()) => {
                    vec![Form::list(self.functions(cx, clauses)?, taken[0].span)]
                }
                (_, Some(part)) => {
                    taken.into_iter().map(|it| self.finish_part(cx, it, part)).collect::<Result<_, _>>()?
                }
                (_, None) => taken,
            };
            self.current_use().items.extend(finished);
        }
        if binds {
            self.declarations.close();
        }
        if definition.name == "defrecord" {
            self.declare_record();
        }
        Ok(())
    }

    /// Does what is left to do for a form that has been taken in the mode of its part.
    fn finish_part(&mut self, cx: &mut Context, form: Form, part: &Part) -> Inferred {
        match (&part.shape, form.items()) {
            (Shape::Binding, _) => self.declare_form(&form, Type::Variable),
            (Shape::List(parts), Some(items)) => {
                let forms = self.within(Rc::clone(items), 0, |pass| pass.take_parts(cx, parts, &form))?;
                return Ok(Form::list(forms, form.span));
            }
            _ => {}
        }
        Ok(form)
    }

    /// Takes all of a list. The names that it binds are declared last, since its values cannot see them.
    fn take_parts(&mut self, cx: &mut Context, parts: &[Part], list: &Form) -> Result<Vec<Form>, Diagnostic> {
        let (mut forms, mut bound) = (Vec::new(), Vec::new());
        while self.peek().is_some() {
            let part = part_at(parts, forms.len());
            let form =
                self.take(cx, if list.marked { Mode::Literal } else { part.map_or(Mode::Inferred, mode) })?;
            forms.push(match part {
                Some(Part { shape: Shape::Binding, .. }) => {
                    bound.push(form.clone());
                    form
                }
                Some(part) => {
                    self.finish_part(cx, Form { marked: form.marked || list.marked, ..form }, part)?
                }
                None => form,
            });
        }
        bound.iter().for_each(|name| self.declare_form(name, Type::Variable));
        Ok(forms)
    }

    /// Declares the functions of some `(FUNCTION PARAMS BODY...)`, and then infers their bodies.
    fn functions(&mut self, cx: &mut Context, clauses: &[Form]) -> Result<Vec<Form>, Diagnostic> {
        for clause in clauses {
            if let Some([name, params, ..]) = clause.items().map(|items| &items[..]) {
                self.declare_form(name, Type::of_parameters(params));
            }
        }
        let infer = |clause: &Form| {
            let Some(items) = clause.items().filter(|items| items.len() > 2 && !clause.marked) else {
                return Ok(clause.clone());
            };
            if self.depth > MAX_DEPTH {
                return Err(too_deep(clause.span));
            }
            self.open_function(&items[1]);
            let body = self.within(Rc::clone(items), 2, |pass| pass.take_all(cx, Mode::Inferred))?;
            self.declarations.close();
            Ok(Form::list([&items[..2], &body].concat(), clause.span))
        };
        clauses.iter().map(infer).collect()
    }

    /// Declares the functions that the current `defrecord` defines.
    fn declare_record(&mut self) {
        let [_, name, fields] = &self.current_use().items.clone()[..] else { return };
        let (Some(record), Some(fields)) = (name.name(), fields.items()) else { return };
        let record = self.names.bytes(record).to_vec();
        let mut functions =
            vec![([b"make-", &record[..]].concat(), fields.len()), ([&record[..], b"?"].concat(), 1)];
        for field in fields.iter().filter_map(Form::name) {
            let getter = [&record[..], b"-", self.names.bytes(field)].concat();
            functions.extend([([b"set-", &getter[..]].concat(), 2), (getter, 1)]);
        }
        for (function, arity) in functions {
            let declaration =
                Declaration { of: Type::function(arity, None), script: None, span: Some(name.span) };
            self.declarations.declare(self.names.intern(function), declaration);
        }
    }
}

fn mode(part: &Part) -> Mode {
    if matches!(part.shape, Shape::Code) { Mode::Inferred } else { Mode::Literal }
}

/// A bare use takes one operand for each part of the usage that is not in brackets. Clauses need parentheses.
fn declaration(definition: &'static Definition) -> Declaration {
    if definition.sort == Sort::Constant {
        return Declaration { of: Type::Variable, script: None, span: None };
    }
    let parts = definition.operands();
    let is_function = definition.sort == Sort::Function;
    let mode = |part: &Part| if is_function { Mode::Inferred } else { mode(part) };
    let required = parts.iter().filter(|part| !part.optional).count();
    let open_end = parts.last().filter(|last| last.optional || last.repeated);
    let fixed = match open_end {
        // The function or macro itself knows how few operands it can do with, as in `(+)` and `(range 3)`.
        Some(_) if parts.iter().all(|part| mode(part) == Mode::Inferred) => 0,
        _ => parts.iter().take_while(|part| !part.optional && !part.repeated).count(),
    };
    let rest = open_end.map(|last| {
        (if matches!(last.shape, Shape::List(_)) { -1 } else { (required - fixed) as i64 }, mode(last))
    });
    let of = Type::Call(Arguments { fixed: parts[..fixed].iter().map(mode).collect(), rest });
    Declaration { of, script: (!is_function).then_some(Script::Library(definition)), span: None }
}
