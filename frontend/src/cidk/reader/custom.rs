//! Ops whose text a plugin reads, and replaces by ordinary ops.

use pintail_runtime::host::{Host, Scanner};
use pintail_runtime::{Context, Handle};

use super::{Lexer, Reader};
use crate::cidk::plugins::Plugins;
use crate::cidk::syntax::{MAX_NESTING, Op, too_deep};
use crate::{Diagnostic, Sources, Span};

impl Reader<'_> {
    /// Has a plugin's `reader` read the rest of an op, and reads the text that it gives back as ordinary ops.
    /// The lexer must be just behind the opcode, which is at `span`.
    pub(super) fn custom_op(&mut self, reader: Handle, span: Span) -> Result<Vec<Op>, Diagnostic> {
        let depth = self.depth + self.open.len() + 1;
        if depth > MAX_NESTING {
            return Err(too_deep(span));
        }
        let sources = self.sources;
        let plugins = &mut *self.plugins;
        let mut cursor = Cursor { lexer: &mut self.lexer, sources, plugins, depth, failure: None };
        let reader = self.cx.handles.get(reader);
        let text = Host { cx: self.cx }.scan(reader, &mut cursor).map_err(|raised| {
            let message = self.cx.take_error(raised).message;
            // Only a message crosses to a plugin. If it has passed on ours, the whole error is used.
            let mut error = match cursor.failure.take() {
                Some(failure) if failure.message == message => failure,
                _ => Diagnostic::error(cursor.lexer.span_of_byte(cursor.lexer.at), message)
                    .note(span, "in this op"),
            };
            error.unfinished |= cursor.lexer.peek().is_none();
            error
        })?;
        if self.only_skips {
            return Ok(Vec::new());
        }
        let mut inner = Reader {
            depth,
            ..Reader::new(Lexer::for_generated_text(&text, span), sources, self.plugins, self.cx)
        };
        let ops = inner.all().map_err(|mut error| {
            error.unfinished = false;
            error
        })?;
        self.definitions += inner.definitions;
        Ok(ops)
    }
}

/// The source text, as a plugin's reader sees it.
struct Cursor<'r, 'a> {
    lexer: &'r mut Lexer<'a>,
    sources: &'a Sources,
    plugins: &'r mut Plugins,
    depth: usize,
    /// The latest error in full, in case the plugin passes it on.
    failure: Option<Diagnostic>,
}

impl Cursor<'_, '_> {
    /// Keeps an error, and gives its message for the plugin.
    fn fail(&mut self, error: Diagnostic) -> String {
        self.failure.insert(error).message.clone()
    }
}

impl Scanner for Cursor<'_, '_> {
    fn rest(&self) -> &[u8] {
        self.lexer.rest()
    }

    fn skip(&mut self, bytes: usize) {
        self.lexer.at += bytes;
    }

    fn position(&self) -> (u32, u32) {
        let position = self.sources.position(self.lexer.span_of_byte(self.lexer.at));
        (position.line, position.column)
    }

    fn operand(&mut self, cx: &mut Context) -> Result<Vec<u8>, String> {
        self.lexer.skip_space();
        let reader = Reader::new(self.lexer.clone(), self.sources, self.plugins, cx);
        let mut reader = Reader { depth: self.depth, only_skips: true, ..reader };
        let length = reader.operand().map(|_| reader.lexer.at - self.lexer.at);
        let length = length.map_err(|error| self.fail(error))?;
        let text = self.rest()[..length].to_vec();
        self.skip(length);
        Ok(text)
    }

    fn end(&mut self) -> Result<(), String> {
        self.lexer.skip_space();
        if matches!(self.lexer.peek(), None | Some(b'}')) || self.lexer.eat(b';') {
            return Ok(());
        }
        Err(self
            .fail(Diagnostic::error(self.lexer.span_of_byte(self.lexer.at), "expected `;` to end the op")))
    }
}
