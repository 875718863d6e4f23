//! An image with its mask outlined on it.

use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_imaging::options::Rgb;
use fibrolens_imaging::slide::colour::brightness;
use fibrolens_imaging::slide::reading::Reading;
use fibrolens_imaging::slide::region::PictureRegion;
use ndarray::Array2;
use tiny_skia::Pixmap;

use super::colour::{Paper, mix};
use super::viewport::Viewport;

/// The colour of the collagen's outline, on a light ground and on a dark one.
const COLLAGEN_LINE: [Rgb; 2] = [[0, 84, 110], [120, 255, 235]];
const EMPTY_LINE: [Rgb; 2] = [[110, 110, 120], [190, 190, 200]];

/// Paints an image with its mask outlined. The viewport is in the image's pixels, and must lie within `part`. Lines lie
/// outside the collagen, so that a thin strand can still be seen.
pub fn paint_outlined(part: &PictureRegion, reading: Option<&Reading>, viewport: &Viewport, paper: Paper) -> Pixmap {
    let [width, height] = viewport.dots;
    let classes = reading.map(|Reading { mask, placement, .. }| {
        let to_mask = placement.image_to_mask();
        Array2::from_shape_fn((height, width), |(y, x)| {
            let in_image = viewport.point_at(x as f64 + 0.5, y as f64 + 0.5);
            let in_mask = to_mask(in_image);
            let (col, row) = (in_mask.x as usize, in_mask.y as usize);
            let is_read = placement.crop.contains(in_image.x as usize, in_image.y as usize);
            is_read.then(|| mask.get(col.min(mask.width_px() - 1), row.min(mask.height_px() - 1)))
        })
    });
    let mut pixmap = Pixmap::new(width as u32, height as u32).expect("viewports are neither empty nor huge");
    for (dot, out) in pixmap.data_mut().chunks_exact_mut(4).enumerate() {
        let (x, y) = (dot % width, dot / width);
        let tap = |right: f64, down: f64| {
            let (col, row) = part.picture.pixel_at(viewport.point_at(x as f64 + right, y as f64 + down));
            part.sample(col, row).map_or(paper.empty(x, y), |sample| sample.rgb)
        };
        let mut colour =
            mix(mix(tap(0.25, 0.25), tap(0.75, 0.25), 0.5), mix(tap(0.25, 0.75), tap(0.75, 0.75), 0.5), 0.5);
        if let Some(classes) = &classes {
            let around = [(y, x.wrapping_sub(1)), (y, x + 1), (y.wrapping_sub(1), x), (y + 1, x)]
                .map(|at| classes.get(at).copied().flatten());
            let line = match classes[(y, x)] {
                Some(Pixel::Muscle | Pixel::Empty) if around.contains(&Some(Pixel::Collagen)) => Some(COLLAGEN_LINE),
                Some(Pixel::Empty) if around.contains(&Some(Pixel::Muscle)) => Some(EMPTY_LINE),
                _ => None,
            };
            colour = line.map_or(colour, |line| mix(colour, line[usize::from(brightness(colour) < 110.0)], 0.8));
        }
        out.copy_from_slice(&[colour[0], colour[1], colour[2], 255]);
    }
    pixmap
}
