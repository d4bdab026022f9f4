//! What a host adds to the compiler: functions for compile-time code, keywords and reader actions.

use pintail_runtime::Value;
use pintail_runtime::host::Extension;

use super::state::{Expander, Expansion, Invocation, Role};
use crate::duck::reader::ReaderActions;
use crate::duck::reflection::READ;
use crate::duck::syntax::{Form, Name, Names};
use crate::duck::tree::{Environment, Extent};
use crate::{Diagnostic, Sources, Span};

impl Expander {
    /// Gives a host's function a role under `name`. It must have been made in [`Expander::context`].
    pub fn extend(
        &mut self,
        name: Name,
        role: Extension,
        function: Value,
        names: &Names,
    ) -> Result<(), String> {
        // A reader action has no other way to turn text into forms.
        let cx = self.context();
        if cx.find_global(b"read").is_none() {
            let read = cx.builtin_function("read", &READ);
            self.store(Some(b"read"), read)?;
        }
        match role {
            Extension::Function => {
                self.store(Some(names.bytes(name)), function)?;
                self.globals[Environment::CompileTime as usize].assigned.insert(name);
            }
            Extension::Keyword => {
                let slot = self.store(None, function)?;
                self.scopes.bind_macro(name, slot);
                self.host_macros.insert(name, slot);
            }
            Extension::ReaderAction => {
                let slot = self.store(None, function)?;
                self.reader_actions.insert(name, slot);
            }
            Extension::Opcode => return Err("only cidk has opcodes".into()),
        }
        Ok(())
    }

    /// Notes that the host sets this global.
    pub fn expect_global(&mut self, name: Name) {
        self.globals[Environment::RunTime as usize].assigned.insert(name);
    }
}

impl ReaderActions for Expander {
    fn apply(
        &mut self,
        items: &[Form],
        span: Span,
        sources: &Sources,
        names: &mut Names,
    ) -> Option<Result<Form, Diagnostic>> {
        let (head, operands) = items.split_first()?;
        let name = head.name()?;
        let slot = *self.reader_actions.get(&name)?;
        let call = Invocation { name, operands, span, role: Role::Statement };
        Some(Expansion::new(self, Extent::Once, sources, names).run_macro(slot, call))
    }
}
