//! What each operation other than a call means.
//!
//! An operand that is not what an unchecked operation requires is a bug in a front end, and
//! compiled code would misbehave on it. Here it panics, so that tests find it.

use pintail_runtime::object::Object;
use pintail_runtime::{Context, Kind, Kinds, Outcome, Value};

use super::loaded::LoadedProgram;
use crate::hla::{Op, Shape};

#[inline(always)]
pub fn int(value: Value) -> i64 {
    value.as_int().expect("an integer operand")
}

pub fn float(value: Value) -> f64 {
    value.as_float().expect("a float operand")
}

fn truth(value: Value) -> bool {
    value.as_bool().expect("a boolean operand")
}

fn fix(value: Value) -> (i64, u8) {
    value.as_fix().expect("a fixed-point operand")
}

fn object(value: Value, kinds: impl Into<Kinds>) -> Object {
    value.object_of(kinds.into()).expect("an object of the kind that the operation names")
}

/// The slot of the data stack that is `offset` below the top.
fn from_top(cx: &mut Context, offset: u32) -> &mut Value {
    cx.stack.as_mut_slice().iter_mut().nth_back(offset as usize).expect("enough values on the data stack")
}

/// Carries out an operation and gives its result, or nil if it has none.
pub fn evaluate(cx: &mut Context, loaded: &LoadedProgram, op: Op, args: &[Value]) -> Outcome {
    Ok(match op {
        Op::Int(op) => cx.heap.int(op.apply(int(args[0]), int(args[1])).expect("a divisor other than zero")),
        Op::IntCompare(comparison) => Value::bool(comparison.apply(int(args[0]), int(args[1]))),
        Op::Below => Value::bool((int(args[0]) as u64) < int(args[1]) as u64),
        Op::Float(op) => cx.heap.float(op.apply(float(args[0]), float(args[1]))),
        Op::FloatUnary(op) => cx.heap.float(op.apply(float(args[0]))),
        Op::FloatCompare(comparison) => Value::bool(comparison.apply(float(args[0]), float(args[1]))),
        Op::IntToFloat => cx.heap.float(int(args[0]) as f64),
        Op::FloatToInt => cx.heap.int(float(args[0]) as i64),
        Op::BoolToInt => Value::small(truth(args[0]).into()),
        Op::Not => Value::bool(!truth(args[0])),
        Op::MakeFix => cx.heap.fix(int(args[0]), int(args[1]) as u8),
        Op::Mantissa => cx.heap.int(fix(args[0]).0),
        Op::Scale => Value::small(fix(args[0]).1.into()),

        Op::Is(kinds) => Value::bool(args[0].is(kinds)),
        Op::Same => Value::bool(args[0] == args[1]),
        Op::Payload => {
            Value::small(args[0].payload(args[0].kind()).expect("an operand with a payload") as i64)
        }
        Op::Convert => args[0],

        Op::New(Kind::SLICE) => {
            cx.heap.slice(object(args[0], Kind::STRING), int(args[1]) as usize, int(args[2]) as usize)
        }
        Op::New(kind) => cx.heap.record(kind, args),
        Op::Field(Shape::Cons, index) => args[0].as_cons().expect("a cons operand").get(index),
        Op::Field(shape, index) => object(args[0], shape.kinds()).get(index),
        Op::Length => Value::small(object(args[0], Kinds::TEXT | Kinds::VECTOR | Kinds::PACKED).len() as i64),
        Op::Element(kind) => cx.heap.element(object(args[0], kind), int(args[1]) as usize),

        Op::Closure(id) => loaded.closure(cx, id, args),
        // A closure's first field is its function.
        Op::Capture(_, index) => object(args[0], Kind::CLOSURE).get(1 + index),
        Op::IsClosureOf(id) => Value::bool(loaded.is_closure_of(args[0], id)),
        Op::GlobalGet(id) => cx.globals()[loaded.global_slots[id] as usize],

        Op::StackPop => cx.stack.pop().expect("a value on the data stack"),
        Op::StackPeek(offset) => *from_top(cx, offset),
        Op::StackHas(count) => Value::bool(cx.stack.len() >= count as usize),
        Op::StackDepth => Value::small(cx.stack.len() as i64),

        #[cfg(not(standalone))]
        Op::C(op) => super::c_calls::evaluate(cx, &loaded.program, op, args),
        Op::Dynamic(dynamic) => dynamic.builtin().call(cx, args)?,
        Op::Builtin(builtin) => {
            let result = builtin.call(cx, args)?;
            debug_assert!(result.is(builtin.returns), "{builtin:?} returned a kind that it does not declare");
            result
        }
        _ => {
            perform(cx, loaded, op, args)?;
            Value::NIL
        }
    })
}

/// Carries out an operation that has no result.
fn perform(cx: &mut Context, loaded: &LoadedProgram, op: Op, args: &[Value]) -> Outcome<()> {
    match op {
        Op::Assume(kinds) => {
            // The details are for debug builds, since the code that formats them would be in executables.
            debug_assert!(args[0].is(kinds), "assumed {kinds:?}, found {:?}", args[0].kind());
            assert!(args[0].is(kinds), "a value has none of the kinds that were assumed");
        }
        Op::Guard(_) if truth(args[0]) => {}
        Op::Guard(failure) => {
            failure.call(cx, &args[1..])?;
            panic!("{failure:?} did not fail after its guard did");
        }
        Op::SetField(Shape::Cons, index) => {
            cx.heap.set_in_cons(args[0].as_cons().expect("a cons operand"), index, args[1]);
        }
        Op::SetField(shape, index) => cx.heap.set(object(args[0], shape.kinds()), index as usize, args[1]),
        Op::SetElement(kind) => cx.heap.set_element(object(args[0], kind), int(args[1]) as usize, args[2]),
        Op::GlobalSet(id) => cx.globals_mut()[loaded.global_slots[id] as usize] = args[0],
        Op::StackPush => cx.push(args[0])?,
        Op::StackPoke(offset) => *from_top(cx, offset) = args[0],
        Op::Tick => cx.tick()?,
        Op::Poll => {}
        _ => unreachable!("the machine carries out the other operations itself"),
    }
    Ok(())
}
