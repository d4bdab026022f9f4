//! From forms back to source that reads as the same forms.

use pintail_runtime::builtins::duck::print::string_literal;

use super::reader::literal;
use super::syntax::{Atom, Form, Names, Node};

const LINE_WIDTH: usize = 100;
/// Deeper lists are not indented further, which keeps the output linear in the input.
const MAX_INDENT: usize = 60;
const EXCERPT_WIDTH: usize = 50;

/// One form to a line, or to several lines if it is long.
pub fn program(forms: &[Form], names: &Names) -> Vec<u8> {
    let mut writer = Writer { names, text: Vec::new() };
    for form in forms {
        writer.indented(form, 0);
        writer.text.push(b'\n');
    }
    writer.text
}

/// The start of a form, for a message.
pub fn excerpt(form: &Form, names: &Names) -> String {
    let mut writer = Writer { names, text: Vec::new() };
    let complete = writer.flat(form, EXCERPT_WIDTH);
    let text = String::from_utf8_lossy(&writer.text);
    if complete { text.into() } else { text.chars().take(EXCERPT_WIDTH).chain("...".chars()).collect() }
}

struct Writer<'a> {
    names: &'a Names,
    text: Vec<u8>,
}

impl Writer<'_> {
    fn indented(&mut self, form: &Form, indent: usize) {
        if self.try_flat(form, LINE_WIDTH - indent) {
            return;
        }
        let items = match &form.node {
            Node::Atom(atom) => return self.atom(atom),
            Node::List(items) => items,
        };
        let line_start = self.text.len();
        self.text.push(b'(');
        let is_call = items.first().is_some_and(|head| head.name().is_some());
        let inner = (indent + 1 + usize::from(is_call)).min(MAX_INDENT);
        // A call keeps its first operands on its own line, as far as the first list among them.
        let mut on_first_line = is_call;
        for (index, item) in items.iter().enumerate() {
            if index == 0 {
                self.indented(item, inner);
                continue;
            }
            let used = indent + self.text.len() - line_start;
            self.text.push(b' ');
            if on_first_line && self.try_flat(item, LINE_WIDTH.saturating_sub(used + 1)) {
                on_first_line = item.items().is_none();
                continue;
            }
            on_first_line = false;
            self.text.pop();
            self.text.push(b'\n');
            self.text.resize(self.text.len() + inner, b' ');
            self.indented(item, inner);
        }
        self.text.push(b')');
    }

    /// Writes a form on one line, or nothing if it needs more than `width` bytes.
    fn try_flat(&mut self, form: &Form, width: usize) -> bool {
        let start = self.text.len();
        let fits = self.flat(form, start + width);
        if !fits {
            self.text.truncate(start);
        }
        fits
    }

    /// Gives up, returning false, once the text is longer than `limit`.
    fn flat(&mut self, form: &Form, limit: usize) -> bool {
        match &form.node {
            Node::Atom(atom) => self.atom(atom),
            Node::List(items) => {
                self.text.push(b'(');
                for (index, item) in items.iter().enumerate() {
                    self.text.extend((index > 0).then_some(b' '));
                    if self.text.len() > limit || !self.flat(item, limit) {
                        return false;
                    }
                }
                self.text.push(b')');
            }
        }
        self.text.len() <= limit
    }

    fn atom(&mut self, atom: &Atom) {
        match atom {
            Atom::Bool(truth) => self.text.extend(truth.to_string().bytes()),
            Atom::Int(number) => self.text.extend(number.to_string().bytes()),
            // Infinity is only ever read from a literal that is too large.
            Atom::Float(number) => self.text.extend(format!("{number:?}").replace("inf", "1e999").bytes()),
            Atom::Text(bytes) => self.text.extend(string_literal(bytes)),
            Atom::Name(name) => {
                let name = self.names.bytes(*name);
                self.text.extend((name.starts_with(b"#") || literal(name).is_some()).then_some(b'#'));
                self.text.extend(name);
            }
        }
    }
}
