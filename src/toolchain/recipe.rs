//! How a runtime library is made from source: by Cargo, into one object file.
//!
//! The carried files are the manifests and sources of a few of Pintail's crates, and its lock file. They
//! are laid out as a workspace, with one more crate for each [`Flavour`]. That crate is only a root for
//! link-time optimisation, which joins it with all its dependencies and with Rust's `core` and `alloc`.
//!
//! The build script shares this file.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io};

use super::descriptions::{Description, ObjectFormat};
use super::rust::{self, Rust};
use super::{coff, elf};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Flavour {
    /// The runtime alone.
    Small,
    /// With the interpreter and the front ends that `eval` and `load` need.
    Large,
    /// With the engines of regular expressions. No language has both those and `eval`.
    Regex,
    /// What the built-in linker adds to each in place of a C library. It is an archive, which also has the
    /// routines that Rust's code calls for what processors lack, such as 128-bit division.
    Startup,
}

impl Flavour {
    pub const ALL: [Flavour; 4] = [Flavour::Small, Flavour::Large, Flavour::Regex, Flavour::Startup];

    /// Those that a target has.
    pub fn of(target: &Description) -> impl Iterator<Item = Flavour> {
        Flavour::ALL.into_iter().filter(|flavour| match flavour {
            // The libraries in one firmware share a runtime, of which its linker keeps only what they use.
            Flavour::Small | Flavour::Regex => !target.is_device,
            Flavour::Startup => target.linking.is_built_in,
            _ => true,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Flavour::Small => "small",
            Flavour::Large => "large",
            Flavour::Regex => "regex",
            Flavour::Startup => "startup",
        }
    }

    /// What its file is called in a cache. The fingerprint is that of its source.
    pub fn file_name(self, triple: &str, fingerprint: u64) -> String {
        format!("{triple}-{}-{fingerprint:016x}.o", self.name())
    }

    /// The folders of its crates. The crate in `NAME` is `pintail-NAME`.
    pub fn crates(self) -> &'static [&'static str] {
        match self {
            Flavour::Small => &["runtime"],
            Flavour::Large => &["runtime", "midend", "frontend"],
            Flavour::Regex => &["runtime", "regex"],
            Flavour::Startup => &["startup"],
        }
    }

    fn root_manifest(self) -> String {
        let name = self.name();
        let mut manifest = format!(
            "[package]\nname = '{name}'\nedition.workspace = true\n\
             [lib]\npath = 'lib.rs'\ncrate-type = ['staticlib']\n\
             [dependencies]\n"
        );
        for name in self.crates() {
            manifest += &format!("pintail-{name}.workspace = true\n");
        }
        manifest
    }

    fn root_source(self) -> String {
        let mut source = String::from("#![no_std]\n");
        for name in self.crates() {
            source += &format!("extern crate pintail_{name};\n");
        }
        source
    }
}

/// A profile must inherit from one that users may configure, so this one repeats even the defaults.
const PROFILE: &str = "
[profile.carried]
inherits = 'release'
lto = 'fat'
panic = 'abort'
rpath = false
build-override = { opt-level = 0, debug = false }
";

/// What holds for every crate, in the profile and in its table for outside crates.
const CRATE_SETTINGS: &str = "\
codegen-units = 1
debug = false
debug-assertions = false
overflow-checks = false
split-debuginfo = 'off'
strip = false
";

/// Compiling source is a small part of what `eval` and `load` do, but a large part of their code. The
/// interpreter, which is in the midend too, keeps its speed by inlining its innermost helpers by force. Likewise,
/// parsing a pattern is a small part of searching with it.
const SETTINGS_FOR_SIZE: &str = "\
[profile.carried.package.pintail-frontend]
opt-level = 's'
[profile.carried.package.pintail-midend]
opt-level = 's'
[profile.carried.package.regex-syntax]
opt-level = 's'
";

/// Builds a library from `files`, which are paths and texts, and gives its object file or archive.
///
/// The work is done in `folder`, which only one build may use at a time. What an earlier build left
/// there is reused where it still holds. The result does not depend on where the folder is.
pub fn build(
    rust: &Rust,
    target: &Description,
    flavour: Flavour,
    files: &[(&str, &str)],
    folder: &Path,
) -> Result<Vec<u8>, String> {
    let triple = target.triple;
    let source = folder.join("source");
    mirror(&workspace(target, files), &source)
        .map_err(|error| format!("cannot write the runtime's source to `{}`: {error}", source.display()))?;
    let object = compile(rust, target, flavour, folder).map_err(|said| {
        format!("`{}` could not build the runtime for {triple}:\n{said}", rust.rustc.display())
    })?;
    let read = |path| fs::read(path).map_err(|error| format!("cannot read the built runtime: {error}"));
    let stripped = match (target.object_format, flavour) {
        (ObjectFormat::Wasm, _) => Ok(read(object)?),
        (ObjectFormat::Coff, _) => coff::strip(&read(object)?),
        (ObjectFormat::Elf, _) if target.is_device => {
            elf::strip(&read(object)?).and_then(|object| elf::split_constant_pools(&object))
        }
        (ObjectFormat::Elf, Flavour::Small | Flavour::Large | Flavour::Regex) => elf::strip(&read(object)?),
        (ObjectFormat::Elf, Flavour::Startup) => {
            elf::strip_archive(&read(object.with_file_name("libstartup.a"))?)
        }
    };
    stripped.map_err(|error| format!("cannot strip the built runtime: {error}"))
}

/// The text of every file of the workspace, by its path.
fn workspace(target: &Description, files: &[(&str, &str)]) -> BTreeMap<PathBuf, String> {
    let mut workspace: BTreeMap<PathBuf, String> =
        files.iter().map(|&(path, text)| (path.into(), text.into())).collect();
    for flavour in Flavour::ALL {
        let root = Path::new("roots").join(flavour.name());
        workspace.insert(root.join("Cargo.toml"), flavour.root_manifest());
        workspace.insert(root.join("lib.rs"), flavour.root_source());
    }
    // The carried manifest has only the tables that members inherit from.
    let manifest = workspace.entry("Cargo.toml".into()).or_default();
    let (level, exceptions) = match target.object_format {
        _ if target.is_device => ("'z'", ""),
        // WebAssembly is the compact form, and is compiled once more by its host.
        ObjectFormat::Wasm => ("'s'", ""),
        ObjectFormat::Elf | ObjectFormat::Coff => ("3", SETTINGS_FOR_SIZE),
    };
    let settings = format!("opt-level = {level}\n{CRATE_SETTINGS}");
    *manifest = format!(
        "[workspace]\nresolver = '3'\nmembers = ['roots/*']\n{manifest}\n{PROFILE}{settings}\
         [profile.carried.package.'*']\n{settings}{exceptions}"
    );
    workspace
}

/// Makes `folder` hold just `files`. One that is already right keeps its date, by which Cargo goes.
fn mirror(files: &BTreeMap<PathBuf, String>, folder: &Path) -> io::Result<()> {
    for (path, text) in files {
        let path = folder.join(path);
        if !fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
            fs::create_dir_all(path.parent().unwrap_or(folder))?;
            fs::write(&path, text)?;
        }
    }
    remove_others(files, folder, Path::new(""))
}

/// Removes what is in the part `below` of `folder`, and is not one of `files` or a folder of one.
fn remove_others(files: &BTreeMap<PathBuf, String>, folder: &Path, below: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder.join(below))? {
        let entry = entry?;
        let path = below.join(entry.file_name());
        let is_wanted = files.keys().any(|file| file.starts_with(&path));
        match (entry.file_type()?.is_dir(), is_wanted) {
            (true, true) => remove_others(files, folder, &path)?,
            (true, false) => fs::remove_dir_all(entry.path())?,
            (false, true) => {}
            (false, false) => fs::remove_file(entry.path())?,
        }
    }
    Ok(())
}

/// Runs Cargo on the workspace in `folder`, and gives the path of the object file.
///
/// Beside that file is `libFLAVOUR.a`, which also has the members of Rust's `compiler_builtins`.
fn compile(rust: &Rust, target: &Description, flavour: Flavour, folder: &Path) -> Result<PathBuf, String> {
    let triple = target.triple;
    let manifest = folder.join("source/Cargo.toml");
    // Under `standalone` the crates supply what Rust's `std` would, such as an allocator and a panic handler.
    // Warnings stay on, since Cargo learns from them which kinds of library a target lacks.
    let mut flags = vec!["--cap-lints=warn".to_owned(), "--cfg=standalone".to_owned()];

    // Built from source, Rust's library can be made for size too, and a panic can be a single instruction.
    let is_shrunk = target.is_device && rust.has_source();
    if is_shrunk {
        flags.extend(["-Zunstable-options".into(), "-Cpanic=immediate-abort".into()]);
    }

    // For other formats Rust does this unasked. It lets a program leave out the functions that it does not use.
    let splits_sections = matches!(target.object_format, ObjectFormat::Coff);
    flags.extend(splits_sections.then(|| "-Zfunction-sections=yes".into()));

    // Panics name source files, so each place that source comes from is given a fixed name.
    let mut rename =
        |from: &Path, to: &str| flags.push(format!("--remap-path-prefix={}={to}", from.display()));
    for store in fetch_dependencies(rust, triple, &manifest)? {
        rename(&store, "crates");
    }
    rename(&rust.sysroot.join(rust::SOURCE), "rust");
    rename(folder, "pintail");

    let products = folder.join("target");
    let object = products.join(triple).join("carried").join(flavour.name()).with_extension("o");
    // Cargo does not know of the object file, which may be from another build than the one it finds fresh.
    let root = folder.join("source/roots").join(flavour.name()).join("lib.rs");
    fs::write(root, flavour.root_source()).map_err(|error| error.to_string())?;

    let mut cargo = rust.cargo(&flags);
    cargo.env("CARGO_TARGET_DIR", &products).env("CARGO_BUILD_BUILD_DIR", &products);
    cargo.envs(splits_sections.then_some(("RUSTC_BOOTSTRAP", "1")));
    cargo.args(["rustc", "--quiet", "--profile=carried", "--target", triple]);
    if rust.has_library && !is_shrunk {
        cargo.arg("--frozen");
    } else {
        // The variable lets a stable Cargo take this option. Rust's library may need crates of its own.
        cargo.env("RUSTC_BOOTSTRAP", "1").args(["--locked", "-Zbuild-std=core,alloc"]);
        cargo.args(is_shrunk.then_some("-Zbuild-std-features=optimize_for_size"));
    }
    cargo.args(["--package", flavour.name(), "--manifest-path"]).arg(&manifest);
    cargo.arg("--").arg(format!("--emit=obj={}", object.display()));
    run(&mut cargo)?;
    Ok(object)
}

/// Sees that the outside crates are on this machine, and gives the folders in which they are kept.
///
/// The registry is asked only if one is missing. Cargo keeps the versions of the lock file, and drops
/// from it the crates that only the compiler uses.
fn fetch_dependencies(rust: &Rust, triple: &str, manifest: &Path) -> Result<BTreeSet<PathBuf>, String> {
    let describe = |options: &[&str]| {
        let mut cargo = rust.cargo(&[]);
        cargo.args(["metadata", "--quiet", "--format-version=1", "--filter-platform", triple]);
        run(cargo.args(options).arg("--manifest-path").arg(manifest))
    };
    let json = describe(&["--offline"]).or_else(|_| describe(&[]))?;
    let manifests = json.split(r#""manifest_path":""#).skip(1).filter_map(|rest| rest.split('"').next());
    let manifests = manifests.map(|path| PathBuf::from(path.replace(r"\\", r"\")));
    let outside = manifests.filter(|path| !path.starts_with(manifest.parent().unwrap_or(manifest)));
    Ok(outside.filter_map(|path| Some(path.parent()?.parent()?.to_owned())).collect())
}

/// What the command prints, or else what it complains of.
fn run(command: &mut Command) -> Result<String, String> {
    let done = command.output();
    let done = done.map_err(|error| format!("cannot run `{}`: {error}", command.get_program().display()))?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_end().to_owned();
    if done.status.success() { Ok(text(&done.stdout)) } else { Err(text(&done.stderr)) }
}
