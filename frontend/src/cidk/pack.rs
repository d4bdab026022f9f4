//! Turning long runs of literals into data, which costs the code generator nothing.

use pintail_runtime::builtins::cidk::data::Datum;

use super::code::{Action, Aggregate, Literal, Step};

/// Shorter runs stay as code, where the optimiser can see the values.
const MIN_RUN: usize = 48;

pub fn pack(steps: Vec<Step>) -> Vec<Step> {
    if steps.len() < MIN_RUN {
        return steps;
    }
    let (mut packed, mut rest) = (Vec::new(), steps.into_iter());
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

/// How many steps only build data without reaching below their start, and how many values they leave.
fn run_at_start(steps: &[Step]) -> (usize, usize) {
    let mut height = 0_usize;
    let fits = |datum: &Datum| {
        let popped = if let Datum::List(count) | Datum::Chain(count) = *datum { count } else { 0 };
        height.checked_sub(popped).map(|left| height = left + 1).is_some()
    };
    let length = steps.iter().map_while(|step| datum(&step.action)).take_while(fits).count();
    (length, height)
}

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
