//! Code as data: between forms, and the values that macros and scripts work on.

use pintail_runtime::builtins::describe::describe;
use pintail_runtime::builtins::sequences::chain_length;
use pintail_runtime::{Context, Kind, Outcome, Value};

use super::syntax::{Atom, Form, MAX_DEPTH, Name, Names, Node, QuickMap};
use crate::Span;

/// The most forms in one value that becomes code.
const MAX_FORMS: usize = 2_000_000;
/// A string or name counts as one more form for each so many bytes.
const BYTES_PER_FORM: usize = 64;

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
        Node::Atom(Atom::Name(name)) => cx.new_symbol(names.bytes(*name))?,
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

/// Turns the value that a macro or `comptime` gives into code. An error is a noun phrase for the part
/// that cannot become code, such as "a circular list", which the caller puts into its own sentence.
///
/// Values have no positions, so the converter is told which lists were made from which operands. Such
/// a list gets its span back, and errors in it point at the user's code rather than at the macro call.
pub struct Converter<'a> {
    cx: &'a Context,
    names: &'a mut Names,
    /// How many more forms may be looked at. Shared structure can stand for a tree of any size.
    budget: usize,
    /// How many forms have been made, not counting lists that were passed through unchanged.
    pub made: usize,
    /// The forms that lists were made from.
    pub original_lists: QuickMap<Value, &'a Form>,
    /// Where names that were passed on their own were written.
    pub original_names: QuickMap<Name, Span>,
    /// A quotation may hold pairs, as in a module.
    pub allows_pairs: bool,
    /// How many quotations lie around the value at hand.
    quotations: usize,
}

impl<'a> Converter<'a> {
    pub fn new(cx: &'a Context, names: &'a mut Names) -> Converter<'a> {
        let (original_lists, original_names) = Default::default();
        Converter {
            cx,
            names,
            budget: MAX_FORMS,
            made: 0,
            original_lists,
            original_names,
            allows_pairs: false,
            quotations: 0,
        }
    }

    /// Converts a value. What the macro made gets `span`, and what it passed through keeps its own.
    pub fn form(&mut self, value: Value, span: Span, depth: usize) -> Result<Form, String> {
        if value.as_cons().is_none() && value != Value::NIL {
            let atom = self.atom(value)?;
            let written = if let Atom::Name(name) = &atom { self.original_names.get(name) } else { None };
            return Ok(Form {
                from_macro: written.is_none(),
                ..Form::atom(atom, written.copied().unwrap_or(span))
            });
        }
        let original = self.original_lists.get(&value).copied();
        // Sharing keeps a chain of macros that pass their operands on from taking quadratic memory.
        if let Some(original) = original
            && self.is_unchanged(value, original, depth)?
        {
            return Ok(original.clone());
        }
        let (cars, tail) = self.chain(value, depth)?;
        if tail != Value::NIL && !(self.allows_pairs && self.quotations > 0) {
            return Err("a list that does not end in nil".into());
        }
        let quotation = usize::from(cars.first().is_some_and(|head| self.is_quote(*head)));
        self.quotations += quotation;
        let mut items = Vec::with_capacity(cars.len());
        for car in cars {
            items.push(self.form(car, span, depth + 1)?);
        }
        self.quotations -= quotation;
        if tail != Value::NIL {
            items.extend([Form::atom(Atom::Name(Name::PAIR_DOT), span), self.form(tail, span, depth + 1)?]);
        }
        self.made += items.len();
        Ok(Form { from_macro: true, ..Form::list(items, original.map_or(span, |form| form.span)) })
    }

    /// Whether a value is the symbol of the keyword `quote`. A qualifier is set off from that word by spaces.
    fn is_quote(&self, value: Value) -> bool {
        let spelling = value.as_symbol().map_or(&[][..], |symbol| self.cx.symbol_name(symbol));
        spelling.split(|byte| *byte == b' ').any(|word| matches!(word, b"quote" | b"__quote"))
    }

    /// How many forms have been looked at, whether they were new or passed through.
    pub fn handled(&self) -> usize {
        MAX_FORMS - self.budget
    }

    /// Takes some forms off the budget, and fails once it is used up.
    fn charge(&mut self, forms: usize) -> Result<(), String> {
        self.budget = self.budget.checked_sub(forms).ok_or_else(|| format!("more than {MAX_FORMS} forms"))?;
        Ok(())
    }

    /// Whether `value` is still equal to `form`, from which it was made. A macro may change its operands.
    fn is_unchanged(&mut self, mut value: Value, form: &Form, depth: usize) -> Result<bool, String> {
        Ok(match &form.node {
            Node::Atom(Atom::Bool(truth)) => value.as_bool() == Some(*truth),
            Node::Atom(Atom::Int(number)) => value.as_int() == Some(*number),
            Node::Atom(Atom::Float(number)) => value.as_float().map(f64::to_bits) == Some(number.to_bits()),
            Node::Atom(Atom::Text(bytes)) => {
                self.charge(bytes.len() / BYTES_PER_FORM)?;
                value.as_bytes() == Some(bytes)
            }
            Node::Atom(Atom::Name(name)) => {
                self.charge(self.names.bytes(*name).len() / BYTES_PER_FORM)?;
                value.as_symbol().is_some_and(|symbol| self.cx.symbol_name(symbol) == self.names.bytes(*name))
            }
            Node::List(items) => {
                check_depth(depth)?;
                self.charge(items.len())?;
                for item in items.iter() {
                    match value.as_cons() {
                        Some(cons) if self.is_unchanged(cons.car(), item, depth + 1)? => value = cons.cdr(),
                        _ => return Ok(false),
                    }
                }
                value == Value::NIL
            }
        })
    }

    /// The cars of a chain of conses, and what it ends in.
    pub fn chain(&mut self, mut list: Value, depth: usize) -> Result<(Vec<Value>, Value), String> {
        check_depth(depth)?;
        let length = chain_length(list).ok_or("a circular list")?;
        self.charge(length)?;
        let mut cars = Vec::with_capacity(length);
        while let Some(cons) = list.as_cons() {
            cars.push(cons.car());
            list = cons.cdr();
        }
        Ok((cars, list))
    }

    pub fn atom(&mut self, value: Value) -> Result<Atom, String> {
        let cx = self.cx;
        let spelling = value.as_symbol().map(|symbol| cx.symbol_name(symbol));
        let weight = spelling.or(value.as_bytes()).map_or(0, |bytes| bytes.len() / BYTES_PER_FORM);
        self.charge(weight)?;
        self.made += weight;
        if let Some(bytes) = spelling {
            Ok(Atom::Name(self.names.intern(bytes)))
        } else if let Some(number) = value.as_int() {
            Ok(Atom::Int(number))
        } else if let Some(truth) = value.as_bool() {
            Ok(Atom::Bool(truth))
        } else if let Some(number) = value.as_float() {
            Ok(Atom::Float(number))
        } else if let Some(bytes) = value.as_bytes() {
            Ok(Atom::Text(bytes.into()))
        } else if let Some(type_number) = value.payload(Kind::TYPE) {
            Ok(Atom::Int(type_number as i64))
        } else {
            Err(describe(cx, value))
        }
    }
}

fn check_depth(depth: usize) -> Result<(), String> {
    if depth >= MAX_DEPTH {
        return Err(format!("a list that contains itself or is more than {MAX_DEPTH} levels deep"));
    }
    Ok(())
}
