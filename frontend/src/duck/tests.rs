//! Open compilers, as a REPL or a host uses them. Whole programs are tested in `tests/`.

use pintail_midend::interpreter;
use pintail_runtime::builtins::duck::print::print_value;
use pintail_runtime::context::OwnedContext;
use pintail_runtime::{Context, Value};

use super::*;

struct Repl {
    compiler: Compiler,
    sources: Sources,
    cx: OwnedContext,
}

impl Repl {
    fn new(infer: bool) -> Repl {
        let options = Options { open: true, cycle_limit: Some(1000), ..Options::default() };
        let cx = Context::create(&options.settings);
        Repl { compiler: Compiler::new(options, infer), sources: Sources::default(), cx }
    }

    /// The printed value, or the error.
    fn enter(&mut self, text: &str) -> String {
        let file = self.sources.add("entry", text.as_bytes().into());
        let program = match self.compiler.compile(&mut self.sources, &[file]) {
            Ok(program) => program,
            Err(error) if error.unfinished => return "unfinished".into(),
            Err(error) => return format!("refused: {}", error.message),
        };
        self.cx.output.captures.begin();
        match interpreter::run(&mut self.cx, program).and_then(|value| print_value(&mut self.cx, value)) {
            Ok(()) => String::from_utf8(self.cx.output.captures.end()).unwrap(),
            Err(raised) => format!("failed: {}", self.cx.take_error(raised).message),
        }
    }

    #[track_caller]
    fn expect(&mut self, entries: &[(&str, &str)]) {
        for (text, wanted) in entries {
            assert_eq!(self.enter(text), *wanted, "for {text}");
        }
    }

    fn find(&self, name: &str) -> Value {
        self.cx.globals()[self.cx.find_global(name.as_bytes()).unwrap() as usize]
    }
}

#[test]
fn definitions_last_and_the_last_value_is_returned() {
    Repl::new(false).expect(&[
        ("", "nil"),
        ("(var x 1) (defun f () x)", "(closure #0)"),
        ("(setq x 2) (f)", "2"),
        ("(var x 3) (list x (f))", "(3 2)"),
        ("(defun g () (f)) (setq f (lambda () 9)) 0", "0"),
        ("(g)", "9"),
        ("(comptime (var n 0)) (defmacro next () (setq n (+ n 1)))", "nil"),
        ("(next)", "1"),
        ("(next) (noscope)", "nil"),
        ("(next)", "3"),
        ("((var inner 1) inner)", "1"),
        ("inner", "failed: `inner` is not defined"),
    ]);
}

#[test]
fn host_functions_are_ordinary_globals() {
    Repl::new(false).expect(&[
        ("(defun show (x) (print x)) (show 1)", "11"),
        ("(defun print (x) (print (list x))) (print 1)", "(1)(1)"),
        ("(global print (lambda (x) 0)) (show 1)", "0"),
    ]);
}

#[test]
fn a_failed_entry_defines_nothing() {
    Repl::new(false).expect(&[
        ("(var x 1)", "1"),
        ("(var x 2) (defmacro m () 5) (if)", "refused: `if` expects 3 operands, got 0"),
        ("x", "1"),
        ("(m)", "failed: `m` is not defined"),
        ("(var early 1) (/ 1 0) (defun late () 2)", "failed: division by zero"),
        ("early", "1"),
        ("(late)", "failed: `late` is not defined"),
    ]);
}

#[test]
fn a_host_finds_what_a_name_means_at_the_top_level() {
    let mut repl = Repl::new(false);
    repl.expect(&[("(global g 1) (var x 2) (var x 3) (global x 4) (defun f (n) (+ n x)) ((var x 5))", "5")]);
    assert_eq!([repl.find("g"), repl.find("x")], [Value::small(1), Value::small(3)]);
    let slot = repl.cx.find_global(b"x").unwrap();
    repl.cx.globals_mut()[slot as usize] = Value::small(10);
    let function = repl.find("f");
    assert_eq!(repl.cx.call(function, &[Value::small(1)]).ok(), Some(Value::small(11)));
    let names: Vec<&[u8]> = repl.cx.named_globals().map(|(name, _)| name).collect();
    assert_eq!(names, [b"g", b"x", b"f"]);
}

#[test]
fn declarations_and_scripts_last_unless_the_entry_fails() {
    Repl::new(true).expect(&[
        ("defun twice (x) * 2 x", "(closure #1)"),
        ("defmacro named (n) n (declare named (L) declare-identifier infer-and-get-next-argument quote #L)", "nil"),
        ("declare twice (I I) missing", "refused: `missing` is not declared"),
        ("declare twice (I I) (#if)", "refused: `if` expects 3 operands, got 0"),
        ("(named (1 2) 3)", "refused: `declare-identifier` expects a symbol or string, got a list"),
        ("(#global #g 4) twice named g", "8"),
        ("g", "4"),
    ]);
}

#[test]
fn input_that_more_lines_could_mend_is_unfinished() {
    Repl::new(false).expect(&[
        ("(list 1 (list", "unfinished"),
        ("\"text\\", "unfinished"),
        ("1)", "refused: this `)` closes no list"),
    ]);
    Repl::new(true).expect(&[
        ("+ 1 * 2", "unfinished"),
        ("defun f (x)", "unfinished"),
        ("(+ 1)", "refused: `+` needs 2 arguments, but the list ends after 1"),
        ("+ 1 2", "3"),
    ]);
}

#[test]
fn each_entry_has_a_fresh_budget_of_cycles() {
    let busy = "(comptime (var i 0) (while (< i 600) (setq i (+ i 1))) i)";
    let over = "refused: the limit of 1000 cycles was reached";
    Repl::new(false).expect(&[(busy, "600"), (busy, "600"), (&busy.repeat(2), over)]);
    Repl::new(true).expect(&[("(declare f () while true nop) f", over), ("1", "1")]);
}

#[test]
fn everything_predefined_has_help_and_a_declaration() {
    let mut repl = Repl::new(true);
    assert!(help().count() > 60);
    for Help { name, usage, doc } in help() {
        assert!(usage.starts_with(&format!("({name}")) && doc.ends_with('.'));
        assert_ne!(repl.enter(&format!("quote {name}")), format!("refused: `{name}` is not declared"));
    }
}

#[test]
fn every_definition_of_the_library_compiles_alone_and_mentions_nothing_undefined() {
    for definition in library::DEFINITIONS.iter() {
        let mut compiler = Compiler::new(Options::default(), false);
        let unknown = compiler.expander.unknown_in_library(definition, &mut compiler.names);
        assert_eq!(unknown, Vec::<String>::new(), "in `{}`", definition.name);
        assert_eq!(definition.is_public(), !definition.doc().is_empty(), "the doc of `{}`", definition.name);
        assert!(
            !definition.is_public() || definition.usage.trim_start_matches('(').starts_with(definition.name)
        );
    }
}
