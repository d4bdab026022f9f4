//! Globals that are read and never set, or set by `setq` and never read. Both are usually misspelt variables.

use super::assumption::ProgramFacts;
use crate::duck::syntax::{Name, QuickSet};
use crate::duck::tree::{Cause, Environment};
use crate::duck::unknown::{self, Access, GlobalUse, GlobalUses};
use crate::{Diagnostic, FileId};

/// The most names that are compared in looking for near ones, which would otherwise take quadratic time.
const MAX_COMPARISONS: usize = 20_000;

pub fn warnings(
    uses: &GlobalUses,
    facts: &ProgramFacts<'_>,
    known_names: impl Fn(Environment) -> QuickSet<Name>,
) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    let mut comparisons = 0;
    for used in uses.iter().filter(|used| used.function.is_none()) {
        let globals = &facts.globals[used.environment as usize];
        let name = facts.names.bytes(used.name);
        let (mut warning, wants_suggestion) = match used.access {
            Access::Read if globals.assigned.contains(&used.name) && !used.is_too_early() => continue,
            Access::Read => match unknown::hint(name, used.cause) {
                Some(hint) => (Diagnostic::warning(used.span, unknown::message(name)).hint(hint), false),
                None => (Diagnostic::warning(used.span, unknown::message(name)), true),
            },
            Access::Setq if !facts.is_whole || globals.wanted.contains(&used.name) => continue,
            Access::Setq => (unread_global(used, facts), used.cause.is_none()),
        };
        if wants_suggestion && comparisons < MAX_COMPARISONS {
            let known = known_names(used.environment);
            comparisons += facts.variables.len() + known.len();
            warning = warning.suggest(name, known.into_iter().map(|known| facts.names.bytes(known)));
        }
        if let Some(Cause::DefinedLater(span) | Cause::SetLater(span)) = used.cause
            && span.file != FileId::LIBRARY
        {
            warning = warning.note(span, format!("`{}` is defined here", facts.names.show(used.name)));
        }
        // A name that the program binds elsewhere is unlikely to be meant for a host.
        warning.assumes_no_host =
            used.environment == Environment::RunTime && matches!(used.cause, None | Some(Cause::SetLater(_)));
        warnings.push(warning);
    }
    warnings
}

fn unread_global(used: &GlobalUse, facts: &ProgramFacts<'_>) -> Diagnostic {
    let name = facts.names.show(used.name);
    let message = format!("no variable `{name}` is in scope, so this sets a global, which nothing reads");
    let remedy = match used.cause {
        Some(Cause::DefinedLater(_)) => {
            format!("`{name}` is defined further down: move that definition above this")
        }
        _ => format!(
            "define it first with (var {name} ...), or write (global {name} ...) if you mean a global"
        ),
    };
    Diagnostic::warning(used.span, message).hint(remedy)
}
