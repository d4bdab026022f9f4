//! Engines give back what they take. This is a program of its own, so that no other test shares its memory.

use pintail::Engine;
use pintail::Language::*;

/// Resident and reserved kilobytes.
fn memory() -> [i64; 2] {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    ["VmRSS:", "VmSize:"].map(|field| {
        let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
        line.trim().trim_end_matches(" kB").parse().unwrap()
    })
}

/// Fails if either grows by `bytes` or more for each round.
#[track_caller]
fn assert_flat(what: &str, rounds: i64, bytes: i64, mut round: impl FnMut(i64)) {
    (0..rounds / 10).for_each(&mut round);
    let before = memory();
    (0..rounds).for_each(&mut round);
    let after = memory();
    println!("{what}: {rounds} rounds, from {before:?} to {after:?} KB resident and reserved");
    assert!(
        (0..2).all(|it| after[it] - before[it] < rounds * bytes / 1024),
        "{what}: {before:?} to {after:?}"
    );
}

#[test]
fn memory_stays_flat() {
    let definitions = [
        (Duck, "(defmacro same (x) x) (defun step (n) (add (same n) 1))"),
        (Hanabi, "(defun step (n) add n 1)"),
        (Cidk, "defun step(n:Int)(Int) { push n 1; dispatch add; };"),
        (Nibl, "def: step fun: 1 add ;"),
        (Indralink, ": step 1 add ;"),
    ];
    let make = |(language, definition)| {
        let engine = Engine::new(language);
        engine.define("add", |_, (a, b): (i64, i64)| Ok(a + b)).unwrap();
        engine.eval::<()>(definition).unwrap();
        engine
    };
    assert_flat("engines", 10_000, 64, |n| {
        assert_eq!(make(definitions[n as usize % 5]).call::<i64>("step", n).unwrap(), n + 1);
    });

    let snippets =
        ["(when false (print 0)) (step N)", "step N", "push N; dispatch step;", "N step", "N step"];
    for (definition, snippet) in definitions.into_iter().zip(snippets) {
        let engine = make(definition);
        assert_flat(snippet, 10_000, 64, |n| {
            assert_eq!(engine.eval::<i64>(snippet.replace('N', &n.to_string())).unwrap(), n + 1);
            if n % 100 == 0 {
                engine.collect_garbage().unwrap();
            }
        });
    }

    // Code is freed in batches of 32 programs, so these rounds end where a batch did when they began.
    let engine = make(definitions[0]);
    assert_flat("compiled snippets", 1_920, 1 << 10, |n| {
        assert_eq!(engine.eval::<i64>(format!("(funcall (lambda (n) (step n)) {n})")).unwrap(), n + 1);
    });
}
