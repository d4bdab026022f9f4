//! Runs a case in every engine, and compares each with the interpreter.

use pintail_runtime::ErrorKind;

use crate::case::{Case, Ending, Report};
use crate::engines::{INTERPRETER, native};
use crate::{executable, model};

/// What the interpreter may spend on a case that sets no limit. The other engines then run without one.
const PATIENCE: u64 = 20_000;

/// How a case on which nothing disagreed ended.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Fate {
    Finished,
    Failed,
    Rejected,
    /// It ran too long or too deep to be compared.
    Abandoned,
}

impl Fate {
    pub const ALL: [Fate; 4] = [Fate::Finished, Fate::Failed, Fate::Rejected, Fate::Abandoned];
}

pub struct Agreement {
    pub fate: Fate,
    pub modelled: bool,
}

pub struct Finding {
    /// What went wrong, in words that stay the same while the case is shrunk.
    pub title: String,
    pub detail: String,
}

pub type Verdict = Result<Agreement, Finding>;

/// `starting` hears each engine's name before it runs, so that a crash can be put down to it.
pub fn judge(case: &Case, mut starting: impl FnMut(&str)) -> Verdict {
    let conditions = case.conditions;
    starting(INTERPRETER.name);
    let expected = INTERPRETER.run(case, conditions.cycles.or(Some(PATIENCE)));
    let fate = fate(case, &expected);
    if conditions.interpret_only || matches!(fate, Fate::Rejected | Fate::Abandoned) {
        return Ok(Agreement { fate, modelled: false });
    }
    let differs = |name: &str, found: String| {
        let detail = format!("--- {}\n{}--- {name}\n{found}", INTERPRETER.name, listing(&expected));
        Err(Finding { title: format!("{name} disagrees with the interpreter"), detail })
    };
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
    let builds = [(conditions.exe, "executable", false), (conditions.arm, "ARM executable", true)];
    for (_, name, for_arm) in builds.into_iter().filter(|(wanted, ..)| *wanted) {
        starting(name);
        // Optimised code meets stress here if it has not in the JIT.
        let gc_stress = conditions.stress_unoptimised;
        let (output, status) = executable::build_and_run(case, for_arm, gc_stress).expect(name);
        if (&output, status.code()) != (&as_a_process_writes(&expected[0]), Some(expected[0].status.into())) {
            return differs(name, format!("{}\n{status}\n", String::from_utf8_lossy(&output)));
        }
    }
    Ok(Agreement { fate, modelled: !predictions.is_empty() })
}

fn fate(case: &Case, reports: &[Report]) -> Fate {
    let of_entry = |report: &Report| match &report.ending {
        Ending::Finished => Fate::Finished,
        Ending::Rejected(_) => Fate::Rejected,
        Ending::Failed(error) => match error.kind {
            // Of the limits, only that on cycles is reached at the same point in every engine.
            ErrorKind::Limit if case.conditions.cycles.is_some() && error.message.contains("cycles") => {
                Fate::Failed
            }
            ErrorKind::Limit | ErrorKind::StackOverflow => Fate::Abandoned,
            _ => Fate::Failed,
        },
    };
    let fates: Vec<Fate> = reports.iter().map(of_entry).collect();
    match () {
        _ if fates.contains(&Fate::Abandoned) => Fate::Abandoned,
        _ if fates.iter().all(|fate| *fate == fates[0]) => fates[0],
        _ => Fate::Failed,
    }
}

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
