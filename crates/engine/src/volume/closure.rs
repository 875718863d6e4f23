//! The closure problems of one averaging volume with its skin. Only muscle has unknowns.
//!
//! Here the axes are those of the columns, the rows and the slices, and lengths are in voxel widths. Where the conditions fix the
//! closure variable w, they fix it on the domain's surface, half a voxel from the centres.

use std::array::from_fn;

use rayon::prelude::*;

use super::grid::{VoxelBox, is_within, number_of};
use super::octants::{FACES, FaceSet, Octants, has};
use super::pieces::BoxParts;
use super::tensor::Tensor3;
use super::voxels::Voxels;
use crate::error::{Error, Result};
use crate::homogenise::closure::conditions::Conditions;
use crate::numeric::conjugate_gradients::{CHUNK, solve, vector_of};
use crate::numeric::multigrid::{Lattice, Level, Links, Place};
use crate::progress::Progress;
use crate::tissue::mask::Pixel;

/// The solver stops once an iteration lowers the energy by less than this share of it.
const TOLERANCE: f64 = 1e-9;
/// Muscle that no current can cross has no energy. So the tolerance applies to at least this share of the energy of clean muscle.
const LEAST_ENERGY_SHARE: f64 = 1e-3;
const MOST_ITERATIONS: usize = 500;
const NOT_MUSCLE: u32 = u32::MAX;

/// What all the closure problems of a volume share.
pub struct Scheme {
    conditions: Conditions,
    octants: Octants,
    tensor: Tensor3,
    /// One over a voxel's side along each axis.
    per_side: [f32; 3],
    /// The conductance between neighbours along each axis, if the tensor were only its diagonal.
    conductances: [f32; 3],
    /// How many of the axes have closure problems and fixed faces.
    dimension: usize,
}

impl Scheme {
    pub fn new(tensor: Tensor3, voxel_mm: [f64; 3], conditions: Conditions) -> Self {
        let per_side = voxel_mm.map(|mm| (voxel_mm[0] / mm) as f32);
        let conductances = from_fn(|axis| tensor.0[axis][axis] as f32 * per_side[axis] * per_side[axis]);
        Self { conditions, octants: Octants::new(tensor.mirrored_in_y()), tensor, per_side, conductances, dimension: 3 }
    }

    /// The scheme for one slice that is sealed at its back and its front. The tensor's entries along z are not used.
    pub fn in_a_sheet(Tensor3(tensor): Tensor3, pixel_mm: f64, conditions: Conditions) -> Self {
        let in_plane =
            from_fn(|i| from_fn(|j| if i.max(j) < 2 { tensor[i][j] } else { f64::from(i == j) * tensor[0][0] }));
        Self { dimension: 2, ..Self::new(Tensor3(in_plane), [pixel_mm; 3], conditions) }
    }

    fn pin_conductance(&self) -> f32 {
        self.conductances.iter().sum()
    }

    /// About the most memory that solving takes, in a domain of so many voxels and so much muscle.
    pub fn bytes(is_diagonal: bool, voxels: usize, muscle_voxels: usize) -> usize {
        4 * voxels + muscle_voxels * if is_diagonal { 105 } else { 130 }
    }

    /// The effective tensor of each part of `block`, which must have some muscle, from the closure problems on `domain`.
    pub fn tensors(
        &self,
        voxels: &Voxels,
        domain: &VoxelBox,
        block: &VoxelBox,
        parts: &BoxParts,
        progress: &Progress,
    ) -> Result<Vec<Tensor3>> {
        let wraps = self.conditions == Conditions::Periodic;
        let lattice = Lattice {
            size: domain.clone().map(|range| range.len()),
            wraps,
            strengths: self.conductances.map(f64::from),
        };
        let (places, neighbours, faces) = unknowns(voxels, domain, &lattice, progress)?;
        let mut network =
            Level::new(FaceLinks { neighbours, conductances: self.conductances }, &places, lattice, progress)?;
        let block_px = block.clone().map(|range| range.len());
        let part_of = |unknown: usize| {
            let in_block = from_fn(|axis| {
                (domain[axis].start + usize::from(places[unknown][axis])).wrapping_sub(block[axis].start)
            });
            is_within(in_block, block_px).then(|| parts.at(number_of(in_block, block_px)))
        };
        let (mut columns, mut pinned) = (vec![[[0.0; 3]; 3]; parts.sizes.len()], Vec::new());
        for axis in 0..self.dimension {
            let fixed = if self.conditions == Conditions::Confined {
                0b11 << (2 * axis)
            } else {
                (1 << (2 * self.dimension)) - 1
            };
            if axis == 0 || self.conditions == Conditions::Confined {
                let anchor = |unknown: usize| {
                    (0..FACES)
                        .filter(|&face| has(faces[unknown].outer & fixed, face))
                        .map(|face| 2.0 * self.conductances[face / 2])
                        .sum()
                };
                pinned = network.anchor(vector_of(faces.len(), anchor), self.pin_conductance());
            }
            let problem = Problem { scheme: self, network: &network, faces: &faces, pinned: &pinned, fixed, axis };
            let w = problem.solve(&progress.share(axis, self.dimension))?;
            let flux = |unknown: usize| Some((part_of(unknown)?, problem.fluxes(unknown, |other| w[other], 1.0)));
            for ((columns, sums), &size) in
                columns.iter_mut().zip(sums_by_axis(faces.len(), parts.sizes.len(), flux)).zip(&parts.sizes)
            {
                columns[axis] = sums.map(|sum| sum / size as f64);
            }
        }
        Ok(columns.into_iter().map(|columns| Tensor3::nearest_to(columns).mirrored_in_y()).collect())
    }
}

/// The unknown beyond each face of each unknown. Where there is none, it is the unknown itself.
struct FaceLinks {
    neighbours: Vec<[u32; FACES]>,
    conductances: [f32; 3],
}

impl Links for FaceLinks {
    #[inline(always)]
    fn of(&self, node: usize) -> impl Iterator<Item = (usize, f32)> {
        let neighbours = &self.neighbours[node];
        (0..FACES).map(move |face| (neighbours[face] as usize, self.conductances[face / 2]))
    }
}

#[derive(Clone, Copy)]
struct Faces {
    /// The faces with muscle beyond them.
    inner: FaceSet,
    /// The faces on the surface of a domain that does not wrap round.
    outer: FaceSet,
}

type Unknowns = (Vec<Place>, Vec<[u32; FACES]>, Vec<Faces>);

/// The place, the neighbours and the faces of each voxel of muscle, in order of colour.
fn unknowns(voxels: &Voxels, domain: &VoxelBox, lattice: &Lattice, progress: &Progress) -> Result<Unknowns> {
    let size @ [width, height, _] = lattice.size;
    let mut by_colour = vec![Vec::new(); lattice.colours()];
    for (number, row) in voxels.rows(domain).enumerate() {
        for (col, _) in (0..).zip(row).filter(|(_, class)| **class == Pixel::Muscle) {
            let place = [col, (number % height) as u16, (number / height) as u16];
            by_colour[lattice.colour(place)].push(place);
        }
    }
    let places: Vec<Place> = by_colour.into_iter().flatten().collect();
    progress.check()?;
    let strides = [1, width, width * height];
    let voxel_at = |place: Place| (0..3).map(|axis| usize::from(place[axis]) * strides[axis]).sum::<usize>();
    let mut numbers = vec![NOT_MUSCLE; size.iter().product()];
    places.iter().zip(0..).for_each(|(&place, number)| numbers[voxel_at(place)] = number);
    let surroundings = |(own, &place): (usize, &Place)| {
        let (mut neighbours, mut faces, voxel) = ([own as u32; FACES], Faces { inner: 0, outer: 0 }, voxel_at(place));
        for (face, neighbour) in neighbours.iter_mut().enumerate() {
            let (axis, is_forward) = (face / 2, face % 2 == 1);
            let is_outer = usize::from(place[axis]) == if is_forward { size[axis] - 1 } else { 0 };
            let step = if is_outer { (size[axis] - 1) * strides[axis] } else { strides[axis] };
            let beyond = numbers[if is_forward == is_outer { voxel - step } else { voxel + step }];
            if is_outer && !lattice.wraps {
                faces.outer |= 1 << face;
            } else if beyond != NOT_MUSCLE {
                (*neighbour, faces.inner) = (beyond, faces.inner | 1 << face);
            }
        }
        (neighbours, faces)
    };
    let (neighbours, faces) = places.par_iter().enumerate().with_min_len(CHUNK).map(surroundings).unzip();
    Ok((places, neighbours, faces))
}

/// For each part, the sum over its unknowns of the fluxes of each axis's two faces. `fluxes` gives an unknown's part too.
fn sums_by_axis(
    unknowns: usize,
    parts: usize,
    fluxes: impl Fn(usize) -> Option<(usize, [f32; FACES])> + Sync,
) -> Vec<[f64; 3]> {
    // The chunks are few, since each has a sum for every part.
    let chunk = CHUNK.max(unknowns / 16);
    let of_chunk = |first: usize| {
        let mut sums = vec![[0.0; 3]; parts];
        for (part, fluxes) in (first..unknowns.min(first + chunk)).filter_map(&fluxes) {
            sums[part] = from_fn(|axis| sums[part][axis] + f64::from(fluxes[2 * axis] + fluxes[2 * axis + 1]));
        }
        sums
    };
    let chunks: Vec<_> = (0..unknowns).into_par_iter().step_by(chunk).map(of_chunk).collect();
    (0..parts).map(|part| from_fn(|axis| chunks.iter().map(|sums| sums[part][axis]).sum())).collect()
}

/// The closure problem for a mean gradient along one axis.
struct Problem<'a> {
    scheme: &'a Scheme,
    /// The conductances across the faces, which are the whole matrix if the tensor is diagonal, and else its preconditioner.
    network: &'a Level<FaceLinks>,
    faces: &'a [Faces],
    /// One unknown in each piece of muscle that touches no fixed face.
    pinned: &'a [usize],
    /// The faces that are fixed if they are outer. The other outer ones are sealed.
    fixed: FaceSet,
    axis: usize,
}

impl Problem<'_> {
    /// The step in length across a face, inverted, with the sign of its direction.
    #[inline(always)]
    fn per_step(&self, face: usize) -> f32 {
        self.scheme.per_side[face / 2] * if face % 2 == 1 { 1.0 } else { -1.0 }
    }

    /// The fluxes of an unknown's faces, under w and a mean gradient.
    #[inline(always)]
    fn fluxes(&self, unknown: usize, w: impl Fn(usize) -> f32, mean_gradient: f32) -> [f32; FACES] {
        let (Faces { inner, outer }, neighbours, own) =
            (self.faces[unknown], &self.network.links.neighbours[unknown], w(unknown));
        let gradients = from_fn(|face| {
            let rise = if has(outer, face) { -2.0 * own } else { w(neighbours[face] as usize) - own };
            rise * self.per_step(face) + if face / 2 == self.axis { mean_gradient } else { 0.0 }
        });
        self.scheme.octants.fluxes(inner | outer & self.fixed, gradients)
    }

    /// The current that leaves each unknown, given the fluxes of all the faces.
    fn outflows(&self, fluxes: impl Fn(usize) -> [f32; FACES] + Sync) -> Vec<f32> {
        vector_of(self.faces.len(), |unknown| {
            let (own, neighbours) = (fluxes(unknown), &self.network.links.neighbours[unknown]);
            let through = |face: usize| {
                let beyond = if has(self.faces[unknown].inner, face) {
                    fluxes(neighbours[face] as usize)[face ^ 1]
                } else {
                    own[face]
                };
                -(own[face] + beyond) * self.per_step(face)
            };
            (0..FACES).map(through).sum()
        })
    }

    fn solve(&self, progress: &Progress) -> Result<Vec<f32>> {
        // With no w, a voxel's fluxes depend only on which of its faces are open.
        let reversed_gradient = from_fn(|face| if face / 2 == self.axis { -1.0 } else { 0.0 });
        let by_open_faces: [_; 1 << FACES] =
            from_fn(|open| self.scheme.octants.fluxes(open as FaceSet, reversed_gradient));
        let reversed = |unknown: usize| {
            by_open_faces[usize::from(self.faces[unknown].inner | self.faces[unknown].outer & self.fixed)]
        };
        let first_energy = -sums_by_axis(self.faces.len(), 1, |unknown| Some((0, reversed(unknown))))[0][self.axis];
        let least_energy = LEAST_ENERGY_SHARE * self.scheme.tensor.0[self.axis][self.axis] * self.faces.len() as f64;
        let multiply = |w: &[f32]| {
            if self.scheme.tensor.is_diagonal() {
                return self.network.multiply(w);
            }
            let fluxes = vector_of(w.len(), |unknown| self.fluxes(unknown, |other| w[other], 0.0));
            let mut outflows = self.outflows(|unknown| fluxes[unknown]);
            self.pinned.iter().for_each(|&unknown| outflows[unknown] += self.scheme.pin_conductance() * w[unknown]);
            outflows
        };
        let (mut energy, mut iterations, mut outcome) = (first_energy, 0, Ok(()));
        let goes_on = |fall: f64| {
            (energy, iterations) = (energy - fall, iterations + 1);
            let share = fall / energy.max(least_energy);
            outcome = progress.report((share.ln() / TOLERANCE.ln()).clamp(0.0, 1.0));
            if share.is_nan() || iterations == MOST_ITERATIONS {
                outcome = Err(Error::Failed("A closure problem did not converge. Use smaller averaging volumes, or voxels that are nearer to cubes.".into()));
            }
            outcome.is_ok() && share > TOLERANCE
        };
        let w = solve(multiply, |residual| self.network.cycle(residual), self.outflows(reversed), goes_on);
        outcome.map(|()| w)
    }
}
