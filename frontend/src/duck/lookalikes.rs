//! Characters that word processors and web pages put in place of ASCII ones. They are legal in
//! names, so they are only mentioned once something has gone wrong.

const LOOKALIKES: [(char, &str); 9] = [
    ('\u{201C}', "a curly quote (U+201C); strings are written with a plain \""),
    ('\u{201D}', "a curly quote (U+201D); strings are written with a plain \""),
    ('\u{201E}', "a curly quote (U+201E); strings are written with a plain \""),
    ('\u{2018}', "a curly quote (U+2018); strings are written with a plain \""),
    ('\u{2019}', "a curly quote (U+2019); strings are written with a plain \""),
    ('\u{A0}', "a no-break space (U+00A0), which does not separate words as a plain space does"),
    ('\u{202F}', "a no-break space (U+202F), which does not separate words as a plain space does"),
    ('\u{200B}', "a zero-width space (U+200B), which cannot be seen but is part of the name"),
    ('\u{2212}', "a typographic minus (U+2212); numbers and subtraction use a plain -"),
];

/// A noun phrase for the first such character in `text`.
pub fn find(text: &[u8]) -> Option<&'static str> {
    if text.is_ascii() {
        return None;
    }
    let mut characters = text.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    characters.find_map(|found| LOOKALIKES.iter().find(|(character, _)| *character == found)).map(|it| it.1)
}
