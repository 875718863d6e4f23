//! The eight neighbours of a node, for nine-point stencils on padded rows.

use super::vector::{Octet, Vector};

/// The rows to the north, at the centre and to the south.
pub type Rows<'a> = [&'a [Octet]; 3];

/// The eight neighbours of an octet, or the links to them: N, S, W, E, NW, NE, SW, SE.
pub type Ring<V> = [V; 8];

/// An octet, and how far each of its neighbours is above it.
#[inline(always)]
pub fn differences<V: Vector>([north, centre, south]: Rows, at: usize) -> (V, Ring<V>) {
    let here = V::load(&centre[at]);
    let ring = [
        V::load(&north[at]) - here,
        V::load(&south[at]) - here,
        V::load_left(centre, at) - here,
        V::load_right(centre, at) - here,
        V::load_left(north, at) - here,
        V::load_right(north, at) - here,
        V::load_left(south, at) - here,
        V::load_right(south, at) - here,
    ];
    (here, ring)
}

#[inline(always)]
pub fn dot<V: Vector>(a: Ring<V>, b: Ring<V>) -> V {
    let sides = a[3].mul_add(b[3], a[2].mul_add(b[2], a[1].mul_add(b[1], a[0] * b[0])));
    sides + a[7].mul_add(b[7], a[6].mul_add(b[6], a[5].mul_add(b[5], a[4] * b[4])))
}

/// The links south, south-east and south-west of two rows, and the links east of the second.
pub struct Links<'a> {
    pub above: Rows<'a>,
    pub here: Rows<'a>,
    pub east: &'a [Octet],
}

impl Links<'_> {
    #[inline(always)]
    pub fn at<V: Vector>(&self, at: usize) -> Ring<V> {
        [
            V::load(&self.above[0][at]),
            V::load(&self.here[0][at]),
            V::load_left(self.east, at),
            V::load(&self.east[at]),
            V::load_left(self.above[1], at),
            V::load_right(self.above[2], at),
            V::load(&self.here[2][at]),
            V::load(&self.here[1][at]),
        ]
    }
}
