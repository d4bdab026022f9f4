//! Tests of a value's kind, as the cheapest that what is already known allows.
//!
//! A test for a set of kinds is a chain of cheap tests of the word's tag, then at most one look at an
//! object's header. Only the kinds that the value can have matter, so testing for the complement is often
//! shorter: for a value that is nil or some object, "is it an object?" becomes "is it not nil?".

use pintail_midend::hla::{Kind, Kinds};
use pintail_runtime::value::{CONS_TAG, FLOAT_TAG, IMMEDIATE_TAG};

/// Kinds that can be an object with a header, and kinds that can be something else. A float is in both.
const OBJECT: Kinds = Kinds::ANY.without(Kinds::IMMEDIATE).without(Kinds::CONS);
pub const HEADERLESS: Kinds = Kinds::IMMEDIATE.or(Kinds::CONS).or(Kinds::FLOAT);

/// A value passes if it passes any one of the parts, which are tried in order.
pub struct KindTest {
    pub word_tests: Vec<WordTest>,
    pub object_test: Option<ObjectTest>,
    /// Passing means that the value does *not* have one of the wanted kinds.
    pub is_inverted: bool,
}

/// A test of the word alone.
#[derive(Clone, Copy)]
pub enum WordTest {
    Fixnum,
    Tag(u64),
    Exactly(Kind),
    Subtag(Kind),
    /// The word has the immediate tag, and one of these subtags.
    SubtagIn(Kinds),
}

/// A test for some kinds of object.
#[derive(Clone, Copy)]
pub struct ObjectTest {
    /// The value may be no object, so its tag is tested first.
    pub checks_tag: bool,
    /// Absent if the tag says enough.
    pub header_test: Option<HeaderTest>,
    /// The objects are boxed numbers, so the header is seldom reached.
    pub is_rare: bool,
}

/// A test of the kind in an object's header.
#[derive(Clone, Copy)]
pub enum HeaderTest {
    Is(Kind),
    IsNot(Kind),
    IsIn(Kinds),
}

impl KindTest {
    /// Tests for the `wanted` kinds, or for all the others that are `possible` if that is cheaper.
    pub fn plan(wanted: Kinds, possible: Kinds) -> KindTest {
        let plans = [(wanted & possible, false), (possible - wanted, true)].map(|(kinds, is_inverted)| {
            let word_tests = WordTest::covering(kinds, possible);
            let object_cost = match kinds & OBJECT {
                Kinds::NONE => 0,
                objects if objects == possible & OBJECT => 3,
                // These are nearly always immediate, so the look at the header is rare.
                objects if objects.within(Kinds::NUMBER) => 4,
                _ => 5,
            };
            let cost = word_tests.iter().map(WordTest::cost).sum::<usize>() + object_cost;
            let object_test = ObjectTest::covering(kinds & OBJECT, possible);
            (cost, KindTest { word_tests, object_test, is_inverted })
        });
        plans.into_iter().min_by_key(|(cost, _)| *cost).expect("there are two").1
    }
}

impl WordTest {
    /// Tests that between them accept `wanted` and no other of `possible`, leaving objects aside.
    fn covering(wanted: Kinds, possible: Kinds) -> Vec<WordTest> {
        let mut tests = Vec::new();
        tests.extend(wanted.has(Kind::FIXNUM).then_some(WordTest::Fixnum));
        tests.extend(wanted.has(Kind::CONS).then_some(WordTest::Tag(CONS_TAG)));
        tests.extend(wanted.has(Kind::FLOAT).then_some(WordTest::Tag(FLOAT_TAG)));
        let subtagged = wanted & Kinds::SUBTAGGED;
        let one =
            |kind| if Kinds::SINGLETON.has(kind) { WordTest::Exactly(kind) } else { WordTest::Subtag(kind) };
        match subtagged.iter().count() {
            0 | 1 => tests.extend(subtagged.iter().map(one)),
            _ if (possible & Kinds::SUBTAGGED) == subtagged => tests.push(WordTest::Tag(IMMEDIATE_TAG)),
            2 => tests.extend(subtagged.iter().map(one)),
            _ => tests.push(WordTest::SubtagIn(subtagged)),
        }
        tests
    }

    /// In rough numbers of instructions.
    fn cost(&self) -> usize {
        match self {
            WordTest::Fixnum | WordTest::Exactly(_) | WordTest::Subtag(_) => 2,
            WordTest::Tag(_) => 3,
            WordTest::SubtagIn(_) => 7,
        }
    }
}

impl ObjectTest {
    /// The test that accepts the objects `wanted` and no other of `possible`, if any are wanted.
    fn covering(wanted: Kinds, possible: Kinds) -> Option<ObjectTest> {
        if wanted.is_empty() {
            return None;
        }
        let checks_tag = possible.overlaps(HEADERLESS);
        let others = (possible & OBJECT) - wanted;
        let header_test = match (wanted.single(), others.single()) {
            _ if checks_tag && others.is_empty() => None,
            (Some(only), _) => Some(HeaderTest::Is(only)),
            (_, Some(other)) => Some(HeaderTest::IsNot(other)),
            _ => Some(HeaderTest::IsIn(wanted)),
        };
        Some(ObjectTest { checks_tag, header_test, is_rare: wanted.within(Kinds::NUMBER) })
    }
}
