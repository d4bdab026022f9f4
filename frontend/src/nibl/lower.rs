//! From steps to HLA, in one pass over each function.
//!
//! Every word becomes simple_word pops, checks and pushes. Nothing here tracks the stack or types: the
//! optimiser turns the slots into SSA values, and drops the checks that it can decide.
//!
//! ```text
//! dec       guard (the stack holds 1 value);  a = stack.pop
//!           guard (a is Int);  b = int.sub a, 1;  stack.push b
//! ```

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;

use pintail_midend::hla::{
    BlockId, Builder, Callee, Comparison, Constant, Dynamic, FuncId, Global, GlobalId, IntOp, Kinds, Op,
    Program, Value, Variable,
};
use pintail_runtime::builtins::nibl::values::{FUN, TYPES, class};
use pintail_runtime::builtins::nibl::{io, units, values};
use pintail_runtime::builtins::words::{UNDERFLOW, ZERO_DIVISOR};

use super::load::LOAD;
use super::names::{Binding, LIB_NAME};
use super::parser::{Function, Step};
use super::words::{Word, WordType};
use crate::run_time::{Name, build_function_value};
use crate::stack::DataStack;
use crate::{Sources, Span};

const NANOSECONDS_PER_MILLISECOND: i64 = 1_000_000;

/// What the functions of one program share while they are built.
pub struct Module<'a> {
    sources: &'a Sources,
    functions: &'a [Function],
    /// The code of each function.
    bodies: Vec<FuncId>,
    /// The Fun of each function that has been used as a value.
    values: Vec<Option<FuncId>>,
    globals: BTreeMap<Name, GlobalId>,
    /// Another unit may run after a `stop`.
    runs_on_after_stop: bool,
}

impl<'a> Module<'a> {
    /// Builds all the functions.
    pub fn new(
        program: &mut Program,
        sources: &'a Sources,
        functions: &'a [Function],
        runs_on_after_stop: bool,
    ) -> Self {
        let bodies = functions.iter().map(|_| program.declare_function()).collect();
        let values = vec![None; functions.len()];
        let mut module =
            Module { sources, functions, bodies, values, globals: BTreeMap::new(), runs_on_after_stop };
        for (index, function) in functions.iter().enumerate() {
            let mut builder = Builder::direct(program, module.bodies[index], &function.name, 0, 0);
            module.lower(&mut builder, &function.steps);
            builder.return_(&[]);
            builder.finish();
        }
        module
    }

    /// The shared global of this name, which is declared at its first use.
    pub fn shared_global(&mut self, program: &mut Program, name: &Name) -> GlobalId {
        let declare =
            || program.globals.push(Global { name: name.clone(), shared: true, starts_unset: true });
        *self.globals.entry(name.clone()).or_insert_with(declare)
    }

    /// Lowers steps into `builder`. Every construct that they open, they must close.
    pub fn lower(&mut self, builder: &mut Builder<'_>, steps: &[(Step, Span)]) {
        let start = builder.block();
        builder.jump(start, &[]);
        builder.switch_to(start);
        let mut lowering = Lowering { module: self, builder, start, open: Vec::new(), word: "" };
        for (step, span) in steps {
            lowering.builder.at(lowering.module.sources.position(*span));
            lowering.step(step);
        }
    }

    /// The value that a binding stands for.
    pub fn value(&mut self, builder: &mut Builder<'_>, binding: &Binding) -> Value {
        let atom = |class, number: usize, name: &str| Constant::Atom {
            class,
            number: number as u32,
            name: name.as_bytes().into(),
        };
        let constant = match *binding {
            Binding::Int(number) => Constant::Int(number),
            Binding::Str(ref bytes) => Constant::Text(bytes.clone()),
            Binding::Bool(truth) => Constant::Bool(truth),
            Binding::Type(number) => atom(class::META, number, TYPES[number].0),
            Binding::Lib => atom(class::LIB, 0, LIB_NAME),
            Binding::Word(word) => match word.word_type() {
                WordType::Prim => atom(class::PRIM, word as usize, word.name()),
                WordType::Macro => atom(class::MACRO, word as usize, word.name()),
            },
            Binding::Fun(index) => Constant::Function(*self.values[index].get_or_insert_with(|| {
                let id = builder.program.declare_function();
                build_function_value(builder.program, id, &self.functions[index].name, self.bodies[index]);
                id
            })),
            Binding::External(ref name) => {
                let slot = self.shared_global(builder.program, name);
                return builder.op(Op::GlobalGet(slot), &[]);
            }
        };
        builder.constant(constant)
    }
}

/// A construct whose end has not been reached.
enum OpenConstruct {
    /// `skip` is where control goes when the present side does not run.
    Branch { skip: BlockId },
    /// `expected` is the stack that `test:` has set aside.
    Test { expected: Value },
    /// `left` counts the rounds still to run, and `started` is the time before the first.
    Bench { left: Variable, head: BlockId, exit: BlockId, started: Value },
    Template {
        /// A Str, and the values that have yet to be added to it. One call adds several.
        pieces: Vec<Value>,
    },
    /// The `%{ }` of a template.
    Code,
}

/// Lowers one run of steps.
struct Lowering<'l, 'a, 'p> {
    module: &'l mut Module<'a>,
    builder: &'l mut Builder<'p>,
    /// Where `rec` goes.
    start: BlockId,
    open: Vec<OpenConstruct>,
    /// The current word, which errors name.
    word: &'static str,
}

impl Lowering<'_, '_, '_> {
    fn step(&mut self, step: &Step) {
        match step {
            Step::Push(binding) => {
                let value = self.module.value(self.builder, binding);
                self.builder.push(value);
            }
            Step::Call(Binding::Fun(index)) => {
                self.builder.call(Callee::Direct(self.module.bodies[*index]), &[], 0);
            }
            Step::Call(external) => {
                let function = self.module.value(self.builder, external);
                self.builder.call(Callee::Value, &[function], 1);
            }
            Step::Word(word) => self.simple_word(*word),
            Step::Begin(word) => self.begin(*word),
            Step::Else => {
                let join = self.builder.block();
                self.builder.jump(join, &[]);
                let Some(OpenConstruct::Branch { skip }) = self.open.last_mut() else {
                    unreachable!("a stray `else:`")
                };
                self.builder.switch_to(core::mem::replace(skip, join));
            }
            Step::BeginTemplate => {
                self.open.push(OpenConstruct::Template { pieces: vec![self.builder.text("")] })
            }
            Step::Text(bytes) => {
                let text = self.builder.text(bytes);
                self.add_piece(text);
            }
            Step::Hole => self.fill_hole("%"),
            Step::BeginCode => {
                self.builder.builtin(&io::BEGIN_CAPTURE, &[]);
                self.open.push(OpenConstruct::Code);
            }
            Step::End => self.end(),
            Step::Trace(line) => {
                let line = self.builder.text(line);
                self.builder.builtin(&io::TRACE, &[line]);
            }
        }
    }

    /// Pops the operands of the current word, and gives them bottom first.
    fn pop<const N: usize>(&mut self) -> [Value; N] {
        let details = [self.builder.text(self.word), self.builder.int(N as i64)];
        self.builder.require(N as u32, &UNDERFLOW, &details);
        self.builder.pop_several()
    }

    /// Pops operands that must all have one of these kinds. `wanted` says in the error what the word expects.
    fn pop_typed<const N: usize>(&mut self, kinds: Kinds, wanted: &str) -> [Value; N] {
        let operands = self.pop();
        for operand in operands {
            let fits = self.builder.is(operand, kinds);
            let word = self.builder.text(self.word);
            let wanted = self.builder.text(wanted);
            self.builder.guard(fits, &values::WRONG_TYPE, &[word, wanted, operand]);
        }
        operands
    }

    /// Pops `N` values, and pushes those at the positions in `order`, which count from the bottom.
    fn shuffle<const N: usize>(&mut self, order: &[usize]) {
        let operands = self.pop::<N>();
        for index in order.iter() {
            self.builder.push(operands[*index]);
        }
    }

    /// Lowers a word that takes no operands from the text.
    fn simple_word(&mut self, word: Word) {
        self.word = word.name();
        match word {
            Word::Dup => self.shuffle::<1>(&[0, 0]),
            Word::Pop => self.shuffle::<1>(&[]),
            Word::Swap => self.shuffle::<2>(&[1, 0]),
            Word::Rotl => self.shuffle::<3>(&[2, 0, 1]),
            Word::Rotr => self.shuffle::<3>(&[1, 2, 0]),
            Word::DupRotl => self.shuffle::<2>(&[1, 0, 1]),
            Word::ParseInt => self.parse_int(),
            Word::Say => {
                let operands = self.pop::<1>();
                self.builder.builtin(&io::SAY, &operands);
            }
            Word::Call => {
                let operands = self.pop_typed::<1>(FUN, "a Fun");
                self.builder.call(Callee::Value, &operands, 1);
            }
            Word::Load => {
                let operands = self.pop_typed::<1>(Kinds::TEXT, "a Str");
                self.builder.builtin(&LOAD, &operands);
            }
            Word::Ret => self.builder.return_(&[]),
            Word::Rec => self.builder.jump(self.start, &[]),
            Word::Stop if self.module.runs_on_after_stop => {
                self.builder.builtin(&units::STOP_UNIT, &[]);
            }
            Word::Stop => self.builder.fail(&units::STOP_PROGRAM, &[]),
            _ => {
                let result = self.compute(word);
                self.builder.push(result);
            }
        }
    }

    /// Pops the operands of a word that has one result, and gives that result.
    fn compute(&mut self, word: Word) -> Value {
        match word {
            Word::Add => self.on_ints(Op::Int(IntOp::Add)),
            Word::Subtract => self.on_ints(Op::Int(IntOp::Sub)),
            Word::Multiply => self.on_ints(Op::Int(IntOp::Mul)),
            Word::Divide => self.on_ints(Op::Int(IntOp::Div)),
            Word::Remainder => self.on_ints(Op::Int(IntOp::Rem)),
            Word::Less => self.on_ints(Op::IntCompare(Comparison::Lt)),
            Word::Greater => self.on_ints(Op::IntCompare(Comparison::Gt)),
            Word::Dec => {
                let [number] = self.pop_typed(Kinds::INT, "an Int");
                let one = self.builder.int(1);
                self.builder.int_op(IntOp::Sub, number, one)
            }
            Word::Equal => {
                let operands = self.pop::<2>();
                self.builder.dynamic(Dynamic::Equal, &operands)
            }
            Word::Not => {
                let [value] = self.pop();
                self.builder.is(value, Kinds::FALSE)
            }
            Word::TypeOf => {
                let operands = self.pop::<1>();
                self.builder.builtin(&values::TYPE_OF, &operands)
            }
            Word::ToStr => {
                let [value] = self.pop();
                let empty = self.builder.text("");
                self.builder.builtin(&values::JOIN, &[empty, value])
            }
            Word::Ask => {
                let operands = self.pop_typed::<1>(Kinds::TEXT, "a Str");
                self.builder.builtin(&io::ASK, &operands)
            }
            _ => unreachable!("the parser deals with `{}`", word.name()),
        }
    }

    /// Pops two Ints, and applies `op` to them.
    fn on_ints(&mut self, op: Op) -> Value {
        let operands = self.pop_typed::<2>(Kinds::INT, "two Ints");
        if matches!(op, Op::Int(IntOp::Div | IntOp::Rem)) {
            let zero = self.builder.int(0);
            let word = self.builder.text(self.word);
            let divides = self.builder.compare_ints(Comparison::Ne, operands[1], zero);
            self.builder.guard(divides, &ZERO_DIVISOR, &[word]);
        }
        self.builder.op(op, &operands)
    }

    fn parse_int(&mut self) {
        let text = self.pop_typed::<1>(Kinds::TEXT, "a Str");
        let number = self.builder.builtin(&values::PARSE_INT, &text);
        self.builder.push(number);
        let found = self.builder.is(number, Kinds::INT);
        self.builder.when(found, |builder| {
            let rest = builder.builtin(&values::AFTER_INT, &text);
            builder.push(rest);
        });
    }

    /// Opens the construct of `if:`, `and:`, `or:`, `test:` or `bench:`.
    fn begin(&mut self, word: Word) {
        self.word = word.name();
        let open = match word {
            Word::Test => OpenConstruct::Test { expected: self.builder.builtin(&io::BEGIN_TEST, &[]) },
            Word::Bench => self.begin_bench(),
            _ => self.begin_branch(word),
        };
        self.open.push(open);
    }

    fn begin_branch(&mut self, word: Word) -> OpenConstruct {
        let [condition] = self.pop();
        let run = self.builder.block();
        let skip = self.builder.block();
        let is_false = self.builder.is(condition, Kinds::FALSE);
        // `and:` and `or:` put their operand back on the way past their form.
        let bypass = if word == Word::If { skip } else { self.builder.block() };
        let (if_false, if_true) = if word == Word::Or { (run, bypass) } else { (bypass, run) };
        self.builder.branch(is_false, if_false, if_true);
        if bypass != skip {
            self.builder.switch_to(bypass);
            self.builder.push(condition);
            self.builder.jump(skip, &[]);
        }
        self.builder.switch_to(run);
        OpenConstruct::Branch { skip }
    }

    fn begin_bench(&mut self) -> OpenConstruct {
        let [count] = self.pop_typed(Kinds::INT, "an Int");
        let builder = &mut *self.builder;
        let left = builder.variable();
        let head = builder.block();
        let body = builder.block();
        let exit = builder.block();
        let started = builder.builtin(&io::CLOCK, &[]);
        builder.set(left, count);
        builder.jump(head, &[]);
        builder.switch_to(head);
        let count = builder.get(left);
        let zero = builder.int(0);
        let more = builder.compare_ints(Comparison::Gt, count, zero);
        builder.branch(more, body, exit);
        builder.switch_to(body);
        OpenConstruct::Bench { left, head, exit, started }
    }

    /// Closes the innermost construct.
    fn end(&mut self) {
        let builder = &mut *self.builder;
        match self.open.pop().expect("the parser pairs ends with beginnings") {
            OpenConstruct::Branch { skip } => {
                builder.jump(skip, &[]);
                builder.switch_to(skip);
            }
            OpenConstruct::Test { expected } => {
                builder.builtin(&io::END_TEST, &[expected]);
            }
            OpenConstruct::Bench { left, head, exit, started } => {
                let count = builder.get(left);
                let one = builder.int(1);
                let count = builder.int_op(IntOp::Sub, count, one);
                builder.set(left, count);
                builder.jump(head, &[]);
                builder.switch_to(exit);
                let now = builder.builtin(&io::CLOCK, &[]);
                let unit = builder.int(NANOSECONDS_PER_MILLISECOND);
                let elapsed = builder.int_op(IntOp::Sub, now, started);
                let elapsed = builder.int_op(IntOp::Div, elapsed, unit);
                builder.push(elapsed);
            }
            OpenConstruct::Template { mut pieces } => {
                let whole = join_pieces(builder, &mut pieces);
                builder.push(whole);
            }
            OpenConstruct::Code => {
                let Some(OpenConstruct::Template { pieces }) = self.open.last_mut() else {
                    unreachable!("stray code")
                };
                let so_far = join_pieces(builder, pieces);
                pieces[0] = builder.builtin(&io::END_CAPTURE, &[so_far]);
                self.fill_hole("%{");
            }
        }
    }

    /// Pops a value and adds it to the innermost template. `piece` is what an error names.
    fn fill_hole(&mut self, piece: &'static str) {
        self.word = piece;
        let [value] = self.pop();
        self.add_piece(value);
    }

    fn add_piece(&mut self, piece: Value) {
        let Some(OpenConstruct::Template { pieces }) = self.open.last_mut() else {
            unreachable!("a stray piece")
        };
        pieces.push(piece);
        if pieces.len() == values::JOIN_FOUR.accepts.len() {
            join_pieces(self.builder, pieces);
        }
    }
}

/// Joins the pieces of a template into one Str, which it leaves as the only piece and gives.
fn join_pieces(builder: &mut Builder<'_>, pieces: &mut Vec<Value>) -> Value {
    if pieces.len() > 1 {
        let builtin = if pieces.len() == 2 { &values::JOIN } else { &values::JOIN_FOUR };
        pieces.resize(builtin.accepts.len(), builder.text(""));
        *pieces = vec![builder.builtin(builtin, pieces)];
    }
    pieces[0]
}
