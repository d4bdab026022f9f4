//! Where values can go. Walking each body with a stack of *nodes* in place of values gives a graph
//! of the whole program, which answers three questions:
//!
//! - Which operands and variables can hold arrays? Only those need their references counted.
//! - Which float literals can be output unchanged? Only those need their spelling.
//! - Which `for` loops never have their remainder looked at? Those can run on an index.

use std::collections::HashMap;

use pintail_midend::hla::Kinds;
use pintail_runtime::builtins::indralink::SPELLED;
use pintail_runtime::builtins::indralink::array::{ARRAYS, Element, RANGE};

use super::effects::{self, Effect};
use super::linkage::{Linkage, Reading};
use crate::indralink::syntax::{BodyId, Item, Literal, NameId};
use crate::indralink::words::{Control, Word};

/// The kinds that the graph follows. A node can hold any other.
pub const TRACKED: Kinds = ARRAYS.or(Kinds::of(SPELLED));

/// Values deeper in the stack than this are lost sight of, which keeps the walk linear.
const MAX_DEPTH: usize = 32;

type Node = usize;
/// Stands for all values that the walk has lost sight of.
const LOST: Node = 0;

#[derive(Clone, Default)]
struct Facts {
    kinds: Kinds,
    /// Its value can be output with its spelling.
    is_output: bool,
    /// Something other than `swap`, `drop` or the end of its own loop has to do with it.
    is_inspected: bool,
}

pub struct Flow {
    nodes: Vec<Facts>,
    /// For each item of each body, its operands, bottom first. A literal has its own node here, and a
    /// `for` has that of its remainder second.
    operands: Vec<Vec<[Node; 3]>>,
    /// A name that can be global has one node for all bodies.
    variables: HashMap<(Option<BodyId>, NameId), Node>,
}

impl Flow {
    pub fn new(linkage: &Linkage<'_>) -> Flow {
        let kinds = if linkage.is_open { TRACKED } else { Kinds::NONE };
        let nodes = vec![Facts { kinds, is_output: true, is_inspected: true }];
        let flow = Flow { nodes, operands: Vec::new(), variables: HashMap::new() };
        let (edges, float_literals, borders, stack) = Default::default();
        let mut walk = Walk { linkage, flow, edges, float_literals, borders, stack, is_reached: true };
        for effect in effects::infer(linkage) {
            let border = match effect {
                Effect::Fixed { takes, gives } => Some([takes, gives].map(|count| walk.new_nodes(count))),
                _ => None,
            };
            walk.borders.push(border);
        }
        (0..linkage.script.bodies.len()).for_each(|body| walk.body(body));
        walk.solve()
    }

    fn facts(&self, body: BodyId, item: usize, operand: usize) -> &Facts {
        &self.nodes[self.operands[body][item][operand]]
    }

    pub fn operand_kinds(&self, body: BodyId, item: usize, operand: usize) -> Kinds {
        self.facts(body, item, operand).kinds | (Kinds::ANY - TRACKED)
    }

    pub fn variable_kinds(&self, body: BodyId, name: NameId) -> Kinds {
        let node = self.variables.get(&(None, name)).or_else(|| self.variables.get(&(Some(body), name)));
        node.map_or(Kinds::NONE, |node| self.nodes[*node].kinds) | (Kinds::ANY - TRACKED)
    }

    pub fn needs_spelling(&self, body: BodyId, literal: usize) -> bool {
        self.facts(body, literal, 0).is_output
    }

    pub fn needs_remainder(&self, body: BodyId, for_item: usize) -> bool {
        self.facts(body, for_item, 1).is_inspected
    }
}

struct Edge {
    from: Node,
    to: Node,
    carries: Kinds,
}

/// A loop that is being walked.
struct Loop {
    /// The stack at its head and behind it.
    stack: Vec<Node>,
    is_reached: bool,
    remainder: Option<Node>,
}

struct Walk<'a> {
    linkage: &'a Linkage<'a>,
    flow: Flow,
    edges: Vec<Edge>,
    float_literals: Vec<Node>,
    /// The parameters and results of each body that has a fixed effect.
    borders: Vec<Option<[Vec<Node>; 2]>>,
    /// The top of the stack. Whatever lies below has flowed into [`LOST`].
    stack: Vec<Node>,
    is_reached: bool,
}

impl Walk<'_> {
    fn new_node(&mut self, kinds: Kinds) -> Node {
        self.flow.nodes.push(Facts { kinds, ..Facts::default() });
        self.flow.nodes.len() - 1
    }

    fn new_nodes(&mut self, count: usize) -> Vec<Node> {
        (0..count).map(|_| self.new_node(Kinds::NONE)).collect()
    }

    fn connect(&mut self, from: Node, to: Node, carries: Kinds) {
        if from != to {
            self.flow.nodes[from].is_inspected = true;
            self.edges.push(Edge { from, to, carries });
        }
    }

    fn push(&mut self, node: Node) {
        if self.stack.len() == MAX_DEPTH {
            let lowest = self.stack.remove(0);
            self.connect(lowest, LOST, TRACKED);
        }
        self.stack.push(node);
    }

    fn push_new(&mut self, kinds: Kinds) -> Node {
        let node = self.new_node(kinds);
        self.push(node);
        node
    }

    fn push_from(&mut self, from: Node, carries: Kinds) {
        let node = self.push_new(Kinds::NONE);
        self.connect(from, node, carries);
    }

    fn pop(&mut self) -> Node {
        self.stack.pop().unwrap_or(LOST)
    }

    fn inspect(&mut self) -> Node {
        let node = self.pop();
        self.flow.nodes[node].is_inspected = true;
        node
    }

    fn lose_stack(&mut self) {
        self.merge_into(&[]);
        self.stack.clear();
    }

    /// Lets the nodes of `kept` also stand for the present stack. Slots are matched from the top, which
    /// is right even if the depths differ.
    fn merge_into(&mut self, kept: &[Node]) {
        let from_top = |stack: &[Node], index| stack.iter().nth_back(index).copied().unwrap_or(LOST);
        for index in 0..if self.is_reached { kept.len().max(self.stack.len()) } else { 0 } {
            self.merge(from_top(&self.stack, index), from_top(kept, index));
        }
    }

    fn merge(&mut self, from: Node, to: Node) {
        self.connect(from, to, TRACKED);
        self.flow.nodes[to].is_inspected |= from != to;
    }

    fn variable(&mut self, body: BodyId, name: NameId) -> Node {
        let key = ((!self.linkage.may_be_global(name)).then_some(body), name);
        let node = self.flow.variables.get(&key).copied();
        let node =
            node.unwrap_or_else(|| self.new_node(if self.linkage.is_open { ARRAYS } else { Kinds::NONE }));
        *self.flow.variables.entry(key).or_insert(node)
    }

    fn body(&mut self, id: BodyId) {
        let [parameters, results] = self.borders[id].clone().unwrap_or_default();
        (self.stack, self.is_reached) = (parameters, true);
        let (mut branches, mut loops, mut all_operands) = (Vec::new(), Vec::new(), Vec::new());
        let items = &self.linkage.script.bodies[id].items;
        for (index, item) in items.iter().enumerate() {
            let mut operands = [LOST; 3];
            match (item, self.linkage.readings[id][index]) {
                (_, Reading::Call(callee)) => self.call(callee),
                (_, Reading::Late) => self.lose_stack(),
                (Item::Literal(literal), _) => {
                    operands[0] = self.push_new(Kinds::NONE);
                    self.float_literals.extend(matches!(literal, Literal::Float(..)).then_some(operands[0]));
                }
                (Item::Array(element, _), _) => _ = self.push_new(element.arrays()),
                (Item::Read(target), _) => {
                    let variable = self.variable(id, target.name);
                    self.push_from(variable, ARRAYS);
                }
                (Item::Store(target), _) => {
                    let (value, variable) = (self.pop(), self.variable(id, target.name));
                    self.connect(value, variable, ARRAYS);
                    let may_be_listed = self.linkage.lists_globals && self.linkage.may_be_global(target.name);
                    self.flow.nodes[value].is_output |= may_be_listed;
                    operands[0] = value;
                }
                (Item::Delete(target), _) => _ = self.variable(id, target.name),
                (Item::Show(_), _) => {}
                (Item::Word(Word::Control(Control::Return), _), _) => {
                    self.merge_into(&results);
                    self.is_reached = false;
                }
                (Item::Word(Word::Control(control), _), _) => {
                    operands = self.control(*control, &mut branches, &mut loops);
                    if *control == Control::For && index > 0 && items[index - 1].word() == Some(Word::Range) {
                        self.flow.nodes[operands[1]].kinds |= RANGE.into();
                    }
                }
                (Item::Word(word, _), _) => operands = self.word(*word),
            }
            if let (Item::Read(target), Reading::Late) = (item, self.linkage.readings[id][index]) {
                let variable = self.variable(id, target.name);
                self.connect(variable, LOST, ARRAYS);
            }
            all_operands.push(operands);
        }
        self.merge_into(&results);
        self.flow.operands.push(all_operands);
    }

    fn call(&mut self, callee: BodyId) {
        let Some([parameters, results]) = self.borders[callee].clone() else { return self.lose_stack() };
        for parameter in parameters.into_iter().rev() {
            let argument = self.pop();
            self.connect(argument, parameter, TRACKED);
        }
        results.into_iter().for_each(|result| self.push_from(result, TRACKED));
    }

    fn word(&mut self, word: Word) -> [Node; 3] {
        let mut operands = [LOST; 3];
        let Some((takes, gives)) = word.effect() else {
            operands[0] = self.stack.last().copied().unwrap_or(LOST);
            self.lose_stack();
            return operands;
        };
        for operand in operands[..takes].iter_mut().rev() {
            *operand = if matches!(word, Word::Swap | Word::Drop) { self.pop() } else { self.inspect() };
        }
        let [first, second, _] = operands;
        match word {
            Word::Swap => [second, first].into_iter().for_each(|node| self.push(node)),
            Word::Dup | Word::Dup2 => {
                operands[..takes].repeat(2).into_iter().for_each(|node| self.push(node))
            }
            Word::Print => self.flow.nodes[first].is_output = true,
            Word::Append | Word::Update | Word::Remove | Word::Erase => {
                self.push_from(first, ARRAYS - RANGE.into())
            }
            Word::Range => _ = self.push_new(Element::Int.arrays()),
            Word::Split => _ = self.push_new(Element::String.arrays()),
            Word::Array => _ = self.push_new(ARRAYS - RANGE.into()),
            _ => (0..gives).for_each(|_| _ = self.push_new(Kinds::NONE)),
        }
        operands
    }

    /// `branches` holds, for each open `if`, the stack of its other side and whether that is reached.
    fn control(
        &mut self,
        control: Control,
        branches: &mut Vec<(Vec<Node>, bool)>,
        loops: &mut Vec<Loop>,
    ) -> [Node; 3] {
        const NESTS: &str = "the parser has checked the nesting";
        let mut operands = [LOST; 3];
        match control {
            Control::If => {
                operands[0] = self.inspect();
                branches.push((self.stack.clone(), self.is_reached));
            }
            Control::Else => {
                let (stack, is_reached) = branches.last_mut().expect(NESTS);
                std::mem::swap(stack, &mut self.stack);
                std::mem::swap(is_reached, &mut self.is_reached);
            }
            Control::Endif => {
                if let (other, true) = branches.pop().expect(NESTS) {
                    self.merge_into(&other);
                    (self.stack, self.is_reached) = (other, true);
                }
            }
            Control::For | Control::While => {
                operands[0] = self.inspect();
                let (stack, is_reached) = (self.stack.clone(), self.is_reached);
                let remainder = (control == Control::For).then(|| self.push_new(Kinds::NONE));
                if let Some(remainder) = remainder {
                    self.connect(operands[0], remainder, ARRAYS);
                    self.push_new(Kinds::NONE);
                    operands[1] = remainder;
                }
                loops.push(Loop { stack, is_reached, remainder });
            }
            _ => {
                let innermost = loops.last().expect(NESTS);
                if let Some(remainder) = innermost.remainder.filter(|_| self.is_reached) {
                    operands[0] = self.pop();
                    self.merge(operands[0], remainder);
                } else if control == Control::Loop {
                    operands[0] = self.inspect();
                }
                self.merge_into(&innermost.stack);
                self.is_reached = false;
                if let Some(ended) = loops.pop_if(|_| control != Control::Break) {
                    (self.stack, self.is_reached) = (ended.stack, ended.is_reached);
                }
            }
        }
        operands
    }

    /// Carries `is_output` backward along the edges, and then kinds forward.
    fn solve(mut self) -> Flow {
        let nodes = &mut self.flow.nodes;
        let (mut incoming, mut outgoing) = (vec![Vec::new(); nodes.len()], vec![Vec::new(); nodes.len()]);
        for edge in &self.edges {
            incoming[edge.to].extend(edge.carries.has(SPELLED).then_some(edge.from));
            outgoing[edge.from].push(edge);
        }
        let mut pending: Vec<Node> = (0..nodes.len()).filter(|node| nodes[*node].is_output).collect();
        while let Some(node) = pending.pop() {
            pending.extend(
                incoming[node].iter().filter(|it| !std::mem::replace(&mut nodes[**it].is_output, true)),
            );
        }
        for literal in self.float_literals {
            if nodes[literal].is_output {
                nodes[literal].kinds |= SPELLED.into();
            }
        }
        pending.extend((0..nodes.len()).filter(|node| !nodes[*node].kinds.is_empty()));
        while let Some(node) = pending.pop() {
            for edge in &outgoing[node] {
                let arriving = nodes[node].kinds & edge.carries;
                if !arriving.within(nodes[edge.to].kinds) {
                    nodes[edge.to].kinds |= arriving;
                    pending.push(edge.to);
                }
            }
        }
        self.flow
    }
}
