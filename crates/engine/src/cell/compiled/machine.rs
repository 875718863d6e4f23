//! Runs a compiled [`Program`] on `N` octets at once. Its accumulator is `N` vectors, which stay in registers.

use std::f32::consts::{LN_2, LOG2_E, SQRT_2};

use fibrolens_equations::compile::program::{Instruction, Program};
use fibrolens_equations::expression::Function;

use crate::numeric::vector::{Kernel, Octet, Vector};

/// An exponential's argument is held within ± this. The result can then be scaled and inverted, and stay a normal number.
const MOST_EXPONENT: f32 = 60.0;

pub struct Run<'a, const N: usize> {
    pub program: &'a Program,
    pub slots: &'a mut [[Octet; N]],
}

impl<const N: usize> Kernel for Run<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { program, slots } = self;
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let mut accumulator = [zero; N];
        // Sets each vector `a` of the accumulator to an expression, in which the named slots stand for their vectors. It is a
        // macro, since a closure would not be compiled with the kernel's instructions.
        macro_rules! each {
            (|$a:pat_param $(, $slot:ident)*| $value:expr) => {{
                $(let $slot = &slots[$slot as usize];)*
                for at in 0..N {
                    $(let $slot = V::load(&$slot[at]);)*
                    let $a = accumulator[at];
                    accumulator[at] = $value;
                }
            }};
        }
        for &instruction in &program.instructions {
            match instruction {
                Instruction::Store(slot) => {
                    for (octet, a) in slots[slot as usize].iter_mut().zip(&accumulator) {
                        *octet = a.octet();
                    }
                }
                Instruction::Load(s) => each!(|_, s| s),
                Instruction::LoadScaled(s, factor, addend) => {
                    each!(|_, s| s.mul_add(V::splat(factor), V::splat(addend)))
                }
                Instruction::LoadProduct(s, t) => each!(|_, s, t| s * t),
                Instruction::Constant(number) => each!(|_| V::splat(number)),
                Instruction::Scale(factor, addend) => each!(|a| a.mul_add(V::splat(factor), V::splat(addend))),
                Instruction::Add(s) => each!(|a, s| a + s),
                Instruction::AddScaled(s, factor) => each!(|a, s| s.mul_add(V::splat(factor), a)),
                Instruction::ScaleAndAdd(factor, s) => each!(|a, s| a.mul_add(V::splat(factor), s)),
                Instruction::AddProduct(s, t) => each!(|a, s, t| s.mul_add(t, a)),
                Instruction::SubtractProduct(s, t) => each!(|a, s, t| s.mul_subtract(t, a)),
                Instruction::Multiply(s) => each!(|a, s| a * s),
                Instruction::Divide(s) => each!(|a, s| a / s),
                Instruction::DivideInto(s) => each!(|a, s| s / a),
                Instruction::DivideIntoConstant(number) => each!(|a| V::splat(number) / a),
                Instruction::Min(s) => each!(|a, s| a.min(s)),
                Instruction::Max(s) => each!(|a, s| a.max(s)),
                Instruction::MaxConstant(floor) => each!(|a| a.max(V::splat(floor))),
                Instruction::Less(s) => each!(|a, s| a.if_less_than(s, one, zero)),
                Instruction::Choose(s, t) => each!(|a, s, t| V::splat(0.5).if_less_than(a, s, t)),
                Instruction::Apply(Function::Exp) => each!(|a| exp(a)),
                Instruction::Apply(Function::Ln) => each!(|a| ln(a)),
                Instruction::Apply(Function::Sqrt) => each!(|a| a.max(zero).sqrt()),
                Instruction::Apply(Function::Abs) => each!(|a| a.abs()),
                Instruction::Apply(rare) => {
                    let mut octets = [Octet::ZERO; N];
                    for (octet, a) in octets.iter_mut().zip(&accumulator) {
                        *octet = a.octet();
                    }
                    apply_lane_by_lane(rare, &mut octets);
                    for (a, octet) in accumulator.iter_mut().zip(&octets) {
                        *a = V::load(octet);
                    }
                }
            }
        }
    }
}

#[cold]
#[inline(never)]
fn apply_lane_by_lane(function: Function, octets: &mut [Octet]) {
    octets.iter_mut().flat_map(|octet| &mut octet.0).for_each(|value| *value = function.apply((*value).into()) as f32);
}

/// The exponential, to about the rounding of its argument: a whole power of two, times a series for what is left.
#[inline(always)]
fn exp<V: Vector>(x: V) -> V {
    let x = x.max(V::splat(-MOST_EXPONENT)).min(V::splat(MOST_EXPONENT));
    let [whole, power] = (x * V::splat(LOG2_E)).nearest_power_of_two();
    let rest = whole.mul_add(V::splat(-LN_2), x);
    let mut series = V::splat(1.0 / 720.0);
    for coefficient in [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
        series = series.mul_add(rest, V::splat(coefficient));
    }
    series * power
}

/// The natural logarithm: a power of two, and the series of 2·artanh for the factor that is left, from 1/√2 to √2.
#[inline(always)]
fn ln<V: Vector>(x: V) -> V {
    let [exponent, mantissa] = (x.max(V::splat(f32::MIN_POSITIVE)) * V::splat(SQRT_2)).exponent_and_mantissa();
    let z = (mantissa - V::splat(SQRT_2)) / (mantissa + V::splat(SQRT_2));
    let mut series = V::splat(2.0 / 7.0);
    for coefficient in [2.0 / 5.0, 2.0 / 3.0, 2.0] {
        series = series.mul_add(z * z, V::splat(coefficient));
    }
    z.mul_add(series, exponent * V::splat(LN_2))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::vector::Baseline;

    #[test]
    fn the_exponential_and_the_logarithm_are_right_to_rounding() {
        for hundredths in -5900..=5900 {
            let x = hundredths as f32 / 100.0;
            let grown = exp(Baseline::splat(x)).octet().0[0];
            assert!((f64::from(grown) / f64::from(x).exp() - 1.0).abs() < 3e-7 * f64::from(1.0 + x.abs()), "{x}");
            let back = ln(Baseline::splat(grown)).octet().0[0];
            assert!((f64::from(back) - f64::from(grown).ln()).abs() < 3e-7 * f64::from(1.0 + x.abs()), "{x}");
        }
    }
}
