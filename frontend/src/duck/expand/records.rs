//! The primitives on records. The first operand of each is a layout: `array`, `table`, `buffer`, or
//! `(TYPE FIELD...)` as given to `defrecord`.

use std::rc::Rc;

use pintail_midend::hla::{Builder, Constant, Kind, Op, Shape, Value};
use pintail_runtime::builtins::duck::library::records::{LAYOUTS, RECORD};

use super::inline::require;
use super::state::{Expanded, Expansion, Invocation, Role};
use crate::Diagnostic;
use crate::duck::syntax::{Form, Name};
use crate::duck::tree::{Expr, ExprKind};

struct Layout {
    kind: Kind,
    description: String,
    fields: Vec<Name>,
    /// For a type of `defrecord`, the symbol in the first slot of each record, which tells its type. It spells
    /// the type, its fields and their number, with zero bytes between them. The number makes sure that records
    /// with the same descriptor have the same size, even if a macro has put zero bytes into the names.
    descriptor: Option<Constant>,
}

/// `(%make LAYOUT VALUE...)`
pub fn make(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let (layout, values) = (Layout::of(expansion, call)?, &call.operands[1..]);
    if values.len() != layout.fields.len() {
        return Err(malformed(call));
    }
    expansion.inline(values, call.span, move |b, values| {
        let descriptor = layout.descriptor.clone().map(|descriptor| b.constant(descriptor));
        b.op(Op::New(layout.kind), &[descriptor.as_slice(), values].concat())
    })
}

/// `(%is LAYOUT VALUE)`
pub fn is(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let layout = Layout::of(expansion, call)?;
    expansion.inline(&call.operands[1..], call.span, move |b, args| {
        let has_kind = b.is(args[0], layout.kind.into());
        match &layout.descriptor {
            Some(descriptor) => {
                b.if_else(has_kind, |b| has_descriptor(b, args[0], descriptor), |_| Value::FALSE)
            }
            None => has_kind,
        }
    })
}

/// `(%field LAYOUT FIELD RECORD)`
pub fn field(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let layout = Layout::of(expansion, call)?;
    let index = layout.index(call)?;
    let operands = expansion.each(&call.operands[2..], Role::Operand)?;
    let emit = move |b: &mut Builder<'_>, args: &[Value]| {
        layout.check(b, args[0]);
        b.op(Op::Field(Shape::Record, index), &args[..1])
    };
    Ok(Expr::new(ExprKind::Inline { emit: Rc::new(emit), operands, is_load: true }, call.span))
}

/// `(%set-field LAYOUT FIELD RECORD VALUE)` gives the record.
pub fn set_field(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let layout = Layout::of(expansion, call)?;
    let index = layout.index(call)?;
    expansion.inline(&call.operands[2..], call.span, move |b, args| {
        layout.check(b, args[0]);
        b.op(Op::SetField(Shape::Record, index), &args[..2]);
        args[0]
    })
}

fn malformed(call: Invocation<'_>) -> Diagnostic {
    Diagnostic::error(call.span, "the operands do not fit the layout of a record")
}

fn has_descriptor(b: &mut Builder<'_>, record: Value, descriptor: &Constant) -> Value {
    let (first, descriptor) = (b.op(Op::Field(Shape::Record, 0), &[record]), b.constant(descriptor.clone()));
    b.op(Op::Same, &[first, descriptor])
}

impl Layout {
    fn of(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Result<Layout, Diagnostic> {
        let form = &call.operands[0];
        if let Some(name) = form.name() {
            let known = LAYOUTS.iter().find(|layout| layout.name.as_bytes() == expansion.names.bytes(name));
            let known = known.ok_or_else(|| malformed(call))?;
            let fields = known.fields.iter().map(|field| expansion.names.intern(field)).collect();
            return Ok(Layout {
                kind: known.kind,
                description: known.description.into(),
                fields,
                descriptor: None,
            });
        }
        let names: Option<Vec<Name>> = form.items().and_then(|items| items.iter().map(Form::name).collect());
        let Some([name, fields @ ..]) = names.as_deref() else { return Err(malformed(call)) };
        let mut descriptor = Vec::new();
        for word in [name].into_iter().chain(fields) {
            descriptor.extend(expansion.names.bytes(*word));
            descriptor.push(0);
        }
        descriptor.extend(fields.len().to_string().bytes());
        Ok(Layout {
            kind: RECORD,
            description: format!("a `{}`", expansion.names.show(*name)),
            fields: fields.into(),
            descriptor: Some(Constant::Symbol(descriptor.into())),
        })
    }

    /// The slot of the field that the second operand names.
    fn index(&self, call: Invocation<'_>) -> Result<u32, Diagnostic> {
        let position = self.fields.iter().position(|field| Some(*field) == call.operands[1].name());
        Ok(position.ok_or_else(|| malformed(call))? as u32 + u32::from(self.descriptor.is_some()))
    }

    /// Builds a check that `value` is a record of this layout.
    fn check(&self, b: &mut Builder<'_>, value: Value) {
        let has_kind = b.is(value, self.kind.into());
        require(b, has_kind, &self.description, value);
        if let Some(descriptor) = &self.descriptor {
            let has_type = has_descriptor(b, value, descriptor);
            require(b, has_type, &self.description, value);
        }
    }
}
