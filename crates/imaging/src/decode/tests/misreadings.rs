//! Files that are easily taken for something else, and the pixel sizes that files state.

use std::io::Write;

use super::containers::{gzip, nifti};
use super::*;
use crate::doubt::Topic;
use crate::testing::tiff_writer::{Page, file};

fn nrrd(fields: &str, values: Vec<u8>) -> Vec<u8> {
    [format!("NRRD0005\n# A comment: with a colon\n{fields}\n\n").into_bytes(), values].concat()
}

fn meta_image(fields: &str, values: Vec<u8>) -> Vec<u8> {
    let header =
        format!("ObjectType = Image\nNDims = 2\nDimSize = {WIDTH} {HEIGHT}\n{fields}\nElementDataFile = LOCAL\n");
    [header.into_bytes(), values].concat()
}

fn in_two_members(bytes: &[u8]) -> Vec<u8> {
    [gzip(&bytes[..400]), gzip(&bytes[400..])].concat()
}

/// The sample mask as a TIFF with Group 3 fax compression, in which each row follows an end-of-line code.
fn group_3() -> Vec<u8> {
    use fax::BitWriter;
    let mut writer = fax::VecWriter::new();
    for row in levels(false, true).chunks(WIDTH) {
        writer.write(fax::maps::EOL).unwrap();
        let runs = row[0].then_some(0).into_iter().chain(row.chunk_by(|a, b| a == b).map(|run| run.len() as u16));
        for (run, encode) in runs.zip([fax::maps::white::encode, fax::maps::black::encode].into_iter().cycle()) {
            writer.write(encode(run).unwrap()).unwrap();
        }
    }
    tiff_around(writer.finish(), 1, 1, &[(259, 3, vec![0, 3])])
}

pub fn forms() -> Vec<Vec<u8>> {
    let shorts = levels(0_i16, 300).into_iter().flat_map(i16::to_be_bytes).collect::<Vec<_>>();
    let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
    zlib.write_all(&shorts).unwrap();
    let zstandard = ruzstd::encoding::compress_to_vec(&levels(0, 255)[..], ruzstd::encoding::CompressionLevel::Fastest);
    let positions =
        |step: f64| (0..WIDTH).map(|col| format!("{:.1}", 2.5 + step * col as f64)).collect::<Vec<_>>().join(",");
    let rows = text("0", "1", ",", "\n");
    let labelled: String = rows.lines().zip(0..).map(|(line, row)| format!("{},{line}\n", 500 - 5 * row)).collect();
    let sizes = format!("sizes: {WIDTH} {HEIGHT}");
    let mut forms = vec![
        tiff_by_hand(1, 0, [0, 1], &[(305, 2, b"tifffile.py\0".into())]),
        tiff_around(zstandard, 8, 1, &[(259, 3, 50000_u16.to_be_bytes().into())]),
        group_3(),
        in_two_members(&nifti(&[levels(0, 1)])),
        nrrd(&format!("type: unsigned char\n{sizes}\nencoding: gzip"), in_two_members(&levels(0, 1))),
        nrrd(&format!("type: short\r\n{sizes} 1\r\nendian: big\r\nencoding: raw\r"), shorts),
        nrrd(
            &format!("type: uint8\nsizes: 3 {WIDTH} {HEIGHT}\nkinds: RGB-color domain domain\nencoding: raw"),
            levels([0; 3], [255; 3]).concat(),
        ),
        meta_image("ElementType = MET_UCHAR", levels(0, 1)),
        meta_image(
            "ElementType = MET_SHORT\nBinaryDataByteOrderMSB = True\nCompressedData = True",
            zlib.finish().unwrap(),
        ),
    ];
    let corners = ["", "0", "nan", "y/x"].map(|corner| format!("{corner},{}\n{labelled}", positions(5.0)));
    let texts = [text("0", "1", "", "\n"), format!("{}\n{rows}", positions(0.67)), labelled.clone()];
    forms.extend(texts.into_iter().chain(corners).map(String::into_bytes));
    forms
}

#[test]
fn values_that_rise_evenly_in_every_row_are_no_heading() {
    let ramp = "10,20,30,40,50,60\n".repeat(7);
    assert_eq!(read(ramp.as_bytes()).placement.size_px, [6, 7]);
}

#[test]
fn what_may_be_either_class_is_a_doubt_that_names_its_remedy() {
    let pages = [levels(1, 0), levels(0, 1)];
    let mut one_hot = Vec::new();
    ndarray::Array3::<u8>::from_shape_vec((2, HEIGHT, WIDTH), pages.concat()).unwrap().write_npy(&mut one_hot).unwrap();
    let probabilities = tiff::<colortype::Gray32Float>(Compression::Lzw, &[levels(0.8, 0.1), levels(0.2, 0.9)]);
    for bytes in [&one_hot, &probabilities] {
        assert!(read(bytes).source.doubts[0].text.contains("--page"));
        let chosen = read_with(bytes, &ReadingOptions { page: Some(2), ..ReadingOptions::default() }).unwrap();
        assert!(*chosen.mask == sample_mask() && chosen.source.doubts.is_empty());
    }
    // Pages that do not add up to one are slices, and not classes.
    let doubts = read(&tiff::<colortype::Gray8>(Compression::Lzw, &[levels(0, 1), levels(0, 1)])).source.doubts;
    assert!(matches!(&doubts[..], [only] if only.text.contains("stack of 2 slices")), "{doubts:?}");
    for (bits, value) in [(8, 1), (16, 1), (8, 2)] {
        let ones = png(png::ColorType::Grayscale, bits, &[value], &[value], None);
        assert!(read(&ones).source.doubts[0].text.contains("--collagen"));
        for (which, collagen_px) in [(value.to_string(), WIDTH * HEIGHT), ("none".into(), 0)] {
            let told = read_with(&ones, &ReadingOptions { collagen: which.parse().ok(), ..ReadingOptions::default() })
                .unwrap();
            assert!(told.mask.count(Pixel::Collagen) == collagen_px && told.source.doubts.is_empty());
        }
    }
    assert!(read(&png(png::ColorType::Grayscale, 8, &[0], &[0], None)).source.doubts.is_empty());
    assert!(read(b"0\n1\n1\n0\n").source.doubts[0].text.contains("one pixel wide"));
}

#[test]
fn jpeg_tiles_that_say_they_are_y_cb_cr_are_so_under_any_tag() {
    let jpeg = photo(levels([180, 28, 52], [70, 100, 190]), image::ImageFormat::Jpeg);
    for photometric in [2, 6] {
        let bytes = file(&[Page::new([WIDTH, HEIGHT], 3, vec![jpeg.clone()]).with(&[(259, 7), (262, photometric)])]);
        assert_eq!(read(&bytes).description, read(&jpeg).description);
        assert_eq!(read(&bytes).mask, read(&jpeg).mask);
    }
}

#[test]
fn every_stated_pixel_size_is_taken() {
    let tagged = |unit: u8, per_unit: [u32; 2]| {
        let mut tags = described("", per_unit);
        tags[3].2 = vec![0, unit];
        tiff_by_hand(8, 1, [0, 1], &tags)
    };
    let patched = |mut bytes: Vec<u8>, at: usize, new: &[u8]| {
        bytes[at..at + new.len()].copy_from_slice(new);
        bytes
    };
    let [jpeg, bmp] =
        [image::ImageFormat::Jpeg, image::ImageFormat::Bmp].map(|format| photo(levels([0; 3], [255; 3]), format));
    let jfif = |unit: u8, dots: u16| {
        patched(jpeg.clone(), 13, &[&[unit][..], &dots.to_be_bytes(), &dots.to_be_bytes()].concat())
    };
    let exif = [&b"Exif\0\0"[..], &tiff_around(Vec::new(), 8, 1, &described("", [12700, 1])[1..3])].concat();
    let with_exif = [&jpeg[..2], &[0xFF, 0xE1], &(exif.len() as u16 + 2).to_be_bytes(), &exif, &jpeg[2..]].concat();
    let one_voxel = patched(nifti(&[levels(0, 1)]), 80, [1.0_f32; 2].map(f32::to_le_bytes).as_flattened());
    let nrrd =
        |scale: &str| nrrd(&format!("type: uint8\nsizes: {WIDTH} {HEIGHT}\nencoding: raw\n{scale}"), levels(0, 1));
    let spaced =
        |spacing: &str| meta_image(&format!("ElementType = MET_UCHAR\nElementSpacing = {spacing}"), levels(0, 1));
    let cases = [
        (tagged(4, [500, 1]), Some(2.0)),
        (tagged(5, [1, 2]), Some(2.0)),
        (jfif(1, 12700), Some(2.0)),
        (jfif(2, 5000), Some(2.0)),
        (jfif(1, 300), None),
        (with_exif, Some(2.0)),
        (patched(bmp.clone(), 38, [500_000_u32; 2].map(u32::to_le_bytes).as_flattened()), Some(2.0)),
        (patched(bmp, 38, [3780_u32; 2].map(u32::to_le_bytes).as_flattened()), None),
        (patched(one_voxel.clone(), 123, &[2]), Some(1000.0)),
        (one_voxel, None),
        (nrrd("spacings: 2 2\nunits: \"um\" \"um\""), Some(2.0)),
        (nrrd("space directions: (0, -0.002) (0.002,0)"), Some(2.0)),
        (nrrd("space directions: (1,0) (0,1)"), None),
        (spaced("0.002 0.002"), Some(2.0)),
        (spaced("1 1"), None),
    ];
    // Pixels of 2 × 4 µm, which EXIF turns by a quarter.
    let oblong = patched(jfif(1, 12700), 16, &6350_u16.to_be_bytes());
    let turn = b"\xFF\xE1\0\x22Exif\0\0II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0";
    let turned = read(&[&oblong[..2], turn, &oblong[2..]].concat());
    assert_eq!([read(&oblong), turned].map(|reading| reading.placement.pixel_um.round()), [2.0, 4.0]);
    for (number, (bytes, expected_um)) in cases.into_iter().enumerate() {
        let reading = read(&bytes);
        assert_eq!(reading.pixel_source == PixelSource::File, expected_um.is_some(), "case {number}: {}", reading.size);
        assert_near(reading.placement.pixel_um, expected_um.unwrap_or(10.0), 1e-9, &format!("case {number}"));
        assert!(reading.source.doubts.iter().all(|doubt| doubt.about != Topic::PixelSize), "case {number}");
    }
}

#[test]
fn a_header_finds_its_values_beside_it_and_nowhere_else() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("inner")).unwrap();
    std::fs::write(folder.path().join("values.raw"), levels(0, 1)).unwrap();
    for header in [
        format!("NRRD0004\ntype: uint8\nsizes: {WIDTH} {HEIGHT}\nencoding: raw\ndata file: "),
        format!("NDims = 2\nDimSize = {WIDTH} {HEIGHT}\nElementType = MET_UCHAR\nElementDataFile = "),
    ] {
        let read = |name: &str, values: &str| {
            std::fs::write(folder.path().join(name), format!("{header}{values}\n")).unwrap();
            read_image(&folder.path().join(name), &ReadingOptions::default(), &Progress::default())
        };
        assert_eq!(*read("header", "values.raw").unwrap().mask, sample_mask());
        assert!(read("inner/header", "../values.raw").unwrap_err().to_string().contains("outside its own folder"));
    }
}

#[test]
fn a_file_too_short_for_the_size_that_it_claims_is_refused() {
    let side = 19999_u16;
    for format in [image::ImageFormat::Gif, image::ImageFormat::Jpeg, image::ImageFormat::Bmp] {
        let mut bytes = photo(levels([0; 3], [255; 3]), format);
        let (at, size) = match format {
            image::ImageFormat::Gif => (6, side.to_le_bytes().repeat(2)),
            image::ImageFormat::Bmp => (18, u32::from(side).to_le_bytes().repeat(2)),
            _ => (bytes.windows(2).position(|pair| pair == [0xFF, 0xC0]).unwrap() + 5, side.to_be_bytes().repeat(2)),
        };
        bytes[at..at + size.len()].copy_from_slice(&size);
        assert!(
            read_with(&bytes, &ReadingOptions::default()).unwrap_err().to_string().contains("claims 19999 × 19999")
        );
    }
}
