//! The built-in words.

macro_rules! words {
    ($($word:ident = $name:literal, $is_prim:literal, $doc:literal;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, Debug)]
        pub(super) enum Word {
            $($word,)*
        }

        /// Each word with whether it is a Prim rather than a Macro, in the order of [`Word`].
        const WORDS: &[(Word, &str, bool, &str)] = &[$((Word::$word, $name, $is_prim, $doc)),*];
    };
}

words! {
    Dup = "dup", false, "a -> a a";
    Pop = "pop", false, "a ->";
    Swap = "swap", false, "a b -> b a";
    Rotl = "rotl", false, "a b c -> c a b";
    Rotr = "rotr", false, "a b c -> b c a";
    DupRotl = "dup-rotl", false, "a b -> b a b";
    Add = "+", false, "Int Int -> Int: the sum, wrapping";
    Subtract = "-", false, "Int Int -> Int: the difference, wrapping";
    Multiply = "*", false, "Int Int -> Int: the product, wrapping";
    Divide = "/", false, "Int Int -> Int: the quotient, rounded toward zero";
    Remainder = "%", false, "Int Int -> Int: the remainder, with the sign of the dividend";
    Dec = "dec", false, "Int -> Int: one less";
    Less = "<", false, "Int Int -> Bool: whether the first is less";
    Greater = ">", false, "Int Int -> Bool: whether the first is greater";
    Equal = "=", false, "a b -> Bool: whether they have one type and value";
    Not = "not", false, "a -> Bool: T only for F";
    TypeOf = "type-of", true, "a -> Meta: its type";
    ToStr = "to-str", true, "a -> Str: its written form";
    ParseInt = "parse-int", true, "Str -> Int Str, or Str -> F: the leading number and the rest";
    Say = "say", true, "a ->: outputs it and a line break";
    Ask = "ask", true, "Str -> Str: outputs a prompt and reads a line";
    Call = "call", true, "Fun -> ...: calls it";
    Load = "load", true, "Str -> ...: compiles and runs a file";
    Def = "def:", false, "def: NAME VALUE binds a name for the text that follows";
    If = "if:", false, "if: BODY else: BODY ; pops a value and branches on it";
    Else = "else:", false, "starts the second side of an if:";
    And = "and:", false, "and: FORM keeps a false top, or pops it and runs FORM";
    Or = "or:", false, "or: FORM keeps a true top, or pops it and runs FORM";
    Fun = "fun:", false, "fun: BODY ; pushes a function";
    Ret = "ret", false, "returns from the function";
    Rec = "rec", false, "jumps to the start of the function";
    Stop = "stop", false, "ends the running unit";
    Test = "test:", false, "test: BODY ; checks that BODY makes the present stack from an empty one";
    Bench = "bench:", false, "bench: BODY ; pops n, runs BODY n times, and pushes the milliseconds taken";
    Trace = "trace", false, "switches tracing on or off for the text that follows";
}

impl Word {
    pub(super) fn named(name: &[u8]) -> Option<Word> {
        WORDS.iter().find(|entry| entry.1.as_bytes() == name).map(|entry| entry.0)
    }

    pub(super) fn name(self) -> &'static str {
        WORDS[self as usize].1
    }

    pub(super) fn is_prim(self) -> bool {
        WORDS[self as usize].2
    }
}

/// Each built-in word with a line about it, for help and completion.
pub fn words() -> impl Iterator<Item = (&'static str, &'static str)> {
    WORDS.iter().map(|(_, name, _, doc)| (*name, *doc))
}
