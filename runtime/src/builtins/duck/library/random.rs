//! Seeded random numbers: SplitMix64 (Steele, Lea and Flood), whose whole state is one word.

use super::{OPERATION, number};
use crate::{Context, Kinds, Outcome, Value, builtin};

#[derive(Default)]
struct Generator(u64);

impl Generator {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }
}

builtin!(
    /// Starts the sequence that belongs to a number.
    SEED = duck_std_seed(seed: Kinds::NUMBER) -> Kinds::NIL, FAILS | WORLD
);
fn duck_std_seed(cx: &mut Context, seed: Value) -> Outcome {
    let bits = number(cx, seed)?.to_bits();
    *cx.extension() = Generator(seed.as_int().map_or(bits, |whole| whole as u64));
    Ok(Value::NIL)
}

builtin!(
    /// A float from 0 up to but excluding 1.
    FRACTION = duck_std_random_fraction() -> Kinds::FLOAT, ALLOCATES | WORLD
);
fn duck_std_random_fraction(cx: &mut Context) -> Outcome {
    let bits = cx.extension::<Generator>().next() >> 11;
    Ok(cx.heap.float(bits as f64 / (1_u64 << 53) as f64))
}

builtin!(
    /// An integer from 0 up to but excluding `limit`, each as likely as any other.
    BELOW = duck_std_random_below(limit: Kinds::INT) -> Kinds::INT, FAILS | ALLOCATES | WORLD
);
fn duck_std_random_below(cx: &mut Context, limit: Value) -> Outcome {
    let count = limit.as_int().filter(|count| *count > 0);
    let count = count.ok_or_else(|| cx.expected(OPERATION, "an integer above 0", limit))? as u64;
    loop {
        let product = u128::from(cx.extension::<Generator>().next()) * u128::from(count);
        // Refusing these few products leaves every result the same number of them.
        if product as u64 >= count || product as u64 >= count.wrapping_neg() % count {
            return Ok(cx.heap.int((product >> 64) as i64));
        }
    }
}
