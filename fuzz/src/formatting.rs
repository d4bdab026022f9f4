//! What must hold of the formatter for any input: it refuses just what does not read, keeps everything on its line,
//! does not change what the file reads as, and has nothing left to do on a second run.

use std::thread;

use pintail::Language;
use pintail::internals::descriptors;
use pintail_frontend::formatting::format_saved;
use pintail_frontend::language::Descriptor;
use pintail_frontend::{FileId, Options, Sources};
use pintail_runtime::Settings;

use crate::case::Case;
use crate::judge::Finding;

/// As much as the compiler gives its front ends.
pub const STACK_BYTES: usize = 256 << 20;
/// For declaration scripts, which damage easily makes endless.
const CYCLE_LIMIT: u64 = 100_000;

/// Makes a source file of some bytes, if their encoding is sound.
type Load<'a> = &'a (dyn Fn(&[u8]) -> Option<(Sources, FileId)> + Sync);

/// Checks a case, which cannot reach any other file. Says whether it was formatted.
pub fn check(case: &Case) -> Result<bool, Finding> {
    check_loaded(case.language, &case.text, &|bytes| {
        let mut sources = Sources::default();
        sources.sandboxed = true;
        let file = sources.add_saved("case", bytes).ok()?;
        Some((sources, file))
    })
}

fn check_loaded(language: Language, saved: &[u8], load: Load<'_>) -> Result<bool, Finding> {
    let (_, descriptor) = descriptors().find(|(it, _)| *it == language).expect("every language is listed");
    if descriptor.format.is_none() {
        return Ok(false);
    }
    thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(STACK_BYTES);
        let checking = thread.spawn_scoped(scope, || check_properties(descriptor, saved, load));
        checking.expect("cannot start a thread").join().expect("the formatter has panicked")
    })
}

fn check_properties(language: &Descriptor, saved: &[u8], load: Load<'_>) -> Result<bool, Finding> {
    let format = |bytes: &[u8]| {
        let (mut sources, file) = load(bytes)?;
        format_saved(language.format?, &mut sources, file, bytes).ok()
    };
    let read = |bytes: &[u8]| {
        let (mut sources, file) = load(bytes)?;
        let mut options = Options::with_settings(Settings { sandboxed: true, ..Settings::default() });
        options.cycle_limit = Some(CYCLE_LIMIT);
        Some((language.list_syntax?)(options, &mut sources, file).map_err(|error| error.message.clone()))
    };
    let lines = |bytes: &[u8]| load(bytes).map(|(sources, file)| without_blanks(&sources[file].text));
    let finding = |fault: &str, result: &[u8]| {
        Err(Finding {
            title: format!("the formatter {fault}"),
            detail: String::from_utf8_lossy(result).into(),
        })
    };

    let reading = read(saved);
    let Some(formatted) = format(saved) else {
        return if matches!(reading, Some(Ok(_))) {
            finding("refuses a file that reads", b"")
        } else {
            Ok(false)
        };
    };
    if read(&formatted) != reading {
        return finding("changes what a file reads as", &formatted);
    }
    if lines(&formatted) != lines(saved) {
        return finding("changes more than the blanks within lines", &formatted);
    }
    match format(&formatted) {
        Some(again) if again == formatted => Ok(true),
        again => finding(
            "does not settle",
            &[formatted, b"--- again\n".into(), again.unwrap_or_default()].concat(),
        ),
    }
}

/// The text with no blanks but its line feeds, and none of those at its end.
fn without_blanks(text: &[u8]) -> Vec<u8> {
    let kept: Vec<u8> = text.iter().copied().filter(|byte| *byte > b' ' || *byte == b'\n').collect();
    kept.trim_ascii_end().into()
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::{Path, PathBuf};

    use super::*;
    use crate::case::extension;
    use crate::dice::Dice;
    use crate::generate;

    const LANGUAGES: [Language; 2] = [Language::Duck, Language::Hanabi];

    /// Lays a text out as carelessly as a person might. Within a comment that may change the meaning, which is fine.
    fn disarrange(text: &[u8], dice: &mut Dice) -> Vec<u8> {
        const GAPS: &[&str] =
            &["", " ", "  ", "\t", "\n", "\n\n", "\n     ", " \r\n\t", "\r", " ; é (\n", ";\"\n ;;\n"];
        let (mut result, mut in_comment) = (Vec::new(), false);
        for &byte in text {
            in_comment = byte == b';' || (in_comment && byte != b'\n');
            if !in_comment && b" )\n".contains(&byte) && dice.percent(25) {
                result.extend(dice.pick(GAPS).bytes());
            }
            result.push(byte);
        }
        result
    }

    /// Copies a folder, and lists the files of the copy.
    fn copy_folder(from: &Path, to: &Path) -> Vec<PathBuf> {
        fs::create_dir_all(to).unwrap();
        let mut files = Vec::new();
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            let copy = to.join(entry.file_name());
            if entry.path().is_dir() {
                files.extend(copy_folder(&entry.path(), &copy));
            } else {
                fs::copy(entry.path(), &copy).unwrap();
                files.push(copy);
            }
        }
        files.sort();
        files
    }

    #[track_caller]
    fn was_formatted(checked: Result<bool, Finding>, what: &str, text: &[u8]) -> bool {
        checked.unwrap_or_else(|Finding { title, detail }| {
            panic!("{title}, in {what}:\n{}\n--- formatted\n{detail}", String::from_utf8_lossy(text))
        })
    }

    /// Each case is tried in its own folder, so that it finds what it includes and imports.
    #[test]
    fn every_case_settles_and_reads_the_same_however_it_is_laid_out() {
        let folder = tempfile::tempdir().unwrap();
        let files = copy_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases"), folder.path());
        for language in LANGUAGES {
            let (mut tried, mut formatted) = (0, 0);
            for path in
                files.iter().filter(|path| path.extension().is_some_and(|it| it == extension(language)))
            {
                let load = |bytes: &[u8]| {
                    fs::write(path, bytes).unwrap();
                    let mut sources = Sources::default();
                    let file = sources.load(path.as_os_str().as_encoded_bytes()).ok()?;
                    Some((sources, file))
                };
                let original = fs::read(path).unwrap();
                let careless = (0..3).map(|seed| disarrange(&original, &mut Dice::new(seed)));
                for text in careless.chain([original.clone()]) {
                    let checked = check_loaded(language, &text, &load);
                    formatted += usize::from(was_formatted(checked, &path.display().to_string(), &text));
                    tried += 1;
                }
                fs::write(path, original).unwrap();
            }
            assert!(tried > 100 && formatted * 10 > tried * 8, "{language:?}: {formatted} of {tried}");
        }
    }

    #[test]
    fn generated_programs_settle_and_read_the_same() {
        const SEEDS: u64 = 300;
        for language in LANGUAGES {
            let formatted = (0..SEEDS).filter(|&seed| {
                let case = generate::case(language, seed, crate::USUAL_SIZE);
                let case = Case { text: disarrange(&case.text, &mut Dice::new(seed)), ..case };
                was_formatted(check(&case), &format!("seed {seed} of {language:?}"), &case.text)
            });
            assert!(formatted.count() as u64 * 10 > SEEDS * 9);
        }
    }
}
