//! Definitions, references and the outline.

use serde_json::{Value, json};

use crate::editor::{Editor, items, text};

const PROJECT: [(&str, &str); 5] = [
    (
        "lib/shapes.dl",
        "(import \"pintail/std\")\n(export area point twice)\n(defun area (w h) (* w h))\n(defrecord point (x y))\n(defmacro twice (x) `(area 2 ,x))\n",
    ),
    ("main.dl", "(import \"lib/shapes.dl\")\n(print (area 1 (twice (point-x (make-point 1 2)))))\n"),
    ("app/prefixed.hna", "import \"../lib/shapes.dl\" as s\nprint s/area 1 2\n"),
    ("app/listed.dl", "(import \"../lib/shapes.dl\" (area))\n"),
    ("unrelated.dl", "(defun area () 1) (area)\n"),
];

fn definition(editor: &mut Editor, name: &str, place: &str) -> String {
    let location = editor.ask_at("definition", name, place);
    if location.is_null() { "none".into() } else { editor.place(&location) }
}

fn references(editor: &mut Editor, name: &str, place: &str) -> Vec<String> {
    items(&editor.ask_at("references", name, place)).map(|location| editor.place(location)).collect()
}

#[test]
fn definitions_are_found_across_modules() {
    let mut editor = Editor::with(&PROJECT);
    editor.open_saved("main.dl");
    editor.open_saved("app/prefixed.hna");
    assert_eq!(definition(&mut editor, "main.dl", "(a|rea"), "lib/shapes.dl 2:7-2:11");
    assert_eq!(definition(&mut editor, "main.dl", "(t|wice"), "lib/shapes.dl 4:10-4:15");
    assert_eq!(definition(&mut editor, "main.dl", "(m|ake-point"), "lib/shapes.dl 3:11-3:16");
    assert_eq!(definition(&mut editor, "main.dl", "(p|rint"), "none");
    assert_eq!(definition(&mut editor, "app/prefixed.hna", "s/|area"), "lib/shapes.dl 2:7-2:11");
    editor.open("lib/shapes.dl", &format!("\n\n{}", PROJECT[0].1));
    assert_eq!(definition(&mut editor, "main.dl", "(a|rea"), "lib/shapes.dl 4:7-4:11");
}

#[test]
fn references_are_found_in_files_that_are_not_open() {
    let expected = [
        "app/listed.dl 0:28-0:32",
        "app/prefixed.hna 1:6-1:12",
        "lib/shapes.dl 1:8-1:12",
        "lib/shapes.dl 2:7-2:11",
        "lib/shapes.dl 4:22-4:26",
        "main.dl 1:8-1:12",
    ];
    for (name, place) in [("lib/shapes.dl", "defun a|rea"), ("app/prefixed.hna", "s/|area")] {
        let mut editor = Editor::with(&PROJECT);
        editor.open_saved(name);
        assert_eq!(references(&mut editor, name, place), expected);
    }
    let mut editor = Editor::editing("a.dl", "(var x 1) (setq x 2)");
    let params =
        json!({ "position": { "line": 0, "character": 5 }, "context": { "includeDeclaration": false } });
    let found = editor.ask_about("references", "a.dl", params);
    assert_eq!(items(&found).map(|it| editor.place(it)).collect::<Vec<_>>(), ["a.dl 0:16-0:17"]);
}

/// In each script a digit after a name says which of its definitions it is or means, counting from 1. The server
/// sees the script without those digits.
#[test]
fn names_follow_their_scopes_even_through_macros() {
    let mut editor = Editor::with(&[]);
    for script in [
        "(var x1 0) (defun f (x2) (setq x2 x2) (lambda (x3) x3) x2) x1",
        "(var x1 0) (let ((x2 x1)) x2 (print x2) x2) x1",
        "(var x1 0) (var y1 0) (let ((x2 y1) (y2 x1)) (cons x2 y2))",
        "(let* ((x1 0) (y1 x1) (x2 y1)) x2)",
        "(dotimes (x1 9) (cond (x1 x1) (else (inc x1))))",
        "(defun f () (x1 y1)) (defun x1 (f) (x1 0)) (defun y1 () 0)",
        "(defun f () (defun x1 () (x1)) (x1))",
        "(labels ((x1 () (y1)) (y1 () (x1))) (-> 0 (x1) y1))",
        "(defun f () x1) (global x1 0) (global x1 0) (setq x1 0)",
        "(everywhere (defun x1 () 0)) (defmacro y1 () (x1)) (x1) (y1)",
        "(defun x1 () 0) (defun f (x2) (x1 x2))",
        "(defun f (x1) (if x1) (try (f x1) (catch x2 x2)))",
    ] {
        let marks = |name: char| {
            script.match_indices(name).filter(|(at, _)| script[at + 1..].starts_with(['1', '2', '3']))
        };
        let plain = script.replace(['1', '2', '3'], " ");
        editor.open("a.dl", &format!("(import \"pintail/std\")\n{plain}"));
        for name in ['x', 'y'] {
            let mut found = std::collections::BTreeMap::new();
            for (at, _) in marks(name) {
                let place = definition(&mut editor, "a.dl", &format!("\n{}|{}", &plain[..at], &plain[at..]));
                let column = place.split([':', '-']).nth(1).and_then(|it| it.parse::<usize>().ok());
                let column = column.unwrap_or_else(|| panic!("{script}: nothing defines column {at}"));
                assert_eq!(script[column..column + 2], script[at..at + 2], "{script}: column {at}");
                assert_eq!(
                    *found.entry(&script[at..at + 2]).or_insert(column),
                    column,
                    "{script}: column {at}"
                );
            }
        }
    }
}

#[test]
fn the_stack_languages_have_definitions_too() {
    let mut editor = Editor::with(&[("lib.al", "defconst two 2;")]);
    editor.open("a.al", "include \"lib.al\"; let n two; do { let n 1; dump n; }; push n;");
    assert_eq!(definition(&mut editor, "a.al", "t|wo"), "lib.al 0:9-0:12");
    assert_eq!(definition(&mut editor, "a.al", "dump |n"), "a.al 0:38-0:39");
    assert_eq!(definition(&mut editor, "a.al", "push |n"), "a.al 0:22-0:23");
    editor.open("a.nl", "def: n 1 n def: n 2 n");
    assert_eq!(references(&mut editor, "a.nl", "1 |n"), ["a.nl 0:5-0:6", "a.nl 0:9-0:10"]);
    editor.open("a.il", "f : f 1 ;");
    assert_eq!(definition(&mut editor, "a.il", "|f :"), "a.il 0:4-0:5");
}

#[test]
fn the_outline_nests_if_the_editor_can_show_that() {
    fn names(symbols: &Value) -> String {
        let name = |symbol: &Value| match symbol["children"].as_array().filter(|it| !it.is_empty()) {
            Some(_) => format!("{}[{}]", text(&symbol["name"]), names(&symbol["children"])),
            None => text(&symbol["name"]).into(),
        };
        items(symbols).map(name).collect::<Vec<_>>().join(" ")
    }
    let script = "(import \"pintail/std\")\n(var v 1)\n(defun f (p) (var local 1) (defun inner () 1))\n(if)\n\
                  (let ((t 1)) t)\n(defrecord point (x y))\n(defmacro m () 1)\n(defuns (a () 1) (b () 2))";
    let nests =
        json!({ "textDocument": { "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } } });
    for (capabilities, expected) in [(nests, "v f[inner] point m a b"), (json!({}), "v f inner point m a b")]
    {
        let mut editor = Editor::with_capabilities(&[], capabilities);
        editor.open("a.dl", script);
        assert_eq!(names(&editor.ask_about("documentSymbol", "a.dl", json!({}))), expected);
    }
}
