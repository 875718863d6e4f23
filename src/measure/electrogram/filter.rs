//! The band-pass filter of a recording system.

use biquad::{Biquad, Coefficients, DirectForm2Transposed, Q_BUTTERWORTH_F64, Type};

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

    pub fn pass(&mut self, sample_mv: f32) -> f32 {
        self.0.iter_mut().flatten().fold(f64::from(sample_mv), |mv, stage| stage.run(mv)) as f32
    }
}
