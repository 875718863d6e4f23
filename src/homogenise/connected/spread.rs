//! How a unit voltage on each of eight pieces spreads in a time s, if every piece holds its charge as one cell.
//!
//! With C taking means over pieces and m their areas, the field u solves (s·K′ + Cᵀ·m·C)·u = Cᵀ·m·e. It has the least energy
//! of all fields with its means. K′ is K with the grid correction, β·(M − Cᵀ·m·C).

use std::sync::Arc;

use super::design::{Design, EXCHANGE_MS};
use super::graph::Graph;
use super::layout::{Layout, Window};
use super::system::System;
use crate::error::Result;
use crate::numeric::chebyshev::Polynomials;
use crate::numeric::vector::{Instructions, Kernel, Octet, Vector, flush_denormals};
use crate::progress::Progress;
use crate::tissue::network::SHAPE_UNIT;

/// Iterations go on until this share of the first error is left.
const ERROR_SHARE: f64 = 0.01;
/// A field that varies by less over a piece is taken as flat there.
const FAINTEST_SHAPE: f32 = 0.005;

/// Each list is in the order of the window, and each lane belongs to a piece of the group.
pub struct Spread {
    pub means: Vec<Octet>,
    /// The fields less their means, where that is worth keeping.
    pub shapes: Vec<LocalShape>,
}

pub struct LocalShape {
    pub lane: usize,
    /// In the window.
    pub place: usize,
    pub values: Arc<[i16]>,
}

pub fn spread(graph: &Graph, layout: &Layout, window: &Window, design: &Design, progress: &Progress) -> Result<Spread> {
    let pieces: Vec<_> = window.pieces.iter().map(|&piece| &*layout.pieces[piece as usize]).collect();
    let system = System::new(graph, &pieces, EXCHANGE_MS);
    let levelling = EXCHANGE_MS * design.levelling_per_ms;
    // A field's means decay at the rate 1, and the rest of it at s/τ + s·β or faster.
    let lowest = (EXCHANGE_MS / design.relaxation_ms() + levelling).min(1.0);
    let highest = system.highest_eigenvalue() + levelling.max(0.0);
    let mut loads = vec![Octet::ZERO; window.pieces.len()];
    (0..window.group_size).for_each(|lane| loads[lane].0[lane] = 1.0);
    let on_nodes = system.pieces.iter().zip(&loads).flat_map(|(nodes, &load)| nodes.clone().map(move |_| load));
    let mut fields: Vec<_> = on_nodes.collect();
    let (mut older, mut means) = (fields.clone(), loads.clone());
    for step in chebyshev_steps((lowest, highest))? {
        progress.check()?;
        let iteration = Iteration {
            system: &system,
            levelling: levelling as f32,
            step,
            loads: &loads,
            means: &mut means,
            fields: &fields,
            older: &mut older,
        };
        Instructions::chosen().run(iteration);
        std::mem::swap(&mut fields, &mut older);
    }

    let mut shapes = Vec::new();
    for (place, (nodes, &mean)) in system.pieces.iter().zip(&means).enumerate() {
        let deviations = fields[nodes.clone()].iter().map(|&values| values - mean);
        let largest = deviations.clone().fold(Octet::ZERO, |largest, values| largest.max(values.abs()));
        for lane in (0..window.group_size).filter(|&lane| largest.0[lane] > FAINTEST_SHAPE) {
            let values = deviations.clone().map(|values| (values.0[lane] / SHAPE_UNIT) as i16).collect();
            shapes.push(LocalShape { lane, place, values });
        }
    }
    Ok(Spread { means, shapes })
}

/// What an iteration takes of its last change, and of the residual.
#[derive(Clone, Copy)]
struct Step {
    momentum: f32,
    gain: f32,
}

fn chebyshev_steps(spectrum: (f64, f64)) -> Result<Vec<Step>> {
    let polynomials = Polynomials::new(spectrum, 1.0 / ERROR_SHARE, "the connected model")?;
    let later = (2..polynomials.values.len()).map(|n| polynomials.weight(n));
    let step = |weight: f64| Step { momentum: (weight - 1.0) as f32, gain: (weight / polynomials.middle) as f32 };
    Ok(std::iter::once(1.0).chain(later).map(step).collect())
}

/// Replaces the older fields by the next, and brings the means up to date.
struct Iteration<'a> {
    system: &'a System,
    /// s·β.
    levelling: f32,
    step: Step,
    loads: &'a [Octet],
    means: &'a mut [Octet],
    fields: &'a [Octet],
    older: &'a mut [Octet],
}

impl Kernel for Iteration<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        match self.system.most_links {
            0..=4 => self.with_links::<V, 4>(),
            5..=6 => self.with_links::<V, 6>(),
            _ => self.with_links::<V, 8>(),
        }
    }
}

impl Iteration<'_> {
    #[inline(always)]
    fn with_links<V: Vector, const LINKS: usize>(self) {
        let Self { system, levelling, step, loads, means, fields, older } = self;
        let (momentum, gain) = (V::splat(step.momentum), V::splat(step.gain));
        for ((nodes, load), mean) in system.pieces.iter().zip(loads).zip(means) {
            let lack = V::load(load) - V::load(mean) * V::splat(1.0 - levelling);
            let mut sum = V::splat(0.0);
            let own = system.rows[nodes.clone()].iter().zip(&fields[nodes.clone()]).zip(&mut older[nodes.clone()]);
            for ((row, value), older) in own {
                let value = V::load(value);
                let mut residuals = [lack, V::splat(row.own_weight - levelling) * value];
                for way in 0..LINKS {
                    let other = V::load(&fields[row.others[way] as usize]);
                    residuals[way % 2] = other.mul_add(V::splat(row.weights[way]), residuals[way % 2]);
                }
                let carried = (value - V::load(older)).mul_add(momentum, value);
                let next = flush_denormals((residuals[0] + residuals[1]).mul_add(gain, carried));
                *older = next.octet();
                sum = next.mul_add(V::splat(row.share), sum);
            }
            *mean = sum.octet();
        }
    }
}
