//! Whether a wave has come back to excite muscle that it had excited before.

use std::collections::VecDeque;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::verdict::QUIET_MS;
use crate::numbers::quantile;
use crate::simulate::geometry::{Geometry, PositionMm, distance_mm};
use crate::simulate::solver::Activation;

/// Returns count as re-entry once they cover this many mm² of a sheet, or this share of the muscle if that is less. A few
/// cells can echo, and start nothing.
const LEAST_MASS: f64 = 1.0;
const LEAST_SHARE: f64 = 0.01;
/// A return belongs to an echo whose latest return was within this distance, and at most `PAUSE_MS` before.
const REACH_MM: f64 = 2.0;
const PAUSE_MS: f32 = 20.0;
/// The cycle length is the median over the returns within this time of the latest.
const WINDOW_MS: f32 = 1000.0;

/// Whether a wave came back to excite muscle again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reentry {
    /// No wave came back.
    None,
    /// A wave came back, and had stopped by the end of the run.
    Transient,
    /// A wave came back, and was still going at the end of the run.
    Sustained,
}

impl fmt::Display for Reentry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["none", "transient", "sustained"][*self as usize])
    }
}

/// A run's re-entry, from its first return to its latest.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Episode {
    pub start_mm: PositionMm,
    pub start_ms: f64,
    /// The time of the last return. None while the re-entry goes on.
    pub end_ms: Option<f64>,
    pub cycle_length_ms: f64,
}

#[derive(Clone, Copy)]
struct Cycle {
    time_ms: f32,
    length_ms: f32,
}

/// A chain of returns that follow from each other, and have not yet covered enough muscle to count as re-entry.
#[derive(Clone, Copy)]
struct Echo {
    first: Return,
    latest: Return,
    covered_mass: f64,
}

#[derive(Clone, Copy)]
struct Return {
    at_mm: PositionMm,
    time_ms: f32,
}

/// Detects re-entry from "returns": activations of recovered muscle by the same wave that last activated it.
#[derive(Clone)]
pub struct Returns {
    least_mass: f64,
    echoes: Vec<Echo>,
    /// The first return of the first echo that grew large enough to count.
    first: Option<Return>,
    /// The median cycle length in each recent step that had any return.
    cycles: VecDeque<Cycle>,
}

impl Returns {
    pub fn new(muscle_mass: f64) -> Self {
        let least_mass = LEAST_MASS.min(LEAST_SHARE * muscle_mass);
        Self { least_mass, echoes: Vec::new(), first: None, cycles: VecDeque::new() }
    }

    pub fn is_reentry(&self) -> bool {
        self.first.is_some()
    }

    /// Takes in the returns of one step.
    pub fn add(&mut self, returns: &[Activation], geometry: &impl Geometry) {
        let Some(time_ms) = returns.iter().map(|again| again.time_ms).reduce(f32::min) else { return };
        if self.first.is_none() {
            self.first = self.follow_echoes(returns, geometry);
        }
        let lengths_ms = returns.iter().map(|again| again.time_ms - again.previous_ms).collect();
        let Some(length_ms) = quantile(lengths_ms, 0.5).filter(|_| self.is_reentry()) else { return };
        let outdated = self.cycles.partition_point(|cycle| cycle.time_ms < time_ms - WINDOW_MS);
        self.cycles.drain(..outdated);
        self.cycles.push_back(Cycle { time_ms, length_ms });
    }

    /// Adds each return to an echo. Gives an echo's first return if that echo has now covered enough to count.
    fn follow_echoes(&mut self, returns: &[Activation], geometry: &impl Geometry) -> Option<Return> {
        let mut in_order = returns.to_vec();
        in_order.sort_by(|a, b| a.time_ms.total_cmp(&b.time_ms).then(a.unknown.cmp(&b.unknown)));
        for Activation { unknown, time_ms, .. } in in_order {
            let again = Return { at_mm: geometry.position_mm(unknown as usize), time_ms };
            self.echoes.retain(|echo| time_ms - echo.latest.time_ms <= PAUSE_MS);
            let near = self.echoes.iter().position(|echo| distance_mm(echo.latest.at_mm, again.at_mm) <= REACH_MM);
            let place = near.unwrap_or_else(|| {
                self.echoes.push(Echo { first: again, latest: again, covered_mass: 0.0 });
                self.echoes.len() - 1
            });
            let echo = &mut self.echoes[place];
            echo.latest = again;
            echo.covered_mass += geometry.mass(unknown as usize);
            if echo.covered_mass >= self.least_mass {
                return Some(echo.first);
            }
        }
        None
    }

    pub fn episode(&self, now_ms: f64) -> Option<Episode> {
        let first = self.first?;
        let last_ms = f64::from(self.cycles.back()?.time_ms);
        Some(Episode {
            start_mm: first.at_mm,
            start_ms: first.time_ms.into(),
            end_ms: (now_ms - last_ms >= QUIET_MS).then_some(last_ms),
            cycle_length_ms: quantile(self.cycles.iter().map(|cycle| cycle.length_ms).collect(), 0.5)?.into(),
        })
    }
}
