//! The matrices of a medium as nine-point stencils, and the vector kernels that apply them.
//!
//! A = M + dt/2·K is symmetric, so each node stores its links east and south only. Rows are padded with one octet at
//! each end. Both kernels work on differences from the centre, which keeps the rounding of `f32` harmless.

use std::ops::Range;

use rayon::prelude::*;

use crate::numeric::ring::{Ring, Rows, differences, dot};
use crate::numeric::vector::{LANES, Octet, Vector};
use crate::tissue::element::Element;
use crate::tissue::medium::Medium;

const EAST: usize = 0;
const SOUTH: usize = 1;
const SOUTH_EAST: usize = 2;
const SOUTH_WEST: usize = 3;
/// One over the sum of the node's row of M, or zero where the node is no unknown.
const INVERSE_MASS: usize = 4;
/// M's weight across the diagonal of the element to the south-east.
const ELEMENT_MASS: usize = 5;
const PLANES: usize = 6;

pub struct Stencil {
    /// Octets in a padded row.
    pub stride: usize,
    /// Each row's planes, after one row of zeros.
    planes: Vec<Octet>,
    /// Bounds on the eigenvalues of A over the lumped mass.
    pub spectrum: (f64, f64),
}

/// A row cut to a span of tiles and one octet on either side. Equal lengths let the compiler drop its bounds checks.
#[inline(always)]
fn around<'a>(row: &'a [Octet], tiles: &Range<usize>) -> &'a [Octet] {
    &row[tiles.start..][..tiles.len() + 2]
}

/// The planes of a span of one row, and of the row above it.
struct Span<'a> {
    above: [&'a [Octet]; PLANES],
    here: [&'a [Octet]; PLANES],
}

impl Span<'_> {
    #[inline(always)]
    fn links<V: Vector>(&self, at: usize) -> Ring<V> {
        [
            V::load(&self.above[SOUTH][at]),
            V::load(&self.here[SOUTH][at]),
            V::load_left(self.here[EAST], at),
            V::load(&self.here[EAST][at]),
            V::load_left(self.above[SOUTH_EAST], at),
            V::load_right(self.above[SOUTH_WEST], at),
            V::load(&self.here[SOUTH_WEST][at]),
            V::load(&self.here[SOUTH_EAST][at]),
        ]
    }
}

/// The coefficients of one Chebyshev sweep.
#[derive(Clone, Copy, Debug)]
pub struct Weights {
    pub older: f32,
    pub residual: f32,
    pub centre: f32,
    pub links: f32,
}

impl Stencil {
    pub fn assemble(medium: &Medium, dt_ms: f64) -> Self {
        let grid = medium.grid;
        let stride = grid.node_cols().div_ceil(LANES) + 2;
        let mut planes = Vec::new();
        planes.par_extend(rayon::iter::repeat_n(Octet::ZERO, (grid.node_rows() + 1) * PLANES * stride));
        let rows = planes.par_chunks_mut(PLANES * stride).skip(1).enumerate();
        let widest = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        let spectrum = rows.map(|(row, planes)| {
            let mut add = |plane: usize, col: usize, value: f64| {
                planes[plane * stride + 1 + col / LANES].0[col % LANES] += value as f32
            };
            let (mut spectrum, mut last) = ((1.0, 1.0), Element::default());
            for element_row in row.saturating_sub(1)..(row + 1).min(grid.rows()) {
                for col in 0..grid.cols() {
                    let (mass, stiffness) = medium.matrices(col, element_row);
                    let a = mass.plus(dt_ms / 2.0, stiffness);
                    add(EAST, col, a.horizontal);
                    add(INVERSE_MASS, col, a.row_sum);
                    add(INVERSE_MASS, col + 1, a.row_sum);
                    if element_row == row {
                        add(SOUTH, col, a.vertical);
                        add(SOUTH, col + 1, a.vertical);
                        add(SOUTH_EAST, col, a.falling);
                        add(SOUTH_WEST, col + 1, a.rising);
                        add(ELEMENT_MASS, col, mass.falling);
                        if a != last && a.row_sum > 0.0 {
                            (spectrum, last) = (widest(spectrum, a.spectrum()), a);
                        }
                    }
                }
            }
            let masses = planes[INVERSE_MASS * stride..][..stride].iter_mut().flat_map(|octet| &mut octet.0);
            masses.for_each(|mass| *mass = if *mass > 0.0 { 1.0 / *mass } else { 0.0 });
            spectrum
        });
        let spectrum = spectrum.reduce(|| (1.0, 1.0), widest);
        Self { stride, planes, spectrum }
    }

    #[inline(always)]
    fn plane(&self, padded_row: usize, plane: usize) -> &[Octet] {
        &self.planes[(padded_row * PLANES + plane) * self.stride..][..self.stride]
    }

    /// One over the mass of each node of a row, or zero for those that are no unknowns.
    pub fn inverse_masses(&self, row: usize) -> &[Octet] {
        &self.plane(row + 1, INVERSE_MASS)[1..self.stride - 1]
    }

    #[inline(always)]
    fn span(&self, row: usize, tiles: &Range<usize>) -> Span<'_> {
        let mut span = Span { above: [&[]; PLANES], here: [&[]; PLANES] };
        for plane in 0..PLANES {
            span.above[plane] = around(self.plane(row, plane), tiles);
            span.here[plane] = around(self.plane(row + 1, plane), tiles);
        }
        span
    }

    /// Writes `scale` times the residual of A·q = −dt·K·y over the lumped mass, for the guess `q`.
    #[inline(always)]
    pub fn residual<V: Vector>(
        &self,
        row: usize,
        tiles: &Range<usize>,
        y: Rows,
        q: Rows,
        scale: f32,
        out: &mut [Octet],
    ) {
        let span = self.span(row, tiles);
        let y = [around(y[0], tiles), around(y[1], tiles), around(y[2], tiles)];
        let q = [around(q[0], tiles), around(q[1], tiles), around(q[2], tiles)];
        let out = &mut out[tiles.start..][..tiles.len() + 2];
        for at in 1..tiles.len() + 1 {
            // With dt·K = 2(A − M), the residual is 2M·y − 2A·(y + q/2).
            let ((_, dy), (guess, mut mixed)) = (differences::<V>(y, at), differences::<V>(q, at));
            for i in 0..8 {
                mixed[i] = mixed[i].mul_add(V::splat(0.5), dy[i]);
            }
            let [n, s, w, e, nw, ne, sw, se] = dy;
            let (above, below, three) = (span.above[ELEMENT_MASS], span.here[ELEMENT_MASS], V::splat(3.0));
            let north = V::load_left(above, at)
                .mul_add((n + w).mul_add(three, nw), V::load(&above[at]) * (n + e).mul_add(three, ne));
            let south = V::load_left(below, at)
                .mul_add((s + w).mul_add(three, sw), V::load(&below[at]) * (s + e).mul_add(three, se));
            let inflow = (north + south - dot(span.links(at), mixed)) * V::load(&span.here[INVERSE_MASS][at]);
            out[at] = ((inflow + inflow - guess) * V::splat(scale)).octet();
        }
    }

    /// Replaces the iterate before `x` by the one after it.
    #[inline(always)]
    pub fn sweep<V: Vector>(
        &self,
        row: usize,
        tiles: &Range<usize>,
        weights: Weights,
        residual: &[Octet],
        x: Rows,
        older: &mut [Octet],
    ) {
        let span = self.span(row, tiles);
        let x = [around(x[0], tiles), around(x[1], tiles), around(x[2], tiles)];
        let (residual, older) = (around(residual, tiles), &mut older[tiles.start..][..tiles.len() + 2]);
        for at in 1..tiles.len() + 1 {
            let (here, ring) = differences::<V>(x, at);
            let known = V::load(&residual[at])
                .mul_add(V::splat(weights.residual), V::load(&older[at]) * V::splat(weights.older));
            let scale = V::load(&span.here[INVERSE_MASS][at]) * V::splat(weights.links);
            older[at] = dot(span.links(at), ring).mul_add(scale, here.mul_add(V::splat(weights.centre), known)).octet();
        }
    }
}
