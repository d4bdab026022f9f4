//! What the operations that reach C mean.

use alloc::vec::Vec;

use pintail_runtime::c_calls::{self, convention};
use pintail_runtime::{Context, Value};

use crate::hla::{COp, Program};

/// Carries out an operation and gives its result, or nil if it has none. A call may collect.
pub fn evaluate(cx: &mut Context, program: &Program, op: COp, args: &[Value]) -> Value {
    let address = || args[0].as_int().expect("an address is an integer") as usize;
    match op {
        COp::Symbol(name, _) => Value::small(c_calls::find_linked(program.constants.text(name)) as i64),
        COp::Call { signature, .. } => {
            let arguments = signature.parameters().zip(&args[1..]);
            let bits: Vec<u64> = arguments.map(|(parameter, number)| parameter.to_bits(*number)).collect();
            // SAFETY: the script has declared the function so, and is trusted as C would be.
            signature.result.to_value(cx, unsafe { convention::call(address(), signature, &bits) })
        }
        // SAFETY: the script is trusted with addresses, as C would be.
        COp::Load(c_type) => c_type.to_value(cx, unsafe { c_calls::load(c_type, address()) }),
        COp::Store(c_type) => {
            // SAFETY: as above.
            unsafe { c_calls::store(c_type, address(), c_type.to_bits(args[1])) };
            Value::NIL
        }
        COp::Flag(flag) => Value::bool(cx.flag(flag)),
        COp::SetFlag(flag) => {
            cx.set_flag(flag, args[0] == Value::TRUE);
            Value::NIL
        }
        COp::ByWidth(narrow, wide) => {
            Value::small(COp::choose_by_width(narrow, wide, size_of::<usize>()).into())
        }
    }
}
