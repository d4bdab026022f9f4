//! Builds the variants that are called, following their plans.

use rustc_hash::FxHashMap;

use super::plan::{Plan, Plans};
use super::{Access, MAX_HELD};
use crate::hla::cfg::Cfg;
use crate::hla::{
    BlockId, Builder, Callee, Edge, Effects, Exit, FuncId, Function, IdVec, Inst, IntOp, Kinds, List, Op,
    Program, Repr, Value,
};

/// A function, and how many held values it is passed.
type Variant = (FuncId, usize);

pub fn rewrite(program: &mut Program, plans: &Plans) {
    let originals = program.functions.clone();
    let mut homes = Homes::default();
    // Closures and tail calls name the original, which takes and leaves everything on the real stack.
    let by_name = |(id, function): (FuncId, &Function)| function.has_body().then_some(((id, 0), id, false));
    homes.pending.extend(originals.iter().filter_map(by_name));
    while let Some(((original, passed), home, returns_held)) = homes.pending.pop() {
        program.functions[home] = originals[original].clone();
        let plan = &plans.variants[original][passed];
        let returned = plan.returned.filter(|_| returns_held).unwrap_or(0);
        let function = &mut program.functions[home];
        function.signature = function.signature.filter(|_| !returns_held);
        function.results.extend(std::iter::repeat_n(Repr::Tagged, returned));
        let mut rewriter =
            Rewriter { b: Builder::resume(program, home), plans, homes: &mut homes, held: Vec::new() };
        rewriter.function(plan, returned);
        rewriter.b.finish();
    }
}

#[derive(Default)]
struct Homes {
    made: FxHashMap<Variant, FuncId>,
    /// A variant, the function to build it in, and whether it may return held values.
    pending: Vec<(Variant, FuncId, bool)>,
}

struct Rewriter<'a, 'p> {
    b: Builder<'p>,
    plans: &'a Plans,
    homes: &'a mut Homes,
    /// Bottom first.
    held: Vec<Value>,
}

impl Rewriter<'_, '_> {
    fn function(&mut self, plan: &Plan, returned: usize) {
        let function = self.b.function_mut();
        let cfg = Cfg::new(function);
        // A block with one way in just goes on with its predecessor's values.
        let mut arriving: IdVec<BlockId, Vec<Value>> = IdVec::filled(Vec::new(), function.blocks.len());
        for &id in cfg.order.iter().filter(|id| cfg.predecessors(**id).len() != 1) {
            arriving[id] =
                (0..plan.held[id].unwrap_or(0)).map(|_| function.add_param(id, Kinds::ANY)).collect();
        }
        let mut reached = IdVec::filled(false, function.blocks.len());
        reached[BlockId::ENTRY] = true;
        for &id in &cfg.order {
            let block = &mut self.b.function_mut().blocks[id];
            let ends_in_tail_call = block.ends_in_tail_call();
            let (insts, mut exit) = (std::mem::take(&mut block.insts), std::mem::take(&mut block.exit));

            self.b.switch_to(id);
            self.held = std::mem::take(&mut arriving[id]);
            if !reached[id] || !insts.into_iter().all(|inst| self.inst(inst)) {
                continue;
            }
            if let (Exit::Return(results), false) = (&mut exit, ends_in_tail_call) {
                self.spill(returned);
                results.extend(self.held.iter().copied());
            }
            let (last, held) = (self.b.current_block(), self.held.clone());
            for edge in exit.edges_mut() {
                let (target, wanted) = (edge.target, plan.held[edge.target].unwrap_or(0));
                reached[target] = true;
                let kept = &held[held.len() - wanted..];
                match cfg.predecessors(target).len() {
                    1 => arriving[target] = kept.into(),
                    _ => edge.args.extend(kept.iter().copied()),
                }
                if wanted < held.len() {
                    let Edge { args, .. } = std::mem::replace(edge, Edge::to(self.b.block()));
                    self.b.switch_to(edge.target);
                    self.push_all(&held[..held.len() - wanted]);
                    self.b.jump(target, &args);
                }
            }
            self.b.function_mut().blocks[last].exit = exit;
        }
    }

    fn push_all(&mut self, values: &[Value]) {
        values.iter().for_each(|value| _ = self.b.op(Op::StackPush, &[*value]));
    }

    /// Pushes held values, from the bottom, until at most `keep` are left.
    fn spill(&mut self, keep: usize) {
        let surplus: Vec<Value> = self.held.drain(..self.held.len().saturating_sub(keep)).collect();
        self.push_all(&surplus);
    }

    /// Says whether what follows can be reached.
    fn inst(&mut self, inst: Inst) -> bool {
        self.b.set_site(inst.site);
        let count = self.held.len();
        let below = |offset: u32| offset - count as u32;
        let result = match (inst.op, Access::of(inst.op)) {
            (_, Access::Call(callee)) => return self.call(callee, inst),
            (_, Access::Unknown) => {
                self.spill(0);
                self.b.add(inst.op, &inst.args, inst.results);
                return true;
            }
            (_, Access::Nothing) => {
                self.keep_visible(inst);
                return true;
            }
            (Op::StackPush, _) => {
                self.held.push(inst.args[0]);
                self.spill(MAX_HELD);
                return true;
            }
            (Op::StackPop, _) => self.held.pop().unwrap_or_else(|| self.b.op(Op::StackPop, &[])),
            (Op::StackPeek(offset), Access::Reach(needed)) if needed > count => {
                self.b.op(Op::StackPeek(below(offset)), &[])
            }
            (Op::StackPoke(offset), Access::Reach(needed)) if needed > count => {
                self.b.op(Op::StackPoke(below(offset)), &inst.args)
            }
            (Op::StackHas(depth), Access::Reach(needed)) if needed > count => {
                self.b.op(Op::StackHas(below(depth)), &[])
            }
            (Op::StackPeek(_), Access::Reach(needed)) => self.held[count - needed],
            (Op::StackPoke(_), Access::Reach(needed)) => {
                std::mem::replace(&mut self.held[count - needed], inst.args[0])
            }
            (Op::StackHas(_), _) => Value::TRUE,
            _ => {
                let (real, held) = (self.b.op(Op::StackDepth, &[]), self.b.int(count as i64));
                self.b.int_op(IntOp::Add, real, held)
            }
        };
        // The instruction's own result takes the value through a variable, which `finish` removes.
        if !inst.results.is_empty() {
            let variable = self.b.variable();
            self.b.set(variable, result);
            self.b.add(Op::VariableGet(variable), &[], inst.results);
        }
        true
    }

    fn call(&mut self, original: FuncId, mut inst: Inst) -> bool {
        let (passed, plan) = self.plans.for_call(original, self.held.len());
        if plan.touches_stack {
            self.spill(passed);
        }
        inst.args.extend(self.held.drain(self.held.len() - passed..));
        let returned: List =
            (0..plan.returned.unwrap_or(0)).map(|_| self.b.function_mut().new_value(Kinds::ANY)).collect();
        inst.results.extend(returned.iter().copied());
        if passed > 0 || !returned.is_empty() {
            let home = *self.homes.made.entry((original, passed)).or_insert_with(|| {
                let home = self.b.program.declare_function();
                self.homes.pending.push(((original, passed), home, true));
                home
            });
            inst.op = Op::Call { callee: Callee::Direct(home), tail: false };
        }
        self.keep_visible(inst);
        self.held.extend(returned.iter());
        self.spill(MAX_HELD);
        plan.returned.is_some()
    }

    /// Adds an instruction that leaves the held values alone. In an open program they must be on
    /// the real stack if it fails.
    fn keep_visible(&mut self, inst: Inst) {
        let held = if self.b.program.open { self.held.clone() } else { Vec::new() };
        let fails = matches!(inst.op, Op::Call { .. }) || inst.op.is_builtin_with(Effects::FAILS);
        match inst.op {
            Op::Guard(failure) if !held.is_empty() => {
                let (onward, failed) = (self.b.block(), self.b.block());
                self.b.branch(inst.args[0], onward, failed);
                self.b.switch_to(failed);
                self.push_all(&held);
                self.b.fail(failure, &inst.args[1..]);
                self.b.switch_to(onward);
            }
            _ if fails => {
                self.push_all(&held);
                self.b.add(inst.op, &inst.args, inst.results);
                held.iter().for_each(|_| _ = self.b.op(Op::StackPop, &[]));
            }
            _ => self.b.add(inst.op, &inst.args, inst.results),
        }
    }
}
