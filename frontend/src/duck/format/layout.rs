//! Copies a file's tokens and comments in order, and chooses the blanks between them.

use super::outline::{Outline, is_bare};
use super::rules::{Role, Rules, Style};
use crate::duck::syntax::Form;
use crate::formatting::too_large;
use crate::source::MAX_SOURCE_BYTES;
use crate::{Diagnostic, Span};

const BODY_INDENT: usize = 2;
const TAB_STOP: usize = 8;

pub fn write(outline: &Outline, source: &[u8]) -> Result<Vec<u8>, Diagnostic> {
    let mut layout = Layout {
        outline,
        rules: Rules::new(&outline.forms, &outline.names),
        source,
        read: 0,
        source_column: 0,
        text: Vec::new(),
        column: 0,
        line_break: None,
        side_comment: None,
        may_touch: false,
    };
    layout.items(&outline.forms, Role::Code, Indents::TOP_LEVEL)?;
    layout.gap(source.len(), Indent::at(0), Indent::at(0))?;
    let Layout { mut text, line_break, .. } = layout;
    text.truncate(trim_end(&text).len());
    if !text.is_empty() || line_break.is_some() {
        text.push(line_break.unwrap_or(b'\n'));
    }
    Ok(text)
}

struct Layout<'a> {
    outline: &'a Outline,
    rules: Rules<'a>,
    source: &'a [u8],
    /// How much of the source has been dealt with, and the column at which that ends.
    read: usize,
    source_column: usize,
    /// What has been written, and the column at which that ends.
    text: Vec<u8>,
    column: usize,
    /// The latest line break outside a string: LF, or the lone CR of an old Macintosh.
    line_break: Option<u8>,
    /// The latest comment, if it stood beside code or went on from one that did, and no code has come since.
    side_comment: Option<Move>,
    /// The latest token may be meant as a prefix of the next, as `'` is in a script with a `quote` of its own.
    may_touch: bool,
}

/// The column of something in the source, and in the formatted text.
#[derive(Clone, Copy)]
struct Move {
    from: usize,
    to: usize,
}

/// Where the items of one list go if they start a line.
#[derive(Clone, Copy)]
struct Indents {
    style: Style,
    /// Of the list's first byte.
    start: Move,
    /// The column of its first item.
    head: usize,
    /// The column of its first operand, if that is on the head's line.
    operand: Option<usize>,
    is_bare: bool,
    is_top_level: bool,
}

/// Where one line starts.
#[derive(Clone, Copy)]
struct Indent {
    column: usize,
    /// If present, the line stays as far from this as it was, though never left of `column`.
    anchor: Option<Move>,
}

impl Indent {
    fn at(column: usize) -> Indent {
        Indent { column, anchor: None }
    }

    fn for_line_at(self, source_column: usize) -> usize {
        let kept = self.anchor.map_or(0, |anchor| (source_column + anchor.to).saturating_sub(anchor.from));
        self.column.max(kept)
    }
}

impl Indents {
    const TOP_LEVEL: Indents = Indents {
        style: Style::Data,
        start: Move { from: 0, to: 0 },
        head: 0,
        operand: None,
        is_bare: false,
        is_top_level: true,
    };

    fn of_item(&self, index: usize) -> usize {
        // A written parenthesis sets a list's items off from what is around it. A bare call has only its indentation.
        let parenthesis = if self.is_bare { self.head } else { self.head.saturating_sub(1) };
        let body = parenthesis + BODY_INDENT;
        match self.style {
            _ if index == 0 => self.head,
            Style::Call | Style::Data if self.is_bare => self.operand.unwrap_or(body),
            Style::Data => self.head,
            Style::Call => self.operand.unwrap_or(self.head),
            Style::Body(0) => self.operand.unwrap_or(body),
            Style::Body(count) if index <= count => body + BODY_INDENT,
            Style::Body(_) => body,
        }
    }
}

impl Layout<'_> {
    fn form(&mut self, form: &Form, role: Role) -> Result<(), Diagnostic> {
        let (start, end) = (form.span.start as usize, form.span.end as usize);
        let Some(items) = form.items() else {
            self.copy(end);
            self.may_touch = form.name().is_some() && b"'`,#".contains(&self.source[start]);
            return Ok(());
        };
        let (is_bare, place) = (is_bare(form), Move { from: self.source_column, to: self.column });
        if !is_bare {
            self.copy(start + if self.source[start] == b'#' { "#(".len() } else { "(".len() });
        }
        let style = self.rules.style(items, role);
        let indents =
            Indents { style, start: place, head: self.column, operand: None, is_bare, is_top_level: false };
        let next = self.items(items, role, indents)?;
        if !is_bare {
            self.gap(end - 1, next, Indent::at(place.to))?;
            self.copy(end);
            self.may_touch = false;
        }
        Ok(())
    }

    /// Writes the items of a list, and gives the indentation that one more would have.
    fn items(&mut self, items: &[Form], role: Role, mut indents: Indents) -> Result<Indent, Diagnostic> {
        let mut anchor = None;
        for (index, item) in items.iter().enumerate() {
            let indent = Indent { column: indents.of_item(index), anchor };
            let start = item.span.start as usize;
            let touches = self.may_touch && self.read == start;
            let starts_line = self.gap(start, indent, indent)?;
            if index > 0 && !starts_line && !touches {
                self.write(b" ");
            }
            if index == 1 && !starts_line && !indents.is_top_level {
                indents.operand = Some(self.column);
            }
            let role = if indents.is_top_level { role } else { self.rules.role_within(items, index, role) };
            self.form(item, role)?;
            // Only the author knows which of the lines after such a name hold its operands.
            if self.outline.has_unknown_calls && item.name().is_some() && (index > 0 || indents.is_top_level)
            {
                anchor = Some(indents.start);
            }
        }
        Ok(Indent { column: indents.of_item(items.len()), anchor })
    }

    /// Writes the line breaks and comments that lie before the token at `end`, and indents that token if it starts
    /// a line. Says whether it does.
    fn gap(&mut self, end: usize, comments: Indent, token: Indent) -> Result<bool, Diagnostic> {
        let mut starts_line = self.read == 0;
        loop {
            let rest = &self.source[self.read..end];
            let blanks = &rest[..rest.iter().take_while(|byte| **byte <= b' ').count()];
            let is_at_comment = blanks.len() < rest.len();
            starts_line |= self.skip_blanks(blanks);
            if self.text.len() > MAX_SOURCE_BYTES {
                return Err(too_large(Span::new(self.outline.file, self.read, self.read)));
            }
            if !is_at_comment {
                break;
            }
            self.comment(blanks, starts_line.then_some(comments));
        }
        self.side_comment = None;
        if starts_line {
            self.pad_to(token.for_line_at(self.source_column));
        }
        Ok(starts_line)
    }

    /// Writes only the line breaks among `blanks`, and says whether there were any.
    fn skip_blanks(&mut self, blanks: &[u8]) -> bool {
        self.read += blanks.len();
        self.source_column = column_after(self.source_column, blanks);
        let line_break = if blanks.contains(&b'\n') { b'\n' } else { b'\r' };
        let count = blanks.iter().filter(|byte| **byte == line_break).count();
        if count > 0 {
            self.text.resize(self.text.len() + count, line_break);
            self.column = 0;
            self.line_break = Some(line_break);
        }
        if count > 1 {
            self.side_comment = None;
        }
        count > 0
    }

    /// Writes the comment that comes after `blanks`. It has an `indent` if it starts its line.
    fn comment(&mut self, blanks: &[u8], indent: Option<Indent>) {
        let from = self.source_column;
        self.side_comment = self.side_comment.filter(|above| above.from == from);
        match (indent, self.side_comment) {
            (Some(_), Some(above)) => self.pad_to(above.to),
            (Some(indent), None) => self.pad_to(indent.for_line_at(from)),
            (None, _) => {
                // Keeping the distance keeps a column of comments in line.
                let is_kept = !blanks.is_empty() && blanks.iter().all(|byte| b" \t".contains(byte));
                self.write(if is_kept { blanks } else { b" " });
                self.side_comment = Some(Move { from, to: self.column });
            }
        }
        let line = self.source[self.read..].split(|byte| b"\n\r".contains(byte)).next().unwrap_or_default();
        self.copy(self.read + trim_end(line).len());
    }

    /// Copies the source as it is, up to `end`.
    fn copy(&mut self, end: usize) {
        let bytes = &self.source[self.read..end];
        self.read = end;
        self.source_column = column_after(self.source_column, bytes);
        self.write(bytes);
    }

    fn write(&mut self, bytes: &[u8]) {
        self.text.extend_from_slice(bytes);
        self.column = column_after(self.column, bytes);
    }

    /// Indents a line that is still empty.
    fn pad_to(&mut self, column: usize) {
        self.text.resize(self.text.len() + column, b' ');
        self.column = column;
    }
}

/// The column that `bytes` lead to. A character takes one, and so does a byte that is not UTF-8.
fn column_after(column: usize, bytes: &[u8]) -> usize {
    let advance = |column: usize, character: char| match character {
        '\n' | '\r' => 0,
        '\t' => (column + 1).next_multiple_of(TAB_STOP),
        _ => column + 1,
    };
    bytes
        .utf8_chunks()
        .fold(column, |at, chunk| chunk.valid().chars().fold(at, advance) + chunk.invalid().len())
}

fn trim_end(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|byte| *byte > b' ').map_or(0, |last| last + 1)]
}
