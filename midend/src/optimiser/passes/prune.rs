//! Dead-function elimination: removes the functions that the call graph does not reach from the entry. It
//! runs before every pass.

use crate::hla::{IdVec, Program};
use crate::optimiser::analysis::call_graph::CallGraph;

/// Removes the body of each unreachable function, and gives the call graph of the rest. A removed
/// function keeps its number and signature, so no other needs renumbering.
pub fn prune(program: &mut Program) -> CallGraph {
    let graph = CallGraph::new(program);
    let mut reached = IdVec::filled(false, program.functions.len());
    for id in graph.bottom_up() {
        reached[id] = true;
    }
    for id in reached.ids().filter(|id| !reached[*id]) {
        let function = &mut program.functions[id];
        function.blocks = IdVec::default();
        function.kinds = IdVec::default();
        function.lengths = IdVec::default();
    }
    graph
}
