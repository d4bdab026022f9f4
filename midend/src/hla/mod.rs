//! HLA, "high-level assembly": functions of basic blocks in SSA form, over dynamically typed values.
//! `docs/hla.md` introduces it, with an example.
//!
//! A [`Program`] has [`Function`]s, a function has [`Block`]s, and a block has parameters,
//! [`Inst`]ructions and one [`Exit`]. Block parameters do the work of phi nodes: each [`Edge`] passes its
//! target one argument for each.
//!
//! Operations come at two levels. [`Op::Dynamic`] and [`Op::Builtin`] check their operands and raise errors.
//! All others assume that theirs are right, so a front end puts an [`Op::Guard`] or a branch before them.
//!
//! Front ends make HLA with a [`Builder`], and [`verify()`] checks that it is well formed.

mod builder;
mod c_op;
mod carry;
pub mod cfg;
mod constant;
mod dead_code;
mod function;
mod id;
mod list;
mod op;
mod print;
mod program;
mod repr;
pub mod ssa;
mod verify;

pub use builder::Builder;
pub use c_op::COp;
pub use constant::{Constant, Constants};
pub use dead_code::remove_unused;
pub use function::{
    Block, BlockId, Edge, Exit, Function, FunctionName, Inst, Local, Signature, Value, Variable,
};
pub use id::{Id, IdVec};
pub use list::List;
pub use op::{Callee, Comparison, Dynamic, FloatOp, FloatUnary, IntOp, Op, Shape};
pub use program::{FuncId, Global, GlobalId, Position, Program, Site, SiteId};
pub use repr::Repr;
pub use verify::{Malformed, Phase, Rule, verify};

pub(crate) use id::ids;
pub use pintail_runtime::call::Surplus;
pub use pintail_runtime::object::field;
pub use pintail_runtime::{Builtin, Effects, Kind, Kinds};
