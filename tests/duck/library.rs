//! The standard library, where a script with its output is not enough.

use std::fs;
use std::path::Path;

use crate::interpret;
use crate::support::{Folder, PINTAIL, ROOT, run};

fn with_library(code: &str) -> String {
    format!("(include \"pintail/std\")\n{code}")
}

/// Runs code that has the library, in the JIT.
fn jit(options: &[&str], code: &str) -> crate::Ran {
    Folder::with(&[("a.dl", &with_library(code))]).pintail(&[&["run", "a.dl"], options].concat())
}

#[test]
fn the_reference_is_current() {
    let path = Path::new(ROOT).join("docs/library.md");
    let page = fs::read_to_string(&path).unwrap();
    let reference = pintail_frontend::duck::library::reference();
    let first_heading = reference.split_inclusive('\n').take(2).collect::<String>();
    let current = [page.split(&first_heading).next().unwrap(), &reference].concat();
    if std::env::var_os("PINTAIL_UPDATE_DOCS").is_some() {
        fs::write(path, current).unwrap();
    } else {
        assert!(page == current, "docs/library.md is stale: run this test with PINTAIL_UPDATE_DOCS=1");
    }
}

#[test]
fn mistakes_in_its_syntax() {
    let scripts = [
        "(let (x 1) x)",
        "(dotimes (1 2))",
        "(let ((x 1))\n  (cond ((= x 1) (car))))",
        "(case 1 ('a 2))",
        "(try (print 1))",
        "(catch e 1)",
        "(get (table) 1 2 3)",
        "(print (defuns (f () 1)))",
        "(defrecord point (&rest))",
        "(defmacro m () (first ()))\n(m)",
        "(map let '(1))",
        "(error '(no such thing))",
    ];
    let show = |code: &&str| {
        format!("==== {code}\n{}", interpret("a.dl", &with_library(code)).fails(1, "error").err())
    };
    insta::assert_snapshot!(scripts.iter().map(show).collect::<Vec<_>>().join("\n"));
}

#[test]
fn check_knows_its_names_and_signatures() {
    let folder = Folder::with(&[("a.dl", &with_library("(prinln (sqrt 1 2))"))]);
    let warnings = folder.pintail(&["check", "a.dl"]).err();
    assert!(warnings.contains("`println`") && warnings.contains("`sqrt` expects 1 argument"), "{warnings}");
}

#[test]
fn a_script_has_arguments_an_environment_and_a_status() {
    let code = with_library("(println (arguments) (getenv \"BIRD\")) (try (exit 7) (catch e 0))");
    let folder = Folder::with(&[("a.dl", &code)]);
    folder.pintail(&["build", "a.dl"]).succeeds();
    for (program, arguments) in [(PINTAIL, &["a.dl", "x", "y z"][..]), ("./a", &["x", "y z"])] {
        let ran = run(folder.command(program, arguments).env("BIRD", "teal"), b"");
        assert_eq!((ran.out().as_str(), ran.status.code()), ("(x y z)teal\n", Some(7)));
    }
}

#[test]
fn a_sandbox_has_the_library_but_not_the_world() {
    assert_eq!(jit(&["--sandbox"], "(println (sum '(1 2)))").succeeds(), "3\n");
    for call in [
        "(read-file \"a.dl\")",
        "(write-file \"b\" 1)",
        "(file-exists? \"a.dl\")",
        "(read-line)",
        "(getenv \"A\")",
    ] {
        jit(&["--sandbox"], call).fails(1, "sandbox");
        jit(&["--sandbox"], &format!("(comptime {call})")).fails(1, "sandbox");
    }
}

#[test]
fn a_limit_is_not_caught_but_a_stack_overflow_is() {
    let guarded = |body| format!("(try {body} (catch e (println e)) (finally (println \"finally\")))");
    let folder =
        Folder::with(&[("a.dl", &with_library(&guarded("(var a (array)) (while true (push a a))")))]);
    let ran = run(folder.command(PINTAIL, &["a.dl"]).env("PINTAIL_HEAP_LIMIT", "8M"), b"");
    assert_eq!(ran.fails(1, "out of memory").out(), "");
    let overflow = jit(&[], &guarded("(defun deep (n) (+ 1 (self n))) (deep 1)")).succeeds();
    assert_eq!(overflow, "stack overflow: calls are nested too deeply\nfinally\n");
}

#[test]
fn arithmetic_is_machine_instructions() {
    let code = "(var total 0)
        (dotimes (i (length (arguments)))
          (when (<= 0 i 9) (inc total (+ (mod i 7) (bit-and i 3) (floor (sqrt i))))))
        (print total)";
    let folder = Folder::with(&[("a.dl", &with_library(code))]);
    folder.pintail(&["build", "a.dl", "--emit", "hla", "-o", "a.hla"]).succeeds();
    let hla = String::from_utf8(folder.read("a.hla")).unwrap();
    assert!(hla.contains("float.sqrt") && !hla.contains("call") && !hla.contains("new"), "{hla}");
}

#[test]
fn the_repl_keeps_it_and_has_help_on_it() {
    let entries = ":help sqrt\n(include \"pintail/std\")\n(defrecord box (x))\n(var b (make-box '(1)))\n\
                   (first ())\n(let ((items (box-x b))) `(0 ,@items))\n:help dolist\n";
    let ran = run(&mut Folder::with(&[]).command(PINTAIL, &["repl"]), entries.as_bytes());
    for wanted in
        ["It needs (include \"pintail/std\")", "(0 1)\n", "(dolist (NAME SEQUENCE) BODY...)\n  Runs"]
    {
        assert!(ran.out().contains(wanted), "{}{}", ran.out(), ran.err());
    }
}
