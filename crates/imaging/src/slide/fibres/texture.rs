//! The fibres' directions from the texture of an image, with the section's folds discounted.

use fibrolens_engine::error::Result;
use fibrolens_engine::numbers::quantile;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::fibres::FibreField;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{Mask, Pixel, PixelRect};
use fibrolens_engine::tissue::point::PointPx;
use ndarray::{Array2, Zip};
use rayon::prelude::*;

use super::carry::carry;
use super::directions::Directions;
use crate::slide::filter::{reach_px, smooth};
use crate::slide::picture::{Look, SlideRegion};
use crate::slide::placement::Placement;
use crate::slide::region::PictureRegion;

/// A finer picture is reduced until the smoothing length is under twice this many pixels.
const SMOOTHING_PX: f64 = 12.0;
/// The shortest smoothing length. Over fewer pixels than this, no direction can be told from noise.
const LEAST_SMOOTHING_PX: f64 = 4.0;
/// The σ of the blur before the gradient is taken, which rounds off the steps of a mask's edges.
const BLUR_PX: f32 = 0.9;
/// Gradients past this many grey levels a pixel all count alike, so that a fold or a tear does not outvote the fibres.
const STRONG_GRADIENT: f32 = 2.0;
/// A direction is believed only if the weight that agrees on it is over this many times the square root of the total.
const LEAST_SIGNIFICANCE: f32 = 5.0;
/// A direction is believed only if over this share of the votes' weight agrees on it.
const LEAST_COHERENCE: f32 = 0.12;
const CELL_ROWS_PER_BAND: usize = 16;

/// An image or a mask, as the input from which the structure tensor finds the fibres' directions.
pub struct Texture<'a> {
    pub size_px: [usize; 2],
    /// How many of the three values of a pixel are used.
    pub channels: usize,
    /// Gives a pixel's values, from 0 to 255, by column and row.
    pub value: &'a (dyn Fn(usize, usize) -> [u8; 3] + Sync),
    /// Gives the class at a point. Pixels of empty space do not vote on the direction.
    pub class: &'a (dyn Fn(PointPx) -> Pixel + Sync),
}

/// A cell's summed votes: the weighted cos 2θ and sin 2θ of the direction along the edges, and the total weight.
type Votes = [f32; 3];

impl Texture<'_> {
    /// The directions of the texture, smoothed over `smoothing_px`. None if it shows no direction anywhere.
    pub fn directions(&self, smoothing_px: f64, progress: &Progress) -> Result<Option<Directions>> {
        let shortest_px = self.size_px[0].min(self.size_px[1]) as f64;
        let smoothing_px = smoothing_px.min(shortest_px).max(LEAST_SMOOTHING_PX);
        let reduction = ((smoothing_px / SMOOTHING_PX) as usize).max(1);
        let sigma = smoothing_px / reduction as f64;
        let [width_px, height_px] = self.size_px.map(|px| px / reduction);
        let cells = Grid::of_pixels([width_px, height_px], 1.0).with_step((sigma / 2.5).ceil() as usize);

        let bands = (0..cells.rows()).into_par_iter().step_by(CELL_ROWS_PER_BAND).map(|first| {
            progress.report(first as f64 / cells.rows() as f64)?;
            Ok(self.votes(reduction, &cells, first..(first + CELL_ROWS_PER_BAND).min(cells.rows())))
        });
        let votes = bands.collect::<Result<Vec<_>>>()?.concat();
        let sigma_cells = (sigma / cells.step_px as f64) as f32;
        let shape = (cells.rows(), cells.cols());
        let [cos, sin, weight] = [0, 1, 2].map(|part| {
            smooth(&Array2::from_shape_fn(shape, |(row, col)| votes[row * cells.cols() + col][part]), sigma_cells)
        });

        let voting_cells = 4.0 * std::f32::consts::PI * sigma_cells * sigma_cells;
        let is_clear = Zip::from(&cos).and(&sin).and(&weight).map_collect(|cos, sin, weight| {
            let (agreed, all) = (cos.hypot(*sin) * voting_cells, weight * voting_cells);
            f32::from(agreed > LEAST_SIGNIFICANCE * all.sqrt() && agreed > LEAST_COHERENCE * all)
        });
        // Chance makes small spots with a clear direction. They are dropped, or filling in would spread them all round.
        let clear_share = smooth(&is_clear, sigma_cells);
        let known = Zip::from(&cos)
            .and(&sin)
            .and(&clear_share)
            .map_collect(|&cos, &sin, &share| (share > 0.6).then_some([cos.into(), sin.into()]));
        Directions::filled(&known, (cells.step_px * reduction) as f64, progress)
    }

    /// The votes of each cell in some rows of cells. The grid `cells` is measured in pixels of the reduced picture.
    fn votes(&self, reduction: usize, cells: &Grid, cell_rows: std::ops::Range<usize>) -> Vec<Votes> {
        let band = PixelRect {
            cols: 0..cells.width_px,
            rows: cells.node_y_px(cell_rows.start)..cells.node_y_px(cell_rows.end),
        };
        let read = band.grown(reach_px(BLUR_PX) + reach_px(FOLD_EDGE_PX), cells.width_px, cells.height_px);
        let planes: Vec<_> = self.reduced(reduction, &read).iter().map(|plane| smooth(plane, BLUR_PX)).collect();
        let classes = Array2::from_shape_fn(planes[0].dim(), |(row, col)| {
            (self.class)(PointPx::centre_of(col, read.rows.start + row).map(|px| px * reduction as f64))
        });
        let brightness = planes[1..].iter().fold(planes[0].clone(), |sum, plane| sum + plane) / planes.len() as f32;
        let weights = fold_weights(&brightness, &classes);
        let mut votes = vec![[0.0; 3]; cell_rows.len() * cells.cols()];
        let is_inside = |&(col, row): &(usize, usize)| {
            (1..cells.width_px - 1).contains(&col) && (1..cells.height_px - 1).contains(&row)
        };
        for (col, row) in band.pixels().filter(is_inside) {
            let in_read = row - read.rows.start;
            if classes[(in_read, col)] == Pixel::Empty {
                continue;
            }
            let [mut xx, mut xy, mut yy] = [0.0; 3];
            for [x, y] in planes.iter().map(|plane| gradient(plane, col, in_read)) {
                xx += x * x;
                xy += x * y;
                yy += y * y;
            }
            let scale = weights[(in_read, col)] / (xx + yy + planes.len() as f32 * STRONG_GRADIENT * STRONG_GRADIENT);
            let cell = &mut votes[(row / cells.step_px - cell_rows.start) * cells.cols() + col / cells.step_px];
            // The edge lies across the gradient, which negates the doubled direction.
            cell[0] += scale * (yy - xx);
            cell[1] -= scale * 2.0 * xy;
            cell[2] += scale * (xx + yy);
        }
        votes
    }

    /// A plane for each channel over `rect` of the reduced picture, whose pixels are means of `reduction` × `reduction`.
    fn reduced(&self, reduction: usize, rect: &PixelRect) -> Vec<Array2<f32>> {
        let mut planes = vec![Array2::zeros((rect.height(), rect.width())); self.channels];
        let share = 1.0 / (reduction * reduction) as f32;
        for row in rect.rows.start * reduction..rect.rows.end * reduction {
            for col in 0..rect.cols.end * reduction {
                for (plane, value) in planes.iter_mut().zip((self.value)(col, row)) {
                    plane[(row / reduction - rect.rows.start, col / reduction)] += share * f32::from(value);
                }
            }
        }
        planes
    }
}

/// The gradient by Scharr's kernel, which favours no direction, with y up. The pixel must not be on the plane's edge.
pub fn gradient(plane: &Array2<f32>, col: usize, row: usize) -> [f32; 2] {
    let [up, middle, down] = [row - 1, row, row + 1].map(|row| [col - 1, col, col + 1].map(|col| plane[(row, col)]));
    let x = 3.0 * (up[2] - up[0] + down[2] - down[0]) + 10.0 * (middle[2] - middle[0]);
    let y = 3.0 * (up[0] - down[0] + up[2] - down[2]) + 10.0 * (up[1] - down[1]);
    [x / 32.0, y / 32.0]
}

/// The fibres that run along the edges of a mask's muscle. None if the mask shows no direction.
pub fn of_mask(mask: &Mask, smoothing_px: f64, progress: &Progress) -> Result<Option<FibreField>> {
    let size_px = [mask.width_px(), mask.height_px()];
    let value = |col, row| [if mask.conducts(col, row) { 255 } else { 0 }; 3];
    let directions = Texture { size_px, channels: 1, value: &value, class: &|at| class_at(mask, at) }
        .directions(smoothing_px, progress)?;
    directions
        .map(|directions| {
            FibreField::from_fn(size_px, progress, |col, row| directions.at(PointPx::centre_of(col, row)))
        })
        .transpose()
}

/// The fibres that run along the texture of the image that a mask was read from. The region's picture must hold the crop.
pub fn of_image(
    part: &PictureRegion,
    placement: &Placement,
    mask: &Mask,
    smoothing_um: f64,
    progress: &Progress,
) -> Result<Option<FibreField>> {
    let rect = part.picture.rect_over(&placement.crop);
    let SlideRegion { corner_px, step_px: [step_x, step_y], .. } = part.picture.window();
    let corner =
        PointPx::new(corner_px.x + rect.cols.start as f64 * step_x, corner_px.y + rect.rows.start as f64 * step_y);
    let (image_to_mask, mask_to_image) = (placement.image_to_mask(), placement.mask_to_image());
    let in_mask = |at: PointPx| image_to_mask(PointPx::new(corner.x + at.x * step_x, corner.y + at.y * step_y));
    let in_texture = |at: PointPx| {
        let in_image = mask_to_image(at);
        PointPx::new((in_image.x - corner.x) / step_x, (in_image.y - corner.y) / step_y)
    };
    let value =
        |col, row| part.sample(rect.cols.start + col, rect.rows.start + row).map_or([255; 3], |sample| sample.rgb);
    let is_grey = part.channel.is_some() || matches!(part.picture.look, Look::Grey { .. });
    let texture = Texture {
        size_px: [rect.width(), rect.height()],
        channels: if is_grey { 1 } else { 3 },
        value: &value,
        class: &|at| class_at(mask, in_mask(at)),
    };
    let smoothing_px = smoothing_um / placement.pixel_um * placement.steps()[0] / step_x;
    let directions = texture.directions(smoothing_px, progress)?;
    directions
        .map(|directions| carry(placement.mask_size_px(), in_texture, |at| directions.at(at), progress))
        .transpose()
}

/// How many of an image's pixels, each way, may go to one pixel of the picture that its texture is read from.
pub fn most_step(placement: &Placement, smoothing_um: f64) -> f64 {
    (smoothing_um / placement.pixel_um * placement.steps()[0] / SMOOTHING_PX).max(1.0)
}

fn class_at(mask: &Mask, at: PointPx) -> Pixel {
    mask.get((at.x as usize).min(mask.width_px() - 1), (at.y as usize).min(mask.height_px() - 1))
}

/// The muscle's brightness is judged in tiles of this size.
const TILE_PX: usize = 20;
/// A fold is darker than the median of its tile's muscle by at least `LEAST_SPREADS` times the gap from the lower quartile
/// to that median, and by at least `LEAST_DARKNESS` grey levels.
const LEAST_SPREADS: f32 = 4.0;
const LEAST_DARKNESS: f32 = 8.0;
/// The σ of the blur that widens a fold to take in its edges, which lie within about two σ of it.
pub const FOLD_EDGE_PX: f32 = 1.5;
/// The weight of a vote on or beside a fold. It is not zero, so dark lines still give a direction if nothing else does.
const FOLD_WEIGHT: f32 = 0.1;

/// The weight of each pixel's vote: `FOLD_WEIGHT` on or beside a fold, and 1 elsewhere.
fn fold_weights(brightness: &Array2<f32>, classes: &Array2<Pixel>) -> Array2<f32> {
    let (height_px, width_px) = brightness.dim();
    let tiles = Grid::of_pixels([width_px, height_px], 1.0).with_step(TILE_PX);
    let mut is_fold = Array2::zeros((height_px, width_px));
    for (col, row) in tiles.elements() {
        let muscle =
            || tiles.element(col, row).pixels().map(|(col, row)| (row, col)).filter(|&at| classes[at] == Pixel::Muscle);
        let level = |share: f32| quantile(muscle().map(|at| brightness[at]).collect(), share);
        let (Some(quartile), Some(median)) = (level(0.25), level(0.5)) else { continue };
        let darkest = median - (LEAST_SPREADS * (median - quartile)).max(LEAST_DARKNESS);
        muscle().filter(|&at| brightness[at] < darkest).for_each(|at| is_fold[at] = 1.0);
    }
    smooth(&is_fold, FOLD_EDGE_PX).mapv(|share| if share > 0.04 { FOLD_WEIGHT } else { 1.0 })
}
