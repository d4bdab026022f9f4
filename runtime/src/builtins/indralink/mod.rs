//! The built-ins of Indralink.
