//! The types by which duck-lisp programs are generated.

use std::rc::Rc;

use crate::dice::Dice;

/// Vectors that are never cut have at least this many elements.
pub const VECTOR_LENGTH: usize = 3;

#[derive(Clone, PartialEq)]
pub enum Type {
    Int,
    Float,
    Bool,
    /// An integer, float or boolean: a type that can change in a loop.
    Number,
    Text,
    /// A list, vector or string that is only read.
    Sequence,
    Any,
    List(Rc<Type>),
    Vector(Rc<Type>),
    /// A vector or view that may be cut to any length.
    Cuttable(Rc<Type>),
    /// One of the library's arrays, which only grows.
    Array(Rc<Type>),
    /// One of its tables, whose keys include the indices of a vector.
    Table(Rc<Type>),
    /// A vector with a type for each index.
    Record(Rc<[Type]>),
    Pair(Rc<[Type; 2]>),
    /// A composite's value and function.
    Composite(Rc<[Type; 2]>),
    /// A closure, or a composite that stands in for one.
    Function(Rc<Signature>),
}

#[derive(PartialEq)]
pub struct Signature {
    pub params: Vec<Type>,
    /// The type of the elements of the rest list.
    pub rest: Option<Type>,
    pub result: Type,
    /// A function only calls those of lower rank, so assigning function values cannot make an endless
    /// recursion.
    pub rank: usize,
}

impl Type {
    /// Whether a value of this type may be used where one of `wanted` is asked for.
    pub fn fits(&self, wanted: &Type) -> bool {
        use Type::*;
        match wanted {
            Any => true,
            Number => matches!(self, Int | Float | Bool | Number),
            Sequence => matches!(self, Text | Sequence | List(_) | Vector(_) | Cuttable(_)),
            _ => self == wanted,
        }
    }
}

/// The few types that one program uses. With few, the result of one expression often suits another.
pub struct Palette {
    types: Vec<Type>,
    /// How many signatures have been made, which is the highest rank so far.
    signatures: usize,
}

impl Palette {
    /// Chooses three simple types, and up to three compound ones that are made from those before them.
    pub fn new(dice: &mut Dice, has_library: bool) -> Palette {
        use Type::*;
        let scalars = [Int, Int, Float, Float, Number, Number, Bool, Text, Sequence, Any, Any];
        let types = (0..2).map(|_| dice.pick(&scalars).clone()).chain([Int]).collect();
        let mut palette = Palette { types, signatures: 0 };
        for _ in 0..*dice.pick(&[0, 1, 1, 2, 2, 3]) {
            let first = palette.pick(dice);
            let second = palette.pick(dice);
            let compound = match dice.below(if has_library { 16 } else { 10 }) {
                0 => List(first.into()),
                1..=3 => Vector(first.into()),
                4 => Cuttable(first.into()),
                5 => Record([first, second, palette.pick(dice)].into()),
                6 => Pair([first, second].into()),
                7 => Composite([first, Function(palette.signature(dice))].into()),
                8 | 9 => Function(palette.signature(dice)),
                10..=12 => Array(first.into()),
                _ => Table(first.into()),
            };
            palette.types.extend([compound.clone(), compound]);
        }
        palette
    }

    pub fn pick(&self, dice: &mut Dice) -> Type {
        dice.pick(&self.types).clone()
    }

    /// A signature that ranks above all so far. Some have more parameters than there are registers for.
    pub fn signature(&mut self, dice: &mut Dice) -> Rc<Signature> {
        self.signatures += 1;
        let count = if dice.percent(6) { dice.between(5, 9) } else { dice.between(0, 3) };
        let params = (0..count).map(|_| self.pick(dice)).collect();
        let rest = dice.percent(15).then(|| self.pick(dice));
        Rc::new(Signature { params, rest, result: self.pick(dice), rank: self.signatures })
    }
}
