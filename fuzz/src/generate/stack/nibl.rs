//! Nibl's words.

use super::{Definition, Dialect, Word};
use crate::dice::Dice;

pub const DIALECT: Dialect = Dialect {
    types: b"iiibsq?",
    words: WORDS,
    definitions: DEFINITIONS,
    mistakes: MISTAKES,
    literal,
    counts: &["2", "3", "3", "0", "T to-str \"T\" = if: 3 else: 1 ;"],
    show: "say",
    variables: None,
    pile: ["7 40 bench: dup 3 * 1 + ; pop", "test: ;"],
    is_lexical: true,
};

fn literal(dice: &mut Dice, wanted: u8) -> String {
    match (wanted, dice.integer()) {
        // The optimiser cannot know which branch this takes.
        (b'i', number @ 0..) if dice.percent(55) => format!("T to-str \"T\" = if: {number} else: 1 ;"),
        (b'i', number @ 0..) => number.to_string(),
        (b'i', number) => format!("0 {} - dec", -(number + 1)),
        (b'b', _) => (*dice.pick(&["T", "T to-str \"F\" =", "@'i 3 <", "@'i 2 >"])).into(),
        (b's', _) => dice.word("\"\" \"a\" \"12x\" \"nibl\"").into(),
        _ => (*dice.pick(&["fun: @{i>i} ;", "fun: dec ;", "fun: dup * ;"])).into(),
    }
}

const WORDS: &[Word] = &[
    (8, "x>xx", "dup"),
    (2, "?>", "pop"),
    (5, "xy>yx", "swap"),
    (3, "xyz>zxy", "rotl"),
    (3, "xyz>yzx", "rotr"),
    (3, "xy>yxy", "dup-rotl"),
    (1, "x>?", ""),
    (1, ">?", "Int"),
    (1, ">?", "&swap"),
    (8, "ii>i", "+"),
    (5, "ii>i", "-"),
    (5, "ii>i", "*"),
    (3, "i>i", "dec"),
    (2, "ii>i", "dup 0 = if: pop else: / ;"),
    (2, "ii>i", "dup 0 = if: pop else: % ;"),
    (1, "i>i", "8 /"),
    (1, "i>i", "4 %"),
    (3, "i>i", "dup @'i > if: dup @'i < if: @[i>i] else: 8 / ; else: 4 % ;"),
    (1, "i>i", "dup 7 / 7 * -"),
    (4, "ii>b", "<"),
    (3, "ii>b", ">"),
    (3, "xx>b", "="),
    (2, "??>b", "="),
    (2, "?>b", "not"),
    (1, "?>?", "type-of"),
    (1, "?>i", "if: 1 else: 0 ;"),
    (3, "?>i", "dup type-of Int = not if: pop 5 ;"),
    (2, "?>s", "to-str"),
    (1, "s>i", "parse-int not if: 0 ;"),
    (1, "i>i", "to-str parse-int pop"),
    (2, "?i>s", "\"%,%\""),
    (1, "ii>s", "\"<%{dup say +}>\""),
    (1, "iq>s", "\"%{call}!\""),
    (5, "x>x", "dup say"),
    (1, "?>", "say"),
    (6, "iq>i", "call"),
    (2, "qi>qi", "swap dup-rotl call"),
    (3, "b>q", "if: fun: @{i>i} ; else: fun: @{i>i} ; ;"),
    (1, "X>Y", "fun: @{X>Y} ; call"),
    (8, "Xb>Y", "if: @[X>Y] else: @[X>Y] ;"),
    (4, "X?>X", "if: @[X>X] ;"),
    (1, "ib>i?", "and: dup"),
    (1, "?>?", "or: 7"),
    (1, "b>b", "and: T"),
    (8, "X>X", "@# bench: @[X>X] ; pop"),
    (3, "xy>xy", "swap @[x>x] swap"),
    (1, "X>X", "30 bench: 1 ; pop 30 bench: pop ; pop"),
    (10, "*b>*", "if: @[*>*] else: @[*>*] ;"),
    (10, "*>*", "@# bench: @[*>*] ; pop"),
];

const DEFINITIONS: &[Definition] = &[
    (10, "X>Y", "def: @1 fun: @{X>Y} ;", &["@1", "@1", "@1", "&@1 call"]),
    (3, "xy>yx", "def: @1 fun: swap ;", &["@1"]),
    (3, "X>Y", "def: @1 fun: @{X>Xb} if: @{X>Y} ret ; @{X>Y} ;", &["@1"]),
    (3, ">q", "def: @1 fun: @{i>i} ;", &["&@1"]),
    (4, "x>x", "def: @1 fun: dup 0 > if: dec swap @{x>x} swap rec ; pop ;", &["@# @1"]),
    (4, "xy>xy", "def: @1 fun: dup 1 < if: pop ret ; dec rotl @{xy>xy} rotr rec ;", &["@# @1"]),
    (4, "x>y", "def: @1 fun: dup 0 > if: dec swap @{x>x} swap @1 @{y>y} else: pop @{x>y} ; ;", &["@# @1"]),
    (4, ">x", "def: @1 fun: dup 1 > if: dec dup @1 swap dec @1 @{xx>x} else: @{i>x} ; ;", &["@# @1", "5 @1"]),
    // Once the helper is inlined, the way to the base case counts a cycle.
    (4, ">i", "def: @2 fun: 1 > ; def: @1 fun: dup @2 if: dec dup @1 swap dec @1 + ; ;", &["@# @1", "5 @1"]),
    (
        2,
        "x>x",
        "def: @1 fun: def: @2 fun: swap @{x>x} swap dec @1 ; dup 0 > if: @2 else: pop ; ;",
        &["@# @1"],
    ),
    // One recursion leaves a value for each level, and the other takes as many.
    (
        3,
        "x>x",
        "def: @1 fun: dup 0 > if: dec @{>x} swap @1 1 + ; ; \
         def: @2 fun: dup 0 > if: dec rotl @{xx>x} swap @2 else: pop ; ;",
        &["@# @1 @2"],
    ),
    (10, "*>*", "def: @1 fun: @{*>*} ;", &["@1", "@1", "&@1 call"]),
    (6, "*>*", "def: @1 fun: dup 0 > if: dec @{>i} swap @1 @{*>*} ; ;", &["@# @1"]),
];

const MISTAKES: &[Word] = &[
    (1, "?i>i", "+"),
    (1, "i?>b", "<"),
    (1, "ii>i", "3 % /"),
    (1, "ii>i", "2 % %"),
    (1, "?>i", "dec"),
    (1, "?>", "call"),
    (1, "b>", "if: pop ;"),
    (1, "b>", "if: \"x\" ;"),
    (1, ">", "rotl rotr"),
    (1, "b>", "if: stop ;"),
    (1, ">", "test: 1 ;"),
];
