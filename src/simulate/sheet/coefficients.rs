//! A stencil at one octet: with coefficients from memory, or from registers where the tissue is uniform.
//!
//! Both work on differences from the centre, which keeps the rounding of `f32` harmless.

use std::ops::Range;

use crate::numeric::ring::{Links, Ring, Rows, differences, dot};
use crate::numeric::vector::{Octet, Vector};

/// A shorter stretch is not worth a loop of its own.
const LEAST_TILES: usize = 4;

/// At the octet `at` of a window.
pub trait Coefficients {
    /// A·x, less the row's sum times x.
    fn linked<V: Vector>(&self, x: Rows, at: usize) -> V;
    /// (M − A)·y, which is −dt/2·K·y.
    fn half_step_inflow<V: Vector>(&self, y: Rows, at: usize) -> V;
    fn inverse_mass<V: Vector>(&self, at: usize) -> V;
}

pub struct Stored<'a> {
    pub links: Links<'a>,
    /// Of the row above, and of this one.
    pub element_masses: [&'a [Octet]; 2],
    pub inverse_masses: &'a [Octet],
}

impl Stored<'_> {
    /// M's weight across the elements to the NW, NE, SW and SE.
    #[inline(always)]
    fn masses_around<V: Vector>(&self, at: usize) -> [V; 4] {
        let [above, below] = self.element_masses;
        [V::load_left(above, at), V::load(&above[at]), V::load_left(below, at), V::load(&below[at])]
    }
}

impl Coefficients for Stored<'_> {
    #[inline(always)]
    fn linked<V: Vector>(&self, x: Rows, at: usize) -> V {
        dot(self.links.at(at), differences::<V>(x, at).1)
    }

    #[inline(always)]
    fn half_step_inflow<V: Vector>(&self, y: Rows, at: usize) -> V {
        let three = V::splat(3.0);
        let dy @ [n, s, w, e, nw, ne, sw, se] = differences::<V>(y, at).1;
        let [at_nw, at_ne, at_sw, at_se] = self.masses_around::<V>(at);
        let north = at_nw.mul_add((n + w).mul_add(three, nw), at_ne * (n + e).mul_add(three, ne));
        let south = at_sw.mul_add((s + w).mul_add(three, sw), at_se * (s + e).mul_add(three, se));
        north + south - dot(self.links.at(at), dy)
    }

    #[inline(always)]
    fn inverse_mass<V: Vector>(&self, at: usize) -> V {
        V::load(&self.inverse_masses[at])
    }
}

/// Opposite links are equal, so there is one weight for each line through a node: vertical, horizontal, falling, rising.
#[derive(Clone, Copy, PartialEq)]
pub struct Uniform {
    /// Both are for how far the centre is above its neighbours.
    linked: [f32; 4],
    inflow: [f32; 4],
    inverse_mass: f32,
}

impl Uniform {
    /// If it holds for every node of a tile, which is the octet `at` of some rows.
    pub fn of(rows: &[Stored], at: usize) -> Option<Self> {
        let first = rows.first()?;
        let [vertical, _, horizontal, _, falling, rising, ..] = first.links.at::<Octet>(at).map(|octet| octet.0[0]);
        let element_mass = first.masses_around::<Octet>(at)[0].0[0];
        let inverse_mass = first.inverse_masses[at].0[0];
        let ring: Ring<f32> = [vertical, vertical, horizontal, horizontal, falling, rising, rising, falling];
        let holds = |row: &Stored| {
            row.inverse_masses[at] == Octet::splat(inverse_mass)
                && row.links.at::<Octet>(at) == ring.map(Octet::splat)
                && row.masses_around::<Octet>(at) == [Octet::splat(element_mass); 4]
        };
        let side_mass = 6.0 * element_mass;
        rows.iter().all(holds).then_some(Self {
            linked: [-vertical, -horizontal, -falling, -rising],
            inflow: [vertical - side_mass, horizontal - side_mass, falling - element_mass, rising - element_mass],
            inverse_mass,
        })
    }
}

#[inline(always)]
fn along_lines<V: Vector>(weights: [f32; 4], [north, centre, south]: Rows, at: usize) -> V {
    let here = V::load(&centre[at]);
    let vertical = (here - V::load(&north[at])) + (here - V::load(&south[at]));
    let horizontal = (here - V::load_left(centre, at)) + (here - V::load_right(centre, at));
    let falling = (here - V::load_left(north, at)) + (here - V::load_right(south, at));
    let rising = (here - V::load_right(north, at)) + (here - V::load_left(south, at));
    let sides = horizontal.mul_add(V::splat(weights[1]), vertical * V::splat(weights[0]));
    rising.mul_add(V::splat(weights[3]), falling.mul_add(V::splat(weights[2]), sides))
}

impl Coefficients for Uniform {
    #[inline(always)]
    fn linked<V: Vector>(&self, x: Rows, at: usize) -> V {
        along_lines(self.linked, x, at)
    }

    #[inline(always)]
    fn half_step_inflow<V: Vector>(&self, y: Rows, at: usize) -> V {
        along_lines(self.inflow, y, at)
    }

    #[inline(always)]
    fn inverse_mass<V: Vector>(&self, _: usize) -> V {
        V::splat(self.inverse_mass)
    }
}

/// Tiles in a row that have the same coefficients at every node.
pub struct Stretch {
    pub tiles: Range<usize>,
    pub coefficients: Uniform,
}

impl Stretch {
    pub fn among(tiles: &[Option<Uniform>]) -> Vec<Self> {
        let mut stretches = Vec::new();
        let mut start = 0;
        for alike in tiles.chunk_by(|a, b| a == b) {
            if let Some(coefficients) = alike[0].filter(|_| alike.len() >= LEAST_TILES) {
                stretches.push(Self { tiles: start..start + alike.len(), coefficients });
            }
            start += alike.len();
        }
        stretches
    }
}
