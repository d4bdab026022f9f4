//! Reading, storing and deleting names. A variable or function that does not exist holds `UNSET`.

use pintail_midend::hla::{Callee, Constant, Kinds, Op, Value};
use pintail_runtime::builtins::indralink::array::ARRAYS;
use pintail_runtime::builtins::indralink::show::PRINT;
use pintail_runtime::builtins::indralink::{SPELLED, prefix};
use pintail_runtime::builtins::message::RAISE;

use super::Lowering;
use super::operands::{Operand, Tenure};
use crate::Diagnostic;
use crate::indralink::analysis::linkage::{Function, Reading};
use crate::indralink::syntax::{NameId, Target};
use crate::indralink::words::Word;

const SET: Kinds = Kinds::ANY.without(Kinds::UNSET);

impl Lowering<'_, '_, '_> {
    fn local(&mut self, name: NameId) -> Value {
        self.locals.get(&name).map_or(Value::UNSET, |local| self.b.get(*local))
    }

    fn global(&mut self, name: NameId) -> Value {
        if self.module.linkage.may_be_global(name) {
            self.slot(Some(prefix::GLOBAL), name)
        } else {
            Value::UNSET
        }
    }

    fn function(&mut self, name: NameId) -> Value {
        if self.module.linkage.function(name) == Function::Never {
            Value::UNSET
        } else {
            self.slot(None, name)
        }
    }

    fn slot(&mut self, prefix: Option<u8>, name: NameId) -> Value {
        let slot = self.module.slot(self.b.program, prefix, name);
        self.b.op(Op::GlobalGet(slot), &[])
    }

    fn set_slot(&mut self, prefix: Option<u8>, name: NameId, value: Value) {
        let slot = self.module.slot(self.b.program, prefix, name);
        self.b.op(Op::GlobalSet(slot), &[value]);
    }

    /// The content of the variable that reading `target` finds.
    pub(super) fn value_of(&mut self, target: Target) -> Value {
        let local = if target.is_global { Value::UNSET } else { self.local(target.name) };
        if !self.module.linkage.may_be_global(target.name) {
            return local;
        }
        let slot = self.module.slot(self.b.program, Some(prefix::GLOBAL), target.name);
        let is_local = self.b.is(local, SET);
        self.b.if_else(is_local, |_| local, |b| b.op(Op::GlobalGet(slot), &[]))
    }

    fn content(&self, name: NameId, value: Value) -> Operand {
        Operand::owned(value, self.module.flow.variable_kinds(self.body, name))
    }

    /// Lets go of what a variable held.
    pub(super) fn release(&mut self, name: NameId, value: Value) {
        self.discard(self.content(name, value));
    }

    /// Fails with `message` unless the value exists.
    fn require(&mut self, value: Value, message: String) {
        let (exists, message) = (self.b.is(value, SET), self.b.text(message));
        self.b.guard(exists, &RAISE, &[message]);
    }

    /// Notes that the item at hand fails whenever it is reached.
    fn warn(&mut self, message: &str) {
        let span = self.module.linkage.script.bodies[self.body].spans[self.at];
        self.module.warnings.push(Diagnostic::warning(span, message));
    }

    pub(super) fn read(&mut self, target: Target) {
        match self.module.linkage.readings[self.body][self.at] {
            Reading::Call(callee) => {
                self.flush();
                self.b.call(Callee::Direct(self.module.functions[&callee].0), &[], 0);
            }
            Reading::Variable => {
                if target.is_global || !self.locals.contains_key(&target.name) {
                    self.before_failure();
                }
                let (value, message) = (self.value_of(target), self.module.unknown(target));
                if value == Value::UNSET {
                    self.warn(&message);
                }
                self.require(value, message);
                let operand = self.borrow(target, value);
                self.hold_back(operand);
            }
            Reading::Late => self.variable_or_function(
                target,
                |this, value| {
                    let operand = this.borrow(target, value);
                    this.hold_back(operand);
                    this.flush();
                },
                |this, function| this.call_late(target.name, function),
            ),
        }
    }

    fn borrow(&mut self, target: Target, value: Value) -> Operand {
        let linkage = self.module.linkage;
        let mut operand = self.content(target.name, value);
        if linkage.lists_globals && linkage.may_be_global(target.name) {
            operand = self.unspell(Operand { kinds: operand.kinds | SPELLED.into(), ..operand });
        }
        let is_last = self.last_reads[self.at] && self.locals.contains_key(&target.name);
        Operand { tenure: Tenure::Borrowed { from: Some(target), is_last }, ..operand }
    }

    /// Gives the reference of a local that is no longer needed to the operand that was read from it.
    pub(super) fn move_out(&mut self, name: NameId, operand: Operand) {
        let variable = self.locals[&name];
        if !self.module.linkage.may_be_global(name) {
            return self.b.set(variable, Value::NIL);
        }
        self.when_is(operand, ARRAYS, |this| {
            let local = this.b.get(variable);
            let is_local = this.b.is(local, SET);
            this.either(is_local, |this| this.b.set(variable, Value::NIL), |this| this.count(operand, 1));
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
        let (name, unit) = (target.name, self.module.linkage.script.bodies[self.body].unit);
        let is_early = match self.module.linkage.is_bound_early(name, unit) {
            Some(is_early) => Value::bool(is_early),
            None => {
                let slot = self.module.early_slot(self.b.program, name, unit);
                let function_at_start = self.b.op(Op::GlobalGet(slot), &[]);
                self.b.is(function_at_start, SET)
            }
        };
        let value = self.value_of(target);
        let value = self.b.if_else(is_early, |_| Value::UNSET, |_| value);
        let is_variable = self.b.is(value, SET);
        self.either(
            is_variable,
            |this| on_variable(this, value),
            |this| {
                let (function, message) = (this.function(name), this.module.unknown(target));
                this.require(function, message);
                on_function(this, function);
            },
        );
    }

    /// As long as the name still has this program's definition, the call is direct.
    fn call_late(&mut self, name: NameId, function: Value) {
        let latest = self.module.linkage.uses[name as usize].definitions.last();
        let guess =
            latest.map(|body| self.module.functions[body]).filter(|_| !self.module.setting.is_transient());
        let indirectly = |this: &mut Self| _ = this.b.call(Callee::Value, &[function], 1);
        let Some((code, Some(value))) = guess else { return indirectly(self) };
        let own = self.b.constant(Constant::Function(value));
        let is_own = self.b.op(Op::Same, &[function, own]);
        self.either(is_own, |this| _ = this.b.call(Callee::Direct(code), &[], 0), indirectly);
    }

    pub(super) fn store(&mut self, target: Target) {
        let [operand] = self.take();
        self.end_loans();
        self.check_store(target);
        if self.is_storable(target) {
            let operand = self.own(operand);
            self.assign(target, operand, true);
        }
    }

    /// False if a store always fails.
    pub(super) fn is_storable(&self, Target { name, is_global }: Target) -> bool {
        let linkage = self.module.linkage;
        let is_function = matches!(linkage.function(name), Function::Always(_));
        is_global || (!is_function && Word::named(linkage.script.names.name(name)).is_none())
    }

    pub(super) fn check_store(&mut self, target: Target) {
        let linkage = self.module.linkage;
        let is_word = Word::named(linkage.script.names.name(target.name)).is_some();
        let is_free = match linkage.function(target.name) {
            _ if !self.is_storable(target) => Value::FALSE,
            Function::Late if !target.is_global => {
                let function = self.function(target.name);
                self.b.is(function, Kinds::UNSET)
            }
            _ => return,
        };
        let (name, owner) =
            (linkage.script.name(target.name), if is_word { "a built-in word" } else { "a function" });
        let message = format!("`>{name}` cannot store into `{name}`, which is {owner}");
        if is_free == Value::FALSE {
            self.warn(&message);
        }
        let message = self.b.text(message);
        self.b.guard(is_free, &RAISE, &[message]);
    }

    /// Stores an owned operand. Without `releases`, the variable's reference has already been taken over.
    pub(super) fn assign(&mut self, Target { name, is_global }: Target, operand: Operand, releases: bool) {
        let to_global = |this: &mut Self| {
            let value = if this.module.linkage.lists_globals { operand } else { this.unspell(operand) }.value;
            if releases {
                let old = this.global(name);
                this.release(name, old);
            }
            this.set_slot(Some(prefix::GLOBAL), name, value);
        };
        let to_local = |this: &mut Self| {
            let (value, old) = (this.unspell(operand).value, this.local(name));
            if releases {
                this.release(name, old);
            }
            this.b.set(this.locals[&name], value);
        };
        if is_global {
            to_global(self);
        } else if self.module.linkage.may_be_global(name) {
            let [local, global, join] = [(); 3].map(|()| self.b.block());
            let (old, check_global) = (self.local(name), self.b.block());
            let is_local = self.b.is(old, SET);
            self.b.branch(is_local, local, check_global);
            self.b.switch_to(check_global);
            let old = self.global(name);
            let is_global = self.b.is(old, SET);
            self.b.branch(is_global, global, local);
            for (block, store) in [(local, &to_local as &dyn Fn(&mut Self)), (global, &to_global)] {
                self.b.switch_to(block);
                store(self);
                self.b.jump(join, &[]);
            }
            self.b.switch_to(join);
        } else {
            to_local(self);
        }
    }

    pub(super) fn delete_global(&mut self, name: NameId) {
        self.flush();
        let (value, message) = (self.global(name), self.module.unknown(Target { name, is_global: true }));
        self.require(value, message);
        self.release(name, value);
        self.set_slot(Some(prefix::GLOBAL), name, Value::UNSET);
    }

    pub(super) fn delete(&mut self, name: NameId) {
        let on_variable = |this: &mut Self, value| {
            this.release(name, value);
            let local = this.local(name);
            let is_local = this.b.is(local, SET);
            this.either(
                is_local,
                |this| this.locals.get(&name).into_iter().for_each(|local| this.b.set(*local, Value::UNSET)),
                |this| this.set_slot(Some(prefix::GLOBAL), name, Value::UNSET),
            );
        };
        self.variable_or_function(Target { name, is_global: false }, on_variable, |this, _| {
            for prefix in [None, Some(prefix::LISTING), Some(prefix::SOURCE)] {
                this.set_slot(prefix, name, Value::UNSET);
            }
        });
    }

    pub(super) fn show_function(&mut self, name: NameId) {
        self.before_failure();
        let (listing, message) = (self.slot(Some(prefix::LISTING), name), self.module.not_a_function(name));
        if self.module.linkage.function(name) == Function::Never {
            self.warn(&message);
        }
        self.require(listing, message);
        self.b.builtin(&PRINT, &[listing]);
    }
}
