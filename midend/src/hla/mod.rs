//! Functions of basic blocks in SSA form, over dynamically typed values.
//!
//! Operations come at two levels. [`Op::Dynamic`] and [`Op::Builtin`] check their operands and
//! raise errors. All others assume that theirs are right, so a front end puts an [`Op::Guard`] or a
//! branch before them.

mod builder;
pub mod cfg;
mod constant;
mod dead_code;
mod function;
mod id;
mod list;
mod op;
mod print;
mod program;
pub mod ssa;
mod verify;

pub use builder::Builder;
pub use constant::{Constant, Constants};
pub use dead_code::remove_unused;
pub use function::{Block, BlockId, Edge, Exit, Function, Inst, Local, Repr, Signature, Value, Variable};
pub use id::{Id, IdVec};
pub use list::List;
pub use op::{Callee, Comparison, Dynamic, FloatOp, FloatUnary, IntOp, Op, Shape};
pub use program::{FuncId, Global, GlobalId, Position, Program, Site, SiteId};
pub use verify::verify;

pub(crate) use id::ids;
pub use pintail_runtime::call::Surplus;
pub use pintail_runtime::object::field;
pub use pintail_runtime::{Builtin, Effects, Kind, Kinds};
