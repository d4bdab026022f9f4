//! The runtime's constants and the target's layout, as the macros that `prelude.h` expects.

use pintail_runtime::Value;
use pintail_runtime::c_calls::Flag;
use pintail_runtime::layout::Layout;
use pintail_runtime::native::portable::Status;
use pintail_runtime::object::{KIND_OFFSET, LENGTH_OFFSET};
use pintail_runtime::value::{FLOAT_BIAS, FLOAT_ROTATION, FLOAT_TAG, IMMEDIATE_TAG, OBJECT_TAG, TAG_MASK};

/// The words that the code calls by name.
pub const NAMED_WORDS: [(&str, u64); 6] = [
    ("NIL", Value::NIL.bits()),
    ("FALSE", Value::FALSE.bits()),
    ("TRUE", Value::TRUE.bits()),
    ("UNSET", Value::UNSET.bits()),
    ("FAULT", Value::FAULT.bits()),
    ("FLOAT_BIAS", FLOAT_BIAS),
];

pub fn of_layout(layout: &Layout) -> String {
    let context = layout.context;
    let numbers = [
        ("POINTER_BYTES", layout.pointer_bytes),
        ("TAG_MASK", TAG_MASK as usize),
        ("OBJECT_TAG", OBJECT_TAG as usize),
        ("FLOAT_TAG", FLOAT_TAG as usize),
        ("IMMEDIATE_TAG", IMMEDIATE_TAG as usize),
        ("FLOAT_ROTATION", FLOAT_ROTATION as usize),
        ("KIND_OFFSET", KIND_OFFSET as usize),
        ("LENGTH_OFFSET", LENGTH_OFFSET as usize),
        ("ENTRY_OFFSET", layout.function_info.bytes),
        ("REGISTERS_OFFSET", context.registers),
        ("GLOBALS_OFFSET", context.globals),
        ("RUNNING", Status::Running as usize),
        ("FAILING", Status::Failing as usize),
        ("BOUNCING", Status::Bouncing as usize),
        ("OVERFLOWING", Status::Overflowing as usize),
    ];
    let fields = [
        ("HEAP_TOP", "address", context.heap_top),
        ("HEAP_LIMIT", "address", context.heap_limit),
        ("YOUNG_START", "address", context.young_start),
        ("YOUNG_SIZE", "address", context.young_size),
        ("REMEMBERED_TOP", "address", context.remembered_top),
        ("REMEMBERED_LIMIT", "address", context.remembered_limit),
        ("FUEL", "word", context.fuel),
        ("DATA_TOP", "address", context.data_top),
        ("DATA_BASE", "address", context.data_base),
        ("DATA_LIMIT", "address", context.data_limit),
        ("CALL_STACK_LIMIT", "address", context.call_stack_limit),
        ("MORE_ARGUMENTS", "address", context.more_arguments),
        ("CHAIN", "address", context.chain),
        ("TAIL_CALL", "code", context.tail_call),
        ("STATUS", "uint32", context.status),
    ];
    let mut text = String::new();
    for (name, number) in numbers {
        put_line!(text, "#define {name} {number}");
    }
    for (name, bits) in NAMED_WORDS {
        put_line!(text, "#define {name} {bits:#x}ull");
    }
    for flag in [Flag::Sandboxed, Flag::Prepared, Flag::Waiting, Flag::Failed] {
        let name = format!("{flag:?}_FLAG").to_uppercase();
        put_line!(text, "#define {name} IN_CONTEXT(volatile unsigned char, {})", context.flag(flag));
    }
    // A function of the prelude would be called in place of a linked one that has the same symbol.
    for word in ["barrier", "box", "modulus", "quotient"] {
        put_line!(text, "#define {word} prelude_{word}");
    }
    for (name, content, offset) in fields {
        put_line!(text, "#define {name} IN_CONTEXT(any_{content}, {offset})");
    }
    text
}
