//! Indralink's values and built-in words. A word gives `None` where the language has an error.

use std::cmp::Ordering;
use std::mem::{Discriminant, discriminant};

use super::{Machine, Model};

#[derive(Clone)]
pub enum Value {
    Int(i64),
    /// With its spelling, if a literal pushed it.
    Float(f64, Option<String>),
    Bool(bool),
    Text(String),
    Array(Discriminant<Value>, Vec<Value>),
}

use Value::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Printed,
    Shown,
    Element,
}

impl Value {
    pub fn text(&self, form: Form) -> String {
        match self {
            Int(number) => number.to_string(),
            Float(_, Some(spelling)) => spelling.clone(),
            Float(number, None) => format!("{number:.6}").to_lowercase(),
            Bool(truth) => truth.to_string(),
            Text(text) if form == Form::Printed => text.clone(),
            Text(text) if form == Form::Shown => format!("\"{}\"", text.replace('\n', "\\n")),
            Text(text) => format!("\"{text}\""),
            Array(_, items) => {
                let items = items.iter().map(|item| item.text(Form::Element));
                match form {
                    Form::Shown => format!("[ {}]", items.map(|item| item + " ").collect::<String>()),
                    _ => format!("[{}]", items.collect::<Vec<_>>().join(" ")),
                }
            }
        }
    }

    pub fn condition(&self) -> Option<bool> {
        match self {
            Bool(truth) => Some(*truth),
            Int(number) => Some(*number != 0),
            _ => None,
        }
    }

    pub fn without_spelling(&self) -> Value {
        if let Float(number, _) = self { float(*number) } else { self.clone() }
    }

    fn number(&self) -> Option<f64> {
        match self {
            Int(number) => Some(*number as f64),
            Float(number, _) => Some(*number),
            _ => None,
        }
    }
}

fn float(number: f64) -> Value {
    Float(number, None)
}

pub fn scalar_literal(word: &str) -> Option<Value> {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let is_integer =
        |text: &str| !["", "-"].contains(&text) && is_digits(text.strip_prefix('-').unwrap_or(text));
    let Some((whole, rest)) = word.split_once('.') else {
        return if is_integer(word) { word.parse().ok().map(Int) } else { word.parse().ok().map(Bool) };
    };
    let (fraction, exponent) = rest.split_once(['e', 'E']).unwrap_or((rest, "0"));
    let is_float =
        word != "." && (whole.is_empty() || is_integer(whole)) && is_digits(fraction) && is_integer(exponent);
    is_float.then(|| Float(word.parse().unwrap_or(0.0), Some(word.into())))
}

/// Only of strings with no space or escape in them.
pub fn array_literal(inside: &str) -> Option<Value> {
    let item = |word: &str| match word.strip_prefix('"').and_then(|it| it.strip_suffix('"')) {
        Some(text) => (!text.contains(['"', '\\'])).then(|| Text(text.into())),
        None => Some(scalar_literal(word)?.without_spelling()),
    };
    if inside == "int" {
        return Some(Array(discriminant(&Int(0)), Vec::new()));
    }
    let items: Vec<Value> = inside.split_whitespace().map(item).collect::<Option<_>>()?;
    Some(Array(discriminant(items.first()?), items))
}

const NULLARY: &str = "ss cs ps printstack listvars";
const UNARY: &str = "dup drop print . erase len sum int float bool string array";
const BINARY: &str = "dup2 swap + - * / % == != < <= > >= and or range append remove index split";
const TERNARY: &str = "update substring";

fn operand_count(word: &str) -> Option<usize> {
    [NULLARY, UNARY, BINARY, TERNARY].iter().position(|words| words.split(' ').any(|it| it == word))
}

pub fn is_built_in(word: &str) -> bool {
    operand_count(word).is_some()
}

impl Machine {
    pub(super) fn built_in(&mut self, word: &str) -> Option<()> {
        let operands = self.stack.split_off(self.stack.len().checked_sub(operand_count(word)?)?);
        match (word, &operands[..]) {
            ("ss", _) => self.stack.push(Int(self.stack.len() as i64)),
            ("cs", _) => self.stack.clear(),
            ("ps" | "printstack", _) => self.output += &(self.show_stack() + "\n"),
            ("listvars", _) => {
                let lines =
                    self.globals.iter().map(|(name, value)| format!("{} >{name}\n", value.text(Form::Shown)));
                self.output +=
                    &format!("--- Global ---------\n{}{}\n", lines.collect::<String>(), "-".repeat(20));
            }
            ("dup" | "dup2", _) => self.stack.extend([operands.clone(), operands].concat()),
            ("drop", _) => {}
            ("swap", _) => self.stack.extend(operands.into_iter().rev()),
            ("print" | ".", [value]) => self.output += &value.text(Form::Printed),
            (_, [Array(of, items), rest @ ..]) => self.stack.push(on_array(word, *of, items.clone(), rest)?),
            (_, [a]) => self.stack.push(unary(word, a)?),
            (_, [a, b]) => self.stack.push(binary(word, a, b)?),
            ("substring", [Text(text), Int(start), Int(count)]) => {
                self.stack.push(substring(text, *start, *count)?)
            }
            _ => return None,
        }
        Some(())
    }
}

fn substring(text: &str, start: i64, count: i64) -> Option<Value> {
    Some(Text(text.get(usize::try_from(start).ok()?..)?.get(..usize::try_from(count).ok()?)?.into()))
}

fn on_array(word: &str, of: Discriminant<Value>, mut items: Vec<Value>, rest: &[Value]) -> Option<Value> {
    let length = items.len();
    let place = |index: &i64| usize::try_from(*index).ok().filter(|index| *index < length);
    let element = |value: &Value| (discriminant(value) == of).then(|| value.without_spelling());
    match (word, rest) {
        ("append", [value]) => items.push(element(value)?),
        ("update", [Int(index), value]) => items[place(index)?] = element(value)?,
        ("remove", [Int(index)]) => _ = items.remove(place(index)?),
        ("erase", _) => items.clear(),
        ("index", [Int(index)]) => return Some(items[place(index)?].clone()),
        ("len", _) => return Some(Int(length as i64)),
        ("sum", _) => {
            let starts = [(Int(0), "+"), (float(0.0), "+"), (Text(String::new()), "+"), (Bool(true), "and")];
            let (start, word) = starts.into_iter().find(|(start, _)| discriminant(start) == of)?;
            return items.iter().try_fold(start, |sum, item| binary(word, &sum, item));
        }
        _ => return None,
    }
    Some(Array(of, items))
}

fn unary(word: &str, value: &Value) -> Option<Value> {
    const INT_RANGE: std::ops::Range<f64> = i64::MIN as f64..i64::MAX as f64;
    Some(match (word, value) {
        ("len", Text(text)) => Int(text.len() as i64),
        ("int", Int(_)) => value.clone(),
        ("int", Float(number, _)) => Int(INT_RANGE.contains(number).then_some(*number as i64)?),
        ("int", Bool(truth)) => Int((*truth).into()),
        ("int", Text(text)) => scalar_literal(text).filter(|it| matches!(it, Int(_)))?,
        ("float", Bool(truth)) => float((*truth).into()),
        ("float", Text(text)) => {
            scalar_literal(text).filter(|it| matches!(it, Float(..)))?.without_spelling()
        }
        ("float", _) => float(value.number()?),
        ("bool", Text(text)) => Bool(text == "true"),
        ("bool", Float(number, _)) => Bool(*number != 0.0),
        ("bool", _) => Bool(value.condition()?),
        ("string", _) => Text(value.without_spelling().text(Form::Printed)),
        ("array", _) => Array(discriminant(value), vec![value.without_spelling()]),
        _ => return None,
    })
}

fn binary(word: &str, a: &Value, b: &Value) -> Option<Value> {
    Some(match (word, a, b) {
        ("==" | "!=" | "<" | "<=" | ">" | ">=", ..) => Bool(compare(word, a, b)?),
        ("and", ..) => Bool(a.condition()? & b.condition()?),
        ("or", ..) => Bool(a.condition()? | b.condition()?),
        ("/" | "%", ..) if b.number()? == 0.0 => return None,
        ("+", Int(a), Int(b)) => Int(a.wrapping_add(*b)),
        ("-", Int(a), Int(b)) => Int(a.wrapping_sub(*b)),
        ("*", Int(a), Int(b)) => Int(a.wrapping_mul(*b)),
        ("/", Int(a), Int(b)) => Int(a.wrapping_div(*b)),
        ("%", Int(a), Int(b)) => Int(a.wrapping_rem(*b)),
        ("range", Int(a), Int(b)) if a <= b => Array(discriminant(&Int(0)), (*a..=*b).map(Int).collect()),
        ("range", Int(a), Int(b)) => Array(discriminant(&Int(0)), (*b..=*a).rev().map(Int).collect()),
        ("+", Text(a), Text(b)) => Text(format!("{a}{b}")),
        ("*", Text(text), Int(count)) => Text(text.repeat(usize::try_from(*count).ok()?)),
        ("index", Text(text), Int(index)) => substring(text, *index, 1)?,
        ("split", Text(text), Text(separator)) => {
            let pieces = text.split_terminator(separator).skip(usize::from(separator.is_empty()));
            Array(discriminant(a), pieces.map(|piece| Text(piece.into())).collect())
        }
        ("+", ..) => float(a.number()? + b.number()?),
        ("-", ..) => float(a.number()? - b.number()?),
        ("*", ..) => float(a.number()? * b.number()?),
        ("/", ..) => float(a.number()? / b.number()?),
        _ => return None,
    })
}

fn compare(word: &str, a: &Value, b: &Value) -> Option<bool> {
    let order = match (a, b) {
        (Int(a), Int(b)) => a.partial_cmp(b),
        (Text(a), Text(b)) => a.partial_cmp(b),
        (Bool(a), Bool(b)) if ["==", "!="].contains(&word) => a.partial_cmp(b),
        _ => a.number()?.partial_cmp(&b.number()?),
    };
    Some(match order {
        Some(Ordering::Less) => ["<", "<=", "!="].contains(&word),
        Some(Ordering::Equal) => ["<=", "==", ">="].contains(&word),
        Some(Ordering::Greater) => [">", ">=", "!="].contains(&word),
        None => word == "!=",
    })
}
