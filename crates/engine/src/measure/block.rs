//! Where a wave stopped, and why.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::beat::Launch;
use super::origin::{Origins, Visit};
use super::timing::Timing;
use crate::simulate::geometry::Geometry;
use crate::simulate::mapped::Mapped;
use crate::tissue::point::PointPx;

/// A wave collided with another if both came to the same place within this time.
const MEETING_MS: f32 = 10.0;

/// Why a wave stopped short.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum BlockCause {
    /// No muscle joins the stimulus to the far edge.
    NoPath,
    /// There is no path, since the stimulus lies in an island of muscle.
    Island,
    /// There is a path, but the wave could not charge the muscle ahead of it.
    WeakSource,
    /// The muscle ahead had not recovered from an earlier wave.
    Refractory,
    /// It met the wave of another stimulus.
    Collision,
}

impl fmt::Display for BlockCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["no-path", "island", "weak-source", "refractory", "collision"][*self as usize])
    }
}

/// Where, when and why a wave stopped short.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ConductionBlock {
    pub at_px: PointPx,
    /// The z of that place in a mesh.
    pub z_mm: Option<f64>,
    /// When the wave reached the place of block.
    pub time_ms: f64,
    pub cause: BlockCause,
}

/// A wave that did not reach the end of its track.
pub struct StoppedWave<'a, G> {
    pub model: &'a G,
    pub launch: &'a Launch,
    pub slack_px: usize,
    /// Muscle takes about this long to recover from a wave.
    pub recovery_ms: f32,
    /// When the wave activated each unknown, in the model's order; NaN where it did not.
    pub times_ms: &'a [f32],
    /// Which wave last activated each unknown. None if there has been no other wave.
    pub origins: Option<&'a Origins>,
}

impl<G: Mapped> StoppedWave<'_, G> {
    /// Finds the place and the cause of block. None if the wave activated nothing.
    pub fn block(&self) -> Option<ConductionBlock> {
        let mut is_joined: Vec<_> = self.times_ms.iter().map(|time_ms| !time_ms.is_nan()).collect();
        let activated: Vec<_> = (0..is_joined.len()).filter(|&unknown| is_joined[unknown]).collect();
        // Of the stretches of muscle that the wave touched and did not enter, find the one that leads nearest to the end.
        let mut best: Option<(f64, Vec<usize>)> = None;
        for &unknown in &activated {
            self.model.visit_neighbours(unknown, |next| {
                let stretch = self.model.flood([next], &mut is_joined);
                let gap_px = self.least_to_go_px(&stretch);
                if gap_px < best.as_ref().map_or(f64::INFINITY, |(least_px, _)| *least_px) {
                    best = Some((gap_px, stretch));
                }
            });
        }
        let Some((_, ahead)) = best.filter(|_| self.reaches_the_end(&is_joined)) else {
            let cause = if self.launch.island_share.is_some() { BlockCause::Island } else { BlockCause::NoPath };
            return Some(self.block_at(self.foremost(activated)?, cause));
        };
        let activated_beside = |unknown: usize| {
            let mut found = None;
            self.model
                .visit_neighbours(unknown, |other| found = found.or((!self.times_ms[other].is_nan()).then_some(other)));
            found
        };
        let refused =
            self.foremost(ahead.into_iter().filter(|&unknown| activated_beside(unknown).is_some()).collect())?;
        let last = activated_beside(refused)?;
        let other_visit = self.origins.and_then(|origins| origins.latest(refused));
        Some(self.block_at(last, cause(self.times_ms[last], other_visit, self.recovery_ms)))
    }

    fn block_at(&self, unknown: usize, cause: BlockCause) -> ConductionBlock {
        let z_mm = self.model.mesh().map(|mesh| mesh.position_mm(unknown)[2]);
        ConductionBlock { at_px: self.model.place_px(unknown), z_mm, time_ms: self.times_ms[unknown].into(), cause }
    }

    fn reaches_the_end(&self, is_included: &[bool]) -> bool {
        let times_ms = is_included.iter().map(|&is_included| if is_included { 0.0 } else { f32::NAN });
        Timing::of(&self.model.field(times_ms.collect()), &self.launch.track, None, self.slack_px).far_edge_ms.is_some()
    }

    fn to_go_px(&self, unknown: usize) -> f64 {
        self.launch.track.left_to_go_px(self.model, unknown)
    }

    fn least_to_go_px(&self, unknowns: &[usize]) -> f64 {
        unknowns.iter().map(|&unknown| self.to_go_px(unknown)).fold(f64::INFINITY, f64::min)
    }

    /// Of some unknowns, the nearest to the track's end. Where several tie, as along a straight wall, the middle one.
    fn foremost(&self, mut unknowns: Vec<usize>) -> Option<usize> {
        let least_px = self.least_to_go_px(&unknowns);
        unknowns.retain(|&unknown| self.to_go_px(unknown) < least_px + 0.5);
        unknowns.sort_unstable();
        unknowns.get(unknowns.len() / 2).copied()
    }
}

/// The cause of block where a path leads on, judged by when the wave came and when another last activated the muscle ahead.
fn cause(time_ms: f32, other: Option<Visit>, recovery_ms: f32) -> BlockCause {
    match other.map(|other| time_ms - other.time_ms) {
        Some(after_ms) if after_ms.abs() <= MEETING_MS => BlockCause::Collision,
        Some(after_ms) if (0.0..recovery_ms).contains(&after_ms) => BlockCause::Refractory,
        _ => BlockCause::WeakSource,
    }
}
