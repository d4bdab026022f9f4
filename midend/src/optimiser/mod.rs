//! The whole-program optimiser. [`Level::passes`] lists its passes in order. None knows which language a
//! program came from, and checks and error positions survive all of them.
//!
//! | Module | Holds |
//! |---|---|
//! | `pipeline` | The order of the passes, running them, and stopping after one |
//! | `drivers` | What each pass does for a whole program: which transformations, on which functions |
//! | `analysis` | What passes need to know: the call graph, loops, kinds, memory |
//! | `simplify`, `stack`, `infer`, `expand` | The larger transformations |
//! | `passes` | Those that fit in one file each |
//! | `duplicate` | Copying blocks, for inlining, peeling and jump threading |
//!
//! The examples in these modules are HLA as `docs/hla.md` describes it, with names for values and without
//! what is beside the point.

mod analysis;
mod drivers;
mod duplicate;
mod expand;
mod infer;
mod passes;
mod pipeline;
mod simplify;
mod stack;

pub use analysis::call_graph::CallFacts;
pub use analysis::loops::Loops;
pub use pipeline::{Level, Pass, Stop, UnknownPass, optimise, optimise_until};
