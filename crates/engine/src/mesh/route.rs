//! Distances within a mesh, along which its waves are timed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use super::simplices::SimplexMesh;
use crate::simulate::geometry::distance_mm;
use crate::transfer::raw;

/// A path is made of straight stretches of up to this many edges. Along single edges it would be a tenth too long.
const LONGEST_STRETCH_EDGES: f64 = 5.0;
/// A wave has crossed the mesh once it is within this share of the way from the farthest muscle, or within one edge.
const FAR_SHARE: f64 = 0.03;

impl SimplexMesh {
    /// Each node's distance within the mesh to the nearest of some nodes. It is infinite where no elements lead.
    pub fn distances_mm(&self, sources: impl IntoIterator<Item = u32>) -> Vec<f32> {
        let count = self.points_mm.len();
        // Each node's path ends in a straight stretch from its anchor.
        let (mut distances_mm, mut anchors) = (vec![f32::INFINITY; count], Vec::from_iter(0..count));
        let mut waiting: BinaryHeap<_> = sources.into_iter().map(|node| Reverse((0_u32, node as usize))).collect();
        waiting.iter().for_each(|&Reverse((_, node))| distances_mm[node] = 0.0);
        // The bits of positive numbers have the same order as the numbers.
        while let Some(Reverse((bits, node))) = waiting.pop() {
            if bits != distances_mm[node].to_bits() {
                continue;
            }
            let between_mm = |from: usize, to: usize| distance_mm(self.points_mm[from], self.points_mm[to]);
            let around = self.elements_at(node as u32).iter().flat_map(|&element| self.nodes_of(element as usize));
            for other in around.map(|&other| other as usize) {
                let is_short = between_mm(anchors[node], other) <= LONGEST_STRETCH_EDGES * self.edge_mm;
                let anchor = if is_short { anchors[node] } else { node };
                let tried_mm = distances_mm[anchor] + between_mm(anchor, other) as f32;
                // A path that comes back towards its anchor has gone round a fold or a gap, which a straight stretch would cut.
                if tried_mm < distances_mm[other] && tried_mm >= distances_mm[node] - (self.edge_mm / 4.0) as f32 {
                    (distances_mm[other], anchors[other]) = (tried_mm, anchor);
                    waiting.push(Reverse((tried_mm.to_bits(), other)));
                } else if distances_mm[other].is_infinite() {
                    (distances_mm[other], anchors[other]) = (distances_mm[node] + between_mm(node, other) as f32, node);
                    waiting.push(Reverse((distances_mm[other].to_bits(), other)));
                }
            }
        }
        distances_mm
    }
}

/// The way of a wave through a mesh, from its stimulus to the farthest muscle.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Route {
    /// Each node's distance from the stimulus, whatever collagen lies between.
    #[serde(with = "raw")]
    pub distances_mm: Vec<f32>,
    pub length_mm: f64,
    /// The distance from which on a wave has crossed the mesh.
    pub far_mm: f64,
}

impl Route {
    /// `is_viable` says whether a wave is expected to reach an element.
    pub fn new(mesh: &SimplexMesh, sources: Vec<u32>, is_viable: impl Fn(usize) -> bool) -> Self {
        let distances_mm = mesh.distances_mm(sources);
        let viable =
            (0..mesh.element_count()).filter(|&element| is_viable(element)).flat_map(|element| mesh.nodes_of(element));
        let reached_mm = viable.map(|&node| f64::from(distances_mm[node as usize])).filter(|mm| mm.is_finite());
        let length_mm = reached_mm.fold(0.0, f64::max);
        Self { distances_mm, length_mm, far_mm: length_mm - (FAR_SHARE * length_mm).max(mesh.edge_mm) }
    }
}
