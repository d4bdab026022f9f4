//! Automata as bytes, which is how a program holds a literal pattern.
//!
//! `regex-automata` can save only a DFA, which has no groups and may be exponentially large. So the states of
//! the two NFAs are written out here, and given back to its builder in the same order, which keeps their numbers.
//! Every number is a varint, and every list starts with its length.

use alloc::vec::Vec;

use pintail_runtime::builtins::varint;
use regex_automata::nfa::thompson::{Builder, NFA, State, Transition};
use regex_automata::util::look::Look;
use regex_automata::util::primitives::StateID;

use crate::automata::Automata;

/// What a state starts with.
mod tag {
    pub const BYTES: usize = 0;
    pub const LOOK: usize = 1;
    pub const UNION: usize = 2;
    pub const GROUP_START: usize = 3;
    pub const GROUP_END: usize = 4;
    pub const MATCH: usize = 5;
}

pub fn encode(automata: &Automata) -> Vec<u8> {
    let mut writer = Writer(Vec::new());
    writer.nfa(&automata.forward);
    writer.nfa(&automata.reverse);
    writer.string(&automata.prefix);
    writer.string(&automata.first_bytes);
    writer.numbers(&[automata.group_names.len()]);
    automata.group_names.iter().for_each(|name| writer.string(name));
    writer.0
}

/// The inverse of [`encode`], and only for what that has made.
pub fn decode(bytes: &[u8]) -> Option<Automata> {
    let mut reader = Reader(bytes);
    Some(Automata {
        forward: reader.nfa()?,
        reverse: reader.nfa()?,
        prefix: reader.string()?,
        first_bytes: reader.string()?,
        group_names: reader.list(Reader::string)?,
    })
}

struct Writer(Vec<u8>);

impl Writer {
    fn numbers(&mut self, numbers: &[usize]) {
        numbers.iter().for_each(|number| varint::write(*number as u64, &mut self.0));
    }

    fn string(&mut self, string: &[u8]) {
        self.numbers(&[string.len()]);
        self.0.extend(string);
    }

    fn nfa(&mut self, nfa: &NFA) {
        self.numbers(&[nfa.is_reverse().into(), nfa.states().len()]);
        nfa.states().iter().for_each(|state| self.state(state));
        self.numbers(&[nfa.start_anchored().as_usize(), nfa.start_unanchored().as_usize()]);
    }

    fn state(&mut self, state: &State) {
        match state {
            State::ByteRange { trans } => self.transitions(&[*trans]),
            State::Sparse(sparse) => self.transitions(&sparse.transitions),
            State::Dense(dense) => {
                let on = |byte| Some(Transition { start: byte, end: byte, next: dense.matches_byte(byte)? });
                self.transitions(&(0..=u8::MAX).filter_map(on).collect::<Vec<_>>());
            }
            State::Fail => self.transitions(&[]),
            State::Look { look, next } => {
                self.numbers(&[tag::LOOK, next.as_usize(), look.as_repr() as usize])
            }
            State::Union { alternates } => self.union(alternates),
            State::BinaryUnion { alt1, alt2 } => self.union(&[*alt1, *alt2]),
            State::Capture { next, group_index, slot, .. } => {
                let tag = if slot.as_usize().is_multiple_of(2) { tag::GROUP_START } else { tag::GROUP_END };
                self.numbers(&[tag, next.as_usize(), group_index.as_usize()]);
            }
            State::Match { .. } => self.numbers(&[tag::MATCH]),
        }
    }

    fn transitions(&mut self, transitions: &[Transition]) {
        self.numbers(&[tag::BYTES, transitions.len()]);
        for transition in transitions {
            self.0.extend([transition.start, transition.end]);
            self.numbers(&[transition.next.as_usize()]);
        }
    }

    fn union(&mut self, alternatives: &[StateID]) {
        self.numbers(&[tag::UNION, alternatives.len()]);
        alternatives.iter().for_each(|state| self.numbers(&[state.as_usize()]));
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn number(&mut self) -> Option<u32> {
        varint::read(&mut self.0)?.try_into().ok()
    }

    fn state_number(&mut self) -> Option<StateID> {
        StateID::new(self.number()? as usize).ok()
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| item(self)).collect()
    }

    fn string(&mut self) -> Option<Vec<u8>> {
        self.list(Reader::byte)
    }

    fn transition(&mut self) -> Option<Transition> {
        Some(Transition { start: self.byte()?, end: self.byte()?, next: self.state_number()? })
    }

    fn nfa(&mut self) -> Option<NFA> {
        let mut builder = Builder::new();
        builder.set_reverse(self.number()? != 0);
        builder.start_pattern().ok()?;
        for _ in 0..self.number()? {
            let added = match self.number()? as usize {
                tag::BYTES => builder.add_sparse(self.list(Reader::transition)?),
                tag::LOOK => builder.add_look(self.state_number()?, Look::from_repr(self.number()?)?),
                tag::UNION => builder.add_union(self.list(Reader::state_number)?),
                tag::GROUP_START => builder.add_capture_start(self.state_number()?, self.number()?, None),
                tag::GROUP_END => builder.add_capture_end(self.state_number()?, self.number()?),
                tag::MATCH => builder.add_match(),
                _ => return None,
            };
            added.ok()?;
        }
        let (anchored, unanchored) = (self.state_number()?, self.state_number()?);
        builder.finish_pattern(anchored).ok()?;
        builder.build(anchored, unanchored).ok()
    }
}
