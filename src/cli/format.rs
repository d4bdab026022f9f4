//! `pintail fmt`.

use std::path::{Path, PathBuf};

use pintail_frontend::Sources;
use pintail_frontend::formatting::format_saved;
use pintail_frontend::language::Format;

use super::Status;
use super::arguments::{Fmt, LanguageChoice};
use super::output::rewrite_file;
use super::script::{STANDARD_INPUT, is_dash, read_standard_input, scripts_in};
use crate::language::Language;
use crate::session::on_compiler_stack;
use crate::{Failure, terminal};

pub fn format(command: &Fmt) -> Status {
    let mut worst = 0;
    for (path, format) in find_files(&command.paths, &command.language)? {
        let mut sources = Sources::default();
        let status = format_file(&path, format, command.check, &mut sources);
        worst = worst.max(status.unwrap_or_else(|failure| terminal::report(&failure, &sources)));
    }
    Ok(worst)
}

/// Each file with its formatter. A file without one is passed over in a folder, but is a mistake if it is named.
fn find_files(paths: &[PathBuf], choice: &LanguageChoice) -> Result<Vec<(PathBuf, Format)>, Failure> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() && !is_dash(path) {
            let found = scripts_in(path, &['.'])?.into_iter().filter(|path| path.is_file());
            files.extend(found.filter_map(|path| {
                let format = Language::of_path(&path)?.descriptor().format?;
                Some((path, format))
            }));
        } else {
            let language = choice.config(&[path])?.language.descriptor();
            let format = language.format.ok_or_else(|| {
                Failure::Usage(format!(
                    "cannot format `{}`: {} has no formatter",
                    path.display(),
                    language.title
                ))
            })?;
            files.push((path.clone(), format));
        }
    }
    Ok(files)
}

fn format_file(path: &Path, format: Format, only_checks: bool, sources: &mut Sources) -> Status {
    let (file, saved) = if is_dash(path) {
        let saved = read_standard_input()?;
        let unreadable = |reason| Failure::Tool(format!("cannot read `{STANDARD_INPUT}`: {reason}"));
        (sources.add_saved(STANDARD_INPUT, &saved).map_err(unreadable)?, saved)
    } else {
        sources.load_saved(path.as_os_str().as_encoded_bytes()).map_err(Failure::Tool)?
    };
    let formatted = on_compiler_stack(|| Ok(format_saved(format, sources, file, &saved)?))?;
    if only_checks && formatted != saved {
        terminal::print(format!("{}\n", sources[file].name).as_bytes())?;
        return Ok(1);
    }
    if !only_checks && is_dash(path) {
        terminal::print(&formatted)?;
    } else if formatted != saved {
        rewrite_file(path, &formatted)?;
    }
    Ok(0)
}
