//! `pintail fmt`. The properties that hold for any input are tested in `fuzz/`.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

use crate::support::{Folder, PINTAIL, Ran, run};

const UNTIDY: &str = "(defun f (x)\n(print \"é\"\nx))\n";
const TIDY: &str = "(defun f (x)\n  (print \"é\"\n         x))\n";

fn filter(language: &str, input: &[u8]) -> Ran {
    run(&mut Folder::with(&[]).command(PINTAIL, &["fmt", "--lang", language, "-"]), input)
}

/// Checks the result, and that it is settled.
#[track_caller]
fn check(language: &str, input: &str, expected: &str) {
    assert_eq!(filter(language, input.as_bytes()).succeeds(), expected);
    assert_eq!(filter(language, expected.as_bytes()).succeeds(), expected);
}

/// Checks that `expected` comes back once its indentation has been removed.
#[track_caller]
fn check_indentation(language: &str, expected: &str) {
    let flat: String = expected.lines().map(|line| format!("{}\n", line.trim_start())).collect();
    check(language, &flat, expected);
}

#[test]
fn calls_line_up_and_bodies_are_indented() {
    check_indentation(
        "duck",
        r#"(import "pintail/std")
(defmacro repeat (count &rest body)
  `(dotimes (,(gensym) ,count)
     ,@body))

(defun describe (first
                 second)
  ;; A comment goes with what follows it.
  (let ((a 1)
        (b '(x y
             z)))
    (if (= a 1)
        (print
         a)
        (() (inc a)
            a))
    (cond ((= a 2)
           1)
          (else 2))
    (labels ((twice (n)
               (* 2 n)))
      (repeat 3
        (__when
            a
          (std/with-lock b
            (twice a)))))))
(var table
  (list 1
        2
  ))
"#,
    );
}

#[test]
fn inferred_calls_are_indented_as_if_they_had_parentheses() {
    check_indentation(
        "hanabi",
        "import \"pintail/std\" (println)
defun sign (n)
  if < n 0
     -1
     ; Not a new statement.
     if > n
          0
        1
        0
(when true
  println
    sign 3
  print #sign)
",
    );
}

#[test]
fn inference_reads_imports_but_their_macros_are_unheard_and_harmless() {
    let folder = Folder::with(&[
        ("lib/m.dl", "(export add) (comptime (print \"noise\") ()) (defun add (a b) (+ a b))"),
        ("lib/a.hna", "import \"m.dl\"\nadd 1\n2\n"),
        ("writes.dl", "(export) (comptime (open-file \"made\" \"w\") ())"),
        ("b.hna", "import \"writes.dl\"\n"),
    ]);
    assert_eq!(folder.pintail(&["fmt", "."]).succeeds(), "");
    assert_eq!(folder.read("lib/a.hna"), b"import \"m.dl\"\nadd 1\n    2\n");
    assert!(!folder.path("made").exists());
}

#[test]
fn without_inference_the_author_s_indentation_of_bare_calls_stays() {
    check(
        "hanabi",
        "unknown  1\n    2\n(list   (a\n1)\nb\n           c)",
        "unknown 1\n    2\n(list (a\n       1)\n      b\n           c)\n",
    );
    check("hanabi", "(declare f () while true nop)\nf\n  1\n", "(declare f () while true nop)\nf\n  1\n");
}

#[test]
fn blanks_are_tidied_but_lines_comments_and_strings_are_kept() {
    check(
        "duck",
        "\n\t( f\t1  (g)(h)\"a\"\"b\" ) \n\n\n(f);c  \n\n",
        "\n(f 1 (g) (h) \"a\" \"b\")\n\n\n(f) ;c\n",
    );
    check("duck", "  (f 1)   ; one\n          ; more\n  ; other", "(f 1)   ; one\n        ; more\n; other\n");
    check("duck", "(f \"a  \n\t ; ( \" (g 1\n2))", "(f \"a  \n\t ; ( \" (g 1\n                  2))\n");
    check("duck", "(export)\n(f  #r\"\\\"  #r#\" \" ; \"#)", "(export)\n(f #r\"\\\" #r#\" \" ; \"#)\n");
    check("duck", "(f  '(a)  ' (b)  #(c)  #r\"\\\"  \")", "(f '(a) ' (b) #(c) #r\"\\\"  \")\n");
    check("duck", " (include  \"absent.dl\")", "(include \"absent.dl\")\n");
    check("duck", "", "");
}

#[test]
fn a_file_stays_as_it_was_saved() {
    let ways: [fn(&str) -> Vec<u8>; 8] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| format!("#!/usr/bin/env  pintail (\r\n{}", text.replace('\n', "\r\n")).into(),
        |text| text.chars().map(|character| character as u8).collect(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| format!("\u{FEFF}{text}").chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
    ];
    for (index, save) in ways.iter().enumerate() {
        assert_eq!(filter("duck", &save(UNTIDY)).stdout, save(TIDY), "way {index}");
    }
    check("duck", " 1\n\"a\r\r\nb\"\r\n", "1\n\"a\r\r\nb\"\n");
    check("duck", " #!name\n", " #!name\n");
}

#[test]
fn folders_are_searched_and_check_changes_nothing() {
    let untidy = ["src/.hidden.dl", "src/_a.dl", "src/b.nl", "src/deeper/c.DL"];
    let folder = Folder::with(&untidy.map(|name| (name, UNTIDY)));
    folder.write("src/tidy.dl", TIDY);
    assert_eq!(folder.pintail(&["fmt", "--check", "src"]).fails(1, "").out(), "src/_a.dl\nsrc/deeper/c.DL\n");
    assert_eq!(untidy.map(|name| folder.read(name) == TIDY.as_bytes()), [false; 4]);
    assert_eq!(folder.pintail(&["fmt", "src"]).succeeds(), "");
    assert_eq!(untidy.map(|name| folder.read(name) == TIDY.as_bytes()), [false, true, false, true]);
    assert_eq!(folder.pintail(&["fmt", "--check", "src"]).succeeds(), "");
    folder.pintail(&["fmt", "src/b.nl"]).fails(2, "Nibl has no formatter");

    let check_input =
        |input: &str| run(&mut folder.command(PINTAIL, &["fmt", "--check", "-"]), input.as_bytes());
    assert_eq!(check_input(UNTIDY).fails(1, "").out(), "<stdin>\n");
    assert_eq!(check_input(TIDY).succeeds(), "");
}

#[test]
fn a_file_that_does_not_read_is_left_alone_and_the_others_are_formatted() {
    let folder = Folder::with(&[("a.dl", "  (print\n1"), ("c.dl", UNTIDY)]);
    let ran = folder.pintail(&["fmt", "a.dl", "b.dl", "c.dl"]);
    ran.fails(1, "a.dl:1:3: error: this list is never closed").fails(1, "cannot read `b.dl`");
    assert_eq!((folder.read("a.dl"), folder.read("c.dl")), ("  (print\n1".into(), TIDY.into()));
    assert_eq!(filter("duck", b"1)").fails(1, "<stdin>:1:2: error").out(), "");
    filter("duck", "(".repeat(20_000).as_bytes()).fails(1, "nested more than");
    let wide = format!("({} 1{})", "f".repeat(1 << 20), "\n1".repeat(100));
    filter("duck", wide.as_bytes()).fails(1, "would be larger than the limit");
}

#[test]
fn a_file_is_replaced_whole_and_keeps_its_permissions_and_links() {
    let folder = Folder::with(&[("real/script", &format!("#!/usr/bin/env pintail\n{UNTIDY}"))]);
    let real = folder.path("real/script");
    fs::set_permissions(&real, Permissions::from_mode(0o775)).unwrap();
    symlink(&real, folder.path("link")).unwrap();
    // Only the superuser can give a file away.
    let _ = chown(&real, Some(4321), Some(4321));
    let before = fs::metadata(&real).unwrap();

    // With no room for the new file, the old one is untouched.
    folder
        .shell("(ulimit -f 0; \"$@\") 2>&1 | cat >&2", &[PINTAIL, "fmt", "link"])
        .fails(1, "cannot write `link`");
    assert!(folder.read("link").ends_with(UNTIDY.as_bytes()));

    folder.pintail(&["fmt", "link"]).succeeds();
    let after = fs::metadata(&real).unwrap();
    assert!(folder.read("real/script").ends_with(TIDY.as_bytes()) && folder.path("link").is_symlink());
    assert!(after.ino() != before.ino() && after.mode() == before.mode());
    assert_eq!((after.uid(), after.gid()), (before.uid(), before.gid()));
    assert_eq!(folder.list("real"), ["script"]);

    folder.pintail(&["fmt", "link"]).succeeds();
    assert_eq!(fs::metadata(&real).unwrap().ino(), after.ino());
}
