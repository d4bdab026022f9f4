//! What a loader does for other executables, and what the kernel tells a new process.

use core::ffi::c_char;
use core::{mem, ptr, slice};

use rustix::mm::{MprotectFlags, mprotect};

const PT_DYNAMIC: u32 = 2;
const PT_GNU_RELRO: u32 = 0x6474_E552;
const DT_INIT_ARRAY: usize = 25;
const DT_INIT_ARRAYSZ: usize = 27;
const DT_RELRSZ: usize = 35;
const DT_RELR: usize = 36;
const AT_PAGESZ: usize = 6;

/// ELF's file header, up to the last field that is needed here.
#[repr(C)]
struct FileHeader {
    _identity_and_entry: [u8; 32],
    segments_offset: usize,
    _sections_and_sizes: [u8; 16],
    segment_count: u16,
}

/// ELF's program header.
#[repr(C)]
struct Segment {
    kind: u32,
    _flags: u32,
    _file_offset: usize,
    address: usize,
    _physical_address: usize,
    _file_size: usize,
    size: usize,
    _alignment: usize,
}

/// Adds the address at which the executable was loaded to each pointer in it.
///
/// They are listed in the RELR format. An even word is the address of a pointer. An odd word is a bitmap,
/// whose other 63 bits say which of the 63 words that follow those already covered are pointers too.
///
/// # Safety
/// `executable` must be the start of this executable, which nothing has relocated yet. Until this returns
/// no pointer in its data is valid, so this must use none.
pub unsafe extern "C" fn relocate(executable: *mut u8) {
    // SAFETY: the linker lists only aligned words of writable segments, and starts with an address.
    unsafe {
        let mut next = ptr::null_mut::<usize>();
        for &entry in dynamic_table(executable, DT_RELR, DT_RELRSZ) {
            let (mut word, mut bitmap, covered) =
                if entry & 1 == 0 { (executable.add(entry).cast(), 1, 1) } else { (next, entry >> 1, 63) };
            next = word.wrapping_add(covered);
            while bitmap != 0 {
                if bitmap & 1 != 0 {
                    *word += executable.addr();
                }
                (word, bitmap) = (word.add(1), bitmap >> 1);
            }
        }
    }
}

/// Makes the relocated constants read-only, and calls the constructors.
///
/// # Safety
/// `executable` must be the start of this executable, just relocated.
pub unsafe fn initialise(executable: *mut u8, page_size: usize) {
    // SAFETY: the linker gives the constants pages of their own, and constructors expect this call.
    unsafe {
        if let Some(constants) = segment(executable, PT_GNU_RELRO) {
            let before = constants.address & (page_size - 1);
            let start = executable.add(constants.address - before);
            // The program is right without this protection, so a refusal is no reason to stop.
            let _ = mprotect(start.cast(), before + constants.size, MprotectFlags::READ);
        }
        for &constructor in dynamic_table(executable, DT_INIT_ARRAY, DT_INIT_ARRAYSZ) {
            mem::transmute::<usize, extern "C" fn()>(constructor)();
        }
    }
}

/// # Safety
/// `executable` must be the start of a loaded executable, where its headers are.
unsafe fn segment(executable: *mut u8, kind: u32) -> Option<&'static Segment> {
    // SAFETY: the caller's promise.
    let segments: &[Segment] = unsafe {
        let header = &*executable.cast::<FileHeader>();
        slice::from_raw_parts(executable.add(header.segments_offset).cast(), header.segment_count.into())
    };
    segments.iter().find(|segment| segment.kind == kind)
}

/// The array of words whose address and size in bytes have these tags in the dynamic section.
///
/// # Safety
/// As for [`segment`].
#[inline(never)]
unsafe fn dynamic_table(executable: *mut u8, address_tag: usize, size_tag: usize) -> &'static [usize] {
    // SAFETY: the caller's promise. An array that is absent comes out as an empty one at the headers.
    unsafe {
        let Some(dynamic) = segment(executable, PT_DYNAMIC) else { return &[] };
        let value = |tag| look_up(executable.add(dynamic.address).cast(), tag);
        slice::from_raw_parts(executable.add(value(address_tag)).cast(), value(size_tag) / size_of::<usize>())
    }
}

/// The value of a key, or zero.
///
/// # Safety
/// `pairs` must be keys and values, up to a key of zero.
#[inline(never)]
unsafe fn look_up(mut pairs: *const [usize; 2], key: usize) -> usize {
    loop {
        // SAFETY: the last pair has not been passed.
        match unsafe { *pairs } {
            [0, _] => return 0,
            [found, value] if found == key => return value,
            _ => pairs = pairs.wrapping_add(1),
        }
    }
}

/// The stack pointer of a new process. Above it lie the number of arguments, the arguments, a null pointer,
/// the environment's variables, another null pointer, and the keys and values of the auxiliary vector.
///
/// Its methods are safe to call on any that came from the kernel.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct InitialStack(*const usize);

#[expect(clippy::missing_safety_doc, reason = "the type's comment says it for all")]
impl InitialStack {
    pub unsafe fn argument_count(self) -> usize {
        // SAFETY: it is the first word.
        unsafe { *self.0 }
    }

    pub fn arguments(self) -> *const *const c_char {
        self.0.wrapping_add(1).cast()
    }

    pub unsafe fn environment(self) -> Environment {
        // SAFETY: the arguments and their null pointer are within the stack.
        Environment(unsafe { self.arguments().add(self.argument_count() + 1) })
    }
}

/// The part of an [`InitialStack`] from its variables on, which C calls `environ`. Its methods are as safe as those.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Environment(*const *const c_char);

#[expect(clippy::missing_safety_doc, reason = "the type's comment says it for all")]
impl Environment {
    pub const UNKNOWN: Environment = Environment(ptr::null());

    /// The value of the variable with this terminated name, or null.
    pub unsafe fn variable(self, name: *const c_char) -> *const c_char {
        // SAFETY: the list ends with null, and the comparison stops at the end of either string.
        unsafe {
            let mut variables = self.0;
            while !(*variables).is_null() {
                let (mut wanted, mut found) = (name, *variables);
                while *wanted != 0 && *wanted == *found {
                    (wanted, found) = (wanted.add(1), found.add(1));
                }
                if *wanted == 0 && *found == b'=' as c_char {
                    return found.add(1);
                }
                variables = variables.add(1);
            }
            ptr::null()
        }
    }

    /// Zero if the kernel gave none.
    pub unsafe fn auxiliary_value(self, key: usize) -> usize {
        // SAFETY: the vector follows the null pointer that ends the variables.
        unsafe {
            let mut variables = self.0;
            while !(*variables).is_null() {
                variables = variables.add(1);
            }
            look_up(variables.add(1).cast(), key)
        }
    }

    pub unsafe fn page_size(self) -> usize {
        // SAFETY: the caller's promise.
        unsafe { self.auxiliary_value(AT_PAGESZ) }
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;

    #[test]
    fn the_initial_stack_gives_arguments_variables_and_auxiliary_values() {
        let [name, argument, longer, home, empty] =
            [c"name", c"HOME=no", c"HOMES=1", c"HOME=/a=b", c"EMPTY="].map(|text| text.as_ptr() as usize);
        let words = [2, name, argument, 0, longer, home, empty, 0, 33, 7, AT_PAGESZ, 16384, 0, 0];
        let stack = InitialStack(words.as_ptr());
        // SAFETY: the words are laid out as the kernel's are.
        unsafe {
            let environment = stack.environment();
            let variable =
                |name: &CStr| environment.variable(name.as_ptr()).as_ref().map(|it| CStr::from_ptr(it));
            assert_eq!((stack.argument_count(), CStr::from_ptr(*stack.arguments())), (2, c"name"));
            assert_eq!(
                [c"HOME", c"EMPTY", c"HOM", c"EMPTY=x"].map(variable),
                [Some(c"/a=b"), Some(c""), None, None]
            );
            assert_eq!(
                (environment.page_size(), environment.auxiliary_value(33), environment.auxiliary_value(7)),
                (16384, 7, 0)
            );
        }
    }
}
