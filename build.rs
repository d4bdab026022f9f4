//! Packs into the compiler the source of the runtime libraries and, in optimised builds, the
//! libraries themselves for every target that a `rustc` on this machine can build for.

#[path = "src/toolchain/elf.rs"]
mod elf;
#[path = "src/toolchain/recipe.rs"]
mod recipe;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io, thread};

use recipe::{Flavour, TRIPLES};

/// Each carried crate, with the modules that its features leave out of executables.
const CRATES: [(&str, &[&str]); 3] =
    [("runtime", &[]), ("midend", &["optimiser"]), ("frontend", &["cidk", "duck"])];

fn main() -> io::Result<()> {
    let out = PathBuf::from(variable("OUT_DIR"));
    let mut files = Vec::new();
    for (name, left_out) in CRATES {
        for entry in sorted_entries(&crate_root(name).join("src"))? {
            if !left_out.iter().any(|module| entry.ends_with(module)) {
                println!("cargo::rerun-if-changed={}", entry.display());
                gather(&entry, &format!("{name}/src"), &mut files)?;
            }
        }
    }
    let files: Vec<(&str, &str)> = files.iter().map(|(path, text)| (&**path, &**text)).collect();
    // A development build is redone after every edit, so it leaves the libraries to their first use.
    let prebuilt = if variable("PROFILE") == "release" { prebuild(&files, &out) } else { Vec::new() };
    let carried = format!(
        "static FILES: &[(&str, &str)] = &{files:?};\n\
         static FINGERPRINTS: [u64; 2] = {:?};\n\
         static PREBUILT: &[(&str, Flavour, &[u8])] = &[{}];\n",
        Flavour::ALL.map(|flavour| fingerprint(flavour, &files)),
        prebuilt.join(", "),
    );
    fs::write(out.join("carried.rs"), carried)
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("Cargo sets {name}"))
}

/// A checkout's own folder comes first, because Cargo remembers `links` metadata when a checkout moves.
fn crate_root(name: &str) -> PathBuf {
    let member = Path::new(&variable("CARGO_MANIFEST_DIR")).join(name);
    if member.is_dir() {
        member
    } else {
        variable(&format!("DEP_PINTAIL_{}_ROOT", name.to_uppercase())).into()
    }
}

fn sorted_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    Ok(entries)
}

/// Adds the Rust files at or below `path`, under names that start with `parent`.
fn gather(path: &Path, parent: &str, files: &mut Vec<(String, String)>) -> io::Result<()> {
    let name = format!("{parent}/{}", path.file_name().unwrap_or_default().display());
    if path.is_dir() {
        sorted_entries(path)?.iter().try_for_each(|entry| gather(entry, &name, files))?;
    } else if name.ends_with(".rs") {
        files.push((name, fs::read_to_string(path)?));
    }
    Ok(())
}

/// Differs between any two compilers whose libraries of this flavour could differ.
fn fingerprint(flavour: Flavour, files: &[(&str, &str)]) -> u64 {
    let mut hasher = DefaultHasher::new();
    [include_str!("src/toolchain/recipe.rs"), include_str!("src/toolchain/elf.rs")].hash(&mut hasher);
    files.iter().filter(|(path, _)| flavour.needs(path)).for_each(|file| file.hash(&mut hasher));
    hasher.finish()
}

/// Builds what can be built, all at once, and gives the entries of `PREBUILT`.
fn prebuild(files: &[(&str, &str)], out: &Path) -> Vec<String> {
    let build = |triple: &str, flavour: Flavour| {
        let rustc = recipe::find_rustc(triple, Some(variable("RUSTC").into()))?;
        let folder = format!("{triple}-{}", flavour.name());
        match recipe::build(&rustc, triple, flavour, files, &out.join(&folder)) {
            Ok(object) => {
                let file = format!("/{folder}/{}", object.file_name()?.display());
                Some(format!(
                    "({triple:?}, Flavour::{flavour:?}, include_bytes!(concat!(env!(\"OUT_DIR\"), {file:?})))"
                ))
            }
            Err(reason) if triple == variable("TARGET") => panic!("{reason}"),
            Err(_) => {
                println!(
                    "cargo::warning=the runtime for {triple} did not build; its first use will try again"
                );
                None
            }
        }
    };
    thread::scope(|scope| {
        let jobs =
            TRIPLES.map(|triple| Flavour::ALL.map(|flavour| scope.spawn(move || build(triple, flavour))));
        jobs.into_iter().flatten().filter_map(|job| job.join().expect("the runtime builds")).collect()
    })
}
