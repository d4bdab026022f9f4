//! A program is what is compiled in one go: a whole script, or one entry of a REPL.

use alloc::rc::Rc;

use super::{Constants, Function, FunctionName, IdVec, ids};

ids! {
    /// A function of a program.
    FuncId = "f";
    /// A global variable of a program.
    GlobalId = "g";
    /// A [`Site`] of a program.
    SiteId = "site";
}

/// Functions, and the tables that their instructions refer to.
#[derive(Clone)]
pub struct Program {
    pub functions: IdVec<FuncId, Function>,
    pub globals: IdVec<GlobalId, Global>,
    pub constants: Constants,
    pub sites: IdVec<SiteId, Site>,
    /// The context outlives the run, as in a REPL, so even an error must leave the data stack as
    /// the interpreter would. Whoever runs the program sets this.
    pub open: bool,
    /// It is for a device with little room, so the optimiser does not copy code to make it faster.
    pub saves_space: bool,
}

impl FuncId {
    /// The function that runs the program. It is callable with no arguments, and whoever runs the
    /// program gets its result.
    pub const ENTRY: FuncId = FuncId(0);
}

impl SiteId {
    /// No position. A call from here does not show in a stack trace.
    pub const NONE: SiteId = SiteId(0);
}

/// A variable that all of a program's functions can read and write.
#[derive(Clone, Debug)]
pub struct Global {
    pub name: Rc<[u8]>,
    /// Bound by name to the variable that other programs in the same context, and the host, see.
    /// The optimiser assumes nothing about its content.
    pub shared: bool,
    /// May be read before it is set, which gives `UNSET`. If false, the front end promises that
    /// this never happens.
    pub starts_unset: bool,
}

/// A place in a source file. Lines and columns count from 1, and line 0 means that there is no position.
#[derive(Clone, PartialEq, Eq, Debug, Default)]
pub struct Position {
    pub file: Rc<str>,
    pub line: u32,
    pub column: u32,
}

/// Where an instruction comes from, for error messages and stack traces. Following `caller` gives the
/// frames that inlining has merged into one, innermost first.
#[derive(Clone, Debug, Default)]
pub struct Site {
    pub position: Position,
    /// The name of the function in which it was written.
    pub function: FunctionName,
    /// The call that it was inlined at.
    pub caller: Option<SiteId>,
    /// It was written as a tail call, so its frame no longer shows once the callee runs.
    pub tail: bool,
}

impl Default for Program {
    /// A program whose [`FuncId::ENTRY`] is declared and has yet to be built.
    fn default() -> Program {
        let mut program = Program {
            functions: IdVec::default(),
            globals: IdVec::default(),
            constants: Constants::default(),
            sites: [Site::default()].into_iter().collect(),
            open: false,
            saves_space: false,
        };
        program.declare_function();
        program
    }
}

impl Program {
    /// Reserves a function, so that it can be referred to before it is built.
    pub fn declare_function(&mut self) -> FuncId {
        self.functions.push(Function::default())
    }

    /// Whether no other program can reach what this one makes.
    pub fn is_closed(&self) -> bool {
        !self.open && self.globals.values().all(|global| !global.shared)
    }

    /// Declares the program's globals in `cx`, where it is about to run, and gives the slot of each. A
    /// shared global gets the slot that its name has already, if there is one.
    pub fn bind_globals(
        &self,
        cx: &mut pintail_runtime::Context,
    ) -> pintail_runtime::Outcome<IdVec<GlobalId, u32>> {
        self.globals.values().map(|global| cx.declare_global(global.shared.then_some(&global.name))).collect()
    }
}
