//! The table of opcodes, for the reader, help and completion.

/// As many operands as the user cares to write.
const ANY: usize = usize::MAX;

macro_rules! opcodes {
    ($($variant:ident $name:literal $usage:literal $least:literal..=$most:tt $doc:literal;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, Debug)]
        pub enum Opcode {
            $(#[doc = $doc] $variant,)*
        }

        impl Opcode {
            pub const ALL: &[Opcode] = &[$(Opcode::$variant),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            /// The opcode and its operands. Those in brackets are optional, and shown with their defaults.
            pub fn usage(self) -> &'static str {
                [$($usage),*][self as usize]
            }

            pub fn doc(self) -> &'static str {
                [$($doc),*][self as usize]
            }

            /// The fewest and the most operands.
            pub(super) fn operand_counts(self) -> (usize, usize) {
                [$(($least, $most)),*][self as usize]
            }
        }
    };
}

// Each line: the variant, its name, its usage, how many operands it takes, and its help.
opcodes! {
    Call "call" "call [method $] [check F]" 0..=2 "Calls a method, and with `check` `T` first matches its parameter types.";
    Check "check" "check info body" 2..=2 "Stops the program, showing the list `info`, unless `body` gives `T`.";
    Clock "clock" "clock count body" 2..=2 "Runs `body` so many times and pushes the milliseconds that this took.";
    Cp "cp" "cp [offset 0] [length 1]" 0..=2 "Pushes copies of a run of values, from `offset` towards the top.";
    Defconst "defconst" "defconst name value" 2..=2 "Makes `name` stand for the operand `value`, which is not evaluated here.";
    Defer "defer" "defer block" 1..=1 "Runs `block` when the current scope ends.";
    Defun "defun" "defun name (parameters) (results) {body}" 4..=4 "Adds a method to the generic function `name`.";
    Dispatch "dispatch" "dispatch functions [count -1]" 1..=2 "Calls the most specific method that matches the stack.";
    Do "do" "do {body}" 1..=1 "Runs `body`, in a new scope if it defines or defers anything.";
    Drop "drop" "drop [count 1]" 0..=1 "Pops values.";
    Dump "dump" "dump [value $]" 0..=1 "Writes a value and a newline to standard error.";
    Fail "fail" "fail message" 1..=1 "Runs all deferred blocks, then stops the program with an error.";
    For "for" "for count index body" 3..=3 "Runs `body` so many times, first pushing the index if `index` is `T`.";
    If "if" "if condition yes no" 3..=3 "Evaluates `yes` or `no`. A branch that is `_` does nothing.";
    Include "include" "include path" 1..=1 "Compiles the ops of a file in place.";
    Is "is" "is [x $] [y $]" 0..=2 "Pushes whether two values are the same.";
    Isa "isa" "isa [parent $] [child $]" 0..=2 "Pushes a type if `child` is or lies below `parent`, and otherwise nil.";
    Let "let" "let target [value $] ..." 1..=ANY "Binds a value to a new variable, or its halves to a pair of targets.";
    Link "link" "link path" 1..=1 "Loads a plugin.";
    Mark "mark" "mark" 0..=0 "Does nothing: garbage is collected automatically.";
    Push "push" "push value ..." 1..=ANY "Evaluates operands.";
    Recall "recall" "recall" 0..=0 "Starts the running method again on the stack as it now is.";
    Set "set" "set place [value $]" 1..=2 "Stores in a variable or at a stack offset. A block starts with the old value.";
    Splat "splat" "splat value [depth -1]" 1..=2 "Pushes the contents of a list or pair, to so many levels.";
    Stash "stash" "stash" 0..=0 "Replaces the whole stack by one list of it.";
    Step "step" "step [place $] [delta 1] [keep T]" 0..=3 "Adds `delta` to a variable or to the top value.";
    Swap "swap" "swap [x 1] [y 0]" 0..=2 "Exchanges two variables or stack offsets.";
    Sweep "sweep" "sweep" 0..=0 "Does nothing: garbage is collected automatically.";
    Typeof "typeof" "typeof [value $]" 0..=1 "Pushes the type of a value.";
}

impl Opcode {
    pub fn named(name: &str) -> Option<Opcode> {
        Opcode::ALL.iter().copied().find(|opcode| opcode.name() == name)
    }
}
