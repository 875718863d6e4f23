//! A scenario's stimuli as beats.

use crate::measure::beat::Beat;
use crate::measure::track::Track;
use crate::scenario::checked::Checked;
use crate::simulate::membrane::SAME_BEAT_MS;
use crate::tissue::mask::PixelRect;
use crate::tissue::region::Region;

/// In order of time.
pub fn beats(scenario: &Checked, extent: &PixelRect) -> Vec<Beat> {
    let grid = scenario.tissue.grid();
    let mut pulses: Vec<_> = scenario
        .stimuli
        .iter()
        .enumerate()
        .flat_map(|(number, stimulus)| stimulus.starts_ms().map(move |ms| (ms, number)))
        .collect();
    pulses.sort_by(|a, b| a.0.total_cmp(&b.0));
    pulses.dedup_by(|later, first| later.0 - first.0 < SAME_BEAT_MS);
    let track = |region: Region| match (scenario.run.between_mm, region) {
        (Some([from, to]), _) => Track::Between(grid.px_of(from.into()), grid.px_of(to.into())),
        (None, Region::Edge { side, .. }) => Track::Across { from: side, extent: extent.clone() },
        (None, _) => Track::from_area(&region.area(&grid, extent), extent.clone()),
    };
    let beat = |(start_ms, stimulus): (f64, usize)| {
        let region = scenario.stimuli[stimulus].region;
        let (track, area) = (track(region), region.area(&grid, extent));
        let [from, to] = track.ends_px();
        let inside = |px: &f64| area.contains(from.towards(to, px / track.length_px()));
        let stimulated_px = (0..track.length_px() as usize).map(|px| px as f64 + 0.5).take_while(inside).count() as f64;
        Beat { start_ms, stimulus, track, stimulated_px }
    };
    pulses.into_iter().map(beat).collect()
}
