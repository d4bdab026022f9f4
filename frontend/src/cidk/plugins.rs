//! `link`, and the opcodes and methods that plugins add.

use std::cell::RefCell;
use std::collections::HashMap;

use std::rc::Rc;

use pintail_runtime::host::plugin::Plugin;
use pintail_runtime::host::{AttachedCompiler, Declaration, Extension, Host};
use pintail_runtime::platform::path;
use pintail_runtime::{Context, Handle, Outcome};

use super::Opcode;
use crate::{FileId, Sources, paths};

/// A library that has been loaded into the compiler.
pub struct Library {
    /// The same for every path that leads to it.
    identity: usize,
    /// Its path as the script has it, which is tried first.
    pub written: Rc<[u8]>,
    /// Where it was at compile time, to try if that fails.
    pub found: Rc<[u8]>,
    /// Each as in `area[Int Fix]`.
    pub methods: Vec<Rc<str>>,
    opcodes: Vec<(Rc<str>, Handle)>,
}

#[derive(Default)]
pub struct Plugins {
    /// Each stays loaded as long as the compiler, even if the program that linked it fails.
    pub libraries: Vec<Library>,
    /// The function that reads each added opcode, in the compiler's context.
    pub opcodes: HashMap<Rc<str>, Handle>,
}

impl Plugins {
    /// Carries out a `link` in the file `script`, and gives the library's index.
    pub fn link(
        &mut self,
        cx: &mut Context,
        written: &Rc<[u8]>,
        script: FileId,
        sources: &Sources,
    ) -> Result<usize, String> {
        let refusal = |reason: &str| format!("cannot link `{}`: {reason}", String::from_utf8_lossy(written));
        if cx.sandboxed || sources.sandboxed {
            return Err(refusal("plugins are not allowed in the sandbox"));
        }
        let found = find_library(written, script, sources).map_or(Rc::clone(written), Rc::from);
        let plugin = Plugin::load(&[written, &found])?;
        let identity = plugin.identity();
        let index = match self.libraries.iter().position(|library| library.identity == identity) {
            Some(index) => index,
            None => {
                let additions = Rc::new(Additions::default());
                let installed = plugin.install(cx, Rc::clone(&additions) as Rc<dyn AttachedCompiler>);
                installed.map_err(|raised| refusal(&cx.take_error(raised).message))?;
                let methods = additions.methods.take();
                let opcodes = additions.opcodes.take();
                self.libraries.push(Library {
                    identity,
                    written: Rc::clone(written),
                    found,
                    methods,
                    opcodes,
                });
                self.libraries.len() - 1
            }
        };
        self.opcodes.extend(self.libraries[index].opcodes.iter().cloned());
        Ok(index)
    }
}

/// The absolute path of the library that `script` names, if it is in the working directory or beside the
/// script. A bare name is never taken from the working directory, as the system's loader would not either.
fn find_library(written: &[u8], script: FileId, sources: &Sources) -> Option<Vec<u8>> {
    let found = if written.iter().any(|byte| path::is_separator(*byte)) && paths::exists(written) {
        written.to_vec()
    } else if sources[script].path.is_some() {
        sources.beside(script, written)
    } else {
        return None;
    };
    let working_directory = paths::real_path(b".")?;
    let absolute = path::join(&working_directory, found.strip_prefix(b"./").unwrap_or(&found));
    paths::exists(&absolute).then_some(absolute)
}

/// Checks that a host or plugin may add an extension of this name and role. The error is a message.
pub fn check_new_opcode(name: &str, role: Extension) -> Result<(), String> {
    match role {
        Extension::Opcode if Opcode::named(name).is_some() => Err(format!("`{name}` is already an opcode")),
        Extension::Opcode => Ok(()),
        _ => Err("cidk can only be extended with opcodes".into()),
    }
}

/// Notes what a plugin's entry point asks for.
#[derive(Default)]
struct Additions {
    methods: RefCell<Vec<Rc<str>>>,
    opcodes: RefCell<Vec<(Rc<str>, Handle)>>,
}

impl AttachedCompiler for Additions {
    fn declare(&self, host: &mut Host<'_>, name: &str, declaration: Declaration<'_>) -> Outcome<()> {
        let Declaration::Function(_) = declaration else {
            return Err(host.misuse("a plugin can only add methods and opcodes"));
        };
        self.methods.borrow_mut().push(name.into());
        Ok(())
    }

    fn extend(
        &self,
        host: &mut Host<'_>,
        name: &str,
        role: Extension,
        make: &mut dyn FnMut(&mut Host<'_>) -> Outcome,
    ) -> Outcome<()> {
        check_new_opcode(name, role).map_err(|message| host.misuse(message))?;
        let reader = make(host)?;
        self.opcodes.borrow_mut().push((name.into(), host.cx.handles.add(reader)));
        Ok(())
    }
}
