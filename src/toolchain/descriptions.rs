//! All that the compiler knows of each target. Nothing else names one.
//!
//! The build script shares this file, so it is plain data.

/// A machine that Pintail compiles for.
pub struct Description {
    /// As Rust and Cranelift know it.
    pub triple: &'static str,
    /// What `--target` also takes. The first is the usual one.
    pub aliases: &'static [&'static str],
    /// Whether the compiler itself was built for it.
    pub is_host: bool,
    /// The layouts that compiled code relies on follow from this.
    pub pointer_bytes: usize,
    /// The one that serves it unless `--backend` names another.
    pub backend: Backend,
    pub object_format: ObjectFormat,
    /// A microcontroller: it has no system and little room. So it takes only libraries, which firmware links.
    pub is_device: bool,
    /// What its system does not have, by the names in `frontend/src/target.rs`. To use a library
    /// function that needs one of these is a compile error.
    pub lacks: &'static [&'static str],
    /// What its C compiler must be told, beyond what every target's is.
    pub c_flags: &'static [&'static str],
    pub linking: Linking,
    pub debian: Debian,
}

/// What turns optimised HLA into code for a target.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Backend {
    Cranelift,
    /// A translation to C, and then the target's C compiler.
    C,
}

/// What a target's objects are, which decides how they are stripped, renamed and put in archives.
#[derive(Clone, Copy)]
pub enum ObjectFormat {
    Elf,
    Coff,
    Wasm,
}

impl ObjectFormat {
    /// Whether `--emit lib` can make an archive of such objects.
    pub fn has_libraries(self) -> bool {
        !matches!(self, ObjectFormat::Wasm)
    }

    /// What the name of an executable ends in, without the dot.
    pub fn executable_extension(self) -> &'static str {
        match self {
            ObjectFormat::Coff => "exe",
            ObjectFormat::Wasm => "wasm",
            ObjectFormat::Elf => "",
        }
    }
}

/// How an executable for a target is linked.
pub struct Linking {
    /// Whether the built-in linker and its start-up code know the target. If not, a C compiler always links.
    pub is_built_in: bool,
    /// What that compiler is usually called on another machine, likeliest first.
    pub cross_compilers: &'static [&'static str],
    /// What it is given after the objects.
    pub arguments: &'static [&'static str],
}

/// What to install for a target on Debian.
pub struct Debian {
    /// Under which Debian has Rust's library for it. If under none, that is built from its source.
    pub architecture: Option<&'static str>,
    /// The cross compiler and its C library.
    pub cross_packages: &'static str,
}

const LINUX_ARGUMENTS: &[&str] = &["-Wl,--gc-sections,--as-needed,-z,noexecstack", "-lm", "-ldl"];

pub const DESCRIPTIONS: &[Description] = &[
    Description {
        triple: "x86_64-unknown-linux-gnu",
        aliases: &["x86_64", "amd64"],
        is_host: cfg!(all(target_arch = "x86_64", unix)),
        pointer_bytes: 8,
        backend: Backend::Cranelift,
        object_format: ObjectFormat::Elf,
        is_device: false,
        lacks: &[],
        c_flags: &[],
        linking: Linking {
            is_built_in: true,
            cross_compilers: &[
                "x86_64-linux-gnu-gcc",
                "x86_64-unknown-linux-gnu-gcc",
                "x86_64-none-linux-gnu-gcc",
            ],
            arguments: LINUX_ARGUMENTS,
        },
        debian: Debian {
            architecture: Some("amd64"),
            cross_packages: "gcc-x86-64-linux-gnu libc6-dev-amd64-cross",
        },
    },
    Description {
        triple: "aarch64-unknown-linux-gnu",
        aliases: &["aarch64", "arm64"],
        is_host: cfg!(all(target_arch = "aarch64", unix)),
        pointer_bytes: 8,
        backend: Backend::Cranelift,
        object_format: ObjectFormat::Elf,
        is_device: false,
        lacks: &[],
        c_flags: &[],
        linking: Linking {
            is_built_in: true,
            cross_compilers: &[
                "aarch64-linux-gnu-gcc",
                "aarch64-unknown-linux-gnu-gcc",
                "aarch64-none-linux-gnu-gcc",
            ],
            arguments: LINUX_ARGUMENTS,
        },
        debian: Debian {
            architecture: Some("arm64"),
            cross_packages: "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
        },
    },
    Description {
        triple: "armv7-unknown-linux-gnueabihf",
        aliases: &["armv7", "armhf"],
        is_host: false,
        pointer_bytes: 4,
        backend: Backend::C,
        object_format: ObjectFormat::Elf,
        is_device: false,
        lacks: &[],
        c_flags: &[],
        linking: Linking {
            is_built_in: false,
            cross_compilers: &[
                "arm-linux-gnueabihf-gcc",
                "armv7-unknown-linux-gnueabihf-gcc",
                "arm-none-linux-gnueabihf-gcc",
            ],
            arguments: LINUX_ARGUMENTS,
        },
        debian: Debian {
            architecture: Some("armhf"),
            cross_packages: "gcc-arm-linux-gnueabihf libc6-dev-armhf-cross",
        },
    },
    Description {
        triple: "x86_64-pc-windows-gnu",
        aliases: &["windows", "x86_64-w64-mingw32"],
        is_host: cfg!(all(target_arch = "x86_64", windows)),
        pointer_bytes: 8,
        backend: Backend::Cranelift,
        object_format: ObjectFormat::Coff,
        is_device: false,
        lacks: &[],
        c_flags: &[],
        linking: Linking {
            is_built_in: false,
            cross_compilers: &["x86_64-w64-mingw32-gcc"],
            // The executable must need no DLL of MinGW's own, and the same input must give the same bytes.
            arguments: &["-static", "-Wl,--no-insert-timestamp"],
        },
        debian: Debian { architecture: None, cross_packages: "gcc-mingw-w64-x86-64-win32" },
    },
    Description {
        triple: "wasm32-wasip1",
        aliases: &["wasm32", "wasm", "wasi", "wasm32-wasi"],
        is_host: false,
        pointer_bytes: 4,
        backend: Backend::C,
        object_format: ObjectFormat::Wasm,
        is_device: false,
        lacks: &["programs", "libraries", "callbacks"],
        // Rust's code uses these extensions anyway. In freestanding code Clang does not give `main` the name under
        // which the C library calls it.
        c_flags: &[
            "--target=wasm32-wasi",
            "-fno-pic",
            "-mbulk-memory",
            "-mnontrapping-fptoint",
            "-msign-ext",
            "-Dmain=__main_argc_argv",
        ],
        linking: Linking {
            is_built_in: false,
            cross_compilers: &["clang-19", "clang-20", "clang-21", "wasm32-wasip1-clang", "clang"],
            // A stack that comes first in memory cannot run over into data. It has room for the most that the
            // platform lets a script take.
            arguments: &[
                "--target=wasm32-wasi",
                "-Wl,--stack-first,-z,stack-size=8388608,--strip-debug,--compress-relocations",
            ],
        },
        debian: Debian {
            architecture: None,
            cross_packages: "clang-19 lld-19 libclang-rt-19-dev-wasm32 wasi-libc",
        },
    },
    cortex_m("thumbv6m-none-eabi", &["cortex-m0", "cortex-m0plus"], &["-mthumb", "-mcpu=cortex-m0"]),
    cortex_m("thumbv7m-none-eabi", &["cortex-m3"], &["-mthumb", "-mcpu=cortex-m3"]),
    cortex_m(
        "thumbv7em-none-eabihf",
        &["cortex-m4f"],
        &["-mthumb", "-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"],
    ),
];

const fn cortex_m(
    triple: &'static str,
    aliases: &'static [&'static str],
    c_flags: &'static [&'static str],
) -> Description {
    Description {
        triple,
        aliases,
        is_host: false,
        pointer_bytes: 4,
        backend: Backend::C,
        object_format: ObjectFormat::Elf,
        is_device: true,
        lacks: &["files", "programs", "clock", "regex", "libraries"],
        c_flags,
        linking: Linking { is_built_in: false, cross_compilers: &["arm-none-eabi-gcc"], arguments: &[] },
        debian: Debian { architecture: None, cross_packages: "gcc-arm-none-eabi libnewlib-arm-none-eabi" },
    }
}
