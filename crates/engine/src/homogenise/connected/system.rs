//! The fine equations on the pieces of a window, ready for successive over-relaxation.

use std::ops::Range;

use super::graph::Graph;
use super::layout::{OUTSIDE, Places};
use crate::tissue::network::Piece;

/// The update of one node: its new value is the sum of these weights times the values, and `gain` times its piece's load.
pub struct NodeUpdate<const LINKS: usize> {
    /// The node's place among the window's values.
    pub place: u32,
    /// The places of the neighbours. A link that is absent or leaves the window has no weight, and points to the node itself.
    pub others: [u32; LINKS],
    pub weights: [f32; LINKS],
    pub own_weight: f32,
    pub gain: f32,
    /// The node's share of its piece's area.
    pub share: f32,
}

/// The equations of a window's basis functions, which are zero outside it. Values lie piece after piece, in node order.
pub struct BasisSystem<const LINKS: usize> {
    /// The nodes' updates. In a piece, one colour of a chequerboard comes first, so a row seldom waits for the one before.
    pub rows: Vec<NodeUpdate<LINKS>>,
    /// Each piece's rows, which are also the places of its values.
    pub pieces: Vec<Range<usize>>,
    /// The share of the error that a sweep leaves, in the long run.
    pub contraction: f64,
}

impl<const LINKS: usize> BasisSystem<LINKS> {
    /// `time_ms` is s, `levelling` is s·β, and `lowest` bounds the eigenvalues of the equations over the mass from below.
    pub fn new(graph: &Graph, pieces: &[&Piece], time_ms: f64, levelling: f32, lowest: f64) -> Self {
        let places = Places::new(graph, pieces);
        let count = places.count();
        let (mut rows, mut ranges) = (Vec::with_capacity(count), Vec::with_capacity(pieces.len()));
        let mut diagonal_sum = 0.0;
        for piece in pieces {
            let first = rows.len();
            let per_px = 1.0 / piece.area_px as f32;
            rows.resize_with(first + piece.nodes.len(), NodeUpdate::empty);
            // One colour fills the piece's rows from the front, and the other from the back.
            let mut free = [first, rows.len() - 1];
            for (&node, place) in piece.nodes.iter().zip(first..) {
                let area_px = graph.area_px(node);
                let scale = time_ms as f32 / area_px;
                let colour = places.colour(place);
                let row = &mut rows[free[colour]];
                free[colour] = free[colour].wrapping_add([1, usize::MAX][colour]);
                *row = NodeUpdate { place: place as u32, share: area_px * per_px, ..NodeUpdate::empty() };
                let (links, around) = (graph.links(node), places.around(place));
                for (slot, &way) in Graph::ways::<LINKS>().iter().enumerate() {
                    let (weight, is_inside) = (scale * links[way].1, around[way] != OUTSIDE);
                    row.own_weight += weight;
                    row.others[slot] = if is_inside { around[way] } else { place as u32 };
                    row.weights[slot] = if is_inside { weight } else { 0.0 };
                }
                diagonal_sum += row.own_weight;
            }
            ranges.push(first..rows.len());
        }

        // The piece's mean is held through a sweep. Counting it in the diagonal keeps the iteration convergent.
        let rest_of_diagonal = levelling.max(1.0);
        let jacobi_radius = 1.0 - lowest / f64::from(diagonal_sum / count as f32 + rest_of_diagonal);
        let relaxation = 2.0 / (1.0 + (1.0 - jacobi_radius.powi(2)).sqrt());
        for row in &mut rows {
            row.gain = relaxation as f32 / (row.own_weight + rest_of_diagonal);
            row.own_weight = 1.0 - row.gain * (row.own_weight + levelling);
            row.weights = row.weights.map(|weight| row.gain * weight);
        }
        Self { rows, pieces: ranges, contraction: relaxation - 1.0 }
    }
}

impl<const LINKS: usize> NodeUpdate<LINKS> {
    fn empty() -> Self {
        Self { place: 0, others: [0; LINKS], weights: [0.0; LINKS], own_weight: 0.0, gain: 0.0, share: 0.0 }
    }
}
