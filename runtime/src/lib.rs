//! The Pintail runtime: values, the collector, calls, errors and built-ins.
//!
//! This crate is internal to Pintail and has no stable interface. It is `no_std`, and so are its
//! dependencies. For executables it is built with `--cfg standalone`, which stands in for `std`.
//!
//! Three rules make its safe interface sound, and every user of the crate must keep them:
//!
//! 1. **Rust code never collects.** Only [`Context::poll`], [`Context::collect`] and a call back
//!    into a script can move objects.
//! 2. A [`Value`] is valid until the next collection. One that must last longer goes into
//!    [`Context::roots`], a global, the data stack or a [`Handle`].
//! 3. Values are copied freely, so the borrow checker cannot guard an object's content. A slice of it is
//!    not kept while the same part is written through another copy.

#![cfg_attr(not(test), no_std)]

extern crate alloc;

pub mod allocator;
pub mod block;
pub mod builtin;
pub mod builtins;
pub mod c_calls;
pub mod call;
pub mod context;
pub mod encoding;
pub mod error;
mod function_name;
pub mod handles;
pub mod heap;
pub mod host;
mod input;
pub mod kinds;
pub mod layout;
pub mod names;
pub mod native;
pub mod object;
pub mod output;
pub mod platform;
pub mod settings;
#[cfg(standalone)]
mod standalone;
pub mod start;
mod substitutes;
pub mod termination;
mod trace;
pub mod value;
pub mod word_stack;
mod write_buffer;

pub use builtin::{Builtin, Effects};
pub use context::Context;
pub use error::{Error, ErrorKind, Outcome, Raised, TraceFrame};
pub use function_name::FunctionName;
pub use handles::Handle;
pub use kinds::{Kind, Kinds};
pub use names::Symbol;
pub use settings::Settings;
pub use value::Value;
