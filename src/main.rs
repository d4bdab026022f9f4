//! The `pintail` command.

use std::path::Path;
use std::process::ExitCode;

use pintail_frontend::{Frontend, Options, Sources, cidk, duck, indralink, nibl};
use pintail_runtime::native::stack::Stack;
use pintail_runtime::{Context, Settings};

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().collect();
    let path = Path::new(args.last().unwrap());
    let settings = Settings::from_environment().unwrap();
    let options = Options { settings: settings.clone(), ..Options::default() };
    let mut frontend: Box<dyn Frontend> = match path.extension().and_then(|it| it.to_str()) {
        Some("al") => Box::new(cidk::Compiler::new(options)),
        Some("nl") => Box::new(nibl::Compiler::new(options)),
        Some("il") => Box::new(indralink::Compiler::new(options)),
        other => Box::new(duck::Compiler::new(options, other == Some("hna"))),
    };
    let mut sources = Sources::default();
    let file = sources.load(path).unwrap();
    let program = match Stack::new(256 << 20).run(|| frontend.compile(&mut sources, &[file])) {
        Ok(program) => program,
        Err(diagnostic) => {
            let notes = diagnostic.notes.clone();
            eprintln!("{}", diagnostic.into_run_time_error(&sources));
            for (span, note) in notes {
                let at = sources.position(span);
                eprintln!("{}:{}:{}: note: {note}", at.file, at.line, at.column);
            }
            return ExitCode::FAILURE;
        }
    };
    if args[1] == "hla" {
        print!("{program}");
        return ExitCode::SUCCESS;
    }
    let mut cx = Context::create(&settings);
    let outcome = pintail_midend::interpreter::run(&mut cx, program);
    ExitCode::from(match cx.finish_run(outcome) {
        Ok(_) => cx.exit_status,
        Err(error) => {
            if !matches!(error.kind, pintail_runtime::ErrorKind::Exit(_)) {
                eprintln!("{error}");
            }
            error.exit_status()
        }
    })
}
