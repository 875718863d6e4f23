//! Teaching on rendered sections, through the files that users would give.

use std::path::Path;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_engine::tissue::point::PointPx;

use crate::image_file::read_image;
use crate::options::ReadingOptions;
use crate::slide::reading::Reading;
use crate::stroke::Stroke;
use crate::testing::sections::*;

fn read(path: &Path, choices: &ReadingOptions) -> Result<Reading> {
    read_image(path, choices, &Progress::default())
}

#[test]
fn examples_may_be_colours_on_any_ground_or_values() {
    let folder = tempfile::tempdir().unwrap();
    let (image, examples) = (folder.path().join("a.png"), folder.path().join("examples.png"));
    let truth = section(1, &image);
    let strokes = five_strokes(&truth);
    let marked = |col: u32, row: u32| {
        strokes
            .iter()
            .find(|stroke| stroke.covers(PointPx::centre_of(col as usize, row as usize)))
            .map(|stroke| stroke.class as usize)
    };
    let choices = ReadingOptions { examples: examples.to_str().map(Into::into), ..ReadingOptions::default() };

    image::GrayImage::from_fn(320, 320, |col, row| [marked(col, row).map_or(0, |class| class as u8 + 1)].into())
        .save(&examples)
        .unwrap();
    let by_value = read(&image, &choices).unwrap();
    assert!(dice(&by_value.mask, &truth, Pixel::Collagen) > 0.85);
    assert!(by_value.source.choices.examples.is_none() && !by_value.source.choices.strokes.is_empty());
    let paints = [[237, 28, 36], [34, 177, 76], [0, 0, 255]];
    for mut ground in [image::open(&image).unwrap().into_rgb8(), image::RgbImage::new(320, 320)] {
        ground
            .enumerate_pixels_mut()
            .for_each(|(col, row, pixel)| pixel.0 = marked(col, row).map_or(pixel.0, |class| paints[class]));
        ground.save(&examples).unwrap();
        assert_eq!(read(&image, &choices).unwrap().mask, by_value.mask);
    }

    let message = |choices: &ReadingOptions| read(&image, choices).unwrap_err().to_string();
    assert!(message(&ReadingOptions { threshold: Some(0.4), ..choices.clone() }).contains("Leave out"));
    image::RgbImage::new(320, 320).save(&examples).unwrap();
    assert!(message(&choices).contains("pure red"));
    image::RgbImage::new(32, 32).save(&examples).unwrap();
    assert!(message(&choices).contains("same size"));
}

#[test]
fn a_stroke_that_strays_on_to_muscle_does_not_spoil_the_mask() {
    let folder = tempfile::tempdir().unwrap();
    let truth = section(1, &folder.path().join("a.png"));
    let mut strokes = five_strokes(&truth);
    strokes.push(Stroke { class: Pixel::Collagen, ..stroke(&truth, Pixel::Muscle, 140) });
    let reading = read(&folder.path().join("a.png"), &ReadingOptions { strokes, ..ReadingOptions::default() }).unwrap();
    assert!(dice(&reading.mask, &truth, Pixel::Collagen) > 0.85);
}

#[test]
fn a_later_stroke_corrects_an_earlier_one() {
    let line = |class, width_px| Stroke { class, width_px, points: vec![[5, 5], [25, 5]] };
    let marks = super::marks::points(&[line(Pixel::Muscle, 3), line(Pixel::Collagen, 5)]);
    assert!(!marks.is_empty() && marks.iter().all(|mark| mark.class == Pixel::Collagen));
}

#[test]
fn strokes_keep_a_known_stain_s_reading_but_for_what_they_contradict() {
    let folder = tempfile::tempdir().unwrap();
    let (path, truth) = (folder.path().join("a.png"), heart(PatternKind::Compact, 0.1, 1));
    let mut pixels = render(&truth, &FAMILIES[6], 1);
    let blots = [[160, 50], [50, 160], [270, 160]].map(|[col, row]| Stroke {
        class: Pixel::Empty,
        width_px: 20,
        points: vec![[col, row]],
    });
    let is_inked = |col: usize, row: usize| blots.iter().any(|blot| blot.covers(PointPx::centre_of(col, row)));
    pixels.indexed_iter_mut().filter(|((row, col), _)| is_inked(*col, *row)).for_each(|(_, rgb)| *rgb = [30, 40, 110]);
    save(&pixels, &path);
    let taught = |strokes: &[Stroke]| {
        read(&path, &ReadingOptions { strokes: strokes.into(), ..ReadingOptions::default() }).unwrap().mask
    };
    let automatic = taught(&[]);
    assert_eq!(automatic.get(50, 160), Pixel::Collagen);

    let mut strokes = vec![stroke(&truth, Pixel::Muscle, 90), stroke(&truth, Pixel::Collagen, 90)];
    assert_eq!(taught(&strokes), automatic);
    strokes.push(stroke(&truth, Pixel::Empty, 2));
    assert_eq!(taught(&strokes), automatic);
    strokes.push(Stroke { width_px: 10, ..blots[0].clone() });
    let corrected = taught(&strokes);
    assert_eq!([corrected.get(50, 160), corrected.get(270, 160)], [Pixel::Empty; 2]);
    let changed = truth
        .bounds()
        .pixels()
        .filter(|&(col, row)| !is_inked(col, row) && corrected.get(col, row) != automatic.get(col, row));
    assert!(changed.count() < 100);
}

#[test]
fn glass_stays_empty_under_an_unknown_stain_if_no_stroke_marks_it() {
    let folder = tempfile::tempdir().unwrap();
    let truth = section(1, &folder.path().join("a.png"));
    let strokes = five_strokes(&truth)[..4].into();
    let mask =
        read(&folder.path().join("a.png"), &ReadingOptions { strokes, ..ReadingOptions::default() }).unwrap().mask;
    let [empty, collagen] = [Pixel::Empty, Pixel::Collagen].map(|class| dice(&mask, &truth, class));
    assert!(empty > 0.95 && collagen > 0.8, "{empty}, {collagen}");
}

#[test]
fn a_micrograph_with_no_pixel_size_is_in_doubt_until_it_is_given_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.png");
    save(&render(&heart(PatternKind::Compact, 0.1, 1), &FAMILIES[6], 1), &path);
    assert_eq!(
        read(&path, &ReadingOptions::default()).unwrap().source.doubts,
        [crate::slide::reading::assumed_size_doubt()]
    );
    assert_eq!(
        read(&path, &ReadingOptions { pixel_um: Some(10.0), ..ReadingOptions::default() }).unwrap().source.doubts,
        []
    );
}
