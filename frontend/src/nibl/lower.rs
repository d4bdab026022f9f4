//! From steps to HLA.

use pintail_midend::hla::{
    BlockId, Builder, Callee, Comparison, Constant, Dynamic, FuncId, IntOp, Kinds, Op, Program, Value,
    Variable,
};
use pintail_runtime::builtins::nibl::values::{FUN, TYPES, class};
use pintail_runtime::builtins::nibl::{io, units, values};
use pintail_runtime::builtins::words::{UNDERFLOW, ZERO_DIVISOR};

use super::load::LOAD;
use super::names::{Binding, LIB_NAME};
use super::parser::{Function, Step};
use super::words::Word;
use crate::run_time::{Slots, build_function_value};
use crate::stack::DataStack;
use crate::{Sources, Span};

const NANOSECONDS_PER_MILLISECOND: i64 = 1_000_000;

/// What the functions of one program share while they are built.
pub struct Module<'a> {
    sources: &'a Sources,
    functions: &'a [Function],
    bodies: Vec<FuncId>,
    /// The Fun of each function that has been used as a value.
    values: Vec<Option<FuncId>>,
    pub slots: Slots,
    /// Another unit may run after a `stop`.
    resumes: bool,
}

impl<'a> Module<'a> {
    /// Builds all the functions.
    pub fn new(
        program: &mut Program,
        sources: &'a Sources,
        functions: &'a [Function],
        resumes: bool,
    ) -> Self {
        let bodies = functions.iter().map(|_| program.declare_function()).collect();
        let values = vec![None; functions.len()];
        let mut module = Module { sources, functions, bodies, values, slots: Slots::default(), resumes };
        for (index, function) in functions.iter().enumerate() {
            let mut builder = Builder::direct(program, module.bodies[index], &function.name, 0, 0);
            module.lower(&mut builder, &function.steps);
            builder.return_(&[]);
            builder.finish();
        }
        module
    }

    /// Adds steps in which every construct is closed.
    pub fn lower(&mut self, builder: &mut Builder<'_>, steps: &[(Step, Span)]) {
        let start = builder.block();
        builder.jump(start, &[]);
        builder.switch_to(start);
        let mut lowering = Lowering { module: self, b: builder, start, open: Vec::new(), word: "" };
        for (step, span) in steps {
            lowering.b.at(lowering.module.sources.position(*span));
            lowering.step(step);
        }
    }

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
            Binding::Word(word) if word.is_prim() => atom(class::PRIM, word as usize, word.name()),
            Binding::Word(word) => atom(class::MACRO, word as usize, word.name()),
            Binding::Fun(index) => Constant::Function(*self.values[index].get_or_insert_with(|| {
                let id = builder.program.declare_function();
                build_function_value(builder.program, id, &self.functions[index].name, self.bodies[index]);
                id
            })),
            Binding::Pinned(ref name) => {
                let slot = self.slots.get(builder.program, name, true);
                return builder.op(Op::GlobalGet(slot), &[]);
            }
        };
        builder.constant(constant)
    }
}

enum Open {
    /// `skip` is where control goes when the present side does not run.
    Branch {
        skip: BlockId,
    },
    Test {
        expected: Value,
    },
    Bench {
        left: Variable,
        head: BlockId,
        exit: BlockId,
        started: Value,
    },
    Template {
        /// A Str, and the values that have yet to be added to it. One call adds several.
        pieces: Vec<Value>,
    },
    Code,
}

struct Lowering<'l, 'a, 'p> {
    module: &'l mut Module<'a>,
    b: &'l mut Builder<'p>,
    /// Where `rec` goes.
    start: BlockId,
    open: Vec<Open>,
    /// What errors blame.
    word: &'static str,
}

impl Lowering<'_, '_, '_> {
    fn step(&mut self, step: &Step) {
        match step {
            Step::Push(binding) => {
                let value = self.module.value(self.b, binding);
                self.b.push(value);
            }
            Step::Call(Binding::Fun(index)) => {
                _ = self.b.call(Callee::Direct(self.module.bodies[*index]), &[], 0)
            }
            Step::Call(pinned) => {
                let function = self.module.value(self.b, pinned);
                self.b.call(Callee::Value, &[function], 1);
            }
            Step::Word(word) => self.plain(*word),
            Step::Begin(word) => self.begin(*word),
            Step::Else => {
                let join = self.b.block();
                self.b.jump(join, &[]);
                let Some(Open::Branch { skip }) = self.open.last_mut() else {
                    unreachable!("a stray `else:`")
                };
                self.b.switch_to(std::mem::replace(skip, join));
            }
            Step::BeginTemplate => self.open.push(Open::Template { pieces: vec![self.b.text("")] }),
            Step::Text(bytes) => {
                let text = self.b.text(bytes);
                self.add_piece(text);
            }
            Step::Hole => self.fill_hole("%"),
            Step::BeginCode => {
                self.b.builtin(&io::BEGIN_CAPTURE, &[]);
                self.open.push(Open::Code);
            }
            Step::End => self.end(),
            Step::Trace(line) => {
                let line = self.b.text(line);
                self.b.builtin(&io::TRACE, &[line]);
            }
        }
    }

    fn take<const N: usize>(&mut self) -> [Value; N] {
        let details = [self.b.text(self.word), self.b.int(N as i64)];
        self.b.require(N as u32, &UNDERFLOW, &details);
        self.b.pop_several()
    }

    fn take_typed<const N: usize>(&mut self, kinds: Kinds, wanted: &str) -> [Value; N] {
        let operands = self.take();
        for operand in operands {
            let (fits, word, wanted) =
                (self.b.is(operand, kinds), self.b.text(self.word), self.b.text(wanted));
            self.b.guard(fits, &values::WRONG_TYPE, &[word, wanted, operand]);
        }
        operands
    }

    fn shuffle<const N: usize>(&mut self, order: &[usize]) {
        let operands = self.take::<N>();
        order.iter().for_each(|index| self.b.push(operands[*index]));
    }

    fn plain(&mut self, word: Word) {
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
                let operands = self.take::<1>();
                self.b.builtin(&io::SAY, &operands);
            }
            Word::Call => {
                let operands = self.take_typed::<1>(FUN, "a Fun");
                self.b.call(Callee::Value, &operands, 1);
            }
            Word::Load => {
                let operands = self.take_typed::<1>(Kinds::TEXT, "a Str");
                self.b.builtin(&LOAD, &operands);
            }
            Word::Ret => self.b.return_(&[]),
            Word::Rec => self.b.jump(self.start, &[]),
            Word::Stop if self.module.resumes => _ = self.b.builtin(&units::STOP_UNIT, &[]),
            Word::Stop => self.b.fail(&units::STOP_PROGRAM, &[]),
            _ => {
                let result = self.compute(word);
                self.b.push(result);
            }
        }
    }

    /// The words that have one result.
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
                let ([number], one) = (self.take_typed(Kinds::INT, "an Int"), self.b.int(1));
                self.b.int_op(IntOp::Sub, number, one)
            }
            Word::Equal => {
                let operands = self.take::<2>();
                self.b.dynamic(Dynamic::Equal, &operands)
            }
            Word::Not => {
                let [value] = self.take();
                self.b.is(value, Kinds::FALSE)
            }
            Word::TypeOf => {
                let operands = self.take::<1>();
                self.b.builtin(&values::TYPE_OF, &operands)
            }
            Word::ToStr => {
                let ([value], empty) = (self.take(), self.b.text(""));
                self.b.builtin(&values::JOIN, &[empty, value])
            }
            Word::Ask => {
                let operands = self.take_typed::<1>(Kinds::TEXT, "a Str");
                self.b.builtin(&io::ASK, &operands)
            }
            _ => unreachable!("the parser deals with `{}`", word.name()),
        }
    }

    fn on_ints(&mut self, op: Op) -> Value {
        let operands = self.take_typed::<2>(Kinds::INT, "two Ints");
        if matches!(op, Op::Int(IntOp::Div | IntOp::Rem)) {
            let (zero, word) = (self.b.int(0), self.b.text(self.word));
            let divides = self.b.compare_ints(Comparison::Ne, operands[1], zero);
            self.b.guard(divides, &ZERO_DIVISOR, &[word]);
        }
        self.b.op(op, &operands)
    }

    fn parse_int(&mut self) {
        let text = self.take_typed::<1>(Kinds::TEXT, "a Str");
        let number = self.b.builtin(&values::PARSE_INT, &text);
        self.b.push(number);
        let found = self.b.is(number, Kinds::INT);
        self.b.when(found, |b| {
            let rest = b.builtin(&values::AFTER_INT, &text);
            b.push(rest);
        });
    }

    fn begin(&mut self, word: Word) {
        self.word = word.name();
        let open = match word {
            Word::Test => Open::Test { expected: self.b.builtin(&io::BEGIN_TEST, &[]) },
            Word::Bench => self.begin_bench(),
            _ => {
                let ([condition], run, skip) = (self.take(), self.b.block(), self.b.block());
                let is_false = self.b.is(condition, Kinds::FALSE);
                // An operator that skips its form puts its operand back on the way.
                let bypass = if word == Word::If { skip } else { self.b.block() };
                let (if_false, if_true) = if word == Word::Or { (run, bypass) } else { (bypass, run) };
                self.b.branch(is_false, if_false, if_true);
                if bypass != skip {
                    self.b.switch_to(bypass);
                    self.b.push(condition);
                    self.b.jump(skip, &[]);
                }
                self.b.switch_to(run);
                Open::Branch { skip }
            }
        };
        self.open.push(open);
    }

    fn begin_bench(&mut self) -> Open {
        let [count] = self.take_typed(Kinds::INT, "an Int");
        let b = &mut *self.b;
        let (left, head, body, exit) = (b.variable(), b.block(), b.block(), b.block());
        let started = b.builtin(&io::CLOCK, &[]);
        b.set(left, count);
        b.jump(head, &[]);
        b.switch_to(head);
        let (count, zero) = (b.get(left), b.int(0));
        let more = b.compare_ints(Comparison::Gt, count, zero);
        b.branch(more, body, exit);
        b.switch_to(body);
        Open::Bench { left, head, exit, started }
    }

    fn end(&mut self) {
        let b = &mut *self.b;
        match self.open.pop().expect("the parser pairs ends with beginnings") {
            Open::Branch { skip } => {
                b.jump(skip, &[]);
                b.switch_to(skip);
            }
            Open::Test { expected } => _ = b.builtin(&io::END_TEST, &[expected]),
            Open::Bench { left, head, exit, started } => {
                let (count, one) = (b.get(left), b.int(1));
                let count = b.int_op(IntOp::Sub, count, one);
                b.set(left, count);
                b.jump(head, &[]);
                b.switch_to(exit);
                let (now, unit) = (b.builtin(&io::CLOCK, &[]), b.int(NANOSECONDS_PER_MILLISECOND));
                let elapsed = b.int_op(IntOp::Sub, now, started);
                let elapsed = b.int_op(IntOp::Div, elapsed, unit);
                b.push(elapsed);
            }
            Open::Template { mut pieces } => {
                let whole = join_pieces(b, &mut pieces);
                b.push(whole);
            }
            Open::Code => {
                let Some(Open::Template { pieces }) = self.open.last_mut() else {
                    unreachable!("stray code")
                };
                let so_far = join_pieces(b, pieces);
                pieces[0] = b.builtin(&io::END_CAPTURE, &[so_far]);
                self.fill_hole("%{");
            }
        }
    }

    fn fill_hole(&mut self, piece: &'static str) {
        self.word = piece;
        let [value] = self.take();
        self.add_piece(value);
    }

    fn add_piece(&mut self, piece: Value) {
        let Some(Open::Template { pieces }) = self.open.last_mut() else { unreachable!("a stray piece") };
        pieces.push(piece);
        if pieces.len() == values::JOIN_FOUR.accepts.len() {
            join_pieces(self.b, pieces);
        }
    }
}

/// Makes the pieces of a template one, and gives it.
fn join_pieces(b: &mut Builder<'_>, pieces: &mut Vec<Value>) -> Value {
    if pieces.len() > 1 {
        let builtin = if pieces.len() == 2 { &values::JOIN } else { &values::JOIN_FOUR };
        pieces.resize(builtin.accepts.len(), b.text(""));
        *pieces = vec![b.builtin(builtin, pieces)];
    }
    pieces[0]
}
