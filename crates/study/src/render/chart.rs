//! Plots as data, for the window, SVG and CSV alike.

use fibrolens_engine::measure::front::Front;
use fibrolens_engine::measure::variable::SAMPLE_MS;
use fibrolens_engine::numbers::{figures, quantile};
use fibrolens_engine::simulate::clock::{DT_MS, steps_in};
use fibrolens_imaging::options::Rgb;
use serde::{Deserialize, Serialize};

use super::colour::MODELS;
use super::scene::Scene;
use crate::scenario::run::ModelKind;

const BARS: usize = 28;
/// A histogram's y axis reaches this multiple of its highest bar, to leave room for the medians' names.
const HEADROOM: f64 = 1.4;
/// A later wave of a beat has a velocity worth plotting once it has come this far.
const LEAST_RUN_MM: f64 = 0.5;
/// A long trace is thinned by cutting it into at most this many stretches, and keeping the extremes of each.
const MOST_STRETCHES: usize = 1500;
/// How much of a trace a live plot shows. In a longer stretch the beats would run together.
const LIVE_TRACE_MS: f64 = 5000.0;

/// One curve, scatter or histogram of a chart.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Series {
    pub name: String,
    pub colour: Rgb,
    pub dashed: bool,
    /// Whether it is a histogram, in which each pair of points is the top of a bar.
    pub is_histogram: bool,
    /// Whether it is a scatter, with no line joining its points.
    pub is_scatter: bool,
    /// The model that the curve belongs to, if it is a curve of a live run.
    pub model: Option<ModelKind>,
    pub points: Vec<[f64; 2]>,
    /// Empty, or the run behind each point: a sweep's run, an S2 trial or a slide.
    pub runs: Vec<RunMark>,
    /// Empty, or the confidence interval in y of each point.
    pub intervals: Vec<[f64; 2]>,
}

/// The run of a sweep that a point stands for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunMark {
    pub run: usize,
    /// Whether its wave reached the far edge.
    pub crossed: bool,
}

/// A plot's data and labels, apart from how it is drawn.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Chart {
    pub title: String,
    /// The titles of the x and y axes, with their units.
    pub axes: [String; 2],
    /// The names along x, if x numbers things such as masks, from 1.
    pub x_names: Vec<String>,
    /// Points that the axes must span, even before there are any data.
    pub include: Vec<[f64; 2]>,
    pub series: Vec<Series>,
}

/// The plots of a run's waves and probes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plot {
    Velocity,
    Front,
    Local,
    Probes,
    Variable,
}

impl Plot {
    pub const ALL: [Self; 5] = [Self::Velocity, Self::Front, Self::Local, Self::Probes, Self::Variable];

    /// The plot's name as it appears in the names of exported files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Velocity => "velocity",
            Self::Front => "front",
            Self::Local => "local-velocity",
            Self::Probes => "probes",
            Self::Variable => "variable",
        }
    }

    /// Whether the plot has a curve for each probe.
    pub fn is_of_probes(self) -> bool {
        matches!(self, Self::Probes | Self::Variable)
    }

    pub fn title(self) -> &'static str {
        ["Front velocity", "Front position", "Local velocity", "Action potentials", "Variable at the probes"]
            [self as usize]
    }

    pub fn chart(self, scene: &Scene) -> Chart {
        self.chart_from(scene, 0.0)
    }

    /// The chart for the window, where traces scroll to show only their last [`LIVE_TRACE_MS`].
    pub fn live_chart(self, scene: &Scene) -> Chart {
        self.chart_from(scene, (scene.time_ms - LIVE_TRACE_MS).max(0.0))
    }

    fn chart_from(self, scene: &Scene, traces_from_ms: f64) -> Chart {
        let chart = match self {
            Self::Velocity => velocity_chart(scene),
            Self::Front => front_chart(scene),
            Self::Local => local_chart(scene),
            Self::Probes => probe_chart(scene, traces_from_ms),
            Self::Variable => variable_chart(scene, traces_from_ms),
        };
        Chart { title: self.title().into(), ..chart }
    }
}

impl Chart {
    /// How a place along x is labelled. Between two named things it has no label.
    pub fn x_label(&self, x: f64) -> String {
        if self.x_names.is_empty() {
            return figures(x, 5);
        }
        let named = self.x_names.iter().zip(1..).find(|&(_, number)| (x - f64::from(number)).abs() < 1e-6);
        named.map(|(name, _)| name.clone()).unwrap_or_default()
    }
}

impl Series {
    pub fn of_model(kind: ModelKind, name: String, points: Vec<[f64; 2]>) -> Self {
        Self { name, colour: MODELS[kind], model: Some(kind), points, ..Self::default() }
    }
}

fn chart(axes: [&str; 2], corners: [[f64; 2]; 2], series: Vec<Series>) -> Chart {
    Chart { axes: axes.map(String::from), include: corners.into(), series, ..Chart::default() }
}

/// The wave fronts of the beat that is under way at the scene's time.
struct BeatFronts<'a> {
    start_ms: f64,
    length_mm: f64,
    fronts: Vec<(ModelKind, &'a Front)>,
}

impl<'a> BeatFronts<'a> {
    fn of(scene: &'a Scene) -> Self {
        let all = || {
            scene
                .live_fronts
                .present()
                .flat_map(|(kind, live_fronts)| live_fronts.fronts.iter().map(move |front| (kind, &**front)))
        };
        let begun = all().map(|(_, front)| front.beat_ms).filter(|&beat_ms| beat_ms < scene.time_ms);
        let start_ms = begun.reduce(f64::max).or(all().next().map(|(_, front)| front.beat_ms)).unwrap_or(0.0);
        let fronts: Vec<_> = all().filter(|(_, front)| front.beat_ms == start_ms).collect();
        let length_mm = fronts.iter().map(|(_, front)| front.length_mm).reduce(f64::max);
        Self { start_ms, length_mm: length_mm.unwrap_or(scene.blocks().size_mm()[0]), fronts }
    }

    /// A series for each model, and a dashed one for each later wave of the beat that has any points.
    fn series(&self, scene: &Scene, points: impl Fn(&Front) -> Vec<[f64; 2]>) -> Vec<Series> {
        let mut series = Vec::new();
        for (kind, _) in scene.live_fronts.present() {
            let mut fronts = self.fronts.iter().filter(|(of, _)| *of == kind).map(|&(_, front)| front);
            series.push(Series::of_model(
                kind,
                scene.scenario.tissue.title_of(kind).into(),
                fronts.next().map(&points).unwrap_or_default(),
            ));
            let later = fronts.map(|front| {
                let name = format!("{}, stimulus {}", scene.scenario.tissue.title_of(kind), front.stimulus + 1);
                Series { dashed: true, ..Series::of_model(kind, name, points(front)) }
            });
            series.extend(later.filter(|series| !series.points.is_empty()));
        }
        series
    }
}

fn velocity_chart(scene: &Scene) -> Chart {
    let beat = BeatFronts::of(scene);
    let fastest_cm_per_s =
        scene.live_fronts.values().map(|live_fronts| live_fronts.fastest_cm_per_s).fold(0.0, f64::max);
    let mut series = beat.series(scene, |front| front.velocities(scene.time_ms, fastest_cm_per_s));
    let run_mm =
        |points: &[[f64; 2]]| points.first().zip(points.last()).map_or(0.0, |(first, last)| last[0] - first[0]);
    series.retain(|series| !series.dashed || run_mm(&series.points) >= LEAST_RUN_MM);
    chart(["Distance (mm)", "Velocity (cm/s)"], [[0.0, 0.0], [beat.length_mm, 60.0]], series)
}

fn front_chart(scene: &Scene) -> Chart {
    let beat = BeatFronts::of(scene);
    let series = beat.series(scene, |front| {
        front.passages_until(scene.time_ms).iter().map(|passage| [passage.time_ms, passage.distance_mm]).collect()
    });
    let known = beat.fronts.iter().filter_map(|(_, front)| front.passages_until(f64::INFINITY).last());
    let last_ms = known.map(|passage| passage.time_ms).fold(beat.start_ms + 2.0, f64::max);
    chart(["Time (ms)", "Front (mm)"], [[beat.start_ms, 0.0], [last_ms, beat.length_mm]], series)
}

/// A histogram for each model, and a dashed line at its median.
fn local_chart(scene: &Scene) -> Chart {
    let top_cm_per_s = scene.top_cm_per_s();
    let bar_cm_per_s = top_cm_per_s / BARS as f64;
    let (mut series, mut medians, mut highest) = (Vec::new(), Vec::new(), 10.0_f64);
    for (kind, _) in scene.findings.present() {
        let speeds = scene.local(kind).map(|map| map.speeds()).unwrap_or_default();
        let mut percents = [0.0; BARS];
        for &speed in &speeds {
            if let Some(percent) = percents.get_mut((f64::from(speed) / bar_cm_per_s) as usize) {
                *percent += 100.0 / speeds.len() as f64;
            }
        }
        highest = percents.into_iter().fold(highest, f64::max);
        let tops = (0..BARS).flat_map(|bar| [bar, bar + 1].map(|edge| [edge as f64 * bar_cm_per_s, percents[bar]]));
        let outline = tops.filter(|_| !speeds.is_empty()).collect();
        series.push(Series {
            is_histogram: true,
            ..Series::of_model(kind, scene.scenario.tissue.title_of(kind).into(), outline)
        });
        medians.extend(quantile(speeds, 0.5).map(|median| (kind, f64::from(median))));
    }
    for (kind, cm_per_s) in medians {
        let name = format!("{} median {cm_per_s:.1}", scene.scenario.tissue.title_of(kind));
        series
            .push(Series { dashed: true, ..Series::of_model(kind, name, vec![[cm_per_s, 0.0], [cm_per_s, highest]]) });
    }
    chart(["Local velocity (cm/s)", "Muscle (%)"], [[0.0, 0.0], [top_cm_per_s, HEADROOM * highest]], series)
}

fn probe_chart(scene: &Scene, from_ms: f64) -> Chart {
    let mut series = Vec::new();
    for (kind, findings) in scene.findings.present() {
        for ((trace, probe), number) in findings.seen.traces.iter().zip(&findings.report.probes).zip(1..) {
            let apd = probe.apd90_ms.map_or(String::new(), |ms| format!(": APD90 {ms:.1} ms"));
            let [first, end] = [steps_in(from_ms), steps_in(scene.time_ms) + 1].map(|step| step.min(trace.0.len()));
            let points = thinned(&trace.0[first..end], DT_MS);
            let points = points.into_iter().map(|[time_ms, mv]| [first as f64 * DT_MS + time_ms, mv]).collect();
            let name = format!("{} {number}{apd}", scene.scenario.tissue.title_of(kind));
            series.push(Series { dashed: number % 2 == 0, ..Series::of_model(kind, name, points) });
        }
    }
    chart(["Time (ms)", "Voltage (mV)"], [[from_ms, -90.0], [scene.time_ms.max(10.0), 40.0]], series)
}

/// The time from each beat to the next since re-entry began, at a typical place of each model that has re-entered by now.
pub fn cycle_chart(scene: &Scene) -> Chart {
    let mut series = Vec::new();
    for (kind, findings) in scene.findings.present() {
        let episode = findings.seen.episode.filter(|episode| episode.start_ms <= scene.time_ms);
        let Some((episode, beats)) = episode.zip(findings.seen.site_beats.as_ref()) else { continue };
        let mut points = beats.typical_cycles_ms();
        points.retain(|[time_ms, _]| (episode.start_ms..=scene.time_ms).contains(time_ms));
        series.push(Series::of_model(kind, scene.scenario.tissue.title_of(kind).into(), points));
    }
    let longest_ms = series.iter().flat_map(|series| &series.points).map(|[_, ms]| *ms).fold(100.0, f64::max);
    let chart = chart(["Time (ms)", "Cycle length (ms)"], [[0.0; 2], [scene.time_ms, 1.2 * longest_ms]], series);
    Chart { title: "Cycle length".into(), ..chart }
}

/// The run's variable at each probe.
fn variable_chart(scene: &Scene, from_ms: f64) -> Chart {
    let mut chart = Chart::default();
    for (kind, record) in
        scene.findings.present().filter_map(|(kind, findings)| Some((kind, findings.seen.variable.as_ref()?)))
    {
        chart.axes = ["Time (ms)".into(), record.title()];
        chart.include = vec![[from_ms, record.range[0]], [scene.time_ms.max(10.0), record.range[1]]];
        for (trace, number) in record.traces.iter().zip(1..) {
            let mut points = thinned(trace, SAMPLE_MS);
            points.retain(|[time_ms, _]| (from_ms..=scene.time_ms).contains(time_ms));
            let name = format!("{} {number}", scene.scenario.tissue.title_of(kind));
            chart.series.push(Series { dashed: number % 2 == 0, ..Series::of_model(kind, name, points) });
        }
    }
    chart
}

pub fn thinned(trace_mv: &[f32], interval_ms: f64) -> Vec<[f64; 2]> {
    let length = trace_mv.len().div_ceil(MOST_STRETCHES).max(1);
    let extremes = |start: usize| {
        let steps = start..(start + length).min(trace_mv.len());
        let order = |a: &usize, b: &usize| trace_mv[*a].total_cmp(&trace_mv[*b]);
        let mut found: Vec<_> = steps.clone().min_by(order).into_iter().chain(steps.max_by(order)).collect();
        found.sort_unstable();
        found.dedup();
        found
    };
    (0..trace_mv.len())
        .step_by(length)
        .flat_map(extremes)
        .map(|step| [step as f64 * interval_ms, trace_mv[step].into()])
        .collect()
}
