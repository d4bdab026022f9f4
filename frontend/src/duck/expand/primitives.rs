//! What the standard library is written over. Each primitive checks its operands, so that none can
//! do harm; the optimiser drops the checks that it can decide.

use pintail_midend::hla::{Builder, Builtin, Comparison, FloatUnary, IntOp, Kinds, Op, Value};
use pintail_regex::builtins as regex;
use pintail_runtime::builtins::duck::c as c_builtins;
use pintail_runtime::builtins::duck::library::{
    compare, control, decoding, format, hash, json, math, packing, random, text, world,
};
use pintail_runtime::builtins::duck::{files, os, print};
use pintail_runtime::builtins::numbers::DIVIDE;
use pintail_runtime::builtins::text::HASH as HASH_TEXT;

use super::inline::require;
use super::state::{Expanded, Expansion, Invocation};
use super::{c, records, reraise, template};
use crate::duck::library::names;
use crate::duck::reflection;
use crate::duck::syntax::{Form, Node, counted};
use crate::duck::tree::{Expr, ExprKind};
use crate::{Diagnostic, FileId, Span};

/// The kinds that an operand may have, and their description.
type Wanted = (Kinds, &'static str);

const INTEGER: Wanted = (Kinds::INT, "an integer");
const FLOAT: Wanted = (Kinds::FLOAT, "a number");

enum Primitive {
    /// Whether its operand has one of these kinds.
    Test(Kinds),
    /// An HLA operation that assumes the kinds of its operands, which are checked first.
    Machine(Op, Wanted),
    Call(&'static Builtin),
    /// A built-in whose operands are `%thunk`s, out of which a module may jump.
    CallWithThunks(&'static Builtin),
    /// Instructions that take one operand.
    Unary(fn(&mut Builder<'_>, Value) -> Value),
    /// Syntax that is written in Rust, with the fewest operands that it takes.
    Special(usize, fn(&mut Expansion<'_>, Invocation<'_>) -> Expanded),
}

fn named(name: &[u8]) -> Option<Primitive> {
    use Primitive::*;
    let arrays = Kinds::of(pintail_runtime::builtins::duck::library::records::ARRAY);
    Some(match name {
        b"%boolean?" => Test(Kinds::BOOL),
        b"%integer?" => Test(Kinds::INT),
        b"%float?" => Test(Kinds::FLOAT),
        b"%number?" => Test(Kinds::NUMBER),
        b"%string?" => Test(Kinds::TEXT),
        b"%symbol?" => Test(Kinds::SYMBOL),
        b"%cons?" => Test(Kinds::CONS),
        b"%list?" => Test(Kinds::LIST),
        b"%vector?" => Test(Kinds::VECTORS | Kinds::PACKED),
        b"%function?" => Test(Kinds::CLOSURE | Kinds::HOST),
        b"%sequence?" => Test(Kinds::SEQUENCE | Kinds::PACKED | arrays),
        b"%compound?" => {
            Test(Kinds::CONS | Kinds::VECTORS | Kinds::PACKED | Kinds::COMPOSITE | Kinds::RECORD)
        }

        b"%and" => Machine(Op::Int(IntOp::And), INTEGER),
        b"%or" => Machine(Op::Int(IntOp::Or), INTEGER),
        b"%xor" => Machine(Op::Int(IntOp::Xor), INTEGER),
        b"%shift-left" => Machine(Op::Int(IntOp::ShiftLeft), INTEGER),
        b"%shift-right" => Machine(Op::Int(IntOp::ShiftRight), INTEGER),
        b"%shift-right-unsigned" => Machine(Op::Int(IntOp::ShiftRightUnsigned), INTEGER),
        b"%remainder" => Machine(Op::Int(IntOp::Rem), INTEGER),
        b"%below" => Machine(Op::Below, INTEGER),
        b"%to-float" => Machine(Op::IntToFloat, INTEGER),
        b"%to-integer" => Machine(Op::FloatToInt, FLOAT),
        b"%float-abs" => Machine(Op::FloatUnary(FloatUnary::Abs), FLOAT),
        b"%sqrt" => Machine(Op::FloatUnary(FloatUnary::Sqrt), FLOAT),

        b"%float-remainder" => Call(&math::REMAINDER),
        b"%exp" => Call(&math::EXP),
        b"%log" => Call(&math::LOG),
        b"%log2" => Call(&math::LOG2),
        b"%log10" => Call(&math::LOG10),
        b"%pow" => Call(&math::POW),
        b"%sin" => Call(&math::SIN),
        b"%cos" => Call(&math::COS),
        b"%tan" => Call(&math::TAN),
        b"%atan2" => Call(&math::ATAN2),
        b"%seed" => Call(&random::SEED),
        b"%random-fraction" => Call(&random::FRACTION),
        b"%random-below" => Call(&random::BELOW),
        b"%equal" => Call(&compare::EQUAL),
        b"%hash" => Call(&hash::HASH),
        b"%hash-text" => Call(&HASH_TEXT),
        b"%compare-text" => Call(&compare::COMPARE_TEXT),
        b"%find" => Call(&text::FIND),
        b"%change-case" => Call(&text::CHANGE_CASE),
        b"%show" => Call(&text::SHOW),
        b"%join" => Call(&text::JOIN),
        b"%symbol" => Call(&text::SYMBOL),
        b"%parse-integer" => Call(&text::PARSE_INTEGER),
        b"%parse-float" => Call(&text::PARSE_FLOAT),
        b"%format" => Call(&format::FORMAT),
        b"%pack" => Call(&packing::PACK),
        b"%unpack" => Call(&packing::UNPACK),
        b"%display" => Call(&print::DISPLAY),
        b"%complain" => Call(&world::COMPLAIN),
        b"%flush" => Call(&world::FLUSH),
        b"%open" => Call(&files::OPEN_FILE),
        b"%close" => Call(&world::CLOSE),
        b"%write" => Call(&world::WRITE),
        b"%read-line" => Call(&world::READ_LINE),
        b"%read-all" => Call(&world::READ_ALL),
        b"%read-text" => Call(&decoding::READ_TEXT),
        b"%without-mark" => Call(&decoding::WITHOUT_MARK),
        b"%standard-input" => Call(&world::STANDARD_INPUT),
        b"%exists" => Call(&world::EXISTS),
        b"%arguments" => Call(&world::ARGUMENTS),
        b"%getenv" => Call(&world::GETENV),
        b"%clock" => Call(&world::CLOCK),
        b"%time" => Call(&world::TIME),
        b"%exit" => Call(&control::EXIT),
        b"%expected" => Call(&control::EXPECTED),
        b"%fail" => Call(&control::FAIL),
        b"%throw" => Call(&control::THROW),
        b"%catch" => CallWithThunks(&control::CATCH),
        b"%finally" => CallWithThunks(&control::FINALLY),
        b"%protect" => CallWithThunks(&control::PROTECT),
        b"gensym" => Call(&reflection::GENSYM),

        b"%list-folder" => Call(&os::folders::LIST),
        b"%walk-folder" => Call(&os::folders::WALK),
        b"%make-folder" => Call(&os::folders::MAKE),
        b"%remove-folder" => Call(&os::folders::REMOVE),
        b"%remove-file" => Call(&os::files::REMOVE),
        b"%rename-file" => Call(&os::files::RENAME),
        b"%copy-file" => Call(&os::files::COPY),
        b"%file-info" => Call(&os::files::INFO),
        b"%real-path" => Call(&os::files::REAL_PATH),
        b"%path-join" => Call(&os::paths::JOIN),
        b"%path-name" => Call(&os::paths::NAME),
        b"%path-folder" => Call(&os::paths::FOLDER),
        b"%run-program" => Call(&os::programs::RUN),
        b"%sleep" => Call(&os::programs::SLEEP),

        b"%parse-json" => Call(&json::PARSE),
        b"%to-json" => Call(&json::WRITE),
        b"%regex-compile" => Call(&regex::COMPILE),
        b"%regex-load" => Call(&regex::LOAD),
        b"%regex-search" => Call(&regex::SEARCH),
        b"%regex-groups" => Call(&regex::GROUPS),
        b"%regex-template-part" => Call(&regex::TEMPLATE_PART),
        b"%regex-quote" => Call(&regex::QUOTE),

        b"defextern" => Special(4, c::syntax::defextern),
        b"defcstruct" => Special(2, c::structs::define),
        b"c-call" => Special(3, c::syntax::call_pointer),
        b"c-callback" => Special(3, c::syntax::callback),
        b"c-read" | b"%c-read" => Special(3, c::syntax::read),
        b"c-write" | b"%c-write" => Special(4, c::syntax::write),
        b"c-size-of" => Special(1, c::syntax::size_of_type),
        b"%c-extern" => Special(3, c::syntax::extern_body),
        b"%c-bytes-by-width" => Special(2, c::structs::bytes_by_width),
        b"%c-pointer?" => Test(c_builtins::POINTER.into()),
        b"%c-pointer" => Unary(c::code::pointer_at),
        b"%c-address" => Unary(c::code::address_of),
        b"%c-find" => Call(&c_builtins::FIND),
        b"%c-text" => Call(&c_builtins::TEXT),
        b"%c-bytes" => Call(&c_builtins::BYTES),
        b"%c-copy" => Call(&c_builtins::COPY),
        b"%c-allocate" => Call(&c_builtins::ALLOCATE),
        b"%c-free" => Call(&c_builtins::FREE),

        b"%vacancy" => Unary(vacancy),
        b"%occupied" => Unary(occupied),

        b"%make" => Special(1, records::make),
        b"%is" => Special(2, records::is),
        b"%field" => Special(3, records::field),
        b"%set-field" => Special(4, records::set_field),
        b"%caught" => Special(1, reraise::caught),
        b"%thunk" => Special(1, thunk),
        b"%mentioned" => Special(1, mentioned),
        b"%hidden" => Special(0, hidden),
        b"quasiquote" => Special(1, template::quasiquote),
        b"defuns" => Special(0, |expansion, call| expansion.defuns(call)),
        _ => return None,
    })
}

/// Expands a call of a primitive. Gives nothing if the head is not one.
pub fn expand(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Option<Expanded> {
    let primitive = named(expansion.names.bytes(call.name))?;
    let count = call.operands.len();
    let fits = match primitive {
        Primitive::Test(_) | Primitive::Unary(_) => count == 1,
        Primitive::Machine(op, _) => op.operand_count() == Some(count),
        // An executable has no compiler to make symbols with.
        Primitive::Call(builtin) | Primitive::CallWithThunks(builtin) => {
            builtin.accepts.len() == count && (expansion.in_library || *builtin != reflection::GENSYM)
        }
        Primitive::Special(fewest, _) => count >= fewest,
    };
    if !fits {
        let message =
            format!("`{}` cannot take {}", expansion.names.show(call.name), counted(count, "operand"));
        return Some(Err(Diagnostic::error(call.span, message)));
    }
    Some(match primitive {
        Primitive::Special(_, expand) => expand(expansion, call),
        Primitive::Test(kinds) => {
            expansion.inline(call.operands, call.span, move |b, args| b.is(args[0], kinds))
        }
        Primitive::Unary(emit) => expansion.inline(call.operands, call.span, move |b, args| emit(b, args[0])),
        Primitive::Machine(op, wanted) => {
            expansion.inline(call.operands, call.span, move |b, args| machine_operation(b, op, wanted, args))
        }
        Primitive::Call(builtin) => {
            expansion.inline(call.operands, call.span, move |b, args| b.builtin(builtin, args))
        }
        Primitive::CallWithThunks(builtin) => expansion.calling_thunks(call.span, |expansion| {
            expansion.inline(call.operands, call.span, move |b, args| b.builtin(builtin, args))
        }),
    })
}

fn machine_operation(b: &mut Builder<'_>, op: Op, (kinds, description): Wanted, args: &[Value]) -> Value {
    for &arg in args {
        let fits = b.is(arg, kinds);
        require(b, fits, description, arg);
    }
    if op == Op::Int(IntOp::Rem) {
        let zero = b.int(0);
        let is_allowed = b.compare_ints(Comparison::Ne, args[1], zero);
        b.guard(is_allowed, &DIVIDE, args);
    }
    b.op(op, args)
}

/// What fills a place that `item` has left, or spare room beside it, in an array or table. A number or boolean
/// stands for itself, so that a vector of them can still be packed. Anything else must not be kept alive.
fn vacancy(b: &mut Builder<'_>, item: Value) -> Value {
    let is_scalar = b.is(item, Kinds::NUMBER | Kinds::BOOL);
    b.if_else(is_scalar, |_| item, |_| Value::UNSET)
}

/// Gives an element back, known from here on not to be a [`vacancy`].
fn occupied(b: &mut Builder<'_>, element: Value) -> Value {
    let is_set = b.is(element, Kinds::ANY - Kinds::UNSET);
    let complaint = b.text("has found a damaged array or table");
    b.guard(is_set, &control::FAIL, &[complaint]);
    element
}

/// `(%thunk NAME BODY...)` is a function of no parameters in which `self` keeps its meaning.
fn thunk(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let name = call.operands[0].name().map(|name| names::unqualified(name, expansion.names).unwrap_or(name));
    expansion.thunk(name, &call.operands[1..], call.span)
}

/// `(%mentioned NAME)` is a constant: whether the program may use the library's function of that name.
fn mentioned(_: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let name = call.operands[0].name().ok_or_else(|| Diagnostic::error(call.span, "expected a name"))?;
    Ok(Expr::new(ExprKind::IsMentioned(name), call.span))
}

/// `(%hidden FORM...)` is `noscope`, but the forms count as the library's, so errors in them point at their callers.
fn hidden(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    fn without_positions(form: &Form) -> Form {
        let span = Span::new(FileId::LIBRARY, 0, 0);
        match &form.node {
            Node::Atom(atom) => Form::atom(atom.clone(), span),
            Node::List(items) => Form::list(items.iter().map(without_positions).collect::<Vec<_>>(), span),
        }
    }
    let forms: Vec<Form> = call.operands.iter().map(without_positions).collect();
    expansion.noscope(Invocation { operands: &forms, ..call }).map_err(|mut error| {
        error.span = Some(call.span);
        error.notes.clear();
        error
    })
}
