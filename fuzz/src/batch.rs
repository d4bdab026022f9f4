//! Compares the C back end with the interpreter on many programs at a time.
//!
//! For a small program, starting the C compiler, reading the prelude and linking cost more than compiling
//! does. So the C of a *batch* of programs is joined into one file, with a suffix on each program's names,
//! and becomes one executable whose argument says which of them to run.

use std::fmt::Write as _;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;
use std::{fs, io};

use pintail::internals::executable_from_c;

use crate::case::{Case, Report};
use crate::executable;
use crate::judge::{self, Finding};

/// What the C back end prints between the prelude, which is the same for all programs, and the rest.
const END_OF_PRELUDE: &str = "/* The program */";
/// Undefined behaviour stops the program. Trapping needs no library of the sanitizer's.
const SANITIZERS: &str = "-fsanitize=undefined,float-cast-overflow -fsanitize-undefined-trap-on-error";

/// A program, and what the interpreter made of it.
pub struct Member {
    pub seed: u64,
    pub case: Case,
    pub expected: Report,
}

/// Builds the programs with the C compiler `cc`, and runs each under GC stress. Gives a finding for each
/// that disagrees with the interpreter, in the order of `members`.
pub fn compare(members: &[Member], cc: &str) -> io::Result<Vec<Option<Finding>>> {
    let translations = members.iter().map(|member| {
        executable::translate_to_c(&member.case)
            .map_err(|error| io::Error::other(format!("seed {}: {error}", member.seed)))
    });
    let source = join(&translations.collect::<io::Result<Vec<String>>>()?);
    let bytes = executable_from_c(&source, &format!("{cc} {SANITIZERS}"))
        .map_err(|failure| io::Error::other(failure.to_string()))?;

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("batch");
    fs::write(&path, bytes)?;
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755))?;
    members.iter().enumerate().map(|(index, member)| run(&path, index, member)).collect()
}

fn run(batch: &Path, index: usize, member: &Member) -> io::Result<Option<Finding>> {
    let folder = tempfile::tempdir()?;
    // The program may load the files of its case.
    member.case.save(member.case.entries()[0], folder.path())?;
    let mut command = Command::new(batch);
    let ran = executable::run(command.arg(index.to_string()), folder.path(), true)?;
    Ok(judge::compare_process("batch made through C", &member.expected, ran).err())
}

/// One file of C that holds all these programs.
fn join(translations: &[String]) -> String {
    let mut source = String::new();
    let mut entries = String::new();
    for (index, translation) in translations.iter().enumerate() {
        let (prelude, program) = translation.split_once(END_OF_PRELUDE).expect("the back end marks it");
        if index == 0 {
            source += prelude;
        }
        let _ = writeln!(source, "#undef IMAGE\n{}", with_suffix(program, &format!("_p{index}")));
        let _ = write!(entries, "main_p{index}, ");
    }
    source
        + &format!(
            "static int (*const programs[])(int, char **) = {{ {entries} }};\n\
             int main(int argc, char **argv) {{\n\
                 int index = 0;\n\
                 for (const char *digit = argv[1]; *digit; digit++) index = 10 * index + (*digit - '0');\n\
                 return programs[index](1, argv);\n\
             }}\n"
        )
}

/// Adds a suffix to each name that a program defines outside its functions.
fn with_suffix(program: &str, suffix: &str) -> String {
    let is_outside_names = |letter: char| !letter.is_ascii_alphanumeric() && letter != '_';
    let mut renamed = String::new();
    for piece in program.split_inclusive(is_outside_names) {
        let name = piece.trim_end_matches(is_outside_names);
        renamed += name;
        if belongs_to_program(name) {
            renamed += suffix;
        }
        renamed += &piece[name.len()..];
    }
    renamed
}

/// The back end numbers each function, as in `fib_f3`, and names its helpers after it, as in `fib_f3_entry`.
fn belongs_to_program(name: &str) -> bool {
    let is_function_number = |part: &str| part.strip_prefix('f').is_some_and(|it| it.parse::<u32>().is_ok());
    let is_function = !name.starts_with("pintail_") && name.split('_').skip(1).any(is_function_number);
    is_function || matches!(name, "main" | "image") || name.starts_with("results_")
}
