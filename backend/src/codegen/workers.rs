//! Runs Cranelift on many functions at once, on all of the processor's cores.
//!
//! A function's machine code depends on nothing but its own IR, and the results come back in the order of
//! the functions. So the bytes are the same however many threads there are.

use std::num::NonZero;
use std::sync::Mutex;
use std::thread;

use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{Context, ir};
use cranelift_module::FuncId;

use super::machine_code::Generated;
use crate::CodegenError;

/// Starting a thread pays only if it gets about this many of Cranelift's instructions.
const INSTRUCTIONS_PER_THREAD: usize = 1500;
/// As much as a main thread has, on which Cranelift is known to run.
const STACK_BYTES: usize = 8 << 20;

/// A function's IR, and what its module knows it as.
pub struct Job {
    pub symbol: FuncId,
    pub function: ir::Function,
}

/// How many threads are worth using for these functions, counting the caller's.
pub fn thread_count(jobs: &[Job]) -> usize {
    let instructions: usize = jobs.iter().map(|job| job.function.dfg.num_insts()).sum();
    match (instructions / INSTRUCTIONS_PER_THREAD).min(jobs.len()) {
        0 | 1 => 1,
        useful => useful.min(thread::available_parallelism().map_or(1, NonZero::get)),
    }
}

/// Compiles each function, with its assembly as text too if `disassemble` is set.
pub fn compile_all(
    isa: &dyn TargetIsa,
    jobs: Vec<Job>,
    threads: usize,
    disassemble: bool,
) -> Vec<Result<Generated, CodegenError>> {
    // The largest are taken first, so that no thread starts on a long one when the others are done.
    let mut jobs: Vec<(usize, Job)> = jobs.into_iter().enumerate().collect();
    jobs.sort_by_key(|(_, job)| job.function.dfg.num_insts());
    let queue = Mutex::new(jobs);
    let next_job = || queue.lock().expect("taking a job cannot panic").pop();
    let work = || {
        let mut context = Context::new();
        let compile = |(place, job): (usize, Job)| {
            context.clear();
            context.func = job.function;
            context.set_disasm(disassemble);
            (place, Generated::compile(isa, job.symbol, &mut context))
        };
        std::iter::from_fn(next_job).map(compile).collect::<Vec<_>>()
    };
    let work_with_helpers = || {
        thread::scope(|scope| {
            // If the system refuses a thread, the others do its share.
            let spawn = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).ok();
            let helpers: Vec<_> = (1..threads).filter_map(spawn).collect();
            let mut results = work();
            for helper in helpers {
                results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            results
        })
    };
    // A scope makes Rust keep a handle for the calling thread, which a C host's leak checker reports.
    let mut results = if threads > 1 { work_with_helpers() } else { work() };
    results.sort_by_key(|(place, _)| *place);
    results.into_iter().map(|(_, result)| result).collect()
}
