//! What can be known of a program before it is lowered. Each answer errs toward the general case.

pub mod effects;
pub mod flow;
pub mod last_reads;
pub mod linkage;
