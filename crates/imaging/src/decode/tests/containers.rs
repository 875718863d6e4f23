//! Arrays in MATLAB, NumPy, HDF5 and NIfTI files, the smaller picture formats, and those that are refused.

use std::io::Write;

use flate2::write::{GzEncoder, ZlibEncoder};
use hdf5_pure::{AttrValue, FileBuilder};

use super::*;
use crate::doubt::Topic;

fn by_columns<T: Copy>(values: &[T]) -> Vec<T> {
    (0..WIDTH).flat_map(|col| values[col..].iter().step_by(WIDTH).copied()).collect()
}

fn words(values: impl IntoIterator<Item = usize>) -> Vec<u8> {
    values.into_iter().flat_map(|value| (value as u32).to_le_bytes()).collect()
}

fn element(kind: usize, bytes: &[u8]) -> Vec<u8> {
    [words([kind, bytes.len()]), bytes.into(), vec![0; bytes.len().wrapping_neg() % 8]].concat()
}

fn matrix(flags: usize, shape: [usize; 2], name: &str, parts: &[Vec<u8>]) -> Vec<u8> {
    element(
        14,
        &[element(6, &words([flags, 0])), element(5, &words(shape)), element(1, name.as_bytes()), parts.concat()]
            .concat(),
    )
}

fn logical(name: &str, values: [u8; 2]) -> Vec<u8> {
    matrix(0x209, [HEIGHT, WIDTH], name, &[element(2, &by_columns(&levels(values[0], values[1])))])
}

fn sparse() -> Vec<u8> {
    let values = by_columns(&levels(false, true));
    let rows: Vec<_> = (0..values.len()).filter(|&at| values[at]).map(|at| at % HEIGHT).collect();
    let starts = (0..=WIDTH).map(|col| values[..col * HEIGHT].iter().filter(|&&value| value).count());
    let ones = 1_f64.to_le_bytes().repeat(rows.len());
    matrix(5, [HEIGHT, WIDTH], "s", &[element(5, &words(rows)), element(5, &words(starts)), element(9, &ones)])
}

fn mat(variables: &[Vec<u8>], compressed: bool) -> Vec<u8> {
    let stored = |variable: &Vec<u8>| {
        let mut encoder = ZlibEncoder::new(Vec::new(), Default::default());
        encoder.write_all(variable).unwrap();
        let bytes = encoder.finish().unwrap();
        if compressed { [words([15, bytes.len()]), bytes].concat() } else { variable.clone() }
    };
    format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").bytes().chain(variables.iter().flat_map(stored)).collect()
}

fn zip(entries: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn mat_73() -> Vec<u8> {
    let mut file = FileBuilder::new();
    file.with_userblock(512);
    file.create_dataset("occ").with_u8_data(&by_columns(&levels(0, 1))).with_shape(&[WIDTH as u64, HEIGHT as u64]);
    let mut bytes = file.finish().unwrap();
    bytes[..10].copy_from_slice(b"MATLAB 7.3");
    bytes
}

/// An ilastik export of probabilities, whose x axis comes before y. Only its axis tags say so.
fn ilastik() -> Vec<u8> {
    let mut file = FileBuilder::new();
    let tags = r#"{"axes": [{"key": "t"}, {"key": "x"}, {"key": "y"}, {"key": "c"}]}"#;
    file.create_dataset("exported_data")
        .with_f32_data(by_columns(&levels([0.2, 0.8], [0.9, 0.1])).as_flattened())
        .with_shape(&[1, WIDTH as u64, HEIGHT as u64, 2])
        .set_attr("axistags", AttrValue::String(tags.into()));
    file.finish().unwrap()
}

/// A NIfTI file of 16-bit slices, with pixels of 0.02 mm.
pub fn nifti(slices: &[Vec<i16>]) -> Vec<u8> {
    let mut header = vec![0; 352];
    let mut put = |at: usize, bytes: &[u8]| header[at..at + bytes.len()].copy_from_slice(bytes);
    put(0, &348_u32.to_le_bytes());
    put(40, [3, WIDTH as u16, HEIGHT as u16, slices.len() as u16].map(u16::to_le_bytes).as_flattened());
    put(70, &[4, 0, 16, 0]);
    put(76, [1.0, 0.02, 0.02, 0.02_f32].map(f32::to_le_bytes).as_flattened());
    put(108, &352_f32.to_le_bytes());
    put(344, b"n+1\0");
    header.into_iter().chain(slices.concat().into_iter().flat_map(i16::to_le_bytes)).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn forms() -> Vec<Vec<u8>> {
    let doubles: Vec<_> = by_columns(&levels(0.0_f64, 1.0)).into_iter().flat_map(f64::to_le_bytes).collect();
    let scalar = matrix(6, [1, 1], "dx", &[element(2, &[10])]);
    let in_struct = matrix(2, [1, 1], "tissue", &[element(5, &words([4])), element(1, b"map\0"), logical("", [0, 1])]);
    let mut pillow = npy(false, true, false);
    pillow[128..].iter_mut().for_each(|byte| *byte *= 255);
    let plain = |magic: &str, most: &str| format!("{magic}\n# a mask\n{WIDTH} {HEIGHT}\n{most}").into_bytes();
    vec![
        mat(&[logical("m", [0, 1])], false),
        mat(&[scalar, matrix(6, [HEIGHT, WIDTH], "A", &[element(9, &doubles)])], true),
        mat(&[in_struct], true),
        mat(&[sparse()], true),
        mat_73(),
        ilastik(),
        zip(&[("voltage.npy", npy(1.0_f64, 0.0, false)), ("mask.npy", npy(false, true, true))]),
        pillow,
        nifti(&[levels(0, 1)]),
        gzip(&nifti(&[levels(0, 1)])),
        photo(levels([0; 3], [255; 3]), image::ImageFormat::Gif),
        photo(levels([0; 3], [255; 3]), image::ImageFormat::WebP),
        [plain("P2", "255\n"), text("0", "255", " ", "\n").into()].concat(),
        [plain("P1", ""), text("1", "0", " ", "\n").into()].concat(),
        [plain("P5", "65535\n"), levels([0, 1], [255, 0]).concat()].concat(),
    ]
}

#[test]
fn a_variable_is_chosen_by_name_and_a_choice_among_several_is_a_doubt() {
    let file = mat(&[logical("a", [0, 0]), logical("b", [0, 1])], true);
    let doubt = &read(&file).source.doubts[0];
    assert!(doubt.about == Topic::Labels && doubt.text.contains("(a, b)"), "{doubt:?}");
    let named =
        |name: &str| read_with(&file, &ReadingOptions { variable: Some(name.into()), ..ReadingOptions::default() });
    let reading = named("b").unwrap();
    assert!(*reading.mask == sample_mask() && reading.source.doubts.is_empty());
    assert!(named("c").unwrap_err().to_string().contains("Choose from a, b"));
}

#[test]
fn a_volume_gives_its_slices_as_pages_and_its_pixel_size() {
    let reading = read_with(
        &nifti(&[levels(0, 0), levels(0, 1)]),
        &ReadingOptions { page: Some(2), ..ReadingOptions::default() },
    )
    .unwrap();
    assert_eq!((&*reading.mask, reading.placement.pixel_um), (&sample_mask(), 20.0));
}

#[test]
fn a_png_is_turned_as_its_exif_says() {
    for orientation in 1..=8 {
        let mut info = png::Info::with_size(WIDTH as u32, HEIGHT as u32);
        let exif = [&b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0"[..], &[orientation], &[0; 6]].concat();
        info.exif_metadata = Some(exif.into());
        let mut bytes = Vec::new();
        png::Encoder::with_info(&mut bytes, info)
            .unwrap()
            .write_header()
            .unwrap()
            .write_image_data(&levels(0, 255))
            .unwrap();
        let mut expected =
            image::DynamicImage::from(image::GrayImage::from_raw(WIDTH as u32, HEIGHT as u32, levels(0, 1)).unwrap());
        expected.apply_orientation(image::metadata::Orientation::from_exif(orientation).unwrap());
        let mask = read(&bytes).mask;
        assert_eq!(mask.width_px(), expected.width() as usize);
        assert!(mask.as_slice().iter().map(|&pixel| pixel as u8).eq(expected.into_bytes()), "{orientation}");
    }
}

#[test]
fn known_formats_that_are_not_read_are_refused_by_name() {
    for (name, bytes, words) in [("a.CZI", &b"ZISRAWFILE\0\0"[..], "Zeiss CZI"), ("a.geojson", b"{}", "QuPath")] {
        let file = fibrolens_host::in_memory::MemoryFile::new(name, bytes.into());
        let message =
            read_image(file.path(), &ReadingOptions::default(), &Progress::default()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let cells =
        (0..60).map(|cell| format!("{},{},50,50,50,50,{}\n", 50 + 100 * (cell % 10), 50 + 100 * (cell / 10), cell % 2));
    let pickle = [&b"\x93NUMPY\x01\0\x36\0"[..], b"{'descr': '|O', 'fortran_order': False, 'shape': (), }\n"].concat();
    for (bytes, words) in [
        (b"%PDF-1.7\0\x01\x02".into(), "(PDF)"),
        (br#"<svg xmlns="http://www.w3.org/2000/svg"></svg>"#.into(), "(SVG)"),
        (zip(&[("0001.roi", b"Iout".into())]), "ImageJ ROIs"),
        (gzip(b"0,1\n1,0"), "gzip"),
        ([&pickle[..8], &[pickle.len() as u8 - 10], &pickle[9..]].concat(), "pickle"),
        (cells.collect::<String>().into(), "MonoAlg3D"),
    ] {
        let message = read_with(&bytes, &ReadingOptions::default()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_decoder_s_panic_becomes_an_error() {
    let outcome: Result<()> = crate::decode::decoding::guarded(|| panic!("index out of bounds"));
    assert!(matches!(outcome, Err(fibrolens_engine::error::Error::Input(message)) if message.contains("damaged")));
}
