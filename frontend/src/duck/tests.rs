//! Open front ends, as a REPL or a host uses them. Whole programs are tested in `tests/`.

use pintail_midend::hla::Surplus;
use pintail_midend::interpreter;
use pintail_runtime::builtins::duck::print::print_value;
use pintail_runtime::context::OwnedContext;
use pintail_runtime::{Context, Value};

use super::frontend::{DuckFrontend, Parentheses};
use super::hosts::{COMPILE_TIME_FUNCTIONS, HOST_FUNCTIONS};
use super::keywords::{KEYWORDS, KeywordKind, OperandCount};
use super::language::predefined_topics;
use super::library::Property;
use super::library::usage::{self, Part, Shape};
use super::{infer, library};
use crate::language::Topic;
use crate::{Frontend, Options, Sources};

struct Repl {
    frontend: DuckFrontend,
    sources: Sources,
    cx: OwnedContext,
}

impl Repl {
    fn new(parentheses: Parentheses) -> Repl {
        let options = Options { open: true, cycle_limit: Some(1000), ..Options::default() };
        let cx = Context::create(&options.settings);
        Repl { frontend: DuckFrontend::new(options, parentheses), sources: Sources::default(), cx }
    }

    /// The printed value, or the error.
    fn enter(&mut self, text: &str) -> String {
        let file = self.sources.add("entry", text.as_bytes().into());
        let program = match self.frontend.compile(&mut self.sources, &[file]) {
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
    Repl::new(Parentheses::Written).expect(&[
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
    Repl::new(Parentheses::Written).expect(&[
        ("(defun show (x) (print x)) (show 1)", "11"),
        ("(defun print (x) (print (list x))) (print 1)", "(1)(1)"),
        ("(global print (lambda (x) 0)) (show 1)", "0"),
    ]);
}

#[test]
fn a_failed_entry_defines_nothing() {
    Repl::new(Parentheses::Written).expect(&[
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
    let mut repl = Repl::new(Parentheses::Written);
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
    Repl::new(Parentheses::Inferred).expect(&[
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
    Repl::new(Parentheses::Written).expect(&[
        ("(list 1 (list", "unfinished"),
        ("\"text\\", "unfinished"),
        ("1)", "refused: this `)` closes no list"),
    ]);
    Repl::new(Parentheses::Inferred).expect(&[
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
    Repl::new(Parentheses::Written).expect(&[(busy, "600"), (busy, "600"), (&busy.repeat(2), over)]);
    Repl::new(Parentheses::Inferred).expect(&[("(declare f () while true nop) f", over), ("1", "1")]);
}

#[test]
fn everything_predefined_has_help_and_a_declaration() {
    let mut repl = Repl::new(Parentheses::Inferred);
    assert!(predefined_topics().count() > 60);
    for Topic { name, usage, doc } in predefined_topics() {
        assert!(usage.starts_with(&format!("({name}")) && doc.ends_with('.'));
        assert_ne!(repl.enter(&format!("quote {name}")), format!("refused: `{name}` is not declared"));
    }
}

#[test]
fn every_definition_of_the_library_compiles_alone_and_mentions_nothing_undefined() {
    for definition in library::DEFINITIONS.iter() {
        let mut frontend = DuckFrontend::new(Options::default(), Parentheses::Written);
        let (signature, unknown) = frontend.expander.expand_alone(definition, &mut frontend.names);
        assert_eq!(unknown, Vec::<String>::new(), "in `{}`", definition.name);
        assert_eq!(definition.is_public(), !definition.doc().is_empty(), "the doc of `{}`", definition.name);
        assert!(
            !definition.is_public() || definition.usage.trim_start_matches('(').starts_with(definition.name)
        );
        if let Some(signature) = signature.filter(|_| definition.is_public()) {
            let parts = definition.operands();
            let required = parts.iter().filter(|part| !part.optional && !part.repeated).count();
            let agrees = match signature.surplus {
                Surplus::Refused => signature.arity as usize == required && required == parts.len(),
                Surplus::Listed | Surplus::Passed => {
                    signature.arity as usize <= parts.len() && required < parts.len()
                }
            };
            assert!(agrees, "{} does not fit the parameters of its definition", definition.usage);
        }
    }
}

#[test]
fn the_usages_of_operators_and_host_functions_show_their_arities() {
    for keyword in KEYWORDS.iter().filter(|keyword| matches!(keyword.kind, KeywordKind::Operator(_))) {
        let shown = usage::parse(keyword.usage).len();
        assert!(
            matches!(keyword.operands, OperandCount::Exactly(arity) if arity == shown),
            "{}",
            keyword.usage
        );
    }
    for function in HOST_FUNCTIONS.iter().chain(COMPILE_TIME_FUNCTIONS).chain(infer::SCRIPT_FUNCTIONS) {
        assert_eq!(usage::parse(function.usage).len(), function.arity(), "{}", function.usage);
    }
}

#[test]
fn no_two_definitions_of_the_library_share_a_name() {
    let mut names: Vec<&str> = library::DEFINITIONS.iter().map(|definition| definition.name).collect();
    names.sort_unstable();
    assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
}

#[test]
fn properties_belong_to_public_definitions() {
    for name in Property::names() {
        assert!(library::find(name).is_some(), "the library has no `{name}`");
        assert_eq!(
            Property::names().filter(|other| *other == name).count(),
            1,
            "`{name}` has two properties"
        );
    }
}

/// Rewording a usage must not change how its macro is checked or inferred.
#[test]
fn the_operands_of_the_library_s_macros_keep_their_shapes() {
    fn shapes(parts: &[Part]) -> String {
        let show = |part: &Part| match &part.shape {
            Shape::Code => "code".into(),
            Shape::Binding => "binding".into(),
            Shape::Name => "name".into(),
            Shape::Data => "data".into(),
            Shape::List(inner) => format!("({})", shapes(inner)),
        };
        parts.iter().map(show).collect::<Vec<String>>().join(" ")
    }
    let syntax =
        library::DEFINITIONS.iter().filter(|definition| definition.is_public() && definition.is_syntax());
    let mut found: Vec<String> = syntax
        .filter(|definition| definition.operands().iter().any(|part| !matches!(part.shape, Shape::Code)))
        .map(|definition| format!("{} {}", definition.name, shapes(definition.operands())))
        .collect();
    found.sort();
    let wanted = [
        "-> code data",
        "->> code data",
        "c-call data (name) code code",
        "c-callback data (name) code",
        "c-read name code code",
        "c-size-of name",
        "c-write name code code code",
        "case code (data code)",
        "catch binding code",
        "cond (code code)",
        "dec name code",
        "defcstruct name ((name name code))",
        "defextern name (code code) data (name)",
        "defrecord name (name)",
        "defuns (name data code)",
        "dolines (binding code) code",
        "dolist (binding code) code",
        "dotable (binding binding code) code",
        "dotimes (binding code) code",
        "for (binding code code code) code",
        "inc name code",
        "labels ((name data code)) code",
        "let ((binding code)) code",
        "let* ((binding code)) code",
        "quasiquote data",
        "when-let (binding code) code",
        "with-file (binding code code) code",
    ];
    assert_eq!(found, wanted);
}
