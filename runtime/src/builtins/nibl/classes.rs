//! The classes that Nibl uses, each named after its type.

crate::classes! {
    records {}
    atoms {
        MACRO = 0;
        PRIM = 1;
        META = 2;
        LIB = 3;
    }
}
