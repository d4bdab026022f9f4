//! The built-in words.

/// The type that a built-in word has as a value. Nothing else tells the two apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WordType {
    Macro,
    Prim,
}

struct Entry {
    word: Word,
    name: &'static str,
    word_type: WordType,
}

macro_rules! words {
    ($($word:ident = $name:literal, $word_type:ident, $doc:literal;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, Debug)]
        pub(super) enum Word {
            $($word,)*
        }

        /// In the order of [`Word`].
        static WORDS: &[Entry] =
            &[$(Entry { word: Word::$word, name: $name, word_type: WordType::$word_type }),*];

        /// In the same order. It is a table of its own, so that executables do not carry it.
        static DOCS: &[&str] = &[$($doc),*];
    };
}

words! {
    Dup = "dup", Macro, "a -> a a";
    Pop = "pop", Macro, "a ->";
    Swap = "swap", Macro, "a b -> b a";
    Rotl = "rotl", Macro, "a b c -> c a b";
    Rotr = "rotr", Macro, "a b c -> b c a";
    DupRotl = "dup-rotl", Macro, "a b -> b a b";
    Add = "+", Macro, "Int Int -> Int: the sum, wrapping";
    Subtract = "-", Macro, "Int Int -> Int: the difference, wrapping";
    Multiply = "*", Macro, "Int Int -> Int: the product, wrapping";
    Divide = "/", Macro, "Int Int -> Int: the quotient, rounded toward zero";
    Remainder = "%", Macro, "Int Int -> Int: the remainder, with the sign of the dividend";
    Dec = "dec", Macro, "Int -> Int: one less";
    Less = "<", Macro, "Int Int -> Bool: whether the first is less";
    Greater = ">", Macro, "Int Int -> Bool: whether the first is greater";
    Equal = "=", Macro, "a b -> Bool: whether they have one type and value";
    Not = "not", Macro, "a -> Bool: T only for F";
    TypeOf = "type-of", Prim, "a -> Meta: its type";
    ToStr = "to-str", Prim, "a -> Str: its written form";
    ParseInt = "parse-int", Prim, "Str -> Int Str, or Str -> F: the leading number and the rest";
    Say = "say", Prim, "a ->: outputs it and a line break";
    Ask = "ask", Prim, "Str -> Str: outputs a prompt and reads a line";
    Call = "call", Prim, "Fun -> ...: calls it";
    Load = "load", Prim, "Str -> ...: compiles and runs a file";
    Def = "def:", Macro, "def: NAME VALUE binds a name for the text that follows";
    If = "if:", Macro, "if: BODY else: BODY ; pops a value and branches on it";
    Else = "else:", Macro, "starts the second side of an if:";
    And = "and:", Macro, "and: FORM keeps a false top, or pops it and runs FORM";
    Or = "or:", Macro, "or: FORM keeps a true top, or pops it and runs FORM";
    Fun = "fun:", Macro, "fun: BODY ; pushes a function";
    Ret = "ret", Macro, "returns from the function";
    Rec = "rec", Macro, "jumps to the start of the function";
    Stop = "stop", Macro, "ends the running unit";
    Test = "test:", Macro, "test: BODY ; checks that BODY makes the present stack from an empty one";
    Bench = "bench:", Macro, "bench: BODY ; pops n, runs BODY n times, and pushes the milliseconds taken";
    Trace = "trace", Macro, "switches tracing on or off for the text that follows";
}

impl Word {
    pub(super) fn named(name: &[u8]) -> Option<Word> {
        WORDS.iter().find(|entry| entry.name.as_bytes() == name).map(|entry| entry.word)
    }

    pub(super) fn name(self) -> &'static str {
        WORDS[self as usize].name
    }

    pub(super) fn word_type(self) -> WordType {
        WORDS[self as usize].word_type
    }
}

/// Each built-in word with a line about it, for help and completion.
pub fn words() -> impl Iterator<Item = (&'static str, &'static str)> {
    names().zip(DOCS.iter().copied())
}

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    WORDS.iter().map(|entry| entry.name)
}
