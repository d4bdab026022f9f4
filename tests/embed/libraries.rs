//! `pintail build --emit lib`.

use crate::compile_c;
use crate::support::{Folder, require_tool};

const HOST: &str = r#"
#include "first.h"
#include "second.h"
#include "third-one.h"
#include "check.h"

static pt_status twice(pt_vm *vm, void *data) {
    int64_t number;
    (void)data;
    TRY(pt_get_int(vm, 0, &number));
    return pt_push_int(vm, 2 * number);
}

static pt_status step(pt_vm *vm) {
    TRY(pt_get_global(vm, "step"));
    TRY(pt_push_int(vm, 20));
    return pt_call(vm, 1);
}

int main(void) {
    pt_vm *all[] = {first_new(NULL), second_new(NULL), third_one_new(NULL)};
    for (int index = 0; index < 3; index++) {
        pt_vm *vm = all[index];
        MUST(vm, pt_run(vm));
        CHECK(step(vm) == PT_ERROR && strstr(pt_last_error(vm)->message, index == 2 ? "twice" : "host has not defined"));
        MUST(vm, pt_define(vm, index == 0 ? "twice[Int]" : "twice", 1, twice, NULL));
        MUST(vm, step(vm));
        CHECK(pops(vm, "41") && pt_count(vm) == 0 && pt_free(vm) == PT_OK);
    }
    pt_limits limits = {.cycles = 1000};
    pt_vm *vm = first_new(&limits);
    CHECK(pt_run(vm) == PT_MISUSE && strstr(pt_last_error(vm)->message, "--count-cycles"));
    return pt_free(vm);
}
"#;

#[test]
fn libraries_of_any_languages_link_into_one_program() {
    check_three_libraries("cc", &[]);
}

#[test]
fn libraries_suit_a_host_on_musl() {
    if require_tool("musl-gcc") {
        check_three_libraries("musl-gcc", &[]);
        check_three_libraries("musl-gcc", &["-static"]);
    }
}

/// Links three libraries into one host, and runs it. The last one has `eval`, and so the larger runtime.
fn check_three_libraries(compiler: &str, options: &[&str]) {
    let folder = Folder::with(&[
        ("host.c", HOST),
        ("first.al", "defun step(n:Int)(Int) { push n; dispatch twice; push 1; dispatch +; };"),
        ("second.nl", "def: step fun: twice 1 + ;"),
        ("script.il", r#": step "twice" eval 1 + ;"#),
    ]);
    folder.pintail(&["build", "first.al", "--emit", "lib", "--host", "twice[Int]"]).succeeds();
    folder.pintail(&["build", "second.nl", "--emit", "lib", "--host", "twice", "-O0"]).succeeds();
    folder.pintail(&["build", "script.il", "--emit", "lib", "-o", "libthird-one.a"]).succeeds();
    let libraries =
        ["-L.", "-Wl,--whole-archive", "-lfirst", "-lsecond", "-lthird-one", "-Wl,--no-whole-archive", "-lm"];
    compile_c(&folder, compiler, &[&["host.c", "-o", "host"], options, &libraries].concat());
    folder.run("./host", &[]).succeeds();
    assert!(!folder.read("host").windows(9).any(|bytes| bytes == b"cranelift"));
}

#[test]
fn a_header_that_someone_wrote_is_not_replaced() {
    let folder = Folder::with(&[("game.dl", "1"), ("game.h", "int mine;")]);
    folder.pintail(&["build", "game.dl", "--emit", "lib"]).fails(1, "would replace `game.h`");
    assert_eq!((folder.read("game.h"), folder.list("").len()), (b"int mine;".into(), 2));
    for _ in 0..2 {
        folder.pintail(&["build", "game.dl", "--emit", "lib", "-o", "librules.a"]).succeeds();
    }
    assert_eq!(folder.list(""), ["game.dl", "game.h", "librules.a", "rules.h"]);
}

#[test]
fn requests_that_make_no_sense_are_refused() {
    let folder = Folder::with(&[("game.al", "1")]);
    folder.pintail(&["build", "game.al", "--emit", "lib", "-o", "-"]).fails(2, "two files");
    folder.pintail(&["build", "game.al", "--emit", "lib", "--host", "twice"]).fails(2, "area[Int Fix]");
    folder.pintail(&["build", "game.al", "--count-cycles"]).fails(2, "--emit lib");
}
