//! The abstract heap of type inference.
//!
//! A *cell* holds a type that only grows. There is one for each global, captured value, parameter and
//! result, and for each slot of each class. A cell remembers which instances have read it, and
//! invalidates them when it grows.
//!
//! A *class* is a set of objects that are not told apart. Each allocation in each instance starts one,
//! and two are merged whenever they flow together. Classes are a union-find structure, and merging two
//! also merges the classes in their corresponding slots, which is unification:
//!
//! ```text
//! a = new.cons 1, nil          class A: car is an integer
//! b = new.cons 2.5, nil        class B: car is a float
//! c = either a or b            A and B become one: car is an integer or a float, even for a
//! ```
//!
//! Merging loses some precision and keeps the analysis near linear. Each merge leaves one class fewer, so
//! it ends. To let a value escape is to merge its class with [`Class::ESCAPED`].

use super::solver::InstanceId;
use super::types::Type;
use crate::hla::{FuncId, IdVec, Kind, Kinds, Shape, Value, ids};

ids! {
    /// A set of objects that inference does not tell apart.
    Class = "class";
    /// A place that holds a type.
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
    /// A field of the records of one kind. Records of several kinds are often in one class, with nothing in common.
    RecordField(Kind, u32),
    /// What is stored in a vector at this constant index. Vectors often serve as records.
    Element(u32),
    /// What is stored in a vector at any other index.
    AnyElement,
    /// The length of a vector.
    Length,
}

#[derive(Default)]
struct Cell {
    /// Absent until the first write.
    content: Option<Type>,
    /// The instances that must be evaluated again when the content grows.
    readers: Vec<InstanceId>,
}

#[derive(Default)]
struct ClassData {
    /// Its parent in the union-find forest. Only a root's other fields mean anything.
    merged_into: Option<Class>,
    slots: Vec<(Slot, CellId)>,
    /// The functions whose closures are among its objects.
    functions: Vec<FuncId>,
    /// The instances that must be evaluated again when it gains a slot or a function, or is merged away.
    watchers: Vec<InstanceId>,
    /// Something depends on how its vectors, or those that they lead to, are laid out, so they cannot be
    /// packed.
    layout_pinned: bool,
}

pub struct Heap {
    cells: IdVec<CellId, Cell>,
    classes: IdVec<Class, ClassData>,
    /// The instances that have read something which has since changed. The solver empties this.
    pub invalidated: Vec<InstanceId>,
    /// The functions whose closures have escaped. The solver empties this.
    pub escaped_functions: Vec<FuncId>,
}

/// Adds a reader, unless it was the last to be added. Other repeats are harmless.
fn subscribe(readers: &mut Vec<InstanceId>, reader: InstanceId) {
    if readers.last() != Some(&reader) {
        readers.push(reader);
    }
}

impl Heap {
    /// A heap with no class but [`Class::ESCAPED`].
    pub fn new() -> Heap {
        let mut heap = Heap {
            cells: IdVec::default(),
            classes: IdVec::default(),
            invalidated: Vec::new(),
            escaped_functions: Vec::new(),
        };
        heap.classes.push(ClassData { layout_pinned: true, ..ClassData::default() });
        heap
    }

    pub fn new_cell(&mut self) -> CellId {
        self.cells.push(Cell::default())
    }

    /// Starts a class, which is of closures if `function` is given.
    pub fn new_class(&mut self, function: Option<FuncId>) -> Class {
        self.classes.push(ClassData { functions: function.into_iter().collect(), ..ClassData::default() })
    }

    /// What a cell holds now, without subscribing to it.
    pub fn content(&self, cell: CellId) -> Type {
        self.cells[cell].content.unwrap_or(Type::NONE)
    }

    /// What a cell holds. `reader` will be invalidated if that grows.
    pub fn read(&mut self, cell: CellId, reader: InstanceId) -> Type {
        subscribe(&mut self.cells[cell].readers, reader);
        self.content(cell)
    }

    /// Widens a cell to cover `value`.
    pub fn write(&mut self, cell: CellId, value: Type) {
        let pair = self.grow(cell, value);
        self.merge(pair.into_iter().collect());
    }

    /// Widens a cell, and gives the pair of classes that the caller must now merge, if there is one.
    fn grow(&mut self, cell: CellId, value: Type) -> Option<(Class, Class)> {
        let old = self.content(cell);
        if old.union(value) != old {
            self.cells[cell].content = Some(old.union(value));
            self.invalidated.append(&mut self.cells[cell].readers);
        }
        old.class.zip(value.class)
    }

    /// The type that covers both, whose classes become one.
    pub fn join(&mut self, a: Type, b: Type) -> Type {
        if let Some(pair) = a.class.zip(b.class).filter(|(a, b)| a != b) {
            self.merge(vec![pair]);
        }
        a.union(b)
    }

    /// Records that code outside the analysis may see `value`, and so all that it leads to.
    pub fn escape(&mut self, value: Type) {
        self.join(value, Type::UNKNOWN);
    }

    /// The root of a class's tree, which stands for all in it. The class is pointed straight at the root,
    /// for next time.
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

    /// Unifies each pair of classes, and then the pairs that their slots bring together.
    fn merge(&mut self, mut worklist: Vec<(Class, Class)>) {
        while let Some((a, b)) = worklist.pop() {
            let (a, b) = (self.find(a), self.find(b));
            // The older class survives, so `ESCAPED` always does.
            let (kept, gone) = (a.min(b), a.max(b));
            if kept == gone {
                continue;
            }
            let old = std::mem::take(&mut self.classes[gone]);
            self.classes[gone].merged_into = Some(kept);
            self.invalidated.extend(old.watchers);
            self.classes[kept].layout_pinned |= old.layout_pinned;
            for (slot, cell) in old.slots {
                self.invalidated.append(&mut self.cells[cell].readers);
                let content = self.content(cell);
                if kept == Class::ESCAPED {
                    worklist.extend(content.class.map(|class| (class, kept)));
                } else {
                    let target = self.slot(kept, slot);
                    worklist.extend(self.grow(target, content));
                }
            }
            if kept == Class::ESCAPED {
                self.escaped_functions.extend(old.functions);
                continue;
            }
            let data = &mut self.classes[kept];
            for function in old.functions {
                if !data.functions.contains(&function) {
                    data.functions.push(function);
                    self.invalidated.append(&mut data.watchers);
                }
            }
        }
    }

    /// The cell for a slot of a root class, which is made if this is its first mention.
    fn slot(&mut self, root: Class, slot: Slot) -> CellId {
        if let Some((_, cell)) = self.classes[root].slots.iter().find(|(known, _)| *known == slot) {
            return *cell;
        }
        let cell = self.new_cell();
        self.classes[root].slots.push((slot, cell));
        self.invalidated.append(&mut self.classes[root].watchers);
        cell
    }

    /// The class of the objects in `value`, unless there are none.
    fn root(&mut self, value: Type) -> Option<Class> {
        Some(self.find(value.class?))
    }

    /// What a slot of `object` can hold. `reader` will be invalidated if that grows.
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

    /// Records that `value` may be put in a slot of `object`. What is put in an escaped object escapes.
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

    /// What a vector can hold at `slot`, which is [`Slot::AnyElement`] if the index is not known. A store
    /// at an unknown index may have gone to any slot, and a load from one may see them all.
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

    /// The functions whose closures are in `value`, unless it has escaped and could be a closure of any.
    pub fn functions(&mut self, value: Type, reader: InstanceId) -> Option<Vec<FuncId>> {
        let Some(root) = self.root(value) else { return Some(Vec::new()) };
        subscribe(&mut self.classes[root].watchers, reader);
        (root != Class::ESCAPED).then(|| self.classes[root].functions.clone())
    }

    /// Forbids packing the vectors in `value`, and those that it leads to.
    pub fn pin_layout(&mut self, value: Type) {
        if let Some(root) = self.root(value) {
            self.classes[root].layout_pinned = true;
        }
    }

    /// The length that all vectors in `value` have and keep. Only once the analysis is done.
    pub fn length(&mut self, value: Type) -> Option<Value> {
        let root = self.root(value)?;
        let (_, cell) = self.classes[root].slots.iter().find(|(slot, _)| *slot == Slot::Length)?;
        self.content(*cell).constant()
    }

    /// For each class, the packed kind that its vectors can take, if any. Only once the analysis is done.
    pub fn packing(&mut self) -> IdVec<Class, Option<Kind>> {
        self.spread_pins();
        self.classes.ids().map(|class| self.packed_kind(class)).collect()
    }

    /// Pins the layout of every class that a pinned one leads to.
    fn spread_pins(&mut self) {
        let mut worklist: Vec<Class> =
            self.classes.ids().filter(|class| self.classes[*class].layout_pinned).collect();
        while let Some(class) = worklist.pop() {
            for (_, cell) in self.classes[class].slots.clone() {
                if let Some(inner) = self.root(self.content(cell))
                    && !self.classes[inner].layout_pinned
                {
                    self.classes[inner].layout_pinned = true;
                    worklist.push(inner);
                }
            }
        }
    }

    /// The packed kind that can hold all the elements of a class's vectors, unless their layout is pinned.
    fn packed_kind(&mut self, class: Class) -> Option<Kind> {
        let root = self.find(class);
        let data = &self.classes[root];
        let mut elements = Kinds::NONE;
        for &(slot, cell) in &data.slots {
            if matches!(slot, Slot::Element(_) | Slot::AnyElement) {
                elements |= self.content(cell).kinds;
            }
        }
        match elements {
            _ if data.layout_pinned || elements.is_empty() => None,
            _ if elements.within(Kinds::INT) => Some(Kind::INTS),
            _ if elements.within(Kinds::FLOAT) => Some(Kind::FLOATS),
            _ if elements.within(Kinds::BOOL) => Some(Kind::BOOLS),
            _ => None,
        }
    }
}
