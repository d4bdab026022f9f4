//! What the compiler knows about particular definitions of the library, beyond their signatures.
//! No other file compares a definition's name with a string.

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
}

const PROPERTIES: &[(Property, &[&str])] = &[
    (Property::ExtendsOperator, &["+", "-", "*", "/", "=", "<", ">"]),
    (Property::MayBeEmpty, &["and", "or"]),
    (Property::DefinesFunctions, &["defuns"]),
    (Property::BindsLocalFunctions, &["labels"]),
    (Property::DefinesRecord, &["defrecord"]),
];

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
