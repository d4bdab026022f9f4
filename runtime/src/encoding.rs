//! The encodings in which people save text, and how each becomes UTF-8.

use alloc::vec::Vec;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum ByteOrder {
    Little,
    Big,
}

/// An encoding that a byte-order mark can announce.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Unicode {
    Utf8,
    Utf16(ByteOrder),
    Utf32(ByteOrder),
}

/// The bytes are not text in their encoding.
#[derive(Debug)]
pub struct Malformed;

impl Unicode {
    /// The encoding that a mark at the start of `bytes` announces, and what follows the mark.
    pub fn from_mark(bytes: &[u8]) -> Option<(Unicode, &[u8])> {
        Some(match bytes {
            [0xEF, 0xBB, 0xBF, rest @ ..] => (Unicode::Utf8, rest),
            [0xFF, 0xFE, 0, 0, rest @ ..] => (Unicode::Utf32(ByteOrder::Little), rest),
            [0, 0, 0xFE, 0xFF, rest @ ..] => (Unicode::Utf32(ByteOrder::Big), rest),
            [0xFF, 0xFE, rest @ ..] => (Unicode::Utf16(ByteOrder::Little), rest),
            [0xFE, 0xFF, rest @ ..] => (Unicode::Utf16(ByteOrder::Big), rest),
            _ => return None,
        })
    }

    /// UTF-16 without a mark, if `bytes` start as that would: no other text alternates with zero bytes.
    pub fn from_zero_bytes(bytes: &[u8]) -> Option<Unicode> {
        match bytes {
            [1..=127, 0, 1..=127, 0, ..] => Some(Unicode::Utf16(ByteOrder::Little)),
            [0, 1..=127, 0, 1..=127, ..] => Some(Unicode::Utf16(ByteOrder::Big)),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Unicode::Utf8 => "UTF-8",
            Unicode::Utf16(ByteOrder::Little) => "UTF-16LE",
            Unicode::Utf16(ByteOrder::Big) => "UTF-16BE",
            Unicode::Utf32(ByteOrder::Little) => "UTF-32LE",
            Unicode::Utf32(ByteOrder::Big) => "UTF-32BE",
        }
    }

    /// The one code unit of a line feed.
    pub(crate) fn line_feed(self) -> &'static [u8] {
        match self {
            Unicode::Utf8 => b"\n",
            Unicode::Utf16(ByteOrder::Little) => b"\n\0",
            Unicode::Utf16(ByteOrder::Big) => b"\0\n",
            Unicode::Utf32(ByteOrder::Little) => b"\n\0\0\0",
            Unicode::Utf32(ByteOrder::Big) => b"\0\0\0\n",
        }
    }

    /// Adds `bytes` to `text` as UTF-8, as far as they are well formed. UTF-8 itself is not checked.
    pub fn decode(self, bytes: &[u8], text: &mut Vec<u8>) -> Result<(), Malformed> {
        let (Unicode::Utf16(order) | Unicode::Utf32(order)) = self else {
            text.extend_from_slice(bytes);
            return Ok(());
        };
        let chunks = bytes.chunks_exact(self.line_feed().len());
        let is_cut_short = !chunks.remainder().is_empty();
        let shift_in = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
        let units = chunks.map(|chunk| match order {
            ByteOrder::Little => chunk.iter().rfold(0, shift_in),
            ByteOrder::Big => chunk.iter().fold(0, shift_in),
        });
        if let Unicode::Utf16(_) = self {
            for character in char::decode_utf16(units.map(|unit| unit as u16)) {
                push_character(text, character.map_err(|_| Malformed)?);
            }
        } else {
            for unit in units {
                push_character(text, char::from_u32(unit).ok_or(Malformed)?);
            }
        }
        if is_cut_short { Err(Malformed) } else { Ok(()) }
    }
}

fn push_character(text: &mut Vec<u8>, character: char) {
    text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
}

/// Replaces each CRLF by LF.
pub fn normalise_line_ends(text: &mut Vec<u8>) {
    // Each piece up to a CR moves down over the CRs that have been dropped so far.
    let (mut read, mut kept) = (0, 0);
    while let Some(offset) = memchr::memchr(b'\r', &text[read..]) {
        let after = read + offset + 1;
        let end = if text.get(after) == Some(&b'\n') { after - 1 } else { after };
        text.copy_within(read..end, kept);
        kept += end - read;
        read = after;
    }
    text.drain(kept..read);
}

/// An encoding that a script can name.
#[derive(Clone, Copy)]
pub enum Encoding {
    Unicode(Unicode),
    /// ISO 8859-1, in which each byte is the code point of that number.
    Latin1,
    /// ASCII, and these 128 characters for the other bytes.
    CodePage(&'static str),
}

impl Encoding {
    /// For messages.
    pub const NAMES: &str = "utf-8, utf-16le, utf-16be, utf-32le, utf-32be, windows-1250, windows-1251, \
        windows-1252, iso-8859-1, iso-8859-15 or macintosh";

    /// Letter case, hyphens and underscores do not matter.
    pub fn named(name: &[u8]) -> Option<Encoding> {
        let letters = name.iter().filter(|byte| !b"-_".contains(byte));
        let plain: Vec<u8> = letters.map(u8::to_ascii_lowercase).collect();
        Some(match &plain[..] {
            b"utf8" => Encoding::Unicode(Unicode::Utf8),
            b"utf16le" | b"utf16" => Encoding::Unicode(Unicode::Utf16(ByteOrder::Little)),
            b"utf16be" => Encoding::Unicode(Unicode::Utf16(ByteOrder::Big)),
            b"utf32le" | b"utf32" => Encoding::Unicode(Unicode::Utf32(ByteOrder::Little)),
            b"utf32be" => Encoding::Unicode(Unicode::Utf32(ByteOrder::Big)),
            b"windows1250" | b"cp1250" => Encoding::CodePage(WINDOWS_1250),
            b"windows1251" | b"cp1251" => Encoding::CodePage(WINDOWS_1251),
            b"windows1252" | b"cp1252" => Encoding::CodePage(WINDOWS_1252),
            b"iso88591" | b"latin1" => Encoding::Latin1,
            b"iso885915" | b"latin9" => Encoding::CodePage(ISO_8859_15),
            b"macintosh" | b"macroman" => Encoding::CodePage(MACINTOSH),
            _ => return None,
        })
    }

    /// The bytes as UTF-8. The error is the text before the first that are malformed.
    pub fn decode(self, mut bytes: Vec<u8>) -> Result<Vec<u8>, Vec<u8>> {
        let mut text = Vec::new();
        match self {
            Encoding::Unicode(Unicode::Utf8) => {
                let Err(error) = str::from_utf8(&bytes) else { return Ok(bytes) };
                bytes.truncate(error.valid_up_to());
                return Err(bytes);
            }
            Encoding::Unicode(wide) => {
                if wide.decode(&bytes, &mut text).is_err() {
                    return Err(text);
                }
            }
            Encoding::Latin1 => bytes.iter().for_each(|byte| push_character(&mut text, char::from(*byte))),
            Encoding::CodePage(upper_half) => {
                let page: Vec<char> = ('\0'..='\x7F').chain(upper_half.chars()).collect();
                bytes.iter().for_each(|byte| push_character(&mut text, page[usize::from(*byte)]));
            }
        }
        Ok(text)
    }
}

// As in web browsers, a byte that a code page leaves unassigned is the control character of that number.
const WINDOWS_1250: &str = "€\u{81}‚\u{83}„…†‡\u{88}‰Š‹ŚŤŽŹ\u{90}‘’“”•–—\u{98}™š›śťžź\u{A0}ˇ˘Ł¤Ą¦§¨©Ş«¬\u{AD}®Ż°±˛ł´µ¶·¸ąş»Ľ\
    ˝ľżŔÁÂĂÄĹĆÇČÉĘËĚÍÎĎĐŃŇÓÔŐÖ×ŘŮÚŰÜÝŢßŕáâăäĺćçčéęëěíîďđńňóôőö÷řůúűüýţ˙";
const WINDOWS_1251: &str = "ЂЃ‚ѓ„…†‡€‰Љ‹ЊЌЋЏђ‘’“”•–—\u{98}™љ›њќћџ\u{A0}ЎўЈ¤Ґ¦§Ё©Є«¬\u{AD}®Ї°±Ііґµ¶·ё№є»јЅѕїАБВГДЕЖЗИЙКЛМНОПР\
    СТУФХЦЧШЩЪЫЬЭЮЯабвгдежзийклмнопрстуфхцчшщъыьэюя";
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ\u{A0}¡¢£¤¥¦§¨©ª«¬\u{AD}®¯°±²³´µ¶·¸¹º»¼\
    ½¾¿ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÐÑÒÓÔÕÖ×ØÙÚÛÜÝÞßàáâãäåæçèéêëìíîïðñòóôõö÷øùúûüýþÿ";
const ISO_8859_15: &str = "\u{80}\u{81}\u{82}\u{83}\u{84}\u{85}\u{86}\u{87}\u{88}\u{89}\u{8A}\u{8B}\u{8C}\u{8D}\u{8E}\u{8F}\
    \u{90}\u{91}\u{92}\u{93}\u{94}\u{95}\u{96}\u{97}\u{98}\u{99}\u{9A}\u{9B}\u{9C}\u{9D}\u{9E}\u{9F}\
    \u{A0}¡¢£€¥Š§š©ª«¬\u{AD}®¯°±²³Žµ¶·ž¹º»ŒœŸ¿ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÐÑÒÓÔÕÖ×ØÙÚÛÜÝÞßàáâãäåæçèéêëìíîïðñòóôõ\
    ö÷øùúûüýþÿ";
const MACINTOSH: &str = "ÄÅÇÉÑÖÜáàâäãåçéèêëíìîïñóòôöõúùûü†°¢£§•¶ß®©™´¨≠ÆØ∞±≤≥¥µ∂∑∏π∫ªºΩæø¿¡¬√ƒ≈∆«»…\u{A0}ÀÃÕŒœ–—“”‘’÷◊ÿŸ⁄\
    €‹›ﬁﬂ‡·‚„‰ÂÊÁËÈÍÎÏÌÓÔ\u{F8FF}ÒÚÛÙıˆ˜¯˘˙˚¸˝˛ˇ";

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_listed_name_is_known_and_a_code_page_covers_every_byte() {
        for name in Encoding::NAMES.split([',', ' ']).filter(|word| word.len() > "or".len()) {
            if let Encoding::CodePage(upper_half) = Encoding::named(name.as_bytes()).unwrap() {
                assert_eq!(upper_half.chars().count(), 128, "{name}");
            }
        }
    }
}
