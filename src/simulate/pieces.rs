//! The solver for the connected model. Its unknowns are few and irregular, so one factorisation serves every step.

use std::sync::Arc;

use super::membrane::{Activation, Membrane, Step};
use super::solver::{Drive, Solver};
use crate::cell::population::Cell;
use crate::error::Result;
use crate::numeric::ldl::{Factors, Sparsity};
use crate::numeric::vector::{Kernel, LANES, Octet, Vector};
use crate::progress::Progress;
use crate::tissue::network::Network;

/// A link of the wrong sign can drag a small piece far below rest as a front arrives. From about 55 mV below, the cell
/// model's step is unstable.
const LOWEST_DEVIATION_MV: f32 = -45.0;

pub struct PieceSolver {
    membrane: Membrane,
    mid_step: Vec<Octet>,
    /// The ends of each link, and dt·K between them.
    links: Vec<([u32; 2], f64)>,
    sparsity: Sparsity,
    factors: Factors<1>,
    diffusion: Vec<[f64; 1]>,
}

impl PieceSolver {
    pub fn new(network: &Network, cell: &Arc<dyn Cell>) -> Result<Self> {
        let dt_ms = cell.step_ms();
        let count = network.masses.len();
        let (places, values) = network.matrix(network.masses.iter().map(|&mass| [mass]).collect(), |link| {
            link.mass + dt_ms / 2.0 * link.stiffness
        });
        let sparsity = Sparsity::new(&network.positions(), &places);
        let mut factors = Factors::default();
        factors.factorise(&sparsity, |entry| values[entry], &Progress::default())?;
        Ok(Self {
            membrane: Membrane::new(cell, count.div_ceil(LANES)),
            mid_step: vec![Octet::ZERO; count.div_ceil(LANES)],
            links: network.links.iter().map(|link| (link.ends, dt_ms * link.stiffness)).collect(),
            sparsity,
            factors,
            diffusion: vec![[0.0]; count],
        })
    }
}

struct Advance<'a> {
    solver: &'a mut PieceSolver,
    step: &'a Step<'a>,
    drives: &'a [Drive<'a>],
}

impl Kernel for Advance<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { solver, step, drives } = self;
        let PieceSolver { membrane, mid_step, links, sparsity, factors, diffusion, .. } = solver;
        membrane.react(step, 0, mid_step);
        for drive in drives {
            for &(unknown, share) in &drive.site.shares {
                mid_step[unknown as usize / LANES].0[unknown as usize % LANES] += share * drive.half_step_mv;
            }
        }
        diffusion.fill([0.0]);
        let voltage = |unknown: u32| f64::from(mid_step[unknown as usize / LANES].0[unknown as usize % LANES]);
        for &([a, b], stiffness) in links.iter() {
            let flow = stiffness * (voltage(a) - voltage(b));
            diffusion[a as usize][0] += flow;
            diffusion[b as usize][0] -= flow;
        }
        factors.solve(sparsity, diffusion);
        for (at, chunk) in diffusion.chunks(LANES).enumerate() {
            // Far from the wave an exact solve leaves values that would be slow denormals in `f32`.
            let added = Octet(std::array::from_fn(|lane| {
                chunk.get(lane).filter(|[mv]| mv.abs() > 1e-9).map_or(0.0, |&[mv]| mv as f32)
            }));
            let deviation_mv = membrane.commit(step, at, V::load(&mid_step[at]), V::load(&added));
            let is_too_low = deviation_mv.less_than(V::splat(LOWEST_DEVIATION_MV));
            // By lane, since a vector's maximum could hide a NaN.
            for lane in (0..LANES).filter(|lane| is_too_low >> lane & 1 == 1) {
                membrane.deviation_mv[at].0[lane] = LOWEST_DEVIATION_MV;
            }
        }
    }
}

impl Solver for PieceSolver {
    fn step(
        &mut self,
        step: &Step,
        drives: &[Drive],
        activations: &mut Vec<Activation>,
    ) -> std::result::Result<(), usize> {
        step.tick.instructions.run(Advance { solver: self, step, drives });
        activations.append(&mut self.membrane.activations);
        self.membrane.runaway().map_or(Ok(()), Err)
    }

    fn deviation_mv(&self, unknown: usize) -> f32 {
        self.membrane.deviation_mv[unknown / LANES].0[unknown % LANES]
    }

    fn read(&self, part: fn(&Membrane) -> &[Octet], offset: f32) -> Vec<f32> {
        part(&self.membrane)
            .iter()
            .flat_map(|octet| octet.0)
            .take(self.diffusion.len())
            .map(|value| value + offset)
            .collect()
    }
}
