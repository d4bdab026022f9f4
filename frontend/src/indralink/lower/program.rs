//! The functions of a program, and the entry that installs and runs its units.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use pintail_midend::hla::{Builder, Callee, Constant, FuncId, GlobalId, Op, Program, SiteId, Value};
use pintail_runtime::builtins::indralink::prefix;

use super::{Lowering, Module, Setting};
use crate::indralink::analysis::flow::Flow;
use crate::indralink::analysis::last_reads;
use crate::indralink::analysis::linkage::{Earlier, Function, Linkage};
use crate::indralink::syntax::{BodyId, Item, NameId, Script, Target};
use crate::indralink::words::{Control, Word};
use crate::run_time::{Slots, WORDS_PER_PART, build_function_value, call_part};
use crate::{Diagnostic, Sources};

/// Gives the program, and warnings about the words in it that can only fail.
pub fn lower(
    script: &Script,
    sources: &Sources,
    earlier: &dyn Earlier,
    setting: Setting,
) -> (Program, Vec<Diagnostic>) {
    let linkage = Linkage::new(script, earlier, !matches!(setting, Setting::Alone));
    let mut program = Program::default();
    let mut module = Module {
        sources,
        setting,
        linkage: &linkage,
        flow: Flow::new(&linkage),
        functions: HashMap::new(),
        slots: Slots::default(),
        suggestions: HashMap::new(),
        warnings: Vec::new(),
    };
    module.build_functions(&mut program);
    let is_shown =
        script.bodies.iter().flat_map(|body| &body.items).any(|item| matches!(item, Item::Show(_)));
    let needs_texts = linkage.is_open || is_shown || script.has_word(&[Word::ListFunctions, Word::Save]);
    let mut entry = Builder::entry(&mut program);
    for (index, unit) in script.units.iter().enumerate() {
        module.note_early_bindings(&mut entry, index);
        let installed =
            unit.functions.clone().filter(|body| needs_texts || module.functions[body].1.is_some());
        module.in_parts(&mut entry, &installed.collect::<Vec<_>>(), |module, b, body| {
            module.install(b, body, needs_texts);
        });
        module.run_top_level(&mut entry, unit.top_level);
    }
    entry.return_(&[Value::NIL]);
    entry.finish();
    module.warnings.sort_by_key(|warning| warning.span.map(|span| span.start));
    module.warnings.dedup_by_key(|warning| warning.span);
    (program, module.warnings)
}

/// The code of one function.
struct Part<'a> {
    body: BodyId,
    items: Range<usize>,
    last_reads: &'a [bool],
    /// If it is one of several parts of a top level: all the locals of that. They pass from part to
    /// part in globals, and each part tells whether the next is to run.
    carried: Option<&'a BTreeSet<NameId>>,
}

/// The names that these items may make locals.
fn stored_names(items: &[Item]) -> BTreeSet<NameId> {
    let stores = items.iter().filter(|item| matches!(item, Item::Store(_))).filter_map(Item::target);
    stores.filter(|target| !target.is_global).map(|target| target.name).collect()
}

/// Cuts a top level wherever a part is long enough and no structure is open.
fn cut(items: &[Item]) -> Vec<Range<usize>> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0);
    for (index, item) in items.iter().enumerate() {
        // A word may be lowered together with the `for` or the store that follows it.
        let is_attached = matches!(item, Item::Store(_)) || item.control() == Some(Control::For);
        if depth == 0 && index - start >= WORDS_PER_PART + usize::from(is_attached) {
            parts.push(std::mem::replace(&mut start, index)..index);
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
    /// The global that holds a name's function or, with a prefix, something else of it.
    pub(super) fn slot(&mut self, program: &mut Program, prefix: Option<u8>, name: NameId) -> GlobalId {
        let shared = match prefix {
            None => self.linkage.is_open,
            Some(prefix::GLOBAL) => self.linkage.lists_globals,
            Some(_) => true,
        };
        self.slots.get(program, &[prefix.as_slice(), self.linkage.script.names.name(name)].concat(), shared)
    }

    /// The global that holds the function that a name had when a unit began.
    pub(super) fn early_slot(&mut self, program: &mut Program, name: NameId, unit: usize) -> GlobalId {
        self.private_slot(program, &format!("function before unit {unit}: "), name)
    }

    fn private_slot(&mut self, program: &mut Program, role: &str, name: NameId) -> GlobalId {
        self.slots.get(program, &[role.as_bytes(), self.linkage.script.names.name(name)].concat(), false)
    }

    fn build_functions(&mut self, program: &mut Program) {
        let script = self.linkage.script;
        let functions = || {
            script.bodies.iter().enumerate().filter_map(|(id, it)| Some((id, it.definition.as_ref()?.name)))
        };
        for (body, name) in functions() {
            let code = program.declare_function();
            let value = (self.linkage.function(name) == Function::Late).then(|| program.declare_function());
            if let Some(value) = value {
                build_function_value(program, value, &script.name(name), code);
            }
            self.functions.insert(body, (code, value));
        }
        for (body, name) in functions() {
            let items = &script.bodies[body].items;
            let part =
                Part { body, items: 0..items.len(), last_reads: &last_reads::find(items), carried: None };
            self.build(program, self.functions[&body].0, &script.name(name), part);
        }
    }

    /// Adds code for each of many things to the entry, without making that huge.
    fn in_parts<T: Copy>(
        &mut self,
        entry: &mut Builder<'_>,
        things: &[T],
        add: impl Fn(&mut Self, &mut Builder<'_>, T),
    ) {
        if self.setting.is_transient() {
            return things.iter().for_each(|thing| add(self, entry, *thing));
        }
        for things in things.chunks(WORDS_PER_PART) {
            call_part(entry, |part| things.iter().for_each(|thing| add(self, part, *thing)));
        }
    }

    fn note_early_bindings(&mut self, entry: &mut Builder<'_>, unit: usize) {
        let linkage = self.linkage;
        let bodies = linkage.script.units[unit].functions.start..=linkage.script.units[unit].top_level;
        let targets =
            linkage.script.bodies[bodies].iter().flat_map(|body| &body.items).filter_map(Item::target);
        let names = targets.map(|it| it.name).filter(|name| linkage.is_bound_early(*name, unit).is_none());
        self.in_parts(entry, &Vec::from_iter(names.collect::<BTreeSet<_>>()), |module, b, name| {
            let (slot, early) =
                (module.slot(b.program, None, name), module.early_slot(b.program, name, unit));
            let function = b.op(Op::GlobalGet(slot), &[]);
            b.op(Op::GlobalSet(early), &[function]);
        });
    }

    fn install(&mut self, b: &mut Builder<'_>, body: BodyId, needs_texts: bool) {
        let Some(definition) = &self.linkage.script.bodies[body].definition else { return };
        let mut contents = Vec::new();
        if let Some(value) = self.functions[&body].1 {
            // Unlike a constant, a closure lets the collector free a transient program's code.
            let is_transient = self.setting.is_transient();
            let function = if is_transient {
                b.op(Op::Closure(value), &[])
            } else {
                b.constant(Constant::Function(value))
            };
            contents.push((None, function));
        }
        if needs_texts {
            contents.push((Some(prefix::LISTING), b.text(&definition.listing)));
            contents.push((Some(prefix::SOURCE), b.text(&definition.source)));
        }
        for (prefix, content) in contents {
            let slot = self.slot(b.program, prefix, definition.name);
            b.op(Op::GlobalSet(slot), &[content]);
        }
    }

    fn run_top_level(&mut self, entry: &mut Builder<'_>, body: BodyId) {
        let items = &self.linkage.script.bodies[body].items;
        let parts = if self.setting.is_transient() { Vec::from([0..items.len(); 1]) } else { cut(items) };
        let (last_reads, carried) = (last_reads::find(items), (parts.len() > 1).then(|| stored_names(items)));
        let name = if let Setting::Evaluated(_) = self.setting { "eval" } else { "" };
        let end = entry.block();
        entry.set_site(SiteId::NONE);
        for items in parts {
            let id = entry.program.declare_function();
            self.build(
                entry.program,
                id,
                name,
                Part { body, items, last_reads: &last_reads, carried: carried.as_ref() },
            );
            if let [goes_on] = entry.call(Callee::Direct(id), &[], usize::from(carried.is_some()))[..] {
                let next = entry.block();
                entry.branch(goes_on, next, end);
                entry.switch_to(next);
            }
        }
        entry.jump(end, &[]);
        entry.switch_to(end);
    }

    fn build(&mut self, program: &mut Program, id: FuncId, name: &str, part: Part<'_>) {
        let Part { body, items: range, last_reads, carried } = part;
        let (unit, items) =
            (self.linkage.script.bodies[body].unit, &self.linkage.script.bodies[body].items[..range.end]);
        let mut b = Builder::direct(program, id, name, 0, usize::from(carried.is_some()));
        let names = match carried {
            None => stored_names(items),
            Some(carried) => {
                let mentioned =
                    items[range.clone()].iter().filter_map(Item::target).map(|Target { name, .. }| name);
                mentioned.filter(|name| carried.contains(name)).collect()
            }
        };
        let locals: BTreeMap<_, _> = names.into_iter().map(|name| (name, b.variable())).collect();
        let mut homes = Vec::new();
        for (name, local) in locals.iter().filter(|_| carried.is_some()) {
            let home = self.private_slot(b.program, &format!("local of unit {unit}: "), *name);
            let value = b.op(Op::GlobalGet(home), &[]);
            b.set(*local, value);
            homes.push((home, *local));
        }
        let (exit, word, top, open) = (b.block(), String::new(), Vec::new(), Vec::new());
        let mut this = Lowering {
            module: self,
            b,
            body,
            items,
            last_reads,
            at: range.start,
            word,
            top,
            chain: None,
            locals,
            open,
            exit,
        };
        while this.at < range.end {
            this.focus(this.at);
            this.item();
            this.at += 1;
        }
        this.flush();
        if carried.is_some() {
            for (home, local) in homes {
                let value = this.b.get(local);
                this.b.op(Op::GlobalSet(home), &[value]);
            }
            this.b.return_(&[Value::TRUE]);
        }
        this.b.jump(exit, &[]);
        this.b.switch_to(exit);
        for (name, local) in this.locals.clone() {
            let value = this.b.get(local);
            this.release(name, value);
        }
        this.b.return_(carried.map(|_| Value::FALSE).as_slice());
        this.b.finish();
    }
}
