//! The Chebyshev iteration for a given spectrum: its coefficients, and how many iterations a correction needs.
//!
//! After n iterations the error is the guess's error times Tₙ(λ)/Tₙ(σ). Where that factor is negative, Crank–Nicolson's
//! barely damped short waves grow. So the result is scaled by Tₙ(σ)/(Tₙ(σ) + 1), which makes the factor
//! (Tₙ(λ) + 1)/(Tₙ(σ) + 1): between 0 and 1, and stable for any number of iterations.

use crate::error::Result;
use crate::numeric::chebyshev::Polynomials;

/// At the front, iterations go on until this share of the guess's error is left.
const LEAST_ERROR_SHARE: f64 = 0.015;
/// Even the quietest tissue has its error cut to this share, so that none of it lingers.
const MOST_ERROR_SHARE: f64 = 0.9;
/// Between those two, iterations go on until the error left in a step is below this rate.
const TOLERANCE_MV_PER_MS: f64 = 0.05;

/// The coefficients of one Chebyshev iteration.
#[derive(Clone, Copy, Debug)]
pub struct Weights {
    pub older: f32,
    pub residual: f32,
    pub centre: f32,
    pub links: f32,
}

#[derive(Clone)]
pub struct Chebyshev {
    /// One over the middle of the spectrum. The first iteration is the residual times this.
    pub first_scale: f32,
    /// By iteration number, from 2.
    pub weights: Vec<Weights>,
    /// By iteration count: the scale of the result.
    pub result_scales: Vec<f32>,
    /// By iteration count: the largest correction for which it is enough.
    enough_for_mv: Vec<f32>,
    pub fewest: usize,
    pub most: usize,
}

impl Chebyshev {
    pub fn new(spectrum: (f64, f64), dt_ms: f64) -> Result<Self> {
        let error_share = |t: f64| 2.0 / (t + 1.0);
        let polynomials = Polynomials::new(spectrum, 2.0 / LEAST_ERROR_SHARE - 1.0, "a time step")?;
        let (middle, t) = (polynomials.middle, &polynomials.values);
        let weights = (0..t.len()).map(|n| {
            let omega = polynomials.weight(n);
            let [older, residual, centre, links] =
                [1.0 - omega, omega, omega * (1.0 - 1.0 / middle), -omega / middle].map(|w| w as f32);
            Weights { older, residual, centre, links }
        });
        let tolerance_mv = TOLERANCE_MV_PER_MS * dt_ms;
        Ok(Self {
            first_scale: (1.0 / middle) as f32,
            weights: weights.collect(),
            result_scales: t.iter().map(|t| (t / (t + 1.0)) as f32).collect(),
            enough_for_mv: t.iter().map(|&t| (tolerance_mv * (1.0 / error_share(t) - 1.0)) as f32).collect(),
            fewest: t.partition_point(|&t| error_share(t) > MOST_ERROR_SHARE),
            most: t.len() - 1,
        })
    }

    /// The iterations for a tile whose last correction had this size, searched from the count that it had.
    #[inline(always)]
    pub fn iterations_for(&self, correction_mv: f32, mut iterations: usize) -> usize {
        while iterations < self.most && self.enough_for_mv[iterations] < correction_mv {
            iterations += 1;
        }
        while iterations > self.fewest && self.enough_for_mv[iterations - 1] >= correction_mv {
            iterations -= 1;
        }
        iterations
    }
}
