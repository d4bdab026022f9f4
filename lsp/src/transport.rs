//! Messages on a pair of streams.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use lsp_server::{ErrorCode, Message};
use serde_json::json;

/// A message, or why some input was none.
pub type Incoming = Result<Message, String>;

/// Reads on a thread of its own, so that the server can tell whether more is waiting. The channel closes at the end
/// of the input. Unlike the reader of `lsp_server::Connection`, this one outlives a malformed message.
pub fn listen(input: impl Read + Send + 'static) -> io::Result<Receiver<Incoming>> {
    let (sender, receiver) = mpsc::channel();
    let reader = thread::Builder::new().spawn(move || {
        let mut input = BufReader::new(input);
        loop {
            let incoming = match Message::read(&mut input) {
                Ok(Some(message)) => Ok(message),
                Err(error) if error.kind() == ErrorKind::InvalidData => Err(error.to_string()),
                Ok(None) | Err(_) => return,
            };
            if sender.send(incoming).is_err() {
                return;
            }
        }
    });
    reader.map(|_| receiver)
}

pub fn send(mut output: &mut dyn Write, message: impl Into<Message>) -> io::Result<()> {
    message.into().write(&mut output)
}

/// Answers input that was no message. The answer has a null id, which `lsp_server` cannot express.
pub fn refuse(output: &mut dyn Write, reason: &str) -> io::Result<()> {
    let error = json!({ "code": ErrorCode::ParseError as i32, "message": reason });
    let body = json!({ "jsonrpc": "2.0", "id": null, "error": error }).to_string();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len()).and_then(|()| output.flush())
}
