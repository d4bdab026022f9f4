//! The names of functions, as HLA, images and traces hold them.

use alloc::rc::Rc;
use core::ops::Deref;

/// What a function is called, and how traces treat it. `S` is whichever kind of string its holder uses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug, Default)]
pub enum FunctionName<S> {
    /// Code outside any function of the script.
    #[default]
    TopLevel,
    Script(S),
    /// A function of a language's library that scripts know by this name. Traces leave it out, and an
    /// error within it is reported under its name.
    Library(S),
    /// Any other function of such a library, which scripts never hear of.
    LibraryHelper(S),
}

impl<S: Deref<Target = str>> FunctionName<S> {
    /// Nothing for the top level.
    pub fn text(&self) -> Option<&str> {
        match self {
            FunctionName::TopLevel => None,
            FunctionName::Script(name) | FunctionName::Library(name) | FunctionName::LibraryHelper(name) => {
                Some(name)
            }
        }
    }

    pub fn is_in_library(&self) -> bool {
        matches!(self, FunctionName::Library(_) | FunctionName::LibraryHelper(_))
    }

    pub fn borrowed(&self) -> FunctionName<&str> {
        match self {
            FunctionName::TopLevel => FunctionName::TopLevel,
            FunctionName::Script(name) => FunctionName::Script(name),
            FunctionName::Library(name) => FunctionName::Library(name),
            FunctionName::LibraryHelper(name) => FunctionName::LibraryHelper(name),
        }
    }
}

impl From<&str> for FunctionName<Rc<str>> {
    fn from(name: &str) -> Self {
        FunctionName::Script(name.into())
    }
}

impl From<&Rc<str>> for FunctionName<Rc<str>> {
    fn from(name: &Rc<str>) -> Self {
        FunctionName::Script(Rc::clone(name))
    }
}
