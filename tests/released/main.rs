//! The released interface keeps working.
//!
//! `0.1.0/` has the header and the examples as they were released, and is never edited. These tests
//! build its C files against that header, and run them with today's product. Its Rust example is a test
//! program of its own, `released-host`.

#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use support::{Folder, PINTAIL, ROOT, entries, run};

/// A folder with a copy of the released files.
fn released_files() -> Folder {
    let folder = Folder::with(&[]);
    for path in entries(&Path::new(ROOT).join("tests/released/0.1.0")) {
        folder.write(path.file_name().unwrap(), fs::read(&path).unwrap());
    }
    folder
}

/// The header of a compiled library holds today's interface too. Including the released one first
/// defines the include guard, so the host sees only that.
#[track_caller]
fn compile_with_released_header(folder: &Folder, arguments: &[&str]) {
    let flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-I.", "-include", "pintail.h"];
    folder.run("cc", &[&flags, arguments].concat()).succeeds();
}

/// The hosts check their own results, and exit with 1 if one is wrong.
#[track_caller]
fn host_succeeds(folder: &Folder, host: &str) {
    for stress in ["0", "1"] {
        run(folder.command(host, &[]).env("PINTAIL_GC_STRESS", stress), b"").succeeds();
    }
}

/// Builds the shared library for C, which `cargo test` does not, beside the `pintail` under test.
fn build_libpintail() -> PathBuf {
    let built = Path::new(PINTAIL).parent().unwrap();
    let profile = if built.ends_with("debug") { "dev".as_ref() } else { built.file_name().unwrap() };
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(ROOT).args(["build", "--quiet", "--locked", "--package", "pintail-capi"]);
    cargo.arg("--profile").arg(profile).arg("--target-dir").arg(built.parent().unwrap());
    let done = cargo.output().unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    built.join("libpintail_capi.so")
}

#[test]
fn a_released_host_runs_with_today_s_shared_library() {
    let folder = released_files();
    fs::copy(build_libpintail(), folder.path("libpintail.so.1")).unwrap();
    let link = ["./libpintail.so.1", "-Wl,-rpath,$ORIGIN"];
    compile_with_released_header(&folder, &[&["jit-host.c", "-o", "jit-host"], &link[..]].concat());
    host_succeeds(&folder, "./jit-host");
}

#[test]
fn a_released_host_runs_with_libraries_that_are_compiled_today() {
    let folder = released_files();
    for script in ["game.dl", "stats.il"] {
        folder.pintail(&["build", script, "--emit", "lib"]).succeeds();
    }
    let link = ["-L.", "-lgame", "-lstats", "-lm", "-Wl,--gc-sections"];
    compile_with_released_header(&folder, &[&["library-host.c", "-o", "library-host"], &link[..]].concat());
    host_succeeds(&folder, "./library-host");
}

#[test]
fn a_released_plugin_loads_in_every_engine() {
    let folder = released_files();
    compile_with_released_header(&folder, &["calc.c", "-shared", "-fPIC", "-o", "libcalc.so"]);
    let expected = String::from_utf8(folder.read("calc-demo.err")).unwrap();
    for ran in folder.in_each_engine("calc-demo.al", "\"$@\"") {
        assert_eq!((ran.status.code(), ran.err()), (Some(0), expected.clone()));
    }
}
