//! Reading a program's files, and compiling the modules that they import.
//!
//! This is a depth-first search of the imports. A module is read, then its own imports are loaded, and then it is
//! inferred and expanded. So each is complete before any file that imports it is inferred, and the order in which
//! they finish is the order in which they run.

use std::rc::Rc;

use pintail_runtime::platform::path;

use super::directives::{Import, Selection, TakenWords};
use super::expand::Expander;
use super::infer::ModuleInference;
use super::library;
use super::linkage::{Export, Link, Linkage, ModuleId};
use super::reader::{Reader, has_inferred_extension};
use super::syntax::{Form, Name, Names};
use crate::lookalikes::Lookalike;
use crate::paths::real_path;
use crate::{Diagnostic, FileId, Sources, Span};

/// The longest chain of modules that each import the next.
const MAX_IMPORT_DEPTH: usize = 1000;

pub struct Loader<'a> {
    pub sources: &'a mut Sources,
    pub names: &'a mut Names,
    pub expander: &'a mut Expander,
    pub inference: &'a mut ModuleInference,
    /// Collects the tokens that hold a look-alike character.
    pub lookalikes: &'a mut Vec<(Span, Lookalike)>,
    /// The files that are waiting for their imports, outermost first, each with its real path if it has one.
    pub importers: Vec<(FileId, Option<Vec<u8>>)>,
}

/// How a file is read.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub is_inferred: bool,
    /// It goes on from earlier entries of a session that is a module.
    pub continues_module: bool,
    /// It goes on from earlier entries that have the standard library.
    pub has_shorthand: bool,
    pub taken: TakenWords,
}

impl Loader<'_> {
    /// Reads a file, and compiles all that it imports. `reading.taken` is brought up to date.
    pub fn read(&mut self, file: FileId, reading: &mut Reading) -> Result<(Vec<Form>, Linkage), Diagnostic> {
        let mut reader = Reader::new(self.sources, self.names);
        reader.starts_with_shorthand = reading.has_shorthand;
        reader.starts_as_module = reading.continues_module;
        reader.is_inferred = reading.is_inferred;
        reader.taken = reading.taken;
        reader.recovery = self.expander.recovery.clone();
        reader.actions = Some(&mut *self.expander);
        let forms = reader.all_forms(file)?;
        reading.taken = reader.taken;
        self.lookalikes.append(&mut reader.lookalikes);
        let (mut misreadings, directives) = (reader.misreadings, reader.directives);
        self.expander.warnings.misreadings.append(&mut misreadings);

        let mut linkage = Linkage {
            module_files: directives.module_files,
            exports: directives.exports,
            ..Linkage::default()
        };
        if !directives.imports.is_empty() {
            self.importers
                .push((file, self.sources[file].path.as_deref().and_then(|it| self.sources.identify(it))));
            for import in &directives.imports {
                let link = self.link(import).or_else(|error| self.leave_out(import, error))?;
                linkage.links.insert(import.span, Rc::new(link));
            }
            self.importers.pop();
        }
        Ok((forms, linkage))
    }

    /// Reports an import that has failed, and gives a link that brings in nothing.
    fn leave_out(&mut self, import: &Import, error: Diagnostic) -> Result<Link, Diagnostic> {
        let recovery = &self.expander.recovery;
        recovery.report(error)?;
        match &import.selection {
            Selection::All => recovery.doubt_all(),
            Selection::Prefixed(prefix) => recovery.doubt(self.names.bytes(*prefix)),
            Selection::Only(wanted) => {
                wanted.iter().for_each(|(name, _)| recovery.doubt(self.names.bytes(*name)))
            }
        }
        Link::new(import, &[], self.names, recovery)
    }

    fn link(&mut self, import: &Import) -> Result<Link, Diagnostic> {
        if import.path.starts_with(library::FOLDER.as_bytes()) {
            return self.link_library(import);
        }
        let module = self.module(import)?;
        Link::new(import, self.expander.exports(module), self.names, &self.expander.recovery)
    }

    fn link_library(&mut self, import: &Import) -> Result<Link, Diagnostic> {
        let is_standard = *import.path == *library::PATH.as_bytes();
        if is_standard && matches!(import.selection, Selection::All) {
            return Ok(Link::whole_library());
        }
        let exports: Vec<Export> = library::exports(&import.path)
            .map(|definition| Export::of_library(definition, self.names))
            .collect();
        if exports.is_empty() {
            let shown = String::from_utf8_lossy(&import.path);
            return Err(Diagnostic::error(import.span, format!("the library has no module `{shown}`"))
                .hint(format!("it has {}", library::module_paths().join(", ")))
                .hint(format!("for a file of your own, write \"./{shown}\"")));
        }
        let mut link = Link::new(import, &exports, self.names, &self.expander.recovery)?;
        // The reader turns a backquote into this name, with no prefix.
        link.names.extend(exports.iter().filter(|export| export.name == Name::QUASIQUOTE));
        Ok(link)
    }

    /// The module in the file that `import` names, which is compiled if this is its first import.
    fn module(&mut self, import: &Import) -> Result<ModuleId, Diagnostic> {
        let path = self.locate(import);
        let identity = self.sources.identify(&path);
        if let Some(identity) = &identity {
            if let Some(module) = self.expander.module_at(identity) {
                return Ok(module);
            }
            if let Some(start) = self.importers.iter().position(|(_, it)| it.as_ref() == Some(identity)) {
                return Err(self.circle(start, import.span));
            }
        }
        if self.importers.len() >= MAX_IMPORT_DEPTH {
            let message = format!("imports are nested more than {MAX_IMPORT_DEPTH} levels deep");
            return Err(Diagnostic::error(import.span, message).fatal());
        }
        let file = self.sources.load(&path).map_err(|message| Diagnostic::error(import.span, message))?;
        let from_importer = |mut error: Diagnostic| {
            // More lines of input cannot mend another file.
            error.unfinished = false;
            error.note(import.span, "in the module imported here")
        };
        let mark = self.expander.recovery.mark();
        let mut reading = Reading { is_inferred: has_inferred_extension(&path), ..Reading::default() };
        let (forms, linkage) = self.read(file, &mut reading).map_err(from_importer)?;
        if !linkage.module_files.contains(&file) {
            self.expander.recovery.amend_since(mark, from_importer);
            let message = format!("`{}` is not a module", self.sources[file].name);
            return Err(Diagnostic::error(import.span, message)
                .hint("a module starts with an `import` or an `export`; for a plain script, use `include`"));
        }
        let module = self.expander.next_module();
        let forms = self
            .inference
            .module(module, forms, reading.is_inferred, &linkage, self.sources, self.names)
            .map_err(from_importer)?;
        let (identity, span) = (identity.unwrap_or(path), Span::new(file, 0, 0));
        self.expander
            .module(identity, &forms, linkage, span, self.sources, self.names)
            .map_err(from_importer)?;
        self.expander.recovery.amend_since(mark, from_importer);
        Ok(module)
    }

    /// Where an import leads: from the real folder of its file, or from the working directory if it has none.
    /// Messages show the result, so it is spelled from the importer's own path if that leads to the same file.
    fn locate(&self, import: &Import) -> Vec<u8> {
        let importer = self.sources[import.span.file].path.as_deref().unwrap_or_default();
        let beside_name = path::join(path::folder(importer), &import.path);
        let Some(real_importer) = self.sources.identify(importer) else { return beside_name };
        let beside_real = path::join(path::folder(&real_importer), &import.path);
        if real_path(&beside_name) == real_path(&beside_real) { beside_name } else { beside_real }
    }

    /// The error for an import of the file that is waiting at `start`.
    fn circle(&self, start: usize, span: Span) -> Diagnostic {
        let members = self.importers[start..].iter().chain([&self.importers[start]]);
        let names: Vec<&str> = members.map(|(file, _)| &*self.sources[*file].name).collect();
        Diagnostic::error(span, format!("these imports form a circle: {}", names.join(" -> ")))
            .hint("move what the modules share into another, which imports none of them")
    }
}
