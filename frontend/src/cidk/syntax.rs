//! A program as it was written.

use std::rc::Rc;

use super::Opcode;
use crate::{Diagnostic, Span};

/// How deep lists, blocks, constants and includes may nest. The compiler recurses over them.
pub const MAX_NESTING: usize = 2_000;

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this is nested more than {MAX_NESTING} levels deep")).fatal()
}

/// An opcode and its operands, as in `push 1 2;`.
pub struct Op {
    pub opcode: Opcode,
    /// Where the opcode is written.
    pub span: Span,
    /// As many as the opcode takes.
    pub operands: Vec<Operand>,
}

pub struct Operand {
    pub form: Form,
    pub span: Span,
}

pub enum Form {
    Nil,
    Char,
    Int(i64),
    Fix {
        mantissa: i64,
        scale: u8,
    },
    Str(Rc<[u8]>),
    Id(Rc<str>),
    /// Two or more operands, paired to the right.
    Chain(Vec<Operand>),
    List(Vec<Operand>),
    Block(Block),
    /// Stands in a `link` in place of the path: the index of the library, which the reader has loaded.
    Library(usize),
}

pub struct Block {
    pub ops: Vec<Op>,
    /// A `let`, `defconst`, `defun` or `defer` is written inside, at any depth.
    pub needs_scope: bool,
}
