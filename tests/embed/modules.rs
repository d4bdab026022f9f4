//! duck-lisp's modules in an engine.

use pintail::ErrorKind::Compile;
use pintail::Language::{Duck, Hanabi};
use pintail::{Engine, Limits};

use crate::fails;
use crate::support::Folder;

const COUNTER: &str =
    "(export next) (var count (start)) (defun next () (step)) (defun step () (setq count (+ count 1)))";

#[test]
fn a_module_runs_once_sees_the_host_and_shows_it_only_what_is_imported() {
    let folder = Folder::with(&[("counter.hna", COUNTER), ("main.dl", "(import \"counter.hna\") (next)")]);
    let engine = Engine::new(Duck);
    engine.define("start", |_: &Engine, (): ()| Ok(10)).unwrap();
    assert_eq!(engine.eval_file::<i64>(folder.path("main.dl")).unwrap(), 11);
    assert_eq!(engine.eval_file::<i64>(folder.path("main.dl")).unwrap(), 12);
    assert_eq!(engine.call::<i64>("next", ()).unwrap(), 13);
    assert!(engine.get::<i64>("count").is_err() && engine.call::<i64>("step", ()).is_err());
    let sandboxed = Engine::with_limits(Duck, Limits::new().sandbox());
    fails(sandboxed.eval_file::<i64>(folder.path("main.dl")), Compile, "not allowed in the sandbox");
}

#[test]
fn each_source_is_a_module_or_not_by_its_own_first_form() {
    let engine = Engine::new(Duck);
    engine.set("level", 1).unwrap();
    assert_eq!(engine.eval::<String>(r#"(export) (setq level 2) "\t""#).unwrap(), "\t");
    assert_eq!(engine.eval::<String>(r#"(setq fresh 2) "\t""#).unwrap(), "t");
    fails(engine.eval::<()>("(export) (setq other 2)"), Compile, "`setq` cannot assign `other`");
}

#[test]
fn a_host_s_own_definitions_win() {
    for language in [Duck, Hanabi] {
        let engine = Engine::new(language);
        for name in ["import", "export", "return"] {
            engine.define(name, |_: &Engine, text: String| Ok(text + "!")).unwrap();
            assert_eq!(engine.eval::<String>(format!(r#"({name} "a\t")"#)).unwrap(), "at!");
        }
        engine.define("heap", |_: &Engine, (a, b): (i64, i64)| Ok(a + b)).unwrap();
        let call = if language == Duck { "(heap 1 2)" } else { "heap 1 2" };
        assert_eq!(engine.eval::<i64>(format!(r#"(include "pintail/std") {call}"#)).unwrap(), 3);
    }
    let engine = Engine::new(Duck);
    engine.define("sleep", |_: &Engine, frames: i64| Ok(frames + 1)).unwrap();
    assert_eq!(engine.eval::<i64>(r#"(import "pintail/os") (sleep 0)"#).unwrap(), 1);
    engine.define("return", |_: &Engine, n: i64| Ok(n)).unwrap();
    assert_eq!(engine.eval::<i64>("(export) (defun f () (return 1) 2) (f)").unwrap(), 2);
}
