//! The polynomials of the Chebyshev iteration, for a spectrum of diffusion.

use crate::error::{Result, refuse};

const MOST_ITERATIONS: usize = 4000;

/// The values of the Chebyshev polynomials that set an iteration's weights and its rate of convergence.
pub struct Polynomials {
    /// The middle of the spectrum.
    pub middle: f64,
    /// σ: the middle of the spectrum over its half-width.
    sigma: f64,
    /// Tₙ(σ), from n = 0. After n iterations, at most 1/Tₙ(σ) of the first error is left.
    pub values: Vec<f64>,
}

impl Polynomials {
    /// The polynomials for a spectrum from `low` to `high`, up to the first whose value reaches `least_value`.
    pub fn new((low, high): (f64, f64), least_value: f64) -> Result<Self> {
        let middle = (high + low) / 2.0;
        let sigma = middle / ((high - low) / 2.0).max(1e-3);
        let mut values = vec![1.0, sigma];
        while let [.., before, last] = values[..]
            && last < least_value
        {
            if values.len() > MOST_ITERATIONS {
                refuse!(
                    "The pixels are too small for this diffusivity: a time step would need over {MOST_ITERATIONS} iterations. \
                     Use larger pixels, by resampling if need be, or a lower diffusivity."
                );
            }
            values.push(2.0 * sigma * last - before);
        }
        Ok(Self { middle, sigma, values })
    }

    /// ω: the weight of iteration `n`, from 2.
    pub fn weight(&self, n: usize) -> f64 {
        2.0 * self.sigma * self.values[n.saturating_sub(1)] / self.values[n]
    }
}
