//! `break`, `continue` and `return`.
//!
//! Within one function each is a plain jump. But the body of a `try` or a `with-file` is a *thunk*: a closure
//! that a built-in calls, so that the built-in can catch an error or clean up afterwards. A jump out of a thunk
//! notes in a variable where it was going, and returns from the thunk. The built-in then ends as it normally does,
//! which runs any `finally`, and the code after it takes the jump up again:
//!
//! ```text
//! (while c                        (while c
//!   (try (break)                    (var pending false)
//!        (finally (f))))            (%finally (thunk (setq pending BREAK) (return)) (thunk (f)))
//!                                   (when (= pending BREAK) (break)))
//! ```
//!
//! That second jump may meet another thunk, and is treated in the same way.

use pintail_midend::hla::{Dynamic, Op, Signature};

use super::state::{Detour, Expanded, Expansion, Frame, Invocation, Jump};
use crate::duck::syntax::{Atom, Form, Name};
use crate::duck::tree::{Expr, ExprKind, Extent, VarId};
use crate::{Diagnostic, Span};

impl Expansion<'_> {
    /// Expands a call of `break`, `continue` or `return`. Gives nothing if the head is another name, or if the
    /// program or its host has set the global of that name.
    pub(super) fn jump_form(&mut self, call: Invocation<'_>) -> Option<Expanded> {
        let jump = match call.name {
            Name::BREAK => Jump::Break,
            Name::CONTINUE => Jump::Continue,
            Name::RETURN => Jump::Return,
            _ => return None,
        };
        (!self.globals().assigned.contains(&call.name)).then(|| self.checked_jump(jump, call))
    }

    fn checked_jump(&mut self, jump: Jump, call: Invocation<'_>) -> Expanded {
        let name = self.names.show(call.name).into_owned();
        let (most, wanted, place) = match jump {
            Jump::Return => (1, "at most 1 operand", "a function"),
            Jump::Break | Jump::Continue => (0, "no operands", "a loop"),
        };
        if call.operands.len() > most {
            let message = format!("`{name}` expects {wanted}, got {}", call.operands.len());
            return Err(Diagnostic::error(call.span, message));
        }
        if self.destination(jump).is_none() {
            let error = Diagnostic::error(call.span, format!("`{name}` is not within {place}"));
            let is_in_outer_loop = self.frames.iter().any(|frame| matches!(frame, Frame::Loop));
            return Err(match jump {
                Jump::Return => error.hint("to end the program, call the library's `exit`"),
                _ if is_in_outer_loop => error.hint("a jump cannot leave the function that it is in"),
                _ => error,
            });
        }
        let value = match call.operands {
            [value] => self.operand(value)?,
            _ => Expr::nil(call.span),
        };
        Ok(self.jump(jump, value, call.span))
    }

    /// The index of the frame that a jump from here leaves or restarts.
    fn destination(&self, jump: Jump) -> Option<usize> {
        let index = self.frames.iter().rposition(|frame| match frame {
            Frame::Function => true,
            Frame::Loop => jump != Jump::Return,
            Frame::Thunk | Frame::Caller(_) => false,
        })?;
        (matches!(self.frames[index], Frame::Function) == (jump == Jump::Return)).then_some(index)
    }

    /// The code for a jump that has a destination. Only `return` uses `value`.
    fn jump(&mut self, jump: Jump, value: Expr, span: Span) -> Expr {
        let expr = |kind| Expr::new(kind, span);
        let destination = self.destination(jump).expect("the jump has been checked");
        let Some((pending, result)) = self.detour(destination, jump) else {
            return expr(match jump {
                Jump::Break => ExprKind::Break,
                Jump::Continue => ExprKind::Continue,
                Jump::Return => ExprKind::Return(Box::new(value)),
            });
        };
        let mut steps = Vec::new();
        if jump == Jump::Return {
            self.capture(result);
            steps.push(expr(ExprKind::Assign(result, Box::new(value))));
        }
        self.capture(pending);
        steps.push(expr(ExprKind::Assign(pending, Box::new(code_of(jump, span)))));
        steps.push(expr(ExprKind::Return(Box::new(Expr::nil(span)))));
        expr(ExprKind::Sequence(steps))
    }

    /// If a thunk lies between here and the frame at `destination`, tells the code that calls the innermost to
    /// take up `jump`. Gives the variables for the pending jump and for the value of a `return`.
    fn detour(&mut self, destination: usize, jump: Jump) -> Option<(VarId, VarId)> {
        let passed = &self.frames[destination..];
        let thunk = destination + passed.iter().rposition(|frame| matches!(frame, Frame::Thunk))?;
        // The caller is in the function around the thunk.
        let level = self.functions.len() - 1;
        let Some(&Frame::Caller(existing)) = self.frames[..thunk].last() else {
            unreachable!("`thunk` makes sure that it has a caller");
        };
        let mut detour = existing.unwrap_or_else(|| Detour {
            pending: self.hidden_variable(level),
            result: self.hidden_variable(level),
            is_taken: [false; 3],
        });
        detour.is_taken[jump as usize] = true;
        self.frames[thunk - 1] = Frame::Caller(Some(detour));
        Some((detour.pending, detour.result))
    }

    /// A variable that no name leads to.
    fn hidden_variable(&mut self, level: usize) -> VarId {
        let id = self.new_variable(Name::RETURN);
        let variable = &mut self.expander.variables[id];
        variable.extent = Extent::Repeated;
        variable.level = level;
        variable.assigned = true;
        id
    }

    /// A closure of no parameters, in which `self` keeps its meaning. Jumps can leave it if it is an operand of its
    /// caller.
    pub(super) fn thunk(&mut self, name: Option<Name>, body: &[Form], span: Span) -> Expanded {
        let has_caller = matches!(self.frames.last(), Some(Frame::Caller(_)));
        self.lambda(name, Signature::fixed(0), |expansion, _| {
            if has_caller && let Some(frame) = expansion.frames.last_mut() {
                *frame = Frame::Thunk;
            }
            Ok((Vec::new(), expansion.sequence(body, span)?))
        })
    }

    /// Runs `expand`, which gives a call of a built-in whose operands are thunks, and adds the code that takes up
    /// the jumps out of them.
    pub(super) fn calling_thunks(
        &mut self,
        span: Span,
        expand: impl FnOnce(&mut Self) -> Expanded,
    ) -> Expanded {
        self.frames.push(Frame::Caller(None));
        let call = expand(self)?;
        let Some(Frame::Caller(Some(Detour { pending, result, is_taken }))) = self.frames.pop() else {
            return Ok(call);
        };
        let expr = |kind| Expr::new(kind, span);
        let outcome = self.hidden_variable(self.functions.len());
        let mut steps = vec![
            expr(ExprKind::Bind(pending, Box::new(expr(ExprKind::Constant(Atom::Int(-1)))))),
            expr(ExprKind::Bind(result, Box::new(Expr::nil(span)))),
            expr(ExprKind::Bind(outcome, Box::new(call))),
        ];
        for jump in [Jump::Break, Jump::Continue, Jump::Return] {
            if is_taken[jump as usize] {
                let operands = vec![self.variable(pending, span), code_of(jump, span)];
                let is_pending = expr(ExprKind::Operator(Op::Dynamic(Dynamic::Equal), operands));
                let value = self.variable(result, span);
                let onward = self.jump(jump, value, span);
                steps.push(expr(ExprKind::If(Box::new([is_pending, onward, Expr::nil(span)]))));
            }
        }
        steps.push(self.variable(outcome, span));
        Ok(expr(ExprKind::Sequence(steps)))
    }
}

/// The number that stands for a jump while it is pending.
fn code_of(jump: Jump, span: Span) -> Expr {
    Expr::new(ExprKind::Constant(Atom::Int(jump as i64)), span)
}
