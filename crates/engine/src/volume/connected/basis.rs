//! The links between pieces, from their basis functions. Those are found as [a sheet's are](crate::homogenise::connected): by
//! over-relaxation on the pieces near their own, eight at a time.

use std::array::from_fn;
use std::collections::{BinaryHeap, HashSet};
use std::f64::consts::PI;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::{Piece, PieceShape, voxel_of};
use crate::error::{Result, refuse};
use crate::homogenise::connected::design::Design;
use crate::numeric::vector::{Instructions, Kernel, LANES, Octet, Vector, flush_denormals};
use crate::progress::Progress;
use crate::tissue::mask::Pixel;
use crate::tissue::network::Link;
use crate::volume::diffusivity::VolumeDiffusivity;
use crate::volume::fibres::dot;
use crate::volume::grid::{Voxel, is_within, moved, number_of};
use crate::volume::links::{STEPS, VoxelLinks, WAYS};
use crate::volume::octants::FACES;
use crate::volume::tensor::Tensor3;
use crate::volume::voxels::Voxels;

/// Sweeps go on until about this share of the first error is left, and then `EXTRA_SWEEPS` more are taken.
const ERROR_SHARE: f64 = 0.001;
const EXTRA_SWEEPS: usize = 2;
const MOST_SWEEPS: usize = 2000;
/// The first sweep takes this share of a window's pieces, and all are taken after `GROWING_SHARE` of the sweeps.
const FIRST_SHARE: f64 = 0.2;
const GROWING_SHARE: f64 = 0.75;
/// A window reaches this share of the way that a sheet's does.
const REACH_SHARE: f64 = 0.85;
/// A basis function is solved no farther than through so many pieces of full size.
const MOST_HOPS: f64 = 6.0;
/// A piece that evens out at once counts as this share of one.
const LEAST_HOP: f64 = 0.4;

/// Links are dropped at this multiple of the share at which a sheet's are, since a piece has many more.
const LEAST_LINK_TIMES: f32 = 1.5;

/// Sorts the pieces so that each eight lie together, and the voxels of each so that one colour of a chequerboard comes first.
pub fn in_groups(pieces: Vec<Piece>, diffusivity: &VolumeDiffusivity) -> Vec<Piece> {
    let Tensor3(typical) = diffusivity.as_uniform().unwrap_or(Tensor3::alike(1.0));
    let scales: [f32; 3] = from_fn(|axis| (diffusivity.grid.voxel_mm[axis] / typical[axis][axis].sqrt()) as f32);
    let placed = |mut piece: Piece| {
        piece.places.sort_unstable_by_key(|&[col, row, slice]| ((col ^ row ^ slice) & 1, slice, row, col));
        let centre_px = PieceShape::of(&piece).centre_px;
        (from_fn(|axis| centre_px[axis] * scales[axis]), piece)
    };
    let mut placed: Vec<_> = pieces.into_par_iter().map(placed).collect();
    halve(&mut placed);
    placed.into_iter().map(|(_, piece)| piece).collect()
}

/// Parts some pieces across their longest extent, into whole groups on the first side, and each side likewise.
fn halve(placed: &mut [([f32; 3], Piece)]) {
    if placed.len() <= LANES {
        return;
    }
    let extent = |axis: usize| {
        let along = || placed.iter().map(|(at, _)| at[axis]);
        along().fold(f32::MIN, f32::max) - along().fold(f32::MAX, f32::min)
    };
    let (axis, middle) = (
        (0..3).max_by(|&a, &b| extent(a).total_cmp(&extent(b))).unwrap_or(0),
        (placed.len() / 2).next_multiple_of(LANES),
    );
    placed.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (first, second) = placed.split_at_mut(middle);
    rayon::join(|| halve(first), || halve(second));
}

/// How clear of collagen a piece is: from 1 with none beside it, down to 0 for muscle that barely holds together. A cubic lattice
/// conducts as one and a half times its share of links, less a half.
fn clearness(piece: &Piece, voxels: &Voxels) -> f32 {
    let beside =
        piece.places.iter().flat_map(|&place| STEPS[..FACES].iter().map(move |&steps| moved(voxel_of(place), steps)));
    let sealed =
        beside.filter(|&other| is_within(other, voxels.size_px()) && voxels.get(other) == Pixel::Collagen).count();
    (1.0 - 1.5 * sealed as f32 / (FACES * piece.places.len()) as f32).max(0.0)
}

/// The update of one voxel: its new value is the sum of these weights times the values, and `gain` times what its piece lacks.
#[derive(Clone, Copy)]
struct Update<const N: usize> {
    others: [u32; N],
    weights: [f32; N],
    own_weight: f32,
    gain: f32,
}

/// The fine equations, with the voxels numbered piece by piece.
struct System<const N: usize> {
    updates: Vec<Update<N>>,
    /// Where each piece's voxels start, and where the last one's end.
    starts: Vec<usize>,
    /// For each piece, the exchange time times the grid correction, s·β.
    levellings: Vec<f32>,
    sweeps: usize,
}

impl<const N: usize> System<N> {
    fn new(pieces: &[Piece], links: &VoxelLinks, design: &Design) -> Result<Self> {
        let size_px = links.voxels.size_px();
        let (mut numbers, mut starts) = (vec![0; size_px.iter().product()], vec![0]);
        for piece in pieces {
            let first = starts[starts.len() - 1];
            piece
                .places
                .iter()
                .zip(first as u32..)
                .for_each(|(&place, number)| numbers[number_of(voxel_of(place), size_px)] = number);
            starts.push(first + piece.places.len());
        }
        let (exchange_ms, levelling) =
            (design.exchange_ms() as f32, (design.exchange_ms() * design.levelling_per_ms) as f32);
        let mut updates =
            vec![Update { others: [0; N], weights: [0.0; N], own_weight: 0.0, gain: 0.0 }; starts[pieces.len()]];
        let mut rest = &mut updates[..];
        let of_groups: Vec<_> = pieces
            .chunks(LANES)
            .map(|group| (group, rest.split_off_mut(..group.iter().map(|piece| piece.places.len()).sum())))
            .collect();
        of_groups.into_par_iter().for_each(|(group, updates)| {
            let voxels = || group.iter().flat_map(|piece| &piece.places).map(|&place| voxel_of(place));
            let bounds: [Range<usize>; 3] = from_fn(|axis| {
                voxels().map(|voxel| voxel[axis]).min().unwrap_or(0)
                    ..voxels().map(|voxel| voxel[axis] + 1).max().unwrap_or(0)
            });
            let (conductances, box_px) = (links.in_box(&bounds), bounds.clone().map(|range| range.len()));
            for (voxel, update) in voxels().zip(updates.into_iter().flatten()) {
                let own = &conductances[number_of(from_fn(|axis| voxel[axis] - bounds[axis].start), box_px)];
                let beyond = |way: usize| -> Voxel { if own[way] == 0.0 { voxel } else { moved(voxel, STEPS[way]) } };
                update.others = from_fn(|way| numbers[number_of(beyond(way), size_px)]);
                update.weights = from_fn(|way| exchange_ms * own[way]);
                update.own_weight = update.weights.iter().sum();
            }
        });
        // The means of a field over the pieces decay at the rate 1, and the rest of it at s/τ + s·β or faster.
        let lowest = (design.exchange_ms() / design.relaxation_ms() + f64::from(levelling)).min(1.0);
        let rest_of_diagonal = levelling.max(1.0);
        let diagonal = updates.iter().map(|update| f64::from(update.own_weight)).sum::<f64>() / updates.len() as f64;
        let jacobi_radius = 1.0 - lowest / (diagonal + f64::from(rest_of_diagonal));
        let relaxation = 2.0 / (1.0 + (1.0 - jacobi_radius.powi(2)).sqrt());
        // A negative β makes up for a sharp front's haste. Where collagen slows the wave, it has none.
        let own_levelling =
            |piece: &Piece| if levelling < 0.0 { levelling * clearness(piece, links.voxels) } else { levelling };
        let levellings: Vec<_> = pieces.par_iter().map(own_levelling).collect();
        for (ends, levelling) in starts.windows(2).zip(&levellings) {
            for update in &mut updates[ends[0]..ends[1]] {
                update.gain = relaxation as f32 / (update.own_weight + rest_of_diagonal);
                update.own_weight = 1.0 - update.gain * (update.own_weight + levelling);
                update.weights = update.weights.map(|weight| update.gain * weight);
            }
        }
        let sweeps = (ERROR_SHARE.ln() / (relaxation - 1.0).ln()).ceil() as usize + EXTRA_SWEEPS;
        if sweeps > MOST_SWEEPS {
            refuse!(
                "The voxels are too small for this diffusivity: the connected model would need over {MOST_SWEEPS} iterations. \
                 Use larger voxels (--resample-um), or a lower diffusivity."
            );
        }
        Ok(Self { updates, starts, levellings, sweeps })
    }

    fn voxels_of(&self, piece: u32) -> Range<usize> {
        self.starts[piece as usize]..self.starts[piece as usize + 1]
    }
}

/// Solves for the basis functions of the first pieces of a window, and returns their means over each of its pieces.
struct Relax<'a, const N: usize> {
    system: &'a System<N>,
    window: &'a [u32],
    group_size: usize,
    /// A value for each voxel of the model. All are zero before and after.
    fields: &'a mut [Octet],
}

impl<const N: usize> Kernel for Relax<'_, N> {
    type Output = Vec<Octet>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Vec<Octet> {
        let Self { system, window, group_size, fields } = self;
        let mut loads = vec![Octet::ZERO; window.len()];
        for lane in 0..group_size {
            loads[lane].0[lane] = 1.0;
            fields[system.voxels_of(window[lane])].fill(loads[lane]);
        }
        let mut means = loads.clone();
        for sweep in 0..system.sweeps {
            // The far pieces hold little, and so need only the later sweeps.
            let swept = (window.len() as f64
                * ((sweep + 1) as f64 / (GROWING_SHARE * system.sweeps as f64)).powi(2).max(FIRST_SHARE))
                as usize;
            for ((&piece, load), mean) in window.iter().zip(&loads).zip(&mut means).take(swept.max(group_size)) {
                let (voxels, mut sum) = (system.voxels_of(piece), V::splat(0.0));
                let lack = V::load(load) - V::load(mean) * V::splat(1.0 - system.levellings[piece as usize]);
                for (voxel, update) in voxels.clone().zip(&system.updates[voxels.clone()]) {
                    let mut parts =
                        [lack * V::splat(update.gain), V::load(&fields[voxel]) * V::splat(update.own_weight)];
                    for way in 0..N {
                        parts[way % 2] = V::load(&fields[update.others[way] as usize])
                            .mul_add(V::splat(update.weights[way]), parts[way % 2]);
                    }
                    let next = flush_denormals(parts[0] + parts[1]);
                    (fields[voxel], sum) = (next.octet(), sum + next);
                }
                *mean = (sum / V::splat(voxels.len() as f32)).octet();
            }
        }
        window.iter().for_each(|&piece| fields[system.voxels_of(piece)].fill(Octet::ZERO));
        means
    }
}

/// The pieces, in groups of eight.
pub struct PieceLayout<'a> {
    pub pieces: &'a [Piece],
    pub shapes: &'a [PieceShape],
    pub touching: &'a [Vec<u32>],
}

impl PieceLayout<'_> {
    pub fn links(&self, links: &VoxelLinks, design: &Design, progress: &Progress) -> Result<Vec<Vec<Link>>> {
        let estimates = if links.ways() == FACES {
            self.estimates::<FACES>(links, design, progress)
        } else {
            self.estimates::<WAYS>(links, design, progress)
        }?;
        // A share times the mass of its piece is the same both ways, but for the errors of the two windows.
        let of_piece = |(own, of_own): (usize, &Vec<Link>)| {
            let link = |&Link { other, share }: &Link| {
                let of_other = &estimates[other as usize];
                let shared = (share
                    + of_other[of_other.binary_search_by_key(&(own as u32), |link| link.other).ok()?].share)
                    / 2.0;
                (shared.abs() > self.least_shared(own, other as usize, design))
                    .then(|| Link { other, share: shared / self.shapes[own].voxels })
            };
            of_own.iter().filter_map(link).collect()
        };
        Ok(estimates.par_iter().enumerate().map(of_piece).collect())
    }

    /// A link is dropped if its share times its piece's mass is under this.
    fn least_shared(&self, a: usize, b: usize, design: &Design) -> f32 {
        design.least_share() * LEAST_LINK_TIMES * self.shapes[a].voxels.min(self.shapes[b].voxels)
    }

    /// For each piece, the sum of its basis function over each other piece where that may matter, in the others' order.
    fn estimates<const N: usize>(
        &self,
        links: &VoxelLinks,
        design: &Design,
        progress: &Progress,
    ) -> Result<Vec<Vec<Link>>> {
        let (system, done) = (System::<N>::new(self.pieces, links, design)?, AtomicUsize::new(0));
        let groups = self.pieces.len().div_ceil(LANES);
        // Zeros that are allocated as plain numbers take no memory until they are used, and a thread uses only some.
        let zeros = || vec![0.0_f32; LANES * (system.updates.len() + 1)];
        let of_group = |zeros: &mut Vec<f32>, number: usize| {
            progress.report(done.fetch_add(1, Ordering::Relaxed) as f64 / groups as f64)?;
            let group = number * LANES..((number + 1) * LANES).min(self.pieces.len());
            let window = self.window(group.clone(), links.diffusivity, design);
            let (_, fields, _) = bytemuck::pod_align_to_mut(zeros);
            let means =
                Instructions::chosen().run(Relax { system: &system, window: &window, group_size: group.len(), fields });
            let mut in_order: Vec<_> = window.into_iter().zip(means).collect();
            in_order.sort_unstable_by_key(|&(other, _)| other);
            let of_piece = |(lane, own): (usize, usize)| {
                let all = in_order
                    .iter()
                    .map(|&(other, means)| Link { other, share: means.0[lane] * self.shapes[other as usize].voxels });
                let matters = |link: &Link| {
                    link.other as usize != own
                        && link.share.abs() > self.least_shared(own, link.other as usize, design) / 2.0
                };
                all.filter(matters).collect::<Vec<_>>()
            };
            Ok(group.enumerate().map(of_piece).collect::<Vec<_>>())
        };
        let least_groups = groups.div_ceil(8 * rayon::current_num_threads());
        let of_groups = (0..groups)
            .into_par_iter()
            .with_min_len(least_groups)
            .map_init(zeros, of_group)
            .collect::<Result<Vec<_>>>()?;
        Ok(of_groups.into_iter().flatten().collect())
    }

    /// A group's pieces, and then those that their basis functions reach, the nearest first.
    fn window(&self, group: Range<usize>, diffusivity: &VolumeDiffusivity, design: &Design) -> Vec<u32> {
        let tensor = diffusivity.at(voxel_of(self.pieces[group.start].places[0])).mirrored_in_y();
        let inverse = Tensor3([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|axis| tensor.solve(axis)));
        let (full_root_ms, reach_root_ms) = (PI * design.relaxation_ms().sqrt(), REACH_SHARE * design.reach_root_ms());
        let is_near = |piece: usize| {
            group.clone().any(|own| {
                let offset_mm = from_fn(|axis| {
                    f64::from(self.shapes[piece].centre_px[axis] - self.shapes[own].centre_px[axis])
                        * diffusivity.grid.voxel_mm[axis]
                });
                dot(offset_mm, inverse.0.map(|row| dot(row, offset_mm))) <= reach_root_ms.powi(2)
            })
        };
        // Hops are counted in hundredths. Short pieces are passed by the dozen before a basis function has decayed.
        let hop = |piece: usize| {
            (100.0 * (self.pieces[piece].relaxation_ms / design.relaxation_ms()).sqrt().clamp(LEAST_HOP, 1.0)) as i32
        };
        let allowed = (100.0 * MOST_HOPS * (design.exchange_ms().sqrt() * PI / full_root_ms).max(1.0)) as i32;
        let mut window: Vec<_> = group.clone().map(|piece| piece as u32).collect();
        let mut is_seen: HashSet<_> = window.iter().copied().collect();
        let mut frontier: BinaryHeap<_> = window.iter().map(|&piece| (allowed, piece)).collect();
        while let Some((left, piece)) = frontier.pop() {
            for &other in
                self.touching[piece as usize].iter().filter(|&&other| is_seen.insert(other) && is_near(other as usize))
            {
                window.push(other);
                frontier.extend(Some((left - hop(other as usize), other)).filter(|&(left, _)| left > 0));
            }
        }
        window
    }
}
