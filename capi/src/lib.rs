//! The one symbol of `pintail.h` that needs the compiler. An engine brings all other functions along.

use std::ffi::{c_int, c_void};

use pintail_runtime::host::c::Limits;

#[unsafe(no_mangle)]
pub extern "C" fn pt_new(language: c_int, limits: Option<&Limits>) -> *mut c_void {
    pintail::internals::new_vm(language, limits)
}
