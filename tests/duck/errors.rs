//! What becomes of an error that carries a value: its message, and its position when it is raised again.

use pintail::{Engine, Language};

use crate::support::{Folder, PINTAIL, run};

const PRELUDE: &str = "(include \"pintail/std\") (var node (table \"id\" 7)) (put node \"parent\" node)\n";
const CIRCULAR: &str = "(table id 7 parent ... (the value contains itself)";

/// What every engine reports for lines that start at line 2.
#[track_caller]
fn report(lines: &[&str]) -> String {
    let folder = Folder::with(&[("a.dl", &format!("{PRELUDE}{}", lines.join("\n")))]);
    let [first, others @ ..] = folder.in_each_engine("a.dl", "\"$@\"").map(|ran| ran.fails(1, "error").err());
    others.iter().for_each(|other| assert_eq!(*other, first));
    first
}

#[track_caller]
fn assert_reported_at(position: &str, lines: &[&str]) {
    let report = report(lines);
    assert!(report.starts_with(&format!("a.dl:{position}: error: ")), "{lines:?}: {report}");
}

#[test]
fn an_error_raised_again_keeps_its_position_and_both_traces() {
    let lines = [
        "(defun parse (text) (error \"bad \" text))",
        "(defun load (text) (try (list (parse text))",
        "  (catch problem (list (error problem)))))",
        "(load 1)",
    ];
    let trace = "in parse, at a.dl:2:21\n  in try, at a.dl:3:31\n  in load, at a.dl:4:24\n  in the top level, at a.dl:5:1";
    assert_eq!(report(&lines), format!("a.dl:2:21: error: bad 1\n  {trace}\n"));
}

#[test]
fn every_kind_of_error_keeps_its_position() {
    for failing in
        ["(error \"text\")", "(error 'symbol)", "(error 1e300)", "(error node)", "(first ())", "(/ 1 0)"]
    {
        assert_reported_at(
            "3:1",
            &["(try (try", failing, "(catch e (error e)) (finally 0)) (catch e (error e)))"],
        );
    }
    let overflow = report(&["(defun deep (n) (+ 1 (self n)))", "(try (deep 1) (catch e (error e)))"]);
    assert!(overflow.contains("stack overflow") && overflow.contains("(more than 1000 times)"), "{overflow}");
}

#[test]
fn a_string_or_object_may_be_raised_again_later_or_elsewhere() {
    for failing in ["(error \"text\")", "(error (list 1))", "(first ())"] {
        let later =
            "(catch e e))) (try (error \"other\") (catch e e)) (make-vector 2000000 0) (funcall error kept)";
        assert_reported_at("3:1", &["(var kept (try", failing, later]);
    }
}

#[test]
fn an_equal_value_is_another_error() {
    for value in ["\"text\"", "'symbol", "7", "(list 1)"] {
        let caught = format!("(try (error {value}) (catch e (when (nil? e) (error e))))");
        assert_reported_at("3:1", &[&caught, &format!("(error {value})")]);
    }
    let lines = ["(defun fail () (list (error node)))", "(dotimes (i 3) (try (fail) (catch e 0)))", "(fail)"];
    assert_eq!(
        report(&lines).lines().skip(1).collect::<Vec<_>>(),
        ["  in fail, at a.dl:2:22", "  in the top level, at a.dl:4:1"]
    );
}

#[test]
fn a_value_that_nothing_catches_is_printed_wherever_the_error_ends_up() {
    assert_eq!(report(&["(error node)"]), format!("a.dl:2:1: error: {CIRCULAR}\n"));
    let script = format!("{PRELUDE}(error node)");
    let folder =
        Folder::with(&[("a.dl", &script), ("b.dl", &format!("{PRELUDE}(comptime (error (list 1 \"b\")))"))]);
    folder.pintail(&["run", "b.dl"]).fails(1, "(1 b)");
    let tested = folder.pintail(&["test", "a.dl"]);
    assert!((tested.out() + &tested.err()).contains(CIRCULAR), "{}{}", tested.out(), tested.err());
    run(&mut folder.command(PINTAIL, &["repl"]), script.as_bytes()).fails(0, CIRCULAR);
    let error = Engine::new(Language::Duck).eval::<()>(&script).unwrap_err();
    assert_eq!(error.message(), CIRCULAR);
}

#[test]
fn printing_an_uncaught_value_is_within_the_limits() {
    let script = format!("{PRELUDE}(error (reduce (lambda (inner i) (list inner inner)) () (range 60)))");
    let folder = Folder::with(&[("a.dl", &script)]);
    folder.pintail(&["run", "--heap-limit=1M", "a.dl"]).fails(1, "a.dl:2:1: error: out of memory");
    folder
        .pintail(&["run", "--max-cycles=2000", "a.dl"])
        .fails(1, "a.dl:2:1: error: the limit of 2000 cycles");
}
