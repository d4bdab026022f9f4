//! How lines become entries, which each language decides in its own way.

use crate::language::Language;

/// The lines collected so far.
pub struct Entry {
    language: Language,
    text: Vec<u8>,
    lines: u32,
    nesting: Nesting,
}

pub enum Progress {
    Waiting,
    Ready,
    ClearStack,
}

impl Entry {
    pub fn new(language: Language) -> Entry {
        Entry { language, text: Vec::new(), lines: 0, nesting: Nesting::default() }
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

    /// Takes a line without its line break.
    pub fn add(&mut self, line: &[u8]) -> Progress {
        let is_blank = line.trim_ascii().is_empty();
        let is_ready = match self.language {
            Language::Duck | Language::Hanabi => {
                let has_code = self.nesting.scan(line);
                if !has_code && self.is_empty() {
                    return Progress::Waiting;
                }
                has_code && self.nesting.is_closed()
            }
            Language::Cidk if is_blank && self.is_empty() => return Progress::ClearStack,
            Language::Cidk => is_blank,
            Language::Nibl => line.is_empty(),
            Language::Indralink if is_blank => return Progress::Waiting,
            Language::Indralink => true,
        };
        self.text.extend_from_slice(line);
        self.text.push(b'\n');
        self.lines = self.lines.saturating_add(1);
        if is_ready { Progress::Ready } else { Progress::Waiting }
    }

    /// Whether text that the compiler finds unfinished waits for more, rather than being an error.
    pub fn can_go_on(&self) -> bool {
        !matches!(self.language, Language::Nibl | Language::Indralink)
    }

    pub fn runs_at_end_of_input(&self) -> bool {
        !self.is_empty() && self.language != Language::Nibl
    }
}

/// Follows the lists and strings of duck-lisp. Asking the compiler after each line would take quadratic
/// time, and an early mistake would let the rest of a long form run as entries of its own.
#[derive(Default)]
struct Nesting {
    open_lists: usize,
    in_string: bool,
}

impl Nesting {
    /// Says whether the line has more than blanks and a comment.
    fn scan(&mut self, line: &[u8]) -> bool {
        let (mut bytes, mut has_code) = (line.iter(), false);
        while let Some(&byte) = bytes.next() {
            match (byte, self.in_string) {
                (b';', false) => break,
                (b'"', _) => self.in_string = !self.in_string,
                (b'\\', true) => _ = bytes.next(),
                (b'(', false) => self.open_lists += 1,
                (b')', false) => self.open_lists = self.open_lists.saturating_sub(1),
                _ => {}
            }
            has_code |= byte > b' ';
        }
        has_code
    }

    fn is_closed(&self) -> bool {
        self.open_lists == 0 && !self.in_string
    }
}
