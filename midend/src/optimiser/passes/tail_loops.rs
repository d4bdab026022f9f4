//! Tail-recursion elimination: a function's tail calls of itself become jumps, so that the passes for
//! loops apply to them.
//!
//! Nothing may jump to the entry block, so its code moves to a new block, which becomes the loop's header.
//!
//! ```text
//! b0(n):                          b0(first): jump b1(first)
//!     ...                   =>    b1(n):
//!     r = tail_call[f] m              ...
//!     return r                        jump b1(m)
//! ```

use crate::hla::{Block, BlockId, Callee, Edge, Exit, FuncId, Function, Kinds, List, Op};

/// Turns the tail calls that function `id` makes of itself into jumps, and says whether there were any.
pub fn loop_tail_calls(function: &mut Function, id: FuncId) -> bool {
    let own_tail_call = Op::Call { callee: Callee::Direct(id), tail: true };
    if function.insts().all(|inst| inst.op != own_tail_call) {
        return false;
    }
    let body = std::mem::take(&mut function.blocks[BlockId::ENTRY]);
    let kinds: Vec<Kinds> = body.params.iter().map(|param| function.kinds[param.defined()]).collect();
    let params: List = kinds.into_iter().map(|kinds| function.new_value(kinds)).collect();
    let header = function.blocks.push(body);
    for block in function.blocks.values_mut() {
        if let Some(call) = block.insts.pop_if(|inst| inst.op == own_tail_call) {
            block.exit = Exit::Jump(Edge { target: header, args: call.args });
        }
    }
    let exit = Exit::Jump(Edge { target: header, args: params.clone() });
    function.blocks[BlockId::ENTRY] = Block { params, exit, ..Block::default() };
    true
}
