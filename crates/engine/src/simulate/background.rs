//! What tissue does while nothing disturbs it.
//!
//! It still drifts, as the gates leave their starting values. One background cell for each region follows that drift, and every
//! voltage is stored as its deviation from the first region's. Quiet tissue therefore needs no work, and takes its background
//! cell's state when it is woken. In the first region it is exactly zero.

use std::sync::Arc;

use crate::cell::coasting::Tick;
use crate::cell::population::{Population, Reference};
use crate::cell::prepared::Cell;
use crate::numeric::vector::{Instructions, LANES};

/// Sleeping tissue is moved to its region's rest whenever a rest has drifted this far from the first region's.
const FOLLOWED_MV: f32 = 2e-4;
/// A background cell that has risen this far is about to fire by itself.
const RESTLESS_MV: f64 = 8.0;

/// The background cell of one region.
#[derive(Clone)]
pub struct Rest {
    pub cells: Box<dyn Population>,
    pub before_step: Box<dyn Population>,
    /// The cell's voltage. It is an `f64`, since its drift in a step is as small as the rounding of an `f32`, and whatever
    /// were lost would act as a current on all tissue.
    voltage_mv: f64,
    restless_mv: f64,
    /// The deviation at which the region's tissue sleeps.
    pub offset_mv: f32,
    pub recovered_mv: f32,
}

impl Rest {
    fn new(cell: &Cell, first: &Cell) -> Self {
        Self {
            cells: cell.population(1),
            before_step: cell.population(1),
            voltage_mv: cell.rest_mv.into(),
            restless_mv: f64::from(cell.rest_mv) + RESTLESS_MV,
            offset_mv: cell.rest_mv - first.rest_mv,
            recovered_mv: cell.recovered_mv(),
        }
    }
}

/// The background cells, which no stimulus or wave disturbs.
#[derive(Clone)]
pub struct Background {
    pub rests: Vec<Rest>,
    dt_ms: f64,
    same_beat_ms: f64,
}

/// What every part of the tissue needs to know about the step being taken.
pub struct Step<'a> {
    pub number: usize,
    pub tick: Tick,
    pub start_ms: f64,
    pub dt_ms: f64,
    /// The highest level of recovery of any region.
    pub recovered_mv: f32,
    pub same_beat_ms: f64,
    pub rests: &'a [Rest],
    /// Whether the deviations at which the regions sleep have just changed.
    pub have_rests_moved: bool,
    /// Whether some region's cell fires by itself. The background then stands still, and no tissue may sleep.
    pub is_restless: bool,
    pub background: Reference,
    pub background_after_mv: f32,
}

impl Step<'_> {
    /// The background's voltage as the step begins.
    pub fn background_mv(&self) -> f32 {
        self.background.voltage_mv
    }

    /// The moment at which this step ends, for [`Self::since`] to count back from.
    pub fn end(&self) -> Self {
        let background = Reference { voltage_mv: self.background_after_mv, ..self.background };
        Self { start_ms: self.start_ms + self.dt_ms, background, ..*self }
    }

    /// The `steps` steps before this one, joined into one step. `background_mv` is the background's voltage at their start.
    pub fn since(&self, steps: usize, background_mv: f32) -> Self {
        let dt_ms = steps as f64 * self.dt_ms;
        let background = Reference { voltage_mv: background_mv, ..self.background };
        Self { start_ms: self.start_ms - dt_ms, dt_ms, background, background_after_mv: self.background_mv(), ..*self }
    }
}

impl Background {
    /// `cells` has the cell of each region.
    pub fn new(cells: &[Arc<Cell>]) -> Self {
        Self {
            rests: cells.iter().map(|cell| Rest::new(cell, &cells[0])).collect(),
            dt_ms: cells[0].dt_ms,
            same_beat_ms: Cell::among(cells).same_beat_ms(),
        }
    }

    pub fn voltage_mv(&self) -> f32 {
        self.rests[0].voltage_mv as f32
    }

    /// A copy of the background in its present state, whose cells have other treatments from now on.
    pub fn treated(&self, cells: &[Arc<Cell>]) -> Self {
        let mut treated = Self::new(cells);
        for (new, old) in treated.rests.iter_mut().zip(&self.rests) {
            (new.voltage_mv, new.offset_mv) = (old.voltage_mv, old.offset_mv);
            (0..LANES).for_each(|lane| new.cells.copy_cell(lane, &*old.cells, lane));
        }
        treated
    }

    pub fn advance(&mut self, number: usize, instructions: Instructions) -> Step<'_> {
        let tick = Tick::new(number, instructions);
        let first_mv = self.rests[0].voltage_mv;
        let offset_mv = |rest: &Rest| (rest.voltage_mv - first_mv) as f32;
        let have_rests_moved = self.rests.iter().any(|rest| (offset_mv(rest) - rest.offset_mv).abs() > FOLLOWED_MV);
        let is_restless = self.rests.iter().any(|rest| rest.voltage_mv > rest.restless_mv);
        let mut background = Reference { voltage_mv: self.voltage_mv(), current: 0.0 };
        for (region, rest) in self.rests.iter_mut().enumerate() {
            rest.before_step.copy(0, &*rest.cells);
            if have_rests_moved {
                rest.offset_mv = offset_mv(rest);
            }
            let current = if is_restless { 0.0 } else { rest.cells.step_first(tick, rest.voltage_mv as f32) };
            rest.voltage_mv -= self.dt_ms * f64::from(current);
            if region == 0 {
                background.current = current;
            }
        }
        Step {
            number,
            tick,
            start_ms: number as f64 * self.dt_ms,
            dt_ms: self.dt_ms,
            recovered_mv: self.rests.iter().map(|rest| rest.recovered_mv).fold(f32::MIN, f32::max),
            same_beat_ms: self.same_beat_ms,
            rests: &self.rests,
            have_rests_moved,
            is_restless,
            background,
            background_after_mv: self.voltage_mv(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell::catalogue::CellModel;
    use crate::cell::spec::CellSpec;
    use crate::simulate::clock::{DT_MS, steps_in};

    #[test]
    fn the_background_moves_as_far_as_its_current_takes_it() {
        let cell = CellSpec::untreated(CellModel::Atrial).prepared().unwrap();
        let mut background = Background::new(std::slice::from_ref(&cell));
        let mut expected_mv = f64::from(cell.rest_mv);
        for step in 0..steps_in(1000.0) {
            expected_mv -= DT_MS * f64::from(background.advance(step, Instructions::Best).background.current);
        }
        let lost_mv = f64::from(background.voltage_mv()) - expected_mv;
        assert!(lost_mv.abs() < 1e-5, "{lost_mv}");
    }
}
