//! Lowering: from the resolved tree to HLA.
//!
//! The top level is lowered first. A function goes on a worklist when lowered code first refers to it, so one
//! that nothing mentions costs nothing. `storage.rs` explains closure conversion, which happens on the way.
//!
//! `state.rs` defines the types that the other files add methods to.

mod calls;
mod collections;
mod expression;
mod state;
mod storage;
mod top_level;

pub use state::LoweringInput;
pub use top_level::program;
