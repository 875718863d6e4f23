//! Reads a fibre field from a picture or an array whose values are the fibres' angles.

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::point::PointPx;
use ndarray::Array2;

use super::directions::{Directions, mean};
use crate::slide::picture::{Look, Picture, Sample, Samples};
use crate::slide::placement::ANGLE_DEG;
use crate::slide::region::PictureRegion;

/// Gaps are filled on a lattice of at most about this many cells.
const MOST_CELLS: f64 = 1e6;

/// Reads a picture's values as fibre angles, in degrees anticlockwise from +x. A pixel that is transparent or not a number
/// is filled in from those around it. Also returns any warning for the user.
pub fn of_picture(picture: &Picture, progress: &Progress) -> Result<(FibreField, Option<String>)> {
    let part = PictureRegion::whole(picture, None);
    let samples = || part.rect.pixels().filter_map(|(col, row)| part.sample(col, row));
    let is_in_colour = samples().any(|Sample { rgb: [r, g, b], .. }| r != g || g != b);
    let has_several = picture.colour_channels() > 1 && picture.look != Look::Rgb;
    if has_several || is_in_colour && !picture.has_display_lut() {
        refuse!("It is in colour, or has several values for each pixel. Save one value for each, in degrees.");
    }
    // A palette may list its greys in any order, so the grey is the angle, unless the palette is only for display.
    let is_by_grey = matches!(picture.look, Look::Palette(_)) && !is_in_colour && !picture.has_reversed_palette();
    let level = |sample: Sample| if is_by_grey { sample.rgb[0].into() } else { sample.value };
    // A byte cannot hold a whole turn in degrees, and half a turn needs no more than 180.
    let is_scaled = matches!(picture.samples, Samples::U8(_)) && samples().any(|sample| level(sample) > 180.0);
    let deg = |sample: Sample| level(sample) * if is_scaled { 180.0 / 255.0 } else { 1.0 };
    if let Some(value) = samples().map(deg).find(|value| !ANGLE_DEG.contains(value)) {
        refuse!(
            "It holds {value}, which is no angle from −360 to 360. Save the angles in degrees, and NaN where there is none."
        );
    }
    let fibre = |col: usize, row: usize| Some(Fibre::at_deg(deg(part.sample(col, row)?)));

    let step_px = (picture.area() as f64 / MOST_CELLS).sqrt().ceil() as usize;
    let cells = Grid::of_pixels([picture.width, picture.height], 1.0).with_step(step_px);
    let known = Array2::from_shape_fn((cells.rows(), cells.cols()), |(row, col)| {
        mean(cells.element(col, row).pixels().filter_map(|(col, row)| Some(fibre(col, row)?.doubled())))
    });
    let Some(directions) = Directions::filled(&known, step_px as f64, progress)? else {
        refuse!("It holds no number. Save an angle for each pixel, in degrees.");
    };
    let field = FibreField::from_fn([picture.width, picture.height], progress, |col, row| {
        fibre(col, row).unwrap_or_else(|| directions.at(PointPx::centre_of(col, row)).guessed(true))
    })?;

    let is_small = samples().all(|sample| deg(sample).abs() <= std::f64::consts::TAU + 0.01);
    let note = (is_small && samples().any(|sample| deg(sample).fract() != 0.0))
        .then(|| "None of the fibres' angles is over 2π, so they may be in radians. They were read as degrees: convert them if so.".into());
    let scaling = "The fibres' angles are bytes that go past 180, so 0 to 255 was taken to stand for 0 to 180°. If they are \
                   degrees, save them with 16 bits or as floats.";
    Ok((field, note.or(is_scaled.then(|| scaling.into()))))
}
