//! The operations that reach other C code.

use pintail_midend::hla::{COp, Inst, Program, Value};
use pintail_runtime::c_calls::{CSignature, CType, Flag};

use super::{Translator, variable};

impl Translator<'_, '_> {
    pub(super) fn c_operation(&mut self, op: COp, inst: &Inst) {
        let args = self.operands(&inst.args, (0..).map(|index| op.operand_repr(index)));
        let memory = |c_type: CType| format!("AT(volatile {}, {})", type_name(c_type), args[0]);
        let flag_place = |flag: Flag| format!("{flag:?}_FLAG").to_uppercase();
        // Assigning to a variable converts a C value to a raw integer or float.
        let expression = match op {
            COp::Symbol(name, signature) => {
                format!("(uintptr_t){}", function_name(self.shared.program, name, signature))
            }
            COp::Call { signature, .. } => {
                let typed = signature.parameters().zip(&args[1..]);
                let values: Vec<String> =
                    typed.map(|(c_type, number)| format!("({}){number}", type_name(c_type))).collect();
                format!(
                    "(({})(uintptr_t){})({})",
                    function_type(signature, "(*)"),
                    args[0],
                    values.join(", ")
                )
            }
            COp::Load(c_type) => memory(c_type),
            COp::Store(c_type) => format!("{} = ({}){}", memory(c_type), type_name(c_type), args[1]),
            COp::Flag(flag) => flag_place(flag),
            COp::SetFlag(flag) => format!("{} = {}", flag_place(flag), args[0]),
            COp::ByWidth(narrow, wide) => format!("sizeof(void *) == sizeof(uint32_t) ? {narrow} : {wide}"),
        };
        let statement = match inst.results.first() {
            Some(result) => format!("{} = {expression};", variable(*result)),
            None => expression + ";",
        };
        match inst.op.runs_scripts() {
            true => self.safepoint(|this| this.write_line(&statement)),
            false => self.write_line(&statement),
        }
    }
}

/// Declares the functions that the linker provides.
///
/// Each has a name of our own, with its symbol as an assembler label. So one symbol can have several signatures, and
/// the C compiler assumes nothing about a name that it knows.
pub fn linked_declarations(program: &Program) -> String {
    let mut text = String::new();
    for (name, signature) in program.linked_functions() {
        let declaration = function_type(signature, &function_name(program, name, signature));
        put_line!(text, "{declaration} __asm__(\"{}\");", program.symbol_name(name));
    }
    text
}

fn type_name(c_type: CType) -> &'static str {
    match c_type {
        CType::Void => "void",
        CType::I8 => "int8_t",
        CType::U8 => "uint8_t",
        CType::I16 => "int16_t",
        CType::U16 => "uint16_t",
        CType::I32 => "int32_t",
        CType::U32 => "uint32_t",
        CType::I64 => "int64_t",
        CType::Address => "uintptr_t",
        CType::F32 => "float",
        CType::F64 => "double",
    }
}

/// The type of a function, around `declarator`.
fn function_type(signature: CSignature, declarator: &str) -> String {
    let mut parameters: Vec<&str> = signature.parameters().map(type_name).collect();
    if let Some(fixed) = signature.fixed_parameters() {
        parameters.splice(fixed.., ["..."]);
    }
    let parameters = if parameters.is_empty() { "void".into() } else { parameters.join(", ") };
    format!("{} {declarator}({parameters})", type_name(signature.result))
}

/// What the code calls a linked function, with a digit for each type of its signature.
fn function_name(program: &Program, name: Value, signature: CSignature) -> String {
    let types = [signature.result].into_iter().chain(signature.parameters());
    let digits: String = types.map(|c_type| format!("{:x}", c_type as u8)).collect();
    format!("{}_c{}_{digits}", program.symbol_name(name), signature.fixed_parameters().unwrap_or(0))
}
