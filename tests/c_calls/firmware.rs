//! On a Cortex-M, a script calls the firmware's own functions.

use crate::conventions::{FUNCTIONS, script};
use crate::support::{DEVICE_TOOLS, Folder, PINTAIL, RUN_FIRMWARE, has_device_tools, require};

/// SysTick's reload register keeps 24 bits, as no memory would.
const REGISTERS: &str = "
(var timer (c-pointer 0xE000E010))
(c-write u32 timer 4 0x12345678)
(println (format \"%x\" (c-read u32 timer 4)))
(println (try (c-free timer) (catch problem problem)))
";

#[test]
fn firmware_is_called_and_calls_back() {
    if !require(DEVICE_TOOLS, has_device_tools()) {
        return;
    }
    let firmware = format!("#include \"host.c\"\n{FUNCTIONS}");
    let folder = Folder::with(&[("firmware.c", &firmware), ("script.dl", &(script("()") + REGISTERS))]);
    let options = ["script.dl", "--host", "firmware.c", "--cpu", "m4", "--pintail", PINTAIL];
    assert_eq!(
        folder.run(RUN_FIRMWARE, &options).without_notice().succeeds(),
        "agreed\n345678\n`c-free` was given a pointer that is not from `c-allocate`\n"
    );
}

#[test]
fn a_shared_library_is_a_compile_error() {
    let folder =
        Folder::with(&[("a.dl", "(import \"pintail/c\")\n(defextern f (\"libf.so\" \"f\") void ())")]);
    let ran = folder.pintail(&["build", "a.dl", "--target", "cortex-m0", "--emit", "lib"]);
    ran.fails(
        1,
        "a.dl:2:14: error: `defextern` needs shared libraries, which the target thumbv6m-none-eabi lacks",
    );
}
