//! Numbers of about 106 bits, as the sum of two doubles (double-double arithmetic, after Dekker).

use core::ops::{Add, Div, Mul, Neg, Sub};

/// The nearest double, and what is left over. Products overflow from about 1e300 on.
#[derive(Clone, Copy)]
pub struct Wide(pub f64, pub f64);

impl Wide {
    /// The exact sum (Knuth's two-sum): the rounded one, and what rounding took from each operand.
    pub fn sum(a: f64, b: f64) -> Wide {
        let sum = a + b;
        let from_b = sum - a;
        Wide(sum, (a - (sum - from_b)) + (b - from_b))
    }

    /// The exact product. Each factor is split into halves of 26 bits, whose products need no rounding.
    fn product(a: f64, b: f64) -> Wide {
        let halves = |x: f64| {
            let spread = x * f64::from((1 << 27) + 1);
            let high = spread - (spread - x);
            (high, x - high)
        };
        let (product, (a1, a2), (b1, b2)) = (a * b, halves(a), halves(b));
        Wide(product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2)
    }
}

impl From<f64> for Wide {
    fn from(number: f64) -> Wide {
        Wide(number, 0.0)
    }
}

impl Neg for Wide {
    type Output = Wide;
    fn neg(self) -> Wide {
        Wide(-self.0, -self.1)
    }
}

impl<T: Into<Wide>> Add<T> for Wide {
    type Output = Wide;
    fn add(self, other: T) -> Wide {
        let other = other.into();
        let Wide(high, low) = Wide::sum(self.0, other.0);
        Wide::sum(high, low + (self.1 + other.1))
    }
}

impl<T: Into<Wide>> Sub<T> for Wide {
    type Output = Wide;
    fn sub(self, other: T) -> Wide {
        self + -other.into()
    }
}

impl<T: Into<Wide>> Mul<T> for Wide {
    type Output = Wide;
    fn mul(self, other: T) -> Wide {
        let other = other.into();
        let Wide(high, low) = Wide::product(self.0, other.0);
        Wide::sum(high, low + (self.0 * other.1 + self.1 * other.0))
    }
}

impl Div for Wide {
    type Output = Wide;
    /// Long division in two steps: an estimate, and then the quotient of what that leaves over.
    fn div(self, divisor: Wide) -> Wide {
        let estimate = self.0 / divisor.0;
        Wide::sum(estimate, (self - divisor * estimate).0 / divisor.0)
    }
}
