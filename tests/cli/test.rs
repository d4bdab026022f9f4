//! `pintail test`.

use crate::support::Folder;

const PASSING: [(&str, &str); 4] = [
    ("good/a.dl", "(print \"unseen\") (= 2 (+ 1 1))"),
    ("good/b.nl", "2 test: 1 1 +;"),
    ("good/deeper/c.al", "check (1) T;"),
    ("good/_support.dl", "false"),
];

#[test]
fn a_folder_of_passing_scripts() {
    let folder = Folder::with(&PASSING);
    for engine in ["jit", "interp"] {
        let report = folder.pintail(&["test", "--engine", engine, "good"]).succeeds();
        assert_eq!(report, "ok   good/a.dl\nok   good/b.nl\nok   good/deeper/c.al\n\n3 passed, 0 failed\n");
    }
}

#[test]
fn each_failure_is_explained_and_the_rest_still_run() {
    let folder = Folder::with(&[
        ("a.dl", "(print \"seen\") (= 1 2)"),
        ("b.nl", "3 test: 1 1 +;"),
        ("c.al", "check (1) F;"),
        ("d.dl", "(while true 1)"),
        ("e.dl", "(print"),
        ("f.il", "1 print"),
    ]);
    let tested = folder.pintail(&[
        "test",
        "--max-cycles=1000",
        "a.dl",
        "b.nl",
        "c.al",
        "d.dl",
        "e.dl",
        "f.il",
        "g.il",
    ]);
    let report = tested.fails(1, "").out();
    for part in [
        "FAIL a.dl\n     seen\n     its last value is not `true`\n",
        "FAIL b.nl\n     Test failed",
        "FAIL c.al\n     c.al:1:1: error:",
        "FAIL d.dl\n     d.dl:1:",
        "FAIL e.dl\n     e.dl:1:1: error:",
        "ok   f.il\n",
        "FAIL g.il\n     error: cannot read",
        "\n1 passed, 6 failed\n",
    ] {
        assert!(report.contains(part), "`{part}` is not in:\n{report}");
    }
}

#[test]
fn finding_nothing_is_not_a_pass() {
    Folder::with(&[("empty/notes.txt", "")]).pintail(&["test", "empty"]).fails(1, "no test scripts");
}

#[test]
fn what_is_printed_at_compile_time_is_shown_only_with_a_failure() {
    let macros = "(export say) (defmacro say (text) (print text) ())";
    let script = |last: &str| {
        format!("(import \"_m.dl\") (print \"c\") (say \"a\") (comptime (print \"b\") ()) {last}")
    };
    let folder = Folder::with(&[
        ("_m.dl", macros),
        ("passes.dl", &script("true")),
        ("runs.dl", &script("false")),
        ("stops.dl", &script("(comptime (print \"!\") (car 1))")),
    ]);
    let report = folder.pintail(&["test", "passes.dl", "runs.dl", "stops.dl"]).fails(1, "").out();
    let start = "ok   passes.dl\nFAIL runs.dl\n     abc\n     its last value is not `true`\nFAIL stops.dl\n     ab!\n";
    assert!(report.starts_with(start), "{report}");
}
