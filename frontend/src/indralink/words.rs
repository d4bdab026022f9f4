//! The built-in words and the control words.

use pintail_midend::hla::Comparison;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Control {
    If,
    Else,
    Endif,
    For,
    Next,
    While,
    Loop,
    Break,
    Return,
}

/// A *region* is a side of an `if` or the body of a loop. `else` ends one and begins the next.
impl Control {
    pub fn begins_region(self) -> bool {
        matches!(self, Control::If | Control::Else | Control::For | Control::While)
    }

    pub fn ends_region(self) -> bool {
        matches!(self, Control::Else | Control::Endif | Control::Next | Control::Loop)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Word {
    Control(Control),
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Compare(Comparison),
    And,
    Or,
    Dup,
    Dup2,
    Drop,
    Swap,
    StackSize,
    ClearStack,
    Range,
    Append,
    Update,
    Remove,
    Erase,
    Index,
    Len,
    Sum,
    Split,
    Substring,
    Int,
    Float,
    Bool,
    String,
    Array,
    Print,
    PrintStack,
    ListVariables,
    ListFunctions,
    Eval,
    Load,
    Save,
}

/// Each name with its word and its line of help.
const WORDS: &[(&str, Word, &str)] = &[
    ("if", Word::Control(Control::If), "if A else B endif: pops a condition and branches"),
    ("else", Word::Control(Control::Else), "starts the second side of an if"),
    ("endif", Word::Control(Control::Endif), "ends an if"),
    (
        "for",
        Word::Control(Control::For),
        "for BODY next: pops an array, pushes its remainder and first element",
    ),
    ("next", Word::Control(Control::Next), "goes back to the for, with the array on top"),
    (
        "while",
        Word::Control(Control::While),
        "while BODY loop: pops a condition; BODY must push the next one",
    ),
    ("loop", Word::Control(Control::Loop), "goes back to the while"),
    ("break", Word::Control(Control::Break), "leaves the innermost loop; in a for, pops the remainder"),
    ("return", Word::Control(Control::Return), "ends the function, or at top level the unit"),
    ("+", Word::Add, "a b -> the sum of numbers, or the join of STRINGs"),
    ("-", Word::Subtract, "a b -> the difference"),
    ("*", Word::Multiply, "a b -> the product, or the STRING a repeated b times"),
    ("/", Word::Divide, "a b -> the quotient; of INTs, rounded toward zero"),
    ("%", Word::Remainder, "INT INT -> the remainder, with the sign of the dividend"),
    ("==", Word::Compare(Comparison::Eq), "a b -> BOOL: equal numbers, STRINGs or BOOLs"),
    ("!=", Word::Compare(Comparison::Ne), "a b -> BOOL: different numbers, STRINGs or BOOLs"),
    ("<", Word::Compare(Comparison::Lt), "a b -> BOOL: a is less"),
    ("<=", Word::Compare(Comparison::Le), "a b -> BOOL: a is less or equal"),
    (">", Word::Compare(Comparison::Gt), "a b -> BOOL: a is greater"),
    (">=", Word::Compare(Comparison::Ge), "a b -> BOOL: a is greater or equal"),
    ("and", Word::And, "a b -> BOOL: both conditions hold"),
    ("or", Word::Or, "a b -> BOOL: either condition holds"),
    ("dup", Word::Dup, "a -> a a"),
    ("dup2", Word::Dup2, "a b -> a b a b"),
    ("drop", Word::Drop, "a ->"),
    ("swap", Word::Swap, "a b -> b a"),
    ("ss", Word::StackSize, "-> INT: the depth of the stack"),
    ("cs", Word::ClearStack, "empties the stack"),
    ("range", Word::Range, "a b -> INT_ARRAY: from a to b, both included, up or down"),
    ("append", Word::Append, "array element -> array"),
    ("update", Word::Update, "array index element -> array"),
    ("remove", Word::Remove, "array index -> array"),
    ("erase", Word::Erase, "array -> the empty array of its type"),
    ("index", Word::Index, "array index -> element, or STRING index -> its byte as a STRING"),
    ("len", Word::Len, "array or STRING -> INT"),
    ("sum", Word::Sum, "array -> the total, the join, or whether all are true"),
    ("split", Word::Split, "STRING separator -> STRING_ARRAY"),
    ("substring", Word::Substring, "STRING start count -> STRING"),
    ("int", Word::Int, "a -> INT"),
    ("float", Word::Float, "a -> FLOAT"),
    ("bool", Word::Bool, "a -> BOOL"),
    ("string", Word::String, "a -> STRING"),
    ("array", Word::Array, "a -> the array of just a"),
    ("print", Word::Print, "a ->: outputs it, with no line break"),
    (".", Word::Print, "the same as print"),
    ("printstack", Word::PrintStack, "outputs the stack"),
    ("ps", Word::PrintStack, "the same as printstack"),
    ("listvars", Word::ListVariables, "outputs the globals"),
    ("listfuncs", Word::ListFunctions, "outputs the functions"),
    ("eval", Word::Eval, "STRING -> ...: runs it as code"),
    ("load", Word::Load, "STRING -> ...: runs a file"),
    ("save", Word::Save, "STRING ->: writes the functions to a file"),
];

/// The same without the help, which executables need not carry.
static NAMES: [(&str, Word); WORDS.len()] = {
    let mut names = [("", Word::Dup); WORDS.len()];
    let mut index = 0;
    while index < WORDS.len() {
        let (name, word, _) = WORDS[index];
        names[index] = (name, word);
        index += 1;
    }
    names
};

pub fn names() -> impl Iterator<Item = &'static str> {
    NAMES.iter().map(|(name, _)| *name)
}

impl Word {
    /// The word with this name, and that name as a static string.
    pub fn named(written: &[u8]) -> Option<(Word, &'static str)> {
        let (name, word) = NAMES.iter().find(|(name, _)| name.as_bytes() == written)?;
        Some((*word, name))
    }

    /// How many values it pops and pushes. `None` for control words, and for those that see the whole stack.
    pub fn effect(self) -> Option<(usize, usize)> {
        use Word::*;
        Some(match self {
            ListVariables | ListFunctions => (0, 0),
            StackSize => (0, 1),
            Drop | Print | Save => (1, 0),
            Erase | Len | Sum | Int | Float | Bool | String | Array => (1, 1),
            Dup => (1, 2),
            Add | Subtract | Multiply | Divide | Remainder | Compare(_) | And | Or => (2, 1),
            Range | Append | Remove | Index | Split => (2, 1),
            Swap => (2, 2),
            Dup2 => (2, 4),
            Update | Substring => (3, 1),
            Control(_) | ClearStack | PrintStack | Eval | Load => return None,
        })
    }
}

/// Each built-in word with a line about it, for help and completion.
pub fn words() -> impl Iterator<Item = (&'static str, &'static str)> {
    WORDS.iter().map(|(name, _, doc)| (*name, *doc))
}
