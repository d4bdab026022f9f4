//! Reading values, and keeping pointers right across collections.

use pintail_midend::hla::cfg::Cfg;
use pintail_midend::hla::{Inst, Kinds, Local, Op, Repr, Value};
use pintail_runtime::layout::VALUE_BYTES;

use super::{Translator, variable};
use crate::c::definitions::NAMED_WORDS;
use crate::plan::data::{Word, raw_bits};
use crate::plan::lifetimes::{Lifetimes, Safepoint};
use crate::plan::roots::RootSet;

impl Translator<'_, '_> {
    /// The slot in which a pointer is stored where it is defined. The homes that the plan may give to
    /// raw values are not used: where those live is for the C compiler to decide.
    fn home(&self, local: Local) -> Option<u32> {
        let pointer_slots = self.roots.in_memory.unwrap_or(self.roots.home_slots);
        self.roots.homes.get(&local).copied().filter(|slot| *slot < pointer_slots)
    }

    /// Where homes count as roots all the time, they must start as harmless values.
    pub(super) fn clear_homes(&mut self) {
        if let Some(slots @ 1..) = self.roots.in_memory {
            emit!(self, "for (uint32_t slot = 0; slot < {slots}; slot++) frame.slots[slot] = 0;");
        }
    }

    /// Tells how many bytes a machine with no registers would need for a call of this function. One that makes no
    /// calls need not, as there is never more than one such frame.
    pub(super) fn declare_frame_share(&mut self) {
        /// For the return address, the context, and values that are used at once.
        const FIXED_BYTES: usize = 80;
        let as_call = |inst: &Inst| matches!(inst.op, Op::Call { .. }).then_some(Safepoint::Call);
        if self.function.insts().any(|inst| as_call(inst).is_some()) {
            let (lifetimes, mut slots) =
                (Lifetimes::new(self.function, &Cfg::new(self.function), as_call), 0);
            lifetimes.share_slots(lifetimes.long_lived().collect(), &mut slots);
            emit!(self, "FRAME_SHARE({});", FIXED_BYTES + slots as usize * VALUE_BYTES);
        }
    }

    /// Follows the assignment of a value's variable.
    pub(super) fn store_in_home(&mut self, value: Value) {
        if let Some(slot) = self.home(value.defined()) {
            emit!(self, "frame.slots[{slot}] = {};", variable(value));
        }
    }

    /// Reads a value. A local must have this representation already. A constant can take any that suits it.
    /// The expression binds as tightly as a unary one.
    pub(super) fn operand(&mut self, value: Value, repr: Repr) -> String {
        let Some(local) = value.local() else { return self.constant(value, repr) };
        debug_assert_eq!(self.repr(value), repr);
        match self.home(local).filter(|_| self.roots.in_memory.is_some()) {
            Some(slot) => format!("frame.slots[{slot}]"),
            None => variable(value),
        }
    }

    pub(super) fn operands(&mut self, values: &[Value], reprs: impl Iterator<Item = Repr>) -> Vec<String> {
        values.iter().zip(reprs).map(|(value, repr)| self.operand(*value, repr)).collect()
    }

    pub(super) fn tagged(&mut self, value: Value) -> String {
        self.operand(value, Repr::Tagged)
    }

    pub(super) fn all_tagged(&mut self, values: &[Value]) -> Vec<String> {
        self.operands(values, std::iter::repeat(Repr::Tagged))
    }

    /// Reads a value in this representation, as bits that fit a word of memory.
    pub(super) fn bits(&mut self, value: Value, repr: Repr) -> String {
        let operand = self.operand(value, repr);
        if repr == Repr::Float { format!("bits_of({operand})") } else { operand }
    }

    pub(super) fn repr(&self, value: Value) -> Repr {
        value.local().map_or(Repr::Tagged, |local| self.function.reprs[local])
    }

    pub(super) fn kinds(&self, value: Value) -> Kinds {
        self.function.kinds_of(value, &self.shared.program.constants)
    }

    fn constant(&mut self, value: Value, repr: Repr) -> String {
        let constant = &self.shared.program.constants[value];
        match repr {
            Repr::Int | Repr::Fix(_) => format!("{}ull", raw_bits(constant) as i64),
            Repr::Float => format!("double_of({:#x}ull)", raw_bits(constant)),
            Repr::Bool => u8::from(value == Value::TRUE).to_string(),
            Repr::Tagged => match self.shared.data.word(constant) {
                Word::Immediate(bits) => word(bits),
                Word::Static(offset) => format!("STATIC({offset})"),
            },
        }
    }

    /// Lets what `call` emits collect. The pointers that are live across it are put in root slots and
    /// reloaded afterwards, and meanwhile the frame is in the chain. An error may leave it there.
    pub(super) fn safepoint(&mut self, call: impl FnOnce(&mut Self)) {
        let RootSet { slots, ranges, end } = self.roots.at(self.at);
        if ranges.iter().all(|[_, length]| *length == 0) {
            return call(self);
        }
        if self.roots.in_memory.is_none() {
            self.frame_slots = self.frame_slots.max(end);
        }
        for &(local, slot) in &slots {
            if self.home(local).is_none() {
                emit!(self, "frame.slots[{slot}] = {local:?};");
            }
        }
        emit!(self, "LINK({});", self.shared.live_offset(ranges));
        call(self);
        emit!(self, "UNLINK();");
        for (local, slot) in slots {
            emit!(self, "{local:?} = frame.slots[{slot}];");
        }
    }
}

/// A word as a constant of C.
pub fn word(bits: u64) -> String {
    let named = NAMED_WORDS.iter().find(|(_, known)| *known == bits);
    named.map_or_else(|| format!("{bits:#x}ull"), |(name, _)| (*name).into())
}
