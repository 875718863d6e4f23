//! A stencil in a column of octets: with coefficients from memory, or from registers where the tissue is uniform.
//!
//! Each link is worked out once for both its ends, from their difference, which keeps the rounding of `f32` harmless. What goes to
//! the ends on the right is moved there afterwards, so no coefficient is read across two octets.

use std::ops::Range;

use crate::numeric::vector::{LANES, Octet, Vector};

/// The fewest uniform tiles in a row that are worth a loop of their own.
const LEAST_TILES: usize = 4;

/// The four rows of a field that a kernel on two rows reads, from the one above them. A kernel on one row skips the last.
pub type NeighbourRows<'a> = [&'a [Octet]; 4];

/// The four links that a node stores: the top side, the left side and the diagonals of the element to its south-east.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct NodeLinks<T> {
    pub east: T,
    pub south: T,
    pub falling: T,
    pub rising: T,
}

/// What an iteration reads for an octet of nodes.
#[derive(Clone, Copy, Default)]
pub struct Entries {
    pub links: NodeLinks<Octet>,
    /// One over the sum of the node's row of M, or zero where the node is no unknown.
    pub inverse_mass: Octet,
}

/// A field's values on the left and right sides of an octet's elements, in four rows from the one above.
#[derive(Clone, Copy)]
pub struct Sides<V> {
    pub left: [V; 4],
    right: [V; 4],
}

impl<V: Vector> Sides<V> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { left: [V::splat(0.0); 4], right: [V::splat(0.0); 4] }
    }

    #[inline(always)]
    pub fn read<const ROWS: usize>(field: NeighbourRows, at: usize) -> Self {
        let mut sides = Self::zero();
        for (row, values) in field.into_iter().enumerate().take(ROWS + 2) {
            (sides.left[row], sides.right[row]) = (V::load(&values[at]), V::load_right(values, at));
        }
        sides
    }

    #[inline(always)]
    pub fn doubled(mut self) -> Self {
        for row in 0..4 {
            (self.left[row], self.right[row]) = (self.left[row] + self.left[row], self.right[row] + self.right[row]);
        }
        self
    }

    /// The whole sum at the nodes of a row, including what the octet `before` it left for them on its right side.
    #[inline(always)]
    pub fn total(&self, before: &Self, row: usize) -> V {
        self.left[row + 1] + self.right[row + 1].after(before.right[row + 1])
    }

    /// Adds what the links of an element bring to its corners. The link along its bottom belongs to the element below.
    #[inline(always)]
    fn add_links(&mut self, top: usize, links: NodeLinks<V>, x: &Self) {
        let (Self { left, right }, bottom) = (self, top + 1);
        let [east, south] = [x.right[top] - x.left[top], x.left[bottom] - x.left[top]];
        let [falling, rising] = [x.right[bottom] - x.left[top], x.left[bottom] - x.right[top]];
        left[top] = links.falling.mul_add(falling, links.south.mul_add(south, links.east.mul_add(east, left[top])));
        right[top] = links.rising.mul_add(rising, links.east.mul_subtract(east, right[top]));
        left[bottom] = links.rising.mul_subtract(rising, links.south.mul_subtract(south, left[bottom]));
        right[bottom] = links.falling.mul_subtract(falling, right[bottom]);
    }

    /// Takes away what an element's mass brings to its corners. `mass` is its weight across a diagonal.
    #[inline(always)]
    fn subtract_mass(&mut self, top: usize, mass: V, x: &Self) {
        let (Self { left, right }, bottom, three) = (self, top + 1, V::splat(3.0));
        let [upper, lower] = [x.right[top] - x.left[top], x.right[bottom] - x.left[bottom]];
        let [first, second] = [x.left[bottom] - x.left[top], x.right[bottom] - x.right[top]];
        let [falling, rising] = [x.right[bottom] - x.left[top], x.left[bottom] - x.right[top]];
        left[top] = mass.mul_subtract((upper + first).mul_add(three, falling), left[top]);
        right[top] = mass.mul_subtract((second - upper).mul_add(three, rising), right[top]);
        left[bottom] = mass.mul_add((first - lower).mul_add(three, rising), left[bottom]);
        right[bottom] = mass.mul_add((lower + second).mul_add(three, falling), right[bottom]);
    }
}

/// The stencil's coefficients, applied at octet `at` of a tile span. Each product leaves out the row's sum times x.
pub trait Coefficients {
    /// Adds A·x to `sums`, where A = M + dt/2·K.
    fn add_linked<V: Vector, const ROWS: usize>(&self, x: &Sides<V>, at: usize, sums: &mut Sides<V>);
    /// Adds (A − M)·x, which is dt/2·K·x, to `sums`.
    fn add_outflow<V: Vector, const ROWS: usize>(&self, x: &Sides<V>, at: usize, sums: &mut Sides<V>);
    fn inverse_mass<V: Vector>(&self, row: usize, at: usize) -> V;
}

/// Coefficients that are read from memory. Both arrays hold three rows, from the one above the kernel's.
pub struct StoredCoefficients<'a> {
    pub entries: [&'a [Entries]; 3],
    /// M's weight across the diagonal of the element to the south-east.
    pub element_masses: [&'a [Octet]; 3],
}

impl Coefficients for StoredCoefficients<'_> {
    #[inline(always)]
    fn add_linked<V: Vector, const ROWS: usize>(&self, x: &Sides<V>, at: usize, sums: &mut Sides<V>) {
        for top in 0..=ROWS {
            let NodeLinks { east, south, falling, rising } = &self.entries[top][at].links;
            let links = NodeLinks {
                east: V::load(east),
                south: V::load(south),
                falling: V::load(falling),
                rising: V::load(rising),
            };
            sums.add_links(top, links, x);
        }
    }

    #[inline(always)]
    fn add_outflow<V: Vector, const ROWS: usize>(&self, x: &Sides<V>, at: usize, sums: &mut Sides<V>) {
        self.add_linked::<V, ROWS>(x, at, sums);
        for top in 0..=ROWS {
            sums.subtract_mass(top, V::load(&self.element_masses[top][at]), x);
        }
    }

    #[inline(always)]
    fn inverse_mass<V: Vector>(&self, row: usize, at: usize) -> V {
        V::load(&self.entries[row + 1][at].inverse_mass)
    }
}

/// The coefficients of tissue that is the same at every node, which can stay in registers.
#[derive(Clone, Copy, PartialEq)]
pub struct Uniform {
    /// The links of A = M + dt/2·K. `outflow` has those of dt/2·K alone.
    linked: NodeLinks<f32>,
    outflow: NodeLinks<f32>,
    inverse_mass: f32,
}

impl Uniform {
    /// A tile's coefficients, if they are the same at all its nodes. The tile is octet `at` of each of `rows`.
    pub fn of(rows: &[StoredCoefficients], at: usize) -> Option<Self> {
        let first = rows.first()?;
        let Entries { links, inverse_mass } = &first.entries[1][at];
        let (linked, mass) = (links.lane(0), first.element_masses[1][at].0[0]);
        let alike = NodeLinks {
            east: Octet::splat(linked.east),
            south: Octet::splat(linked.south),
            falling: Octet::splat(linked.falling),
            rising: Octet::splat(linked.rising),
        };
        // Of the elements to the left, only the last column touches the tile.
        let holds_in = |entries: &[Entries], masses: &[Octet]| {
            let has_same_masses = masses[at] == Octet::splat(mass) && masses[at - 1].0[LANES - 1] == mass;
            has_same_masses && entries[at].links == alike && entries[at - 1].links.lane(LANES - 1) == linked
        };
        let holds = |row: &StoredCoefficients| {
            row.entries[1][at].inverse_mass == Octet::splat(inverse_mass.0[0])
                && (0..2).all(|top| holds_in(row.entries[top], row.element_masses[top]))
        };
        let outflow = NodeLinks {
            east: linked.east - 6.0 * mass,
            south: linked.south - 6.0 * mass,
            falling: linked.falling - mass,
            rising: linked.rising - mass,
        };
        rows.iter().all(holds).then_some(Self { linked, outflow, inverse_mass: inverse_mass.0[0] })
    }
}

impl NodeLinks<Octet> {
    fn lane(&self, lane: usize) -> NodeLinks<f32> {
        NodeLinks {
            east: self.east.0[lane],
            south: self.south.0[lane],
            falling: self.falling.0[lane],
            rising: self.rising.0[lane],
        }
    }
}

impl NodeLinks<f32> {
    #[inline(always)]
    fn add_to<V: Vector, const ROWS: usize>(self, sums: &mut Sides<V>, x: &Sides<V>) {
        let Self { east, south, falling, rising } = self;
        let links = NodeLinks {
            east: V::splat(east),
            south: V::splat(south),
            falling: V::splat(falling),
            rising: V::splat(rising),
        };
        for top in 0..=ROWS {
            sums.add_links(top, links, x);
        }
    }
}

impl Coefficients for Uniform {
    #[inline(always)]
    fn add_linked<V: Vector, const ROWS: usize>(&self, x: &Sides<V>, _: usize, sums: &mut Sides<V>) {
        self.linked.add_to::<V, ROWS>(sums, x);
    }

    #[inline(always)]
    fn add_outflow<V: Vector, const ROWS: usize>(&self, x: &Sides<V>, _: usize, sums: &mut Sides<V>) {
        self.outflow.add_to::<V, ROWS>(sums, x);
    }

    #[inline(always)]
    fn inverse_mass<V: Vector>(&self, _: usize, _: usize) -> V {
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
