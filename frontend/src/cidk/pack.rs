//! Turns long runs of literals into data, which costs the code generator nothing.
//!
//! ```text
//! Push 1, Push 2, ..., Push 500, Make(List, 500)        Unpack { data, count: 1 }
//! ```

use pintail_runtime::builtins::cidk::data::Datum;

use super::code::{Action, Aggregate, Literal, Step};

/// Shorter runs stay as code, where the optimiser can see the values.
const MIN_RUN: usize = 48;

/// Replaces each long run of steps that only build data by one step that decodes it, in a single greedy pass.
pub fn pack(steps: Vec<Step>) -> Vec<Step> {
    if steps.len() < MIN_RUN {
        return steps;
    }
    let mut packed = Vec::new();
    let mut rest = steps.into_iter();
    while let Some(first) = rest.as_slice().first() {
        let origin = first.origin;
        let (length, count) = run_at_start(rest.as_slice());
        if length < MIN_RUN {
            packed.extend(rest.by_ref().take(length.max(1)));
            continue;
        }
        let mut data = Vec::new();
        for step in rest.by_ref().take(length) {
            datum(&step.action).expect("a run holds only data").encode(&mut data);
        }
        packed.push(Step { action: Action::Unpack { data: data.into(), count }, origin });
    }
    packed
}

/// How many of the first steps only build data, without reaching below where they start, and how many
/// values they leave.
fn run_at_start(steps: &[Step]) -> (usize, usize) {
    let mut length = 0;
    let mut height = 0;
    for datum in steps.iter().map_while(|step| datum(&step.action)) {
        let popped = match datum {
            Datum::List(count) | Datum::Chain(count) => count,
            _ => 0,
        };
        if popped > height {
            break;
        }
        height = height - popped + 1;
        length += 1;
    }
    (length, height)
}

/// An action as data, if it only builds a value.
fn datum(action: &Action) -> Option<Datum<'_>> {
    Some(match *action {
        Action::Push(Literal::Nil) => Datum::Nil,
        Action::Push(Literal::Bool(truth)) => Datum::Bool(truth),
        Action::Push(Literal::Int(number)) => Datum::Int(number),
        Action::Push(Literal::Fix { mantissa, scale }) => Datum::Fix { mantissa, scale },
        Action::Push(Literal::Type(meta)) => Datum::Type(meta.number()),
        Action::Push(Literal::Atom { class, name }) => Datum::Atom { class, name: name.as_bytes() },
        Action::Push(Literal::Str(ref text)) => Datum::Str(text),
        Action::Make(Aggregate::List, count) => Datum::List(count),
        Action::Make(Aggregate::Chain, count) => Datum::Chain(count),
        _ => return None,
    })
}
