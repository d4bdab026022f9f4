//! Inference across modules. Each is inferred with declarations of its own, and an `import` copies those of the
//! names that it brings in.

use super::declarations::Declaration;
use super::library;
use super::state::Inference;
use super::types::{Arguments, Mode, Rest, Type};
use crate::Span;
use crate::duck::directives::top_level_functions;
use crate::duck::linkage::{Declared, Link};
use crate::duck::syntax::{Form, Name};

impl Inference {
    /// Declares the top-level functions of a module, so that those before them can call them.
    pub(super) fn declare_ahead(&mut self, forms: &[Form]) {
        // Of two with the same name, the first is met first.
        for [name, params] in top_level_functions(forms, &self.linkage.module_files).into_iter().rev() {
            self.declare_form(name, Type::of_parameters(params));
        }
    }

    /// Declares what an `import` at `span` brings in, except the names that the file has declared itself.
    pub(super) fn import(&mut self, link: &Link, span: Span) {
        if link.is_whole_library {
            self.include_library();
        }
        for export in &link.names {
            if self.declarations.lookup(export.name).is_none_or(|earlier| earlier.span.is_none()) {
                let declaration = self.declaration_of(export.declared, span);
                self.declarations.declare(export.name, declaration);
            }
        }
    }

    fn declaration_of(&self, declared: Declared, import: Span) -> Declaration {
        match declared {
            Declared::InLibrary(definition) => library::declaration(definition),
            Declared::InModule { module, name, signature } => self
                .module_declarations
                .get(&(module, name))
                .cloned()
                .unwrap_or_else(|| Declaration::at(import, Type::of_signature(signature))),
        }
    }

    /// The declaration of `break`, `continue` or `return`, which only a module has.
    pub(super) fn jump_declaration(&self, name: Name, span: Span) -> Option<Declaration> {
        let ty = match name {
            Name::BREAK | Name::CONTINUE => Type::function(0),
            Name::RETURN => Type::Call(Arguments {
                fixed: [].into(),
                rest: Some(Rest { count: 1, mode: Mode::Inferred }),
            }),
            _ => return None,
        };
        self.linkage.is_module_code(span).then(|| Declaration::built_in(ty))
    }
}
