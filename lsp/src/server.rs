//! The life of a session, and the dispatch of its messages.

use std::io::{self, Read, Write};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{
    DidChangeTextDocument, DidChangeWatchedFiles, DidCloseTextDocument, DidOpenTextDocument,
    DidSaveTextDocument, Exit, Notification as NotificationKind, PublishDiagnostics,
};
use lsp_types::request::{
    Completion, DocumentSymbolRequest, Formatting, GotoDefinition, HoverRequest, Initialize,
    InlayHintRequest, References, Request as RequestKind, SemanticTokensFullRequest, Shutdown,
};
use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    PublishDiagnosticsParams,
};
use pintail_frontend::language::Descriptor;
use serde_json::{Value, from_value, json};

use crate::client::Client;
use crate::workspace::Workspace;
use crate::{decorations, diagnostics, formatting, help, navigation, transport, uri};

pub fn serve_standard_streams(languages: &[&'static Descriptor]) -> io::Result<u8> {
    serve(languages, io::stdin(), &mut io::stdout().lock())
}

/// Serves one editor, and gives the exit status: 0 if it asked for a shutdown before it left.
pub fn serve(
    languages: &[&'static Descriptor],
    input: impl Read + Send + 'static,
    output: &mut dyn Write,
) -> io::Result<u8> {
    let messages = transport::listen(input)?;
    let mut server = Server { languages, stage: Stage::Starting, output };
    loop {
        let incoming = match messages.try_recv() {
            Ok(incoming) => incoming,
            Err(_) if server.publish_one()? => continue,
            Err(_) if let Ok(incoming) = messages.recv() => incoming,
            Err(_) => break,
        };
        match incoming {
            Ok(Message::Request(request)) => server.respond(request)?,
            Ok(Message::Notification(notification)) if notification.method == Exit::METHOD => break,
            Ok(Message::Notification(notification)) => server.heed(notification)?,
            // The server asks nothing.
            Ok(Message::Response(_)) => {}
            Err(reason) => transport::refuse(server.output, &reason)?,
        }
    }
    Ok(u8::from(!matches!(server.stage, Stage::ShutDown)))
}

struct Server<'a> {
    languages: &'a [&'static Descriptor],
    stage: Stage,
    output: &'a mut dyn Write,
}

enum Stage {
    Starting,
    Running(Workspace),
    ShutDown,
}

type Answer = Result<Value, (ErrorCode, String)>;

impl Server<'_> {
    fn respond(&mut self, Request { id, method, mut params }: Request) -> io::Result<()> {
        uri::mend(&mut params);
        let answer = match (&self.stage, &*method) {
            (Stage::Starting, Initialize::METHOD) => {
                let client = Client::new(&params);
                let offer = client.offer();
                self.stage = Stage::Running(Workspace::new(client, self.languages));
                Ok(offer)
            }
            (Stage::Starting, _) => {
                Err((ErrorCode::ServerNotInitialized, "`initialize` must come first".into()))
            }
            (Stage::Running(_), Initialize::METHOD) => {
                Err((ErrorCode::InvalidRequest, "the server is initialised already".into()))
            }
            (Stage::Running(_), Shutdown::METHOD) => {
                // A client that sends all its messages at once still hears of its errors.
                while self.publish_one()? {}
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            (Stage::Running(workspace), _) => answer(workspace, &method, params),
            (Stage::ShutDown, _) => Err((ErrorCode::InvalidRequest, "the server has shut down".into())),
        };
        let response = match answer {
            Ok(result) => Response { id, response_result: Ok(result) },
            Err((code, message)) => Response::new_err(id, code as i32, message),
        };
        transport::send(self.output, response)
    }

    fn heed(&mut self, Notification { method, mut params }: Notification) -> io::Result<()> {
        let Stage::Running(workspace) = &mut self.stage else { return Ok(()) };
        uri::mend(&mut params);
        let heeded = match &*method {
            DidOpenTextDocument::METHOD => from_value(params)
                .map(|params: DidOpenTextDocumentParams| workspace.open(params.text_document)),
            DidChangeTextDocument::METHOD => from_value(params).map(|params: DidChangeTextDocumentParams| {
                workspace.change(&params.text_document, params.content_changes);
            }),
            DidCloseTextDocument::METHOD => match from_value(params) {
                Ok(DidCloseTextDocumentParams { text_document }) => {
                    workspace.close(&text_document.uri);
                    return self.publish(PublishDiagnosticsParams::new(text_document.uri, Vec::new(), None));
                }
                Err(error) => Err(error),
            },
            DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => {
                workspace.reread_disk();
                Ok(())
            }
            _ => Ok(()),
        };
        // A notification has no answer, but editors keep standard error as a log.
        if let Err(error) = heeded {
            _ = writeln!(io::stderr(), "pintail: ignored a malformed `{method}`: {error}");
        }
        Ok(())
    }

    /// Sends the diagnostics of one document that has changed, and says whether there was one.
    fn publish_one(&mut self) -> io::Result<bool> {
        let Stage::Running(workspace) = &mut self.stage else { return Ok(false) };
        let Some((uri, version)) = workspace.take_unpublished() else { return Ok(false) };
        let found = workspace.snapshot(&uri).map(|snapshot| diagnostics::all(workspace, &snapshot));
        self.publish(PublishDiagnosticsParams::new(uri, found.unwrap_or_default(), Some(version)))
            .map(|()| true)
    }

    fn publish(&mut self, params: PublishDiagnosticsParams) -> io::Result<()> {
        transport::send(self.output, Notification::new(PublishDiagnostics::METHOD.into(), params))
    }
}

fn answer(workspace: &Workspace, method: &str, params: Value) -> Answer {
    match method {
        Completion::METHOD => call::<Completion>(help::complete, workspace, params),
        DocumentSymbolRequest::METHOD => {
            call::<DocumentSymbolRequest>(navigation::outline, workspace, params)
        }
        Formatting::METHOD => call::<Formatting>(formatting::format, workspace, params),
        GotoDefinition::METHOD => call::<GotoDefinition>(navigation::definition, workspace, params),
        HoverRequest::METHOD => call::<HoverRequest>(help::hover, workspace, params),
        InlayHintRequest::METHOD => call::<InlayHintRequest>(decorations::inlay_hints, workspace, params),
        References::METHOD => call::<References>(navigation::references, workspace, params),
        SemanticTokensFullRequest::METHOD => {
            call::<SemanticTokensFullRequest>(decorations::semantic_tokens, workspace, params)
        }
        _ => Err((ErrorCode::MethodNotFound, format!("there is no method `{method}`"))),
    }
}

fn call<R: RequestKind>(
    handler: fn(&Workspace, R::Params) -> R::Result,
    workspace: &Workspace,
    params: Value,
) -> Answer {
    let params = from_value(params).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))?;
    Ok(json!(handler(workspace, params)))
}
