//! What scripts alone cannot show of Nibl and Indralink: sessions, several files, hosts and memory.

use std::cell::RefCell;
use std::rc::Rc;

use pintail_frontend::{Frontend, Options, Sources, indralink, nibl};
use pintail_midend::hla::Program;
use pintail_midend::{interpreter, metering};
use pintail_runtime::builtins::indralink::array::field;
use pintail_runtime::context::OwnedContext;
use pintail_runtime::{Context, Settings, Value};

struct Session {
    frontend: Box<dyn Frontend>,
    cx: OwnedContext,
    output: Rc<RefCell<Vec<u8>>>,
}

const OPEN: bool = true;
const CLOSED: bool = false;

fn nibl(open: bool) -> Session {
    Session::new(Box::new(nibl::NiblFrontend::new(Options { open, ..Options::default() })))
}

fn indralink(open: bool) -> Session {
    Session::new(Box::new(indralink::IndralinkFrontend::new(Options { open, ..Options::default() })))
}

impl Session {
    fn new(frontend: Box<dyn Frontend>) -> Session {
        let (mut cx, output) = (Context::create(&Settings::default()), Rc::new(RefCell::new(Vec::new())));
        let sink = Rc::clone(&output);
        cx.output.sink = Some(Box::new(move |_, bytes| sink.borrow_mut().extend_from_slice(bytes)));
        Session { frontend, cx, output }
    }

    fn compile(&mut self, texts: &[&str]) -> Result<Program, pintail_frontend::Diagnostic> {
        let mut sources = Sources::default();
        let files: Vec<_> = texts.iter().map(|text| sources.add("repl", text.as_bytes().into())).collect();
        self.frontend.observe(&mut self.cx);
        self.frontend.compile(&mut sources, &files)
    }

    /// The output, and then `!` and the message of any error.
    fn run_all(&mut self, texts: &[&str]) -> String {
        let error = self.compile(texts).map_err(|it| it.message.clone()).and_then(|mut program| {
            metering::insert_ticks(&mut program);
            let outcome = interpreter::run(&mut self.cx, program);
            self.cx.finish_run(outcome).map_err(|it| it.message)
        });
        let output = String::from_utf8(self.output.take()).unwrap();
        error.map_or_else(|message| format!("{output}!{message}"), |_| output.clone())
    }

    fn run(&mut self, text: &str) -> String {
        self.run_all(&[text])
    }

    fn global(&self, name: &[u8]) -> Value {
        self.cx.globals()[self.cx.find_global(name).unwrap() as usize]
    }
}

/// Nibl code that loads the file which defines `quadruple`.
const LOAD_QUADRUPLE: &str =
    concat!("\"", env!("CARGO_MANIFEST_DIR"), "/../tests/cases/nibl/errors/_defines.nl\" load");

#[test]
fn nibl_entries_share_names_and_bind_them_early() {
    let mut session = nibl(OPEN);
    session.run("def: one fun: 1; def: when &if: def: name \"x\" def: kind Int");
    session.run("def: two fun: one one +; &one fun: ;");
    session.run("def: one fun: 10;");
    assert_eq!(session.run("T when two say; one say name kind"), "2\n10\n");
    assert_eq!(nibl::stack_listing(&session.cx), b"[one Fun(repl@1:31) \"x\" Int]");
    let two = session.global(b"two");
    session.cx.call(two, &[]).unwrap();
    assert_eq!(session.cx.stack.pop(), Some(Value::small(2)));
}

#[test]
fn a_nibl_entry_that_does_not_compile_defines_nothing() {
    let mut session = nibl(OPEN);
    assert_eq!(session.run("def: a 1 trace b"), "!`b` is not defined");
    assert_eq!(session.run("a"), "!`a` is not defined");
    assert_eq!(session.run("def: a 2 1 0 /"), "!division by zero in `/`");
    assert_eq!(session.run("a say"), "2\n");
    assert!(session.compile(&["\"open"]).err().unwrap().unfinished);
}

#[test]
fn nibl_entries_inherit_trace_and_loaded_names_and_survive_stop() {
    let mut session = nibl(OPEN);
    session.run(LOAD_QUADRUPLE);
    assert_eq!(session.run("def: quit fun: stop; 2 quadruple \"%{quit}\" 9 trace"), "");
    assert_eq!(session.run("say"), "1 say\n8\n");
}

#[test]
fn later_nibl_files_see_what_earlier_ones_define_and_load() {
    assert_eq!(nibl(CLOSED).run_all(&["def: a 1 2 stop 3", "a + say"]), "3\n");
    assert_eq!(nibl(CLOSED).run_all(&[LOAD_QUADRUPLE, "def: b fun: 2 quadruple;", "b say"]), "8\n");
    let replaced = format!("def: quadruple 0 def: a 5 {LOAD_QUADRUPLE}");
    assert_eq!(nibl(CLOSED).run_all(&[&replaced, "a say", "a quadruple say"]), "5\n20\n");
    assert_eq!(nibl(CLOSED).run_all(&[LOAD_QUADRUPLE, "nothing"]), "!`nothing` is not defined");
}

#[test]
fn indralink_lines_share_functions_and_globals_but_not_locals() {
    let mut session = indralink(OPEN);
    session.run(": a b 1 + ; : b 1 ; 5 >$g 6 >local");
    assert_eq!(session.run("a . \": b 10 ;\" eval a . g ."), "2115");
    assert_eq!(session.run("?b a ."), ": b 10 ;\n11");
    assert!(session.run("local").starts_with("!`local` is not a variable"));
    assert!(session.run(": c 1 ; if").starts_with("!this `if` has no `endif`"));
    assert!(session.run("c").starts_with("!`c` is not"));
    assert_eq!(session.global(&indralink::global_slot(b"g")), Value::small(5));
    for open in [": f 1", "1 if", "\"a", "( a", "[1"] {
        assert!(session.compile(&[open]).err().unwrap().unfinished, "{open}");
    }
}

#[test]
fn an_indralink_error_keeps_what_lies_below_the_operands() {
    let mut session = indralink(OPEN);
    session.run("[1 2] >$a $a >$b");
    assert!(session.run("1 2.50 $a 3 \"x\" +").starts_with("!`+` expects"));
    assert!(session.run("7 $a 0 true update >$a").starts_with("!`update` expects"));
    session.run("8 nothing");
    session.run("$b 0 9 update >$b $a");
    assert_eq!(session.run("ps"), "⟦1, 2.50, [ 1 2 ], 7, 8, [ 1 2 ]⟧\n");
}

#[test]
fn later_indralink_files_replace_functions_and_bind_early() {
    let run = |files: &[&str]| indralink(CLOSED).run_all(files);
    assert_eq!(run(&[": f 1 ; : g f ; g .", ": f 2 ; g ."]), "12");
    assert_eq!(run(&["3 >f f .", ": f 4 ; f ."]), "34");
    assert_eq!(run(&[": f 1 ; 2 >$f f .", "f ."]), "21");
    assert_eq!(run(&[": f 1 ; !f 2 >$f", "f ."]), "2");
    assert_eq!(run(&["\": f 1 ;\" eval 2 >$f f .", "f ."]), "21");
    assert_eq!(run(&["[1] dup return 5", "0 2 update ps"]), "⟦[ 1 ], [ 2 ]⟧\n");
}

#[test]
fn one_budget_covers_code_that_arrives_at_run_time() {
    let mut session = indralink(OPEN);
    session.cx.set_cycle_limit(Some(100));
    assert_eq!(session.run("\"true while true loop\" eval"), "!the limit of 100 cycles was reached");
    session.cx.set_cycle_limit(Some(100));
    assert_eq!(session.run("1 10 range for drop next 1 ."), "1");
    assert_eq!(session.cx.cycles_used(), 10);
}

#[test]
fn the_sandbox_denies_files_and_input() {
    for (mut session, code) in [
        (nibl(CLOSED), LOAD_QUADRUPLE),
        (nibl(CLOSED), "\"?\" ask"),
        (indralink(CLOSED), "\"a.il\" load"),
        (indralink(CLOSED), "\"a.il\" save"),
    ] {
        session.cx.sandboxed = true;
        assert!(session.run(code).ends_with("in the sandbox"), "{code}");
    }
}

#[test]
fn functions_that_eval_has_replaced_are_freed() {
    let mut session = indralink(CLOSED);
    let code = "\": kept 7 ;\" eval 1 2000 range for string >n \": f \" n + \" ;\" + eval next f . kept .";
    assert_eq!(session.run(code), "20007");
    // Each unit has at least eight constants, each in a handle.
    assert!(session.cx.handles.add(Value::NIL).0 < 8000);
}

/// Whether `code` leaves the array `xs` in the storage that it had. Any copy would have another capacity.
fn keeps_storage(code: &str, open: bool) -> bool {
    let make = "[int] 1 append 2 append 3 append 4 append 5 append";
    let mut session = indralink(open);
    assert_eq!(session.run(&code.replace("MAKE", make)), "", "{code}");
    let array = session.cx.stack.pop().unwrap().as_object().unwrap();
    array.get(field::STORAGE).as_object().unwrap().len() == 8
}

#[test]
fn arrays_change_in_place_when_nobody_can_tell() {
    for code in [
        "MAKE >xs xs 0 9 update >xs xs 6 append >xs xs 2 remove >xs xs",
        "MAKE >$xs $xs 0 $xs 1 index $xs len + update >$xs $xs",
        ": first $xs 0 index ; MAKE >$xs $xs 1 first update >$xs $xs",
        ": first >a a 0 index ; MAKE >xs xs 1 xs first update >xs xs",
        ": zero >a a 0 0 update ; MAKE >xs 1 3 range for drop xs zero >xs next xs",
        ": grow 6 append ; MAKE >$xs $xs grow >$xs $xs 0 0 update >$xs $xs",
        ": has >a a for 2 == if drop true return endif next false ; MAKE >xs xs has drop xs 0 0 update",
        "MAKE >xs xs for drop next xs dup drop >ys 0 >ys xs 0 0 update >xs xs",
        "MAKE >xs 1 9 range for drop xs 4 remove >xs xs 5 append >xs next xs",
        "MAKE dup cs MAKE 0 1 update 1 1 update",
    ] {
        assert!(keeps_storage(code, CLOSED) && keeps_storage(code, OPEN), "{code}");
    }
    assert!(!keeps_storage("MAKE >xs xs >$kept xs 0 9 update >xs xs", CLOSED));
}

fn hla(code: &str) -> String {
    indralink(CLOSED).compile(&[code]).unwrap().to_string()
}

#[test]
fn a_loop_whose_remainder_is_not_looked_at_makes_no_array() {
    let twice = ": twice 2 * ; : even? dup 0 == if drop true return endif 1 - even? false == ;";
    for body in ["twice print", "even? drop", ">i swap i + swap", "3 == if break endif", "swap"] {
        assert!(!hla(&format!("{twice} 0 1 9 range for {body} next")).contains("indralink_range"), "{body}");
    }
    assert!(hla("1 9 range for drop dup len print next").contains("indralink_range"));
}

#[test]
fn only_floats_that_can_be_output_keep_their_spelling() {
    assert!(!hla(": half 0.50 ; : scale half * ; 3.50 scale print").contains(".50\""));
    assert!(hla(": half 0.50 ; : show print ; half show").contains(".50\""));
}
