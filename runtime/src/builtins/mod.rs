//! The built-ins. Those declared here define HLA's dynamic operations; each language keeps the rest
//! of its own in a module below.

pub mod cidk;
pub mod classes;
mod compared;
pub mod describe;
pub mod duck;
pub mod float_text;
pub mod indralink;
pub mod message;
pub mod nibl;
pub mod numbers;
pub mod sequences;
pub mod short_text;
pub mod text;
pub mod types;
mod varint;
pub mod words;
