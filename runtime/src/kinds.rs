//! The representations a value can have, and sets of them.
//!
//! A kind is finer than a script's type: an integer is a `FIXNUM` or a `BIGINT`. Languages build
//! their own types from atoms and records, whose meaning the optimiser and collector never need;
//! [`crate::builtins::classes`] says how they choose them.
//!
//! Every use of a kind's number is registered here, and a number that is used twice does not compile.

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
        const _: () = assert!(
            Kinds::are_disjoint(&[
                $(Kinds::$name,)*
                Kinds::ATOM,
                Kinds::FIX,
                Kinds::RECORD,
                Kinds::of(Kind::SIGNAL),
                Kinds::of(Kind::HEADER),
            ]),
            "two kinds have the same number"
        );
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

/// Kinds that come in numbered variants, which have consecutive numbers.
struct Family {
    name: &'static str,
    first: u8,
    count: u8,
}

const ATOMS: Family = Family { name: "atom", first: 8, count: 8 };
const FIXES: Family = Family { name: "fix", first: 32, count: 8 };
const RECORDS: Family = Family { name: "record", first: 40, count: 16 };

impl Family {
    const fn variant(&self, index: u8) -> Kind {
        assert!(index < self.count, "there is no such variant of a kind");
        Kind(self.first + index)
    }

    const fn kinds(&self) -> Kinds {
        Kinds(((1 << self.count) - 1) << self.first)
    }
}

impl Kind {
    /// The subtag of words that stand where a value could, to tell the runtime something. Their payloads
    /// tell them apart. No value has this kind.
    pub(crate) const SIGNAL: Kind = Kind(30);
    /// The subtag that the first byte of an object's header would have. No value has this kind.
    pub(crate) const HEADER: Kind = Kind(31);

    /// An immediate with a name and a number, of one of eight classes that a language may assign.
    pub const fn atom(class: u8) -> Kind {
        ATOMS.variant(class)
    }

    /// A decimal fixed-point number with `scale` digits after the point, at most seven.
    pub const fn fix(scale: u8) -> Kind {
        FIXES.variant(scale)
    }

    /// An object of any number of fields, of one of sixteen classes that a language may assign.
    pub const fn record(class: u8) -> Kind {
        RECORDS.variant(class)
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
    pub const ATOM: Kinds = ATOMS.kinds();
    pub const FIX: Kinds = FIXES.kinds();
    pub const RECORD: Kinds = RECORDS.kinds();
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

    /// Whether no kind is in two of these sets.
    pub const fn are_disjoint(mut sets: &[Kinds]) -> bool {
        let mut seen = Kinds::NONE;
        while let [set, rest @ ..] = sets {
            if seen.overlaps(*set) {
                return false;
            }
            seen = seen.or(*set);
            sets = rest;
        }
        true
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
        match [ATOMS, FIXES, RECORDS].iter().find(|family| family.kinds().has(*self)) {
            Some(Family { name, first, .. }) => write!(f, "{name}{}", self.0 - first),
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
