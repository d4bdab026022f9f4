//! Each fast path against the plain way, for every length and alignment and across a page's end.

use super::machine::{equal_bytes, equal_bytes_by_word, peek};
use super::{SHORT, Short};
use crate::builtins::duck::strings::MAKE_STRING;
use crate::builtins::indralink::array::Array;
use crate::builtins::indralink::strings::SPLIT;
use crate::builtins::text::{self, checked};
use crate::platform::Mapping;
use crate::{Context, Settings, Value};

/// Few enough to meet again and again, and close enough to fool arithmetic on whole words.
const ALPHABET: [u8; 6] = [0, 1, b';', 0x7F, 0x80, 0xFF];

/// Always the same numbers, in no order.
fn noise() -> impl Iterator<Item = u64> {
    core::iter::successors(Some(0x9E37_79B9_7F4A_7C15_u64), |x| Some(x ^ x << 7).map(|x| x ^ x >> 9))
}

fn bytes(value: Value) -> Vec<u8> {
    value.as_bytes().unwrap().into()
}

/// Slices of each length up to `longest`, at each start around the end of a page, and copies of some.
fn samples(cx: &mut Context, longest: usize) -> Vec<Value> {
    let content: Vec<u8> = noise().map(|x| ALPHABET[x as usize % ALPHABET.len()]).take(9000).collect();
    let (whole, _) = cx.new_string(&content).unwrap().storage().unwrap();
    let page_end = 8192 - whole.content() as usize % 4096;
    let mut samples = Vec::new();
    for length in 0..=longest {
        samples.extend((page_end - 25..page_end + 2).map(|start| cx.heap.slice(whole, start, length)));
        samples.push(cx.new_string(&content[page_end..][..length]).unwrap());
    }
    samples
}

#[test]
fn peeking_stays_on_the_page() {
    let page = Mapping::new(4096).unwrap();
    for start in page.start() + 1..=page.end() {
        // SAFETY: the byte before is in the mapping.
        assert_eq!(unsafe { peek(start as *const u8) }.is_some(), start + SHORT <= page.end());
    }
}

#[test]
fn equal_bytes_are_found_on_every_processor() {
    let mut letters = noise().map(|x| ALPHABET[x as usize % ALPHABET.len()]);
    for _ in 0..20_000 {
        let [a, b] = [(); 2].map(|()| [(); SHORT].map(|()| letters.next().unwrap()));
        let wanted = (0..SHORT).map(|at| u16::from(a[at] == b[at]) << at).sum();
        let [a, b] = [a, b].map(u128::from_le_bytes).map(|both| [both as u64, (both >> 64) as u64]);
        assert_eq!((equal_bytes(a, b), equal_bytes_by_word(a, b)), (wanted, wanted));
    }
}

#[test]
fn order_and_equality_are_those_of_the_bytes() {
    let mut cx = Context::create(&Settings::default());
    let mut texts = samples(&mut cx, 19);
    for (length, at) in (0..36).flat_map(|length| (0..=length).map(move |at| (length, at))) {
        let nearly_equal: Vec<u8> = (0..length).map(|index| if index == at { 0x80 } else { 0 }).collect();
        texts.push(cx.new_string(&nearly_equal).unwrap());
    }
    let texts = || texts.iter().copied().map(checked);
    for (a, b) in texts().flat_map(|a| texts().map(move |b| (a, b))) {
        assert_eq!((a.compare(b), a.equals(b)), (a.bytes().cmp(b.bytes()), a.bytes() == b.bytes()));
    }
}

#[test]
fn searches_see_exactly_their_own_bytes() {
    let mut cx = Context::create(&Settings::default());
    for text in samples(&mut cx, 200).into_iter().map(checked) {
        for byte in ALPHABET {
            let wanted: Vec<_> = (0..text.len()).filter(|at| text.bytes()[*at] == byte).collect();
            assert_eq!(text.places(byte).count(), wanted.len());
            assert_eq!(text.places(byte).collect::<Vec<_>>(), wanted);
        }
    }
}

fn plain_split(mut rest: &[u8], separator: &[u8]) -> Vec<Vec<u8>> {
    let mut pieces = Vec::new();
    while !rest.is_empty() {
        let found = (0..rest.len()).find(|at| rest[*at..].starts_with(separator));
        let end = if separator.is_empty() { 1 } else { found.unwrap_or(rest.len()) };
        pieces.push(rest[..end].into());
        rest = rest.get(end + separator.len()..).unwrap_or_default();
    }
    pieces
}

#[test]
fn splitting_gives_the_plain_pieces() {
    let mut cx = Context::create(&Settings::default());
    for text in samples(&mut cx, 140) {
        for separator in [&b""[..], b";", b"\0", b"?", b";;", b"\xFF\0", b";\0;"] {
            let operands = [text, cx.new_string(separator).unwrap()];
            let (storage, places) =
                Array::of(SPLIT.call(&mut cx, &operands).unwrap()).unwrap().storage_range();
            let pieces: Vec<_> = storage.fields()[places].iter().copied().map(bytes).collect();
            assert_eq!(pieces, plain_split(&bytes(text), separator));
        }
    }
}

/// The results are checked last, so that writing too far shows. They also overflow the nursery.
#[test]
fn cutting_and_joining_spoil_no_other_string() {
    let mut cx = Context::create(&Settings::default());
    let (starts, pieces) = (samples(&mut cx, 70), samples(&mut cx, 18));
    let mut pieces = noise().map(|x| pieces[x as usize % pieces.len()]);
    let mut made = Vec::new();
    for start in starts {
        let (mut grown, length) = (start, checked(start).len());
        made.push((
            text::substring(&mut cx, start, length / 3, length).unwrap(),
            bytes(start)[length / 3..].into(),
        ));
        for _ in 0..6 {
            let more = [(); 4].map(|()| pieces.next().unwrap());
            let added = more.map(bytes).concat();
            made.push((text::join(&mut cx, &more).unwrap(), added.clone()));
            // The second result must not take the room that the first has taken.
            let longer = text::concatenate(&mut cx, grown, more).unwrap();
            made.push((longer, [bytes(grown), added].concat()));
            made.push((
                text::concatenate(&mut cx, grown, [more[3]]).unwrap(),
                [grown, more[3]].map(bytes).concat(),
            ));
            grown = longer;
        }
        made.push((text::concatenate(&mut cx, grown, [grown]).unwrap(), bytes(grown).repeat(2)));
    }
    assert!(cx.heap.old_bytes() > 0);
    made.into_iter().for_each(|(value, wanted)| assert_eq!(bytes(value), wanted));
}

#[test]
fn integers_are_joined_in_decimal() {
    let mut cx = Context::create(&Settings::default());
    let powers = (0..19).map(|power| 10_i64.pow(power)).flat_map(|power| [power - 1, power, -power]);
    let numbers: Vec<_> = powers.chain([i64::MIN, i64::MAX]).collect();
    for first in 0..numbers.len() {
        let (mut grown, mut wanted) = (cx.new_string(b"").unwrap(), String::new());
        for number in numbers[first..].iter().chain(&numbers) {
            let pieces = [cx.heap.int(*number), cx.new_string(b",").unwrap()];
            grown = text::concatenate(&mut cx, grown, pieces).unwrap();
            wanted += &format!("{number},");
        }
        assert_eq!(bytes(grown), wanted.as_bytes());
    }
}

#[test]
fn lists_of_any_length_become_strings() {
    let mut cx = Context::create(&Settings::default());
    for length in 0..300 {
        let codes: Vec<_> = (0..length).map(Value::small).collect();
        let [proper, dotted] = [Value::NIL, Value::TRUE].map(|tail| cx.heap.list(&codes, tail));
        let wanted: Vec<_> = (0..length).map(|code| code as u8).collect();
        assert_eq!(bytes(MAKE_STRING.call(&mut cx, &[proper]).unwrap()), wanted);
        assert!(MAKE_STRING.call(&mut cx, &[dotted]).is_err());
    }
}

#[test]
fn decimals_agree_with_the_standard_library() {
    for number in (0..20_000).chain((20_000..100_000_000).step_by(9973)).chain([99_999_999]) {
        let (short, mut room) = (Short::decimal(number).unwrap(), [0; SHORT]);
        let end = short.write(&mut room, 0).unwrap();
        assert_eq!((&room[..end], short.as_decimal()), (number.to_string().as_bytes(), Some(number)));
    }
    assert!(Short::decimal(-1).is_none() && Short::decimal(100_000_000).is_none());
}

#[test]
fn only_digits_are_read_as_decimals() {
    for length in 0..=10 {
        for (at, byte) in (0..10).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
            let mut digits = *b"9081726354453627";
            digits[at] = byte;
            let words = [0, 1].map(|half| u64::from_le_bytes(digits.as_chunks().0[half]));
            let count = digits[..length].iter().take_while(|byte| byte.is_ascii_digit()).count();
            let number = str::from_utf8(&digits[..count]).unwrap().parse().ok();
            let short = Short { words, length };
            assert_eq!(short.as_decimal(), number.filter(|_| count == length && count <= 8));
            assert_eq!(short.leading_decimal(), number.filter(|_| count < 8).map(|number| (number, count)));
        }
    }
}

#[test]
fn floats_agree_with_the_standard_library() {
    let edges = [0.0, 5e-324, 5e-7, 0.9999995, 1e12, 1e12_f64.next_down(), f64::MAX, f64::INFINITY];
    let ties = (0..2000).map(|number| f64::from(number) / 128.0);
    let any = noise()
        .take(20_000)
        .map(|x| f64::from_bits(x >> 12 | (if x % 8 == 0 { x % 2047 } else { 940 + x % 170 }) << 52));
    for number in edges.into_iter().chain(ties).chain(any).flat_map(|number| [number, -number]) {
        assert_eq!(crate::builtins::float_text::float_text(number), format!("{number:.6}"));
    }
}
