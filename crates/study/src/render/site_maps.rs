//! The views of phase, APD, dominant frequency and mapped voltage.

use std::sync::Arc;

use fibrolens_engine::measure::electrogram::map::VoltageMap;
use fibrolens_engine::measure::electrogram::recording::Polarity;
use fibrolens_engine::measure::site_beats::SiteMeasure;
use fibrolens_engine::numbers::{figures, quantile};
use fibrolens_engine::tissue::grid::Grid;

use super::colour::{Map, round_up};
use crate::experiment::model_run::Findings;
use crate::scenario::run::PerModel;

/// A scale spans at least this share of its top, so that an even sheet looks even.
const LEAST_SPAN: f64 = 0.1;
const LEAST_TOP_MV: f64 = 0.05;

/// Each model's map of phase, APD or dominant frequency, with the legend that they share.
pub struct SiteMaps {
    pub title: &'static str,
    pub scale: Option<(Map, [f64; 2])>,
    /// The legend's words for a site that has no value.
    pub blank: &'static str,
    pub values: PerModel<Option<(Grid, Vec<f32>)>>,
}

pub fn site_maps(findings: &PerModel<Option<Arc<Findings>>>, measure: SiteMeasure, time_ms: f64) -> SiteMaps {
    let values = PerModel::from_fn(|kind| {
        let beats = findings[kind].as_ref()?.seen.site_beats.as_ref()?;
        Some((beats.grid, beats.map(measure, time_ms)))
    });
    let known = values.values().flat_map(|(_, values)| values).copied().filter(|value| !value.is_nan());
    let scale = round_range(known.collect()).map(|range| (Map::Sequential, range));
    let (title, scale, blank) = match measure {
        SiteMeasure::PhaseDeg => ("Phase (°)", Some((Map::Cyclic, [0.0, 360.0])), "at rest"),
        SiteMeasure::Apd80Ms => ("APD80 (ms)", scale, "no beat has ended"),
        SiteMeasure::FrequencyHz => ("Dominant frequency (Hz)", scale, "not beating again and again"),
    };
    SiteMaps { title, scale, blank, values }
}

/// A range with round ends that holds all the values but the outermost 2% at each end.
fn round_range(values: Vec<f32>) -> Option<[f64; 2]> {
    let (low, high) = (f64::from(quantile(values.clone(), 0.02)?), f64::from(quantile(values, 0.98)?));
    let margin = (LEAST_SPAN * high - (high - low)).max(0.0) / 2.0;
    let step = round_up((high - low + 2.0 * margin) / 5.0);
    Some([((low - margin) / step).floor() * step, ((high + margin) / step).ceil() * step])
}

/// The title and the scale that some voltage maps of one kind share.
pub fn voltage_scale(maps: &[&VoltageMap]) -> Option<(String, (Map, [f64; 2]))> {
    let title = match maps.first()?.polarity {
        Polarity::Unipolar => "Unipolar voltage (mV)".into(),
        Polarity::Bipolar => format!("Bipolar voltage (mV), poles {} mm apart", figures(maps[0].pair_mm(), 2)),
    };
    let ranges = maps.iter().filter_map(|map| map.peak_to_peak_mv.range());
    let most_mv = ranges.map(|(_, high_mv)| f64::from(high_mv)).fold(LEAST_TOP_MV, f64::max);
    let step_mv = round_up(most_mv / 10.0);
    Some((title, (Map::Sequential, [0.0, (most_mv / step_mv).ceil() * step_mv])))
}
