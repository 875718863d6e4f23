//! Distances and neighbourhoods in a volume.

use rayon::prelude::*;

use super::grid::VoxelGrid;
use crate::tissue::distance::spread_distances;

/// Changes each line of values along an axis in turn.
fn along_lines(
    values: &mut [f32],
    [width, height, depth]: [usize; 3],
    axis: usize,
    change: impl Fn(&mut [f32]) + Sync,
) {
    // Changes the columns of a table that is given as its rows.
    let down_columns = |mut rows: Vec<&mut [f32]>| {
        for col in 0..width {
            let mut line: Vec<_> = rows.iter().map(|row| row[col]).collect();
            change(&mut line);
            rows.iter_mut().zip(line).for_each(|(row, value)| row[col] = value);
        }
    };
    match axis {
        0 => values.par_chunks_mut(width).for_each(&change),
        1 => values.par_chunks_mut(width * height).for_each(|slice| down_columns(slice.chunks_mut(width).collect())),
        _ => {
            let mut tables: Vec<_> = (0..height).map(|_| Vec::with_capacity(depth)).collect();
            values.chunks_mut(width).enumerate().for_each(|(number, row)| tables[number % height].push(row));
            tables.into_par_iter().for_each(down_columns);
        }
    }
}

/// Each voxel's distance to the nearest one that is marked, centre to centre. It is infinite if none is.
pub fn distances_mm(grid: VoxelGrid, is_marked: impl Fn(usize) -> bool + Sync) -> Vec<f32> {
    let start = |voxel: usize| if is_marked(voxel) { 0.0 } else { f32::INFINITY };
    let mut distances: Vec<_> = (0..grid.count()).into_par_iter().map(start).collect();
    for (axis, side_mm) in grid.voxel_mm.map(|mm| mm as f32).into_iter().enumerate() {
        along_lines(&mut distances, grid.size_px, axis, |line| {
            line.iter_mut().for_each(|distance| *distance /= side_mm);
            spread_distances(line);
            line.iter_mut().for_each(|distance| *distance *= side_mm);
        });
    }
    distances
}

/// For each voxel, how many marked ones lie in the cube around it that has the volume of a ball of some radius.
pub fn counts_around(grid: VoxelGrid, radius_mm: f64, is_marked: impl Fn(usize) -> bool + Sync) -> Vec<f32> {
    let half_side_mm = radius_mm * (std::f64::consts::PI / 6.0).cbrt();
    let mut counts: Vec<_> = (0..grid.count()).into_par_iter().map(|voxel| f32::from(is_marked(voxel))).collect();
    for (axis, reach) in grid.voxel_mm.map(|side_mm| (half_side_mm / side_mm) as usize).into_iter().enumerate() {
        along_lines(&mut counts, grid.size_px, axis, |line| {
            let mut before = vec![0.0; line.len() + 1];
            (0..line.len()).for_each(|at| before[at + 1] = before[at] + f64::from(line[at]));
            (0..line.len()).for_each(|at| {
                line[at] = (before[(at + reach + 1).min(line.len())] - before[at.saturating_sub(reach)]) as f32
            });
        });
    }
    counts
}
