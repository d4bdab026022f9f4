//! Hover, completion, colours, inlay hints and formatting.

use serde_json::{Value, json};

use crate::editor::{Editor, edited, items, range, text};

fn hover(editor: &mut Editor, name: &str, place: &str) -> String {
    text(&editor.ask_at("hover", name, place)["contents"]["value"]).into()
}

#[test]
fn hover_explains_built_in_names_in_every_language() {
    for (name, script, place, expected) in [
        ("a.dl", "(cons 1 2)", "c|ons", "(cons A B)\n\nA new cons."),
        ("a.hna", "import \"pintail/std\"\ndo 1", "do|", "(do BODY...)\n\nBODY as a block."),
        ("a.al", "drop;", "|drop", "drop [count 1]\n\nPops values."),
        ("a.nl", "\"%{1 say}\"", "s|ay", "say\n\na ->: outputs it and a line break"),
        ("a.il", "1 dup", "d|up", "dup\n\n"),
        ("a.dl", "(println 1)", "p|rintln", "It needs (include \"pintail/std\")."),
    ] {
        let help = hover(&mut Editor::editing(name, script), name, place);
        assert!(help.contains(expected), "{name}: {help}");
    }
}

#[test]
fn hover_shows_a_definition_s_parameters_and_comment() {
    let markdown = json!({ "textDocument": { "hover": { "contentFormat": ["markdown"] } } });
    let module = "(export area)\n\n;; Of a rectangle.\n;; Never negative.\n(defun area (w &rest h) w)";
    let mut editor = Editor::with_capabilities(&[("m.dl", module)], markdown);
    editor.open("a.dl", "(import \"m.dl\" as m)\n(var é🦆 (m/area 1)) é🦆 ; area");
    assert_eq!(
        hover(&mut editor, "a.dl", "m/a|rea"),
        "```\n(area w &rest h)\n```\n\nOf a rectangle.\nNever negative."
    );
    assert_eq!(hover(&mut editor, "a.dl", ") é|"), "```\né🦆\n```\n\nA variable, defined on line 2.");
    assert_eq!(range(&editor.ask_at("hover", "a.dl", ") é|")["range"]), "1:21-1:24");
    assert_eq!(editor.ask_at("hover", "a.dl", "; a|rea"), Value::Null);

    editor.open("a.il", ": sq ( n -- n*n ) dup * ; 2 sq");
    assert!(hover(&mut editor, "a.il", "2 s|q").ends_with("n -- n*n"));
    editor.open("a.al", "defun sq (n:Int) (Int) { push n; }; dispatch sq;");
    assert!(hover(&mut editor, "a.al", "dispatch s|q").contains("\ndefun sq (n:Int) (Int)\n"));
}

#[test]
fn completion_offers_what_is_in_scope_even_in_unfinished_code() {
    for (name, script, offered, withheld) in [
        (
            "a.dl",
            "(import \"pintail/std\")\n(defun f (other) 1)\n(defun g (mine)\n  (let ((inner 1))\n    (in|\n(defun later () 1)",
            &["inner", "mine", "f", "later", "println", "if", "print"][..],
            &["other", "json-parse"][..],
        ),
        ("a.dl", "(var x 1) (pr|", &["x", "print"], &["println"]),
        ("a.hna", "defun f (other) 1\ndefun g (mine) + mi|", &["f", "+"], &["other"]),
        ("a.hna", "(defun g (mine)\n  print mi|)", &["mine", "g"], &[]),
        (
            "a.al",
            "let top 1; defun f (other:Int) () {}; defun g (mine:Int) () { push mi|",
            &["top", "f", "mine", "dump", "Int", "sqrt"],
            &["other"],
        ),
        ("a.nl", "def: early 1 &ea| def: late 2", &["early", "say", "T"], &["late"]),
        ("a.il", "1 >top : f >other ; : g >mine >$to| ;", &["top", "f", "mine", "dup"], &["other", "to"]),
    ] {
        let mut editor = Editor::editing(name, &script.replace('|', ""));
        let completions = editor.ask_at("completion", name, script);
        let has = |wanted: &&str| items(&completions).any(|item| item["label"] == *wanted);
        assert_eq!(offered.iter().find(|it| !has(it)), None, "{script}");
        assert_eq!(withheld.iter().find(|it| has(it)), None, "{script}");
        let replaced = &completions[0]["textEdit"]["range"];
        assert_eq!(
            replaced["start"]["character"].as_u64().map(|it| it + 2),
            replaced["end"]["character"].as_u64(),
            "{script}"
        );
    }
}

#[test]
fn nothing_is_completed_in_a_string_or_a_comment() {
    let mut editor = Editor::editing("a.dl", "(print \"pr\") ; pr");
    assert_eq!(
        [editor.ask_at("completion", "a.dl", "\"pr|"), editor.ask_at("completion", "a.dl", "; pr|")],
        [Value::Null, Value::Null]
    );
}

/// Each token as `TEXT:TYPE`, with a `!` if it is a declaration.
fn colours(name: &str, script: &str) -> String {
    let mut editor = Editor::editing(name, script);
    let result = editor.ask_about("semanticTokens/full", name, json!({}));
    let legend = &editor.offer["capabilities"]["semanticTokensProvider"]["legend"];
    assert_eq!(legend["tokenModifiers"][0], "declaration");
    let numbers: Vec<usize> = items(&result["data"]).map(|it| it.as_u64().unwrap() as usize).collect();
    let (mut line, mut column, mut tokens) = (0, 0, Vec::new());
    for &[lines, columns, length, class, modifiers] in numbers.as_chunks().0 {
        (line, column) = (line + lines, if lines == 0 { column + columns } else { columns });
        let units: Vec<u16> = script.lines().nth(line).unwrap().encode_utf16().collect();
        let written = String::from_utf16(&units[column..column + length]).unwrap();
        tokens.push(format!("{written}:{}{}", text(&legend["tokenTypes"][class]), "!".repeat(modifiers & 1)));
    }
    tokens.join(" ")
}

#[test]
fn tokens_are_coloured_by_what_they_mean() {
    assert_eq!(
        colours(
            "a.dl",
            "(import \"pintail/std\") ; é\r\n(defun f (list) (list list 'list \"🦆\nb\" 1.5 true (do nope)))"
        ),
        "import:keyword \"pintail/std\":string ; é:comment defun:keyword f:function! list:parameter! list:keyword \
         list:parameter \"🦆:string b\":string 1.5:number true:keyword do:macro"
    );
    assert_eq!(
        colours("a.hna", "defmacro m (x) x\nvar v m #v"),
        "defmacro:keyword m:macro! x:parameter! x:parameter var:keyword v:variable! m:macro v:variable"
    );
    assert_eq!(
        colours("a.al", "defun f (n:Int) () { let step \"s\"; step step 1; call +[Int Int]; };"),
        "defun:keyword f:function! n:parameter! Int:type let:keyword step:variable! \"s\":string step:keyword \
         step:variable 1:number call:keyword +:function"
    );
    assert_eq!(
        colours("a.nl", "def: f fun: \"a%{1 f}b\" ; &f"),
        "def::keyword f:function! fun::keyword \"a%{:string 1:number  :string f:function }b\":string ;:keyword f:function"
    );
    assert_eq!(
        colours("a.il", ": f ( c ) >n n if [1 2] endif ; \"s\" f dup"),
        "::keyword f:function! ( c ):comment n:variable! n:variable if:keyword [1 2]:number endif:keyword ;:keyword \
         \"s\":string f:function dup:function"
    );
}

/// A script with the hints for its lines up to `last_line` written into it.
fn with_hints(name: &str, script: &str, last_line: u32) -> String {
    let range =
        json!({ "start": { "line": 0, "character": 0 }, "end": { "line": last_line, "character": 999 } });
    let hints = Editor::editing(name, script).ask_about("inlayHint", name, json!({ "range": range }));
    edited(
        script,
        items(&hints).map(|it| (it["position"].clone(), it["position"].clone(), text(&it["label"]).into())),
    )
}

#[test]
fn inferred_parentheses_are_hints() {
    let script =
        "import \"pintail/std\"\ndefun area (w h) * w h\nprint area 3 + 1 (- 5 1)\n(print cons 'a nil)\n";
    let expected = "(import \"pintail/std\")\n(defun area (w h) (* w h))\n(print (area 3 (+ 1 (- 5 1))))\n(print (cons 'a nil))\n";
    assert_eq!(with_hints("a.hna", script, 9), expected);
    assert_eq!(with_hints("a.hna", "print 1\nprint 2", 0), "(print 1)\nprint 2");
    assert_eq!(with_hints("a.hna", "print 1\n(if 1)\nprint 2", 9), "(print 1)\n(if 1)\n(print 2)");
    assert_eq!(with_hints("a.dl", "(print (+ 1 2))", 9), "(print (+ 1 2))");
}

#[test]
fn formatting_gives_what_the_command_does() {
    let options = json!({ "options": { "tabSize": 8, "insertSpaces": false } });
    let mut editor = Editor::with(&[("m.dl", "(export f) (defun f (a b) a)")]);
    for (name, script) in [
        ("a.dl", "(defun f (x)\r\n(print x)   \r\n      x)\r\n\r\n\r\n"),
        ("b.dl", "#!/usr/bin/env pintail\n  (print\n1)"),
        ("a.hna", "import \"m.dl\"\nprint f 1\n2\nprint 3\n"),
    ] {
        editor.open(name, script);
        let edits = editor.ask_about("formatting", name, options.clone());
        let edits = items(&edits).map(|it| {
            (it["range"]["start"].clone(), it["range"]["end"].clone(), text(&it["newText"]).into())
        });
        editor.folder.write(name, script);
        editor.folder.pintail(&["fmt", name]).succeeds();
        let formatted = String::from_utf8(editor.folder.read(name)).unwrap();
        assert_ne!(formatted, script);
        assert_eq!(edited(script, edits), formatted);
        editor.replace(name, &formatted);
        assert_eq!(editor.ask_about("formatting", name, options.clone()), json!([]));
    }
    for (name, script) in [("unread.dl", " (print"), ("a.nl", " 1 say")] {
        editor.open(name, script);
        assert_eq!(editor.ask_about("formatting", name, options.clone()), Value::Null);
    }
}
