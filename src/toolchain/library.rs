//! The runtime libraries: carried ready-made, found in the cache, or built from carried source.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::recipe::{self, Flavour};
use super::rust::Rust;
use super::{Target, scratch_folder};
use crate::{Failure, system};

include!(concat!(env!("OUT_DIR"), "/carried.rs"));

#[derive(Clone, Copy, Debug)]
pub struct Library {
    pub target: Target,
    pub flavour: Flavour,
}

/// From best to worst.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Availability {
    BuiltIn,
    Cached,
    /// This `rustc` will build it on first use.
    Buildable(PathBuf),
    Missing,
}

impl Library {
    /// The smallest library that has the built-ins of these Rust modules.
    pub fn providing(modules: &[&str], target: Target) -> Library {
        let has = |flavour: Flavour, module: &str| {
            flavour.crates().iter().any(|name| module.starts_with(&format!("pintail_{name}")))
        };
        let mut flavours = Flavour::of(target.description());
        let flavour = flavours.find(|flavour| modules.iter().all(|module| has(*flavour, module)));
        Library { target, flavour: flavour.unwrap_or(Flavour::Large) }
    }

    pub fn availability(self) -> Availability {
        if self.built_in().is_some() {
            Availability::BuiltIn
        } else if self.cache_path().is_some_and(|path| path.is_file()) {
            Availability::Cached
        } else {
            self.rust().map_or(Availability::Missing, |rust| Availability::Buildable(rust.rustc))
        }
    }

    /// The library as one object file or archive. `announce` is called if that is going to take a while.
    pub fn object(self, announce: impl FnOnce(&str)) -> Result<Cow<'static, [u8]>, Failure> {
        if let Some(bytes) = self.built_in() {
            return Ok(bytes.into());
        }
        let Some(path) = self.cache_path() else { return Ok(self.build_afresh(announce)?.into()) };
        if let Ok(bytes) = fs::read(&path) {
            return Ok(bytes.into());
        }
        // Cargo's work is kept, so that the crates which libraries share are compiled once.
        let folder = path.with_file_name(self.target.triple());
        let Ok(_turn) = wait_for_turn(&folder) else {
            // The cache only saves work, so a build goes on where it cannot be locked or written.
            return Ok(self.build_afresh(announce)?.into());
        };
        if let Ok(bytes) = fs::read(&path) {
            return Ok(bytes.into());
        }
        let bytes = self.build_in(&folder, announce)?;
        let _ = store(&path, &bytes);
        Ok(bytes.into())
    }

    fn built_in(self) -> Option<&'static [u8]> {
        let wanted = (self.target.triple(), self.flavour);
        PREBUILT.iter().find(|(triple, flavour, _)| (*triple, *flavour) == wanted).map(|(.., bytes)| *bytes)
    }

    fn cache_path(self) -> Option<PathBuf> {
        let name = self.flavour.file_name(self.target.triple(), FINGERPRINTS[self.flavour as usize]);
        Some(system::cache_folder()?.join(env!("CARGO_PKG_VERSION")).join(name))
    }

    fn rust(self) -> Option<Rust> {
        Rust::find(self.target.triple(), None)
    }

    fn build_afresh(self, announce: impl FnOnce(&str)) -> Result<Vec<u8>, Failure> {
        self.build_in(scratch_folder()?.path(), announce)
    }

    fn build_in(self, folder: &Path, announce: impl FnOnce(&str)) -> Result<Vec<u8>, Failure> {
        let Library { target, flavour } = self;
        let rust = self.rust().ok_or_else(|| {
            let advice = target.rust_advice();
            Failure::Tool(format!("no `rustc` on PATH can build the runtime for {target}\n{advice}"))
        })?;
        announce(&format!("building the {} runtime for {target}; this happens once", flavour.name()));
        recipe::build(&rust, target.description(), flavour, FILES, folder).map_err(Failure::Tool)
    }
}

/// Holds other processes back from building in `folder`, until the result is dropped.
fn wait_for_turn(folder: &Path) -> io::Result<File> {
    fs::create_dir_all(folder)?;
    let lock = File::create(folder.with_extension("lock"))?;
    lock.lock()?;
    Ok(lock)
}

/// Readers take no lock, so the file appears whole or not at all.
fn store(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
    file.write_all(bytes)?;
    file.as_file().sync_data()?;
    file.persist(path)?;
    Ok(())
}
