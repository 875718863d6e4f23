//! What each view shows of a scene: its values, its colour scale and its legend.

use std::borrow::Cow;
use std::sync::Arc;

use fibrolens_engine::measure::local::LocalVelocity;
use fibrolens_engine::measure::site_beats::SiteMeasure;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::medium::Material;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_imaging::options::Rgb;

use super::colour::{COLLAGEN, FIBRE, GUESSED_FIBRE, Legend, MUSCLE, Map, UNREACHED, in_grey, region_colour, round_up};
use super::pieces::sizes_um;
use super::scene::{Scene, sampled_quantile};
use super::site_maps::{SiteMaps, site_maps, voltage_scale};
use crate::scenario::run::{ModelKind, PerModel};
use crate::scenario::view::View;

/// Values from this up are not on the colour scale: n times this stands for a legend's key number n, counted from 1.
pub const KEY: f32 = 1e30;
/// Over an image, muscle below this voltage shows the image and not its colour.
pub const RESTING_MV: f32 = -78.0;
const VOLTAGE_MV: [f64; 2] = [-90.0, 30.0];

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
