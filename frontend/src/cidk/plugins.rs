//! `link`, and the opcodes and methods that plugins add.

use std::cell::RefCell;
use std::collections::HashMap;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

use pintail_runtime::host::plugin::Plugin;
use pintail_runtime::host::{AttachedCompiler, Declaration, Extension, Host};
use pintail_runtime::{Context, Handle, Outcome};

use super::Opcode;
use crate::Sources;
use crate::source::path_of;

/// A library that has been loaded into the compiler.
pub struct Library {
    identity: usize,
    /// As the script has it.
    pub written: Rc<[u8]>,
    /// Where to look if that fails.
    pub found: Rc<[u8]>,
    /// Each as in `area[Int Fix]`.
    pub methods: Vec<Rc<str>>,
    opcodes: Vec<(Rc<str>, Handle)>,
}

#[derive(Default)]
pub struct Plugins {
    /// Each stays loaded as long as the compiler, even if the program that linked it fails.
    pub libraries: Vec<Library>,
    /// The readers, in the compiler's context.
    pub opcodes: HashMap<Rc<str>, Handle>,
}

impl Plugins {
    /// Carries out a `link` in the file `script`, and gives the library's index.
    pub fn link(
        &mut self,
        cx: &mut Context,
        written: &Rc<[u8]>,
        script: Option<&Path>,
        sources: &Sources,
    ) -> Result<usize, String> {
        let refusal = |reason: &str| format!("cannot link `{}`: {reason}", String::from_utf8_lossy(written));
        if sources.sandboxed {
            return Err(refusal("plugins are not allowed in the sandbox"));
        }
        let folder =
            script.and_then(Path::parent).filter(|_| !(written.contains(&b'/') && path_of(written).exists()));
        let found = std::path::absolute(folder.unwrap_or(Path::new("")).join(path_of(written)));
        let found = found.ok().filter(|path| path.exists() && (script.is_some() || written.contains(&b'/')));
        let found: Rc<[u8]> = found.map_or(Rc::clone(written), |path| path.as_os_str().as_bytes().into());
        let plugin = Plugin::load(&[written, &found])?;
        let identity = plugin.identity();
        let index = match self.libraries.iter().position(|library| library.identity == identity) {
            Some(index) => index,
            None => {
                let additions = Rc::new(Additions::default());
                let installed = plugin.install(cx, Rc::clone(&additions) as Rc<dyn AttachedCompiler>);
                installed.map_err(|raised| refusal(&cx.take_error(raised).message))?;
                let (methods, opcodes) = (additions.methods.take(), additions.opcodes.take());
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
