//! Everything the runtime asks of the operating system: Linux, through its C library.

use alloc::string::String;
use core::ffi::{CStr, c_char, c_int, c_long, c_void};
use core::ptr;

mod c {
    use super::{c_char, c_int, c_long, c_void};

    pub const PROT_NONE: c_int = 0;
    pub const PROT_READ_WRITE: c_int = 0x1 | 0x2;
    pub const MAP_PRIVATE_ANONYMOUS_NORESERVE: c_int = 0x2 | 0x20 | 0x4000;
    pub const MADV_HUGEPAGE: c_int = 14;
    pub const CLOCK_REALTIME: c_int = 0;
    pub const CLOCK_MONOTONIC: c_int = 1;
    pub const SC_PAGESIZE: c_int = 30;
    pub const SC_PHYS_PAGES: c_int = 85;
    pub const RLIMIT_DATA: c_int = 2;
    pub const RLIMIT_AS: c_int = 9;
    pub const EINTR: c_int = 4;
    pub const EAGAIN: c_int = 11;
    pub const EPIPE: c_int = 32;
    pub const SIGPIPE: c_int = 13;
    pub const SIGXFSZ: c_int = 25;
    pub const SIG_IGN: usize = 1;
    pub const O_RDONLY: c_int = 0;
    pub const O_WRONLY: c_int = 1;
    pub const O_RDWR: c_int = 2;
    pub const O_CREAT: c_int = 0o100;
    pub const O_TRUNC: c_int = 0o1000;
    pub const O_APPEND: c_int = 0o2000;
    pub const O_CLOEXEC: c_int = 0o2000000;
    pub const SEEK_CUR: c_int = 1;
    pub const F_OK: c_int = 0;
    pub const RTLD_NOW: c_int = 2;
    pub const POLLIN: i16 = 1;
    pub const POLLOUT: i16 = 4;

    #[repr(C)]
    pub struct PollRequest {
        pub fd: c_int,
        pub events: i16,
        pub returned: i16,
    }

    unsafe extern "C" {
        pub fn mmap(
            at: *mut c_void,
            len: usize,
            prot: c_int,
            flags: c_int,
            fd: c_int,
            offset: i64,
        ) -> *mut c_void;
        pub fn munmap(at: *mut c_void, len: usize) -> c_int;
        pub fn mprotect(at: *mut c_void, len: usize, prot: c_int) -> c_int;
        pub fn madvise(at: *mut c_void, len: usize, advice: c_int) -> c_int;
        pub fn read(fd: c_int, buffer: *mut c_void, len: usize) -> isize;
        pub fn poll(requests: *mut PollRequest, count: usize, timeout: c_int) -> c_int;
        pub fn write(fd: c_int, buffer: *const c_void, len: usize) -> isize;
        pub fn open(path: *const c_char, flags: c_int, ...) -> c_int;
        pub fn access(path: *const c_char, mode: c_int) -> c_int;
        pub safe fn close(fd: c_int) -> c_int;
        pub safe fn dup(fd: c_int) -> c_int;
        pub safe fn lseek(fd: c_int, offset: i64, whence: c_int) -> i64;
        pub fn memmem(text: *const u8, length: usize, needle: *const u8, needle_length: usize) -> *const u8;
        pub fn getenv(name: *const c_char) -> *mut c_char;
        pub fn strerror(code: c_int) -> *mut c_char;
        pub fn clock_gettime(clock: c_int, time: *mut [i64; 2]) -> c_int;
        pub safe fn getrlimit(resource: c_int, soft_and_hard: &mut [usize; 2]) -> c_int;
        pub fn signal(number: c_int, handler: usize) -> usize;
        pub fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
        pub fn dlclose(library: *mut c_void) -> c_int;
        pub safe fn dlerror() -> *mut c_char;
        pub fn fwrite(bytes: *const c_void, size: usize, count: usize, stream: *mut c_void) -> usize;
        pub fn fflush(stream: *mut c_void) -> c_int;
        pub static mut stdout: *mut c_void;
        pub static mut stderr: *mut c_void;
        pub safe fn isatty(fd: c_int) -> c_int;
        pub safe fn sysconf(name: c_int) -> c_long;
        pub safe fn __errno_location() -> *mut c_int;
        pub safe fn _exit(status: c_int) -> !;
    }
}

/// Why a system call failed.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Errno(c_int);

impl Errno {
    pub const BROKEN_PIPE: Errno = Errno(c::EPIPE);

    fn last() -> Errno {
        // SAFETY: the C library gives the address of this thread's `errno`.
        Errno(unsafe { *c::__errno_location() })
    }

    pub fn describe(self) -> String {
        // SAFETY: `strerror` gives a terminated string for any code, and it is copied at once.
        unsafe { CStr::from_ptr(c::strerror(self.0)) }.to_string_lossy().into_owned()
    }
}

/// Repeats a system call that a signal interrupted.
fn retry(mut call: impl FnMut() -> isize) -> Result<usize, Errno> {
    loop {
        match usize::try_from(call()) {
            Ok(count) => return Ok(count),
            Err(_) if Errno::last().0 == c::EINTR => {}
            Err(_) => return Err(Errno::last()),
        }
    }
}

/// A file descriptor, not owned.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Fd(c_int);

impl Fd {
    pub const STDIN: Fd = Fd(0);
    pub const STDOUT: Fd = Fd(1);
    pub const STDERR: Fd = Fd(2);

    /// Reads some bytes; none means the end of the file.
    pub fn read(self, buffer: &mut [u8]) -> Result<usize, Errno> {
        // SAFETY: the buffer is writable for its length.
        self.when_ready(c::POLLIN, || unsafe { c::read(self.0, buffer.as_mut_ptr().cast(), buffer.len()) })
    }

    /// Waits until a read would not block. False if a signal came first.
    pub fn wait_for_input(self) -> bool {
        self.wait_for(c::POLLIN)
    }

    /// Repeats a read or write until it can be done: whoever shares the file may have made it non-blocking.
    fn when_ready(self, events: i16, mut call: impl FnMut() -> isize) -> Result<usize, Errno> {
        loop {
            match retry(&mut call) {
                Err(Errno(c::EAGAIN)) => _ = self.wait_for(events),
                done => return done,
            }
        }
    }

    fn wait_for(self, events: i16) -> bool {
        let mut request = c::PollRequest { fd: self.0, events, returned: 0 };
        // SAFETY: there is one request, and it is writable.
        unsafe { c::poll(&mut request, 1, -1) >= 0 || Errno::last().0 != c::EINTR }
    }

    pub fn write_all(self, mut bytes: &[u8]) -> Result<(), Errno> {
        while !bytes.is_empty() {
            // SAFETY: the bytes are readable for their length.
            let write = || unsafe { c::write(self.0, bytes.as_ptr().cast(), bytes.len()) };
            let written = self.when_ready(c::POLLOUT, write)?;
            bytes = bytes.get(written..).unwrap_or_default();
        }
        Ok(())
    }

    pub fn is_terminal(self) -> bool {
        c::isatty(self.0) == 1
    }
}

/// What opening a file does to it.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Opening {
    /// It must exist.
    Read,
    /// It is made or emptied.
    Write,
    /// It is made if need be, and all writes go to its end.
    Append,
}

/// A file descriptor that is closed when dropped.
pub struct OwnedFd(Fd);

impl OwnedFd {
    /// With `update`, the file can be both read and written.
    pub fn open(path: &CStr, opening: Opening, update: bool) -> Result<OwnedFd, Errno> {
        let (access, flags) = match opening {
            Opening::Read => (c::O_RDONLY, 0),
            Opening::Write => (c::O_WRONLY, c::O_CREAT | c::O_TRUNC),
            Opening::Append => (c::O_WRONLY, c::O_CREAT | c::O_APPEND),
        };
        let flags = flags | c::O_CLOEXEC | if update { c::O_RDWR } else { access };
        // SAFETY: `path` is terminated, and the permissions that `O_CREAT` needs are passed.
        let opened = retry(|| unsafe { c::open(path.as_ptr(), flags, 0o666_u32) } as isize);
        // Standard input has no name to open it by when it is a socket.
        match opened {
            Err(_) if path == c"/dev/stdin" => OwnedFd::standard_input(),
            _ => opened.map(|fd| OwnedFd(Fd(fd as c_int))),
        }
    }

    /// Shares the position of standard input, as opening `/dev/stdin` would not.
    fn standard_input() -> Result<OwnedFd, Errno> {
        retry(|| c::dup(Fd::STDIN.0) as isize).map(|fd| OwnedFd(Fd(fd as c_int)))
    }

    pub fn fd(&self) -> Fd {
        self.0
    }

    /// Moves back over bytes that were read ahead. Does nothing on a pipe or terminal.
    pub fn step_back(&self, bytes: usize) {
        c::lseek(self.0.0, -(bytes as i64), c::SEEK_CUR);
    }
}

impl Drop for OwnedFd {
    fn drop(&mut self) {
        c::close(self.0.0);
    }
}

/// Zeroed address space that costs memory only once it is touched.
pub struct Mapping {
    start: *mut u8,
    size: usize,
}

impl Mapping {
    pub const HUGE_PAGE: usize = 2 << 20;

    pub fn new(size: usize) -> Option<Mapping> {
        // SAFETY: a fresh anonymous mapping touches no existing memory.
        let start = unsafe {
            c::mmap(ptr::null_mut(), size, c::PROT_READ_WRITE, c::MAP_PRIVATE_ANONYMOUS_NORESERVE, -1, 0)
        };
        (start as isize != -1).then(|| Mapping { start: start.cast(), size })
    }

    /// A mapping whose first page faults, so that a stack cannot grow into what lies below it.
    pub fn with_guard_page(size: usize) -> Option<Mapping> {
        let mapping = Mapping::new(size)?;
        // SAFETY: nothing refers to the fresh mapping. The system rounds the length up to a page.
        (unsafe { c::mprotect(mapping.start.cast(), 1, c::PROT_NONE) } == 0).then_some(mapping)
    }

    /// Asks for huge pages, which spare memory that will all be used most of its page faults.
    pub fn prefer_huge_pages(&self) {
        // SAFETY: the range is this mapping, and the advice does not change its content.
        unsafe { c::madvise(self.start.cast(), self.size, c::MADV_HUGEPAGE) };
    }

    pub fn start(&self) -> usize {
        self.start as usize
    }

    pub fn end(&self) -> usize {
        self.start as usize + self.size
    }

    pub fn size(&self) -> usize {
        self.size
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is exactly what `mmap` gave.
        unsafe { c::munmap(self.start.cast(), self.size) };
    }
}

pub fn exists(path: &CStr) -> bool {
    // SAFETY: `path` is terminated.
    unsafe { c::access(path.as_ptr(), c::F_OK) == 0 }
}

/// A library that stays loaded until this is dropped.
pub struct SharedLibrary(*mut c_void);

impl SharedLibrary {
    /// Runs the library's initialisers, which are trusted. The error is the loader's reason.
    pub fn open(path: &[u8]) -> Result<SharedLibrary, String> {
        // To the loader, an empty path means the running program.
        let path = alloc::ffi::CString::new(path).ok().filter(|path| !path.is_empty());
        let path = path.ok_or("that is not a path")?;
        type Open = Option<unsafe extern "C" fn(*const c_char, c_int) -> *mut c_void>;
        // SAFETY: that is the type of `dlopen`, and `path` is terminated. After a failure `dlerror` gives
        // a string, which is copied at once.
        unsafe {
            // Naming `dlopen` to the linker would make every static link warn, used or not.
            let dlopen =
                core::mem::transmute::<*mut c_void, Open>(c::dlsym(ptr::null_mut(), c"dlopen".as_ptr()));
            match dlopen.ok_or("a static executable cannot load libraries")?(path.as_ptr(), c::RTLD_NOW) {
                library if library.is_null() => Err(CStr::from_ptr(c::dlerror()).to_string_lossy().into()),
                library => Ok(SharedLibrary(library)),
            }
        }
    }

    pub fn symbol(&self, name: &CStr) -> Option<*const ()> {
        // SAFETY: the library is loaded, and `name` is terminated.
        Some(unsafe { c::dlsym(self.0, name.as_ptr()) }.cast_const().cast::<()>()).filter(|it| !it.is_null())
    }

    pub fn identity(&self) -> usize {
        self.0 as usize
    }
}

impl Drop for SharedLibrary {
    fn drop(&mut self) {
        // SAFETY: the handle came from `dlopen`, and is not used again.
        unsafe { c::dlclose(self.0) };
    }
}

/// Writes behind whatever C code has left in the buffer of `stdout` or `stderr`.
pub fn write_to_c_stream(is_error: bool, bytes: &[u8]) {
    // SAFETY: the streams are the C library's own, and the bytes are readable for their length.
    unsafe {
        let stream = if is_error { c::stderr } else { c::stdout };
        c::fwrite(bytes.as_ptr().cast(), 1, bytes.len(), stream);
        c::fflush(stream);
    }
}

/// Where `needle` first occurs in `text`. The C library's search takes linear time, whatever the bytes.
pub fn find_bytes(text: &[u8], needle: &[u8]) -> Option<usize> {
    // SAFETY: both are readable for their lengths.
    let found = unsafe { c::memmem(text.as_ptr(), text.len(), needle.as_ptr(), needle.len()) };
    (!found.is_null()).then(|| found.addr() - text.as_ptr().addr())
}

pub fn environment_variable(name: &CStr) -> Option<alloc::vec::Vec<u8>> {
    // SAFETY: `name` is terminated; the result is null or a terminated string, copied at once.
    unsafe {
        let text = c::getenv(name.as_ptr());
        (!text.is_null()).then(|| CStr::from_ptr(text).to_bytes().to_vec())
    }
}

/// Colour is for terminals, unless `NO_COLOR` or `CLICOLOR_FORCE` says otherwise.
pub fn wants_colour(is_terminal: bool) -> bool {
    let is_set = |name| environment_variable(name).is_some_and(|value| !value.is_empty());
    let is_capable = is_terminal && environment_variable(c"TERM").is_none_or(|term| term != b"dumb");
    !is_set(c"NO_COLOR") && (is_capable || is_set(c"CLICOLOR_FORCE"))
}

/// Nanoseconds since some fixed moment.
pub fn monotonic_nanoseconds() -> i64 {
    nanoseconds(c::CLOCK_MONOTONIC)
}

/// Nanoseconds since the start of 1970.
pub fn calendar_nanoseconds() -> i64 {
    nanoseconds(c::CLOCK_REALTIME)
}

fn nanoseconds(clock: c_int) -> i64 {
    let mut time = [0; 2];
    // SAFETY: on 64-bit Linux a `timespec` is two 64-bit integers.
    unsafe { c::clock_gettime(clock, &mut time) };
    time[0] * 1_000_000_000 + time[1]
}

/// The memory of the machine, or of the container if that has less.
pub fn memory() -> usize {
    /// Where a container sees its own limit, with either version of control groups.
    const LIMIT_FILES: [&CStr; 2] =
        [c"/sys/fs/cgroup/memory.max", c"/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let physical =
        (c::sysconf(c::SC_PHYS_PAGES) as usize).saturating_mul(c::sysconf(c::SC_PAGESIZE) as usize);
    LIMIT_FILES.into_iter().find_map(number_in_file).map_or(physical, |limit| limit.min(physical))
}

fn number_in_file(path: &CStr) -> Option<usize> {
    let mut text = [0; 24];
    let length = OwnedFd::open(path, Opening::Read, false).ok()?.fd().read(&mut text).ok()?;
    str::from_utf8(text.get(..length)?.trim_ascii()).ok()?.parse().ok()
}

/// How much the process may map, as `ulimit -v` and `ulimit -d` have it.
pub fn address_space() -> usize {
    let limit = |resource| {
        let mut limits = [usize::MAX; 2];
        c::getrlimit(resource, &mut limits);
        limits[0]
    };
    limit(c::RLIMIT_AS).min(limit(c::RLIMIT_DATA))
}

/// Ends the process when the system refuses memory at a point that cannot fail.
#[cold]
pub fn out_of_memory() -> ! {
    let _ = Fd::STDERR.write_all(b"error: out of memory: the system has no more to give\n");
    exit_now(1)
}

pub fn exit_now(status: u8) -> ! {
    c::_exit(status.into())
}

/// Makes a write to a closed pipe, or past the limit on file size, an error rather than a signal.
pub fn ignore_write_signals() {
    for signal in [c::SIGPIPE, c::SIGXFSZ] {
        // SAFETY: ignoring a signal installs no code.
        unsafe { c::signal(signal, c::SIG_IGN) };
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    #[test]
    fn a_container_s_limit_is_read_if_it_has_one() {
        for (text, limit) in [("536870912", Some(512 << 20)), ("max", None), ("", None)] {
            let (reader, mut writer) = std::io::pipe().unwrap();
            writeln!(writer, "{text}").unwrap();
            let path = std::ffi::CString::new(std::format!("/proc/self/fd/{}", reader.as_raw_fd())).unwrap();
            assert_eq!(super::number_in_file(&path), limit);
        }
        assert_eq!(super::number_in_file(c"/no/such/file"), None);
    }
}
