//! cidk's `link`, with the `calc` plugin.

use pintail::{Engine, ErrorKind, Language};

use crate::support::{Folder, PINTAIL, ROOT, run};
use crate::{compile_c, fails};

fn with_plugin(name: &str, source: &str) -> Folder {
    let folder = Folder::with(&[("plugin.c", source)]);
    compile_c(&folder, "cc", &["plugin.c", "-shared", "-fPIC", "-o", name]);
    folder
}

fn with_calc() -> Folder {
    with_plugin("libcalc.so", &std::fs::read_to_string(format!("{ROOT}/examples/c/calc.c")).unwrap())
}

#[test]
fn calc_follows_its_grammar_in_every_engine() {
    let lines = [
        ("calc(2 + 3 * 4); dump;", "20"),
        ("calc(2 + (3 * 4) - -1); dump;", "15"),
        ("push 5; calc(_ * 2); dump;", "10"),
        ("calc(); calc(v = 3); calc(const k = (v + 1) v * k); dump;", "12"),
        ("calc(1 + w = 2 w); dump; dump w;", "3\n2"),
        ("calc(f(a b) = (a - b) f(9 {calc(v + 1);}) * sqrt(4)); dump;", "10"),
        ("do { calc(v = 7); dump v; }; dump v;", "7\n3"),
        ("calc((u = 1 u) + (u = 2 u)); dump;", "3"),
        ("calc(1 < 2); dump;", "T"),
        ("link \"././libcalc.so\"; push 17\ncalc(_ % 5); dump;", "2"),
        (
            "defun %(a:Str b:Int)(Str) { push a; }; push \"s\" 1; dispatch %; dump; push 9 4; call %[Int Int] T; dump;",
            "\"s\"\n1",
        ),
    ];
    let folder = with_calc();
    let (script, expected): (Vec<_>, Vec<_>) = lines.into_iter().unzip();
    folder.write("main.al", format!("link \"./libcalc.so\";\n{}\n calc(1 % 0);", script.join("\n")));
    let error = "main.al:14:2: error: there is no remainder of a division by zero";
    folder.pintail(&["build", "main.al"]).succeeds();
    let runs = ["jit", "interp"].map(|engine| folder.pintail(&["run", "--engine", engine, "main.al"]));
    for ran in runs.into_iter().chain([folder.run("./main", &[])]) {
        assert_eq!(ran.fails(1, "").err(), format!("{}\n{error}\n", expected.join("\n")));
    }
}

#[test]
fn an_executable_finds_its_plugin_beside_itself_or_says_that_it_is_gone() {
    let folder = with_calc();
    folder.write("main.al", "do { let x 1; link \"./libcalc.so\"; }; calc(7 % 4); dump;");
    folder.write("moved/note", "");
    folder.pintail(&["build", "main.al", "-o", "moved/main"]).succeeds();
    std::fs::rename(folder.path("libcalc.so"), folder.path("moved/libcalc.so")).unwrap();
    assert_eq!(folder.run("moved/main", &[]).fails(0, "").err(), "3\n");
    folder.pintail(&["build", "main.al", "-o", "moved/main"]).fails(1, "cannot link");
    folder.write("moved/static.al", "link \"./libcalc.so\";");
    folder.pintail(&["build", "moved/static.al", "--static"]).succeeds();
    folder.run("./static", &[]).fails(1, "a static executable cannot load libraries");
    std::fs::remove_file(folder.path("moved/libcalc.so")).unwrap();
    folder.run("moved/main", &[]).fails(1, "main.al:1:15: error: cannot link `./libcalc.so`");
}

#[test]
fn only_a_program_that_loads_a_plugin_needs_a_c_compiler() {
    let folder = with_calc();
    folder.write("loads.al", "link \"./libcalc.so\"; calc(7 % 4); dump;");
    folder.write("plain.al", "dump 3;");
    folder.write("my cc", "echo \"$1\" > seen; shift; exec cc \"$@\"");
    let build = |script, variable, value| {
        let mut command = folder.command(PINTAIL, &["build", script, "-o", "out"]);
        run(command.env_remove("CC").env(variable, value), b"").without_notice()
    };
    for (script, is_linked_by_c) in [("plain.al", false), ("loads.al", true)] {
        build(script, "CC", "sh 'my cc' 'from CC'").succeeds();
        assert_eq!(std::fs::read(folder.path("seen")).ok(), is_linked_by_c.then(|| b"from CC\n".into()));
        assert_eq!(folder.run("./out", &[]).fails(0, "").err(), "3\n");
    }
    let without_tools = build("loads.al", "PATH", "");
    without_tools
        .fails(1, "this program loads a plugin or a library, so a C compiler must link it")
        .fails(1, "apt-get install");
}

#[test]
fn mistakes_are_compile_errors_with_a_position() {
    let folder = with_calc();
    let deep = format!("calc{}", "(".repeat(5000));
    let nested = format!("{}{}", "calc({".repeat(3000), "});".repeat(3000));
    let cases = [
        ("calc(1 2);", "2:8: error: expected an operator"),
        ("calc(1 + );", "2:10: error: expected a term"),
        ("calc(1) 2;", "2:9: error: expected `;`"),
        ("calc(\"open", "2:6: error: this string is never closed"),
        ("calc(1 +", "2:9: error: expected an operand"),
        (" calc(absent);", "2:2: error: "),
        ("defun %(a:Int b:Int)() {};", "already defined"),
        (&deep, "nested too deeply"),
        (&nested, "levels deep"),
    ];
    for (line, message) in cases {
        folder.write("main.al", format!("link \"./libcalc.so\";\n{line}"));
        folder.pintail(&["check", "main.al"]).fails(1, message);
    }
    folder.pintail(&["run", "--sandbox", "main.al"]).fails(1, "main.al:1:1: error: cannot link");
}

#[test]
fn a_library_that_is_no_plugin_is_refused() {
    let prelude = "#include <pintail.h>\npt_status pintail_plugin(pt_vm *vm)";
    let sources = [
        ("int other;".into(), "it has no function `pintail_plugin`"),
        (format!("{prelude} {{ return pt_raise(vm, \"no licence\"); }}"), "no licence"),
        (format!("{prelude} {{ return vm ? PT_ERROR : PT_OK; }}"), "without raising"),
    ];
    for (source, message) in sources {
        let folder = with_plugin("odd.so", &source);
        folder.write("main.al", "link \"./odd.so\";");
        folder
            .pintail(&["run", "main.al"])
            .fails(1, "main.al:1:1: error: cannot link `./odd.so`")
            .fails(1, message);
    }
}

#[test]
fn a_plugin_that_only_reads_is_not_needed_at_run_time() {
    let source = r#"
        #include <pintail.h>
        #include <stdio.h>
        static pt_status here(pt_vm *vm, void *data) {
            int line, column;
            char ops[40];
            (void)data;
            pt_position(vm, &line, &column);
            sprintf(ops, "dump %d:%d;", line, column);
            return pt_read_end(vm) ? PT_ERROR : pt_push_string(vm, ops);
        }
        pt_status pintail_plugin(pt_vm *vm) { return pt_extend(vm, PT_OPCODE, "here", 0, here, NULL); }"#;
    let folder = with_plugin("here.so", source);
    folder.write("main.al", "link \"./here.so\";\n  here;");
    folder.pintail(&["build", "main.al"]).succeeds();
    std::fs::remove_file(folder.path("here.so")).unwrap();
    assert_eq!(folder.run("./main", &[]).fails(0, "").err(), "2:7\n");
}

#[test]
fn an_engine_keeps_a_plugin_unless_its_program_fails_to_compile() {
    let (folder, engine) = (with_calc(), Engine::new(Language::Cidk));
    let link = format!("link {:?};", folder.path("libcalc.so"));
    fails(engine.eval::<()>(format!("{link} push absent;")), ErrorKind::Compile, "absent");
    fails(engine.eval::<()>("calc(1);"), ErrorKind::Compile, "not an opcode");
    engine.eval::<()>(&link).unwrap();
    assert_eq!(engine.eval::<i64>("calc(17 % 10);").unwrap(), 7);
    assert_eq!(engine.call::<i64>("%", (9, 4)).unwrap(), 1);
}
