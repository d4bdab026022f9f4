//! What a host may ask of a compiler, if its context has one.

use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;

use super::Host;
use crate::platform::IS_HOSTED;
use crate::{Context, Handle, Outcome, Raised, Value};

/// A program that a host wants evaluated.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Text { name: &'a str, text: &'a [u8] },
    File(&'a [u8]),
}

/// What later programs should know of a name that the host has set.
#[derive(Clone, Copy)]
pub enum Declaration<'a> {
    Variable,
    /// With this many arguments, or any number.
    Function(Option<usize>),
    /// A type for parenthesis inference, as `declare` takes it.
    Typed(&'a str),
}

/// The use of a function that runs at compile time.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Extension {
    /// Macros and `comptime` can call it.
    Function,
    /// It rewrites the forms that its name heads, as they are compiled.
    Keyword,
    /// It rewrites them as soon as they are read.
    ReaderAction,
    /// It reads the text behind an opcode, through a [`Scanner`].
    Opcode,
}

/// The compiler that is attached to a context, as the host's calls reach it. A request that it has no use
/// for is ignored.
pub trait AttachedCompiler {
    /// Compiles and runs a program.
    fn evaluate(&self, host: &mut Host<'_>, _source: Source<'_>) -> Outcome {
        Err(host.no_compiler())
    }

    /// Tells later programs of a name that the host has set.
    fn declare(&self, _host: &mut Host<'_>, _name: &str, _declaration: Declaration<'_>) -> Outcome<()> {
        Ok(())
    }

    /// Adds the function that `make` gives, which belongs to the context of compile-time code.
    fn extend(
        &self,
        _host: &mut Host<'_>,
        _name: &str,
        _extension: Extension,
        _make: &mut dyn FnMut(&mut Host<'_>) -> Outcome,
    ) -> Outcome<()> {
        Ok(())
    }

    /// Shows `work` the context of compile-time code, if the language has one.
    fn at_compile_time(&self, _host: &mut Host<'_>, _work: &mut dyn FnMut(&mut Host<'_>)) -> Outcome<()> {
        Ok(())
    }
}

/// The source behind an opcode that a plugin is reading. Errors are messages.
pub trait Scanner {
    /// The text that has yet to be read.
    fn rest(&self) -> &[u8];
    fn skip(&mut self, bytes: usize);
    /// Line and column.
    fn position(&self) -> (u32, u32);
    /// Reads an ordinary operand, and gives its text. It may hold ops that `cx` has to read.
    fn operand(&mut self, cx: &mut Context) -> Result<Vec<u8>, String>;
    /// Reads the end of the op.
    fn end(&mut self) -> Result<(), String>;
}

#[derive(Default)]
struct Attached(Option<Rc<dyn AttachedCompiler>>);

/// Points to a `&mut dyn Scanner`.
#[derive(Default)]
struct Scanning(Option<*mut ()>);

impl Context {
    /// Attaches a compiler or none, and gives the one that was attached before.
    pub fn attach_compiler(
        &mut self,
        compiler: Option<Rc<dyn AttachedCompiler>>,
    ) -> Option<Rc<dyn AttachedCompiler>> {
        core::mem::replace(&mut self.extension::<Attached>().0, compiler)
    }
}

impl Host<'_> {
    pub(super) fn compiler(&mut self) -> Option<Rc<dyn AttachedCompiler>> {
        // Only `libpintail` and plugins attach one, and a device has neither.
        if IS_HOSTED { self.cx.extension::<Attached>().0.clone() } else { None }
    }

    fn no_compiler(&mut self) -> Raised {
        self.misuse(
            "there is no compiler here: this is a compiled program, or code that runs at compile time",
        )
    }

    /// Compiles and runs a program. Another may be waiting for the host function that asks.
    pub fn evaluate(&mut self, source: Source<'_>) -> Outcome<()> {
        let compiler = self.compiler().ok_or_else(|| self.no_compiler())?;
        let saved = self.save_per_program_state();
        let outcome = self.run(|cx| compiler.evaluate(&mut Host { cx }, source));
        for (slot, handle) in saved {
            self.cx.globals_mut()[slot] = self.cx.handles.get(handle);
            self.cx.handles.release(handle);
        }
        outcome
    }

    /// The slot of each global that the next program will start afresh, with a handle to its content.
    fn save_per_program_state(&mut self) -> Vec<(usize, Handle)> {
        let mut saved = Vec::new();
        for global in self.rules().per_program_state {
            if let Some(slot) = self.cx.find_global(global.key().as_bytes()) {
                let content = self.cx.globals()[slot as usize];
                saved.push((slot as usize, self.cx.handles.add(content)));
            }
        }
        saved
    }

    /// Tells the compiler, if there is one, what later programs should know of a name.
    pub fn declare(&mut self, name: &str, declaration: Declaration<'_>) -> Outcome<()> {
        self.check_name(name)?;
        self.compiler().map_or(Ok(()), |compiler| compiler.declare(self, name, declaration))
    }

    /// Gives the compiler a host function that runs at compile time.
    pub fn extend(
        &mut self,
        extension: Extension,
        name: &str,
        arity: Option<usize>,
        body: impl super::Body + Clone,
    ) -> Outcome<()> {
        self.check_name(name)?;
        let compiler = self.compiler().ok_or_else(|| self.no_compiler())?;
        compiler.extend(self, name, extension, &mut |host| host.function(name, arity, body.clone()))
    }

    /// Calls the reader of an opcode, and gives the text that it leaves.
    pub fn scan(&mut self, reader: Value, mut scanner: &mut dyn Scanner) -> Outcome<Vec<u8>> {
        let height = self.cx.stack.len();
        let outer = self.cx.extension::<Scanning>().0.replace((&raw mut scanner).cast());
        let outcome = self.cx.call(reader, &[]);
        self.cx.extension::<Scanning>().0 = outer;
        let pieces = self.cx.stack.as_slice().get(height..).unwrap_or_default().to_vec();
        self.cut_stack(height);
        outcome?;
        let mut text = Vec::new();
        for piece in pieces {
            text.extend_from_slice(piece.as_bytes().ok_or_else(|| self.wrong_type("ops as text", piece))?);
        }
        Ok(text)
    }

    /// Lends `work` the source of the opcode that is being read.
    pub(super) fn with_scanner<T>(
        &mut self,
        work: impl FnOnce(&mut dyn Scanner, &mut Context) -> Result<T, String>,
    ) -> Outcome<T> {
        let scanner = self.cx.extension::<Scanning>().0.take();
        let scanner = scanner.ok_or_else(|| self.misuse("only the reader of an opcode can read source"))?;
        // SAFETY: `scan` set the pointer and is still running. It has been taken, so it has no other user.
        let result = work(unsafe { *scanner.cast::<&mut dyn Scanner>() }, self.cx);
        self.cx.extension::<Scanning>().0 = Some(scanner);
        result.map_err(|message| self.cx.raise(message))
    }
}
