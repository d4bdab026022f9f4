//! What differs from one language to the next at the border: names, sequences and printing.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::{Declaration, Host};
use crate::builtins::cidk::types::Type;
use crate::builtins::indralink::array::{Array, Element, Scalar};
use crate::builtins::indralink::{prefix, unspelled};
use crate::builtins::{cidk, duck, indralink, nibl};
use crate::{Kind, Outcome, Value};

/// Far more than any real function takes.
const MAX_ARITY: usize = u8::MAX as usize;

/// The header of a compiled library holds one of these numbers.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
#[repr(u8)]
pub enum Dialect {
    /// Functions have arguments and one result. In the others they work on the data stack.
    #[default]
    Lisp,
    Cidk,
    Nibl,
    Indralink,
}

impl Host<'_> {
    /// A value that is about to be in one more place. Indralink counts the references to its arrays;
    /// as a host never gives one back, a script's next change to such an array goes to a copy.
    #[inline]
    pub fn share(&self, value: Value) -> Value {
        if self.cx.host.dialect == Dialect::Indralink {
            Array::of(value).inspect(|array| array.retain());
        }
        self.plain(value)
    }

    /// A value without what only its language cares about.
    #[inline]
    pub fn plain(&self, value: Value) -> Value {
        if self.cx.host.dialect == Dialect::Indralink { unspelled(value) } else { value }
    }

    pub(super) fn as_array(&self, value: Value) -> Option<Array> {
        Array::of(value).filter(|_| self.cx.host.dialect == Dialect::Indralink)
    }

    /// Front ends keep their own state under names that no script can write.
    pub(super) fn check_name(&mut self, name: &str) -> Outcome<()> {
        let is_internal = name.starts_with(' ')
            || name.contains('\0')
            || self.cx.host.dialect == Dialect::Indralink && name.starts_with(['$', '?', '>']);
        if name.is_empty() || is_internal {
            return Err(self.misuse(format!("{name:?} is not a name")));
        }
        Ok(())
    }

    /// In cidk a function is a method, whose name lists its parameter types.
    pub(super) fn function_name(&mut self, name: &str, arity: Option<usize>) -> Outcome<String> {
        if arity.is_some_and(|arity| arity > MAX_ARITY) {
            return Err(self.misuse(format!("a host function has at most {MAX_ARITY} parameters")));
        }
        if self.cx.host.dialect != Dialect::Cidk {
            return Ok(name.into());
        }
        if !name.contains('[') {
            return Ok(format!("{name}[{}]", alloc::vec!["A?"; arity.unwrap_or(0)].join(" ")));
        }
        let (_, types) = Type::split_method_name(name).map_err(|reason| self.misuse(reason))?;
        match arity {
            Some(arity) if arity != types.len() => {
                Err(self.misuse(format!("`{name}` cannot have an arity of {arity}")))
            }
            _ => Ok(name.into()),
        }
    }

    fn lookup(&self, name: &[u8]) -> Option<Value> {
        Some(self.cx.globals()[self.cx.find_global(name)? as usize]).filter(|value| *value != Value::UNSET)
    }

    /// The function or variable that a name means at the top level.
    #[inline]
    pub fn global(&mut self, name: &str) -> Outcome {
        self.check_name(name)?;
        let variable = || self.lookup(self.variable_slot(name)?.as_bytes());
        match self.lookup(name.as_bytes()).or_else(variable) {
            Some(value) => Ok(self.share(value)),
            None => Err(self.cx.raise(format!("`{name}` is not defined"))),
        }
    }

    /// The name of a variable's global, where that is not simply its own.
    fn variable_slot(&self, name: &str) -> Option<String> {
        (self.cx.host.dialect == Dialect::Indralink).then(|| format!("{}{name}", char::from(prefix::GLOBAL)))
    }

    pub fn set_global(&mut self, name: &str, value: Value) -> Outcome<()> {
        self.check_name(name)?;
        let slot = self.variable_slot(name);
        let slot = slot.as_deref().unwrap_or(name);
        // In cidk the name may be that of a function, which only the compiler can tell.
        if self.lookup(slot.as_bytes()).is_none_or(|old| old.as_function().is_some()) {
            self.declare(name, Declaration::Variable)?;
        }
        self.store(slot, value)
    }

    pub(super) fn store(&mut self, name: &str, value: Value) -> Outcome<()> {
        let name = name.as_bytes();
        let slot = self.cx.find_global(name).map_or_else(|| self.cx.declare_global(Some(name)), Ok)?;
        self.cx.globals_mut()[slot as usize] = value;
        Ok(())
    }

    /// The language's usual sequence.
    pub fn list(&mut self, items: &[Value]) -> Outcome {
        match self.cx.host.dialect {
            Dialect::Lisp => Ok(self.cx.heap.list(items, Value::NIL)),
            _ => self.vector(items),
        }
    }

    pub fn vector(&mut self, items: &[Value]) -> Outcome {
        if self.cx.host.dialect != Dialect::Indralink {
            return Ok(self.cx.new_traced(Kind::VECTOR, items.len(), items, Value::NIL)?.value());
        }
        let element = items.first().and_then(|first| Element::of(unspelled(*first))).unwrap_or(Element::Int);
        let array = Array::new(self.cx, element, items.len())?;
        for (index, item) in items.iter().map(|item| unspelled(*item)).enumerate() {
            match Scalar::of(item).filter(|_| item.is(element.kinds())) {
                Some(scalar) => array.set(self.cx, index, scalar),
                None => return Err(self.wrong_type(&format!("only {} elements", element.name()), item)),
            }
        }
        Ok(array.value())
    }

    /// A value as the language prints it.
    pub fn show(&mut self, value: Value) -> Outcome<Vec<u8>> {
        let limit = self.cx.heap.byte_limit();
        let print = match self.cx.host.dialect {
            Dialect::Cidk => return Ok(cidk::format::show(self.cx, value, limit).into()),
            Dialect::Nibl => {
                let mut text = Vec::new();
                nibl::values::write(self.cx, value, &mut text);
                return Ok(text);
            }
            Dialect::Lisp => &duck::print::DISPLAY,
            Dialect::Indralink => &indralink::show::PRINT,
        };
        self.cx.output.captures.begin();
        let outcome = print.call(self.cx, &[value]);
        let text = self.cx.output.captures.end();
        outcome.map(|_| text)
    }
}
