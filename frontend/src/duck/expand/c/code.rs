//! The HLA for calls of C, callbacks, and reads and writes of memory.
//!
//! For `(defextern f ("libf.so" "f") i32 (string))`, a call is this, in which the indented lines rarely run:
//!
//! ```text
//! guard the argument is a string or nil
//! unless the global that holds the address is set
//!     refuse the sandbox, load the library, and set it
//! unless c.flag[prepared]
//!     refuse the sandbox, and flush the output
//! lend the string
//! c.call
//! take the string back
//! ```
//!
//! A program that can make callbacks also sets the flag `waiting` during the call, and looks at `failed` after it.

use std::rc::Rc;

use pintail_midend::hla::{Builder, COp, Callee, Comparison, Global, IntOp, Kinds, Op, Value};
use pintail_runtime::builtins::duck::c::{self as builtins, POINTER};
use pintail_runtime::c_calls::{CSignature, CType, Flag};

use super::types::{Prototype, Type};
use crate::duck::expand::inline::require;

/// Where a C function is.
#[derive(Clone)]
pub enum Location {
    /// In what the program is linked with.
    Linked {
        symbol: Rc<[u8]>,
    },
    Shared {
        library: Rc<[u8]>,
        symbol: Rc<[u8]>,
    },
    /// At the pointer that is the first operand.
    Operand,
}

/// Calls a C function on a script's values. If `calls_back`, it may run callbacks.
pub(super) fn call(
    b: &mut Builder<'_>,
    location: &Location,
    prototype: &Prototype,
    operands: &[Value],
    calls_back: bool,
) -> Value {
    let Prototype { result, parameters, signature } = prototype;
    let first = operands.len() - parameters.len();
    let mut numbers = Vec::new();
    for (parameter, index) in parameters.iter().zip(first..) {
        let position = if operands.len() > 1 { format!(" as argument {}", index + 1) } else { String::new() };
        numbers.push(parameter.encode(b, operands[index], &(parameter.description() + &position)));
    }
    let is_prepared = flag(b, Flag::Prepared);
    let address = function_address(b, location, *signature, operands);
    usually(b, is_prepared, Value::NIL, |b| b.builtin(&builtins::PREPARE, &[]));

    let mut loans = 0;
    for (number, _) in numbers.iter_mut().zip(parameters).filter(|(_, it)| **it == Type::String) {
        *number = b.builtin(&builtins::LEND, &[*number]);
        loans += 1;
    }
    // It is set already if C has entered the script again as its host.
    let was_waiting = calls_back.then(|| flag(b, Flag::Waiting));
    if calls_back {
        b.op(Op::C(COp::SetFlag(Flag::Waiting)), &[Value::TRUE]);
    }
    let number =
        b.op(Op::C(COp::Call { signature: *signature, calls_back }), &[&[address], &numbers[..]].concat());
    if let Some(was_waiting) = was_waiting {
        b.op(Op::C(COp::SetFlag(Flag::Waiting)), &[was_waiting]);
    }
    // A string that is the result may lie within one that was lent.
    let value = result.decode(b, number);
    if loans > 0 {
        let loans = b.int(loans);
        b.builtin(&builtins::TAKE_BACK, &[loans]);
    }
    if calls_back {
        let has_failed = flag(b, Flag::Failed);
        let is_sound = b.op(Op::Not, &[has_failed]);
        b.guard(is_sound, &builtins::RAISE, &[]);
    }
    value
}

fn function_address(
    b: &mut Builder<'_>,
    location: &Location,
    signature: CSignature,
    operands: &[Value],
) -> Value {
    match location {
        Location::Linked { symbol } => {
            let (symbol, zero) = (b.text(symbol), b.int(0));
            let address = b.op(Op::C(COp::Symbol(symbol, signature)), &[]);
            let is_found = b.compare_ints(Comparison::Ne, address, zero);
            b.guard(is_found, &builtins::NOT_LINKED, &[symbol]);
            address
        }
        Location::Shared { library, symbol } => {
            let global =
                b.program.globals.push(Global { name: Rc::clone(symbol), shared: false, starts_unset: true });
            let known = b.op(Op::GlobalGet(global), &[]);
            let is_bound = b.is(known, Kinds::FIXNUM);
            let address = usually(b, is_bound, known, |b| {
                let names = [b.text(library), b.text(symbol)];
                let found = b.builtin(&builtins::BIND, &names);
                b.op(Op::GlobalSet(global), &[found]);
                found
            });
            b.op(Op::Assume(Kinds::FIXNUM), &[address]);
            address
        }
        Location::Operand => address_of(b, operands[0]),
    }
}

/// The body of the function through which the runtime calls a callback. Its operands are the script's function, and
/// then the numbers that C has passed.
pub(super) fn adapt_callback(b: &mut Builder<'_>, prototype: &Prototype, operands: &[Value]) -> Value {
    let mut call = vec![operands[0]];
    for (parameter, &number) in prototype.parameters.iter().zip(&operands[1..]) {
        b.op(Op::Assume(if let Type::Float(_) = parameter { Kinds::FLOAT } else { Kinds::INT }), &[number]);
        call.push(parameter.decode(b, number));
    }
    let result = b.call(Callee::Value, &call, 1)[0];
    prototype.result.encode(b, result, &format!("a callback to give {}", prototype.result.description()))
}

/// Makes a callback of `function`, given the closure whose body is [`adapt_callback`].
pub(super) fn make_callback(
    b: &mut Builder<'_>,
    signature: CSignature,
    adapter: Value,
    function: Value,
) -> Value {
    let is_function = b.is(function, Kinds::CLOSURE | Kinds::HOST | Kinds::COMPOSITE);
    require(b, is_function, "a function", function);
    let types = [signature.result].into_iter().chain(signature.parameters());
    let types = b.text(types.map(|c_type| c_type as u8).collect::<Vec<u8>>());
    b.builtin(&builtins::CALLBACK, &[types, adapter, function])
}

pub(super) fn read(b: &mut Builder<'_>, of: Type, pointer: Value, offset: Value) -> Value {
    let address = place(b, pointer, offset);
    let number = b.op(Op::C(COp::Load(of.machine_type())), &[address]);
    of.decode(b, number)
}

/// Gives nil. The type must not be `string`.
pub(super) fn write(b: &mut Builder<'_>, of: Type, pointer: Value, offset: Value, value: Value) -> Value {
    let address = place(b, pointer, offset);
    let number = of.encode(b, value, &of.description());
    b.op(Op::C(COp::Store(of.machine_type())), &[address, number])
}

/// The address at an offset from a pointer, unless the sandbox forbids using it.
fn place(b: &mut Builder<'_>, pointer: Value, offset: Value) -> Value {
    let start = address_of(b, pointer);
    let offset = Type::Integer(CType::I64).encode(b, offset, "an integer as the offset");
    refuse_sandbox(b);
    b.int_op(IntOp::Add, start, offset)
}

/// A compiled library learns whether it is in a sandbox only when it runs.
fn refuse_sandbox(b: &mut Builder<'_>) {
    let is_sandboxed = flag(b, Flag::Sandboxed);
    let is_allowed = b.op(Op::Not, &[is_sandboxed]);
    b.guard(is_allowed, &builtins::REFUSE, &[]);
}

/// The address in a pointer, which must not be nil.
pub fn address_of(b: &mut Builder<'_>, pointer: Value) -> Value {
    let is_pointer = b.is(pointer, POINTER.into());
    require(b, is_pointer, "a pointer", pointer);
    b.op(Op::Mantissa, &[pointer])
}

/// The pointer for an integer, which must fit one as a signed or an unsigned number.
pub fn pointer_at(b: &mut Builder<'_>, address: Value) -> Value {
    refuse_sandbox(b);
    Type::Integer(CType::I64).encode(b, address, "an address");
    let [bits, unused] = [COp::ByWidth(32, 63), COp::ByWidth(32, 0)].map(|op| b.op(Op::C(op), &[]));
    let (one, two) = (b.int(1), b.int(2));
    // What lies beyond the pointer's bits must be 0 or -1.
    let excess = b.int_op(IntOp::ShiftRight, address, bits);
    let excess = b.int_op(IntOp::Add, excess, one);
    let fits = b.op(Op::Below, &[excess, two]);
    require(b, fits, "an address", address);
    let raised = b.int_op(IntOp::ShiftLeft, address, unused);
    let cut = b.int_op(IntOp::ShiftRightUnsigned, raised, unused);
    Type::Pointer.decode(b, cut)
}

/// A number of bytes, from what it is where pointers have 32 bits and where they have 64.
pub(super) fn by_width(b: &mut Builder<'_>, [narrow, wide]: [u32; 2]) -> Value {
    if narrow == wide { b.int(narrow.into()) } else { b.op(Op::C(COp::ByWidth(narrow, wide)), &[]) }
}

fn flag(b: &mut Builder<'_>, flag: Flag) -> Value {
    b.op(Op::C(COp::Flag(flag)), &[])
}

/// Gives `usual` if the condition holds, and otherwise what `rare` builds out of line.
fn usually(
    b: &mut Builder<'_>,
    condition: Value,
    usual: Value,
    rare: impl FnOnce(&mut Builder<'_>) -> Value,
) -> Value {
    let out_of_line = |b: &mut Builder<'_>| {
        b.mark_cold();
        rare(b)
    };
    b.if_else(condition, |_| usual, out_of_line)
}
