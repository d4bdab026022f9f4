//! `pintail build`.

use std::path::{Path, PathBuf};

use pintail_backend::Export;
use pintail_frontend::FileId;
use pintail_midend::metering;
use pintail_midend::optimiser::{Stop, optimise, optimise_until};

use super::Status;
use super::arguments::{Build, Cpu, Emit};
use super::generate::Generator;
use super::output::{refuse_to_overwrite_sources, write_file};
use super::process::deferring_signals;
use super::progress::Progress;
use super::script::{in_session, is_dash, load};
use crate::session::{Session, on_compiler_stack};
use crate::system::FileUse;
use crate::toolchain::{self, Library, LinkOptions, Target};
use crate::{Failure, terminal};

pub fn build(command: &Build) -> Status {
    if command.cpu == Cpu::Native && command.target != Target::HOST {
        let target = command.target;
        return Err(Failure::Usage(format!("`--cpu native` means this machine, which is not {target}")));
    }
    if command.emit == Emit::Exe && command.target.description().is_device {
        let target = command.target;
        return Err(Failure::Usage(format!(
            "{target} has no system to run an executable: use `--emit lib`, and link that into your firmware"
        )));
    }
    if command.emit == Emit::Lib && !command.target.description().object_format.has_libraries() {
        let target = command.target;
        return Err(Failure::Usage(format!("for {target} Pintail makes only commands, not libraries")));
    }
    let stop = stop(command)?;
    let generator = Generator::choose(command)?;
    let output = output_path(command)?;
    if command.emit == Emit::Lib {
        return super::library::build(command, &generator, &output);
    }
    if command.count_cycles || !command.host_functions.is_empty() {
        return Err(Failure::Usage("--host and --count-cycles are for `--emit lib`".into()));
    }
    let mut config = command.compilation.config(&[&command.file])?;
    config.options.system = command.target.system();
    Ok(in_session(config, |session| {
        let file = load(session, &command.file)?;
        refuse_to_overwrite_sources(&output, &session.sources)?;
        let bytes = make(command, &generator, stop, session, file)?;
        // By now the included files are known too.
        refuse_to_overwrite_sources(&output, &session.sources)?;
        if is_dash(&output) {
            terminal::print(&bytes)?;
        } else {
            let file_use = if command.emit == Emit::Exe { FileUse::Executable } else { FileUse::Data };
            deferring_signals(|| write_file(&output, &bytes, file_use))?;
        }
        Ok(0)
    }))
}

/// Where `--after` tells the optimiser to stop.
fn stop(command: &Build) -> Result<Option<Stop>, Failure> {
    let Some(pass) = &command.after else { return Ok(None) };
    if command.emit != Emit::Hla {
        return Err(Failure::Usage("--after is for `--emit hla`".into()));
    }
    let stop = command.compilation.level.stop_after(pass);
    stop.map(Some).map_err(|unknown| Failure::Usage(unknown.to_string()))
}

fn output_path(command: &Build) -> Result<PathBuf, Failure> {
    let name = Path::new(command.file.file_name().unwrap_or_default());
    match (&command.output, command.emit) {
        // Replacing the file behind this name would lose what the shell has already put there.
        (Some(path), _) if path == Path::new("/dev/stdout") => Ok("-".into()),
        (Some(path), _) => Ok(path.clone()),
        (None, Emit::Ast | Emit::Hla | Emit::Clif | Emit::C | Emit::Asm) => Ok("-".into()),
        (None, _) if is_dash(&command.file) => {
            Err(Failure::Usage("a script from standard input has no name: give one with -o".into()))
        }
        (None, Emit::Exe) => {
            let extension = command.target.description().object_format.executable_extension();
            Ok(Path::new(".").join(name.with_extension(extension)))
        }
        (None, Emit::Obj) => Ok(name.with_extension("o")),
        (None, Emit::Lib) => Ok(format!("lib{}", name.with_extension("a").display()).into()),
    }
}

fn make(
    command: &Build,
    generator: &Generator<'_>,
    stop: Option<Stop>,
    session: &mut Session,
    file: FileId,
) -> Result<Vec<u8>, Failure> {
    if command.emit == Emit::Ast {
        return session.parenthesised(file);
    }
    let progress = Progress::start("reading and expanding");
    let mut program = session.compile(&[file])?;
    session.carry_loaded_files(file, &mut program)?;
    if metering::has_cleanup(&program) {
        metering::insert_signal_polls(&mut program);
    }
    let main = Export::Main(session.compiler.config.language.descriptor().rules);
    on_compiler_stack(|| {
        progress.stage("optimising");
        match stop {
            Some(stop) => optimise_until(&mut program, stop),
            None => optimise(&mut program, command.compilation.level),
        }
        progress.stage("generating code");
        Ok(match command.emit {
            Emit::Ast | Emit::Hla => program.to_string().into(),
            Emit::Clif | Emit::C => generator.translation(&program, main)?.into(),
            Emit::Asm => generator.assembly(&program, main)?,
            Emit::Lib => unreachable!("a library is more than one file"),
            Emit::Obj => generator.object(&program, main)?,
            Emit::Exe => {
                let object = generator.object(&program, main)?;
                progress.stage("linking");
                let library = Library::providing(&pintail_backend::modules(&program), command.target);
                deferring_signals(|| link(command, &object, library))?
            }
        })
    })
}

fn link(command: &Build, object: &[u8], library: Library) -> Result<Vec<u8>, Failure> {
    let options = LinkOptions {
        c_compiler: command.linker.as_deref(),
        statically: command.statically,
        strip: command.strip,
    };
    toolchain::link(object, library, options, |news| terminal::tell(&format!("pintail: {news}\n")))
}
