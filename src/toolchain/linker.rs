//! Making an executable: with the built-in linker if that can, and otherwise through a C compiler.

use pintail_linker::{Error, Options};

use super::{CCompiler, Flavour, Library};
use crate::Failure;

#[derive(Clone, Copy, Debug)]
pub struct LinkOptions<'a> {
    /// The command of a C compiler to use in place of the built-in linker.
    pub c_compiler: Option<&'a str>,
    /// Have a C compiler include its library. The built-in linker's executables are always static.
    pub statically: bool,
    /// Leave out symbols and line tables.
    pub strip: bool,
}

/// Joins a program's object file with a runtime library, and gives the executable.
///
/// `announce` is called before each library that has to be built first.
pub fn link(
    program: &[u8],
    runtime: Library,
    options: LinkOptions<'_>,
    announce: impl Fn(&str),
) -> Result<Vec<u8>, Failure> {
    let target = runtime.target;
    if let Some(command) = options.c_compiler {
        return CCompiler::parse(command, target)?.link(program, &runtime.object(announce)?, options);
    }
    if !target.description().linking.is_built_in {
        return CCompiler::find(target)?.link(program, &runtime.object(announce)?, options);
    }
    let runtime = runtime.object(&announce)?;
    let startup = Library { target, flavour: Flavour::Startup }.object(&announce)?;
    match pintail_linker::link(program, &[&runtime, &startup], Options { strip: options.strip }) {
        Ok(executable) => Ok(executable),
        // What the start-up code lacks is the system's to provide: above all its loader, for plugins
        // and `pintail/c`.
        Err(Error::Undefined(symbols)) => {
            let c_compiler = CCompiler::find(target).map_err(|failure| explain_need(&symbols, failure))?;
            c_compiler.link(program, &runtime, options)
        }
        Err(error) => Err(Failure::Tool(format!(
            "cannot link the program: {error}\na C compiler may be able to: name one with --linker"
        ))),
    }
}

/// Says why a C compiler was looked for, since most programs need none.
fn explain_need(undefined_symbols: &[String], failure: Failure) -> Failure {
    let Failure::Tool(message) = failure else { return failure };
    let reason = if undefined_symbols.iter().any(|symbol| symbol.starts_with("dl")) {
        "loads a plugin or a library".into()
    } else {
        format!("needs `{}` from the C library", undefined_symbols.join("`, `"))
    };
    Failure::Tool(format!("this program {reason}, so a C compiler must link it\n{message}"))
}
