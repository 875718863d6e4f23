//! One moment of an experiment, and what each view shows of it.

use std::borrow::Cow;
use std::sync::Arc;

use fibrolens_engine::homogenise::trust::Doubts;
use fibrolens_engine::measure::electrogram::map::VoltageMap;
use fibrolens_engine::measure::local::{LocalMap, LocalVelocity};
use fibrolens_engine::measure::observer::LiveFronts;
use fibrolens_engine::measure::site_beats::SiteMeasure;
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
use fibrolens_imaging::options::Rgb;
use fibrolens_imaging::slide::original::Original;
use serde::{Deserialize, Serialize};

use super::colour::region_colour;
use super::colour::{COLLAGEN, FIBRE, GUESSED_FIBRE, Legend, MUSCLE, Map, UNREACHED, in_grey, round_up};
use super::pieces::sizes_um;
use super::site_maps::{SiteMaps, site_maps, voltage_scale};
use super::volume::Look;
use crate::experiment::model_run::Findings;
use crate::experiment::run::Run;
use crate::experiment::setup::Setup;
use crate::scenario::checked::Checked;
use crate::scenario::homogenisation::Method;
use crate::scenario::run::{ModelKind, PerModel};
use crate::scenario::view::View;

/// Values from this up are not on the colour scale: n times this stands for a legend's key number n, counted from 1.
pub const KEY: f32 = 1e30;
/// Over an image, muscle below this voltage shows the image and not its colour.
pub const RESTING_MV: f32 = -78.0;
/// The activation scale spans this share of the muscle that was reached. A few stragglers would stretch it far past the wave.
const SCALED_SHARE: f32 = 0.995;
const VOLTAGE_MV: [f64; 2] = [-90.0, 30.0];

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

/// The numbers that a view shows as colours in one pane.
pub enum Values<'a> {
    None,
    /// Values at nodes, which are interpolated between them.
    Nodes(Cow<'a, Field>),
    /// A value for each element of a grid, which fills that element.
    Flat(Grid, Vec<f32>),
}

/// A view of a scene, ready to be painted.
pub struct Layers<'a> {
    pub view: View,
    pub legend: Legend,
    pub values: PerModel<Values<'a>>,
    /// The colour of muscle that has no value.
    pub bare: Rgb,
    /// The interval between isochrones in ms, if they are drawn.
    pub lines_every: Option<f32>,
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
    fn activation(&self, kind: ModelKind, until_ms: f64) -> Option<Field> {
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
    fn scale_start_ms(&self) -> f64 {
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

    fn by_block(&self, value: impl Fn(usize, &Material) -> f32) -> Values<'_> {
        let of = |materials: &Arc<[Material]>| {
            materials.iter().enumerate().map(|(block, material)| value(block, material)).collect()
        };
        self.materials.as_ref().map_or(Values::None, |materials| Values::Flat(self.blocks(), of(materials)))
    }

    pub fn layers(&self, view: View) -> Layers<'_> {
        let mut layers = self.layers_without_image(view);
        let Some((_, strength)) = ModelKind::BOTH.into_iter().find_map(|kind| self.underlay(kind)) else {
            return layers;
        };
        let is_under_all = self.scenario.run.kinds().all(|kind| self.underlay(kind).is_some());
        if is_under_all && strength >= 1.0 {
            layers.legend = Legend { title: "The image alone".into(), scale: None, keys: layers.legend.keys };
        } else if view == View::Voltage {
            layers.legend.keys.insert(0, (in_grey([128; 3], strength), "at rest".into()));
        } else if is_under_all && matches!(view, View::Phi | View::Tensors) {
            // These views are blended with the image, so their colour bar would be untrue.
            layers.legend.scale = None;
        }
        layers
    }

    fn layers_without_image(&self, view: View) -> Layers<'_> {
        let nodes = |field: Option<Field>| field.map_or(Values::None, |field| Values::Nodes(Cow::Owned(field)));
        let layers = |title: &str, scale, values, bare: Rgb, keys: &[(Rgb, &'static str)]| {
            let usual =
                (bare == UNREACHED).then_some((UNREACHED, "not reached")).into_iter().chain([(COLLAGEN, "collagen")]);
            let keys = keys.iter().copied().chain(usual).map(|(colour, name)| (colour, name.into())).collect();
            Layers { view, legend: Legend { title: title.into(), scale, keys }, values, bare, lines_every: None }
        };
        let of_sites = |measure| {
            let SiteMaps { title, scale, blank, mut values } = site_maps(&self.findings, measure, self.time_ms);
            let values = PerModel::from_fn(|kind| {
                values[kind].take().map_or(Values::None, |(grid, values)| Values::Flat(grid, values))
            });
            let mut layers = layers(title, scale, values, UNREACHED, &[]);
            layers.legend.keys[0].1 = blank.into();
            layers
        };
        match view {
            View::Phase => of_sites(SiteMeasure::PhaseDeg),
            View::Apd => of_sites(SiteMeasure::Apd80Ms),
            View::Frequency => of_sites(SiteMeasure::FrequencyHz),
            View::VoltageMap => {
                let maps: Vec<_> = ModelKind::BOTH.into_iter().filter_map(|kind| self.voltage_map(kind)).collect();
                let (title, scale) = voltage_scale(&maps).unzip();
                let values =
                    PerModel::from_fn(|kind| nodes(self.voltage_map(kind).map(|map| map.peak_to_peak_mv.clone())));
                layers(
                    title.as_deref().unwrap_or("No voltage is being mapped"),
                    scale,
                    values,
                    MUSCLE,
                    &[(MUSCLE, "muscle")],
                )
            }
            View::Voltage => {
                let values = PerModel::from_fn(|kind| {
                    self.voltages[kind].as_deref().map_or(Values::None, |field| Values::Nodes(Cow::Borrowed(field)))
                });
                layers("Voltage (mV)", Some((Map::Voltage, VOLTAGE_MV)), values, Map::Voltage.at(0.03), &[])
            }
            View::Variable => {
                let record = self.findings.values().find_map(|findings| findings.seen.variable.as_ref());
                let values = PerModel::from_fn(|kind| {
                    self.variables[kind].as_deref().map_or(Values::None, |field| Values::Nodes(Cow::Borrowed(field)))
                });
                let scale = record.map(|record| (Map::Sequential, round_range(record.range)));
                let title = record.map_or("No variable is being mapped".into(), |record| record.title());
                let mut layers = layers(&title, scale, values, UNREACHED, &[]);
                layers.legend.keys[0].1 = "no value".into();
                layers
            }
            View::Regions => {
                let (grid, regions) = (self.blocks().with_step(1), &self.scenario.tissue.regions);
                let map = self.regions.as_ref().filter(|map| {
                    map.size_px() == self.scenario.tissue.size_px() && map.traits.len() == regions.len() + 1
                });
                let keys = map.map(|map| {
                    grid.elements()
                        .map(|(col, row)| KEY * (1 + map.at(col, row).main_region) as f32)
                        .collect::<Vec<_>>()
                });
                let values = PerModel::from_fn(|_| keys.clone().map_or(Values::None, |keys| Values::Flat(grid, keys)));
                let title = if regions.is_empty() { "No regions" } else { "Regions" };
                let mut layers = layers(title, None, values, MUSCLE, &[(MUSCLE, "other muscle")]);
                layers.legend.keys.splice(
                    1..1,
                    (1..).zip(regions).map(|(number, region)| (region_colour(number), region.title(number).into())),
                );
                layers
            }
            View::Activation | View::Isochrones => {
                let (start_ms, last_ms) = (self.scale_start_ms(), self.last_activation_ms());
                let step_ms = round_up((last_ms - start_ms).max(2.0) / 20.0);
                let range = [start_ms, (last_ms / step_ms).ceil().max(start_ms / step_ms + 10.0) * step_ms];
                let lines_every = (view == View::Isochrones).then_some(step_ms as f32);
                let title = lines_every.map_or("Activated at (ms)".into(), |_| {
                    format!("Activated at (ms), lines every {}", figures(step_ms, 2))
                });
                Layers {
                    lines_every,
                    ..layers(
                        &title,
                        Some((Map::Sequential, range)),
                        PerModel::from_fn(|kind| nodes(self.activation(kind, self.time_ms))),
                        UNREACHED,
                        &[],
                    )
                }
            }
            View::Velocity => {
                let speed = |local: &Option<LocalVelocity>| local.map_or(f32::NAN, |local| local.speed_cm_per_s());
                let values = PerModel::from_fn(|kind| {
                    let map = self.local(kind);
                    map.map_or(Values::None, |map| Values::Flat(map.grid, map.velocities.iter().map(speed).collect()))
                });
                let scale = Some((Map::Sequential, [0.0, self.top_cm_per_s()]));
                let mut layers = layers("Local velocity (cm/s)", scale, values, UNREACHED, &[]);
                layers.legend.keys[0].1 = "not measured".into();
                layers
            }
            View::Difference => {
                let differences = self.differences();
                let sizes = differences.iter().flatten().filter(|&&ms| ms < KEY).map(|ms| ms.abs());
                let most_ms = round_up(sampled_quantile(sizes, 0.98).unwrap_or(0.0).max(0.05));
                let values = PerModel::from_fn(|_| {
                    differences.clone().map_or(Values::None, |values| Values::Flat(self.blocks().with_step(1), values))
                });
                let keys = [([0, 158, 115], "fine only"), ([240, 215, 60], "homogenised only")];
                layers(
                    "Homogenised less fine (ms)",
                    Some((Map::Diverging, [-most_ms, most_ms])),
                    values,
                    UNREACHED,
                    &keys,
                )
            }
            View::Phi | View::Tensors => layers(
                "Muscle fraction φ",
                Some((Map::Muscle, [0.0, 1.0])),
                PerModel::from_fn(|_| Values::None),
                MUSCLE,
                &[],
            ),
            View::Fibres => {
                let keys = [(FIBRE, "known"), (GUESSED_FIBRE, "guessed from around (dashed)")];
                let has_field = self.scenario.tissue.fibre_field().is_some();
                let title = if has_field {
                    "Fibres".into()
                } else {
                    format!("Fibres, all at {}°", figures(self.scenario.tissue.fibre_angle_deg, 4))
                };
                layers(&title, None, PerModel::from_fn(|_| Values::None), MUSCLE, if has_field { &keys } else { &[] })
            }
            View::Anisotropy => {
                let anisotropy = |_, material: &Material| {
                    Some(material.tensor.axes())
                        .filter(|axes| axes.major > 1e-12)
                        .map_or(f32::NAN, |axes| (1.0 - axes.minor / axes.major) as f32)
                };
                layers(
                    "1 − least/greatest D",
                    Some((Map::Sequential, [0.0, 1.0])),
                    PerModel::from_fn(|_| self.by_block(anisotropy)),
                    MUSCLE,
                    &[(MUSCLE, "no conduction")],
                )
            }
            View::Pieces => {
                let Some(network) = self.network() else {
                    let title = "Tensors have no pieces: choose the connected method";
                    return layers(title, None, PerModel::from_fn(|_| Values::None), MUSCLE, &[]);
                };
                let sizes_um = sizes_um(network, self.refinement());
                let most_um = f64::from(sizes_um.iter().copied().fold(0.0, f32::max));
                let step_um = round_up(most_um / 8.0);
                let scale = Some((Map::Sequential, [0.0, (most_um / step_um).ceil() * step_um]));
                let values =
                    PerModel { fine: Values::None, homogenised: Values::Flat(self.blocks().with_step(1), sizes_um) };
                layers("Size of a piece (µm)", scale, values, MUSCLE, &[(MUSCLE, "muscle")])
            }
            View::Trust => {
                let first_doubt = |block: usize, _: &Material| {
                    let doubts = self.doubts.as_ref().and_then(|doubts| doubts.get(block).copied()).unwrap_or_default();
                    [doubts.false_join, doubts.conditions_disagree, doubts.thin_front]
                        .iter()
                        .position(|&doubt| doubt)
                        .map_or(f32::NAN, |key| KEY * (1 + key) as f32)
                };
                const SOUND: Rgb = [44, 52, 66];
                let keys = [
                    ([232, 74, 39], "false join"),
                    ([240, 215, 60], "conditions differ"),
                    ([86, 180, 233], "front too thin"),
                    (SOUND, "no doubt"),
                ];
                layers(
                    "Doubts about the tensors",
                    None,
                    PerModel::from_fn(|_| self.by_block(first_doubt)),
                    SOUND,
                    &keys,
                )
            }
        }
    }

    /// How much later the homogenised wave reached a point than the fine one, once both have.
    pub fn lateness_ms(&self, at_px: PointPx) -> Option<f32> {
        let arrival_ms = |kind: ModelKind| {
            self.findings[kind].as_ref()?.seen.beat_map()?.sample(at_px).filter(|&ms| f64::from(ms) <= self.time_ms)
        };
        Some(arrival_ms(ModelKind::Homogenised)? - arrival_ms(ModelKind::Fine)?)
    }

    /// Each pixel's homogenised less fine activation time in ms, or a legend's key where only one model reached it.
    fn differences(&self) -> Option<Vec<f32>> {
        // In a replay it is known when the slower wave will come, so its lag need not pass for block.
        let fine = self.activation(ModelKind::Fine, f64::MAX)?;
        let coarse = self.activation(ModelKind::Homogenised, f64::MAX)?;
        let at_pixel = |(col, row): (usize, usize)| match [&fine, &coarse]
            .map(|field| field.sample(PointPx::centre_of(col, row)))
        {
            times if times.iter().flatten().all(|&ms| f64::from(ms) > self.time_ms) => f32::NAN,
            [Some(fine_ms), Some(coarse_ms)] => coarse_ms - fine_ms,
            [Some(_), None] => KEY,
            [None, Some(_)] => 2.0 * KEY,
            [None, None] => f32::NAN,
        };
        Some(fine.nodes.grid.elements().map(at_pixel).collect())
    }
}

/// A range of round numbers that holds another, even if that is a single value.
fn round_range([low, high]: [f64; 2]) -> [f64; 2] {
    let step = round_up((high - low).max(1e-3 * high.abs()) / 10.0);
    let first = (low / step).floor();
    [first * step, (high / step).ceil().max(first + 1.0) * step]
}

/// A quantile of the values that are not NaN, estimated from a sample of at most about 10,000.
fn sampled_quantile(values: impl Iterator<Item = f32> + Clone, share: f32) -> Option<f64> {
    let values = values.filter(|value| !value.is_nan());
    let sample = values.clone().step_by(values.count() / 10_000 + 1).collect();
    quantile(sample, share).map(f64::from)
}
