//! A short seeded campaign, as part of every test run.

use std::collections::HashMap;
use std::process::Command;

/// Runs the fuzzer, which must find nothing, and gives the columns of its one row.
fn fuzz(arguments: &str) -> HashMap<String, usize> {
    let findings = concat!(env!("CARGO_TARGET_TMPDIR"), "/findings");
    let mut command = Command::new(env!("CARGO_BIN_EXE_pintail-fuzz"));
    command.args(arguments.split(' ')).args(["--max-findings", "1", "--findings", findings]);
    // The other tests keep their runtimes there too.
    command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
    let ran = command.output().unwrap();
    let table = String::from_utf8_lossy(&ran.stdout);
    assert!(ran.status.success(), "{table}{}", String::from_utf8_lossy(&ran.stderr));
    let (heading, row) = table.split_once('\n').unwrap();
    let figures = row.split_whitespace().skip(1).map(|figure| figure.parse().unwrap());
    heading.split_whitespace().map(String::from).zip(figures).collect()
}

fn programs(language: &str) -> HashMap<String, usize> {
    let row = fuzz(&format!("programs {language} --count 100"));
    assert_eq!((row["cases"], row["rejected"]), (100, 0), "{row:?}");
    assert!(row["finished"] >= 80 && row["failed"] > 0 && row["abandoned"] <= 2, "{row:?}");
    assert!(row["sessions"] > 0 && row["metered"] > 0, "{row:?}");
    row
}

#[test]
fn the_engines_agree_on_duck_lisp() {
    programs("duck");
}

#[test]
fn the_engines_agree_on_nibl() {
    programs("nibl");
}

#[test]
fn the_engines_and_the_model_agree_on_cidk() {
    assert!(programs("cidk")["modelled"] >= 85);
}

#[test]
fn the_engines_and_the_model_agree_on_indralink() {
    // A quarter of the programs run through `load`, which the model does not know.
    assert!(programs("indralink")["modelled"] >= 65);
}

#[test]
fn the_c_back_end_agrees_with_the_interpreter() {
    for language in ["duck", "cidk", "nibl", "indralink"] {
        let row = fuzz(&format!("batches {language} --count 20"));
        assert!(row["C"] == 20 && row["finished"] >= 12, "{language}: {row:?}");
    }
}

#[test]
fn the_readers_survive_damaged_scripts() {
    for language in ["duck", "hanabi", "cidk", "nibl", "indralink"] {
        let row = fuzz(&format!("readers {language} --count 200"));
        assert!(row["cases"] == 200 && row["rejected"] > 0 && row["finished"] > 0, "{language}: {row:?}");
    }
}

#[test]
fn json_is_read_and_written_as_serde_json_does() {
    let row = fuzz("json --count 5000");
    assert!(row["cases"] == 5000 && row["accepted"] > 1500 && row["rejected"] > 1500, "{row:?}");
}
