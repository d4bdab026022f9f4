//! The functions of a program, and the entry function that installs and runs its units.

use alloc::collections::BinaryHeap;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use pintail_midend::hla::{Builder, Callee, Constant, FuncId, FunctionName, Op, Program, SiteId, Value};

use super::globals::Slot;
use super::{CompiledFunction, Lowering, Module, Setting};
use crate::indralink::analysis::flow::Flow;
use crate::indralink::analysis::last_reads;
use crate::indralink::analysis::names::{EarlierGlobals, FunctionBinding, NameAnalysis};
use crate::indralink::syntax::{BodyId, Item, NameId, Script, Target};
use crate::indralink::words::{Control, Word};
use crate::run_time::{WORDS_PER_PART, build_function_value, call_part};
use crate::stack::VirtualStack;
use crate::{Diagnostic, Sources};

/// Gives the program, and warnings about the words in it that can only fail, in no order and with repeats.
pub fn lower(
    script: &Script,
    sources: &Sources,
    earlier: &dyn EarlierGlobals,
    setting: Setting,
) -> (Program, Vec<Diagnostic>) {
    let shares_context = !matches!(setting, Setting::Alone);
    let names = NameAnalysis::new(script, earlier, shares_context);
    let mut program = Program::default();
    let mut module = Module {
        sources,
        setting,
        names: &names,
        flow: Flow::new(&names),
        functions: vec![None; script.bodies.len()],
        globals: vec![Vec::new(); script.name_count()],
        last_reads: last_reads::find(script),
        suggestions: Vec::new(),
        warnings: Vec::new(),
    };
    module.build_functions(&mut program);
    module.build_entry(&mut program);

    (program, module.warnings)
}

/// The items that become one HLA function: a whole body, or a part of a long top level.
struct Part<'a> {
    body: BodyId,
    items: Range<usize>,

    /// If it is one of several parts of a top level: all the locals of that top level. They pass from part
    /// to part in globals, and each part returns whether the next is to run.
    shared_locals: Option<&'a [NameId]>,
}

/// The names sorted, and without repeats.
fn sorted_set(names: impl Iterator<Item = NameId>) -> Vec<NameId> {
    // Executables carry this, and a heap sort takes a fraction of the code of the usual one.
    let mut heap = BinaryHeap::new();
    for name in names {
        heap.push(name);
    }
    let mut sorted = heap.into_sorted_vec();
    sorted.dedup();
    sorted
}

/// The names that these items may make locals, sorted.
fn stored_names(items: &[Item]) -> Vec<NameId> {
    sorted_set(items.iter().filter_map(|item| match item {
        Item::Store(Target { name, is_global: false }) => Some(*name),
        _ => None,
    }))
}

/// Cuts a top level into parts, wherever a part is long enough and no construct is open.
fn split_top_level(items: &[Item]) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut depth = 0;
    for (index, item) in items.iter().enumerate() {
        // A word may be lowered together with the `for` or the store that follows it.
        let is_attached = matches!(item, Item::Store(_)) || item.control() == Some(Control::For);
        if depth == 0 && index - start >= WORDS_PER_PART + usize::from(is_attached) {
            parts.push(start..index);
            start = index;
        }
        match item.control() {
            Some(Control::If | Control::For | Control::While) => depth += 1,
            Some(Control::Endif | Control::Next | Control::Loop) => depth -= 1,
            _ => {}
        }
    }
    parts.push(start..items.len());
    parts
}

impl Module<'_> {
    /// The HLA functions of a body that is a function.
    pub(super) fn function(&self, body: BodyId) -> CompiledFunction {
        self.functions[body].expect("every function is declared before any is built")
    }
    /// Builds every function of the script. All are declared first, so that any can call any other.
    fn build_functions(&mut self, program: &mut Program) {
        let script = self.names.script;
        for (body, definition) in script.definitions() {
            let code = program.declare_function();
            let mut value = None;
            if self.names.function(definition.name) == FunctionBinding::Late {
                let id = program.declare_function();
                build_function_value(program, id, &script.name(definition.name), code);
                value = Some(id);
            }
            self.functions[body] = Some(CompiledFunction { code, value });
        }
        for (body, definition) in script.definitions() {
            let part = Part { body, items: 0..script.bodies[body].items.len(), shared_locals: None };
            self.build(
                program,
                self.function(body).code,
                FunctionName::Script(script.name(definition.name).into()),
                part,
            );
        }
    }

    /// Builds the entry function, which installs each unit's definitions and then runs its top level.
    fn build_entry(&mut self, program: &mut Program) {
        let script = self.names.script;
        let needs_texts = self.names.is_open
            || script.items().any(|item| matches!(item, Item::Show(_)))
            || script.has_word(&[Word::ListFunctions, Word::Save]);
        let mut entry = Builder::entry(program);
        for (index, unit) in script.units.iter().enumerate() {
            self.save_early_bindings(&mut entry, index);
            let is_installed = |body: &BodyId| needs_texts || self.function(*body).value.is_some();
            let installed: Vec<BodyId> = unit.functions.clone().filter(is_installed).collect();
            self.in_parts(&mut entry, &installed, |module, builder, body| {
                module.install(builder, body, needs_texts)
            });
            self.run_top_level(&mut entry, unit.top_level);
        }
        entry.return_(&[Value::NIL]);
        entry.finish();
    }

    /// Calls `add` to emit code for each of `things`, in functions of a bounded size that the entry calls.
    /// A program that only the interpreter will run needs no such bound.
    fn in_parts<T: Copy>(
        &mut self,
        entry: &mut Builder<'_>,
        things: &[T],
        add: impl Fn(&mut Self, &mut Builder<'_>, T),
    ) {
        if self.setting.is_transient() {
            for thing in things {
                add(self, entry, *thing);
            }
            return;
        }
        for chunk in things.chunks(WORDS_PER_PART) {
            call_part(entry, |part| {
                for thing in chunk {
                    add(self, part, *thing);
                }
            });
        }
    }

    /// Records which names are functions as a unit begins, for those where only the run can tell. Such a
    /// name is *bound early*: in that unit it means the function, even if there is a variable too.
    fn save_early_bindings(&mut self, entry: &mut Builder<'_>, unit: usize) {
        let script = self.names.script;
        let bodies = &script.bodies[script.units[unit].functions.start..=script.units[unit].top_level];
        let items = bodies.iter().flat_map(|body| &body.items);
        let undecided = items.filter_map(Item::target).map(|target| target.name);
        let undecided = sorted_set(undecided.filter(|name| self.names.is_bound_early(*name, unit).is_none()));
        self.in_parts(entry, &undecided, |module, builder, name| {
            let current = module.global(builder.program, Slot::Function, name);
            let saved = module.global(builder.program, Slot::FunctionBefore { unit }, name);
            let function = builder.op(Op::GlobalGet(current), &[]);
            builder.op(Op::GlobalSet(saved), &[function]);
        });
    }

    /// Stores a function's value, if it has one, and with `needs_texts` its texts, in the globals of its name.
    fn install(&mut self, builder: &mut Builder<'_>, body: BodyId, needs_texts: bool) {
        let Some(definition) = &self.names.script.bodies[body].definition else { return };
        let mut contents = Vec::new();
        if let Some(value) = self.function(body).value {
            // Unlike a constant, a closure lets the collector free a transient program's code.
            let function = if self.setting.is_transient() {
                builder.op(Op::Closure(value), &[])
            } else {
                builder.constant(Constant::Function(value))
            };
            contents.push((Slot::Function, function));
        }
        if needs_texts {
            contents.push((Slot::Listing, builder.text(&definition.listing)));
            contents.push((Slot::Source, builder.text(&definition.source)));
        }
        for (slot, content) in contents {
            let global = self.global(builder.program, slot, definition.name);
            builder.op(Op::GlobalSet(global), &[content]);
        }
    }

    /// Builds a top level as one function or several, and calls them in order until one meets `return`.
    fn run_top_level(&mut self, entry: &mut Builder<'_>, body: BodyId) {
        let items = &self.names.script.bodies[body].items;
        let whole = 0..items.len();
        let parts = if self.setting.is_transient() { vec![whole] } else { split_top_level(items) };
        let is_split = parts.len() > 1;

        let shared_locals = is_split.then(|| stored_names(items));
        let name =
            if let Setting::Evaluated(_) = self.setting { "eval".into() } else { FunctionName::TopLevel };
        let end = entry.block();
        entry.set_site(SiteId::NONE);
        for items in parts {
            let id = entry.program.declare_function();
            let part = Part { body, items, shared_locals: shared_locals.as_deref() };
            self.build(entry.program, id, name.clone(), part);
            if let [goes_on] = entry.call(Callee::Direct(id), &[], usize::from(is_split))[..] {
                let next = entry.block();
                entry.branch(goes_on, next, end);
                entry.switch_to(next);
            }
        }
        entry.jump(end, &[]);
        entry.switch_to(end);
    }

    /// The names that are locals of a part, sorted.
    fn locals_of(&self, part: &Part<'_>) -> Vec<NameId> {
        let items = &self.names.script.bodies[part.body].items[part.items.clone()];
        let Some(shared_locals) = part.shared_locals else { return stored_names(items) };
        let mentioned = items.iter().filter_map(Item::target).map(|target| target.name);
        sorted_set(mentioned.filter(|name| shared_locals.binary_search(name).is_ok()))
    }

    /// Builds the function `id` from a part.
    fn build(&mut self, program: &mut Program, id: FuncId, name: FunctionName, part: Part<'_>) {
        let body = &self.names.script.bodies[part.body];
        let is_split = part.shared_locals.is_some();
        let mut builder = Builder::direct(program, id, name, 0, usize::from(is_split));
        let mut locals = Vec::new();
        let mut handed_on = Vec::new();
        for name in self.locals_of(&part) {
            let local = builder.variable();
            locals.push((name, local));
            if is_split {
                let global = self.global(builder.program, Slot::TopLevelLocal { unit: body.unit }, name);
                let value = builder.op(Op::GlobalGet(global), &[]);
                builder.set(local, value);
                handed_on.push((local, global));
            }
        }
        let exit = builder.block();
        let mut lowering = Lowering {
            module: self,
            builder,
            body: part.body,
            items: &body.items[..part.items.end],

            index: part.items.start,
            word: String::new(),
            stack: VirtualStack::default(),
            concatenation: None,
            locals,
            open: Vec::new(),
            exit,
        };
        lowering.remaining_items();
        if is_split {
            for (local, global) in handed_on {
                let value = lowering.builder.get(local);
                lowering.builder.op(Op::GlobalSet(global), &[value]);
            }
            lowering.builder.return_(&[Value::TRUE]);
        }
        lowering.finish(if is_split { &[Value::FALSE] } else { &[] });
    }
}
