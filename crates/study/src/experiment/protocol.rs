//! A scenario's stimuli as the pulses that launch waves.

use std::sync::Arc;

use fibrolens_engine::measure::beat::Launch;
use fibrolens_engine::measure::track::Track;
use fibrolens_engine::simulate::mapped::Mapped;
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::simulate::stimulus::{Pulse, Site};
use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::components::island_shares;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::region::Region;

use super::mesh::placement::{MeshStimulus, mesh_stimuli};
use super::placement::{PlacedStimulus, placements};
use super::setup::Setup;
use crate::scenario::checked::Checked;

/// A scenario's stimuli as placed on its mask, which is the same for every model.
pub struct PlacedStimuli {
    pub scenario: Checked,
    /// The bounding box of the muscle.
    extent: PixelRect,
    /// The least and the greatest z of a volume's muscle.
    extent_z_mm: Option<[f64; 2]>,
    /// Where each stimulus acts, and how strongly.
    pub placements: Vec<PlacedStimulus>,
    /// How each stimulus lies on a mesh. It is empty if the tissue is none.
    on_mesh: Vec<MeshStimulus>,
    /// For each stimulus that lies in an island, the share of the muscle that is joined to it.
    island_shares: Vec<Option<f64>>,
}

impl PlacedStimuli {
    pub fn new(scenario: &Checked, setup: &Setup) -> Self {
        let extent = &setup.survey.extent;
        let on_mesh = mesh_stimuli(scenario);
        let placements = match scenario.tissue.mesh {
            Some(_) => on_mesh.iter().map(|stimulus| stimulus.placed).collect(),
            None => placements(scenario, &setup.resolution, &setup.mask, extent),
        };
        let areas: Vec<_> = placements.iter().map(|placement| placement.area).collect();
        let corners = scenario.tissue.corners;
        let has_islands = setup.mask.voxels().is_none() && setup.survey.island_fraction(corners) > 0.0;
        let island_shares =
            if has_islands { island_shares(&setup.mask, corners, extent, &areas) } else { vec![None; areas.len()] };
        let extent_z_mm = setup.mask.voxels().zip(scenario.tissue.voxel_grid()).and_then(|(voxels, grid)| {
            let has_muscle =
                |&slice: &usize| voxels.muscle_in(&[extent.cols.clone(), extent.rows.clone(), slice..slice + 1]) > 0;
            Some(
                [(0..grid.size_px[2]).find(has_muscle)?, (0..grid.size_px[2]).rfind(has_muscle)? + 1]
                    .map(|slice| slice as f64 * grid.voxel_mm[2]),
            )
        });
        Self { scenario: scenario.clone(), extent: extent.clone(), extent_z_mm, placements, on_mesh, island_shares }
    }

    /// The site of each stimulus in a model.
    pub fn sites(&self, model: &Model) -> Vec<Arc<Site>> {
        match model.mesh() {
            Some(mesh) => self.on_mesh.iter().map(|stimulus| Arc::new(mesh.site(&stimulus.zone))).collect(),
            None => {
                self.placements.iter().map(|placed| Arc::new(model.site_within(&placed.area, placed.z_mm))).collect()
            }
        }
    }

    /// Every pulse of every stimulus, in order of time and grouped into beats. `sites` has the site of each stimulus.
    pub fn launches(&self, sites: &[Arc<Site>], same_beat_ms: f64) -> Vec<Launch> {
        let mut launches = Vec::new();
        for (number, stimulus) in self.scenario.stimuli.iter().enumerate() {
            let (PlacedStimulus { area, mv_per_ms, .. }, track) = (self.placements[number], self.track(number));
            launches.extend(stimulus.starts_ms().map(|start_ms| Launch {
                pulse: Pulse { site: sites[number].clone(), start_ms, duration_ms: stimulus.duration_ms, mv_per_ms },
                stimulus: number,
                beat_ms: start_ms,
                area,
                track: track.clone(),
                island_share: self.island_shares[number],
            }));
        }
        launches.sort_by(|a, b| a.pulse.start_ms.total_cmp(&b.pulse.start_ms));
        let mut beat_ms = f64::NEG_INFINITY;
        for launch in &mut launches {
            if launch.pulse.start_ms - beat_ms >= same_beat_ms {
                beat_ms = launch.pulse.start_ms;
            }
            launch.beat_ms = beat_ms;
        }
        launches
    }

    fn track(&self, stimulus: usize) -> Track {
        let grid = self.scenario.tissue.grid();
        if let Some(MeshStimulus { placed, route, .. }) = self.on_mesh.get(stimulus) {
            return Track::OverMesh { at: placed.area.centre(), route: route.clone(), pixel_mm: grid.pixel_mm };
        }
        match (self.scenario.run.between_mm, self.scenario.stimuli[stimulus].region) {
            (Some([from, to]), _) => Track::Between(grid.px_of(from.into()), grid.px_of(to.into())),
            (None, Region::Edge { side, .. }) => Track::Across { from: side, extent: self.extent.clone() },
            (None, _) => {
                let PlacedStimulus { area, z_mm, .. } = &self.placements[stimulus];
                let in_plan = Track::from_area(area, self.extent.clone());
                let free_px = |track: &Track| track.length_px() - track.covered_px(area);
                z_mm.and_then(|z_mm| self.track_through(area, z_mm))
                    .filter(|through| free_px(through) > free_px(&in_plan))
                    .unwrap_or(in_plan)
            }
        }
    }

    /// The track through the slices from a stimulus, to the back or the front, whichever is farther.
    fn track_through(&self, area: &Area, [a_mm, b_mm]: [f64; 2]) -> Option<Track> {
        let ([back_mm, front_mm], grid) = self.extent_z_mm.zip(self.scenario.tissue.voxel_grid())?;
        let [low_mm, high_mm] = [a_mm.min(b_mm), a_mm.max(b_mm)].map(|mm| mm.clamp(back_mm, front_mm));
        let ends_mm = if front_mm - high_mm >= low_mm - back_mm { [low_mm, front_mm] } else { [high_mm, back_mm] };
        let depths_px = ends_mm.map(|mm| (grid.size_mm()[2] - mm) / grid.voxel_mm[0]);
        Some(Track::Through { at: area.centre(), depths_px, covered_px: (high_mm - low_mm) / grid.voxel_mm[0] })
    }
}
