//! Removes the functions that the program cannot reach.

use crate::hla::{IdVec, Program};
use crate::optimiser::analysis::call_graph::CallGraph;

/// A removed function keeps its place and signature, so no other needs renumbering.
pub fn prune(program: &mut Program) -> CallGraph {
    let graph = CallGraph::new(program);
    let mut reached = IdVec::filled(false, program.functions.len());
    graph.bottom_up().for_each(|id| reached[id] = true);
    for (function, _) in
        program.functions.values_mut().zip(reached.values()).filter(|(_, reached)| !**reached)
    {
        (function.blocks, function.kinds, function.lengths) = Default::default();
    }
    graph
}
