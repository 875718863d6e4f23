//! What became of single waves, in a report's terms.

use fibrolens_engine::measure::beat::Launch;
use fibrolens_engine::measure::block::{BlockCause, ConductionBlock};
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::measure::wave::WaveResult;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::grid::Grid;
use serde::{Deserialize, Serialize};

use super::velocities::Velocities;

/// Where a wave stopped, and why.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BlockReport {
    /// The farthest place that the wave reached on the way to the far edge.
    pub at_mm: [f64; 2],
    /// In a mesh, the z of that place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub z_mm: Option<f64>,
    /// What stopped the wave.
    pub cause: BlockCause,
    /// The place and the cause, as a sentence.
    pub explanation: String,
}

/// The wave of one pulse.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WaveReport {
    /// The number of its stimulus, from 1.
    pub stimulus: usize,
    /// When its pulse started.
    pub start_ms: f64,
    /// What became of the wave.
    pub outcome: Outcome,
    /// The velocity of its front, if it propagated.
    pub front_cm_per_s: Option<f64>,
    /// Where and why the wave stopped, if it was blocked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub block: Option<BlockReport>,
}

impl BlockReport {
    #[doc(hidden)]
    pub fn new(ConductionBlock { at_px, z_mm, cause, .. }: ConductionBlock, grid: &Grid) -> Self {
        let at_mm: [f64; 2] = grid.mm_of(at_px).into();
        let [x, y] = at_mm.map(|mm| figures(mm, 3));
        let why = match cause {
            BlockCause::NoPath => "no path of muscle leads on from there",
            BlockCause::Island => "the stimulus lies in an island of muscle, and no path leads out of it",
            BlockCause::WeakSource => "a path leads on, but the source was too weak for the sink ahead of it",
            BlockCause::Refractory => "the muscle ahead had not recovered from an earlier wave",
            BlockCause::Collision => "it met the wave of another stimulus",
        };
        let z = z_mm.map_or(String::new(), |mm| format!(", z = {} mm", figures(mm, 3)));
        Self { at_mm, z_mm, cause, explanation: format!("The wave stopped at x = {x} mm, y = {y} mm{z}: {why}.") }
    }

    /// The place and the cause of the block, in a few words.
    #[doc(hidden)]
    pub fn headline(&self) -> String {
        let place: Vec<_> = self.at_mm.into_iter().chain(self.z_mm).map(|mm| figures(mm, 3)).collect();
        let why = match self.cause {
            BlockCause::NoPath => "no path",
            BlockCause::Island => "stimulus in an island",
            BlockCause::WeakSource => "source too weak",
            BlockCause::Refractory => "muscle refractory",
            BlockCause::Collision => "met another wave",
        };
        format!("blocked at ({}) mm, {why}", place.join(", "))
    }
}

impl WaveReport {
    #[doc(hidden)]
    pub fn new(launch: &Launch, result: &WaveResult, velocities: &Velocities) -> Self {
        Self {
            stimulus: launch.stimulus + 1,
            start_ms: launch.pulse.start_ms,
            outcome: result.outcome,
            front_cm_per_s: velocities.front_cm_per_s(&result.timing, &launch.track),
            block: result.block.map(|block| BlockReport::new(block, &velocities.scenario.tissue.grid())),
        }
    }
}
