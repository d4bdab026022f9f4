//! How the reader goes on after an error: it drops the op that the error is in.

use super::Reader;
use crate::cidk::syntax::{Form, Op};
use crate::language::analysis::paragraph_start;
use crate::{Diagnostic, Span};

impl Reader<'_> {
    /// Reports the error of the op at `start`, and moves to the end of that op.
    pub(super) fn skip_op(&mut self, error: Diagnostic, start: usize) -> Result<(), Diagnostic> {
        let is_open_bracket =
            error.span.is_some_and(|span| self.lexer.text().get(span.range()) == Some(b"["));
        if error.unfinished || is_open_bracket || self.has_lost_end {
            return self.lose_end(error);
        }
        self.recovery.report(error)?;
        self.latest_skipped = Some(start);
        self.lexer.at = start;
        let mut open_blocks = 0;
        loop {
            self.lexer.skip_space();
            let is_opcode = self.lexer.at == start;
            match (self.lexer.peek(), open_blocks) {
                (None, _) | (Some(b'}'), 0) => return Ok(()),
                (Some(b';'), 0) => break,
                (Some(b'{'), _) => open_blocks += 1,
                (Some(b'}'), _) => open_blocks -= 1,
                _ => {}
            }
            match self.lexer.any_token() {
                Some(Form::Id(name)) if is_opcode && matches!(&*name, "include" | "link") => {
                    self.recovery.doubt_all()
                }
                Some(Form::Id(name)) if !is_opcode && open_blocks == 0 => {
                    self.recovery.doubt(name.as_bytes())
                }
                _ => {}
            }
        }
        self.lexer.at += 1;
        Ok(())
    }

    /// Reports a string, a list, a block or a bracket that is never closed. Whatever lies around it is then taken as closed.
    pub(super) fn lose_end(&mut self, error: Diagnostic) -> Result<(), Diagnostic> {
        let text = self.lexer.text();
        match error.span {
            _ if self.has_lost_end => {}
            Some(opening) if text.get(opening.start as usize) == Some(&b'"') => {
                self.recovery.report_open_string(error, text)?;
            }
            Some(opening) => {
                self.recovery.report(error)?;
                self.recovery.damage(Span { end: text.len() as u32, ..opening });
            }
            None => return Err(error),
        }
        self.has_lost_end = true;
        self.lexer.at = text.len();
        Ok(())
    }

    /// Reports a `}` that closes nothing. If the op before it is indented, that belongs in a block which an earlier
    /// `}` has closed too soon.
    pub(super) fn skip_stray_brace(&mut self, previous: Option<&Op>) -> Result<(), Diagnostic> {
        let start = paragraph_start(&self.lexer.text()[..self.lexer.at]);
        // An op that lacks its `{` has been reported already.
        if self.latest_skipped.take().is_none_or(|skipped| skipped < start) {
            self.recovery.report(self.lexer.unexpected())?;
        }
        if previous.is_some_and(|op| op.span.start as usize > start) {
            self.recovery.damage(self.lexer.span_from(start));
        }
        self.lexer.at += 1;
        self.lexer.skip_space();
        self.lexer.eat(b';');
        Ok(())
    }
}
