//! Tidying a classified image into a mask: removing specks, turning, and changing the pixel size.

use ndarray::{Array2, Zip, s};

use super::mask::{Mask, Pixel};
use super::noise::white;
use super::runs::{Connectivity, areas, label};
use crate::error::Result;
use crate::progress::Progress;

/// The class of each pixel of an image, by row and column. Unlike a [`Mask`] it has no limit of size.
pub type Classes = Array2<Pixel>;

/// A piece of collagen is a strand if it spans this many of the new pixels.
const STRAND_LENGTH_PX: f64 = 3.0;

/// Gives each piece of up to `most_px` pixels the class of the pixel beside it.
pub fn remove_specks(classes: &mut Classes, most_px: usize, progress: &Progress) -> Result<()> {
    let (height, width) = classes.dim();
    for kind in [Pixel::Collagen, Pixel::Empty, Pixel::Muscle] {
        progress.check()?;
        let (runs, count) = label(width, height, Connectivity::Corner, |col, row| classes[(row, col)] == kind);
        let areas = areas(&runs, count);
        let mut around = vec![None; count];
        let specks = || runs.iter().filter(|run| areas[run.piece] <= most_px);
        for run in specks() {
            let beside = [run.cols.start.wrapping_sub(1), run.cols.end].map(|col| classes.get((run.row, col)).copied());
            around[run.piece] = around[run.piece].or(beside[0]).or(beside[1]);
        }
        specks()
            .for_each(|run| classes.slice_mut(s![run.row, run.cols.clone()]).fill(around[run.piece].unwrap_or(kind)));
    }
    Ok(())
}

/// The width and height of the box around a turned image.
pub fn turned_size([width, height]: [usize; 2], angle_deg: f64) -> [usize; 2] {
    let (sin, cos) = angle_deg.to_radians().sin_cos();
    [(width, height), (height, width)]
        .map(|(a, b)| (a as f64 * cos.abs() + b as f64 * sin.abs() - 1e-6).ceil() as usize)
}

/// Turns anticlockwise. Quarter turns are exact; other angles leave empty corners.
pub fn turn(classes: Classes, angle_deg: f64) -> Result<Mask> {
    let (height, width) = classes.dim();
    if angle_deg == 0.0 {
        return Mask::from_array(classes);
    }
    let [new_width, new_height] = turned_size([width, height], angle_deg);
    let (sin, cos) = angle_deg.to_radians().sin_cos();
    Mask::from_fn(new_width, new_height, |col, row| {
        let (x, y) = (col as f64 + 0.5 - new_width as f64 / 2.0, row as f64 + 0.5 - new_height as f64 / 2.0);
        let (x, y) = (x * cos - y * sin + width as f64 / 2.0, x * sin + y * cos + height as f64 / 2.0);
        let inside = (x >= 0.0 && y >= 0.0).then(|| classes.get((y as usize, x as usize))).flatten();
        inside.copied().unwrap_or(Pixel::Empty)
    })
}

/// Resamples to a new width and height.
///
/// A majority vote would erase sparse fibrosis. So the new pixels are ranked by how much collagen they cover, and as
/// many become collagen as keeps its share of the tissue.
pub fn resample(
    classes: &Classes,
    [width, height]: [usize; 2],
    keep_strands: bool,
    progress: &Progress,
) -> Result<Classes> {
    let (old_height, old_width) = classes.dim();
    let covered = |at: usize, new: usize, old: usize| {
        if new >= old {
            (2 * at + 1) * old / (2 * new)..(2 * at + 1) * old / (2 * new) + 1
        } else {
            (at * old).div_ceil(new)..((at + 1) * old).div_ceil(new)
        }
    };
    let mut result = Classes::from_elem((height, width), Pixel::Muscle);
    let (mut ranked, mut collagen_px) = (Vec::new(), 0.0);
    for row in 0..height {
        progress.report(row as f64 / height as f64)?;
        for col in 0..width {
            let mut counts = [0_usize; 3];
            classes
                .slice(s![covered(row, height, old_height), covered(col, width, old_width)])
                .for_each(|&pixel| counts[pixel as usize] += 1);
            let [muscle, collagen, empty] = counts;
            if empty > muscle + collagen {
                result[(row, col)] = Pixel::Empty;
            } else if collagen > 0 {
                let share = collagen as f64 / (muscle + collagen) as f64;
                collagen_px += share;
                // Ties fall at random, so that they form no pattern.
                ranked.push(((share + 1e-4 * white(0, col, row)) as f32, row as u32, col as u32));
            }
        }
    }
    ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    ranked
        .iter()
        .take(collagen_px.round() as usize)
        .for_each(|&(_, row, col)| result[(row as usize, col as usize)] = Pixel::Collagen);
    if keep_strands {
        progress.check()?;
        Zip::from(&mut result).and(&strands(classes, width, height)).for_each(|pixel, &on_strand| {
            if on_strand && *pixel == Pixel::Muscle {
                *pixel = Pixel::Collagen;
            }
        });
    }
    Ok(result)
}

/// The new pixels that a long piece of collagen passes through, joined edge to edge.
fn strands(classes: &Classes, width: usize, height: usize) -> Array2<bool> {
    let (old_height, old_width) = classes.dim();
    let (runs, count) =
        label(old_width, old_height, Connectivity::Edge, |col, row| classes[(row, col)] == Pixel::Collagen);
    let mut boxes = vec![[usize::MAX, 0, usize::MAX, 0]; count];
    for run in &runs {
        let [left, right, top, _] = boxes[run.piece];
        boxes[run.piece] = [left.min(run.cols.start), right.max(run.cols.end), top.min(run.row), run.row + 1];
    }
    let is_long = |[left, right, top, bottom]: [usize; 4]| {
        (((right - left) * width) as f64 / old_width as f64).hypot(((bottom - top) * height) as f64 / old_height as f64)
            >= STRAND_LENGTH_PX
    };
    let mut on_strand = Array2::from_elem((height, width), false);
    for run in runs.iter().filter(|run| is_long(boxes[run.piece])) {
        let cols = run.cols.start * width / old_width..=(run.cols.end - 1) * width / old_width;
        on_strand.slice_mut(s![run.row * height / old_height, cols]).fill(true);
    }
    on_strand
}
