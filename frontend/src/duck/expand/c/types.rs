//! The types of `pintail/c`: how they are written, and the code that takes a script's values to C and back.

use pintail_midend::hla::{Builder, COp, Comparison, IntOp, Kinds, Op, Value};
use pintail_runtime::builtins::duck::c::{self as builtins, POINTER};
use pintail_runtime::c_calls::{CSignature, CType};

use crate::Diagnostic;
use crate::duck::expand::inline::require;
use crate::duck::expand::state::Expansion;
use crate::duck::syntax::Form;
use crate::duck::writer::excerpt;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Void,
    Bool,
    /// `i64` and `u64` are the same: either takes any integer, for its bits.
    Integer(CType),
    Size,
    Float(CType),
    Pointer,
    String,
}

const TYPES: [(&str, Type); 15] = [
    ("void", Type::Void),
    ("bool", Type::Bool),
    ("i8", Type::Integer(CType::I8)),
    ("i16", Type::Integer(CType::I16)),
    ("i32", Type::Integer(CType::I32)),
    ("i64", Type::Integer(CType::I64)),
    ("u8", Type::Integer(CType::U8)),
    ("u16", Type::Integer(CType::U16)),
    ("u32", Type::Integer(CType::U32)),
    ("u64", Type::Integer(CType::I64)),
    ("size", Type::Size),
    ("f32", Type::Float(CType::F32)),
    ("f64", Type::Float(CType::F64)),
    ("pointer", Type::Pointer),
    ("string", Type::String),
];

/// What a C function takes and gives.
#[derive(Clone)]
pub struct Prototype {
    pub result: Type,
    pub parameters: Vec<Type>,
    pub signature: CSignature,
}

impl Expansion<'_> {
    /// The word that a form is, if it is a name.
    pub(super) fn word(&self, form: &Form) -> Option<&[u8]> {
        form.name().map(|name| self.names.bytes(self.plain(name)))
    }

    fn any_c_type(&self, form: &Form) -> Result<Type, Diagnostic> {
        let found = TYPES.iter().find(|(name, _)| self.word(form) == Some(name.as_bytes()));
        found.map(|(_, found)| *found).ok_or_else(|| {
            Diagnostic::error(
                form.span,
                format!("`{}` is not a type of `pintail/c`", excerpt(form, self.names)),
            )
            .hint(format!("the types are {}", TYPES.map(|(name, _)| name).join(", ")))
        })
    }

    /// Reads a type that has values.
    pub(super) fn c_type(&self, form: &Form) -> Result<Type, Diagnostic> {
        match self.any_c_type(form)? {
            Type::Void => Err(Diagnostic::error(form.span, "only a result can be `void`")),
            other => Ok(other),
        }
    }

    /// Reads `RESULT` and `(TYPE...)`.
    pub(super) fn prototype(&self, result: &Form, list: &Form) -> Result<Prototype, Diagnostic> {
        let result = self.any_c_type(result)?;
        let (mut parameters, mut machine_types, mut fixed) = (Vec::new(), Vec::new(), None);
        for form in list.as_slice() {
            if self.word(form) == Some(b"...") {
                if parameters.is_empty() || fixed.replace(parameters.len()).is_some() {
                    return Err(Diagnostic::error(form.span, "`...` must follow a type, and come only once"));
                }
                continue;
            }
            let parameter = self.c_type(form)?;
            parameters.push(parameter);
            machine_types.push(if fixed.is_some() { parameter.promoted() } else { parameter.machine_type() });
        }
        let signature = CSignature::new(result.machine_type(), &machine_types).ok_or_else(|| {
            let most = CSignature::MAX_PARAMETERS;
            Diagnostic::error(list.span, format!("a C function cannot have more than {most} parameters"))
        })?;
        let signature = fixed.map_or(signature, |fixed| signature.variadic_after(fixed));
        Ok(Prototype { result, parameters, signature })
    }
}

impl Type {
    pub fn machine_type(self) -> CType {
        match self {
            Type::Void => CType::Void,
            Type::Bool => CType::U8,
            Type::Integer(c_type) | Type::Float(c_type) => c_type,
            Type::Size | Type::Pointer | Type::String => CType::Address,
        }
    }

    /// What C passes it as after a `...`.
    fn promoted(self) -> CType {
        match self.machine_type() {
            CType::I8 | CType::U8 | CType::I16 | CType::U16 => CType::I32,
            CType::F32 => CType::F64,
            other => other,
        }
    }

    /// The values that it takes, for an error.
    pub fn description(self) -> String {
        match self {
            Type::Void => "anything".into(),
            Type::Bool => "a boolean".into(),
            Type::Integer(c_type) if let Some((least, greatest)) = c_type.bounds() => {
                format!("an integer from {least} to {greatest}")
            }
            Type::Integer(_) => "an integer".into(),
            Type::Size => "a size".into(),
            Type::Float(_) => "a number".into(),
            Type::Pointer => "a pointer or nil".into(),
            Type::String => "a string or nil".into(),
        }
    }

    /// Checks a script's value, and gives the number that C gets for it. The error says that `wanted` was expected.
    /// A string stays as it is, for the caller to lend.
    pub fn encode(self, b: &mut Builder<'_>, value: Value, wanted: &str) -> Value {
        let kinds = match self {
            Type::Void => return Value::NIL,
            Type::Bool => Kinds::BOOL,
            Type::Integer(_) | Type::Size => Kinds::INT,
            Type::Float(_) => Kinds::NUMBER,
            Type::Pointer => Kinds::NIL | POINTER.into(),
            Type::String => Kinds::NIL | Kinds::TEXT,
        };
        let fits = b.is(value, kinds);
        require(b, fits, wanted, value);
        match self {
            Type::Bool => b.op(Op::BoolToInt, &[value]),
            Type::Integer(c_type) if let Some((least, greatest)) = c_type.bounds() => {
                let (bias, count) = (b.int(-least), b.int(greatest - least + 1));
                let from_least = b.int_op(IntOp::Add, value, bias);
                let fits = b.op(Op::Below, &[from_least, count]);
                require(b, fits, wanted, value);
                value
            }
            Type::Size => {
                let (bits, zero) = (b.op(Op::C(COp::ByWidth(32, 63)), &[]), b.int(0));
                let excess = b.int_op(IntOp::ShiftRightUnsigned, value, bits);
                let fits = b.compare_ints(Comparison::Eq, excess, zero);
                require(b, fits, wanted, value);
                value
            }
            Type::Float(_) => {
                let is_float = b.is(value, Kinds::FLOAT);
                b.if_else(is_float, |_| value, |b| b.op(Op::IntToFloat, &[value]))
            }
            Type::Pointer => {
                let is_null = b.is(value, Kinds::NIL);
                b.if_else(is_null, |b| b.int(0), |b| b.op(Op::Mantissa, &[value]))
            }
            Type::Void | Type::Integer(_) | Type::String => value,
        }
    }

    /// Gives the script's value for a number from C.
    pub fn decode(self, b: &mut Builder<'_>, number: Value) -> Value {
        let zero = b.int(0);
        match self {
            Type::Bool => b.compare_ints(Comparison::Ne, number, zero),
            Type::Pointer => {
                let is_null = b.compare_ints(Comparison::Eq, number, zero);
                b.if_else(is_null, |_| Value::NIL, |b| b.op(Op::MakeFix, &[number, zero]))
            }
            Type::String => {
                let pointer = Type::Pointer.decode(b, number);
                b.builtin(&builtins::TEXT, &[pointer])
            }
            _ => number,
        }
    }
}
