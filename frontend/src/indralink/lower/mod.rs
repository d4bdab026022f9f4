//! From items to HLA.
//!
//! Within a run of items without control flow, the top of the stack is kept in [`Lowering::top`].
//! That is where an array read from a variable can be *borrowed*, so that `xs i index` counts no
//! references.

mod arrays;
mod changes;
mod control;
mod messages;
mod operands;
mod operators;
mod program;
mod strings;
mod variables;

use std::collections::{BTreeMap, HashMap};

use pintail_midend::hla::{BlockId, Builder, FuncId, Kinds, Op, Position, Value, Variable};
use pintail_runtime::builtins::indralink::array::{Element, Scalar};
use pintail_runtime::builtins::indralink::strings::{SPLIT, SUBSTRING};
use pintail_runtime::builtins::indralink::{SPELLED, array_words, show};

use super::analysis::flow::Flow;
use super::analysis::linkage::Linkage;
use super::dynamic::{EVAL, LOAD, SAVE};
use super::syntax::{BodyId, Item, Literal, NameId, Target};
use super::words::Word;
use crate::run_time::Slots;
use crate::{Diagnostic, Sources};
use control::Structure;
use operands::{Operand, Tenure};
pub use program::lower;
use strings::Chain;

/// How a program comes to run.
pub enum Setting {
    /// It has its context to itself.
    Alone,
    /// A REPL or a host goes on using its context, even after an error.
    Hosted,
    /// `load` is about to run it.
    Loaded,
    /// `eval` is about to run it, and all its code takes the position of that word.
    Evaluated(Position),
}

impl Setting {
    /// Such a program must leave nothing behind, since a loop can make any number of them.
    fn is_transient(&self) -> bool {
        matches!(self, Setting::Loaded | Setting::Evaluated(_))
    }
}

/// What the functions of one program share while they are built.
struct Module<'a> {
    sources: &'a Sources,
    setting: Setting,
    linkage: &'a Linkage<'a>,
    flow: Flow,
    /// For each body that is a function, its code and, if it can be called late, its value.
    functions: HashMap<BodyId, (FuncId, Option<FuncId>)>,
    slots: Slots,
    /// What has been suggested in place of unknown names.
    suggestions: HashMap<(NameId, bool), Option<String>>,
    warnings: Vec<Diagnostic>,
}

/// Builds one function, from a body or a part of one.
struct Lowering<'l, 'a, 'p> {
    module: &'l mut Module<'a>,
    b: Builder<'p>,
    body: BodyId,
    /// The items up to the end of the part.
    items: &'a [Item],
    last_reads: &'l [bool],
    /// The index of the item at hand.
    at: usize,
    /// What errors blame.
    word: String,
    /// Values that belong on the stack and have yet to be pushed.
    top: Vec<Operand>,
    chain: Option<Chain>,
    locals: BTreeMap<NameId, Variable>,
    open: Vec<Structure>,
    /// Where `return` goes.
    exit: BlockId,
}

impl Lowering<'_, '_, '_> {
    /// Makes an item the one at hand.
    fn focus(&mut self, index: usize) {
        let span = self.module.linkage.script.bodies[self.body].spans[index];
        self.at = index;
        self.b.at(match &self.module.setting {
            Setting::Evaluated(position) => position.clone(),
            _ => self.module.sources.position(span),
        });
        if matches!(self.items[index], Item::Word(..) | Item::Store(_)) {
            let written = &self.module.sources[span.file].text[span.start as usize..span.end as usize];
            self.word = String::from_utf8_lossy(written).into();
        }
    }

    /// Lowers the item at hand. It may take the next one with it.
    fn item(&mut self) {
        match self.items[self.at] {
            Item::Literal(ref literal) => self.literal(literal),
            Item::Array(element, ref items) => self.array_literal(element, items),
            Item::Word(word, _) => self.built_in(word),
            Item::Read(target) => self.read(target),
            Item::Store(target) => self.store(target),
            Item::Delete(Target { name, is_global: true }) => self.delete_global(name),
            Item::Delete(Target { name, is_global: false }) => self.delete(name),
            Item::Show(name) => self.show_function(name),
        }
    }

    fn literal(&mut self, literal: &Literal) {
        let value = match literal {
            Literal::Int(number) => self.b.int(*number),
            Literal::Bool(truth) => Value::bool(*truth),
            Literal::String(bytes) => self.b.text(bytes),
            Literal::Float(number, spelling) => {
                let plain = self.b.float(*number);
                if self.module.flow.needs_spelling(self.body, self.at)
                    && Scalar::Float(*number).with_text(|text| text != &**spelling)
                {
                    let spelling = self.b.text(spelling);
                    self.b.op(Op::New(SPELLED), &[plain, spelling])
                } else {
                    plain
                }
            }
        };
        self.give(value, Kinds::ANY);
    }

    fn built_in(&mut self, word: Word) {
        match word {
            Word::Control(control) => self.control(control),
            Word::Add if self.adds_strings() => self.concatenate(Kinds::TEXT),
            Word::String if self.converts_to_add() => self.convert_and_concatenate(),
            Word::Add | Word::Subtract | Word::Multiply | Word::Divide => self.arithmetic(word),
            Word::Remainder => self.remainder(),
            Word::Compare(comparison) => self.compare(comparison),
            Word::And | Word::Or => self.logic(word),
            Word::Int | Word::Float | Word::Bool | Word::String => self.convert(word),
            Word::Dup => self.duplicate::<1>(),
            Word::Dup2 => self.duplicate::<2>(),
            Word::Drop => {
                let [operand] = self.take();
                self.discard(operand);
            }
            Word::Swap => {
                let [first, second] = self.take();
                self.top.extend([second, first]);
            }
            Word::StackSize => {
                self.flush();
                let depth = self.b.op(Op::StackDepth, &[]);
                self.give(depth, Kinds::FIXNUM);
            }
            Word::Range => self.range(),
            Word::Append => self.append(),
            Word::Update => self.update(),
            Word::Remove => self.remove(),
            Word::Erase => self.erase(),
            Word::Index => self.index(),
            Word::Len => self.len(),
            Word::Sum => self.sum(),
            Word::Array => self.wrap(),
            Word::Split => {
                let operands = self.take_typed([Kinds::TEXT; 2], "two STRINGs");
                let pieces = self.b.builtin(&SPLIT, &operands);
                self.give(pieces, Element::String.arrays());
            }
            Word::Substring => {
                let operands =
                    self.take_typed([Kinds::TEXT, Kinds::INT, Kinds::INT], "a STRING and two INTs");
                let piece = self.b.builtin(&SUBSTRING, &operands);
                self.give(piece, Kinds::TEXT);
            }
            Word::Print => {
                let [operand] = self.take();
                self.b.builtin(&show::PRINT, &[operand.value]);
                self.discard(operand);
            }
            Word::ClearStack => self.on_real_stack(&array_words::CLEAR_STACK, &[]),
            Word::PrintStack => self.on_real_stack(&show::PRINT_STACK, &[]),
            Word::ListVariables => self.on_real_stack(&show::LIST_VARIABLES, &[]),
            Word::ListFunctions => self.on_real_stack(&show::LIST_FUNCTIONS, &[]),
            Word::Eval => {
                let [code] = self.take_typed([Kinds::TEXT], "a STRING");
                let Position { file, line, column } = self.b.program.sites[self.b.site()].position.clone();
                let arguments =
                    [code, self.b.text(&*file), self.b.int(line.into()), self.b.int(column.into())];
                self.on_real_stack(&EVAL, &arguments);
            }
            Word::Load | Word::Save => {
                let path = self.take_typed([Kinds::TEXT], "a STRING");
                self.on_real_stack(if word == Word::Load { &LOAD } else { &SAVE }, &path);
            }
        }
    }

    fn duplicate<const N: usize>(&mut self) {
        let operands = self.take::<N>();
        self.top.extend(operands);
        for mut copy in operands {
            match &mut copy.tenure {
                Tenure::Owned => self.count(copy, 1),
                Tenure::Borrowed { is_last, .. } => *is_last = false,
            }
            self.top.push(copy);
        }
    }
}
