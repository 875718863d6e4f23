//! Estimates how slowly some connected voxels even out if they are sealed, and along which mode.
//!
//! Several guesses at the mode are smoothed at once, one in each lane, by a polynomial that damps every mode which is fast enough.
//! The slowest of what is left gives the rate, by Rayleigh's quotient. That rate is never below the true one.

use std::array::from_fn;

use super::{Place, voxel_of};
use crate::numeric::vector::{Instructions, Kernel, LANES, Octet, Vector};
use crate::volume::grid::{Voxel, moved, number_of};
use crate::volume::links::STEPS;
use crate::volume::octants::FACES;

/// The polynomial's degree, over the root of the ratio of the fastest rate to the slowest that is allowed.
const DEGREE_FACTOR: f64 = 1.2;
/// A cut across an axis leaves compact pieces, so another guess must be slower by this factor to be chosen.
const AXIS_PREFERENCE: f32 = 1.15;

/// Voxels with the links among them alone.
pub struct Sealed {
    pub places: Vec<Place>,
    /// The voxel beyond each face of each voxel. Where there is none, it is the voxel itself.
    neighbours: Vec<[u32; FACES]>,
}

pub struct Mode {
    pub rate_per_ms: f64,
    pub values: Vec<f32>,
}

impl Sealed {
    pub fn new(places: Vec<Place>) -> Self {
        let low: Voxel = from_fn(|axis| places.iter().map(|place| usize::from(place[axis])).min().unwrap_or(0));
        let padded = |place: Place| -> Voxel { from_fn(|axis| voxel_of(place)[axis] + 1 - low[axis]) };
        let size_px = from_fn(|axis| places.iter().map(|&place| padded(place)[axis] + 2).max().unwrap_or(0));
        let mut numbers = vec![None; size_px.iter().product()];
        places
            .iter()
            .zip(0_u32..)
            .for_each(|(&place, number)| numbers[number_of(padded(place), size_px)] = Some(number));
        let around = |(&place, own)| {
            from_fn(|face| numbers[number_of(moved(padded(place), STEPS[face]), size_px)].unwrap_or(own))
        };
        Self { neighbours: places.iter().zip(0..).map(around).collect(), places }
    }

    /// The connected parts that are left if only voxels of one `kind` are joined.
    pub fn parts(&self, kind: impl Fn(usize) -> usize) -> Vec<Vec<Place>> {
        let (mut is_found, mut parts) = (vec![false; self.places.len()], Vec::new());
        for first in 0..self.places.len() {
            if is_found[first] {
                continue;
            }
            let own_kind = kind(first);
            let members = self.reached_from(first, &mut is_found, |other| kind(other) == own_kind);
            parts.push(members.into_iter().map(|(voxel, _)| self.places[voxel]).collect());
        }
        parts
    }

    /// The voxels that a search reaches, in order, each with its number of steps from the first.
    fn reached_from(
        &self,
        first: usize,
        is_found: &mut [bool],
        may_enter: impl Fn(usize) -> bool,
    ) -> Vec<(usize, u32)> {
        let (mut reached, mut next) = (vec![(first, 0)], 0);
        is_found[first] = true;
        while let Some(&(voxel, steps)) = reached.get(next) {
            for other in self.neighbours[voxel].map(|other| other as usize) {
                if !is_found[other] && may_enter(other) {
                    is_found[other] = true;
                    reached.push((other, steps + 1));
                }
            }
            next += 1;
        }
        reached
    }

    /// The guesses: the distance through the muscle from one end, the three coordinates, and four diagonals.
    fn guesses(&self, conductances_per_ms: [f32; 3]) -> Vec<Octet> {
        let search = |first: usize| self.reached_from(first, &mut vec![false; self.places.len()], |_| true);
        let mut guesses = vec![Octet::ZERO; self.places.len()];
        let lengths = conductances_per_ms.map(|conductance| (conductances_per_ms[0] / conductance).sqrt());
        for (voxel, steps) in search(search(0).last().map_or(0, |&(end, _)| end)) {
            let [x, y, z] =
                from_fn(|axis| (f32::from(self.places[voxel][axis]) - f32::from(self.places[0][axis])) * lengths[axis]);
            guesses[voxel] = Octet([x, y, z, steps as f32, x + y, x - y, y + z, y - z]);
        }
        guesses
    }

    /// The slowest mode that is found, of two voxels or more. It is smoothed enough to tell its rate from `least_per_ms`.
    pub fn slowest_mode(&self, conductances_per_ms: [f32; 3], least_per_ms: f64) -> Mode {
        let mut values = self.guesses(conductances_per_ms);
        let rates =
            Instructions::chosen().run(Smooth { sealed: self, conductances_per_ms, least_per_ms, values: &mut values });
        let judged = |&lane: &usize| rates.0[lane] * if lane < 3 { 1.0 } else { AXIS_PREFERENCE };
        let lanes = || (0..LANES).filter(|&lane| rates.0[lane] > 0.0);
        let lane = lanes().min_by(|a, b| judged(a).total_cmp(&judged(b))).unwrap_or(0);
        let rate_per_ms = lanes().map(|lane| f64::from(rates.0[lane])).fold(f64::MAX, f64::min);
        Mode { rate_per_ms, values: values.iter().map(|octet| octet.0[lane]).collect() }
    }
}

/// Smooths the guesses, and returns the rate of each. That of a guess which is the same everywhere is zero.
struct Smooth<'a> {
    sealed: &'a Sealed,
    conductances_per_ms: [f32; 3],
    least_per_ms: f64,
    values: &'a mut Vec<Octet>,
}

impl Smooth<'_> {
    /// The rate at which a voxel's values fall.
    #[inline(always)]
    fn outflow<V: Vector>(&self, voxel: usize) -> V {
        let (own, neighbours, mut sum) = (V::load(&self.values[voxel]), &self.sealed.neighbours[voxel], V::splat(0.0));
        for axis in 0..3 {
            let beside = V::load(&self.values[neighbours[2 * axis] as usize])
                + V::load(&self.values[neighbours[2 * axis + 1] as usize]);
            sum = (own + own - beside).mul_add(V::splat(self.conductances_per_ms[axis]), sum);
        }
        sum
    }

    #[inline(always)]
    fn take_off_mean<V: Vector>(&mut self) {
        let mut sum = V::splat(0.0);
        for values in self.values.iter() {
            sum = sum + V::load(values);
        }
        let mean = sum / V::splat(self.values.len() as f32);
        for values in self.values.iter_mut() {
            *values = (V::load(values) - mean).octet();
        }
    }
}

impl Kernel for Smooth<'_> {
    type Output = Octet;

    #[inline(always)]
    fn run<V: Vector>(mut self) -> Octet {
        let fastest_per_ms = 4.0 * self.conductances_per_ms.iter().sum::<f32>();
        let least_per_ms = (self.least_per_ms as f32).min(fastest_per_ms / 4.0);
        let degree = (DEGREE_FACTOR * f64::from(fastest_per_ms / least_per_ms).sqrt()).ceil() as usize;
        let (middle, half_width) = ((fastest_per_ms + least_per_ms) / 2.0, (fastest_per_ms - least_per_ms) / 2.0);
        self.take_off_mean::<V>();
        // A sum of Chebyshev's polynomials with falling weights is Fejér's kernel, which damps the fast modes more the faster they are.
        let (mut older, mut sums) = (vec![Octet::ZERO; self.values.len()], self.values.clone());
        for step in 1..=degree {
            let factor = V::splat(if step == 1 { 1.0 } else { 2.0 } / half_width);
            let weight = V::splat(2.0 * (1.0 - step as f32 / (degree + 1) as f32));
            for (voxel, (older, sum)) in older.iter_mut().zip(&mut sums).enumerate() {
                let next = (V::load(&self.values[voxel]) * V::splat(middle) - self.outflow::<V>(voxel)) * factor
                    - V::load(older);
                (*older, *sum) = (next.octet(), next.mul_add(weight, V::load(sum)).octet());
            }
            std::mem::swap(self.values, &mut older);
        }
        *self.values = sums;
        self.take_off_mean::<V>();
        let [mut energy, mut size] = [V::splat(0.0); 2];
        for voxel in 0..self.values.len() {
            let own = V::load(&self.values[voxel]);
            (energy, size) = (self.outflow::<V>(voxel).mul_add(own, energy), own.mul_add(own, size));
        }
        V::splat(1e-3).if_less_than(size, energy / size, V::splat(0.0)).octet()
    }
}
