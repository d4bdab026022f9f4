//! Feeds cases to workers, counts how they end, and shrinks and saves what is found.

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};
use std::{fmt, fs, io, thread};

use crate::batch::{self, Member};
use crate::case::{Case, Ending, extension};
use crate::judge::{self, Finding, Outcome};
use crate::shrink::shrink;
use crate::worker::Worker;

/// Shrinking stops with what it has after this long.
const SHRINKING_TIME: Duration = Duration::from_secs(40);
/// How much of a finding's script, and of its detail, is printed.
const EXCERPT_CHARS: usize = 1500;

#[derive(clap::Args)]
pub struct Campaign {
    /// The first seed. Each case has the next one
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// How many worker processes run at once
    #[arg(long, default_value_t = 1)]
    jobs: u32,
    /// Leave a language after this many findings
    #[arg(long, default_value_t = 3)]
    pub max_findings: u64,
    /// Where shrunk findings are saved
    #[arg(long, default_value = "target/findings")]
    pub findings: PathBuf,
}

/// What a campaign has done for one language: a row of its table.
#[derive(Default)]
pub struct Tally {
    pub cases: u64,
    /// The workers' processor time, or for batches the time on the clock.
    pub time: Duration,
    pub findings: u64,
    /// How many cases ended in each way, in the order of [`Outcome::ALL`].
    outcomes: [u64; Outcome::ALL.len()],
    /// How many cases a model predicted.
    modelled: u64,
    /// This and the rest count the cases that ran under each condition, and were not rejected or abandoned.
    sessions: u64,
    metered: u64,
    executables: u64,
    arm: u64,
    through_c: u64,
    armv7: u64,
    wasm: u64,
    cortex_m: u64,
}

impl Campaign {
    /// Judges one case after another, on several threads with a worker each. `make` gives the case for a
    /// seed. `is_enough` says when to stop, from the tally and the number of cases begun.
    pub fn run(
        &self,
        make: impl Fn(u64) -> Case + Sync,
        is_enough: impl Fn(&Tally, u64) -> bool + Sync,
    ) -> Tally {
        let shared = Mutex::new(Tally::default());
        let begun = AtomicU64::new(0);
        let tally = || shared.lock().expect("no thread has panicked");
        let work = || {
            let mut worker = Worker::default();
            loop {
                let number = begun.fetch_add(1, Ordering::Relaxed);
                if is_enough(&tally(), number) || tally().findings >= self.max_findings {
                    return;
                }
                let seed = self.seed + number;
                let case = make(seed);
                let time_before = worker.time_used();
                match worker.judge(&case) {
                    Ok(agreement) => {
                        let mut tally = tally();
                        tally.count(&case, agreement.outcome);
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
        thread::scope(|scope| {
            for _ in 0..self.jobs {
                scope.spawn(work);
            }
        });
        std::mem::take(&mut tally())
    }

    /// Compares `count` programs through the C back end, `size` at a time. `make` gives the case for a seed.
    /// Seeds whose programs cannot be built, call C or are abandoned are passed over and not counted.
    pub fn run_batches(
        &self,
        make: impl Fn(u64) -> Case + Sync,
        (count, size): (u64, u64),
        cc: &str,
    ) -> io::Result<Tally> {
        let shared = Mutex::new(Tally::default());
        let (begun, next_seed) = (AtomicU64::new(0), AtomicU64::new(self.seed));
        let tally = || shared.lock().expect("no thread has panicked");
        let member = |seed: u64| {
            let case = Some(make(seed)).filter(|case| case.can_be_built() && !case.conditions.calls_c)?;
            Some(Member { seed, expected: judge::expectation(&case)?, case })
        };
        let work = || -> io::Result<()> {
            loop {
                let wanted = count.saturating_sub(begun.fetch_add(size, Ordering::Relaxed)).min(size);
                if wanted == 0 || tally().findings >= self.max_findings {
                    return Ok(());
                }
                let seeds = std::iter::repeat_with(|| next_seed.fetch_add(1, Ordering::Relaxed));
                let members: Vec<Member> = seeds.filter_map(member).take(wanted as usize).collect();
                let findings = batch::compare(&members, cc)?;
                for (Member { seed, mut case, expected }, finding) in members.into_iter().zip(findings) {
                    case.conditions.c = true;
                    let Some(finding) = finding else {
                        let is_finished = expected.ending == Ending::Finished;
                        tally().count(&case, if is_finished { Outcome::Finished } else { Outcome::Failed });
                        continue;
                    };
                    tally().findings += 1;
                    println!("seed {seed}: {}", finding.title);
                    self.save(seed, &alone(case, finding));
                }
            }
        };
        let started = Instant::now();
        thread::scope(|scope| {
            let jobs: Vec<_> = (0..self.jobs).map(|_| scope.spawn(work)).collect();
            jobs.into_iter().try_for_each(|job| job.join().expect("no thread has panicked"))
        })?;
        Ok(Tally { time: started.elapsed(), ..std::mem::take(&mut tally()) })
    }

    fn save(&self, seed: u64, (case, finding): &(Case, Finding)) {
        let path = self.findings.join(format!("{seed}.{}", extension(case.language)));
        let saved = fs::create_dir_all(&self.findings).and_then(|()| fs::write(&path, &case.text));
        saved.unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
        let excerpt = |text: &str| text.chars().take(EXCERPT_CHARS).collect::<String>();
        println!("{}\n{}", excerpt(String::from_utf8_lossy(&case.text).trim()), excerpt(&finding.detail));
        println!("to see it again: pintail-fuzz replay {}{}\n", path.display(), case.conditions);
    }
}

/// Shrinks a finding of a batch, if the case also fails by itself. It does not if only a sanitizer objects.
fn alone(case: Case, finding: Finding) -> (Case, Finding) {
    let mut worker = Worker::default();
    match worker.judge(&case) {
        Ok(_) => (case, finding),
        Err(finding) => minimise(&mut worker, case, finding),
    }
}

/// Shrinks a case for as long as it gives a finding with the same title, and gives the smallest with its
/// finding.
pub fn minimise(worker: &mut Worker, mut case: Case, mut finding: Finding) -> (Case, Finding) {
    // Building executables is slow, so they are left out unless the finding is about one.
    if !finding.title.contains("executable") {
        case.conditions.exe = false;
        case.conditions.arm = false;
        case.conditions.c = false;
        case.conditions.armv7 = false;
        case.conditions.wasm = false;
        case.conditions.cortex_m = false;
    }
    let deadline = Instant::now() + SHRINKING_TIME;
    case.text = shrink(&case.text, |text| {
        if Instant::now() >= deadline {
            return false;
        }
        match worker.judge(&Case { text: text.into(), ..case }) {
            Err(found) if found.title == finding.title => {
                finding = found;
                true
            }
            _ => false,
        }
    });
    (case, finding)
}

impl Tally {
    fn count(&mut self, case: &Case, outcome: Outcome) {
        self.cases += 1;
        self.outcomes[outcome as usize] += 1;
        if matches!(outcome, Outcome::Finished | Outcome::Failed) {
            self.sessions += u64::from(case.conditions.session);
            self.metered += u64::from(case.conditions.cycles.is_some());
            self.executables += u64::from(case.conditions.exe);
            self.arm += u64::from(case.conditions.arm);
            self.through_c += u64::from(case.conditions.c);
            self.armv7 += u64::from(case.conditions.armv7);
            self.wasm += u64::from(case.conditions.wasm);
            self.cortex_m += u64::from(case.conditions.cortex_m);
        }
    }

    pub const HEADING: &str = "    cases  finished    failed  rejected abandoned  modelled  sessions   metered       exe       ARM         C     ARMv7      wasm  Cortex-M   seconds  findings";
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tally {
            cases,
            outcomes,
            modelled,
            sessions,
            metered,
            executables,
            arm,
            through_c,
            armv7,
            wasm,
            cortex_m,
            time,
            findings,
        } = *self;
        let rest = [
            modelled,
            sessions,
            metered,
            executables,
            arm,
            through_c,
            armv7,
            wasm,
            cortex_m,
            time.as_secs(),
            findings,
        ];
        [&[cases][..], &outcomes, &rest].concat().iter().try_for_each(|number| write!(f, "{number:9} "))
    }
}
