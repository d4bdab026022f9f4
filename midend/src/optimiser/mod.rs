//! The whole-program optimiser.

use crate::hla::Program;

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Level {
    /// Only what the code generator needs.
    None,
    #[default]
    Full,
}

/// Prepares a program for the code generator.
pub fn optimise(_program: &mut Program, _level: Level) {}
