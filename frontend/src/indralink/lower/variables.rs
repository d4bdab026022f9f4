//! Reading, storing and deleting names. A variable or function that does not exist holds `UNSET`.
//!
//! Whether a local, a global or a function exists is a run-time fact, so in general a name is tested for
//! each in turn. The name analysis rules most of them out, and a test of a constant `UNSET` folds.

use alloc::format;
use alloc::string::String;

use pintail_midend::hla::{Callee, Constant, FuncId, Kinds, Op, Value, Variable};
use pintail_runtime::builtins::indralink::SPELLED;
use pintail_runtime::builtins::indralink::array::ARRAYS;
use pintail_runtime::builtins::indralink::show::PRINT;
use pintail_runtime::builtins::message::RAISE;

use super::globals::Slot;
use super::operands::Operand;
use super::ownership::Ownership;
use super::{CompiledFunction, Lowering};
use crate::Diagnostic;
use crate::indralink::analysis::names::{FunctionBinding, ReadKind};
use crate::indralink::syntax::{NameId, Target};
use crate::indralink::words::Word;

/// The kinds of a variable or function that exists.
const SET: Kinds = Kinds::ANY.without(Kinds::UNSET);

/// What a store does with the variable's old value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OldValue {
    Release,
    /// Nothing, since its reference has been moved to the value that is stored.
    AlreadyMoved,
}

impl Lowering<'_, '_, '_> {
    /// The value of the local of this name.
    fn local(&mut self, name: NameId) -> Value {
        self.find_local(name).map_or(Value::UNSET, |local| self.builder.get(local))
    }

    /// The variable of a name that the function may store into.
    fn find_local(&self, name: NameId) -> Option<Variable> {
        let index = self.locals.binary_search_by_key(&name, |(name, _)| *name).ok()?;
        Some(self.locals[index].1)
    }

    fn set_local(&mut self, name: NameId, value: Value) {
        if let Some(local) = self.find_local(name) {
            self.builder.set(local, value);
        }
    }

    /// The value of the global variable of this name.
    fn global(&mut self, name: NameId) -> Value {
        if self.module.names.may_be_global(name) { self.slot(Slot::Variable, name) } else { Value::UNSET }
    }

    /// The function of this name, as a value.
    fn function(&mut self, name: NameId) -> Value {
        if self.module.names.function(name) == FunctionBinding::Never {
            Value::UNSET
        } else {
            self.slot(Slot::Function, name)
        }
    }

    fn slot(&mut self, slot: Slot, name: NameId) -> Value {
        let global = self.module.global(self.builder.program, slot, name);
        self.builder.op(Op::GlobalGet(global), &[])
    }

    fn set_slot(&mut self, slot: Slot, name: NameId, value: Value) {
        let global = self.module.global(self.builder.program, slot, name);
        self.builder.op(Op::GlobalSet(global), &[value]);
    }

    /// The value of the variable that reading `target` finds: the local if there is one, or else the global.
    pub(super) fn value_of(&mut self, target: Target) -> Value {
        let local = if target.is_global { Value::UNSET } else { self.local(target.name) };
        if !self.module.names.may_be_global(target.name) {
            return local;
        }
        let slot = self.module.global(self.builder.program, Slot::Variable, target.name);
        let is_local = self.builder.is(local, SET);
        self.builder.if_else(is_local, |_| local, |builder| builder.op(Op::GlobalGet(slot), &[]))
    }

    /// The value of a variable, with the kinds that the flow analysis has found for it.
    fn content(&self, name: NameId, value: Value) -> Operand {
        Operand::owned(value, self.module.flow.variable_kinds(self.body, name))
    }

    /// Gives up the reference to `value`, which a variable held.
    pub(super) fn release_variable(&mut self, name: NameId, value: Value) {
        self.release(self.content(name, value));
    }

    /// Fails with `message` unless the value exists.
    fn require(&mut self, value: Value, message: String) {
        let exists = self.builder.is(value, SET);
        let message = self.builder.text(message);
        self.builder.guard(exists, &RAISE, &[message]);
    }

    /// Warns that the current item fails whenever it is reached.
    fn warn(&mut self, message: &str) {
        let span = self.module.names.script.bodies[self.body].spans[self.index];
        self.module.warnings.push(Diagnostic::warning(span, message));
    }

    /// Lowers a bare name or a `$name`: pushes a variable, or calls a function.
    pub(super) fn read(&mut self, target: Target) {
        match self.module.names.read_kinds[self.body][self.index] {
            ReadKind::Call(callee) => {
                self.flush();
                self.builder.call(Callee::Direct(self.module.function(callee).code), &[], 0);
            }
            ReadKind::Variable => {
                if target.is_global || self.find_local(target.name).is_none() {
                    self.flush_if_errors_are_survived();
                }
                let value = self.value_of(target);
                let message = self.module.unknown(target);
                if value == Value::UNSET {
                    self.warn(&message);
                }
                self.require(value, message);
                let operand = self.borrow(target, value);
                self.push(operand);
            }
            ReadKind::Late => self.variable_or_function(
                target,
                |this, value| {
                    let operand = this.borrow(target, value);
                    this.push(operand);
                    this.flush();
                },
                |this, function| this.call_late(target.name, function),
            ),
        }
    }

    /// The operand that a read of `target` pushes, which borrows the variable's reference. Only `listvars`
    /// shows the spelling of a FLOAT in a variable, so a read drops it.
    fn borrow(&mut self, target: Target, value: Value) -> Operand {
        let names = self.module.names;
        let mut operand = self.content(target.name, value);
        if names.lists_globals && names.may_be_global(target.name) {
            operand = self.strip_spelling(Operand { kinds: operand.kinds | SPELLED.into(), ..operand });
        }
        let is_last_read =
            self.module.last_reads[self.body][self.index] && self.find_local(target.name).is_some();
        Operand { ownership: Ownership::Borrowed { from: Some(target), is_last_read }, ..operand }
    }

    /// Moves the reference of a local that is no longer needed to the operand that was read from it. If the
    /// name turns out to have meant a global, that keeps its reference, and the operand gets a new one.
    pub(super) fn move_out(&mut self, name: NameId, operand: Operand) {
        if !self.module.names.may_be_global(name) {
            return self.set_local(name, Value::NIL);
        }
        self.when_is(operand, ARRAYS, |this| {
            let local = this.local(name);
            let is_local = this.builder.is(local, SET);
            this.if_else(is_local, |this| this.set_local(name, Value::NIL), |this| this.retain(operand));
        });
    }

    /// Builds what happens if a bare name finds a variable, and if it finds a function.
    fn variable_or_function(
        &mut self,
        target: Target,
        on_variable: impl FnOnce(&mut Self, Value),
        on_function: impl FnOnce(&mut Self, Value),
    ) {
        self.flush();
        let name = target.name;
        let unit = self.module.names.script.bodies[self.body].unit;
        let is_early = match self.module.names.is_bound_early(name, unit) {
            Some(is_early) => Value::bool(is_early),
            None => {
                let slot = self.module.global(self.builder.program, Slot::FunctionBefore { unit }, name);
                let function_at_start = self.builder.op(Op::GlobalGet(slot), &[]);
                self.builder.is(function_at_start, SET)
            }
        };
        let value = self.value_of(target);
        let value = self.builder.if_else(is_early, |_| Value::UNSET, |_| value);
        let is_variable = self.builder.is(value, SET);
        self.if_else(
            is_variable,
            |this| on_variable(this, value),
            |this| {
                let function = this.function(name);
                let message = this.module.unknown(target);
                this.require(function, message);
                on_function(this, function);
            },
        );
    }

    /// Calls the function that a name has at run time. This is a guarded direct call: as long as the name
    /// still has this program's latest definition, that is called directly, and so can be inlined.
    fn call_late(&mut self, name: NameId, function: Value) {
        let call_indirectly = |this: &mut Self| {
            this.builder.call(Callee::Value, &[function], 1);
        };
        let latest = self.module.names.uses[name as usize].definitions.last();
        match latest.map(|body| self.module.function(*body)) {
            Some(CompiledFunction { code, value: Some(value) }) => {
                let is_expected = self.is_function(function, value);
                let call_directly = |this: &mut Self| {
                    this.builder.call(Callee::Direct(code), &[], 0);
                };
                self.if_else(is_expected, call_directly, call_indirectly);
            }
            _ => call_indirectly(self),
        }
    }

    /// The condition that `function` is the value which this program has installed for `id`.
    fn is_function(&mut self, function: Value, id: FuncId) -> Value {
        if !self.module.setting.is_transient() {
            let expected = self.builder.constant(Constant::Function(id));
            return self.builder.op(Op::Same, &[function, expected]);
        }
        let is_closure = self.builder.is(function, Kinds::CLOSURE);
        self.builder.if_else(
            is_closure,
            |builder| builder.op(Op::IsClosureOf(id), &[function]),
            |_| Value::FALSE,
        )
    }

    /// Lowers `>name` or `>$name`.
    pub(super) fn store(&mut self, target: Target) {
        let [operand] = self.pop();
        self.own_all();
        self.check_store(target);
        if self.is_storable(target) {
            let operand = self.make_owned(operand);
            self.assign(target, operand, OldValue::Release);
        }
    }

    /// Whether a store into `target` can succeed. A bare name must not be a built-in word or a function.
    pub(super) fn is_storable(&self, Target { name, is_global }: Target) -> bool {
        let names = self.module.names;
        let is_function = matches!(names.function(name), FunctionBinding::Always(_));
        is_global || (!is_function && Word::named(names.script.name_bytes(name)).is_none())
    }

    /// Goes on if a store into `target` is allowed at this moment.
    pub(super) fn check_store(&mut self, target: Target) {
        let names = self.module.names;
        let is_word = Word::named(names.script.name_bytes(target.name)).is_some();
        let is_free = match names.function(target.name) {
            _ if !self.is_storable(target) => Value::FALSE,
            FunctionBinding::Late if !target.is_global => {
                let function = self.function(target.name);
                self.builder.is(function, Kinds::UNSET)
            }
            _ => return,
        };
        let name = names.script.name(target.name);
        let owner = if is_word { "a built-in word" } else { "a function" };
        let message = format!("`>{name}` cannot store into `{name}`, which is {owner}");
        if is_free == Value::FALSE {
            self.warn(&message);
        }
        let message = self.builder.text(message);
        self.builder.guard(is_free, &RAISE, &[message]);
    }

    /// Stores an owned operand. A bare name means the local if that exists, else the global if that
    /// exists, and else a new local.
    pub(super) fn assign(&mut self, Target { name, is_global }: Target, operand: Operand, old: OldValue) {
        if is_global {
            return self.assign_global(name, operand, old);
        }
        if !self.module.names.may_be_global(name) {
            return self.assign_local(name, operand, old);
        }
        let [to_local, to_global, join, no_local] = [(); 4].map(|()| self.builder.block());
        let local = self.local(name);
        let has_local = self.builder.is(local, SET);
        self.builder.branch(has_local, to_local, no_local);

        self.builder.switch_to(no_local);
        let global = self.global(name);
        let has_global = self.builder.is(global, SET);
        self.builder.branch(has_global, to_global, to_local);

        self.builder.switch_to(to_local);
        self.assign_local(name, operand, old);
        self.builder.jump(join, &[]);

        self.builder.switch_to(to_global);
        self.assign_global(name, operand, old);
        self.builder.jump(join, &[]);

        self.builder.switch_to(join);
    }

    fn assign_local(&mut self, name: NameId, operand: Operand, old: OldValue) {
        let value = self.strip_spelling(operand).value;
        let old_value = self.local(name);
        if old == OldValue::Release {
            self.release_variable(name, old_value);
        }
        self.set_local(name, value);
    }

    fn assign_global(&mut self, name: NameId, operand: Operand, old: OldValue) {
        let keeps_spelling = self.module.names.lists_globals;
        let value = if keeps_spelling { operand.value } else { self.strip_spelling(operand).value };
        if old == OldValue::Release {
            let old_value = self.global(name);
            self.release_variable(name, old_value);
        }
        self.set_slot(Slot::Variable, name, value);
    }

    /// Lowers `!$name`.
    pub(super) fn delete_global(&mut self, name: NameId) {
        self.flush();
        let value = self.global(name);
        let message = self.module.unknown(Target { name, is_global: true });
        self.require(value, message);
        self.release_variable(name, value);
        self.set_slot(Slot::Variable, name, Value::UNSET);
    }

    /// Lowers `!name`, which deletes whatever reading the name would have found.
    pub(super) fn delete(&mut self, name: NameId) {
        let on_variable = |this: &mut Self, value| {
            this.release_variable(name, value);
            let local = this.local(name);
            let is_local = this.builder.is(local, SET);
            this.if_else(
                is_local,
                |this| this.set_local(name, Value::UNSET),
                |this| this.set_slot(Slot::Variable, name, Value::UNSET),
            );
        };
        self.variable_or_function(Target { name, is_global: false }, on_variable, |this, _| {
            for slot in [Slot::Function, Slot::Listing, Slot::Source] {
                this.set_slot(slot, name, Value::UNSET);
            }
        });
    }

    /// Lowers `?name`.
    pub(super) fn show_function(&mut self, name: NameId) {
        self.flush_if_errors_are_survived();
        let listing = self.slot(Slot::Listing, name);
        let message = self.module.not_a_function(name);
        if self.module.names.function(name) == FunctionBinding::Never {
            self.warn(&message);
        }
        self.require(listing, message);
        self.builder.builtin(&PRINT, &[listing]);
    }
}
