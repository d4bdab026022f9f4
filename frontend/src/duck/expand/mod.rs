//! The expander: from forms to the resolved tree.
//!
//! Macro expansion and name resolution are one recursive walk in source order. They cannot be two,
//! because each needs the other: whether `(f x)` is a macro call depends on the bindings in scope, and a
//! macro's expansion may add bindings. A list is handled by what its head is, in this order:
//!
//! | The head is | The list is | See |
//! |---|---|---|
//! | not a name | a block | `forms.rs` |
//! | a macro in scope | replaced by the macro's result, which is expanded in turn | `compile_time.rs` |
//! | a function in scope | a call of that variable | `forms.rs` |
//! | an imported name | whatever its module made it | `imports.rs` |
//! | a name of the standard library | a call of its function, macro or primitive | `library.rs` |
//! | a keyword | an operator or a special form | `special.rs` |
//! | in a module, `break`, `continue` or `return` | a jump | `jumps.rs` |
//! | any other name | a call of that global | `variables.rs` |
//!
//! So this program:
//!
//! ```text
//! (defmacro twice (form) (list form form))
//! (var n 0)
//! (defun bump () (twice (setq n (+ n 1))))
//! ```
//!
//! becomes this tree, in which each variable has a number and no macro is left:
//!
//! ```text
//! Nil
//! Bind(n₁, 0)
//! Bind(bump₂, Lambda { free: [n₁], body: Sequence[Assign(n₁, n₁ + 1), Assign(n₁, n₁ + 1)] })
//! ```
//!
//! On the way, the walk records which variables are assigned or captured, and the free variables of each
//! function. Closure conversion needs no other analysis. It also takes notes for warnings, in `checks.rs`.
//!
//! # Running macros
//!
//! A `defmacro` or `comptime` is compiled and run as soon as the walk reaches it: its code is expanded in
//! the compile-time *environment*, lowered to HLA as a small program of its own, and interpreted. All those
//! programs share one context, in whose globals their top-level variables and the macros' closures live.
//! A macro call converts its operands to values, calls the closure, and converts the result back to a form.
//!
//! # Why it ends
//!
//! Each macro call counts as a level of nesting, and nesting is limited, so an endless chain of
//! expansions is an error. One that grows wide instead meets the limits in `compile_time.rs`. A macro that
//! loops for ever is the user's loop, which the cycle limit or Ctrl-C stops.
//!
//! `state.rs` defines the two types that the other files add methods to. Those methods call each other
//! recursively, as the grammar does.

mod c;
mod checks;
mod compile_time;
mod entries;
mod extensions;
mod forms;
mod forward;
mod functions;
mod hygiene;
mod imports;
mod inline;
mod jumps;
mod library;
mod modules;
mod patterns;
mod primitives;
mod program;
mod records;
mod recover;
mod referents;
mod reraise;
mod scope;
mod special;
mod state;
mod template;
mod unit;
mod variables;

pub use state::Expander;
