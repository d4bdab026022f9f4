//! `pintail check` reports each independent error once, and nothing that only follows from another.

use crate::support::Folder;

/// Checks the first of `files`. Each line of them that should draw a message ends in `<- ` and a part of that
/// message, which the compiler does not see. There must be no other message.
#[track_caller]
fn check_files(files: &[(&str, &str)]) {
    let folder = Folder::with(&[]);
    let mut expected = Vec::new();
    for (name, text) in files {
        let lines = text.lines().map(|line| line.split_once(" <- ").unwrap_or((line, "")));
        folder.write(name, lines.clone().map(|(code, _)| format!("{code}\n")).collect::<String>());
        let marked = lines.zip(1..).filter(|((_, message), _)| !message.is_empty());
        expected.extend(marked.map(|((_, message), number)| (format!("{name}:{number}:"), message)));
    }
    let ran = folder.pintail(&["check", files[0].0]);
    let report = ran.fails(1, "error: ").err();
    let found: Vec<&str> =
        report.lines().filter(|it| it.contains(": error: ") || it.contains(": warning: ")).collect();
    let is_found = |(place, message): &(String, &str)| {
        found.iter().any(|it| it.starts_with(place) && it.contains(message))
    };
    assert!(found.len() == expected.len() && expected.iter().all(is_found), "{expected:#?}\n{report}");

    let stopped = folder.pintail(&["run", files[0].0]).fails(1, "error: ").err();
    assert_eq!(stopped.matches(": error: ").count(), 1, "`run` stops at one error: {stopped}");
}

#[track_caller]
fn check(name: &str, script: &str) {
    check_files(&[(name, script)]);
}

#[test]
fn duck_lisp_forms() {
    check(
        "a.dl",
        "(import \"pintail/std\")
(defun f (x)
  (var y (if x)) <- `if` expects 3
  (print (car x x)) <- `car` expects 1
  (break) <- not within a loop
  (setq z y)) <- cannot assign `z`
(defun g) <- `defun` expects at least
(g (f 1))
(let (x) x) <- `let` is written
(defrecord point x) <- `defrecord` is written
(point-x (make-point 1))
(pritn 1) <- warning: `pritn` is not defined
(export g missing) <- `missing` is exported",
    );
}

#[test]
fn duck_lisp_macros() {
    check(
        "a.dl",
        "(defmacro broken (x) (if x)) <- `if` expects 3
(broken (if))
(comptime (defun helper () 1) (car) ()) <- `car` expects 1
(defmacro user () (helper))
(user)
(defmacro twice (x) (list x x))
(twice (cdr)) <- `cdr` expects 1
(defmacro endless () (list (quote list) (list (quote endless)) (list (quote endless))))
(endless) <- nested more than
(var) <- `var` expects 2",
    );
}

#[test]
fn duck_lisp_reader() {
    check(
        "a.dl",
        "(export)
(defun f (x) <- never closed
  (print (if x 1 2))
(defun g (x)
  (f x))
(print \"\\q\") <- not an escape
(print 99999999999999999999) <- does not fit
(g (if)) <- `if` expects 3",
    );
    check(
        "a.dl",
        "(defun f (x)\n  (if x 1))\n  x) <- closes no list\n(car) <- `car` expects 1\n) <- closes no list",
    );
    check(
        "a.dl",
        "(export f)
(car) <- `car` expects 1
(print \"one)
(defun f () (print \"two ) if\")) <- string is never closed",
    );
}

#[test]
fn duck_lisp_modules() {
    check_files(&[
        (
            "a.dl",
            "(import \"lost.dl\" as lost) <- cannot read
(import \"m.dl\" (f g nope)) <- does not export `nope`
(lost/anything (nope (f (g))))
(unknown) <- warning: `unknown` is not defined
(if) <- `if` expects 3",
        ),
        ("m.dl", "(export f g)\n(defun f (x) (car)) <- `car` expects 1\n(defun g) <- `defun` expects"),
    ]);
    check("a.hna", "import \"lost.dl\" <- cannot read\nanything 1 2\n(car 1 2) <- `car` takes 1");
}

#[test]
fn inferred_parentheses() {
    check(
        "a.hna",
        "defun f (x) sqaure x <- `sqaure` is not declared
defnu g (y) <- `defnu` is not declared
  + y 1
print g f 2
(defun h (z)
  pritn z <- `pritn` is not declared
  (print z z) <- `print` takes 1
  (+ z)) <- `+` needs 2
print h nothing <- `nothing` is not declared
var v 1 print var w 1 <- must be a statement
print + v <- `+` needs 2",
    );
}

#[test]
fn cidk() {
    check_files(&[
        (
            "a.al",
            "psuh 1; <- not an opcode
let a nothing; <- `nothing` is not defined
defun f (n:Innt) () { push n; }; <- not a type
defun g (n:Int) () {
  drop 1 2; <- too many operands
  push m; <- `m` is not defined
  push 1.123456789; <- at most 7 digits
};
dump a let b 2; <- too many operands
dispatch f; dispatch g; push a b;
include \"lib.al\";
} <- unexpected `}`
defun h () () { <- never closed
  push 1;
let a 1; let a 2;",
        ),
        ("lib.al", "push x; <- `x` is not defined\npush y; <- `y` is not defined"),
    ]);
    check("a.al", "push x; <- `x` is not defined\ndo { dump \"one } x; <- never closed");
}

#[test]
fn nibl() {
    check(
        "a.nl",
        "1 sya <- `sya` is not defined
def: f fnu: 1 if: ret else: 2 ; ; <- `fnu:` is not defined
dfe: g 5 <- `dfe:` is not defined
def: h say <- the value of a `def:`
f g h
def: k fun: 1 ; ret ; <- only allowed in a function
12ab <- not a decimal number
héllo <- only allowed in a string
\"%{nope}\" <- `nope` is not defined
\"one say
\"two ;\" say <- never closed",
    );
}

#[test]
fn indralink() {
    check(
        "a.il",
        ": dup 1 ; <- is built in
: f true if 1 ; <- has no `endif`
[1 x [2] 3] print <- not a literal
true else 1 endif <- has no `if`
[1] for true if 1 next <- where `endif` is needed
: g [1] for 1 endif next ; <- where `next` is needed
break <- only allowed in a loop
f pritn <- warning: `pritn` is not a variable
; <- ends no definition",
    );
    check(
        "a.il",
        ": f true if 1\n: g f ; <- inside another\n! <- needs a name\n: h if \"one ; <- never closed",
    );
    check("a.il", ": f : g 1 ; ; <- inside another\ntrue if true while endif loop <- where `loop` is needed");
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    for (name, line) in
        [("a.dl", "(if)\n"), ("a.hna", "(if)\n"), ("a.al", "drop 1 2;\n"), ("a.nl", "x\n"), ("a.il", ";\n")]
    {
        let ran = Folder::with(&[(name, &line.repeat(5000))]).pintail(&["check", name]);
        assert_eq!(ran.fails(1, "error: stopped after 100 errors\n").err().matches(": error: ").count(), 100);
    }
}
