//! The built-ins of cidk.
