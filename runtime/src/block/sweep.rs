//! Freeing the pieces of an arena that nothing points to.
//!
//! Code that [escapes](super::exhaustion) runs no destructors, so what it had allocated is lost, and that may be
//! most of the block. This finds it again by conservative marking: any word that holds the address of a piece's content
//! keeps that piece, whose words are then looked at in turn. An owner always has that very address, which it needs
//! to free the piece. The arena clears what it hands out, or old addresses there would keep much that is lost.
//!
//! It runs when there is no memory to spare, so it keeps its marks in the sizes of the pieces, and searches the
//! arena for each address and for the next piece to scan. That is slow, but it is rare and needs little code.

use core::ops::Range;

use super::arena::{ALIGNMENT, Arena, WORD};

/// The state of a piece, in the low bits of its size.
const UNSEEN: usize = 0;
const FREE: usize = 1;
const REACHED: usize = 2;
const SCANNED: usize = 3;

/// A piece, by the address of its size.
#[derive(Clone, Copy)]
struct Header(usize);

impl Header {
    fn word(self) -> usize {
        // SAFETY: only `Arena::headers` and the free list make these, of the arena's own pieces.
        unsafe { *(self.0 as *const usize) }
    }

    fn state(self) -> usize {
        self.word() % ALIGNMENT
    }

    fn set_state(self, state: usize) {
        // SAFETY: as for `word`.
        unsafe { *(self.0 as *mut usize) = self.end() - self.0 + state }
    }

    fn end(self) -> usize {
        self.0 + self.word() - self.state()
    }
}

impl Arena {
    /// # Safety
    /// Every piece that will be used again must be reachable from the words at `roots`.
    pub(super) unsafe fn sweep(&self, roots: Range<usize>) {
        while let Some(piece) = self.free.get() {
            self.free.set(piece.next.get());
            Header(piece.start()).set_state(FREE);
        }
        let mut words = roots;
        loop {
            // SAFETY: these are the roots or the content of a piece.
            unsafe { self.mark_from(words) };
            let Some(reached) = self.headers().find(|header| header.state() == REACHED) else { break };
            reached.set_state(SCANNED);
            words = reached.0 + WORD..reached.end();
        }
        for header in self.headers() {
            if header.state() == SCANNED {
                header.set_state(UNSEEN);
            } else {
                // SAFETY: the piece was free or is unreachable, and the list was emptied above.
                unsafe { self.release(header.0..header.end()) };
            }
        }
    }

    /// Lowest first. The end of each is read before it is given, so it may then be released.
    fn headers(&self) -> impl Iterator<Item = Header> {
        let mut rest = self.pieces();
        core::iter::from_fn(move || {
            let header = (!rest.is_empty()).then_some(Header(rest.start))?;
            rest.start = header.end();
            Some(header)
        })
    }

    /// # Safety
    /// The words must be aligned and readable.
    unsafe fn mark_from(&self, mut words: Range<usize>) {
        while !words.is_empty() {
            // SAFETY: by the caller's promise. The read is volatile because the word may never have been written.
            let address = unsafe { (words.start as *const usize).read_volatile() };
            words.start += WORD;
            if self.pieces().contains(&address)
                && let Some(header) = self.headers().find(|header| address < header.end())
                && address == header.0 + WORD
                && header.state() == UNSEEN
            {
                header.set_state(REACHED);
            }
        }
    }
}
