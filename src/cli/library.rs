//! `pintail build --emit lib`.

use std::fs;
use std::path::Path;

use pintail_backend::Export;
use pintail_midend::metering;
use pintail_midend::optimiser::optimise;
use pintail_runtime::host::Declaration;

use super::Status;
use super::arguments::Build;
use super::generate::Generator;
use super::output::{refuse_to_overwrite_sources, write_file};
use super::process::deferring_signals;
use super::script::{in_session, is_dash, load};
use crate::session::on_compiler_stack;
use crate::system::FileUse;
use crate::toolchain::{HEADER_MARK, Library, LibraryName};
use crate::{Failure, terminal};

/// Writes the archive `output`, and beside it the header: `libgame.a` gets `game.h`.
pub fn build(command: &Build, generator: &Generator<'_>, output: &Path) -> Status {
    let stem = output.file_stem().unwrap_or_default().to_string_lossy();
    let stem = stem.strip_prefix("lib").filter(|rest| !rest.is_empty()).unwrap_or(&stem);
    let (name, header) = (LibraryName::new(stem), output.with_file_name(format!("{stem}.h")));
    if is_dash(output) || header == output {
        return Err(Failure::Usage("a library is two files: give -o a name such as libgame.a".into()));
    }
    if header.is_file() && !fs::read(&header).is_ok_and(|old| old.starts_with(HEADER_MARK.as_bytes())) {
        let message = format!("the header would replace `{}`, which Pintail did not write", header.display());
        return Err(Failure::Tool(format!("{message}; choose another name with -o")));
    }
    let mut config = command.compilation.config(&[&command.file])?;
    config.options.open = true;
    config.options.system = command.target.system();
    let rules = config.language.descriptor().rules;
    Ok(in_session(config, |session| {
        session.is_for_host = true;
        let file = load(session, &command.file)?;
        for function in &command.host_functions {
            let declared = session.compiler.frontend().declare(function, Declaration::Function(None));
            declared.map_err(|reason| Failure::Usage(format!("--host: {reason}")))?;
        }
        let mut program = session.compile(&[file])?;
        refuse_to_overwrite_sources(output, &session.sources)?;
        program.saves_space = command.target.description().is_device;
        if command.count_cycles {
            metering::insert_ticks(&mut program);
        }
        let object = on_compiler_stack(|| {
            optimise(&mut program, command.compilation.level);
            generator.object(&program, Export::Image(&name.image_symbol()))
        })?;
        deferring_signals(|| {
            let runtime = Library::providing(&pintail_backend::modules(&program), command.target)
                .object(|news| terminal::tell(&format!("pintail: {news}\n")))?;
            let archive = name.archive(command.target, rules, &object, &runtime)?;
            write_file(output, &archive, FileUse::Data)?;
            write_file(
                &header,
                name.header(command.target, rules, command.count_cycles).as_bytes(),
                FileUse::Data,
            )
        })?;
        Ok(0)
    }))
}
