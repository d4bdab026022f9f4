//! A Rust host that lets an untrusted script price orders: `cargo run --example host`.

use std::cell::RefCell;
use std::rc::Rc;

use pintail::{Engine, ErrorKind, Language, Limits, Result};

struct Order {
    cents: Vec<i64>,
    notes: RefCell<Vec<String>>,
}

const RULES: &str = r#"
(defun sum (items) (if items (+ (car items) (self (cdr items))) 0))

(defun price (order)
  (var total (sum (item-prices order)))
  (when (> total free-shipping) (note order "free shipping"))
  (if (> total free-shipping) total (+ total 495)))
"#;

fn main() -> Result<()> {
    let limits = Limits::new().heap_bytes(16 << 20).cycles(100_000).sandbox();
    let engine = Engine::with_limits(Language::Duck, limits);
    engine.set("free-shipping", 5000)?;
    engine.define("item-prices", |_, order: Rc<Order>| Ok(order.cents.clone()))?;
    engine.define("note", |_, (order, note): (Rc<Order>, String)| {
        order.notes.borrow_mut().push(note);
        Ok(())
    })?;
    engine.eval_named::<()>("rules.dl", RULES)?;

    let error = engine.eval::<()>("(while true ())").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    println!("{error}");

    for (cents, expected) in [(vec![1200, 800], 2495), (vec![4000, 2500], 6500)] {
        let order = Rc::new(Order { cents, notes: RefCell::default() });
        let price: i64 = engine.call("price", Rc::clone(&order))?;
        assert_eq!(price, expected);
        println!("{:?} costs {price} {:?}", order.cents, order.notes.borrow());
    }
    Ok(())
}
