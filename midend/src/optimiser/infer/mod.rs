//! Type inference over the whole program, and the specialised copies of functions that it makes.
//!
//! The program is run on abstract [`types`]. A function is analysed once for each combination of
//! argument sorts that it is called with, and each such instance becomes a function of its own.
//! Objects that can meet in one variable form a class in the abstract [`heap`], which knows what
//! their fields hold and, for closures, what their code can be.

mod calls;
mod evaluate;
mod heap;
mod rewrite;
mod solver;
mod types;

use crate::hla::Program;
use solver::Solver;

/// Leaves the program as it is if the analysis would take too long.
pub fn specialise(program: &mut Program) {
    run(program, false);
}

/// Also gives raw storage to the vectors that hold only integers, only floats or only booleans.
pub fn specialise_and_pack(program: &mut Program) {
    run(program, true);
}

fn run(program: &mut Program, pack: bool) {
    let mut solver = Solver::new(&program.functions, &program.globals, &mut program.constants);
    if solver.solve() {
        let Solver { instances, heap, .. } = solver;
        rewrite::rewrite(program, &instances, heap, pack);
    }
}
