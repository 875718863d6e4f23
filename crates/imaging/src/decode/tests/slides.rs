//! TIFF's layouts: tiles, planes, channels as pages, and pyramids.

use super::*;
use crate::options::Stain;
use crate::testing::tiff_writer::{Page, file, whole_slide};

fn grey(values: Vec<u8>) -> Page {
    Page::new([WIDTH, HEIGHT], 1, vec![values])
}

fn group_4() -> Vec<u8> {
    let mut encoder = fax::encoder::Encoder::new(fax::VecWriter::new());
    for row in levels(fax::Color::Black, fax::Color::White).chunks(WIDTH) {
        encoder.encode_line(row.iter().copied(), WIDTH as u16).unwrap();
    }
    encoder.finish().unwrap().finish()
}

fn differences(values: &[u8], per_row: usize, back: usize) -> Vec<u8> {
    let before = |at: usize| if at % per_row < back { 0 } else { values[at - back] };
    (0..values.len()).map(|at| values[at].wrapping_sub(before(at))).collect()
}

pub fn forms() -> Vec<Vec<u8>> {
    let planes = [levels(200, 40), levels(40, 60), levels(60, 200)];
    let extra = differences(&levels([200, 40, 60, 0], [40, 60, 200, 0]).concat(), 4 * WIDTH, 4);
    let floats = levels(0.25_f32, 1.5).into_iter().map(f32::to_be_bytes).collect::<Vec<_>>();
    let by_byte: Vec<_> =
        floats.chunks(WIDTH).flat_map(|row| (0..4).flat_map(move |i| row.iter().map(move |value| value[i]))).collect();
    let wide: Vec<_> = levels(700_u16, 60_000)
        .chunks(WIDTH)
        .flat_map(|row| (0..WIDTH).map(move |i| row[i].wrapping_sub(if i == 0 { 0 } else { row[i - 1] })))
        .flat_map(u16::to_le_bytes)
        .collect();
    let named = "<OME><Image><Pixels DimensionOrder='XYCZT'><Channel Name='Myocardium'/><Channel Name='Collagen'/></Pixels></Image></OME>";
    let jpeg_2000 = std::fs::read(fibrolens_engine::testing::data("sample.j2k")).unwrap();
    vec![
        file(&[Page::tiled([WIDTH, HEIGHT], &planes)]),
        file(&[Page::new([WIDTH, HEIGHT], 4, vec![extra]).with(&[(317, 2), (338, 0)])]),
        file(&[grey(wide).with(&[(258, 16), (317, 2)])]),
        file(&[grey(differences(&by_byte, 4 * WIDTH, 1)).with(&[(258, 32), (317, 3), (339, 3)])]),
        file(&[grey(group_4().into_iter().map(u8::reverse_bits).collect()).with(&[
            (258, 1),
            (259, 4),
            (262, 0),
            (266, 2),
        ])]),
        file(&planes.map(|plane| grey(plane).described("ImageJ=1.54\nimages=3\nchannels=3\nmode=composite"))),
        file(&[grey(levels(255, 0)).described(named), grey(levels(0, 255))]),
        file(&[grey(jpeg_2000.clone()).with(&[(259, 34712)])]),
        jpeg_2000,
    ]
}

#[test]
fn every_page_and_level_can_be_chosen_and_has_its_own_pixel_size() {
    let on_page = |bytes: &[u8], page| {
        read_with(bytes, &ReadingOptions { page: Some(page), ..ReadingOptions::default() }).unwrap()
    };
    let level = |side: usize| {
        Page::tiled([side; 2], &[(0..side * side).map(|at| if at % side < side / 4 { 255 } else { 0 }).collect()])
    };
    let aperio =
        file(&[level(64).described("Aperio Image Library\n64x64|AppMag = 20|MPP = 0.4990"), level(32), level(16)]);
    let ome = "<OME><Image><Pixels PhysicalSizeX='2'/></Image></OME>";
    let hanging = file(&[level(64).described(ome).above(vec![level(32), level(16)])]);
    for (bytes, full_um) in [(aperio, 0.499), (hanging, 2.0)] {
        for (page, step) in [(1, 1), (2, 2), (3, 4)] {
            let reading = on_page(&bytes, page);
            assert_eq!((reading.mask.width_px(), reading.placement.pixel_um), (64 / step, full_um * step as f64));
            assert_eq!(reading.mask.fraction(Pixel::Collagen), 0.25);
        }
    }
    let stack = grey([levels(0, 0), levels(0, 255)].concat()).described("ImageJ=1.54\nimages=2");
    assert_eq!(*on_page(&file(&[stack]), 2).mask, sample_mask());
    let channels =
        file(&[levels(255, 0), levels(0, 255)].map(|plane| grey(plane).described("ImageJ=1.54\nchannels=2")));
    assert_eq!(*on_page(&channels, 2).mask, sample_mask());
}

#[test]
fn imagej_s_mixed_units_give_square_pixels() {
    let mut per_cm = described("ImageJ=1.53t\nunit=um", [5000, 1]);
    per_cm[3].2 = vec![0, 3];
    let mut two_units = described("ImageJ=1.53t\nunit=mm\nyunit=\\u00B5m", [500, 1]);
    two_units[2].2 = [1_u32, 2].map(u32::to_be_bytes).concat();
    for tags in [per_cm, two_units] {
        let reading = read(&tiff_by_hand(8, 1, [0, 1], &tags));
        assert!(reading.placement.pixel_um == 2.0 && reading.source.doubts.is_empty(), "{}", reading.size);
    }
}

#[test]
fn of_a_whole_slide_only_the_level_and_the_tiles_that_are_needed_are_read() {
    let crop = ReadingOptions {
        crop_px: Some([10_240, 20_000, 7680, 8000]),
        resample_um: Some(10.0),
        ..ReadingOptions::default()
    };
    let slide = whole_slide(|step, col| step == 4 && (8..14).contains(&col));
    let reading = read_with(&slide, &crop).unwrap();
    assert_eq!((reading.mask.width_px(), reading.mask.height_px(), reading.rule.stain()), (192, 200, Stain::SiriusRed));
    assert!(reading.mask.bounds().pixels().all(|(col, row)| reading.mask.conducts(col, row) == (col % 64 >= 16)));
    let elsewhere = ReadingOptions { crop_px: Some([0, 0, 7680, 8000]), ..crop };
    assert!(read_with(&slide, &elsewhere).unwrap_err().to_string().contains("damaged"));

    let small = ReadingOptions { crop_px: Some([2560, 0, 1000, 100]), ..ReadingOptions::default() };
    let reading = read_with(&whole_slide(|step, col| step == 1 && (8..12).contains(&col)), &small).unwrap();
    assert_eq!((reading.placement.pixel_um, reading.mask.fraction(Pixel::Collagen)), (0.25, 0.64));

    let reading = read(&whole_slide(|step, _| step == 4));
    assert_eq!((reading.mask.width_px(), reading.source.choices.resample_um), (1000, Some(10.0)));
    assert_near(reading.mask.fraction(Pixel::Collagen), 0.256, 0.001, "the whole slide's collagen");
}
