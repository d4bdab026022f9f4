//! DLLs, and C's streams.

use alloc::ffi::CString;
use alloc::string::String;
use core::ffi::{CStr, c_int, c_uint, c_void};
use core::num::NonZeroUsize;
use core::ptr::{NonNull, null, null_mut};

use windows_sys::Win32::Foundation::FreeLibrary;
use windows_sys::Win32::System::Diagnostics::Debug::{SEM_FAILCRITICALERRORS, SetThreadErrorMode};
use windows_sys::Win32::System::LibraryLoader::{
    GetModuleHandleW, GetProcAddress, LOAD_LIBRARY_SEARCH_SYSTEM32, LOAD_WITH_ALTERED_SEARCH_PATH,
    LoadLibraryExW,
};

use super::errors::last_error;
use super::{Windows, wide};
use crate::platform::libraries::Libraries;
use crate::platform::{Errno, Fd, path};

unsafe extern "C" {
    /// What `stdout` and `stderr` stand for, with either of Microsoft's C libraries.
    fn __acrt_iob_func(descriptor: c_uint) -> *mut c_void;
    fn fflush(stream: *mut c_void) -> c_int;
    safe fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
    /// Only its address is taken.
    fn snprintf();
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

    /// Finds what MinGW would link an executable with. It also knows `strdup` and its kin without their
    /// underscore, and has C99's mathematics and `snprintf`, which `msvcrt.dll` lacks.
    fn find_in_process(name: &CStr) -> Option<*const ()> {
        if name == c"snprintf" {
            return Some(snprintf as *const ());
        }
        // SAFETY: only a library that is open is searched, and these stay so.
        let find = |library: *mut c_void, name: &CStr| unsafe {
            Windows::find_symbol(NonNull::new(library)?.as_ptr(), name)
        };
        let of_system = |library: &[u8], name: &CStr| {
            let library = wide::from_bytes(library).ok()?;
            // SAFETY: the name is terminated.
            find(unsafe { LoadLibraryExW(library.as_ptr(), null_mut(), LOAD_LIBRARY_SEARCH_SYSTEM32) }, name)
        };
        // SAFETY: no name stands for the running program.
        find(unsafe { GetModuleHandleW(null()) }, name)
            .or_else(|| of_system(b"msvcrt.dll", name))
            .or_else(|| of_system(b"msvcrt.dll", &CString::new([b"_", name.to_bytes()].concat()).ok()?))
            .or_else(|| of_system(b"kernel32.dll", name))
            .or_else(|| of_system(b"ucrtbase.dll", name))
    }

    fn allocate_for_c(bytes: NonZeroUsize) -> Option<NonNull<u8>> {
        NonNull::new(calloc(1, bytes.get()).cast())
    }

    unsafe fn free_for_c(memory: *mut u8, _: Option<NonZeroUsize>) -> bool {
        // SAFETY: by the caller's promise.
        unsafe { free(memory.cast()) };
        true
    }

    /// The bytes go past C's stream, which would add carriage returns and garble Unicode on a console.
    fn write_to_c_stream(is_error: bool, bytes: &[u8]) {
        let file = if is_error { Fd::STDERR } else { Fd::STDOUT };
        // SAFETY: the stream is the C library's own.
        unsafe { fflush(__acrt_iob_func(file.0 as c_uint)) };
        let _ = file.write_all(bytes);
    }
}
