//! The vector kernels that apply a stencil. They work on differences from the centre, which keeps the rounding of `f32` harmless.

use std::ops::Range;

use super::stencil::{ELEMENT_MASS, INVERSE_MASS, Planes, Weights, Window};
use crate::numeric::ring::{Rows, differences, dot};
use crate::numeric::vector::{Kernel, Octet, Vector};

/// Writes (M − A)·y, which is −dt/2·K·y. `out` is cut to the window.
#[inline(always)]
fn half_step_inflow<V: Vector>(planes: Planes, window: Window, y: Rows, out: &mut [Octet]) {
    let y = window.rows(y);
    let links = planes.links(window);
    let above = planes.above(ELEMENT_MASS, window);
    let below = planes.here(ELEMENT_MASS, window);
    let three = V::splat(3.0);
    for at in 1..window.length - 1 {
        let dy @ [n, s, w, e, nw, ne, sw, se] = differences::<V>(y, at).1;
        let north = V::load_left(above, at)
            .mul_add((n + w).mul_add(three, nw), V::load(&above[at]) * (n + e).mul_add(three, ne));
        let south = V::load_left(below, at)
            .mul_add((s + w).mul_add(three, sw), V::load(&below[at]) * (s + e).mul_add(three, se));
        out[at] = (north + south - dot(links.at(at), dy)).octet();
    }
}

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
    fn run<V: Vector>(self) {
        let window = Window::of(self.tiles);
        half_step_inflow::<V>(self.planes, window, self.voltages_mv, &mut self.out[window.start..][..window.length]);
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
    fn run<V: Vector>(self) {
        let Self { planes, out: [first_out, second_out], .. } = self;
        for window in self.spans.iter().map(Window::of) {
            let q = window.rows(self.q);
            let links = planes.links(window);
            let inverse_mass = planes.here(INVERSE_MASS, window);
            let first_out = &mut first_out[window.start..][..window.length];
            let second_out = &mut second_out[window.start..][..window.length];
            // With dt·K = 2(A − M), the residual is 2M·y − 2A·(y + q/2). Two loops, since one would run out of registers.
            half_step_inflow::<V>(planes, window, self.y, first_out);
            for at in 1..window.length - 1 {
                let (guess, dq) = differences::<V>(q, at);
                let inflow = V::load(&first_out[at]).mul_add(V::splat(2.0), V::splat(0.0) - dot(links.at(at), dq));
                first_out[at] = ((inflow * V::load(&inverse_mass[at]) - guess) * V::splat(self.scale)).octet();
                second_out[at] = first_out[at];
            }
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
    fn run<V: Vector>(self) {
        let Self { planes, weights, .. } = self;
        for window in self.spans.iter().map(Window::of) {
            let x = window.rows(self.x);
            let links = planes.links(window);
            let inverse_mass = planes.here(INVERSE_MASS, window);
            let residual = window.cut(self.residual);
            let older = &mut self.older[window.start..][..window.length];
            for at in 1..window.length - 1 {
                let (here, ring) = differences::<V>(x, at);
                let known = V::load(&residual[at])
                    .mul_add(V::splat(weights.residual), V::load(&older[at]) * V::splat(weights.older));
                let scale = V::load(&inverse_mass[at]) * V::splat(weights.links);
                older[at] =
                    dot(links.at(at), ring).mul_add(scale, here.mul_add(V::splat(weights.centre), known)).octet();
            }
        }
    }
}
