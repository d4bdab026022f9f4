//! The machines that Pintail compiles for.

use std::fmt;
use std::str::FromStr;

use pintail_backend::Machine;

use super::recipe::TRIPLES;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Target {
    X86_64,
    Aarch64,
}

impl Target {
    pub const ALL: [Target; 2] = [Target::X86_64, Target::Aarch64];
    pub const HOST: Target = if cfg!(target_arch = "aarch64") { Target::Aarch64 } else { Target::X86_64 };

    pub fn triple(self) -> &'static str {
        TRIPLES[self as usize]
    }

    pub fn machine(self, native_cpu: bool) -> Machine {
        Machine {
            triple: self.triple().parse().expect("a well-formed triple"),
            layout: pintail_runtime::layout::Layout::new(8),
            native_cpu,
            debug_info: true,
        }
    }

    /// The names of its architecture: Rust's, then Debian's.
    pub fn short_names(self) -> [&'static str; 2] {
        match self {
            Target::X86_64 => ["x86_64", "amd64"],
            Target::Aarch64 => ["aarch64", "arm64"],
        }
    }

    /// What a C compiler for it is usually called on this machine, likeliest first.
    pub(super) fn linker_names(self) -> Vec<String> {
        let [cpu, _] = self.short_names();
        if self == Target::HOST {
            return ["cc", "gcc", "clang"].map(String::from).into();
        }
        ["linux-gnu", "unknown-linux-gnu", "none-linux-gnu"]
            .map(|system| format!("{cpu}-{system}-gcc"))
            .into()
    }

    /// How to install a linker for it.
    pub fn linker_advice(self) -> String {
        let [cpu, debian] = self.short_names();
        let packages = if self == Target::HOST {
            "gcc libc6-dev".into()
        } else {
            format!("gcc-{}-linux-gnu libc6-dev-{debian}-cross", cpu.replace('_', "-"))
        };
        format!(
            "to get a linker on Debian or Ubuntu:\n    sudo apt-get install {packages}\n\
             or name a C compiler for the target with --linker"
        )
    }

    /// How to install a Rust compiler that can build its runtime.
    pub fn rust_advice(self) -> String {
        let [_, debian] = self.short_names();
        format!(
            "to get Rust {} or later with the target's library:\n    rustup target add {self}\n\
             or, without rustup, on Debian 12:\n    \
             sudo dpkg --add-architecture {debian} && sudo apt-get update\n    \
             sudo apt-get install --no-install-recommends rustc-web cargo-web libstd-rust-web-dev:{debian}",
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

    fn from_str(name: &str) -> Result<Target, String> {
        let name = name.to_ascii_lowercase().replace("x86-64", "x86_64");
        let (system, cpu): (Vec<_>, Vec<_>) =
            name.split(['-', '/']).partition(|part| ["unknown", "pc", "none", "linux", "gnu"].contains(part));
        let is_linux = system.is_empty() || system.contains(&"linux");
        let is_named =
            |target: &Target| is_linux && matches!(cpu[..], [cpu] if target.short_names().contains(&cpu));
        Target::ALL.into_iter().find(is_named).ok_or_else(|| {
            let is_arm32 =
                |cpu: &&str| cpu.starts_with("thumb") || cpu.starts_with("arm") && !cpu.starts_with("arm64");
            let problem = if cpu.first().is_some_and(is_arm32) { "32-bit ARM" } else { "this target" };
            format!("{problem} is not supported; the targets are {}", TRIPLES.join(" and "))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Target;

    #[test]
    fn usual_spellings_are_accepted() {
        for name in ["aarch64", "ARM64", "aarch64-linux-gnu", "aarch64-unknown-linux-gnu", "linux/arm64"] {
            assert_eq!(name.parse(), Ok(Target::Aarch64), "{name}");
        }
        for name in ["x86_64", "x86-64", "amd64", "x86_64-pc-linux-gnu"] {
            assert_eq!(name.parse(), Ok(Target::X86_64), "{name}");
        }
    }

    #[test]
    fn other_systems_are_refused() {
        for name in
            ["", "aarch64-apple-darwin", "aarch64-unknown-none", "x86_64-unknown-linux-musl", "riscv64"]
        {
            assert!(name.parse::<Target>().unwrap_err().starts_with("this target"), "{name}");
        }
        for name in ["arm", "armhf", "armv7-unknown-linux-gnueabihf", "thumbv7em-none-eabi"] {
            assert!(name.parse::<Target>().unwrap_err().starts_with("32-bit ARM"), "{name}");
        }
    }
}
