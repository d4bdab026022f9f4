//! `dispatch`: a chain of type tests that ends in direct calls.
//!
//! The resolver has sorted the candidates, those with the most parameters first. For each number of
//! parameters the chain checks the stack's depth once, and then tests the candidates in turn. It tracks
//! the kinds that each operand can still have, so a test whose answer is known is left out:
//!
//! ```text
//! dispatch f;       with f[Int Fix], f[Int Int] and f[A], after `push 1;`
//!
//! if the stack holds 2 values:
//!     a = peek 1
//!     (f[Int Fix] cannot match, since the top is an Int)
//!     if a is Int: call f[Int Int]; done
//! call f[A]
//! ```

use std::rc::Rc;

use pintail_midend::hla::{Callee, Comparison, Kinds, Value};
use pintail_runtime::builtins::cidk::errors;
use pintail_runtime::builtins::message::RAISE;

use super::calls::TypeCheck;
use super::module::LazyFunction;
use super::stack::MAX_REACH;
use super::{Lowering, values};
use crate::cidk::code::{Dispatch, MethodId};
use crate::stack::Arm;

/// A value near the top of the stack, with the kinds that it can still have.
#[derive(Clone, Copy)]
struct Argument {
    value: Value,
    kinds: Kinds,
}

/// A check that the argument at `position`, counted from the bottom, has one of these kinds.
#[derive(Clone, Copy)]
struct TypeTest {
    position: usize,
    kinds: Kinds,
}

impl Lowering<'_, '_> {
    /// Lowers a `dispatch`. One with many candidates becomes a function, which equal ones share.
    pub(super) fn dispatch(&mut self, dispatch: &Rc<Dispatch>) {
        if dispatch.candidates.len() <= Dispatch::MAX_INLINE {
            return self.dispatch_inline(dispatch);
        }
        let dispatcher =
            self.module.lazy_function(self.builder.program, LazyFunction::Dispatcher(Rc::clone(dispatch)));
        self.flush();
        self.builder.call(Callee::Direct(dispatcher), &[], 0);
    }

    /// Emits the chain of tests in the current function.
    pub(super) fn dispatch_inline(&mut self, dispatch: &Dispatch) {
        let methods = self.module.methods;
        let arity = |id: &MethodId| methods[*id].params.len();
        let message_start = &dispatch.message_start;
        if dispatch.min_depth > dispatch.candidates.last().map_or(0, arity) as i64 {
            self.require_depth(dispatch.min_depth, message_start);
        }
        let mut groups = dispatch.candidates.chunk_by(|first, second| arity(first) == arity(second));
        let Some(shortest) = groups.next_back() else {
            return self.raise(&format!("{message_start}: none has the right number of parameters"));
        };
        let mut arms = Vec::new();
        for group in groups {
            let is_deep_enough = self.stack.has(&mut self.builder, arity(&group[0]));
            let try_group = self.builder.block();
            let next = self.builder.block();
            self.builder.branch(is_deep_enough, try_group, next);
            self.builder.switch_to(try_group);
            let mut arguments = self.peek_arguments(arity(&group[0]));
            for &id in group {
                self.try_candidate(id, &mut arguments, &mut arms);
            }
            self.builder.jump(next, &[]);
            self.builder.switch_to(next);
        }
        self.last_group(shortest, message_start, &mut arms);
        self.join(arms);
    }

    /// Tries the candidates with the fewest parameters. There is nothing to fall back on, so the tests
    /// of the last one are guards, and its call is left as the current path.
    fn last_group(&mut self, group: &[MethodId], message_start: &str, arms: &mut Vec<Arm>) {
        let arity = self.module.methods[group[0]].params.len();
        self.require_depth(arity as i64, message_start);
        self.fill(arity);
        let mut arguments = self.peek_arguments(arity);
        for (index, &id) in group.iter().enumerate() {
            let tests = self.undecided_tests(id, &arguments);
            let always_matches = tests.as_ref().is_some_and(Vec::is_empty);
            if index + 1 < group.len() && !always_matches {
                self.try_candidate(id, &mut arguments, arms);
                continue;
            }
            let shown: Vec<Value> = arguments.iter().map(|argument| argument.value).collect();
            let args = values::reject_args(&mut self.builder, message_start, &shown);
            let never_passes = TypeTest { position: 0, kinds: Kinds::NONE };
            let tests = tests.unwrap_or_else(|| vec![never_passes]);
            // The arguments are still on the stack, so a `dispatch` that fails leaves it as it was.
            if !tests.is_empty() {
                self.fallible(|builder| {
                    for test in tests {
                        let passes = builder.is(shown[test.position], test.kinds);
                        values::guard(builder, passes, &errors::REJECT, &args);
                    }
                });
            }
            return self.call(id, TypeCheck::Done);
        }
    }

    /// The top `count` values, bottom first. The stack must be known to hold them.
    fn peek_arguments(&mut self, count: usize) -> Vec<Argument> {
        let mut arguments = Vec::new();
        for offset in (0..count).rev() {
            let value = self.stack.peek(&mut self.builder, offset);
            arguments.push(Argument { value, kinds: self.builder.kinds_of(value) });
        }
        arguments
    }

    /// The tests that must pass at run time for the method to match, or `None` if it cannot match.
    fn undecided_tests(&self, id: MethodId, arguments: &[Argument]) -> Option<Vec<TypeTest>> {
        let mut tests = Vec::new();
        for (position, param) in self.module.methods[id].params.iter().enumerate() {
            let wanted = param.declared.kinds();
            let possible = arguments[position].kinds;
            if possible.within(wanted) {
                continue;
            }
            if !possible.overlaps(wanted) {
                return None;
            }
            tests.push(TypeTest { position, kinds: wanted });
        }
        Some(tests)
    }

    /// Adds an arm that calls the method if it matches, and goes on where it does not.
    fn try_candidate(&mut self, id: MethodId, arguments: &mut [Argument], arms: &mut Vec<Arm>) {
        let Some(tests) = self.undecided_tests(id, arguments) else { return };
        let no_match = self.builder.block();
        let mut matches = Value::TRUE;
        for test in &tests {
            if matches != Value::TRUE {
                let so_far = self.builder.block();
                self.builder.branch(matches, so_far, no_match);
                self.builder.switch_to(so_far);
            }
            matches = self.builder.is(arguments[test.position].value, test.kinds);
        }
        arms.push(self.arm(matches, |this| {
            // Pass the very values that were tested, so that the optimiser knows their kinds in the call.
            this.fill(arguments.len());
            this.stack.pop_many(arguments.len());
            for argument in &*arguments {
                this.stack.push(argument.value);
            }
            this.call(id, TypeCheck::Done);
        }));
        self.builder.jump(no_match, &[]);
        self.builder.switch_to(no_match);
        // If there was only one test, that is the one which failed.
        if let [test] = tests[..] {
            let remaining = arguments[test.position].kinds - test.kinds;
            if !remaining.is_empty() {
                arguments[test.position].kinds = remaining;
            }
        }
    }

    /// Goes on if the stack holds `count` values, and otherwise reports that no method matches.
    fn require_depth(&mut self, count: i64, message_start: &str) {
        let enough = if count <= MAX_REACH {
            self.stack.has(&mut self.builder, count as usize)
        } else {
            let depth = self.depth();
            let count = self.builder.int(count);
            self.builder.compare_ints(Comparison::Ge, depth, count)
        };
        if enough != Value::TRUE {
            let stack = if count == 1 {
                "an empty stack".into()
            } else {
                format!("a stack of fewer than {count} values")
            };
            let message = self.builder.text(format!("{message_start} {stack}"));
            self.fallible(|builder| values::guard(builder, enough, &RAISE, &[message]));
        }
    }
}
