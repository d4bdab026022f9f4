//! The declarations of the standard library, which are worked out from the usages of its definitions.
//!
//! A function's type follows from its number of arguments. A macro such as `let` also needs a script, since
//! its code lies within lists that are not code, and it binds names. One script serves them all, by walking
//! the operands and the usage side by side.

use std::rc::Rc;

use pintail_runtime::Context;

use super::declarations::{Declaration, Script};
use super::state::{Inference, Inferred};
use super::types::{Arguments, Mode, Rest, Type};
use crate::Diagnostic;
use crate::duck::library::usage::{Part, Shape, binds_variables, part_at};
use crate::duck::library::{DEFINITIONS, Definition, DefinitionKind, Property};
use crate::duck::syntax::{Form, MAX_DEPTH, too_deep};

impl Inference {
    /// Declares the library's names, except those that the program has declared itself.
    pub(super) fn include_library(&mut self) {
        if self.declarations.has_library {
            return;
        }
        self.declarations.has_library = true;
        for definition in DEFINITIONS.iter().filter(|definition| definition.is_standard()) {
            let name = self.names.intern(definition.name);
            let earlier = self.declarations.lookup(name);
            if earlier.is_none_or(|earlier| earlier.span.is_none() && !definition.gives_way()) {
                self.declarations.declare(name, declaration(definition));
            }
        }
    }

    /// Takes the operands of one of the library's macros, in a scope for the names that it binds.
    pub(super) fn library_syntax(
        &mut self,
        cx: &mut Context,
        definition: &Definition,
    ) -> Result<(), Diagnostic> {
        let opens_scope = binds_variables(definition.operands())
            || definition.property == Some(Property::BindsLocalFunctions);
        if opens_scope {
            self.declarations.open();
        }
        while self.current_call().has_empty_slot() {
            // The first of the call's items is its name.
            let operand_index = self.current_call().items.len() - 1;
            self.fill_slot(cx)?;
            let taken = self.current_call().items.split_off(1 + operand_index);
            let finished = match (definition.property, part_at(definition.operands(), operand_index)) {
                (Some(Property::DefinesFunctions), _) => self.functions(cx, &taken)?,
                (Some(Property::BindsLocalFunctions), _)
                    if operand_index == 0
                        && let Some(clauses) = taken[0].items() =>
                {
                    vec![Form::list(self.functions(cx, clauses)?, taken[0].span)]
                }
                (_, Some(part)) => taken
                    .into_iter()
                    .map(|form| self.finish_part(cx, form, part))
                    .collect::<Result<_, _>>()?,
                (_, None) => taken,
            };
            self.current_call().items.extend(finished);
        }
        if opens_scope {
            self.declarations.close();
        }
        match definition.property {
            Some(Property::DefinesRecord) => self.declare_record(),
            Some(Property::DefinesCFunction) => self.declare_c_function(),
            Some(Property::DefinesCStructure) => self.declare_c_structure(),
            _ => {}
        }
        Ok(())
    }

    /// Finishes an operand that was taken as it stands: declares it if it is a name that is bound, or infers
    /// within it if it is a list of parts.
    fn finish_part(&mut self, cx: &mut Context, form: Form, part: &Part) -> Inferred {
        match (&part.shape, form.items()) {
            (Shape::Binding, _) => self.declare_form(&form, Type::Variable),
            (Shape::List(parts), Some(items)) => {
                let forms =
                    self.with_queue(Rc::clone(items), 0, |inference| inference.take_parts(cx, parts, &form))?;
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
            let mode = if list.marked { Mode::Literal } else { part.map_or(Mode::Inferred, mode_of) };
            let form = self.take(cx, mode)?;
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
            if let [name, params, ..] = clause.as_slice() {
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
            let body =
                self.with_queue(Rc::clone(items), 2, |inference| inference.take_all(cx, Mode::Inferred))?;
            self.declarations.close();
            Ok(Form::list([&items[..2], &body].concat(), clause.span))
        };
        clauses.iter().map(infer).collect()
    }

    /// Declares the functions that the current `defrecord` defines.
    fn declare_record(&mut self) {
        let [_, name, fields] = &self.current_call().items.clone()[..] else { return };
        let (Some(record), Some(fields)) = (name.name(), fields.items()) else { return };
        let record = self.names.bytes(record).to_vec();
        let constructor = [b"make-", &record[..]].concat();
        let predicate = [&record[..], b"?"].concat();
        self.declare_made(name, constructor, Type::function(fields.len()));
        self.declare_made(name, predicate, Type::function(1));
        self.declare_accessors(name, &record, fields.iter());
    }

    /// Declares the function that the current `defextern` defines.
    fn declare_c_function(&mut self) {
        let [_, name, _, _, types] = &self.current_call().items.clone()[..] else { return };
        let ellipsis = self.names.intern("...");
        let arity = types.as_slice().iter().filter(|form| form.name() != Some(ellipsis)).count();
        self.declare_form(name, Type::function(arity));
    }

    /// Declares the names that the current `defcstruct` defines.
    fn declare_c_structure(&mut self) {
        let [_, name, fields] = &self.current_call().items.clone()[..] else { return };
        let Some(structure) = name.name().map(|name| self.names.bytes(name).to_vec()) else { return };
        self.declare_made(name, [&structure[..], b"-size"].concat(), Type::Variable);
        self.declare_accessors(
            name,
            &structure,
            fields.as_slice().iter().filter_map(|it| it.as_slice().first()),
        );
    }

    fn declare_accessors<'f>(
        &mut self,
        origin: &Form,
        prefix: &[u8],
        fields: impl Iterator<Item = &'f Form>,
    ) {
        for field in fields.filter_map(Form::name) {
            let getter = [prefix, b"-", self.names.bytes(field)].concat();
            self.declare_made(origin, [b"set-", &getter[..]].concat(), Type::function(2));
            self.declare_made(origin, getter, Type::function(1));
        }
    }

    /// Declares a name that a macro makes from the one at `origin`.
    fn declare_made(&mut self, origin: &Form, name: Vec<u8>, ty: Type) {
        self.declarations.declare(self.names.intern(name), Declaration::at(origin.span, ty));
    }
}

/// How an operand of a macro is taken.
fn mode_of(part: &Part) -> Mode {
    if matches!(part.shape, Shape::Code) { Mode::Inferred } else { Mode::Literal }
}

/// The declaration of a public definition. A bare use takes one operand for each part of the usage that is
/// not in brackets, so `(index-of SEQUENCE X [START])` gets the type `(&rest 2 I)`.
pub(super) fn declaration(definition: &'static Definition) -> Declaration {
    if definition.kind == DefinitionKind::Constant {
        return Declaration::built_in(Type::Variable);
    }
    let parts = definition.operands();
    let mode = |part: &Part| if definition.is_syntax() { mode_of(part) } else { Mode::Inferred };
    let required = parts.iter().filter(|part| !part.optional).count();
    let open_end = parts.last().filter(|last| last.optional || last.repeated);
    let fixed = match open_end {
        // In parentheses it takes any number, since it may do with fewer than it shows, as in `(+)` and `(range 3)`.
        Some(_) if parts.iter().all(|part| mode(part) == Mode::Inferred) => 0,
        _ => parts.iter().take_while(|part| !part.optional && !part.repeated).count(),
    };
    let rest = open_end.map(|last| {
        // Nothing says how many clauses a bare `cond` or `case` would take, so those need parentheses.
        let is_clause = matches!(last.shape, Shape::List(_));
        let count = if is_clause { -1 } else { (required - fixed) as i64 };
        Rest { count, mode: mode(last) }
    });
    let ty = Type::Call(Arguments { fixed: parts[..fixed].iter().map(mode).collect(), rest });
    Declaration { ty, script: definition.is_syntax().then_some(Script::Library(definition)), span: None }
}
