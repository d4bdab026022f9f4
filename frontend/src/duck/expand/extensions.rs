//! What a host adds to the compiler: functions for compile-time code, keywords and reader actions.

use pintail_runtime::Value;
use pintail_runtime::host::Extension;

use super::scope::{Callable, Environment};
use super::{Expander, Pass, Role, Written};
use crate::duck::reflection::READ;
use crate::duck::syntax::{Form, Name, Names};
use crate::duck::tree::Extent;
use crate::{Diagnostic, Sources, Span};

impl Expander {
    /// `function` belongs to [`Expander::context`].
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
        let slot = self.store((role == Extension::Function).then(|| names.bytes(name)), function)?;
        match role {
            Extension::Function => _ = self.globals[Environment::CompileTime as usize].assigned.insert(name),
            Extension::Keyword => {
                for environment in [Environment::RunTime, Environment::CompileTime] {
                    self.scopes.rebind(environment, name).callable = Some(Callable::Macro(slot));
                }
            }
            Extension::ReaderAction => _ = self.reader_actions.insert(name, slot),
            Extension::Opcode => return Err("only cidk has opcodes".into()),
        }
        Ok(())
    }

    fn store(&mut self, name: Option<&[u8]>, value: Value) -> Result<u32, String> {
        let cx = self.context();
        let slot = cx.declare_global(name).map_err(|raised| cx.take_error(raised).message)?;
        cx.globals_mut()[slot as usize] = value;
        Ok(slot)
    }

    /// Notes that the host sets this global.
    pub fn expect_global(&mut self, name: Name) {
        self.globals[Environment::RunTime as usize].assigned.insert(name);
    }

    /// What stands for a list that has just been read, if its head names a reader action.
    pub fn act_on(
        &mut self,
        items: &[Form],
        span: Span,
        sources: &Sources,
        names: &mut Names,
    ) -> Option<Result<Form, Diagnostic>> {
        let (head, operands) = items.split_first()?;
        let (&name, &slot) = self.reader_actions.get_key_value(&head.name()?)?;
        let written = Written { name, operands, span, role: Role::Statement };
        Some(Pass::new(self, Extent::Once, sources, names).expansion(slot, written))
    }
}
