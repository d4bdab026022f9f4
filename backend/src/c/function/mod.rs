//! Translates one function, whose representations have been chosen, to C.
//!
//! Variables and labels have the names that `--emit hla` shows. Besides those a function may have:
//!
//! | Name | Is |
//! |---|---|
//! | `frame` | The root slots, behind their link to the collector's chain |
//! | `room` | The address of the memory that was allocated last |
//! | `site`, `fail` | The site at which an error left the function, and the label that it leaves by |

/// Appends a formatted line to the body that a [`Translator`] is writing.
macro_rules! emit {
    ($translator:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        $translator.write_line(&line);
    }};
}

mod arithmetic;
mod c_calls;
mod calls;
mod kind_tests;
mod memory;
mod values;

use pintail_midend::hla::cfg::Cfg;
use pintail_midend::hla::{BlockId, Edge, Exit, FuncId, Function, Inst, Op, Repr, SiteId, Value};
use pintail_runtime::layout::VALUE_BYTES;
use pintail_runtime::native::MAX_FRAME_BYTES;
use rustc_hash::FxHashSet;

use super::ProgramState;
use super::linkage::{c_type, prototype, result_type};
use crate::CodegenError;
use crate::plan::calls::stack_checks;
use crate::plan::roots::Roots;
use crate::plan::too_many_values;
pub use c_calls::linked_declarations;

const VARIABLES_PER_LINE: usize = 12;

struct Translator<'a, 'p> {
    shared: &'a mut ProgramState<'p>,
    id: FuncId,
    function: &'p Function,
    roots: Roots,
    stack_checks: FxHashSet<(BlockId, usize)>,
    /// The instruction being translated.
    at: (BlockId, usize),
    /// Where an error is reported. An allocation that has no site of its own takes the one before it.
    site: SiteId,
    body: String,
    /// How many braces the next line is in.
    depth: usize,
    /// What the body has turned out to need.
    frame_slots: u32,
    allocates: bool,
    can_fail: bool,
}

/// Gives the definition of a function.
pub fn translate(shared: &mut ProgramState<'_>, id: FuncId) -> Result<String, CodegenError> {
    let function = &shared.program.functions[id];
    let cfg = Cfg::new(function);
    let roots = Roots::plan(function, &cfg, &shared.facts, shared.facts.runs_once(id));
    let mut translator = Translator {
        stack_checks: stack_checks(function, &cfg, &shared.facts),
        shared,
        id,
        function,
        frame_slots: roots.in_memory.unwrap_or(roots.home_slots),
        roots,
        at: (BlockId::ENTRY, 0),
        site: function
            .insts()
            .map(|inst| inst.site)
            .find(|site| *site != SiteId::NONE)
            .unwrap_or(SiteId::NONE),
        body: String::new(),
        depth: 1,
        allocates: false,
        can_fail: false,
    };
    translator.declare_frame_share();
    translator.clear_homes();
    for &block in &cfg.order {
        translator.block(block);
    }
    if translator.frame_slots as usize * VALUE_BYTES > MAX_FRAME_BYTES {
        return Err(too_many_values(function));
    }
    Ok(translator.finish())
}

impl Translator<'_, '_> {
    /// Puts the body between its declarations and its exit for errors.
    fn finish(self) -> String {
        let function = self.function;
        let mut text = prototype(self.shared.program, self.id) + " {\n";
        for repr in [Repr::Tagged, Repr::Float, Repr::Bool] {
            let locals = function.blocks.values().flat_map(|block| block.definitions());
            let locals = locals.skip(function.params().len());
            let of_type = locals.filter(|local| c_type(function.reprs[*local]) == c_type(repr));
            let names: Vec<String> = of_type.map(|local| format!("{local:?}")).collect();
            for row in names.chunks(VARIABLES_PER_LINE) {
                put_line!(text, "    {} {};", c_type(repr), row.join(", "));
            }
        }
        if self.frame_slots > 0 {
            put_line!(text, "    struct {{ Link link; word slots[{}]; }} frame;", self.frame_slots);
        }
        if self.allocates {
            text += "    uintptr_t room;\n";
        }
        if self.can_fail {
            text += "    uint32_t site;\n";
        }
        put_line!(text, "    CHECK_FRAME({});", self.return_without_results().trim_end_matches(';'));
        text += &self.body;
        if self.can_fail {
            put_line!(
                text,
                "fail:\n    pintail_c_unwind(cx, &IMAGE, site);\n    {}",
                self.return_without_results()
            );
        }
        text + "}\n"
    }

    fn block(&mut self, id: BlockId) {
        let block = &self.function.blocks[id];
        self.at = (id, 0);
        put_line!(self.body, "{id:?}:");
        for param in block.params.iter() {
            self.store_in_home(*param);
        }
        let mut index = 0;
        while let Some(inst) = block.insts.get(index) {
            self.at = (id, index);
            if inst.site != SiteId::NONE || inst.op.has_effect() {
                self.site = inst.site;
            }
            match inst.op {
                Op::New(_) | Op::Closure(_) => index += self.allocate_run(&block.insts[index..]),
                Op::Call { callee, tail: true } => return self.tail_call(callee, inst),
                _ => {
                    self.inst(inst);
                    inst.results.iter().for_each(|result| self.store_in_home(*result));
                    index += 1;
                }
            }
        }
        self.exit(&block.exit);
    }

    fn inst(&mut self, inst: &Inst) {
        let expression = match inst.op {
            Op::Call { callee, .. } => return self.call(callee, inst),
            Op::Guard(failure) => return self.guard(failure, inst),
            Op::Dynamic(_) | Op::Builtin(_) => return self.builtin(inst),
            Op::Convert if self.repr(inst.results[0]) == Repr::Tagged => return self.tag(inst),
            Op::MakeFix if self.repr(inst.results[0]) == Repr::Tagged => return self.box_fix(inst),
            Op::Tick => return emit!(self, "TICK({});", self.failure_site()),
            Op::C(op) => return self.c_operation(op, inst),
            Op::Poll => return self.poll(),
            Op::SetField(..) | Op::SetElement(_) | Op::GlobalSet(_) | Op::StackPush | Op::StackPoke(_) => {
                return self.write(inst);
            }
            Op::Is(wanted) => self.kind_test(inst.args[0], wanted),
            _ => self.compute(inst).unwrap_or_else(|| self.read(inst)),
        };
        emit!(self, "{} = {expression};", variable(inst.results[0]));
    }

    fn exit(&mut self, exit: &Exit) {
        match exit {
            Exit::Jump(edge) => self.jump(edge.target, &edge.args),
            Exit::Branch(condition, edges) if self.function.can_select(edges) => {
                self.select(*condition, edges)
            }
            Exit::Branch(condition, [then, otherwise]) => {
                let condition = self.operand(*condition, Repr::Bool);
                let hint = match [then, otherwise].map(|edge| self.function.blocks[edge.target].cold) {
                    [true, false] => format!("UNLIKELY({condition})"),
                    [false, true] => format!("LIKELY({condition})"),
                    _ => condition,
                };
                if then.args.is_empty() {
                    emit!(self, "if ({hint}) goto {:?};", then.target);
                } else {
                    self.only_if(&hint, |this| this.jump(then.target, &then.args));
                }
                self.jump(otherwise.target, &otherwise.args);
            }
            Exit::Return(results) => match &self.operands(results, self.function.results.iter().copied())[..]
            {
                [] => emit!(self, "return;"),
                [only] => emit!(self, "return {only};"),
                several => emit!(self, "return ({}){{{}}};", result_type(self.function), several.join(", ")),
            },
            Exit::Unreachable => emit!(self, "TRAP();"),
        }
    }

    fn jump(&mut self, target: BlockId, args: &[Value]) {
        let expressions = self.edge_operands(target, args);
        self.enter(target, expressions);
    }

    /// Jumps to the one target of both edges, picking the arguments in which they differ.
    fn select(&mut self, condition: Value, [then, otherwise]: &[Edge; 2]) {
        let condition = self.operand(condition, Repr::Bool);
        let [these, those] = [then, otherwise].map(|edge| self.edge_operands(edge.target, &edge.args));
        let pick = |(a, b): (String, String)| if a == b { a } else { format!("{condition} ? {a} : {b}") };
        self.enter(then.target, these.into_iter().zip(those).map(pick).collect());
    }

    fn edge_operands(&mut self, target: BlockId, args: &[Value]) -> Vec<String> {
        let function = self.function;
        self.operands(
            args,
            function.blocks[target].params.iter().map(|param| function.reprs[param.defined()]),
        )
    }

    /// Gives a block's parameters their values, all at once, and goes there.
    fn enter(&mut self, target: BlockId, expressions: Vec<String>) {
        let params = self.function.blocks[target].params.iter().copied();
        let moves: Vec<_> =
            params.zip(expressions).filter(|(param, from)| variable(*param) != *from).collect();
        // Only on a jump backwards can the expressions read the parameters.
        if moves.len() > 1 && target <= self.at.0 {
            self.braced("", |this| {
                for (index, (param, from)) in moves.iter().enumerate() {
                    emit!(this, "{} next{index} = {from};", c_type(this.repr(*param)));
                }
                for (index, (param, _)) in moves.iter().enumerate() {
                    emit!(this, "{} = next{index};", variable(*param));
                }
            });
        } else {
            for (param, from) in moves {
                emit!(self, "{} = {from};", variable(param));
            }
        }
        emit!(self, "goto {target:?};");
    }

    /// The number of the current site, for code that may go to `fail` with it.
    fn failure_site(&mut self) -> u32 {
        self.can_fail = true;
        self.shared.tables.site(self.shared.program, self.site)
    }

    fn fail_if(&mut self, condition: &str) {
        emit!(self, "if (UNLIKELY({condition})) FAIL({});", self.failure_site());
    }

    /// The statement that returns while the status tells the caller to ignore the results.
    fn return_without_results(&self) -> String {
        match self.function.results.len() {
            0 => "return;".into(),
            1 => "return 0;".into(),
            _ => format!("return ({}){{0}};", result_type(self.function)),
        }
    }

    fn only_if(&mut self, condition: &str, body: impl FnOnce(&mut Self)) {
        self.braced(&format!("if ({condition}) "), body);
    }

    fn braced(&mut self, opening: &str, body: impl FnOnce(&mut Self)) {
        emit!(self, "{opening}{{");
        self.depth += 1;
        body(self);
        self.depth -= 1;
        emit!(self, "}}");
    }

    fn write_line(&mut self, line: &str) {
        put_line!(self.body, "{}{line}", "    ".repeat(self.depth));
    }
}

/// The variable that a parameter or a result is assigned to.
fn variable(value: Value) -> String {
    format!("{:?}", value.defined())
}
