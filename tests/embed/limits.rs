//! Each limit stops what it should, and leaves the engine usable.

use pintail::ErrorKind::*;
use pintail::Language::*;
use pintail::{Engine, Limits};

use crate::fails;
use crate::support::Folder;

#[test]
fn the_budget_stops_an_endless_loop_in_every_language() {
    let scripts = [
        (Duck, "(defun spin () (self))", "(while true ())"),
        (Cidk, "defun spin()() { recall; };", "for 9000000000000000000 F {};"),
        (Nibl, "def: spin fun: rec ;", "spin"),
        (Indralink, ": spin true while true loop ;", r#""true while true loop" eval"#),
    ];
    for (language, definition, endless) in scripts {
        let engine = Engine::with_limits(language, Limits::new().cycles(5000));
        engine.eval::<()>(definition).unwrap();
        fails(engine.eval::<()>(endless), Limit, "5000 cycles");
        fails(engine.call::<()>("spin", ()), Limit, "5000 cycles");
        assert_eq!(engine.cycles_used(), 5000);
        engine.set_cycle_limit(70).unwrap();
        fails(engine.call::<()>("spin", ()), Limit, "70 cycles");
        assert_eq!(engine.eval::<i64>("42").unwrap(), 42, "{language:?}");
    }
    fails(Engine::new(Duck).set_cycle_limit(1), Misuse, "made with a cycle limit");
}

#[test]
fn nested_runs_share_one_budget() {
    let engine = Engine::with_limits(Duck, Limits::new().cycles(1000));
    engine.define("try", |engine, source: String| Ok(engine.eval::<()>(source).is_ok())).unwrap();
    fails(engine.eval::<()>(r#"(while true (try "1"))"#), Limit, "cycles");
    fails(engine.eval::<()>(r#"(try "(while true ())") (try "1")"#), Limit, "cycles");
}

#[test]
fn endless_macros_are_stopped() {
    let engine = Engine::with_limits(Hanabi, Limits::new().cycles(5000).heap_bytes(1 << 20));
    fails(engine.eval::<()>("(defmacro spin () (while true ())) spin"), Limit, "cycles");
    fails(engine.eval::<()>("(declare odd () (while true ())) odd"), Limit, "cycles");
    fails(engine.eval::<()>("comptime make-vector 1000000 0"), Limit, "heap limit");
    fails(engine.eval::<()>("(defmacro again () quote #(again)) again"), Compile, "endless");
    assert_eq!(engine.eval::<i64>("(defmacro six () 6) * six 7").unwrap(), 42);
}

#[test]
fn the_heap_cap_stops_runaway_allocation() {
    let scripts = [
        (Duck, "(var all ()) (while true (setq all (cons 1 all)))", "(setq all ())"),
        (Cidk, "let all _; for 9000000000000000000 F { set all 1:all; };", "set all _;"),
        (Nibl, "def: pile fun: 1 rec ; pile", ""),
        (Indralink, r#""x" >$all true while $all $all + >$all true loop"#, "0 >$all"),
    ];
    for (language, runaway, relief) in scripts {
        let engine = Engine::with_limits(language, Limits::new().heap_bytes(2 << 20));
        for _ in 0..2 {
            fails(engine.eval::<()>(runaway), Limit, "");
            engine.eval::<()>(relief).unwrap();
            engine.collect_garbage().unwrap();
            assert_eq!(engine.eval::<i64>("42").unwrap(), 42, "{language:?}");
        }
    }
}

#[test]
fn endless_recursion_through_the_host_is_an_error() {
    let engine = Engine::new(Duck);
    engine.define("again", |engine, ()| engine.call::<()>("again", ())).unwrap();
    fails(engine.eval::<()>("(again)"), Limit, "stack overflow");
    assert_eq!(engine.eval::<i64>("42").unwrap(), 42);
}

#[test]
fn the_sandbox_denies_files_and_plugins() {
    let folder = Folder::with(&[("data", "42")]);
    let scripts = [
        (Duck, "(include PATH)", Compile),
        (Duck, r#"(open-file PATH "r")"#, Script),
        (Duck, r#"(comptime (open-file PATH "w") ())"#, Compile),
        (Cidk, "include PATH;", Compile),
        (Cidk, "link PATH;", Compile),
        (Nibl, "PATH load", Script),
        (Indralink, "PATH load", Script),
        (Indralink, "PATH save", Script),
    ];
    for (language, script, kind) in scripts {
        let engine = Engine::with_limits(language, Limits::new().sandbox());
        assert_eq!(engine.eval_file::<i64>(folder.path("data")).unwrap(), 42, "{script}");
        fails(
            engine.eval::<()>(script.replace("PATH", &format!("{:?}", folder.path("data")))),
            kind,
            "sandbox",
        );
        assert_eq!(engine.eval::<i64>("7").unwrap(), 7);
    }
}
