//! Builds the variants that are called, following their plans.
//!
//! Each is a copy of its function, run symbolically: a vector of SSA values stands for the held part of
//! the stack, and pushes and pops work on that instead of being emitted. At a join the held values become
//! block parameters, at a call arguments, and at a return results.
//!
//! A worklist starts with each function's original, and a call adds the variant that it needs if that is
//! new. There are only as many variants as plans, so it ends.

use rustc_hash::FxHashMap;

use super::plan::{Plan, Plans};
use super::{Access, MAX_HELD};
use crate::hla::cfg::Cfg;
use crate::hla::{
    BlockId, Builder, Callee, Effects, Exit, FuncId, IdVec, Inst, IntOp, Kinds, List, Op, Program, Repr,
    Value,
};

/// A function, and how many held values it is passed.
type Variant = (FuncId, usize);

pub fn rewrite(program: &mut Program, plans: &Plans) {
    let originals = program.functions.clone();
    let mut variants = Variants::default();
    // Closures and tail calls name the original, which takes and leaves everything on the real stack.
    for (id, _) in originals.iter().filter(|(_, function)| function.has_body()) {
        variants.worklist.push(Task { variant: (id, 0), id, returns_held: false });
    }
    while let Some(Task { variant: (original, passed), id, returns_held }) = variants.worklist.pop() {
        let plan = &plans.variants[original][passed];
        let mut function = originals[original].clone();
        let mut returned = 0;
        if returns_held {
            returned = plan.returned.unwrap_or(0);
            function.signature = None;
            function.results.extend(std::iter::repeat_n(Repr::Tagged, returned));
        }
        program.functions[id] = function;
        let mut rewriter =
            Rewriter { b: Builder::resume(program, id), plans, variants: &mut variants, held: Vec::new() };
        rewriter.function(plan, returned);
        rewriter.b.finish();
    }
}

/// A variant that has yet to be built.
struct Task {
    variant: Variant,
    /// The function to build it in.
    id: FuncId,
    /// Whether it may return held values, rather than spill them.
    returns_held: bool,
}

/// The variants that have been asked for.
#[derive(Default)]
struct Variants {
    /// The function that each is built in. The originals are not listed.
    ids: FxHashMap<Variant, FuncId>,
    worklist: Vec<Task>,
}

/// Builds one variant.
struct Rewriter<'a, 'p> {
    b: Builder<'p>,
    plans: &'a Plans,
    variants: &'a mut Variants,
    /// The values that are held at this point, bottom first.
    held: Vec<Value>,
}

impl Rewriter<'_, '_> {
    /// Rewrites each block, in reverse postorder. Each return gives `returned` held values after its own
    /// results.
    fn function(&mut self, plan: &Plan, returned: usize) {
        let function = self.b.function_mut();
        let cfg = Cfg::new(function);
        // The values held at the start of each block. The entry and joins get parameters for them.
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
            let insts = std::mem::take(&mut block.insts);
            let mut exit = std::mem::take(&mut block.exit);

            self.b.switch_to(id);
            self.held = std::mem::take(&mut arriving[id]);
            if !reached[id] || !insts.into_iter().all(|inst| self.inst(inst)) {
                continue;
            }
            if let (Exit::Return(results), false) = (&mut exit, ends_in_tail_call) {
                self.spill(returned);
                results.extend(self.held.iter().copied());
            }
            let last = self.b.current_block();
            let held = self.held.clone();
            for edge in exit.edges_mut() {
                let target = edge.target;
                let wanted = plan.held[edge.target].unwrap_or(0);
                reached[target] = true;
                let kept = &held[held.len() - wanted..];
                match cfg.predecessors(target).len() {
                    1 => arriving[target] = kept.into(),
                    _ => edge.args.extend(kept.iter().copied()),
                }
                // The surplus is spilled in a block of its own, since the other edge may not need that.
                if wanted < held.len() {
                    let args = std::mem::take(&mut edge.args);
                    edge.target = self.b.block();
                    self.b.switch_to(edge.target);
                    self.push_all(&held[..held.len() - wanted]);
                    self.b.jump(target, &args);
                }
            }
            self.b.function_mut().blocks[last].exit = exit;
        }
    }

    /// Pushes values onto the real stack.
    fn push_all(&mut self, values: &[Value]) {
        for value in values.iter() {
            self.b.op(Op::StackPush, &[*value]);
        }
    }

    /// Pushes held values, from the bottom, until at most `keep` are left.
    fn spill(&mut self, keep: usize) {
        let surplus: Vec<Value> = self.held.drain(..self.held.len().saturating_sub(keep)).collect();
        self.push_all(&surplus);
    }

    /// Rewrites one instruction, and says whether what follows it can be reached.
    fn inst(&mut self, inst: Inst) -> bool {
        self.b.set_site(inst.site);
        let count = self.held.len();
        // An access that reaches below the held values goes to the real stack, whose top is that much
        // lower.
        let below = |offset: u32| offset - count as u32;
        let result = match (inst.op, Access::of(inst.op)) {
            (_, Access::Call(callee)) => return self.call(callee, inst),
            (_, Access::Unknown) => {
                self.spill(0);
                self.b.add(inst.op, &inst.args, inst.results);
                return true;
            }
            (_, Access::Nothing) => {
                self.add_preserving_stack(inst);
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
                self.held[count - needed] = inst.args[0];
                return true;
            }
            (Op::StackHas(_), _) => Value::TRUE,
            _ => {
                let real = self.b.op(Op::StackDepth, &[]);
                let held = self.b.int(count as i64);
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

    /// Rewrites a direct call to pass and get back held values, and says whether it can return.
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
            let variant = (original, passed);
            let id = *self.variants.ids.entry(variant).or_insert_with(|| {
                let id = self.b.program.declare_function();
                self.variants.worklist.push(Task { variant, id, returns_held: true });
                id
            });
            inst.op = Op::Call { callee: Callee::Direct(id), tail: false };
        }
        self.add_preserving_stack(inst);
        self.held.extend(returned.iter());
        self.spill(MAX_HELD);
        plan.returned.is_some()
    }

    /// Adds an instruction that leaves the held values alone. In an open program they must be on the real
    /// stack if it fails, so they are pushed before it and popped after it, or for a guard pushed only
    /// where it fails.
    fn add_preserving_stack(&mut self, inst: Inst) {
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
                for _ in held.iter() {
                    self.b.op(Op::StackPop, &[]);
                }
            }
            _ => self.b.add(inst.op, &inst.args, inst.results),
        }
    }
}
