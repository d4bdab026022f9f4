//! The console, which takes and gives UTF-16 whatever its code page is.

use alloc::vec::Vec;
use core::cell::UnsafeCell;
use core::ptr::null;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use windows_sys::Win32::Foundation::{FALSE, HANDLE, SetLastError};
use windows_sys::Win32::Globalization::{CP_UTF8, MultiByteToWideChar};
use windows_sys::Win32::System::Console::{
    CONSOLE_MODE, ENABLE_VIRTUAL_TERMINAL_PROCESSING, GetConsoleMode, ReadConsoleW, SetConsoleMode,
    WriteConsoleW,
};
use windows_sys::Win32::System::Threading::{
    AcquireSRWLockExclusive, ReleaseSRWLockExclusive, SRWLOCK, SRWLOCK_INIT,
};

use super::errors::{check, last_error};
use super::{signals, wide};
use crate::platform::Errno;

/// The most bytes that are written, or units that are read, at a time.
const CHUNK: usize = 4096;

/// Nothing if the handle is not a console's.
pub fn mode(handle: HANDLE) -> Option<CONSOLE_MODE> {
    let mut mode = 0;
    // SAFETY: any handle may be asked about, and the call writes one integer.
    (unsafe { GetConsoleMode(handle, &mut mode) } != FALSE).then_some(mode)
}

/// Has a console obey escape sequences, as terminals elsewhere do. False if it cannot.
pub fn enable_escapes(handle: HANDLE, mode: CONSOLE_MODE) -> bool {
    let wanted = mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING;
    // SAFETY: the call takes no pointer.
    mode == wanted || unsafe { SetConsoleMode(handle, wanted) } != FALSE
}

/// The start of a character whose other bytes have not been written yet, filled up with zeros.
static UNFINISHED: AtomicU32 = AtomicU32::new(0);

/// Writes some bytes as UTF-8, in which what is not valid shows as U+FFFD. This does not allocate.
pub fn write(handle: HANDLE, bytes: &[u8]) -> Result<usize, Errno> {
    let mut text = [0; CHUNK];
    let earlier = UNFINISHED.swap(0, Relaxed).to_le_bytes();
    let carried = earlier.iter().take_while(|byte| **byte != 0).count();
    let taken = bytes.len().min(CHUNK - carried);
    text[..earlier.len()].copy_from_slice(&earlier);
    text[carried..][..taken].copy_from_slice(&bytes[..taken]);
    let (whole, unfinished) = split_off_unfinished(&text[..carried + taken]);
    UNFINISHED.store(unfinished.iter().rfold(0, |word, byte| word << 8 | u32::from(*byte)), Relaxed);

    let mut units = [0; CHUNK];
    // SAFETY: both buffers are passed with their lengths. No byte gives more than one unit.
    let count = unsafe {
        MultiByteToWideChar(CP_UTF8, 0, whole.as_ptr(), whole.len() as i32, units.as_mut_ptr(), CHUNK as i32)
    };
    let mut left = &units[..count as usize];
    while !left.is_empty() {
        let mut written = 0;
        // SAFETY: the units are readable for their length.
        check(unsafe { WriteConsoleW(handle, left.as_ptr(), left.len() as u32, &mut written, null()) })?;
        left = &left[written as usize..];
    }
    Ok(taken)
}

fn split_off_unfinished(text: &[u8]) -> (&[u8], &[u8]) {
    // The first byte of a character has as many leading ones as the character has bytes.
    let continuations = text.iter().rev().take_while(|byte| byte.leading_ones() == 1).count();
    match text.len().checked_sub(continuations + 1) {
        Some(first) if (continuations + 2..=4).contains(&(text[first].leading_ones() as usize)) => {
            text.split_at(first)
        }
        _ => (text, &[]),
    }
}

/// What has been typed and not yet read. Empty means that the user has ended the input.
struct TypedAhead {
    lock: UnsafeCell<SRWLOCK>,
    bytes: UnsafeCell<Option<Vec<u8>>>,
}

// SAFETY: the bytes are only reached under the lock.
unsafe impl Sync for TypedAhead {}

static TYPED: TypedAhead = TypedAhead { lock: UnsafeCell::new(SRWLOCK_INIT), bytes: UnsafeCell::new(None) };

/// Reads as a terminal on Linux would give it: as UTF-8, with a line feed alone for Enter.
///
/// An empty buffer only waits for the line. The console cannot tell that one is ready without handing it over.
pub fn read(handle: HANDLE, buffer: &mut [u8]) -> Result<usize, Errno> {
    // SAFETY: the lock is a static, and makes the reference the only one until it is released.
    unsafe {
        AcquireSRWLockExclusive(TYPED.lock.get());
        let result = take_typed(handle, &mut *TYPED.bytes.get(), buffer);
        ReleaseSRWLockExclusive(TYPED.lock.get());
        result
    }
}

fn take_typed(handle: HANDLE, typed: &mut Option<Vec<u8>>, buffer: &mut [u8]) -> Result<usize, Errno> {
    let mut bytes = match typed.take() {
        Some(bytes) => bytes,
        None => read_line(handle)?,
    };
    let count = bytes.len().min(buffer.len());
    buffer[..count].copy_from_slice(&bytes[..count]);
    bytes.drain(..count);
    if !bytes.is_empty() || buffer.is_empty() {
        *typed = Some(bytes);
    }
    Ok(count)
}

/// Gives nothing for a line that starts with Ctrl-Z, which is how input is ended on Windows.
fn read_line(handle: HANDLE) -> Result<Vec<u8>, Errno> {
    const CTRL_Z: u8 = 0x1A;
    let mut units = [0; CHUNK];
    // One unit is kept free, so that no surrogate pair or line end is split.
    let mut count = read_units(handle, &mut units[..CHUNK - 1])?;
    if count == CHUNK - 1 && (wide::FIRST_HALVES.contains(&units[count - 1]) || units[count - 1] == 0x0D) {
        count += read_units(handle, &mut units[count..])?;
    }
    let mut bytes = wide::to_bytes(&units[..count]);
    if bytes.first() == Some(&CTRL_Z) {
        bytes.clear();
    } else if bytes.ends_with(b"\r\n") {
        bytes.remove(bytes.len() - 2);
    }
    Ok(bytes)
}

fn read_units(handle: HANDLE, units: &mut [u16]) -> Result<usize, Errno> {
    signals::interruptibly(|| {
        let mut count = 0;
        // SAFETY: the buffer is writable for its length.
        unsafe {
            SetLastError(0);
            check(ReadConsoleW(handle, units.as_mut_ptr().cast(), units.len() as u32, &mut count, null()))?;
        }
        // After Ctrl-C the call succeeds, and only this tells that from the end of the input.
        if count == 0 && last_error() == Errno::INTERRUPTED {
            Err(Errno::INTERRUPTED)
        } else {
            Ok(count as usize)
        }
    })
}
