//! What to say if a name turns out not to exist.

use pintail_runtime::builtins::indralink::prefix;

use super::Module;
use crate::Diagnostic;
use crate::indralink::syntax::{NameId, Target};
use crate::indralink::words::words;
use crate::lookalikes;

/// Each suggestion compares a name with all others, so only this many are made.
const MAX_SUGGESTIONS: usize = 64;

impl Module<'_> {
    pub(super) fn unknown(&mut self, target: Target) -> String {
        let name = self.linkage.script.name(target.name);
        let message = match target.is_global {
            true => format!("there is no global `${name}`"),
            false => format!("`{name}` is not a variable here, nor a function"),
        };
        self.with_advice(message, target)
    }

    pub(super) fn not_a_function(&mut self, name: NameId) -> String {
        let message = format!("there is no function `{}` to show", self.linkage.script.name(name));
        self.with_advice(message, Target { name, is_global: false })
    }

    fn with_advice(&mut self, message: String, Target { name, is_global }: Target) -> String {
        let linkage = self.linkage;
        let (uses, bytes) = (&linkage.uses[name as usize], linkage.script.names.name(name));
        let is_known = uses.is_stored
            || !uses.definitions.is_empty()
            || linkage.earlier.has(bytes)
            || linkage.earlier.has(&[&[prefix::GLOBAL], bytes].concat());
        if !is_known
            && self.suggestions.len() < MAX_SUGGESTIONS
            && !self.suggestions.contains_key(&(name, is_global))
        {
            let suggestion = self.nearest(bytes, is_global);
            self.suggestions.insert((name, is_global), suggestion);
        }
        let advice = lookalikes::hint_for_word(bytes)
            .or_else(|| self.suggestions.get(&(name, is_global)).cloned().flatten());
        advice.into_iter().fold(message, |message, advice| format!("{message}; {advice}"))
    }

    fn nearest(&self, unknown: &[u8], is_global: bool) -> Option<String> {
        let linkage = self.linkage;
        let own = linkage.script.names.iter().zip(&linkage.uses).filter(|(_, uses)| {
            if is_global { uses.is_stored_as_global } else { uses.is_stored || !uses.definitions.is_empty() }
        });
        let earlier = linkage.earlier.slots().into_iter().filter_map(|slot| match slot {
            [prefix::GLOBAL, name @ ..] => Some(name),
            [prefix::LISTING | prefix::SOURCE, ..] => None,
            function => (!is_global).then_some(function),
        });
        let built_in = words().map(|(name, _)| name.as_bytes()).filter(|_| !is_global);
        let known = own.map(|(name, _)| name).chain(earlier).chain(built_in);
        Diagnostic::error(None, "").suggest(unknown, known).hints.pop()
    }
}
