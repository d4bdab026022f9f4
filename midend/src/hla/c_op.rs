//! The operations that reach C: its functions and its memory.
//!
//! They deal in plain numbers, and an address is an integer. A front end checks and converts its own values, and
//! keeps the rules of [`pintail_runtime::c_calls`] by way of the flags.

use alloc::vec::Vec;

use pintail_runtime::c_calls::{CSignature, CType, Flag};

use super::{Kinds, Op, Program, Repr, Value};

/// The comment on each variant lists its operands, then its result. A *number* is a float for a floating-point type,
/// and otherwise an integer within the type's range.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum COp {
    /// `-> int`: the address of the function that a text constant names, in what the program is linked with. Where
    /// there is no linker to complain, one that is missing gives 0.
    Symbol(Value, CSignature),
    /// `address, numbers... -> number`. Unless it `calls_back`, the function must not run a script.
    Call { signature: CSignature, calls_back: bool },
    /// `address -> number`: a volatile read.
    Load(CType),
    /// `address, number`: a volatile write.
    Store(CType),
    /// `-> bool`
    Flag(Flag),
    /// `bool`: not for [`Flag::Sandboxed`].
    SetFlag(Flag),
    /// `-> int`: the first number if the target's pointers have 32 bits, and the second if they have 64.
    ByWidth(u32, u32),
}

/// What a script's side of a C value can be.
fn kinds_of(c_type: CType) -> Option<Kinds> {
    match c_type {
        CType::Void => None,
        CType::F32 | CType::F64 => Some(Kinds::FLOAT),
        CType::I64 | CType::Address => Some(Kinds::INT),
        _ => Some(Kinds::FIXNUM),
    }
}

impl COp {
    /// Of the two numbers of a [`COp::ByWidth`], the one for pointers of this size.
    pub fn choose_by_width(narrow: u32, wide: u32, pointer_bytes: usize) -> u32 {
        if pointer_bytes == size_of::<u32>() { narrow } else { wide }
    }

    pub(super) fn operand_count(self) -> usize {
        match self {
            COp::Symbol(..) | COp::Flag(_) | COp::ByWidth(..) => 0,
            COp::Load(_) | COp::SetFlag(_) => 1,
            COp::Store(_) => 2,
            COp::Call { signature, .. } => 1 + signature.parameters().count(),
        }
    }

    /// Every operand is raw.
    pub fn operand_repr(self, index: usize) -> Repr {
        let c_type = match (self, index) {
            (COp::SetFlag(_), _) => return Repr::Bool,
            (COp::Store(c_type), 1) => Some(c_type),
            (COp::Call { signature, .. }, 1..) => signature.parameters().nth(index - 1),
            _ => None,
        };
        if c_type.is_some_and(CType::is_float) { Repr::Float } else { Repr::Int }
    }

    pub(super) fn result_kinds(self) -> Option<Kinds> {
        match self {
            COp::Symbol(..) | COp::ByWidth(..) => Some(Kinds::FIXNUM),
            COp::Call { signature, .. } => kinds_of(signature.result),
            COp::Load(c_type) => kinds_of(c_type),
            COp::Flag(_) => Some(Kinds::BOOL),
            COp::Store(_) | COp::SetFlag(_) => None,
        }
    }

    /// The least and the greatest result, if it is of an integer type that is narrower than a script's.
    pub fn result_bounds(self) -> Option<(i64, i64)> {
        match self {
            COp::Call { signature, .. } => signature.result.bounds(),
            COp::Load(c_type) => c_type.bounds(),
            _ => None,
        }
    }

    /// The optimiser does not follow what changes C's memory or the flags, so even reading them counts as an effect.
    pub(super) fn has_effect(self) -> bool {
        !matches!(self, COp::Symbol(..) | COp::ByWidth(..) | COp::Flag(Flag::Sandboxed))
    }
}

impl Program {
    /// The name in a [`COp::Symbol`].
    pub fn symbol_name(&self, name: Value) -> &str {
        str::from_utf8(self.constants.text(name)).expect("a front end allows only the names that C has")
    }

    /// The name and signature of each C function that the linker must provide, in order of first use. One name may
    /// have several signatures.
    pub fn linked_functions(&self) -> Vec<(Value, CSignature)> {
        let mut functions = Vec::new();
        for inst in self.functions.values().flat_map(|function| function.insts()) {
            if let Op::C(COp::Symbol(name, signature)) = inst.op
                && !functions.contains(&(name, signature))
            {
                functions.push((name, signature));
            }
        }
        functions
    }
}
