//! Joining and comparing STRINGs with as few calls as possible.
//!
//! A run of `+` is fused into one call, which makes no STRINGs in between:
//!
//! ```text
//! a b + n string + c +        concatenate(a, b, n, c)
//! ```

use alloc::vec;
use alloc::vec::Vec;

use pintail_midend::hla::{Builder, Comparison, Constant, Kind, Kinds, Op, SiteId, Value};
use pintail_runtime::builtins::indralink::convert::TO_STRING;
use pintail_runtime::builtins::indralink::strings::{CONCATENATE, CONCATENATE_FIVE, ORDER};

use super::Lowering;
use super::operands::Operand;
use super::type_tests::TypeSwitch;
use crate::indralink::syntax::Item;
use crate::indralink::words::Word;

/// As many as [`CONCATENATE_FIVE`] takes.
const MAX_PIECES: usize = 5;

/// A STRING on the virtual stack that has yet to be put together, since more may be added to it.
pub struct Concatenation {
    /// Its index in the virtual stack, where its first piece stands in for it.
    pub position: usize,
    pieces: Vec<Value>,
    site: SiteId,
}

impl Lowering<'_, '_, '_> {
    /// Whether one operand of a `+` is known to be a STRING.
    pub(super) fn adds_strings(&self) -> bool {
        self.stack.iter().rev().take(2).any(|operand| operand.kinds.within(Kinds::TEXT))
    }

    /// Whether the current word, `string`, converts a value that the next word adds to a STRING.
    pub(super) fn converts_to_add(&self) -> bool {
        let is_added = matches!(self.items.get(self.index + 1), Some(Item::Word(Word::Add, _)));
        is_added && matches!(self.stack[..], [.., text, _] if text.kinds.within(Kinds::TEXT))
    }

    /// Lowers `string +`. An INT needs no STRING of its own, as its digits go straight into the result.
    pub(super) fn convert_and_concatenate(&mut self) {
        let [operand] = self.pop_plain();
        let mut switch = TypeSwitch::default();
        let added = Kinds::TEXT | Kinds::INT;
        self.case(&mut switch, &[(operand, added)], |_| (operand.value, added));
        self.case(&mut switch, &[], |this| (this.builder.builtin(&TO_STRING, &[operand.value]), Kinds::TEXT));
        self.push_switch_result(switch);
        self.go_to_item(self.index + 1);
        self.concatenate(added);
    }

    /// Lowers a `+` that adds an operand of the `added` kinds to a STRING. It extends the pending
    /// concatenation if that is the left operand, and otherwise begins a new one.
    pub(super) fn concatenate(&mut self, added: Kinds) {
        let depth = self.stack.len();
        let extended = self
            .concatenation
            .take_if(|pending| pending.position + 2 == depth && pending.pieces.len() < MAX_PIECES);
        self.finish_concatenation();
        let [left, right] = self.pop();
        let mut pieces = match extended {
            Some(pending) => {
                self.expect(right, added, "a STRING to add to a STRING", &[right]);
                pending.pieces
            }
            None => {
                let wanted = "two numbers or two STRINGs";
                self.expect(left, Kinds::TEXT, wanted, &[left, right]);
                self.expect(right, added, wanted, &[left, right]);
                vec![left.value]
            }
        };
        pieces.push(right.value);
        self.push(Operand::owned(left.value, Kinds::TEXT));
        self.concatenation =
            Some(Concatenation { position: self.stack.len() - 1, pieces, site: self.builder.site() });
    }

    /// Emits the call for the pending concatenation, if there is one, at the position of its last `+`.
    pub(super) fn finish_concatenation(&mut self) {
        let Some(Concatenation { position, mut pieces, site }) = self.concatenation.take() else { return };
        let builtin = if pieces.len() == 2 { &CONCATENATE } else { &CONCATENATE_FIVE };
        pieces.resize(builtin.accepts.len(), self.builder.text(""));
        let current_site = self.builder.site();
        self.builder.set_site(site);
        self.stack[position].value = self.builder.builtin(builtin, &pieces);
        self.builder.set_site(current_site);
    }

    /// Compares two STRINGs. Three common cases need no call: one byte against a literal of one byte, as in
    /// scanning a text; an order that the first bytes decide; and an inequality that the lengths decide.
    pub(super) fn compare_strings(&mut self, comparison: Comparison, left: Operand, right: Operand) -> Value {
        let zero = self.builder.int(0);
        let one = self.builder.int(1);
        let by_call = |builder: &mut Builder<'_>, operands: [Value; 2]| {
            let order = builder.builtin(&ORDER, &operands);
            builder.compare_ints(comparison, order, zero)
        };
        let operands = [left.value, right.value];
        let mut switch = TypeSwitch::default();
        let is_order = !matches!(comparison, Comparison::Eq | Comparison::Ne);
        if let Some(Constant::Text(literal)) = self.builder.program.constants.get(right.value)
            && let [byte] = **literal
        {
            self.case(&mut switch, &[(left, Kinds::STRING)], |this| {
                let length = this.builder.op(Op::Length, &[left.value]);
                let is_one_byte = this.builder.compare_ints(Comparison::Eq, length, one);
                let by_byte = |builder: &mut Builder<'_>| {
                    let own = builder.op(Op::Element(Kind::STRING), &[left.value, zero]);
                    let other = builder.int(byte.into());
                    builder.compare_ints(comparison, own, other)
                };
                (
                    this.builder.if_else(is_one_byte, by_byte, |builder| by_call(builder, operands)),
                    Kinds::BOOL,
                )
            });
        } else if is_order {
            self.case(&mut switch, &[(left, Kinds::STRING), (right, Kinds::STRING)], |this| {
                (by_first_bytes(&mut this.builder, comparison, operands, by_call), Kinds::BOOL)
            });
        }
        self.case(&mut switch, &[], |this| {
            if is_order {
                return (by_call(&mut this.builder, operands), Kinds::BOOL);
            }
            let [own, other] = operands.map(|text| this.builder.op(Op::Length, &[text]));
            let may_be_equal = this.builder.compare_ints(Comparison::Eq, own, other);
            let if_unequal = |_: &mut Builder<'_>| Value::bool(comparison == Comparison::Ne);
            (
                this.builder.if_else(may_be_equal, |builder| by_call(builder, operands), if_unequal),
                Kinds::BOOL,
            )
        });
        self.end_switch(switch).value
    }
}

/// Compares two STRINGs by their first bytes. If one is empty or those are equal, `otherwise` decides.
fn by_first_bytes(
    builder: &mut Builder<'_>,
    comparison: Comparison,
    strings: [Value; 2],
    otherwise: impl FnOnce(&mut Builder<'_>, [Value; 2]) -> Value,
) -> Value {
    let zero = builder.int(0);
    let undecided = builder.block();
    let join = builder.block();
    let go_on_if_unequal = |builder: &mut Builder<'_>, [left, right]: [Value; 2]| {
        let differ = builder.compare_ints(Comparison::Ne, left, right);
        let next = builder.block();
        builder.branch(differ, next, undecided);
        builder.switch_to(next);
    };
    let [own, other] = strings.map(|string| {
        let length = builder.op(Op::Length, &[string]);
        go_on_if_unequal(builder, [length, zero]);
        builder.op(Op::Element(Kind::STRING), &[string, zero])
    });
    go_on_if_unequal(builder, [own, other]);
    let holds = builder.compare_ints(comparison, own, other);
    builder.jump(join, &[holds]);
    builder.switch_to(undecided);
    let holds = otherwise(builder, strings);
    builder.jump(join, &[holds]);
    builder.switch_to(join);
    builder.block_param(join)
}
