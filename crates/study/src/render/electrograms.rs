//! Electrograms as charts.

use std::ops::RangeInclusive;

use fibrolens_engine::measure::electrogram::recording::Electrode;
use fibrolens_engine::measure::electrogram::signal::Signal;
use fibrolens_engine::numbers::figures;

use super::chart::{Chart, Series, thinned};
use super::scene::Scene;
use crate::scenario::run::PerModel;

pub const SIGNAL_AXES: [&str; 2] = ["Time (ms)", "Potential (mV)"];
/// The potential axis spans at least this either side of zero, so that a silent electrode looks silent.
const LEAST_MV: f64 = 0.05;

/// A chart of each electrode's signal, up to the scene's moment.
pub fn signal_charts(scene: &Scene) -> Vec<Chart> {
    let recorded = PerModel::from_fn(|kind| scene.findings[kind].as_ref()?.seen.electrograms.as_ref());
    let start_ms = recorded.values().map(|all| *all.measured_ms.start()).fold(f64::MAX, f64::min);
    let end_ms = recorded.values().map(|all| *all.measured_ms.end()).fold(0.0, f64::max);
    // Before the beat that is measured, the chart shows a window of that beat's length, which follows the clock.
    let earlier_ms = if scene.time_ms < start_ms { (end_ms - scene.time_ms).min(start_ms) } else { 0.0 };
    let (start_ms, end_ms) = (start_ms - earlier_ms, end_ms - earlier_ms);
    let chart = |(number, electrode): (usize, &Electrode)| {
        let mut include = vec![[start_ms, -LEAST_MV], [end_ms, LEAST_MV]];
        let mut series = Vec::new();
        for (kind, all) in recorded.present() {
            let mut points = signal_points(all.signals.get(number)?, &(start_ms..=end_ms));
            let by_voltage = |a: &&[f64; 2], b: &&[f64; 2]| a[1].total_cmp(&b[1]);
            include.extend(points.iter().min_by(by_voltage).into_iter().chain(points.iter().max_by(by_voltage)));
            points.retain(|&[time_ms, _]| time_ms <= scene.time_ms + 1e-6);
            series.push(Series::of_model(kind, scene.scenario.tissue.title_of(kind).into(), points));
        }
        let title = format!("E{}, {}", number + 1, place(electrode));
        (!series.is_empty()).then(|| Chart {
            title,
            axes: SIGNAL_AXES.map(String::from),
            include,
            series,
            ..Chart::default()
        })
    };
    scene.scenario.run.electrodes.iter().enumerate().map_while(chart).collect()
}

pub fn signal_points(signal: &Signal, times_ms: &RangeInclusive<f64>) -> Vec<[f64; 2]> {
    let span = signal.span(times_ms);
    let first_ms = span.start as f64 * signal.interval_ms;
    let points = thinned(&signal.samples_mv[span], signal.interval_ms);
    points.into_iter().map(|[time_ms, mv]| [first_ms + time_ms, mv]).collect()
}

pub fn place(electrode: &Electrode) -> String {
    let [x, y] = electrode.at_mm.map(|mm| figures(mm, 3));
    format!("{} at {x}, {y} mm", if electrode.reference_mm.is_some() { "bipolar" } else { "unipolar" })
}
