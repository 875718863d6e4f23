//! Some muscle on its own, with its edges sealed: how fast it evens out, and where to cut it.

use super::graph::{FineLink, Graph};
use crate::numeric::envelope::Envelope;
use crate::tissue::network::DisjointSets;

/// Inverse iterations for the slowest mode. It need not be exact, since each part of a cut is tested again.
const INVERSE_ITERATIONS: usize = 2;
/// With diagonal links the slowest mode lies further from a ramp, so no cut is straight and this many iterations are taken.
const INVERSE_ITERATIONS_WITH_DIAGONALS: usize = 3;
/// Muscle that takes this many times too long to even out will be cut again, so a straight cut serves.
const STRAIGHT_CUT_TIMES: f64 = 2.0;

/// A set of fine nodes with their links to all other nodes removed.
pub struct Sealed<'a> {
    graph: &'a Graph,
    nodes: &'a [u32],
    areas_px: Vec<f64>,
    links: Vec<FineLink>,
    /// The nodes' x and y as two fields with mean 0 and variance 1. `ramp_rates_per_ms` has their Rayleigh quotients.
    ramps: Vec<[f64; 2]>,
    ramp_rates_per_ms: [Option<f64>; 2],
}

impl<'a> Sealed<'a> {
    /// Seals off `nodes`, which are in ascending order.
    pub fn new(graph: &'a Graph, nodes: &'a [u32]) -> Self {
        let mut links = graph.links_among(nodes);
        if links.iter().any(|link| link.conductance < 0.0) {
            // Negative links at the sealed edge are dropped, since the links that outweighed them are gone.
            let count = |&node: &u32| graph.links(node).iter().filter(|link| link.1 != 0.0).count();
            let mut lost: Vec<_> = nodes.iter().map(count).collect();
            links.iter().flat_map(|link| link.ends).for_each(|end| lost[end] -= 1);
            links.retain(|link| link.conductance > 0.0 || link.ends.iter().all(|&end| lost[end] == 0));
        }
        let areas_px = nodes.iter().map(|&node| graph.area_px(node).into()).collect();
        let mut sealed = Self { graph, nodes, areas_px, links, ramps: Vec::new(), ramp_rates_per_ms: [None; 2] };
        sealed.ramps = sealed.ramps();
        sealed.ramp_rates_per_ms = sealed.rates_per_ms(&sealed.ramps);
        sealed
    }

    /// The matrix K + `rate_per_ms`·M.
    fn shifted(&self, rate_per_ms: f64) -> Envelope {
        let mut diagonal: Vec<_> = self.areas_px.iter().map(|area_px| rate_per_ms * area_px).collect();
        for link in &self.links {
            link.ends.iter().for_each(|&end| diagonal[end] += link.conductance);
        }
        Envelope::new(&diagonal, self.links.iter().map(|link| (link.ends[0], link.ends[1], -link.conductance)))
    }

    /// Whether the muscle evens out within `time_ms`: the constant is the only mode of K·v = λ·M·v with λ < 1/`time_ms`.
    pub fn relaxes_within(&self, time_ms: f64) -> bool {
        // No field relaxes more slowly than the slowest mode, so a ramp often settles it at little cost.
        let is_plainly_slow = self.ramp_rates_per_ms.into_iter().flatten().any(|rate| rate * time_ms < 1.0);
        !is_plainly_slow && self.shifted(-1.0 / time_ms).factorise(1).is_some()
    }

    /// The nodes of each connected part. Two linked nodes stay joined only if they have one kind of cell, and `side` is the same for both their places.
    pub fn parts(&self, side: impl Fn(usize) -> bool) -> Vec<Vec<u32>> {
        let mut sets = DisjointSets::new(self.nodes.len());
        for &FineLink { ends: [a, b], conductance } in &self.links {
            if conductance > 0.0
                && side(a) == side(b)
                && self.graph.cell(self.nodes[a]) == self.graph.cell(self.nodes[b])
            {
                sets.join(a as u32, b as u32);
            }
        }
        let mut parts = Vec::<Vec<u32>>::new();
        let mut part_of = vec![0; self.nodes.len()];
        for (place, &node) in self.nodes.iter().enumerate() {
            let root = sets.root(place as u32) as usize;
            if root == place {
                part_of[root] = parts.len();
                parts.push(Vec::new());
            }
            parts[part_of[root]].push(node);
        }
        parts
    }

    /// Cuts connected muscle across its slowest mode, into two parts or more.
    pub fn cut(&self, time_ms: f64) -> Vec<Vec<u32>> {
        // The small threshold keeps a line of zeros of the mode all on one side of the cut.
        let by_sign = self.slowest_mode(time_ms).map(|mode| self.parts(|place| mode[place] > 1e-6));
        by_sign.filter(|parts| parts.len() > 1).unwrap_or_else(|| self.parts(|place| 2 * place < self.nodes.len()))
    }

    /// The slowest mode but the constant, by inverse iteration from the x and y ramps. It has mean 0 and variance 1.
    fn slowest_mode(&self, time_ms: f64) -> Option<Vec<f64>> {
        let slower_of = |fields: &[[f64; 2]], rates_per_ms: [Option<f64>; 2]| {
            let rates = rates_per_ms.into_iter().enumerate().filter_map(|(lane, rate)| Some((lane, rate?)));
            let (lane, _) = rates.min_by(|a, b| a.1.total_cmp(&b.1))?;
            Some(fields.iter().map(|values| values[lane]).collect())
        };
        let is_far_too_slow = |rate_per_ms: f64| rate_per_ms * time_ms * STRAIGHT_CUT_TIMES < 1.0;
        if !self.graph.has_diagonals && self.ramp_rates_per_ms.into_iter().flatten().any(is_far_too_slow) {
            return slower_of(&self.ramps, self.ramp_rates_per_ms);
        }
        let factors = self.shifted(1e-3 / time_ms).factorise(0)?;
        let mut fields = self.ramps.clone();
        let iterations = if self.graph.has_diagonals { INVERSE_ITERATIONS_WITH_DIAGONALS } else { INVERSE_ITERATIONS };
        for _ in 0..iterations {
            for (values, area_px) in fields.iter_mut().zip(&self.areas_px) {
                *values = values.map(|value| value * area_px);
            }
            factors.solve(&mut fields);
            self.standardise(&mut fields);
        }
        slower_of(&fields, self.rates_per_ms(&fields))
    }

    /// The nodes' x and y as two fields, each with mean 0 and variance 1.
    fn ramps(&self) -> Vec<[f64; 2]> {
        let cols = self.graph.nodes.cols() as u32;
        let first = self.nodes.first().copied().unwrap_or(0);
        // Coordinates count from the first node, so that a ramp with no slope is exactly zero.
        let ramps =
            |&node: &u32| [f64::from(node % cols) - f64::from(first % cols), f64::from(node / cols - first / cols)];
        let mut fields: Vec<_> = self.nodes.iter().map(ramps).collect();
        self.standardise(&mut fields);
        fields
    }

    /// The Rayleigh quotients of two standardised fields. A constant has none.
    fn rates_per_ms(&self, fields: &[[f64; 2]]) -> [Option<f64>; 2] {
        let mut energies = [0.0; 2];
        for &FineLink { ends: [a, b], conductance } in &self.links {
            for lane in 0..2 {
                energies[lane] += conductance * (fields[a][lane] - fields[b][lane]).powi(2);
            }
        }
        let area_px: f64 = self.areas_px.iter().sum();
        energies.map(|energy| (energy > 0.0).then_some(energy / area_px))
    }

    /// Gives each field mean 0 and variance 1. A constant becomes zero.
    fn standardise(&self, fields: &mut [[f64; 2]]) {
        let (mut sums, mut squares) = ([0.0; 2], [0.0; 2]);
        for (values, area_px) in fields.iter().zip(&self.areas_px) {
            for lane in 0..2 {
                sums[lane] += area_px * values[lane];
                squares[lane] += area_px * values[lane].powi(2);
            }
        }
        let area_px: f64 = self.areas_px.iter().sum();
        let means = sums.map(|sum| sum / area_px);
        let variances = [0, 1].map(|lane| squares[lane] / area_px - means[lane].powi(2));
        let scales = variances.map(|variance| if variance > 0.0 { variance.sqrt().recip() } else { 0.0 });
        for [x, y] in fields {
            *x = (*x - means[0]) * scales[0];
            *y = (*y - means[1]) * scales[1];
        }
    }
}
