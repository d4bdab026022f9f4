//! Files and the standard streams.
//!
//! An [`Fd`] beyond the standard three is a handle. Windows keeps those to 32 bits, and to multiples of four.

use alloc::vec::Vec;
use core::ffi::CStr;
use core::ptr::{null, null_mut};

use windows_sys::Win32::Foundation::{
    CloseHandle, DUPLICATE_SAME_ACCESS, DuplicateHandle, ERROR_ACCESS_DENIED, ERROR_DIRECTORY_NOT_SUPPORTED,
    ERROR_HANDLE_EOF, ERROR_INVALID_HANDLE, HANDLE, INVALID_HANDLE_VALUE,
};
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::Console::{
    GetStdHandle, STD_ERROR_HANDLE, STD_INPUT_HANDLE, STD_OUTPUT_HANDLE,
};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

use super::errors::{check, errno, last_error};
use super::{Windows, console, join_halves, signals, wide};
use crate::platform::files::Files;
use crate::platform::{Errno, Fd, FileKind, Metadata, Opening, Permissions};

/// The most that one call reads or writes.
const MAX_TRANSFER_BYTES: usize = 1 << 30;

/// The attributes that a file which replaces another takes over from it.
const KEPT_ATTRIBUTES: u32 = FILE_ATTRIBUTE_HIDDEN | FILE_ATTRIBUTE_SYSTEM | FILE_ATTRIBUTE_READONLY;

pub fn handle(file: Fd) -> HANDLE {
    let standard = match file {
        Fd::STDIN => STD_INPUT_HANDLE,
        Fd::STDOUT => STD_OUTPUT_HANDLE,
        Fd::STDERR => STD_ERROR_HANDLE,
        Fd(number) => return number as isize as HANDLE,
    };
    // SAFETY: the call takes no pointer.
    unsafe { GetStdHandle(standard) }
}

/// A handle that is closed when dropped.
pub struct Handle(pub HANDLE);

impl Handle {
    /// Opens a file so that others can still read, write, rename and remove it, as on Linux.
    pub fn open(path: &[u16], access: u32, creation: u32, flags: u32) -> Result<Handle, Errno> {
        let sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
        // SAFETY: the path is terminated.
        match unsafe { CreateFileW(path.as_ptr(), access, sharing, null(), creation, flags, null_mut()) } {
            INVALID_HANDLE_VALUE => Err(last_error()),
            handle => Ok(Handle(handle)),
        }
    }

    /// For the result of a call that gives null when it fails.
    pub fn made(handle: HANDLE) -> Result<Handle, Errno> {
        if handle.is_null() { Err(last_error()) } else { Ok(Handle(handle)) }
    }

    /// Opens a file or a folder only to ask about it.
    pub fn to_inspect(path: &CStr) -> Result<Handle, Errno> {
        Handle::open(&wide::path(path.to_bytes())?, 0, OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS)
    }

    pub fn duplicate(original: HANDLE, is_inherited: bool) -> Result<Handle, Errno> {
        // To this call, what others give for no handle means the process itself.
        if original == INVALID_HANDLE_VALUE {
            return Err(errno(ERROR_INVALID_HANDLE));
        }
        let mut copy = null_mut();
        // SAFETY: the call writes one handle, and fails if the original is not one.
        unsafe {
            let own = GetCurrentProcess();
            check(DuplicateHandle(
                own,
                original,
                own,
                &mut copy,
                0,
                is_inherited.into(),
                DUPLICATE_SAME_ACCESS,
            ))?;
        }
        Ok(Handle(copy))
    }

    /// Nothing for a device or a pipe.
    pub fn information(&self) -> Result<Option<BY_HANDLE_FILE_INFORMATION>, Errno> {
        if file_type(self.0) != FILE_TYPE_DISK {
            return Ok(None);
        }
        let mut information = BY_HANDLE_FILE_INFORMATION::default();
        // SAFETY: the call fills in the structure.
        check(unsafe { GetFileInformationByHandle(self.0, &mut information) })?;
        Ok(Some(information))
    }

    fn into_fd(self) -> Fd {
        Fd(core::mem::ManuallyDrop::new(self).0 as i32)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is not used again.
        unsafe { CloseHandle(self.0) };
    }
}

fn file_type(handle: HANDLE) -> FILE_TYPE {
    // SAFETY: any handle may be asked about.
    unsafe { GetFileType(handle) }
}

pub fn kind_of(attributes: u32) -> FileKind {
    if attributes & FILE_ATTRIBUTE_DIRECTORY == 0 { FileKind::Regular } else { FileKind::Folder }
}

/// Windows only says that access is denied when a folder is taken for a file.
fn mention_folder(path: &[u16], error: Errno) -> Errno {
    // SAFETY: the path is terminated.
    let attributes = unsafe { GetFileAttributesW(path.as_ptr()) };
    let is_folder = attributes != INVALID_FILE_ATTRIBUTES && kind_of(attributes) == FileKind::Folder;
    if is_folder && error == errno(ERROR_ACCESS_DENIED) {
        errno(ERROR_DIRECTORY_NOT_SUPPORTED)
    } else {
        error
    }
}

/// The end of a pipe is an error to Windows.
fn read_file(handle: HANDLE, buffer: &mut [u8]) -> Result<usize, Errno> {
    let (length, mut count) = (buffer.len().min(MAX_TRANSFER_BYTES) as u32, 0);
    // SAFETY: the buffer is writable for that length.
    match check(unsafe { ReadFile(handle, buffer.as_mut_ptr(), length, &mut count, null_mut()) }) {
        Err(error) if error != Errno::BROKEN_PIPE && error != errno(ERROR_HANDLE_EOF) => Err(error),
        _ => Ok(count as usize),
    }
}

fn write_file(handle: HANDLE, bytes: &[u8]) -> Result<usize, Errno> {
    let (length, mut count) = (bytes.len().min(MAX_TRANSFER_BYTES) as u32, 0);
    // SAFETY: the bytes are readable for that length.
    check(unsafe { WriteFile(handle, bytes.as_ptr(), length, &mut count, null_mut()) })?;
    Ok(count as usize)
}

/// # Safety
/// `Information` must be the structure that goes with `class`.
unsafe fn set_information<Information>(
    handle: HANDLE,
    class: FILE_INFO_BY_HANDLE_CLASS,
    information: &Information,
) -> Result<(), Errno> {
    let place = core::ptr::from_ref(information).cast();
    // SAFETY: by the caller's promise.
    check(unsafe { SetFileInformationByHandle(handle, class, place, size_of::<Information>() as u32) })
}

impl Files for Windows {
    fn open(path: &CStr, opening: Opening, update: bool) -> Result<Fd, Errno> {
        if path == c"/dev/stdin" {
            return Handle::duplicate(handle(Fd::STDIN), false).map(Handle::into_fd);
        }
        let (access, creation) = match opening {
            Opening::Read => (FILE_GENERIC_READ, OPEN_EXISTING),
            // `CREATE_ALWAYS` would refuse a hidden file, and strip any other of its attributes.
            Opening::Write => (FILE_GENERIC_WRITE, OPEN_ALWAYS),
            // Without the right to write just anywhere, each write goes to the end.
            Opening::Append => (FILE_GENERIC_WRITE & !FILE_WRITE_DATA, OPEN_ALWAYS),
            Opening::Overwrite => (FILE_GENERIC_WRITE, OPEN_EXISTING),
            Opening::New => (FILE_GENERIC_WRITE, CREATE_NEW),
        };
        let access = match (update, opening) {
            (false, _) => access,
            (true, Opening::Read) => access | FILE_GENERIC_WRITE,
            (true, _) => access | FILE_GENERIC_READ,
        };
        let path = wide::path(path.to_bytes())?;
        let file = Handle::open(&path, access, creation, 0).map_err(|error| mention_folder(&path, error))?;
        if opening == Opening::Write && file_type(file.0) == FILE_TYPE_DISK {
            // SAFETY: the call takes no pointer.
            check(unsafe { SetEndOfFile(file.0) })?;
        }
        Ok(file.into_fd())
    }

    fn close(file: Fd) {
        drop(Handle(handle(file)));
    }

    fn read(file: Fd, buffer: &mut [u8]) -> Result<usize, Errno> {
        let handle = handle(file);
        if file_type(handle) == FILE_TYPE_CHAR && console::mode(handle).is_some() {
            return console::read(handle, buffer);
        }
        match read_file(handle, buffer) {
            Err(error) if error == errno(ERROR_INVALID_HANDLE) && file == Fd::STDIN => Ok(0),
            done => done,
        }
    }

    fn write(file: Fd, bytes: &[u8]) -> Result<usize, Errno> {
        let handle = handle(file);
        if file_type(handle) == FILE_TYPE_CHAR
            && let Some(mode) = console::mode(handle)
        {
            console::enable_escapes(handle, mode);
            return console::write(handle, bytes);
        }
        match write_file(handle, bytes) {
            Err(error) if error == errno(ERROR_INVALID_HANDLE) && matches!(file, Fd::STDOUT | Fd::STDERR) => {
                Ok(bytes.len())
            }
            done => done,
        }
    }

    /// Windows cannot ask whether a pipe has room. So a reader that has stopped holds the process until a
    /// second signal comes.
    fn write_within(file: Fd, bytes: &[u8], _: u32) -> Result<usize, Errno> {
        Windows::write(file, bytes)
    }

    /// A read of no bytes waits for some, on a pipe as on the console.
    fn wait_for_input(file: Fd) -> bool {
        let waited = match file_type(handle(file)) {
            FILE_TYPE_PIPE => signals::interruptibly(|| read_file(handle(file), &mut [])),
            FILE_TYPE_CHAR if Windows::is_terminal(file) => console::read(handle(file), &mut []),
            _ => return true,
        };
        waited != Err(Errno::INTERRUPTED)
    }

    fn step_back(file: Fd, bytes: usize) {
        if file_type(handle(file)) == FILE_TYPE_DISK {
            // SAFETY: the new position is not asked for.
            unsafe { SetFilePointerEx(handle(file), -(bytes as i64), null_mut(), FILE_CURRENT) };
        }
    }

    fn is_terminal(file: Fd) -> bool {
        console::mode(handle(file)).is_some()
    }

    fn enable_colour() -> bool {
        let enable =
            |file| console::mode(handle(file)).is_none_or(|mode| console::enable_escapes(handle(file), mode));
        enable(Fd::STDOUT) && enable(Fd::STDERR)
    }

    fn sync(file: Fd) -> Result<(), Errno> {
        // SAFETY: the call takes no pointer.
        check(unsafe { FlushFileBuffers(handle(file)) })
    }

    fn set_permissions(file: Fd, permissions: Permissions) -> Result<(), Errno> {
        // What is zero stays as it is, the attributes too.
        let information = FILE_BASIC_INFO { FileAttributes: permissions.0, ..Default::default() };
        // SAFETY: the structure is the one for this class.
        unsafe { set_information(handle(file), FileBasicInfo, &information) }
    }

    fn metadata(path: &CStr) -> Result<Metadata, Errno> {
        let Some(file) = Handle::to_inspect(path)?.information()? else {
            return Ok(Metadata { kind: FileKind::Other, identity: (0, 0), permissions: Permissions(0) });
        };
        Ok(Metadata {
            kind: kind_of(file.dwFileAttributes),
            identity: (
                file.dwVolumeSerialNumber.into(),
                join_halves(file.nFileIndexHigh, file.nFileIndexLow),
            ),
            permissions: Permissions(file.dwFileAttributes & KEPT_ATTRIBUTES),
        })
    }

    fn real_path(path: &CStr) -> Result<Vec<u8>, Errno> {
        let file = Handle::to_inspect(path)?;
        // SAFETY: `fetch` passes a buffer with its size.
        let real = wide::fetch(|buffer, size| unsafe { GetFinalPathNameByHandleW(file.0, buffer, size, 0) })?;
        let mut real = wide::to_bytes(&real);
        // Behind the prefix for long paths, nothing with `/` or `..` could be joined to it.
        if real.starts_with(br"\\?\UNC\") {
            real.drain(br"\\".len()..br"\\?\UNC\".len());
        } else if real.starts_with(br"\\?\") {
            real.drain(..br"\\?\".len());
        }
        real.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
        Ok(real)
    }

    fn rename(from: &CStr, to: &CStr) -> Result<(), Errno> {
        let (from, to) = (wide::path(from.to_bytes())?, wide::path(to.to_bytes())?);
        // SAFETY: both paths are terminated.
        let moved = check(unsafe { MoveFileExW(from.as_ptr(), to.as_ptr(), MOVEFILE_REPLACE_EXISTING) });
        moved.map_err(|error| mention_folder(&to, error))
    }

    fn remove_file(path: &CStr) -> Result<(), Errno> {
        let path = wide::path(path.to_bytes())?;
        // SAFETY: the path is terminated.
        check(unsafe { DeleteFileW(path.as_ptr()) }).map_err(|error| mention_folder(&path, error))
    }

    fn descriptor_limit() -> usize {
        1 << 24
    }

    fn is_separator(byte: u8) -> bool {
        matches!(byte, b'/' | b'\\')
    }

    /// A drive's letter with its colon, a separator, or both.
    fn root_length(path: &[u8]) -> usize {
        let drive = if matches!(path, [letter, b':', ..] if letter.is_ascii_alphabetic()) { 2 } else { 0 };
        drive + usize::from(path.get(drive).is_some_and(|byte| Windows::is_separator(*byte)))
    }
}
