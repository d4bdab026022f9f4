//! HLA, the high-level assembly that every front end produces; the interpreter that defines what it
//! means; and the optimiser.
//!
//! This crate is internal to Pintail and has no stable interface.

pub mod hla;
pub mod interpreter;
pub mod metering;
#[cfg(feature = "optimiser")]
pub mod optimiser;
