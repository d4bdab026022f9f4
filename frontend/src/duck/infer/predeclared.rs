//! The declarations of the keywords and the host functions.

use super::declarations::{Declaration, Declarations, Script};
use super::scripts::{SCRIPT_FUNCTIONS, SCRIPT_KEYWORDS};
use super::types::Mode::{Inferred as I, Literal as L};
use super::types::{Arguments, Mode, Rest, Type};
use crate::duck::hosts::{COMPILE_TIME_FUNCTIONS, HOST_FUNCTIONS};
use crate::duck::keywords::{KEYWORDS, Keyword, KeywordKind, SpecialForm};
use crate::duck::syntax::Names;

/// What a program starts with.
pub fn for_programs(names: &mut Names) -> Declarations {
    let mut declarations = with_keywords(KEYWORDS.iter(), names);
    for function in HOST_FUNCTIONS.iter().chain(COMPILE_TIME_FUNCTIONS) {
        let declaration = Declaration::built_in(Type::function(function.arity()));
        declarations.declare(names.intern(function.name), declaration);
    }
    declarations
}

/// What the text of a `read` starts with: only what it needs to declare more.
pub fn for_read(names: &mut Names) -> Declarations {
    let is_declare = |keyword: &&Keyword| matches!(keyword.kind, KeywordKind::Special(SpecialForm::Declare));
    with_keywords(KEYWORDS.iter().filter(is_declare), names)
}

/// Declares `keywords`, and what scripts have besides, since a script is inferred like any other code.
fn with_keywords(keywords: impl Iterator<Item = &'static Keyword>, names: &mut Names) -> Declarations {
    let mut declarations = Declarations::default();
    for keyword in keywords.chain(SCRIPT_KEYWORDS) {
        let declaration = match keyword.kind {
            KeywordKind::Operator(_) => Declaration::built_in(Type::function(keyword.operands.fewest())),
            KeywordKind::Special(form) => of_special_form(form),
        };
        for name in keyword.spellings(names) {
            declarations.declare(name, declaration.clone());
        }
    }
    for function in SCRIPT_FUNCTIONS {
        for name in names.both_spellings(function.name) {
            declarations.declare(name, Declaration::built_in(Type::function(function.arity())));
        }
    }
    declarations
}

fn of_special_form(form: SpecialForm) -> Declaration {
    use SpecialForm::*;
    // The modes of the fixed arguments; and if it takes more, how many of those a bare use takes.
    let (fixed, more): (&[Mode], Option<i64>) = match form {
        Nop => (&[], None),
        Quote | Error => (&[I], None),
        If => (&[I, I, I], None),
        Setq | Var | Global => (&[L, I], None),
        List | Vector | Noscope => (&[], Some(0)),
        Comptime | DeclarationScope { .. } => (&[], Some(1)),
        Funcall | Apply | While | When | Unless => (&[I], Some(1)),
        Lambda => (&[L], Some(1)),
        Defun | Defmacro => (&[L, L], Some(1)),
        Declare => (&[L, L], Some(0)),
    };
    let script = match form {
        Var | Global => Some(Script::Variable),
        Lambda => Some(Script::Lambda),
        Defun | Defmacro => Some(Script::Definition),
        _ => None,
    };
    let rest = more.map(|count| Rest { count, mode: I });
    Declaration { ty: Type::Call(Arguments { fixed: fixed.into(), rest }), script, span: None }
}
