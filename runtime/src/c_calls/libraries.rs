//! Finding C functions by name.

use alloc::ffi::CString;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::platform::{self, SharedLibrary};
use crate::{Context, Outcome, Raised};

/// The libraries that a context has loaded, each with the name that it was asked for by.
///
/// None is ever unloaded, since a library may have left behind a thread, a signal handler or a pointer to its data.
#[derive(Default)]
struct Loaded(Vec<(Vec<u8>, core::mem::ManuallyDrop<SharedLibrary>)>);

/// The address of a symbol of the C library or of the running program, or zero. This stands in for the linker where
/// a program is not linked.
pub fn find_linked(symbol: &[u8]) -> usize {
    let address = CString::new(symbol).ok().and_then(|symbol| platform::find_in_process(&symbol));
    address.map_or(0, <*const ()>::expose_provenance)
}

impl Context {
    /// The address of a symbol in a shared library, which is loaded on first use.
    pub(crate) fn find_in_library(&mut self, name: &[u8], symbol: &[u8]) -> Outcome<usize> {
        self.allow_c()?;
        let shown = String::from_utf8_lossy(name);
        let index = match self.extension::<Loaded>().0.iter().position(|(known, _)| known == name) {
            Some(index) => index,
            None => {
                let library = SharedLibrary::open(name).map_err(|reason| {
                    self.raise_in("pintail/c", &format!("cannot load the library `{shown}`: {reason}"))
                })?;
                let Loaded(libraries) = self.extension();
                libraries.push((name.into(), core::mem::ManuallyDrop::new(library)));
                libraries.len() - 1
            }
        };
        let (_, library) = &self.extension::<Loaded>().0[index];
        match CString::new(symbol).ok().and_then(|symbol| library.symbol(&symbol)) {
            Some(address) => Ok(address.expose_provenance()),
            None => Err(self.missing_symbol(symbol, &format!("`{shown}`"))),
        }
    }

    /// Raises the error for a symbol that is not in `place`.
    pub(crate) fn missing_symbol(&mut self, symbol: &[u8], place: &str) -> Raised {
        self.raise_in("pintail/c", &format!("cannot find `{}` in {place}", String::from_utf8_lossy(symbol)))
    }
}
