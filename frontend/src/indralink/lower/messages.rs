//! What to say if a name turns out not to exist.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::builtins::indralink::prefix;

use super::Module;
use crate::diagnostic::did_you_mean;
use crate::indralink::syntax::{NameId, Target};
use crate::indralink::words;
use crate::lookalikes;

/// Each suggestion compares a name with all others, so only this many are made.
const MAX_SUGGESTIONS: usize = 64;

impl Module<'_> {
    /// The message for reading or deleting a name that does not exist.
    pub(super) fn unknown(&mut self, target: Target) -> String {
        let name = self.names.script.name(target.name);
        let message = match target.is_global {
            true => format!("there is no global `${name}`"),
            false => format!("`{name}` is not a variable here, nor a function"),
        };
        self.with_advice(message, target)
    }

    /// The message for `?name` if there is no such function.
    pub(super) fn not_a_function(&mut self, name: NameId) -> String {
        let message = format!("there is no function `{}` to show", self.names.script.name(name));
        self.with_advice(message, Target { name, is_global: false })
    }

    /// Adds a hint to a message: that the name has a lookalike character, or else a name that is near it.
    fn with_advice(&mut self, message: String, target: Target) -> String {
        let name = self.names.script.name_bytes(target.name);
        let uses = &self.names.uses[target.name as usize];
        let earlier = self.names.earlier;
        let is_known = uses.is_stored
            || !uses.definitions.is_empty()
            || earlier.has(name)
            || earlier.has(&[&[prefix::GLOBAL], name].concat());
        let suggestion = if is_known { None } else { self.cached_suggestion(target) };
        match lookalikes::hint_for_word(name).or(suggestion) {
            Some(advice) => format!("{message}; {advice}"),
            None => message,
        }
    }

    fn cached_suggestion(&mut self, target: Target) -> Option<String> {
        if let Some((_, suggestion)) = self.suggestions.iter().find(|(earlier, _)| *earlier == target) {
            return suggestion.clone();
        }
        if self.suggestions.len() == MAX_SUGGESTIONS {
            return None;
        }
        let suggestion = self.suggestion(self.names.script.name_bytes(target.name), target.is_global);
        self.suggestions.push((target, suggestion.clone()));
        suggestion
    }

    /// A "did you mean" among the names that could stand in place of `unknown`.
    fn suggestion(&self, unknown: &[u8], is_global: bool) -> Option<String> {
        let mut known = Vec::new();
        for (name, uses) in self.names.script.names.iter().zip(&self.names.uses) {
            let is_defined = uses.is_stored || !uses.definitions.is_empty();
            if uses.is_stored_as_global || (is_defined && !is_global) {
                known.push(name);
            }
        }
        for global in self.names.earlier.names() {
            match global {
                [prefix::GLOBAL, variable @ ..] => known.push(variable),
                [prefix::LISTING | prefix::SOURCE, ..] => {}
                _ if is_global => {}
                function => known.push(function),
            }
        }
        if !is_global {
            for name in words::names() {
                known.push(name.as_bytes());
            }
        }
        did_you_mean(unknown, known)
    }
}
