//! The literals that only a module has: more escapes, raw strings, and `+` in an exponent.

use super::syntax::Atom;

/// Decodes the escape that follows a backslash, adds its bytes to `content`, and gives its length without the
/// backslash. The error is a message.
pub fn escape(text: &[u8], content: &mut Vec<u8>) -> Result<usize, String> {
    let (byte, length) = match text {
        [b'n', ..] => (b'\n', 1),
        [b't', ..] => (b'\t', 1),
        [b'r', ..] => (b'\r', 1),
        [b'0', ..] => (0, 1),
        [b'e', ..] => (0x1B, 1),
        [byte @ (b'\\' | b'"'), ..] => (*byte, 1),
        [b'x', rest @ ..] => {
            let code = rest.get(..2).and_then(hexadecimal);
            (code.ok_or(r"`\x` must be followed by two hexadecimal digits, as in \x7F")? as u8, 3)
        }
        [b'u', rest @ ..] => {
            let (character, length) = code_point(rest)?;
            content.extend(character.encode_utf8(&mut [0; 4]).bytes());
            return Ok(1 + length);
        }
        [b'\n', ..] => return Err("a backslash cannot end a line".into()),
        _ => {
            let start = String::from_utf8_lossy(&text[..text.len().min(4)]);
            return Err(format!("`\\{}` is not an escape", start.chars().next().unwrap_or(' ')));
        }
    };
    content.push(byte);
    Ok(length)
}

/// Reads `{H...}`, and gives the character and the length of that text.
fn code_point(text: &[u8]) -> Result<(char, usize), String> {
    const MAX_DIGITS: usize = 6;
    let malformed = r"`\u` must be followed by one to six hexadecimal digits in braces, as in \u{1F986}";
    let inside = text.strip_prefix(b"{").ok_or(malformed)?;
    let digits = inside.iter().take(MAX_DIGITS + 1).position(|byte| *byte == b'}').ok_or(malformed)?;
    let code = hexadecimal(&inside[..digits]).ok_or(malformed)?;
    let character = char::from_u32(code).ok_or_else(|| format!("U+{code:X} is not a Unicode character"))?;
    Ok((character, digits + 2))
}

fn hexadecimal(digits: &[u8]) -> Option<u32> {
    let add_digit = |number: u32, byte: &u8| Some(number * 16 + char::from(*byte).to_digit(16)?);
    digits.iter().try_fold(0, add_digit).filter(|_| !digits.is_empty())
}

/// The opening of a raw string: `#r`, any number of `#`, and a quote.
#[derive(Clone, Copy)]
pub struct RawString {
    hashes: usize,
}

impl RawString {
    /// Recognises one at the start of `text`.
    pub fn opened_by(text: &[u8]) -> Option<RawString> {
        let rest = text.strip_prefix(b"#r")?;
        let hashes = rest.iter().take_while(|byte| **byte == b'#').count();
        (rest.get(hashes) == Some(&b'"')).then_some(RawString { hashes })
    }

    pub fn opening_length(self) -> usize {
        "#r".len() + self.closing_length()
    }

    pub fn closing_length(self) -> usize {
        1 + self.hashes
    }

    /// Where the string ends in `text`: at the first quote that is followed by as many `#` as opened it.
    pub fn end_in(self, text: &[u8]) -> Option<usize> {
        let closes = |at: &usize| {
            text[*at] == b'"'
                && text[at + 1..].iter().take(self.hashes).take_while(|byte| **byte == b'#').count()
                    == self.hashes
        };
        (0..text.len()).find(closes)
    }
}

/// The float that a token such as `1e+9` spells.
pub fn float_with_plus(token: &[u8]) -> Option<Atom> {
    let magnitude = token.strip_prefix(b"-").unwrap_or(token);
    if !matches!(magnitude, [b'0'..=b'9' | b'.', ..]) || !token.contains(&b'+') {
        return None;
    }
    str::from_utf8(token).ok()?.parse().ok().map(Atom::Float)
}
