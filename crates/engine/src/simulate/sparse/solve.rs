//! Conjugate gradients for (I + C − c·A)·q = A·y, from the q of the step before. In a usual step c is zero.
//!
//! The diagonal is the preconditioner, so nothing need be known of the mesh's spectrum. Only patches with a large residual
//! are iterated on. Sums are taken patch by patch and then in order, so the number of threads changes no result.

use super::patch::{Patch, PatchRows, each_patch};
use crate::numeric::vector::{Instructions, Kernel, Octet, Vector, flush_denormals};

/// Iterations also stop once this share of the greatest first correction is left.
const CORRECTION_SHARE: f32 = 0.005;
/// A solve that has not converged by now goes on from where it is in the next step.
const MOST_ITERATIONS: usize = 2000;
/// A patch that is not iterated on takes this share of a Jacobi step, which is stable for elements of up to eight nodes.
const QUIET_DAMPING: f32 = 0.25;

/// The settings of one conjugate-gradient solve for q, what diffusion adds in a step.
#[derive(Clone, Copy)]
pub struct SparseSolve {
    pub instructions: Instructions,
    /// The c of the equation: the usual steps of implicit diffusion that a long step has beyond a usual step's half.
    pub extra_steps: f32,
    /// A correction of q that is smaller than this is not worth an iteration.
    pub tolerance_mv: f32,
    /// Whether to iterate on every patch that is awake, if on any. A correction then spreads as far as it needs to.
    pub is_global: bool,
}

/// The sizes of the residual r and of the correction z, which is r over the diagonal.
#[derive(Clone, Copy, Default)]
struct Norms {
    /// The sum of mass·r·z.
    energy: f64,
    most_correction_mv: f32,
}

impl Norms {
    fn of_all(patches: Vec<Self>) -> Self {
        let add = |a: Self, b: Self| Self {
            energy: a.energy + b.energy,
            most_correction_mv: a.most_correction_mv.max(b.most_correction_mv),
        };
        patches.into_iter().fold(Self::default(), add)
    }
}

impl SparseSolve {
    /// Brings each patch's `diffusion_mv` up to date. `voltages_mv` is y + c·q with the q of the step before.
    /// `work` is as long, and is zero before and after.
    pub fn run(self, patches: &mut [Patch], voltages_mv: &[Octet], work: &mut [Octet]) {
        let (is_awake, is_solved) = (|patch: &Patch| patch.is_awake, |patch: &Patch| patch.is_solved);
        each_patch(patches, work, is_awake, |patch, work| work.copy_from_slice(&patch.diffusion_mv));
        let first = each_patch(patches, &mut [], is_awake, |patch, _| {
            self.instructions.run(PatchResidual { solve: self, patch, voltages_mv, diffusion_mv: work })
        });
        let is_loud = |norms: &Norms| norms.most_correction_mv > self.tolerance_mv;
        let solves_all = self.is_global && first.iter().any(is_loud);
        let mut of_solved = Vec::new();
        for (patch, norms) in patches.iter_mut().filter(|patch| patch.is_awake).zip(first) {
            patch.is_solved = solves_all || is_loud(&norms);
            of_solved.extend(patch.is_solved.then_some(norms));
        }
        each_patch(patches, work, is_awake, |patch, direction| {
            direction.fill(Octet::ZERO);
            if !patch.is_solved {
                self.instructions.run(Relax { solve: self, patch });
            }
        });

        let mut norms = Norms::of_all(of_solved);
        let enough_mv = self.tolerance_mv.max(CORRECTION_SHARE * norms.most_correction_mv);
        let mut momentum = 0.0;
        for _ in 0..MOST_ITERATIONS {
            if norms.most_correction_mv <= enough_mv || !norms.energy.is_normal() {
                break;
            }
            each_patch(patches, work, is_solved, |patch, direction| {
                self.instructions.run(NextDirection { solve: self, patch, momentum, direction });
            });
            let curvatures = each_patch(patches, &mut [], is_solved, |patch, _| {
                self.instructions.run(Product { solve: self, patch, direction: work })
            });
            let length = (norms.energy / curvatures.iter().sum::<f64>()) as f32;
            let next = Norms::of_all(each_patch(patches, work, is_solved, |patch, direction| {
                self.instructions.run(Descend { solve: self, patch, length, direction })
            }));
            momentum = (next.energy / norms.energy) as f32;
            norms = next;
        }
        each_patch(patches, work, is_solved, |_, direction| direction.fill(Octet::ZERO));
    }

    #[inline(always)]
    fn diagonal<V: Vector>(&self, rows: &PatchRows, at: usize) -> V {
        let diagonal = rows.exchange.sums::<V>(at).mul_add(V::splat(self.extra_steps), V::splat(1.0));
        match &rows.coupling {
            Some(coupling) => diagonal - coupling.sums(at),
            None => diagonal,
        }
    }

    /// Eight rows of (I + C − c·A)·x.
    #[inline(always)]
    fn product<V: Vector>(&self, rows: &PatchRows, at: usize, values: &[Octet]) -> V {
        let own = V::load(&values[rows.first + at]);
        let mut product = own;
        if let Some(coupling) = &rows.coupling {
            product = product + coupling.product(at, own, values);
        }
        if self.extra_steps != 0.0 {
            product = rows.exchange.product(at, own, values).mul_subtract(V::splat(self.extra_steps), product);
        }
        product
    }

    #[inline(always)]
    fn norms<V: Vector>(&self, patch: &Patch) -> Norms {
        let [mut energy, mut most_mv] = [V::splat(0.0); 2];
        for (at, (residual_mv, mass)) in patch.residual_mv.iter().zip(&patch.rows.masses).enumerate() {
            let correction_mv = V::load(residual_mv) / self.diagonal(&patch.rows, at);
            energy = (V::load(residual_mv) * V::load(mass)).mul_add(correction_mv, energy);
            most_mv = most_mv.max(correction_mv.abs());
        }
        Norms { energy: total(energy), most_correction_mv: most_mv.largest() }
    }
}

#[inline(always)]
fn total<V: Vector>(values: V) -> f64 {
    values.octet().0.into_iter().map(f64::from).sum()
}

/// Finds a patch's first residual. Both arrays are of the whole model.
struct PatchResidual<'a> {
    solve: SparseSolve,
    patch: &'a mut Patch,
    voltages_mv: &'a [Octet],
    diffusion_mv: &'a [Octet],
}

impl Kernel for PatchResidual<'_> {
    type Output = Norms;

    #[inline(always)]
    fn run<V: Vector>(self) -> Norms {
        let Self { solve, patch, voltages_mv, diffusion_mv } = self;
        let rows = &*patch.rows;
        for (at, residual_mv) in patch.residual_mv.iter_mut().enumerate() {
            let load_mv = rows.exchange.product(at, V::load(&voltages_mv[rows.first + at]), voltages_mv);
            *residual_mv =
                (load_mv - SparseSolve { extra_steps: 0.0, ..solve }.product(rows, at, diffusion_mv)).octet();
        }
        solve.norms::<V>(patch)
    }
}

/// Takes one damped Jacobi step.
struct Relax<'a> {
    solve: SparseSolve,
    patch: &'a mut Patch,
}

impl Kernel for Relax<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { solve, patch } = self;
        for (at, (diffusion_mv, residual_mv)) in patch.diffusion_mv.iter_mut().zip(&patch.residual_mv).enumerate() {
            let correction_mv = V::load(residual_mv) / solve.diagonal(&patch.rows, at);
            *diffusion_mv =
                flush_denormals(correction_mv.mul_add(V::splat(QUIET_DAMPING), V::load(diffusion_mv))).octet();
        }
    }
}

/// Sets a patch's part of the next direction of search.
struct NextDirection<'a> {
    solve: SparseSolve,
    patch: &'a Patch,
    momentum: f32,
    direction: &'a mut [Octet],
}

impl Kernel for NextDirection<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { solve, patch, momentum, direction } = self;
        for (at, (direction, residual_mv)) in direction.iter_mut().zip(&patch.residual_mv).enumerate() {
            let correction_mv = V::load(residual_mv) / solve.diagonal(&patch.rows, at);
            *direction = flush_denormals(V::load(direction).mul_add(V::splat(momentum), correction_mv)).octet();
        }
    }
}

/// Multiplies the whole model's direction by a patch's rows, and returns the patch's part of the curvature that way.
struct Product<'a> {
    solve: SparseSolve,
    patch: &'a mut Patch,
    direction: &'a [Octet],
}

impl Kernel for Product<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<V: Vector>(self) -> f64 {
        let Self { solve, patch, direction } = self;
        let rows = &*patch.rows;
        let mut curvature = V::splat(0.0);
        for (at, (product_mv, mass)) in patch.product_mv.iter_mut().zip(&rows.masses).enumerate() {
            let product = solve.product::<V>(rows, at, direction);
            *product_mv = product.octet();
            curvature = (product * V::load(mass)).mul_add(V::load(&direction[rows.first + at]), curvature);
        }
        total(curvature)
    }
}

/// Moves a patch's q along its part of the direction.
struct Descend<'a> {
    solve: SparseSolve,
    patch: &'a mut Patch,
    length: f32,
    direction: &'a [Octet],
}

impl Kernel for Descend<'_> {
    type Output = Norms;

    #[inline(always)]
    fn run<V: Vector>(self) -> Norms {
        let Self { solve, patch, length, direction } = self;
        let length = V::splat(length);
        for (at, direction) in direction.iter().enumerate() {
            let (diffusion_mv, residual_mv) = (V::load(&patch.diffusion_mv[at]), V::load(&patch.residual_mv[at]));
            patch.diffusion_mv[at] = flush_denormals(V::load(direction).mul_add(length, diffusion_mv)).octet();
            patch.residual_mv[at] = V::load(&patch.product_mv[at]).mul_subtract(length, residual_mv).octet();
        }
        solve.norms::<V>(patch)
    }
}
