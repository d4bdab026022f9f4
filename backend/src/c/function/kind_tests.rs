//! Tests of a value's kind, as [`KindTest`] plans them.

use pintail_midend::hla::{Kinds, Value};
use pintail_runtime::Value as Tagged;

use super::Translator;
use super::values::word;
use crate::plan::kind_tests::{HeaderTest, KindTest, ObjectTest, WordTest};

impl Translator<'_, '_> {
    /// The expression for whether `value` has one of the `wanted` kinds.
    pub(super) fn kind_test(&mut self, value: Value, wanted: Kinds) -> String {
        let KindTest { word_tests, object_test, is_inverted } = KindTest::plan(wanted, self.kinds(value));
        let value = self.tagged(value);
        let mut parts: Vec<String> = word_tests.into_iter().map(|test| test_word(test, &value)).collect();
        parts.extend(object_test.map(|test| test_object(test, &value)));
        let passes = if parts.is_empty() { "0".into() } else { parts.join(" || ") };
        if is_inverted { format!("!({passes})") } else { passes }
    }
}

fn test_word(test: WordTest, value: &str) -> String {
    let bits = |kind| Tagged::immediate(kind, 0).bits();
    match test {
        WordTest::Fixnum => format!("IS_FIXNUM({value})"),
        WordTest::Tag(tag) => format!("HAS_TAG({value}, {tag})"),
        WordTest::Exactly(kind) => format!("{value} == {}", word(bits(kind))),
        WordTest::Subtag(kind) => format!("(unsigned char){value} == {:#x}", bits(kind)),
        WordTest::SubtagIn(kinds) => format!("HAS_SUBTAG_IN({value}, {:#x}ull)", kinds.bits()),
    }
}

fn test_object(test: ObjectTest, value: &str) -> String {
    let has_kind = match test.header_test {
        None => return format!("IS_OBJECT({value})"),
        Some(HeaderTest::Is(kind)) => format!("KIND({value}) == {}", kind.number()),
        Some(HeaderTest::IsNot(kind)) => format!("KIND({value}) != {}", kind.number()),
        Some(HeaderTest::IsIn(kinds)) => format!("IS_IN(KIND({value}), {:#x}ull)", kinds.bits()),
    };
    match test {
        ObjectTest { checks_tag: false, .. } => has_kind,
        ObjectTest { is_rare: true, .. } => format!("(UNLIKELY(IS_OBJECT({value})) && {has_kind})"),
        _ => format!("(IS_OBJECT({value}) && {has_kind})"),
    }
}
