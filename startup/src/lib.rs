//! What an executable has in place of a C library: the code that starts the process, an allocator, and
//! the routines that copy, fill and compare memory.
//!
//! This crate is internal to Pintail and has no stable interface. It defines the few C functions that the
//! runtime imports, so the same runtime can be linked with either this or the system's C library. Only
//! `--cfg standalone` gives the functions their C names, so they can be tested beside the real ones.
//!
//! An executable has one thread, and nothing here is safe with more.

#![cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
#![cfg_attr(not(test), no_std)]

#[cfg(standalone)]
mod exports;
pub mod heap;
pub mod memory;
pub mod process;
