//! Type inference over the whole program, and the specialised copies of functions that it makes.
//!
//! This is abstract interpretation: the program is run on [`types`] in place of values, until no type
//! grows any more. Three ideas make it up.
//!
//! - **Functions are analysed once for each combination of argument sorts** that they are called with,
//!   much as in Agesen's Cartesian product algorithm. Each such *instance* becomes a function of its own,
//!   so `square` of an integer and `square` of a float are both exact.
//! - **Objects are grouped by unification,** as in Steensgaard's points-to analysis. Those that can meet
//!   in one variable form a *class* in the abstract [`heap`], which knows what their fields hold and, for
//!   closures, what their code can be. Whatever reaches code that the analysis cannot see has *escaped*,
//!   and nothing is assumed about it.
//! - **It is optimistic,** as sparse conditional constant propagation is. Every value starts with no type
//!   and every block as unreached, so a branch that the types decide hides its other side.
//!
//! ```text
//! function square(x):                 function square(x: int):
//!     y = dynamic.multiply x, x           y: int = dynamic.multiply x, x
//!                               =>    function square(x: float):
//! call[square] n                          y: float = dynamic.multiply x, x
//! call[square] 0.5
//! ```
//!
//! [`solver`] finds the fixpoint, with the transfer functions of [`evaluate`] and [`calls`]. [`rewrite`]
//! writes the findings into the program, and leaves it to the simplifier to lower the operations that
//! they decide.

mod calls;
mod evaluate;
mod heap;
mod rewrite;
mod solver;
mod types;

use crate::hla::Program;
use solver::Solver;

/// Infers types, and copies functions for each sort of argument. Leaves the program as it is if the
/// analysis would take too long.
pub fn specialise(program: &mut Program) {
    run(program, false);
}

/// Does the same, and also gives raw storage to the vectors that hold only integers, only floats or only
/// booleans.
pub fn specialise_and_pack(program: &mut Program) {
    run(program, true);
}

fn run(program: &mut Program, pack: bool) {
    let mut solver = Solver::new(&program.functions, &program.globals, &mut program.constants);
    solver.makes_copies = !program.saves_space;
    if solver.solve() {
        let Solver { instances, heap, .. } = solver;
        rewrite::rewrite(program, &instances, heap, pack);
    }
}
