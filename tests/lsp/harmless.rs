//! Opening a file does nothing to the world, and cannot stop the server.

use serde_json::json;

use crate::editor::{Editor, items, text};

/// Opens a file whose compile-time code is `code`, in both dialects, and formats it. Gives its messages.
fn messages(editor: &mut Editor, import: &str, code: &str) -> String {
    let script = format!("(import \"pintail/std\") {import}\n(comptime {code} ())\n");
    editor.folder.write("module.dl", &script);
    editor.open("a.hna", "import \"module.dl\"\n print 1");
    let options = json!({ "options": { "tabSize": 2, "insertSpaces": true } });
    assert!(editor.ask_about("formatting", "a.hna", options).is_array());
    editor.open("a.dl", &script);
    let published = editor.published(&editor.uri("a.dl"));
    items(&published["diagnostics"]).map(|it| text(&it["message"])).collect()
}

#[test]
fn macros_cannot_touch_files_or_the_editor_s_input() {
    let mut editor = Editor::with(&[("kept", "secret")]);
    for code in
        ["(open-file \"made\" \"w\")", "(write-file \"kept\" \"\")", "(read-file \"kept\")", "(read-line)"]
    {
        let messages = messages(&mut editor, "", code);
        assert!(messages.contains("in the sandbox"), "{code}: {messages}");
    }
    assert_eq!(editor.folder.list(""), ["kept", "module.dl"]);
    assert_eq!(editor.folder.read("kept"), b"secret");
}

#[test]
fn macros_cannot_use_the_system_s_module() {
    let mut editor = Editor::with(&[("kept", "")]);
    for code in [
        "(run-program (list \"touch\" \"made\"))",
        "(make-folder \"made\")",
        "(remove-file \"kept\")",
        "(rename-file \"kept\" \"made\")",
        "(copy-file \"kept\" \"made\")",
        "(list-folder \".\")",
        "(sleep 1000)",
    ] {
        let messages = messages(&mut editor, "(import \"pintail/os\")", code);
        assert!(messages.contains("an editor compiles in the sandbox"), "{code}: {messages}");
    }
    assert_eq!(editor.folder.list(""), ["kept", "module.dl"]);
}

#[test]
fn macros_cannot_use_c() {
    let mut editor = Editor::with(&[]);
    for code in [
        r#"(defextern make-folder (() "mkdir") i32 (string u32)) (make-folder "made" 448)"#,
        r#"(defextern cos ("libm.so.6" "cos") f64 (f64)) (cos 0)"#,
        r#"(c-symbol "libm.so.6" "cos")"#,
        "(c-read u8 (c-pointer 8) 0)",
    ] {
        let messages = messages(&mut editor, "(import \"pintail/c\")", code);
        assert!(messages.contains("cannot use C in the sandbox"), "{code}: {messages}");
    }
    assert_eq!(editor.folder.list(""), ["module.dl"]);
}

#[test]
fn macros_cannot_call_c() {
    let mut editor = Editor::with(&[]);
    for code in [
        "(defextern shell (() \"system\") i32 (string)) (shell \"touch made\")",
        "(c-symbol \"./missing.so\" \"f\")",
        "(c-read u8 (c-pointer 8) 0)",
    ] {
        let messages = messages(&mut editor, "(import \"pintail/c\")", code);
        assert!(messages.contains("cannot use C in the sandbox"), "{code}: {messages}");
    }
    assert_eq!(editor.folder.list(""), ["module.dl"]);
}

#[test]
fn a_plugin_is_not_loaded_and_that_is_only_a_warning() {
    let mut editor = Editor::editing("a.al", "link \"./plugin.so\";\nits-opcode 1;\ndispatch its-method;");
    let expected = "0:0-0:4 warning: cannot link `./plugin.so`: plugins are not allowed in the sandbox";
    assert_eq!(editor.diagnostics("a.al"), [expected]);
}

#[test]
fn what_compile_time_code_prints_is_dropped() {
    let mut editor = Editor::with(&[]);
    assert_eq!(messages(&mut editor, "", "(println \"stray\") (flush)"), "");
    // Declaration scripts, and their own macros, run in contexts of their own.
    let script =
        "(noscope (include \"pintail/std\") (comptime (println \"stray\") ()) (println \"stray\") (flush))";
    editor.open("b.hna", &format!("(declare f () #{script})\n(defun #f () 1)\n f"));
    assert_eq!(editor.diagnostics("b.hna"), [""; 0]);
    let options = json!({ "options": { "tabSize": 2, "insertSpaces": true } });
    assert!(editor.ask_about("formatting", "b.hna", options).is_array());
}

#[test]
fn a_macro_cannot_end_the_server_or_fill_its_memory() {
    let mut editor = Editor::with(&[]);
    assert_ne!(messages(&mut editor, "", "(exit 3)"), "");
    let messages = messages(&mut editor, "", "(make-vector 200000000 0)");
    assert!(messages.contains("an editor gives macros little time and memory"), "{messages}");
}

#[test]
fn an_endless_macro_is_stopped_and_the_rest_is_still_checked() {
    let mut editor = Editor::editing("a.dl", "(defmacro spin () (while true))\n(spin)\n(if 1)");
    let diagnostics = editor.diagnostics("a.dl");
    // On a slow machine the time runs out before the cycles do.
    assert!(
        diagnostics[0].contains("cycles was reached") || diagnostics[0].contains("interrupted"),
        "{diagnostics:?}"
    );
    assert_eq!(diagnostics[1..], ["2:0-2:6 error: `if` expects 3 operands, got 1"]);
}

#[test]
fn only_ordinary_files_are_included() {
    let mut editor = Editor::with(&[]);
    editor.folder.run("mkfifo", &["pipe"]).succeeds();
    editor.open("a.dl", "(include \"pipe\")\n(include \"/dev/stdin\")");
    let diagnostics = editor.diagnostics("a.dl");
    assert_eq!(
        diagnostics.iter().filter(|it| it.ends_with("it is not an ordinary file")).count(),
        2,
        "{diagnostics:?}"
    );
}
