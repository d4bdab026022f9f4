//! `import` and `export`, as they are written.
//!
//! These are *directives*: the reader recognises them among the outermost forms of a file, because the modules
//! that they name must be compiled before the file's parentheses can be inferred.

use std::rc::Rc;

use super::syntax::{Atom, Form, Name, Node, QuickSet};
use crate::{Diagnostic, FileId, Span};

/// What the reader has found in one file and those that it includes.
#[derive(Default)]
pub struct Directives {
    /// The files that follow the rules of a module.
    pub module_files: QuickSet<FileId>,
    pub imports: Vec<Import>,
    /// Each `export` form, whose operands are all names.
    pub exports: Vec<Form>,
}

pub struct Import {
    pub span: Span,
    pub path: Rc<[u8]>,
    pub selection: Selection,
}

pub enum Selection {
    All,
    /// `as PREFIX`
    Prefixed(Name),
    /// `(NAME...)`
    Only(Vec<(Name, Span)>),
}

impl Directives {
    /// Checks and notes a list that starts with `import` or `export`.
    pub fn add(&mut self, form: &Form) -> Result<(), Diagnostic> {
        let (head, operands) = form.as_slice().split_first().expect("a directive starts with its word");
        if head.name() == Some(Name::IMPORT) {
            self.imports.push(Import::parse(operands, form.span)?);
        } else {
            names_in(operands, "`export` expects names: (export NAME...)")?;
            self.exports.push(form.clone());
        }
        Ok(())
    }
}

impl Import {
    fn parse(operands: &[Form], span: Span) -> Result<Import, Diagnostic> {
        let malformed = || {
            Diagnostic::error(
                span,
                "`import` expects a path in quotes, and then `as NAME`, a list or nothing",
            )
            .hint(r#"write (import "PATH"), (import "PATH" as PREFIX) or (import "PATH" (NAME...))"#)
        };
        let [Form { node: Node::Atom(Atom::Text(path)), .. }, rest @ ..] = operands else {
            return Err(malformed());
        };
        let selection = match rest {
            [] => Selection::All,
            [word, prefix] if word.name() == Some(Name::AS) => {
                Selection::Prefixed(prefix.name().ok_or_else(malformed)?)
            }
            [list] if let Some(items) = list.items() => {
                Selection::Only(names_in(items, "expected a name to import")?)
            }
            _ => return Err(malformed()),
        };
        Ok(Import { span, path: Rc::clone(path), selection })
    }
}

fn names_in(forms: &[Form], complaint: &str) -> Result<Vec<(Name, Span)>, Diagnostic> {
    let name = |form: &Form| match form.name() {
        Some(name) => Ok((name, form.span)),
        None => Err(Diagnostic::error(form.span, complaint)),
    };
    forms.iter().map(name).collect()
}

/// Which of the two words a program or its host has taken for itself. Such a word starts no directive.
///
/// The reader cannot know what a macro will define. So in a plain script any mention of the word, other than as
/// the name of a `var`, counts as a definition from there on.
#[derive(Clone, Copy, Default)]
pub struct TakenWords {
    pub import: bool,
    pub export: bool,
    /// The atom before the one that is being read, if it was a name.
    previous: Option<Name>,
}

impl TakenWords {
    pub fn new(is_defined: impl Fn(Name) -> bool) -> TakenWords {
        TakenWords { import: is_defined(Name::IMPORT), export: is_defined(Name::EXPORT), previous: None }
    }

    /// Takes note of the next atom of the source.
    pub fn see(&mut self, atom: &Atom, is_in_module: bool) {
        let word = match (atom, self.previous) {
            (Atom::Name(name), Some(Name::DEFUN | Name::DEFMACRO | Name::GLOBAL)) => Some(*name),
            (_, Some(Name::VAR)) => None,
            _ if is_in_module => None,
            (Atom::Name(name), _) => Some(*name),
            (Atom::Text(text), Some(Name::INTERN)) if **text == *b"import" => Some(Name::IMPORT),
            (Atom::Text(text), Some(Name::INTERN)) if **text == *b"export" => Some(Name::EXPORT),
            _ => None,
        };
        self.import |= word == Some(Name::IMPORT);
        self.export |= word == Some(Name::EXPORT);
        self.previous = if let Atom::Name(name) = atom { Some(*name) } else { None };
    }
}

/// The name and the parameters of each `defun` that is written at the top level of a module, in order. The forms
/// may or may not have had their parentheses inferred.
pub fn top_level_functions<'f>(forms: &'f [Form], module_files: &QuickSet<FileId>) -> Vec<[&'f Form; 2]> {
    let mut functions = Vec::new();
    if module_files.is_empty() {
        return functions;
    }
    for (index, form) in forms.iter().enumerate() {
        match form.items().map_or(&forms[index..], |items| items) {
            [head, name, params, ..]
                if head.name() == Some(Name::DEFUN)
                    && params.items().is_some()
                    && module_files.contains(&head.span.file) =>
            {
                functions.push([name, params]);
            }
            [head, included @ ..]
                if form.items().is_some() && head.name() == Some(Name::RESERVED_NOSCOPE) =>
            {
                functions.extend(top_level_functions(included, module_files));
            }
            _ => {}
        }
    }
    functions
}
