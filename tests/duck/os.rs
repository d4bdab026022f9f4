//! `pintail/os`, where a script with its output is not enough.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use crate::support::{Folder, PINTAIL, Ran, require_tool, run};

/// A folder in which `a.dl` is this code, with the library.
fn script(code: &str) -> Folder {
    Folder::with(&[("a.dl", &format!("(import \"pintail/std\") (import \"pintail/os\")\n{code}"))])
}

fn jit(options: &[&str], code: &str) -> Ran {
    script(code).pintail(&[&["run", "a.dl"], options].concat())
}

#[test]
fn a_walk_takes_links_to_files_but_follows_none_to_a_folder() {
    let folder = script(
        r#"(println (walk-folder "tree") (list-folder "tree"))
           (println (map (lambda (name) (get (file-info (path-join "tree" name)) "kind")) '("file" "up" "null")))
           (println (file-info "tree/broken") " " (try (file-info "tree/circle") (catch e e)))
           (println (= (real-path "tree/up/tree/file") (path-join (real-path ".") "tree/sub/real")))"#,
    );
    folder.write("tree/sub/real", "");
    for (name, target) in
        [("file", "sub/real"), ("up", ".."), ("null", "/dev/null"), ("broken", "none"), ("circle", "circle")]
    {
        symlink(target, folder.path("tree").join(name)).unwrap();
    }
    assert_eq!(
        folder.pintail(&["a.dl"]).succeeds(),
        "(tree/file tree/sub/real)(broken circle file null sub up)\n(file folder other)\n\
         nil cannot look at `tree/circle`: Too many levels of symbolic links\ntrue\n"
    );
}

#[test]
fn a_name_need_not_be_utf_8() {
    let folder = script(
        r#"(var path (first (walk-folder "in")))
           (make-folder "out\xFE")
           (copy-file path (path-join "out\xFE" (path-name path)))
           (print (get (run-program '("ls") (table "folder" "out\xFE")) "output"))
           (remove-file path)
           (remove-file path)"#,
    );
    folder.write(OsStr::from_bytes(b"in/caf\xE9"), "text");
    let ran = folder.pintail(&["a.dl"]);
    assert_eq!(ran.fails(1, "cannot remove `in/caf\u{FFFD}`: No such file").stdout, b"caf\xE9\n");
    assert_eq!(fs::read(folder.path(OsStr::from_bytes(b"out\xFE/caf\xE9"))).unwrap(), b"text");
}

#[test]
fn a_file_has_its_time_and_a_new_copy_its_permissions() {
    let folder = script(
        r#"(copy-file "tool" "new") (copy-file "tool" "old") (print (get (file-info "tool") "modified"))
           (copy-file "tool" "link")"#,
    );
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    for (name, mode) in [("tool", 0o750), ("old", 0o600)] {
        folder.write(name, name);
        fs::set_permissions(folder.path(name), Permissions::from_mode(mode)).unwrap();
    }
    symlink("tool", folder.path("link")).unwrap();
    let modified = UNIX_EPOCH + Duration::from_millis(1_000_000_000_250);
    File::open(folder.path("tool")).unwrap().set_modified(modified).unwrap();
    assert_eq!(folder.pintail(&["a.dl"]).fails(1, "they are the same file").out(), "1000000000.250000");
    assert_eq!(["new", "old"].map(mode), [0o750, 0o600]);
    assert_eq!(["tool", "new", "old"].map(|name| folder.read(name)), [b"tool"; 3]);
}

/// Whether the process whose id is in the file `id` exists, even as a zombie.
fn is_there(folder: &Folder) -> bool {
    Path::new("/proc").join(String::from_utf8(folder.read("id")).unwrap().trim()).exists()
}

#[test]
fn no_child_is_left_a_zombie() {
    let folder = script(
        r#"(defun attempt (words &rest options) (try (run-program words (apply table options)) (catch e e)))
           (attempt '("true"))
           (attempt '("no such program"))
           (attempt '("true") "folder" "no such folder")
           (attempt '("sleep" 1000) "timeout" 0.01)
           (attempt '("sleep" 1000) "timeout" 0.01 "capture" false)
           (attempt '("sh" "-c" "trap '' TERM; exec sleep 1000") "timeout" 0.2)
           (var family "cat /proc/[0-9]*/stat 2>&- | grep -c \") . $PPID \"")
           (print (get (run-program (list "sh" "-c" family)) "output"))"#,
    );
    for ran in folder.in_each_engine("a.dl", "\"$@\"") {
        assert_eq!(ran.succeeds(), "1\n", "only the shell that counts is a child");
    }
}

#[test]
fn a_timeout_also_ends_what_the_child_has_started() {
    // The pipe that `cat` reads stays open as long as the grandchild lives.
    let folder = script(r#"(run-program '("sh" "-c" "sleep 1000 >&7 & wait") (table "timeout" 0.3))"#);
    folder
        .shell("\"$@\" 7>&1 | cat", &[PINTAIL, "a.dl"])
        .fails(1, "cannot run `sh`: it was ended by its timeout");
}

#[test]
fn a_signal_to_the_script_ends_its_child_first() {
    let child = r#"(run-program '("sh" "-c" "echo $$ >id; kill $PPID; exec sleep 1000"))"#;
    let guarded = format!("(try {child} (catch e (print e)) (finally (print \"after\")))");
    for (code, output) in [(child, "before "), (&guarded, "before after")] {
        let folder = script(&format!("(print \"before \") {code}"));
        for ran in folder.in_each_engine("a.dl", "\"$@\"; echo \" $?\"") {
            assert_eq!(ran.out(), format!("{output} 143\n"));
        }
        assert!(!is_there(&folder));
    }
}

#[test]
fn a_child_starts_as_it_would_from_a_shell() {
    // The masks are cut to the first 28 signals, since glibc uses some later ones for its threads.
    let report = "grep -E 'Sig(Blk|Ign)' /proc/self/status | cut -c1-7,18-; ls /proc/self/fd";
    let folder = script(&format!(
        r#"(with-file (held "a.dl") (write-file "ours" (get (run-program '("sh" "-c" "{report}")) "output")))"#
    ));
    // SIGHUP is ignored, as under `nohup`, and the script has no standard streams.
    let shell = format!("trap '' HUP; \"$@\" <&- >&- 2>&- && cat ours && sh -c \"{report}\" >&2");
    for ran in folder.in_each_engine("a.dl", &shell) {
        assert!(ran.out().contains("SigIgn"), "{}", ran.err());
        assert_eq!(ran.out(), ran.err());
    }
}

#[test]
fn a_child_inherits_the_environment_and_shares_the_input_only_if_not_captured() {
    let folder = script(
        r#"(print (get (run-program '("sh" "-c" "echo $BIRD; cat")) "output"))
           (run-program '("cat") (table "capture" false))"#,
    );
    for ran in folder.in_each_engine("a.dl", "echo typed | BIRD=teal \"$@\"") {
        assert_eq!(ran.succeeds(), "teal\ntyped\n");
    }
}

#[test]
fn a_file_that_is_no_program_is_not_handed_to_a_shell() {
    let folder = script(r#"(run-program '("text") (table "environment" (table "PATH" "none:bin")))"#);
    folder.write("bin/text", "echo run");
    folder.pintail(&["a.dl"]).fails(1, "cannot run `text`: Permission denied");
    fs::set_permissions(folder.path("bin/text"), Permissions::from_mode(0o755)).unwrap();
    folder.pintail(&["a.dl"]).fails(1, "cannot run `text`: Exec format error");
}

#[test]
fn a_sandbox_denies_all_that_touches_the_world() {
    let harmless = r#"(print (list (path-join "a" "b") (format-time "%Y" 0) (parse-options () '("x"))))"#;
    assert!(jit(&["--sandbox"], harmless).succeeds().starts_with("(a/b 1970 "));
    let with_path =
        ["list-folder", "walk-folder", "make-folder", "remove-folder", "remove-file", "file-info"];
    let others = ["(real-path \".\")", "(rename-file \"a.dl\" \"b\")", "(copy-file \"a.dl\" \"b\")"];
    let others =
        others.into_iter().chain(["(run-program '(\"touch\" \"b\"))", "(sleep 0)"]).map(String::from);
    for call in with_path.map(|name| format!("({name} \"a.dl\")")).into_iter().chain(others) {
        for code in [call.clone(), format!("(comptime {call} 1)")] {
            let folder = script(&code);
            folder
                .pintail(&["run", "--sandbox", "--engine=interp", "a.dl"])
                .fails(1, "allowed in the sandbox");
            assert_eq!(folder.list("."), ["a.dl"]);
        }
    }
}

#[test]
fn the_limits_bind_waiting_copying_listing_and_output() {
    let child = |rest| format!("(run-program '(\"sh\" \"-c\" \"echo $$ >id; exec {rest}\"))");
    let uncaught = |code: &str| script(&format!("(try {code} (catch e 0))"));
    for code in ["(sleep 1000000)", "(copy-file \"/dev/zero\" \"/dev/null\")", "(walk-folder \"many\")"] {
        let folder = uncaught(code);
        (0..2000).for_each(|number| folder.write(format!("many/{number}"), ""));
        folder.pintail(&["run", "--max-cycles", "1500", "a.dl"]).fails(1, "the limit of 1500 cycles");
    }
    for (code, limit, message) in [
        (child("sleep 1000"), "--max-cycles=2500", "2500 cycles"),
        (child("yes"), "--heap-limit=4M", "heap limit"),
    ] {
        let folder = uncaught(&code);
        folder.pintail(&["run", limit, "a.dl"]).fails(1, message);
        assert!(!is_there(&folder));
    }
    let folder = uncaught("(list-folder \"many\")");
    (0..5000).for_each(|number| folder.write(format!("many/{number:0250}"), ""));
    folder.pintail(&["run", "--heap-limit=1M", "a.dl"]).fails(1, "heap limit");
}

#[test]
fn times_are_written_as_by_date_and_read_back() {
    if !require_tool("date") {
        return;
    }
    let letters = "aAbBCdDegGhHIjklmMnpPrRsStTuUVwWxXyYzZ%".chars().map(|letter| format!("%{letter}|"));
    let template: String = letters.chain(["%-d|%_m|%0e|%^b|%:z|%Ey|%-j".into()]).collect();
    // Every few years from the year 1 on, and the days around each of 28 new years, in which weeks are odd.
    let spread = (0..900).map(|step| -62_135_596_800 + step * 349_999_777_i64);
    let new_years = (0..28).flat_map(|year| (-5..8).map(move |day| year * 31_557_600 + day * 86_400));
    let times: Vec<i64> = spread.chain(new_years).chain([951_782_400, 4_107_542_399, -1]).collect();
    let folder = script(&format!(
        r#"(dolines (line)
             (var seconds (parse-integer (drop line 1)))
             (println (format-time "{template}" seconds))
             (dolist (form '("%c" "%Y%m%d%H%M%S" "%Y %j %r" "%G-W%V-%u %T" "%C%y %U %a %T" "%Y %W %w %T" "%s"))
               (assert (= (parse-time form (format-time form seconds)) seconds) form line)))"#
    ));
    let input: String = times.iter().map(|seconds| format!("@{seconds}\n")).collect();
    let ours = run(&mut folder.command(PINTAIL, &["a.dl"]), input.as_bytes()).succeeds();
    let mut date = folder.command("date", &["-u", "-f", "-", &format!("+{template}")]);
    let theirs = run(date.env("LC_ALL", "C"), input.as_bytes()).succeeds();
    assert_eq!(ours.lines().count(), theirs.lines().count());
    ours.lines().zip(theirs.lines()).for_each(|(ours, theirs)| assert_eq!(ours, theirs));
}

#[test]
fn what_a_target_lacks_is_a_compile_error() {
    let for_device = |code| script(code).pintail(&["build", "--target=cortex-m3", "--emit=hla", "a.dl"]);
    for (code, message) in [
        ("(map file-info ())", "a.dl:2:6: error: `file-info` needs a file system"),
        ("(run-program ())", "a.dl:2:1: error: `run-program` needs a way to start programs"),
        ("(sleep 1)", "a.dl:2:1: error: `sleep` needs a clock"),
    ] {
        for_device(code).fails(1, message).fails(1, "which the target thumbv7m-none-eabi lacks");
    }
    let listing =
        for_device(r#"(print (path-join (format-time "%Y" 0) (comptime (first (list-folder ".")))))"#);
    assert!(listing.succeeds().contains("\"a.dl\""));
}

#[test]
fn the_repl_has_help_on_it() {
    let ran = run(&mut Folder::with(&[]).command(PINTAIL, &["repl"]), b":help walk-folder\n");
    assert!(ran.out().contains("(walk-folder PATH)") && ran.out().contains("(import \"pintail/os\")"));
}
