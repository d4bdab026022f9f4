//! Code as data: between forms, and the values that macros and scripts work on.

use std::rc::Rc;

use pintail_runtime::builtins::describe::describe;
use pintail_runtime::builtins::sequences::chain_length;
use pintail_runtime::{Context, Kind, Outcome, Value};

use super::syntax::{Atom, Form, MAX_DEPTH, Name, Names, Node, QuickMap};
use crate::Span;

/// The most forms in one value that becomes code.
const MAX_FORMS: usize = 2_000_000;

/// A fresh copy of a form, as by `quote`. `seen` is told of each list that is not empty.
pub fn to_value<'f>(
    cx: &mut Context,
    names: &Names,
    form: &'f Form,
    seen: &mut impl FnMut(Value, &'f Form),
) -> Outcome {
    Ok(match &form.node {
        Node::Atom(Atom::Bool(truth)) => Value::bool(*truth),
        Node::Atom(Atom::Int(number)) => cx.heap.int(*number),
        Node::Atom(Atom::Float(number)) => cx.heap.float(*number),
        Node::Atom(Atom::Text(bytes)) => cx.new_string(bytes)?,
        Node::Atom(Atom::Name(name)) => Value::symbol(cx.intern(names.bytes(*name))),
        Node::List(items) => {
            let mut list = Value::NIL;
            for item in items.iter().rev() {
                let item = to_value(cx, names, item, seen)?;
                list = cx.heap.cons(item, list);
            }
            if list != Value::NIL {
                seen(list, form);
            }
            list
        }
    })
}

/// Turns values into code. Errors are noun phrases for what was found instead.
pub struct Converter<'a> {
    cx: &'a Context,
    names: &'a mut Names,
    /// How many more forms may be looked at. Shared structure can stand for a tree of any size.
    room: usize,
    /// How many forms have been made, not counting lists that were passed through unchanged.
    pub made: usize,
    /// The forms that lists were made from.
    pub original_lists: QuickMap<Value, &'a Form>,
    /// Where names that were passed on their own were written.
    pub original_names: QuickMap<Name, Span>,
}

impl<'a> Converter<'a> {
    pub fn new(cx: &'a Context, names: &'a mut Names) -> Converter<'a> {
        let (original_lists, original_names) = Default::default();
        Converter { cx, names, room: MAX_FORMS, made: 0, original_lists, original_names }
    }

    /// What is new gets `span`; what was passed through keeps its own.
    pub fn form(&mut self, value: Value, span: Span, depth: usize) -> Result<Form, String> {
        if value.as_cons().is_none() && value != Value::NIL {
            let atom = self.atom(value)?;
            let written = if let Atom::Name(name) = &atom { self.original_names.get(name) } else { None };
            return Ok(Form::atom(atom, written.copied().unwrap_or(span)));
        }
        let (cars, tail) = self.chain(value, depth)?;
        if tail != Value::NIL {
            return Err("a list that does not end in nil".into());
        }
        let original = self.original_lists.get(&value).copied();
        let old_items = original.and_then(Form::items).map_or(&[][..], |items| items);
        let mut is_unchanged = old_items.len() == cars.len();
        let mut items = Vec::with_capacity(cars.len());
        for (index, car) in cars.into_iter().enumerate() {
            let mut item = self.form(car, span, depth + 1)?;
            match old_items.get(index).filter(|old| is_same(&old.node, &item.node)) {
                Some(old) => item.span = old.span,
                None => is_unchanged = false,
            }
            items.push(item);
        }
        // Sharing keeps a chain of macros that pass their operands on from taking quadratic memory.
        if let Some(original) = original.filter(|_| is_unchanged) {
            return Ok(original.clone());
        }
        self.made += items.len();
        Ok(Form::list(items, original.map_or(span, |form| form.span)))
    }

    /// The cars of a chain of conses, and what it ends in.
    pub fn chain(&mut self, mut list: Value, depth: usize) -> Result<(Vec<Value>, Value), String> {
        if depth >= MAX_DEPTH {
            return Err(format!("a list that contains itself or is more than {MAX_DEPTH} levels deep"));
        }
        let length = chain_length(list).ok_or("a circular list")?;
        let too_large = || format!("more than {MAX_FORMS} forms");
        self.room = self.room.checked_sub(length).ok_or_else(too_large)?;
        let mut cars = Vec::with_capacity(length);
        while let Some(cons) = list.as_cons() {
            cars.push(cons.car());
            list = cons.cdr();
        }
        Ok((cars, list))
    }

    pub fn atom(&mut self, value: Value) -> Result<Atom, String> {
        let name = value.as_symbol().map(|symbol| self.names.intern(self.cx.symbol_name(symbol)));
        name.map(Atom::Name)
            .or_else(|| value.as_int().map(Atom::Int))
            .or_else(|| value.as_bool().map(Atom::Bool))
            .or_else(|| value.as_float().map(Atom::Float))
            .or_else(|| value.as_bytes().map(|bytes| Atom::Text(bytes.into())))
            .or_else(|| value.payload(Kind::TYPE).map(|number| Atom::Int(number as i64)))
            .ok_or_else(|| describe(self.cx, value))
    }
}

fn is_same(old: &Node, new: &Node) -> bool {
    match (old, new) {
        (Node::Atom(Atom::Float(old)), Node::Atom(Atom::Float(new))) => old.to_bits() == new.to_bits(),
        (Node::Atom(old), Node::Atom(new)) => old == new,
        (Node::List(old), Node::List(new)) => Rc::ptr_eq(old, new) || (old.is_empty() && new.is_empty()),
        _ => false,
    }
}
