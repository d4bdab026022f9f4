//! The entries of a REPL that inference has not seen, because it was off. When `(inference)` switches it on, it
//! catches up on what they defined, imported and declared.

use pintail_midend::hla::Signature;

use super::inferrer::Inferrer;
use super::types::Type;
use crate::duck::linkage::Linkage;
use crate::duck::syntax::{Form, Name, Names};
use crate::{Sources, Span};

pub struct WrittenEntry {
    span: Span,
    definitions: Vec<(Name, Option<Signature>)>,
    /// Its directives, includes and `declare` forms, all marked so that nothing within them is inferred.
    declaring_forms: Vec<Form>,
    linkage: Linkage,
}

impl WrittenEntry {
    pub fn new(
        span: Span,
        definitions: Vec<(Name, Option<Signature>)>,
        forms: &[Form],
        linkage: Linkage,
    ) -> WrittenEntry {
        let declaring = forms.iter().filter(|form| form.marked || form.is_declare());
        let declaring_forms = declaring.map(|form| Form { marked: true, ..form.clone() }).collect();
        WrittenEntry { span, definitions, declaring_forms, linkage }
    }

    pub fn declare(self, inferrer: &mut Inferrer, sources: &mut Sources, names: &mut Names) {
        for (name, signature) in self.definitions {
            inferrer.declare_at(self.span, name, Type::of_signature(signature));
        }
        for form in self.declaring_forms {
            // A `declare` that is wrong was no error when it was entered, and declares nothing now.
            _ = inferrer.forms(vec![form], &self.linkage, sources, names);
        }
    }
}
