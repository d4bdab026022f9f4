//! The names by which a host finds and sets a script's globals.

use alloc::format;
use alloc::string::String;

use super::{Declaration, HiddenGlobal, Host};
use crate::{Outcome, Value};

/// Far more than any real function takes.
const MAX_ARITY: usize = u8::MAX as usize;

impl Host<'_> {
    /// Refuses a name that no script could write, and under which a front end may keep its own state.
    pub(super) fn check_name(&mut self, name: &str) -> Outcome<()> {
        let bytes = name.as_bytes();
        let starts_well = bytes.first().is_some_and(|first| !self.rules().reserved_prefixes.contains(first));
        // C could not pass a name with a zero byte.
        if !starts_well || HiddenGlobal::is_key(bytes) || bytes.contains(&0) {
            return Err(self.misuse(format!("{name:?} is not a name")));
        }
        Ok(())
    }

    /// The name by which scripts know a host function.
    pub(super) fn function_name(&mut self, name: &str, arity: Option<usize>) -> Outcome<String> {
        if arity.is_some_and(|arity| arity > MAX_ARITY) {
            return Err(self.misuse(format!("a host function has at most {MAX_ARITY} parameters")));
        }
        (self.rules().function_name)(name, arity).map_err(|reason| self.misuse(reason))
    }

    /// The name of a variable's global, where that is not simply the variable's own.
    fn prefixed_variable(&self, name: &str) -> Option<String> {
        self.rules().variable_prefix.map(|prefix| format!("{}{name}", char::from(prefix)))
    }

    /// The content of the global with exactly this name, if it has any.
    fn lookup(&self, name: &str) -> Option<Value> {
        let slot = self.cx.find_global(name.as_bytes())?;
        Some(self.cx.globals()[slot as usize]).filter(|value| *value != Value::UNSET)
    }

    /// The function or variable that a name means at the top level.
    #[inline]
    pub fn global(&mut self, name: &str) -> Outcome {
        self.check_name(name)?;
        let variable = || self.lookup(&self.prefixed_variable(name)?);
        match self.lookup(name).or_else(variable) {
            Some(value) => Ok(self.share(value)),
            None => Err(self.cx.raise(format!("`{name}` is not defined"))),
        }
    }

    /// Sets a top-level variable, and tells the compiler of it if it is new.
    pub fn set_global(&mut self, name: &str, value: Value) -> Outcome<()> {
        self.check_name(name)?;
        let prefixed = self.prefixed_variable(name);
        let global = prefixed.as_deref().unwrap_or(name);
        // A global that holds a function may not be a variable at all, which only the compiler can tell.
        if self.lookup(global).is_none_or(|old| old.as_function().is_some()) {
            self.declare(name, Declaration::Variable)?;
        }
        self.store(global, value)
    }

    /// Sets the global with exactly this name, which is made if there is none.
    pub(super) fn store(&mut self, name: &str, value: Value) -> Outcome<()> {
        let slot = match self.cx.find_global(name.as_bytes()) {
            Some(slot) => slot,
            None => self.cx.declare_global(Some(name.as_bytes()))?,
        };
        self.cx.globals_mut()[slot as usize] = value;
        Ok(())
    }
}
