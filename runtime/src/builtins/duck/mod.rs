//! The built-ins of duck-lisp.
