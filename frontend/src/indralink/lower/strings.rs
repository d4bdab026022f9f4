//! Joining and comparing STRINGs with as few calls as possible.

use pintail_midend::hla::{Builder, Comparison, Constant, Kind, Kinds, Op, SiteId, Value};
use pintail_runtime::builtins::indralink::convert::TO_STRING;
use pintail_runtime::builtins::indralink::strings::{CONCATENATE, CONCATENATE_FIVE, ORDER};

use super::Lowering;
use super::operands::{Choice, Operand};
use crate::indralink::syntax::Item;
use crate::indralink::words::Word;

const MAX_PIECES: usize = 5;

/// A STRING among the held-back values that has yet to be put together, since more may be added to it.
pub struct Chain {
    /// Its index in [`Lowering::top`], where its first piece stands in for it.
    pub place: usize,
    pieces: Vec<Value>,
    site: SiteId,
}

impl Lowering<'_, '_, '_> {
    /// Whether one operand of a `+` is known to be a STRING.
    pub(super) fn adds_strings(&self) -> bool {
        self.top.iter().rev().take(2).any(|operand| operand.kinds.within(Kinds::TEXT))
    }

    /// Whether the `string` at hand converts what the next word adds to a STRING.
    pub(super) fn converts_to_add(&self) -> bool {
        let is_added = matches!(self.items.get(self.at + 1), Some(Item::Word(Word::Add, _)));
        is_added && matches!(self.top[..], [.., text, _] if text.kinds.within(Kinds::TEXT))
    }

    /// Lowers both words. An INT needs no STRING of its own, as its digits go straight into the result.
    pub(super) fn convert_and_concatenate(&mut self) {
        let ([operand], mut choice, added) = (self.take_plain(), Choice::default(), Kinds::TEXT | Kinds::INT);
        self.case(&mut choice, &[(operand, added)], |_| (operand.value, added));
        self.case(&mut choice, &[], |this| (this.b.builtin(&TO_STRING, &[operand.value]), Kinds::TEXT));
        self.give_chosen(choice);
        self.focus(self.at + 1);
        self.concatenate(added);
    }

    /// Adds an operand of these kinds to a STRING.
    pub(super) fn concatenate(&mut self, added: Kinds) {
        let depth = self.top.len();
        let chain = self.chain.take_if(|chain| chain.place + 2 == depth && chain.pieces.len() < MAX_PIECES);
        self.end_chain();
        let [a, b] = self.take();
        let mut pieces = match chain {
            Some(chain) => {
                self.expect(b, added, "a STRING to add to a STRING", &[b]);
                chain.pieces
            }
            None => {
                _ = [(a, Kinds::TEXT), (b, added)]
                    .map(|(it, kinds)| self.expect(it, kinds, "two numbers or two STRINGs", &[a, b]));
                vec![a.value]
            }
        };
        pieces.push(b.value);
        self.hold_back(Operand::owned(a.value, Kinds::TEXT));
        self.chain = Some(Chain { place: self.top.len() - 1, pieces, site: self.b.site() });
    }

    /// Puts the chain together, if there is one.
    pub(super) fn end_chain(&mut self) {
        let Some(Chain { place, mut pieces, site }) = self.chain.take() else { return };
        let (builtin, present_site) =
            (if pieces.len() == 2 { &CONCATENATE } else { &CONCATENATE_FIVE }, self.b.site());
        pieces.resize(builtin.accepts.len(), self.b.text(""));
        self.b.set_site(site);
        self.top[place].value = self.b.builtin(builtin, &pieces);
        self.b.set_site(present_site);
    }

    /// Most comparisons need no call: those of a byte with a literal, as in scanning a text, an order
    /// that the first bytes decide, and equality that the lengths do.
    pub(super) fn compare_strings(&mut self, comparison: Comparison, a: Operand, b: Operand) -> Value {
        let (zero, one) = (self.b.int(0), self.b.int(1));
        let by_call = |b: &mut Builder<'_>, operands: [Value; 2]| {
            let order = b.builtin(&ORDER, &operands);
            b.compare_ints(comparison, order, zero)
        };
        let (operands, mut choice) = ([a.value, b.value], Choice::default());
        let is_order = !matches!(comparison, Comparison::Eq | Comparison::Ne);
        if let Some(Constant::Text(literal)) = self.b.program.constants.get(b.value)
            && let [byte] = **literal
        {
            self.case(&mut choice, &[(a, Kinds::STRING)], |this| {
                let length = this.b.op(Op::Length, &[a.value]);
                let is_one_byte = this.b.compare_ints(Comparison::Eq, length, one);
                let by_byte = |b: &mut Builder<'_>| {
                    let (own, other) =
                        (b.op(Op::Element(Kind::STRING), &[a.value, zero]), b.int(byte.into()));
                    b.compare_ints(comparison, own, other)
                };
                (this.b.if_else(is_one_byte, by_byte, |b| by_call(b, operands)), Kinds::BOOL)
            });
        } else if is_order {
            self.case(&mut choice, &[(a, Kinds::STRING), (b, Kinds::STRING)], |this| {
                (by_first_bytes(&mut this.b, comparison, operands, by_call), Kinds::BOOL)
            });
        }
        self.case(&mut choice, &[], |this| {
            if is_order {
                return (by_call(&mut this.b, operands), Kinds::BOOL);
            }
            let [own, other] = operands.map(|text| this.b.op(Op::Length, &[text]));
            let may_be_equal = this.b.compare_ints(Comparison::Eq, own, other);
            let if_unequal = |_: &mut Builder<'_>| Value::bool(comparison == Comparison::Ne);
            (this.b.if_else(may_be_equal, |b| by_call(b, operands), if_unequal), Kinds::BOOL)
        });
        self.chosen(choice).value
    }
}

/// Compares two `STRING`s by their first bytes, or else in the other way.
fn by_first_bytes(
    b: &mut Builder<'_>,
    comparison: Comparison,
    strings: [Value; 2],
    otherwise: impl FnOnce(&mut Builder<'_>, [Value; 2]) -> Value,
) -> Value {
    let (zero, undecided, join) = (b.int(0), b.block(), b.block());
    let go_on_if_unequal = |b: &mut Builder<'_>, [left, right]: [Value; 2]| {
        let (differ, next) = (b.compare_ints(Comparison::Ne, left, right), b.block());
        b.branch(differ, next, undecided);
        b.switch_to(next);
    };
    let [own, other] = strings.map(|string| {
        let length = b.op(Op::Length, &[string]);
        go_on_if_unequal(b, [length, zero]);
        b.op(Op::Element(Kind::STRING), &[string, zero])
    });
    go_on_if_unequal(b, [own, other]);
    let holds = b.compare_ints(comparison, own, other);
    b.jump(join, &[holds]);
    b.switch_to(undecided);
    let holds = otherwise(b, strings);
    b.jump(join, &[holds]);
    b.switch_to(join);
    b.block_param(join)
}
