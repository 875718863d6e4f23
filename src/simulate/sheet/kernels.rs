//! The vector kernels that apply a stencil.

use std::ops::Range;

use super::chebyshev::Weights;
use super::coefficients::Coefficients;
use super::stencil::{Planes, Window, WindowKernel};
use crate::numeric::ring::Rows;
use crate::numeric::vector::{Kernel, Octet, Vector};

/// Writes −dt/2·K·V over some tiles of a padded row.
pub struct Inflow<'a> {
    pub planes: Planes<'a>,
    pub tiles: &'a Range<usize>,
    pub voltages_mv: Rows<'a>,
    pub out: &'a mut [Octet],
}

impl Kernel for Inflow<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self) {
        self.planes.apply::<V>(std::slice::from_ref(self.tiles), &mut self);
    }
}

impl WindowKernel for Inflow<'_> {
    #[inline(always)]
    fn apply<V: Vector>(&mut self, window: Window, coefficients: impl Coefficients) {
        let (voltages_mv, out) = (window.rows(self.voltages_mv), window.cut_mut(self.out));
        for (out, at) in out[1..].iter_mut().zip(1..window.length - 1) {
            *out = coefficients.half_step_inflow::<V>(voltages_mv, at).octet();
        }
    }
}

/// Writes `scale` times the residual of A·q = −dt·K·y over the lumped mass, for the guess `q`, to both of `out`.
pub struct Residual<'a> {
    pub planes: Planes<'a>,
    pub spans: &'a [Range<usize>],
    pub y: Rows<'a>,
    pub q: Rows<'a>,
    pub scale: f32,
    pub out: [&'a mut [Octet]; 2],
}

impl Kernel for Residual<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self) {
        self.planes.apply::<V>(self.spans, &mut self);
    }
}

impl WindowKernel for Residual<'_> {
    #[inline(always)]
    fn apply<V: Vector>(&mut self, window: Window, coefficients: impl Coefficients) {
        let (y, q, scale) = (window.rows(self.y), window.rows(self.q), V::splat(self.scale));
        let [first_out, second_out] = &mut self.out;

        let (first_out, second_out) = (window.cut_mut(first_out), window.cut_mut(second_out));
        // With dt·K = 2(A − M), the residual is 2M·y − 2A·(y + q/2).
        for at in 1..window.length - 1 {
            let guess = V::load(&q[1][at]);
            let inflow = coefficients
                .half_step_inflow::<V>(y, at)
                .mul_add(V::splat(2.0), V::splat(0.0) - coefficients.linked(q, at));
            let residual = ((inflow * coefficients.inverse_mass(at) - guess) * scale).octet();
            first_out[at] = residual;
            second_out[at] = residual;
        }
    }
}

/// Replaces the iterate before `x` by the one after it.
pub struct Iteration<'a> {
    pub planes: Planes<'a>,
    pub spans: &'a [Range<usize>],
    pub weights: Weights,
    pub residual: &'a [Octet],
    pub x: Rows<'a>,
    pub older: &'a mut [Octet],
}

impl Kernel for Iteration<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self) {
        self.planes.apply::<V>(self.spans, &mut self);
    }
}

impl WindowKernel for Iteration<'_> {
    #[inline(always)]
    fn apply<V: Vector>(&mut self, window: Window, coefficients: impl Coefficients) {
        let (x, weights) = (window.rows(self.x), self.weights);
        let (residual, older) = (window.cut(self.residual), window.cut_mut(self.older));
        for at in 1..window.length - 1 {
            let here = V::load(&x[1][at]);
            let known = V::load(&residual[at])
                .mul_add(V::splat(weights.residual), V::load(&older[at]) * V::splat(weights.older));
            let scale = coefficients.inverse_mass::<V>(at) * V::splat(weights.links);
            older[at] =
                coefficients.linked::<V>(x, at).mul_add(scale, here.mul_add(V::splat(weights.centre), known)).octet();
        }
    }
}
