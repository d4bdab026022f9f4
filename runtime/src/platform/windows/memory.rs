//! Address space, from `VirtualAlloc`.
//!
//! Windows tells *reserved* addresses from *committed* ones. Only those can be touched, and they count against
//! the memory and the page file at once, though a page is only filled on first use. A stack is committed as it
//! grows (see `stacks`), and everything else from the start.

use core::ffi::c_void;
use core::ptr::{null, null_mut};

use windows_sys::Win32::System::Diagnostics::Debug::{RtlAddFunctionTable, RtlDeleteFunctionTable};
use windows_sys::Win32::System::JobObjects::{
    JOB_OBJECT_LIMIT_JOB_MEMORY, JOB_OBJECT_LIMIT_PROCESS_MEMORY, JOBOBJECT_EXTENDED_LIMIT_INFORMATION,
    JobObjectExtendedLimitInformation, QueryInformationJobObject,
};
use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, MEM_RESET, MEMORY_BASIC_INFORMATION, PAGE_EXECUTE_READ,
    PAGE_READONLY, PAGE_READWRITE, VirtualAlloc, VirtualFree, VirtualProtect, VirtualQuery, VirtualUnlock,
};
use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};

use super::errors::check;
use super::{Windows, stacks};
use crate::platform::memory::{Memory, UnwindEntry};
use crate::platform::{Errno, Mapping, Protection};

pub const PAGE_BYTES: usize = 4 << 10;

impl Memory for Windows {
    /// Only a stack has a guard.
    fn reserve(size: usize, guard: usize) -> Option<*mut u8> {
        if guard > 0 { stacks::reserve(size) } else { allocate(size, MEM_RESERVE | MEM_COMMIT) }
    }

    fn reserve_huge(size: usize) -> Option<*mut u8> {
        let padded = allocate(size.checked_add(Mapping::HUGE_PAGE)?, MEM_RESERVE)?;
        let start = padded.with_addr(padded.addr().next_multiple_of(Mapping::HUGE_PAGE));
        // SAFETY: the range is part of the fresh reservation, to which nothing refers.
        unsafe {
            if VirtualAlloc(start.cast(), size, MEM_COMMIT, PAGE_READWRITE).is_null() {
                Windows::release(padded, size);
                return None;
            }
        }
        Some(start)
    }

    unsafe fn release(start: *mut u8, _: usize) {
        let mut region = MEMORY_BASIC_INFORMATION::default();
        // SAFETY: by the caller's promise. The reservation may begin with the padding of `reserve_huge`.
        unsafe {
            VirtualQuery(start.cast(), &mut region, size_of_val(&region));
            VirtualFree(region.AllocationBase, 0, MEM_RELEASE);
        }
    }

    unsafe fn discard(start: *mut u8, size: usize) {
        // SAFETY: by the caller's promise. Unlocking pages that are not locked takes them from the process.
        unsafe {
            VirtualAlloc(start.cast(), size, MEM_RESET, PAGE_READWRITE);
            VirtualUnlock(start.cast(), size);
        }
    }

    unsafe fn trim_stack(stack: &Mapping, kept_from: usize) {
        // SAFETY: by the caller's promise.
        unsafe { stacks::trim(stack, kept_from) }
    }

    unsafe fn protect(start: *mut u8, size: usize, protection: Protection) -> Result<(), Errno> {
        let access = match protection {
            Protection::ReadOnly => PAGE_READONLY,
            Protection::Writable => PAGE_READWRITE,
            Protection::Executable => PAGE_EXECUTE_READ,
        };
        // SAFETY: by the caller's promise.
        check(unsafe { VirtualProtect(start.cast(), size, access, &mut 0) })
    }

    unsafe fn add_unwind_table(base: usize, entries: &[UnwindEntry]) {
        // SAFETY: by the caller's promise, and an entry has the layout of a `RUNTIME_FUNCTION`.
        unsafe { RtlAddFunctionTable(entries.as_ptr().cast(), entries.len() as u32, base as u64) };
    }

    fn remove_unwind_table(entries: &[UnwindEntry]) {
        // SAFETY: the system only compares the address with those of its tables.
        unsafe { RtlDeleteFunctionTable(entries.as_ptr().cast()) };
    }

    fn page_size() -> usize {
        PAGE_BYTES
    }

    fn memory() -> usize {
        let mut status =
            MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
        // SAFETY: the structure states its own size.
        unsafe { GlobalMemoryStatusEx(&mut status) };
        (status.ullTotalPhys as usize).min(job_limit())
    }

    fn address_space() -> usize {
        usize::MAX
    }
}

pub fn allocate(size: usize, kind: u32) -> Option<*mut u8> {
    // SAFETY: a fresh reservation touches no existing memory.
    let start = unsafe { VirtualAlloc(null(), size, kind, PAGE_READWRITE) };
    (!start.is_null()).then_some(start.cast())
}

/// What the job that this process is in, such as a container, allows it.
fn job_limit() -> usize {
    let mut job = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    let (place, size) = ((&raw mut job).cast::<c_void>(), size_of_val(&job) as u32);
    // SAFETY: the structure is the one for this question. Outside a job it stays as it is.
    unsafe {
        QueryInformationJobObject(null_mut(), JobObjectExtendedLimitInformation, place, size, null_mut())
    };
    let limit =
        |flag, bytes| if job.BasicLimitInformation.LimitFlags & flag == 0 { usize::MAX } else { bytes };
    limit(JOB_OBJECT_LIMIT_PROCESS_MEMORY, job.ProcessMemoryLimit)
        .min(limit(JOB_OBJECT_LIMIT_JOB_MEMORY, job.JobMemoryLimit))
}
