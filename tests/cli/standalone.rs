//! Executables need nothing to be built, and nothing but a kernel to run.

use std::fs;
use std::path::Path;

use crate::support::{
    ARM_TOOLS, Folder, PINTAIL, ROOT, Ran, entries, find_tool, has_arm_tools, require, require_tool, run,
};

/// Between them these use both runtimes, the collector, floats and recursion.
const SCRIPTS: [(&str, &str, &str); 3] = [
    (
        "heap.dl",
        "(include \"pintail/std\")
         (defun depth (n) (if (= n 0) 0 (+ 1 (self (- n 1)))))
         (println (sum (map (lambda (n) (length (range 9000))) (range 300))) \" \" (depth 2000) \" \" 0.5)",
        "2700000 2000 0.500000\n",
    ),
    ("eval.il", "\"6 7 *\" eval print", "42"),
    ("hello.nl", "\"hello\" say", "hello\n"),
];

/// Builds `script` as `program` with nothing on `PATH`.
fn build_without_tools(folder: &Folder, script: &str, target: &str) {
    let arguments = ["build", script, "-o", "root/program", "--target", target];
    fs::create_dir_all(folder.path("root")).unwrap();
    let build = || run(folder.command(PINTAIL, &arguments).env("PATH", "").env("CC", "false"), b"");
    let mut built = build();
    if built.err().contains("no `rustc` on PATH") {
        // A development build has no runtime built in, and needs Rust once to fill its cache.
        folder.pintail(&arguments).succeeds();
        built = build();
    }
    built.succeeds();
}

fn can_change_root() -> bool {
    let is_allowed =
        find_tool("chroot").is_some() && Folder::with(&[]).run("chroot", &["/", "true"]).status.success();
    if !is_allowed {
        // Unlike a tool, the privilege is not something that CI can install.
        let _ =
            std::io::Write::write_all(&mut std::io::stderr(), b"skipped: this test needs to use `chroot`\n");
    }
    is_allowed
}

/// Builds each example, and runs it with `launcher` in a root that has only what is already in `root`.
fn run_the_examples(folder: &Folder, target: &str, launcher: &[&str]) {
    let is_script = |path: &Path| {
        path.extension().is_some_and(|it| ["dl", "hna", "al", "nl", "il"].map(AsRef::as_ref).contains(&it))
    };
    let scripts: Vec<_> =
        entries(&Path::new(ROOT).join("examples")).into_iter().filter(|path| is_script(path)).collect();
    assert!(scripts.len() >= 4);
    for script in scripts {
        let beside = |extension| fs::read(script.with_extension(extension)).unwrap_or_default();
        build_without_tools(folder, script.to_str().unwrap(), target);
        let mut command = folder.command("chroot", &[&["root"], launcher, &["/program"]].concat());
        let Ran { status, stdout, stderr } = run(&mut command, &beside("in"));
        let said = String::from_utf8_lossy(&stderr);
        assert!(
            status.success() && stdout == beside("out") && stderr == beside("err"),
            "{}: {said}",
            script.display()
        );
    }
}

#[test]
fn the_examples_run_in_an_empty_root() {
    if can_change_root() {
        run_the_examples(&Folder::with(&[]), std::env::consts::ARCH, &[]);
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_examples_run_on_arm_in_a_root_that_has_only_the_emulator() {
    if !require(ARM_TOOLS, has_arm_tools()) || !require_tool("ldd") || !can_change_root() {
        return;
    }
    let (folder, qemu) = (Folder::with(&[]), find_tool("qemu-aarch64").unwrap());
    let qemu = qemu.to_str().unwrap();
    // The emulator's own libraries are for this processor, so the program can get nothing from them.
    let libraries = folder.run("ldd", &[qemu]).out();
    for file in libraries.split_whitespace().filter(|word| word.starts_with('/')).chain([qemu]) {
        let copy = folder.path(format!("root{file}"));
        fs::create_dir_all(copy.parent().unwrap()).and_then(|()| fs::copy(file, copy)).unwrap();
    }
    run_the_examples(&folder, "aarch64", &[qemu]);
}

#[test]
fn a_program_starts_in_16_megabytes_of_address_space() {
    for (name, script, output) in SCRIPTS {
        let folder = Folder::with(&[(name, script)]);
        build_without_tools(&folder, name, std::env::consts::ARCH);
        assert_eq!(folder.shell("ulimit -v 16000; exec root/program", &[]).succeeds(), output, "{name}");
    }
}

/// QEMU reports the page size to the program, and maps memory in such units.
#[test]
fn a_program_on_arm_suits_every_page_size_and_39_bit_addresses() {
    if !require(ARM_TOOLS, has_arm_tools()) {
        return;
    }
    for (name, script, output) in SCRIPTS {
        let folder = Folder::with(&[(name, script)]);
        build_without_tools(&folder, name, "aarch64");
        for machine in [["-p", "16384"], ["-p", "65536"], ["-R", "512G"]] {
            let ran = folder.run("qemu-aarch64", &[&machine[..], &["root/program"]].concat());
            assert_eq!(ran.succeeds(), output, "{name} with {machine:?}");
        }
    }
}

#[test]
fn segments_have_pages_of_their_own_without_padding_in_the_file() {
    if !require_tool("readelf") || !require(ARM_TOOLS, has_arm_tools()) {
        return;
    }
    const PAGE: u64 = 64 << 10;
    let folder = Folder::with(&[crate::HELLO]);
    build_without_tools(&folder, "hello.nl", "aarch64");
    let headers = folder.run("readelf", &["-lW", "root/program"]).succeeds();
    let (mut file_end, mut memory_end) = (0, 0_u64);
    let loads: Vec<_> = headers.lines().filter(|line| line.trim_start().starts_with("LOAD")).collect();
    assert_eq!(loads.len(), 4, "{headers}");
    for line in loads {
        let numbers =
            line.split_whitespace().filter_map(|word| u64::from_str_radix(word.strip_prefix("0x")?, 16).ok());
        let [offset, address, _, stored, size, alignment] = numbers.collect::<Vec<_>>().try_into().unwrap();
        assert!(alignment == PAGE && offset % PAGE == address % PAGE, "{headers}");
        assert!(offset - file_end < 64 && address >= memory_end.next_multiple_of(PAGE), "{headers}");
        (file_end, memory_end) = (offset + stored, address + size);
    }
}

#[test]
fn a_running_program_is_relocated_and_nothing_in_it_is_both_writable_and_executable() {
    let script = "(include \"pintail/std\") (print (read-file \"/proc/self/maps\"))";
    let folder = Folder::with(&[("maps.dl", script)]);
    build_without_tools(&folder, "maps.dl", std::env::consts::ARCH);
    let maps = folder.run("root/program", &[]).succeeds();
    let access = |line: &str| line.split(' ').nth(1).unwrap().to_owned();
    let of_files: Vec<_> = maps.lines().filter(|line| line.contains('/')).map(access).collect();
    assert_eq!(of_files, ["r--p", "r-xp", "r--p", "rw-p"], "{maps}");
    assert!(!maps.lines().any(|line| access(line).contains("wx")), "{maps}");
}
