//! The few routines that Rust cannot express, for each architecture and calling convention.

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod c_only;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[cfg_attr(target_os = "windows", path = "win64.rs")]
mod machine_code;
#[cfg(not(target_os = "windows"))]
mod stack_switch;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub use c_only::{enter, enter_portable, identity, leave};
#[cfg(target_os = "windows")]
pub use machine_code::switch_stack;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub use machine_code::{enter, enter_portable, identity, leave};
#[cfg(not(target_os = "windows"))]
pub use stack_switch::switch_stack;

/// Whether Cranelift's code can run here. If not, all compiled code comes from the C back end.
pub const HAS_MACHINE_CODE: bool = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));

/// What the runtime's own calls, between a run of a script and one within it, may take of a stack that cannot be measured.
pub const UNSEEN_BYTES_PER_RUN: usize = if cfg!(target_arch = "wasm32") { 768 } else { 0 };
