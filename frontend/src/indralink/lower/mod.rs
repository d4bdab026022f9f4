//! From items to HLA, in one pass over each body.
//!
//! Between one control word or call and the next, the top of the data stack is a [`VirtualStack`] of
//! operands. Each knows the kinds that it can have, so most type tests are left out (`type_tests`), and
//! whether it owns its array, so most reference counting is (`ownership`):
//!
//! ```text
//! xs 0 index       xs = the local;  guard (xs is set)
//!                  guard (xs is an array or a STRING, and 0 is below its length)
//!                  push the element
//! ```

mod arrays;
mod changes;
mod control;
mod globals;
mod messages;
mod operands;
mod operators;
mod ownership;
mod program;
mod strings;
mod type_tests;
mod variables;

use alloc::string::String;
use alloc::vec::Vec;

use pintail_midend::hla::{BlockId, Builder, FuncId, GlobalId, Kinds, Op, Position, Value, Variable};
use pintail_runtime::builtins::indralink::array::{Element, Scalar};
use pintail_runtime::builtins::indralink::strings::{SPLIT, SUBSTRING};
use pintail_runtime::builtins::indralink::{SPELLED, array_words, show};

use super::analysis::flow::Flow;
use super::analysis::names::NameAnalysis;
use super::dynamic::{EVAL, LOAD};
use super::save::SAVE;
use super::syntax::{BodyId, Item, Literal, NameId, Target};
use super::words::Word;
use crate::stack::VirtualStack;
use crate::{Diagnostic, Sources};
use control::OpenConstruct;
use globals::Slot;
use operands::Operand;
use ownership::Ownership;
pub use program::lower;
use strings::Concatenation;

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
    /// Whether the program was compiled at run time. It must then leave nothing behind, since a loop can make
    /// any number of such programs.
    fn is_transient(&self) -> bool {
        matches!(self, Setting::Loaded | Setting::Evaluated(_))
    }
}

/// The HLA functions of one of the script's.
#[derive(Clone, Copy)]
struct CompiledFunction {
    /// For direct calls.
    code: FuncId,
    /// The same as a value, if it can be called through its name's global.
    value: Option<FuncId>,
}

/// What the functions of one program share while they are built.
struct Module<'a> {
    sources: &'a Sources,
    setting: Setting,
    names: &'a NameAnalysis<'a>,
    flow: Flow,
    /// Indexed by [`BodyId`]. A top level has none.
    functions: Vec<Option<CompiledFunction>>,
    /// For each name, the globals that have been declared for it.
    globals: Vec<Vec<(Slot, GlobalId)>>,
    /// For each item of each body, whether it is the last read of a local.
    last_reads: Vec<Vec<bool>>,
    /// What has been suggested in place of unknown names.
    suggestions: Vec<(Target, Option<String>)>,
    warnings: Vec<Diagnostic>,
}

/// Builds one function, from a body or a part of one.
struct Lowering<'l, 'a, 'p> {
    module: &'l mut Module<'a>,
    builder: Builder<'p>,
    body: BodyId,
    /// The items up to the end of the part.
    items: &'a [Item],

    /// The index of the current item.
    index: usize,
    /// The current word as it was written, which errors name.
    word: String,
    stack: VirtualStack<Operand>,
    concatenation: Option<Concatenation>,
    /// In the order of their names' numbers.
    locals: Vec<(NameId, Variable)>,
    /// The branches and loops around the current item, the outermost first.
    open: Vec<OpenConstruct>,
    /// Where `return` goes.
    exit: BlockId,
}

impl Lowering<'_, '_, '_> {
    /// Lowers the items from the current one to the end of the part.
    fn remaining_items(&mut self) {
        while self.index < self.items.len() {
            self.go_to_item(self.index);
            self.item();
            self.index += 1;
        }
        self.flush();
    }

    /// Builds the exit, which releases the locals and returns `results`, and stores the function.
    fn finish(mut self, results: &[Value]) {
        self.builder.jump(self.exit, &[]);
        self.builder.switch_to(self.exit);
        for (name, local) in core::mem::take(&mut self.locals) {
            let value = self.builder.get(local);
            self.release_variable(name, value);
        }
        self.builder.return_(results);
        self.builder.finish();
    }

    /// Makes an item the current one, whose position and word errors will have.
    fn go_to_item(&mut self, index: usize) {
        let span = self.module.names.script.bodies[self.body].spans[index];
        self.index = index;
        self.builder.at(match &self.module.setting {
            Setting::Evaluated(position) => position.clone(),
            _ => self.module.sources.position(span),
        });
        if matches!(self.items[index], Item::Word(..) | Item::Store(_)) {
            let written = &self.module.sources[span.file].text[span.start as usize..span.end as usize];
            self.word = String::from_utf8_lossy(written).into();
        }
    }

    /// Lowers the current item. If that takes the next one with it, the next becomes the current one.
    fn item(&mut self) {
        match self.items[self.index] {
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

    /// Pushes a literal. A FLOAT carries its spelling only if that can be printed and would show.
    fn literal(&mut self, literal: &Literal) {
        let value = match literal {
            Literal::Int(number) => self.builder.int(*number),
            Literal::Bool(truth) => Value::bool(*truth),
            Literal::String(bytes) => self.builder.text(bytes),
            Literal::Float(number, spelling) => {
                let plain = self.builder.float(*number);
                if self.module.flow.needs_spelling(self.body, self.index)
                    && Scalar::Float(*number).with_text(|text| text != &**spelling)
                {
                    let spelling = self.builder.text(spelling);
                    self.builder.op(Op::New(SPELLED), &[plain, spelling])
                } else {
                    plain
                }
            }
        };
        self.push_owned(value, Kinds::ANY);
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
                let [operand] = self.pop();
                self.release(operand);
            }
            Word::Swap => {
                let [first, second] = self.pop();
                self.stack.push(second);
                self.stack.push(first);
            }
            Word::StackSize => {
                self.flush();
                let depth = self.builder.op(Op::StackDepth, &[]);
                self.push_owned(depth, Kinds::FIXNUM);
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
                let operands = self.pop_typed([Kinds::TEXT; 2], "two STRINGs");
                let pieces = self.builder.builtin(&SPLIT, &operands);
                self.push_owned(pieces, Element::String.arrays());
            }
            Word::Substring => {
                let operands = self.pop_typed([Kinds::TEXT, Kinds::INT, Kinds::INT], "a STRING and two INTs");
                let piece = self.builder.builtin(&SUBSTRING, &operands);
                self.push_owned(piece, Kinds::TEXT);
            }
            Word::Print => {
                let [operand] = self.pop();
                self.builder.builtin(&show::PRINT, &[operand.value]);
                self.release(operand);
            }
            Word::ClearStack => self.call_on_real_stack(&array_words::CLEAR_STACK, &[]),
            Word::PrintStack => self.call_on_real_stack(&show::PRINT_STACK, &[]),
            Word::ListVariables => self.call_on_real_stack(&show::LIST_VARIABLES, &[]),
            Word::ListFunctions => self.call_on_real_stack(&show::LIST_FUNCTIONS, &[]),
            Word::Eval => {
                let [code] = self.pop_typed([Kinds::TEXT], "a STRING");
                let Position { file, line, column } =
                    self.builder.program.sites[self.builder.site()].position.clone();
                let arguments = [
                    code,
                    self.builder.text(&*file),
                    self.builder.int(line.into()),
                    self.builder.int(column.into()),
                ];
                self.call_on_real_stack(&EVAL, &arguments);
            }
            Word::Load | Word::Save => {
                let path = self.pop_typed([Kinds::TEXT], "a STRING");
                self.call_on_real_stack(if word == Word::Load { &LOAD } else { &SAVE }, &path);
            }
        }
    }

    /// Pushes copies of the top `N` values. A copy of a borrowed operand borrows too, and only the
    /// original may move the array out of its variable.
    fn duplicate<const N: usize>(&mut self) {
        let operands = self.pop::<N>();
        for operand in operands {
            self.stack.push(operand);
        }
        for mut copy in operands {
            match &mut copy.ownership {
                Ownership::Owned => self.retain(copy),
                Ownership::Borrowed { is_last_read, .. } => *is_last_read = false,
            }
            self.stack.push(copy);
        }
    }
}
