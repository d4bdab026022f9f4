//! What an executable needs, and how it meets arguments, files and redirected streams.

use std::fs;

use crate::support::{Folder, run, wine};
use crate::{command, has_tools, in_each_engine, prints};

#[test]
fn an_executable_is_small_and_needs_only_what_windows_has() {
    if !has_tools() {
        return;
    }
    let folder = Folder::with(&[("hello.dl", "(print 42)")]);
    folder.pintail(&["build", "hello.dl", "--target", "windows", "--strip"]).succeeds();
    assert_eq!(run(&mut wine::command(&folder, "./hello.exe", &[]), b"").succeeds(), "42");
    let headers = folder.run("x86_64-w64-mingw32-objdump", &["-p", "hello.exe"]).succeeds();
    let libraries: Vec<_> = headers.lines().filter_map(|line| line.strip_prefix("\tDLL Name: ")).collect();
    assert_eq!(libraries, ["KERNEL32.dll", "msvcrt.dll"]);
    assert!(headers.contains("(Windows CUI)"), "{headers}");
    assert!(folder.read("hello.exe").len() < 100_000, "{} bytes", folder.read("hello.exe").len());

    folder.pintail(&["build", "hello.dl", "--target", "windows", "--strip", "-o", "again.exe"]).succeeds();
    assert!(folder.read("again.exe") == folder.read("hello.exe"));
}

#[test]
fn a_debugger_is_told_the_lines_of_the_script() {
    if !has_tools() {
        return;
    }
    let folder = Folder::with(&[("lines.dl", "(print 1)\n\n(print 2)\n")]);
    folder.pintail(&["build", "lines.dl", "--target", "windows"]).succeeds();
    let listing = folder.run("x86_64-w64-mingw32-objdump", &["-dl", "lines.exe"]).succeeds();
    assert!(listing.contains("lines.dl:1") && listing.contains("lines.dl:3"));
}

#[test]
fn arguments_variables_and_names_are_unicode() {
    if !has_tools() {
        return;
    }
    let script = r#"(import "pintail/std")
        (dolist (word (arguments)) (println "[" word "]"))
        (println (getenv "DUCK") "|" (getenv "EMPTY" "unset") "|" (getenv "ABSENT" "unset"))
        (write-file "утка 🦆.txt" (read-file "鴨.txt"))"#;
    let folder = Folder::with(&[("a.dl", script), ("鴨.txt", "quack")]);
    let arguments = ["é 鴨 🦆", "", "a\"b", r"back\", r#"two\\" \\"#, "*.txt", "tab\there"];
    let expected: String = arguments.iter().map(|word| format!("[{word}]\n")).collect();
    for words in in_each_engine(&folder, "a.dl") {
        let mut command = command(&folder, &words);
        command.args(arguments).env("DUCK", "Ωμέγα 🦆").env("EMPTY", "");
        assert_eq!(run(&mut command, b"").succeeds(), format!("{expected}Ωμέγα 🦆||unset\n"));
        assert_eq!(folder.read("утка 🦆.txt"), b"quack");
        fs::remove_file(folder.path("утка 🦆.txt")).unwrap();
    }
}

#[test]
fn redirected_streams_and_files_keep_every_byte() {
    if !has_tools() {
        return;
    }
    let script = r#"(import "pintail/std")
        (var bytes (read-all))
        (write-file "copy" "this is longer than nothing")
        (write-file "copy" "")
        (append-file "copy" bytes)
        (print (read-file "copy"))
        (eprint bytes)"#;
    let folder = Folder::with(&[("a.dl", script)]);
    let bytes: Vec<u8> = (0..=255).chain(*b"\r\n\n\x1A").cycle().take(100_000).collect();
    for words in in_each_engine(&folder, "a.dl") {
        let ran = run(&mut command(&folder, &words), &bytes);
        assert!(ran.status.success() && ran.stdout == bytes && ran.stderr == bytes, "{words:?}");
        assert!(folder.read("copy") == bytes);
    }
}

#[test]
fn paths_follow_windows_rules() {
    if !has_tools() {
        return;
    }
    let script = r#"(import "pintail/std") (import "pintail/os")
        (dolist (path (list "C:\\a\\b.txt" "C:/a/" "C:\\" "C:b" "\\\\server\\share\\c"))
          (println (path-folder path) " " (path-name path)))
        (println (path-join "a" "D:\\b") " " (path-join "a\\" "b") " " (path-join "C:" "b"))
        (var long "top")
        (dotimes (n 30) (setq long (path-join long "0123456789")))
        (make-folder long)
        (write-file (path-join long "..\\file") "deep")
        (println (length (first (walk-folder "top"))) " " (read-file (first (walk-folder "top"))))
        (write-file "/dev/null" "nothing")
        (dolist (path (list "top" "what?" "missing/file" (substring "é" 0 1)))
          (try (write-file path "") (catch problem (println (last (split (string problem) ": "))))))"#;
    let expected = "C:\\a b.txt\nC:/ a\nC:\\ \nC: b\n\\\\server\\share c\nD:\\b a\\b C:b\n327 deep\n\
        Is a directory\nWindows does not allow that name\nNo such file or directory\nThe text is not valid UTF-8\n";
    prints(&Folder::with(&[("a.dl", script)]), "a.dl", expected);
}

#[test]
fn both_back_ends_recur_deeply_and_report_an_overflow() {
    if !has_tools() {
        return;
    }
    let script = "(defun down (n) (if (= n 0) () (cons n (self (- n 1)))))
        (print (car (down 1000000)))
        (down -1)";
    let folder = Folder::with(&[("a.dl", script)]);
    for backend in ["cranelift", "c"] {
        folder.pintail(&["build", "a.dl", "--target", "windows", "--backend", backend]).succeeds();
        let ran = run(&mut wine::command(&folder, "./a.exe", &[]), b"");
        assert_eq!(ran.fails(1, "stack overflow").out(), "1000000");
    }
}

/// Without probes, such a frame would reach past the guard into pages that are not committed.
#[test]
fn a_frame_of_many_pages_grows_the_stack_a_page_at_a_time() {
    if !has_tools() {
        return;
    }
    let script = format!(
        "(var functions (list (lambda (&rest all) 1) (lambda (&rest all) 2)))
        (defun wide (n) (if (= n 0) 0 (+ (self (- n 1)) (funcall (car functions) {}))))
        (setq functions (cdr functions))
        (print (wide 200))",
        "n ".repeat(5000)
    );
    let folder = Folder::with(&[("a.dl", &script)]);
    folder.pintail(&["build", "a.dl", "--target", "windows", "-O0"]).succeeds();
    assert_eq!(run(&mut wine::command(&folder, "./a.exe", &[]), b"").succeeds(), "400");
}
