//! The built-ins of Nibl.

pub mod classes;
pub mod io;
pub mod rules;
pub mod units;
pub mod values;
