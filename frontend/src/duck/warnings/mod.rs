//! Warnings: code that will fail if it runs, and code that is legal but is unlikely to do what it seems to.
//!
//! Most cannot be judged where they are met, since duck-lisp lets later code assign any function or define any
//! global. So the expander only takes notes, which is cheap. They are judged if someone asks for warnings, by
//! when the whole program has been seen.
//!
//! A warning must be quiet on correct programs. Several of these traps look just like idioms of the language,
//! such as a block that starts with a call, or a function that wraps the operator of its own name. Each file says
//! how it tells the two apart, and stays silent when it cannot.

mod assumption;
mod blocks;
mod collector;
mod globals;
pub mod literals;
mod own_name;
mod zero;

pub use assumption::{Assumption, ProgramFacts};
pub use blocks::Summariser;
pub use collector::Warnings;
pub use own_name::{Argument, OtherFunction, OwnNameCalls};
