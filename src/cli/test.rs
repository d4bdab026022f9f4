//! `pintail test`.

use std::cell::RefCell;
use std::io;
use std::path::Path;
use std::rc::Rc;

use pintail_runtime::{Context, Value};

use super::Status;
use super::arguments::Test;
use super::script::{load, scripts_in};
use crate::report::{Colour, Style, draw_failure};
use crate::session::{Config, Session};
use crate::{Failure, terminal};

/// A file or folder whose name starts with one of these is there for tests to use, and is not run.
const SUPPORT_FILE_MARKS: &[char] = &['_', '.'];

pub fn test(command: &Test) -> Status {
    let mut scripts = Vec::new();
    for path in &command.paths {
        if path.is_dir() {
            scripts.extend(scripts_in(path, SUPPORT_FILE_MARKS)?)
        } else {
            scripts.push(path.clone())
        }
    }
    if scripts.is_empty() {
        return Err(Failure::Tool("no test scripts were found".into()));
    }
    let configs =
        scripts.iter().map(|path| command.execution.config(&[path])).collect::<Result<Vec<_>, _>>()?;
    let style = terminal::style(&io::stdout());
    let mut failed = 0;
    for (path, config) in scripts.iter().zip(configs) {
        let (verdict, details) = match run_script(path, config, style) {
            Ok(()) => (style.paint(Colour::Green, "ok  "), String::new()),
            Err(details) => {
                failed += 1;
                (
                    style.paint(Colour::Red, "FAIL"),
                    details.lines().map(|line| format!("     {line}\n")).collect(),
                )
            }
        };
        terminal::print(format!("{verdict} {}\n{details}", path.display()).as_bytes())?;
    }
    terminal::print(format!("\n{} passed, {failed} failed\n", scripts.len() - failed).as_bytes())?;
    Ok(u8::from(failed > 0))
}

/// The error is what the script wrote, and then why it failed.
fn run_script(path: &Path, mut config: Config, style: Style) -> Result<(), String> {
    let must_be_true = config.language.descriptor().tests_end_in_true;
    // Only an open program has a value.
    config.options.open = must_be_true;
    let mut session = Session::new(config);
    let output = Rc::new(RefCell::new(Vec::new()));
    let capture = |cx: &mut Context| {
        let output = Rc::clone(&output);
        cx.output.sink = Some(Box::new(move |_, bytes| output.borrow_mut().extend_from_slice(bytes)));
    };
    capture(&mut session.context);
    if let Some(cx) = session.compiler.frontend().compile_time_context() {
        capture(cx);
    }

    let program = load(&mut session, path).and_then(|file| session.compile(&[file]));
    let ended_with = |status| format!("the script ended with status {status}");
    let reason = match program.and_then(|program| session.run(program)) {
        Ok(_) if session.context.exit_status != 0 => Some(ended_with(session.context.exit_status)),
        Ok(value) => (must_be_true && value != Value::TRUE).then(|| "its last value is not `true`".into()),
        Err(failure) if failure.exit_status() == 0 => None,
        Err(failure) => Some(draw_failure(&failure, &session.sources, style))
            .filter(|drawn| !drawn.is_empty())
            .or_else(|| Some(ended_with(failure.exit_status()))),
    };
    let Some(reason) = reason.or_else(|| session.close().err().map(|it| it.to_string())) else {
        return Ok(());
    };
    let output =
        String::from_utf8_lossy(&output.borrow()).lines().map(|line| format!("{line}\n")).collect::<String>();
    Err(output + &reason)
}
