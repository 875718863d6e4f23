//! Patterns, painting and resampling.

use ndarray::Array2;
use proptest::prelude::*;
use strum::VariantArray;

use super::corners::Corners;
use super::draw::line_pixels;
use super::point::PointPx;
use super::resample::{remove_specks, resample, turn};
use super::runs::{Connectivity, label};
use super::survey::{Survey, fibre_angle_deg};
use crate::progress::Progress;
use crate::testing::{assert_near, masks, pattern, pattern_mask, seeded};
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::pattern::{Pattern, PatternKind};
use crate::tissue::region::Region;

fn pieces(mask: &Mask) -> usize {
    label(mask.width_px(), mask.height_px(), Connectivity::Corner, |col, row| mask.conducts(col, row)).1
}

fn classes(mask: &Mask) -> Array2<Pixel> {
    Array2::from_shape_fn((mask.height_px(), mask.width_px()), |(row, col)| mask.get(col, row))
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_pattern_delivers_its_density_in_its_region(kind in prop::sample::select(PatternKind::VARIANTS), density in 0.0..=1.0, seed: u32, angle_deg in -90.0..90.0) {
        prop_assume!(kind != PatternKind::Nozzle);
        let region = Some(Region::Rectangle { from_mm: [0.1, 0.1], to_mm: [0.5, 0.4] });
        let mask = pattern_mask([60, 50], 10.0, &Pattern { angle_deg, region, ..pattern(kind, density, seed) });
        prop_assert_eq!(mask.count(Pixel::Collagen), (density * 1200.0).round() as usize);
        prop_assert!((0..50).all(|row| mask.conducts(9, row) && mask.conducts(50, row)));
    }

    #[test]
    fn a_line_steps_edge_to_edge_from_end_to_end(from in [-40_i64..40, -40_i64..40], to in [-40_i64..40, -40_i64..40]) {
        let pixels: Vec<_> = line_pixels(from, to).collect();
        prop_assert_eq!((pixels[0], pixels[pixels.len() - 1]), (from, to));
        prop_assert!(pixels.windows(2).all(|pair| (pair[0][0] - pair[1][0]).abs() + (pair[0][1] - pair[1][1]).abs() == 1));
    }

    #[test]
    fn any_stroke_from_top_to_bottom_cuts_the_muscle(top in 8.0..52.0, bottom in 8.0..52.0, diameter_px in 1_usize..6) {
        let mut mask = Mask::filled(60, 40, Pixel::Muscle).unwrap();
        mask.stroke(PointPx::new(top, -1.0), PointPx::new(bottom, 41.0), diameter_px, Pixel::Collagen);
        prop_assert_eq!(pieces(&mask), 2);
    }

    #[test]
    fn a_quarter_turn_is_anticlockwise_and_exact(mask in masks(20)) {
        let turned = turn(classes(&mask), 90.0).unwrap();
        prop_assert!(mask.bounds().pixels().all(|(col, row)| turned.get(row, mask.width_px() - 1 - col) == mask.get(col, row)));
    }
}

/// Saved scenarios hold the recipe and not the pixels, so these may never change.
#[test]
fn every_recipe_still_gives_the_pixels_that_it_was_released_with() {
    let checksum = |kind: &PatternKind| {
        let mask = pattern_mask([120, 80], 10.0, &pattern(*kind, 0.3, 5));
        mask.as_slice().iter().fold(0_u32, |sum, &pixel| sum.wrapping_mul(31).wrapping_add(pixel as u32))
    };
    assert_eq!(
        PatternKind::VARIANTS.iter().map(checksum).collect::<Vec<_>>(),
        [3896726802, 1999786546, 894790754, 4272226628, 1898912956, 1098678522, 635240558, 2401582652]
    );
}

#[test]
fn the_suggested_fibre_angle_follows_the_strands() {
    for angle_deg in [-60.0, 0.0, 30.0] {
        let mask =
            pattern_mask([300, 300], 10.0, &Pattern { angle_deg, ..pattern(PatternKind::Interstitial, 0.25, 1) });
        assert_near(fibre_angle_deg(&mask).unwrap(), angle_deg, 4.0, "angle");
    }
    assert_eq!(fibre_angle_deg(&pattern_mask([300, 300], 10.0, &pattern(PatternKind::Diffuse, 0.25, 1))), None);
}

#[test]
fn resampling_keeps_the_share_of_sparse_collagen() {
    let mask = pattern_mask([400, 400], 10.0, &pattern(PatternKind::Diffuse, 0.2, 1));
    let small = turn(resample(&classes(&mask), [93, 93], false, &Progress::default()).unwrap(), 0.0).unwrap();
    assert_near(small.fraction(Pixel::Collagen), 0.2, 0.002, "share");
}

#[test]
fn a_thin_strand_survives_resampling_only_if_asked() {
    let mut mask = Mask::filled(200, 200, Pixel::Muscle).unwrap();
    mask.stroke(PointPx::new(40.0, -1.0), PointPx::new(170.0, 201.0), 1, Pixel::Collagen);
    let pieces_after = |keep_strands| {
        pieces(&turn(resample(&classes(&mask), [25, 25], keep_strands, &Progress::default()).unwrap(), 0.0).unwrap())
    };
    assert_eq!([false, true].map(pieces_after), [1, 2]);
}

#[test]
fn specks_go_and_larger_pieces_stay() {
    let mask = Mask::from_fn(20, 10, |col, row| {
        if (col, row) == (2, 2) || (col >= 10 && (col, row) != (15, 5)) { Pixel::Collagen } else { Pixel::Muscle }
    })
    .unwrap();
    let mut tidy = classes(&mask);
    remove_specks(&mut tidy, 2, &Progress::default()).unwrap();
    assert!(tidy.indexed_iter().all(|((_, col), &pixel)| (pixel == Pixel::Collagen) == (col >= 10)));
}

#[test]
fn a_survey_finds_the_section_among_its_debris() {
    let is_muscle = |col, row| ((20..70).contains(&col) && (10..40).contains(&row)) || (col, row) == (2, 2);
    let survey = Survey::of(
        &Mask::from_fn(80, 50, |col, row| if is_muscle(col, row) { Pixel::Muscle } else { Pixel::Empty }).unwrap(),
        Corners::Open,
    );
    assert_eq!((survey.extent.cols.clone(), survey.extent.rows.clone(), survey.fibrosis()), (20..70, 10..40, 0.0));
    assert_near(survey.island_fraction(Corners::Open), 1.0 / 1501.0, 1e-12, "islands");
}
