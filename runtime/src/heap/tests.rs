use std::rc::Rc;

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
