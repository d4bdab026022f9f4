//! The data stack, as the three stack languages lower it.
//!
//! [`DataStack`] emits plain pushes and pops, which is all that Nibl uses. The optimiser's `stack` pass
//! turns those into SSA values, parameters and results, across loops and calls.
//!
//! cidk and Indralink choose what code to emit from what they know of a word's operands: which methods
//! can match, or whether an array's references need counting. A value that has been through a push and a
//! pop has lost that, so they lower onto a [`VirtualStack`], which holds the latest pushes back:
//!
//! ```text
//! words     plain                                   through a virtual stack
//! 2         stack.push 2
//! +         b = stack.pop; a = stack.pop            a = stack.pop
//!           c = add a, b; stack.push c              c = add a, 2
//! f         call f                                  stack.push c; call f
//! ```

use alloc::vec::Vec;
use core::ops::{Deref, DerefMut};

use pintail_midend::hla::{BlockId, Builder, Builtin, Op, Value};

/// Operations on the real data stack, for a [`Builder`].
pub trait DataStack {
    /// Goes on if the stack holds `count` values, and otherwise raises by calling `underflow`.
    /// Declare that built-in with `FAILS` alone: it must not look at the stack, which may be in registers.
    fn require(&mut self, count: u32, underflow: &'static Builtin, args: &[Value]);

    fn push(&mut self, value: Value);

    /// Pops a value without a check, so [`DataStack::require`] or a push must come first.
    fn pop(&mut self) -> Value;

    /// Pops `N` values, and gives them bottom first.
    fn pop_several<const N: usize>(&mut self) -> [Value; N] {
        let mut values = [(); N].map(|()| self.pop());
        values.reverse();
        values
    }
}

impl DataStack for Builder<'_> {
    fn require(&mut self, count: u32, underflow: &'static Builtin, args: &[Value]) {
        if count > 0 {
            let enough = self.op(Op::StackHas(count), &[]);
            self.guard(enough, underflow, args);
        }
    }

    fn push(&mut self, value: Value) {
        self.op(Op::StackPush, &[value]);
    }

    fn pop(&mut self) -> Value {
        self.op(Op::StackPop, &[])
    }
}

/// What a [`VirtualStack`] holds: a value, and whatever a lowering knows about it.
pub trait StackEntry: Copy {
    fn value(&self) -> Value;
}

impl StackEntry for Value {
    fn value(&self) -> Value {
        *self
    }
}

/// The top of the data stack at compile time: entries that no instruction has pushed yet. The script's
/// stack is the real one with these on top. It dereferences to the entries, bottom first.
///
/// It must be flushed before anything that sees the real stack, such as a call or a return, and before
/// a jump other than through [`VirtualStack::join`].
#[derive(Clone)]
pub struct VirtualStack<Entry> {
    entries: Vec<Entry>,
}

impl<Entry> Default for VirtualStack<Entry> {
    fn default() -> Self {
        VirtualStack { entries: Vec::new() }
    }
}

impl<Entry> Deref for VirtualStack<Entry> {
    type Target = [Entry];
    fn deref(&self) -> &[Entry] {
        &self.entries
    }
}

impl<Entry> DerefMut for VirtualStack<Entry> {
    fn deref_mut(&mut self) -> &mut [Entry] {
        &mut self.entries
    }
}

impl<Entry: StackEntry> VirtualStack<Entry> {
    pub fn push(&mut self, entry: Entry) {
        self.entries.push(entry);
    }

    /// How many of the script's top `count` values are on the real stack.
    pub fn missing(&self, count: usize) -> usize {
        count.saturating_sub(self.len())
    }

    /// The condition that the script's stack holds `count` values.
    pub fn has(&self, builder: &mut Builder<'_>, count: usize) -> Value {
        match self.missing(count) {
            0 => Value::TRUE,
            missing => builder.op(Op::StackHas(missing as u32), &[]),
        }
    }

    /// Goes on if the script's stack holds `count` values. See [`DataStack::require`].
    pub fn require(
        &self,
        builder: &mut Builder<'_>,
        count: usize,
        underflow: &'static Builtin,
        args: &[Value],
    ) {
        builder.require(self.missing(count) as u32, underflow, args);
    }

    /// Pops the real stack until there are `count` entries. It must be known to hold enough.
    /// `entry` makes an entry of each popped value, and is told its position from the bottom.
    pub fn fill(&mut self, builder: &mut Builder<'_>, count: usize, entry: impl Fn(Value, usize) -> Entry) {
        let missing = self.missing(count);
        if missing == 0 {
            return;
        }
        let mut popped = Vec::with_capacity(count);
        for position in (0..missing).rev() {
            popped.push(entry(builder.pop(), position));
        }
        popped.reverse();
        popped.append(&mut self.entries);
        self.entries = popped;
    }

    /// Removes the top `count` entries, which must be there, and gives them bottom first.
    pub fn pop_many(&mut self, count: usize) -> Vec<Entry> {
        self.entries.split_off(self.len() - count)
    }

    /// The value `offset` places below the top. The script's stack must be known to reach that far.
    pub fn peek(&self, builder: &mut Builder<'_>, offset: usize) -> Value {
        match offset.checked_sub(self.len()) {
            Some(real_offset) => builder.op(Op::StackPeek(real_offset as u32), &[]),
            None => self[self.len() - 1 - offset].value(),
        }
    }

    /// Replaces the value `offset` places below the top. The script's stack must be known to reach that far.
    pub fn poke(&mut self, builder: &mut Builder<'_>, offset: usize, entry: Entry) {
        if let Some(real_offset) = offset.checked_sub(self.len()) {
            builder.op(Op::StackPoke(real_offset as u32), &[entry.value()]);
        } else {
            let position = self.len() - 1 - offset;
            self[position] = entry;
        }
    }

    /// Moves all entries to the real stack.
    pub fn flush(&mut self, builder: &mut Builder<'_>) {
        self.flush_all_but(builder, 0);
    }

    /// Moves all but the top `keep` entries to the real stack.
    pub fn flush_all_but(&mut self, builder: &mut Builder<'_>, keep: usize) {
        let surplus = self.len() - keep;
        for entry in self.entries.drain(..surplus) {
            builder.push(entry.value());
        }
    }
}

/// One side of a branch, which has been built up to where it will meet the others.
pub struct Arm {
    /// Its last block, which has no exit yet.
    pub end: BlockId,
    pub stack: VirtualStack<Value>,
}

impl VirtualStack<Value> {
    /// Makes `arms` meet in a new block, switches to it, and gives the stack there.
    ///
    /// As many entries stay virtual as the shortest arm has, and the other arms flush their surplus.
    /// An entry on which the arms differ becomes a parameter of the block (a phi).
    pub fn join(builder: &mut Builder<'_>, mut arms: Vec<Arm>) -> VirtualStack<Value> {
        let keep = arms.iter().map(|arm| arm.stack.len()).min().unwrap_or(0);
        let join = builder.block();
        for arm in &mut arms {
            builder.switch_to(arm.end);
            arm.stack.flush_all_but(builder, keep);
        }
        let mut joined = VirtualStack::default();
        let mut differing = Vec::new();
        for position in 0..keep {
            let first = arms[0].stack[position];
            if arms.iter().all(|arm| arm.stack[position] == first) {
                joined.push(first);
            } else {
                joined.push(builder.block_param(join));
                differing.push(position);
            }
        }
        for arm in &arms {
            let args: Vec<Value> = differing.iter().map(|position| arm.stack[*position]).collect();
            builder.switch_to(arm.end);
            builder.jump(join, &args);
        }
        builder.switch_to(join);
        joined
    }
}
