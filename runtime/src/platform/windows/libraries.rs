//! DLLs, and C's streams.

use alloc::string::String;
use core::ffi::{CStr, c_int, c_uint, c_void};
use core::ptr::null_mut;

use windows_sys::Win32::Foundation::FreeLibrary;
use windows_sys::Win32::System::Diagnostics::Debug::{SEM_FAILCRITICALERRORS, SetThreadErrorMode};
use windows_sys::Win32::System::LibraryLoader::{
    GetProcAddress, LOAD_WITH_ALTERED_SEARCH_PATH, LoadLibraryExW,
};

use super::errors::last_error;
use super::{Windows, wide};
use crate::platform::libraries::Libraries;
use crate::platform::{Errno, Fd, path};

unsafe extern "C" {
    /// What `stdout` and `stderr` stand for, with either of Microsoft's C libraries.
    fn __acrt_iob_func(descriptor: c_uint) -> *mut c_void;
    fn fflush(stream: *mut c_void) -> c_int;
}

impl Libraries for Windows {
    fn open_library(name: &CStr) -> Result<*mut c_void, String> {
        let name = name.to_bytes();
        // Only here does Windows insist on backslashes.
        let mut units = wide::path(name).map_err(Errno::describe)?;
        units.iter_mut().filter(|unit| **unit == b'/'.into()).for_each(|unit| *unit = b'\\'.into());
        // The libraries that this one needs are then looked for beside it.
        let flags = if path::is_absolute(name) { LOAD_WITH_ALTERED_SEARCH_PATH } else { 0 };
        let mut usual_mode = 0;
        // SAFETY: the name is terminated. The mode keeps Windows from reporting a failure in a window.
        unsafe {
            SetThreadErrorMode(SEM_FAILCRITICALERRORS, &mut usual_mode);
            let library = LoadLibraryExW(units.as_ptr(), null_mut(), flags);
            let result = if library.is_null() { Err(last_error().describe()) } else { Ok(library) };
            SetThreadErrorMode(usual_mode, null_mut());
            result
        }
    }

    unsafe fn find_symbol(library: *mut c_void, name: &CStr) -> Option<*const ()> {
        // SAFETY: the library is open, by the caller's promise, and `name` is terminated.
        unsafe { GetProcAddress(library, name.as_ptr().cast()) }.map(|function| function as *const ())
    }

    unsafe fn close_library(library: *mut c_void) {
        // SAFETY: by the caller's promise.
        unsafe { FreeLibrary(library) };
    }

    /// The bytes go past C's stream, which would add carriage returns and garble Unicode on a console.
    fn write_to_c_stream(is_error: bool, bytes: &[u8]) {
        let file = if is_error { Fd::STDERR } else { Fd::STDOUT };
        // SAFETY: the stream is the C library's own.
        unsafe { fflush(__acrt_iob_func(file.0 as c_uint)) };
        let _ = file.write_all(bytes);
    }
}
