//! A sweep's results as charts: one setting along x, a chart for each family of settings, and a curve for the rest.

use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelling::name;

use super::chart::{Chart, RunMark, Series};
use super::colour::{MODELS, SERIES};
use crate::experiment::inducibility::report::inducing;
use crate::experiment::model_report::ModelReport;
use crate::experiment::sweep::Sweep;
use crate::experiment::sweep::results::{RunResult, SweepResults};
use crate::scenario::homogenisation::Method;
use crate::scenario::run::ModelKind;
use crate::scenario::s2::S2Protocol;
use crate::scenario::setting::{Setting, as_typed};
use crate::scenario::settings;

/// A way in which the runs of a sweep may differ.
#[derive(Clone, Copy, PartialEq)]
enum Dimension {
    /// One of the named settings that both models share.
    Shared(&'static Setting),
    Mask,
    Grid,
    Block,
    BlockLength,
    Parts,
    Accuracy,
    Skin,
    /// The tensor method's boundary conditions, or else the connected method.
    Method,
    Correction,
    /// One of the settings that are varied by their keys, by its index in a variant.
    Key(usize),
}

/// Where a run lies in a dimension.
#[derive(PartialEq)]
struct Value {
    words: String,
    /// The value as a number, if the dimension can lie along an axis.
    number: Option<f64>,
}

impl Dimension {
    /// The dimensions of the homogenisation, in the order in which a chart's or a curve's name lists them.
    const OF_METHOD: [Self; 8] = [
        Self::Grid,
        Self::Parts,
        Self::Block,
        Self::BlockLength,
        Self::Accuracy,
        Self::Skin,
        Self::Method,
        Self::Correction,
    ];

    /// Whether each of its values gets a chart, and not a curve.
    fn makes_charts(self) -> bool {
        [Self::Shared(&settings::PATTERN), Self::Grid, Self::Method].contains(&self)
    }

    fn axis_title(self, sweep: &Sweep) -> String {
        let setting = match self {
            Self::Key(place) => return short_key(&sweep.variants[0][place].key).into(),
            Self::Shared(setting) => setting,
            Self::Block => &settings::BLOCK_PX,
            Self::BlockLength => &settings::BLOCK_UM,
            Self::Accuracy => &settings::ACCURACY,
            Self::Skin => &settings::SKIN,
            _ => return "Mask".into(),
        };
        match shown_unit(setting) {
            (_, "") => setting.title.into(),
            (_, unit) => format!("{} ({unit})", setting.title),
        }
    }

    /// A run's value in this dimension. None if the dimension does not apply to the run.
    fn value(self, sweep: &Sweep, run: usize) -> Option<Value> {
        let tissue = sweep.change_of(run);
        let coarse = sweep.homogenisation_of(run);
        let tensor = coarse.filter(|coarse| coarse.method == Method::Tensor);
        let counted = |before: &str, number: f64, after: &str| Value {
            words: format!("{before}{}{after}", figures(number, 4)),
            number: Some(number),
        };
        let named = |words: String| Value { words, number: None };
        Some(match self {
            Self::Shared(setting) => {
                let (title, (factor, unit)) = (setting.title.to_lowercase(), shown_unit(setting));
                match tissue.get::<f64>(setting) {
                    Some(number) if unit == "%" => counted("", factor * number, unit),
                    Some(number) => counted(&format!("{title} "), factor * number, format!(" {unit}").trim_end()),
                    None if self.makes_charts() => named(as_typed(tissue.value(setting)?)),
                    None => named(format!("{} {title}", as_typed(tissue.value(setting)?))),
                }
            }
            Self::Mask => Value { words: sweep.mask_name(run).into(), number: Some((sweep.mask_of(run) + 1) as f64) },
            Self::Key(place) => {
                let assignment = &sweep.variant_of(run)[place];
                Value {
                    words: format!("{} {}", short_key(&assignment.key), assignment.text()),
                    number: assignment.number(),
                }
            }
            Self::Grid => named(if coarse?.is_retained() { "retained grid" } else { "coarse grid" }.into()),
            Self::Block => counted(
                "volume ",
                coarse.filter(|coarse| coarse.applied_accuracy_percent().is_none())?.given_block_px()? as f64,
                "",
            ),
            Self::BlockLength => {
                counted("", coarse.filter(|coarse| coarse.given_block_px().is_none())?.block_um?, " µm")
            }
            Self::Parts => named(name(&tensor.filter(|tensor| !tensor.is_retained())?.parts)),
            Self::Accuracy => counted("accuracy ", coarse?.applied_accuracy_percent()?, "%"),
            Self::Skin => counted("skin ", tensor?.skin_px? as f64, ""),
            Self::Method => named(tensor.map_or(name(&coarse?.method), |tensor| name(&tensor.bc))),
            Self::Correction => named(name(&coarse.filter(|coarse| !coarse.is_retained())?.correction?)),
        })
    }

    fn varies(self, sweep: &Sweep) -> bool {
        let mut values = (0..sweep.runs()).filter_map(|run| self.value(sweep, run));
        values.next().is_some_and(|first| values.any(|other| other != first))
    }
}

/// The factor and the unit that a setting is shown with. A share is shown in percent.
fn shown_unit(setting: &Setting) -> (f64, &'static str) {
    if setting.range == Some(0.0..=1.0) { (100.0, "%") } else { (1.0, setting.unit()) }
}

/// A dotted key for a label, without the leading tables that tell a reader nothing.
fn short_key(key: &str) -> &str {
    ["tissue.physiology.", "tissue.", "run."].iter().find_map(|table| key.strip_prefix(table)).unwrap_or(key)
}

/// The quantity on the y axis. It is the same for all runs, so that like is compared with like.
#[derive(Clone, Copy)]
enum Quantity {
    Delay,
    PaperVelocity,
    FrontVelocity,
    RefractoryPeriod,
    RestitutionSlope,
    VulnerableWindow,
    InducingSites,
}

impl Quantity {
    /// Chooses what to plot. The paper's velocity suits the paper's strips, and is the only one that older journals have.
    fn of(sweep: &Sweep, results: &SweepResults) -> Self {
        let any_run = |has: fn(&ModelReport) -> bool| results.results().any(|(_, measured)| has(&measured.report));
        let is_on_masks = sweep.bases.iter().any(|base| base.scenario.tissue.mask.is_some());
        let lacks_fronts = any_run(|report| report.cv_cm_per_s.is_some() && report.front_cm_per_s.is_none());
        let protocol = sweep.bases[0].scenario.run.protocol;
        if let Some(protocol) =
            protocol.filter(|_| sweep.bases.iter().all(|base| base.scenario.run.protocol == protocol))
        {
            match protocol {
                S2Protocol::Restitution => Self::RestitutionSlope,
                S2Protocol::Refractory => Self::RefractoryPeriod,
                S2Protocol::Vulnerability => Self::VulnerableWindow,
                S2Protocol::Inducibility => Self::InducingSites,
            }
        } else if results.results().any(|(_, measured)| measured.delay_ms.is_some()) {
            Self::Delay
        } else if !lacks_fronts && (is_on_masks || any_run(|report| report.no_cv_reason.is_some())) {
            Self::FrontVelocity
        } else {
            Self::PaperVelocity
        }
    }

    fn title(self) -> &'static str {
        [
            "Delay (ms)",
            "Paper's velocity (cm/s)",
            "Front velocity (cm/s)",
            "Refractory period (ms)",
            "Steepest slope of restitution",
            "Vulnerable window (ms)",
            "Sites that induce (%)",
        ][self as usize]
    }

    fn value(self, measured: &RunResult) -> Option<f64> {
        let protocol = measured.report.protocol.as_ref().filter(|protocol| protocol.obstacle.is_none());
        match self {
            Self::RefractoryPeriod => protocol?.refractory_ms,
            Self::RestitutionSlope => protocol?.restitution_slope,
            Self::VulnerableWindow => Some(protocol?.vulnerable_ms.map_or(0.0, |[from_ms, to_ms]| to_ms - from_ms)),
            Self::InducingSites => protocol?
                .inducibility
                .as_ref()
                .map(|found| 100.0 * inducing(&found.sites) as f64 / found.sites.len() as f64),
            Self::Delay => measured.delay_ms,
            Self::PaperVelocity => measured.report.cv_cm_per_s,
            Self::FrontVelocity => measured.report.front_cm_per_s,
        }
    }
}

/// Which of the dimensions that vary lies along x, which ones separate the charts, and which separate the curves.
struct ChartLayout<'a> {
    sweep: &'a Sweep,
    x: Dimension,
    of_charts: Vec<Dimension>,
    of_curves: Vec<Dimension>,
}

impl<'a> ChartLayout<'a> {
    /// Gives each dimension that varies its use. Runs that differ only in the dimension `pooled` make one point.
    fn of(sweep: &'a Sweep, pooled: Option<Dimension>) -> Self {
        let keyed = (0..sweep.variants[0].len()).map(Dimension::Key);
        let shared = sweep.tissues[0].settings().map(Dimension::Shared);
        let all = keyed.chain(shared).chain([Dimension::Mask]).chain(Dimension::OF_METHOD);
        let varied: Vec<_> = all.filter(|&dimension| Some(dimension) != pooled && dimension.varies(sweep)).collect();
        let is_numeric = |x: &&Dimension| {
            (0..sweep.runs()).any(|run| x.value(sweep, run).is_some_and(|value| value.number.is_some()))
        };
        // For x, a named number of the tissue is preferred, then one that is varied by its key, then one of the method.
        let rank = |x: &&Dimension| match x {
            Dimension::Shared(setting) if **setting == *settings::SEED => 5,
            Dimension::Shared(setting) if **setting == *settings::ENTRANCE => 1,
            Dimension::Shared(_) => 0,
            Dimension::Key(_) => 2,
            Dimension::Mask => 4,
            _ => 3,
        };
        let x = varied.iter().filter(is_numeric).min_by_key(rank).copied().unwrap_or(Dimension::Mask);
        let (of_charts, of_curves) =
            varied.into_iter().filter(|&other| other != x).partition(|other| other.makes_charts());
        Self { sweep, x, of_charts, of_curves }
    }

    /// A chart with its axes and no curves.
    fn empty_chart(&self, y_title: &str) -> Chart {
        let masks = self.sweep.bases.iter().step_by(self.sweep.variants.len()).filter(|_| self.x == Dimension::Mask);
        Chart {
            axes: [self.x.axis_title(self.sweep), y_title.into()],
            x_names: masks.map(|base| base.name.clone()).collect(),
            ..Chart::default()
        }
    }

    fn x_of(&self, run: usize) -> Option<f64> {
        self.x.value(self.sweep, run)?.number
    }

    fn words(&self, dimensions: &[Dimension], run: usize) -> String {
        let values = dimensions.iter().filter_map(|dimension| dimension.value(self.sweep, run));
        values.map(|value| value.words).collect::<Vec<_>>().join(", ")
    }

    /// A run's curve, with no points. `coloured` lists the words that have taken a colour.
    fn curve(&self, run: usize, coloured: &mut Vec<String>) -> Series {
        let kind = if self.sweep.homogenisation_of(run).is_none() { ModelKind::Fine } else { ModelKind::Homogenised };
        let words = self.words(&self.of_curves, run);
        if words.is_empty() {
            return Series { name: name(&kind), colour: MODELS[kind], ..Series::default() };
        }
        let place = find_or_push(coloured, |known| *known == words, || words.clone());
        let is_fine = kind == ModelKind::Fine;
        let name = if is_fine { format!("fine, {words}") } else { words };
        Series { name, colour: SERIES[place % SERIES.len()], dashed: is_fine, ..Series::default() }
    }
}

/// The index of the first item that matches. If none does, a new item is added.
fn find_or_push<T>(items: &mut Vec<T>, matches: impl Fn(&T) -> bool, new: impl FnOnce() -> T) -> usize {
    items.iter().position(matches).unwrap_or_else(|| {
        items.push(new());
        items.len() - 1
    })
}

/// Adds a point to a series in order of x, unless the series already has one at that x.
fn insert_point(series: &mut Series, point: [f64; 2], mark: RunMark, interval: Option<[f64; 2]>) {
    let at = series.points.partition_point(|known| known[0] < point[0]);
    if series.points.get(at).is_none_or(|known| known[0] != point[0]) {
        series.points.insert(at, point);
        series.runs.insert(at, mark);
        interval.into_iter().for_each(|interval| series.intervals.insert(at, interval));
    }
}

/// A sweep's charts. The axes span every run, but only finished ones have points. A wave that failed to cross lies at zero.
pub fn charts(sweep: &Sweep, results: &SweepResults) -> Vec<Chart> {
    let layout = ChartLayout::of(sweep, None);
    let quantity = Quantity::of(sweep, results);
    let empty = Chart {
        include: (0..sweep.runs()).filter_map(|run| layout.x_of(run)).map(|x| [x, 0.0]).collect(),
        ..layout.empty_chart(quantity.title())
    };
    let mut charts = Vec::<Chart>::new();
    let mut coloured = Vec::new();
    for run in
        (0..sweep.runs()).filter(|&run| sweep.homogenisation_of(run).is_some() || sweep.homogenisations.len() == 1)
    {
        let title = layout.words(&layout.of_charts, run);
        let chart =
            find_or_push(&mut charts, |chart| chart.title == title, || Chart { title: title.clone(), ..empty.clone() });
        let curves = &mut charts[chart].series;
        let x = layout.x_of(run).unwrap_or(0.0);
        // The fine run is drawn wherever a run is compared with it.
        for member in sweep.fine_of(run).into_iter().chain([run]) {
            let curve = layout.curve(member, &mut coloured);
            let place = find_or_push(curves, |known| known.name == curve.name, || curve.clone());
            let Some(measured) = results.measured(member) else { continue };
            let crossed = measured.report.outcome == Outcome::Propagated;
            if let Some(y) = quantity.value(measured).or((!crossed).then_some(0.0)) {
                insert_point(&mut curves[place], [x, y], RunMark { run: member, crossed }, None);
            }
        }
    }
    charts
}

/// The share of the seeds that re-enter, with all its curves in one chart. None unless the sweep varies its seeds.
pub fn risk_chart(sweep: &Sweep, results: &SweepResults) -> Option<Chart> {
    if !sweep.varies_seeds() {
        return None;
    }
    let mut layout = ChartLayout::of(sweep, Some(Dimension::Shared(&settings::SEED)));
    layout.of_curves.append(&mut layout.of_charts);
    let places = (0..sweep.runs()).map(|run| layout.x_of(run).unwrap_or(0.0));
    let mut chart = Chart {
        title: "Risk of re-entry, with its 95% interval".into(),
        include: places.flat_map(|x| [[x, 0.0], [x, 100.0]]).collect(),
        ..layout.empty_chart("Seeds that re-enter (%)")
    };
    let mut coloured = Vec::new();
    for risk in sweep.risks(results) {
        let curve = layout.curve(risk.run, &mut coloured);
        let place = find_or_push(&mut chart.series, |known| known.name == curve.name, || curve.clone());
        let point = [layout.x_of(risk.run).unwrap_or(0.0), risk.percent()];
        insert_point(
            &mut chart.series[place],
            point,
            RunMark { run: risk.run, crossed: true },
            Some(risk.interval_percent()),
        );
    }
    Some(chart)
}
