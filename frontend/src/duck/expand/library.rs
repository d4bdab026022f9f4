//! Resolving the names of the standard library.
//!
//! They are looked up after a program's own names and before the keywords. A definition is expanded when
//! it is first mentioned, in empty scopes, so that it cannot see the program's names. The resulting tree
//! is cached, and lowered with each program that refers to it. A program thus pays only for what it uses.

use std::mem::{replace, take};
use std::rc::Rc;

use pintail_midend::hla::Surplus;

use super::state::{Expanded, Expander, Expansion, Invocation, Slot};
use super::{primitives, reraise};
use crate::duck::cross_references::Referent;
use crate::duck::library::{DEFINITIONS, Definition, DefinitionKind, Property, names, usage};
use crate::duck::reader::Reader;
use crate::duck::syntax::{Form, Name, counted};
use crate::duck::tree::{Environment, Expr, ExprKind, Extent};
use crate::language::analysis::SymbolKind;
use crate::{Diagnostic, Span};

/// A name that may be one of the library's, without any qualifier.
#[derive(Clone, Copy)]
struct LibraryName {
    name: Name,
    /// The library itself wrote it, in a definition or a template. So it may be private, and the program
    /// cannot override it.
    is_internal: bool,
}

impl Expander {
    /// Whether the library is in scope.
    pub fn has_library(&self) -> bool {
        self.scopes.has_library
    }

    /// The library's public names, once a program has included it.
    pub(super) fn library_names(&self) -> impl Iterator<Item = &Name> {
        self.library
            .definitions
            .iter()
            .filter(|(_, definition)| definition.is_standard())
            .map(|(name, _)| name)
    }
}

impl Expansion<'_> {
    /// Brings the library in, to the end of the scope.
    pub(super) fn include_library(&mut self, span: Span) -> Expr {
        self.index_library();
        self.expander.scopes.has_library = true;
        if self.unit.id.is_none()
            && let Some(notes) = self.cross_references()
        {
            notes.has_library = true;
        }
        Expr::nil(span)
    }

    /// Makes the library's definitions known to the expander, without bringing any into scope.
    pub(super) fn index_library(&mut self) {
        if self.expander.library.definitions.is_empty() {
            let named = DEFINITIONS.iter().map(|definition| (self.names.intern(definition.name), definition));
            self.expander.library.definitions.extend(named);
        }
    }

    /// Gives nothing if the name is not qualified and the library is not in scope.
    fn library_name(&mut self, name: Name) -> Option<LibraryName> {
        if self.expander.library.definitions.is_empty() {
            return None;
        }
        match names::unqualified(name, self.names) {
            Some(name) => Some(LibraryName { name, is_internal: true }),
            None if self.in_library || self.expander.has_library() => {
                Some(LibraryName { name, is_internal: self.in_library })
            }
            None => None,
        }
    }

    fn visible_definition(&self, wanted: LibraryName) -> Option<&'static Definition> {
        let definition = *self.expander.library.definitions.get(&wanted.name)?;
        (wanted.is_internal || definition.is_standard()).then_some(definition)
    }

    /// The public definition of a name, if the library is in scope and has one.
    pub(super) fn public_definition(&self, name: Name) -> Option<&'static Definition> {
        self.visible_definition(LibraryName { name, is_internal: false })
            .filter(|_| self.expander.has_library())
    }

    /// The symbol that a template makes for `name`. In the library's own templates, a name that the library
    /// or the language defines is qualified, so that the program cannot shadow it.
    pub(super) fn name_in_template(&mut self, name: Name) -> Name {
        if !self.in_library {
            return self.name_as_data(name);
        }
        let is_defined = names::is_private(self.names.bytes(name))
            || self.keyword(name).is_some()
            || self.expander.library.definitions.contains_key(&name);
        if is_defined { names::qualified(name, self.names) } else { name }
    }

    /// The value of a name that no scope binds, if the library gives it one.
    pub(super) fn library_value(&mut self, name: Name, span: Span) -> Result<Option<Expr>, Diagnostic> {
        let Some(wanted) = self.library_name(name) else { return Ok(None) };
        let mut definition = self.visible_definition(wanted);
        if definition.is_none() && self.keyword(wanted.name).is_some() {
            // A keyword has no value, but the library wraps the operators in functions, as in `(map car lists)`.
            let wrapper = names::private_twin(wanted.name, self.names);
            definition = self.visible_definition(LibraryName { name: wrapper, is_internal: true });
        }
        match definition {
            Some(definition) if !definition.is_syntax() => {
                let global = (!wanted.is_internal).then_some(wanted.name);
                self.reference_to(definition, global, span).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// Expands a list whose head no scope binds, if the library gives that head a meaning.
    pub(super) fn library_form(&mut self, call: Invocation<'_>) -> Option<Expanded> {
        let wanted = self.library_name(call.name)?;
        let call = Invocation { name: wanted.name, ..call };
        let keyword = self.keyword(wanted.name);
        let Some(definition) = self.visible_definition(wanted) else {
            return match keyword {
                _ if !wanted.is_internal => None,
                Some(keyword) => Some(self.keyword_form(keyword, call)),
                None => primitives::expand(self, call),
            };
        };
        if let Some(operator) = keyword
            && definition.property == Some(Property::ExtendsOperator)
            && operator.operands.allows(call.operands.len())
        {
            return Some(self.keyword_form(operator, call));
        }
        if definition.is_syntax() {
            return Some(self.library_syntax(definition, call));
        }
        // At the head of a list a keyword comes before a global, so no global can override its replacement.
        let global = (!wanted.is_internal && keyword.is_none()).then_some(wanted.name);
        Some(self.library_call(definition, global, call))
    }

    fn library_call(
        &mut self,
        definition: &'static Definition,
        global: Option<Name>,
        call: Invocation<'_>,
    ) -> Expanded {
        let callee = self.reference_to(definition, global, call.span)?;
        let may_be_replaced = global.is_some() && definition.gives_way();
        if callee.library_signature().is_some_and(|signature| signature.surplus == Surplus::Listed)
            && !may_be_replaced
        {
            check_optional_arguments(definition, call)?;
        }
        let mut expanded = self.call(callee, call.operands, call.span)?;
        if definition.property == Some(Property::Raises) {
            reraise::announce(self, &mut expanded);
        }
        Ok(expanded)
    }

    /// Expands a use of one of the library's macros or public primitives.
    fn library_syntax(&mut self, definition: &'static Definition, call: Invocation<'_>) -> Expanded {
        self.check_target(definition, call.span)?;
        if definition.is_public() && !self.in_library {
            check_operand_shapes(definition, call)?;
            if definition.property == Some(Property::MatchesKeys) {
                self.check_keys(&call.operands[1..]);
            }
        }
        if definition.kind == DefinitionKind::Primitive {
            return primitives::expand(self, call).expect("the library names only primitives that exist");
        }
        let slot = self.macro_slot(definition, call.span)?;
        if definition.property == Some(Property::DefinesRecord) {
            return self.define_record(slot, call);
        }
        // Unlike `macro_call`, this adds no note to errors: one about each `let` or `cond` around a mistake
        // would only hide it.
        let result = self.run_macro(slot, call)?;
        self.form(&result, call.role)
    }

    /// Expands a `defrecord`, and notes its functions so that they can be exported together.
    fn define_record(&mut self, slot: Slot, call: Invocation<'_>) -> Expanded {
        let operands: Vec<Form> = call.operands.iter().map(|operand| self.plain_form(operand)).collect();
        self.note_definition(&call.operands[0], Referent::Nothing, SymbolKind::Type, None, call.span);
        let checkpoint = self.expander.scopes.checkpoint();
        let result = self.run_macro(slot, Invocation { operands: &operands, ..call })?;
        let code = self.form(&result, call.role)?;
        if let Some(name) = operands[0].name().filter(|_| self.is_at_top_level()) {
            self.unit.records.insert(name, self.expander.scopes.names_since(checkpoint).collect());
        }
        Ok(code)
    }

    /// The value of a definition. If the program sets `global`, that takes its place.
    fn reference_to(
        &mut self,
        definition: &'static Definition,
        global: Option<Name>,
        span: Span,
    ) -> Expanded {
        self.check_target(definition, span)?;
        self.globals().wanted.extend(global);
        if definition.gives_way() {
            // `%mentioned` must see it under any import, and a host may set it after this has been compiled.
            let (name, is_open) = (self.names.intern(definition.name), self.expander.is_open);
            self.globals().wanted.insert(name);
            self.globals().assigned.extend(global.filter(|_| is_open));
        }
        Ok(Expr::new(ExprKind::Library { value: self.value_of(definition, span)?, global }, span))
    }

    /// Refuses a program's use of a definition that cannot work on the target.
    fn check_target(&self, definition: &Definition, span: Span) -> Result<(), Diagnostic> {
        match definition.needs() {
            Some(facility) if !self.in_library && self.environment == Environment::RunTime => {
                self.expander.system.require(facility, definition.name, span)
            }
            _ => Ok(()),
        }
    }

    /// Where the closure of a macro is kept. The macro is compiled on its first use.
    fn macro_slot(&mut self, definition: &'static Definition, span: Span) -> Result<Slot, Diagnostic> {
        if let Some(slot) = self.expander.library.macros.get(&definition.offset) {
            return Ok(*slot);
        }
        let function = self.reference_to(definition, None, span)?;
        let closure = self.run(&function)?;
        let slot = self.expander.store(None, closure).map_err(|message| Diagnostic::error(span, message))?;
        self.expander.library.macros.insert(definition.offset, slot);
        Ok(slot)
    }

    /// The tree of a definition, which is expanded on first use. That expands the definitions that it
    /// mentions, so none may lead back to itself except through `self`.
    fn value_of(&mut self, definition: &'static Definition, span: Span) -> Result<Rc<Expr>, Diagnostic> {
        if let Some(value) = self.expander.library.expanded.get(&definition.offset) {
            return Ok(Rc::clone(value));
        }
        let value = self.apart_from_program(|expansion| expansion.expand_definition(definition));
        // Only a limit or an interrupt can cause an error, and the library has no positions to show.
        let value = Rc::new(value.map_err(|mut error| {
            error.span = Some(span);
            error.notes.clear();
            error
        })?);
        self.expander.library.expanded.insert(definition.offset, Rc::clone(&value));
        Ok(value)
    }

    /// Runs `inside` at the top level of the library, with all that the walk knows of the program set aside.
    fn apart_from_program<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let scopes = take(&mut self.expander.scopes);
        let functions = take(&mut self.functions);
        let depth = take(&mut self.depth);
        let extent = replace(&mut self.extent, Extent::Once);
        let in_library = replace(&mut self.in_library, true);
        let result = inside(self);
        self.expander.scopes = scopes;
        self.functions = functions;
        self.depth = depth;
        self.extent = extent;
        self.in_library = in_library;
        result
    }

    fn expand_definition(&mut self, definition: &'static Definition) -> Expanded {
        let form = Reader::library_form(definition, self.names)?;
        match (definition.kind, form.as_slice()) {
            (DefinitionKind::Constant, [_, _, value]) => self.operand(value),
            (_, [_, name, params, body @ ..]) => {
                // Errors are reported under a function's name. `%for` helps the macro `for`, and takes its name.
                let twin = names::public_twin(definition.name, self.names);
                let twin_definition = self.expander.library.definitions.get(&twin);
                let helps_macro = twin_definition.is_some_and(|it| it.kind == DefinitionKind::Macro);
                let name = if helps_macro { Some(twin) } else { name.name() };
                self.function(name, params, body, form.span)
            }
            _ => unreachable!("a definition has a name, and a value or parameters"),
        }
    }
}

/// Refuses too many arguments. Optional ones arrive in a rest list, which would take any number.
fn check_optional_arguments(definition: &Definition, call: Invocation<'_>) -> Result<(), Diagnostic> {
    let (parts, count) = (definition.operands(), call.operands.len());
    if count == 0 || usage::part_at(parts, count - 1).is_some() {
        return Ok(());
    }
    let (name, most) = (definition.name, counted(parts.len(), "argument"));
    Err(Diagnostic::error(call.span, format!("`{name}` expects at most {most}, got {count}"))
        .hint(format!("it is written {}", definition.usage)))
}

/// Holds the operands of a macro to its usage, so that the macro itself need not check them.
fn check_operand_shapes(definition: &Definition, call: Invocation<'_>) -> Result<(), Diagnostic> {
    if call.operands.is_empty() && definition.property == Some(Property::MayBeEmpty) {
        return Ok(());
    }
    usage::check(definition.operands(), call.operands, call.span).map_err(|span| {
        Diagnostic::error(span, format!("`{}` is written {}", definition.name, definition.usage))
    })
}

#[cfg(test)]
impl Expander {
    /// Expands one definition on its own. Gives its signature if it is a function or a macro, and the
    /// globals that it mentions, which should be none.
    pub fn expand_alone(
        &mut self,
        definition: &'static Definition,
        names: &mut crate::duck::syntax::Names,
    ) -> (Option<pintail_midend::hla::Signature>, Vec<String>) {
        let (sources, span) = (crate::Sources::default(), Span::new(crate::FileId::LIBRARY, 0, 0));
        let mut expansion = Expansion::new(self, Extent::Once, &sources, names);
        expansion.include_library(span);
        let signature = match definition.kind {
            DefinitionKind::Primitive => None,
            _ => expansion.reference_to(definition, None, span).unwrap().library_signature(),
        };
        (signature, self.global_uses.iter().map(|used| names.show(used.name).into()).collect())
    }
}
