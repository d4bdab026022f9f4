//! Each way through the matcher against the Pike VM alone, on automata that never were encoded.

use std::ops::Range;

use pintail_runtime::{Context, Settings};
use regex_automata::nfa::thompson::pikevm::PikeVM;

use crate::compile::compile;
use crate::encoding::{decode, encode};
use crate::matcher::Matcher;

const PIECES: [&str; 22] = [
    "a",
    "ab",
    "b*",
    "(a|ab)",
    "(b+?)",
    "(?:x|(y))",
    "Q|Z",
    "(?i:q)",
    "[^a]",
    ".",
    "é",
    "(é)?",
    "^",
    "$",
    "(?m:^)",
    r"\b",
    r"(?-u:\B)",
    r"\d+",
    r"(?-u:\xFF)",
    "(a){0}",
    "[a&&b]",
    "(?<name>.{2,3})",
];
const TEXTS: [&[u8]; 5] = [b"", b"abbab xyq", "Qé ab\naéb12 Zab".as_bytes(), b"a\xFFb\xA9 1", b"yyabbb\n"];

type Groups = Vec<Option<Range<usize>>>;

fn by_pike_vm(pike: &PikeVM, text: &[u8], groups: usize) -> Option<Groups> {
    let mut captures = pike.create_captures();
    pike.captures(&mut pike.create_cache(), text, &mut captures);
    let place = |group| captures.get_group(group).map(|span| span.range());
    captures.is_match().then(|| (0..groups).map(place).collect())
}

fn by_matcher(cx: &mut Context, matcher: &mut Matcher, text: &[u8]) -> Option<Groups> {
    let found = matcher.find(cx, text, 0, false).ok().unwrap()?;
    let groups = matcher.groups(cx, text, found.clone()).ok().unwrap();
    Some([Some(found)].into_iter().chain(groups).collect())
}

#[test]
fn encoded_automata_match_as_the_pike_vm_does_with_any_engine() {
    let mut cx = Context::create(&Settings::default());
    let mut matches = 0;
    for pattern in
        PIECES.iter().flat_map(|first| PIECES[..21].iter().map(move |second| format!("{first}{second}")))
    {
        let automata = compile(pattern.as_bytes()).unwrap();
        let encoded = encode(&automata);
        assert_eq!(encode(&decode(&encoded).unwrap()), encoded, "{pattern}");
        let pike = PikeVM::new_from_nfa(automata.forward).unwrap();
        // Less memory leaves first no DFA, and then no backtracker.
        for memory in [1 << 30, 2 << 10, 0] {
            let mut matcher = Matcher::new(decode(&encoded).unwrap(), memory).unwrap();
            for text in TEXTS {
                let expected = by_pike_vm(&pike, text, automata.group_names.len());
                // Only the matcher passes over an empty match within a character.
                let splits_character = |place: &Range<usize>| text[..place.end].ends_with(b"\xC3");
                if !expected.as_ref().is_some_and(|groups| groups[0].as_ref().is_some_and(splits_character)) {
                    assert_eq!(by_matcher(&mut cx, &mut matcher, text), expected, "{pattern} in {text:?}");
                    matches += usize::from(expected.is_some());
                }
            }
        }
    }
    assert!(matches > 2000, "{matches}");
}

#[test]
fn a_dfa_that_keeps_outgrowing_its_cache_hands_over() {
    let mut cx = Context::create(&Settings::default());
    let mut matcher = Matcher::new(compile(b"1[01]{14}x").unwrap(), 64 << 10).unwrap();
    let mut text: Vec<u8> = (0..2000).flat_map(|number| format!("{number:b}").into_bytes()).collect();
    let start = text.len();
    text.extend(b"100000000000000x");
    for _ in 0..2 {
        assert_eq!(by_matcher(&mut cx, &mut matcher, &text), Some(vec![Some(start..start + 16)]));
    }
    assert!(matcher.bytes() < 64 << 10);
}

#[test]
fn a_prefix_that_is_everywhere_costs_no_more_than_linear_time() {
    let mut cx = Context::create(&Settings::default());
    cx.set_cycle_limit(Some(5000));
    let mut matcher = Matcher::new(compile(b"ab[ab]*c").unwrap(), 1 << 30).unwrap();
    let text = [&b"ab".repeat(20_000)[..], b" abc"].concat();
    assert_eq!(by_matcher(&mut cx, &mut matcher, &text), Some(vec![Some(40_001..40_004)]));
}
