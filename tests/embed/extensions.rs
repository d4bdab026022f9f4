//! What a host adds to the compiler of duck-lisp.

use pintail::ErrorKind::*;
use pintail::Language::*;
use pintail::{Engine, Error, IntoValue, Pair, Rest, Symbol, Value};

use crate::support::Folder;
use crate::{fails, position};

#[test]
fn a_compile_time_function_serves_macros_and_is_absent_at_run_time() {
    let engine = Engine::new(Duck);
    engine
        .define_at_compile_time("apply-to", |engine, (f, x): (Value, i64)| engine.call_value::<i64>(&f, x))
        .unwrap();
    let source = "(defmacro squared (n) (apply-to (lambda (x) (* x x)) n)) (squared 7)";
    assert_eq!(engine.eval::<i64>(source).unwrap(), 49);
    fails(engine.eval::<()>("(apply-to car 1)"), Script, "apply-to");
    engine.define_at_compile_time("eval", |engine, source: String| engine.eval::<()>(source)).unwrap();
    fails(engine.eval::<()>(r#"(comptime (eval "1"))"#), Compile, "no compiler");
    fails(Engine::new(Nibl).define_keyword("x", |_, ()| Ok(())), Misuse, "no code at compile time");
}

#[test]
fn a_keyword_rewrites_its_form_wherever_that_is_compiled() {
    let engine = Engine::new(Duck);
    let backwards = |_: &Engine, Rest::<Value>(parts)| match parts.is_empty() {
        true => Err(Error::new("nothing to reverse")),
        false => Ok(parts.into_iter().rev().collect::<Vec<_>>()),
    };
    engine.define_keyword("backwards", backwards).unwrap();
    assert_eq!(
        engine.eval::<i64>("(backwards 2 x var) (backwards x (comptime (backwards 1 9 -)) /)").unwrap(),
        4
    );
    assert_eq!(engine.show(&engine.eval("(quote (backwards 1))").unwrap()).unwrap(), "(backwards 1)");
    assert_eq!(
        position(&fails(engine.eval::<()>("\n (backwards)"), Compile, "nothing to reverse")),
        ("<code>", 2, 2)
    );
    assert_eq!(
        position(&fails(engine.eval::<()>("(backwards 1\n(car 1) +)"), Script, "car")),
        ("<code>", 2, 1)
    );
}

#[test]
fn a_reader_action_comes_before_inference_and_quotation() {
    let engine = Engine::new(Hanabi);
    let module = |engine: &Engine, Symbol(name)| {
        let text = format!("(noscope (defun {name} (n) * n 2))");
        engine.call::<Pair<Value, i64>>("read", (text, false)).map(|Pair(form, _)| form)
    };
    engine.define_reader_action("module", module).unwrap();
    assert_eq!(engine.eval::<i64>("(module double) double double 3").unwrap(), 12);
    assert!(
        engine.show(&engine.eval("#(quote (module a))").unwrap()).unwrap().starts_with("(noscope (defun a")
    );

    let folder = Folder::with(&[("answer.dl", "(var answer 42)")]);
    let (engine, root) = (Engine::new(Duck), folder.path(""));
    let import = move |engine: &Engine, Symbol(name)| {
        let path = root.join(name + ".dl").display().to_string();
        Ok(vec![Symbol("include".into()).into_value(engine)?, path.into_value(engine)?])
    };
    engine.define_reader_action("import", import).unwrap();
    assert_eq!(engine.eval::<i64>("(import answer) answer").unwrap(), 42);
}

#[test]
fn inference_follows_the_arity_or_the_declared_type() {
    let engine = Engine::new(Hanabi);
    engine.define("sum", |_, Rest::<i64>(numbers)| Ok(numbers.iter().sum::<i64>())).unwrap();
    engine.define("less", |_, (a, b): (i64, i64)| Ok(a - b)).unwrap();
    assert_eq!(engine.eval::<i64>("less (sum 1 2 3) sum").unwrap(), 6);
    engine.declare("sum", "(&rest 3 I)").unwrap();
    fails(engine.eval::<()>("undeclared"), Compile, "undeclared");
    assert_eq!(engine.eval::<i64>("less sum 1 2 3 4").unwrap(), 2);
    fails(engine.declare("sum", "(I 7)"), Misuse, "is not a type");
}

#[test]
fn deep_types_need_little_of_the_thread_s_stack() {
    let work = || {
        let nested = |depth| format!("{}I{}", "(".repeat(depth), ")".repeat(depth));
        let engine = Engine::new(Hanabi);
        engine.declare("deep", &nested(9_000)).unwrap();
        fails(engine.declare("deeper", &nested(100_000)), Misuse, "nested more than");
        assert_eq!(engine.eval::<i64>("+ 1 2").unwrap(), 3);
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
}
