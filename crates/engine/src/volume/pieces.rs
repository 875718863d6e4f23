//! The connected pieces of a volume's muscle. Voxels are joined through their faces alone.

use std::ops::Range;
use std::sync::Arc;

use super::grid::{Voxel, VoxelBox, is_within, moved, number_of, voxel_numbered, voxels_in};
use super::links::STEPS;
use super::octants::FACES;
use super::voxels::Voxels;
use crate::tissue::mask::Pixel;

/// A run of muscle along a row. Runs that touch form a tree, whose root has itself as its parent.
struct Run {
    cols: Range<u16>,
    parent: u32,
}

fn root_of(runs: &mut [Run], mut run: usize) -> usize {
    while runs[run].parent as usize != run {
        runs[run].parent = runs[runs[run].parent as usize].parent;
        run = runs[run].parent as usize;
    }
    run
}

/// Joins each run of one row to those that it touches in another.
fn join_rows(runs: &mut [Run], mut own: Range<usize>, mut other: Range<usize>) {
    while !own.is_empty() && !other.is_empty() {
        let (a, b) = (runs[own.start].cols.clone(), runs[other.start].cols.clone());
        if a.start < b.end && b.start < a.end {
            let roots = [root_of(runs, own.start), root_of(runs, other.start)];
            runs[roots[0].max(roots[1])].parent = roots[0].min(roots[1]) as u32;
        }
        if a.end < b.end { own.start += 1 } else { other.start += 1 }
    }
}

/// A volume's muscle as runs along its rows, each with the piece that it belongs to.
pub struct MusclePieces {
    /// The parent of each is its root, which stands for its piece.
    runs: Vec<Run>,
    /// Where each row's runs start, and where the last row's end.
    row_starts: Vec<usize>,
    /// For each run that is a root, the number of voxels in its piece.
    sizes: Vec<usize>,
}

impl MusclePieces {
    pub fn of(voxels: &Voxels) -> Self {
        let [width, height, _] = voxels.size_px();
        let (mut runs, mut row_starts) = (Vec::new(), vec![0]);
        for (number, row) in voxels.as_slice().chunks(width).enumerate() {
            let mut col = 0;
            for run in row.chunk_by(|a, b| a == b) {
                let cols = col..col + run.len() as u16;
                col = cols.end;
                runs.extend((run[0] == Pixel::Muscle).then_some(Run { cols, parent: runs.len() as u32 }));
            }
            row_starts.push(runs.len());
            let runs_of = |row: usize| row_starts[row]..row_starts[row + 1];
            for before in [(number % height > 0).then(|| number - 1), number.checked_sub(height)].into_iter().flatten()
            {
                join_rows(&mut runs, runs_of(number), runs_of(before));
            }
        }
        let mut sizes = vec![0; runs.len()];
        for run in 0..runs.len() {
            let root = root_of(&mut runs, run);
            runs[run].parent = root as u32;
            sizes[root] += runs[run].cols.len();
        }
        Self { runs, row_starts, sizes }
    }

    /// The number of voxels in the largest piece.
    pub fn largest(&self) -> usize {
        self.sizes.iter().copied().max().unwrap_or(0)
    }

    /// Each run: the number of its row among those of all slices, its columns, and the number of voxels in its piece.
    pub fn runs(&self) -> impl Iterator<Item = (usize, Range<usize>, usize)> {
        self.row_starts.windows(2).enumerate().flat_map(move |(row, ends)| {
            let described = move |Run { cols, parent }: &Run| {
                (row, cols.start.into()..cols.end.into(), self.sizes[*parent as usize])
            };
            self.runs[ends[0]..ends[1]].iter().map(described)
        })
    }
}

/// The volume with collagen in place of each piece of fewer than so many voxels, unless it is the largest.
pub fn without_islands(voxels: &Arc<Voxels>, least_voxels: usize) -> Arc<Voxels> {
    let (pieces, mut kept) = (MusclePieces::of(voxels), voxels.clone());
    let least_voxels = least_voxels.min(pieces.largest());
    for (row, cols, _) in pieces.runs().filter(|&(.., size)| size < least_voxels) {
        Arc::make_mut(&mut kept).as_mut_slice()[row * voxels.size_px()[0]..][cols].fill(Pixel::Collagen);
    }
    kept
}

/// The connected parts of the muscle in a box.
pub struct BoxParts {
    /// The part of each voxel of the box, in order. It is empty if all the muscle counts as one part.
    part_of: Vec<u32>,
    /// The number of voxels in each part.
    pub sizes: Vec<usize>,
}

const NO_PART: u32 = u32::MAX;

impl BoxParts {
    /// Voxels of muscle are joined if they share a face and are of one `kind`.
    pub fn of(voxels: &Voxels, part: &VoxelBox, kind: impl Fn(Voxel) -> usize) -> Self {
        let size_px = part.clone().map(|range| range.len());
        let kinds: Vec<_> =
            voxels_in(part.clone()).map(|voxel| (voxels.get(voxel) == Pixel::Muscle).then(|| kind(voxel))).collect();
        let (mut part_of, mut sizes, mut waiting) = (vec![NO_PART; kinds.len()], Vec::new(), Vec::new());
        for first in 0..kinds.len() {
            if kinds[first].is_none() || part_of[first] != NO_PART {
                continue;
            }
            let (number, mut size) = (sizes.len() as u32, 0);
            part_of[first] = number;
            waiting.push(voxel_numbered(first, size_px));
            while let Some(voxel) = waiting.pop() {
                size += 1;
                for next in
                    STEPS[..FACES].iter().map(|&steps| moved(voxel, steps)).filter(|&next| is_within(next, size_px))
                {
                    let at = number_of(next, size_px);
                    if part_of[at] == NO_PART && kinds[at] == kinds[first] {
                        part_of[at] = number;
                        waiting.push(next);
                    }
                }
            }
            sizes.push(size);
        }
        Self { part_of, sizes }
    }

    /// Parts that have been found elsewhere: that of each voxel of the box, and the size of each.
    pub fn labelled(part_of: Vec<u32>, sizes: Vec<usize>) -> Self {
        Self { part_of, sizes }
    }

    /// All the muscle in a box as one part, whether or not it is connected.
    pub fn merged(voxels: &Voxels, part: &VoxelBox) -> Self {
        Self { part_of: Vec::new(), sizes: Some(voxels.muscle_in(part)).filter(|&size| size > 0).into_iter().collect() }
    }

    /// The part of a voxel of muscle, which is given by its number in the box.
    #[inline]
    pub fn at(&self, number: usize) -> usize {
        self.part_of.get(number).map_or(0, |&part| part as usize)
    }
}
