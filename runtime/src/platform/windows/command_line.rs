//! A program on Windows gets its arguments as one line, which by convention it splits as Microsoft's C library does.

use alloc::ffi::CString;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

/// The words after the program's name.
///
/// Spaces and tabs part words, except between quotation marks. There, `""` stands for one such mark. Backslashes are
/// themselves unless a mark follows them: then each pair stands for one, and an odd one makes the mark plain.
pub fn arguments(line: &[u8]) -> Vec<Vec<u8>> {
    let mut words = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut is_quoted = false;
    let mut rest = after_program(line);
    loop {
        let backslashes = rest.iter().take_while(|byte| **byte == b'\\').count();
        rest = &rest[backslashes..];
        let is_before_mark = rest.starts_with(b"\"");
        if backslashes > 0 {
            let word = word.get_or_insert_default();
            word.resize(word.len() + if is_before_mark { backslashes / 2 } else { backslashes }, b'\\');
        }
        let Some((&byte, after)) = rest.split_first() else { break };
        rest = after;
        match byte {
            b' ' | b'\t' if !is_quoted => words.extend(word.take()),
            b'"' if backslashes % 2 == 0 => {
                let word = word.get_or_insert_default();
                match rest.strip_prefix(b"\"").filter(|_| is_quoted) {
                    Some(after) => {
                        word.push(b'"');
                        rest = after;
                    }
                    None => is_quoted = !is_quoted,
                }
            }
            _ => word.get_or_insert_default().push(byte),
        }
    }
    words.extend(word);
    words
}

/// In the program's name, which is a path, a backslash is never special.
fn after_program(mut line: &[u8]) -> &[u8] {
    let mut is_quoted = false;
    while let [byte, rest @ ..] = line
        && (is_quoted || !matches!(byte, b' ' | b'\t'))
    {
        is_quoted ^= *byte == b'"';
        line = rest;
    }
    line
}

/// The line from which a program gets just these words, the first of which is its name.
pub fn for_program(words: &[CString]) -> Vec<u8> {
    // No path holds a quotation mark.
    let mut line = [b"\"", words[0].to_bytes(), b"\""].concat();
    for word in &words[1..] {
        let word = word.to_bytes();
        line.push(b' ');
        if is_plain(word, b"=,") {
            line.extend_from_slice(word);
            continue;
        }
        line.push(b'"');
        let mut backslashes = 0;
        for &byte in word {
            if byte == b'"' {
                line.resize(line.len() + backslashes + 1, b'\\');
            }
            backslashes = if byte == b'\\' { backslashes + 1 } else { 0 };
            line.push(byte);
        }
        line.resize(line.len() + backslashes, b'\\');
        line.push(b'"');
    }
    line
}

/// The line on which `cmd` runs a batch file with these arguments. The error is why there is none.
///
/// A batch file pastes its arguments into its own commands, where no quoting protects them. So what could
/// become a command, a redirection or a variable there is refused.
pub fn for_batch_file(path: &[u8], arguments: &[CString]) -> Result<Vec<u8>, String> {
    let refusal = |what: &str, word: &[u8]| {
        format!("it is a batch file, which would reinterpret {what} in `{}`", String::from_utf8_lossy(word))
    };
    if path.contains(&b'%') {
        return Err(refusal("the `%`", path));
    }
    // No start-up commands, no `!` for variables, and only the outermost quotation marks are removed.
    let mut line = [br#"cmd.exe /d /e:on /v:off /s /c """#, path, b"\""].concat();
    for word in arguments {
        let word = word.to_bytes();
        if let Some(special) = word.iter().find(|byte| br#""%!^&|<>"#.contains(byte)) {
            return Err(refusal(&format!("the `{}`", char::from(*special)), word));
        } else if word.iter().any(u8::is_ascii_control) {
            return Err(refusal("a control character", word));
        }
        let mark: &[u8] = if is_plain(word, b"") { b"" } else { b"\"" };
        // A program that the word is passed on to would take the backslash to escape the closing mark.
        if !mark.is_empty() && word.ends_with(b"\\") {
            return Err(refusal("the last backslash", word));
        }
        line.extend_from_slice(&[b" ", mark, word, mark].concat());
    }
    line.push(b'"');
    Ok(line)
}

/// Whether a word needs no quotation marks, if the bytes of `also` are harmless too. Others are quoted even where the
/// convention does not ask for it, since some programs expand wildcards or heed apostrophes.
fn is_plain(word: &[u8], also: &[u8]) -> bool {
    let is_harmless =
        |byte: &u8| byte.is_ascii_alphanumeric() || br"+-./:_\".contains(byte) || also.contains(byte);
    !word.is_empty() && word.iter().all(is_harmless)
}
