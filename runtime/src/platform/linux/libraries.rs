//! Shared libraries and C's streams, through the C library.

use alloc::string::String;
use core::ffi::{CStr, c_char, c_int, c_void};
use core::num::NonZeroUsize;
use core::ptr::{self, NonNull};

use super::{Linux, c_library as c};
use crate::platform::libraries::Libraries;

type Open = unsafe extern "C" fn(*const c_char, c_int) -> *mut c_void;

unsafe extern "C" {
    safe fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

impl Libraries for Linux {
    fn open_library(path: &CStr) -> Result<*mut c_void, String> {
        // Naming `dlopen` to the linker would make every static link with glibc warn, used or not.
        // SAFETY: a null library stands for the whole process, and `Open` is the type of `dlopen`.
        let dlopen = unsafe {
            core::mem::transmute::<*mut c_void, Option<Open>>(c::dlsym(ptr::null_mut(), c"dlopen".as_ptr()))
        };
        let dlopen = dlopen.ok_or("a static executable cannot load libraries")?;
        // SAFETY: `path` is terminated.
        let library = unsafe { dlopen(path.as_ptr(), c::RTLD_NOW) };
        if library.is_null() {
            // SAFETY: after a failure `dlerror` gives a string, which is copied at once.
            return Err(unsafe { CStr::from_ptr(c::dlerror()) }.to_string_lossy().into());
        }
        Ok(library)
    }

    unsafe fn find_symbol(library: *mut c_void, name: &CStr) -> Option<*const ()> {
        // SAFETY: the library is open, by the caller's promise, and `name` is terminated.
        let address = unsafe { c::dlsym(library, name.as_ptr()) };
        (!address.is_null()).then_some(address.cast_const().cast())
    }

    unsafe fn close_library(library: *mut c_void) {
        // SAFETY: by the caller's promise.
        unsafe { c::dlclose(library) };
    }

    fn find_in_process(name: &CStr) -> Option<*const ()> {
        // SAFETY: a null library stands for the whole process, and the other is never closed.
        unsafe {
            Linux::find_symbol(ptr::null_mut(), name)
                .or_else(|| Linux::find_symbol(Linux::open_library(c"libm.so.6").ok()?, name))
        }
    }

    fn allocate_for_c(bytes: NonZeroUsize) -> Option<NonNull<u8>> {
        NonNull::new(calloc(1, bytes.get()).cast())
    }

    unsafe fn free_for_c(memory: *mut u8, _: Option<NonZeroUsize>) -> bool {
        // SAFETY: by the caller's promise.
        unsafe { free(memory.cast()) };
        true
    }

    fn write_to_c_stream(is_error: bool, bytes: &[u8]) {
        // SAFETY: the streams are the C library's own, and the bytes are readable for their length.
        unsafe {
            let stream = if is_error { c::stderr } else { c::stdout };
            c::fwrite(bytes.as_ptr().cast(), 1, bytes.len(), stream);
            c::fflush(stream);
        }
    }
}
