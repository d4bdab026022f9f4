//! Makes a JSON text from a seed. About half of them are then damaged.

use crate::dice::Dice;

const NUMBERS: &str = "0 -0 -0.0 0e0 0E+999 1e-999 1e308 1.8e308 1e309 -1e400 4.9e-324 2.4e-324 2.2250738585072011e-308 \
    999999999999999999 9223372036854775807 9223372036854775808 -9223372036854775808 -9223372036854775809 \
    18446744073709551616 9007199254740993.0 1e23 0.1e1 1e99999999999999999999 0e99999999999999999999";

const CHARACTERS: &str = r#"a b key 0123456 é → 🦆 / \/ \" \\ \b \f \n \r \t \u0061 \u0000 \u001F \u00e9 \uFFFF
    \ud83e\udd86 \uD800\uDC00 \uDBFF\uDFFF \ud800 \udc00 \\ud800"#;

/// What is put into a text to damage it.
const FRAGMENTS: &[&[u8]] = &[
    b"[",
    b"]",
    b"{",
    b"}",
    b",",
    b":",
    b"\"",
    b"\\",
    b"\\u",
    b"\\u12",
    b"-",
    b"+",
    b".",
    b"e",
    b"0",
    b" ",
    b"\n",
    b"\t",
    b"\x0C",
    b"\0",
    b"\x1F",
    b"\x7F",
    b"'",
    b"//",
    b"true",
    b"NaN",
    b"\xEF\xBB\xBF",
    b"\xC3",
    b"\x80",
    b"\xC0\x80",
    b"\xED\xA0\x80",
    b"\xF4\x90\x80\x80",
    b"\xC2\xA0",
];

pub fn document(seed: u64) -> Vec<u8> {
    let mut dice = Dice::new(seed);
    let start = if dice.percent(3) { "\u{FEFF}" } else { "" };
    let mut writer = Writer { is_spaced: dice.percent(50), dice, text: start.into() };
    writer.value(5);
    let (mut dice, mut text) = (writer.dice, writer.text.into_bytes());
    for _ in 0..*dice.pick(&[0, 0, 0, 1, 1, 3]) {
        let at = dice.between(0, text.len());
        let end = |length: usize| text.len().min(at + length);
        let (range, replacement) = match dice.below(6) {
            0 => (at..end(dice.between(1, 3)), Vec::new()),
            1 => (at..text.len(), Vec::new()),
            2 => (at..end(1), vec![dice.below(256) as u8]),
            3 => (at..at, text[at..end(dice.below(12))].to_vec()),
            _ => (at..end(dice.below(2)), dice.pick(FRAGMENTS).to_vec()),
        };
        text.splice(range, replacement);
    }
    text
}

struct Writer {
    dice: Dice,
    is_spaced: bool,
    text: String,
}

impl Writer {
    fn token(&mut self, token: &str) {
        self.text += token;
        while self.is_spaced && self.dice.percent(30) {
            self.text.push(*self.dice.pick(&[' ', ' ', '\n', '\r', '\t']));
        }
    }

    fn value(&mut self, depth: usize) {
        let scalar = match self.dice.below(if depth == 0 { 5 } else { 9 }) {
            0 => self.dice.word("true false null").into(),
            1 | 2 => self.number(),
            3 | 4 => self.string(12),
            5 => return self.list(["[", "]"], |writer| writer.value(depth - 1)),
            // Objects with the same keys, which share their storage.
            6 => {
                let keys: Vec<String> = (0..self.dice.below(10)).map(|_| self.string(2)).collect();
                return self.list(["[", "]"], |writer| writer.record(&keys));
            }
            _ => {
                return self.list(["{", "}"], |writer| {
                    let key = writer.string(2);
                    writer.member(&key, depth - 1);
                });
            }
        };
        self.token(&scalar);
    }

    fn list(&mut self, [opener, closer]: [&str; 2], part: impl Fn(&mut Writer)) {
        self.token(opener);
        for index in 0..*self.dice.pick(&[0, 1, 1, 2, 3, 4, 9]) {
            self.token(if index > 0 { "," } else { "" });
            part(self);
        }
        self.token(closer);
    }

    fn record(&mut self, keys: &[String]) {
        self.token("{");
        for (index, key) in keys.iter().enumerate() {
            self.token(if index > 0 { "," } else { "" });
            self.member(key, 0);
        }
        self.token("}");
    }

    fn member(&mut self, key: &str, depth: usize) {
        self.token(key);
        self.token(":");
        self.value(depth);
    }

    fn string(&mut self, most_pieces: usize) -> String {
        let content: String =
            (0..self.dice.between(0, most_pieces)).map(|_| self.dice.word(CHARACTERS)).collect();
        format!("\"{content}\"")
    }

    fn number(&mut self) -> String {
        let dice = &mut self.dice;
        match dice.below(20) {
            0 => dice.word(NUMBERS).into(),
            1..8 => dice.integer().to_string(),
            8..14 => {
                let bits = (dice.below(1 << 31) as u64) << 33 | (dice.below(1 << 31) as u64) << 2;
                format!("{:e}", f64::from_bits(bits))
            }
            _ => {
                let digits: String = (0..dice.between(1, 30)).map(|_| dice.below(10).to_string()).collect();
                let exponent = if dice.percent(30) { dice.word("e1 E-7 e+22 e-300 e023") } else { "" };
                format!(
                    "{}{}{digits}{exponent}",
                    dice.word("1 -7 42"),
                    if dice.percent(70) { "." } else { "" }
                )
            }
        }
    }
}
