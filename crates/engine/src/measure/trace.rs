//! A recorded voltage, and the beats in it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::cell::prepared::ACTIVATION_MV;
use crate::simulate::clock::DT_MS;
use crate::transfer::raw;

/// Tissue has repolarised once its voltage is less than this far above where it started.
const RESTING_MV: f32 = 3.2;
/// For this long after a pulse, a voltage over `HIGHEST_OWN_MV`, the most that a cell reaches by itself, is an artefact.
const ARTEFACT_MS: f64 = 20.0;
const HIGHEST_OWN_MV: f32 = 40.0;
/// An excitation by a pulse is an artefact, and no beat, if it lasts under this share of the duration of the beat before.
const LEAST_BEAT_SHARE: f64 = 0.2;

/// The time that an activation spends above its level of 90% repolarisation.
struct Excursion {
    level_mv: f32,
    start_ms: f64,
    end_ms: Option<f64>,
}

impl Excursion {
    fn duration_ms(&self) -> Option<f64> {
        Some(self.end_ms? - self.start_ms)
    }
}

/// The voltage at one point, in mV, at time zero and after every usual time step.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trace(#[serde(with = "raw")] pub Vec<f32>);

impl Trace {
    pub fn is_resting(&self) -> bool {
        self.0.last().is_none_or(|&mv| mv < self.0[0] + RESTING_MV)
    }

    /// The steps in which the voltage rose through the activation level, from 30 mV below it or from near rest.
    fn upstrokes(&self) -> impl Iterator<Item = usize> {
        let mut armed = true;
        (1..self.0.len()).filter(move |&step| {
            armed |= self.0[step] < (ACTIVATION_MV - 30.0).max(self.0[0] + 2.0 * RESTING_MV);
            self.0[step] >= ACTIVATION_MV && std::mem::take(&mut armed)
        })
    }

    /// When the voltage passed a level, in the step that ends at sample `step`.
    fn crossing_ms(&self, step: usize, level_mv: f32) -> f64 {
        (step as f64 - f64::from((self.0[step] - level_mv) / (self.0[step] - self.0[step - 1]))) * DT_MS
    }

    pub fn activations_ms(&self) -> Vec<f64> {
        self.upstrokes().map(|step| self.crossing_ms(step, ACTIVATION_MV)).collect()
    }

    /// Each activation's APD90: the time above peak − 0.9·(peak − rest), or none if it did not fall back through that level.
    /// A beat that sets off from above the level is timed from its activation.
    ///
    /// `pulses_ms` has the start and the end of each pulse. A pulse's artefact is not taken for the peak, nor, in muscle
    /// that has yet to recover, for a beat.
    pub fn apds90_ms(&self, pulses_ms: &[[f64; 2]]) -> Vec<Option<f64>> {
        let upstrokes: Vec<_> = self.upstrokes().collect();
        let end_of = |number: usize| upstrokes.get(number + 1).copied().unwrap_or(self.0.len());
        let mut apds_ms = Vec::new();
        // The last activation that was a beat.
        let mut latest = None::<(usize, Excursion)>;
        for (number, &upstroke) in upstrokes.iter().enumerate() {
            let since = number.checked_sub(1).map_or(0, |before| upstrokes[before]);
            let own = self.excursion(since, upstroke..end_of(number), pulses_ms);
            let upstroke_ms = self.crossing_ms(upstroke, ACTIVATION_MV);
            let is_driven =
                pulses_ms.iter().any(|&[start_ms, end_ms]| (start_ms..end_ms + ARTEFACT_MS).contains(&upstroke_ms));
            let is_brief = |beat: &Excursion| {
                let beat_ms = beat.end_ms.unwrap_or(upstroke_ms) - beat.start_ms;
                own.end_ms.is_some_and(|end_ms| end_ms - upstroke_ms < LEAST_BEAT_SHARE * beat_ms)
            };
            if let Some((place, beat)) = latest.as_mut().filter(|(_, beat)| is_driven && is_brief(beat)) {
                beat.end_ms = beat.end_ms.or(self.fall_ms(upstroke..end_of(number), beat.level_mv));
                apds_ms[*place] = beat.duration_ms();
                apds_ms.push(None);
            } else {
                apds_ms.push(own.duration_ms());
                latest = Some((number, own));
            }
        }
        apds_ms
    }

    /// The excursion of one activation. `steps` run from it to the next, and the activation before it was at step `since`.
    fn excursion(&self, since: usize, steps: Range<usize>, pulses_ms: &[[f64; 2]]) -> Excursion {
        let peak_mv = self.peak_mv(steps.clone(), pulses_ms);
        let level_mv = peak_mv - 0.9 * (peak_mv - self.0[0]);
        let start_ms = match (since..steps.start).rfind(|&step| self.0[step] < level_mv) {
            Some(step) => self.crossing_ms(step + 1, level_mv),
            None => self.crossing_ms(steps.start, ACTIVATION_MV),
        };
        Excursion { level_mv, start_ms, end_ms: self.fall_ms(steps, level_mv) }
    }

    fn fall_ms(&self, mut steps: Range<usize>, level_mv: f32) -> Option<f64> {
        steps.find(|&step| self.0[step] < level_mv).map(|step| self.crossing_ms(step, level_mv))
    }

    /// The APD90 of the last beat that has one. It ignores artefacts, so no pulse may be stronger than the usual one.
    pub fn apd90_ms(&self) -> Option<f64> {
        self.apds90_ms(&[]).into_iter().flatten().next_back()
    }

    fn peak_mv(&self, beat: Range<usize>, pulses_ms: &[[f64; 2]]) -> f32 {
        let span_ms = beat.start as f64 * DT_MS..beat.end as f64 * DT_MS;
        let artefacts_ms = pulses_ms.iter().map(|&[start_ms, end_ms]| start_ms..end_ms + ARTEFACT_MS);
        let artefacts_ms: Vec<_> =
            artefacts_ms.filter(|artefact| artefact.start < span_ms.end && span_ms.start < artefact.end).collect();
        let own_mv = |step: usize| {
            let is_driven = artefacts_ms.iter().any(|artefact| artefact.contains(&(step as f64 * DT_MS)));
            if is_driven { self.0[step].min(HIGHEST_OWN_MV) } else { self.0[step] }
        };
        beat.map(own_mv).fold(f32::MIN, f32::max)
    }
}
