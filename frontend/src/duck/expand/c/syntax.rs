//! The forms of `pintail/c` that take types.

use std::rc::Rc;

use pintail_midend::hla::Value;

use super::code::{self, Location};
use super::hidden::{LIBRARY, Piece, instructions, malformed};
use super::structs;
use super::types::{Prototype, Type};
use crate::Diagnostic;
use crate::duck::expand::state::{Expanded, Expansion, Invocation, Role};
use crate::duck::syntax::{Atom, Form, Node, counted};
use crate::duck::tree::{Environment, Expr, ExprKind};
use crate::target::Facility;

/// Noted among the globals that are wanted, once a program can make a callback.
const CALLBACKS: &str = "%c-callback";

/// `(defextern FUNCTION (LIBRARY SYMBOL) RESULT (TYPE...))` is a `defun` whose body is a `%c-extern`.
pub fn defextern(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    use Piece::{Given, Library};
    let [name, place, result, types] = call.operands else { return Err(malformed(call)) };
    // The body reads these again, but by then they have lost their positions.
    if matches!(location(place)?, Location::Shared { .. }) && expansion.environment == Environment::RunTime {
        let refuse =
            |error: Diagnostic| error.hint("write () as the LIBRARY, and link the function with the script");
        expansion.expander.system.require(Facility::Libraries, "defextern", place.span).map_err(refuse)?;
    }
    let count = expansion.prototype(result, types)?.parameters.len();
    let parameters: Vec<Form> = (1..=count)
        .map(|number| Form::atom(Atom::Name(expansion.names.intern(format!("argument-{number}"))), LIBRARY))
        .collect();
    let mut body = vec![Library("%c-extern"), Given(place), Given(result), Given(types)];
    body.extend(parameters.iter().map(Given));
    let (body, parameters) = (expansion.code(&body), Form::list(parameters, LIBRARY));
    let definition = expansion.code(&[Library("defun"), Given(name), Given(&parameters), Given(&body)]);
    expansion.define_hidden(&[definition], call)
}

/// `(%c-extern (LIBRARY SYMBOL) RESULT (TYPE...) X...)`
pub fn extern_body(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let (location, prototype) =
        (location(&call.operands[0])?, expansion.prototype(&call.operands[1], &call.operands[2])?);
    let operands = expansion.each(&call.operands[3..], Role::Operand)?;
    if operands.len() != prototype.parameters.len() {
        return Err(malformed(call));
    }
    Ok(c_call(expansion, location, prototype, operands))
}

/// Reads `(LIBRARY SYMBOL)`.
fn location(place: &Form) -> Result<Location, Diagnostic> {
    let [library, symbol] = place.as_slice() else {
        return Err(Diagnostic::error(place.span, "expected (LIBRARY SYMBOL)"));
    };
    let is_c_name = |name: &[u8]| {
        name.first().is_some_and(|first| !first.is_ascii_digit())
            && name.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
    };
    let symbol = match &symbol.node {
        Node::Atom(Atom::Text(name)) if is_c_name(name) => Rc::clone(name),
        _ => return Err(Diagnostic::error(symbol.span, "expected the name of a C function, in quotes")),
    };
    match &library.node {
        Node::List(items) if items.is_empty() => Ok(Location::Linked { symbol }),
        Node::Atom(Atom::Text(name)) => Ok(Location::Shared { library: Rc::clone(name), symbol }),
        _ => Err(Diagnostic::error(library.span, "expected the name of a library in quotes, or ()")
            .hint("to choose a library at run time, use `c-symbol` and `c-call`")),
    }
}

/// `(c-call RESULT (TYPE...) POINTER [X...])`
pub fn call_pointer(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let prototype = expansion.prototype(&call.operands[0], &call.operands[1])?;
    let (wanted, given) = (prototype.parameters.len(), call.operands.len() - 3);
    if wanted != given {
        let message = format!("`c-call` has {} and {}", counted(wanted, "type"), counted(given, "argument"));
        return Err(Diagnostic::error(call.span, message));
    }
    expansion.call_hidden(call, &call.operands[2..], |expansion, operands| {
        Ok(c_call(expansion, Location::Operand, prototype, operands))
    })
}

/// `(c-callback RESULT (TYPE...) F)`
pub fn callback(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let [result, types, _] = call.operands else { return Err(malformed(call)) };
    let prototype = expansion.prototype(result, types)?;
    let signature = prototype.signature;
    if prototype.result == Type::String {
        return Err(only_lent(result, "a callback cannot give a `string`"));
    }
    if signature.fixed_parameters().is_some() {
        return Err(Diagnostic::error(types.span, "a callback cannot have `...`"));
    }
    let marker = expansion.names.intern(CALLBACKS);
    expansion.globals().wanted.insert(marker);
    expansion.call_hidden(call, &call.operands[2..], |expansion, mut operands| {
        let adapter = expansion.hidden_function(None, 1 + prototype.parameters.len(), |_, operands| {
            Ok(instructions(operands, move |b, args| code::adapt_callback(b, &prototype, args)))
        })?;
        operands.push(adapter);
        Ok(instructions(operands, move |b, args| code::make_callback(b, signature, args[1], args[0])))
    })
}

/// `(c-read TYPE POINTER OFFSET)`
pub fn read(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let of = expansion.c_type(&call.operands[0])?;
    expansion.call_hidden(call, &call.operands[1..], |_, operands| {
        Ok(instructions(operands, move |b, args| code::read(b, of, args[0], args[1])))
    })
}

/// `(c-write TYPE POINTER OFFSET X)`
pub fn write(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let of = expansion.c_type(&call.operands[0])?;
    if of == Type::String {
        return Err(only_lent(&call.operands[0], "a `string` cannot be written to memory"));
    }
    expansion.call_hidden(call, &call.operands[1..], |_, operands| {
        Ok(instructions(operands, move |b, args| code::write(b, of, args[0], args[1], args[2])))
    })
}

/// `(c-size-of TYPE)`
pub fn size_of_type(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let bytes = structs::size_of_type(expansion.c_type(&call.operands[0])?);
    expansion.inline(&[], call.span, move |b, _| code::by_width(b, bytes))
}

fn only_lent(form: &Form, message: &str) -> Diagnostic {
    Diagnostic::error(form.span, format!("{message}, since one is only lent for a call"))
        .hint("copy it to memory from `c-allocate` with `c-write-bytes`, and use that `pointer`")
}

/// A call of C. Whether that can call back is only known once the program is complete.
fn c_call(
    expansion: &mut Expansion<'_>,
    location: Location,
    prototype: Prototype,
    mut operands: Vec<Expr>,
) -> Expr {
    operands.push(Expr::new(ExprKind::IsMentioned(expansion.names.intern(CALLBACKS)), LIBRARY));
    instructions(operands, move |b, args| {
        let (calls_back, args) = args.split_last().expect("it was added above");
        code::call(b, &location, &prototype, args, *calls_back == Value::TRUE)
    })
}
