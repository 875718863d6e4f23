//! Arithmetic that is written once, and runs exactly on one `f64` or fast on a vector.

use std::f64::consts::{LN_2, SQRT_2};
use std::ops::{Add, Div, Mul, Sub};

use super::vector::Vector;

/// A number that equations can be written for: an `f64`, or a vector of eight `f32`.
pub trait Real: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    fn of(value: f64) -> Self;
    fn within(self, low: f64, high: f64) -> Self;
    fn least(self, other: Self) -> Self;
    fn square_root(self) -> Self;
    /// The natural logarithm. A vector's is within 0.0001, and to rounding near 1.
    fn logarithm(self) -> Self;
    /// 1/(1 + exp(−x)). A vector's is within 0.001.
    fn logistic(self) -> Self;
}

impl Real for f64 {
    fn of(value: f64) -> Self {
        value
    }

    fn within(self, low: f64, high: f64) -> Self {
        self.clamp(low, high)
    }

    fn least(self, other: Self) -> Self {
        self.min(other)
    }

    fn square_root(self) -> Self {
        self.sqrt()
    }

    fn logarithm(self) -> Self {
        self.ln()
    }

    fn logistic(self) -> Self {
        1.0 / (1.0 + (-self).exp())
    }
}

impl<V: Vector> Real for V {
    #[inline(always)]
    fn of(value: f64) -> Self {
        V::splat(value as f32)
    }

    #[inline(always)]
    fn within(self, low: f64, high: f64) -> Self {
        self.max(V::of(low)).min(V::of(high))
    }

    #[inline(always)]
    fn least(self, other: Self) -> Self {
        self.min(other)
    }

    #[inline(always)]
    fn square_root(self) -> Self {
        self.sqrt()
    }

    /// Splits off a power of two, and takes the series of 2·artanh for the factor that is left, from 1/√2 to √2.
    #[inline(always)]
    fn logarithm(self) -> Self {
        let [exponent, mantissa] = (self * V::of(SQRT_2)).exponent_and_mantissa();
        let z = (mantissa - V::of(SQRT_2)) / (mantissa + V::of(SQRT_2));
        z.mul_add((z * z).mul_add(V::of(2.0 / 3.0), V::of(2.0)), exponent * V::of(LN_2))
    }

    /// The exponential is a series squared four times. Clamping x keeps those powers clear of denormal numbers.
    #[inline(always)]
    fn logistic(self) -> Self {
        let small = self.within(-16.0, 16.0) * V::of(-1.0 / 16.0);
        let mut power =
            small.mul_add(small.mul_add(small.mul_add(V::of(1.0 / 6.0), V::of(0.5)), V::of(1.0)), V::of(1.0));
        for _ in 0..4 {
            power = power * power;
        }
        V::of(1.0) / (power + V::of(1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::vector::Baseline;

    #[test]
    fn a_vector_s_functions_are_as_near_as_they_claim() {
        for tenths in -300..=300 {
            let x = f64::from(tenths) / 10.0;
            assert!((f64::from(Baseline::of(x).logistic().octet().0[0]) - x.logistic()).abs() < 1e-3, "{x}");
            let ratio = 10_f64.powf(x / 10.0);
            let error = f64::from(Baseline::of(ratio).logarithm().octet().0[0]) - ratio.ln();
            assert!(error.abs() < (1e-3 * ratio.ln().abs() + 1e-6).min(1e-4), "{ratio}");
        }
    }
}
