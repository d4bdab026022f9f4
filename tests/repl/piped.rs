//! Input that is no terminal: results, without a banner or prompts.

use crate::support::{Folder, PINTAIL, Ran, run};

fn feed(folder: &Folder, arguments: &[&str], input: &str) -> Ran {
    run(&mut folder.command(PINTAIL, arguments), input.as_bytes())
}

/// Checks the output, and the start of each error's first line, in both engines.
#[track_caller]
fn check(language: &str, input: &str, output: &str, errors: &[&str]) {
    for engine in ["jit", "interp"] {
        let ran = feed(&Folder::with(&[]), &["repl", "--lang", language, "--engine", engine], input);
        assert_eq!((ran.status.code(), &*ran.out()), (Some(0), output), "{engine}: {}", ran.err());
        let said = ran.err();
        let reported: Vec<_> = said.lines().filter(|line| line.contains("error: ")).collect();
        assert_eq!(reported.len(), errors.len(), "{said}");
        assert!(reported.iter().zip(errors).all(|(line, start)| line.starts_with(start)), "{said}");
    }
}

#[test]
fn duck_lisp_keeps_variables_functions_and_macros() {
    let input = "(var x 2)\n(defun f (n) (* x n))\n(defmacro twice (e) (list (quote +) e e))\n(setq x 3)\n(twice (f 7))";
    check("duck", input, "2\n(closure #1)\nnil\n3\n42\n", &[]);
}

#[test]
fn duck_lisp_values_follow_output_on_a_line_of_their_own() {
    let input = r#"(print "a") 1
        (print "b\n") (list "q\"\\\n" (vector 1.5 true) (quote s) ())"#;
    check("duck", input, "a\n1\nb\n(\"q\\\"\\\\\\n\" [1.500000 true] s nil)\n", &[]);
    check("duck", "(var c (list 1)) (set-car c c) c\n2", "(\n2\n", &["error: cannot print data"]);
}

#[test]
fn duck_lisp_forms_span_lines() {
    let input = "\n; (\n(+ 1 ; )\r\n\r\n   2)\n(length \"(;\n\\\"\")\n(+ 1\n";
    check("duck", input, "3\n4\n", &["repl:8:1: error: this list is never closed"]);
    // No part of a wrong form runs.
    check("duck", "(when true #\n(print 1)\n)\n)\n2", "2\n", &["repl:1:12: ", "repl:4:1: "]);
}

#[test]
fn an_error_keeps_everything_and_its_trace_tells_entries_apart() {
    let input = "(var x 1)\n(defun f (n)\n  (+ x n))\n(setq x 5) (print (f ()))\n(var y 1) (if)\ny\n(f 1)\n";
    let errors = ["repl:3:3: error: `+`", "repl:5:11: error: `if`", "repl:6:1: error: `y` is not defined"];
    check("duck", input, "1\n(closure #1)\n6\n", &errors);
    feed(&Folder::with(&[]), &[], input).fails(0, "  in f, at repl:3:3\n  in the top level, at repl:4:19\n");
    let endless = "(var x 1)\n(defun f () (+ 1 (self))) (f)\nx";
    check("duck", endless, "1\n1\n", &["repl:2:18: error: stack overflow"]);
}

#[test]
fn the_standard_library_lasts_and_its_exit_ends_the_repl() {
    let input = "(include \"pintail/std\") 1\n(let ((x 7)) (mod x 4))\n:help mod\n(exit 3)\n9";
    let shown = feed(&Folder::with(&[]), &[], input).fails(3, "").out();
    assert!(shown.starts_with("1\n3\n(mod ") && !shown.ends_with("9\n"), "{shown}");
}

#[test]
fn inference_keeps_declarations_and_waits_for_arguments() {
    let input = "defun square (x) * x x\nsquare\n\n  + 1\n 2\nif false 1\n2\nsquare";
    check("hanabi", input, "(closure #1)\n9\n2\n", &["repl:8:1: error: `square` needs 1 argument"]);
}

#[test]
fn an_unfinished_included_file_is_an_error_at_once() {
    let folder = Folder::with(&[("open.dl", "(+ 1"), ("open.al", "do {")]);
    assert_eq!(feed(&folder, &[], "(include \"open.dl\")\n2\n").fails(0, "open.dl:1:1: ").out(), "2\n");
    let ran = feed(&folder, &["--lang", "cidk"], "include \"open.al\";\n\npush 2;");
    assert_eq!(ran.fails(0, "open.al:1:4: ").out(), "()\n(2)\n");
}

#[test]
fn a_cidk_error_keeps_what_lies_below_the_op_s_operands() {
    let failures = [
        (r#"push "a"; dispatch +;"#, r#"(8 9 "a")"#),
        (r#"push 1 0; dispatch /;"#, "(8 9)"),
        (r#"push 1 "a"; call +[Int Int];"#, "(8 9)"),
        ("push 1; call 2;", "(8 9 1)"),
        ("push 1; drop 4;", "(8 9 1)"),
        ("push 1; check (2) {push F;};", "(8 9 1)"),
        ("push 1; let x:y 2;", "(8 9 1)"),
        ("push 1; isa 2 3;", "(8 9 1)"),
        ("push 1; step 1.5;", "(8 9 1)"),
        (r#"push 1; for "a" F {};"#, "(8 9 1)"),
        ("push 1; fail 2;", "(8 9 1)"),
        ("push 1 2 3 4 5 6 7 8 9 10 0; dispatch /;", "(8 9 1 2 3 4 5 6 7 8 9)"),
    ];
    for (ops, stack) in failures {
        let at_top = format!("push 8 9; {ops}");
        let in_function = format!("defun f(a:Int)() {{ push a; {ops} }}; push 8 9; dispatch f;");
        for entry in [at_top, in_function] {
            check("cidk", &entry, &format!("{stack}\n"), &["repl:1:"]);
        }
    }
}

#[test]
fn an_indralink_error_leaves_the_remainder_of_each_for() {
    let failures = [
        ("[1 2 3] for 0 / print next", "[ 2 3 ]"),
        ("7 [1 2 3] for 2 - 6 swap / drop next", "7, [ 3 ]"),
        (r#"["a" "b"] for 1 + drop next"#, r#"[ "b" ]"#),
        ("5 2 range for 4 - 1 swap / drop next", "[ 3 2 ]"),
        ("[1.5 2.5] for drop 1 2 range for 0 % drop next next", "[ 2.500000 ], [ 2 ]"),
        (": f 0 / drop ; : g for f next ; [4 5] g", "[ 5 ]"),
        (r#""[1 2] for 0 / drop next" eval"#, "[ 2 ]"),
        ("1 +", "1"),
    ];
    for (line, stack) in failures {
        check("indralink", &format!("{line}\nps"), &format!("\n⟦{stack}⟧\n\n"), &["repl:1:"]);
    }
    // The remainder is a value like any other, which shares no change with its array.
    let input = "[1 2 3] >$a $a for 0 / drop next\n0 9 update print $a print";
    check("indralink", input, "\n[9 3][1 2 3]\n", &["repl:1:"]);
    let input = ": f for drop drop return next ; [1 2] >$a $a f $a 0 9 update print $a print";
    check("indralink", input, "[9 2][1 2]\n", &[]);
    check("indralink", "0 9223372036854775807 range for print break next", "0\n", &[]);
}

#[test]
fn a_nibl_error_keeps_what_lies_below_the_word_s_operands() {
    let input = "def: f fun: 9 1 0 / ;\n8 f\n\n7 \"a\" dec\n\n";
    check("nibl", input, "[8 9]\n[8 9 7]\n", &["repl:1:", "repl:1:"]);
}

#[test]
fn cidk_collects_up_to_a_blank_line_and_shows_the_stack() {
    check("cidk", "push 3;\npush \"a\";\n \t\n\npush 1;", "(3 \"a\")\n()\n(1)\n", &[]);
    check("cidk", "do {\n\npush \"a\n\nb\";\n} ;\ndrop;\n\n", "()\n", &[]);
    check("cidk", "push 1;\n\npush (2\n\n", "(1)\n(1)\n", &["repl:1:6: error: this list is never closed"]);
    check("cidk", "", "", &[]);
}

#[test]
fn cidk_keeps_definitions_and_the_stack_through_errors() {
    let input = "let x 1; defconst c 2; defun f (_:Int _:Int) (Int) { dispatch +; };\n\n\
                 let x 5; push x c; dispatch f;\n\n\
                 push 0; wrong;\n\n\
                 defer { push 9; }; fail \"no\";\n\n";
    check("cidk", input, "()\n(7)\n(7)\n(7 9)\n", &["repl:1:9: error: `wrong`", "repl:1:20: error: no"]);
}

#[test]
fn nibl_collects_up_to_an_empty_line_and_drops_the_rest() {
    check("nibl", "def: two 2\n1 two\n \n+\n\n\ntwo *\n\n9 say\n", "[3]\n[3]\n[6]\n", &[]);
    check("nibl", "fun: 1;\n\n", "[Fun(repl@1:1)]\n", &[]);
    let errors = ["repl:2:1: error: `sya`", "repl:1:1: error: `one`", "repl:1:1: error: this string"];
    check("nibl", "7\n\ndef: one 1\nsya\n\none\n\n\"open\n\n", "[7]\n[7]\n[7]\n[7]\n", &errors);
}

#[test]
fn a_script_and_the_repl_share_the_input() {
    check("nibl", "\"name? \" ask\n\nAda\nsay\n\n", "name? [\"Ada\"]\nAda\n[]\n", &[]);
    let input =
        "(include \"pintail/std\")\n(read-line)\nAda\n(fgetc (standard-input))\nA(+ 1 2)\n(read-all)\nrest";
    check("duck", input, "nil\n\"Ada\"\n65\n3\n\"rest\"\n", &[]);
}

#[test]
fn indralink_runs_each_line_and_ends_its_output() {
    let input = ": sq dup * ;\n3 >$g 4 >local\n\n$g sq .\nlocal\n1 2 nothing\nps\n: open\n(quit)\n5 .\n";
    let errors = ["repl:1:1: error: `local`", "repl:1:5: error: `nothing`", "repl:1:1: error: this `:`"];
    check("indralink", input, "\n\n9\n\n\n⟦1, 2⟧\n\n\n", &errors);
}

#[test]
fn files_run_first_and_choose_the_language() {
    let folder = Folder::with(&[("a.nl", "def: one 1 \"a\" say"), ("b.nl", "one 1 0 /"), ("c.dl", "")]);
    let ran = feed(&folder, &["repl", "a.nl", "b.nl"], "one say\n\n");
    assert!(ran.fails(0, "b.nl:1:9: error").out().starts_with("a\n1\n["), "{}", ran.out());
    feed(&folder, &["repl", "none.nl"], "").fails(1, "cannot read `none.nl`");
    feed(&folder, &["repl", "a.nl", "c.dl"], "").fails(2, "different languages");
}

#[test]
fn each_entry_has_the_limits_of_the_command_line() {
    let ran = feed(&Folder::with(&[]), &["repl", "--max-cycles", "100"], "(while true 1)\n(print 1)\n");
    assert_eq!(ran.fails(0, "limit of 100 cycles").out(), "1\n1\n");
}

#[test]
fn help_explains_built_ins_in_every_language() {
    for (language, name, needle) in [
        ("duck", "cons", "(cons "),
        ("hanabi", "__lambda", "(lambda PARAMS"),
        ("cidk", "splat", "splat value [depth -1]"),
        ("cidk", "sqrt", "sqrt[Int] sqrt[Fix]"),
        ("nibl", "rotl", "a b c -> c a b"),
        ("indralink", "while", "while BODY loop"),
    ] {
        let ask = |input: &str| feed(&Folder::with(&[]), &["--lang", language], input).succeeds();
        assert!(ask(&format!(":help {name}")).contains(needle), "{language} {name}");
        assert!(ask(":help").split_whitespace().any(|word| word == name.trim_start_matches('_')));
        assert_eq!(ask(":quit\n:help"), "");
    }
    feed(&Folder::with(&[]), &[], ":help lamda").fails(0, "did you mean `lambda`?");
}

#[test]
fn an_output_that_fails_ends_the_repl() {
    let folder = Folder::with(&[]);
    folder.run("sh", &["-c", "yes 1 | \"$0\" > /dev/full", PINTAIL]).fails(1, "cannot write the output");
    assert_eq!(folder.run("sh", &["-c", "yes 1 | \"$0\" | head -1", PINTAIL]).out(), "1\n");
}

#[test]
fn a_session_that_starts_with_an_import_is_a_module() {
    let input = r##"(import "pintail/std")
        (defun is-even (n) (when (= n 0) (return true)) (is-odd (- n 1)))
        (defun is-odd (n) (and (> n 0) (is-even (- n 1))))
        (is-even 10)
        (setq typo 1)
        (length #r"(\")
        (to-list "\t")"##;
    let output = "nil\n(closure #1)\n(closure #1)\ntrue\n2\n(9)\n";
    check("duck", input, output, &["repl:5:15: error: `setq` cannot assign `typo`"]);
    check("duck", "1\n(import \"pintail/std\")\n(setq made \"\\t\")", "1\nnil\n\"t\"\n", &[]);
}

#[test]
fn a_module_runs_once_in_a_session_and_not_for_an_entry_that_fails() {
    let folder = Folder::with(&[("m.dl", "(export twice) (print \"ran\") (defun twice (n) (* 2 n))")]);
    let input = "(import \"m.dl\") (#if)\n(import \"m.dl\") 1\n(import \"m.dl\" as m) 2\n(m/twice (twice 1))";
    for language in ["duck", "hanabi"] {
        assert_eq!(feed(&folder, &["repl", "--lang", language], input).out(), "ran\n1\n2\n4\n");
    }
}

/// Checks the last line that a module prints, and the start of each error.
#[track_caller]
fn check_module(input: &str, last_line: &str, errors: &[&str]) {
    let input = format!("(import \"pintail/std\")\n{input}");
    let output = feed(&Folder::with(&[]), &[], &input).out();
    assert_eq!(output.lines().last(), Some(last_line), "{output}");
    check("duck", &input, &output, errors);
}

#[test]
fn in_a_module_a_function_that_is_defined_again_changes_for_its_callers() {
    check_module(
        "(defun f () 1)\n(defun g () (f))\n(var old f)\n(defun f () 2)\n(list (g) (funcall old))",
        "(2 1)",
        &[],
    );
    check_module("(defun f () 1) (defun g () (f)) (var was (g)) (defun f () 2) (list was (g))", "(1 2)", &[]);
    // Here the caller came before the first definition.
    check_module("(defun g () (f))\n(defun f () 1)\n(defun f () 2)\n(g)", "2", &[]);
    check_module("(defun g () (f))\n(defuns (f () 1))\n(defuns (f () (h)) (h () 3))\n(g)", "3", &[]);
    check_module(
        "(defrecord p (x))\n(defun g (it) (p-x it))\n(defrecord p (y x))\n(g (make-p 1 2))",
        "2",
        &[],
    );
    check_module("(defun g (it) (p-x it))\n(defrecord p (x))\n(g (make-p 4))", "4", &[]);
    // An entry that does not compile changes nothing, and neither does a local function.
    let input = "(defun f () 1) (defun g () (f))\n(defun f () 2) (if)\n(do (defun f () 3))\n(g)";
    check_module(input, "1", &["repl:3:16: error: `if`"]);
    check("duck", "(defun f () 1) (defun g () (f)) 0\n(defun f () 2) (list (f) (g))", "0\n(2 1)\n", &[]);
}

#[test]
fn a_module_keeps_its_last_value_through_errors() {
    check_module(
        "(list 1 2)\n(garbage-collect) (cons 0 _)\n(car 5)\n(if)\n_",
        "(0 1 2)",
        &["repl:4:1", "repl:5:1"],
    );
    check_module("(defun seven () 7)\n(funcall _)\n(var x (+ _ 1))\n(list x _)", "(8 8)", &[]);
    check_module("(var _ 1)\n2\n_", "1", &[]);
}

#[test]
fn inference_knows_what_was_defined_while_it_was_off() {
    let input = "(defun f (a) a) (defun f (a b) (- a b)) (var v 9) (global g 4) (defrecord point (x y))
        (defmacro twice (x) `(+ ,x ,x)) (defmacro named (x) `',x) (declare named (L)) (declare v wrong)
        (import \"pintail/json\" as json)
        (inference)
        (list f v g twice point-y make-point 1 2 named a json/parse-json \"7\" _)";
    check_module(input, "(5 4 a 7 nil)", &[]);
    check_module("(inference)\ndefun f (a) a\ninference\n(defun f (a b) b)\n(inference)\nf 1 2", "2", &[]);
    check_module("(defun inference () 1)\n(inference)\n(quote undeclared)", "undeclared", &[]);
    check("duck", "(inference)\n(quote undeclared)", "nil\nundeclared\n", &[]);
}

#[test]
fn the_error_for_a_misspelt_name_suggests_another() {
    let errors = [
        "repl:2:1: error: `cuont` is not defined; did you mean `count`?",
        "repl:3:1: error: `prnt` is not defined; did you mean `print`?",
    ];
    check("duck", "(var count 1)\ncuont\n(prnt 1)", "1\n", &errors);
}
