//! Cells of several models side by side, one model for each region of the tissue.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::population::{AnyModel, OutputPlaces, Population, Reference, Tick, Trends};
use crate::numeric::columns::DownColumns;
use crate::numeric::vector::{LANES, Octet};

/// The models of all the regions, and the region that new cells belong to.
pub struct Mixture {
    pub models: Vec<Arc<dyn AnyModel>>,
    pub region: u8,
}

impl AnyModel for Mixture {
    fn population(self: Arc<Self>, octets: usize) -> Box<dyn Population> {
        let by_region = self.models.iter().map(|model| model.clone().population(octets)).collect();
        Box::new(MixedCells { by_region, regions: vec![[self.region; LANES]; octets] })
    }
}

/// Cells of several regions. Each region's model has a state for every cell, and a cell takes its own region's current.
#[derive(Clone)]
struct MixedCells {
    by_region: Vec<Box<dyn Population>>,
    regions: Vec<[u8; LANES]>,
}

impl MixedCells {
    fn of(population: &dyn Population) -> &Self {
        (population as &dyn Any).downcast_ref().expect("a simulation's cells are all mixed, or none is")
    }
}

impl Population for MixedCells {
    fn copy(&mut self, at: usize, from: &dyn Population) {
        let from = Self::of(from);
        self.regions[at] = from.regions[0];
        self.by_region.iter_mut().zip(&from.by_region).for_each(|(own, from)| own.copy(at, &**from));
    }

    fn copy_cell(&mut self, cell: usize, from: &dyn Population, from_cell: usize) {
        let from = Self::of(from);
        let region = from.regions.as_flattened()[from_cell];
        self.regions.as_flattened_mut()[cell] = region;
        self.by_region[usize::from(region)].copy_cell(cell, &*from.by_region[usize::from(region)], from_cell);
    }

    fn step_first(&mut self, tick: Tick, voltage_mv: f32) -> f32 {
        self.by_region[usize::from(self.regions[0][0])].step_first(tick, voltage_mv)
    }

    fn react(
        &mut self,
        tick: Tick,
        reference: Reference,
        first: usize,
        deviation_mv: &[Octet],
        mid_step_mv: OutputPlaces,
    ) {
        let regions = &self.regions[first..][..deviation_mv.len()];
        let mut of_region = vec![Octet::ZERO; regions.len()];
        for (cells, region) in self.by_region.iter_mut().zip(0..) {
            if !regions.as_flattened().contains(&region) {
                continue;
            }
            let out = OutputPlaces { octets: &mut of_region, places: DownColumns::in_order() };
            cells.react(tick, reference, first, deviation_mv, out);
            let mut places = mid_step_mv.places;
            for (result, regions) in of_region.iter().zip(regions) {
                let target = &mut mid_step_mv.octets[places.next_place()];
                (0..LANES).filter(|&lane| regions[lane] == region).for_each(|lane| target.0[lane] = result.0[lane]);
            }
        }
    }

    fn skip(&mut self, octets: Range<usize>, steps: u8) {
        self.by_region.iter_mut().for_each(|cells| cells.skip(octets.clone(), steps));
    }

    fn trends(&self, _: Range<usize>) -> Trends<'_> {
        unreachable!("trends are for long steps, and `Cell::mixture` allows none")
    }
}
