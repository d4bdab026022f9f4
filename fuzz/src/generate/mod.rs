//! Seeded generators of programs. They track types and stack effects, so most programs run to their end;
//! a few get one mistake on purpose.
//!
//! Both generators are grammars. A *rule* is a weight and a *template*: source text with holes, which
//! start with `@`. Filling a hole may use further rules. Each rule that is used takes one unit of *fuel*,
//! and once that is spent, or the nesting is deep, holes get only leaves such as variables and literals.
//! That is what ends a program.

mod duck;
mod stack;

use pintail::Language;

use crate::case::{Case, Conditions, ENTRY_BREAK, FILE_MARK};
use crate::dice::Dice;

/// What a program is to be like, whatever its language.
struct Plan {
    /// How many entries it has: one, unless it is a session.
    entries: usize,
    /// Roughly how many rules each entry is made of.
    size: usize,
    /// How many rules it may use that can fail.
    mistakes: usize,
    /// A limit on cycles binds macros too, and a small one would stop the program from compiling.
    may_use_macros: bool,
    /// It imports modules of its own.
    has_files: bool,
    /// It calls C, and so runs outside the sandbox.
    calls_c: bool,
}

/// A limit on cycles that leaves room for macros, and for most programs to finish.
const AMPLE_CYCLES: u64 = 10_000;

/// The program for a seed, and the conditions to run it under. Most programs have about `size` rules, and
/// a few have many more.
pub fn case(language: Language, seed: u64, size: usize) -> Case {
    let mut dice = Dice::new(seed);
    let session = dice.percent(10);
    let cycles =
        dice.percent(10).then(|| *dice.pick(&[3, 10, 30, AMPLE_CYCLES, AMPLE_CYCLES]) + dice.below(9) as u64);
    let size = if dice.percent(4) { 5 * size } else { dice.between(size / 2, size * 3 / 2) };
    let entries = if session { dice.between(2, 3) } else { 1 };
    let mistakes = usize::from(dice.percent(if session { 60 } else { 20 }));
    let stress_unoptimised = dice.percent(50);
    let may_use_macros = cycles.is_none_or(|cycles| cycles >= AMPLE_CYCLES);
    let has_files = language == Language::Duck && dice.percent(20);
    let is_loaded = matches!(language, Language::Nibl | Language::Indralink) && seed % 4 == 3;
    let calls_c = language == Language::Duck && may_use_macros && !has_files && dice.percent(8);
    let plan = Plan { entries, size: size.div_ceil(entries), mistakes, may_use_macros, has_files, calls_c };
    let entries = match language {
        Language::Cidk => stack::program(&stack::cidk::DIALECT, dice, &plan),
        Language::Nibl => stack::program(&stack::nibl::DIALECT, dice, &plan),
        Language::Indralink => stack::program(&stack::indralink::DIALECT, dice, &plan),
        _ => duck::program(dice, &plan),
    };
    let conditions = Conditions {
        session,
        files: has_files || is_loaded,
        calls_c,
        cycles,
        stress_unoptimised,
        ..Conditions::default()
    };
    let text = if is_loaded { through_load(&entries) } else { entries.join(ENTRY_BREAK) };
    Case { language, conditions, text: text.into() }
}

/// A script each of whose entries loads a file, which holds the entry that it stands for. A case
/// saves its files as duck-lisp's, and `load` does not mind their extension.
fn through_load(entries: &[String]) -> String {
    let loads: Vec<_> = (0..entries.len()).map(|index| format!("\"part{index}.dl\" load\n")).collect();
    let files =
        entries.iter().enumerate().map(|(index, text)| format!("{FILE_MARK}part{index}.dl\n{text}\n"));
    loads.join(ENTRY_BREAK) + &files.collect::<String>()
}

/// Copies a template, with what `fill` gives in place of each hole. `fill` is handed the text after the
/// `@`, and must take the hole's name off its front.
///
/// `|20 text|` stands for that text twenty times over, since long forms are compiled in other ways.
fn expand(template: &str, mut fill: impl FnMut(&mut &str) -> String) -> String {
    let repeated = |part: &str| {
        let (count, text) = part.split_once(' ').expect("a count comes first");
        text.repeat(count.parse().expect("it is a number"))
    };
    let parts = template.split('|').enumerate();
    let template: String =
        parts.map(|(index, part)| if index % 2 == 1 { repeated(part) } else { part.into() }).collect();
    let mut text = String::new();
    let mut rest = &*template;
    while let Some((before, after)) = rest.split_once('@') {
        rest = after;
        text += before;
        text += &fill(&mut rest);
    }
    text + rest
}

#[cfg(test)]
mod tests {
    use pintail::internals::{Config, Session};
    use pintail_midend::hla::Op;
    use pintail_midend::optimiser::{Level, optimise};

    use super::*;

    /// Code that was folded to its output would test the folder alone.
    #[test]
    fn most_programs_still_compute_once_optimised() {
        for language in [Language::Duck, Language::Cidk, Language::Nibl, Language::Indralink] {
            let is_own_code = |case: &Case| language == Language::Duck || !case.conditions.files;
            let cases =
                (0..).map(|seed| case(language, seed, crate::USUAL_SIZE)).filter(is_own_code).take(40);
            let computes = |case: Case| {
                let mut session = Session::new(Config { language, ..Config::default() });
                let folder = tempfile::tempdir().unwrap();
                let file = session.load(&case.save(case.entries()[0], folder.path()).unwrap()).unwrap();
                let mut program = session.compile(&[file]).unwrap();
                optimise(&mut program, Level::Full);
                let mut insts = program.functions.values().flat_map(|function| function.insts());
                insts.any(|inst| matches!(inst.op, Op::Int(_) | Op::Float(_) | Op::IntCompare(_) | Op::Is(_)))
            };
            let count = cases.map(computes).filter(|computes| *computes).count();
            assert!(count >= 28, "only {count} of 40 programs in {language:?} compute anything");
        }
    }
}
