//! One `f64` for each of several problems that are solved side by side.

use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};

/// One `f64` for each of `L` problems, with arithmetic lane by lane.
#[derive(Clone, Copy, Debug)]
pub struct PerLane<const L: usize>(pub [f64; L]);

impl<const L: usize> PerLane<L> {
    pub const ZERO: Self = Self([0.0; L]);
    pub const ONE: Self = Self([1.0; L]);

    #[inline(always)]
    fn zip_with(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..L {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }
}

macro_rules! operator {
    ($($name:ident $method:ident),*) => {$(
        impl<const L: usize> $name for PerLane<L> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip_with(other, f64::$method)
            }
        }
    )*};
}

operator!(Add add, Sub sub, Mul mul, Div div);

impl<const L: usize> Mul<f64> for PerLane<L> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self([factor; L])
    }
}

impl<const L: usize> AddAssign for PerLane<L> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<const L: usize> SubAssign for PerLane<L> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
