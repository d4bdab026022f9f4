//! Parenthesis inference: adds the lists that the author of a `.hna` file left out.
//!
//! This is recursive-descent parsing of Polish notation. Every name has a declared *type*, which says how
//! many arguments it takes. To read one form from a list, take its next element. If that is a name of
//! arity n, read n more forms in the same way, and wrap them all in a list:
//!
//! ```text
//! print area 3 + 1 4            print takes 1
//!       area 3 + 1 4              area takes 2
//!            3                      a literal is a whole form
//!              + 1 4                + takes 2
//! (print (area 3 (+ 1 4)))
//! ```
//!
//! Written parentheses are a fence. Each list has a *queue* of the elements that have not been taken, and a
//! call takes its arguments from that queue alone.
//!
//! The grammar changes while it is parsed, since `declare`, `var` and `defun` give types to names. Inference
//! does not know those forms by their meaning. A declaration may have a *script*, which runs at each use of the
//! name: that of `defun` takes the name and the parameters, declares the parameters in a new scope, takes the
//! body, and declares the name. A program writes scripts for its own macros in duck-lisp. The expander compiles
//! them, and they call back into the parser to take arguments, so the two are on the stack in turns.
//!
//! Each step takes an element off a queue and none is put back, so the parser's work is linear in the size of
//! the program. Only a program's own script can loop, and the cycle limit or Ctrl-C stops that.
//!
//! `parser.rs` has the algorithm. `state.rs` defines the type that it and the other files add methods to.

mod declarations;
mod errors;
mod inferrer;
mod library;
mod modules;
mod parser;
mod predeclared;
mod recover;
mod scripts;
mod session;
mod state;
mod types;
mod written;

pub use inferrer::InferenceForRead;
pub use scripts::{SCRIPT_FUNCTIONS, SCRIPT_KEYWORDS};
pub use session::ModuleInference;
pub use written::WrittenEntry;
