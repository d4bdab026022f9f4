//! What script cases cannot show of cidk: compile errors in bulk, open sessions, and the size of the HLA.

#![cfg(feature = "cidk")]

use pintail_frontend::cidk::{CidkFrontend, FUNCTIONS, Opcode};
use pintail_frontend::{Diagnostic, Frontend, Options, Sources};
use pintail_midend::hla::{Op, Program};
use pintail_midend::interpreter;
use pintail_runtime::builtins::cidk::format::{show, show_stack};
use pintail_runtime::context::OwnedContext;
use pintail_runtime::native::stack::Stack;
use pintail_runtime::{Context, Settings, Value};

struct Session {
    compiler: CidkFrontend,
    sources: Sources,
    cx: OwnedContext,
}

impl Session {
    fn new(open: bool) -> Session {
        let compiler = CidkFrontend::new(Options { open, ..Options::default() });
        Session { compiler, sources: Sources::default(), cx: Context::create(&Settings::default()) }
    }

    fn compile(&mut self, source: &str) -> Result<Program, Diagnostic> {
        let file = self.sources.add("t", source.as_bytes().into());
        Stack::reserve(256 << 20).unwrap().run(|| self.compiler.compile(&mut self.sources, &[file]))
    }

    /// The stack afterwards, and the first line of the error if there was one.
    fn run(&mut self, source: &str) -> String {
        let error = match self.compile(source) {
            Err(diagnostic) => Some(diagnostic.into_run_time_error(&self.sources)),
            Ok(program) => {
                let outcome = interpreter::run(&mut self.cx, program);
                self.cx.finish_run(outcome).err()
            }
        };
        let error =
            error.map_or(String::new(), |error| format!(" {}", error.to_string().lines().next().unwrap()));
        show_stack(&self.cx, 1 << 24) + &error
    }

    fn global(&self, name: &str) -> Value {
        self.cx.globals()[self.cx.find_global(name.as_bytes()).unwrap() as usize]
    }
}

#[test]
fn compile_errors_have_their_position_and_reason() {
    for (source, column, reason) in [
        ("push 9223372036854775808;", 6, "does not fit in 64 bits"),
        ("push 0.12345678;", 6, "at most 7 digits"),
        ("push \\a;", 6, "the only Char literal"),
        ("push a[b;", 7, "`[` is never closed"),
        ("push (1; 2);", 8, "unexpected `;`"),
        ("push 1 :2;", 8, "no space before its colon"),
        ("push 1:;", 8, "unexpected `;`"),
        ("push 1; }", 9, "unexpected `}`"),
        ("push 1);", 7, "unexpected `)`"),
        ("push 1;;", 8, "ends no op"),
        ("dump \u{201C}a\u{201D};", 6, "curly quote"),
        ("dump \"a\u{201D};", 6, "curly quote"),
        ("dump\u{A0}1;", 5, "no-break space"),
        ("dupm 1;", 1, "did you mean `dump`?"),
        ("# note", 1, "no comments"),
        ("T:1;", 1, "expected an opcode"),
        ("push;", 1, "too few operands"),
        ("stash 1;", 1, "too many operands"),
        ("let total 1; dump totl;", 19, "did you mean `total`?"),
        ("push 1 dump;", 8, "is a `;` missing"),
        ("call +[Int Fix];", 6, "has `+[Int Int]`, `+[Fix Fix]`"),
        ("push Int??;", 6, "`Int??` is not defined"),
        ("let T 1;", 5, "is a constant"),
        ("let (a b) 1;", 5, "expects an id"),
        ("let a 1; do {push a; let a 2;};", 26, "captured"),
        ("defconst k 1; do {defconst k 2;};", 28, "`k` is already defined"),
        ("defun Int()() {};", 7, "`Int` is already defined"),
        ("defun +(a:Int b:Int)() {};", 7, "`+[Int Int]` is already defined"),
        ("defun f(a)() {};", 9, "`a` has no type"),
        ("defun f(a:Itn)() {};", 11, "did you mean `Int`?"),
        ("defun f(a:A a:A)() {};", 13, "two parameters"),
        ("defconst b {}; do b;", 19, "a block in braces"),
        ("let v 1; defconst k v; defun f()() {push k;};", 42, "uses variables"),
        ("let v 1; cp v;", 13, "an Int literal or constant"),
        ("let v +; dispatch v;", 19, "a generic function"),
        ("drop -1;", 6, "0 or more"),
        ("for 1 0 {};", 7, "`T` or `F`"),
        ("check 1 T;", 7, "a list"),
        ("defer 1;", 7, "a block"),
        ("step 1 (1 {});", 8, "without variables or blocks"),
        ("step \"a\" \"b\";", 10, "`+[Str Str]`"),
    ] {
        let report = Session::new(false).run(source);
        assert!(
            report.starts_with(&format!("() t:1:{column}: ")) && report.contains(reason),
            "{source}: {report}"
        );
    }
}

#[test]
fn only_an_open_string_list_or_block_is_unfinished() {
    let unfinished = |source| Session::new(true).compile(source).err().unwrap().unfinished;
    assert_eq!(["push \"a", "push (1", "do {push 1:", "do {dump"].map(unfinished), [true; 4]);
    assert_eq!(["push 1:", "push a[", "do {)", "if T"].map(unfinished), [false; 4]);
}

#[test]
fn other_errors_than_fail_run_no_deferred_block_then_or_later() {
    let mut session = Session::new(true);
    session.run("let ran F; defun stop()() {fail 1;};");
    assert!(session.run("defer {set ran T;}; drop;").contains("underflow"));
    assert!(session.run("dispatch stop;").ends_with("error: 1"));
    assert_eq!(session.run("push ran;"), "(F)");
}

#[test]
fn names_variables_and_the_stack_last_between_inputs() {
    let mut session = Session::new(true);
    assert_eq!(session.run("let v 1; defconst bump {step v;}; defun f(n:Int)() {push n:v;}; 7"), "(7)");
    assert_eq!(session.run("push bump; dispatch f;"), "(7 2:1)");
    assert_eq!(
        session.run("drop 2; let v 5; defun f(s:Str)() {push v;}; push f[Int] +[Int Int];"),
        "(f[Int]:Fun +[Int Int]:Fun)"
    );
    assert_eq!(session.run("is +[Int Int]; swap; is f[Int]; push \"\"; dispatch f;"), "(T T 5)");
    assert!(session.run("let v 1; let v 2;").contains("already a variable"));
    assert!(session.compiler.names().iter().any(|name| name == "f[Str]"));
}

#[test]
fn a_failed_compile_changes_nothing() {
    let mut session = Session::new(true);
    let definitions = "let v 1; defconst k 2; defun sqrt(s:Str)() {};";
    assert!(session.run(&format!("{definitions} defer {{do {{let w; push x;}};}};")).contains("`x`"));
    assert_eq!(session.run("push sqrt;"), "((sqrt[Int]:Fun sqrt[Fix]:Fun))");
    assert!(session.run("push v;").contains("not defined"));
    assert_eq!(session.run(&format!("drop; {definitions} push v k;")), "(1 2)");
}

#[test]
fn what_a_failed_run_did_not_reach_is_nil() {
    let mut session = Session::new(true);
    assert_eq!(session.run("defer {push 3;}; 1 2; fail $;"), "(1 3) t:1:23: error: 2");
    session.run("drop 2; fail 0; let v 1; defun f()() {push v;};");
    assert_eq!(session.run("push v; dispatch f;"), "(_ _)");
    assert!(session.run("push 4; dispatch +;").starts_with("(_ _ 4) t:1:9: "));
}

#[test]
fn a_host_finds_variables_methods_and_generic_functions() {
    let mut session = Session::new(true);
    session.run("let v 1:2; defun half(n:Int)() {push n 2; dispatch /;}; 20");
    assert_eq!(show(&session.cx, session.global("v"), 99), "1:2");
    for name in ["half", "half[Int]"] {
        let function = session.global(name);
        session.cx.call(function, &[]).unwrap();
    }
    assert_eq!(show_stack(&session.cx, 99), "(5)");
}

#[test]
fn the_sandbox_denies_includes() {
    let mut session = Session::new(false);
    session.sources.sandboxed = true;
    assert!(session.run("include \"Cargo.toml\";").contains("sandbox"));
}

#[test]
fn nesting_is_limited_on_both_sides() {
    for (opening, closing, levels) in
        [("(", ")", 2000), ("{if T ", " _;}", 2000), ("1:({}:", ")", 1999), ("{do {let a ", "}}", 1000)]
    {
        let nested = |depth| format!("if F {}1{} _;", opening.repeat(depth), closing.repeat(depth));
        assert_eq!(Session::new(false).run(&nested(levels)), "()", "{opening}");
        assert!(Session::new(false).run(&nested(levels + 1)).contains("nested more than 2000"), "{opening}");
    }
    let chain = |body: &str| {
        let link = |n: usize| format!("defconst k{} {};", n + 1, body.replace('K', &format!("k{n}")));
        Session::new(false)
            .run(&format!("let v 1; defconst k0 v; {}", (0..7000).map(link).collect::<String>()))
    };
    for body in ["(K)", "(K K)", "{push K;}", "{push K K;}"] {
        assert!(chain(body).contains("error"), "{body}");
    }
}

#[test]
fn large_programs_make_only_small_functions() {
    let each = |line: &dyn Fn(usize) -> String| (0..10_000).map(line).collect::<String>();
    let (lets, sum) = (
        each(&|n| format!("let v{n} {n};")),
        "0;".to_owned() + &each(&|n| format!("push v{n}; dispatch +;")),
    );
    for (source, stack) in [
        (format!("defun f()() {{{lets} {sum}}}; dispatch f;"), "(49995000)"),
        (format!("{lets} defun f()() {{do {{let own 0; {sum}}};}}; dispatch f;"), "(49995000)"),
        (format!("{lets} {sum}"), "(49995000)"),
        (
            each(&|n| format!("defun f{n}(_:Int)() {{step;}};"))
                + "0;"
                + &each(&|n| format!("dispatch f{n};")),
            "(10000)",
        ),
        (format!("splat ({}); for 199999 F {{dispatch +;}};", "1 ".repeat(200_000)), "(200000)"),
    ] {
        let program = Session::new(false).compile(&source).unwrap();
        assert!(program.functions.values().all(|function| function.insts().count() < 3000));
        assert_eq!(Session::new(false).run(&source), stack);
    }
}

#[test]
fn code_pays_only_for_what_it_uses() {
    let ops = |source| {
        let program = Session::new(false).compile(source).unwrap();
        program
            .functions
            .values()
            .flat_map(|function| function.insts())
            .map(|inst| inst.op)
            .collect::<Vec<_>>()
    };
    let lists = ops("let a 1; dump (a {push a 2; dispatch +;} \"s\"); if a {fail 1;} _;");
    assert!(
        !lists.iter().any(|op| matches!(op, Op::StackDepth | Op::StackPush | Op::GlobalGet(_))),
        "{lists:?}"
    );
    let known = ops("push 1 2; dispatch *; push 3; dispatch <; dump;");
    assert!(!known.iter().any(|op| matches!(op, Op::Is(_) | Op::Guard(_) | Op::StackHas(_))), "{known:?}");
}

#[test]
fn the_manual_covers_every_opcode_and_function() {
    let manual = include_str!("../../docs/cidk.md");
    for opcode in Opcode::ALL {
        assert!(manual.contains(&format!("`{}`", opcode.usage())), "{opcode:?}");
    }
    assert!(FUNCTIONS.iter().all(|function| manual.contains(&format!("`{}`", function.name))));
}

#[test]
fn a_dispatch_that_can_fail_in_a_session_is_linear_in_its_parameters() {
    let size = |params: usize| {
        let source = format!("defun wide({})() {{}}; dispatch wide;", "_:Int ".repeat(params));
        let program = Session::new(true).compile(&source).unwrap();
        program.functions.values().map(|function| function.size()).sum::<usize>()
    };
    assert!(size(400) < 5 * size(100));
}
