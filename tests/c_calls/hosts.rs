//! A compiled library calls whatever it is linked with.

use crate::conventions::{FUNCTIONS, script};
use crate::support::{Folder, run};

/// Runs the script, in the sandbox if there is an argument. `again` enters it a second time from within C.
const HOST: &str = r#"
#include <stdio.h>
#include "script.h"

static pt_vm *vm;

int32_t again(int32_t (*callback)(void)) {
    if (pt_get_global(vm, "inner") || pt_call(vm, 0)) return -1;
    return callback();
}

int main(int count, char **arguments) {
    pt_limits limits = {.sandbox = count > 1};
    (void)arguments;
    vm = script_new(&limits);
    if (pt_run(vm)) puts(pt_last_error(vm)->message);
    return pt_free(vm);
}
"#;

const REENTRY: &str = r#"
(defextern again (() "again") i32 (pointer))
(defun inner () (list (box 1) (box 2)))
(println (list (list "kept") (again (c-callback i32 () (lambda () 7)))))
"#;

#[test]
fn a_library_calls_the_functions_of_its_host() {
    let text = script("()") + REENTRY;
    let folder = Folder::with(&[("host.c", HOST), ("functions.c", FUNCTIONS), ("script.dl", &text)]);
    for backend in ["cranelift", "c"] {
        folder.pintail(&["build", "script.dl", "--emit", "lib", "--backend", backend]).succeeds();
        folder.run("cc", &["host.c", "functions.c", "libscript.a", "-lm", "-o", "host"]).succeeds();
        let stressed = run(folder.command("./host", &[]).env("PINTAIL_GC_STRESS", "1"), b"");
        assert_eq!(stressed.succeeds(), "agreed\n((kept) 7)\n");
        assert_eq!(folder.run("./host", &["sandbox"]).succeeds(), "`integers` cannot use C in the sandbox\n");
    }
}

#[test]
fn an_executable_calls_what_its_linker_is_given() {
    let folder = Folder::with(&[("functions.c", FUNCTIONS), ("script.dl", &script("()"))]);
    folder.pintail(&["build", "script.dl", "--linker", "cc functions.c"]).succeeds();
    assert_eq!(folder.run("./script", &[]).succeeds(), "agreed\n");
}
