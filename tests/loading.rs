//! The ways in which the code of `load` and `eval` runs: compiled as it arrives, carried by an executable, and
//! as bytecode. Each must agree with the reference interpreter.

mod support;

use std::fs;

use support::{Folder, PINTAIL, Ran};

/// Builds the first of `files` without the others, with them, and with them through C. Checks that each executable
/// and the JIT do what the reference interpreter does, and gives that.
#[track_caller]
fn agreed(files: &[(&str, &str)]) -> Ran {
    let (script, _) = files[0];
    let folder = Folder::with(&files[..1]);
    folder.pintail(&["build", script, "-o", "interpreting"]).succeeds();
    files.iter().for_each(|(name, text)| folder.write(name, text));
    folder.pintail(&["build", script, "-o", "carrying"]).succeeds();
    folder.pintail(&["build", script, "-o", "through-c", "--backend", "c"]).succeeds();
    let expected = folder.pintail(&["--engine=interp", script]);
    let seen = |ran: &Ran| (ran.status.code(), ran.out(), ran.err());
    for command in [&[PINTAIL, script][..], &["./interpreting"], &["./carrying"], &["./through-c"]] {
        assert_eq!(seen(&folder.run(command[0], &command[1..])), seen(&expected), "{command:?}");
    }
    expected
}

#[test]
fn loaded_files_see_the_definitions_before_them() {
    let nibl = [
        ("a.nl", "def: base 10 def: twice fun: dup +; \"b.nl\" load \"c.nl\" load 5 say"),
        ("b.nl", "def: sum fun: dup 0 = if: ret; dup dec sum +; base sum twice say"),
        ("c.nl", "def: again &sum def: sum fun: 0; 4 again say sum say stop 6 say"),
    ];
    assert_eq!(agreed(&nibl).succeeds(), "110\n10\n0\n5\n");
    let indralink = [
        ("a.il", ": twice dup + ; 3 >$n \"b.il\" load 4 total print"),
        ("b.il", ": total >k 0 >acc 1 k range for twice acc + n + >acc next acc ;"),
    ];
    assert_eq!(agreed(&indralink).succeeds(), "32");
}

#[test]
fn a_function_may_be_replaced_under_its_caller() {
    let files = [
        ("a.il", "\"b.il\" load 1 3 range for drop g print \": f 2.5 ;\" eval next \"b.il\" load g print"),
        ("b.il", ": f 1 ; : g f f + ;"),
    ];
    assert_eq!(agreed(&files).succeeds(), "25.0000005.0000002");
}

#[test]
fn each_load_makes_new_funs() {
    let files = [("a.nl", "\"b.nl\" load \"b.nl\" load = say"), ("b.nl", "def: f fun: 1; &f")];
    assert_eq!(agreed(&files).succeeds(), "F\n");
}

#[test]
fn errors_have_the_same_trace() {
    let files =
        [("a.nl", "3 \"b.nl\" load"), ("b.nl", "def: down fun:\n  6 swap dup-rotl / say dec down;\ndown")];
    agreed(&files).fails(1, "in down, at b.nl:2:29 (3 times)");
    let files = [("a.il", ": helper 1 ; \"b.il\" load f"), ("b.il", ": f 1 3 range for helpr next ;")];
    agreed(&files).fails(1, "did you mean `helper`");
    let files = [("a.nl", "\"b.nl\" load"), ("b.nl", "def: f fun: f 1; f")];
    agreed(&files).fails(1, "stack overflow");
}

/// More mixes of kinds meet in the loop than it may have versions, and its integers outgrow 63 bits.
#[test]
fn a_loop_may_meet_many_kinds() {
    let pick = |name, period| format!("i {period} / 2 % 0 == if i else i float endif >{name} ");
    let picks = [("a", 1), ("b", 2), ("c", 4), ("d", 8), ("e", 16)].map(|(name, period)| pick(name, period));
    let text = format!(
        "0 >acc 1 >big 0 63 range for >i {} a b c d e + + + + acc + >acc big 2 * >big next acc int print big print",
        picks.concat()
    );
    assert_eq!(agreed(&[("a.il", "\"b.il\" load"), ("b.il", &text)]).succeeds(), "100800");
}

#[test]
fn the_cycle_limit_falls_at_the_same_place() {
    let folder = Folder::with(&[("a.nl", "\"b.nl\" load"), ("b.nl", "def: f fun: 1 + dup say rec; 0 f")]);
    let run = |engine| folder.pintail(&["--engine", engine, "--max-cycles", "50", "a.nl"]);
    let (compiled, interpreted) = (run("jit"), run("interp"));
    compiled.fails(1, "the limit of 50 cycles");
    assert_eq!((compiled.out(), compiled.err()), (interpreted.out(), interpreted.err()));
}

/// Only compiled code can recur this deep, so the depth tells how the file has run.
#[test]
fn compiled_code_is_used_while_the_file_is_unchanged() {
    let deep = [
        ("a.nl", "b.nl", "def: f fun: dup 0 = if: ret; dec f 1 +; 2500000 f say"),
        ("a.il", "b.il", ": f dup 0 > if 1 - f 1 + endif ; 2500000 f print"),
    ];
    for (script, loaded, text) in deep {
        let folder =
            Folder::with(&[(script, &format!("\"{loaded}\" load \"{loaded}\" load")), (loaded, text)]);
        let twice = |ran: Ran| assert_eq!(ran.succeeds().replace('\n', ""), "25000002500000");
        twice(folder.pintail(&[script]));
        folder.pintail(&["--engine=interp", script]).fails(1, "stack overflow");
        for backend in ["cranelift", "c"] {
            folder.write(loaded, text);
            folder.pintail(&["build", script, "-o", "built", "--backend", backend]).succeeds();
            twice(folder.run("./built", &[]));
            folder.write(loaded, format!("{text} "));
            folder.run("./built", &[]).fails(1, "stack overflow");
            folder.write(loaded, text.replace("2500000", "7"));
            assert_eq!(folder.run("./built", &[]).succeeds().replace('\n', ""), "77");
            fs::remove_file(folder.path(loaded)).unwrap();
            folder.run("./built", &[]).fails(1, "there is no such file");
        }
    }
}

#[test]
fn a_build_does_not_mind_what_it_cannot_carry() {
    let script = "0 1 = if: \"broken.nl\" load \"missing.nl\" load \"/dev/zero\" load \"a.nl\" load; 1 say";
    let folder = Folder::with(&[("a.nl", script), ("broken.nl", "def: f fun: nonsense;")]);
    folder.pintail(&["build", "a.nl", "-o", "built"]).succeeds();
    assert_eq!(folder.run("./built", &[]).succeeds(), "1\n");
}
