//! Testing the types of operands. A test whose answer the operand's kinds already give is left out.

use pintail_midend::hla::{BlockId, Kinds, Value};
use pintail_runtime::builtins::indralink::SPELLED;
use pintail_runtime::builtins::indralink::errors::WRONG_TYPE;

use super::Lowering;
use super::operands::Operand;

/// A value that is computed in one of several ways, depending on the types of operands. Add each way with
/// [`Lowering::case`], and get the value from [`Lowering::end_switch`].
#[derive(Default)]
pub struct TypeSwitch {
    /// Where the cases meet, once one has needed a test.
    join: Option<BlockId>,
    /// The value of a case that needed no test. No later case can apply.
    default: Option<Value>,
    /// What the cases that can apply may give.
    kinds: Kinds,
}

impl Lowering<'_, '_, '_> {
    /// The condition that the operand has one of these kinds, as a constant if that is known.
    pub(super) fn is(&mut self, operand: Operand, kinds: Kinds) -> Value {
        if !operand.kinds.overlaps(kinds) {
            Value::FALSE
        } else if operand.kinds.within(kinds) {
            Value::TRUE
        } else {
            self.builder.is(operand.value, kinds)
        }
    }

    /// Goes on if `operand` has one of these kinds, and gives it with that known. The error says that the
    /// word expects what is `wanted`, and describes the one or two `blamed` operands.
    pub(super) fn expect(
        &mut self,
        operand: Operand,
        kinds: Kinds,
        wanted: &str,
        blamed: &[Operand],
    ) -> Operand {
        let fits = self.is(operand, kinds);
        if fits != Value::TRUE {
            let second = blamed.get(1).map_or(Value::NIL, |second| second.value);
            let details = [self.builder.text(&self.word), self.builder.text(wanted), blamed[0].value, second];
            match fits {
                Value::FALSE => self.builder.fail(&WRONG_TYPE, &details),
                _ => self.builder.guard(fits, &WRONG_TYPE, &details),
            }
        }
        Operand { kinds: operand.kinds & kinds, ..operand }
    }

    /// Builds `then` to run if the operand has one of these kinds.
    pub(super) fn when_is(&mut self, operand: Operand, kinds: Kinds, then: impl FnOnce(&mut Self)) {
        match self.is(operand, kinds) {
            Value::FALSE => {}
            Value::TRUE => then(self),
            condition => self.if_else(condition, then, |_| {}),
        }
    }

    /// Builds both sides of a branch. Neither may leave the virtual stack changed.
    pub(super) fn if_else(
        &mut self,
        condition: Value,
        then: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let [yes, no, join] = [(); 3].map(|()| self.builder.block());
        self.builder.branch(condition, yes, no);
        self.builder.switch_to(yes);
        then(self);
        self.builder.jump(join, &[]);
        self.builder.switch_to(no);
        otherwise(self);
        self.builder.jump(join, &[]);
        self.builder.switch_to(join);
    }

    /// Adds a case that applies if no earlier one does and each operand in `tests` has its kinds.
    /// `build` gives the case's value, and a bound on its kinds.
    pub(super) fn case(
        &mut self,
        switch: &mut TypeSwitch,
        tests: &[(Operand, Kinds)],
        build: impl FnOnce(&mut Self) -> (Value, Kinds),
    ) {
        let is_impossible = tests.iter().any(|(operand, kinds)| !operand.kinds.overlaps(*kinds));
        if switch.default.is_some() || is_impossible {
            return;
        }
        let next_case = self.begin_case(tests);
        let (value, kinds) = build(self);
        self.end_case(switch, next_case, value, kinds);
    }

    /// Goes on where all the tests pass. Gives the block for when one fails, if any can.
    fn begin_case(&mut self, tests: &[(Operand, Kinds)]) -> Option<BlockId> {
        let mut next_case = None;
        for (operand, kinds) in tests {
            let fits = self.is(*operand, *kinds);
            if fits != Value::TRUE {
                let passed = self.builder.block();
                let failed = *next_case.get_or_insert_with(|| self.builder.block());
                self.builder.branch(fits, passed, failed);
                self.builder.switch_to(passed);
            }
        }
        next_case
    }

    fn end_case(&mut self, switch: &mut TypeSwitch, next_case: Option<BlockId>, value: Value, kinds: Kinds) {
        switch.kinds |= kinds;
        let Some(next_case) = next_case else {
            switch.default = Some(value);
            return;
        };
        let join = *switch.join.get_or_insert_with(|| self.builder.block());
        self.builder.jump(join, &[value]);
        self.builder.switch_to(next_case);
    }

    /// Ends a switch, one of whose cases must be sure to apply, and gives its value.
    pub(super) fn end_switch(&mut self, switch: TypeSwitch) -> Operand {
        if let (None, Some(value)) = (switch.join, switch.default) {
            return Operand::owned(value, switch.kinds);
        }
        // If no case was possible, nothing jumps here and what follows is unreachable.
        let join = switch.join.unwrap_or_else(|| self.builder.block());
        if let Some(value) = switch.default {
            self.builder.jump(join, &[value]);
        }
        self.builder.switch_to(join);
        Operand::owned(self.builder.block_param(join), switch.kinds)
    }

    /// Ends a switch, and pushes its value.
    pub(super) fn push_switch_result(&mut self, switch: TypeSwitch) {
        let result = self.end_switch(switch);
        self.push(result);
    }

    /// The operand, or its plain FLOAT if it is one that remembers how it was written.
    pub(super) fn strip_spelling(&mut self, operand: Operand) -> Operand {
        let spelled = Kinds::of(SPELLED);
        let mut switch = TypeSwitch::default();
        self.case(&mut switch, &[(operand, spelled)], |this| {
            (this.field(operand.value, 0, Kinds::FLOAT), Kinds::FLOAT)
        });
        self.case(&mut switch, &[], |_| (operand.value, operand.kinds - spelled));
        Operand { ownership: operand.ownership, ..self.end_switch(switch) }
    }
}
