//! `pintail/c`, where a script case is not enough: with C code of the test's own, shared libraries, limits and hosts.

mod conventions;
mod firmware;
mod hosts;
mod refusals;
mod sqlite;
#[path = "../support/mod.rs"]
mod support;
