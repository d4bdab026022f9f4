//! Editing, history, completion and Ctrl-C, as someone at a terminal has them.

use crate::tmux::Terminal;

const DUCK: &str = "duck> ";
const STACK: &str = "  ";
const INDRALINK: &str = "ℑℓ> ";

#[test]
fn lines_can_be_edited_continued_and_cancelled() {
    let Some(mut it) = Terminal::start("\"$0\"") else { return };
    it.shows("Pintail ").prompts(DUCK);
    it.write("+ 1 29)").press("Left BSpace").write("0").press("C-a").enter("(").shows("=> 21").prompts(DUCK);
    it.enter("(list 1").prompts("  ... ").enter("\"é\")").shows("=> (1 \"é\")").prompts(DUCK);
    it.enter("(print 1").prompts("  ... ").press("C-c").prompts(DUCK);
    it.enter("(print 5) (car 1)").shows("5").shows("repl:5:11: error: `car`").prompts(DUCK);
    it.press("C-d").shows("status 0");
}

#[test]
fn nothing_pasted_or_typed_ahead_is_lost() {
    let Some(mut it) = Terminal::start("\"$0\"") else { return };
    it.prompts(DUCK).paste("(var a\r\t1)\r(+ a 1)").press("Enter").shows("=> 1").shows("=> 2").prompts(DUCK);
    it.write("(+ a 2)\r(+ a 3)\r(+ a 4)\r").shows("=> 3").shows("=> 4").shows("=> 5");
}

#[test]
fn a_pasted_tab_stays_a_tab() {
    let Some(mut it) = Terminal::start("\"$0\"") else { return };
    it.prompts(DUCK).paste("(to-list \"a\tb\")").press("Enter").shows("=> (97 9 98)");
    // Without the terminal's markers: in a string, as indentation, and after what a Tab would complete.
    it.prompts(DUCK).enter("(to-list \"a\t \")").shows("=> (97 9 32)");
    it.prompts(DUCK).enter("(list\r\t\t1)\t\t2").shows("=> 2");
    it.prompts(DUCK).enter("(var prin\t\t7) (var zi\t8) (list\t\tprin\tzi)").shows("=> (7 8)");
}

#[test]
fn duck_lisp_starts_as_a_module_with_the_library() {
    let Some(mut it) = Terminal::start("\"$0\"; \"$0\" repl --lang hanabi") else { return };
    it.prompts(DUCK).enter("(println \"hi\")").shows("hi").prompts(DUCK).enter("(+ 1 2 3)").shows("=> 6");
    it.prompts(DUCK).enter("(list '(a . b) (length \"\\u{E9}\") (* _ 7))").shows("=> ((a . b) 2 42)");
    it.prompts(DUCK).enter("(setq typo 1)").shows("repl:4:7: error: `setq` cannot assign `typo`");
    it.prompts(DUCK)
        .enter("(prinln 1)")
        .shows("repl:5:1: error: `prinln` is not defined; did you mean `println`?");
    it.prompts(DUCK).enter("(last _)").shows("=> 42").prompts(DUCK).press("C-d");
    it.prompts("hanabi> ").enter("abs -4").shows("=> 4").prompts("hanabi> ").enter("* _ _").shows("=> 16");
}

#[test]
fn a_bare_repl_is_a_plain_script() {
    let Some(mut it) = Terminal::start("\"$0\" repl --bare") else { return };
    it.prompts(DUCK).enter("(+ 1 2 3)").shows("repl:1:1: error: `+` expects 2 operands");
    it.prompts(DUCK).enter("(defun f () 1) (defun g () (f)) (defun f () 2) (inference) (g)").shows("=> 1");
    it.prompts(DUCK).enter("_").shows("repl:3:1: error: `_` is not defined");
}

#[test]
fn a_file_keeps_its_own_rules_and_its_functions_can_be_defined_again() {
    let script = r#"printf '%s' '(defun import (x) x) (defun word () (import "\t")) (defun say () (word))' > a.dl
        "$0" repl a.dl"#;
    let Some(mut it) = Terminal::start(script) else { return };
    it.prompts(DUCK).enter("(to-list (say))").shows("=> (116)");
    it.prompts(DUCK).enter("(defun word () \"\\t\")").shows("=> (closure");
    it.prompts(DUCK).enter("(to-list (say))").shows("=> (9)");
}

#[test]
fn inference_can_be_switched_on_and_off() {
    let Some(mut it) = Terminal::start("\"$0\"") else { return };
    it.prompts(DUCK).enter("(defun area (w h) (* w h)) (inference)").prompts("hanabi> ");
    it.enter("area abs -2").prompts("    ... ").enter("3").shows("=> 6").prompts("hanabi> ");
    it.enter("inference").prompts(DUCK).enter("(reduce area 1 '(2 3 4))").shows("=> 24");
}

#[test]
fn history_holds_whole_forms_and_outlives_the_process() {
    let Some(mut it) = Terminal::start("\"$0\"; echo again; \"$0\"") else { return };
    it.prompts(DUCK).enter("(* 6").prompts("  ... ").enter("7)").shows("=> 42").prompts(DUCK);
    it.press("C-d").shows("again").prompts(DUCK).press("Up Enter").shows("=> 42");
    assert_eq!(it.folder.list("pintail"), ["duck.history"]);
}

#[test]
fn duck_lisp_completes_and_explains_names() {
    let Some(mut it) = Terminal::start("\"$0\"") else { return };
    it.prompts(DUCK).enter("(defmacro zebra () 3) (global zulu 4)").shows("=> 4").prompts(DUCK);
    it.write("(make-ve\t").shows("duck> (make-vector   (make-vector ");
    it.enter(" (zeb\t) zu\t)").shows("=> [4 4 4]").prompts(DUCK);
    it.write("(z\t\t").shows("zebra  zip    zulu");
}

#[test]
fn ctrl_c_stops_loops_and_macros_and_keeps_everything() {
    let Some(mut it) = Terminal::start("\"$0\"") else { return };
    it.prompts(DUCK)
        .enter("(var n 0) (defun spin () (self)) (defmacro hang () (print \"go\\n\") (while true 1))");
    for endless in ["(print \"go\\n\") (setq n 7) (while true 1)", "(print \"go\\n\") (spin)", "(hang)"] {
        it.shows("=> ").prompts(DUCK).enter(endless).shows("go").press("C-c").shows("repl:");
        it.prompts(DUCK).enter("(+ n 1)");
    }
    it.shows("=> 8").prompts(DUCK);
    assert_eq!(it.screen().matches("error: interrupted").count(), 3);
}

#[test]
fn ctrl_c_stops_the_printing_of_a_value_with_2_to_the_100_leaves() {
    let Some(mut it) = Terminal::start("\"$0\" > /dev/null") else { return };
    it.prompts(DUCK).enter("(var v 1) (var n 0) (while (< n 100) (setq n (+ n 1)) (setq v (cons v v)))");
    it.enter("(fwrite (open-file \"/dev/stderr\" \"w\") \"\\ngo\\n\") v").shows("go").press("C-c");
    it.shows("error: interrupted").prompts(DUCK);
}

#[test]
fn ctrl_c_stops_a_wait_for_any_file() {
    let Some(mut it) = Terminal::start("mkfifo pipe; \"$0\"") else { return };
    let waits = [r#"(fgetc (open-file "/dev/stdin" "r"))"#, r#"(fgetc (open-file "pipe" "r+"))"#];
    for wait in waits {
        it.prompts(DUCK).enter(&format!("(print \"go\\n\") {wait}")).shows("go").press("C-c").shows("repl:");
    }
    it.prompts(DUCK).enter("(+ 1 2)").shows("=> 3");
    assert_eq!(it.screen().matches("error: interrupted").count(), waits.len());
}

#[test]
fn inference_scripts_can_be_interrupted() {
    let Some(mut it) = Terminal::start("\"$0\" repl --lang hanabi") else { return };
    it.prompts("hanabi> ").enter("defun twice (x)").prompts("    ... ").enter("+ x x").shows("=> (closure");
    it.prompts("hanabi> ").enter("(declare f () while true nop)").shows("=> ").prompts("hanabi> ").enter("f");
    // A script cannot print, so there is no telling when it has started.
    while !it.screen().contains("interrupted") {
        it.press("C-c");
    }
    it.shows("repl:").prompts("hanabi> ").enter("twi\t 4").shows("=> 8");
}

#[test]
fn cidk_in_a_terminal() {
    let Some(mut it) = Terminal::start("\"$0\" repl --lang cidk") else { return };
    it.shows("Pintail ").prompts(STACK).enter("let answer 42;\r").shows("()").prompts(STACK);
    it.enter("defun spin () () { recall; }; dump \"go\"; dispatch spin;\r").shows("\"go\"").press("C-c");
    it.shows("repl:1:").shows("()").prompts(STACK).enter("pus\t ans\t;\r").shows("(42)").prompts(STACK);
    it.press("Up BSpace").enter(" 1;\r").shows("(42 42 1)").prompts(STACK);
    it.press("Enter").shows("()").prompts(STACK).enter("push 5;").press("C-d").shows("(5)").shows("status 0");
}

#[test]
fn nibl_in_a_terminal() {
    let Some(mut it) = Terminal::start("\"$0\" repl --lang nibl") else { return };
    it.shows("Pintail ").prompts(STACK).enter("def: spin fun: rec; def: answer 42 1\r").shows("[1]");
    it.prompts(STACK).enter("\"go\" say spin\r").shows("go").press("C-c").shows("repl:1:").shows("[1]");
    it.prompts(STACK)
        .enter("\"who? \" ask\r")
        .shows("who?")
        .press("C-c")
        .shows("repl:1:9: error: interrupted");
    it.prompts(STACK).enter("pop 9").press("C-c").prompts(STACK);
    it.write("ans\t 3").press("BSpace").enter("dup-\t\r").shows("[42 1 42]");
    it.prompts(STACK).press("C-d").shows("status 0");
}

#[test]
fn indralink_in_a_terminal() {
    let Some(mut it) = Terminal::start("\"$0\" repl --lang indralink") else { return };
    it.prompts(INDRALINK).enter(": square dup * ; 7 >$seven 1 .").shows("1").prompts(INDRALINK);
    it.enter("\"go\\n\" . true while true loop").shows("go").press("C-c").shows("repl:1:").prompts(INDRALINK);
    it.enter("$sev\t squ\t .").shows("49").prompts(INDRALINK);
    it.press("Up Up Down BSpace").enter("1 + .").shows("50").prompts(INDRALINK);
    it.write("9 .").shows("ℑℓ> 9 .").press("C-c").prompts(INDRALINK).enter("$seven .").shows("7");
    it.prompts(INDRALINK).press("C-c").shows("status 0");
    assert!(!it.screen().contains("\n9"));
}

#[test]
fn the_repl_warns_of_each_entry_once() {
    let Some(mut it) = Terminal::start("\"$0\" repl --bare") else { return };
    it.prompts(DUCK).enter("(list \"\\t\"").prompts("  ... ").enter(")");
    it.shows("repl:1:8: warning: `\\t`").shows("=> (\"t\")").prompts(DUCK);
    // A later entry may read this global.
    it.enter("(setq n 1) (defun adder (n) (lambda (x) (+ x n)))").shows("=> (closure").prompts(DUCK);
    it.enter("((adder 1) 5)").shows("repl:4:1: warning: this is a block").shows("=> 5").prompts(DUCK);
    assert_eq!(it.screen().matches("warning:").count(), 2);
}

#[test]
fn run_and_build_warn_only_on_a_terminal() {
    let script = r#"printf '%s' '(print "a\tb\n") (defun f () (roll))' > a.dl
        "$0" a.dl; "$0" build a.dl --emit obj; echo built
        "$0" a.dl 2>&1 | cat; "$0" build a.dl --emit obj 2>&1 | cat"#;
    let Some(mut it) = Terminal::start(script) else { return };
    it.shows("a.dl:1:10: warning: `\\t`").shows("a.dl:1:30: warning: `roll`").shows("atb");
    it.shows("a.dl:1:10: warning").shows("a.dl:1:30: warning").shows("built").shows("atb").shows("status 0");
    assert_eq!(it.screen().matches("warning:").count(), 4);
}

#[test]
fn a_library_is_not_warned_of_names_that_its_host_may_define() {
    // Warnings come before the check of the output's name, which spares this test the making of a runtime.
    let script = r#"echo 1 > b.dl; printf '%s' '(roll) (include "b.dl") (print "\t")' > a.dl
        ln b.dl liba.a; "$0" build a.dl --emit lib"#;
    let Some(mut it) = Terminal::start(script) else { return };
    it.shows("a.dl:1:33: warning: `\\t`").shows("status 2");
    assert_eq!(it.screen().matches("warning:").count(), 1);
}
