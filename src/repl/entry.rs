//! How lines become an entry, which is compiled and run as one program.

use pintail_frontend::language::{LineJudge, LineRole, ReplRules};

/// The lines collected so far.
pub struct Entry {
    text: Vec<u8>,
    lines: u32,
    judge: LineJudge,
}

impl Entry {
    pub fn new(rules: &ReplRules) -> Entry {
        Entry { text: Vec::new(), lines: 0, judge: (rules.new_line_judge)() }
    }

    pub fn is_empty(&self) -> bool {
        self.lines == 0
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn lines(&self) -> u32 {
        self.lines
    }

    /// Asks the language what a line means, and keeps the line if it is part of the entry. It comes
    /// without its line break.
    pub fn add(&mut self, line: &[u8]) -> LineRole {
        let is_first = self.is_empty();
        let role = (self.judge)(line, is_first);
        if matches!(role, LineRole::ContinuesEntry | LineRole::EndsEntry) {
            self.text.extend_from_slice(line);
            self.text.push(b'\n');
            self.lines = self.lines.saturating_add(1);
        }
        role
    }
}
