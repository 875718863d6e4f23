//! Lowering the energy uᵀKu of a few fields on the fine grid at once.

use rayon::prelude::*;

use crate::error::Result;
use crate::numeric::ring::{differences, dot};
use crate::numeric::vector::{Instructions, Kernel, LANES, Octet, Vector, flush_denormals};
use crate::progress::Progress;
use crate::tissue::element::Element;
use crate::tissue::mask::Mask;
use crate::tissue::tensor::Tensor;

/// `N` values on every node. Each row of nodes holds its `N` planes in turn, with padding all round.
#[derive(Clone)]
pub struct Planes<const N: usize> {
    stride: usize,
    octets: Vec<Octet>,
}

impl<const N: usize> Planes<N> {
    pub fn from_fn(mask: &Mask, values: impl Fn(usize, usize) -> [f32; N] + Sync) -> Self {
        let stride = (mask.width_px() + 1).div_ceil(LANES) + 2;
        let mut octets: Vec<_> = rayon::iter::repeat_n(Octet::ZERO, (mask.height_px() + 3) * N * stride).collect();
        octets.par_chunks_mut(N * stride).skip(1).take(mask.height_px() + 1).enumerate().for_each(|(row, planes)| {
            for col in 0..=mask.width_px() {
                for (plane, value) in values(col, row).into_iter().enumerate() {
                    planes[plane * stride + 1 + col / LANES].0[col % LANES] = value;
                }
            }
        });
        Self { stride, octets }
    }

    #[inline]
    pub fn get(&self, col: usize, row: usize) -> [f32; N] {
        std::array::from_fn(|plane| self.row(row + 1, plane)[1 + col / LANES].0[col % LANES])
    }

    #[inline(always)]
    fn row(&self, padded_row: usize, plane: usize) -> &[Octet] {
        &self.octets[(padded_row * N + plane) * self.stride..][..self.stride]
    }
}

/// Turns the steepest descents of the fields in one octet into those that are allowed.
pub trait Constraint<const N: usize>: Sync {
    /// `at` counts octets from the row's padding.
    fn restrict<V: Vector>(&self, row: usize, at: usize, inverse_diagonal: V, descents: [V; N]) -> [V; N];
}

/// K on the fine grid.
pub struct Stiffness {
    /// 1 where the pixel to a node's south-east is muscle.
    muscle: Planes<1>,
    element: Element,
    rows: usize,
}

impl Stiffness {
    pub fn new(mask: &Mask, tensor: Tensor) -> Self {
        let muscle = Planes::from_fn(mask, |col, row| {
            [f32::from(col < mask.width_px() && row < mask.height_px() && mask.conducts(col, row))]
        });
        Self { muscle, element: Element::stiffness(tensor, 1.0), rows: mask.height_px() + 1 }
    }

    /// Jacobi-scaled Chebyshev iterations of the fourth kind (Lottes 2023), which lower the energy fastest for a given
    /// count and need only the top of the spectrum.
    pub fn relax<const N: usize>(
        &self,
        mut fields: Planes<N>,
        iterations: usize,
        constraint: &impl Constraint<N>,
        progress: &Progress,
    ) -> Result<Planes<N>> {
        let matrix = self.element.matrix();
        let top = (Element { row_sum: 1.0, ..self.element }.spectrum().1 - 1.0) / matrix[0][0].min(matrix[1][1]);
        let mut older = fields.clone();
        for iteration in 0..iterations {
            progress.report(iteration as f64 / iterations as f64)?;
            let k = iteration as f64;
            let [momentum, descent] =
                [(2.0 * k - 1.0) / (2.0 * k + 3.0), (8.0 * k + 4.0) / (2.0 * k + 3.0) / top].map(|x| x as f32);
            let rows =
                older.octets.par_chunks_mut(N * fields.stride).skip(1).take(self.rows).enumerate().with_min_len(32);
            rows.for_each(|(row, older)| {
                Instructions::chosen().run(Iteration {
                    stiffness: self,
                    fields: &fields,
                    constraint,
                    row,
                    older,
                    momentum,
                    descent,
                })
            });
            std::mem::swap(&mut fields, &mut older);
        }
        Ok(fields)
    }
}

struct Iteration<'a, const N: usize, C> {
    stiffness: &'a Stiffness,
    fields: &'a Planes<N>,
    constraint: &'a C,
    row: usize,
    older: &'a mut [Octet],
    momentum: f32,
    descent: f32,
}

impl<const N: usize, C: Constraint<N>> Kernel for Iteration<'_, N, C> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { stiffness: Stiffness { muscle, element, .. }, fields, row, older, .. } = self;
        let stride = fields.stride;
        let (above, below) = (&muscle.row(row, 0)[..stride], &muscle.row(row + 1, 0)[..stride]);
        let rows: [[&[Octet]; 3]; N] = std::array::from_fn(|plane| [0, 1, 2].map(|down| fields.row(row + down, plane)));
        let [horizontal, vertical, rising, falling] =
            [element.horizontal, element.vertical, element.rising, element.falling].map(|link| -link as f32);
        for at in 1..stride - 1 {
            let nw = V::load_left(above, at);
            let ne = V::load(&above[at]);
            let sw = V::load_left(below, at);
            let se = V::load(&below[at]);
            let h = V::splat(horizontal);
            let v = V::splat(vertical);
            let r = V::splat(rising);
            let f = V::splat(falling);
            let links = [(nw + ne) * v, (sw + se) * v, (nw + sw) * h, (ne + se) * h, nw * f, ne * r, sw * r, se * f];
            let diagonal =
                ((links[0] + links[1]) + (links[2] + links[3])) + ((links[4] + links[5]) + (links[6] + links[7]));
            // A node with no muscle gets zero.
            let inverse_diagonal = diagonal / diagonal.mul_add(diagonal, V::splat(1e-30));
            let mut descents = [diagonal; N];
            for plane in 0..N {
                descents[plane] = dot(links, differences::<V>(rows[plane], at).1);
            }
            let descents = self.constraint.restrict(row, at, inverse_diagonal, descents);
            for plane in 0..N {
                let here = V::load(&rows[plane][1][at]);
                let older = &mut older[plane * stride + at];
                let moved = (here - V::load(older))
                    .mul_add(V::splat(self.momentum), descents[plane].mul_add(V::splat(self.descent), here));
                *older = flush_denormals(moved).octet();
            }
        }
    }
}
