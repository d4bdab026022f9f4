//! The `pintail` command.

use std::alloc::System;

use pintail_runtime::allocator::OrExit;

#[global_allocator]
static ALLOCATOR: OrExit<System> = OrExit(System);

fn main() -> std::process::ExitCode {
    pintail::cli::main_with(pintail_lsp::serve_standard_streams)
}
