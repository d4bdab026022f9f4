//! Collecting for the sake of open files and host data.
//!
//! Such an object takes a few words of the heap, but may hold a file descriptor, of which a process has
//! few. A script that drops them without closing them would run out long before its nursery is full. So
//! they are counted, and a growing count asks for a collection: first of the nursery, and of the whole
//! heap if that did not free enough.

use alloc::rc::Rc;

use crate::{Context, platform};

/// Counts as one open resource until it is dropped.
pub struct Resource {
    _share: Rc<()>,
}

/// However many descriptors are to be had, this many resources may pile up before the heap is collected.
const USUAL_ALLOWANCE: usize = 1024;

#[derive(Clone, Copy)]
enum Collection {
    Minor,
    Major,
}

struct Resources {
    /// Each [`Resource`] has a share of this.
    shares: Rc<()>,
    descriptor_limit: usize,
    /// The fewest that have been open since the last collection of each kind that was asked for here.
    fewest_since_minor: usize,
    fewest_since_major: usize,
    /// What the previous resource asked for. It has taken place by the time that the next is made.
    asked_for: Option<Collection>,
}

impl Default for Resources {
    fn default() -> Resources {
        Resources {
            shares: Rc::default(),
            descriptor_limit: platform::descriptor_limit(),
            fewest_since_minor: 0,
            fewest_since_major: 0,
            asked_for: None,
        }
    }
}

impl Resources {
    /// How many resources may be added to those in use before the whole heap is collected: half of the
    /// descriptors that are left. More than the limit can only be in use if they hold no descriptors,
    /// and then their number may double.
    fn allowance(&self) -> usize {
        let in_use = self.fewest_since_major;
        let doubling = in_use.max(USUAL_ALLOWANCE);
        match self.descriptor_limit.saturating_sub(in_use) {
            0 => doubling,
            left => left.div_ceil(2).min(doubling),
        }
    }

    fn collection_due(&mut self) -> Option<Collection> {
        let open = Rc::strong_count(&self.shares) - 1;
        match self.asked_for {
            Some(Collection::Major) => (self.fewest_since_minor, self.fewest_since_major) = (open, open),
            Some(Collection::Minor) => self.fewest_since_minor = open,
            None => self.fewest_since_minor = self.fewest_since_minor.min(open),
        }
        self.fewest_since_major = self.fewest_since_major.min(open);
        self.asked_for = if open - self.fewest_since_major >= self.allowance() {
            Some(Collection::Major)
        } else {
            (open - self.fewest_since_minor > self.allowance() / 8).then_some(Collection::Minor)
        };
        self.asked_for
    }
}

impl Context {
    /// Counts a new resource, and asks for a collection if there are many. Keep the result in the
    /// object that holds the resource.
    pub fn count_resource(&mut self) -> Resource {
        let resources = self.extension::<Resources>();
        let due = resources.collection_due();
        let resource = Resource { _share: Rc::clone(&resources.shares) };
        match due {
            Some(Collection::Major) => self.heap.ask_for_major_collection(),
            Some(Collection::Minor) => self.heap.limit = 0,
            None => {}
        }
        resource
    }
}
