//! How inference goes on after an error.
//!
//! Written parentheses are a fence, so a list that fails is replaced by `()` and nothing outside it is affected. A
//! bare call has no such end, and its indentation stands in for one: a *statement* is taken to go on up to the next
//! line that is indented no more than its own first.

use pintail_runtime::Context;

use super::state::{Inference, Inferred};
use super::types::Mode;
use crate::duck::syntax::Form;
use crate::{Diagnostic, Span};

impl Inference {
    /// Takes a form that no call is counting, so that it can be dropped if it fails.
    pub(super) fn take_statement(&mut self, cx: &mut Context, mode: Mode) -> Inferred {
        let first = self.queue().next;
        self.queue().statement = first;
        if let Some(form) = self.attempt(|inference| inference.take(cx, mode))? {
            return Ok(form);
        }
        let end = self.end_of_statement();
        self.queue().next = end;
        let forms = &self.queues[self.queues.len() - 1].items[first..end];
        let span = Span { end: forms[forms.len() - 1].span.end, ..forms[0].span };
        Ok(self.give_up(if let [list] = forms { list.as_slice() } else { forms }, span))
    }

    /// Infers within a list that is a form of its own.
    pub(super) fn fenced_list(&mut self, cx: &mut Context, list: &Form) -> Inferred {
        let inferred = self.attempt(|inference| inference.list(cx, list))?;
        Ok(inferred.unwrap_or_else(|| self.give_up(list.as_slice(), list.span)))
    }

    /// Reports a name that has just been taken and is not declared. It stands as a variable, but may have been meant
    /// to take the rest of its statement, in which nothing more is reported.
    pub(super) fn pass_over(&mut self, error: Diagnostic, form: &Form) -> Result<(), Diagnostic> {
        self.recovery.report(error)?;
        if !self.recovery.is_damaged(form.span) {
            let last = self.end_of_statement() - 1;
            let end = self.queue().items[last].span.end;
            self.recovery.damage(Span { end, ..form.span });
            // It may be a misspelt `var`.
            if let Some(next) = self.peek().filter(|next| next.span.end <= end).and_then(Form::name) {
                self.recovery.doubt(self.names.bytes(next));
            }
        }
        Ok(())
    }

    /// Runs `work`. If it fails, this reports the error, undoes what it has left open, and gives nothing.
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Inferred) -> Result<Option<Form>, Diagnostic> {
        let (queues, calls, depth) = (self.queues.len(), self.calls.len(), self.depth);
        let scopes = self.declarations.scope_count();
        work(self).map(Some).or_else(|error| {
            self.recovery.report(error)?;
            self.queues.truncate(queues);
            self.calls.truncate(calls);
            self.depth = depth;
            self.declarations.close_to(scopes);
            Ok(None)
        })
    }

    /// What stands in place of the call at `span`, which is written as `words`.
    fn give_up(&self, words: &[Form], span: Span) -> Form {
        if let [_, first_operand, ..] = words
            && let Some(name) = first_operand.name()
        {
            self.recovery.doubt(self.names.bytes(name));
        }
        self.recovery.damage(span);
        Form::list([], span)
    }

    /// The index in the innermost queue of the first element that is not taken and belongs to a later statement.
    fn end_of_statement(&self) -> usize {
        let queue = self.queues.last().expect("a statement is within a list");
        let before = |form: &Form| &self.sources[form.span.file].text[..form.span.start as usize];
        let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t');
        let own_line =
            before(&queue.items[queue.statement]).rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
        let own_indent = own_line.iter().take_while(is_blank).count();
        let continues = |form: &&Form| {
            let indent = before(form).iter().rev().take_while(is_blank).count();
            indent > own_indent || before(form).iter().rev().nth(indent) != Some(&b'\n')
        };
        queue.next + queue.items[queue.next..].iter().take_while(continues).count()
    }
}
