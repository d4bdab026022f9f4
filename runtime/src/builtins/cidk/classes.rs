//! The classes that cidk uses.

crate::classes! {
    records {
        /// A record of methods. It is never empty.
        FUNS = 0;
        /// The variables of a scope that more than one function uses. Scripts never see it.
        FRAME = 1;
    }
    atoms {
        CHAR_CLASS = 0;
        LIB_CLASS = 1;
    }
}
