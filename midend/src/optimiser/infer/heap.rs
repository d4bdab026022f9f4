//! The abstract heap: cells whose types only grow, and classes of objects that are merged whenever
//! two of them flow together. Merging loses some precision and keeps the analysis near linear.

use super::solver::InstanceId;
use super::types::Type;
use crate::hla::{FuncId, Id, IdVec, Kind, Kinds, Shape, Value, ids};

ids! {
    Class = "class";
    CellId = "cell";
}

impl Class {
    /// Objects that code outside the analysis may see. They can hold anything.
    pub const ESCAPED: Class = Class(0);
}

/// A place in the objects of a class.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Slot {
    Field(Shape, u32),
    /// What is stored in a vector at this constant index. Vectors often serve as records.
    Element(u32),
    /// What is stored in a vector at any other index.
    AnyElement,
    /// The length of a vector.
    Length,
}

#[derive(Default)]
struct Cell {
    content: Option<Type>,
    /// Who must look again when the content grows.
    readers: Vec<InstanceId>,
}

#[derive(Default)]
struct ClassData {
    merged_into: Option<Class>,
    slots: Vec<(Slot, CellId)>,
    functions: Vec<FuncId>,
    /// Who must look again when it gains a slot or a function.
    watchers: Vec<InstanceId>,
    /// Something depends on how its vectors, or those that they lead to, are laid out.
    inspected: bool,
}

pub struct Heap {
    cells: IdVec<CellId, Cell>,
    classes: IdVec<Class, ClassData>,
    /// For the solver to take: instances to evaluate again, and functions that have escaped.
    pub woken: Vec<InstanceId>,
    pub escaped: Vec<FuncId>,
}

fn subscribe(readers: &mut Vec<InstanceId>, reader: InstanceId) {
    if readers.last() != Some(&reader) {
        readers.push(reader);
    }
}

impl Heap {
    pub fn new() -> Heap {
        let mut heap = Heap {
            cells: IdVec::default(),
            classes: IdVec::default(),
            woken: Vec::new(),
            escaped: Vec::new(),
        };
        heap.classes.push(ClassData { inspected: true, ..ClassData::default() });
        heap
    }

    pub fn new_cell(&mut self) -> CellId {
        self.cells.push(Cell::default())
    }

    pub fn new_class(&mut self, function: Option<FuncId>) -> Class {
        self.classes.push(ClassData { functions: function.into_iter().collect(), ..ClassData::default() })
    }

    pub fn content(&self, cell: CellId) -> Type {
        self.cells[cell].content.unwrap_or(Type::NONE)
    }

    pub fn read(&mut self, cell: CellId, reader: InstanceId) -> Type {
        subscribe(&mut self.cells[cell].readers, reader);
        self.content(cell)
    }

    pub fn write(&mut self, cell: CellId, value: Type) {
        let pair = self.grow(cell, value);
        self.merge(pair.into_iter().collect());
    }

    /// Widens a cell, and gives the classes that must now be merged.
    fn grow(&mut self, cell: CellId, value: Type) -> Option<(Class, Class)> {
        let old = self.content(cell);
        if old.union(value) != old {
            self.cells[cell].content = Some(old.union(value));
            self.woken.append(&mut self.cells[cell].readers);
        }
        old.class.zip(value.class)
    }

    pub fn join(&mut self, a: Type, b: Type) -> Type {
        if let Some(pair) = a.class.zip(b.class).filter(|(a, b)| a != b) {
            self.merge(vec![pair]);
        }
        a.union(b)
    }

    pub fn escape(&mut self, value: Type) {
        self.join(value, Type::UNKNOWN);
    }

    fn find(&mut self, class: Class) -> Class {
        let mut root = class;
        while let Some(parent) = self.classes[root].merged_into {
            root = parent;
        }
        if root != class {
            self.classes[class].merged_into = Some(root);
        }
        root
    }

    fn merge(&mut self, mut pending: Vec<(Class, Class)>) {
        while let Some((a, b)) = pending.pop() {
            let (a, b) = (self.find(a), self.find(b));
            // The older class survives, so `ESCAPED` always does.
            let (kept, gone) = (a.min(b), a.max(b));
            if kept == gone {
                continue;
            }
            let old = std::mem::replace(
                &mut self.classes[gone],
                ClassData { merged_into: Some(kept), ..ClassData::default() },
            );
            self.woken.extend(old.watchers);
            self.classes[kept].inspected |= old.inspected;
            for (slot, cell) in old.slots {
                self.woken.append(&mut self.cells[cell].readers);
                let content = self.content(cell);
                if kept == Class::ESCAPED {
                    pending.extend(content.class.map(|class| (class, kept)));
                } else {
                    let target = self.slot(kept, slot);
                    pending.extend(self.grow(target, content));
                }
            }
            if kept == Class::ESCAPED {
                self.escaped.extend(old.functions);
                continue;
            }
            let data = &mut self.classes[kept];
            for function in old.functions {
                if !data.functions.contains(&function) {
                    data.functions.push(function);
                    self.woken.append(&mut data.watchers);
                }
            }
        }
    }

    fn slot(&mut self, root: Class, slot: Slot) -> CellId {
        if let Some((_, cell)) = self.classes[root].slots.iter().find(|(known, _)| *known == slot) {
            return *cell;
        }
        let cell = self.new_cell();
        self.classes[root].slots.push((slot, cell));
        self.woken.append(&mut self.classes[root].watchers);
        cell
    }

    /// The class of the objects in `value`, unless there are none.
    fn root(&mut self, value: Type) -> Option<Class> {
        Some(self.find(value.class?))
    }

    pub fn load(&mut self, object: Type, slot: Slot, reader: InstanceId) -> Type {
        match self.root(object) {
            None => Type::NONE,
            Some(Class::ESCAPED) => Type::UNKNOWN,
            Some(root) => {
                let cell = self.slot(root, slot);
                self.read(cell, reader)
            }
        }
    }

    pub fn store(&mut self, object: Type, slot: Slot, value: Type) {
        match self.root(object) {
            None => {}
            Some(Class::ESCAPED) => self.escape(value),
            Some(root) => {
                let cell = self.slot(root, slot);
                self.write(cell, value);
            }
        }
    }

    /// What a vector can hold at `slot`, which is [`Slot::AnyElement`] if the index is not known.
    pub fn load_element(&mut self, vector: Type, slot: Slot, reader: InstanceId) -> Type {
        let mut element = self.load(vector, Slot::AnyElement, reader);
        let mut slots = vec![slot];
        if let (Slot::AnyElement, Some(root)) = (slot, self.root(vector)) {
            subscribe(&mut self.classes[root].watchers, reader);
            slots = self.classes[root].slots.iter().map(|(slot, _)| *slot).collect();
        }
        for slot in slots.into_iter().filter(|slot| matches!(slot, Slot::Element(_))) {
            let more = self.load(vector, slot, reader);
            element = self.join(element, more);
        }
        element
    }

    /// The functions whose closures are in `value`; nothing if it has escaped and could be any.
    pub fn functions(&mut self, value: Type, reader: InstanceId) -> Option<Vec<FuncId>> {
        let Some(root) = self.root(value) else { return Some(Vec::new()) };
        subscribe(&mut self.classes[root].watchers, reader);
        (root != Class::ESCAPED).then(|| self.classes[root].functions.clone())
    }

    pub fn inspect(&mut self, value: Type) {
        if let Some(root) = self.root(value) {
            self.classes[root].inspected = true;
        }
    }

    /// The length that all vectors in `value` have and keep. Only once the analysis is done.
    pub fn length(&mut self, value: Type) -> Option<Value> {
        let root = self.root(value)?;
        let (_, cell) = self.classes[root].slots.iter().find(|(slot, _)| *slot == Slot::Length)?;
        self.content(*cell).constant()
    }

    /// For each class, the packed kind that its vectors can take. Only once the analysis is done.
    pub fn packing(&mut self) -> IdVec<Class, Option<Kind>> {
        let mut pending: Vec<Class> =
            self.classes.ids().filter(|class| self.classes[*class].inspected).collect();
        while let Some(class) = pending.pop() {
            for (_, cell) in self.classes[class].slots.clone() {
                let inner = self.root(self.content(cell));
                pending.extend(inner.filter(|it| !std::mem::replace(&mut self.classes[*it].inspected, true)));
            }
        }
        let count = self.classes.len();
        let packed = |index| {
            let root = self.find(Class::new(index));
            let data = &self.classes[root];
            let elements =
                data.slots.iter().filter(|(slot, _)| matches!(slot, Slot::Element(_) | Slot::AnyElement));
            let kinds = elements.fold(Kinds::NONE, |kinds, (_, cell)| kinds | self.content(*cell).kinds);
            let choices =
                [(Kinds::INT, Kind::INTS), (Kinds::FLOAT, Kind::FLOATS), (Kinds::BOOL, Kind::BOOLS)];
            let fitting = choices.into_iter().find(|(allowed, _)| kinds.within(*allowed));
            fitting.filter(|_| !data.inspected && !kinds.is_empty()).map(|(_, kind)| kind)
        };
        (0..count).map(packed).collect()
    }
}
