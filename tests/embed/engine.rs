//! Evaluating, calling and converting, in each language.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use pintail::ErrorKind::*;
use pintail::Language::*;
use pintail::{
    Bytes, Engine, Error, Fix, FromValue, IntoValue, Language, Pair, Rest, Stream, Symbol, Value, Vector,
};

use crate::support::Folder;
use crate::{fails, position};

/// For each language: a definition of `step`, which calls the host's `relay`, and a use of it that gives 42.
const STEPS: [(Language, &str, &str); 5] = [
    (Duck, "(defun step (n) (+ (relay n) 1))", "(* (step 0) 42)"),
    (Hanabi, "(defun step (n) + relay n 1)", "* step 0 42"),
    (
        Cidk,
        "defun step(n:A)(Int) { push n; dispatch relay; push 1; dispatch +; };",
        "push 0; dispatch step; push 42; dispatch *;",
    ),
    (Nibl, "def: step fun: relay 1 + ;", "0 step 42 *"),
    (Indralink, ": step relay 1 + ;", "0 step 42 *"),
];

#[test]
fn calls_nest_between_host_and_script_in_every_language() {
    for (language, definition, usage) in STEPS {
        let engine = Engine::new(language);
        let relay = |engine: &Engine, n: i64| {
            engine.collect_garbage()?;
            if n == 0 { Ok(0) } else { engine.call::<i64>("step", n - 1) }
        };
        engine.define("relay", relay).unwrap();
        engine.eval::<()>(definition).unwrap();
        assert_eq!(engine.eval::<i64>(usage).unwrap(), 42, "{language:?}");
        assert_eq!(engine.call::<i64>("step", 100).unwrap(), 101, "{language:?}");
        let error = fails(engine.call::<i64>("step", true), Script, "expected an integer, got true");
        assert!(error.message().starts_with("`relay") && position(&error).1 == 1, "{error}");
        assert_eq!(engine.call::<i64>("step", 1).unwrap(), 2, "{language:?}");
    }
}

#[test]
fn two_engines_can_call_each_other() {
    let engines = [(); 2].map(|()| Rc::new(Engine::new(Duck)));
    for (engine, other) in engines.iter().zip(engines.iter().rev()) {
        let other = Rc::downgrade(other);
        let relay = move |engine: &Engine, n: i64| {
            engine.collect_garbage()?;
            other.upgrade().unwrap().call::<i64>("step", n - 1)
        };
        engine.define("relay", relay).unwrap();
        let step = "(defun step (n) (var kept (list n)) (if (= n 0) 0 (+ (relay n) (car kept))))";
        engine.eval::<()>(step).unwrap();
    }
    assert_eq!(engines[0].call::<i64>("step", 20).unwrap(), 210);
    fails(engines[0].call::<i64>("step", -1), Limit, "stack overflow");
    assert_eq!(engines[1].call::<i64>("step", 3).unwrap(), 6);
}

#[test]
fn globals_pass_both_ways_in_every_language() {
    let scripts = [
        (Duck, "(var out (+ in 1))"),
        (Hanabi, "var out + in 1"),
        (Cidk, "let out { push in 1; dispatch +; };"),
        (Nibl, "def: out 42"),
        (Indralink, "$in 1 + >$out"),
    ];
    for (language, script) in scripts {
        let engine = Engine::new(language);
        engine.set("in", 41).unwrap();
        fails(engine.get::<i64>("out"), Script, "`out` is not defined");
        engine.eval::<()>(script).unwrap();
        assert_eq!(engine.get::<i64>("out").unwrap(), 42, "{language:?}");
        engine.set("out", "changed").unwrap();
        let read = if language == Cidk { "push out;" } else { "out" };
        assert_eq!(engine.eval::<String>(read).unwrap(), "changed", "{language:?}");
        fails(engine.set(" deferred", 1), Misuse, "not a name");
    }
    fails(Engine::new(Cidk).set("sqrt", 1), Misuse, "already defined");
}

#[test]
fn values_survive_the_trip_there_and_back() {
    #[track_caller]
    fn check<T>(engine: &Engine, value: T, shown: &str)
    where
        T: IntoValue + FromValue + Clone + PartialEq + std::fmt::Debug + 'static,
    {
        let held = value.clone().into_value(engine).unwrap();
        engine.collect_garbage().unwrap();
        assert_eq!(engine.show(&held).unwrap(), shown);
        assert_eq!(T::from_value(held, engine).unwrap(), value);
    }
    let engine = &Engine::new(Duck);
    check(engine, i64::MIN, "-9223372036854775808");
    check(engine, 1.5, "1.500000");
    check(engine, true, "true");
    check(engine, None::<u8>, "nil");
    check(engine, Bytes(b"a\xFF".into()), "a\u{FFFD}");
    check(engine, Pair(Symbol("a".into()), String::from("b")), "(a . b)");
    check(engine, vec![vec![1], vec![], vec![2, 3]], "((1) nil (2 3))");
    check(engine, Vector(vec![1, 2]), "[1 2]");
    assert_eq!(engine.eval::<f64>("1e300").unwrap(), 1e300);
    check(&Engine::new(Cidk), vec![Fix(125, 2)], "(1.25)");
    check(&Engine::new(Indralink), vec![String::from("a")], "[\"a\"]");
    assert_eq!(
        Engine::new(Indralink).eval::<(f64, Vec<i64>)>("1.50 1 3 range").unwrap(),
        (1.5, vec![1, 2, 3])
    );

    fails(engine.eval::<u8>("256"), WrongType, "256 does not fit in `u8`");
    fails(engine.set("n", u64::MAX), WrongType, "does not fit");
    fails(engine.eval::<Vec<i64>>("(cons 1 2)"), WrongType, "ends in nil");
    fails(engine.eval::<Vec<i64>>("(var ring (list 1)) (set-cdr ring ring) ring"), WrongType, "ends in nil");
    fails(engine.eval::<(i64, i64)>("1"), Misuse, "one result");
    fails(Engine::new(Indralink).set("mixed", vec![Some(1), None]), WrongType, "only INT elements");
    let foreign: Value = Engine::new(Duck).eval("(list 1)").unwrap();
    fails(engine.set("stray", &foreign), Misuse, "another engine");
}

#[test]
fn an_array_that_the_host_holds_does_not_change() {
    let engine = Engine::new(Indralink);
    engine.eval::<()>(": spoil 0 9 update ; [1 2] 3 append >$kept").unwrap();
    let array: Value = engine.eval("[1 2] 3 append").unwrap();
    assert_eq!(engine.call::<Vec<i64>>("spoil", &array).unwrap(), [9, 2, 3]);
    assert_eq!(engine.show(&array).unwrap(), "[1 2 3]");
    engine.call::<Value>("spoil", engine.get::<Value>("kept").unwrap()).unwrap();
    assert_eq!(engine.get::<Vec<i64>>("kept").unwrap(), [1, 2, 3]);
}

#[test]
fn host_functions_take_and_give_any_number_of_values() {
    let duck = Engine::new(Duck);
    duck.define("sum", |_, Rest::<i64>(numbers)| Ok(numbers.iter().sum::<i64>())).unwrap();
    duck.define("one", |_, ()| Ok(1)).unwrap();
    assert_eq!(duck.eval::<i64>("(+ (sum) (apply sum 1 2 3 4 5 (list 6 (one))))").unwrap(), 22);
    fails(duck.eval::<i64>("(one 1)"), Script, "`one` expects 0 arguments, got 1");

    let nibl = Engine::new(Nibl);
    nibl.define("divide", |_, (a, b): (i64, i64)| Ok((a / b, a % b))).unwrap();
    assert_eq!(nibl.eval::<Rest<i64>>("9 7 2 divide").unwrap().0, [9, 3, 1]);
    fails(nibl.eval::<()>("1 divide"), Script, "`divide` needs 2 values");
    assert_eq!(nibl.eval::<Rest<i64>>("").unwrap().0, []);

    let cidk = Engine::new(Cidk);
    cidk.define("+[Str Str]", |_, (a, b): (String, String)| Ok(a + &b)).unwrap();
    let sums = cidk.eval::<(String, i64)>(r#"push "a" "b"; dispatch +; push 1 2; dispatch +;"#);
    assert_eq!(sums.unwrap(), ("ab".into(), 3));
    assert_eq!(cidk.call::<String>("+", ("c", "d")).unwrap(), "cd");
    fails(cidk.define("f[Int]", |_, ()| Ok(())), Misuse, "arity");
    fails(cidk.define("f[Whole]", |_, _: i64| Ok(())), Misuse, "not a type");
    fails(cidk.define("+[Int Int]", |_, _: (i64, i64)| Ok(())), Misuse, "already defined");
}

#[test]
fn a_host_function_can_evaluate_source() {
    let engine = Engine::new(Duck);
    engine.define("eval", |engine, source: String| engine.eval::<Value>(source)).unwrap();
    let nested = r#"(defun f (n) (eval "(global g (lambda (x) (* x 2)))") (g n)) (f 21)"#;
    assert_eq!(engine.eval::<i64>(nested).unwrap(), 42);
    fails(engine.eval::<()>(r#"(eval "(")"#), Script, "never closed");

    let cidk = Engine::new(Cidk);
    cidk.define("eval[Str]", |engine, source: String| engine.eval::<()>(source)).unwrap();
    let deferring = r#"do { defer { push 2; }; push "push 1;"; dispatch eval; };"#;
    assert_eq!(cidk.eval::<Rest<i64>>(deferring).unwrap().0, [1, 2]);
}

#[test]
fn errors_have_a_message_a_position_and_a_trace() {
    let folder = Folder::with(&[("game.dl", "(defun half (n)\n  (/ n 0))")]);
    let engine = Engine::new(Duck);
    engine.eval_file::<()>(folder.path("game.dl")).unwrap();
    engine.define("back", |engine, n: i64| engine.call::<i64>("half", n)).unwrap();
    let error = fails(engine.eval_named::<()>("main", "1\n (back 1)"), Script, "zero");
    let (file, line, column) = position(&error);
    assert!(file.ends_with("game.dl") && (line, column) == (2, 3), "{error}");
    assert!(error.to_string().ends_with("in the top level, at main:2:2"), "{error}");

    assert_eq!(position(&fails(engine.eval::<()>("(var x 1)\n  (if)"), Compile, "`if`")), ("<code>", 2, 3));
    fails(engine.get::<i64>("x"), Script, "not defined");
    fails(engine.eval_file::<()>(folder.path("absent.dl")), Compile, "no such file");
    engine.define("refuse", |_, ()| Err::<(), _>(Error::new("not today"))).unwrap();
    assert_eq!(position(&fails(engine.eval::<()>("  (refuse)"), Script, "not today")), ("<code>", 1, 3));
    fails(engine.call_value::<()>(&Value::NIL, ()), Script, "expected a function");
}

#[test]
fn a_macro_keeps_its_source_when_later_snippets_are_dropped() {
    let engine = Engine::new(Hanabi);
    engine.eval::<()>("1").unwrap();
    engine.eval_named::<()>("macros", "(defmacro broken () car 1)").unwrap();
    engine.eval::<()>("2").unwrap();
    assert_eq!(position(&fails(engine.eval::<()>("broken"), Compile, "car")).0, "macros");
}

#[test]
fn panics_stop_at_the_border() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("in a destructor")
        }
    }
    let engine = Engine::new(Duck);
    engine.define("crash", |_, n: i64| if n > 0 { panic!("at {n}") } else { Ok(Rc::new(Bomb)) }).unwrap();
    engine.set_output(|_, _| panic!("in the output")).unwrap();
    fails(engine.eval::<()>("(defun f (n) (crash n)) (f 7)"), Script, "panicked: at 7");
    engine.eval::<()>("(f 0) (print 1)").unwrap();
    engine.collect_garbage().unwrap();
    assert_eq!(engine.eval::<i64>("(+ 1 2)").unwrap(), 3);
}

#[test]
fn host_data_and_closures_are_dropped_with_their_last_use() {
    let (engine, data) = (Engine::new(Duck), Rc::new(Cell::new(0_i64)));
    engine.define("bump", |_, cell: Rc<Cell<i64>>| Ok(cell.replace(cell.get() + 1))).unwrap();
    engine.set("cell", Rc::clone(&data)).unwrap();
    assert_eq!(engine.eval::<i64>("(bump cell) (bump cell)").unwrap(), 1);
    engine.set("other", Rc::new("text")).unwrap();
    fails(engine.eval::<i64>("(bump other)"), Script, "Cell<i64>");

    let captured = Rc::clone(&data);
    let function = engine.function("peek", move |_, ()| Ok(captured.get())).unwrap();
    engine.set("cell", Value::NIL).unwrap();
    engine.collect_garbage().unwrap();
    assert_eq!((Rc::strong_count(&data), engine.call_value::<i64>(&function, ()).unwrap()), (2, 2));
    drop(function);
    engine.collect_garbage().unwrap();
    assert_eq!(Rc::strong_count(&data), 1);

    let outlives = Rc::clone(&data).into_value(&engine).unwrap();
    drop(engine);
    assert_eq!(Rc::strong_count(&data), 1);
    drop(outlives);
}

#[test]
fn a_destructor_cannot_use_its_engine() {
    struct Meddler(Weak<Engine>, Rc<Cell<Option<pintail::ErrorKind>>>);
    impl Drop for Meddler {
        fn drop(&mut self) {
            self.1.set(self.0.upgrade().unwrap().eval::<()>("1").err().map(|error| error.kind()));
        }
    }
    let (engine, outcome) = (Rc::new(Engine::new(Duck)), Rc::default());
    Rc::new(Meddler(Rc::downgrade(&engine), Rc::clone(&outcome))).into_value(&engine).unwrap();
    engine.collect_garbage().unwrap();
    assert_eq!(outcome.get(), Some(Misuse));
}

#[test]
fn output_reaches_the_host_in_order() {
    let (engine, log) = (Engine::new(Duck), Rc::new(RefCell::new(Vec::<u8>::new())));
    let (from_script, from_host) = (Rc::clone(&log), Rc::clone(&log));
    let write = move |stream, bytes: &[u8]| {
        from_script.borrow_mut().extend(bytes.iter().filter(|_| stream == Stream::Out))
    };
    engine.set_output(write).unwrap();
    let mark = move |_: &Engine, ()| {
        from_host.borrow_mut().push(b'|');
        Ok(())
    };
    engine.define("mark", mark).unwrap();
    fails(engine.eval::<()>("(print 2) (comptime (print 1)) (mark) (print 3) (car 1)"), Script, "car");
    assert_eq!(*log.borrow(), b"12|3");
}

#[test]
fn engines_run_side_by_side_on_small_threads() {
    let work = |(language, definition, _): (Language, &'static str, _)| {
        let engine = Engine::new(language);
        engine.define(
            "relay",
            |engine, n: i64| if n == 0 { Ok(0) } else { engine.call::<i64>("step", n - 1) },
        )?;
        engine.eval::<()>(definition)?;
        engine.call::<i64>("step", 20_000)
    };
    let spawn =
        |script| std::thread::Builder::new().stack_size(128 << 10).spawn(move || work(script)).unwrap();
    for thread in STEPS.map(spawn) {
        assert_eq!(thread.join().unwrap().unwrap(), 20_001);
    }
}

#[test]
fn a_thrown_value_passes_through_a_host_function() {
    let engine = Engine::new(Duck);
    engine.define("relay", |engine, function: Value| engine.call_value::<Value>(&function, ())).unwrap();
    engine.eval::<()>(r#"(include "pintail/std") (defun risky () (error (list 4 2)))"#).unwrap();
    fails(engine.call::<()>("risky", ()), Script, "4 2");
    assert_eq!(engine.eval::<Vec<i64>>("(try (relay risky) (catch e e))").unwrap(), [4, 2]);
}

/// A host can push values that a language has no way to make, and no word may take one for its own.
#[test]
fn no_word_crashes_on_a_value_from_another_language() {
    use pintail_frontend::{cidk, indralink, nibl};
    let functions = cidk::FUNCTIONS.iter().map(|function| format!("dispatch {};", function.name));
    let ops =
        ["dump;", "is;", "isa;", "typeof;", "splat $;", "step;", "call;", "let a:b;", "if $ 1 2;", "fail $;"];
    let operators = ["(+ a b)", "(< a b)", "(= a b)", "(print a)", "(length a)", "(car a)", "(type-of a)"];
    let languages: [(Language, &str, Vec<String>); 4] = [
        (Duck, "(defun NAME (a b c) WORD)", operators.map(String::from).into()),
        (Cidk, "defun NAME()() { WORD };", functions.chain(ops.map(String::from)).collect()),
        (Nibl, "def: NAME fun: WORD ;", nibl::words().map(|word| word.0.into()).collect()),
        (Indralink, ": NAME WORD ;", indralink::words().map(|word| word.0.into()).collect()),
    ];
    for (language, template, words) in languages {
        let engine = &Engine::with_limits(language, pintail::Limits::new().sandbox().cycles(1000));
        engine.set_output(|_, _| {}).unwrap();
        let values = [
            Ok(Value::NIL),
            Rc::new(1).into_value(engine),
            Fix(15, 1).into_value(engine),
            Pair(1.5, Symbol("a".into())).into_value(engine),
            engine.function("host", |_, ()| Ok(())),
            2.5.into_value(engine),
            1.into_value(engine),
            "text".into_value(engine),
            vec![1, 2].into_value(engine),
        ]
        .map(Result::unwrap);
        let mut defined = 0;
        for (index, word) in words.iter().enumerate() {
            let name = format!("probe{index}");
            // Words that open or close a construct do not compile on their own.
            if engine.eval::<()>(template.replace("NAME", &name).replace("WORD", word)).is_err() {
                continue;
            }
            defined += 1;
            for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
                for arguments in [(a, a, b), (a, b, &values[6]), (&values[8], a, b)] {
                    let Rest::<Value>(left) = engine.call(&name, arguments).unwrap_or(Rest(Vec::new()));
                    assert!(left.iter().all(|value| engine.show(value).is_ok()), "{language:?}: {word}");
                }
            }
        }
        assert!(defined * 2 > words.len(), "{language:?}: only {defined} words compile");
    }
}

#[test]
fn code_stays_as_long_as_anything_refers_to_it() {
    let engine = Engine::new(Duck);
    let churn = |engine: &Engine, ()| {
        (0..80).try_for_each(|n| engine.eval::<()>(format!("(funcall (lambda () {n}))")))
    };
    engine.define("churn", churn).unwrap();
    let held: Value = engine.eval("(lambda () 1)").unwrap();
    let sources = [
        "(global large (make-vector 9000 (lambda () 2)))",
        "(global nested (list (funcall (lambda (n) (lambda () n)) 3)))",
        r#"(global text (cdr (funcall (lambda () "a constant"))))"#,
    ];
    sources.iter().for_each(|source| engine.eval::<()>(source).unwrap());
    // While the host works, nothing but a frame refers to this program.
    assert_eq!(engine.eval::<i64>("(funcall (lambda () (churn) 4))").unwrap(), 4);
    assert_eq!(engine.call_value::<i64>(&held, ()).unwrap(), 1);
    let uses = "(list (funcall (get-vector-element large 8999)) (funcall (car nested)) text)";
    assert_eq!(engine.show(&engine.eval(uses).unwrap()).unwrap(), "(2 3  constant)");
}

/// A failed run's values are cut off at the height where it began. Below that, it may have replaced some.
#[test]
fn a_failed_run_leaves_only_real_values_on_the_stack() {
    let engine = Engine::new(Language::Indralink);
    engine.eval::<()>("[1 2 3]").unwrap();
    engine.eval::<()>("for 0 / drop next").unwrap_err();
    assert_eq!(engine.eval::<Vec<i64>>("").unwrap(), [2, 3]);

    let engine = Engine::new(Language::Cidk);
    engine.eval::<()>(r#"defun f(a:Int)() { push a "a"; dispatch +; }; push 8 9;"#).unwrap();
    engine.eval::<()>("dispatch f;").unwrap_err();
    assert_eq!(engine.eval::<(i64, i64)>("").unwrap(), (8, 9));
}
