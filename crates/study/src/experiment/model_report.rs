//! What a run found in one model.

use fibrolens_engine::measure::block::BlockCause;
use fibrolens_engine::measure::electrogram::recording::Electrode;
use fibrolens_engine::measure::electrogram::signal::{Measures, Signal};
use fibrolens_engine::measure::local::LocalMap;
use fibrolens_engine::measure::observer::Observations;
use fibrolens_engine::measure::reentry::{Episode, Reentry};
use fibrolens_engine::measure::trace::Trace;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::numbers::{figures, quantile};
use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::region::Region;
use serde::{Deserialize, Serialize};

use super::protocol_report::ProtocolReport;
use super::velocities::Velocities;
use super::wave_report::{BlockReport, WaveReport};
use crate::scenario::checked::Checked;
use crate::scenario::run::ModelKind;
use crate::scenario::stimulus::Stimulus;

/// What a probe recorded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProbeReport {
    /// The probe's position, from the bottom left.
    pub at_mm: [f64; 2],
    /// Its z, if it lies within a volume.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub z_mm: Option<f64>,
    /// The time of each upward crossing of −30 mV, on the run's clock.
    pub activations_ms: Vec<f64>,
    /// The action potential duration to 90% repolarisation (APD90) of the last beat that repolarised.
    pub apd90_ms: Option<f64>,
    /// The APD90 of each activation. It is none for a pulse's artefact, and for a beat that the next cut short.
    #[serde(default)]
    pub apds90_ms: Vec<Option<f64>>,
    /// The least and the greatest value of the run's variable, if it has one and the cell there has that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variable_range: Option<[f64; 2]>,
}

/// What an electrode recorded in the last beat.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ElectrodeReport {
    /// The electrode's position, from the bottom left.
    pub at_mm: [f64; 2],
    /// The position of the other pole, if the electrode is a bipolar pair.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reference_mm: Option<[f64; 2]>,
    /// On a mesh, the z that it was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub z_mm: Option<f64>,
    /// The greatest potential less the least.
    pub peak_to_peak_mv: f64,
    /// The time from the start of the first deflection to the end of the last.
    pub duration_ms: Option<f64>,
    /// How many times the signal fell by a tenth of its peak-to-peak voltage or more.
    pub deflections: usize,
}

impl ElectrodeReport {
    /// The voltage, the duration and the number of deflections, in a few words.
    #[doc(hidden)]
    pub fn headline(&self) -> String {
        let duration = self.duration_ms.map_or(String::new(), |ms| format!(", {ms:.1} ms"));
        let plural = if self.deflections == 1 { "" } else { "s" };
        format!("{:.2} mV{duration}, {} deflection{plural}", self.peak_to_peak_mv, self.deflections)
    }
}

/// The results of one model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelReport {
    /// What became of the last beat.
    pub outcome: Outcome,
    /// Where and why the last beat stopped, if it was blocked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub block: Option<BlockReport>,
    /// The velocity of the last beat's front, by the earliest activation on two lines across its path, if it propagated.
    #[serde(default)]
    pub front_cm_per_s: Option<f64>,
    /// If the front has no velocity because it seemed too fast: by how much it outran a plane wave in clean muscle.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub front_excess_percent: Option<f64>,
    /// Whether the wave ran across the path between two points, so that `front_cm_per_s` is the median local velocity on it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub crossed_path: bool,
    /// The paper's conduction velocity, by the mean activation time on two lines across the wave's path. It is present if
    /// the beat propagated and the value is not plainly wrong.
    pub cv_cm_per_s: Option<f64>,
    /// Why a beat that propagated has no `cv_cm_per_s`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub no_cv_reason: Option<String>,
    /// The median of the last beat's local velocity over the tissue.
    #[serde(default)]
    pub median_local_cm_per_s: Option<f64>,
    /// The mean activation time of the activated nodes on the far edge, on the run's clock.
    pub far_edge_ms: Option<f64>,
    /// Of a volume or a mesh: when the last beat reached the last of the muscle that it activated, on the run's clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_activation_ms: Option<f64>,
    /// Of a mesh: the share of the muscle that the last beat activated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub activated_fraction: Option<f64>,
    /// When the last beat's first pulse started, on the run's clock. Activation errors count from then.
    #[serde(default)]
    pub beat_start_ms: Option<f64>,
    /// Whether a wave re-entered, and whether that lasted. Only a result from the journal of an older release lacks this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reentry: Option<Reentry>,
    /// Where recovered muscle was first excited again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reentry_at_mm: Option<[f64; 2]>,
    /// In a volume or a mesh, the z of that place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reentry_z_mm: Option<f64>,
    /// When recovered muscle was first excited again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reentry_start_ms: Option<f64>,
    /// If the re-entry was transient: when recovered muscle was last excited again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reentry_end_ms: Option<f64>,
    /// The median time from one turn of the re-entry to the next, in its last second.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cycle_length_ms: Option<f64>,
    /// The size of the model, as the number of voltages that it solves for.
    pub unknowns: usize,
    /// How finely the muscle was cut into pieces, if this is the connected model.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pieces: Option<PiecesReport>,
    /// The time steps taken.
    pub steps: usize,
    /// The wall-clock time spent building the model, homogenising included.
    pub setup_s: f64,
    /// The wall-clock time spent stepping.
    pub solve_s: f64,
    /// If there has been more than one pulse: the number, from 1, of the stimulus whose wave was timed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timed_stimulus: Option<usize>,
    /// If there has been more than one pulse: the wave of each, in order of time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waves: Vec<WaveReport>,
    /// What each probe recorded, in the scenario's order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub probes: Vec<ProbeReport>,
    /// What each electrode recorded, in the scenario's order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub electrodes: Vec<ElectrodeReport>,
    /// What the spiral waves were doing at the end, if rotation was tracked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rotation: Option<RotationReport>,
    /// The results of the scenario's S2 protocol, once that has been done.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub protocol: Option<ProtocolReport>,
}

/// What the spiral waves were doing at the end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RotationReport {
    /// The frequency of beating over the last two seconds; none if the tissue has stopped beating.
    pub frequency_hz: Option<f64>,
    /// The number of spiral tips (phase singularities).
    pub tips: usize,
}

/// How finely the connected model is cut.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PiecesReport {
    /// The side of the block in use, in the fine model's own pixels. An accuracy or the method's limits may have set it.
    pub block_px: usize,
    /// The relaxation time τ: the voltage within any piece evens out in this time or less.
    pub relaxation_ms: f64,
    /// If an accuracy was asked for: the activation error of the first beat, judged from the last two levels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimated_error_percent: Option<f64>,
}

/// The size of one model, and the steps and wall-clock time that its run has taken.
pub struct Cost {
    pub unknowns: usize,
    pub pieces: Option<PiecesReport>,
    pub steps: usize,
    pub setup_s: f64,
    pub solve_s: f64,
}

fn electrode_reports(seen: &Observations, electrodes: &[Electrode]) -> Vec<ElectrodeReport> {
    let Some(electrograms) = &seen.electrograms else { return Vec::new() };
    let report = |(signal, &Electrode { at_mm, reference_mm, z_mm }): (&Signal, _)| {
        let Measures { peak_to_peak_mv, duration_ms, deflections } = signal.measures(&electrograms.measured_ms);
        ElectrodeReport { at_mm, reference_mm, z_mm, peak_to_peak_mv, duration_ms, deflections }
    };
    electrograms.signals.iter().zip(electrodes).map(report).collect()
}

impl ModelReport {
    #[doc(hidden)]
    pub fn new(seen: &Observations, kind: ModelKind, scenario: &Checked, cost: Cost) -> Self {
        let pulses_ms: Vec<_> = seen.waves.iter().map(|(launch, _)| [launch.pulse.start_ms, launch.end_ms()]).collect();
        let probe = |(number, (trace, &at_mm)): (usize, (&Trace, _))| {
            let values =
                seen.variable.iter().flat_map(|record| &record.traces[number]).map(|&value| [f64::from(value); 2]);
            let variable_range = values.reduce(|[least, most], [value, _]| [least.min(value), most.max(value)]);
            let apds90_ms = trace.apds90_ms(&pulses_ms);
            let apd90_ms = apds90_ms.iter().flatten().next_back().copied();
            ProbeReport {
                at_mm,
                z_mm: scenario.run.probes_z_mm.get(number).copied(),
                activations_ms: trace.activations_ms(),
                apd90_ms,
                apds90_ms,
                variable_range,
            }
        };
        let rotation = seen
            .spirals
            .as_ref()
            .map(|spirals| RotationReport { frequency_hz: spirals.frequency_hz, tips: spirals.tip_count });
        let grid = scenario.tissue.grid();
        let beat = seen.beat.as_ref();
        let velocities = Velocities { scenario, kind };
        // A spiral's first turn runs through tissue that is still recovering, so its velocity means nothing.
        let is_rotating = rotation.is_some_and(|rotation| rotation.frequency_hz.is_some());
        let timed = beat.filter(|_| seen.outcome == Outcome::Propagated);
        let velocity =
            timed.map(
                |beat| {
                    if is_rotating { Err("the wave has come round again") } else { velocities.paper_cm_per_s(beat) }
                },
            );
        let speeds = seen.local.as_ref().map(LocalMap::speeds).unwrap_or_default();
        let has_several = seen.waves.len() > 1;
        let waves = seen.waves.iter().filter(|_| has_several);
        Self {
            outcome: seen.outcome,
            block: beat.and_then(|beat| beat.result.block).map(|block| BlockReport::new(block, &grid)),
            front_cm_per_s: timed
                .filter(|_| !is_rotating)
                .and_then(|beat| velocities.front_cm_per_s(&beat.result.timing, &beat.lead.track)),
            front_excess_percent: timed
                .filter(|_| !is_rotating)
                .and_then(|beat| velocities.excess_percent(&beat.result.timing, &beat.lead.track)),
            crossed_path: timed.is_some_and(|beat| beat.result.timing.crossed_path),
            cv_cm_per_s: velocity.and_then(Result::ok),
            no_cv_reason: velocity.and_then(Result::err).map(String::from),
            median_local_cm_per_s: quantile(speeds, 0.5).map(f64::from),
            far_edge_ms: beat.and_then(|beat| beat.result.timing.far_edge_ms),
            activated_fraction: beat.and_then(|beat| Some(beat.activation.mesh.as_ref()?.known_share())),
            last_activation_ms: beat
                .filter(|_| !scenario.tissue.is_sheet())
                .and_then(|beat| beat.activation.all_values().iter().copied().reduce(f32::max))
                .filter(|ms| !ms.is_nan())
                .map(f64::from),
            beat_start_ms: beat.map(|beat| beat.lead.beat_ms),
            timed_stimulus: beat.filter(|_| has_several).map(|beat| beat.lead.stimulus + 1),
            waves: waves.map(|(launch, result)| WaveReport::new(launch, result, &velocities)).collect(),
            reentry: Some(match seen.episode {
                None => Reentry::None,
                Some(Episode { end_ms: Some(_), .. }) => Reentry::Transient,
                Some(_) => Reentry::Sustained,
            }),
            reentry_at_mm: seen.episode.map(|episode| [episode.start_mm[0], episode.start_mm[1]]),
            reentry_z_mm: seen.episode.filter(|_| !scenario.tissue.is_sheet()).map(|episode| episode.start_mm[2]),
            reentry_start_ms: seen.episode.map(|episode| episode.start_ms),
            reentry_end_ms: seen.episode.and_then(|episode| episode.end_ms),
            cycle_length_ms: seen.episode.map(|episode| episode.cycle_length_ms),
            unknowns: cost.unknowns,
            pieces: cost.pieces,
            steps: cost.steps,
            setup_s: cost.setup_s,
            solve_s: cost.solve_s,
            probes: seen.traces.iter().zip(&scenario.run.probes_mm).enumerate().map(probe).collect(),
            electrodes: electrode_reports(seen, &scenario.run.electrodes),
            rotation,
            protocol: None,
        }
    }

    /// The front's velocity or the outcome, in a few words.
    #[doc(hidden)]
    pub fn headline(&self) -> String {
        if let Some(rotation) = self.rotation {
            return rotation.frequency_hz.map_or("no steady rotation".into(), |hz| format!("{hz:.2} Hz"));
        }
        match (self.front_cm_per_s, self.outcome) {
            (Some(cm_per_s), _) if self.crossed_path => format!("{cm_per_s:.1} cm/s locally"),
            (Some(cm_per_s), _) => format!("{cm_per_s:.1} cm/s"),
            (None, Outcome::Propagated) if self.has_collided() => "two waves met".into(),
            (None, Outcome::Propagated) => match self.front_excess_percent {
                Some(percent) => format!("crossed, {percent:.0}% too fast for muscle"),
                None => "crossed, but could not be timed".into(),
            },
            (None, Outcome::Blocked) => self.block.as_ref().map_or("blocked".into(), BlockReport::headline),
            (None, Outcome::NoCapture) => "stimulus did not capture".into(),
            (None, Outcome::Unfinished) => "on its way".into(),
        }
    }

    /// As [`Self::headline`], but without the place and the cause of conduction block.
    #[doc(hidden)]
    pub fn brief_headline(&self) -> String {
        if self.outcome == Outcome::Blocked && self.rotation.is_none() { "blocked".into() } else { self.headline() }
    }

    /// What became of the wave of a stimulus, in one plain sentence.
    #[doc(hidden)]
    pub fn sentence(&self, start: &Stimulus) -> String {
        let place = match &start.region {
            _ if let Some(site) = start.on => site.in_words(),
            Region::Edge { side, .. } => format!("the {}", name(side)),
            Region::Disc { centre_mm: [x, y], .. } => format!("({}, {}) mm", figures(*x, 3), figures(*y, 3)),
            _ => "the stimulated area".into(),
        };
        let fate = match (self.outcome, self.front_cm_per_s, &self.block) {
            (Outcome::Propagated, Some(cm_per_s), _) => format!("crosses the tissue at {} cm/s", figures(cm_per_s, 2)),
            (Outcome::Propagated, ..) => "crosses the tissue, but could not be timed".into(),
            (Outcome::Blocked, _, Some(block)) => format!("is {}", block.headline()),
            (Outcome::Blocked, ..) => "is blocked".into(),
            (Outcome::NoCapture, ..) => "does not start: the stimulus excites too little muscle".into(),
            (Outcome::Unfinished, ..) => "is on its way".into(),
        };
        format!("The wave from {place} {fate}.")
    }

    /// What came of re-entry, in a few words.
    #[doc(hidden)]
    pub fn reentry_headline(&self) -> String {
        match (self.cycle_length_ms, self.reentry_end_ms) {
            (None, _) => "no re-entry".into(),
            (_, Some(end_ms)) => format!("re-entry ended at {end_ms:.0} ms"),
            (Some(cycle_ms), None) => format!("re-entry every {cycle_ms:.0} ms"),
        }
    }

    /// Where and when the wave re-entered and what came of it, in full sentences. None if there was no re-entry.
    #[doc(hidden)]
    pub fn reentry_explanation(&self) -> Option<String> {
        let [x, y] = self.reentry_at_mm?.map(|mm| figures(mm, 3));
        let (start_ms, cycle_ms) = self.reentry_start_ms.zip(self.cycle_length_ms)?;
        let z = self.reentry_z_mm.map_or(String::new(), |mm| format!(", z = {} mm", figures(mm, 3)));
        let result = self.reentry_end_ms.map_or("is still going".into(), |end_ms| format!("ended at {end_ms:.0} ms"));
        Some(format!(
            "The wave re-entered at {start_ms:.0} ms, at x = {x} mm, y = {y} mm{z}. It has a cycle length of {cycle_ms:.0} ms, and {result}."
        ))
    }

    /// Whether two runs that have ended differ about conduction block or re-entry.
    pub(crate) fn has_other_verdict(&self, other: &Self) -> bool {
        self.contradicts(other) || self.reentry.zip(other.reentry).is_some_and(|(own, other)| own != other)
    }

    /// Whether the wave that was timed ended by meeting another.
    #[doc(hidden)]
    pub fn has_collided(&self) -> bool {
        let timed = self.waves.iter().rfind(|wave| Some(wave.stimulus) == self.timed_stimulus);
        timed.and_then(|wave| wave.block.as_ref()).is_some_and(|block| block.cause == BlockCause::Collision)
    }

    /// How much faster this front is than that of `fine`. None unless both were timed in the same way.
    #[doc(hidden)]
    pub fn front_error_percent(&self, fine: &Self) -> Option<f64> {
        let ratio = self.front_cm_per_s? / fine.front_cm_per_s?;
        let is_alike = self.timed_stimulus == fine.timed_stimulus && self.crossed_path == fine.crossed_path;
        is_alike.then_some(100.0 * (ratio - 1.0))
    }

    /// How much higher the paper's velocity is in this model than in `fine`.
    pub(crate) fn error_percent(&self, fine: &Self) -> Option<f64> {
        Some(100.0 * (self.cv_cm_per_s? / fine.cv_cm_per_s? - 1.0))
    }

    /// Whether one wave crossed and the other is known not to have.
    #[doc(hidden)]
    pub fn contradicts(&self, other: &Self) -> bool {
        let settled = self.outcome != Outcome::Unfinished && other.outcome != Outcome::Unfinished;
        settled
            && self.rotation.is_none()
            && (self.outcome == Outcome::Propagated) != (other.outcome == Outcome::Propagated)
    }
}
