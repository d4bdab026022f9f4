//! The representations a value can have, and sets of them.
//!
//! A kind is finer than a script's type: an integer is a `FIXNUM` or a `BIGINT`. Languages build
//! their own types from atoms and records, whose meaning the optimiser and collector never need.

use core::fmt;
use core::ops::{BitAnd, BitOr, BitOrAssign, Sub};

/// One representation. The number is an immediate's subtag, or the kind byte of an object's header.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Kind(pub(crate) u8);

/// A set of [`Kind`]s.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Kinds(u64);

macro_rules! kinds {
    ($($(#[$doc:meta])* $name:ident = $number:literal, $text:literal;)*) => {
        impl Kind {
            $($(#[$doc])* pub const $name: Kind = Kind($number);)*
        }
        impl Kinds {
            $($(#[$doc])* pub const $name: Kinds = Kinds::of(Kind::$name);)*
            const NAMED: Kinds = Kinds(0 $(| 1 << $number)*);
        }
        const NAMES: &[(Kind, &str)] = &[$((Kind::$name, $text)),*];
    };
}

kinds! {
    NIL = 0, "nil";
    FALSE = 1, "false";
    TRUE = 2, "true";
    /// The content of a variable that does not exist yet. Scripts never see it.
    UNSET = 3, "unset";
    SYMBOL = 4, "symbol";
    /// A numbered type, as `type-of` and `make-type` give.
    TYPE = 5, "type";
    /// An integer that fits in 63 bits.
    FIXNUM = 6, "fixnum";
    /// A double, immediate or boxed.
    FLOAT = 7, "float";
    /// An integer that needs all 64 bits.
    BIGINT = 16, "bigint";
    /// Two fields and no header.
    CONS = 17, "cons";
    /// Bytes, inline.
    STRING = 18, "string";
    /// Part of a `STRING`. Fields: the string, the offset.
    SLICE = 19, "slice";
    /// Values, inline.
    VECTOR = 20, "vector";
    /// A `VECTOR` from some offset above zero. Fields: the vector, the offset.
    VIEW = 21, "view";
    /// Fields: its `FunctionInfo`, then what it captured.
    CLOSURE = 22, "closure";
    /// A function of the runtime or the host. Laid out like a closure.
    HOST = 23, "host";
    /// Fields: type, value, function.
    COMPOSITE = 24, "composite";
    /// A variable that closures share. One field.
    CELL = 25, "cell";
    /// Rust data with a destructor, such as a file.
    FOREIGN = 26, "foreign";
    /// Raw 64-bit integers, inline.
    INTS = 27, "ints";
    /// Raw doubles, inline.
    FLOATS = 28, "floats";
    /// Raw booleans, one to a byte.
    BOOLS = 29, "bools";
}

/// Kinds that come in numbered variants: name, first kind, count.
const FAMILIES: [(&str, u8, u8); 3] = [("atom", 8, 8), ("fix", 32, 8), ("record", 40, 16)];

impl Kind {
    /// An immediate with a name and a number, of one of eight classes that a language may assign.
    pub const fn atom(class: u8) -> Kind {
        Kind::variant(0, class)
    }

    /// A decimal fixed-point number with `scale` digits after the point, at most seven.
    pub const fn fix(scale: u8) -> Kind {
        Kind::variant(1, scale)
    }

    /// An object of any number of fields, of one of sixteen classes that a language may assign.
    pub const fn record(class: u8) -> Kind {
        Kind::variant(2, class)
    }

    const fn variant(family: usize, index: u8) -> Kind {
        assert!(index < FAMILIES[family].2);
        Kind(FAMILIES[family].1 + index)
    }

    pub const fn number(self) -> u8 {
        self.0
    }

    /// The scale, if this is a fixed-point kind.
    pub fn scale(self) -> Option<u8> {
        Kinds::FIX.has(self).then(|| self.0 - Kind::fix(0).0)
    }
}

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const ATOM: Kinds = Kinds::family(0);
    pub const FIX: Kinds = Kinds::family(1);
    pub const RECORD: Kinds = Kinds::family(2);
    pub const ANY: Kinds = Kinds::NAMED.or(Kinds::ATOM).or(Kinds::FIX).or(Kinds::RECORD);
    pub const BOOL: Kinds = Kinds::FALSE.or(Kinds::TRUE);
    pub const INT: Kinds = Kinds::FIXNUM.or(Kinds::BIGINT);
    pub const NUMBER: Kinds = Kinds::INT.or(Kinds::FLOAT);
    pub const LIST: Kinds = Kinds::NIL.or(Kinds::CONS);
    pub const TEXT: Kinds = Kinds::STRING.or(Kinds::SLICE);
    pub const VECTORS: Kinds = Kinds::VECTOR.or(Kinds::VIEW);
    pub const SEQUENCE: Kinds = Kinds::LIST.or(Kinds::TEXT).or(Kinds::VECTORS);
    pub const PACKED: Kinds = Kinds::INTS.or(Kinds::FLOATS).or(Kinds::BOOLS);
    /// Kinds with exactly one value each.
    pub const SINGLETON: Kinds = Kinds::NIL.or(Kinds::BOOL).or(Kinds::UNSET);
    /// Kinds told apart by their low byte.
    pub const SUBTAGGED: Kinds = Kinds::SINGLETON.or(Kinds::SYMBOL).or(Kinds::TYPE).or(Kinds::ATOM);
    /// Kinds that never point into the heap.
    pub const IMMEDIATE: Kinds = Kinds::SUBTAGGED.or(Kinds::FIXNUM);
    /// Objects whose content the collector does not trace.
    pub const RAW: Kinds =
        Kinds::FLOAT.or(Kinds::BIGINT).or(Kinds::STRING).or(Kinds::FOREIGN).or(Kinds::PACKED).or(Kinds::FIX);

    const fn family(family: usize) -> Kinds {
        let (_, first, count) = FAMILIES[family];
        Kinds(((1 << count) - 1) << first)
    }

    pub const fn of(kind: Kind) -> Kinds {
        Kinds(1 << kind.0)
    }

    pub const fn or(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }

    pub const fn without(self, other: Kinds) -> Kinds {
        Kinds(self.0 & !other.0)
    }

    /// Bit `n` is set if the kind numbered `n` is in the set.
    pub const fn bits(self) -> u64 {
        self.0
    }

    pub const fn has(self, kind: Kind) -> bool {
        self.0 >> (kind.0 & 63) & 1 != 0
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub const fn within(self, other: Kinds) -> bool {
        self.0 & !other.0 == 0
    }

    pub const fn overlaps(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }

    /// The only member, if there is exactly one.
    pub fn single(self) -> Option<Kind> {
        self.0.is_power_of_two().then_some(Kind(self.0.trailing_zeros() as u8))
    }

    pub fn iter(self) -> impl Iterator<Item = Kind> {
        let mut left = self.0;
        core::iter::from_fn(move || {
            let kind = (left != 0).then_some(Kind(left.trailing_zeros() as u8));
            left &= left.wrapping_sub(1);
            kind
        })
    }
}

impl From<Kind> for Kinds {
    fn from(kind: Kind) -> Kinds {
        Kinds::of(kind)
    }
}

impl BitOr for Kinds {
    type Output = Kinds;
    fn bitor(self, other: Kinds) -> Kinds {
        self.or(other)
    }
}

impl BitOrAssign for Kinds {
    fn bitor_assign(&mut self, other: Kinds) {
        *self = self.or(other);
    }
}

impl BitAnd for Kinds {
    type Output = Kinds;
    fn bitand(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }
}

impl Sub for Kinds {
    type Output = Kinds;
    fn sub(self, other: Kinds) -> Kinds {
        self.without(other)
    }
}

impl fmt::Debug for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((_, name)) = NAMES.iter().find(|(kind, _)| kind == self) {
            return f.write_str(name);
        }
        match FAMILIES.iter().rfind(|(_, first, _)| *first <= self.0) {
            Some((name, first, _)) => write!(f, "{name}{}", self.0 - first),
            None => write!(f, "kind{}", self.0),
        }
    }
}

impl fmt::Debug for Kinds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const GROUPS: [(Kinds, &str); 8] = [
            (Kinds::ANY, "any"),
            (Kinds::INT, "int"),
            (Kinds::BOOL, "bool"),
            (Kinds::LIST, "list"),
            (Kinds::TEXT, "text"),
            (Kinds::ATOM, "atom"),
            (Kinds::FIX, "fix"),
            (Kinds::RECORD, "record"),
        ];
        if self.is_empty() {
            return f.write_str("none");
        }
        if *self != Kinds::ANY && self.0.count_ones() > Kinds::ANY.0.count_ones() * 2 / 3 {
            return write!(f, "not({:?})", Kinds::ANY - *self);
        }
        let (mut left, mut separator) = (*self, "");
        for (group, name) in GROUPS {
            if group.within(left) {
                write!(f, "{}{name}", core::mem::replace(&mut separator, "|"))?;
                left = left - group;
            }
        }
        left.iter().try_for_each(|kind| write!(f, "{}{kind:?}", core::mem::replace(&mut separator, "|")))
    }
}
