//! Engines in memory that a host hands over, and firmware for each Cortex-M in QEMU.

#[path = "../support/mod.rs"]
mod support;

use std::fs;

use support::{Folder, PINTAIL, ROOT, Ran};

fn has_tools() -> bool {
    support::require(support::DEVICE_TOOLS, support::has_device_tools())
}

/// Runs `tests/firmware/run` with the options in `line`, in which `./` stands for the project.
fn run(folder: &Folder, line: &str) -> Ran {
    let words: Vec<String> = line.split(' ').map(|word| word.replace("./", &format!("{ROOT}/"))).collect();
    let arguments: Vec<&str> =
        ["--pintail", PINTAIL].into_iter().chain(words.iter().map(|it| &**it)).collect();
    folder.run(support::RUN_FIRMWARE, &arguments).without_notice()
}

/// Checks that a script fits a part, and writes there what it does here.
#[track_caller]
fn fits(folder: &Folder, script: &str, part: &str) {
    let here = folder.pintail(&["run", &script.replace("./", &format!("{ROOT}/"))]);
    let there = run(folder, &format!("{script} {part}"));
    assert!(here.status.success() && here.stdout.len() + here.stderr.len() > 0, "{script}: {}", here.err());
    assert_eq!((there.status, there.out(), there.err()), (here.status, here.out(), here.err()), "{script}");
}

#[test]
fn one_line_of_each_language_fits_the_smallest_part() {
    let scripts = [
        ("one.dl", r#"(print "hello\n")"#),
        ("one.al", r#"push "hello"; dump;"#),
        ("one.nl", r#""hello" say"#),
        ("one.il", r#""hello\n" print"#),
    ];
    if has_tools() {
        let folder = Folder::with(&scripts);
        scripts.iter().for_each(|(name, _)| fits(&folder, name, "--cpu m0 --flash 32 --ram 8"));
    }
}

#[test]
fn the_examples_fit_small_parts() {
    if has_tools() {
        let folder = Folder::with(&[]);
        for script in ["./examples/queens.dl", "./examples/hanoi.nl", "./examples/invoice.al"] {
            fits(&folder, script, "--cpu m0 --flash 64");
        }
        fits(&folder, "./tests/firmware/churn.dl", "--cpu m0 --flash 64");
        fits(&folder, "./examples/gradebook.il", "--cpu m3 --flash 96 --ram 32");
    }
}

#[test]
fn eval_runs_where_there_is_room_and_is_an_error_elsewhere() {
    if has_tools() {
        let folder = Folder::with(&[("eval.il", r#"": double 2 * ; 1.25 double print" eval"#)]);
        fits(&folder, "eval.il", "--cpu m3 --flash 512 --ram 128");
        run(&folder, "eval.il --cpu m0").fails(3, "eval.il:1:36: error: stack overflow");
    }
}

#[test]
fn what_a_device_lacks_is_an_error() {
    if has_tools() {
        let folder = Folder::with(&[("ask.nl", r#""name? " ask"#), ("bench.nl", "1 bench: 2 pop;")]);
        let lacks_input =
            "ask.nl:1:10: error: cannot read standard input: this device has no operating system";
        run(&folder, "ask.nl --cpu m0").fails(1, lacks_input);
        run(&folder, "bench.nl --cpu m0").fails(1, "bench.nl:1:3: error: cannot tell the time");
        folder.write("test.nl", "1 test: 2;");
        run(&folder, "test.nl --cpu m0").fails(1, "error: a test has failed");
    }
}

#[test]
fn no_part_of_the_runtime_needs_an_allocator_or_a_system() {
    if has_tools() {
        let folder = Folder::with(&[("one.nl", "1 say")]);
        for (target, cpu) in [("cortex-m0", "-mcpu=cortex-m0"), ("cortex-m3", "-mcpu=cortex-m3")] {
            folder.pintail(&["build", "one.nl", "--target", target, "--emit", "lib"]).succeeds();
            // Nothing is dropped as unused, and newlib leaves its system calls undefined.
            let whole = "-Wl,--whole-archive,libone.a,--no-whole-archive,--entry=0,-z,noexecstack";
            folder.run("arm-none-eabi-gcc", &[cpu, "-nostdlib", whole, "-lc_nano", "-lgcc"]).succeeds();
        }
    }
}

#[test]
fn engines_on_a_device_survive_their_limits() {
    if has_tools() {
        let firmware =
            "./tests/firmware/greedy.dl ./tests/firmware/console.il --host ./tests/firmware/limits.c";
        for cpu in ["m3", "m4"] {
            run(&Folder::with(&[]), &format!("{firmware} --cpu {cpu} --ram 256")).succeeds();
        }
    }
}

#[test]
fn engines_in_given_memory_survive_their_limits_on_this_machine_too() {
    let folder = Folder::with(&[]);
    let [greedy, console, host, board] = ["greedy.dl", "console.il", "limits.c", "native.c"]
        .map(|name| format!("{ROOT}/tests/firmware/{name}"));
    for script in [&greedy, &console] {
        folder.pintail(&["build", script, "--emit", "lib"]).succeeds();
    }
    let link = "-Wl,--gc-sections,--wrap=malloc,--wrap=free,--defsym=bss_end=ram,--defsym=ram_end=ram+256K";
    let options = ["-DSTACK_BYTES=50000", "-I.", link, "-o", "host"];
    folder
        .run("cc", &[&options[..], &[&host, &board, "libgreedy.a", "libconsole.a", "-lm"]].concat())
        .succeeds();
    folder.run("./host", &[]).succeeds();
}

#[test]
fn the_example_answers_on_its_serial_port() {
    if has_tools() {
        let folder = Folder::with(&[]);
        let (example, out) =
            (format!("{ROOT}/examples/firmware"), folder.path("build").display().to_string());
        let make = ["--silent", "-C", &example, "test", &format!("PINTAIL={PINTAIL}"), &format!("OUT={out}")];
        folder.run("make", &make).without_notice().succeeds();

        let page = fs::read_to_string(format!("{ROOT}/docs/microcontrollers.md")).unwrap();
        let shown = page.split("```console\n").nth(1).and_then(|rest| rest.split("```").next()).unwrap();
        let session = fs::read_to_string(format!("{example}/session.out")).unwrap();
        assert!(session.starts_with(shown), "the page shows another session:\n{shown}");
    }
}
