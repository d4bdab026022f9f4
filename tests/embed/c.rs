//! The header, and each function of the C interface. `make -C examples/c test` tries the C libraries.

use pintail_runtime::host::c::FUNCTION_NAMES;

use crate::compile_c;
use crate::support::{ARM_TOOLS, Folder, has_arm_tools, has_armv7_tools, require, require_tool, run};

#[test]
fn the_header_lists_the_functions_in_the_order_of_the_table() {
    let entries = include_str!("../../include/pintail.h").lines().filter(|line| line.starts_with("    F("));
    let names: Vec<_> = entries.map(|line| line.split(',').nth(2).unwrap().trim()).collect();
    assert_eq!(names, FUNCTION_NAMES);
}

/// Builds `interface.c` and the library that it tests.
fn build_checks(options: &[&str], compiler: &str, flags: &[&str]) -> Folder {
    let folder =
        Folder::with(&[("interface.c", include_str!("interface.c")), ("probe.dl", include_str!("probe.dl"))]);
    folder.pintail(&[&["build", "probe.dl", "--emit", "lib", "--count-cycles"], options].concat()).succeeds();
    compile_c(
        &folder,
        compiler,
        &[flags, &["interface.c", "-x", "none", "libprobe.a", "-lm", "-o", "checks"]].concat(),
    );
    folder
}

const OUTPUT: &str = "host script host\n";

#[test]
fn the_interface_works_from_c_under_stress_and_without_leaks() {
    let folder = build_checks(&[], "cc", &["-std=c99"]);
    assert_eq!(folder.run("./checks", &[]).succeeds(), OUTPUT);
    assert_eq!(run(folder.command("./checks", &[]).env("PINTAIL_GC_STRESS", "1"), b"").succeeds(), OUTPUT);
    if require_tool("valgrind") {
        let flags =
            ["-q", "--leak-check=full", "--errors-for-leak-kinds=all", "--error-exitcode=1", "./checks"];
        assert_eq!(folder.run("valgrind", &flags).succeeds(), OUTPUT);
    }
}

#[test]
fn the_interface_works_with_the_c_back_end() {
    let folder = build_checks(&["--backend", "c"], "cc", &["-std=c99"]);
    assert_eq!(folder.run("./checks", &[]).succeeds(), OUTPUT);
    assert_eq!(run(folder.command("./checks", &[]).env("PINTAIL_GC_STRESS", "1"), b"").succeeds(), OUTPUT);
}

#[test]
fn the_interface_works_from_cpp() {
    if require_tool("g++") {
        let folder = build_checks(&[], "g++", &["-std=c++11", "-x", "c++"]);
        assert_eq!(folder.run("./checks", &[]).succeeds(), OUTPUT);
    }
}

#[test]
fn the_interface_works_on_arm() {
    if require(ARM_TOOLS, has_arm_tools()) {
        let folder = build_checks(
            &["--target", "aarch64"],
            "aarch64-linux-gnu-gcc",
            &["-static", "-Wl,--gc-sections"],
        );
        let mut command = folder.command("qemu-aarch64", &["./checks"]);
        assert_eq!(run(command.env("PINTAIL_GC_STRESS", "1"), b"").succeeds(), OUTPUT);
    }
}

#[test]
fn the_interface_works_on_32_bit_arm() {
    if require(ARM_TOOLS, has_armv7_tools()) {
        let folder = build_checks(
            &["--target", "armv7"],
            "arm-linux-gnueabihf-gcc",
            &["-static", "-Wl,--gc-sections"],
        );
        let mut command = folder.command("qemu-arm", &["./checks"]);
        assert_eq!(run(command.env("PINTAIL_GC_STRESS", "1"), b"").succeeds(), OUTPUT);
    }
}
