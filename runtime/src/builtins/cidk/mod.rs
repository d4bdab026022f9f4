//! The built-ins of cidk. [`types`] says how its values are represented.

pub mod classes;
pub mod compare;
pub mod data;
pub mod errors;
pub mod format;
pub mod link;
pub mod numbers;
pub mod rules;
pub mod stack;
pub mod types;
