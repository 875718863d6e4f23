//! The cells of several regions side by side.
//!
//! Each node has a share of each region's cell, and its current is the mean of theirs by those shares. So an edge can be graded
//! between any two models, and a node that stands for a volume carries all the cells in it. An octet holds a state only for the
//! regions that it has a share of.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use super::coasting::{CurrentHistory, Tick, Trends};
use super::population::{OutputPlaces, Population, Reference};
use super::prepared::Cell;
use crate::numeric::columns::DownColumns;
use crate::numeric::vector::{Kernel, LANES, Octet, Vector};
use crate::tissue::region_map::Shares;

/// The cells of one region, in the octets that have any.
#[derive(Clone)]
struct Layer {
    region: usize,
    cells: Box<dyn Population>,
    /// None if this is the only layer, and so fills every octet.
    layout: Option<Arc<LayerLayout>>,
}

#[derive(Default)]
struct LayerLayout {
    /// The mixture's octets that the layer is in, in ascending order.
    octets: Vec<usize>,
    shares: Vec<Octet>,
    /// Whether no earlier layer is in that octet.
    is_first: Vec<bool>,
}

impl Layer {
    /// The layer's own octets that lie in some of the mixture's.
    fn within(&self, octets: &Range<usize>) -> Range<usize> {
        let Some(layout) = &self.layout else { return octets.clone() };
        let place = |octet: usize| layout.octets.partition_point(|&own| own < octet);
        place(octets.start)..place(octets.end)
    }

    /// The layer's own number for one of the mixture's cells, if it is in that cell's octet.
    fn cell(&self, cell: usize) -> Option<usize> {
        let Some(layout) = &self.layout else { return Some(cell) };
        layout.octets.binary_search(&(cell / LANES)).ok().map(|at| at * LANES + cell % LANES)
    }
}

/// One region's cell at a node.
pub struct CellPart<'a> {
    pub region: usize,
    pub share: f32,
    pub cells: &'a dyn Population,
    /// The cell's number in `cells`.
    pub number: usize,
}

#[derive(Clone)]
pub struct Mixture {
    layers: Vec<Layer>,
    /// The trends of the mean currents. None if there is one layer, whose own trends serve.
    history: Option<CurrentHistory>,
}

impl Mixture {
    /// Octets that all have the cell of one region.
    pub fn uniform(region: usize, cell: &Cell, octets: usize) -> Self {
        Self { layers: vec![Layer { region, cells: cell.population(octets), layout: None }], history: None }
    }

    /// Octets in which each node has its own shares of the regions, whose cells are `cells`.
    pub fn new(cells: &[Arc<Cell>], shares: &[[Shares; LANES]]) -> Self {
        let mut is_taken = vec![false; shares.len()];
        let mut layouts = Vec::new();
        for region in 0..cells.len() {
            let mut layout = LayerLayout::default();
            let of_region = shares.iter().map(|lanes| Octet(std::array::from_fn(|lane| lanes[lane][region])));
            for (at, own) in of_region.enumerate().filter(|(_, own)| *own != Octet::ZERO) {
                layout.octets.push(at);
                layout.shares.push(own);
                layout.is_first.push(!std::mem::replace(&mut is_taken[at], true));
            }
            layouts.extend((!layout.octets.is_empty()).then_some((region, layout)));
        }
        if let [(region, _)] = layouts[..] {
            return Self::uniform(region, &cells[region], shares.len());
        }
        let layer = |(region, layout): (usize, LayerLayout)| Layer {
            region,
            cells: cells[region].population(layout.octets.len()),
            layout: Some(Arc::new(layout)),
        };
        Self {
            layers: layouts.into_iter().map(layer).collect(),
            history: Some(CurrentHistory::new(shares.len(), 0.0, Octet::ZERO)),
        }
    }

    /// Gives an octet the state of each region's resting cells.
    pub fn copy<'a>(&mut self, at: usize, resting: impl Fn(usize) -> &'a dyn Population) {
        for layer in &mut self.layers {
            layer.within(&(at..at + 1)).for_each(|own| layer.cells.copy(own, resting(layer.region)));
        }
    }

    /// Copies the state of each region's cell that both mixtures hold there.
    pub fn copy_cell(&mut self, cell: usize, from: &Self, from_cell: usize) {
        for layer in &mut self.layers {
            if let Some(source) = from.layers.iter().find(|other| other.region == layer.region)
                && let Some((own, other)) = layer.cell(cell).zip(source.cell(from_cell))
            {
                layer.cells.copy_cell(own, &*source.cells, other);
            }
        }
    }

    /// As [`CurrentHistory::skip`].
    pub fn skip(&mut self, octets: Range<usize>, steps: u8) {
        for layer in &mut self.layers {
            let own = layer.within(&octets);
            layer.cells.history_mut().skip(own, steps);
        }
        self.history.iter_mut().for_each(|history| history.skip(octets.clone(), steps));
    }

    #[inline]
    pub fn trends(&self, octets: Range<usize>) -> Trends<'_> {
        self.history.as_ref().unwrap_or_else(|| self.layers[0].cells.history()).trends(octets)
    }

    /// The cell of each region that a node has a share of.
    pub fn parts_of(&self, node: usize) -> impl Iterator<Item = CellPart<'_>> {
        let parts = self.layers.iter().filter_map(move |layer| {
            let number = layer.cell(node)?;
            let share = layer.layout.as_ref().map_or(1.0, |layout| layout.shares[number / LANES].0[number % LANES]);
            Some(CellPart { region: layer.region, share, cells: &*layer.cells, number })
        });
        parts.filter(|part| part.share > 0.0)
    }

    /// As [`Population::react`].
    pub fn react(
        &mut self,
        tick: Tick,
        reference: Reference,
        first: usize,
        deviation_mv: &[Octet],
        mid_step_mv: OutputPlaces,
    ) {
        thread_local!(static SCRATCH: RefCell<[Vec<Octet>; 3]> = const { RefCell::new([Vec::new(), Vec::new(), Vec::new()]) });
        let Some(history) = &mut self.history else {
            return self.layers[0].cells.react(tick, reference, first, deviation_mv, mid_step_mv);
        };
        let octets = first..first + deviation_mv.len();
        SCRATCH.with_borrow_mut(|[gathered_mv, reacted_mv, mean_mv]| {
            mean_mv.clear();
            mean_mv.extend_from_slice(deviation_mv);
            for layer in &mut self.layers {
                let own = layer.within(&octets);
                let Some(layout) = layer.layout.as_deref().filter(|_| !own.is_empty()) else { continue };
                gathered_mv.clear();
                gathered_mv.extend(layout.octets[own.clone()].iter().map(|at| deviation_mv[at - first]));
                reacted_mv.resize(own.len(), Octet::ZERO);
                let out = OutputPlaces { octets: reacted_mv, places: DownColumns::in_order() };
                layer.cells.react(tick, reference, own.start, gathered_mv, out);
                let trends = layer.cells.history().trends(own.clone());
                tick.instructions.run(Blend {
                    trends,
                    layout,
                    own,
                    octets: octets.clone(),
                    history,
                    gathered_mv,
                    reacted_mv,
                    mean_mv,
                });
            }
            let OutputPlaces { octets: out, mut places } = mid_step_mv;
            mean_mv.iter().for_each(|&mean_mv| out[places.next_place()] = mean_mv);
        });
    }
}

/// Adds one layer's share of the change to mid-step, and of the current's trend, to those of the mixture.
struct Blend<'a> {
    trends: Trends<'a>,
    layout: &'a LayerLayout,
    /// The layer's own octets that were stepped, which lie among the mixture's `octets`.
    own: Range<usize>,
    octets: Range<usize>,
    history: &'a mut CurrentHistory,
    /// The deviations of the layer's octets, and those that its cells alone would reach at mid-step.
    gathered_mv: &'a [Octet],
    reacted_mv: &'a [Octet],
    mean_mv: &'a mut [Octet],
}

impl Kernel for Blend<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { trends, layout, own, octets, history, gathered_mv, reacted_mv, mean_mv } = self;

        let mut history = history.span(octets.clone());
        for (number, own) in own.enumerate() {
            let (at, shares) = (layout.octets[own] - octets.start, V::load(&layout.shares[own]));
            let change_mv = V::load(&reacted_mv[number]) - V::load(&gathered_mv[number]);
            mean_mv[at] = change_mv.mul_add(shares, V::load(&mean_mv[at])).octet();
            history.blend(at, shares, &trends, number, layout.is_first[own]);
        }
    }
}
