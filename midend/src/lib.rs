//! HLA, the high-level assembly that every front end produces; the interpreter that defines what it
//! means; and the optimiser.
//!
//! This crate is internal to Pintail and has no stable interface. Without the `optimiser` feature it is
//! `no_std`, because executables that call `eval` carry it.

#![cfg_attr(not(feature = "optimiser"), no_std)]

extern crate alloc;

pub mod hla;
pub mod interpreter;
pub mod metering;
#[cfg(feature = "optimiser")]
pub mod optimiser;
