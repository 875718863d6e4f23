//! Plots as data, for the window, SVG and CSV alike.

use super::colour::MODELS;
use super::scene::Scene;
use crate::experiment::model_run::Findings;
use crate::scenario::settings::ModelKind;
use crate::simulate::{DT_MS, steps_in};
use crate::tissue::import::Rgb;

/// Local velocity is taken over this share of the track: over less, a fibrotic front is too ragged to read.
const SMOOTHING: f64 = 0.08;
/// A longer trace keeps the extremes of each of this many stretches.
const MOST_STRETCHES: usize = 1500;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Series {
    pub name: String,
    pub colour: Rgb,
    pub dashed: bool,
    /// The model that a live curve is of.
    pub model: Option<ModelKind>,
    pub points: Vec<[f64; 2]>,
    /// For a sweep: one for each point.
    pub runs: Vec<RunMark>,
}

/// The run of a sweep that a point stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RunMark {
    pub run: usize,
    /// Whether its wave reached the far edge.
    pub crossed: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chart {
    pub title: String,
    /// With their units.
    pub axes: [String; 2],
    /// What the axes show even before there are points.
    pub include: Vec<[f64; 2]>,
    pub series: Vec<Series>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plot {
    Velocity,
    Front,
    Probes,
}

impl Plot {
    pub const ALL: [Self; 3] = [Self::Velocity, Self::Front, Self::Probes];

    /// In the names of files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Velocity => "velocity",
            Self::Front => "front",
            Self::Probes => "probes",
        }
    }

    pub fn title(self) -> &'static str {
        ["Conduction velocity", "Front position", "Action potentials"][self as usize]
    }

    pub fn chart(self, scene: &Scene) -> Chart {
        let models = || scene.findings.present();
        let beat = models().find_map(|(_, findings)| findings.seen.beat.as_ref());
        let (start_ms, length_mm) =
            beat.map_or((0.0, 1.0), |beat| (beat.start_ms, beat.track.length_px() * scene.blocks().pixel_mm));
        let each_model = |points: &dyn Fn(&Findings) -> Vec<[f64; 2]>| {
            models()
                .map(|(kind, findings)| Series {
                    name: kind.title().into(),
                    colour: MODELS[kind],
                    model: Some(kind),
                    points: points(findings),
                    ..Series::default()
                })
                .collect()
        };
        let (axes, include, series) = match self {
            Self::Velocity => {
                // Under the stimulus, and as the wave meets the far edge, a velocity means little.
                let clear = |&[mm, _]: &[f64; 2]| {
                    (scene.stimulated_mm().max(0.1 * length_mm) + SMOOTHING * length_mm / 2.0..=0.92 * length_mm)
                        .contains(&mm)
                };
                let series = each_model(&|findings| {
                    findings
                        .seen
                        .timing
                        .velocities(SMOOTHING * length_mm, scene.time_ms)
                        .into_iter()
                        .filter(clear)
                        .collect()
                });
                (["Distance (mm)", "Velocity (cm/s)"], vec![[0.0, 0.0], [length_mm, 60.0]], series)
            }
            Self::Front => {
                let series = each_model(&|findings| {
                    findings
                        .seen
                        .timing
                        .passages
                        .iter()
                        .filter(|at| at.time_ms <= scene.time_ms)
                        .map(|at| [at.time_ms, at.distance_mm])
                        .collect()
                });
                let last_ms = models()
                    .flat_map(|(_, findings)| &findings.seen.timing.passages)
                    .map(|at| at.time_ms)
                    .fold(start_ms + 2.0, f64::max);
                (["Time (ms)", "Front (mm)"], vec![[start_ms, 0.0], [last_ms, length_mm]], series)
            }
            Self::Probes => {
                let traces = models().flat_map(|(kind, findings)| {
                    findings.seen.traces.iter().zip(&findings.report.probes).zip(1..).map(
                        move |((trace, probe), number)| Series {
                            name: format!(
                                "{} {number}{}",
                                kind.title(),
                                probe.apd90_ms.map_or(String::new(), |ms| format!(": APD90 {ms:.1} ms"))
                            ),
                            colour: MODELS[kind],
                            dashed: number % 2 == 0,
                            model: Some(kind),
                            points: thinned(&trace.0[..trace.0.len().min(steps_in(scene.time_ms) + 1)]),
                            runs: Vec::new(),
                        },
                    )
                });
                (["Time (ms)", "Voltage (mV)"], vec![[0.0, -90.0], [scene.time_ms.max(10.0), 40.0]], traces.collect())
            }
        };
        Chart { title: self.title().into(), axes: axes.map(String::from), include, series }
    }
}

impl Scene {
    /// How far along its track the latest beat's stimulus reaches.
    fn stimulated_mm(&self) -> f64 {
        let beat = self.findings.values().find_map(|findings| findings.seen.beat.as_ref());
        beat.map_or(0.0, |beat| beat.stimulated_px * self.blocks().pixel_mm)
    }
}

fn thinned(trace_mv: &[f32]) -> Vec<[f64; 2]> {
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
        .map(|step| [step as f64 * DT_MS, trace_mv[step].into()])
        .collect()
}
