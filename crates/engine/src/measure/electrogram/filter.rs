//! The band-pass filter of a recording system.

use biquad::{Biquad, Coefficients, DirectForm2Transposed, Q_BUTTERWORTH_F64, Type};

/// A lower corner than this period's leaves hardly any undershoot, and a longer wait would take in repolarisation.
const LONGEST_UNDERSHOOT_MS: f64 = 40.0;

/// A second-order Butterworth filter at each corner, run forwards in time, or none.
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

    /// How long its answer to an upstroke takes to die down.
    pub fn ringing_ms(band_hz: Option<[f64; 2]>) -> f64 {
        band_hz.map_or(0.0, |[low_hz, high_hz]| 1000.0 / high_hz + (1000.0 / low_hz).min(LONGEST_UNDERSHOOT_MS))
    }

    pub fn pass(&mut self, sample_mv: f32) -> f32 {
        self.0.iter_mut().flatten().fold(f64::from(sample_mv), |mv, stage| stage.run(mv)) as f32
    }
}
