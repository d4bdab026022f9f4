//! The classes that Indralink uses. [`mod@super::array`] gives the fields of arrays.

crate::classes! {
    records {
        INT_ARRAY = 0;
        FLOAT_ARRAY = 1;
        BOOL_ARRAY = 2;
        STRING_ARRAY = 3;
        /// An INT_ARRAY that has no storage, as the remainder of a `range for`. It holds its step in place
        /// of the storage, and its first element in place of the start.
        RANGE = 4;
        /// A FLOAT that remembers how it was written. Fields: the float, its text.
        SPELLED = 5;
        /// Stands for the remainder of a `for`; see [`super::cursor`]. Scripts never see it.
        CURSOR = 6;
    }
    atoms {}
}
