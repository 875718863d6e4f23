//! The nodes of a few pieces that lie together, numbered piece after piece, with a quick way to their neighbours.

use super::graph::Graph;
use crate::tissue::network::Piece;

/// The place of a node that belongs to none of the pieces.
pub const OUTSIDE: u32 = u32::MAX;

/// Where the nodes lie in the box round them, which has a margin of one.
pub struct Places {
    /// It is odd, so that a position's parity is its colour on a chequerboard.
    cols: usize,
    /// For each place, its node's position in the box.
    in_box: Vec<usize>,
    /// For each position in the box, the place of its node.
    places: Vec<u32>,
}

impl Places {
    pub fn new(graph: &Graph, pieces: &[&Piece]) -> Self {
        let all_cols = graph.nodes.cols() as u32;
        let mut points = Vec::with_capacity(pieces.iter().map(|piece| piece.nodes.len()).sum());
        for piece in pieces {
            points.extend(piece.nodes.iter().map(|node| [node % all_cols, node / all_cols]));
        }
        let span =
            |axis: usize| points.iter().fold((u32::MAX, 0), |(low, high), at| (low.min(at[axis]), high.max(at[axis])));
        let ((left, right), (top, bottom)) = (span(0), span(1));
        let cols = ((right - left) as usize + 3) | 1;
        let in_box: Vec<_> =
            points.iter().map(|&[col, row]| (row - top + 1) as usize * cols + (col - left + 1) as usize).collect();
        let mut places = vec![OUTSIDE; cols * ((bottom - top) as usize + 3)];
        in_box.iter().zip(0..).for_each(|(&position, place)| places[position] = place);
        Self { cols, in_box, places }
    }

    pub fn count(&self) -> usize {
        self.in_box.len()
    }

    /// The colour of a place on a chequerboard, 0 or 1.
    pub fn colour(&self, place: usize) -> usize {
        self.in_box[place] % 2
    }

    /// The places of the neighbours of a place, in the order of [`Graph::links`].
    #[inline(always)]
    pub fn around(&self, place: usize) -> [u32; 8] {
        let position = self.in_box[place];
        let row = |middle: usize| <[u32; 3]>::try_from(&self.places[middle - 1..middle + 2]).expect("three places");
        let ([north_west, north, north_east], [west, _, east]) = (row(position - self.cols), row(position));
        let [south_west, south, south_east] = row(position + self.cols);
        [east, south_west, south, south_east, west, north_east, north, north_west]
    }
}
