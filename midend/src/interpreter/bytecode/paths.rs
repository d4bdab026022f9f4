//! The translator's control flow: it follows a path until that forks, ends or merges with an earlier one.

use alloc::vec::Vec;
use core::ops::ControlFlow::{self, Break, Continue};

use super::instruction::{Evaluation, FIRST_REGISTER, Instruction, Register, SCRATCH, Target};
use super::liveness::Liveness;
use super::state::{Operand, State};
use crate::hla::{BlockId, Constant, Edge, Exit, FuncId, Id, IdVec, Kinds, Program, SiteId};
use crate::interpreter::loaded::LoadedProgram;

/// With this many versions of a point, a path makes do with any that fits.
const ENOUGH_VERSIONS: usize = 6;
/// With this many, one that fits every path is made. That keeps the code linear in the size of the program.
const MAX_VERSIONS: usize = 12;

/// All that has been translated of a program. The first instructions are the entries of its functions.
pub struct Code {
    pub instructions: Vec<Instruction>,
    /// One for each instruction.
    pub sites: Vec<SiteId>,
    pub evaluations: Vec<Evaluation>,
    /// The paths that a [`Target`] may name. Each is taken when it is translated.
    pending: Vec<Option<Path>>,
    /// The versions within each block of each function.
    versions: IdVec<FuncId, IdVec<BlockId, Vec<Version>>>,
}

/// Code that runs from a point of a block on, provided that a state holds.
#[derive(Clone)]
struct Version {
    index: usize,
    state: State,
    start: Target,
}

/// How far one path has been translated.
#[derive(Clone)]
pub struct Path {
    pub function: FuncId,
    pub block: BlockId,
    /// Of the next instruction. One past the last stands for the exit.
    pub index: usize,
    pub state: State,
    /// The site of the latest push, which those that are held back take.
    pub push_site: SiteId,
    /// The path has been looked up among the versions of this point, and has become one.
    pub has_version: bool,
    /// The instruction is a tick that has failed.
    pub is_failing: bool,
}

/// Whether the translator goes on along its path.
pub type Flow = ControlFlow<()>;

impl Code {
    pub fn new(program: &Program) -> Code {
        let mut code = Code {
            instructions: Vec::new(),
            sites: Vec::new(),
            evaluations: Vec::new(),
            pending: Vec::new(),
            versions: IdVec::filled(IdVec::default(), program.functions.len()),
        };
        for function in program.functions.ids() {
            let target = code.postpone(Path {
                function,
                block: BlockId::ENTRY,
                index: 0,
                state: State::default(),
                push_site: SiteId::NONE,
                has_version: false,
                is_failing: false,
            });
            code.add(Instruction::Jump { target }, SiteId::NONE);
        }
        code
    }

    /// The index of the instruction that starts a function.
    pub fn entry(&self, function: FuncId) -> usize {
        match self.instructions[function.index()] {
            Instruction::Jump { target } => target.resolve().unwrap_or(function.index()),
            _ => function.index(),
        }
    }

    pub fn add(&mut self, instruction: Instruction, site: SiteId) {
        self.instructions.push(instruction);
        self.sites.push(site);
    }

    pub fn postpone(&mut self, path: Path) -> Target {
        self.pending.push(Some(path));
        Target::pending(self.pending.len() - 1)
    }

    /// Translates the pending path of this `number`, to which the instruction at `from` wants to jump. Gives
    /// the index at which to go on.
    pub fn extend(
        &mut self,
        loaded: &LoadedProgram,
        liveness: &IdVec<FuncId, Liveness>,
        from: usize,
        number: usize,
    ) -> usize {
        self.link_to_end(from);
        let start = self.instructions.len();
        let path = self.pending[number].take().expect("only one jump leads to a pending path");
        let mut translator = Translator { code: self, loaded, liveness, path, site: SiteId::NONE };
        while translator.step().is_continue() {}
        start
    }

    /// Makes the jump at `from` lead to the next instruction that is added. Where it can, control falls through
    /// to that, on the guess that the way which it takes first is the usual one.
    fn link_to_end(&mut self, from: usize) {
        let end = Target::at(self.instructions.len());
        let last_is_needless = match &mut self.instructions[from..] {
            [Instruction::Jump { .. }] => true,
            [branch, Instruction::Jump { target: other }] if other.resolve().is_err() => {
                let is_inverted = branch.invert();
                *branch.target_mut().expect("it has jumped") = if is_inverted { *other } else { end };
                is_inverted
            }
            rest => {
                *rest[0].target_mut().expect("it has jumped") = end;
                false
            }
        };
        if last_is_needless {
            self.instructions.pop();
            self.sites.pop();
        }
    }
}

/// Adds the code of one path.
pub struct Translator<'a> {
    pub code: &'a mut Code,
    pub loaded: &'a LoadedProgram,
    pub liveness: &'a IdVec<FuncId, Liveness>,
    pub path: Path,
    /// Of the instruction that is being translated.
    pub site: SiteId,
}

impl Translator<'_> {
    /// Translates the next instruction or exit, or only a test that it depends on.
    fn step(&mut self) -> Flow {
        let loaded = self.loaded;
        let block = &loaded.program.functions[self.path.function].blocks[self.path.block];
        if let Some(inst) = block.insts.get(self.path.index) {
            self.site = inst.site;
            return self.operation(inst, inst.op);
        }
        match &block.exit {
            Exit::Jump(edge) => self.follow(edge),
            Exit::Branch(condition, [then, otherwise]) => {
                let holds = self.has_kinds(self.path.state.get(*condition), Kinds::TRUE)?;
                self.follow(if holds { then } else { otherwise })
            }
            Exit::Return(_) => {
                self.push_held();
                self.end_with(Instruction::Return)
            }
            Exit::Unreachable => self.end_with(Instruction::Unreachable),
        }
    }

    pub fn emit(&mut self, instruction: Instruction) {
        self.code.add(instruction, self.site);
    }

    pub fn end_with<T>(&mut self, instruction: Instruction) -> ControlFlow<(), T> {
        self.emit(instruction);
        Break(())
    }

    pub fn free_register(&self) -> Register {
        let register = self.path.state.free_register();
        self.check_register(register);
        register
    }

    /// The machine does not check registers, so each one must pass here, or a higher one, before it is used.
    fn check_register(&self, register: Register) {
        assert!(register < self.liveness[self.path.function].registers, "a frame holds all that is live");
    }

    fn follow(&mut self, edge: &Edge) -> Flow {
        let program = &self.loaded.program;
        let target = &self.liveness[self.path.function].blocks[edge.target];
        let params = &program.functions[self.path.function].blocks[edge.target].params;
        self.path.state.follow(edge, params, &target.at_start);
        (self.path.block, self.path.index, self.path.has_version) = (edge.target, 0, false);
        if !target.is_join {
            return Continue(());
        }
        // What differs from path to path, and would save little, is not worth a version.
        self.path.state.depth = 0;
        for index in 0..self.path.state.operands.len() {
            let operand = self.path.state.operands[index];
            let kinds = operand.kinds(&program.constants);
            if matches!(operand, Operand::Constant(_)) && !kinds.within(Kinds::SINGLETON) {
                let register = self.free_register();
                self.copy(register, operand);
                self.path.state.operands[index] = Operand::Register(register, with_all_integers(kinds));
            }
        }
        self.merge()
    }

    /// Ends the path with a jump to a version of this point, or else makes it one. That may cost it some of what
    /// it knows, and move its values to other registers.
    fn merge(&mut self) -> Flow {
        let count = self.versions().count();
        self.jump_to_version(count >= ENOUGH_VERSIONS)?;
        if count >= MAX_VERSIONS {
            self.push_held();
            self.jump_to_version(true)?;
            self.check_register(FIRST_REGISTER + self.path.state.operands.len() as Register);
            let general = self.path.state.most_general();
            let transition = self.path.state.transition_to(&general, &self.loaded.program.constants);
            self.move_at_once(transition.expect("every state fits the most general").moves);
            self.path.state = general;
        }
        let Path { function, block, index, .. } = self.path;
        let start = Target::at(self.code.instructions.len());
        let version = Version { index, state: self.path.state.clone(), start };
        self.code.versions[function].get_or_grow(block, Vec::new()).push(version);
        self.path.has_version = true;
        Continue(())
    }

    fn versions(&self) -> impl Iterator<Item = &Version> {
        let of_block = self.code.versions[self.path.function].get(self.path.block);
        of_block.map_or(&[][..], Vec::as_slice).iter().filter(|version| version.index == self.path.index)
    }

    /// Ends the path if a version fits it. Only with `may_lose` can that be one which knows less.
    fn jump_to_version(&mut self, may_lose: bool) -> Flow {
        let mut best = None;
        for version in self.versions() {
            if let Some(transition) =
                self.path.state.transition_to(&version.state, &self.loaded.program.constants)
                && (transition.loses_nothing || (may_lose && best.is_none()))
            {
                best = Some((transition.moves, version.start));
            }
        }
        let Some((moves, target)) = best else { return Continue(()) };
        self.move_at_once(moves);
        self.end_with(Instruction::Jump { target })
    }

    /// Emits moves in an order in which none overwrites what another has yet to read.
    fn move_at_once(&mut self, mut moves: Vec<(Register, Operand)>) {
        while let Some(&(first, _)) = moves.first() {
            let is_read = |register| moves.iter().any(|(_, from)| from.is_in(register));
            if let Some(index) = moves.iter().position(|(to, _)| !is_read(*to)) {
                let (to, from) = moves.swap_remove(index);
                self.copy(to, from);
                continue;
            }
            // Only cycles are left. One of them is opened, and runs out before the next is.
            self.emit(Instruction::Move { to: SCRATCH[0], from: first });
            for (_, from) in moves.iter_mut().filter(|(_, from)| from.is_in(first)) {
                *from = Operand::Register(SCRATCH[0], Kinds::ANY);
            }
        }
    }

    pub fn copy(&mut self, to: Register, from: Operand) {
        use pintail_runtime::Value;
        let set = |value| Instruction::Set { to, value };
        self.emit(match from {
            Operand::Register(from, _) => Instruction::Move { to, from },
            Operand::Constant(constant) => match self.loaded.program.constants[constant] {
                Constant::Int(number) if let Some(value) = Value::try_small(number) => set(value),
                Constant::Bool(truth) => set(Value::bool(truth)),
                _ => Instruction::Load { to, constant: self.loaded.handle(constant) },
            },
        });
    }

    /// Must come before a fork, or a run of forks without a join would double the paths with each. If the path
    /// goes on, the caller must read its operands from the state only afterwards.
    pub fn prepare_to_fork(&mut self) -> Flow {
        if self.path.has_version { Continue(()) } else { self.merge() }
    }

    /// Ends the path with a conditional jump to `then`, and a jump to `otherwise`.
    pub fn fork<T>(&mut self, mut branch: Instruction, [then, otherwise]: [Path; 2]) -> ControlFlow<(), T> {
        *branch.target_mut().expect("a branch has a target") = self.code.postpone(then);
        self.emit(branch);
        let target = self.code.postpone(otherwise);
        self.end_with(Instruction::Jump { target })
    }

    /// Whether an operand has one of these kinds. If the state cannot tell, the path forks into two that can,
    /// and each comes to the same instruction again.
    pub fn has_kinds(&mut self, operand: Operand, kinds: Kinds) -> ControlFlow<(), bool> {
        let known = operand.kinds(&self.loaded.program.constants);
        let Operand::Register(value, _) = operand else { return Continue(known.within(kinds)) };
        if known.within(kinds) || !known.overlaps(kinds) {
            return Continue(known.within(kinds));
        }
        // Merging may move the value to another register, but leaves it at its place among the operands.
        let place = self.path.state.operands.iter().position(|other| other.is_in(value));
        self.prepare_to_fork()?;
        let Some(Operand::Register(value, _)) = place.map(|place| self.path.state.operands[place]) else {
            unreachable!("an operand in a register is among the live values")
        };
        let mut sides = [self.path.clone(), self.path.clone()];
        sides[0].state.narrow(value, kinds);
        sides[1].state.narrow(value, Kinds::ANY.without(kinds));
        self.fork(Instruction::IfKinds { value, kinds, target: Target::at(0) }, sides)
    }
}

/// Small and large integers are told apart as each instruction runs, so a state need not do so.
pub fn with_all_integers(kinds: Kinds) -> Kinds {
    if kinds.overlaps(Kinds::INT) { kinds | Kinds::INT } else { kinds }
}
