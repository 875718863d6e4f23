//! A sweep's results as charts: one setting along x, a chart for each family of settings, and a curve for the rest.

use super::chart::{Chart, Series};
use super::colour::{MODELS, SERIES};
use crate::experiment::sweep::{Measured, Sweep};
use crate::measure::verdict::Outcome;
use crate::numbers::figures;
use crate::scenario::settings::{Method, name};

/// A setting of a run: its words, and its number if it can lie along an axis. None where it does not apply.
type Setting = Option<(String, Option<f64>)>;

/// In the order in which they are tried for the x axis. The first seven describe the tissue.
const AXES: [&str; 11] = [
    "Density (%)",
    "Exit width (µm)",
    "Entrance width (µm)",
    "Mask number",
    "Seed",
    "",
    "",
    "Block (px)",
    "Skin (px)",
    "",
    "",
];
const X_ORDER: [usize; 7] = [0, 1, 2, 7, 8, 3, 4];
const FACETS: [usize; 3] = [5, 6, 9];

fn settings(sweep: &Sweep, run: usize) -> [Setting; 11] {
    let (tissue, coarse) = (sweep.tissues[sweep.tissue_of(run) % sweep.tissues.len()], sweep.setting_of(run));
    let number = |word: &str, value: Option<f64>, unit: &str| {
        value.map(|value| (format!("{word} {}{unit}", figures(value, 4)).trim_start().into(), Some(value)))
    };
    let tensor = coarse.filter(|coarse| coarse.method == Method::Tensor);
    [
        number("", tissue.density.map(|density| 100.0 * density), "%"),
        number("exit", tissue.exit_um, " µm"),
        number("entrance", tissue.entrance_um, " µm"),
        Some((sweep.mask_name(run).into(), Some((sweep.tissue_of(run) / sweep.tissues.len() + 1) as f64))),
        number("seed", tissue.seed.map(f64::from), ""),
        tissue.pattern.map(|kind| (name(&kind), None)),
        coarse.map(|coarse| (if coarse.is_retained() { "retained grid" } else { "coarse grid" }.into(), None)),
        number("block", coarse.map(|coarse| coarse.block_px as f64), ""),
        number("skin", tensor.and_then(|tensor| tensor.skin_px).map(|skin| skin as f64), ""),
        coarse.map(|coarse| (tensor.map_or(name(&coarse.method), |tensor| name(&tensor.bc)), None)),
        coarse.filter(|coarse| !coarse.is_retained()).and_then(|coarse| Some((name(&coarse.correction?), None))),
    ]
}

/// Every run has its place from the start; only finished ones have points. A wave that failed to cross lies at zero.
pub fn charts(sweep: &Sweep, results: &[Option<Measured>]) -> Vec<Chart> {
    let all: Vec<_> = (0..sweep.runs()).map(|run| settings(sweep, run)).collect();
    let varies: [bool; 11] = std::array::from_fn(|i| {
        let mut values = all.iter().filter_map(|settings| settings[i].as_ref());
        values.next().is_some_and(|first| values.any(|other| other != first))
    });
    let x_axis = X_ORDER.into_iter().find(|&i| varies[i]).unwrap_or(3);
    let x_of = |run: usize| all[run][x_axis].as_ref().and_then(|(_, x)| *x);
    let words = |run: usize, in_title: bool| {
        let chosen = (0..AXES.len()).filter(|&i| varies[i] && i != x_axis && FACETS.contains(&i) == in_title);
        chosen.filter_map(|i| Some(all[run][i].as_ref()?.0.as_str())).collect::<Vec<_>>().join(", ")
    };
    let delays = results.iter().flatten().any(|measured| measured.delay_ms.is_some());
    let axes = [AXES[x_axis], if delays { "Delay (ms)" } else { "Velocity (cm/s)" }].map(String::from);
    let include: Vec<_> = (0..sweep.runs()).filter_map(x_of).map(|x| [x, 0.0]).collect();

    let (mut charts, mut names) = (Vec::<Chart>::new(), Vec::new());
    for run in (0..sweep.runs()).filter(|&run| sweep.setting_of(run).is_some() || sweep.settings.len() == 1) {
        let (title, x) = (words(run, true), x_of(run).unwrap_or(0.0));
        if charts.iter().all(|chart| chart.title != title) {
            charts.push(Chart {
                title: title.clone(),
                axes: axes.clone(),
                include: include.clone(),
                series: Vec::new(),
            });
        }
        let Some(chart) = charts.iter_mut().find(|chart| chart.title == title) else { continue };
        // The fine run is drawn wherever a run is compared with it.
        for member in sweep.fine_of(run).into_iter().chain([run]) {
            let (is_fine, rest) = (sweep.setting_of(member).is_none(), words(member, false));
            let name = match (is_fine, rest.is_empty()) {
                (true, true) => "fine".into(),
                (true, false) => format!("fine, {rest}"),
                (false, true) => "homogenised".into(),
                (false, false) => rest.clone(),
            };
            if chart.series.iter().all(|series| series.name != name) {
                if !rest.is_empty() && !names.contains(&rest) {
                    names.push(rest.clone());
                }
                let colour = names
                    .iter()
                    .position(|known| *known == rest)
                    .map_or(MODELS[usize::from(!is_fine)], |at| SERIES[at % SERIES.len()]);
                chart.series.push(Series {
                    name: name.clone(),
                    colour,
                    dashed: is_fine && !rest.is_empty(),
                    ..Series::default()
                });
            }
            let (Some(series), Some(measured)) =
                (chart.series.iter_mut().find(|series| series.name == name), &results[member])
            else {
                continue;
            };
            let at = series.points.partition_point(|point| point[0] < x);
            if series.points.get(at).is_none_or(|point| point[0] != x) {
                series.points.insert(
                    at,
                    [x, if delays { measured.delay_ms } else { measured.report.cv_cm_per_s }.unwrap_or(0.0)],
                );
                series.runs.insert(at, (member, measured.report.outcome != Outcome::Propagated));
            }
        }
    }
    charts
}
