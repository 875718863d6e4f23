//! Decoding one mask from every format, and the errors that bad files give.

mod containers;
mod misreadings;
mod slides;

use std::io::Cursor;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::testing::{assert_near, pattern, pattern_mask, seeded};
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::pattern::PatternKind;
use ndarray::Array2;
use ndarray_npy::WriteNpyExt;
use proptest::prelude::*;
use tiff::encoder::{Compression, TiffEncoder, colortype};

use crate::image_file::read_image;
use crate::options::{PixelSelector, ReadingOptions, Rgb};
use crate::slide::placement::PixelSource;
use crate::slide::reading::Reading;

const WIDTH: usize = 61;
const HEIGHT: usize = 43;

fn sample_mask() -> Mask {
    pattern_mask([WIDTH, HEIGHT], 40.0, &pattern(PatternKind::Compact, 0.3, 4))
}

/// The sample mask with one value for muscle and another for collagen.
fn levels<T: Copy>(muscle: T, collagen: T) -> Vec<T> {
    sample_mask().as_slice().iter().map(|&pixel| if pixel == Pixel::Collagen { collagen } else { muscle }).collect()
}

/// Reads bytes as an image file. The file is in memory, and its name says nothing of its format.
fn read_with(bytes: &[u8], choices: &ReadingOptions) -> Result<Reading> {
    let file = fibrolens_host::in_memory::MemoryFile::new("mask.dat", bytes.into());
    read_image(file.path(), choices, &Progress::default())
}

fn read(bytes: &[u8]) -> Reading {
    read_with(bytes, &ReadingOptions::default()).unwrap()
}

fn packed(values: &[u32], per_row: usize, bits: usize) -> Vec<u8> {
    let row = |row: &[u32]| {
        let bits: Vec<u8> =
            row.iter().flat_map(|value| (0..bits).rev().map(move |bit| (value >> bit & 1) as u8)).collect();
        bits.chunks(8)
            .map(|byte| byte.iter().zip((0..8).rev()).map(|(bit, place)| bit << place).sum())
            .collect::<Vec<u8>>()
    };
    values.chunks(per_row).flat_map(row).collect()
}

fn png(colour: png::ColorType, bits: u8, muscle: &[u32], collagen: &[u32], dots_per_m: Option<[u32; 2]>) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, WIDTH as u32, HEIGHT as u32);
    encoder.set_color(colour);
    encoder.set_depth(png::BitDepth::from_u8(bits).unwrap());
    if colour == png::ColorType::Indexed {
        encoder.set_palette(vec![0x99, 1, 2, 0xE2, 0xA8, 0x58]);
    }
    encoder.set_pixel_dims(dots_per_m.map(|[xppu, yppu]| png::PixelDimensions { xppu, yppu, unit: png::Unit::Meter }));
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&packed(&levels(muscle, collagen).concat(), WIDTH * muscle.len(), bits.into()))
        .unwrap();
    bytes
}

/// A big-endian TIFF of one strip, with further tags as `(tag, type, bytes)`.
fn tiff_by_hand(bits: u32, photometric: u32, values: [u32; 2], further: &[(u16, u16, Vec<u8>)]) -> Vec<u8> {
    tiff_around(packed(&levels(values[0], values[1]), WIDTH, bits as usize), bits, photometric, further)
}

/// A fax-compressed TIFF, as MATLAB writes a logical image: collagen is true, shown white, and stored as 0.
fn fax_tiff() -> Vec<u8> {
    use fax::BitWriter;
    let mut writer = fax::VecWriter::new();
    for row in levels(false, true).chunks(WIDTH) {
        let runs = (!row[0]).then_some(0).into_iter().chain(row.chunk_by(|a, b| a == b).map(|run| run.len() as u16));
        for (run, encode) in runs.zip([fax::maps::white::encode, fax::maps::black::encode].into_iter().cycle()) {
            writer.write(encode(run).unwrap()).unwrap();
        }
        writer.pad();
    }
    tiff_around(writer.finish(), 1, 0, &[(259, 3, vec![0, 2])])
}

fn tiff_around(pixels: Vec<u8>, bits: u32, photometric: u32, further: &[(u16, u16, Vec<u8>)]) -> Vec<u8> {
    let longs = [
        (256, WIDTH as u32),
        (257, HEIGHT as u32),
        (258, bits),
        (262, photometric),
        (273, 8),
        (279, pixels.len() as u32),
    ];
    let mut tags: Vec<_> = longs
        .iter()
        .map(|&(tag, value)| (tag, 4, value.to_be_bytes().to_vec()))
        .chain(further.iter().cloned())
        .collect();
    tags.sort();
    let (mut bytes, mut directory) =
        ([b"MM\0*\0\0\0\0".to_vec(), pixels].concat(), (tags.len() as u16).to_be_bytes().to_vec());
    for (tag, kind, mut value) in tags {
        let count = value.len() as u32 / [1, 2, 4, 8][usize::from(kind) - 2];
        if value.len() > 4 {
            let offset = bytes.len() as u32;
            bytes.append(&mut value);
            value = offset.to_be_bytes().into();
        }
        value.resize(4, 0);
        directory.extend([&tag.to_be_bytes()[..], &kind.to_be_bytes(), &count.to_be_bytes(), &value].concat());
    }
    let offset = bytes.len() as u32;
    bytes[4..8].copy_from_slice(&offset.to_be_bytes());
    [bytes, directory, vec![0; 4]].concat()
}

fn described(text: &str, per_unit: [u32; 2]) -> Vec<(u16, u16, Vec<u8>)> {
    let rational = per_unit.map(u32::to_be_bytes).concat();
    vec![
        (270, 2, format!("{text}\0").into_bytes()),
        (282, 5, rational.clone()),
        (283, 5, rational),
        (296, 3, vec![0, 1]),
    ]
}

fn tiff<C: colortype::ColorType>(compression: Compression, pages: &[Vec<C::Inner>]) -> Vec<u8>
where
    [C::Inner]: tiff::encoder::TiffValue,
{
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap().with_compression(compression);
    pages.iter().for_each(|page| encoder.write_image::<C>(WIDTH as u32, HEIGHT as u32, page).unwrap());
    bytes.into_inner()
}

fn photo(pixels: Vec<Rgb>, format: image::ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image::RgbImage::from_raw(WIDTH as u32, HEIGHT as u32, pixels.concat())
        .unwrap()
        .write_to(&mut bytes, format)
        .unwrap();
    bytes.into_inner()
}

fn npy<T: ndarray_npy::WritableElement + Copy>(muscle: T, collagen: T, column_major: bool) -> Vec<u8> {
    let (mut bytes, array) = (Vec::new(), Array2::from_shape_vec((HEIGHT, WIDTH), levels(muscle, collagen)).unwrap());
    let array = if column_major { array.t().as_standard_layout().into_owned().reversed_axes() } else { array };
    array.write_npy(&mut bytes).unwrap();
    bytes
}

fn text(muscle: &str, collagen: &str, separator: &str, line_end: &str) -> String {
    levels(muscle, collagen).chunks(WIDTH).map(|row| row.join(separator) + line_end).collect()
}

fn every_form() -> Vec<Vec<u8>> {
    use png::ColorType::*;
    let mut forms: Vec<_> = [1, 2, 4, 8, 16].map(|bits| png(Grayscale, bits, &[0], &[(1 << bits) - 1], None)).into();
    forms.extend([1, 2, 4, 8].map(|bits| png(Indexed, bits, &[1], &[0], None)));
    for (bits, full) in [(8, 255), (16, 65535)] {
        forms.extend([
            png(Grayscale, bits, &[0], &[1], None),
            png(Grayscale, bits, &[1], &[2], None),
            png(GrayscaleAlpha, bits, &[0, full], &[full, full], None),
        ]);
        forms.extend([
            png(Rgb, bits, &[full, 0, 0], &[0, 0, full], None),
            png(Rgba, bits, &[0, 0, 0, full], &[full; 4], None),
        ]);
    }
    forms.extend([1, 2, 4, 8, 12, 16, 24, 32].map(|bits| tiff_by_hand(bits, 1, [0, 1], &[])));
    let colour_map = [0_u16, 0xFFFF, 0xC000, 0, 0, 0].map(u16::to_be_bytes).concat();
    forms.extend([
        tiff_by_hand(1, 0, [1, 0], &[]),
        tiff_by_hand(8, 0, [0, 255], &described("ImageJ=1.54", [1, 1])),
        tiff_by_hand(1, 3, [0, 1], &[(320, 3, colour_map)]),
    ]);
    forms.push(fax_tiff());
    let compressions =
        [Compression::Uncompressed, Compression::Lzw, Compression::Deflate(Default::default()), Compression::Packbits];
    forms.extend(compressions.map(|compression| tiff::<colortype::Gray8>(compression, &[levels(0, 255)])));
    forms.extend([
        tiff::<colortype::Gray32Float>(Compression::Lzw, &[levels(0.1, 0.9)]),
        tiff::<colortype::GrayI32>(Compression::Lzw, &[levels(-1, 7)]),
    ]);
    forms.extend([
        tiff::<colortype::RGB16>(Compression::Lzw, &[levels([0; 3], [60_000; 3]).concat()]),
        photo(levels([0; 3], [255; 3]), image::ImageFormat::Bmp),
    ]);
    forms.extend([
        npy(false, true, false),
        npy(0_u8, 255, true),
        npy(0_i64, 1, false),
        npy(0.0_f32, 1.0, true),
        npy(0.0_f64, 1.0, false),
    ]);
    forms.extend(containers::forms());
    forms.extend(slides::forms());
    forms.extend(misreadings::forms());
    let header = (0..WIDTH).map(|col| format!(",{col}")).collect::<String>();
    let pandas =
        text("0", "1", ",", "\n").lines().enumerate().fold(header, |all, (row, line)| format!("{all}\n{row},{line}"));
    let texts = [
        text("0", "1", ",", "\n"),
        text("0,0", "1,0", ";", "\r\n"),
        text("0.000e+00", "1.000e+00", " ", "\n"),
        text("FALSE", "TRUE", "\t", "\n"),
        text("\"0\"", "\"1\"", ", ", "\r"),
        pandas,
    ];
    forms.extend(texts.map(String::into_bytes));
    forms.push(
        format!("\u{feff}Mask 7, day 3\n{}", text("0", "255", "\t", "\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    );
    forms
}

#[test]
fn every_form_gives_the_identical_mask() {
    for (number, bytes) in every_form().iter().enumerate() {
        let reading =
            read_with(bytes, &ReadingOptions::default()).unwrap_or_else(|error| panic!("form {number}: {error}"));
        assert_eq!(*reading.mask, sample_mask(), "form {number}: {}", reading.description);
    }
}

#[test]
fn a_jpeg_keeps_its_share_of_collagen_and_obeys_its_rotation() {
    for colours in [[[0; 3], [255; 3]], [[0xE2, 0xA8, 0x58], [0x99, 1, 2]]] {
        let bytes = photo(levels(colours[0], colours[1]), image::ImageFormat::Jpeg);
        let upright = read(&bytes);
        assert_near(upright.mask.fraction(Pixel::Collagen), 0.3, 0.01, &upright.description);
        let exif = b"\xFF\xE1\0\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
        let turned =
            read_with(&bytes, &ReadingOptions { rotate_deg: Some(-90.0), ..ReadingOptions::default() }).unwrap();
        assert_eq!(read(&[&bytes[..2], exif, &bytes[2..]].concat()).mask, turned.mask);
    }
}

#[test]
fn both_stains_are_recognised_and_separated() {
    for (muscle, collagen, name) in [
        ([200.0, 60.0, 80.0], [70.0, 100.0, 200.0], "trichrome"),
        ([215.0, 190.0, 90.0], [200.0, 60.0, 110.0], "picrosirius"),
    ] {
        // Unevenly stained, with a strip of glass.
        let stained = |(at, rgb): (usize, [f64; 3])| {
            rgb.map(|level| {
                (250.0 * (level / 250.0).powf(if at < WIDTH { 0.0 } else { 0.4 + (at * 37 % 101) as f64 / 60.0 })) as u8
            })
        };
        let reading = read(&photo(
            levels(muscle, collagen).into_iter().enumerate().map(stained).collect(),
            image::ImageFormat::Bmp,
        ));
        assert!(reading.description.contains(name), "{}", reading.description);
        assert!(reading.mask.row(0).iter().all(|&pixel| pixel == Pixel::Empty));
        assert_eq!(reading.mask.as_slice()[WIDTH..], sample_mask().as_slice()[WIDTH..]);
    }
}

#[test]
fn pixel_sizes_come_from_metadata_but_not_from_placeholders() {
    let ome = "<OME><Image><Pixels PhysicalSizeX='650' PhysicalSizeXUnit='nm'/></Image></OME>";
    let grey = |dots_per_m| png(png::ColorType::Grayscale, 8, &[0], &[255], Some(dots_per_m));
    for (bytes, expected_um) in [
        (tiff_by_hand(8, 1, [0, 1], &described("ImageJ=1.54\nunit=\\u00B5m", [4, 1])), Some(0.25)),
        (tiff_by_hand(8, 1, [0, 1], &described("ImageJ=1.54\nunit=mm", [50, 1])), Some(20.0)),
        (tiff_by_hand(8, 1, [0, 1], &described(ome, [1, 1])), Some(0.65)),
        (grey([200_000; 2]), Some(5.0)),
        (tiff_by_hand(8, 1, [0, 1], &described("ImageJ=1.54\nunit=inch", [72, 1])), None),
        (tiff_by_hand(8, 1, [0, 1], &described("", [1, 1])), None),
        (grey([2835; 2]), None),
        (grey([3779; 2]), None),
    ] {
        let reading = read(&bytes);
        assert_eq!(reading.pixel_source == PixelSource::File, expected_um.is_some(), "{}", reading.size);
        assert_near(reading.placement.pixel_um, expected_um.unwrap_or(10.0), 1e-9, &reading.size);
    }
    let oblong = grey([200_000, 100_000]);
    assert!(read(&oblong).source.doubts[0].text.contains("not square"));
    assert_eq!(
        read_with(&oblong, &ReadingOptions { resample_um: Some(5.0), ..ReadingOptions::default() })
            .unwrap()
            .mask
            .height_px(),
        2 * HEIGHT
    );
}

#[test]
fn choices_pick_the_page_the_classes_and_the_part() {
    let pages = tiff::<colortype::Gray8>(Compression::Lzw, &[levels(0, 0), levels(3, 9)]);
    let choices = ReadingOptions {
        page: Some(2),
        collagen: "3".parse().ok(),
        crop_px: Some([5, 7, 20, 10]),
        ..ReadingOptions::default()
    };
    let reading = read_with(&pages, &choices).unwrap();
    assert!(reading.description.contains("page 2 of 2"));
    assert!(
        reading
            .mask
            .bounds()
            .pixels()
            .all(|(col, row)| reading.mask.conducts(col, row) != sample_mask().conducts(col + 5, row + 7))
    );
    let message = |choices: ReadingOptions| read_with(&pages, &choices).unwrap_err().to_string();
    assert!(
        message(ReadingOptions { collagen: "4".parse().ok(), ..choices.clone() }).contains("holds value 3, value 9")
    );
    assert!(message(ReadingOptions { page: Some(3), ..choices.clone() }).contains("from 1 to 2"));
    assert!(message(ReadingOptions { crop_px: Some([50, 0, 20, 10]), ..choices }).contains("does not lie within"));
    assert_eq!(
        read(&png(png::ColorType::GrayscaleAlpha, 8, &[0, 255], &[9, 0], None)).mask.count(Pixel::Empty),
        sample_mask().count(Pixel::Collagen)
    );
}

#[test]
fn bad_files_are_told_their_fault() {
    let half = |bytes: Vec<u8>| bytes[..bytes.len() / 2].to_vec();
    let mut huge = Vec::new();
    drop(png::Encoder::new(&mut huge, 30_000, 30_000).write_header().unwrap());
    for (bytes, words) in [
        (Vec::new(), "is empty"),
        (b"\x07\0\x01\x02".into(), "not a PNG, TIFF"),
        (b"Dear colleague,\nhere is the mask.".into(), "no matrix of numbers"),
        (b"0,1,0\n1,0\n".into(), "Line 2 has 2 values"),
        (b"0,1,0\n1,O,1\n".into(), "Line 2, column 2"),
        (b"0,1,0\n#DIV/0!,0,1\n".into(), "Line 2, column 1"),
        (huge, "past the limit"),
        (half(png(png::ColorType::Grayscale, 8, &[0], &[1], None)), "cut short"),
        (half(tiff_by_hand(8, 1, [0, 1], &[])), "cut short"),
        (half(npy(0_u8, 1, false)), "cut short"),
        (half(photo(levels([0; 3], [255; 3]), image::ImageFormat::Jpeg)), "cut short"),
        (half(photo(levels([0; 3], [255; 3]), image::ImageFormat::Bmp)), "cut short"),
    ] {
        let message = read_with(&bytes, &ReadingOptions::default()).map(drop).unwrap_err().to_string();
        assert!(message.contains(words) && message.contains("mask.dat"), "{message}");
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_damaged_file_gives_a_mask_or_a_message(form: prop::sample::Index, damage in prop::collection::vec((-200_i64..200, any::<u8>()), 1..4)) {
        static FORMS: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(every_form);
        // Headers and directories lie near the two ends.
        let mut bytes = form.get(&FORMS).clone();
        let length = bytes.len() as i64;
        damage.into_iter().for_each(|(at, byte)| bytes[at.rem_euclid(length) as usize] = byte);
        prop_assert!(matches!(read_with(&bytes, &ReadingOptions::default()), Ok(_) | Err(fibrolens_engine::error::Error::Input(_))));
    }

    #[test]
    fn any_matrix_of_text_reads_back(mask in fibrolens_engine::testing::masks(12), separator in prop::sample::select(&[",", ";", "\t", " ", ", "][..]), line_end in prop::sample::select(&["\n", "\r\n"][..])) {
        prop_assume!(mask.count(Pixel::Muscle) > 0 && mask.count(Pixel::Collagen) > 0);
        let line = |row| mask.row(row).iter().map(|&pixel| ["0", "1", "NaN"][pixel as usize]).collect::<Vec<_>>().join(separator) + line_end;
        prop_assert_eq!(&*read((0..mask.height_px()).map(line).collect::<String>().as_bytes()).mask, &mask);
    }

    #[test]
    fn named_pixels_are_written_as_they_are_read(text in "(white|Black|none|#[0-9a-fA-F]{6}(, ?#[0-9a-f]{5,6})?|[-0-9.,e ]{0,8}|\\PC{0,5})") {
        match text.parse::<PixelSelector>() {
            Ok(which) => prop_assert_eq!(which.to_string().parse::<PixelSelector>(), Ok(which)),
            Err(message) => prop_assert!(message.contains("names no pixels")),
        }
    }
}
