//! `run-program`: words stay words, and a batch file gets none that it would reinterpret.

use crate::support::Folder;
use crate::{compile_c, has_tools, prints};

/// Microsoft's C library splits its line, so this checks Pintail's quoting against another's reading.
const CHILD: &str = r#"
#include <direct.h>
#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <windows.h>

static void show(const wchar_t *text) {
    char bytes[1000];
    WideCharToMultiByte(CP_UTF8, 0, text ? text : L"unset", -1, bytes, sizeof bytes, NULL, NULL);
    printf("[%s]", bytes);
}

int wmain(int count, wchar_t **words) {
    for (int stream = 0; stream < 3; stream++) _setmode(stream, _O_BINARY);
    wchar_t folder[MAX_PATH];
    switch (words[1][0]) {
    case 'w': for (int index = 2; index < count; index++) show(words[index]); break;
    case 'v': for (int index = 2; index < count; index++) show(_wgetenv(words[index])); break;
    case 'f': show(wcsrchr(_wgetcwd(folder, MAX_PATH), '\\') + 1); break;
    case 'c': for (int byte; (byte = getchar()) != EOF;) { putchar(byte); if (byte == 'a') fputs("0123456789", stderr); } break;
    case 's': fclose(fopen("started", "w")); Sleep(60000); break;
    case 'p': _wspawnl(_P_WAIT, words[0], words[0], L"s", NULL); break;
    }
    return words[1][0] == 'x' ? 300 : 0;
}
"#;

fn with_child(script: &str) -> Folder {
    let start = r#"(import "pintail/std") (import "pintail/os")
        (defun show (words &rest options)
          (println (try (get (run-program words (apply table options)) "output") (catch problem problem))))"#;
    let folder =
        Folder::with(&[("a.dl", &format!("{start}\n{script}")), ("child.c", CHILD), ("my tools/ü", "")]);
    compile_c(&folder, &["-municode", "child.c", "-o", "child.exe"]);
    std::fs::copy(folder.path("child.exe"), folder.path("my tools/tool.exe")).unwrap();
    folder
}

#[test]
fn words_reach_a_program_as_they_are() {
    if !has_tools() {
        return;
    }
    let words = [
        "",
        " ",
        "a b",
        "\"",
        "\"\"",
        r"\",
        r"a b\",
        r#"a\"b"#,
        r"\\x\\",
        "%PATH% & |",
        "*",
        "é 🦆",
        "a\tb\nc",
    ];
    let literals: String = words.iter().map(|word| format!(" {word:?}")).collect();
    let expected: String = words.iter().map(|word| format!("[{word}]")).collect();
    prints(
        &with_child(&format!(r#"(show (list "my tools/tool" "w"{literals}))"#)),
        "a.dl",
        &(expected + "\n"),
    );
}

#[test]
fn a_child_has_its_path_folder_variables_pipes_and_status() {
    if !has_tools() {
        return;
    }
    let script = r#"
        (show (list "child" "w"))
        (show (list "tool" "w" "found") "environment" (table "path" "nowhere;\"my tools\""))
        (show (list "./tool.exe" "f") "folder" "my tools")
        (show (list "./child" "f") "folder" "missing")
        (show (list "./child" "v" "Ü" "WINEDEBUG" "windir") "environment" (table "Ü" "🦆" "winedebug" "-all,-all" "WINDIR" ()))
        (var copied (run-program (list "./child" "c") (table "input" (repeat (string "a" (repeat "b" 99)) 10000))))
        (println (length (get copied "output")) " " (length (get copied "errors")))
        (println (get (run-program (list "./child" "x") (table "input" (repeat "unread" 100000))) "status"))
        (run-program (list "./child" "w" "shared") (table "capture" false))"#;
    let expected = "cannot run `child`: No such file or directory\n[found]\n[my tools]\n\
        cannot run `./child`: cannot enter `missing`: No such file or directory\n\
        [🦆][-all,-all][unset]\n1000000 100000\n300\n[shared]";
    prints(&with_child(script), "a.dl", expected);
}

/// Windows does not let a folder go while a process is in it.
#[test]
fn a_timeout_ends_the_child_and_what_it_has_started() {
    if !has_tools() {
        return;
    }
    let script = r#"
        (make-folder "busy")
        (var seconds 1)
        (while (not (file-exists? "busy/started"))
          (try (run-program (list "../child" "p") (table "folder" "busy" "timeout" seconds)) (catch problem ()))
          (setq seconds (* seconds 2)))
        (remove-file "busy/started")
        (var deadline (+ (clock) 20))
        (while (and (file-exists? "busy") (< (clock) deadline))
          (try (remove-folder "busy") (catch problem (sleep 0.1))))
        (print (file-exists? "busy"))"#;
    prints(&with_child(script), "a.dl", "false");
}

#[test]
fn a_batch_file_gets_only_words_that_stay_words() {
    if !has_tools() {
        return;
    }
    let script = r#"
        (show (list "my tools/pass" "plain" "two words" "" "a=b,c;d" "(x86)" "C:\\folder\\"))
        (dolist (word (list "a&b" "%PATH%" "a\"b" "!x!" "^" "<" ">" "|" "a b\\"))
          (show (list "my tools/pass.cmd" word)))
        (show (list "my tools/PASS.CMD. " "a&b"))"#;
    let folder = with_child(script);
    folder.write("my tools/pass.cmd", "@child.exe w %*\r\n");
    let refusal = |program: &str, what: &str, word: &str| {
        format!(
            "cannot run `my tools/{program}`: it is a batch file, which would reinterpret {what} in `{word}`\n"
        )
    };
    let mut expected = String::from("[plain][two words][][a=b,c;d][(x86)][C:\\folder\\]\n");
    for word in ["a&b", "%PATH%", "a\"b", "!x!", "^", "<", ">", "|"] {
        let special = word.chars().find(|letter| !letter.is_alphabetic()).unwrap();
        expected += &refusal("pass.cmd", &format!("the `{special}`"), word);
    }
    expected += &refusal("pass.cmd", "the last backslash", "a b\\");
    expected += &refusal("PASS.CMD. ", "the `&`", "a&b");
    prints(&folder, "a.dl", &expected);
}
