//! `pintail lsp`: a server for the Language Server Protocol, on standard input and output.
//!
//! This crate is internal to Pintail and has no stable interface. Only the `pintail` command links it, and not the
//! library: the traits that `serde_json` implements for integers would upset type inference in a host's code.
//!
//! It knows no language. A front end analyses a document into diagnostics and an index, which together are a
//! *snapshot*, and each request is answered from that. Nothing is incremental, since a whole file takes a few
//! milliseconds. A change only drops the snapshots that it affects. They are made again once no message is waiting,
//! so a burst of keystrokes costs one analysis.
//!
//! | Module | Holds |
//! |---|---|
//! | `transport`, `server`, `client` | Messages, the life of a session, and what the editor can do |
//! | `workspace`, `files`, `snapshot`, `guard` | The open documents, the files that they can read, and their analysis in a sandbox |
//! | `lines`, `uri` | Between the protocol's positions and URIs and our offsets and paths |
//! | `diagnostics`, `help`, `navigation`, `decorations`, `formatting` | The features |

mod client;
mod decorations;
mod diagnostics;
mod files;
mod formatting;
mod guard;
mod help;
mod lines;
mod navigation;
mod server;
mod snapshot;
mod transport;
mod uri;
mod workspace;

pub use server::{serve, serve_standard_streams};
