//! The connected model: pieces of muscle with one unknown each, and the links between them.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::field::Field;
use super::mask::Mask;
use super::nodes::Nodes;
use super::point::PointPx;
use crate::transfer::{raw, shared};

/// Marks a node that belongs to no piece.
pub const NO_PIECE: u32 = u32::MAX;
/// The value that 1 stands for in a [`Shape`]'s 16-bit values.
pub const SHAPE_UNIT: f32 = 1.0 / 16_384.0;

/// Connected muscle whose mean voltage is one unknown.
#[derive(Debug, Serialize, Deserialize)]
pub struct Piece {
    /// The fine model's nodes that make up the piece, in ascending order.
    #[serde(with = "raw")]
    pub nodes: Box<[u32]>,
    pub area_px: f64,
    /// The piece's area, with each node counted by the share of its surroundings that is muscle.
    pub clear_px: f64,
    pub centre_px: PointPx,
    /// Whether the piece was cut so short, at a neck, that a basis function spreads over many like it.
    pub is_very_short: bool,
    /// A hash of the piece's nodes and of how they conduct.
    pub fingerprint: u64,
}

/// A piece's link to another. `share` is the mean of the other's basis function over this piece; a few are negative.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    pub other: u32,
    pub share: f32,
}

/// How the basis function of the piece `source` varies about its mean, over the nodes of one piece.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Shape {
    pub source: u32,
    /// Which of the stores holds the shape's values. `start` is where they begin in it.
    pub store: u32,
    pub start: u32,
}

/// The shapes on every piece.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shapes {
    /// Where each piece's shapes start, and where the last one's end.
    #[serde(with = "raw")]
    starts: Vec<usize>,
    #[serde(with = "raw")]
    shapes: Vec<Shape>,
    #[serde(with = "raw::shared_lists")]
    stores: Vec<Arc<[i16]>>,
}

impl Shapes {
    /// `with_pieces` lists each shape after the number of the piece that it lies on.
    pub fn new<I: Iterator<Item = (usize, Shape)>>(
        pieces: usize,
        with_pieces: impl Fn() -> I,
        stores: Vec<Arc<[i16]>>,
    ) -> Self {
        let mut starts = vec![0; pieces + 1];
        with_pieces().for_each(|(piece, _)| starts[piece + 1] += 1);
        (0..pieces).for_each(|piece| starts[piece + 1] += starts[piece]);
        let (mut shapes, mut free) = (vec![Shape::default(); starts[pieces]], starts.clone());
        with_pieces().for_each(|(piece, shape)| {
            shapes[free[piece]] = shape;
            free[piece] += 1;
        });
        Self { starts, shapes, stores }
    }

    /// Each source of a shape on a piece, with values that begin at the piece's first node and run on past its last.
    fn on(&self, piece: usize) -> impl Iterator<Item = (usize, &[i16])> {
        let shapes = self.shapes[self.starts[piece]..self.starts[piece + 1]].iter();
        shapes.map(|shape| (shape.source as usize, &self.stores[shape.store as usize][shape.start as usize..]))
    }
}

/// The connected model of a mask: its pieces of muscle, their links, and the shapes that draw fields on them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Network {
    /// The nodes of the fine model.
    pub nodes: Nodes,
    /// The tissue that the network stands for, without the islands that were set aside.
    #[serde(with = "shared")]
    pub mask: Arc<Mask>,
    /// The side of the clean square that evens out in τ.
    pub block_px: usize,
    /// τ: no piece takes longer to even out.
    pub relaxation_ms: f64,
    /// The exchange time s. A link's share over s is the rate at which a piece's voltage moves towards the other's.
    pub exchange_ms: f64,
    pub pieces: Vec<Arc<Piece>>,
    /// The number of the piece that each fine node belongs to, or [`NO_PIECE`].
    #[serde(with = "raw")]
    pub piece_of: Vec<u32>,
    /// For each piece, the pieces that it touches. `links` is indexed by piece too.
    #[serde(with = "raw::nested")]
    pub touching: Vec<Vec<u32>>,
    #[serde(with = "raw::nested")]
    pub links: Vec<Vec<Link>>,
    pub shapes: Shapes,
}

impl Network {
    /// A field on the fine nodes from the pieces' means. A piece whose mean is NaN has no values, and lends none.
    pub fn expand(&self, means: &[f32]) -> Field {
        let on_pieces: Vec<_> =
            (0..self.pieces.len()).into_par_iter().map(|piece| self.on_piece(piece, means)).collect();
        let mut values = vec![f32::NAN; self.nodes.count()];
        for (piece, on_piece) in self.pieces.iter().zip(on_pieces) {
            piece.nodes.iter().zip(on_piece).for_each(|(&node, value)| values[node as usize] = value);
        }
        Field::new(self.nodes, values)
    }

    fn on_piece(&self, piece: usize, means: &[f32]) -> Vec<f32> {
        let own = means[piece];
        if own.is_nan() {
            return Vec::new();
        }
        let mut values = vec![own; self.pieces[piece].nodes.len()];
        let (mut low, mut high) = (own, own);
        for (source, shape) in self.shapes.on(piece).filter(|&(source, _)| !means[source].is_nan()) {
            let other = means[source];
            (low, high) = (low.min(other), high.max(other));
            let weight = SHAPE_UNIT * (other - own);
            values.iter_mut().zip(shape).for_each(|(value, &steps)| *value += weight * f32::from(steps));
        }
        // Beside a jump, the far side of a piece would overshoot.
        values.iter_mut().for_each(|value| *value = value.clamp(low, high));
        values
    }

    /// The piece of a pixel's first node, if the pixel is muscle that was kept.
    pub fn piece_at(&self, col: usize, row: usize) -> Option<usize> {
        self.mask.conducts(col, row).then(|| self.piece_of[row * self.nodes.cols() + col] as usize)
    }

    /// The shapes of a node's piece, as each source with its value at the node.
    fn shapes_at(&self, node: usize) -> impl Iterator<Item = (usize, f32)> {
        let piece = self.piece_of[node] as usize;
        let place = self.pieces[piece].nodes.partition_point(|&other| (other as usize) < node);
        self.shapes.on(piece).map(move |(source, shape)| (source, SHAPE_UNIT * f32::from(shape[place])))
    }

    /// The unknowns with their weights at the centre of a pixel of muscle. One may come several times.
    pub fn weights_in(&self, col: usize, row: usize) -> Vec<(usize, f32)> {
        let mut weights = Vec::new();
        for (node, share) in self.nodes.weights_in(col, row) {
            let lent: f32 = self.shapes_at(node).map(|(_, value)| value).sum();
            weights.push((self.piece_of[node] as usize, share * (1.0 - lent)));
            weights.extend(self.shapes_at(node).map(|(source, value)| (source, share * value)));
        }
        weights
    }

    /// A piece's basis function at the centre of a pixel of muscle.
    pub fn basis_in(&self, source: usize, col: usize, row: usize) -> f32 {
        let at_node = |node: usize| {
            let piece = self.piece_of[node] as usize;
            let links = self.links[piece].iter();
            let mean = if piece == source {
                1.0 - links.map(|link| link.share).sum::<f32>()
            } else {
                links.filter(|link| link.other as usize == source).map(|link| link.share).sum()
            };
            mean + self.shapes_at(node).find(|&(other, _)| other == source).map_or(0.0, |(_, value)| value)
        };
        self.nodes.weights_in(col, row).map(|(node, share)| share * at_node(node)).sum()
    }

    /// For each piece, the lowest-numbered piece that it has a path to.
    pub fn components(&self) -> Vec<u32> {
        let mut sets = DisjointSets::new(self.pieces.len());
        for (others, piece) in self.touching.iter().zip(0..) {
            others.iter().for_each(|&other| sets.join(piece, other));
        }
        (0..self.pieces.len() as u32).map(|piece| sets.root(piece)).collect()
    }
}

/// A union–find structure on numbers. `join` names a set by its least member.
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub fn root(&mut self, mut at: u32) -> u32 {
        while self.0[at as usize] != at {
            self.0[at as usize] = self.0[self.0[at as usize] as usize];
            at = self.0[at as usize];
        }
        at
    }

    /// Adds the set that `root` names to another number's set, which keeps its name.
    pub fn attach(&mut self, root: u32, to: u32) {
        self.0[root as usize] = self.root(to);
    }

    pub fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}
