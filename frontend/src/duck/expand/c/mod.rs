//! The part of `pintail/c` that is written in Rust.
//!
//! Each form becomes a small function that checks and converts its operands around a C operation of HLA. The
//! optimiser inlines it, and drops the checks that it can decide.
//!
//! | Module | Does |
//! |---|---|
//! | `syntax`, `structs` | Expand the forms |
//! | `hidden` | Makes their functions |
//! | `code` | Builds the HLA within those |
//! | `types` | Reads types, and converts values |

pub mod code;
mod hidden;
pub mod structs;
pub mod syntax;
mod types;
