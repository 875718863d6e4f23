//! A scenario's stimuli as pulses and beats. `extent` is the box round the muscle.

use std::sync::Arc;

use crate::measure::beat::Beat;
use crate::measure::track::Track;
use crate::scenario::checked::Checked;
use crate::simulate::membrane::SAME_BEAT_MS;
use crate::simulate::pulse::Pulse;
use crate::simulate::site::Site;
use crate::tissue::mask::PixelRect;
use crate::tissue::region::Region;

/// `sites` has one for each stimulus.
pub fn pulses(scenario: &Checked, extent: &PixelRect, sites: &[Arc<Site>]) -> Vec<Pulse> {
    let mut pulses = Vec::new();
    for (stimulus, site) in scenario.stimuli.iter().zip(sites) {
        let mv_per_ms = stimulus.applied_mv_per_ms(&scenario.tissue.grid(), extent);
        for start_ms in stimulus.starts_ms() {
            pulses.push(Pulse { site: site.clone(), start_ms, duration_ms: stimulus.duration_ms, mv_per_ms });
        }
    }
    pulses
}

/// In order of time.
pub fn beats(scenario: &Checked, extent: &PixelRect) -> Vec<Beat> {
    let mut starts = Vec::new();
    for (number, stimulus) in scenario.stimuli.iter().enumerate() {
        starts.extend(stimulus.starts_ms().map(|start_ms| (start_ms, number)));
    }
    starts.sort_by(|(a_ms, _), (b_ms, _)| a_ms.total_cmp(b_ms));
    starts.dedup_by(|(later_ms, _), (first_ms, _)| *later_ms - *first_ms < SAME_BEAT_MS);
    starts.into_iter().map(|(start_ms, stimulus)| beat(scenario, extent, start_ms, stimulus)).collect()
}

fn beat(scenario: &Checked, extent: &PixelRect, start_ms: f64, stimulus: usize) -> Beat {
    let grid = scenario.tissue.grid();
    let region = scenario.stimuli[stimulus].region;
    let area = region.area(&grid, extent);
    let track = match (scenario.run.between_mm, region) {
        (Some([from, to]), _) => Track::Between(grid.px_of(from.into()), grid.px_of(to.into())),
        (None, Region::Edge { side, .. }) => Track::Across { from: side, extent: extent.clone() },
        (None, _) => Track::from_area(&area, extent.clone()),
    };
    let [from, to] = track.ends_px();
    let is_stimulated = |&px: &usize| area.contains(from.towards(to, (px as f64 + 0.5) / track.length_px()));
    let stimulated_px = (0..track.length_px() as usize).take_while(is_stimulated).count() as f64;
    Beat { start_ms, stimulus, track, stimulated_px }
}
