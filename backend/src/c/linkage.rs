//! The names, types and declarations of everything that the code calls, and the small routines that
//! fetch a call's arguments from the context.

use std::collections::{BTreeMap, BTreeSet};

use pintail_midend::hla::{FuncId, Function, Program, Repr};
use pintail_runtime::call::REGISTER_ARGUMENTS;

use super::functions_with_bodies;
use super::tail_calls::TailCalls;
use crate::plan;

/// How many values the context's registers hold: a closure, and its first arguments.
pub const REGISTERS: usize = 1 + REGISTER_ARGUMENTS;

pub fn c_type(repr: Repr) -> &'static str {
    match repr {
        Repr::Tagged | Repr::Int | Repr::Fix(_) => "word",
        Repr::Float => "double",
        Repr::Bool => "int",
    }
}

/// Several results are a structure with the fields `r0`, `r1` and so on. It is named after their types, so
/// functions that call each other in tail position have the same.
pub fn result_type(function: &Function) -> String {
    match function.results[..] {
        [] => "void".into(),
        [only] => c_type(only).into(),
        ref several => {
            several.iter().fold("results_".into(), |name: String, repr| name + &c_type(*repr)[..1])
        }
    }
}

/// The script's name for the function, as far as C can spell it, made unique.
pub fn function_name(program: &Program, id: FuncId) -> String {
    let name = program.functions[id].name.text().unwrap_or("top-level");
    let name = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    let prefix = if name.starts_with(|letter: char| letter.is_ascii_alphabetic()) { "" } else { "fn" };
    format!("{prefix}{name}_{id:?}")
}

/// The routine with which a trampoline calls the function.
pub fn resume_name(program: &Program, id: FuncId) -> String {
    function_name(program, id) + "_resume"
}

/// Whether the function's closures take more arguments than there are registers.
fn needs_adapter(function: &Function) -> bool {
    function.signature.is_some() && function.params().len() > REGISTERS
}

/// The code that a closure of this function is entered at, unless none is ever called.
pub fn closure_entry(program: &Program, id: FuncId) -> Option<String> {
    let function = &program.functions[id];
    function
        .has_body()
        .then(|| function_name(program, id) + if needs_adapter(function) { "_entry" } else { "" })
}

pub fn param_reprs(function: &Function) -> impl Iterator<Item = Repr> {
    function.params().iter().map(|param| function.reprs[param.defined()])
}

pub fn prototype(program: &Program, id: FuncId) -> String {
    let function = &program.functions[id];
    let params = function.params().iter().zip(param_reprs(function));
    let params = params.map(|(param, repr)| format!("{} {:?}", c_type(repr), param.defined()));
    format!("static {} {}(Context *cx{})", result_type(function), function_name(program, id), listed(params))
}

/// Each of `items` after a comma, to follow the context among parameters or arguments.
pub fn listed(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    items.into_iter().fold(String::new(), |list, item| list + ", " + item.as_ref())
}

/// The statement that calls a function and returns what it gives.
pub fn return_call(program: &Program, id: FuncId, args: impl IntoIterator<Item = String>) -> String {
    let call = format!("{}(cx{})", function_name(program, id), listed(args));
    if program.functions[id].results.is_empty() {
        format!("{call}; return;")
    } else {
        format!("return {call};")
    }
}

/// The word of the context in which an argument waits.
pub fn argument_place(index: usize) -> String {
    match index.checked_sub(REGISTERS) {
        None => format!("REGISTER({index})"),
        Some(beyond) => format!("MORE_ARGUMENT({beyond})"),
    }
}

/// All that must come before the static data and the functions.
pub fn declarations(program: &Program, tail_calls: &TailCalls) -> String {
    let mut text = String::new();
    for count in 1..=REGISTERS {
        let registers = listed((0..count).map(argument_place));
        put_line!(text, "typedef word (*Entry{count})(Context *{});", listed(vec!["word"; count]));
        put_line!(text, "static inline word resume_closure{count}(Context *cx) {{");
        put_line!(text, "    return ((Entry{count})ENTRY_OF(REGISTER(0)))(cx{registers});\n}}");
    }
    text += "\n/* The program */\n\n";
    text += &super::function::linked_declarations(program);
    let builtins: BTreeMap<_, _> = plan::builtins(program).map(|it| (it.symbol, it.accepts.len())).collect();
    for (symbol, arity) in builtins {
        put_line!(text, "word {symbol}(Context *{});", listed(vec!["word"; arity]));
    }
    let mut structures = BTreeSet::new();
    for id in functions_with_bodies(program) {
        let function = &program.functions[id];
        if function.results.len() > 1 && structures.insert(result_type(function)) {
            let fields =
                function.results.iter().zip(0..).map(|(repr, n)| format!("{} r{n}; ", c_type(*repr)));
            put_line!(text, "typedef struct {{ {}}} {};", fields.collect::<String>(), result_type(function));
        }
        put_line!(text, "{};", prototype(program, id));
        if needs_adapter(function) {
            text += &adapter(program, id);
        }
    }
    text.extend(tail_calls.resumed().into_iter().map(|id| resume_routine(program, id)));
    text
}

/// The entry of a closure that finds its last arguments in the context.
fn adapter(program: &Program, id: FuncId) -> String {
    let name = closure_entry(program, id).expect("the function has a body");
    let params = listed((0..REGISTERS).map(|index| format!("word a{index}")));
    let argument = |index| if index < REGISTERS { format!("a{index}") } else { argument_place(index) };
    let call = return_call(program, id, (0..program.functions[id].params().len()).map(argument));
    format!("static inline word {name}(Context *cx{params}) {{ {call} }}\n")
}

/// Makes a tail call that has bounced, whose arguments are all in the context.
fn resume_routine(program: &Program, id: FuncId) -> String {
    let function = &program.functions[id];
    let args = param_reprs(function).enumerate().map(|(index, repr)| match repr {
        Repr::Float => format!("double_of({})", argument_place(index)),
        _ => argument_place(index),
    });
    let call = return_call(program, id, args);
    format!("static {} {}(Context *cx) {{ {call} }}\n", result_type(function), resume_name(program, id))
}
