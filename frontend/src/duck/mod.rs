//! The front end of duck-lisp.
//!
//! ```text
//! bytes > reader > forms > infer > forms > expand > resolved tree > lower > HLA
//!                         (.hna only)
//! ```
//!
//! The modules are layered, and each imports only from its own row and the rows below, with no circles.
//! `tests/architecture/duck_layers.rs` checks that there are none.
//!
//! | Modules | Hold |
//! |---|---|
//! | `language`, `format`, `frontend` | What the rest of Pintail sees, the formatter, and the order of the stages |
//! | `loader`, `index` | Reading a file, and compiling the modules that it imports; what an editor is told of a file |
//! | `infer` | Inference of parentheses. It uses the expander to compile declaration scripts |
//! | `expand` | Macro expansion and name resolution. It uses lowering to run macros |
//! | `lower`, `warnings`, `cross_references` | Closure conversion and the making of HLA; what is likely to be a mistake; where names are defined and used |
//! | `tree`, `linkage`, `unknown`, `keywords`, `hosts`, `reflection` | The resolved tree, what modules offer, and what is predefined |
//! | `reader`, `writer`, `data`, `execute` | Between text, forms and values; running compile-time code |
//! | `syntax`, `directives`, `module_literals`, `library` | Forms and names; the syntax of modules; the library's source |
//!
//! Running a macro is the one thing that leads upwards, and it does so through traits: a macro may ask for
//! inference (`execute::InferParentheses`), and a host's macro may run while a file is being read
//! (`reader::ReaderActions`).

mod cross_references;
mod data;
mod directives;
mod execute;
mod expand;
mod format;
mod frontend;
mod hosts;
mod index;
mod infer;
mod keywords;
mod language;
pub mod library;
mod linkage;
mod loader;
mod lower;
mod module_literals;
mod reader;
mod reflection;
mod syntax;
#[cfg(test)]
mod tests;
mod tree;
mod unknown;
mod warnings;
mod writer;

pub use language::{HANABI, LANGUAGE};
