//! What this crate needs when it is linked into an executable.

use std::alloc::System;

use pintail_runtime::allocator::OrExit;

#[global_allocator]
static ALLOCATOR: OrExit<System> = OrExit(System);
