//! Shared libraries that add functions and syntax to a language.
//!
//! A plugin's entry point is called twice: by the compiler, which notes what it adds, and by the
//! running program, which gets its functions.

use alloc::boxed::Box;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use core::ffi::CStr;

use super::{AttachedCompiler, Host, c};
use crate::platform::SharedLibrary;
use crate::{Context, Outcome};

const ENTRY_POINT: &CStr = c"pintail_plugin";

pub struct Plugin {
    library: SharedLibrary,
    entry: c::PluginEntry,
}

impl Plugin {
    /// Loads the library from the first of `paths` that has one. The error is about the very first.
    pub fn load(paths: &[&[u8]]) -> Result<Plugin, String> {
        let fail = |reason: &str| format!("cannot link `{}`: {reason}", String::from_utf8_lossy(paths[0]));
        let library = SharedLibrary::open(paths[0])
            .or_else(|reason| paths[1..].iter().find_map(|path| SharedLibrary::open(path).ok()).ok_or(reason))
            .map_err(|reason| fail(&reason))?;
        let entry = library.symbol(ENTRY_POINT).ok_or_else(|| fail("it has no function `pintail_plugin`"))?;
        // SAFETY: the header gives the function of this name that type.
        Ok(Plugin { library, entry: unsafe { core::mem::transmute::<*const (), c::PluginEntry>(entry) } })
    }

    /// The same for all paths that lead to one library, as long as that stays loaded.
    pub fn identity(&self) -> usize {
        self.library.identity()
    }

    /// Calls the entry point, whose requests go to `compiler`. The library lasts as long as `cx`.
    pub fn install(self, cx: &mut Context, compiler: Rc<dyn AttachedCompiler>) -> Outcome<()> {
        cx.keep(Box::new(self.library));
        let entry = self.entry;
        // SAFETY: the library is still loaded, and is trusted as any native code must be.
        let body = move |host: &mut Host<'_>| c::call_back(host, |vm| unsafe { entry(vm) });
        let function = Host { cx }.function("pintail_plugin", Some(0), body)?;
        let height = cx.stack.len();
        let attached = cx.attach_compiler(Some(compiler));
        let outcome = cx.call(function, &[]);
        cx.attach_compiler(attached);
        cx.stack.truncate(height);
        outcome.map(drop)
    }
}
