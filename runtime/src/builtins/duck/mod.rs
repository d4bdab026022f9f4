//! The built-ins of duck-lisp, beyond the dynamic operations that HLA knows.

pub mod c;
pub mod classes;
pub mod files;
pub mod host;
pub mod library;
pub mod os;
pub mod print;
pub mod rules;
pub mod strings;
pub mod variables;
