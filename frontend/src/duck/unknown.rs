//! Names that no scope binds, and so are globals: where a program uses them, and what to say about one that is
//! not defined, whether in a warning or when the code runs.

use super::library;
use super::syntax::{Name, QuickMap};
use super::tree::{Cause, Environment, GlobalUseId, VarId};
use crate::{Span, lookalikes};

pub struct GlobalUse {
    pub name: Name,
    pub environment: Environment,
    pub span: Span,
    pub access: Access,
    /// Why the name is not bound here, if it looks as if the author thought that it was.
    pub cause: Option<Cause>,
    /// In a module, the function further down that the name has turned out to mean.
    pub function: Option<VarId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    /// A `setq` that found no variable.
    Setq,
}

impl GlobalUse {
    /// Whether it reads a global that the program does set, but only afterwards.
    pub fn is_too_early(&self) -> bool {
        matches!(self.cause, Some(Cause::SetLater(_)))
    }
}

/// The uses of globals in one program, in source order. A definition that comes later may still explain one.
#[derive(Default)]
pub struct GlobalUses {
    uses: Vec<GlobalUse>,
    /// For each name, the indices of the uses that have no cause yet, in rising order.
    unexplained: QuickMap<(Environment, Name), Vec<usize>>,
    /// For each name that no code has set yet, the reads outside any function or loop.
    premature: QuickMap<(Environment, Name), Vec<usize>>,
    /// How many uses came before the innermost scope was opened.
    pub scope_start: usize,
    /// In a REPL, what the error of an unknown name says if it has no other hint.
    pub suggestions: QuickMap<Name, Option<String>>,
}

impl GlobalUses {
    pub fn add(&mut self, used: GlobalUse) -> GlobalUseId {
        let index = self.uses.len();
        if used.cause.is_none() {
            self.unexplained.entry((used.environment, used.name)).or_default().push(index);
        }
        self.uses.push(used);
        GlobalUseId(index)
    }

    /// Notes that a read can only run before any code that sets its global.
    pub fn mark_premature(&mut self, id: GlobalUseId) {
        let used = &self.uses[id.0];
        self.premature.entry((used.environment, used.name)).or_default().push(id.0);
    }

    /// Notes that the form at `definition` binds a name in the innermost scope. That explains the uses of the
    /// name since the scope was opened: by `within` if they are part of the definition itself.
    pub fn note_binding(&mut self, environment: Environment, name: Name, definition: Span, within: Cause) {
        let Some(waiting) = self.unexplained.get_mut(&(environment, name)) else { return };
        while let Some(index) = waiting.pop_if(|index| *index >= self.scope_start) {
            let used = &mut self.uses[index];
            let is_within = used.span.file == definition.file
                && (definition.start..definition.end).contains(&used.span.start);
            used.cause.get_or_insert(if is_within { within } else { Cause::DefinedLater(definition) });
        }
    }

    /// Notes that the form at `assignment` is the first to set a global.
    pub fn note_first_assignment(&mut self, environment: Environment, name: Name, assignment: Span) {
        for index in self.premature.remove(&(environment, name)).unwrap_or_default() {
            self.uses[index].cause.get_or_insert(Cause::SetLater(assignment));
        }
    }

    /// Notes that a use means a function after all.
    pub fn resolve(&mut self, id: GlobalUseId, function: VarId) {
        self.uses[id.0].function = Some(function);
    }

    pub fn count(&self) -> usize {
        self.uses.len()
    }

    pub fn get(&self, id: GlobalUseId) -> &GlobalUse {
        &self.uses[id.0]
    }

    pub fn iter(&self) -> impl Iterator<Item = &GlobalUse> {
        self.uses.iter()
    }
}

pub const USE_SELF: &str = "a function does not see its own name, and calls itself as `self`";

pub fn message(name: &[u8]) -> String {
    format!("`{}` is not defined", String::from_utf8_lossy(name))
}

/// What to do about a name that is not defined, if anything suggests itself.
pub fn hint(name: &[u8], cause: Option<Cause>) -> Option<String> {
    if let Some(hint) = lookalikes::hint_for_word(name) {
        return Some(hint);
    }
    let shown = String::from_utf8_lossy(name);
    let Some(cause) = cause else { return hint_from_spelling(&shown) };
    Some(match cause {
        Cause::IsVariable => format!("to call the variable of that name, write (funcall {shown} ...)"),
        Cause::IsOwnName => USE_SELF.into(),
        Cause::IsKeyword => "a keyword has no value, but a `lambda` can wrap it".into(),
        Cause::IsMacro => "a macro has no value at run time".into(),
        Cause::OtherEnvironment => "run-time code and compile-time code do not see each other's names".into(),
        Cause::InOtherModule => {
            "another module has that name, but must export it, and this file import it".into()
        }
        Cause::BeingDefined => {
            "the form around this defines it, but only once its value has been computed".into()
        }
        Cause::DefinedLater(_) => {
            "it is defined further down, and a name is only visible after its definition".into()
        }
        Cause::SetLater(_) => "it is defined further down, by code that has not run yet".into(),
    })
}

fn hint_from_spelling(name: &str) -> Option<String> {
    let include = format!(r#"(include "{}")"#, library::PATH);
    Some(match name {
        "nil" => "nil is written ()".into(),
        "." => "there is no dotted notation: build a pair with (cons A B)".into(),
        _ if name.starts_with('\'') => {
            format!("write (quote ...), or {include} earlier in this file for the ' shorthand")
        }
        "import" => {
            "an `import` must be one of the outermost forms of its file, above any other use of that word"
                .into()
        }
        "export" => {
            "an `export` must be one of the outermost forms of a file that starts with `import` or `export`"
                .into()
        }
        "break" | "continue" | "return" => {
            "it can be called in a module, which is a file that starts with `import` or `export`".into()
        }
        _ if let Some(definition) = library::find(name)
            && !definition.is_standard() =>
        {
            format!(r#"the library has it: put (import "{}") above this"#, definition.module)
        }
        _ if library::find(name).is_some() => {
            format!("the standard library has it: put {include} above this")
        }
        _ => return None,
    })
}
