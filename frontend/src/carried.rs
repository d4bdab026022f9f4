//! Compiled code that an executable carries for the files that it loads.
//!
//! What a file compiles to depends on its text, and on what has been defined by the time that it is loaded. The
//! build *foresees* both: it follows each `load` of a literal name in the order of the source, and compiles the
//! file for the definitions up to there. The executable keeps the result in a hidden global, which is named by a
//! fingerprint of all that went into it.
//!
//! At run time `load` reads the file as ever, and takes the same fingerprint. If there is such a global, it
//! holds just the program that would otherwise be interpreted. So a wrong guess costs only speed.

use alloc::format;
use alloc::vec::Vec;

use pintail_midend::hla::Program;
use pintail_runtime::host::HiddenGlobal;
use pintail_runtime::platform::{self, FileKind};

use crate::run_time::Name;
use crate::source::SourceFile;
use crate::{FileId, Sources, paths};

/// How many loads are followed at most. Files that each load the next twice would make their number explode.
const MAX_LOADS: usize = 1000;

/// The program of one loaded file.
pub struct CarriedUnit {
    /// The shared global in which `load` looks for the function that runs it.
    pub key: Name,
    pub program: Program,
}

/// A 128-bit FNV-1a hash. It need only rule out accidents, since whoever can change the file can run any code.
pub(crate) struct Fingerprint(u128);

impl Fingerprint {
    /// Starts with the file's text, and the name that its errors show.
    pub fn of(file: &SourceFile) -> Fingerprint {
        const OFFSET_BASIS: u128 = 0x6c62_272e_07bb_0142_62b8_2175_6295_c58d;
        let mut fingerprint = Fingerprint(OFFSET_BASIS);
        fingerprint.add(file.name.as_bytes());
        fingerprint.add(&file.text);
        fingerprint
    }

    /// Adds bytes after their length, so that no two sequences of pieces look alike.
    pub fn add(&mut self, bytes: &[u8]) {
        const PRIME: u128 = 1 << 88 | 0x13b;
        for byte in (bytes.len() as u32).to_le_bytes().iter().chain(bytes) {
            self.0 = (self.0 ^ u128::from(*byte)).wrapping_mul(PRIME);
        }
    }

    /// The name of the global that holds the compiled code.
    pub fn key(&self) -> Name {
        HiddenGlobal(format!("carried {} {}", (self.0 >> 64) as u64, self.0 as u64)).key().as_bytes().into()
    }
}

/// What the build has foreseen so far.
#[derive(Default)]
pub(crate) struct Foresight {
    pub units: Vec<CarriedUnit>,
    /// The paths of the files that are being followed, the outermost first.
    pub loading: Vec<Vec<u8>>,
    loads: usize,
}

impl Foresight {
    /// Reads a file that a script will load. A pipe or a device is left alone, since reading would use it up.
    pub fn read(&mut self, path: &[u8]) -> Option<(Sources, FileId)> {
        self.loads += 1;
        let kind = platform::metadata(&paths::terminated(path).ok()?).ok()?.kind;
        if self.loads > MAX_LOADS || kind != FileKind::Regular {
            return None;
        }
        let mut sources = Sources::default();
        let file = sources.load(path).ok()?;
        Some((sources, file))
    }

    pub fn add(&mut self, key: Name, program: Program) {
        if self.units.iter().all(|unit| unit.key != key) {
            self.units.push(CarriedUnit { key, program });
        }
    }
}
