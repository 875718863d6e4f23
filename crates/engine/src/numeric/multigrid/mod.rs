//! Multigrid for a network of conductances between the cells of a lattice, of which any may be missing.
//!
//! A coarser level has one node for each *connected* part of a few cells, so it joins nothing that an obstacle parts. Each level
//! is smoothed by Gauss–Seidel in colours, and solved by one or two steps of conjugate gradients: the K-cycle of Notay and
//! Vassilevski (2008). The cost is in proportion to the nodes, however tortuous the network is.

mod coarsen;

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use self::coarsen::{Aggregates, LinkLists, NO_AGGREGATE};
use super::conjugate_gradients::{CHUNK, solve, vector_of};
use crate::error::Result;
use crate::progress::Progress;

/// A level takes two iterations if it has this many times fewer nodes than the last that did. So the work stays bounded.
const LEAST_SHRINKING: usize = 3;

/// A cell's index along each axis.
pub type Place = [u16; 3];

#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    pub size: [usize; 3],
    pub wraps: bool,
    /// The usual conductance along each axis. An axis that is much weaker than another is coarsened later.
    pub strengths: [f64; 3],
}

impl Lattice {
    /// Two, or three if the lattice wraps round an odd number of cells.
    pub fn colours(&self) -> usize {
        2 + usize::from(self.wraps && self.size.iter().any(|&count| count > 1 && count % 2 == 1))
    }

    /// A colour that no neighbour of the cell has.
    pub fn colour(&self, place: Place) -> usize {
        let along = |axis: usize| {
            let index = usize::from(place[axis]);
            if self.wraps && index > 0 && index % 2 == 0 && index + 1 == self.size[axis] { 2 } else { index % 2 }
        };
        let sum = along(0) + along(1) + along(2);
        if self.colours() == 2 { sum % 2 } else { sum % 3 }
    }
}

pub trait Links: Sync {
    /// The other end of each of a node's links, with its conductance. A link from a node to itself counts for nothing.
    fn of(&self, node: usize) -> impl Iterator<Item = (usize, f32)>;
}

/// A network with all its coarser levels. Its nodes are numbered colour by colour.
pub struct Level<L> {
    pub links: L,
    /// The nodes of each colour.
    colours: Vec<Range<usize>>,
    /// Each node's conductance to zero.
    anchors: Vec<f32>,
    /// One over the sum of each node's conductances.
    resistances: Vec<f32>,
    coarser: Option<Box<Coarser>>,
}

struct Coarser {
    aggregates: Aggregates,
    level: Level<LinkLists>,
    iterations: usize,
}

/// A value that one thread writes while others read the values beside it. A sweep of one colour reads no value that another
/// thread is writing, so its result does not depend on their timing.
struct SharedValue(AtomicU32);

impl SharedValue {
    fn get(&self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }

    fn add(&self, change: f32) {
        self.0.store((self.get() + change).to_bits(), Relaxed);
    }
}

fn for_each_in(nodes: &Range<usize>, work: impl Fn(usize) + Sync) {
    nodes.clone().into_par_iter().step_by(CHUNK).for_each(|first| {
        for node in first..nodes.end.min(first + CHUNK) {
            work(node);
        }
    });
}

impl<L: Links> Level<L> {
    /// Builds the levels for nodes at `places`, which are in order of colour. [`Self::anchor`] must be called before they are used.
    pub fn new(links: L, places: &[Place], lattice: Lattice, progress: &Progress) -> Result<Self> {
        Self::below(places.len(), links, places, lattice, progress)
    }

    /// `iterated_nodes` is the size of the last level that takes more than one iteration.
    fn below(iterated_nodes: usize, links: L, places: &[Place], lattice: Lattice, progress: &Progress) -> Result<Self> {
        progress.check()?;
        let start_of = |colour: usize| places.partition_point(|&place| lattice.colour(place) < colour);
        let colours = (0..lattice.colours()).map(|colour| start_of(colour)..start_of(colour + 1)).collect();
        let mut level = Self { links, colours, anchors: Vec::new(), resistances: Vec::new(), coarser: None };
        if let Some((aggregates, places, lattice)) = Aggregates::of(&level.links, places, lattice) {
            progress.check()?;
            let (iterations, iterated_nodes) =
                if LEAST_SHRINKING * places.len() <= iterated_nodes { (2, places.len()) } else { (1, iterated_nodes) };
            let coarse = Level::below(iterated_nodes, aggregates.links(&level.links), &places, lattice, progress)?;
            level.coarser = Some(Box::new(Coarser { aggregates, level: coarse, iterations }));
        }
        Ok(level)
    }

    /// Sets each node's conductance to zero. A piece of the network that has none would be free to drift, so one of its nodes is
    /// given `pin_conductance`, which changes the piece's values only by a constant. Returns those nodes.
    pub fn anchor(&mut self, mut anchors: Vec<f32>, pin_conductance: f32) -> Vec<usize> {
        let linked = vector_of(anchors.len(), |node| {
            self.links.of(node).filter(|&(other, _)| other != node).map(|(_, conductance)| conductance).sum::<f32>()
        });
        // Each piece is a single node with no links at some level.
        let mut pinned: Vec<_> = (0..anchors.len()).filter(|&node| linked[node] + anchors[node] == 0.0).collect();
        if let Some(Coarser { aggregates, level, .. }) = self.coarser.as_deref_mut() {
            let of_coarser = level.anchor(aggregates.sums(|node| anchors[node]), pin_conductance);
            pinned.extend(of_coarser.into_iter().map(|aggregate| aggregates.first_member(aggregate)));
        }
        pinned.iter().for_each(|&node| anchors[node] = pin_conductance);
        self.resistances = linked.into_iter().zip(&anchors).map(|(linked, anchor)| (linked + anchor).recip()).collect();
        self.anchors = anchors;
        pinned
    }

    /// The current that leaves a node. It is summed from differences, so that rounding cannot make the network leak.
    #[inline(always)]
    fn outflow(&self, node: usize, value_of: impl Fn(usize) -> f32) -> f32 {
        let own = value_of(node);
        self.links
            .of(node)
            .fold(self.anchors[node] * own, |sum, (other, conductance)| sum + conductance * (own - value_of(other)))
    }

    pub fn multiply(&self, x: &[f32]) -> Vec<f32> {
        vector_of(x.len(), |node| self.outflow(node, |other| x[other]))
    }

    /// One cycle, which roughly solves for the values at which the current `b` leaves each node.
    pub fn cycle(&self, b: &[f32]) -> Vec<f32> {
        let (first, last) = (&self.colours[0], &self.colours[self.colours.len() - 1]);
        let start = |node: usize| if node < first.end { b[node] * self.resistances[node] } else { 0.0 };
        let x: Vec<_> =
            vector_of(b.len(), start).into_iter().map(|value| SharedValue(value.to_bits().into())).collect();
        let residual = |node: usize| b[node] - self.outflow(node, |other| x[other].get());
        let sweep =
            |nodes: &Range<usize>| for_each_in(nodes, |node| x[node].add(residual(node) * self.resistances[node]));
        self.colours[1..].iter().for_each(sweep);
        if let Some(Coarser { aggregates, level, iterations }) = self.coarser.as_deref() {
            // The last colour has just been swept, so it has no residual. It is swept next, so it needs no correction.
            let coarse_b = aggregates.sums(|node| if node < last.start { residual(node) } else { 0.0 });
            let mut left = *iterations;
            let goes_on = |_| {
                left -= 1;
                left > 0
            };
            let correction = solve(|x| level.multiply(x), |b| level.cycle(b), coarse_b, goes_on);
            for_each_in(&(0..last.start), |node| match aggregates.of_node[node] {
                NO_AGGREGATE => {}
                aggregate => x[node].add(correction[aggregate as usize]),
            });
            self.colours.iter().rev().for_each(sweep);
        }
        x.into_iter().map(|value| f32::from_bits(value.0.into_inner())).collect()
    }
}
