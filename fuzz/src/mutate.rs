//! Mutation fuzzing of the readers: arbitrary bytes, and damaged copies of the script tests. Whatever the
//! input, Pintail must reject it with a diagnostic or run it, and never crash.

use std::ops::Range;
use std::path::PathBuf;
use std::{fs, io};

use pintail::Language;

use crate::case::{Case, Conditions, extension};
use crate::dice::Dice;
use crate::shrink::split;

/// Scripts this long are not used. Damage may make one four times as long.
const MAX_BYTES: usize = 6000;
/// The limit on cycles, since damage easily makes a loop endless.
const CYCLES: u64 = 3000;

/// What means something to at least one reader, or to the code that loads a file.
#[rustfmt::skip]
const FRAGMENTS: &[&[u8]] = &[
    b"(", b")", b"{", b"}", b"[", b"]", b"\"", b"\\", b";", b":", b"#", b"#(", b"%", b"%{", b"\\%", b"&", b"$",
    b"_", b">", b"!", b"?", b"-", b".", b"0x", b"1e", b"()", b"\"\"", b" ", b"\t", b"\r", b"\n", b"\r\n", b"\0",
    b"#!", b"\xFF\xFE", b"\xFE\xFF", b"\xEF\xBB\xBF", b"\xC2\xA0", b"\xE2\x80\x9C", b"\xF0\x9F\xA6", b"\x80",
    b" -1 ", b" 0 ", b" 4294967296 ", b" 9223372036854775807 ", b" -9223372036854775808 ",
    b" 99999999999999999999 ", b" 1.0e999 ", b" 0.00000001 ",
];

/// Scripts with these words give other output on each run, or in each engine.
const UNREPEATABLE: [&str; 3] = ["clock", "bench", "trace"];

#[derive(clap::Args)]
pub struct Damage {
    /// The folder of the scripts that are damaged
    #[arg(long, default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/cases"))]
    scripts: PathBuf,
    /// The percentage of inputs on which the engines are compared
    #[arg(long, default_value_t = 10)]
    compared: usize,
}

/// Makes damaged inputs for one language.
pub struct Mutator {
    language: Language,
    compared: usize,
    scripts: Vec<Vec<u8>>,
}

impl Mutator {
    /// Reads the language's scripts. They are sorted, so that a seed does not depend on the order of a
    /// folder.
    pub fn new(language: Language, Damage { scripts, compared }: &Damage) -> io::Result<Mutator> {
        let mut folders = vec![scripts.clone()];
        let mut scripts = Vec::new();
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder)? {
                let path = entry?.path();
                if path.is_dir() {
                    folders.push(path);
                } else if path.extension().is_some_and(|it| it == extension(language)) {
                    scripts.push(fs::read(path)?);
                }
            }
        }
        scripts.retain(|script| (1..MAX_BYTES).contains(&script.len()));
        scripts.sort();
        if scripts.is_empty() {
            return Err(io::Error::other(format!(
                "there is no short .{} script to damage",
                extension(language)
            )));
        }
        Ok(Mutator { language, compared: *compared, scripts })
    }

    /// The input for a seed. Every one that compiles is interpreted, and some go through the other
    /// engines as well.
    pub fn case(&self, seed: u64) -> Case {
        let dice = &mut Dice::new(seed);
        let mut text = match dice.below(10) {
            0 => (0..dice.below(200)).map(|_| dice.below(256) as u8).collect(),
            1 => (0..dice.below(30)).flat_map(|_| self.piece(dice)).collect(),
            _ => dice.pick(&self.scripts).clone(),
        };
        for _ in 0..*dice.pick(&[1, 1, 1, 2, 3, 8]) {
            self.damage(dice, &mut text);
            text.truncate(4 * MAX_BYTES);
        }
        let repeatable = !UNREPEATABLE.iter().any(|word| String::from_utf8_lossy(&text).contains(word));
        let conditions = Conditions {
            session: dice.percent(10),
            cycles: Some(CYCLES),
            interpret_only: !(repeatable && dice.percent(self.compared)),
            ..Conditions::default()
        };
        Case { language: self.language, conditions, text }
    }

    /// Makes one random change to `text`.
    fn damage(&self, dice: &mut Dice, text: &mut Vec<u8>) {
        let at = dice.between(0, text.len());
        let bytes = at..text.len().min(at + dice.below(12));
        let (range, replacement) = match dice.below(12) {
            // Changes to bytes: delete some, cut off the end, overwrite one, insert a fragment, repeat
            // some.
            0 => (bytes, Vec::new()),
            1 => (at..text.len(), Vec::new()),
            2 => (at..text.len().min(at + 1), vec![dice.below(256) as u8]),
            3 => (at..at, dice.pick(FRAGMENTS).to_vec()),
            4 => (at..at, text[bytes].repeat(*dice.pick(&[2, 30, 1100]))),
            // Changes to a word or group: delete it, or replace it by a piece, a number or another of its
            // own.
            5 => (item(dice, text), Vec::new()),
            6 | 7 => (item(dice, text), self.piece(dice)),
            8 => (item(dice, text), dice.integer().to_string().into()),
            _ => (item(dice, text), text[item(dice, text)].to_vec()),
        };
        text.splice(range, replacement);
    }

    /// A fragment, or a word or group from any script.
    fn piece(&self, dice: &mut Dice) -> Vec<u8> {
        if dice.percent(30) {
            return dice.pick(FRAGMENTS).to_vec();
        }
        let script = dice.pick(&self.scripts);
        [&script[item(dice, script)], b" "].concat()
    }
}

/// The place of a random word or bracketed group, at any depth.
fn item(dice: &mut Dice, text: &[u8]) -> Range<usize> {
    let mut chosen = 0..text.len();
    let mut items = split(text, chosen.clone());
    while !items.is_empty() {
        chosen = dice.pick(&items).clone();
        let goes_inside = b"({[".contains(&text[chosen.start]) && chosen.len() > 2 && dice.percent(75);
        items = if goes_inside { split(text, chosen.start + 1..chosen.end - 1) } else { Vec::new() };
    }
    chosen
}
