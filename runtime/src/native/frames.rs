//! Walking the frames of Cranelift's code, by frame pointer, for roots and for stack traces.

use alloc::vec::Vec;
use core::ops::Range;

use super::Native;
use super::arch::HAS_MACHINE_CODE;
use super::image::{Call, Code, Image};
use crate::error::PendingError;
use crate::{ErrorKind, Value};

/// A stack that has overflowed holds tens of millions of frames, of which its two ends tell all.
const OVERFLOW_FRAMES_AT_EACH_END: usize = 200_000;

/// Odd, since return addresses on ARM are all multiples of four.
const RECENT_CALLS: usize = 7;

/// Finds what the code generator recorded about a return address.
#[derive(Default)]
pub struct CodeMap {
    /// In order of address.
    functions: Vec<(&'static Code, &'static Image)>,
}

#[derive(Clone, Copy)]
struct CallInfo {
    image: &'static Image,
    code: &'static Code,
    call: &'static Call,
}

impl CodeMap {
    pub fn add(&mut self, image: &'static Image) {
        for code in image.functions.items() {
            let place = self.functions.partition_point(|(other, _)| other.start < code.start);
            self.functions.insert(place, (code, image));
        }
    }

    /// Forgets the images whose addresses `is_dead` picks.
    pub fn remove(&mut self, is_dead: impl Fn(usize) -> bool) {
        self.functions.retain(|(_, image)| !is_dead(core::ptr::from_ref(*image) as usize));
    }

    #[inline(never)]
    fn find(&self, address: usize) -> Option<CallInfo> {
        let after = self.functions.partition_point(|(code, _)| (code.start as usize) < address);
        let (code, image) = *self.functions.get(after.checked_sub(1)?)?;
        let offset =
            u32::try_from(address - code.start as usize).ok().filter(|offset| *offset <= code.size)?;
        let calls = &image.calls.items()[code.first_call as usize..][..code.call_count as usize];
        let index = calls.binary_search_by_key(&offset, |call| call.offset).expect("every call is recorded");
        Some(CallInfo { image, code, call: &calls[index] })
    }

    /// The frames from the caller of the stub at `exit_frame` out to the entry into compiled code.
    fn frames(&self, exit_frame: usize) -> impl Iterator<Item = (usize, CallInfo)> {
        // A deep stack repeats a few return addresses.
        let mut recent: [Option<(usize, CallInfo)>; RECENT_CALLS] = [None; _];
        let mut frame = exit_frame;
        core::iter::from_fn(move || {
            if frame == 0 {
                return None;
            }
            // SAFETY: on both architectures a frame pointer leads to the caller's and the return address.
            // Compiled code always keeps one, and the walk ends at the first address that is not its own.
            let [caller, address] = unsafe { *(frame as *const [usize; 2]) };
            let cached = &mut recent[address % RECENT_CALLS];
            if cached.is_none_or(|(known, _)| known != address) {
                *cached = Some((address, self.find(address)?));
            }
            frame = caller;
            cached.map(|(_, info)| (caller, info))
        })
    }
}

/// Shows `visit` the slots of a frame that are in use.
///
/// # Safety
/// `live` must be in the form of an entry of [`Image::live`], and name only slots that hold a value.
#[inline(always)]
pub(super) unsafe fn visit_slots(slots: *mut Value, live: *const u32, visit: &mut impl FnMut(&mut Value)) {
    // SAFETY: by the caller's promise.
    unsafe {
        for &[first, length] in core::slice::from_raw_parts(live.add(1).cast::<[u32; 2]>(), *live as usize) {
            (first..first + length).for_each(|slot| visit(&mut *slots.add(slot as usize)));
        }
    }
}

impl Native {
    /// Shows `visit` each root in compiled code's frames, and returns the size of those frames.
    pub(crate) fn visit_frames(&self, visit: &mut impl FnMut(&mut Value)) -> usize {
        if !HAS_MACHINE_CODE {
            return 0;
        }
        let mut bytes = 0;
        for &exit_frame in self.suspended.iter().chain([&self.exit_frame]) {
            let mut outermost = exit_frame;
            for (frame, CallInfo { image, code, call }) in self.code.frames(exit_frame) {
                let roots = (frame - code.roots_below_frame as usize) as *mut Value;
                // SAFETY: the code generator has written this entry for the frame's call.
                unsafe { visit_slots(roots, image.live.start.add(call.live as usize), visit) };
                outermost = frame;
            }
            bytes += outermost - exit_frame;
        }
        bytes
    }

    /// Shows `visit` the address of the image of each frame's code.
    pub(super) fn visit_images(&self, visit: &mut impl FnMut(usize)) {
        let frames = self.suspended.iter().chain([&self.exit_frame]).flat_map(|exit| self.code.frames(*exit));
        frames.for_each(|(_, info)| visit(core::ptr::from_ref(info.image) as usize));
    }

    /// Adds the frames of the innermost entry into compiled code to the trace of an error.
    pub(super) fn trace_frames(&self, pending: &mut PendingError) {
        let depth = if pending.error.kind == ErrorKind::StackOverflow {
            self.trace_some(pending, 0..usize::MAX)
        } else {
            0
        };
        self.trace_some(
            pending,
            OVERFLOW_FRAMES_AT_EACH_END..depth.saturating_sub(OVERFLOW_FRAMES_AT_EACH_END),
        );
    }

    /// The same, but for the frames whose numbers are in `skipped`. Returns how many it has passed.
    #[inline(never)]
    fn trace_some(&self, pending: &mut PendingError, skipped: Range<usize>) -> usize {
        let mut count = 0;
        for (_, CallInfo { image, call, .. }) in self.code.frames(self.exit_frame) {
            if !skipped.contains(&count) {
                image.trace_site(call.site, pending);
                if !pending.wants_frames() {
                    break;
                }
            }
            count += 1;
        }
        count
    }
}
