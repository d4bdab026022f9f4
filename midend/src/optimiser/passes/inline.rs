//! Inlining: a direct call is replaced by a copy of its callee's blocks.
//!
//! ```text
//! b0: r = call[twice] x               b0: jump b1(x)
//!     use r                     =>    b1(n): m = int.mul n, 2
//!                                         jump b2(m)
//!                                     b2(r): use r
//! ```
//!
//! The choice is greedy. A call is a candidate if its callee is under the size [`limit`] for its
//! situation, and candidates are taken, deepest in loops and then smallest first, while the caller has
//! room. When a budget runs out, calls are simply left as they are.
//!
//! A callee that is not expected to shrink or go away is also measured by its [`weight`], the size that it will
//! have once its dynamic operations are expanded. The more places call it, the lighter it must be. That keeps a
//! large program from growing many times over.
//!
//! A recursive callee is only inlined when its rest list is made on the spot, so that `(+ a b c)` through
//! a wrapper that recurs over its operands becomes two additions. Each round inlines only the calls that
//! are there when it starts, and the driver limits the rounds.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::hla::cfg::Cfg;
use crate::hla::{
    BlockId, Builder, Callee, Edge, Exit, FuncId, Function, IdVec, Inst, Kind, Kinds, Op, Program, Site,
    SiteId, Surplus, Value,
};
use crate::optimiser::analysis::call_graph::CallGraph;
use crate::optimiser::analysis::frequency::cold_blocks;
use crate::optimiser::analysis::loops::Loops;
use crate::optimiser::duplicate::copy_blocks;

/// The largest callees, by [`Function::size`], that are inlined in each situation.
mod limit {
    /// Anywhere: no larger than the call.
    pub const TRIVIAL: usize = 6;
    /// In code that may run more than once.
    pub const WARM: usize = 20;
    /// In a recursive function.
    pub const HOT: usize = 45;
    pub const IN_LOOP: usize = 100;
    /// In either, when it is the only call, so that the callee goes away.
    pub const ONLY_CALL: usize = 120;
    /// When it is passed a function or a rest list made on the spot, and is then likely to shrink.
    pub const PROMISING: usize = 100;
}

/// About the weight of a call, with the saving and restoring around it.
const CALL_WEIGHT: usize = 6;
/// What a dynamic operation counts as, if it is going to be split into cases.
const UNDECIDED_WEIGHT: usize = 3;
/// A function is not inlined if doing so at all its calls would add more than this to the program.
const MAX_TOTAL_GROWTH: usize = 200;
/// The same, for a call that is in a loop.
const MAX_TOTAL_GROWTH_IN_LOOPS: usize = 1500;

/// Inlining may add this much to a caller, or as much as the caller's own size if that is more.
const MIN_ALLOWANCE: usize = 400;

/// A callee whose code has come through this many inlined calls is not inlined again. Inlined code
/// remembers each such call, which would make a long chain quadratic.
const MAX_DEPTH: usize = 64;

/// A call whose callee is small enough. The fields are in order of priority, and the least goes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    loop_depth: Reverse<u32>,
    /// The size of the callee.
    growth: usize,
    /// The callee is given a rest list that was made on the spot, and passes the rest of it on at most once.
    is_chain: bool,
    at: (BlockId, usize),
    callee: FuncId,
}

/// Decides for one caller, over all its rounds of inlining.
pub struct Inliner<'a> {
    graph: &'a CallGraph,
    /// As in the graph, and counting the copies that inlining has made since.
    references: &'a mut IdVec<FuncId, u32>,
    caller: FuncId,
    runs_once: bool,
    max_size: usize,
}

impl<'a> Inliner<'a> {
    /// Sets the caller's budget from its present size. `runs_once` says whether it is called at most once.
    pub fn new(
        program: &Program,
        graph: &'a CallGraph,
        references: &'a mut IdVec<FuncId, u32>,
        caller: FuncId,
        runs_once: bool,
    ) -> Inliner<'a> {
        let size = program.functions[caller].size();
        Inliner { graph, references, caller, runs_once, max_size: size + size.max(MIN_ALLOWANCE) }
    }

    /// Inlines the calls that are worth it now, but not the calls in those. Says whether there were any.
    pub fn round(&mut self, program: &mut Program) -> bool {
        let chosen = self.choose(program);
        for &(at, callee) in chosen.iter().rev() {
            let body = program.functions[callee].clone();
            if self.references[callee] > 1 {
                for inner in body.insts().filter_map(|inst| inst.op.direct_callee()) {
                    self.references[inner] += 1;
                }
            }
            inline_call(program, self.caller, at, &body);
        }
        !chosen.is_empty()
    }

    /// The best candidates that the caller has room for, in order of place.
    fn choose(&self, program: &Program) -> Vec<((BlockId, usize), FuncId)> {
        let mut candidates = self.candidates(program);
        candidates.sort_unstable();
        let mut size = program.functions[self.caller].size();
        let mut chosen = Vec::new();
        for Candidate { growth, is_chain, at, callee, .. } in candidates {
            // A callee this small is expected to leave no more code than the call, so it needs no room.
            let free_size = if is_chain { limit::WARM } else { limit::TRIVIAL };
            if growth <= free_size {
                chosen.push((at, callee));
            } else if size + growth <= self.max_size {
                size += growth;
                chosen.push((at, callee));
            }
        }
        chosen.sort_unstable();
        chosen
    }

    /// The direct calls whose callee is small enough for its situation.
    fn candidates(&self, program: &Program) -> Vec<Candidate> {
        let function = &program.functions[self.caller];
        if function.insts().all(|inst| inst.op.direct_callee().is_none()) {
            return Vec::new();
        }
        let cfg = Cfg::new(function);
        let cold = cold_blocks(function, &cfg);
        let loops = Loops::new(function, &cfg);
        let made_by =
            |op: fn(Op) -> bool| function.insts().filter(move |inst| op(inst.op)).map(|inst| inst.results[0]);
        let closures: FxHashSet<Value> = made_by(|op| matches!(op, Op::Closure(_))).collect();
        let lists: FxHashSet<Value> = made_by(|op| op == Op::New(Kind::CONS)).chain([Value::NIL]).collect();

        let mut candidates = Vec::new();
        for &block in &cfg.order {
            for (index, inst) in function.blocks[block].insts.iter().enumerate() {
                let Some(id) = inst.op.direct_callee() else { continue };
                let callee = &program.functions[id];
                // Each level of a recursion over its rest list uses some of that list up.
                let unrolls = has_rest(callee) && inst.args.last().is_some_and(|rest| lists.contains(rest));
                // A function's own constant closure is passed too, but is seldom used.
                let is_function = |(arg, param): (&Value, &Value)| {
                    let is_other = program.constants.as_function(*arg).is_some_and(|passed| passed != id);
                    closures.contains(arg) || (is_other && callee.uses(*param))
                };
                let size = callee.size();
                if size > limit::ONLY_CALL {
                    continue;
                }
                let in_loop = loops.depth[block] > 0;
                let is_hot = in_loop || self.graph.recursive[self.caller];
                // The largest callee for this call, and what inlining all its calls may add to the program.
                let (limit, max_total) = match () {
                    _ if id == self.caller || (self.graph.recursive[id] && !unrolls) => continue,
                    _ if unrolls => (limit::PROMISING, usize::MAX),
                    _ if size <= limit::TRIVIAL => (limit::TRIVIAL, usize::MAX),
                    _ if cold[block] || (self.runs_once && !is_hot) => continue,
                    _ if is_hot && self.references[id] == 1 => (limit::ONLY_CALL, usize::MAX),
                    _ if inst.args.iter().zip(callee.params()).any(is_function) => {
                        (limit::PROMISING, usize::MAX)
                    }
                    _ if in_loop => (limit::IN_LOOP, MAX_TOTAL_GROWTH_IN_LOOPS),
                    _ if is_hot => (limit::HOT, MAX_TOTAL_GROWTH),
                    _ => (limit::WARM, MAX_TOTAL_GROWTH),
                };
                if size > limit {
                    continue;
                }
                let growth = if max_total == usize::MAX { size } else { weight(program, callee) };
                let other_calls = self.references[id].saturating_sub(1) as usize;
                let total = growth.saturating_sub(CALL_WEIGHT) * other_calls;
                let loop_depth = Reverse(loops.depth[block]);
                if total <= max_total && !is_deeply_inlined(program, callee) {
                    let is_chain = unrolls && !may_multiply(program, callee);
                    candidates.push(Candidate {
                        loop_depth,
                        growth,
                        is_chain,
                        at: (block, index),
                        callee: id,
                    });
                }
            }
        }
        candidates
    }
}

/// The size that a function is likely to have in the end.
fn weight(program: &Program, function: &Function) -> usize {
    let is_undecided = |inst: &&Inst| {
        let is_unclear = |(arg, accepted): (&Value, &Kinds)| {
            let kinds = function.kinds_of(*arg, &program.constants);
            *accepted != Kinds::ANY && !kinds.within(Kinds::INT) && kinds.single().is_none()
        };
        matches!(inst.op, Op::Dynamic(dynamic) if inst.args.iter().zip(dynamic.builtin().accepts).any(is_unclear))
    };
    function.size() + (UNDECIDED_WEIGHT - 1) * function.insts().filter(is_undecided).count()
}

/// Whether a function takes a rest list.
fn has_rest(function: &Function) -> bool {
    function.signature.is_some_and(|signature| signature.surplus == Surplus::Listed)
}

/// Whether a function has several calls that may unroll in their turn, so that each round could double them.
fn may_multiply(program: &Program, function: &Function) -> bool {
    let may_unroll = |inst: &&Inst| match inst.op {
        Op::Call { callee: Callee::Direct(id), .. } => has_rest(&program.functions[id]),
        op => matches!(op, Op::Call { .. }),
    };
    function.insts().filter(may_unroll).count() > 1
}

/// Whether any of a function's code has come through [`MAX_DEPTH`] inlined calls.
fn is_deeply_inlined(program: &Program, function: &Function) -> bool {
    let callers = |site| std::iter::successors(Some(site), |site: &SiteId| program.sites[*site].caller);
    function.insts().any(|inst| callers(inst.site).nth(MAX_DEPTH).is_some())
}

/// Puts a copy of `body` in place of a call. The places of earlier instructions stay as they are.
pub fn inline_call(program: &mut Program, caller: FuncId, at: (BlockId, usize), body: &Function) {
    let mut b = Builder::resume(program, caller);
    let (call, after_call) = b.split_at(at);
    let in_tail_position = call.op.is_tail_call();
    let mut sites = FxHashMap::default();
    let mut blocks: Vec<_> = body.blocks.iter().map(|(id, block)| (id, block.clone())).collect();
    for Inst { op, site, .. } in blocks.iter_mut().flat_map(|(_, block)| &mut block.insts) {
        *site = site_within(&mut b.program.sites, &mut sites, *site, call.site);
        // The callee's tail calls stay so only if the call that it replaces was one.
        if let Op::Call { tail, .. } = op {
            *tail &= in_tail_position;
        }
    }
    let function = b.function_mut();
    let copies = copy_blocks(function, blocks, Some(body));
    // In tail position, the callee's returns are the caller's. Otherwise they go on after the call.
    if !in_tail_position {
        for &copy in copies.values() {
            let exit = &mut function.blocks[copy].exit;
            if let Exit::Return(results) = exit {
                *exit = Exit::Jump(Edge { target: after_call, args: std::mem::take(results) });
            }
        }
    }
    b.jump(copies[&BlockId::ENTRY], &call.args);
    b.put_back();
}

/// Gives a copy of `site` whose chain of callers ends in `call`, so that stack traces still show the
/// inlined call. `made` has the copies made for this call so far.
fn site_within(
    sites: &mut IdVec<SiteId, Site>,
    made: &mut FxHashMap<SiteId, SiteId>,
    site: SiteId,
    call: SiteId,
) -> SiteId {
    if let Some(known) = made.get(&site) {
        return *known;
    }
    let caller = sites[site].caller.map_or(call, |outer| site_within(sites, made, outer, call));
    let copy = sites.push(Site { caller: Some(caller), ..sites[site].clone() });
    made.insert(site, copy);
    copy
}
