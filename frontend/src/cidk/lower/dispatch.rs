//! `dispatch`: a chain of type tests that ends in direct calls, and folds where types are known.

use std::rc::Rc;

use pintail_midend::hla::{Builder, Builtin, Callee, Comparison, Kinds, Value};
use pintail_runtime::builtins::cidk::errors;
use pintail_runtime::builtins::message::RAISE;

use super::module::Helper;
use super::stack::{Arm, MAX_REACH};
use super::{Lowering, values};
use crate::cidk::code::{Dispatch, MethodId};

/// The top values of the stack, bottom first, each with the kinds that it can still have.
type Window = Vec<(Value, Kinds)>;

impl Lowering<'_, '_> {
    pub(super) fn dispatch(&mut self, dispatch: &Rc<Dispatch>) {
        if dispatch.candidates.len() <= Dispatch::MAX_INLINE {
            return self.dispatch_inline(dispatch);
        }
        let dispatcher = self.module.helper(self.b.program, Helper::Dispatcher(Rc::clone(dispatch)));
        self.flush();
        self.b.call(Callee::Direct(dispatcher), &[], 0);
    }

    pub(super) fn dispatch_inline(&mut self, dispatch: &Dispatch) {
        let methods = self.module.methods;
        let arity = |id: &MethodId| methods[*id].params.len();
        let complaint = &dispatch.complaint;
        if dispatch.least_depth > dispatch.candidates.last().map_or(0, arity) as i64 {
            self.insist_on_depth(dispatch.least_depth, complaint);
        }
        let mut groups = dispatch.candidates.chunk_by(|a, b| arity(a) == arity(b));
        let Some(shortest) = groups.next_back() else {
            let message = self.b.text(format!("{complaint}: none has the right number of parameters"));
            return self.insist(&[Value::FALSE], &RAISE, &[message], |_, condition| condition);
        };
        let mut arms = Vec::new();
        for group in groups {
            let (enough, long_enough, next) = (self.has(arity(&group[0])), self.b.block(), self.b.block());
            self.b.branch(enough, long_enough, next);
            self.b.switch_to(long_enough);
            let mut window = self.window(arity(&group[0]));
            group.iter().for_each(|id| self.try_candidate(*id, &mut window, &mut arms));
            self.b.jump(next, &[]);
            self.b.switch_to(next);
        }
        self.last_group(shortest, complaint, &mut arms);
        self.join(arms);
    }

    /// Leaves the call of its last candidate as the current path.
    fn last_group(&mut self, group: &[MethodId], complaint: &str, arms: &mut Vec<Arm>) {
        let arity = self.module.methods[group[0]].params.len();
        self.insist_on_depth(arity as i64, complaint);
        self.lift(arity);
        let mut window = self.window(arity);
        for (index, &id) in group.iter().enumerate() {
            let tests = self.tests(id, &window);
            if index + 1 < group.len() && !tests.as_ref().is_some_and(Vec::is_empty) {
                self.try_candidate(id, &mut window, arms);
                continue;
            }
            let shown: Vec<Value> = window.iter().map(|(value, _)| *value).collect();
            let args = values::rejection(&mut self.b, complaint, &shown);
            let tests = tests.unwrap_or_else(|| vec![(0, Kinds::NONE)]);
            self.insist(&tests, &errors::REJECT, &args, |b, (position, kinds)| b.is(shown[position], kinds));
            return self.call(id, true);
        }
    }

    fn window(&mut self, count: usize) -> Window {
        let values: Vec<Value> = (0..count).rev().map(|offset| self.peek(offset)).collect();
        values.into_iter().map(|value| (value, self.b.kinds_of(value))).collect()
    }

    /// The positions in the window that must still be tested, and for what. Nothing if there can be no match.
    fn tests(&self, id: MethodId, window: &Window) -> Option<Vec<(usize, Kinds)>> {
        let wanted = self.module.methods[id].params.iter().map(|param| param.declared.kinds()).enumerate();
        let open = wanted.filter(|(position, kinds)| !window[*position].1.within(*kinds));
        open.map(|(position, kinds)| window[position].1.overlaps(kinds).then_some((position, kinds)))
            .collect()
    }

    /// Adds an arm that calls the method if it matches, and goes on where it does not.
    fn try_candidate(&mut self, id: MethodId, window: &mut Window, arms: &mut Vec<Arm>) {
        let Some(tests) = self.tests(id, window) else { return };
        let no_match = self.b.block();
        let mut matches = Value::TRUE;
        for &(position, kinds) in &tests {
            if matches != Value::TRUE {
                let so_far = self.b.block();
                self.b.branch(matches, so_far, no_match);
                self.b.switch_to(so_far);
            }
            matches = self.b.is(window[position].0, kinds);
        }
        arms.push(self.arm(matches, |this| {
            // The values that were tested are the ones to pass, so that what the tests showed is known of them.
            this.lift(window.len());
            let start = this.pending.len() - window.len();
            this.pending.splice(start.., window.iter().map(|(value, _)| *value));
            this.call(id, true);
        }));
        self.b.jump(no_match, &[]);
        self.b.switch_to(no_match);
        if let [(position, kinds)] = tests[..]
            && !(window[position].1 - kinds).is_empty()
        {
            window[position].1 = window[position].1 - kinds;
        }
    }

    fn insist_on_depth(&mut self, count: i64, complaint: &str) {
        let enough = if count <= MAX_REACH {
            self.has(count as usize)
        } else {
            let (depth, count) = (self.depth(), self.b.int(count));
            self.b.compare_ints(Comparison::Ge, depth, count)
        };
        if enough != Value::TRUE {
            let stack = if count == 1 {
                "an empty stack".into()
            } else {
                format!("a stack of fewer than {count} values")
            };
            let message = self.b.text(format!("{complaint} {stack}"));
            self.insist(&[enough], &RAISE, &[message], |_, condition| condition);
        }
    }

    /// Guards that, outside functions, leave the stack as it was for a REPL to show. They share the
    /// code that does so, which is as long as the stack is deep.
    fn insist<Test: Copy>(
        &mut self,
        tests: &[Test],
        failure: &'static Builtin,
        args: &[Value],
        condition: impl Fn(&mut Builder<'_>, Test) -> Value,
    ) {
        let failed = (self.at_top && self.module.exports.is_some()).then(|| self.b.block());
        for &test in tests {
            let holds = condition(&mut self.b, test);
            match failed {
                Some(failed) => {
                    let passed = self.b.block();
                    self.b.branch(holds, passed, failed);
                    self.b.switch_to(passed);
                }
                None => values::guard(&mut self.b, holds, failure, args),
            }
        }
        let Some(failed) = failed else { return };
        let (passed, pending) = (self.b.current_block(), self.pending.clone());
        self.b.switch_to(failed);
        self.b.mark_cold();
        self.settle();
        self.stop(failure, args);
        self.pending = pending;
        self.b.switch_to(passed);
    }
}
