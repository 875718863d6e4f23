//! Strokes from a picture of them, and the points of the image that strokes mark.

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::noise::white;
use fibrolens_engine::tissue::point::PointPx;

use crate::options::Rgb;
use crate::slide::colour::distance;
use crate::slide::picture::{Look, Picture, Sample};
use crate::slide::region::PictureRegion;
use crate::stroke::{Stroke, mark_both_tissues};

const INKS: [(Pixel, Rgb); 3] =
    [(Pixel::Muscle, [255, 0, 0]), (Pixel::Collagen, [0, 255, 0]), (Pixel::Empty, [0, 0, 255])];
/// A colour within this `distance` of an ink counts as it, to take in a paint program's red, green and blue.
const MARK_COLOUR_REACH: u32 = 200;
const POINTS_PER_CLASS: usize = 2000;
/// A picture of examples with more runs than this is a whole mask, and its strokes are thinned to about this many.
const MOST_STROKES: usize = 20_000;

/// Turns a picture of examples into a stroke for each run of marked pixels. They may lie over a copy of the image.
pub fn strokes(marks: &Picture, image: &Picture) -> Result<Vec<Stroke>> {
    let [width, height] = image.image_size_px();
    if marks.window.is_some() || [marks.width, marks.height] != [width, height] {
        let [own_width, own_height] = marks.image_size_px();
        refuse!(
            "The examples are {own_width} × {own_height} pixels, and the image is {width} × {height}. Draw them on a picture of the same size, or on a whole slide in the import dialog."
        );
    }
    let part = PictureRegion::whole(marks, None);
    let under = PictureRegion::whole(image, None);
    let sampled: Vec<_> = part.sampled().into_iter().flatten().collect();
    let is_label = |sample: &Sample| [0.0, 1.0, 2.0, 3.0].contains(&sample.value);
    let has_inks = matches!(&marks.look, Look::Palette(colours) if colours.iter().take(4).filter(|&&[r, g, b, _]| ink([r, g, b]).is_some()).count() >= 2);
    let by_value = marks.look != Look::Rgb && !has_inks && sampled.iter().all(is_label);
    let is_copied = |col, row, sample: Sample| {
        image.window.is_none() && under.sample(col, row).is_some_and(|own| distance(own.rgb, sample.rgb) < 40)
    };
    let class = |col, row| {
        let sample = part.sample(col, row)?;
        match by_value {
            true => INKS.get((sample.value as usize).checked_sub(1)?).map(|(class, _)| *class),
            false => ink(sample.rgb).filter(|_| !is_copied(col, row, sample)),
        }
    };
    let mut strokes = Vec::new();
    for row in 0..height {
        let classes: Vec<_> = (0..width).map(|col| class(col, row)).collect();
        let mut start = 0;
        for run in classes.chunk_by(|a, b| a == b) {
            let ends = [start, start + run.len() - 1].map(|col| [col as u32, row as u32]);
            strokes.extend(run[0].map(|class| Stroke { class, width_px: 1, points: ends.into() }));
            start += run.len();
        }
    }
    if !mark_both_tissues(&strokes) {
        refuse!(
            "The examples must mark both muscle and collagen. Draw muscle in pure red, collagen in pure green and any empty space in pure blue, or as the values 1, 2 and 3 on 0."
        );
    }
    let of_class = |(class, _): (Pixel, Rgb)| {
        let own: Vec<_> = strokes.iter().filter(|stroke| stroke.class == class).collect();
        own.iter().step_by(own.len() * 3 / MOST_STROKES + 1).map(|&stroke| stroke.clone()).collect::<Vec<_>>()
    };
    Ok(INKS.into_iter().flat_map(of_class).collect())
}

fn ink(rgb: Rgb) -> Option<Pixel> {
    INKS.iter().find(|(_, ink)| distance(rgb, *ink) <= MARK_COLOUR_REACH).map(|(class, _)| *class)
}

/// A point of the image, in its pixels, and its class.
#[derive(Clone, Copy)]
pub struct Mark {
    pub at_px: PointPx,
    pub class: Pixel,
}

/// Samples training points from the strokes. A short stroke gets more than its share, since it is often a correction.
pub fn points(strokes: &[Stroke]) -> Vec<Mark> {
    let length = |[from, to]: [PointPx; 2]| from.distance_to(to);
    let area = |stroke: &Stroke| {
        (stroke.segments().map(length).sum::<f64>() + f64::from(stroke.width_px)) * f64::from(stroke.width_px)
    };
    let mut totals = [0.0; 3];
    strokes.iter().for_each(|stroke| totals[stroke.class as usize] += area(stroke).sqrt());
    // Only drawn strokes are tested for covering earlier ones: runs from a picture never overlap, and may be thousands.
    let last_drawn = strokes.iter().rposition(|stroke| stroke.width_px > 1 || stroke.points.len() != 2);
    let mut marks = Vec::new();
    for (number, stroke) in strokes.iter().enumerate() {
        let count = (POINTS_PER_CLASS as f64 * area(stroke).sqrt() / totals[stroke.class as usize])
            .min(area(stroke))
            .ceil() as usize;
        let segments: Vec<_> = stroke.segments().collect();
        let total: f64 = segments.iter().copied().map(length).sum();
        let later = &strokes[number + 1..last_drawn.unwrap_or(0).max(number) + 1];
        let (mut segment, mut passed) = (0, 0.0);
        for point in 0..count {
            let along = total * (point as f64 + 0.5) / count as f64;
            while segment + 1 < segments.len() && passed + length(segments[segment]) < along {
                passed += length(segments[segment]);
                segment += 1;
            }
            let [from, to] = segments[segment];
            let share = (along - passed) / length(segments[segment]).max(1e-9);
            let radius = 0.499 * f64::from(stroke.width_px) * white(1, number, point).sqrt();
            let (sin, cos) = (std::f64::consts::TAU * white(2, number, point)).sin_cos();
            let on_line = from.towards(to, share);
            let at_px = PointPx::new(on_line.x + radius * cos, on_line.y + radius * sin);
            if !later.iter().any(|other| other.class != stroke.class && other.covers(at_px)) {
                marks.push(Mark { at_px, class: stroke.class });
            }
        }
    }
    marks
}
