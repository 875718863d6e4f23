//! The matrices of a medium as nine-point stencils.
//!
//! A = M + dt/2·K is symmetric, so each node stores its links east and south only. Rows are padded with one octet at
//! each end.

use std::ops::Range;

use rayon::prelude::*;

use crate::numeric::ring::{Links, Rows};
use crate::numeric::vector::{LANES, Octet};
use crate::tissue::element::Element;
use crate::tissue::medium::Medium;
use crate::tissue::nodes::Nodes;
use crate::tissue::pixel_sheet::PixelSheet;
use crate::tissue::tensor::Axes;

const EAST: usize = 0;
const SOUTH: usize = 1;
const SOUTH_EAST: usize = 2;
const SOUTH_WEST: usize = 3;
/// One over the sum of the node's row of M, or zero where the node is no unknown.
pub const INVERSE_MASS: usize = 4;
/// M's weight across the diagonal of the element to the south-east.
pub const ELEMENT_MASS: usize = 5;
const PLANES: usize = 6;

pub struct Stencil {
    pub nodes: Nodes,
    /// Octets in a padded row.
    pub stride: usize,
    /// Each row's planes, after one row of zeros.
    planes: Vec<Octet>,
    /// Bounds on the eigenvalues of A over the lumped mass.
    pub spectrum: (f64, f64),
}

/// The coefficients of one Chebyshev iteration.
#[derive(Clone, Copy, Debug)]
pub struct Weights {
    pub older: f32,
    pub residual: f32,
    pub centre: f32,
    pub links: f32,
}

/// One row's planes, while they are assembled.
struct Row<'a> {
    planes: &'a mut [Octet],
    stride: usize,
}

impl Row<'_> {
    #[inline]
    fn add(&mut self, plane: usize, col: usize, value: f64) {
        self.planes[plane * self.stride + 1 + col / LANES].0[col % LANES] += value as f32;
    }
}

fn widest(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (a.0.min(b.0), a.1.max(b.1))
}

impl Stencil {
    /// `fill` adds up a row, with masses in place of their inverses, and returns bounds on its spectrum.
    fn assemble(nodes: Nodes, fill: impl Fn(usize, &mut Row) -> (f64, f64) + Sync) -> Self {
        let stride = nodes.cols().div_ceil(LANES) + 2;
        let mut planes = Vec::new();
        planes.par_extend(rayon::iter::repeat_n(Octet::ZERO, (nodes.rows() + 1) * PLANES * stride));
        let rows = planes.par_chunks_mut(PLANES * stride).skip(1).enumerate();
        let spectrum = rows.map(|(row, planes)| {
            let spectrum = fill(row, &mut Row { planes, stride });
            let masses = planes[INVERSE_MASS * stride..][..stride].iter_mut().flat_map(|octet| &mut octet.0);
            masses.for_each(|mass| *mass = if *mass > 0.0 { 1.0 / *mass } else { 0.0 });
            spectrum
        });
        let spectrum = spectrum.reduce(|| (1.0, 1.0), widest);
        Self { nodes, stride, planes, spectrum }
    }

    pub fn of_medium(medium: &Medium, dt_ms: f64) -> Self {
        let grid = medium.grid;
        Self::assemble(Nodes::at_vertices(grid), |row, out| {
            let mut spectrum = (1.0, 1.0);
            let mut last = Element::default();
            for element_row in row.saturating_sub(1)..(row + 1).min(grid.rows()) {
                for col in 0..grid.cols() {
                    let (mass, stiffness) = medium.matrices(col, element_row);
                    let a = mass.plus(dt_ms / 2.0, stiffness);
                    out.add(EAST, col, a.horizontal);
                    out.add(INVERSE_MASS, col, a.row_sum);
                    out.add(INVERSE_MASS, col + 1, a.row_sum);
                    if element_row == row {
                        out.add(SOUTH, col, a.vertical);
                        out.add(SOUTH, col + 1, a.vertical);
                        out.add(SOUTH_EAST, col, a.falling);
                        out.add(SOUTH_WEST, col + 1, a.rising);
                        out.add(ELEMENT_MASS, col, mass.falling);
                        if a != last && a.row_sum > 0.0 {
                            spectrum = widest(spectrum, a.spectrum());
                            last = a;
                        }
                    }
                }
            }
            spectrum
        })
    }

    pub fn of_pixels(sheet: &PixelSheet, dt_ms: f64) -> Self {
        let scale = dt_ms / 2.0 / sheet.pixel_mm.powi(2);
        let Axes { major, .. } = sheet.diffusivity.typical.axes();
        Self::assemble(sheet.nodes(), |row, out| {
            // This holds for the junctions on the image's edge, which join two pixels at most.
            let mut bound = major;
            for (col, links) in sheet.links(row).enumerate() {
                out.add(EAST, col, scale * links.east);
                out.add(SOUTH, col, scale * links.south);
                out.add(SOUTH_EAST, col, scale * links.south_east);
                out.add(SOUTH_WEST, col, scale * links.south_west);
                out.add(INVERSE_MASS, col, f64::from(sheet.mask.conducts(col, row)));
                while !links.junction.is_below(bound) {
                    bound *= 1.01;
                }
            }
            // A junction holds a quarter of each pixel's mass.
            (1.0, 1.0 + 4.0 * scale * bound)
        })
    }

    #[inline(always)]
    fn plane(&self, padded_row: usize, plane: usize) -> &[Octet] {
        &self.planes[(padded_row * PLANES + plane) * self.stride..][..self.stride]
    }

    /// One over the mass of each node of a row, or zero for those that are no unknowns.
    pub fn inverse_masses(&self, row: usize) -> &[Octet] {
        &self.plane(row + 1, INVERSE_MASS)[1..self.stride - 1]
    }

    /// The planes of a row and of the row above it.
    #[inline(always)]
    pub fn around(&self, row: usize) -> Planes<'_> {
        Planes { octets: &self.planes[row * PLANES * self.stride..][..2 * PLANES * self.stride], stride: self.stride }
    }
}

#[derive(Clone, Copy)]
pub struct Planes<'a> {
    octets: &'a [Octet],
    stride: usize,
}

/// A span of tiles with one octet on either side. Cutting every row to it lets the compiler drop its bounds checks.
#[derive(Clone, Copy)]
pub struct Window {
    pub start: usize,
    pub length: usize,
}

impl Window {
    #[inline(always)]
    pub fn of(tiles: &Range<usize>) -> Self {
        // The narrow type tells the compiler that nothing can overflow.
        Self { start: tiles.start as u32 as usize, length: (tiles.end - tiles.start) as u32 as usize + 2 }
    }

    #[inline(always)]
    pub fn cut(self, row: &[Octet]) -> &[Octet] {
        &row[self.start..self.start + self.length]
    }

    #[inline(always)]
    pub fn rows(self, [north, centre, south]: Rows) -> Rows {
        [self.cut(north), self.cut(centre), self.cut(south)]
    }
}

impl<'a> Planes<'a> {
    #[inline(always)]
    pub fn above(self, plane: usize, window: Window) -> &'a [Octet] {
        &self.octets[plane * self.stride + window.start..][..window.length]
    }

    #[inline(always)]
    pub fn here(self, plane: usize, window: Window) -> &'a [Octet] {
        self.above(PLANES + plane, window)
    }

    #[inline(always)]
    pub fn links(self, window: Window) -> Links<'a> {
        Links {
            above: [self.above(SOUTH, window), self.above(SOUTH_EAST, window), self.above(SOUTH_WEST, window)],
            here: [self.here(SOUTH, window), self.here(SOUTH_EAST, window), self.here(SOUTH_WEST, window)],
            east: self.here(EAST, window),
        }
    }
}
