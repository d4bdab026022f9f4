//! The life of a session, and messages that are wrong.

use serde_json::{Value, json};

use crate::editor::Editor;

#[test]
fn a_session_starts_with_initialize_and_ends_with_shutdown_and_exit() {
    let mut editor = Editor::connect(&[]);
    assert_eq!(editor.request("textDocument/hover", json!({}))["error"]["code"], -32002);
    assert_eq!(editor.ask("initialize", json!({}))["serverInfo"]["name"], "pintail");
    assert_eq!(editor.request("initialize", json!({}))["error"]["code"], -32600);
    assert_eq!(editor.ask("shutdown", Value::Null), Value::Null);
    assert_eq!(editor.request("textDocument/hover", json!({}))["error"]["code"], -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.leave(), Some(0));
}

#[test]
fn leaving_without_a_shutdown_is_a_failure() {
    let mut editor = Editor::with(&[]);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.leave(), Some(1));
    assert_eq!(Editor::with(&[]).leave(), Some(1));
}

#[test]
fn wrong_messages_are_refused_and_the_session_goes_on() {
    let mut editor = Editor::with(&[]);
    editor.send_text("{ this is not JSON");
    assert_eq!(editor.receive()["error"]["code"], -32700);
    assert_eq!(editor.request("no/such", json!({}))["error"]["code"], -32601);
    assert_eq!(editor.request("textDocument/hover", json!({ "position": 5 }))["error"]["code"], -32602);
    editor.notify("textDocument/didOpen", json!({ "textDocument": 5 }));
    editor.notify("$/cancelRequest", json!({ "id": 1 }));
    editor.replace("never-opened.dl", "x");
    editor.open("notes.txt", "(if)");
    for name in ["never-opened.dl", "notes.txt"] {
        assert_eq!(editor.ask_about("documentSymbol", name, json!({})), Value::Null);
    }
    editor.open("a.dl", "(print 1)");
    let far = json!({ "position": { "line": 4_000_000_000_u32, "character": 4_000_000_000_u32 } });
    assert_eq!(editor.ask_about("hover", "a.dl", far), Value::Null);
    assert_eq!(editor.diagnostics("a.dl"), [""; 0]);
}

#[test]
fn a_buffer_with_no_file_goes_by_its_language_id() {
    let mut editor = Editor::with(&[]);
    let document =
        json!({ "uri": "untitled:Untitled-1", "languageId": "nibl", "version": 7, "text": "1 sya" });
    editor.notify("textDocument/didOpen", json!({ "textDocument": document }));
    let published = editor.published("untitled:Untitled-1");
    assert_eq!(published["version"], 7);
    assert_eq!(published["diagnostics"][0]["message"], "`sya` is not defined\nhelp: did you mean `say`?");
}

#[test]
fn a_uri_may_be_escaped_or_not() {
    let mut editor = Editor::with(&[("é [1]/lib.dl", "(export f) (defun f () 1)")]);
    editor.open("%C3%A9%20[1]/a.dl", "(import \"lib.dl\") (f)");
    let definition = editor.ask_at("definition", "%C3%A9%20[1]/a.dl", "(|f)");
    assert_eq!(editor.place(&definition), "%C3%A9%20%5B1%5D/lib.dl 0:18-0:19");
}
