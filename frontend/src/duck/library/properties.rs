//! What the compiler knows about particular definitions of the library, beyond their signatures.
//! No other file compares a definition's name with a string.

use crate::target::Facility;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Property {
    /// A function that lets the operator of the same name take any number of operands. A call with the
    /// operator's own number compiles to the operator.
    ExtendsOperator,
    /// A macro that needs no operands. Its usage shows two, because a bare use in a `.hna` file takes two.
    MayBeEmpty,
    /// Each operand is a `(FUNCTION PARAMS BODY...)`, and is defined in the surrounding scope.
    DefinesFunctions,
    /// The first operand is a list of those, which only the other operands can see.
    BindsLocalFunctions,
    /// Defines a constructor, a predicate and accessors, whose names are made from its operands.
    DefinesRecord,
    /// Defines a function, which takes an argument for each type in its last operand.
    DefinesCFunction,
    /// Defines a size and accessors, whose names are made from its operands.
    DefinesCStructure,
    /// Raises its operand as an error, which may be one that has been caught.
    Raises,
    /// Each operand after the first starts with keys, which are not evaluated.
    MatchesKeys,
    /// Has no effect, and gives something that it was handed or finds within that, which may be a function.
    Selects,
    /// Ends the program.
    Exits,
    /// Gives an index, or nil if it finds nothing. A third argument says where to start.
    GivesIndexOrNil,
    /// Gives a number, or nil if it fails.
    GivesNumberOrNil,
    /// Its first argument is a regular expression.
    TakesPattern,
}

const PROPERTIES: &[(Property, &[&str])] = &[
    (Property::ExtendsOperator, &["+", "-", "*", "/", "=", "<", ">"]),
    (Property::MayBeEmpty, &["and", "or"]),
    (Property::DefinesFunctions, &["defuns"]),
    (Property::BindsLocalFunctions, &["labels"]),
    (Property::DefinesRecord, &["defrecord"]),
    (Property::DefinesCFunction, &["defextern"]),
    (Property::DefinesCStructure, &["defcstruct"]),
    (Property::Raises, &["error"]),
    (Property::MatchesKeys, &["case"]),
    (Property::Selects, &["get", "first", "second", "last", "find", "identity"]),
    (Property::Exits, &["exit"]),
    (Property::GivesIndexOrNil, &["index-of", "find-index"]),
    (Property::GivesNumberOrNil, &["parse-integer", "parse-float", "parse-number"]),
    (
        Property::TakesPattern,
        &["regex-find", "regex-position", "regex-find-all", "regex-replace", "regex-split"],
    ),
];

/// The public functions and macros that cannot work on a target without some facility.
pub const NEEDS: &[(Facility, &[&str])] = &[
    (Facility::Libraries, &["c-symbol"]),
    (Facility::Callbacks, &["c-callback"]),
    (Facility::Files, &["list-folder", "walk-folder", "make-folder", "remove-folder"]),
    (Facility::Files, &["remove-file", "rename-file", "copy-file", "file-info", "real-path"]),
    (Facility::Programs, &["run-program"]),
    (Facility::Clock, &["sleep"]),
    (Facility::Regex, &["regex-find", "regex-position", "regex-find-all"]),
    (Facility::Regex, &["regex-replace", "regex-split", "regex-quote"]),
];

/// The names that `pintail/std` did not have in version 0.1.0.
pub const LATER_ADDITIONS: &[&str] = &["read-text", "push-front", "pop-front", "heap", "pack", "unpack"];

impl Property {
    pub(super) fn of(name: &str) -> Option<Property> {
        PROPERTIES.iter().find(|(_, names)| names.contains(&name)).map(|(property, _)| *property)
    }

    /// Every name that has a property.
    #[cfg(test)]
    pub fn names() -> impl Iterator<Item = &'static str> {
        PROPERTIES.iter().flat_map(|(_, names)| names.iter().copied())
    }
}
