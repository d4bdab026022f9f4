//! Pipes to a child whose transfers go on in the background, so that several can be waited for at once.
//!
//! Windows offers that only for pipes with a name, and calls it overlapped I/O. The child's end is an ordinary one.

use alloc::boxed::Box;
use alloc::format;
use alloc::vec::Vec;
use core::cell::UnsafeCell;
use core::ptr::{null, null_mut};
use core::sync::atomic::{AtomicU64, Ordering};

use windows_sys::Win32::Foundation::{
    ERROR_IO_INCOMPLETE, ERROR_IO_PENDING, FALSE, GENERIC_READ, GENERIC_WRITE, HANDLE, INVALID_HANDLE_VALUE,
    TRUE,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_FIRST_PIPE_INSTANCE, FILE_FLAG_OVERLAPPED, FILE_READ_ATTRIBUTES, OPEN_EXISTING,
    PIPE_ACCESS_INBOUND, PIPE_ACCESS_OUTBOUND, ReadFile, WriteFile,
};
use windows_sys::Win32::System::IO::{CancelIoEx, GetOverlappedResult, OVERLAPPED};
use windows_sys::Win32::System::Pipes::{CreateNamedPipeW, PIPE_REJECT_REMOTE_CLIENTS};
use windows_sys::Win32::System::Threading::CreateEventW;

use super::errors::{check, errno, last_error};
use super::files::Handle;
use super::wide;
use crate::platform::{Errno, monotonic_nanoseconds, process_id};

/// What a pipe holds, and the most that one transfer moves.
const BUFFER_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
pub enum Direction {
    ToChild,
    FromChild,
}

/// This process's end.
pub struct Pipe {
    handle: Handle,
    /// Is set when a transfer has finished.
    event: Handle,
    /// While a transfer is under way, these two are the system's.
    transfer: Box<UnsafeCell<OVERLAPPED>>,
    buffer: Vec<u8>,
    is_under_way: bool,
}

impl Pipe {
    /// A pipe, and the child's end of it.
    pub fn new(direction: Direction) -> Result<(Pipe, Handle), Errno> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let (ours, theirs) = match direction {
            Direction::ToChild => (PIPE_ACCESS_OUTBOUND, GENERIC_READ),
            Direction::FromChild => (PIPE_ACCESS_INBOUND, GENERIC_WRITE | FILE_READ_ATTRIBUTES),
        };
        // The time tells apart the copies of the runtime that several libraries bring into one process.
        let number = MADE.fetch_add(1, Ordering::Relaxed);
        let name = format!(r"\\.\pipe\pintail-{}-{number}-{}", process_id(), monotonic_nanoseconds());
        let name = wide::from_bytes(name.as_bytes())?;
        // With only one instance, which must be new, no other program can come between the two ends.
        let (mode, size) = (ours | FILE_FLAG_OVERLAPPED | FILE_FLAG_FIRST_PIPE_INSTANCE, BUFFER_BYTES as u32);
        // SAFETY: the name is terminated.
        let handle = match unsafe {
            CreateNamedPipeW(name.as_ptr(), mode, PIPE_REJECT_REMOTE_CLIENTS, 1, size, size, 0, null())
        } {
            INVALID_HANDLE_VALUE => return Err(last_error()),
            handle => Handle(handle),
        };
        let other_end = Handle::open(&name, theirs, OPEN_EXISTING, 0)?;
        // SAFETY: the event has no name.
        let event = Handle::made(unsafe { CreateEventW(null(), TRUE, FALSE, null()) })?;
        let pipe = Pipe { handle, event, transfer: Box::default(), buffer: Vec::new(), is_under_way: false };
        Ok((pipe, other_end))
    }

    pub fn event(&self) -> HANDLE {
        self.event.0
    }

    /// Starts to write some of the bytes, unless a transfer is under way.
    pub fn start_writing(&mut self, bytes: &[u8]) -> Result<(), Errno> {
        if self.is_under_way {
            return Ok(());
        }
        self.buffer = bytes[..bytes.len().min(BUFFER_BYTES)].to_vec();
        let (transfer, length) = (self.new_transfer(), self.buffer.len() as u32);
        // SAFETY: the buffer and the structure stay as they are until the transfer has finished.
        self.note_start(check(unsafe {
            WriteFile(self.handle.0, self.buffer.as_ptr(), length, null_mut(), transfer)
        }))
    }

    /// Starts to read, unless a transfer is under way.
    pub fn start_reading(&mut self) -> Result<(), Errno> {
        if self.is_under_way {
            return Ok(());
        }
        self.buffer.resize(BUFFER_BYTES, 0);
        let (transfer, buffer) = (self.new_transfer(), self.buffer.as_mut_ptr());
        // SAFETY: the buffer and the structure are not touched until the transfer has finished.
        self.note_start(check(unsafe {
            ReadFile(self.handle.0, buffer, BUFFER_BYTES as u32, null_mut(), transfer)
        }))
    }

    /// The bytes that the transfer has moved. There are none while it is under way.
    pub fn finish(&mut self) -> Result<&[u8], Errno> {
        let mut count = 0;
        // SAFETY: the structure is that of the pipe's latest transfer.
        match check(unsafe { GetOverlappedResult(self.handle.0, self.transfer.get(), &mut count, FALSE) }) {
            Err(error) if error == errno(ERROR_IO_INCOMPLETE) => Ok(&[]),
            finished => {
                self.is_under_way = false;
                finished.map(|()| &self.buffer[..count as usize])
            }
        }
    }

    fn new_transfer(&mut self) -> *mut OVERLAPPED {
        *self.transfer.get_mut() = OVERLAPPED { hEvent: self.event.0, ..OVERLAPPED::default() };
        self.transfer.get()
    }

    /// A transfer that is done at once is finished like any other.
    fn note_start(&mut self, started: Result<(), Errno>) -> Result<(), Errno> {
        self.is_under_way = started.is_ok() || started == Err(errno(ERROR_IO_PENDING));
        if self.is_under_way { Ok(()) } else { started }
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        if self.is_under_way {
            // SAFETY: the structure is that of the transfer. Waiting keeps the system from writing to freed memory.
            unsafe {
                CancelIoEx(self.handle.0, self.transfer.get());
                GetOverlappedResult(self.handle.0, self.transfer.get(), &mut 0, TRUE);
            }
        }
    }
}
