//! Differential testing: runs a case in every engine, and compares each with the interpreter, which is
//! the oracle.

use std::process::ExitStatus;

use pintail_runtime::ErrorKind;

use crate::case::{Case, Ending, Report};
use crate::editor;
use crate::engines::{INTERPRETER, native};
use crate::executable::{self, Build};
use crate::{firmware, formatting, model};

/// The cycles that the interpreter may spend on a case that sets no limit. The other engines then run without
/// one.
const DEFAULT_CYCLE_LIMIT: u64 = 20_000;

/// How a case on which nothing disagreed ended.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Outcome {
    Finished,
    Failed,
    Rejected,
    /// It ran too long or too deep to be compared.
    Abandoned,
}

impl Outcome {
    pub const ALL: [Outcome; 4] = [Outcome::Finished, Outcome::Failed, Outcome::Rejected, Outcome::Abandoned];
}

/// The verdict on a case in which nothing was found.
pub struct Agreement {
    pub outcome: Outcome,
    /// A model predicted at least one of its entries.
    pub modelled: bool,
}

/// A disagreement, a crash or a hang.
pub struct Finding {
    /// What went wrong, in words that stay the same while the case is shrunk.
    pub title: String,
    pub detail: String,
}

pub type Verdict = Result<Agreement, Finding>;

/// Runs a case in the interpreter and then in each other engine, up to the first that disagrees.
/// `starting` hears each engine's name before it runs, so that a crash can be put down to it.
pub fn judge(case: &Case, mut starting: impl FnMut(&str)) -> Verdict {
    let conditions = case.conditions;
    starting("formatter");
    formatting::check(case)?;
    starting("language server");
    editor::check(case)?;
    starting(INTERPRETER.name);
    let expected = INTERPRETER.run(case, conditions.cycles.or(Some(DEFAULT_CYCLE_LIMIT)));
    let outcome = outcome(case, &expected);
    if conditions.interpret_only || matches!(outcome, Outcome::Rejected | Outcome::Abandoned) {
        return Ok(Agreement { outcome, modelled: false });
    }
    let differs = |name: &str, found: String| Err(disagreement(name, &expected, &found));
    starting("model");
    let predictions = model::predict(case, &expected);
    if predictions.iter().zip(&expected).any(|(prediction, report)| !prediction.fits(report)) {
        return differs("model", predictions.iter().map(ToString::to_string).collect());
    }
    for engine in native(conditions.stress_unoptimised) {
        starting(engine.name);
        let found = engine.run(case, conditions.cycles);
        if found != expected {
            return differs(engine.name, listing(&found));
        }
    }
    let builds = [
        (conditions.exe, Build::Usual),
        (conditions.arm, Build::Arm),
        (conditions.c, Build::ThroughC),
        (conditions.armv7, Build::Armv7),
        (conditions.wasm, Build::Wasm),
    ];
    for (_, way) in builds.into_iter().filter(|(wanted, _)| *wanted) {
        let name = way.name();
        starting(name);
        let ran = executable::build_and_run(case, way).expect(name);
        // The interpreter has not overflowed, or the case would have been abandoned. WebAssembly has far less stack.
        if !(way == Build::Wasm && String::from_utf8_lossy(&ran.0).contains("error: stack overflow")) {
            compare_process(name, &expected[0], ran)?;
        }
    }
    if conditions.cortex_m {
        starting(firmware::NAME);
        if let Some(ran) = firmware::build_and_run(case, expected[0].status).expect(firmware::NAME) {
            compare_process(firmware::NAME, &expected[0], ran)?;
        }
    }
    Ok(Agreement { outcome, modelled: !predictions.is_empty() })
}

/// What the interpreter makes of a case that can be built, unless it is rejected or abandoned.
pub fn expectation(case: &Case) -> Option<Report> {
    let mut reports = INTERPRETER.run(case, Some(DEFAULT_CYCLE_LIMIT));
    matches!(outcome(case, &reports), Outcome::Finished | Outcome::Failed).then(|| reports.remove(0))
}

/// Compares what an executable wrote, and how it ended, with the interpreter's report.
pub fn compare_process(
    name: &str,
    expected: &Report,
    (output, status): (Vec<u8>, ExitStatus),
) -> Result<(), Finding> {
    if output == as_a_process_writes(expected) && status.code() == Some(expected.status.into()) {
        return Ok(());
    }
    let found = format!("{}\n{status}\n", String::from_utf8_lossy(&output));
    Err(disagreement(name, std::slice::from_ref(expected), &found))
}

fn disagreement(name: &str, expected: &[Report], found: &str) -> Finding {
    let detail = format!("--- {}\n{}--- {name}\n{found}", INTERPRETER.name, listing(expected));
    Finding { title: format!("{name} disagrees with the interpreter"), detail }
}

/// How a whole case ended in the interpreter. A session whose entries ended in different ways counts as
/// failed.
fn outcome(case: &Case, reports: &[Report]) -> Outcome {
    let of_entry = |report: &Report| match &report.ending {
        Ending::Finished => Outcome::Finished,
        Ending::Rejected(_) => Outcome::Rejected,
        Ending::Failed(error) => match error.kind {
            // Of the limits, only that on cycles is reached at the same point in every engine.
            ErrorKind::Limit if case.conditions.cycles.is_some() && error.message.contains("cycles") => {
                Outcome::Failed
            }
            ErrorKind::Limit | ErrorKind::StackOverflow => Outcome::Abandoned,
            _ => Outcome::Failed,
        },
    };
    let outcomes: Vec<Outcome> = reports.iter().map(of_entry).collect();
    match () {
        _ if outcomes.contains(&Outcome::Abandoned) => Outcome::Abandoned,
        _ if outcomes.iter().all(|outcome| *outcome == outcomes[0]) => outcomes[0],
        _ => Outcome::Failed,
    }
}

/// What an executable must write for the same run: the output, and then any error.
fn as_a_process_writes(report: &Report) -> Vec<u8> {
    match &report.ending {
        Ending::Failed(error) if !matches!(error.kind, ErrorKind::Exit(_)) => {
            [&report.output[..], format!("{error}\n").as_bytes()].concat()
        }
        _ => report.output.clone(),
    }
}

pub fn listing(reports: &[Report]) -> String {
    reports.iter().map(Report::to_string).collect()
}
