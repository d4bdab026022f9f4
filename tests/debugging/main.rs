//! What helps to find a fault: warnings, stack traces, and what executables tell debuggers and profilers.

mod dwarf;
mod recovery;
#[path = "../support/mod.rs"]
mod support;
mod traces;
mod traps;
mod warnings;
