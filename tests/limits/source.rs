//! The size and nesting of source. What is within a limit must get through the optimiser and the code generator.

use std::fs::File;

use crate::support::{Folder, PINTAIL};
use crate::{CAPPED, assert_writes, pintail};

/// A script that writes `1`, in five parts, of which the second and fourth are repeated.
struct Nest {
    name: &'static str,
    parts: [&'static str; 5],
}

impl Nest {
    fn text(&self, depth: usize) -> String {
        let [before, opening, core, closing, after] = self.parts;
        [before, &opening.repeat(depth), core, &closing.repeat(depth), after].concat()
    }

    fn runs_at(&self, depth: usize) -> &Nest {
        assert_writes(&pintail("run", (self.name, &self.text(depth))), "1");
        self
    }

    fn ends_at(&self, depth: usize, limit: usize) -> &Nest {
        pintail("check", (self.name, &self.text(depth))).succeeds();
        for too_deep in [depth + 1, 100_000] {
            let ran = pintail("check", (self.name, &self.text(too_deep)));
            ran.fails(1, &format!("{}:1:", self.name)).fails(1, &format!("nested more than {limit} levels"));
        }
        self
    }
}

/// Leaves `x` as 1, by a loop that the optimiser does not see through.
const DUCK_START: &str = "(var x 9) (while (> x 1) (setq x (- x 1))) (print ";

fn duck(opening: &'static str, closing: &'static str) -> Nest {
    Nest { name: "a.dl", parts: [DUCK_START, opening, "x", closing, ")"] }
}

#[test]
fn duck_lisp_operands() {
    duck("(* x ", ")").ends_at(9_999, 10_000).runs_at(9_999);
}

#[test]
fn duck_lisp_lambdas() {
    duck("(funcall (lambda () ", "))").ends_at(4_999, 10_000).runs_at(4_999);
}

#[test]
fn duck_lisp_branches_and_loops() {
    duck("(if x ", " 2)").ends_at(9_999, 10_000).runs_at(9_999);
    let parts = ["(var x 0)", "(while (< x 1) ", "(setq x 1)", ")", "(print x)"];
    Nest { name: "a.dl", parts }.runs_at(1_000);
}

#[test]
fn duck_lisp_macro_chains() {
    let script = "(defmacro m (n) (if n (list (quote +) 1 (list (quote m) (- n 1))) 0)) (print (m 4990))";
    assert_writes(&pintail("run", ("a.dl", script)), "4990");
    pintail("run", ("a.dl", &script.replace("4990", "-1"))).fails(1, "may be endless");
}

#[test]
fn cidk_blocks() {
    Nest { name: "a.al", parts: ["let x 1;", "if x {", "dump 1;", "} _;", ""] }
        .ends_at(2_000, 2_000)
        .runs_at(2_000);
}

#[test]
fn nibl_bodies() {
    let nest = |opening, closing| Nest { name: "a.nl", parts: ["1 ", opening, "say", closing, ""] };
    nest("dup if: ", ";").ends_at(10_000, 10_000).runs_at(10_000);
    nest("fun: ", "; call ").ends_at(10_000, 10_000).runs_at(2_000);
    nest("1 bench: ", "; pop ").ends_at(1_000, 1_000).runs_at(100);
}

#[test]
fn indralink_structures() {
    let nest = |opening, closing| Nest { name: "a.il", parts: ["1 ", opening, "print ", closing, ""] };
    nest("dup if ", "endif ").ends_at(10_000, 10_000).runs_at(10_000);
    nest("true while ", "false loop ").ends_at(1_000, 1_000).runs_at(1_000);
    nest("[2] for drop swap ", "next ").ends_at(1_000, 1_000);
}

#[test]
fn cidk_constants_expand_to_their_limit() {
    let script = |mentions| {
        format!("defconst k ({}); {} dump 1;", "1 ".repeat(8192), "push k; drop;".repeat(mentions))
    };
    assert_writes(&pintail("run", ("a.al", &script(1024))), "1");
    pintail("run", ("a.al", &script(1025))).fails(1, "too large once `k` is expanded");
}

#[test]
fn included_files_may_come_to_64_megabytes() {
    for (name, include, write) in
        [("a.dl", "(include \"big\")", "(print 1)"), ("a.al", "include \"big\";", "dump 1;")]
    {
        let folder = Folder::with(&[("big", &" ".repeat(1 << 20)), ("empty", "")]);
        let run = |script: String| {
            folder.write(name, script + write);
            folder.shell(CAPPED, &[PINTAIL, name])
        };
        assert_writes(&run(include.repeat(64)), "1");
        run(include.repeat(64) + &include.replace("big", "empty")).fails(1, "come to more than 64 MB");
    }
}

#[test]
fn files_that_multiply_by_including_each_other_are_refused() {
    for (extension, include) in [("dl", "(include \"@\")"), ("al", "include \"@\";")] {
        let (folder, name) = (Folder::with(&[]), |number: usize| format!("{number}.{extension}"));
        (0..40)
            .for_each(|number| folder.write(name(number), include.replace('@', &name(number + 1)).repeat(2)));
        folder.write(name(40), "");
        folder.shell(CAPPED, &[PINTAIL, &name(0)]).fails(1, "come to more than 64 MB");
    }
}

#[test]
fn a_file_may_have_64_megabytes() {
    const LIMIT: u64 = 64 << 20;
    let folder = Folder::with(&[("a.dl", "(include \"big\")"), ("a.al", "include \"big\";")]);
    ["a.nl", "a.il"].iter().for_each(|name| folder.write(name, "\"big\" load"));
    File::create(folder.path("big")).unwrap().set_len(LIMIT + 1).unwrap();
    let too_large = "larger than the limit of 64 MB";
    for name in ["a.dl", "a.al", "a.nl", "a.il"] {
        folder.shell(CAPPED, &[PINTAIL, name]).fails(1, too_large);
    }
    folder.shell(CAPPED, &[PINTAIL, "--lang=duck", "/dev/zero"]).fails(1, too_large);
    folder.shell(&format!("{CAPPED} < /dev/zero"), &[PINTAIL, "-"]).fails(1, too_large);
    // Nearly all of it is a `#!` line, which is the quickest thing to read.
    folder.write("big", format!("#!{}\n1 say", " ".repeat(LIMIT as usize - 8)));
    assert_writes(&folder.shell(CAPPED, &[PINTAIL, "a.nl"]), "1");
}
