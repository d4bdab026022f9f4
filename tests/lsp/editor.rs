//! A small client of the protocol. It has its own framing and counts its own columns, in UTF-16.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Folder, PINTAIL};

/// When the server is taken to hang.
const TIME_LIMIT: Duration = Duration::from_secs(120);

pub struct Editor {
    pub folder: Folder,
    /// The result of `initialize`.
    pub offer: Value,
    server: Child,
    input: Option<ChildStdin>,
    messages: Receiver<Value>,
    /// The text of each open file.
    texts: HashMap<String, String>,
    /// The latest diagnostics for each URI, unless a test has taken them.
    published: HashMap<String, Value>,
    /// Numbers the requests and the versions.
    counter: u32,
}

impl Editor {
    /// Starts a server in a folder with these files, and sends nothing.
    pub fn connect(files: &[(&str, &str)]) -> Editor {
        let folder = Folder::with(files);
        let mut command = folder.command(PINTAIL, &["lsp"]);
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, messages)) =
            (BufReader::new(server.stdout.take().unwrap()), mpsc::channel());
        thread::spawn(move || while read_message(&mut output).is_some_and(|it| sender.send(it).is_ok()) {});
        let (input, texts, published) = (server.stdin.take(), HashMap::new(), HashMap::new());
        Editor { folder, offer: Value::Null, server, input, messages, texts, published, counter: 0 }
    }

    pub fn with_capabilities(files: &[(&str, &str)], capabilities: Value) -> Editor {
        let mut editor = Editor::connect(files);
        editor.offer =
            editor.ask("initialize", json!({ "rootUri": editor.uri(""), "capabilities": capabilities }));
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn with(files: &[(&str, &str)]) -> Editor {
        Editor::with_capabilities(files, json!({}))
    }

    /// An editor with one file open, which has never been saved.
    pub fn editing(name: &str, text: &str) -> Editor {
        let mut editor = Editor::with(&[]);
        editor.open(name, text);
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.path(name).display())
    }

    pub fn send_text(&mut self, body: &str) {
        write!(self.input.as_ref().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send_text(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    /// The next message. Diagnostics are also kept for [`Editor::published`].
    pub fn receive(&mut self) -> Value {
        let message = self.messages.recv_timeout(TIME_LIMIT).expect("the server has stopped answering");
        if message["method"] == "textDocument/publishDiagnostics" {
            self.published
                .insert(message["params"]["uri"].as_str().unwrap().into(), message["params"].clone());
        }
        message
    }

    /// The whole response to a request.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.counter += 1;
        let id = self.counter;
        self.send_text(
            &json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }).to_string(),
        );
        std::iter::repeat_with(|| self.receive()).find(|message| message["id"] == id).unwrap()
    }

    /// The result of a request that must succeed.
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        let response = self.request(method, params);
        response.get("result").unwrap_or_else(|| panic!("{response}")).clone()
    }

    /// Asks `textDocument/FEATURE` about a file.
    pub fn ask_about(&mut self, feature: &str, name: &str, mut params: Value) -> Value {
        params["textDocument"] = json!({ "uri": self.uri(name) });
        self.ask(&format!("textDocument/{feature}"), params)
    }

    /// Asks about a place in an open file, which is given as the text around it with a `|` for the cursor.
    pub fn ask_at(&mut self, feature: &str, name: &str, place: &str) -> Value {
        let text = &self.texts[name];
        let start = text.find(&place.replace('|', "")).unwrap_or_else(|| panic!("there is no `{place}`"));
        let before = &text[..start + place.find('|').unwrap()];
        let character = before.rsplit('\n').next().unwrap().encode_utf16().count();
        let position = json!({ "line": before.matches('\n').count(), "character": character });
        self.ask_about(
            feature,
            name,
            json!({ "position": position, "context": { "includeDeclaration": true, "triggerKind": 1 } }),
        )
    }

    pub fn open(&mut self, name: &str, text: &str) {
        self.texts.insert(name.into(), text.into());
        let document = json!({ "uri": self.uri(name), "languageId": "", "version": 0, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    pub fn open_saved(&mut self, name: &str) {
        self.open(name, &String::from_utf8(self.folder.read(name)).unwrap());
    }

    /// Sends changes, and gives the new version.
    pub fn change(&mut self, name: &str, changes: Value) -> u32 {
        self.counter += 1;
        let document = json!({ "uri": self.uri(name), "version": self.counter });
        self.notify("textDocument/didChange", json!({ "textDocument": document, "contentChanges": changes }));
        self.counter
    }

    pub fn replace(&mut self, name: &str, text: &str) -> u32 {
        self.texts.insert(name.into(), text.into());
        self.change(name, json!([{ "text": text }]))
    }

    /// Waits for diagnostics on a URI that have not been taken yet.
    pub fn published(&mut self, uri: &str) -> Value {
        while !self.published.contains_key(uri) {
            self.receive();
        }
        self.published.remove(uri).unwrap()
    }

    /// The next diagnostics of a file, each as `LINE:COLUMN-LINE:COLUMN SEVERITY: MESSAGE`, without its help.
    pub fn diagnostics(&mut self, name: &str) -> Vec<String> {
        let line = |it: &Value| {
            let severity = if it["severity"] == 1 { "error" } else { "warning" };
            format!("{} {severity}: {}", range(&it["range"]), text(&it["message"]).lines().next().unwrap())
        };
        items(&self.published(&self.uri(name))["diagnostics"]).map(line).collect()
    }

    /// A location as `FILE LINE:COLUMN-LINE:COLUMN`.
    pub fn place(&self, location: &Value) -> String {
        format!(
            "{} {}",
            text(&location["uri"]).strip_prefix(&self.uri("")).unwrap(),
            range(&location["range"])
        )
    }

    /// Closes the server's input, and gives its exit status.
    pub fn leave(&mut self) -> Option<i32> {
        self.input = None;
        self.server.wait().unwrap().code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

/// Anything on the stream that is not a message is a failure.
fn read_message(output: &mut BufReader<impl Read>) -> Option<Value> {
    let mut header = String::new();
    if output.read_line(&mut header).unwrap() == 0 {
        return None;
    }
    let length = header.strip_prefix("Content-Length: ").unwrap_or_else(|| panic!("stray output: {header}"));
    let mut body = vec![0; "\r\n".len() + length.trim_end().parse::<usize>().unwrap()];
    output.read_exact(&mut body).unwrap();
    Some(serde_json::from_slice(&body).unwrap())
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is no string"))
}

pub fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().unwrap_or_else(|| panic!("{value} is no array")).iter()
}

/// Lines and columns count from 0, as in the protocol.
pub fn range(range: &Value) -> String {
    ["start", "end"].map(|end| format!("{}:{}", range[end]["line"], range[end]["character"])).join("-")
}

/// A text after some edits, each a range and its replacement, in order. The text must be ASCII.
pub fn edited(original: &str, edits: impl Iterator<Item = (Value, Value, String)>) -> String {
    let offset = |position: &Value| {
        let lines = original.split_inclusive('\n').take(position["line"].as_u64().unwrap() as usize);
        lines.map(str::len).sum::<usize>() + position["character"].as_u64().unwrap() as usize
    };
    let (mut result, mut copied) = (String::new(), 0);
    for (start, end, replacement) in edits {
        result = result + &original[copied..offset(&start)] + &replacement;
        copied = offset(&end);
    }
    result + &original[copied..]
}
