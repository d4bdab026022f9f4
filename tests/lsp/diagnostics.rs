//! Errors and warnings as one types. `tests/debugging/recovery.rs` has what is reported for which mistakes.

use serde_json::json;

use crate::editor::Editor;

const NONE: [&str; 0] = [];

#[test]
fn every_language_reports_its_errors_until_they_are_mended() {
    let mut editor = Editor::with(&[]);
    for (name, wrong, expected, right) in [
        (
            "a.dl",
            "(if 1)\n(pritn 2)",
            ["0:0-0:6 error: `if` expects 3 operands, got 1", "1:0-1:9 warning: `pritn` is not defined"],
            "(print 2)",
        ),
        (
            "a.hna",
            "pritn 1\nprint y",
            ["0:0-0:5 error: `pritn` is not declared", "1:6-1:7 error: `y` is not declared"],
            "print 2",
        ),
        (
            "a.al",
            "psuh 1;\npush y;",
            ["0:0-0:4 error: `psuh` is not an opcode", "1:5-1:6 error: `y` is not defined"],
            "push 2;",
        ),
        (
            "a.nl",
            "1 sya\n;",
            ["0:2-0:5 error: `sya` is not defined", "1:0-1:1 error: this `;` closes nothing"],
            "2 say",
        ),
        (
            "a.il",
            "endif\n1 xyzzy",
            [
                "0:0-0:5 error: this `endif` has no `if`",
                "1:2-1:7 warning: `xyzzy` is not a variable here, nor a function",
            ],
            "2 print",
        ),
    ] {
        editor.open(name, wrong);
        assert_eq!(editor.diagnostics(name), expected);
        editor.replace(name, right);
        assert_eq!(editor.diagnostics(name), NONE);
    }
}

#[test]
fn columns_count_the_units_of_the_agreed_encoding() {
    for (offered, agreed, column) in [
        (json!([]), "utf-16", 8),
        (json!(["utf-8"]), "utf-8", 11),
        (json!(["latin-1", "utf-32"]), "utf-32", 7),
    ] {
        let mut editor =
            Editor::with_capabilities(&[], json!({ "general": { "positionEncodings": offered } }));
        assert_eq!(editor.offer["capabilities"]["positionEncoding"], agreed);
        editor.open("a.nl", "1 say\r\n\t\"é🦆\"  sya");
        assert_eq!(
            editor.diagnostics("a.nl"),
            [format!("1:{column}-1:{} error: `sya` is not defined", column + 3)]
        );

        let at = |column: u32| json!({ "line": 1, "character": column });
        let swap = [(1, 2, ""), (2, 2, "y")].map(|(from, to, text)| json!({ "range": { "start": at(column + from), "end": at(column + to) }, "text": text }));
        let version = editor.change("a.nl", json!(swap));
        let published = editor.published(&editor.uri("a.nl"));
        assert_eq!((&published["version"], &published["diagnostics"]), (&json!(version), &json!([])));
    }
}

#[test]
fn a_byte_order_mark_and_a_first_line_for_the_shell_shift_nothing() {
    assert_eq!(
        Editor::editing("a.nl", "\u{FEFF}sya").diagnostics("a.nl"),
        ["0:1-0:4 error: `sya` is not defined"]
    );
    let mut editor = Editor::editing("a.nl", "#!/usr/bin/env pintail\n1\r sya");
    assert_eq!(editor.diagnostics("a.nl"), ["2:1-2:4 error: `sya` is not defined"]);
}

#[test]
fn an_importer_follows_the_unsaved_text_of_its_module() {
    let mut editor = Editor::with(&[("lib.dl", "(export f) (defun f (x) x)")]);
    editor.open("a.dl", "(import \"lib.dl\")\n(f 1)");
    assert_eq!(editor.diagnostics("a.dl"), NONE);
    editor.open("lib.dl", "(export f) (defun f (x y) x)");
    assert_eq!(
        editor.diagnostics("a.dl"),
        ["1:0-1:5 warning: `f` expects 2 arguments, but this call passes 1"]
    );

    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("lib.dl") } }));
    assert_eq!(editor.diagnostics("a.dl"), NONE);
    assert_eq!(editor.diagnostics("lib.dl"), NONE);

    editor.folder.write("lib.dl", "(export f) (defun f () 1)");
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    assert_eq!(editor.diagnostics("a.dl").len(), 1);
}

#[test]
fn a_file_that_was_never_saved_can_be_included() {
    let mut editor = Editor::with(&[("sub/other", "")]);
    editor.open("sub/a.dl", "(include \"new.dl\") (f)");
    assert!(editor.diagnostics("sub/a.dl")[0].ends_with("there is no such file"));
    editor.open("sub/new.dl", "(defun f () 1)");
    assert_eq!(editor.diagnostics("sub/a.dl"), NONE);
}

#[test]
fn an_error_in_another_file_is_shown_where_that_is_brought_in() {
    let mut editor =
        Editor::with(&[("m.dl", "(export)\n(if 1)"), ("i.dl", "\n\n(var 1 2)"), ("i.al", "psuh;")]);
    editor.open("a.dl", "(import \"m.dl\")\n(include \"i.dl\")");
    let expected = [
        "0:0-0:15 error: m.dl:2:1: `if` expects 3 operands, got 1",
        "1:0-1:16 error: i.dl:3:1: `var` expects a name first, got `1`",
    ];
    assert_eq!(editor.diagnostics("a.dl"), expected);

    editor.open("a.al", "\ninclude \"i.al\";");
    let error = &editor.published(&editor.uri("a.al"))["diagnostics"][0];
    assert_eq!(error["range"]["start"]["line"], 1);
    assert_eq!(editor.place(&error["relatedInformation"][0]["location"]), "i.al 0:0-0:4");
}
