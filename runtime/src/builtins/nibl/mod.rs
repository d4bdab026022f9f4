//! The built-ins of Nibl.
