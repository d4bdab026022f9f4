//! `defcstruct`: laying out a structure by C's rules, and defining its size and accessors.
//!
//! The front end makes one program for every target, so it works out each offset for both widths of pointer.

use super::code::by_width;
use super::hidden::{LIBRARY, Piece, malformed};
use super::types::Type;
use crate::Diagnostic;
use crate::duck::expand::state::{Expanded, Expansion, Invocation};
use crate::duck::syntax::{Atom, Form, Node};

/// A size or an offset, where pointers have 32 bits and where they have 64.
pub type Bytes = [u32; 2];

const MAX_BYTES: u32 = i32::MAX as u32;

/// The size of a type, which is also its alignment.
pub(super) fn size_of_type(of: Type) -> Bytes {
    [4, 8].map(|pointer_bytes| of.machine_type().bytes(pointer_bytes) as u32)
}

struct Layout {
    size: Bytes,
    alignment: Bytes,
}

impl Layout {
    /// Places `count` items of a type, and gives their offset, unless the structure gets too large.
    fn add(&mut self, of: Type, count: u32) -> Option<Bytes> {
        let mut offset = [0; 2];
        for (width, item) in size_of_type(of).into_iter().enumerate() {
            offset[width] = self.size[width].next_multiple_of(item);
            self.size[width] =
                item.checked_mul(count)?.checked_add(offset[width]).filter(|end| *end <= MAX_BYTES)?;
            self.alignment[width] = self.alignment[width].max(item);
        }
        Some(offset)
    }

    fn padded_size(&self) -> Bytes {
        [0, 1].map(|width| self.size[width].next_multiple_of(self.alignment[width]))
    }
}

/// `(defcstruct TYPE ((FIELD TYPE [COUNT])...))`
pub fn define(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    use Piece::{Given, Library, Local};
    let name = expansion.plain_form(&call.operands[0]);
    let (Some(structure), Some(prefix)) = (name.name(), expansion.word(&name).map(<[u8]>::to_vec)) else {
        return Err(malformed(call));
    };
    let (mut layout, mut fields, mut definitions) =
        (Layout { size: [0; 2], alignment: [1; 2] }, Vec::new(), Vec::new());
    for clause in call.operands[1].as_slice() {
        let [field, type_form, count @ ..] = clause.as_slice() else { return Err(malformed(call)) };
        let word = expansion.word(field).unwrap_or_default().to_vec();
        let getter = [&prefix[..], b"-", &word].concat();
        if word == b"size" {
            let message = format!("`{}` is the size of the structure", String::from_utf8_lossy(&getter));
            return Err(
                Diagnostic::error(field.span, message).hint("give the field another name; C never sees it")
            );
        }
        if fields.contains(&word) {
            let message = format!("there is already a field `{}`", String::from_utf8_lossy(&word));
            return Err(Diagnostic::error(field.span, message));
        }
        fields.push(word);
        let of = expansion.c_type(type_form)?;
        let offset = layout.add(of, count.first().map_or(Ok(1), item_count)?).ok_or_else(|| {
            Diagnostic::error(clause.span, format!("a structure cannot have more than {MAX_BYTES} bytes"))
        })?;

        let offset = bytes_form(expansion, offset);
        let setter = [b"set-", &getter[..]].concat();
        let reading = match count {
            [] => expansion.code(&[Library("%c-read"), Given(type_form), Local("pointer"), Given(&offset)]),
            _ => expansion.code(&[Library("%c-offset"), Local("pointer"), Given(&offset)]),
        };
        definitions.push(function(expansion, &getter, &[Local("pointer")], &reading));
        if count.is_empty() && of != Type::String {
            let writing =
                [Library("%c-write"), Given(type_form), Local("pointer"), Given(&offset), Local("value")];
            let writing = expansion.code(&writing);
            let body = expansion.code(&[Library("noscope"), Given(&writing), Local("pointer")]);
            definitions.push(function(expansion, &setter, &[Local("pointer"), Local("value")], &body));
        }
    }
    let size_name = Form::atom(Atom::Name(expansion.names.intern([&prefix[..], b"-size"].concat())), LIBRARY);
    let size = bytes_form(expansion, layout.padded_size());
    definitions.push(expansion.code(&[Library("var"), Given(&size_name), Given(&size)]));

    let checkpoint = expansion.expander.scopes.checkpoint();
    let code = expansion.define_hidden(&definitions, call)?;
    if expansion.is_at_top_level() {
        expansion.unit.records.insert(structure, expansion.expander.scopes.names_since(checkpoint).collect());
    }
    Ok(code)
}

fn item_count(form: &Form) -> Result<u32, Diagnostic> {
    match form.node {
        Node::Atom(Atom::Int(count @ 0..)) => Ok(u32::try_from(count).unwrap_or(u32::MAX)),
        _ => Err(Diagnostic::error(
            form.span,
            "the length of an array must be written as an integer of 0 or more",
        )),
    }
}

fn function(expansion: &mut Expansion<'_>, name: &[u8], parameters: &[Piece<'_>], body: &Form) -> Form {
    let name = Form::atom(Atom::Name(expansion.names.intern(name)), LIBRARY);
    let parameters = expansion.code(parameters);
    expansion.code(&[
        Piece::Library("defun"),
        Piece::Given(&name),
        Piece::Given(&parameters),
        Piece::Given(body),
    ])
}

fn bytes_form(expansion: &mut Expansion<'_>, bytes: Bytes) -> Form {
    let [narrow, wide] = bytes.map(|count| Form::atom(Atom::Int(count.into()), LIBRARY));
    expansion.code(&[Piece::Library("%c-bytes-by-width"), Piece::Given(&narrow), Piece::Given(&wide)])
}

/// `(%c-bytes-by-width NARROW WIDE)`, of two literals.
pub fn bytes_by_width(expansion: &mut Expansion<'_>, call: Invocation<'_>) -> Expanded {
    let bytes = [item_count(&call.operands[0])?, item_count(&call.operands[1])?];
    expansion.inline(&[], call.span, move |b, _| by_width(b, bytes))
}
