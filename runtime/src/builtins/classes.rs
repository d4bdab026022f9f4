//! The registry of the record and atom classes from which a language builds its own types.
//!
//! The runtime has sixteen classes of [records](crate::Kind::record) and eight of
//! [atoms](crate::Kind::atom), and gives them no meaning. A context runs one language, so each language
//! has all of them to itself. It lists those that it uses in one [`classes!`](crate::classes), in
//! `builtins/LANGUAGE/classes.rs`.

/// Defines a [`Kind`](crate::Kind) for each record class, and a class number for each atom class.
///
/// ```
/// pintail_runtime::classes! {
///     records { POINT = 0; LINE = 1; }
///     atoms { COLOUR = 0; }
/// }
/// assert_eq!(format!("{LINE:?} {COLOUR}"), "record1 0");
/// ```
///
/// A class that is taken twice does not compile, and neither does one that does not exist:
///
/// ```compile_fail
/// pintail_runtime::classes! {
///     records { POINT = 0; LINE = 0; }
///     atoms { COLOUR = 0; }
/// }
/// ```
#[macro_export]
macro_rules! classes {
    (
        records { $($(#[$record_doc:meta])* $record:ident = $record_class:literal;)* }
        atoms { $($(#[$atom_doc:meta])* $atom:ident = $atom_class:literal;)* }
    ) => {
        $($(#[$record_doc])* pub const $record: $crate::Kind = $crate::Kind::record($record_class);)*
        $($(#[$atom_doc])* pub const $atom: u8 = $atom_class;)*

        const _: () = assert!(
            $crate::Kinds::are_disjoint(&[
                $($crate::Kinds::of($record),)*
                $($crate::Kinds::of($crate::Kind::atom($atom)),)*
            ]),
            "two classes have the same number"
        );
    };
}
