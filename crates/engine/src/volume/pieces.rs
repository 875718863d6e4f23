//! The connected pieces of a volume's muscle. Voxels are joined through their faces alone.

use std::ops::Range;

use super::voxels::Voxels;
use crate::error::Result;
use crate::progress::Progress;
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

/// The number of voxels in each piece of muscle, the largest first.
pub fn muscle_pieces(voxels: &Voxels, progress: &Progress) -> Result<Vec<usize>> {
    let [width, height, _] = voxels.size_px();
    let (mut runs, mut row_starts) = (Vec::new(), vec![0]);
    for (number, row) in voxels.as_slice().chunks(width).enumerate() {
        progress.check()?;
        let mut col = 0;
        for run in row.chunk_by(|a, b| a == b) {
            let cols = col..col + run.len() as u16;
            col = cols.end;
            runs.extend((run[0] == Pixel::Muscle).then_some(Run { cols, parent: runs.len() as u32 }));
        }
        row_starts.push(runs.len());
        let runs_of = |row: usize| row_starts[row]..row_starts[row + 1];
        for before in [(number % height > 0).then(|| number - 1), number.checked_sub(height)].into_iter().flatten() {
            join_rows(&mut runs, runs_of(number), runs_of(before));
        }
    }
    let mut sizes = vec![0; runs.len()];
    for run in 0..runs.len() {
        sizes[root_of(&mut runs, run)] += runs[run].cols.len();
    }
    sizes.retain(|&size| size > 0);
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    Ok(sizes)
}
