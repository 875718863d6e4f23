//! The matrices of a medium as nine-point stencils.
//!
//! A = M + dt/2·K is symmetric, so each node stores its links east and south only. Rows are padded with one octet at
//! each end.

use std::ops::Range;

use rayon::prelude::*;

use super::coefficients::{Coefficients, Stored, Stretch, Uniform};
use super::strip::TILE_ROWS;
use crate::numeric::ring::{Links, Rows};
use crate::numeric::vector::{LANES, Octet, Vector};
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
const INVERSE_MASS: usize = 4;
/// M's weight across the diagonal of the element to the south-east.
const ELEMENT_MASS: usize = 5;
const PLANES: usize = 6;

pub struct Stencil {
    pub nodes: Nodes,
    /// Octets in a padded row.
    pub stride: usize,
    /// Each row's planes, after one row of zeros.
    planes: Vec<Octet>,
    /// For each strip, where all its nodes are alike.
    stretches: Vec<Vec<Stretch>>,
    /// Bounds on the eigenvalues of A over the lumped mass.
    pub spectrum: (f64, f64),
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
        let mut stencil = Self { nodes, stride, planes, stretches: Vec::new(), spectrum };
        let strips = (0..nodes.rows().div_ceil(TILE_ROWS)).into_par_iter();
        stencil.stretches = strips.map(|strip| stencil.find_stretches(strip)).collect();
        stencil
    }

    fn find_stretches(&self, strip: usize) -> Vec<Stretch> {
        let tiles = 0..self.stride - 2;
        let rows = strip * TILE_ROWS..((strip + 1) * TILE_ROWS).min(self.nodes.rows());
        let rows: Vec<_> = rows.map(|row| self.planes_of(row, &[]).in_window(Window::of(&tiles))).collect();
        Stretch::among(&tiles.map(|tile| Uniform::of(&rows, tile + 1)).collect::<Vec<_>>())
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
        self.planes_of(row, &self.stretches[row / TILE_ROWS])
    }

    #[inline(always)]
    fn planes_of<'a>(&'a self, row: usize, stretches: &'a [Stretch]) -> Planes<'a> {
        let octets = &self.planes[row * PLANES * self.stride..][..2 * PLANES * self.stride];
        Planes { octets, stride: self.stride, stretches }
    }
}

#[derive(Clone, Copy)]
pub struct Planes<'a> {
    octets: &'a [Octet],
    stride: usize,
    stretches: &'a [Stretch],
}

/// A span of tiles with one octet on either side. Cutting every row to it lets the compiler drop its bounds checks.
#[derive(Clone, Copy)]
pub struct Window {
    start: usize,
    pub length: usize,
}

impl Window {
    #[inline(always)]
    fn of(tiles: &Range<usize>) -> Self {
        // The narrow type tells the compiler that nothing can overflow.
        Self { start: tiles.start as u32 as usize, length: (tiles.end - tiles.start) as u32 as usize + 2 }
    }

    #[inline(always)]
    pub fn cut(self, row: &[Octet]) -> &[Octet] {
        &row[self.start..self.start + self.length]
    }

    #[inline(always)]
    pub fn cut_mut(self, row: &mut [Octet]) -> &mut [Octet] {
        &mut row[self.start..self.start + self.length]
    }

    #[inline(always)]
    pub fn rows(self, [north, centre, south]: Rows) -> Rows {
        [self.cut(north), self.cut(centre), self.cut(south)]
    }
}

/// Work on a window, which is compiled once for each kind of coefficients.
pub trait WindowKernel {
    fn apply<V: Vector>(&mut self, window: Window, coefficients: impl Coefficients);
}

impl<'a> Planes<'a> {
    /// Applies a kernel to some spans of tiles. In uniform stretches it reads no planes.
    #[inline(always)]
    pub fn apply<V: Vector>(self, spans: &[Range<usize>], kernel: &mut impl WindowKernel) {
        let mut stretches = self.stretches;
        for span in spans {
            let mut start = span.start;
            while start < span.end {
                while stretches.first().is_some_and(|stretch| stretch.tiles.end <= start) {
                    stretches = &stretches[1..];
                }
                let (end, uniform) = match stretches.first() {
                    Some(stretch) if stretch.tiles.start <= start => {
                        (stretch.tiles.end.min(span.end), Some(stretch.coefficients))
                    }
                    next => (next.map_or(span.end, |stretch| stretch.tiles.start.min(span.end)), None),
                };
                let window = Window::of(&(start..end));
                match uniform {
                    Some(uniform) => kernel.apply::<V>(window, uniform),
                    None => kernel.apply::<V>(window, self.in_window(window)),
                }
                start = end;
            }
        }
    }

    #[inline(always)]
    fn above(self, plane: usize, window: Window) -> &'a [Octet] {
        &self.octets[plane * self.stride + window.start..][..window.length]
    }

    #[inline(always)]
    fn here(self, plane: usize, window: Window) -> &'a [Octet] {
        self.above(PLANES + plane, window)
    }

    #[inline(always)]
    fn in_window(self, window: Window) -> Stored<'a> {
        let links = Links {
            above: [self.above(SOUTH, window), self.above(SOUTH_EAST, window), self.above(SOUTH_WEST, window)],
            here: [self.here(SOUTH, window), self.here(SOUTH_EAST, window), self.here(SOUTH_WEST, window)],
            east: self.here(EAST, window),
        };
        let element_masses = [self.above(ELEMENT_MASS, window), self.here(ELEMENT_MASS, window)];
        Stored { links, element_masses, inverse_masses: self.here(INVERSE_MASS, window) }
    }
}
