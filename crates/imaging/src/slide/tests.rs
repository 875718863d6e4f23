//! The conventions of masks, and when a reading is a guess.

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::testing::{assert_near, data, pattern, pattern_mask};
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::noise::white;
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_engine::tissue::runs::{Connectivity, label};
use ndarray::Array2;

use super::picture::{Look, Picture, Samples};
use super::reading::Reading;
use super::scale::{Scale, UM_PER_INCH};
use crate::doubt::Topic;
use crate::image_file::read_image;
use crate::options::{ReadingOptions, Rgb};
use crate::testing::sections::{dice, through_jpeg};

const BLACK: Rgb = [0; 3];
const WHITE: Rgb = [255; 3];

pub fn picture_of(pixels: &Array2<Rgb>) -> Picture {
    Picture::new("test", [pixels.ncols(), pixels.nrows(), 3], Samples::U8(pixels.iter().flatten().copied().collect()))
}

fn of_values(values: &Array2<u16>) -> Picture {
    let mut picture =
        Picture::new("test", [values.ncols(), values.nrows(), 1], Samples::U16(values.iter().copied().collect()));
    picture.fit_shown_range();
    picture
}

pub fn read_with(picture: &Picture, choices: &ReadingOptions) -> Result<Reading> {
    Reading::of(picture, choices, None, &Progress::default())
}

pub fn read(picture: &Picture) -> Reading {
    read_with(picture, &ReadingOptions::default()).unwrap()
}

fn texture(density: f64) -> Mask {
    pattern_mask([240, 160], 10.0, &pattern(PatternKind::Patchy, density, 5))
}

fn drawn<T>(mask: &Mask, value: impl Fn(usize, usize, bool) -> T) -> Array2<T> {
    Array2::from_shape_fn((mask.height_px(), mask.width_px()), |(row, col)| {
        value(col, row, mask.get(col, row) == Pixel::Collagen)
    })
}

fn in_colours(mask: &Mask, [muscle, collagen]: [Rgb; 2]) -> Array2<Rgb> {
    drawn(mask, |_, _, is_collagen| if is_collagen { collagen } else { muscle })
}

fn topics(reading: &Reading) -> Vec<Topic> {
    reading.source.doubts.iter().map(|doubt| doubt.about).collect()
}

#[track_caller]
fn assert_reads(picture: &Picture, mask: &Mask, doubts: &[Topic]) {
    let reading = read(picture);
    assert_eq!((&*reading.mask, &topics(&reading)[..]), (mask, doubts), "{}", reading.description);
}

#[test]
fn hues_are_right_to_a_tenth_of_a_degree() {
    for deg in -249..110 {
        let colour = [0.0, -120.0, 120.0].map(|shift: f32| 128.0 + 100.0 * (deg as f32 + shift).to_radians().cos());
        assert_near(super::colour::Tint::of(colour).hue_deg.into(), deg.into(), 0.1, "hue");
    }
}

#[test]
fn plain_masks_raise_no_doubt() {
    for entry in ["masks", "strips"].into_iter().flat_map(|folder| data(folder).read_dir().unwrap()) {
        let path = entry.unwrap().path();
        let reading = read_image(&path, &ReadingOptions::default(), &Progress::default()).unwrap();
        // Nearly all of the channels' mask is collagen, which only its maker can know to be right.
        let is_mostly_collagen = reading.mask.fraction(Pixel::Collagen) > 0.65;
        assert_eq!(topics(&reading), Vec::from_iter(is_mostly_collagen.then_some(Topic::Polarity)), "{path:?}");
    }
}

#[test]
fn the_high_end_of_a_colour_map_is_collagen() {
    let mask = texture(0.2);
    for ends in [
        [[68, 1, 84], [253, 231, 36]],
        [[62, 38, 168], [249, 251, 21]],
        [[0, 0, 127], [127, 0, 0]],
        [[90, 90, 180], [200, 50, 50]],
    ] {
        assert_reads(&picture_of(&in_colours(&mask, ends)), &mask, &[]);
    }
    let level = |col, row, is_collagen: bool| 0.3 * white(1, col, row) + if is_collagen { 0.7 } else { 0.0 };
    let viridis = drawn(&mask, |col, row, high| colorous::VIRIDIS.eval_continuous(level(col, row, high)).into_array());
    assert_reads(&picture_of(&viridis), &mask, &[]);
    let values = drawn(&mask, |col, row, high| (255.0 * level(col, row, high)) as u16);
    let green = Look::Palette((0..=255).map(|level| [0, level, 0, 255]).collect());
    assert_reads(&Picture { look: green, ..of_values(&values) }, &mask, &[]);
}

#[test]
fn a_rare_colour_is_still_a_class() {
    for density in [0.002, 0.01] {
        let mask = texture(density);
        let reading = read(&picture_of(&through_jpeg(&in_colours(&mask, [[0xE2, 0xA8, 0x58], [0x99, 1, 2]]), 75)));
        assert!(
            dice(&reading.mask, &mask, Pixel::Collagen) > 0.9 && topics(&reading).is_empty(),
            "{}",
            reading.description
        );
        assert!(reading.description.starts_with("collagen is #"), "{}", reading.description);
    }
}

#[test]
fn finitewave_arrays_are_known_by_their_frame_and_other_labels_are_a_guess() {
    let mut mask = texture(0.2);
    mask.bounds().border().into_iter().for_each(|(col, row)| mask.set(col, row, Pixel::Empty));
    let values = drawn(&mask, |col, row, _| [1, 2, 0][mask.get(col, row) as usize]);
    assert_reads(&of_values(&values), &mask, &[]);
    let plain = texture(0.2);
    let two_kinds = drawn(&plain, |col, _, is_collagen| u16::from(is_collagen) * (1 + u16::from(col > 100)));
    assert_reads(&of_values(&two_kinds), &plain, &[Topic::Labels]);
    let named = ReadingOptions { collagen: "1,2".parse().ok(), ..ReadingOptions::default() };
    assert_eq!(topics(&read_with(&of_values(&two_kinds), &named).unwrap()), []);
}

#[test]
fn numbered_objects_are_pieces_of_collagen_or_cells() {
    let mask = texture(0.2);
    let mut pieces = Array2::zeros((160, 240));
    for run in label(240, 160, Connectivity::Corner, |col, row| !mask.conducts(col, row)).0 {
        run.cols.for_each(|col| pieces[(run.row, col)] = 1 + run.piece as u16);
    }
    assert_reads(&of_values(&pieces), &mask, &[]);
    let cells =
        drawn(&mask, |col, row, is_collagen| if is_collagen { 0 } else { 1 + (col / 8 + 30 * (row / 8)) as u16 });
    assert_reads(&of_values(&cells), &mask, &[Topic::Polarity]);
}

#[test]
fn channels_are_classes_by_their_names() {
    let mut mask = texture(0.2);
    (0..160).for_each(|row| mask.set(7, row, Pixel::Empty));
    let one_hot = mask
        .as_slice()
        .iter()
        .flat_map(|&pixel| [Pixel::Empty, Pixel::Muscle, Pixel::Collagen].map(|class| f32::from(class == pixel)));
    let mut picture = Picture::new("test", [240, 160, 3], Samples::F32(one_hot.collect()));
    picture.look = Look::Grey { inverted: false };
    assert_eq!(topics(&read(&picture)), [Topic::Labels]);
    picture.channel_names = ["Ignore*", "Myocardium", "Fibrosis"].map(String::from).into();
    assert_reads(&picture, &mask, &[]);
}

#[test]
fn what_could_go_either_way_is_a_doubt_until_it_is_named() {
    let mask = texture(0.2);
    let inverted = picture_of(&in_colours(&mask, [WHITE, BLACK]));
    assert_eq!(topics(&read(&inverted)), [Topic::Polarity]);
    let named =
        read_with(&inverted, &ReadingOptions { collagen: "black".parse().ok(), ..ReadingOptions::default() }).unwrap();
    assert_eq!((&*named.mask, topics(&named)), (&mask, vec![]));

    let overlay =
        mask.as_slice().iter().flat_map(|&pixel| if pixel == Pixel::Collagen { [255, 0, 0, 255] } else { [0; 4] });
    let overlay = Picture { alpha: Some(3), ..Picture::new("test", [240, 160, 4], Samples::U8(overlay.collect())) };
    assert_reads(&overlay, &mask, &[Topic::Polarity]);

    let on_white = drawn(&mask, |col, row, is_collagen| {
        is_collagen || (col as f64 - 120.0).hypot(1.5 * (row as f64 - 80.0)) > 115.0
    });
    assert_eq!(topics(&read(&of_values(&on_white.mapv(u16::from)))), [Topic::Polarity]);
    let reversed = Look::Palette((0..=255).rev().map(|level| [level, level, level, 255]).collect());
    let from_imagej = of_values(&drawn(&texture(0.45), |_, _, is_collagen| 255 * u16::from(is_collagen)));
    assert_eq!(topics(&read(&Picture { look: reversed, ..from_imagej })), [Topic::Polarity]);
    let red_on_white = read(&picture_of(&through_jpeg(&in_colours(&texture(0.1), [WHITE, [230, 30, 40]]), 30)));
    assert!(red_on_white.mask.count(Pixel::Empty) == 0 || !topics(&red_on_white).is_empty());
    let one_group =
        drawn(&mask, |col, row, _| (0..4).map(|seed| 60.0 * white(seed, col, row)).sum::<f64>() as u16 + 100);
    assert_eq!(topics(&read(&of_values(&one_group))), [Topic::Stain, Topic::PixelSize]);
}

#[test]
fn a_margin_or_a_scale_bar_is_a_doubt_until_it_is_cropped_off() {
    let mask = texture(0.2);
    let cropped = |pixels: &Array2<Rgb>, crop_px| {
        read_with(&picture_of(pixels), &ReadingOptions { crop_px, ..ReadingOptions::default() }).unwrap()
    };
    for (colours, is_lettered) in
        [([BLACK, WHITE], false), ([BLACK, WHITE], true), ([[68, 1, 84], [253, 231, 36]], true)]
    {
        let mut figure = Array2::from_elem((220, 300), WHITE);
        figure.slice_mut(ndarray::s![20..180, 40..280]).assign(&in_colours(&mask, colours));
        if is_lettered {
            figure.slice_mut(ndarray::s![190..200, 40..280;30]).fill(BLACK);
        }
        let reading = read(&picture_of(&figure));
        assert_eq!((topics(&reading), reading.suggested_crop_px), (vec![Topic::Margin], Some([40, 20, 240, 160])));
        assert_eq!(reading.source.doubts[0].text.contains("figure"), is_lettered);
        assert_eq!(reading.mask.count(Pixel::Collagen), mask.count(Pixel::Collagen));
        let again = cropped(&figure, reading.suggested_crop_px);
        assert_eq!((&*again.mask, topics(&again)), (&mask, vec![]));
    }
    for colour in [[255, 0, 0], WHITE] {
        let mut barred = in_colours(&mask, [BLACK, WHITE]);
        barred.slice_mut(ndarray::s![142..156, 160..235]).fill(BLACK);
        barred.slice_mut(ndarray::s![146..151, 170..230]).fill(colour);
        let reading = read(&picture_of(&barred));
        assert!(topics(&reading) == [Topic::Margin] && reading.source.doubts[0].text.contains("60 pixels long"));
        assert_near(reading.mask.fraction(Pixel::Collagen), 0.2, 0.02, "collagen beside a bar");
        assert_eq!(topics(&cropped(&barred, Some([0, 0, 240, 140]))), []);
    }
}

#[test]
fn a_resolution_for_print_is_no_pixel_size() {
    let of_dpi = |dpi: f64| Scale::new([1.0 / dpi; 2], Some(UM_PER_INCH), "test");
    for (dpi, um, is_doubted) in [
        (100.0, None, false),
        (220.0, None, false),
        (330.0, None, false),
        (508.0, Some(50.0), false),
        (1200.0, Some(21.17), true),
        (50_800.0, Some(0.5), false),
    ] {
        let scale = of_dpi(dpi);
        assert_eq!(
            (scale.width_um.map(|(um, _)| (um * 100.0).round() / 100.0), scale.doubt.is_some()),
            (um, is_doubted),
            "{dpi}"
        );
    }
    assert!(Scale::new([0.5; 2], Some(1e3), "test").doubt.unwrap().contains("500 µm"));
}
