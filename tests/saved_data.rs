//! Data as people's programs save it: with a byte-order mark, in UTF-16 or a code page, with CRLF.

mod support;

use support::{Folder, PINTAIL, Ran, run};

/// In UTF-16, `Ċ`, `ਊ` and the halves of the duck each hold the byte of a line feed.
const TEXT: &str = "id,näme\n\nĊਊ\u{A00}Ā\u{A00}🦆\u{1F40A}\nlast\n";

/// `text` in each way of saving it that marks its encoding.
fn saved_forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{FEFF}{text}");
    let windows = marked.replace('\n', "\r\n");
    let utf32 = |bytes: fn(u32) -> [u8; 4]| marked.chars().map(u32::from).flat_map(bytes).collect();
    vec![
        ("plain", text.into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("marked UTF-8", windows.clone().into()),
        ("UTF-16LE", windows.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-32LE", utf32(u32::to_le_bytes)),
        ("UTF-32BE", utf32(u32::to_be_bytes)),
    ]
}

/// Runs a command with `data` both as its standard input and as the file `data`.
fn feed(folder: &Folder, command: &[&str], data: &[u8]) -> Ran {
    folder.write("data", data);
    run(&mut folder.command(command[0], &command[1..]), data)
}

fn duck(code: &str, data: &[u8]) -> Ran {
    let folder = Folder::with(&[("a.dl", &format!("(include \"pintail/std\")\n{code}"))]);
    feed(&folder, &[PINTAIL, "--engine=interp", "a.dl"], data)
}

#[test]
fn every_way_to_read_lines_gives_the_same_in_every_engine() {
    let script = r#"(include "pintail/std")
        (defun show (lines) (dolist (line lines) (println line)))
        (show (read-lines "data"))
        (show (lines (read-file "data")))
        (print (read-text "data"))
        (with-file (file "data") (dolines (line file) (println line)))
        (with-file (file "data") (when-let (line (read-line file)) (println line)) (print (read-text file)))
        (dolines (line) (println line))"#;
    let folder = Folder::with(&[("a.dl", script)]);
    folder.pintail(&["build", "a.dl"]).succeeds();
    // The long text has lines, and code units, that straddle the reader's buffer.
    for text in [TEXT, &TEXT.repeat(700), ""] {
        for (form, data) in saved_forms(text) {
            for command in [&[PINTAIL, "--engine=interp", "a.dl"][..], &[PINTAIL, "a.dl"], &["./a"]] {
                if text == TEXT || command == ["./a"] {
                    assert!(
                        feed(&folder, command, &data).succeeds() == text.repeat(6),
                        "{form}, {command:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_last_line_needs_no_line_end() {
    for (form, data) in saved_forms("a\nĊ") {
        assert_eq!(duck("(print (read-lines \"data\"))", &data).succeeds(), "(a Ċ)", "{form}");
    }
}

#[test]
fn nibl_asks_for_clean_lines() {
    let folder = Folder::with(&[("a.nl", r#""" ask "yes" = say "" ask say "" ask "" = say"#)]);
    for (form, data) in saved_forms("yes\nĊ\n") {
        assert_eq!(feed(&folder, &[PINTAIL, "a.nl"], &data).succeeds(), "T\nĊ\nT\n", "{form}");
    }
}

#[test]
fn a_piped_repl_shares_clean_lines_with_its_scripts() {
    let folder = Folder::with(&[]);
    let entries = "(include \"pintail/std\")\n(length (read-line))\nĊ\n(+ 1\n2)\n";
    let plain = feed(&folder, &[PINTAIL, "repl"], entries.as_bytes()).succeeds();
    assert!(plain.ends_with("2\n3\n"), "{plain}");
    for (form, data) in saved_forms(entries) {
        assert_eq!(feed(&folder, &[PINTAIL, "repl"], &data).succeeds(), plain, "{form}");
    }
}

#[test]
fn bytes_are_read_exactly() {
    let code = r#"(print (read-file "data")) (print (read-all))
        (with-file (file "data") (print (make-string (list (fgetc file)))) (print (read-all file)))"#;
    for (form, data) in saved_forms(TEXT) {
        assert!(duck(code, &data).stdout == data.repeat(3), "{form}");
    }
    // Only the start of a file can be a mark, and lines are not checked to be UTF-8.
    let lines = duck("(dolines (line) (print line))", b"a\xE9\n\xEF\xBB\xBFb\n\xFF\xFEc\r");
    assert_eq!(lines.stdout, b"a\xE9\xEF\xBB\xBFb\xFF\xFEc\r");
    assert_eq!(
        duck("(fgetc (standard-input)) (print (length (read-line)))", b"a\xEF\xBB\xBF").succeeds(),
        "3"
    );
}

#[test]
fn read_text_takes_the_name_of_an_encoding() {
    let read = |encoding: &str, data| duck(&format!("(print (read-text \"data\" \"{encoding}\"))"), data);
    for (encoding, data, text) in [
        ("windows-1252", &b"caf\xE9 \x80\r\n"[..], "café €\n"),
        ("Latin1", b"\xE9\xA4", "é¤"),
        ("ISO_8859-15", b"\xE9\xA4", "é€"),
        ("cp1250", b"\xA3\xF3d\x9F", "Łódź"),
        ("windows-1251", b"\xF3\xF2\xEA\xE0", "утка"),
        ("utf-8", b"\r\na\rb\r\r\nc\r", "\na\rb\r\nc\r"),
        ("macintosh", b"caf\x8E", "café"),
        ("UTF-16BE", b"\0a\0b", "ab"),
        ("windows-1252", "\u{FEFF}é".as_bytes(), "é"),
    ] {
        assert_eq!(read(encoding, data).succeeds(), text, "{encoding}");
    }
    read("ebcdic", b"").fails(1, "a.dl:2:8: error: `read-text` expects the name of an encoding (utf-8, ");
}

#[test]
fn bytes_that_are_not_text_are_an_error_that_names_the_line() {
    let lone_surrogate = b"\xFF\xFEa\0\n\0\x00\xD8\n\0";
    for (code, data, message) in [
        (
            "(read-text \"data\")",
            &b"a\r\nb\ncaf\xE9\n"[..],
            "`read-text` cannot decode line 3 of `data`: it is not valid UTF-8; \
             give its encoding, such as \"windows-1252\"",
        ),
        (
            "(do (read-line) (read-text (standard-input)))",
            b"a\n\xC3",
            "cannot decode line 2 of standard input",
        ),
        (
            "(read-text \"data\")",
            b"a\0b\0",
            "without a byte-order mark; if so, give the encoding \"UTF-16LE\"",
        ),
        ("(read-text \"data\")", lone_surrogate, "cannot decode line 2 of `data`: it is not valid UTF-16LE"),
        ("(read-lines \"data\")", lone_surrogate, "line 2 of `data` is not valid UTF-16LE"),
        ("(lines (read-all))", lone_surrogate, "`lines` cannot decode line 2: it is not valid UTF-16LE"),
        ("(read-line)", b"\xFE\xFF\0a\0", "line 1 of standard input is not valid UTF-16BE"),
    ] {
        duck(code, data).fails(1, "a.dl:2:").fails(1, message);
    }
}
