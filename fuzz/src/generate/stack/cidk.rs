//! cidk's ops. `p` is a pair of Ints, `l` a list and `o` an Int or nil.

use super::{Definition, Dialect, Word};
use crate::dice::Dice;

pub const DIALECT: Dialect = Dialect {
    types: b"iiffbspplqo??",
    words: WORDS,
    definitions: DEFINITIONS,
    mistakes: MISTAKES,
    literal,
    counts: &["2", "3", "3", "0", "{push 0; for 3 F {step;};}", "{splat (1);}"],
    show: "dump;",
    variables: Some(["push @=x;", "let @+x;"]),
    pile: ["for 40 T {};", "dump stack;"],
    is_lexical: true,
};

pub fn covering_types(letter: u8) -> &'static str {
    match letter {
        b'i' => "Int Int Int Int? Num A",
        b'f' => "Fix Fix Num Num? A",
        b'b' => "Bool A",
        b's' => "Str Str? A",
        b'p' => "Pair Pair A",
        b'l' => "List List? A",
        b'q' => "Fun A",
        b'o' => "Int? Num? A?",
        _ => "A?",
    }
}

fn literal(dice: &mut Dice, wanted: u8) -> String {
    let choices: &[&str] = match wanted {
        b'i' if dice.percent(25) => return format!("push {}; for 2 F {{step;}};", dice.integer()),
        b'i' => return format!("push {};", dice.integer()),
        b'f' if dice.percent(10) => {
            &["push 922337203685.4775807;", "push -46116860184273879.04;", "push 0.0000001;"]
        }
        b'f' => {
            &["push 1.5;", "push 2.5;", "push 0.25;", "push -0.75;", "push 2.50;", "push 3.;", "push 0.0;"]
        }
        b'b' => &["push T;", "push F;", "@'i push 3; call <[A A];"],
        b's' => &["push \"\";", "push \"a\";", "push \"cidk\";"],
        b'p' => &["push 1:2;", "@'i @'i push $:$;"],
        b'l' => &["push ();", "push (1 2);", "push ({@'i} \"s\" 2:3);", "push ((1) {@'f});"],
        b'o' => &["push _;", "@'i"],
        _ => &["defun @1(_:Int)() {@{i>i}}; push @1[Int];", "defun @1(@:i:Int)() {@{>i}}; push @1[Int];"],
    };
    (*dice.pick(choices)).into()
}

const WORDS: &[Word] = &[
    (8, "x>xx", "cp;"),
    (3, "xy>xyx", "cp 1;"),
    (2, "xyz>xyzxy", "cp 2 2;"),
    (1, "xy>xyxy", "cp 1 -1;"),
    (2, "?>", "drop;"),
    (1, "??>", "drop 2;"),
    (5, "xy>yx", "swap;"),
    (3, "xyz>zyx", "swap 2;"),
    (1, "xyz>yxz", "swap 1 2;"),
    (2, "xyz>zy", "set 1;"),
    (2, "xy>zy", "set 1 {@[x>z]};"),
    (1, "x>?", ""),
    (1, ">?", "push Int;"),
    (4, "x>x", "dump {cp;};"),
    (1, "?>", "dump;"),
    (1, ">", "dump ({cp -1 -1;});"),
    (1, ">", "stash; splat $ 1;"),
    // Variables.
    (8, "x>", "let @+x;"),
    (8, ">x", "push @=x;"),
    (6, "x>", "set @=x;"),
    (4, ">", "set @=x {@[x>x]};"),
    (2, "x>x", "swap @=x;"),
    (3, ">i", "step @=i;"),
    (2, ">", "step @=i -3 F;"),
    (1, "f>f", "step @=f 0.5 F;"),
    (1, "ib>o", "if $ {let @1;} {drop;}; push @1;"),
    (1, "X>XX", "defconst @1 {@[>X]}; push @1;"),
    // Numbers.
    (6, "ii>i", "dispatch + 2;"),
    (3, "ii>i", "call -[Int Int];"),
    (4, "ii>i", "dispatch *;"),
    (2, "ii>i", "if {cp;} {dispatch /;} {drop;};"),
    (1, "i>i", "push -1; dispatch /;"),
    (1, "i>i", "push @#; dispatch ^;"),
    (1, "i>i", "if {cp;} {dispatch sqrt;} _;"),
    (3, "i>i", "step;"),
    (2, "i>i", "if {cp; @'i dispatch >;} {@[i>i]} {push 4; dispatch /;};"),
    (6, "ff>f", "dispatch +;"),
    (3, "ff>f", "call -[Fix Fix];"),
    (5, "ff>f", "dispatch *;"),
    (3, "fi>f", "dispatch * 2;"),
    (2, "f>f", "push 3.0; dispatch /;"),
    (1, "f>f", "push @#; dispatch ^;"),
    (1, "f>f", "if {cp;} {dispatch sqrt;} _;"),
    (2, "f>f", "step $ 0.25;"),
    (4, "ii>b", "dispatch <;"),
    (3, "ff>b", "dispatch >;"),
    (3, "xx>b", "call =[A A];"),
    (1, "??>b", "call !=[A A];"),
    (2, "xx>b", "is;"),
    (1, "x>b", "cp; is;"),
    (1, "?>?", "typeof;"),
    (1, "?>?", "typeof; isa Num $;"),
    (2, "?>i", "if $ 1 0;"),
    (3, "?>i", "if {typeof {cp;}; is Int;} _ {drop; push 4;};"),
    (3, "o>i", "if {cp; is _;} {drop; push 0;} _;"),
    // Pairs and lists.
    (4, "ii>p", "push $:$;"),
    (3, "p>ii", "splat $;"),
    (3, "p>", "let @+i:@+i;"),
    (2, "p>i", "let @1:_; push @1;"),
    (2, "xy>?", "push $:$;"),
    (2, "xy>yx", "push $:$; let @1:@2; push @2 @1;"),
    (3, ">l", "push ({@[>Y]});"),
    (2, "x>xl", "push ({cp;} {@[>y]});"),
    (2, "l>l", "let @1; push ({splat @1 1;} 0);"),
    (1, "?>l", "let @1; push ({splat @1;});"),
    (1, ">xy", "splat ({@[>xy]}) 1;"),
    (2, ">l", "push ({for @# T {@[i>Y]};});"),
    (1, "x>xl", "push (|18 {cp;} |);"),
    (1, "x>?", "push |18 1:|$;"),
    (1, ">l", "push (|20 1 \"s\" 2.5:3 |);"),
    (1, ">i", "push |50 3 |; drop 49;"),
    (1, "x>x", "|40 cp; |set 35; swap 38; drop 39;"),
    // Control.
    (1, ">", "clock @# {for @# T {}; @[>Y]}; drop;"),
    (6, "iq>i", "call;"),
    (2, "iq>i", "call $ T;"),
    (8, "X?>Y", "if $ {@[X>Y]} {@[X>Y]};"),
    (3, "Xb>X", "if $ {@[X>X]} _;"),
    (5, "X>X", "for @# F {@[X>X]};"),
    (6, "X>X", "for @# T {@[Xi>X]};"),
    (3, "X>Y", "do {@[X>Y]};"),
    (3, "X>Y", "do {defer {@[>]}; @[X>Y]};"),
    (2, "X>Y", "do {defer {@[X>Y]}; @[X>X]};"),
    (1, "X>X", "do {for @# F {defer {@[X>X]};}; if {@[>b]} {defer {@[>]};} _;};"),
    (1, ">", "check (1) {@[>] push T;};"),
    (10, "*?>*", "if $ {@[*>*]} {@[*>*]};"),
    (10, "*>*", "for @# T {@[*>*]};"),
    (2, "*>*", "cp 30; swap 20; set 33;"),
    (3, "*>*", "do {defer {@[*>*]}; @[*>*]};"),
];

const DEFINITIONS: &[Definition] = &[
    (6, "X>Y", "defun @1()() {@{X>Y}};", &["call @1[];", "dispatch @1;", "push @1[]; call;"]),
    (6, "xy>Y", "defun @1(@:x:@~x @:y:@~y)() {@{>Y}};", &["dispatch @1;", "dispatch @1 2;"]),
    (3, "xy>Y", "defun @1(@:x:@~x _:@~y)() {@{y>Y}};", &["dispatch @1;"]),
    (
        1,
        "iiiixyxy>Y",
        "defun @1(@:i:A @:i:A @:i:A @:i:Int @:x:A? @:y:A? @:x:A? @:y:A?)() {@{>Y}};",
        &["dispatch @1;"],
    ),
    (
        5,
        "?>Y",
        "defun @1(@:i:Int)() {@{>Y}}; defun @1(_:A?)() {@{?>Y}}; defun @1(_:Fix)() {@{f>Y}}; \
         defun @1(@:s:Str)() {@{>Y}};",
        &["dispatch @1;", "dispatch @1 1;"],
    ),
    (
        3,
        "??>Y",
        "defun @1(_:Num _:Int?)() {@{?o>Y}}; defun @1(_:Int _:A)() {@{i?>Y}}; defun @1()() {@{??>Y}};",
        &["dispatch @1;"],
    ),
    (4, "X>X", "defun @1(@2:Int)() {if @2 {@{X>X} step @2 -1; recall;} _;};", &["push @#; call @1[Int];"]),
    (
        2,
        "X>X",
        "defun @1(@2:Int)() {defer {@{>}}; do {defer {@{>}}; if @2 {@{X>X} step @2 -1; recall;} _;};};",
        &["push @#; dispatch @1;"],
    ),
    (
        4,
        "X>Y",
        "defun @1(@2:Int)() {if @2 {@{X>X} step @2 -1; dispatch @1; @{Y>Y}} {@{X>Y}};};",
        &["push @#; dispatch @1;"],
    ),
    (
        3,
        ">x",
        "defun @1(@2:Int)() {if @2 {step @2 -1; call @1[Int]; step @2 -1; call @1[Int]; @{xx>x}} {@{>x}};};",
        &["push @#; call @1[Int];"],
    ),
    (3, ">q", "defun @1(@:i:Int)() {@{>i}};", &["push @1[Int];"]),
    (10, "*>*", "defun @1()() {@{*>*}};", &["call @1[];", "push @1[]; call;"]),
    (
        6,
        "*>*",
        "defun @1(@2:Int)() {if @2 {@{*>*} step @2 -1; dispatch @1; @{*>*}} _;};",
        &["push @#; dispatch @1;"],
    ),
];

const MISTAKES: &[Word] = &[
    (1, "?i>i", "dispatch +;"),
    (1, "i?>i", "call *[Int Int];"),
    (1, "??>b", "dispatch <;"),
    (1, "ii>i", "dispatch /;"),
    (1, "ff>f", "dispatch /;"),
    (1, "?>i", "step;"),
    (1, "?q>i", "call $ T;"),
    (1, "?>", "let _:_;"),
    (1, "b>", "check (1 2) $;"),
    (1, "b>", "if $ {drop;} _;"),
    (1, ">l", "push ({if {@[>b]} {drop;} _;});"),
    (1, "?b>", "if $ {fail $;} {drop;};"),
    (1, "b>", "do {defer {@[>]}; if $ {fail \"stop\";} _;};"),
    (1, "b>", "do {defer {if $ {fail 1;} _;}; @[>]};"),
];
