//! The transformations that fit in one file each. `pipeline.rs` says when they run.

pub mod bounds;
mod division;
pub mod globals;
pub mod hoist;
pub mod inline;
pub mod peel;
pub mod prune;
pub mod ranges;
pub mod represent;
pub mod rotate;
pub mod scalars;
pub mod select;
pub mod signatures;
pub mod tail_loops;
pub mod thread;
pub mod unroll;
