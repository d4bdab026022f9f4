//! Feeds cases to workers, counts how they end, and shrinks and saves what is found.

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};
use std::{fmt, fs, thread};

use crate::case::{Case, extension};
use crate::judge::{Fate, Finding};
use crate::shrink::shrink;
use crate::worker::Worker;

/// Shrinking stops with what it has after this long.
const SHRINKING_TIME: Duration = Duration::from_secs(40);

#[derive(clap::Args)]
pub struct Campaign {
    /// The first seed. Each case has the next one
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many worker processes run at once
    #[arg(long, default_value_t = 1)]
    jobs: u32,
    /// Leave a language after this many findings
    #[arg(long, default_value_t = 3)]
    max_findings: u64,
    /// Where shrunk findings are saved
    #[arg(long, default_value = "target/findings")]
    findings: PathBuf,
}

#[derive(Default)]
pub struct Tally {
    pub cases: u64,
    /// The workers' processor time.
    pub time: Duration,
    pub findings: u64,
    fates: [u64; Fate::ALL.len()],
    modelled: u64,
    sessions: u64,
    metered: u64,
    executables: u64,
    arm: u64,
}

impl Campaign {
    /// Judges the case of one seed after another, until `is_enough` says so of the tally and the number begun.
    pub fn run(
        &self,
        make: impl Fn(u64) -> Case + Sync,
        is_enough: impl Fn(&Tally, u64) -> bool + Sync,
    ) -> Tally {
        let (shared, begun) = (Mutex::new(Tally::default()), AtomicU64::new(0));
        let tally = || shared.lock().expect("no thread has panicked");
        let work = || {
            let mut worker = Worker::default();
            loop {
                let number = begun.fetch_add(1, Ordering::Relaxed);
                if is_enough(&tally(), number) || tally().findings >= self.max_findings {
                    return;
                }
                let seed = self.seed + number;
                let (case, time_before) = (make(seed), worker.time_used());
                match worker.judge(&case) {
                    Ok(agreement) => {
                        let mut tally = tally();
                        tally.count(&case, agreement.fate);
                        tally.modelled += u64::from(agreement.modelled);
                        tally.time += worker.time_used().saturating_sub(time_before);
                    }
                    Err(finding) => {
                        tally().findings += 1;
                        println!("seed {seed}, case {}: {}", number + 1, finding.title);
                        self.save(seed, &minimise(&mut worker, case, finding));
                    }
                }
            }
        };
        thread::scope(|scope| (0..self.jobs).for_each(|_| _ = scope.spawn(work)));
        std::mem::take(&mut tally())
    }

    fn save(&self, seed: u64, (case, finding): &(Case, Finding)) {
        let path = self.findings.join(format!("{seed}.{}", extension(case.language)));
        let saved = fs::create_dir_all(&self.findings).and_then(|()| fs::write(&path, &case.text));
        saved.unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
        let excerpt = |text: &str| text.chars().take(1500).collect::<String>();
        println!("{}\n{}", excerpt(String::from_utf8_lossy(&case.text).trim()), excerpt(&finding.detail));
        println!("to see it again: pintail-fuzz replay {}{}\n", path.display(), case.conditions);
    }
}

pub fn minimise(worker: &mut Worker, mut case: Case, mut finding: Finding) -> (Case, Finding) {
    if !finding.title.contains("executable") {
        (case.conditions.exe, case.conditions.arm) = (false, false);
    }
    let deadline = Instant::now() + SHRINKING_TIME;
    case.text = shrink(&case.text, |text| {
        let verdict = (Instant::now() < deadline).then(|| worker.judge(&Case { text: text.into(), ..case }));
        let same = verdict.and_then(Result::err).filter(|found| found.title == finding.title);
        same.map(|found| finding = found).is_some()
    });
    (case, finding)
}

impl Tally {
    fn count(&mut self, case: &Case, fate: Fate) {
        self.cases += 1;
        self.fates[fate as usize] += 1;
        if matches!(fate, Fate::Finished | Fate::Failed) {
            self.sessions += u64::from(case.conditions.session);
            self.metered += u64::from(case.conditions.cycles.is_some());
            self.executables += u64::from(case.conditions.exe);
            self.arm += u64::from(case.conditions.arm);
        }
    }

    pub const HEADING: &str = "    cases  finished    failed  rejected abandoned  modelled  sessions   metered       exe       ARM   seconds  findings";
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tally { cases, fates, modelled, sessions, metered, executables, arm, time, findings } = *self;
        let rest = [modelled, sessions, metered, executables, arm, time.as_secs(), findings];
        [&[cases][..], &fates, &rest].concat().iter().try_for_each(|number| write!(f, "{number:9} "))
    }
}
