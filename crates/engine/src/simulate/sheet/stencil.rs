//! The matrices of a medium as nine-point stencils.
//!
//! A = M + dt/2·K is symmetric, so each link is stored once. Rows are padded with one octet at
//! each end.

use rayon::prelude::*;

use super::chebyshev::Spectrum;
use super::coefficients::{Entries, Stretch, Uniform};
use super::strip::TILE_ROWS;
use super::tile_span::{CoefficientRows, TileSpan};
use crate::numeric::vector::{LANES, Octet};
use crate::tissue::element::Element;
use crate::tissue::medium::Medium;
use crate::tissue::nodes::Nodes;
use crate::tissue::pixel_sheet::PixelSheet;

/// Arrays have one padded row above the first, and two below the last, since kernels take rows in pairs.
pub const PADDING_ROWS: usize = 3;
/// On smaller sheets, prefetching costs more than it saves.
const MOST_CACHED_NODES: usize = 200_000;

/// A sheet's matrices as a nine-point stencil at each node.
pub struct Stencil {
    pub nodes: Nodes,
    /// The number of tiles in a row of tiles.
    pub tiles: usize,
    /// Octets in a padded row.
    pub pitch: usize,
    entries: Vec<Entries>,
    element_masses: Vec<Octet>,
    /// For each strip, the stretches of tiles in which all nodes have the same coefficients.
    stretches: Vec<Vec<Stretch>>,
    pub spectrum: Spectrum,
}

/// A padded row, while it is assembled.
struct AssemblyRow<'a> {
    entries: &'a mut [Entries],
    element_masses: &'a mut [Octet],
}

impl AssemblyRow<'_> {
    #[inline]
    fn add(&mut self, part: fn(&mut Entries) -> &mut Octet, col: usize, value: f64) {
        part(&mut self.entries[1 + col / LANES]).0[col % LANES] += value as f32;
    }
}

/// The octets in a padded row. Rows that lie a multiple of 2 kB apart evict each other from the cache, at three times the cost.
fn padded(tiles: usize) -> usize {
    let least = tiles + 2;
    (least..).find(|pitch| (3..=61).contains(&(pitch % 64))).unwrap_or(least)
}

impl Stencil {
    /// `fill` adds up a row, with masses in place of their inverses, and returns bounds on its spectrum.
    fn assemble(nodes: Nodes, fill: impl Fn(usize, &mut AssemblyRow) -> Spectrum + Sync) -> Self {
        let tiles = nodes.cols().div_ceil(LANES);
        let pitch = padded(tiles);
        let octets = (nodes.rows() + PADDING_ROWS) * pitch;
        let mut entries: Vec<_> = rayon::iter::repeat_n(Entries::default(), octets).collect();
        let mut element_masses: Vec<_> = rayon::iter::repeat_n(Octet::ZERO, octets).collect();
        let rows = entries.par_chunks_mut(pitch).zip(element_masses.par_chunks_mut(pitch)).skip(1).take(nodes.rows());
        let spectrum = rows.enumerate().map(|(row, (entries, element_masses))| {
            let spectrum = fill(row, &mut AssemblyRow { entries, element_masses });
            let masses = entries.iter_mut().flat_map(|entries| &mut entries.inverse_mass.0);
            masses.for_each(|mass| *mass = if *mass > 0.0 { 1.0 / *mass } else { 0.0 });
            spectrum
        });
        let spectrum = spectrum.reduce(|| Spectrum::LUMPED, Spectrum::joined);
        let strips = (0..nodes.rows().div_ceil(TILE_ROWS)).into_par_iter();
        let stretches = strips.clone().map(|_| Vec::new()).collect();
        let mut stencil = Self { nodes, tiles, pitch, entries, element_masses, stretches, spectrum };
        stencil.stretches = strips.map(|strip| stencil.find_stretches(strip)).collect();
        stencil
    }

    fn find_stretches(&self, strip: usize) -> Vec<Stretch> {
        let tiles = 0..self.tiles;
        let rows = strip * TILE_ROWS..((strip + 1) * TILE_ROWS).min(self.nodes.rows());
        let rows: Vec<_> = rows.map(|row| self.planes(row).in_window(TileSpan::of(&tiles))).collect();
        Stretch::among(&tiles.map(|tile| Uniform::of(&rows, tile + 1)).collect::<Vec<_>>())
    }

    pub fn of_medium(medium: &Medium, dt_ms: f64) -> Self {
        let grid = medium.grid;
        Self::assemble(Nodes::at_vertices(grid), |row, out| {
            let mut spectrum = Spectrum::LUMPED;
            let mut last = Element::default();
            for element_row in row.saturating_sub(1)..(row + 1).min(grid.rows()) {
                for col in 0..grid.cols() {
                    let (mass, stiffness) = medium.matrices(col, element_row);
                    let a = mass.plus(dt_ms / 2.0, stiffness);
                    out.add(|own| &mut own.links.east, col, a.horizontal);
                    out.add(|own| &mut own.inverse_mass, col, a.row_sum);
                    out.add(|own| &mut own.inverse_mass, col + 1, a.row_sum);
                    if element_row == row {
                        out.add(|own| &mut own.links.south, col, a.vertical);
                        out.add(|own| &mut own.links.south, col + 1, a.vertical);
                        out.add(|own| &mut own.links.falling, col, a.falling);
                        out.add(|own| &mut own.links.rising, col, a.rising);
                        out.element_masses[1 + col / LANES].0[col % LANES] = mass.falling as f32;
                        if a != last && a.row_sum > 0.0 {
                            spectrum = spectrum.joined(Spectrum::of_element(mass, stiffness, dt_ms));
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
        let major = sheet.diffusivity.greatest_mm2_per_ms();
        Self::assemble(sheet.nodes(), |row, out| {
            // The bound starts from one that holds for the junctions on the image's edge, which join two pixels at most.
            let mut bound = major;
            for (col, links) in sheet.links(row).enumerate() {
                out.add(|own| &mut own.links.east, col, scale * links.east);
                out.add(|own| &mut own.links.south, col, scale * links.south);
                out.add(|own| &mut own.links.falling, col, scale * links.south_east);
                if col > 0 {
                    out.add(|own| &mut own.links.rising, col - 1, scale * links.south_west);
                }
                out.add(|own| &mut own.inverse_mass, col, f64::from(sheet.mask.conducts(col, row)));
                while !links.junction.is_below(bound) {
                    bound *= 1.01;
                }
            }
            // A junction holds a quarter of each pixel's mass.
            let stiffest = 4.0 * scale * bound;
            Spectrum { high: 1.0 + stiffest, stiffest, ..Spectrum::LUMPED }
        })
    }

    /// One over the mass of each node of a row, or zero for those that are no unknowns.
    pub fn inverse_masses(&self, row: usize, tile: usize) -> &Octet {
        &self.entries[(row + 1) * self.pitch + 1 + tile].inverse_mass
    }

    /// Whether there is muscle at a column and a row of the strip numbered `strip`.
    pub fn is_unknown(&self, strip: usize, (col, row): (usize, usize)) -> bool {
        self.inverse_masses(strip * TILE_ROWS + row, col / LANES).0[col % LANES] > 0.0
    }

    /// The coefficients for a kernel on a row, and on the next row if that is in the same strip.
    #[inline(always)]
    pub fn planes(&self, row: usize) -> CoefficientRows<'_> {
        let (above, pitch) = ((row * self.pitch) as u32, self.pitch as u32);
        let rows = [above, above + pitch, above + 2 * pitch, above + 3 * pitch];
        CoefficientRows {
            entries: &self.entries,
            element_masses: &self.element_masses,
            rows,
            stretches: &self.stretches[row / TILE_ROWS],
        }
    }

    /// Whether a front's rows come from memory at every step. They lie too far apart for the processor to prefetch them itself.
    pub fn outgrows_cache(&self) -> bool {
        self.nodes.cols() * self.nodes.rows() > MOST_CACHED_NODES
    }
}
