//! One moment of an experiment: its tissue, its models and what they have found.

use std::sync::Arc;

use fibrolens_engine::homogenise::trust::Doubts;
use fibrolens_engine::measure::electrogram::map::VoltageMap;
use fibrolens_engine::measure::local::{LocalMap, LocalVelocity};
use fibrolens_engine::measure::observer::LiveFronts;
use fibrolens_engine::mesh::tensors::MeshTensors;
use fibrolens_engine::numbers::{figures, grouped, quantile};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::mapped::Mapped;
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::medium::Material;
use fibrolens_engine::tissue::network::Network;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region_map::RegionMap;
use fibrolens_engine::transfer::shared;
use fibrolens_engine::volume::blocks::VolumeBlocks;
use fibrolens_engine::volume::diffusivity::VolumeDiffusivity;
use fibrolens_imaging::slide::original::Original;
use serde::{Deserialize, Serialize};

use super::colour::round_up;
use super::volume::Look;
use crate::experiment::model_run::Findings;
use crate::experiment::run::Run;
use crate::experiment::setup::Setup;
use crate::scenario::checked::Checked;
use crate::scenario::homogenisation::Method;
use crate::scenario::run::{ModelKind, PerModel};
use crate::scenario::view::View;

/// The activation scale spans this share of the muscle that was reached. A few stragglers would stretch it far past the wave.
const SCALED_SHARE: f32 = 0.995;

/// All that is needed to draw one moment of an experiment.
#[derive(Clone, Serialize, Deserialize)]
pub struct Scene {
    pub scenario: Checked,
    /// The mask, with the lesions that have been made by this moment.
    #[serde(with = "shared")]
    pub mask: Arc<Mask>,
    /// The mask as it was before any event.
    #[serde(with = "shared")]
    pub first_mask: Arc<Mask>,
    /// Each block's φ and tensor. Under the connected method they are found only for a view that shows them.
    #[serde(with = "shared::optional")]
    pub materials: Option<Arc<[Material]>>,
    /// The same for a volume.
    #[serde(with = "shared::optional")]
    pub volume_blocks: Option<Arc<VolumeBlocks>>,
    /// The same for a mesh, if they were found without building a model.
    #[serde(with = "shared::optional")]
    pub mesh_tensors: Option<Arc<MeshTensors>>,
    /// The homogenised model, if it has been built.
    #[serde(with = "shared::optional")]
    pub homogenised: Option<Arc<Model>>,
    #[serde(with = "shared::optional")]
    pub doubts: Option<Arc<[Doubts]>>,
    /// The source image for the scenario's underlay, once it has been read.
    #[serde(with = "shared::optional")]
    pub original: Option<Arc<Original>>,
    pub time_ms: f64,
    pub voltages: PerModel<Option<Arc<Field>>>,
    /// The run's variable of the cells, if it has one.
    pub variables: PerModel<Option<Arc<Field>>>,
    #[serde(with = "shared::optional")]
    pub regions: Option<Arc<RegionMap>>,
    pub findings: PerModel<Option<Arc<Findings>>>,
    /// Each model's wave fronts, for the live plots. They may be newer than `findings`.
    pub live_fronts: PerModel<Option<Arc<LiveFronts>>>,
    /// How the tissue is looked at, if it is a volume.
    pub look: Look,
    /// If this is a slice: when nearly all that the wave reached in the volume had activated. So all slices have one scale.
    pub reached_by_ms: Option<f64>,
}

impl Scene {
    /// A scene of the tissue alone, with no models or results yet.
    pub fn bare(scenario: &Checked, mask: Arc<Mask>) -> Self {
        Self {
            scenario: scenario.clone(),
            first_mask: mask.clone(),
            mask,
            materials: None,
            volume_blocks: None,
            mesh_tensors: None,
            homogenised: None,
            doubts: None,
            original: None,
            time_ms: 0.0,
            voltages: PerModel::default(),
            variables: PerModel::default(),
            regions: None,
            findings: PerModel::default(),
            live_fronts: PerModel::default(),
            look: Look::default(),
            reached_by_ms: None,
        }
    }

    pub fn of(run: &Run) -> Self {
        Self { voltages: Self::voltages_of(run), variables: Self::variables_of(run), ..Self::without_voltages(run) }
    }

    pub fn voltages_of(run: &Run) -> PerModel<Option<Arc<Field>>> {
        PerModel::from_fn(|kind| {
            run.simulation(kind).map(|simulation| Arc::new(simulation.model.field(simulation.voltages_mv())))
        })
    }

    pub fn variables_of(run: &Run) -> PerModel<Option<Arc<Field>>> {
        PerModel::from_fn(|kind| {
            let (simulation, name) = run.simulation(kind).zip(run.scenario.run.variable.as_ref())?;
            Some(Arc::new(simulation.model.field(simulation.values_of(&simulation.variable(name)))))
        })
    }

    pub fn without_voltages(run: &Run) -> Self {
        Self {
            time_ms: run.time_ms(),
            findings: run.findings(),
            live_fronts: run.live_fronts(),
            ..Self::bare(&run.scenario, run.setup.mask.clone()).in_stage(run.setup_now())
        }
    }

    /// This scene with the mask and the homogenised model of `setup`, which is the tissue as some events have left it.
    pub fn in_stage(self, setup: &Setup) -> Self {
        let homogenised = setup.model(ModelKind::Homogenised).cloned();
        Self {
            mask: setup.mask.clone(),
            materials: setup.materials.clone().or(self.materials),
            volume_blocks: setup.volume_blocks.clone().or(self.volume_blocks),
            homogenised,
            regions: setup.regions().cloned(),
            ..self
        }
    }

    /// The image under a pane, and its strength.
    pub fn underlay(&self, kind: ModelKind) -> Option<(&Original, f32)> {
        let underlay = self.scenario.underlay.as_ref().filter(|underlay| underlay.panes.contains(&kind))?;
        let fits = |original: &&Original| original.mask_size_px == [self.mask.width_px(), self.mask.height_px()];
        Some((self.original.as_deref().filter(fits)?, underlay.strength as f32))
    }

    /// How the muscle conducts, if the tissue is a volume.
    pub(super) fn volume_diffusivity(&self) -> Option<VolumeDiffusivity> {
        let is_of_the_scenario = self.first_mask.voxels()?.size_px() == self.scenario.tissue.voxel_grid()?.size_px;
        is_of_the_scenario.then(|| self.scenario.volume_diffusivity(&self.first_mask, &Progress::default()).ok())?
    }

    pub fn network(&self) -> Option<&Network> {
        self.homogenised.as_ref()?.network()
    }

    /// How many of the homogenised model's own pixels lie along the side of one pixel of the mask.
    pub fn refinement(&self) -> usize {
        self.homogenised.as_ref().map_or(1, |model| model.refinement())
    }

    pub fn blocks(&self) -> Grid {
        self.scenario.block_grid()
    }

    /// Whether a pane shows single pixels of collagen, and not each block's share of it.
    pub fn resolves_pixels(&self, kind: ModelKind, view: View) -> bool {
        let settings = &self.scenario.homogenisation;
        let of_wave = matches!(
            view,
            View::Voltage | View::Activation | View::Isochrones | View::Velocity | View::Difference | View::Variable
        ) || view.site_measure().is_some();
        kind == ModelKind::Fine
            || self.materials.is_none()
            || view == View::Regions
            || of_wave && !settings.is_merged()
            || view == View::Pieces && settings.method == Method::Connected
    }

    /// A pane's heading in a figure: its title, and the model's size.
    pub fn heading(&self, kind: ModelKind) -> String {
        let size =
            self.findings[kind].as_ref().map(|findings| format!(" · {} unknowns", grouped(findings.report.unknowns)));
        self.title(kind) + &size.unwrap_or_default()
    }

    /// A pane's title: the model and its spacing.
    pub fn title(&self, kind: ModelKind) -> String {
        let settings = &self.scenario.homogenisation;
        let tissue = &self.scenario.tissue;
        if let Some(mesh) = tissue.simplices() {
            let of_image = tissue.overlay().filter(|_| kind == ModelKind::Fine && !tissue.has_clean_twin());
            let spacing_um = 1000.0 * of_image.map_or(mesh.edge_mm, |overlay| overlay.cells.grid.voxel_mm[0]);
            return format!("{} · {} µm", tissue.title_of(kind), figures(spacing_um, 2));
        }
        let pieces = self.findings[kind].as_ref().and_then(|findings| findings.report.pieces);
        let block_px = self
            .scenario
            .tissue
            .voxel_grid()
            .map_or(self.blocks().step_px, |grid| self.scenario.volume_block_px(grid)[0]);
        let (name, spacing_px) = match kind {
            ModelKind::Fine => ("Fine", Some(1.0)),
            _ if settings.method == Method::Connected => {
                ("Connected", pieces.map(|pieces| pieces.block_px as f64 / self.refinement() as f64))
            }
            _ if settings.is_merged() => ("Homogenised", Some(block_px as f64)),
            _ => ("Split tensors", Some(block_px as f64)),
        };
        let spacing = spacing_px.map(|px| format!(" · {} µm", figures(px * self.scenario.tissue.pixel_um, 3)));
        let retained =
            if kind == ModelKind::Homogenised && settings.is_retained() { " volumes, fine grid" } else { "" };
        format!("{name}{}{retained}", spacing.unwrap_or_default())
    }

    /// The activation times of the latest beat, up to a moment.
    pub(super) fn activation(&self, kind: ModelKind, until_ms: f64) -> Option<Field> {
        let map = self.findings[kind].as_ref()?.seen.beat_map()?;
        let shown = self.beat_start_ms() as f32..=until_ms as f32;
        Some(map.map(|time_ms| if shown.contains(&time_ms) { time_ms } else { f32::NAN }))
    }

    pub(super) fn last_activation_ms(&self) -> f64 {
        let maps = self.findings.values().filter_map(|findings| findings.seen.beat_map());
        self.reached_by_ms.unwrap_or_else(|| {
            maps.filter_map(|map| sampled_quantile(map.all_values().iter().copied(), SCALED_SHARE)).fold(0.0, f64::max)
        })
    }

    /// A model's local velocities, at the sites that the wave has passed by the scene's time.
    pub fn local(&self, kind: ModelKind) -> Option<LocalMap> {
        let map = self.findings[kind].as_ref()?.seen.local.as_ref()?;
        let has_passed = |local: &LocalVelocity| f64::from(local.time_ms) <= self.time_ms;
        Some(LocalMap {
            grid: map.grid,
            velocities: map.velocities.iter().map(|local| local.filter(has_passed)).collect(),
        })
    }

    pub fn voltage_map(&self, kind: ModelKind) -> Option<&VoltageMap> {
        self.findings[kind].as_ref()?.seen.electrograms.as_ref()?.map.as_ref()
    }

    /// The top of the scale for local velocity: a round number, a little above all but the fastest few.
    pub fn top_cm_per_s(&self) -> f64 {
        let maps = self.findings.values().filter_map(|findings| findings.seen.local.as_ref());
        let fast = maps.filter_map(|map| quantile(map.speeds(), 0.8)).reduce(f32::max).map_or(55.0, f64::from);
        let step = round_up(fast / 6.0);
        (1.3 * fast / step).ceil() * step
    }

    fn beat_start_ms(&self) -> f64 {
        let findings = self.findings.values().next();
        let beat = findings.and_then(|findings| findings.seen.beat.as_ref());
        beat.map_or(0.0, |beat| beat.lead.beat_ms).min(self.time_ms)
    }

    /// The start of the activation scale. In re-entry, which has no beats, the scale spans the last turn, and what activated
    /// before that has the scale's first colour.
    pub(super) fn scale_start_ms(&self) -> f64 {
        let findings = self.findings.values().next();
        let turn_ms = findings
            .and_then(|findings| {
                let of_spiral =
                    findings.report.rotation.and_then(|rotation| rotation.frequency_hz).map(|hz| 1000.0 / hz);
                of_spiral.or(findings.report.cycle_length_ms.filter(|_| findings.report.reentry_end_ms.is_none()))
            })
            .unwrap_or(f64::MAX);
        self.beat_start_ms().max((self.time_ms - turn_ms).floor())
    }

    /// How much later the homogenised wave reached a point than the fine one, once both have.
    pub fn lateness_ms(&self, at_px: PointPx) -> Option<f32> {
        let arrival_ms = |kind: ModelKind| {
            self.findings[kind].as_ref()?.seen.beat_map()?.sample(at_px).filter(|&ms| f64::from(ms) <= self.time_ms)
        };
        Some(arrival_ms(ModelKind::Homogenised)? - arrival_ms(ModelKind::Fine)?)
    }
}

/// A quantile of the values that are not NaN, estimated from a sample of at most about 10,000.
pub(super) fn sampled_quantile(values: impl Iterator<Item = f32> + Clone, share: f32) -> Option<f64> {
    let values = values.filter(|value| !value.is_nan());
    let sample = values.clone().step_by(values.count() / 10_000 + 1).collect();
    quantile(sample, share).map(f64::from)
}
