//! One electrogram: its band-pass filter, its samples and its measures.

use std::ops::{Range, RangeInclusive};

use biquad::{Biquad, Coefficients, DirectForm2Transposed, Q_BUTTERWORTH_F64, Type};
use serde::{Deserialize, Serialize};

use crate::transfer::raw;

/// A fall counts as a deflection if it is this share of the peak-to-peak voltage, and above a recording system's noise.
pub const LEAST_FALL_SHARE: f64 = 0.1;
const NOISE_MV: f64 = 0.01;

/// An electrogram, sampled at even intervals from time zero.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signal {
    pub interval_ms: f64,
    #[serde(with = "raw")]
    pub samples_mv: Vec<f32>,
}

/// The amplitude, duration and fractionation of an electrogram over a stretch of time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measures {
    pub peak_to_peak_mv: f64,
    /// The time from the start of the first deflection to the end of the last. None if there is no deflection.
    pub duration_ms: Option<f64>,
    pub deflections: usize,
}

/// A peak or a trough.
#[derive(Clone, Copy)]
struct Extremum {
    time_ms: f64,
    mv: f64,
}

impl Signal {
    /// The indices of the samples in a stretch of time.
    pub fn span(&self, times_ms: &RangeInclusive<f64>) -> Range<usize> {
        let end = (((times_ms.end() / self.interval_ms + 1e-6) as usize).saturating_add(1)).min(self.samples_mv.len());
        ((times_ms.start() / self.interval_ms) as usize).min(end)..end
    }

    pub fn measures(&self, times_ms: &RangeInclusive<f64>) -> Measures {
        let span = self.span(times_ms);
        let order = |a: &usize, b: &usize| self.samples_mv[*a].total_cmp(&self.samples_mv[*b]);
        let Some((highest, lowest)) = span.clone().max_by(order).zip(span.clone().min_by(order)) else {
            return Measures::default();
        };
        let peak_to_peak_mv = self.turn(highest).mv - self.turn(lowest).mv;
        let falls = self.falls(span, (LEAST_FALL_SHARE * peak_to_peak_mv).max(NOISE_MV) as f32);
        let ends = falls.first().zip(falls.last());
        let duration_ms = ends.map(|(first, last)| self.turn(last[1]).time_ms - self.turn(first[0]).time_ms);
        Measures { peak_to_peak_mv, duration_ms, deflections: falls.len() }
    }

    /// The indices of the peak and the trough of each fall of `least_mv` or more. Only a rise as large separates two falls.
    fn falls(&self, span: Range<usize>, least_mv: f32) -> Vec<[usize; 2]> {
        let mv = &self.samples_mv;
        let mut falls: Vec<[usize; 2]> = Vec::new();
        // The highest sample since the last fall, or None while a fall is going on.
        let mut peak = Some(span.start);
        for at in span {
            match (peak, falls.last_mut()) {
                (Some(top), _) if mv[at] >= mv[top] => peak = Some(at),
                (Some(top), _) if mv[top] - mv[at] >= least_mv => {
                    falls.push([top, at]);
                    peak = None;
                }
                (None, Some([_, trough])) if mv[at] < mv[*trough] => *trough = at,
                (None, Some([_, trough])) if mv[at] - mv[*trough] >= least_mv => peak = Some(at),
                _ => {}
            }
        }
        falls
    }

    fn turn(&self, at: usize) -> Extremum {
        let sample_mv = |place: usize| *self.samples_mv.get(place).unwrap_or(&self.samples_mv[at]);
        let (shift, mv) = tip([at.wrapping_sub(1), at, at + 1].map(sample_mv));
        Extremum { time_ms: (at as f64 + f64::from(shift)) * self.interval_ms, mv: mv.into() }
    }
}

/// Where the middle one of three samples is the greatest or the least, the tip of the parabola through them: how many
/// intervals it lies after that sample, and its value. Otherwise the sample itself.
pub fn tip([before, here, after]: [f32; 3]) -> (f32, f32) {
    let (before, after) = (before - here, after - here);
    let shift = if before * after > 0.0 { (before - after) / (2.0 * (before + after)) } else { 0.0 };
    (shift, here + (after - before) * shift / 4.0)
}

/// The cap on the wait for undershoot. A high-pass corner with a longer period leaves hardly any, and a longer wait would
/// take in repolarisation.
const LONGEST_UNDERSHOOT_MS: f64 = 40.0;

/// A band-pass filter: a second-order Butterworth stage at each corner, run forwards in time. With no band it does nothing.
#[derive(Clone)]
pub struct Filter(Option<[DirectForm2Transposed<f64>; 2]>);

impl Filter {
    pub fn new(band_hz: Option<[f64; 2]>, interval_ms: f64) -> Self {
        let nyquist_hz = 500.0 / interval_ms;
        let stage = |kind, corner_hz: f64| {
            let coefficients = Coefficients::from_normalized_params(kind, corner_hz / nyquist_hz, Q_BUTTERWORTH_F64);
            DirectForm2Transposed::new(coefficients.expect("a checked band lies below half the rate of sampling"))
        };
        Self(band_hz.map(|[low_hz, high_hz]| [stage(Type::HighPass, low_hz), stage(Type::LowPass, high_hz)]))
    }

    /// How long the filter's response to an upstroke takes to die down.
    pub fn ringing_ms(band_hz: Option<[f64; 2]>) -> f64 {
        band_hz.map_or(0.0, |[low_hz, high_hz]| 1000.0 / high_hz + (1000.0 / low_hz).min(LONGEST_UNDERSHOOT_MS))
    }

    pub fn pass(&mut self, sample_mv: f32) -> f32 {
        self.0.iter_mut().flatten().fold(f64::from(sample_mv), |mv, stage| stage.run(mv)) as f32
    }
}
