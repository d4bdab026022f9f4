//! The tables that the code generator writes beside a program's code.
//!
//! They are only read to collect or to report an error, so they cost a running program nothing. The code
//! generator finds their fields through [`crate::layout`].

use core::slice;

use super::arch::HAS_MACHINE_CODE;
use crate::error::{PendingError, Place};
use crate::layout::Layout;
use crate::{Context, FunctionName, Outcome, Value};

/// Stands for no index.
pub const ABSENT: u32 = u32::MAX;

/// An array in the image.
#[repr(C)]
pub struct Table<T> {
    pub start: *const T,
    pub count: usize,
}

impl<T> Table<T> {
    pub(super) fn items(&self) -> &[T] {
        // SAFETY: tables are only reached through an image, which `Context::load_image` requires to be valid.
        unsafe { slice::from_raw_parts(self.start, self.count) }
    }
}

/// A run of bytes in [`Image::text`].
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Text {
    pub start: u32,
    pub length: u32,
}

#[repr(C)]
pub struct Image {
    /// The hash of the layout that the code was compiled for. This comes first in every version.
    pub layout_hash: u64,
    /// The closure that runs the program.
    pub entry: Value,
    pub functions: Table<Code>,
    pub calls: Table<Call>,
    /// Runs of root slots: each is a count of ranges, then the first slot and length of each range.
    pub live: Table<u32>,
    pub sites: Table<Site>,
    /// The symbols and globals that a fresh context must number in this order. A global with an
    /// `ABSENT` start has no name.
    pub symbols: Table<Text>,
    pub globals: Table<Text>,
    pub text: Table<u8>,
}

/// One compiled function.
#[repr(C)]
pub struct Code {
    pub start: *const u8,
    pub size: u32,
    /// How far below the frame pointer its root slots begin.
    pub roots_below_frame: u32,
    /// Its entries in [`Image::calls`], which are in order of address.
    pub first_call: u32,
    pub call_count: u32,
}

/// A call instruction.
#[repr(C)]
pub struct Call {
    /// Of the return address, from the start of the function.
    pub offset: u32,
    pub site: u32,
    /// Index into [`Image::live`].
    pub live: u32,
}

/// A position in the source.
#[repr(C)]
pub struct Site {
    pub function: Text,
    pub file: Text,
    pub line: u32,
    pub column: u32,
    /// The site of the call that this code was inlined at.
    pub caller: u32,
    /// As [`Site::flags`] makes them.
    pub flags: u32,
}

impl Site {
    /// The low bits of the flags give the variant of the function's [`FunctionName`].
    const VARIANT: u32 = 0b11;
    const TOP_LEVEL: u32 = 0;
    const SCRIPT: u32 = 1;
    const LIBRARY: u32 = 2;
    const LIBRARY_HELPER: u32 = 3;
    const TAIL_CALL: u32 = 0b100;

    pub fn flags<S>(function: &FunctionName<S>, is_tail_call: bool) -> u32 {
        let variant = match function {
            FunctionName::TopLevel => Site::TOP_LEVEL,
            FunctionName::Script(_) => Site::SCRIPT,
            FunctionName::Library(_) => Site::LIBRARY,
            FunctionName::LibraryHelper(_) => Site::LIBRARY_HELPER,
        };
        if is_tail_call { variant | Site::TAIL_CALL } else { variant }
    }

    /// The frame of a tail call no longer shows once the callee runs.
    fn is_tail_call(&self) -> bool {
        self.flags & Site::TAIL_CALL != 0
    }
}

impl Image {
    /// Nothing if it was compiled for another layout.
    ///
    /// # Safety
    /// It must come from the code generator of some version, and last as long as it is used.
    #[inline]
    pub(crate) unsafe fn checked(image: *const Image) -> Option<&'static Image> {
        // SAFETY: an image of any layout starts with its hash.
        unsafe { (*image.cast::<u64>() == Layout::OWN.hash).then(|| &*image) }
    }

    fn bytes(&self, text: Text) -> &[u8] {
        &self.text.items()[text.start as usize..][..text.length as usize]
    }

    /// Adds the frame at a site, and those that it was inlined into, to the trace of an error.
    #[inline(always)]
    pub(super) fn trace_site(&self, index: u32, pending: &mut PendingError) {
        let site_at = |index: u32| self.sites.items().get(index as usize);
        for site in core::iter::successors(site_at(index), |site| site_at(site.caller)) {
            if site.line != 0 && (!site.is_tail_call() || pending.is_at_fault()) {
                pending.add_frame(self.place(site));
            }
        }
    }

    fn place(&self, site: &Site) -> Place<'_> {
        // SAFETY: the code generator writes the names of a site's function and file from strings.
        let string = |text| unsafe { str::from_utf8_unchecked(self.bytes(text)) };
        let name = string(site.function);
        let function = match site.flags & Site::VARIANT {
            Site::TOP_LEVEL => FunctionName::TopLevel,
            Site::SCRIPT => FunctionName::Script(name),
            Site::LIBRARY => FunctionName::Library(name),
            _ => FunctionName::LibraryHelper(name),
        };
        Place { function, file: string(site.file), line: site.line, column: site.column }
    }
}

impl Context {
    /// Makes compiled code known to this context, and gives the closure that runs it. Code that was
    /// compiled for another layout is refused.
    ///
    /// # Safety
    /// The image must come from the code generator and last as long as the context may use it. It must have been
    /// compiled for this very context, or else list its symbols and globals and meet a fresh one.
    pub unsafe fn load_image(&mut self, image: *const Image) -> Outcome {
        // SAFETY: by the caller's promise.
        let Some(image) = (unsafe { Image::checked(image) }) else {
            return Err(self.raise("this program was compiled for another version of the runtime"));
        };
        for &name in image.symbols.items() {
            self.intern(image.bytes(name));
        }
        for &name in image.globals.items() {
            self.declare_global((name.start != ABSENT).then(|| image.bytes(name)))?;
        }
        if HAS_MACHINE_CODE {
            self.native.code.add(image);
        }
        Ok(image.entry)
    }
}
