//! The names of the standard library. They lie beneath a program's own and above the keywords, and each
//! definition is expanded when it is first mentioned, in scopes of its own.

use std::mem::{replace, take};
use std::rc::Rc;

use pintail_midend::hla::{Signature, Surplus};

use super::scope::Environment;
use super::{Expanded, Expander, Pass, Written, primitives};
use crate::duck::library::usage::{self, Part};
use crate::duck::library::{DEFINITIONS, Definition, QUALIFIER, Sort};
use crate::duck::reader::Reader;
use crate::duck::syntax::{Form, Name, Names, QuickMap, counted};
use crate::duck::tree::{Expr, ExprKind, Extent};
use crate::{Diagnostic, Span};

#[derive(Default)]
pub struct Library {
    /// Empty until a program includes it.
    definitions: QuickMap<Name, &'static Definition>,
    /// By offset, the value of each definition that has been expanded. One serves both environments.
    expanded: QuickMap<usize, Rc<Expr>>,
    /// By offset, the slot in the compile-time context of each macro that has been used.
    pub macros: QuickMap<usize, u32>,
    /// By offset, what the usage says of the operands.
    operands: QuickMap<usize, Vec<Part>>,
}

impl Expander {
    pub fn has_library(&self) -> bool {
        self.scopes.lookup(Environment::RunTime, Name::LIBRARY).variable.is_some()
    }

    /// The names that the library has brought into scope.
    pub(super) fn library_names(&self) -> impl Iterator<Item = &Name> {
        self.library.definitions.iter().filter(|(_, definition)| definition.is_public()).map(|(name, _)| name)
    }
}

impl Pass<'_> {
    /// Brings the library in, to the end of the scope.
    pub(super) fn include_library(&mut self, span: Span) -> Expr {
        if self.state.library.definitions.is_empty() {
            let named = DEFINITIONS.iter().map(|definition| (self.names.intern(definition.name), definition));
            self.state.library.definitions.extend(named);
        }
        let marker = self.new_variable(Name::LIBRARY);
        self.state.scopes.rebind(Environment::RunTime, Name::LIBRARY).variable = Some(marker);
        Expr::nil(span)
    }

    /// If the library is in scope: a name without any qualifier, and whether it is the library's own.
    fn unqualified(&mut self, name: Name) -> Option<(Name, bool)> {
        if !self.in_library && !self.state.has_library() {
            return None;
        }
        Some(match self.names.bytes(name).strip_prefix(QUALIFIER).map(<[u8]>::to_vec) {
            Some(plain) => (self.names.intern(plain), true),
            None => (name, self.in_library),
        })
    }

    fn visible_definition(&self, name: Name, is_own: bool) -> Option<&'static Definition> {
        self.state.library.definitions.get(&name).copied().filter(|it| is_own || it.is_public())
    }

    pub(super) fn is_library_syntax(&self, name: Name) -> bool {
        let definition = self.visible_definition(name, false).filter(|_| self.state.has_library());
        definition.is_some_and(|it| matches!(it.sort, Sort::Macro | Sort::Primitive))
    }

    /// In the library's templates, a name that it or the language defines gets a spelling that cannot be shadowed.
    pub(super) fn qualified(&mut self, name: Name) -> Name {
        let bytes = self.names.bytes(name);
        let is_defined = bytes.starts_with(b"%")
            || self.keyword(name).is_some()
            || self.state.library.definitions.contains_key(&name);
        if self.in_library && is_defined { self.names.intern([QUALIFIER, bytes].concat()) } else { name }
    }

    /// What a name that no scope binds means as a value, if the library defines it.
    pub(super) fn library_value(&mut self, name: Name, span: Span) -> Result<Option<Expr>, Diagnostic> {
        let Some((name, is_own)) = self.unqualified(name) else { return Ok(None) };
        let mut definition = self.visible_definition(name, is_own);
        if definition.is_none() && self.keyword(name).is_some() {
            let wrapper = self.names.intern([b"%", self.names.bytes(name)].concat());
            definition = self.visible_definition(wrapper, true);
        }
        match definition {
            Some(definition @ Definition { sort: Sort::Function | Sort::Constant, .. }) => {
                self.mention(definition, (!is_own).then_some(name), span).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The meaning of a list whose head no scope binds, if the library gives it one.
    pub(super) fn library_form(&mut self, written: Written<'_>) -> Option<Expanded> {
        let (name, is_own) = self.unqualified(written.name)?;
        let (written, keyword) = (Written { name, ..written }, self.keyword(name));
        let Some(definition) = self.visible_definition(name, is_own) else {
            return match keyword {
                _ if !is_own => None,
                Some(keyword) => Some(keyword.expand(self, written)),
                None => primitives::expand(self, written),
            };
        };
        // A function that only lets an operator take more operands leaves it those that it has.
        let fits = keyword.filter(|it| it.operator_arity() == Some(written.operands.len()));
        if let Some(keyword) = fits.filter(|_| definition.usage.contains("...")) {
            return Some(keyword.expand(self, written));
        }
        let global = (!is_own && keyword.is_none()).then_some(name);
        Some(self.use_definition(definition, global, written))
    }

    fn use_definition(
        &mut self,
        definition: &'static Definition,
        global: Option<Name>,
        written: Written<'_>,
    ) -> Expanded {
        if matches!(definition.sort, Sort::Function | Sort::Constant) {
            let callee = self.mention(definition, global, written.span)?;
            if callee.signature().is_some_and(|signature| signature.surplus == Surplus::Listed) {
                self.check_optional_arguments(definition, written)?;
            }
            return self.call(callee, written.operands, false, written.span);
        }
        if definition.is_public() && !self.in_library {
            self.check_shape(definition, written)?;
        }
        if definition.sort == Sort::Primitive {
            return primitives::expand(self, written).expect("the library names only primitives that exist");
        }
        let slot = self.macro_slot(definition, written.span)?;
        // A note about each `let` or `cond` around a mistake would only hide it.
        let expansion = self.expansion(slot, written)?;
        self.form(&expansion, written.role)
    }

    fn operands_of(&mut self, definition: &Definition) -> &[Part] {
        self.state.library.operands.entry(definition.offset).or_insert_with(|| definition.operands())
    }

    /// Optional arguments arrive in a rest list, which would take any number.
    fn check_optional_arguments(
        &mut self,
        definition: &Definition,
        written: Written<'_>,
    ) -> Result<(), Diagnostic> {
        let (parts, count) = (self.operands_of(definition), written.operands.len());
        if count == 0 || usage::part_at(parts, count - 1).is_some() {
            return Ok(());
        }
        let (name, most) = (definition.name, counted(parts.len(), "argument"));
        Err(Diagnostic::error(written.span, format!("`{name}` expects at most {most}, got {count}"))
            .hint(format!("it is written {}", definition.usage)))
    }

    fn check_shape(&mut self, definition: &Definition, written: Written<'_>) -> Result<(), Diagnostic> {
        // Their usages show the operands that a bare use takes, which they can do without.
        if written.operands.is_empty() && matches!(definition.name, "and" | "or") {
            return Ok(());
        }
        let whole = Form::list([], written.span);
        match usage::misfit(self.operands_of(definition), written.operands, &whole) {
            Some(form) => Err(Diagnostic::error(
                form.span,
                format!("`{}` is written {}", definition.name, definition.usage),
            )),
            None => Ok(()),
        }
    }

    fn mention(&mut self, definition: &'static Definition, global: Option<Name>, span: Span) -> Expanded {
        Ok(Expr::new(ExprKind::Library { value: self.value_of(definition, span)?, global }, span))
    }

    fn macro_slot(&mut self, definition: &'static Definition, span: Span) -> Result<u32, Diagnostic> {
        if let Some(slot) = self.state.library.macros.get(&definition.offset) {
            return Ok(*slot);
        }
        let function = self.mention(definition, None, span)?;
        let closure = self.run(&function)?;
        let cx = self.state.context();
        let slot = cx
            .declare_global(None)
            .map_err(|raised| Diagnostic::error(span, &cx.take_error(raised).message))?;
        cx.globals_mut()[slot as usize] = closure;
        self.state.library.macros.insert(definition.offset, slot);
        Ok(slot)
    }

    /// A definition may not lead back to itself, except through `self`.
    fn value_of(&mut self, definition: &'static Definition, span: Span) -> Result<Rc<Expr>, Diagnostic> {
        if let Some(value) = self.state.library.expanded.get(&definition.offset) {
            return Ok(Rc::clone(value));
        }
        let (scopes, functions) = (take(&mut self.state.scopes), take(&mut self.functions));
        let outer = (
            replace(&mut self.extent, Extent::Once),
            replace(&mut self.in_library, true),
            take(&mut self.depth),
        );
        let value = self.expand_definition(definition);
        (self.state.scopes, self.functions) = (scopes, functions);
        (self.extent, self.in_library, self.depth) = outer;
        // Only a limit or an interrupt can cause this, and the library has no positions to show.
        let value = Rc::new(value.map_err(|mut error| {
            (error.span, error.notes) = (Some(span), Vec::new());
            error
        })?);
        self.state.library.expanded.insert(definition.offset, Rc::clone(&value));
        Ok(value)
    }

    fn expand_definition(&mut self, definition: &'static Definition) -> Expanded {
        let form = Reader::library_form(definition.offset, self.names)?;
        let items = form.items().expect("a definition is a list");
        if definition.sort == Sort::Constant {
            return self.operand(&items[2]);
        }
        // A helper that is named after a macro takes the blame for errors in that macro's name.
        let name = self.names.intern(definition.name.trim_start_matches('%'));
        let name =
            self.state.library.definitions.get(&name).filter(|it| it.sort == Sort::Macro).map(|_| name);
        self.function(name.or(items[1].name()), &items[2], &items[3..], form.span)
    }
}

impl Expr {
    /// That of a library function.
    pub(super) fn signature(&self) -> Option<Signature> {
        let ExprKind::Library { value, .. } = &self.kind else { return None };
        if let ExprKind::Lambda(lambda) = &value.kind { Some(lambda.signature) } else { None }
    }
}

/// A name for messages, without any qualifier.
pub fn plain(names: &Names, name: Name) -> &[u8] {
    let bytes = names.bytes(name);
    bytes.strip_prefix(QUALIFIER).unwrap_or(bytes)
}

#[cfg(test)]
impl Expander {
    /// Expands one definition, and gives the globals that it mentions, which should be none.
    pub fn unknown_in_library(&mut self, definition: &'static Definition, names: &mut Names) -> Vec<String> {
        let (sources, span) = (crate::Sources::default(), Span::new(crate::FileId::LIBRARY, 0, 0));
        let mut pass = Pass::new(self, Extent::Once, &sources, names);
        pass.include_library(span);
        if definition.sort != Sort::Primitive {
            pass.value_of(definition, span).unwrap();
        }
        let unknown = self.suspicions.iter().filter_map(|(_, suspicion)| match suspicion {
            super::Suspicion::Unknown(_, name, _) => Some(names.show(*name).into()),
            super::Suspicion::Fails(..) => None,
        });
        unknown.collect()
    }
}
