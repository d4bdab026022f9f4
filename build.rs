//! Packs into the compiler the source of the runtime libraries and, in optimised builds, the
//! libraries themselves for every target that a Rust on this machine has its library for.
//!
//! If `PINTAIL_RUNTIMES` names a folder, any build packs those of all targets, and keeps them there for the next.
//! `PINTAIL_TARGETS` narrows either choice.

#[allow(dead_code, reason = "only the compiler cuts a runtime down")]
#[path = "src/toolchain/coff.rs"]
mod coff;
#[allow(dead_code, reason = "only the compiler links")]
#[path = "src/toolchain/descriptions.rs"]
mod descriptions;
#[allow(dead_code, reason = "only the compiler renames symbols")]
#[path = "src/toolchain/elf.rs"]
mod elf;
#[path = "src/toolchain/recipe.rs"]
mod recipe;
#[path = "src/toolchain/rust.rs"]
mod rust;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io, thread};

use descriptions::{DESCRIPTIONS, Description};
use recipe::Flavour;
use rust::Rust;

/// Each carried crate, with the modules that only its default features use. Those are off in executables.
const CRATES: [(&str, &[&str]); 5] = [
    ("runtime", &[]),
    ("midend", &["optimiser"]),
    ("frontend", &["cidk", "duck"]),
    ("regex", &[]),
    ("startup", &[]),
];

fn main() -> io::Result<()> {
    let out = PathBuf::from(variable("OUT_DIR"));
    let files = carried_files()?;
    let files: Vec<(&str, &str)> = files.iter().map(|(path, text)| (&**path, &**text)).collect();
    println!("cargo::rerun-if-env-changed=PINTAIL_RUNTIMES\ncargo::rerun-if-env-changed=PINTAIL_TARGETS");
    let prebuilt = for_each_target(|target| match env::var_os("PINTAIL_RUNTIMES") {
        _ if !is_asked_for(target) => Vec::new(),
        Some(cache) => take_from(&std::path::absolute(cache).expect("a path"), target, &files, &out),
        None if variable("PROFILE") == "release" => prebuild_if_installed(target, &files, &out),
        // A development build is redone after every edit, so it leaves the libraries to their first use.
        None => Vec::new(),
    });
    let carried = format!(
        "static FILES: &[(&str, &str)] = &{files:?};\n\
         static FINGERPRINTS: &[u64] = &{:?};\n\
         static PREBUILT: &[(&str, Flavour, &[u8])] = &[{}];\n",
        Flavour::ALL.map(|flavour| fingerprint(flavour, &files)),
        prebuilt.join(", "),
    );
    fs::write(out.join("carried.rs"), carried)
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("Cargo sets {name}"))
}

/// The path and text of each file that the recipe needs.
fn carried_files() -> io::Result<Vec<(String, String)>> {
    let root = PathBuf::from(variable("CARGO_MANIFEST_DIR"));
    let inherited = tables(&read_manifest(&root)?, |title| title.starts_with("[workspace."));
    let lock = read_watched(&root.join("Cargo.lock"))?;
    let mut files = vec![("Cargo.toml".into(), inherited), ("Cargo.lock".into(), lock)];
    for (name, left_out) in CRATES {
        let folder = crate_folder(&root, name);
        files.push((format!("{name}/Cargo.toml"), carried_manifest(&read_manifest(&folder)?)));
        for entry in sorted_entries(&folder.join("src"))? {
            if !left_out.iter().any(|module| entry.ends_with(module)) {
                println!("cargo::rerun-if-changed={}", entry.display());
                gather(&entry, &format!("{name}/src"), &mut files)?;
            }
        }
    }
    Ok(files)
}

/// A checkout's own folder comes first, because Cargo remembers `links` metadata when a checkout moves.
fn crate_folder(root: &Path, name: &str) -> PathBuf {
    let member = root.join(name);
    if member.is_dir() {
        member
    } else {
        variable(&format!("DEP_PINTAIL_{}_ROOT", name.to_uppercase())).into()
    }
}

fn read_watched(path: &Path) -> io::Result<String> {
    println!("cargo::rerun-if-changed={}", path.display());
    fs::read_to_string(path)
}

/// A crate's manifest as it is in a checkout. `cargo package` rewrites it, and keeps the original beside it.
fn read_manifest(folder: &Path) -> io::Result<String> {
    let original = folder.join("Cargo.toml.orig");
    read_watched(&if original.is_file() { original } else { folder.join("Cargo.toml") })
}

/// A crate's manifest without its tests, its default features and its build script, which only serves this one.
fn carried_manifest(manifest: &str) -> String {
    let kept = tables(manifest, |title| !title.starts_with("[[") && !title.contains("dev-dependencies"));
    let is_dropped = |line: &str| line.starts_with("links =") || line.starts_with("default =");
    kept.split_inclusive('\n').filter(|line| !is_dropped(line)).collect()
}

/// The tables of a manifest whose title lines are `wanted`.
fn tables(manifest: &str, wanted: impl Fn(&str) -> bool) -> String {
    let (mut kept, mut is_keeping) = (String::new(), false);
    for line in manifest.split_inclusive('\n') {
        if line.starts_with('[') {
            is_keeping = wanted(line);
        }
        if is_keeping {
            kept += line;
        }
    }
    kept
}

fn sorted_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    Ok(entries)
}

/// Adds the Rust files at or below `path`, other than tests, under names that start with `parent`.
fn gather(path: &Path, parent: &str, files: &mut Vec<(String, String)>) -> io::Result<()> {
    let name = format!("{parent}/{}", path.file_name().unwrap_or_default().display());
    if path.is_dir() {
        sorted_entries(path)?.iter().try_for_each(|entry| gather(entry, &name, files))?;
    } else if name.ends_with(".rs") && !name.ends_with("/tests.rs") {
        files.push((name, fs::read_to_string(path)?));
    }
    Ok(())
}

/// Differs between any two compilers whose libraries of this flavour could differ.
fn fingerprint(flavour: Flavour, files: &[(&str, &str)]) -> u64 {
    let mut hasher = DefaultHasher::new();
    include_str!("src/toolchain/coff.rs").hash(&mut hasher);
    include_str!("src/toolchain/elf.rs").hash(&mut hasher);
    include_str!("src/toolchain/recipe.rs").hash(&mut hasher);
    include_str!("src/toolchain/rust.rs").hash(&mut hasher);
    for (path, text) in files {
        if path.split_once('/').is_none_or(|(folder, _)| flavour.crates().contains(&folder)) {
            (path, text).hash(&mut hasher);
        }
    }
    hasher.finish()
}

/// A library, in the form of an entry of `PREBUILT`.
fn entry(target: &Description, flavour: Flavour, object: &[u8], out: &Path) -> String {
    let triple = target.triple;
    let file = format!("{triple}-{}.o", flavour.name());
    fs::write(out.join(&file), object).expect("the build's own folder is writable");
    format!("({triple:?}, Flavour::{flavour:?}, include_bytes!(concat!(env!(\"OUT_DIR\"), \"/{file}\")))")
}

/// Does `work` for all targets at once, and joins the entries that it gives.
fn for_each_target(work: impl Fn(&Description) -> Vec<String> + Sync) -> Vec<String> {
    thread::scope(|scope| {
        let jobs: Vec<_> = DESCRIPTIONS.iter().map(|target| scope.spawn(|| work(target))).collect();
        jobs.into_iter().flat_map(|job| job.join().expect("the runtime builds")).collect()
    })
}

fn find_rust(target: &Description) -> Option<Rust> {
    let mut rust = Rust::find(target.triple, Some(variable("RUSTC").into()))?;
    // A packager's configuration there may say where vendored crates are.
    rust.working_folder = variable("CARGO_MANIFEST_DIR").into();
    Some(rust)
}

/// Builds a target's libraries if the user seems to want the target: Rust has its own library for it, or it is a
/// device whose C compiler is installed.
fn prebuild_if_installed(target: &Description, files: &[(&str, &str)], out: &Path) -> Vec<String> {
    let triple = target.triple;
    let is_installed = |name: &&str| !rust::programs_on_path(name).is_empty();
    let has_c_compiler = target.is_device && target.linking.cross_compilers.iter().any(is_installed);
    let Some(rust) = find_rust(target).filter(|rust| rust.has_library || has_c_compiler) else {
        return Vec::new();
    };
    let mut entries = Vec::new();
    for flavour in Flavour::of(target) {
        match recipe::build(&rust, target, flavour, files, &out.join(triple)) {
            Ok(object) => entries.push(entry(target, flavour, &object, out)),
            Err(reason) if triple == variable("TARGET") => panic!("{reason}"),
            Err(_) => {
                println!(
                    "cargo::warning=the runtime for {triple} did not build; its first use will try again"
                );
            }
        }
    }
    entries
}

/// Takes a target's libraries from `cache`, after building there those that it lacks. Any failure ends the build.
fn take_from(cache: &Path, target: &Description, files: &[(&str, &str)], out: &Path) -> Vec<String> {
    let triple = target.triple;
    let take = |flavour: Flavour| {
        let path = cache.join(flavour.file_name(triple, fingerprint(flavour, files)));
        let object = fs::read(&path).unwrap_or_else(|_| {
            let rust = find_rust(target).unwrap_or_else(|| panic!("no Rust here can build for {triple}"));
            let built = recipe::build(&rust, target, flavour, files, &cache.join(triple));
            let object = built.unwrap_or_else(|reason| panic!("{reason}"));
            let unfinished = path.with_extension("part");
            let stored = fs::write(&unfinished, &object).and_then(|()| fs::rename(unfinished, &path));
            stored.expect("the folder for the runtimes is writable");
            object
        });
        entry(target, flavour, &object, out)
    };
    Flavour::of(target).map(take).collect()
}

/// Whether `PINTAIL_TARGETS` has this target among its triples and aliases, or is empty.
fn is_asked_for(target: &Description) -> bool {
    let names = env::var("PINTAIL_TARGETS").unwrap_or_default();
    let is_its_name = |name| name == target.triple || target.aliases.contains(&name);
    names.trim().is_empty() || names.split_whitespace().any(is_its_name)
}
