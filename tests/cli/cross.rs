//! Targets, and what happens where their tools are missing. `tests/scripts` runs the cases on ARM.

use std::thread;

use crate::HELLO;
use crate::support::{ARM_TOOLS, Folder, PINTAIL, Ran, has_arm_tools, require, run};

/// Runs `pintail` as on a machine with no tools and an empty cache.
fn without_tools(folder: &Folder, arguments: &[&str]) -> Ran {
    run(folder.command(PINTAIL, arguments).env_clear().env("PATH", folder.path("none")), b"")
}

#[test]
fn objects_and_assembly_need_no_tools() {
    let folder = Folder::with(&[HELLO]);
    for (target, elf_machine, register) in [("arm64", 183, "x21"), ("x86_64", 62, "r15")] {
        without_tools(&folder, &["build", "hello.nl", "--target", target, "--emit", "obj"]).succeeds();
        assert_eq!(folder.read("hello.o")[18], elf_machine);
        let listing = without_tools(&folder, &["build", "hello.nl", "--target", target, "--emit", "asm"]);
        assert!(listing.succeeds().contains(register), "{target}");
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn what_is_missing_comes_with_the_commands_that_install_it() {
    let folder = Folder::with(&[HELLO]);
    let targets = without_tools(&folder, &["targets"]).succeeds();
    let build = without_tools(&folder, &["build", "hello.nl", "--target", "aarch64"]);
    assert!(targets.contains("linker: built in") && targets.contains("load plugins: none"), "{targets}");
    // An optimised build may carry the runtime, and then nothing is missing.
    if !cfg!(debug_assertions) && targets.contains("(aarch64, arm64): ready") {
        build.succeeds();
        return;
    }
    let command = "rustup target add aarch64-unknown-linux-gnu";
    assert!(targets.contains("(aarch64, arm64): not ready") && targets.contains(command), "{targets}");
    build.fails(1, command);
}

#[test]
fn a_target_that_needs_a_c_compiler_says_how_to_get_one() {
    let folder = Folder::with(&[HELLO]);
    let command = "apt-get install gcc-arm-linux-gnueabihf";
    let targets = without_tools(&folder, &["targets"]).succeeds();
    assert!(targets.contains("(armv7, armhf): not ready") && targets.contains(command), "{targets}");
    without_tools(&folder, &["build", "hello.nl", "--target", "armv7"]).fails(1, command);
    let source =
        without_tools(&folder, &["build", "hello.nl", "--target", "armv7", "--emit", "c"]).succeeds();
    assert!(source.contains("#define POINTER_BYTES 4"));
}

#[test]
fn impossible_requests_are_refused() {
    let folder = Folder::with(&[HELLO]);
    let device = folder.pintail(&["build", "hello.nl", "--target", "thumbv7m-none-eabi"]);
    device.fails(2, "use `--emit lib`");
    let unknown = folder.pintail(&["build", "hello.nl", "--target", "riscv32imac-unknown-none-elf"]);
    unknown.fails(2, "this target is not supported").fails(2, "aarch64-unknown-linux-gnu");
    folder
        .pintail(&["build", "hello.nl", "--target", "armv7", "--backend", "cranelift"])
        .fails(2, "Cranelift cannot");
    let other = if cfg!(target_arch = "aarch64") { "x86_64" } else { "aarch64" };
    folder.pintail(&["build", "hello.nl", "--target", other, "--cpu", "native"]).fails(2, "--cpu native");
}

#[test]
fn racing_builds_make_the_runtime_once() {
    if !require(ARM_TOOLS, has_arm_tools()) {
        return;
    }
    let folder = &Folder::with(&[HELLO]);
    let pintail = |arguments: &[&str]| {
        run(folder.command(PINTAIL, arguments).env("XDG_CACHE_HOME", folder.path("cache")), b"")
    };
    let is_built_in = pintail(&["targets"]).succeeds().contains("arm64): ready\n  runtime: built in");
    let builds = thread::scope(|scope| {
        let start = |name| scope.spawn(move || pintail(&["build", "hello.nl", "--target=arm64", "-o", name]));
        ["a", "b", "c"].map(start).map(|build| build.join().unwrap())
    });
    for notice in ["building the small runtime", "building the startup runtime"] {
        let notices = builds.iter().filter(|build| build.err().contains(notice)).count();
        assert_eq!(notices, usize::from(!is_built_in), "{notice}");
    }
    for build in builds {
        build.without_notice().succeeds();
    }
    assert!(folder.read("a") == folder.read("b") && folder.read("b") == folder.read("c"));
    assert_eq!(folder.run("qemu-aarch64", &["a"]).succeeds(), "hello\n");
}

#[test]
fn the_runtime_does_not_depend_on_the_user_s_cargo_or_on_where_it_is_built() {
    const CONFIGURATION: &str = "
        [build]
        rustflags = ['--no-such-flag']
        rustc-wrapper = 'no-such-wrapper'
        [profile.release]
        opt-level = 0
        overflow-checks = true
        package.'*'.opt-level = 1
    ";
    let usual_home = std::env::var_os("CARGO_HOME").expect("Cargo runs the tests");
    let usual_home = std::path::Path::new(&usual_home);
    let folder = Folder::with(&[HELLO, ("cargo/config.toml", CONFIGURATION)]);
    std::os::unix::fs::symlink(usual_home.join("registry"), folder.path("cargo/registry")).unwrap();
    let mut unusual = folder.command(PINTAIL, &["build", "hello.nl", "-o", "unusual"]);
    unusual.env("XDG_CACHE_HOME", folder.path("a cache")).env("CARGO_HOME", folder.path("cargo"));
    unusual.env("RUSTFLAGS", "--no-such-flag").env("CARGO_PROFILE_RELEASE_DEBUG_ASSERTIONS", "true");
    run(&mut unusual, b"").without_notice().succeeds();
    folder.pintail(&["build", "hello.nl", "-o", "usual"]).succeeds();
    assert!(folder.read("unusual") == folder.read("usual"));
}
