//! Lowering the energy uᵀKu of a few fields on the fine grid at once.

use rayon::prelude::*;

use super::muscle::Muscle;
use crate::error::Result;
use crate::numeric::ring::{Links, differences, dot};
use crate::numeric::vector::{Instructions, Kernel, LANES, Octet, Vector, flush_denormals};
use crate::progress::Progress;
use crate::tissue::corners::Corners;
use crate::tissue::element::Element;
use crate::tissue::nodes::Nodes;
use crate::tissue::pixel_sheet::{PixelLinks, PixelSheet};
use crate::tissue::tensor::Tensor;

/// `N` values on every node. Each row of nodes holds its `N` planes in turn, with padding all round.
#[derive(Clone)]
pub struct Planes<const N: usize> {
    stride: usize,
    octets: Vec<Octet>,
}

impl<const N: usize> Planes<N> {
    pub fn from_fn(nodes: Nodes, values: impl Fn(usize, usize) -> [f32; N] + Sync) -> Self {
        let values = &values;
        Self::from_rows(nodes, |row| (0..nodes.cols()).map(move |col| values(col, row)))
    }

    fn from_rows<I: Iterator<Item = [f32; N]>>(nodes: Nodes, of_row: impl Fn(usize) -> I + Sync) -> Self {
        let stride = nodes.cols().div_ceil(LANES) + 2;
        let mut octets: Vec<_> = rayon::iter::repeat_n(Octet::ZERO, (nodes.rows() + 2) * N * stride).collect();
        octets.par_chunks_mut(N * stride).skip(1).take(nodes.rows()).enumerate().for_each(|(row, planes)| {
            for (col, values) in of_row(row).enumerate() {
                for (plane, value) in values.into_iter().enumerate() {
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
    /// The conductances south, south-east, south-west and east of each node.
    links: Planes<4>,
    /// A bound on the eigenvalues of K over its diagonal.
    top: f64,
    rows: usize,
}

impl Stiffness {
    pub fn new(muscle: &Muscle) -> Self {
        match muscle.corners {
            Corners::Open => Self::of_elements(muscle),
            Corners::Closed => Self::of_pixels(muscle),
        }
    }

    fn of_elements(muscle: &Muscle) -> Self {
        let Muscle { mask, diffusivity, .. } = muscle;
        let element = |col: usize, row: usize| match mask.holds_muscle_at(col, row) {
            true => Element::stiffness(diffusivity.at(col, row), 1.0),
            false => Element::default(),
        };
        let links = Planes::from_fn(muscle.nodes(), |col, row| {
            let [ne, sw, se] =
                [element(col, row.wrapping_sub(1)), element(col.wrapping_sub(1), row), element(col, row)];
            let south = sw.vertical as f32 + se.vertical as f32;
            let east = ne.horizontal as f32 + se.horizontal as f32;
            [-south, -se.falling as f32, -sw.rising as f32, -east]
        });
        let top_of = |tensor: Tensor| {
            let element = Element::stiffness(tensor, 1.0);
            let matrix = element.matrix();
            (Element { row_sum: 1.0, ..element }.spectrum().1 - 1.0) / matrix[0][0].min(matrix[1][1])
        };
        let top = diffusivity.distinct().into_iter().map(top_of).fold(0.0, f64::max);
        Self { links, top, rows: muscle.nodes().rows() }
    }

    fn of_pixels(muscle: &Muscle) -> Self {
        let sheet = PixelSheet {
            mask: muscle.mask.clone(),
            pixel_mm: muscle.blocks.pixel_mm,
            diffusivity: muscle.diffusivity.clone(),
        };
        let conductances = |links: PixelLinks| {
            [links.south, links.south_east, links.south_west, links.east].map(|entry| -entry as f32)
        };
        let links = Planes::from_rows(muscle.nodes(), |row| sheet.links(row).map(conductances));
        // The most pixels that one term of the energy joins.
        let top = if muscle.diffusivity.distinct().iter().any(Tensor::is_oblique) { 3.0 } else { 2.0 };
        Self { links, top, rows: muscle.nodes().rows() }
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
        let mut older = fields.clone();
        for iteration in 0..iterations {
            progress.report(iteration as f64 / iterations as f64)?;
            let k = iteration as f64;
            let [momentum, descent] =
                [(2.0 * k - 1.0) / (2.0 * k + 3.0), (8.0 * k + 4.0) / (2.0 * k + 3.0) / self.top].map(|x| x as f32);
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
        let Self { stiffness: Stiffness { links, .. }, fields, row, older, .. } = self;
        let stride = fields.stride;
        let southwards = |padded_row: usize| [0, 1, 2].map(|plane| &links.row(padded_row, plane)[..stride]);
        let links = Links { above: southwards(row), here: southwards(row + 1), east: &links.row(row + 1, 3)[..stride] };
        let rows: [[&[Octet]; 3]; N] = std::array::from_fn(|plane| [0, 1, 2].map(|down| fields.row(row + down, plane)));
        for at in 1..stride - 1 {
            let links = links.at::<V>(at);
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
