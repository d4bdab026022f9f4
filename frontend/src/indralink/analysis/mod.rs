//! What can be known of a program before it is lowered. Each answer errs toward the general case.
//!
//! `names` finds what each name can stand for. From that, `effects` finds how many values each function
//! pops and pushes, and with both, `flow` follows values through the whole program. `last_reads` stands alone.

pub mod effects;
pub mod flow;
pub mod last_reads;
pub mod names;
