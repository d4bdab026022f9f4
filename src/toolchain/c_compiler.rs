//! Compiling and linking with a C compiler. Its arguments name only files that we named, never a script.

use std::borrow::Cow;
use std::path::{self, Path};
use std::process::{Command, Stdio};
use std::{env, fmt, fs};

use super::descriptions::ObjectFormat;
use super::rust::programs_on_path;
use super::{LinkOptions, Target, coff, scratch_folder};
use crate::Failure;

/// For the code of the C back end, beyond what it requires. It may end up in a shared library, or in an
/// executable that has no C library and so nothing to protect its stack with. Nobody can act on a warning.
const COMPILE_FLAGS: [&str; 3] = ["-ffreestanding", "-fno-stack-protector", "-w"];
const FLAGS_FOR_SPEED: &[&str] = &["-O2", "-fPIC"];
/// On a device, code lies at a fixed address in a small flash memory.
const FLAGS_FOR_SIZE: &[&str] = &["-Os"];

/// How a compiler complains of a missing linker, C library or helper library, which are often installed apart from it.
const SEPARATE_PARTS: [&str; 4] =
    ["unable to execute command", "crt1", "libclang_rt", "unable to find library"];

#[derive(Clone, Copy)]
pub struct CompileOptions {
    pub product: Product,
    /// Use every instruction that this computer has.
    pub native_cpu: bool,
}

/// What to make of C.
#[derive(Clone, Copy)]
pub enum Product {
    Object,
    Assembly,
}

/// A C compiler, with any arguments of its own.
pub struct CCompiler {
    program: String,
    arguments: Vec<String>,
    target: Target,
}

impl CCompiler {
    /// `CC` if the target is this machine; failing that, the usual one.
    pub fn find(target: Target) -> Result<CCompiler, Failure> {
        let from_environment =
            env::var("CC").ok().filter(|cc| target == Target::HOST && !cc.trim().is_empty());
        if let Some(command) = &from_environment {
            return CCompiler::parse(command, target);
        }
        let names = target.linker_names();
        match names.iter().find(|name| !programs_on_path(name).is_empty()) {
            Some(name) => CCompiler::parse(name, target),
            None => Err(Failure::Tool(format!(
                "there is no C compiler for {target}: `{}` is not on PATH\n{}",
                names[0],
                target.linker_advice()
            ))),
        }
    }

    /// Splits a command into words as a shell would, unless all of it is the path of a file.
    pub fn parse(command: &str, target: Target) -> Result<CCompiler, Failure> {
        let is_path = command.contains(path::is_separator) && Path::new(command).is_file();
        let words = if is_path { Ok(vec![command.into()]) } else { shell_words::split(command) };
        let mut words = words.unwrap_or_default().into_iter();
        let program =
            words.next().ok_or_else(|| Failure::Usage(format!("the linker `{command}` is not a command")))?;
        Ok(CCompiler { program, arguments: words.collect(), target })
    }

    pub fn exists(&self) -> bool {
        Path::new(&self.program).is_file() || !programs_on_path(&self.program).is_empty()
    }

    /// Compiles what the C back end has made.
    pub fn compile(&self, source: &str, options: CompileOptions) -> Result<Vec<u8>, Failure> {
        let folder = scratch_folder()?;
        let (input, output) = (folder.path().join("program.c"), folder.path().join("program.out"));
        fs::write(&input, source).map_err(|error| Failure::io("cannot write a temporary file", &error))?;
        let mut command = Command::new(&self.program);
        let target = self.target.description();
        command.args(if target.is_device { FLAGS_FOR_SIZE } else { FLAGS_FOR_SPEED }).args(target.c_flags);
        // The user's own arguments come last, so that they can override ours.
        command.args(COMPILE_FLAGS).args(pintail_backend::c::REQUIRED_FLAGS).args(&self.arguments);
        command.args(options.native_cpu.then_some("-march=native"));
        command.arg(match options.product {
            Product::Object => "-c",
            Product::Assembly => "-S",
        });
        self.run("C compiler", command.arg("-o").arg(&output).arg(input))?;
        fs::read(output).map_err(|error| Failure::io(format!("the C compiler `{self}` made nothing"), &error))
    }

    /// Joins a program's object file with a runtime library, and gives the executable.
    pub fn link(&self, program: &[u8], runtime: &[u8], options: LinkOptions<'_>) -> Result<Vec<u8>, Failure> {
        let folder = scratch_folder()?;
        let format = self.target.description().object_format;
        let executable = folder.path().join("program").with_extension(format.executable_extension());
        let runtime: Cow<'_, [u8]> = match format {
            ObjectFormat::Coff => coff::needed_part(runtime, program)
                .map_err(|error| Failure::Tool(format!("cannot link the program: {error}")))?
                .into(),
            _ => runtime.into(),
        };
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).arg("-o").arg(&executable);
        for (name, bytes) in [("program.o", program), ("runtime.o", &runtime)] {
            let path = folder.path().join(name);
            fs::write(&path, bytes).map_err(|error| Failure::io("cannot write a temporary file", &error))?;
            command.arg(path);
        }
        command.args(self.target.description().linking.arguments);
        command.args(options.statically.then_some("-static")).args(options.strip.then_some("-s"));
        self.run("linker", &mut command)?;
        fs::read(executable)
            .map_err(|error| Failure::io(format!("the linker `{self}` made no executable"), &error))
    }

    /// Runs a command of this compiler's, which messages call by its `role`.
    fn run(&self, role: &str, command: &mut Command) -> Result<(), Failure> {
        let done = command.stdin(Stdio::null()).output().map_err(|error| {
            let failure = Failure::io(format!("cannot run the {role} `{}`", self.program), &error);
            Failure::Tool(format!("{failure}\n{}", self.target.linker_advice()))
        })?;
        if !done.status.success() {
            let said = String::from_utf8_lossy(&done.stderr);
            let message = format!("the {role} `{self}` failed ({})\n{said}", done.status);
            let mut message = message.trim_end().to_owned();
            if SEPARATE_PARTS.iter().any(|part| said.contains(part)) {
                message += &format!("\na part of it seems to be missing; {}", self.target.linker_advice());
            }
            return Err(Failure::Tool(message));
        }
        Ok(())
    }
}

impl fmt::Display for CCompiler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&shell_words::join([&self.program].into_iter().chain(&self.arguments)))
    }
}
