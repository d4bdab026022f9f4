//! The functions that the runtime imports from C, beside `malloc` and its kin, and the `mem*`
//! routines that the Rust compiler calls by itself.

use core::ffi::{c_char, c_int, c_ulong, c_void};

// Only the code that starts a process knows where these things are. An executable with no C library
// gets all three from Pintail's own start-up code.
unsafe extern "C" {
    pub static mut environ: *const *const c_char;
    pub fn getenv(name: *const c_char) -> *mut c_char;
    pub fn getauxval(key: c_ulong) -> *mut c_void;
}

/// For `dlopen`: resolve all of the library's symbols at once.
pub const RTLD_NOW: c_int = 2;

// Only plugins and C hosts reach these, and both have a C library.
unsafe extern "C" {
    pub fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    pub fn dlclose(library: *mut c_void) -> c_int;
    pub safe fn dlerror() -> *mut c_char;
    pub fn fwrite(bytes: *const c_void, size: usize, count: usize, stream: *mut c_void) -> usize;
    pub fn fflush(stream: *mut c_void) -> c_int;
    pub static mut stdout: *mut c_void;
    pub static mut stderr: *mut c_void;
}
