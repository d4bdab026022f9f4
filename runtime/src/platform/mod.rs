//! The platform seam: everything that the runtime asks of the system that it runs on.
//!
//! A platform is a type that implements the traits below. Nothing outside this folder names a
//! system, or uses its constants or types.
//!
//! | Trait | Provides |
//! |---|---|
//! | `memory::Memory` | Address space for heaps and stacks, and how much there is |
//! | `files::Files` | The standard streams, files and paths |
//! | `clocks::Clocks` | The time |
//! | `process::Process` | The environment, signals and exit |
//! | `libraries::Libraries` | Shared libraries, and the streams of a C host |
//! | `folders::Folders` | Listing, making and removing folders. Each method has a default that fails |
//! | `programs::Programs` | Running other programs, and sleeping. Likewise |
//!
//! A platform that lacks something says so by failing with [`Errno::UNSUPPORTED`], which a script then
//! gets as an ordinary error. Where the runtime must go another way instead, a constant such as
//! [`SWITCHES_STACKS`] tells it, so that every way is compiled everywhere and linked only where it is taken.
//! The traits are private: the rest of Pintail uses the safe types and functions that each module builds
//! on its trait.

mod clocks;
mod errno;
mod files;
pub mod folders;
mod libraries;
mod memory;
pub mod path;
mod process;
pub mod programs;

#[cfg(target_os = "linux")]
mod linux;
/// The platform that this build of the runtime is for.
#[cfg(target_os = "linux")]
use linux::Linux as Current;

#[cfg(target_os = "none")]
mod bare;
#[cfg(target_os = "none")]
use bare::Bare as Current;

#[cfg(target_os = "wasi")]
mod wasi;
#[cfg(target_os = "wasi")]
use self::wasi::Wasi as Current;

#[cfg(target_os = "windows")]
mod windows;
#[cfg(target_os = "windows")]
use windows::Windows as Current;

pub use clocks::{HAS_CLOCK, calendar_nanoseconds, monotonic_nanoseconds};
pub use errno::Errno;
pub use files::{Fd, FileKind, Metadata, Opening, OwnedFd, Permissions};
pub use files::{descriptor_limit, exists, metadata, real_path, remove_file, rename};
pub use libraries::{IS_HOSTED, SharedLibrary, write_to_c_stream};
pub use libraries::{allocate_for_c, find_in_process, free_for_c};
pub use memory::{
    HAS_VIRTUAL_MEMORY, MAX_STACK_BYTES, SWITCHES_STACKS, USUAL_STACK_BYTES, escapable, escape,
};
pub use memory::{Mapping, Protection, address_space, discard, memory, page_size};
pub use process::{HAS_SIGNALS, Signal, environment_variable, exit_now, ignore_write_signals};
pub use process::{arguments, milliseconds_in_handler, process_id, wants_colour};
