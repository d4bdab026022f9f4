use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;

use super::{Boundary, Heap};
use crate::context::OwnedContext;
use crate::object::field;
use crate::{Context, ErrorKind, Kind, Settings, Value};

#[test]
fn a_long_list_survives_every_kind_of_collection() {
    let mut cx = Context::create(&Settings::default());
    cx.roots.push(Value::NIL);
    for number in 0..1_000_000 {
        let (item, rest) = (cx.heap.int(i64::MAX - number), cx.roots[0]);
        cx.roots[0] = cx.heap.cons(item, rest);
        cx.poll().unwrap();
    }
    cx.collect(true).unwrap();
    assert!(cx.roots[0].cars().map(|item| i64::MAX - item.as_int().unwrap()).eq((0..1_000_000).rev()));
}

#[test]
fn the_barrier_keeps_what_only_old_objects_refer_to() {
    let mut cx = Context::create(&Settings::default());
    let large = cx.new_traced(Kind::VECTOR, 100_000, &[], Value::NIL).unwrap().value();
    let cons = cx.heap.cons(Value::NIL, Value::NIL);
    cx.roots.extend([large, cons]);
    cx.collect(false).unwrap();
    let (text, cons) = (cx.new_string(b"young").unwrap(), cx.roots[1].as_cons().unwrap());
    let large = cx.roots[0];
    for _ in 0..1_000_000 {
        cx.heap.set(large.as_object().unwrap(), 99_999, text);
    }
    cx.heap.set_in_cons(cons, field::CAR, text);
    assert!(cx.heap.remembered.capacity() < 1_000_000);
    cx.collect(false).unwrap();
    assert_eq!(large.as_elements().unwrap()[99_999], cons.car());
    assert_eq!(cons.car().as_bytes(), Some(&b"young"[..]));
}

#[test]
fn destructors_run_when_their_object_dies() {
    let witness = Rc::new(());
    let mut cx = Context::create(&Settings::default());
    let kept = cx.heap.foreign(Box::new(witness.clone()));
    cx.roots.push(kept);
    cx.heap.foreign(Box::new(witness.clone()));
    cx.collect(false).unwrap();
    cx.collect(true).unwrap();
    assert_eq!(Rc::strong_count(&witness), 2);
    drop(cx);
    assert_eq!(Rc::strong_count(&witness), 1);
}

#[test]
fn live_data_over_the_limit_is_an_error() {
    let mut cx = Context::create(&Settings { heap_limit: 1 << 20, ..Settings::default() });
    cx.roots.push(Value::NIL);
    let raised = loop {
        let rest = cx.roots[0];
        cx.roots[0] = cx.heap.cons(Value::NIL, rest);
        if let Err(raised) = cx.poll() {
            break raised;
        }
    };
    assert_eq!(cx.take_error(raised).kind, ErrorKind::Limit);
    assert!(cx.heap.old_bytes() < 2 << 20);
}

#[test]
fn an_identity_number_follows_its_object_and_does_not_keep_it_alive() {
    let mut cx = Context::create(&Settings::default());
    let large = cx.new_traced(Kind::VECTOR, 100_000, &[], Value::NIL).unwrap().value();
    let objects = [large, cx.heap.cons(large, large), cx.heap.record(Kind::CELL, &[large])];
    cx.roots.extend(objects);
    let numbers = objects.map(|object| cx.heap.identity_number(object));
    assert!(numbers[0] != numbers[1] && numbers[1] != numbers[2]);

    let witness = Rc::new(());
    let doomed = cx.heap.foreign(Box::new(Rc::clone(&witness)));
    cx.heap.identity_number(doomed);
    for everything in [false, false, true, false, true] {
        cx.collect(everything).unwrap();
        let found: Vec<_> = cx.roots.iter().map(|object| cx.heap.known_identity_number(*object)).collect();
        assert_eq!(found, numbers.map(Some));
    }
    assert_eq!(Rc::strong_count(&witness), 1);
}

/// A context whose heap is in a block of this size. Its other memory comes from the test's allocator.
fn in_block(bytes: usize, gc_stress: bool) -> (OwnedContext, &'static Boundary) {
    let settings = Settings { gc_stress, ..Settings::default() };
    let start = vec![0xD5_u64; bytes / 8].leak().as_mut_ptr() as usize;
    let boundary =
        Box::leak(Box::new(Boundary { heap_end: Cell::new(start), arena_start: Cell::new(start + bytes) }));
    let mut cx = Context::create(&settings);
    // SAFETY: the memory and the boundary are never freed, and nothing else has them.
    cx.heap = unsafe { Heap::in_block(&settings, start, boundary) }.unwrap();
    (cx, boundary)
}

/// Adds conses to `roots[0]`, with garbage between them, until that fails. Returns how many it has added.
fn fill(cx: &mut Context) -> usize {
    let mut count = 0;
    loop {
        cx.heap.record(Kind::CELL, &[Value::NIL]);
        cx.roots[0] = cx.heap.cons(Value::small(count as i64), cx.roots[0]);
        count += 1;
        if let Err(raised) = cx.poll() {
            assert_eq!(cx.take_error(raised).kind, ErrorKind::Limit);
            return count;
        }
    }
}

#[test]
fn live_data_can_fill_most_of_a_block_again_and_again() {
    for (bytes, stress) in [(4 << 10, false), (4 << 10, true), (48 << 10, true), (1 << 20, false)] {
        let (mut cx, boundary) = in_block(bytes, stress);
        cx.roots.push(Value::NIL);
        for _ in 0..3 {
            let count = fill(&mut cx);
            assert!(count * 16 > bytes * 3 / 4, "{count} conses in {bytes} bytes");
            assert!(cx.roots[0].cars().eq((0..count as i64).rev().map(Value::small)));
            assert!(cx.heap.is_exhausted());
            assert!(boundary.arena_start.get() - boundary.heap_end.get() >= 256);
            cx.roots[0] = Value::NIL;
            cx.collect(false).unwrap();
            assert!(!cx.heap.is_exhausted());
        }
    }
}

#[test]
fn one_object_can_fill_most_of_a_block_whatever_garbage_came_before() {
    let (mut cx, _) = in_block(16 << 10, false);
    for garbage in 0..300 {
        for _ in 0..garbage {
            cx.heap.cons(Value::NIL, Value::NIL);
            cx.poll().unwrap();
        }
        cx.new_raw(Kind::STRING, 0, 12 << 10).unwrap();
        let raised = cx.new_raw(Kind::STRING, 0, 4 << 10).err().unwrap();
        assert_eq!(cx.take_error(raised).message, "out of memory: the engine's block is full");
        cx.poll().unwrap();
    }
}

#[test]
fn the_heap_keeps_out_of_what_the_arena_has_taken() {
    let (mut cx, boundary) = in_block(16 << 10, false);
    assert!(cx.heap.can_spare(8 << 10) && !cx.heap.can_spare(16 << 10));
    boundary.arena_start.set(boundary.arena_start.get() - (8 << 10));
    // SAFETY: the memory is the upper half of the block, which now belongs to this test.
    let arena = unsafe { std::slice::from_raw_parts_mut(boundary.arena_start.get() as *mut u8, 8 << 10) };
    arena.fill(7);
    cx.roots.push(Value::NIL);
    assert!((256..512).contains(&fill(&mut cx)));
    assert!(arena.iter().all(|byte| *byte == 7));
}

#[test]
fn a_built_in_that_overruns_a_block_gets_its_objects_and_then_an_error() {
    for stress in [false, true] {
        let (mut cx, _) = in_block(4 << 10, stress);
        let items: Vec<Value> = (0..20_000).map(Value::small).collect();
        let list = cx.heap.list(&items, Value::NIL);
        cx.roots.push(list);
        assert!(cx.poll().is_err());
        assert!(cx.roots[0].cars().eq(items));
        cx.roots.clear();
        cx.collect(false).unwrap();
    }
}

/// Both fields of each cons are objects with fields, so tracing it needs a stack as deep as it is.
#[test]
fn data_may_be_deeper_than_the_mark_stack() {
    for (mut cx, depth) in
        [(Context::create(&Settings::default()), 1_500_000), (in_block(64 << 10, false).0, 1_700)]
    {
        cx.roots.push(Value::NIL);
        for number in 0..depth {
            let cell = cx.heap.record(Kind::CELL, &[Value::small(number)]);
            let inner = cx.roots[0];
            cx.roots[0] = cx.heap.cons(inner, cell);
            cx.poll().unwrap();
        }
        cx.collect(true).unwrap();
        let conses = std::iter::successors(cx.roots[0].as_cons(), |cons| cons.car().as_cons());
        assert!(
            conses.map(|cons| cons.cdr().as_object().unwrap().get(0)).eq((0..depth).rev().map(Value::small))
        );
    }
}

/// A graph that is changed at random, in the heap and in a plain copy. Each node's first field is its number.
struct Graph {
    cx: OwnedContext,
    seed: u64,
    /// For each node, the numbers of those that its other fields refer to.
    edges: Vec<Vec<Option<usize>>>,
    identities: HashMap<usize, u64>,
}

impl Graph {
    const ROOTS: usize = 24;

    fn random(&mut self, bound: usize) -> usize {
        self.seed = self.seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.seed >> 33) as usize % bound
    }

    fn fields(node: Value) -> Vec<Value> {
        match (node.as_cons(), node.as_bytes()) {
            (Some(cons), _) => vec![cons.car(), cons.cdr()],
            // The raw bytes would pass for pointers and headers.
            (_, Some(bytes)) => {
                assert!(bytes[8..].chunks(8).all(|word| word[0] == 0xFF || word[0] == 1));
                vec![Value::small(i64::from_le_bytes(*bytes.first_chunk().unwrap()))]
            }
            _ => node.as_elements().unwrap().to_vec(),
        }
    }

    fn number(node: Value) -> Option<usize> {
        (node != Value::NIL).then(|| Graph::fields(node)[0].as_int().unwrap() as usize)
    }

    fn add_node(&mut self, largest: usize) {
        let number = self.edges.len() as i64;
        let length = if self.random(50) == 0 { self.random(largest) } else { self.random(4) };
        let node = match self.random(3) {
            0 => self.cx.heap.cons(Value::small(number), Value::NIL),
            1 => self
                .cx
                .new_traced(Kind::VECTOR, 1 + length, &[Value::small(number)], Value::NIL)
                .unwrap()
                .value(),
            _ => {
                let rest = [[0xFF; 8], [1; 8]].as_flattened().repeat(length / 2 + 1);
                self.cx.new_joined(&number.to_le_bytes(), &rest[..rest.len() - length % 8]).unwrap()
            }
        };
        self.edges.push(vec![None; Graph::fields(node).len() - 1]);
        if self.random(4) == 0 {
            self.identities.insert(number as usize, self.cx.heap.identity_number(node));
        }
        let root = self.random(Graph::ROOTS);
        self.cx.roots[root] = node;
    }

    fn add_edge(&mut self) {
        let [from, to] = [(); 2].map(|()| self.random(Graph::ROOTS)).map(|root| self.cx.roots[root]);
        let Some(number) = Graph::number(from).filter(|number| !self.edges[*number].is_empty()) else {
            return;
        };
        let index = self.random(self.edges[number].len());
        self.edges[number][index] = Graph::number(to);
        match from.as_cons() {
            Some(cons) => self.cx.heap.set_in_cons(cons, field::CDR, to),
            None => self.cx.heap.set(from.as_object().unwrap(), 1 + index, to),
        }
    }

    fn check(&self) {
        let (mut places, mut waiting) = (HashMap::new(), self.cx.roots.clone());
        while let Some(node) = waiting.pop() {
            let Some(number) = Graph::number(node) else { continue };
            if let Some(place) = places.insert(number, node) {
                assert_eq!(place, node, "a node has been copied twice");
                continue;
            }
            assert_eq!(self.cx.heap.known_identity_number(node), self.identities.get(&number).copied());
            let targets = &Graph::fields(node)[1..];
            assert!(
                targets.iter().map(|target| Graph::number(*target)).eq(self.edges[number].iter().copied())
            );
            waiting.extend(targets);
        }
    }
}

#[test]
fn a_random_graph_keeps_its_shape_and_its_identities() {
    for gc_stress in [false, true] {
        let ordinary = Context::create(&Settings { gc_stress, ..Settings::default() });
        for (cx, largest) in [(ordinary, 6_000), (in_block(64 << 10, gc_stress).0, 200)] {
            let mut graph = Graph { cx, seed: 1, edges: Vec::new(), identities: HashMap::new() };
            graph.cx.roots.resize(Graph::ROOTS, Value::NIL);
            for step in 0..10_000 {
                graph.add_node(largest);
                graph.add_edge();
                graph.add_edge();
                match step % 500 {
                    0 | 100 | 200 => graph.cx.collect(step % 500 == 0).unwrap(),
                    _ => graph.cx.poll().unwrap(),
                }
                if step % 20 == 0 {
                    graph.check();
                }
            }
        }
    }
}

#[test]
fn under_stress_every_collection_of_a_block_moves_every_object() {
    let (mut cx, _) = in_block(4 << 10, true);
    let cons = cx.heap.cons(Value::TRUE, Value::NIL);
    cx.roots.push(cons);
    for _ in 0..4 {
        let before = cx.roots[0];
        cx.collect(false).unwrap();
        assert!(cx.roots[0] != before && cx.roots[0].cars().eq([Value::TRUE]));
    }
}
