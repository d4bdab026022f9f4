//! Seeded random choices, by SplitMix64. They use no outside generator, so that a seed means the same
//! program for ever.

/// A random number generator, with the choices that several generators of programs share.
pub struct Dice {
    state: u64,
    /// Fixes which rules this program favours, and which it hardly uses.
    swarm_seed: u64,
}

/// What SplitMix64 adds to its state for each number: 2^64 divided by the golden ratio.
const GOLDEN_GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

/// Each program multiplies each rule's weight by one of these, so two rules in five are nearly never used.
const WEIGHT_FACTORS: [usize; 5] = [1, 1, 30, 30, 120];

/// The output function of SplitMix64.
fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ bits >> 31
}

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice { state: scramble(seed), swarm_seed: scramble(!seed) }
    }

    /// A number from zero up to, but not including, `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_add(GOLDEN_GAMMA);
        (scramble(self.state) % bound as u64) as usize
    }

    /// A number from `low` to `high`, both included.
    pub fn between(&mut self, low: usize, high: usize) -> usize {
        low + self.below(high - low + 1)
    }

    /// True in `chance` draws out of a hundred.
    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    /// One of the words of `text`.
    pub fn word<'a>(&mut self, text: &'a str) -> &'a str {
        self.pick::<&str>(&text.split_whitespace().collect::<Vec<_>>())
    }

    /// Picks a rule by weight. `describe` gives a rule's weight, and a text that tells it from the others.
    ///
    /// This is swarm testing: each seed scales each rule's weight by a factor of its own, the same
    /// throughout a program. A program with every feature would never show what the optimiser does where,
    /// say, nothing escapes.
    pub fn rule<'a, T>(&mut self, rules: &[&'a T], describe: impl Fn(&'a T) -> (usize, &'a str)) -> &'a T {
        let weigh = |rule: &&'a T| {
            let (weight, text) = describe(rule);
            let hash =
                text.bytes().fold(self.swarm_seed, |hash, byte| hash.wrapping_mul(31) ^ u64::from(byte));
            weight * WEIGHT_FACTORS[(scramble(hash) % WEIGHT_FACTORS.len() as u64) as usize]
        };
        let weights: Vec<usize> = rules.iter().map(weigh).collect();
        let mut left = self.below(weights.iter().sum());
        for (rule, weight) in rules.iter().zip(weights) {
            if left < weight {
                return rule;
            }
            left -= weight;
        }
        unreachable!("the draw is below the total")
    }

    /// Mostly an integer from -2 to 9, and sometimes an [`edge`](Dice::edge).
    pub fn integer(&mut self) -> i64 {
        if self.percent(80) { self.below(12) as i64 - 2 } else { self.edge() }
    }

    /// An integer next to a power of two at which a representation or an instruction changes, or next to
    /// its negative.
    pub fn edge(&mut self) -> i64 {
        let edge = 1_i64 << self.pick(&[7, 8, 12, 31, 32, 53, 59, 60, 61, 62, 62, 63, 63]);
        let edge = if self.percent(40) { edge.wrapping_neg() } else { edge };
        edge.wrapping_add(self.below(4) as i64 - 2)
    }

    /// A float literal that duck-lisp and Indralink both read. The far ones do not fit in a tagged word.
    pub fn float(&mut self) -> &'static str {
        let far = "-0.0 0.0 1.0e308 -1.0e308 4.9e-324 1.0e-300 1.0e100 1.0e-80 1.0e19 9007199254740993.0";
        if self.percent(80) {
            self.word("0.5 1.0 2.0 -1.5 0.1 3.0 4.0 0.25 0.0 7.75")
        } else {
            self.word(far)
        }
    }
}
