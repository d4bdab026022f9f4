//! The classes that duck-lisp uses. [`super::library::records`] gives their fields.

crate::classes! {
    records {
        /// A literal regular expression: its text, and the automata that the compiler made of it. Only the
        /// library ever sees one.
        PATTERN = 8;
        BUFFER = 12;
        TABLE = 13;
        ARRAY = 14;
        /// An instance of a `defrecord`. Its first field is a symbol: the name of its type, a zero byte,
        /// and what tells it from other types of that name.
        RECORD = 15;
    }
    atoms {}
}
