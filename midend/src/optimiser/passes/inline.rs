//! Inlining, within budgets. When one runs out, calls are simply left as they are.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::hla::cfg::Cfg;
use crate::hla::{
    BlockId, Builder, Callee, Edge, Exit, FuncId, Function, IdVec, Inst, Kind, Op, Program, Site, SiteId,
    Surplus, Value,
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
    /// In a loop or a recursive function.
    pub const HOT: usize = 45;
    /// There, when it is the only call, so that the callee goes away.
    pub const ONLY_CALL: usize = 120;
    /// When it is passed a function or a rest list made on the spot, and is then likely to shrink.
    pub const PROMISING: usize = 100;
}

/// A caller grows by inlining up to the larger of this and twice its size.
const MIN_ALLOWANCE: usize = 400;

/// Inlined code remembers each call that it came through, which makes a long chain quadratic.
const MAX_DEPTH: usize = 64;

/// A call whose callee is small enough. The fields are in order of priority, and the least goes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    loop_depth: Reverse<u32>,
    growth: usize,
    /// The callee is given a rest list that was made on the spot, and passes the rest of it on at most once.
    is_chain: bool,
    at: (BlockId, usize),
    callee: FuncId,
}

/// Decides for one caller, over all its rounds of inlining.
pub struct Inliner<'a> {
    graph: &'a CallGraph,
    caller: FuncId,
    runs_once: bool,
    max_size: usize,
}

impl<'a> Inliner<'a> {
    pub fn new(program: &Program, graph: &'a CallGraph, caller: FuncId, runs_once: bool) -> Inliner<'a> {
        let size = program.functions[caller].size();
        Inliner { graph, caller, runs_once, max_size: size + size.max(MIN_ALLOWANCE) }
    }

    /// Inlines the calls that are worth it now, but not the calls in those. Says whether there were any.
    pub fn round(&self, program: &mut Program) -> bool {
        let chosen = self.choose(program);
        for &(at, callee) in chosen.iter().rev() {
            let body = program.functions[callee].clone();
            inline_call(program, self.caller, at, &body);
        }
        !chosen.is_empty()
    }

    /// The best candidates that the caller has room for, in order of place.
    fn choose(&self, program: &Program) -> Vec<((BlockId, usize), FuncId)> {
        let mut candidates = self.candidates(program);
        candidates.sort_unstable();
        let (mut size, mut chosen) = (program.functions[self.caller].size(), Vec::new());
        for Candidate { growth, is_chain, at, callee, .. } in candidates {
            let is_free = growth <= if is_chain { limit::WARM } else { limit::TRIVIAL };
            if is_free || size + growth <= self.max_size {
                size += if is_free { 0 } else { growth };
                chosen.push((at, callee));
            }
        }
        chosen.sort_unstable();
        chosen
    }

    fn candidates(&self, program: &Program) -> Vec<Candidate> {
        let function = &program.functions[self.caller];
        if function.insts().all(|inst| inst.op.direct_callee().is_none()) {
            return Vec::new();
        }
        let cfg = Cfg::new(function);
        let (cold, loops) = (cold_blocks(function, &cfg), Loops::new(function, &cfg));
        let made_by =
            |op: fn(Op) -> bool| function.insts().filter(move |it| op(it.op)).map(|it| it.results[0]);
        let closures: FxHashSet<Value> = made_by(|op| matches!(op, Op::Closure(_))).collect();
        let lists: FxHashSet<Value> = made_by(|op| op == Op::New(Kind::CONS)).chain([Value::NIL]).collect();

        let mut candidates = Vec::new();
        for &block in &cfg.order {
            for (index, inst) in function.blocks[block].insts.iter().enumerate() {
                let Some(id) = inst.op.direct_callee() else { continue };
                let callee = &program.functions[id];
                // Each level of a recursion over its rest list uses some of that list up.
                let unrolls = has_rest(callee) && inst.args.last().is_some_and(|rest| lists.contains(rest));
                let is_function = |arg: &Value| {
                    closures.contains(arg) || program.constants.as_function(*arg).is_some_and(|it| it != id)
                };
                let is_hot = loops.depth[block] > 0 || self.graph.recursive[self.caller];
                let limit = match () {
                    _ if id == self.caller || (self.graph.recursive[id] && !unrolls) => continue,
                    _ if unrolls => limit::PROMISING,
                    _ if cold[block] || (self.runs_once && !is_hot) => limit::TRIVIAL,
                    _ if is_hot && self.graph.references[id] == 1 => limit::ONLY_CALL,
                    _ if inst.args.iter().any(is_function) => limit::PROMISING,
                    _ if is_hot => limit::HOT,
                    _ => limit::WARM,
                };
                let (growth, loop_depth) = (callee.size(), Reverse(loops.depth[block]));
                if growth <= limit && !is_deeply_inlined(program, callee) {
                    let is_chain = unrolls && !forks(program, callee);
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

fn has_rest(function: &Function) -> bool {
    function.signature.is_some_and(|signature| signature.surplus == Surplus::Listed)
}

/// Whether a function has several calls that may unroll in their turn, so that each round could double them.
fn forks(program: &Program, function: &Function) -> bool {
    let may_unroll = |inst: &&Inst| match inst.op {
        Op::Call { callee: Callee::Direct(id), .. } => has_rest(&program.functions[id]),
        op => matches!(op, Op::Call { .. }),
    };
    function.insts().filter(may_unroll).count() > 1
}

fn is_deeply_inlined(program: &Program, function: &Function) -> bool {
    let callers = |site| std::iter::successors(Some(site), |site: &SiteId| program.sites[*site].caller);
    function.insts().any(|inst| callers(inst.site).nth(MAX_DEPTH).is_some())
}

/// Puts a copy of `body` in place of a call. The places of earlier instructions stay as they are.
pub fn inline_call(program: &mut Program, caller: FuncId, at: (BlockId, usize), body: &Function) {
    let mut b = Builder::resume(program, caller);
    let (call, onward) = b.split_at(at);
    let in_tail_position = call.op.is_tail_call();
    let mut sites = FxHashMap::default();
    let mut blocks: Vec<_> = body.blocks.iter().map(|(id, block)| (id, block.clone())).collect();
    for Inst { op, site, .. } in blocks.iter_mut().flat_map(|(_, block)| &mut block.insts) {
        *site = site_within(&mut b.program.sites, &mut sites, *site, call.site);
        if let Op::Call { tail, .. } = op {
            *tail &= in_tail_position;
        }
    }
    let function = b.function_mut();
    let places = copy_blocks(function, blocks, Some(body));
    for &place in places.values().filter(|_| !in_tail_position) {
        if let Exit::Return(results) = &mut function.blocks[place].exit {
            function.blocks[place].exit = Exit::Jump(Edge { target: onward, args: std::mem::take(results) });
        }
    }
    b.jump(places[&BlockId::ENTRY], &call.args);
    b.put_back();
}

/// The site of inlined code remembers the call, so that stack traces still show it.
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
