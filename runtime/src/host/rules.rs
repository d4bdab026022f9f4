//! The runtime's side of the language seam: how a language's values cross to a host, and how they
//! are described.
//!
//! Each language fills in one [`Rules`], in `builtins/LANGUAGE/rules.rs`. The rest of the runtime asks
//! the rules of its context, and never which language that is. There is no list of the languages
//! here: a program names its own by a symbol, so the linker can drop all the others.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Display;

use super::Host;
use crate::builtins::describe::describe;
use crate::{Builtin, Context, Outcome, Value};

/// What the runtime must know of one language. Start from [`Rules::PLAIN`], and export the result with
/// [`export_rules!`](crate::export_rules).
pub struct Rules {
    /// The word that `export_rules!` was given, from which the symbols are made.
    pub name: &'static str,
    pub calls: CallStyle,
    /// Names the language's own records and atoms in error messages. This is the only rule that an
    /// executable links.
    pub describe: Option<Describe>,
    /// A value as the language prints it.
    pub show: fn(&mut Context, Value) -> Outcome<Vec<u8>>,

    /// No name that a host gives may start with one of these, because the language's front end makes
    /// the names of globals with them.
    pub reserved_prefixes: &'static [u8],
    /// What comes before a variable's name in the name of its global.
    pub variable_prefix: Option<u8>,
    /// The name of the global for a host function with this name and arity. The error is a message.
    pub function_name: fn(&str, Option<usize>) -> Result<String, String>,
    /// State that each program starts afresh. When a host function evaluates a program, the program
    /// that called that function gets its own state back afterwards.
    pub per_program_state: &'static [HiddenGlobal],
    /// After an error, replaces anything on the data stack that compiled code had put there in place of a
    /// real value, before a REPL or a host can see it.
    pub repair_stack: fn(&mut Context),

    /// Counts one more reference to a value, in a language that counts them.
    pub retain: Option<fn(Value)>,
    /// Takes off a wrapper that only the language cares about, before a host reads the value.
    pub unwrap: Option<fn(Value) -> Value>,
    /// Makes the language's usual sequence.
    pub make_list: fn(&mut Host<'_>, &[Value]) -> Outcome,
    /// Makes the language's sequence that is indexed in constant time.
    pub make_vector: fn(&mut Host<'_>, &[Value]) -> Outcome,
    /// The length of a value, if it is a sequence that the language has built from a record.
    pub record_length: fn(Value) -> Option<usize>,
    /// An item of such a sequence, at an index below its length.
    pub record_item: fn(&mut Context, Value, usize) -> Value,
    /// Whether a host may change the items of lists and vectors.
    pub has_mutable_sequences: bool,
    /// The type of this name, or without a name a new type.
    pub make_type: fn(&mut Host<'_>, Option<&[u8]>) -> Outcome,
}

/// Gives a short noun phrase, such as "a table", or nothing for a value that is not the language's own.
pub type Describe = fn(&Context, Value) -> Option<String>;

/// How a language's functions get their arguments and give their results.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum CallStyle {
    /// A function has a list of parameters and one result, and a program has a value.
    #[default]
    Arguments,
    /// Functions and programs pop and push what they like on the data stack.
    DataStack,
}

impl Rules {
    /// The rules of a language that uses the runtime's own values as they are.
    pub const PLAIN: Rules = Rules {
        name: "plain",
        calls: CallStyle::Arguments,
        describe: None,
        show: |cx, value| Ok(describe(cx, value).into_bytes()),
        reserved_prefixes: &[],
        variable_prefix: None,
        function_name: |name, _| Ok(name.into()),
        per_program_state: &[],
        repair_stack: |_| {},
        retain: None,
        unwrap: None,
        make_list: |host, items| host.vector(items),
        make_vector: |host, items| host.plain_vector(items),
        record_length: |_| None,
        record_item: |_, _, _| Value::NIL,
        has_mutable_sequences: false,
        make_type: |host, _| Err(host.misuse("a host cannot make types in this language")),
    };

    /// The symbol of these rules, which the header of a compiled library refers to.
    pub fn symbol(&self) -> String {
        format!("pintail_rules_{}", self.name)
    }

    /// The symbol of [`Rules::describe`] alone, which the `main` of an executable refers to.
    pub fn describe_symbol(&self) -> String {
        format!("pintail_describe_{}", self.name)
    }
}

/// Defines a language's static [`Rules`] under the symbols by which compiled programs find them. The
/// fields that are left out are those of [`Rules::PLAIN`].
#[macro_export]
macro_rules! export_rules {
    ($(#[$doc:meta])* pub static $constant:ident = $name:literal { $($field:ident: $value:expr,)* }) => {
        $(#[$doc])*
        #[unsafe(export_name = concat!("pintail_rules_", $name))]
        pub static $constant: $crate::host::Rules =
            $crate::host::Rules { name: $name, $($field: $value,)* ..$crate::host::Rules::PLAIN };

        const _: () = {
            #[unsafe(export_name = concat!("pintail_describe_", $name))]
            static DESCRIBE: Option<$crate::host::Describe> = $constant.describe;
        };
    };
}

/// A shared global in which a front end keeps state of its own, such as a switch that one program sets
/// for the next. No script or host can name it, and no list of a context's names shows it.
///
/// The label tells it from the other hidden globals of its context, and shows in listings of HLA.
#[derive(Clone, Copy)]
pub struct HiddenGlobal<Label = &'static str>(pub Label);

/// No language lets a name start with this.
const HIDDEN_MARK: u8 = b' ';

impl<Label: Display> HiddenGlobal<Label> {
    /// What stands for it where the name of a global is wanted.
    pub fn key(&self) -> String {
        format!("{}{}", char::from(HIDDEN_MARK), self.0)
    }
}

impl HiddenGlobal {
    /// Whether the name of a global is the [key](HiddenGlobal::key) of a hidden one.
    pub fn is_key(name: &[u8]) -> bool {
        name.first() == Some(&HIDDEN_MARK)
    }
}

impl Context {
    /// Says which language runs here. Do this before a host or a script uses the context.
    pub fn set_language(&mut self, rules: &'static Rules) {
        self.host.adopt(rules);
    }

    /// What a built-in writes to standard output when it is given `value`. This suits [`Rules::show`].
    pub fn capture_printed(&mut self, print: &Builtin, value: Value) -> Outcome<Vec<u8>> {
        self.output.captures.begin();
        let outcome = print.call(self, &[value]);
        let text = self.output.captures.end();
        outcome.map(|_| text)
    }
}
