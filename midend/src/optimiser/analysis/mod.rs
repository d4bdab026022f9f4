//! What the passes need to know about a program. Nothing here changes its code.
//!
//! | Module | Answers |
//! |---|---|
//! | `call_graph` | Which functions can call which, and in what order to visit them |
//! | `facts` | What the tests on the way to this point say about a value's kinds |
//! | `fold` | What an operation gives for constant operands |
//! | `frequency` | Which blocks rarely run |
//! | `interval` | What range an integer operation gives for operands in known ranges |
//! | `loops` | Which blocks make up each loop |
//! | `memory` | Whether a write can change what a read gives |
//! | `transfer` | What kinds an operation gives for operands of known kinds |

pub mod call_graph;
pub mod facts;
pub mod fold;
pub mod frequency;
pub mod interval;
pub mod loops;
pub mod memory;
pub mod transfer;
