//! Fibres found in rendered pictures, whose true directions are known.

use fibrolens_engine::numbers::quantile;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::testing::{degrees_apart, pattern, pattern_mask};
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::mask::{Mask, Pixel, PixelRect};
use fibrolens_engine::tissue::noise::{smooth, white};
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_engine::tissue::point::{Axis, PointPx};
use ndarray::Array2;

use super::texture::{of_image, of_mask};
use super::wall::along_wall;
use crate::options::ReadingOptions;
use crate::slide::picture::Picture;
use crate::slide::placement::Placement;
use crate::slide::region::PictureRegion;
use crate::slide::tests::picture_of;

const SIDE_PX: usize = 400;

/// A level function, along whose contours the fibres run. It rises by about one across each pixel.
type Level = fn(PointPx) -> f64;

const RINGS: Level = |at| at.distance_to(PointPx::new(190.0, 215.0));
const WAVES: Level = |at| at.y + 18.0 * (at.x / 28.0).sin();
const OBLIQUE: Level = |at| 0.34 * at.x + 0.94 * at.y;

fn true_deg(level: Level, at: PointPx) -> f64 {
    let rise = |axis: Axis| level(at.with(axis, at.along(axis) + 0.01)) - level(at);
    Fibre::along([-rise(Axis::Y), rise(Axis::X)]).angle_deg()
}

/// Streaks of uneven width, from −1 to 1.
fn streaks(level: Level, at: PointPx) -> f64 {
    (1.6 * smooth(5, fibrolens_engine::tissue::noise::NoisePoint(level(at) / 4.0, 0.37, None))).clamp(-1.0, 1.0)
}

/// A picture of red muscle with streaks and uniform noise. `contrast` and the amplitude `noise` are in grey levels.
fn micrograph(contrast: impl Fn(PointPx) -> f64, noise: f64) -> Picture {
    picture_of(&Array2::from_shape_fn((SIDE_PX, SIDE_PX), |(row, col)| {
        let shade = contrast(PointPx::centre_of(col, row));
        let noisy =
            |channel: usize, level: f64| (level + shade + noise * (2.0 * white(channel as u64, col, row) - 1.0)) as u8;
        [noisy(0, 185.0), noisy(1, 70.0), noisy(2, 85.0)]
    }))
}

fn found_in(picture: &Picture, choices: &ReadingOptions) -> (Option<FibreField>, Placement) {
    let placement = Placement::new(picture, choices).unwrap();
    let [width, height] = placement.mask_size_px();
    let mask = Mask::filled(width, height, Pixel::Muscle).unwrap();
    (of_image(&PictureRegion::whole(picture, None), &placement, &mask, 100.0, &Progress::default()).unwrap(), placement)
}

fn median_error_deg(field: &FibreField, within: &PixelRect, truth_deg: impl Fn(PointPx) -> f64) -> f32 {
    let errors = within
        .pixels()
        .map(|(col, row)| degrees_apart(field.get(col, row), truth_deg(PointPx::centre_of(col, row))) as f32);
    quantile(errors.collect(), 0.5).unwrap()
}

fn all(field: &FibreField) -> PixelRect {
    PixelRect { cols: 0..field.size_px()[0], rows: 0..field.size_px()[1] }
}

#[test]
fn rings_and_waves_are_read_through_noise() {
    for (name, level) in [("rings", RINGS), ("waves", WAVES), ("oblique", OBLIQUE)] {
        for noise in [0.0, 20.0, 40.0] {
            let field =
                found_in(&micrograph(|at| 15.0 * streaks(level, at), noise), &ReadingOptions::default()).0.unwrap();
            let error_deg = median_error_deg(&field, &all(&field), |at| true_deg(level, at));
            println!("{name} in a micrograph, noise {noise}: {error_deg:.2}°");
            assert!(error_deg < 5.0, "{name}, noise {noise}: {error_deg}°");
        }
        for flipped in [0.0, 0.1] {
            let is_collagen =
                |col, row| (streaks(level, PointPx::centre_of(col, row)) > 0.4) != (white(1, col, row) < flipped);
            let mask =
                Mask::from_fn(
                    SIDE_PX,
                    SIDE_PX,
                    |col, row| if is_collagen(col, row) { Pixel::Collagen } else { Pixel::Muscle },
                );
            let field = of_mask(&mask.unwrap(), 10.0, &Progress::default()).unwrap().unwrap();
            let error_deg = median_error_deg(&field, &all(&field), |at| true_deg(level, at));
            println!("{name} in a mask, {flipped} flipped: {error_deg:.2}°");
            assert!(error_deg < 5.0, "{name}, {flipped} flipped: {error_deg}°");
        }
    }
}

#[test]
fn fibres_that_noise_drowns_are_marked_as_guessed() {
    let clean = Mask::filled(SIDE_PX, SIDE_PX, Pixel::Muscle).unwrap();
    let field = found_in(&micrograph(|at| 15.0 * streaks(RINGS, at), 60.0), &ReadingOptions::default()).0.unwrap();
    println!("known under noise 60: {:.2}", field.known_share(&clean));
    assert!(field.known_share(&clean) < 0.5);
}

#[test]
fn a_crop_a_turn_and_larger_pixels_carry_the_texture_s_fibres() {
    let picture = micrograph(|at| 15.0 * streaks(RINGS, at), 20.0);
    let choices = ReadingOptions {
        crop_px: Some([40, 10, 330, 360]),
        rotate_deg: Some(35.0),
        resample_um: Some(25.0),
        ..ReadingOptions::default()
    };
    let (field, placement) = found_in(&picture, &choices);
    let to_image = placement.mask_to_image();
    let middle = PixelRect { cols: 55..135, rows: 55..135 };
    assert!(median_error_deg(&field.unwrap(), &middle, |at| true_deg(RINGS, to_image(at)) + 35.0) < 3.0);
}

#[test]
fn where_the_texture_says_nothing_the_fibres_are_guessed_from_around() {
    let blank = PixelRect { cols: 260..380, rows: 150..280 };
    let picture = micrograph(
        |at| if blank.contains(at.x as usize, at.y as usize) { 0.0 } else { 15.0 * streaks(RINGS, at) },
        20.0,
    );
    let field = found_in(&picture, &ReadingOptions::default()).0.unwrap();
    let inside = PixelRect { cols: 285..355, rows: 175..255 };
    assert!(inside.pixels().all(|(col, row)| field.get(col, row).is_guessed()) && !field.get(80, 215).is_guessed());
    assert!(median_error_deg(&field, &inside, |at| true_deg(RINGS, at)) < 5.0);
}

#[test]
fn noise_and_scattered_pixels_show_next_to_no_direction() {
    let clean = Mask::filled(SIDE_PX, SIDE_PX, Pixel::Muscle).unwrap();
    let mut fields = vec![found_in(&micrograph(|_| 0.0, 60.0), &ReadingOptions::default()).0];
    for density in [0.0, 0.02, 0.2, 0.5] {
        let mask = pattern_mask([SIDE_PX, SIDE_PX], 10.0, &pattern(PatternKind::Diffuse, density, 1));
        fields.push(of_mask(&mask, 10.0, &Progress::default()).unwrap());
    }
    for share in fields.into_iter().flatten().map(|field| field.known_share(&clean)) {
        println!("known by chance: {share:.4}");
        assert!(share < 0.05, "{share}");
    }
}

#[test]
fn a_fold_does_not_turn_the_fibres() {
    let fold = |at: PointPx| if (at.x - 200.0).abs() < 1.5 { -50.0 } else { 0.0 };
    let picture = micrograph(|at| 3.0 * streaks(OBLIQUE, at) + fold(at), 4.0);
    let field = found_in(&picture, &ReadingOptions::default()).0.unwrap();
    assert!(
        median_error_deg(&field, &PixelRect { cols: 195..205, rows: 0..SIDE_PX }, |at| true_deg(OBLIQUE, at)) < 10.0
    );
}

#[test]
fn fibres_along_the_wall_of_a_ring_are_its_circles() {
    for (inner_px, outer_px) in [(60.0, 170.0), (150.0, 170.0)] {
        let is_muscle = |col, row| (inner_px..outer_px).contains(&RINGS(PointPx::centre_of(col, row)));
        let mask =
            Mask::from_fn(SIDE_PX, SIDE_PX, |col, row| if is_muscle(col, row) { Pixel::Muscle } else { Pixel::Empty })
                .unwrap();
        let field = along_wall(&mask, 10.0, &Progress::default()).unwrap().unwrap();
        let muscle = mask.bounds().pixels().filter(|&(col, row)| is_muscle(col, row));
        let worst = muscle
            .map(|(col, row)| degrees_apart(field.get(col, row), true_deg(RINGS, PointPx::centre_of(col, row))))
            .fold(0.0, f64::max);
        assert!(worst < 5.0, "{worst}°");
    }
}

#[test]
fn pictures_of_any_small_size_are_read() {
    for (width, height) in [(1, 1), (2, 1), (1, 9), (3, 3), (40, 2)] {
        let mask = Mask::from_fn(width, height, |col, _| [Pixel::Muscle, Pixel::Empty][col % 2]).unwrap();
        for smoothing_px in [1e-6, 10.0, 1e9] {
            let fields = [
                of_mask(&mask, smoothing_px, &Progress::default()),
                along_wall(&mask, smoothing_px, &Progress::default()),
            ];
            assert!(fields.into_iter().flat_map(Result::unwrap).all(|field| field.size_px() == [width, height]));
        }
    }
}
