//! Between Pintail's bytes and Windows' UTF-16.
//!
//! A name on Windows may hold half of a surrogate pair. Such a half becomes the three bytes that UTF-8 would
//! have for it, and back, so every name that Windows gives can be handed to it again. This is known as WTF-8,
//! and is also what Rust's `OsStr` holds.

use alloc::vec::Vec;
use core::ptr::null_mut;

use windows_sys::Win32::Foundation::{ERROR_NO_UNICODE_TRANSLATION, SetLastError};
use windows_sys::Win32::Storage::FileSystem::GetFullPathNameW;

use super::errors::{errno, last_error};
use crate::platform::Errno;

pub const FIRST_HALVES: core::ops::Range<u16> = 0xD800..0xDC00;

pub fn to_bytes(units: &[u16]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for decoded in char::decode_utf16(units.iter().copied()) {
        match decoded {
            Ok(letter) => bytes.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes()),
            Err(half) => {
                let unit = half.unpaired_surrogate();
                let continuation = |bits: u16| 0x80 | (bits & 0x3F) as u8;
                bytes.extend_from_slice(&[0xED, continuation(unit >> 6), continuation(unit)]);
            }
        }
    }
    bytes
}

/// The text with a terminating zero. It fails for bytes that stand for no text.
pub fn from_bytes(mut bytes: &[u8]) -> Result<Vec<u16>, Errno> {
    let mut units = Vec::new();
    while let Some(chunk) = bytes.utf8_chunks().next() {
        chunk.valid().encode_utf16().for_each(|unit| units.push(unit));
        bytes = match bytes.get(chunk.valid().len()..).unwrap_or_default() {
            [] => break,
            [0xED, high @ 0xA0..=0xBF, low @ 0x80..=0xBF, rest @ ..] => {
                units.push(0xD000 | u16::from(high & 0x3F) << 6 | u16::from(low & 0x3F));
                rest
            }
            _ => return Err(errno(ERROR_NO_UNICODE_TRANSLATION)),
        };
    }
    units.push(0);
    Ok(units)
}

/// A path as the system takes it, with a terminating zero.
///
/// Windows refuses a path of more than about 250 characters, counted from the root, unless it has the prefix
/// `\\?\`. That prefix also turns off the handling of `.`, `..` and `/`, so they are resolved first.
pub fn path(bytes: &[u8]) -> Result<Vec<u16>, Errno> {
    /// The limit for a folder, which must leave room for a short name within it.
    const MAX_PLAIN_UNITS: usize = 247;
    let plain = from_bytes(if bytes == b"/dev/null" { b"NUL" } else { bytes })?;
    let Some(full) = full_units(&plain).ok().filter(|full| full.len() > MAX_PLAIN_UNITS) else {
        return Ok(plain);
    };
    let full = to_bytes(&full);
    let (prefix, rest): (&[u8], &[u8]) = match &full[..] {
        [b'\\', b'\\', b'?' | b'.', b'\\', rest @ ..] => (br"\\?\", rest),
        [b'\\', b'\\', on_a_server @ ..] => (br"\\?\UNC\", on_a_server),
        on_a_drive => (br"\\?\", on_a_drive),
    };
    from_bytes(&[prefix, rest].concat())
}

/// The path from the root that Windows takes a path to mean. No file is looked at.
pub fn full_path(bytes: &[u8]) -> Result<Vec<u8>, Errno> {
    Ok(to_bytes(&full_units(&from_bytes(bytes)?)?))
}

fn full_units(terminated: &[u16]) -> Result<Vec<u16>, Errno> {
    // SAFETY: the path is terminated, and `fetch` passes a buffer with its size.
    fetch(|buffer, size| unsafe { GetFullPathNameW(terminated.as_ptr(), size, buffer, null_mut()) })
}

/// Gets a text from a function that is given a buffer and its size, and answers in Windows' usual way: with
/// the length of the text, or the size that it needs if that is more, or zero for an error.
pub fn fetch(mut fill: impl FnMut(*mut u16, u32) -> u32) -> Result<Vec<u16>, Errno> {
    let mut units = alloc::vec![0; 260];
    loop {
        // SAFETY: this only sets a field of the thread, which then tells an empty text from an error.
        unsafe { SetLastError(0) };
        let length = fill(units.as_mut_ptr(), units.len() as u32) as usize;
        if length == 0 && last_error() != errno(0) {
            return Err(last_error());
        }
        let fits = length < units.len();
        units.resize(if fits { length } else { length + 1 }, 0);
        if fits {
            return Ok(units);
        }
    }
}

/// The units of a text, up to its terminating zero.
///
/// # Safety
/// The text must have such a zero, and outlive the result.
pub unsafe fn terminated<'a>(start: *const u16) -> &'a [u16] {
    // SAFETY: by the caller's promise.
    unsafe { core::slice::from_raw_parts(start, (0..).take_while(|index| *start.add(*index) != 0).count()) }
}
