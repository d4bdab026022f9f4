//! A value-flow analysis of the whole program, which answers three questions:
//!
//! - Which operands and variables can hold arrays? Only those need their references counted.
//! - Which FLOAT literals can be printed unchanged? Only those need their spelling.
//! - Which `for` loops never have their remainder looked at? Those can run on an index.
//!
//! Each body is interpreted once, abstractly, with a stack of graph *nodes* in place of values. A store, a
//! call or a meeting of paths adds an edge from one node to another:
//!
//! ```text
//! [1 2] >xs  xs len        literal -> xs -> operand of `len`: these can be INT_ARRAYs
//! 2.50 print               the literal is the operand of `print`: it keeps its spelling
//! ```
//!
//! Two worklists then carry the facts along the edges, one backward and one forward. Each ends because a
//! node goes back on the list only when it has gained a fact, of which there are few.

use alloc::vec;
use alloc::vec::Vec;

use pintail_midend::hla::Kinds;
use pintail_runtime::builtins::indralink::SPELLED;
use pintail_runtime::builtins::indralink::array::{ARRAYS, Element, RANGE};

use super::effects::{self, StackEffect};
use super::names::{NameAnalysis, ReadKind};
use crate::indralink::syntax::{BodyId, Item, Literal, NameId};
use crate::indralink::words::{Control, Word};

/// The kinds that the graph follows. A node can hold any other.
pub const TRACKED: Kinds = ARRAYS.or(Kinds::of(SPELLED));

/// Values deeper in the stack than this escape, which keeps the walk linear.
const MAX_DEPTH: usize = 32;

type Node = usize;
/// Stands for all values that the walk does not follow. Anything may be done with them.
const ESCAPED: Node = 0;

/// The nodes of an item's operands, bottom first. No word has more than three.
type Operands = [Node; 3];

const WELL_NESTED: &str = "the parser has checked the nesting";

/// What is known of one node.
#[derive(Clone, Default)]
struct Facts {
    /// Those of the [`TRACKED`] kinds that it can hold.
    kinds: Kinds,
    /// Its value can be printed with its spelling.
    may_be_printed: bool,
    /// Its value is used by something other than `swap`, `drop` or the end of its own loop.
    is_inspected: bool,
}

/// The result of the analysis.
pub struct Flow {
    nodes: Vec<Facts>,
    /// For each item of each body, its operands, bottom first. A literal has its own node here, and a
    /// `for` has that of its remainder second.
    operands: Vec<Vec<Operands>>,
    /// Indexed by [`NameId`].
    variables: Vec<VariableNodes>,
}

/// The nodes of one name as a variable.
#[derive(Clone)]
enum VariableNodes {
    /// It can be global, so one node serves all bodies.
    Shared(Node),
    /// A node for each body that mentions it, in the order of the bodies.
    Local(Vec<(BodyId, Node)>),
}

impl VariableNodes {
    fn find(&self, body: BodyId) -> Option<Node> {
        match self {
            VariableNodes::Shared(node) => Some(*node),
            VariableNodes::Local(nodes) => {
                let index = nodes.binary_search_by_key(&body, |(body, _)| *body).ok()?;
                Some(nodes[index].1)
            }
        }
    }
}

impl Flow {
    pub fn new(names: &NameAnalysis<'_>) -> Flow {
        let kinds = if names.is_open { TRACKED } else { Kinds::NONE };
        let escaped = Facts { kinds, may_be_printed: true, is_inspected: true };
        let variables = vec![VariableNodes::Local(Vec::new()); names.script.name_count()];
        let mut walk = Walk {
            names,
            flow: Flow { nodes: vec![escaped], operands: Vec::new(), variables },
            edges: Vec::new(),
            float_literals: Vec::new(),
            signatures: Vec::new(),
            path: Path::default(),
            branches: Vec::new(),
            loops: Vec::new(),
        };
        for effect in effects::infer(names) {
            let signature = match effect {
                StackEffect::Fixed { takes, gives } => {
                    Some(Signature { parameters: walk.new_nodes(takes), results: walk.new_nodes(gives) })
                }
                StackEffect::Pending | StackEffect::Unknown => None,
            };
            walk.signatures.push(signature);
        }
        for body in 0..names.script.bodies.len() {
            walk.body(body);
        }
        walk.propagate_printing();
        walk.propagate_kinds();
        walk.flow
    }

    fn facts(&self, body: BodyId, item: usize, operand: usize) -> &Facts {
        &self.nodes[self.operands[body][item][operand]]
    }

    /// The kinds that an operand of an item can have. Operands count from the bottom.
    pub fn operand_kinds(&self, body: BodyId, item: usize, operand: usize) -> Kinds {
        self.facts(body, item, operand).kinds | (Kinds::ANY - TRACKED)
    }

    /// The kinds that a name can have as a variable in this body.
    pub fn variable_kinds(&self, body: BodyId, name: NameId) -> Kinds {
        let node = self.variables[name as usize].find(body);
        node.map_or(Kinds::NONE, |node| self.nodes[node].kinds) | (Kinds::ANY - TRACKED)
    }

    /// Whether the value of the FLOAT literal at this index can be printed.
    pub fn needs_spelling(&self, body: BodyId, literal: usize) -> bool {
        self.facts(body, literal, 0).may_be_printed
    }

    /// Whether anything can look at the remainder of the `for` at this index.
    pub fn needs_remainder(&self, body: BodyId, for_item: usize) -> bool {
        self.facts(body, for_item, 1).is_inspected
    }
}

/// Says that values of the kinds that it `carries` can go from one node to another.
struct Edge {
    from: Node,
    to: Node,
    carries: Kinds,
}

/// The abstract state at one place in a body.
#[derive(Clone, Default)]
struct Path {
    /// The top of the stack. Whatever lies below has flowed into [`ESCAPED`].
    stack: Vec<Node>,
    is_reached: bool,
}

/// A loop that is being walked.
struct Loop {
    /// The state at its head, which is also the state after it.
    head: Path,
    /// The node of its remainder, if it is a `for`.
    remainder: Option<Node>,
}

/// The nodes through which values enter and leave a function with a fixed effect, bottom first.
#[derive(Clone, Default)]
struct Signature {
    parameters: Vec<Node>,
    results: Vec<Node>,
}

/// Builds the graph.
struct Walk<'a> {
    names: &'a NameAnalysis<'a>,
    flow: Flow,
    edges: Vec<Edge>,
    float_literals: Vec<Node>,
    /// Indexed by [`BodyId`].
    signatures: Vec<Option<Signature>>,
    path: Path,
    /// For each open `if`, the state on its other side.
    branches: Vec<Path>,
    loops: Vec<Loop>,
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
        if self.path.stack.len() == MAX_DEPTH {
            let lowest = self.path.stack.remove(0);
            self.connect(lowest, ESCAPED, TRACKED);
        }
        self.path.stack.push(node);
    }

    fn push_new(&mut self, kinds: Kinds) -> Node {
        let node = self.new_node(kinds);
        self.push(node);
        node
    }

    /// Pushes a new node, which gets the values of these kinds that `from` has.
    fn push_from(&mut self, from: Node, carries: Kinds) {
        let node = self.push_new(Kinds::NONE);
        self.connect(from, node, carries);
    }

    fn pop(&mut self) -> Node {
        self.path.stack.pop().unwrap_or(ESCAPED)
    }

    /// Pops the operand of a word that looks at it.
    fn inspect(&mut self) -> Node {
        let node = self.pop();
        self.flow.nodes[node].is_inspected = true;
        node
    }

    /// Lets the whole stack escape, before something whose effect on it is not known.
    fn escape_stack(&mut self) {
        self.merge_into(&[]);
        self.path.stack.clear();
    }

    /// Lets the nodes of `kept` also stand for the present stack. Slots are matched from the top, which
    /// is right even if the depths differ.
    fn merge_into(&mut self, kept: &[Node]) {
        if !self.path.is_reached {
            return;
        }
        let from_top = |stack: &[Node], offset| stack.iter().nth_back(offset).copied().unwrap_or(ESCAPED);
        for offset in 0..kept.len().max(self.path.stack.len()) {
            self.merge(from_top(&self.path.stack, offset), from_top(kept, offset));
        }
    }

    /// Lets `to` also stand for `from`. A remainder that shares a node with another value must be a real one.
    fn merge(&mut self, from: Node, to: Node) {
        self.connect(from, to, TRACKED);
        self.flow.nodes[to].is_inspected |= from != to;
    }

    /// The node of a variable. In an open program, other code may have put any array in it.
    fn variable(&mut self, body: BodyId, name: NameId) -> Node {
        if let Some(node) = self.flow.variables[name as usize].find(body) {
            return node;
        }
        let node = self.new_node(if self.names.is_open { ARRAYS } else { Kinds::NONE });
        match &mut self.flow.variables[name as usize] {
            VariableNodes::Local(nodes) if !self.names.may_be_global(name) => nodes.push((body, node)),
            nodes => *nodes = VariableNodes::Shared(node),
        }
        node
    }

    /// Walks a body. One without a fixed effect pops from, and leaves its stack to, [`ESCAPED`].
    fn body(&mut self, id: BodyId) {
        let Signature { parameters, results } = self.signatures[id].clone().unwrap_or_default();
        self.path = Path { stack: parameters, is_reached: true };
        let items = &self.names.script.bodies[id].items;
        let mut all_operands = Vec::new();
        for (index, item) in items.iter().enumerate() {
            let mut operands = [ESCAPED; 3];
            match item {
                Item::Literal(literal) => {
                    operands[0] = self.push_new(Kinds::NONE);
                    if let Literal::Float(..) = literal {
                        self.float_literals.push(operands[0]);
                    }
                }
                Item::Array(element, _) => {
                    self.push_new(element.arrays());
                }
                Item::Read(target) => self.read(id, target.name, self.names.read_kinds[id][index]),
                Item::Store(target) => operands[0] = self.store(id, target.name),
                Item::Delete(target) => {
                    self.variable(id, target.name);
                }
                Item::Show(_) => {}
                Item::Word(Word::Control(control), _) => {
                    operands = self.control(*control, &results);
                    if *control == Control::For && index > 0 && items[index - 1].word() == Some(Word::Range) {
                        self.flow.nodes[operands[1]].kinds |= RANGE.into();
                    }
                }
                Item::Word(word, _) => operands = self.word(*word),
            }
            all_operands.push(operands);
        }
        self.merge_into(&results);
        self.flow.operands.push(all_operands);
    }

    fn read(&mut self, body: BodyId, name: NameId, kind: ReadKind) {
        match kind {
            ReadKind::Call(callee) => self.call(callee),
            ReadKind::Variable => {
                let variable = self.variable(body, name);
                self.push_from(variable, ARRAYS);
            }
            ReadKind::Late => {
                self.escape_stack();
                let variable = self.variable(body, name);
                self.connect(variable, ESCAPED, ARRAYS);
            }
        }
    }

    /// Pops a value into a variable, and gives the value's node.
    fn store(&mut self, body: BodyId, name: NameId) -> Node {
        let value = self.pop();
        let variable = self.variable(body, name);
        self.connect(value, variable, ARRAYS);
        let may_be_listed = self.names.lists_globals && self.names.may_be_global(name);
        self.flow.nodes[value].may_be_printed |= may_be_listed;
        value
    }

    fn call(&mut self, callee: BodyId) {
        let Some(Signature { parameters, results }) = self.signatures[callee].clone() else {
            return self.escape_stack();
        };
        for parameter in parameters.into_iter().rev() {
            let argument = self.pop();
            self.connect(argument, parameter, TRACKED);
        }
        for result in results {
            self.push_from(result, TRACKED);
        }
    }

    /// Walks a built-in word, and gives its operands.
    fn word(&mut self, word: Word) -> Operands {
        let mut operands = [ESCAPED; 3];
        let Some((takes, gives)) = word.effect() else {
            operands[0] = self.path.stack.last().copied().unwrap_or(ESCAPED);
            self.escape_stack();
            return operands;
        };
        for operand in operands[..takes].iter_mut().rev() {
            *operand = if matches!(word, Word::Swap | Word::Drop) { self.pop() } else { self.inspect() };
        }
        let [first, second, _] = operands;
        match word {
            Word::Swap => {
                self.push(second);
                self.push(first);
            }
            Word::Dup | Word::Dup2 => {
                for node in operands[..takes].repeat(2) {
                    self.push(node);
                }
            }
            Word::Print => self.flow.nodes[first].may_be_printed = true,
            Word::Append | Word::Update | Word::Remove | Word::Erase => {
                self.push_from(first, ARRAYS - RANGE.into())
            }
            Word::Range => {
                self.push_new(Element::Int.arrays());
            }
            Word::Split => {
                self.push_new(Element::String.arrays());
            }
            Word::Array => {
                self.push_new(ARRAYS - RANGE.into());
            }
            _ => {
                for _ in 0..gives {
                    self.push_new(Kinds::NONE);
                }
            }
        }
        operands
    }

    /// Walks a control word in a body with these `results`, and gives its operands.
    fn control(&mut self, control: Control, results: &[Node]) -> Operands {
        let mut operands = [ESCAPED; 3];
        match control {
            Control::If => {
                operands[0] = self.inspect();
                self.branches.push(self.path.clone());
            }
            Control::Else => core::mem::swap(self.branches.last_mut().expect(WELL_NESTED), &mut self.path),
            Control::Endif => {
                let other_side = self.branches.pop().expect(WELL_NESTED);
                if other_side.is_reached {
                    self.merge_into(&other_side.stack);
                    self.path = other_side;
                }
            }
            Control::While => {
                operands[0] = self.inspect();
                self.loops.push(Loop { head: self.path.clone(), remainder: None });
            }
            Control::For => {
                operands[0] = self.inspect();
                let head = self.path.clone();
                let remainder = self.push_new(Kinds::NONE);
                self.connect(operands[0], remainder, ARRAYS);
                operands[1] = remainder;
                // The element, which is never an array.
                self.push_new(Kinds::NONE);
                self.loops.push(Loop { head, remainder: Some(remainder) });
            }
            Control::Next | Control::Loop | Control::Break => {
                let innermost = self.loops.pop().expect(WELL_NESTED);
                if let Some(remainder) = innermost.remainder.filter(|_| self.path.is_reached) {
                    operands[0] = self.pop();
                    self.merge(operands[0], remainder);
                } else if control == Control::Loop {
                    operands[0] = self.inspect();
                }
                self.merge_into(&innermost.head.stack);
                if control == Control::Break {
                    self.path.is_reached = false;
                    self.loops.push(innermost);
                } else {
                    self.path = innermost.head;
                }
            }
            Control::Return => {
                self.merge_into(results);
                self.path.is_reached = false;
            }
        }
        operands
    }

    /// Carries `may_be_printed` backward along the edges that keep a spelling. A FLOAT literal that it
    /// reaches is [`SPELLED`].
    fn propagate_printing(&mut self) {
        let nodes = &mut self.flow.nodes;
        let mut sources = vec![Vec::new(); nodes.len()];
        for edge in self.edges.iter().filter(|edge| edge.carries.has(SPELLED)) {
            sources[edge.to].push(edge.from);
        }
        let mut worklist: Vec<Node> = (0..nodes.len()).filter(|node| nodes[*node].may_be_printed).collect();
        while let Some(node) = worklist.pop() {
            for &source in &sources[node] {
                if !nodes[source].may_be_printed {
                    nodes[source].may_be_printed = true;
                    worklist.push(source);
                }
            }
        }
        for &literal in &self.float_literals {
            if nodes[literal].may_be_printed {
                nodes[literal].kinds |= SPELLED.into();
            }
        }
    }

    /// Carries kinds forward along the edges.
    fn propagate_kinds(&mut self) {
        let nodes = &mut self.flow.nodes;
        let mut outgoing = vec![Vec::new(); nodes.len()];
        for edge in &self.edges {
            outgoing[edge.from].push(edge);
        }
        let mut worklist: Vec<Node> =
            (0..nodes.len()).filter(|node| !nodes[*node].kinds.is_empty()).collect();
        while let Some(node) = worklist.pop() {
            for edge in &outgoing[node] {
                let arriving = nodes[node].kinds & edge.carries;
                if !arriving.within(nodes[edge.to].kinds) {
                    nodes[edge.to].kinds |= arriving;
                    worklist.push(edge.to);
                }
            }
        }
    }
}
