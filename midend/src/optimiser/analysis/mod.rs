//! What the passes need to know about a program. Nothing here changes it.

pub mod call_graph;
pub mod facts;
pub mod fold;
pub mod frequency;
pub mod interval;
pub mod loops;
pub mod memory;
pub mod transfer;
