//! The Chebyshev iteration of a sheet: bounds on its spectrum, the coefficients, and how many iterations a correction needs.
//!
//! After n iterations the error is the guess's error times Tₙ(λ)/Tₙ(σ). Where that factor is negative, Crank–Nicolson's
//! barely damped short waves grow. So the result is scaled by Tₙ(σ)/(Tₙ(σ) + 1), which makes the factor
//! (Tₙ(λ) + 1)/(Tₙ(σ) + 1): between 0 and 1, and stable for any number of iterations.

use crate::cell::prepared::Cell;
use crate::error::Result;
use crate::numeric::chebyshev::Polynomials;
use crate::tissue::element::Element;

/// Where much is changing, iterations go on until this share of the guess's error is left.
const LEAST_ERROR_SHARE: f64 = 0.13;
/// A long step whose implicit part is over this many usual steps is calm: it holds no front, and can leave more error.
const LONGEST_WITH_FRONT_STEPS: f64 = 4.0;
const CALM_LEAST_ERROR_SHARE: f64 = 0.6;
/// Even the quietest tissue has its error cut to this share, so that none of it lingers.
const MOST_ERROR_SHARE: f64 = 0.9;
/// Between the least and the most error share, iterations go on until the error left in a step is below this rate.
const TOLERANCE_MV_PER_MS: f64 = 0.05;
/// An error slows a front in proportion to its share of the front's own corrections. So once the greatest correction exceeds
/// this, the tolerance grows with it, by up to `MOST_SLACK` times.
const WEAK_FRONT_MV: f32 = 0.3;
const MOST_SLACK: f32 = 3.6;
/// With no correction over this, a sheet has no front. Its usual steps are then few, and a tighter tolerance keeps tiles that
/// stop at different counts from leaking charge.
const NO_FRONT_MV: f32 = 0.05;
const NO_FRONT_SLACK: f32 = 0.5;
/// In a long step, iterations go on until the error left would move the voltage by less than this.
const LONG_TOLERANCE_MV: f64 = 0.01;
/// The tighter tolerance of calm steps, whose errors add up through a whole plateau and shift the moment of recovery.
const CALM_TOLERANCE_MV: f64 = 0.003;
/// This many iterations cost little beside the rest of a step. A front on a coarse grid needs them, and gets them until
/// `CHEAP_ERROR_SHARE` of the error is left.
const CHEAP_ITERATIONS: usize = 8;
const CHEAP_ERROR_SHARE: f64 = 0.015;
/// The cap on a guess's lead share times the share of its error that is left. From a third up, short waves would grow.
const MOST_LEAD_LEFT: f64 = 0.33;

/// The coefficients of one Chebyshev iteration.
#[derive(Clone, Copy, Debug)]
pub struct IterationWeights {
    pub older: f32,
    pub residual: f32,
    pub centre: f32,
    pub links: f32,
}

/// The part of the stencil that an iteration applies.
#[derive(Clone, Copy, PartialEq)]
pub enum Coupling {
    Links,
    /// The diffusion term dt/2·K alone, which costs more to apply than the stored links of M + dt/2·K.
    Outflow,
}

/// The coefficients and the iteration counts of the Chebyshev solve for one length of step.
#[derive(Clone)]
pub struct Chebyshev {
    pub coupling: Coupling,
    /// One over the middle of the spectrum. The first iteration is the residual times this.
    pub first_scale: f32,
    /// The weights of each iteration, indexed by its number and used from 2 on.
    pub weights: Vec<IterationWeights>,
    /// By iteration count: the scale of the result.
    pub result_scales: Vec<f32>,
    /// By iteration count: the share of its last change that the next guess adds to the result.
    pub lead_shares: Vec<f32>,
    /// By iteration count: the largest correction for which it is enough.
    enough_for_mv: Vec<f32>,
    pub fewest: usize,
    pub most: usize,
}

/// The factor on the tolerance, for the greatest correction in a sheet.
pub fn slack(correction_mv: f32) -> f32 {
    if correction_mv < NO_FRONT_MV { NO_FRONT_SLACK } else { (correction_mv / WEAK_FRONT_MV).clamp(1.0, MOST_SLACK) }
}

fn error_share(t: f64) -> f64 {
    2.0 / (t + 1.0)
}

fn iterations_to(polynomials: &Polynomials, share: f64) -> usize {
    polynomials.values.partition_point(|&t| error_share(t) > share)
}

/// The share of its last change that a guess is extrapolated by: all where the solve is good, and none where it is poor,
/// since there it would only raise the noise.
fn lead_share(error_share: f64) -> f64 {
    (MOST_LEAD_LEFT * (1.0 - error_share).powi(2) / error_share).min(1.0)
}

impl Chebyshev {
    /// The iteration for a usual step, whose matrix is M + dt/2·K.
    pub fn of_step(spectrum: Spectrum, cell: &Cell) -> Result<Self> {
        let tolerance_mv = f64::from(cell.tolerances.iteration_scale) * TOLERANCE_MV_PER_MS * cell.dt_ms;
        let polynomials = Self::polynomials((spectrum.low, spectrum.high))?;
        Ok(Self::new(&polynomials, Coupling::Links, 1.0, tolerance_mv))
    }

    /// The iteration for a long step, whose matrix is the lumped mass plus `steps`·dt·K.
    pub fn of_long_step(spectrum: Spectrum, steps: f64) -> Result<Self> {
        let half_steps = 2.0 * steps;
        let polynomials = Self::polynomials((1.0, 1.0 + half_steps * spectrum.stiffest))?;
        let coupling = if spectrum.links_are_stiffness { Coupling::Links } else { Coupling::Outflow };
        let is_calm = steps > LONGEST_WITH_FRONT_STEPS;
        let tolerance_mv = if is_calm { CALM_TOLERANCE_MV } else { LONG_TOLERANCE_MV };
        let mut chebyshev = Self::new(&polynomials, coupling, half_steps, tolerance_mv / steps);
        chebyshev.fewest = chebyshev.fewest.max(CHEAP_ITERATIONS).min(chebyshev.most);
        if is_calm {
            chebyshev.most =
                iterations_to(&polynomials, CALM_LEAST_ERROR_SHARE).max(chebyshev.fewest).min(chebyshev.most);
        }
        Ok(chebyshev)
    }

    /// The polynomials for a spectrum, up to the most iterations that a tile can get.
    fn polynomials(spectrum: (f64, f64)) -> Result<Polynomials> {
        let up_to = |error_share: f64| Polynomials::new(spectrum, 2.0 / error_share - 1.0);
        let needed = up_to(LEAST_ERROR_SHARE)?;
        if needed.values.len() > CHEAP_ITERATIONS {
            return Ok(needed);
        }
        let mut cheap = up_to(CHEAP_ERROR_SHARE)?;
        cheap.values.truncate(CHEAP_ITERATIONS + 1);
        Ok(cheap)
    }

    /// The matrix is 1 plus `scale` times the coupling over the lumped mass.
    fn new(polynomials: &Polynomials, coupling: Coupling, scale: f64, tolerance_mv: f64) -> Self {
        let (middle, t) = (polynomials.middle, &polynomials.values);
        let weights = (0..t.len()).map(|n| {
            let omega = polynomials.weight(n);
            // The iterate before the first is zero, and is not stored.
            let of_older = if n == 2 { 0.0 } else { 1.0 - omega };
            let [older, residual, centre, links] =
                [of_older, omega, omega * (1.0 - 1.0 / middle), -scale * omega / middle].map(|w| w as f32);
            IterationWeights { older, residual, centre, links }
        });
        Self {
            coupling,
            first_scale: (1.0 / middle) as f32,
            weights: weights.collect(),
            lead_shares: t.iter().map(|&t| lead_share(error_share(t)) as f32).collect(),
            result_scales: t.iter().map(|t| (t / (t + 1.0)) as f32).collect(),
            enough_for_mv: t.iter().map(|&t| (tolerance_mv * (1.0 / error_share(t) - 1.0)) as f32).collect(),
            fewest: iterations_to(polynomials, MOST_ERROR_SHARE),
            most: t.len() - 1,
        }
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

/// Once the least eigenvalue of A = M + dt/2·K reaches this, lumping M changes A less the lumped mass by at most a twentieth.
const STIFF: f64 = 16.0;

/// Bounds on the eigenvalues of a sheet's matrices, each divided by the lumped mass.
#[derive(Clone, Copy, Debug)]
pub struct Spectrum {
    /// `low` and `high` bound the eigenvalues of A = M + dt/2·K.
    pub low: f64,
    pub high: f64,
    /// The greatest eigenvalue of dt/2·K.
    pub stiffest: f64,
    /// Whether the links of A can stand for those of dt/2·K.
    pub links_are_stiffness: bool,
}

impl Spectrum {
    /// The spectrum of a lumped mass alone, with no diffusion.
    pub const LUMPED: Self = Self { low: 1.0, high: 1.0, stiffest: 0.0, links_are_stiffness: true };

    pub fn of_element(mass: Element, stiffness: Element, dt_ms: f64) -> Self {
        let (low, high) = mass.plus(dt_ms / 2.0, stiffness).varying_modes();
        let lumped = Element { row_sum: mass.row_sum, ..Element::default() };
        let stiffest = lumped.plus(dt_ms / 2.0, stiffness).varying_modes().1 - 1.0;
        Self { low: low.min(1.0), high: high.max(1.0), stiffest, links_are_stiffness: low >= STIFF }
    }

    pub fn joined(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            stiffest: self.stiffest.max(other.stiffest),
            links_are_stiffness: self.links_are_stiffness && other.links_are_stiffness,
        }
    }

    /// How far a step's diffusion carries a disturbance, in nodes: it falls by e over this distance.
    pub fn reach(self) -> f64 {
        (self.high / 4.0).sqrt()
    }
}
