//! The primitives on records. The first operand of each is a layout: `array`, `table`, `buffer`, or
//! `(TYPE FIELD...)` as given to `defrecord`.

use pintail_midend::hla::{Builder, Constant, Kind, Op, Shape, Value};
use pintail_runtime::builtins::duck::library::records::{LAYOUTS, RECORD};

use super::primitives::require;
use super::{Expanded, Pass, Written};
use crate::Diagnostic;
use crate::duck::syntax::{Form, Name};

struct Layout {
    kind: Kind,
    description: String,
    fields: Vec<Name>,
    /// The symbol that records of `defrecord` start with. Equal descriptors mean equal numbers of fields.
    descriptor: Option<Constant>,
}

/// `(%make LAYOUT VALUE...)`
pub fn make(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    let (layout, values) = (Layout::of(pass, written)?, &written.operands[1..]);
    if values.len() != layout.fields.len() {
        return Err(malformed(written));
    }
    pass.inline(values, written.span, move |b, values| {
        let descriptor = layout.descriptor.clone().map(|descriptor| b.constant(descriptor));
        b.op(Op::New(layout.kind), &[descriptor.as_slice(), values].concat())
    })
}

/// `(%is LAYOUT VALUE)`
pub fn is(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    let layout = Layout::of(pass, written)?;
    pass.inline(&written.operands[1..], written.span, move |b, args| {
        let has_kind = b.is(args[0], layout.kind.into());
        match &layout.descriptor {
            Some(descriptor) => {
                b.if_else(has_kind, |b| starts_with(b, args[0], descriptor), |_| Value::FALSE)
            }
            None => has_kind,
        }
    })
}

/// `(%field LAYOUT FIELD RECORD)`
pub fn field(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    let layout = Layout::of(pass, written)?;
    let index = layout.index(written)?;
    pass.inline(&written.operands[2..], written.span, move |b, args| {
        layout.check(b, args[0]);
        b.op(Op::Field(Shape::Record, index), &args[..1])
    })
}

/// `(%set-field LAYOUT FIELD RECORD VALUE)` gives the record.
pub fn set_field(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    let layout = Layout::of(pass, written)?;
    let index = layout.index(written)?;
    pass.inline(&written.operands[2..], written.span, move |b, args| {
        layout.check(b, args[0]);
        b.op(Op::SetField(Shape::Record, index), &args[..2]);
        args[0]
    })
}

fn malformed(written: Written<'_>) -> Diagnostic {
    Diagnostic::error(written.span, "the operands do not fit the layout of a record")
}

fn starts_with(b: &mut Builder<'_>, record: Value, descriptor: &Constant) -> Value {
    let (first, descriptor) = (b.op(Op::Field(Shape::Record, 0), &[record]), b.constant(descriptor.clone()));
    b.op(Op::Same, &[first, descriptor])
}

impl Layout {
    fn of(pass: &mut Pass<'_>, written: Written<'_>) -> Result<Layout, Diagnostic> {
        let form = &written.operands[0];
        if let Some(name) = form.name() {
            let known = LAYOUTS.iter().find(|layout| layout.name.as_bytes() == pass.names.bytes(name));
            let known = known.ok_or_else(|| malformed(written))?;
            let fields = known.fields.iter().map(|field| pass.names.intern(field)).collect();
            return Ok(Layout {
                kind: known.kind,
                description: known.description.into(),
                fields,
                descriptor: None,
            });
        }
        let names: Option<Vec<Name>> = form.items().and_then(|items| items.iter().map(Form::name).collect());
        let Some([name, fields @ ..]) = names.as_deref() else { return Err(malformed(written)) };
        let count = fields.len().to_string();
        let words = [name].into_iter().chain(fields).map(|word| pass.names.bytes(*word));
        let descriptor = words.chain([count.as_bytes()]).collect::<Vec<_>>().join(&0);
        Ok(Layout {
            kind: RECORD,
            description: format!("a `{}`", pass.names.show(*name)),
            fields: fields.into(),
            descriptor: Some(Constant::Symbol(descriptor.into())),
        })
    }

    fn index(&self, written: Written<'_>) -> Result<u32, Diagnostic> {
        let position = self.fields.iter().position(|field| Some(*field) == written.operands[1].name());
        Ok(position.ok_or_else(|| malformed(written))? as u32 + u32::from(self.descriptor.is_some()))
    }

    fn check(&self, b: &mut Builder<'_>, value: Value) {
        let has_kind = b.is(value, self.kind.into());
        require(b, has_kind, &self.description, value);
        if let Some(descriptor) = &self.descriptor {
            let has_type = starts_with(b, value, descriptor);
            require(b, has_type, &self.description, value);
        }
    }
}
