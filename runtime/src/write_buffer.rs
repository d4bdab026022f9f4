//! Bytes on their way to a file, kept where a signal's handler can find them.
//!
//! In a process that handles signals, all buffers are on one doubly linked list. Every change to the
//! list or to a buffer is made under a [`Postponement`], so the handler never sees one half done.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ptr::{NonNull, null_mut};
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::Relaxed;

use crate::platform::{Errno, Fd};
use crate::termination::{self, Postponement};

/// Once the process has been asked to end, it gives up on a reader that takes nothing for this long.
const PATIENCE_SECONDS: u32 = 5;

static FIRST: AtomicPtr<Node> = AtomicPtr::new(null_mut());

struct Node {
    bytes: Vec<u8>,
    /// Absent if the bytes are for a host rather than a file.
    destination: Option<Fd>,
    next: AtomicPtr<Node>,
    /// The pointer that leads to this node, or null if the node is not on the list.
    link: *const AtomicPtr<Node>,
}

/// It owns its node, which the list points to as well. The owner must flush it before it is dropped.
pub struct WriteBuffer(NonNull<Node>);

impl Default for WriteBuffer {
    fn default() -> WriteBuffer {
        let node =
            Node { bytes: Vec::new(), destination: None, next: AtomicPtr::default(), link: null_mut() };
        let node = NonNull::from(Box::leak(Box::new(node)));
        if termination::is_handling_signals() {
            let _postponement = Postponement::begin();
            let (new, old) = (node.as_ptr(), FIRST.load(Relaxed));
            // SAFETY: the new node has just been made, and each node on the list belongs to a live buffer.
            unsafe {
                ((*new).next, (*new).link) = (AtomicPtr::new(old), &raw const FIRST);
                if !old.is_null() {
                    (*old).link = &raw const (*new).next;
                }
            }
            FIRST.store(new, Relaxed);
        }
        WriteBuffer(node)
    }
}

impl Drop for WriteBuffer {
    fn drop(&mut self) {
        let _postponement = Postponement::begin();
        // SAFETY: the node came from a box, and its neighbours on the list belong to live buffers.
        unsafe {
            let node = Box::from_raw(self.0.as_ptr());
            if let Some(link) = node.link.as_ref() {
                let next = node.next.load(Relaxed);
                link.store(next, Relaxed);
                if !next.is_null() {
                    (*next).link = node.link;
                }
            }
        }
    }
}

impl WriteBuffer {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the node lives as long as `self`, and the handler only reads it.
        unsafe { &(*self.0.as_ptr()).bytes }
    }

    #[inline]
    fn change<T>(&mut self, change: impl FnOnce(&mut Vec<u8>, &mut Option<Fd>) -> T) -> T {
        let _postponement = Postponement::begin();
        let node = self.0.as_ptr();
        // SAFETY: `self` is borrowed exclusively, and the postponement keeps the handler away.
        unsafe { change(&mut (*node).bytes, &mut (*node).destination) }
    }

    /// Adds bytes. All that the buffer holds is then for `destination`.
    #[inline]
    pub fn append(&mut self, destination: Option<Fd>, more: &[u8]) {
        self.change(|bytes, kept| {
            bytes.extend_from_slice(more);
            *kept = destination;
        });
    }

    pub fn clear(&mut self) {
        self.change(|bytes, _| bytes.clear());
    }

    /// Writes the bytes to their destination. The buffer is empty afterwards, even if that failed.
    pub fn flush(&mut self) -> Result<(), Errno> {
        self.change(|bytes, destination| {
            let written = destination.map_or(Ok(()), |file| write_out(file, bytes));
            bytes.clear();
            written
        })
    }

    /// Writes out every buffer of a process that is about to end. False if any output was lost.
    /// This neither allocates nor changes a buffer, so a signal's handler may call it.
    pub(crate) fn flush_all() -> bool {
        let mut is_complete = true;
        let mut next = FIRST.load(Relaxed);
        // SAFETY: each node on the list belongs to a live buffer, and the caller has seen that no
        // postponement was under way.
        while let Some(node) = unsafe { next.as_ref() } {
            let written = node.destination.map_or(Ok(()), |file| write_out(file, &node.bytes));
            is_complete &= matches!(written, Ok(()) | Err(Errno::BROKEN_PIPE));
            next = node.next.load(Relaxed);
        }
        is_complete
    }
}

/// Fails as interrupted only if the process has been asked to end and the reader has stopped reading.
#[inline(never)]
fn write_out(file: Fd, mut bytes: &[u8]) -> Result<(), Errno> {
    while !bytes.is_empty() {
        let written = match termination::requested() {
            None => file.write(bytes),
            Some(_) => file.write_within(bytes, PATIENCE_SECONDS),
        };
        match written {
            Ok(0) => return Err(Errno::INTERRUPTED),
            Ok(count) => bytes = bytes.get(count..).unwrap_or_default(),
            Err(Errno::INTERRUPTED) => {}
            Err(errno) => return Err(errno),
        }
    }
    Ok(())
}
