//! Source as editors and word processors save it, in every language and in files that other files name.

mod support;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use support::{Folder, Ran};

struct Language {
    extension: &'static str,
    /// Writes `café` and `two`, from one string of two lines, and ends in a word.
    sample: &'static str,
    /// Runs the file `other`.
    include: &'static str,
    /// Writes the string at `@`.
    write: &'static str,
}

const LANGUAGES: [Language; 5] = [
    Language {
        extension: "dl",
        sample: "; a comment\n(print \"café\ntwo\")\ntrue\n",
        include: "(include \"other\")",
        write: "(print @)",
    },
    Language {
        extension: "hna",
        sample: "; a comment\nprint \"café\ntwo\"\ntrue\n",
        include: "(include \"other\")",
        write: "print @",
    },
    Language {
        extension: "al",
        sample: "push 1\ndump \"café\ntwo\";\ndrop\n",
        include: "include \"other\";",
        write: "dump @;",
    },
    Language { extension: "nl", sample: "\"café\ntwo\"\nsay\n", include: "\"other\" load", write: "@ say" },
    Language {
        extension: "il",
        sample: "\\ a comment\n\"café\ntwo\"\nprint\n",
        include: "\"other\" load",
        write: "@ print",
    },
];

impl Language {
    /// Runs `content` as the main file, and then as one that is included or loaded. Each has its name.
    fn run(&self, content: &[u8]) -> [(String, Ran); 2] {
        let [main, outer] = ["main", "outer"].map(|stem| format!("{stem}.{}", self.extension));
        let other = format!("other.{}", self.extension);
        let folder = Folder::with(&[(&outer, &self.include.replace("other", &other))]);
        [&main, &other].iter().for_each(|name| folder.write(name, content));
        [(main.clone(), folder.pintail(&[&main])), (other, folder.pintail(&[&outer]))]
    }
}

/// cidk writes to standard error.
#[track_caller]
fn assert_writes(ran: &Ran, text: &[u8], what: &str) {
    let output = [&ran.stdout[..], &ran.stderr].concat();
    let forms = [text.to_vec(), [text, b"\n"].concat(), [b"\"", text, b"\"\n"].concat()];
    assert!(ran.status.success() && forms.contains(&output), "{what}: {}", output.escape_ascii());
}

fn saved_forms(text: &str) -> [(&'static str, Vec<u8>); 8] {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let (marked, crlf) = (format!("\u{FEFF}{text}"), text.replace('\n', "\r\n"));
    [
        ("clean", text.into()),
        ("a byte-order mark", marked.clone().into()),
        ("CRLF", crlf.clone().into()),
        ("no final newline", text.trim_end().into()),
        ("Notepad's UTF-16", utf16(&format!("\u{FEFF}{crlf}"), u16::to_le_bytes)),
        ("big-endian UTF-16", utf16(&marked, u16::to_be_bytes)),
        ("unmarked UTF-16", utf16(text, u16::to_le_bytes)),
        ("a mark and a #! line", format!("\u{FEFF}#!/usr/bin/env pintail\r\n{crlf}").into()),
    ]
}

#[test]
fn every_way_to_save_a_file_gives_the_same_result() {
    for language in LANGUAGES {
        for (form, content) in saved_forms(language.sample) {
            for (name, ran) in language.run(&content) {
                assert_writes(&ran, "café\ntwo".as_bytes(), &format!("{name} with {form}"));
            }
        }
    }
}

#[test]
fn an_extension_may_be_in_upper_case_in_every_engine() {
    for language in LANGUAGES {
        let name = format!("A.{}", language.extension.to_uppercase());
        for ran in Folder::with(&[(&name, language.sample)]).in_each_engine(&name, "\"$@\"") {
            assert_writes(&ran, "café\ntwo".as_bytes(), &name);
        }
    }
}

#[test]
fn a_legacy_code_page_passes_through() {
    for language in LANGUAGES {
        let latin_1: Vec<u8> = language.sample.chars().map(|character| character as u8).collect();
        language.run(&latin_1).iter().for_each(|(name, ran)| assert_writes(ran, b"caf\xE9\ntwo", name));
    }
}

#[test]
fn so_does_one_in_the_name_of_an_included_file() {
    for Language { extension, sample, include, .. } in LANGUAGES {
        let (folder, outer) = (Folder::with(&[]), format!("outer.{extension}"));
        let other = [b"caf\xE9.", extension.as_bytes()].concat();
        let (before, after) = include.split_once("other").unwrap();
        folder.write(&outer, [before.as_bytes(), &other, after.as_bytes()].concat());
        folder.write(OsStr::from_bytes(&other), sample);
        assert_writes(&folder.pintail(&[&outer]), "café\ntwo".as_bytes(), &outer);
    }
}

#[test]
fn broken_utf_16_is_refused() {
    for (name, ran) in LANGUAGES.iter().flat_map(|language| language.run(b"\xFF\xFE1\0 ")) {
        ran.fails(1, &format!("{name}`: it starts as UTF-16, but is not valid"));
    }
}

#[test]
fn positions_count_characters_however_the_file_was_saved() {
    for language in LANGUAGES {
        for (form, content) in saved_forms("\n\t\"é世😀\" unknown") {
            let line = if form.contains("#!") { 3 } else { 2 };
            for (name, ran) in language.run(&content) {
                ran.fails(1, &format!("{name}:{line}:8: error"));
            }
        }
    }
}

#[test]
fn an_error_names_the_lookalike_that_caused_it() {
    for language in LANGUAGES {
        let writing = |string| language.write.replace('@', string);
        for (script, name) in [
            (writing("“one two”"), "a curly quote (U+201C)"),
            (writing("\"one”"), "a curly quote (U+201D)"),
            (writing("‘one’"), "a curly quote (U+2018)"),
            (writing("1").replace(' ', "\u{A0}"), "a no-break space (U+00A0)"),
            (format!("\u{A0} {}", writing("1")), "a no-break space (U+00A0)"),
            (writing("–1"), "a typographic dash (U+2013)"),
            (writing("1\u{200B}"), "an invisible character (U+200B)"),
        ] {
            language.run(script.as_bytes()).iter().for_each(|(_, ran)| _ = ran.fails(1, name));
        }
        for (name, ran) in language.run(writing("\"“a\u{A0}b”\"").as_bytes()) {
            assert_writes(&ran, "“a\u{A0}b”".as_bytes(), &name);
        }
    }
}
