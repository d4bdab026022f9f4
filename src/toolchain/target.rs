//! The machines that Pintail compiles for, and what follows from their descriptions.

use std::fmt;
use std::str::FromStr;

use pintail_backend::Machine;
use pintail_frontend::target::TargetSystem;
use pintail_runtime::layout::Layout;

use super::descriptions::{DESCRIPTIONS, Description};
use crate::system;

/// One of the described targets.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Target(usize);

impl Target {
    /// The machine that the compiler runs on.
    pub const HOST: Target = {
        let mut index = 0;
        while !DESCRIPTIONS[index].is_host {
            index += 1;
            assert!(index < DESCRIPTIONS.len(), "the compiler can only be built for one of its own targets");
        }
        Target(index)
    };

    pub fn all() -> impl Iterator<Item = Target> {
        (0..DESCRIPTIONS.len()).map(Target)
    }

    pub fn description(self) -> &'static Description {
        &DESCRIPTIONS[self.0]
    }

    pub fn triple(self) -> &'static str {
        self.description().triple
    }

    /// What its back end needs to know of it.
    pub fn machine(self, native_cpu: bool) -> Machine {
        let Description { triple, pointer_bytes, .. } = *self.description();
        let triple = triple.parse().expect("a well-formed triple");
        Machine { triple, layout: Layout::new(pointer_bytes), native_cpu, debug_info: true }
    }

    /// What a front end needs to know of it.
    pub fn system(self) -> TargetSystem {
        TargetSystem { triple: self.triple(), lacks: self.description().lacks }
    }

    /// What a C compiler for it is usually called on this machine, likeliest first.
    pub(super) fn linker_names(self) -> &'static [&'static str] {
        if self == Target::HOST {
            &["cc", "gcc", "clang"]
        } else {
            self.description().linking.cross_compilers
        }
    }

    /// How to install a C compiler for it.
    pub fn linker_advice(self) -> String {
        let packages = self.description().debian.cross_packages;
        let cross = format!("on Debian or Ubuntu:\n    sudo apt-get install {packages}");
        let way = if self == Target::HOST { system::C_COMPILER_ADVICE } else { &cross };
        format!("to get one {way}\nor name a C compiler for the target with --linker")
    }

    /// How to install a Rust compiler that can build its runtime.
    pub fn rust_advice(self) -> String {
        let install = "sudo apt-get install --no-install-recommends rustc-web cargo-web";
        let debian = match self.description().debian.architecture {
            Some(architecture) => format!(
                "sudo dpkg --add-architecture {architecture} && sudo apt-get update\n    \
                 {install} libstd-rust-web-dev:{architecture}"
            ),
            None => format!("{install} rust-web-src"),
        };
        format!(
            "to get Rust {} or later with the target's library:\n    rustup target add {self}\n\
             or, without rustup, on Debian 12:\n    {debian}",
            env!("CARGO_PKG_RUST_VERSION")
        )
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.triple())
    }
}

impl FromStr for Target {
    type Err = String;

    /// Takes a triple or an alias. An alias of a target with Linux may also stand among the words that
    /// other tools have for that system, as in `x86_64-pc-linux-gnu` and `linux/arm64`.
    fn from_str(name: &str) -> Result<Target, String> {
        const WORDS_FOR_LINUX: [&str; 6] = ["unknown", "pc", "none", "linux", "gnu", "gnueabihf"];
        let name = name.to_ascii_lowercase().replace("x86-64", "x86_64");
        let (system, processor): (Vec<&str>, Vec<&str>) =
            name.split(['-', '/']).partition(|word| WORDS_FOR_LINUX.contains(word));
        let processor = processor.join("-");
        let is_named = |target: &Target| {
            let Description { triple, aliases, .. } = *target.description();
            let has_system = system.is_empty() || system.contains(&"linux") && triple.contains("-linux-");
            name == triple || has_system && aliases.contains(&processor.as_str())
        };
        Target::all().find(is_named).ok_or_else(|| {
            let triples: Vec<&str> = Target::all().map(Target::triple).collect();
            format!("this target is not supported; the targets are {}", triples.join(", "))
        })
    }
}

#[cfg(test)]
mod tests {
    use pintail_frontend::target::Facility;

    use super::Target;

    #[test]
    fn usual_spellings_are_accepted() {
        for name in ["aarch64", "ARM64", "aarch64-linux-gnu", "aarch64-unknown-linux-gnu", "linux/arm64"] {
            assert_eq!(name.parse().map(Target::triple), Ok("aarch64-unknown-linux-gnu"), "{name}");
        }
        for name in ["x86_64", "x86-64", "amd64", "x86_64-pc-linux-gnu"] {
            assert_eq!(name.parse().map(Target::triple), Ok("x86_64-unknown-linux-gnu"), "{name}");
        }
    }

    #[test]
    fn descriptions_agree_with_their_triples() {
        for target in Target::all() {
            let machine = target.machine(false);
            let width = machine.triple.pointer_width().unwrap();
            assert_eq!(usize::from(width.bytes()), machine.layout.pointer_bytes, "{target}");
            for name in [target.triple()].iter().chain(target.description().aliases) {
                assert_eq!(name.parse(), Ok(target));
            }
        }
    }

    #[test]
    fn descriptions_lack_only_what_front_ends_know() {
        for name in Target::all().flat_map(|target| target.description().lacks) {
            assert!(Facility::ALL.iter().any(|facility| facility.name() == *name), "{name}");
        }
    }

    #[test]
    fn other_systems_are_refused() {
        for name in
            ["", "aarch64-apple-darwin", "aarch64-unknown-none", "x86_64-unknown-linux-musl", "riscv64"]
        {
            assert!(name.parse::<Target>().unwrap_err().starts_with("this target"), "{name}");
        }
        for name in ["arm", "armv7-unknown-linux-gnueabi", "thumbv7em-none-eabi"] {
            assert!(name.parse::<Target>().is_err(), "{name}");
        }
    }
}
