//! Calls of script functions, of values and of built-ins.

use pintail_midend::hla::{BlockId, Builtin, Callee, Effects, FuncId, Inst, Repr};

use super::{Translator, variable};
use crate::c::linkage::{
    REGISTERS, argument_place, function_name, listed, param_reprs, result_type, resume_name, return_call,
};
use crate::plan::calls::{DirectEntry, operand_kinds};

impl Translator<'_, '_> {
    pub(super) fn call(&mut self, callee: Callee, inst: &Inst) {
        if self.stack_checks.contains(&self.at) {
            emit!(self, "CHECK_STACK({});", self.failure_site());
        }
        match callee {
            Callee::Direct(id) if !self.shared.facts.may_collect(id) => self.call_function(id, inst),
            Callee::Direct(id) => self.safepoint(|this| this.call_function(id, inst)),
            _ => self.safepoint(|this| this.call_value(callee, inst)),
        }
    }

    fn call_function(&mut self, id: FuncId, inst: &Inst) {
        let program = self.shared.program;
        let args = listed(self.operands(&inst.args, param_reprs(&program.functions[id])));
        let result_type = result_type(&program.functions[id]);
        let call = |this: &mut Self, assign: &str| {
            emit!(this, "{assign} {}(cx{args});", function_name(program, id));
            match this.shared.tail_calls.may_bounce(id) {
                true => emit!(this, "TRAMPOLINE({}, {result_type}, {assign})", this.failure_site()),
                false => emit!(this, "CHECK({});", this.failure_site()),
            }
        };
        match inst.results[..] {
            [] => call(self, "(void)"),
            [only] => call(self, &format!("{} =", variable(only))),
            ref several => self.braced("", |this| {
                emit!(this, "{result_type} results;");
                call(this, "results =");
                for (index, result) in several.iter().enumerate() {
                    emit!(this, "{} = results.r{index};", variable(*result));
                }
            }),
        }
    }

    fn call_value(&mut self, callee: Callee, inst: &Inst) {
        let args = self.all_tagged(&inst.args);
        let result = variable(inst.results[0]);
        let through_runtime = |this: &mut Self| emit!(this, "{result} = {};", runtime_call(callee, &args));
        match self.direct_entry_test(callee, inst) {
            Some(test) => {
                let entry = format!("((Entry{})ENTRY_OF({}))", args.len(), args[0]);
                emit!(self, "if ({test}) {result} = {entry}(cx{});", listed(&args));
                self.braced("else ", through_runtime);
            }
            None => self.braced("", through_runtime),
        }
        emit!(self, "TRAMPOLINE({}, word, {result} =)", self.failure_site());
    }

    /// The test for a compiled closure that takes just the arguments of this call, if that is worth making.
    fn direct_entry_test(&mut self, callee: Callee, inst: &Inst) -> Option<String> {
        let entry = DirectEntry::plan(callee, self.kinds(inst.args[0]), inst.args.len() - 1);
        let entry = entry.filter(|_| !self.function.blocks[self.at.0].cold)?;
        let value = self.tagged(inst.args[0]);
        let is_object = if entry.checks_tag { format!("IS_OBJECT({value}) && ") } else { String::new() };
        Some(format!("LIKELY({is_object}KIND_AND_ARITY({value}) == {:#x})", entry.kind_and_arity))
    }

    /// An error or a bounce in the callee passes through this frame unseen, as if it were gone.
    pub(super) fn tail_call(&mut self, callee: Callee, inst: &Inst) {
        let program = self.shared.program;
        match callee {
            Callee::Direct(id) if id == self.id => self.jump(BlockId::ENTRY, &inst.args),
            Callee::Direct(id) if self.shared.tail_calls.bounces(self.id, id) => {
                let args = inst.args.iter().zip(param_reprs(&program.functions[id]));
                let args: Vec<String> = args.map(|(arg, repr)| self.bits(*arg, repr)).collect();
                self.bounce(&resume_name(program, id), &args);
            }
            Callee::Direct(id) => {
                let args = self.operands(&inst.args, param_reprs(&program.functions[id]));
                emit!(self, "{}", return_call(program, id, args));
            }
            _ => self.tail_call_value(callee, inst),
        }
    }

    fn tail_call_value(&mut self, callee: Callee, inst: &Inst) {
        let args = self.all_tagged(&inst.args);
        if let Some(test) = self.direct_entry_test(callee, inst) {
            self.only_if(&test, |this| this.bounce(&format!("resume_closure{}", args.len()), &args));
        }
        let result = variable(inst.results[0]);
        self.braced("", |this| emit!(this, "{result} = {};", runtime_call(callee, &args)));
        self.fail_if("STATUS == FAILING");
        emit!(self, "return {result};");
    }

    /// Returns, and leaves it to a trampoline to call `resume`. Nothing collects until that has the arguments.
    fn bounce(&mut self, resume: &str, args: &[String]) {
        if args.len() > REGISTERS {
            emit!(self, "pintail_c_make_room_for_arguments(cx, {});", args.len() - REGISTERS);
        }
        for (index, arg) in args.iter().enumerate() {
            emit!(self, "{} = {arg};", argument_place(index));
        }
        emit!(self, "BOUNCE({resume});");
        emit!(self, "{}", self.return_without_results());
    }

    pub(super) fn builtin(&mut self, inst: &Inst) {
        let builtin = inst.op.builtin().expect("the operation is a built-in");
        let result = variable(inst.results[0]);
        let call = format!("{result} = {}(cx{});", builtin.symbol, listed(self.all_tagged(&inst.args)));
        match builtin.effects.has(Effects::CALLS) {
            true => self.safepoint(|this| this.write_line(&call)),
            false => self.write_line(&call),
        }
        if builtin.effects.has(Effects::FAILS) {
            self.fail_if(&format!("{result} == FAULT"));
        }
    }

    /// Has the built-in `failure` raise the error if a guard's condition is false.
    pub(super) fn guard(&mut self, failure: &'static Builtin, inst: &Inst) {
        let (condition, operands) = (self.operand(inst.args[0], Repr::Bool), &inst.args[1..]);
        // Guards that differ only in their variables share a routine, which has their constants.
        let (mut params, mut args, mut body) = (Vec::new(), Vec::new(), String::new());
        for (index, &operand) in operands.iter().enumerate() {
            let mut bits = self.bits(operand, self.repr(operand));
            if operand.local().is_some() {
                args.push(std::mem::replace(&mut bits, format!("a{index}")));
                params.push(format!("word {bits}"));
            }
            put_line!(body, "    REGISTER({index}) = {bits};");
        }
        let kinds = operand_kinds(operands.iter().map(|operand| self.repr(*operand)));
        put_line!(body, "    pintail_c_fail_guard(cx, (Code){}, {kinds:#x});", failure.symbol);
        let routine =
            self.shared.failure_routine(self.id, format!("(Context *cx{}) {{\n{body}}}", listed(params)));
        let (args, site) = (listed(args), self.failure_site());
        emit!(self, "if (UNLIKELY(!{condition})) {{ {routine}(cx{args}); FAIL({site}); }}");
    }
}

/// The expression that has the runtime call `args[0]`. Braces around it let all such calls share their array.
fn runtime_call(callee: Callee, args: &[String]) -> String {
    let spreads_last = u8::from(callee == Callee::Apply);
    format!("pintail_c_call(cx, (word[]){{{}}}, {}, {spreads_last})", args.join(", "), args.len())
}
