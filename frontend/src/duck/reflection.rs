//! The functions that exist only at compile time.

use pintail_runtime::native::stack::{self, Stack};
use pintail_runtime::{Context, ErrorKind, Kinds, Outcome, Value, builtin};

use super::data::to_value;
use super::execute::{Evaluator, FRONT_END_STACK_BYTES};
use super::reader::Reader;
use super::syntax::{Form, Names};
use crate::Sources;
use crate::source::MAX_SOURCE_BYTES;

/// Text that is read may hold declaration scripts that read more text.
const MAX_NESTED_READS: u32 = 8;

#[derive(Default)]
struct SymbolsMade(u64);

builtin!(
    /// A symbol whose name no source can spell, and which starts or ends no other such name.
    GENSYM = duck_gensym() -> Kinds::SYMBOL, FAILS | WORLD
);
fn duck_gensym(cx: &mut Context) -> Outcome {
    let SymbolsMade(count) = cx.extension();
    *count += 1;
    let name = format!("(gensym {count})");
    cx.new_symbol(name.as_bytes())
}

builtin!(
    /// The symbol with this name.
    INTERN = duck_intern(name: Kinds::TEXT) -> Kinds::SYMBOL, FAILS
);
fn duck_intern(cx: &mut Context, name: Value) -> Outcome {
    let bytes = name.as_bytes().ok_or_else(|| cx.expected("intern", "a string", name))?;
    cx.new_symbol(bytes)
}

builtin!(
    /// `(FORM . 0)` for the first form of a string, or `(nil . 1)`.
    READ = duck_read(text: Kinds::TEXT, infer: Kinds::BOOL) -> Kinds::CONS, FAILS | ALLOCATES | WORLD
);
fn duck_read(cx: &mut Context, text: Value, infer: Value) -> Outcome {
    let bytes = text.as_bytes().ok_or_else(|| cx.expected("read", "a string", text))?;
    let infer = infer.as_bool().ok_or_else(|| cx.expected("read", "a boolean after the string", infer))?;
    let mut evaluator = cx.extension::<Evaluator>().clone();
    evaluator.nested_reads += 1;
    // The script's own stack may be nearly used up.
    let mut stack =
        Stack::reserve(FRONT_END_STACK_BYTES).ok_or_else(|| cx.raise_as(ErrorKind::Limit, stack::REFUSED))?;
    stack.run(|| {
        let mut names = Names::with_known();
        Ok(match first_form(bytes, infer, evaluator, &mut names) {
            Some(form) => {
                let value = to_value(cx, &names, &form, &mut |_, _| {})?;
                cx.heap.cons(value, Value::small(0))
            }
            None => cx.heap.cons(Value::NIL, Value::small(1)),
        })
    })
}

/// Gives nothing if the text holds no form, or if reading or inference fails.
fn first_form(text: &[u8], infer: bool, evaluator: Evaluator, names: &mut Names) -> Option<Form> {
    if text.len() > MAX_SOURCE_BYTES || evaluator.nested_reads > MAX_NESTED_READS {
        return None;
    }
    let mut sources = Sources::default();
    sources.sandboxed = evaluator.settings.sandboxed;
    let file = sources.add("<read>", text.into());
    let form = Reader::new(&mut sources, names).first_form(file).ok()??;
    if infer && form.items().is_some() {
        let inference = evaluator.inference.expect("the front end gives every evaluator its inference");
        return inference.infer(&form, evaluator, &mut sources, names).ok();
    }
    Some(form)
}
