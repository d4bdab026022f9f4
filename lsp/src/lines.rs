//! Between byte offsets and the protocol's positions, whose columns count the code units of an agreed encoding.

use std::ops;
use std::rc::Rc;

use lsp_types::{Position, Range};

#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

impl Encoding {
    pub fn named(name: &str) -> Option<Encoding> {
        [Encoding::Utf8, Encoding::Utf16, Encoding::Utf32].into_iter().find(|it| it.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Encoding::Utf8 => "utf-8",
            Encoding::Utf16 => "utf-16",
            Encoding::Utf32 => "utf-32",
        }
    }

    pub fn units(self, character: char) -> u32 {
        match self {
            Encoding::Utf8 => character.len_utf8() as u32,
            Encoding::Utf16 => character.len_utf16() as u32,
            Encoding::Utf32 => 1,
        }
    }
}

/// The lines of one text. A line ends with LF, CRLF or CR, and a byte that is not UTF-8 takes one column.
pub struct Lines {
    text: Rc<[u8]>,
    encoding: Encoding,
    starts: Vec<u32>,
    /// The end of each character that is not ASCII, and by how much the bytes up to there outnumber the code units.
    surplus: Vec<(u32, u32)>,
    /// The columns that the editor has before the text, which are those of a byte-order mark.
    pub margin: u32,
}

impl Lines {
    pub fn new(text: Rc<[u8]>, encoding: Encoding) -> Lines {
        let (mut starts, mut surplus) = (vec![0], Vec::new());
        let (mut offset, mut total) = (0, 0);
        for chunk in text.utf8_chunks() {
            for character in chunk.valid().chars() {
                let length = character.len_utf8() as u32;
                offset += length;
                if character == '\n' || (character == '\r' && text.get(offset as usize) != Some(&b'\n')) {
                    starts.push(offset);
                } else if length > 1 {
                    total += length - encoding.units(character);
                    surplus.push((offset, total));
                }
            }
            offset += chunk.invalid().len() as u32;
        }
        Lines { text, encoding, starts, surplus, margin: 0 }
    }

    pub fn position(&self, offset: u32) -> Position {
        let offset = offset.min(self.text.len() as u32);
        let line = self.starts.partition_point(|start| *start <= offset) - 1;
        let margin = if line == 0 { self.margin } else { 0 };
        Position::new(line as u32, margin + self.units_before(offset) - self.units_before(self.starts[line]))
    }

    fn units_before(&self, offset: u32) -> u32 {
        let passed = &self.surplus[..self.surplus.partition_point(|(end, _)| *end <= offset)];
        offset - passed.last().map_or(0, |(_, surplus)| *surplus)
    }

    pub fn range(&self, start: u32, end: u32) -> Range {
        Range::new(self.position(start), self.position(end))
    }

    /// A position past the end of its line or of the text means that end. One within a character means its start.
    pub fn offset(&self, position: Position) -> u32 {
        if position.line as usize >= self.starts.len() {
            return self.text.len() as u32;
        }
        let line = self.line(position.line);
        let mut offset = line.start;
        let mut columns = position.character.saturating_sub(if position.line == 0 { self.margin } else { 0 });
        for chunk in self.text[line.start as usize..line.end as usize].utf8_chunks() {
            let characters = chunk.valid().chars().map(|it| (it.len_utf8() as u32, self.encoding.units(it)));
            for (bytes, units) in characters.chain(chunk.invalid().iter().map(|_| (1, 1))) {
                let Some(left) = columns.checked_sub(units) else { return offset };
                (offset, columns) = (offset + bytes, left);
            }
        }
        offset
    }

    /// The offsets of a line, without its line break.
    pub fn line(&self, number: u32) -> ops::Range<u32> {
        let start = self.starts[number as usize];
        let next = self.starts.get(number as usize + 1).map_or(self.text.len(), |next| *next as usize);
        let line = &self.text[start as usize..next];
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        start..start + line.strip_suffix(b"\r").unwrap_or(line).len() as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_code_units() {
        let text = "a\r\né🦆x\rb";
        for (encoding, column) in [(Encoding::Utf8, 6), (Encoding::Utf16, 3), (Encoding::Utf32, 2)] {
            let lines = Lines::new(text.as_bytes().into(), encoding);
            assert_eq!(lines.position(9), Position::new(1, column));
            assert_eq!(lines.offset(Position::new(1, column)), 9);
            assert_eq!(lines.offset(Position::new(1, column - 1)), 5);
            assert_eq!(lines.position(11), Position::new(2, 0));
            assert_eq!([0, 1, 2, 3].map(|line| lines.offset(Position::new(line, 99))), [1, 10, 12, 12]);
        }
    }
}
