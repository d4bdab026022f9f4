//! Address space, from `mmap`.

use core::ffi::c_void;
use core::ptr;

use linux_raw_sys::auxvec::AT_PAGESZ;
use rustix::io::Errno as Code;
use rustix::mm::{self, Advice, MapFlags, MlockFlags, MprotectFlags, ProtFlags};
use rustix::process::{Resource, getrlimit};

use super::{Linux, c_library, control_groups};
use crate::platform::memory::Memory;
use crate::platform::{Errno, Mapping, Protection};

impl Memory for Linux {
    fn reserve(size: usize, guard: usize) -> Option<*mut u8> {
        let start = map_inaccessible(size)?;
        // SAFETY: the mapping is fresh, and nothing refers to it.
        unsafe { make_usable(start, size, guard) }
    }

    fn reserve_huge(size: usize) -> Option<*mut u8> {
        // Only recent kernels align a large mapping by themselves, so map more and trim both ends.
        let padded = map_inaccessible(size.checked_add(Mapping::HUGE_PAGE)?)?;
        let before = padded.addr().next_multiple_of(Mapping::HUGE_PAGE) - padded.addr();
        // SAFETY: all ranges are parts of the fresh mapping, to which nothing refers.
        unsafe {
            let start = padded.byte_add(before);
            if before > 0 {
                let _ = mm::munmap(padded, before);
            }
            let _ = mm::munmap(start.byte_add(size), Mapping::HUGE_PAGE - before);
            let _ = mm::madvise(start, size, Advice::LinuxHugepage);
            make_usable(start, size, 0)
        }
    }

    unsafe fn release(start: *mut u8, size: usize) {
        // SAFETY: by the caller's promise.
        let _ = unsafe { mm::munmap(start.cast(), size) };
    }

    unsafe fn discard(start: *mut u8, size: usize) {
        // SAFETY: by the caller's promise.
        let _ = unsafe { mm::madvise(start.cast(), size, Advice::LinuxDontNeed) };
    }

    unsafe fn protect(start: *mut u8, size: usize, protection: Protection) -> Result<(), Errno> {
        let access = match protection {
            Protection::ReadOnly => MprotectFlags::READ,
            Protection::Writable => MprotectFlags::READ | MprotectFlags::WRITE,
            Protection::Executable => MprotectFlags::READ | MprotectFlags::EXEC,
        };
        // SAFETY: by the caller's promise.
        Ok(unsafe { mm::mprotect(start.cast(), size, access) }?)
    }

    fn page_size() -> usize {
        // SAFETY: any key may be asked for, and the kernel gives every process this one.
        unsafe { c_library::getauxval(AT_PAGESZ.into()) }.addr()
    }

    fn memory() -> usize {
        let machine = rustix::system::sysinfo();
        let physical = (machine.totalram as usize).saturating_mul(machine.mem_unit as usize);
        physical.min(control_groups::memory_limit())
    }

    fn address_space() -> usize {
        let allowed = limit(Resource::As).min(limit(Resource::Data));
        // With 32-bit pointers, the kernel keeps up to half of the addresses.
        if usize::BITS < u64::BITS { allowed.min(usize::MAX / 2) } else { allowed }
    }
}

/// What `ulimit` allows of a resource.
pub(super) fn limit(resource: Resource) -> usize {
    getrlimit(resource).current.and_then(|limit| usize::try_from(limit).ok()).unwrap_or(usize::MAX)
}

fn map_inaccessible(size: usize) -> Option<*mut c_void> {
    let flags = MapFlags::PRIVATE | MapFlags::NORESERVE;
    // SAFETY: a fresh anonymous mapping touches no existing memory.
    unsafe { mm::mmap_anonymous(ptr::null_mut(), size, ProtFlags::empty(), flags) }.ok()
}

/// Opens all but the first `guard` bytes of an inaccessible mapping, or else unmaps it.
///
/// In a host that has called `mlockall`, the kernel fills a mapping with pages as soon as it is
/// accessible, though most of a stack is never touched. Such a mapping is told first to lock each page
/// when it is touched. It gives itself away by refusing `MADV_DONTNEED`.
///
/// # Safety
/// The mapping must be fresh, with nothing that refers to it.
unsafe fn make_usable(start: *mut c_void, size: usize, guard: usize) -> Option<*mut u8> {
    // SAFETY: by the caller's promise, there is no content to lose.
    unsafe {
        if mm::madvise(start, 1, Advice::LinuxDontNeed) == Err(Code::INVAL) {
            let _ = mm::mlock_with(start, size, MlockFlags::ONFAULT);
        }
        let access = MprotectFlags::READ | MprotectFlags::WRITE;
        if mm::mprotect(start.byte_add(guard), size - guard, access).is_err() {
            let _ = mm::munmap(start, size);
            return None;
        }
    }
    Some(start.cast())
}

#[cfg(test)]
mod tests {
    use crate::platform::Mapping;

    #[test]
    fn huge_mappings_are_aligned_whatever_lies_between_them() {
        let pair =
            |pages: usize| (Mapping::new(pages * 4096).unwrap(), Mapping::in_huge_pages(3 << 20).unwrap());
        for (_, huge) in (1..9).map(pair).collect::<Vec<_>>() {
            assert_eq!((huge.start() % Mapping::HUGE_PAGE, huge.size()), (0, 4 << 20));
            // SAFETY: the byte is the last of the mapping.
            unsafe { ((huge.end() - 1) as *mut u8).write(1) };
        }
    }
}
