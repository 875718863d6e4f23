//! TIFF's layouts: tiles, planes, channels as pages, and pyramids.

use super::*;
use crate::slide::stain::tests::FAMILIES;
use crate::tissue::import::Stain;

/// The tags that the `tiff` crate wants as shorts.
const SHORTS: [u16; 2] = [338, 339];

/// A page's tags with whole numbers, its description, and its chunks. Chunks that are the same are stored once.
#[derive(Clone, Default)]
struct Page {
    tags: Vec<(u16, Vec<u32>)>,
    description: String,
    chunks: Vec<Vec<u8>>,
    levels: Vec<Page>,
}

impl Page {
    fn new([width, height]: [usize; 2], channels: u32, chunks: Vec<Vec<u8>>) -> Self {
        let photometric = if channels >= 3 { 2 } else { 1 };
        Self { chunks, ..Self::default() }.with(&[
            (256, width as u32),
            (257, height as u32),
            (258, 8),
            (262, photometric),
            (277, channels),
        ])
    }

    fn grey(values: Vec<u8>) -> Self {
        Self::new([WIDTH, HEIGHT], 1, vec![values])
    }

    /// In tiles of 16.
    fn tiled(size: [usize; 2], planes: &[Vec<u8>]) -> Self {
        let tile = |plane: &Vec<u8>, at: usize| {
            let (left, top) = (16 * (at % size[0].div_ceil(16)), 16 * (at / size[0].div_ceil(16)));
            (0..256).map(|i| plane.get((top + i / 16) * size[0] + left + i % 16).copied().unwrap_or(0)).collect()
        };
        let count = size[0].div_ceil(16) * size[1].div_ceil(16);
        let chunks = planes.iter().flat_map(|plane| (0..count).map(move |at| tile(plane, at))).collect();
        Self::new(size, planes.len() as u32, chunks).with(&[(284, 2), (322, 16), (323, 16)])
    }

    fn with(mut self, tags: &[(u16, u32)]) -> Self {
        self.tags.retain(|(tag, _)| tags.iter().all(|(new, _)| new != tag));
        self.tags.extend(tags.iter().map(|&(tag, value)| (tag, vec![value])));
        self
    }

    fn described(self, text: &str) -> Self {
        Self { description: text.into(), ..self }
    }

    /// Gives where its directory starts. Its last four bytes are for the next one's.
    fn write(&self, bytes: &mut Vec<u8>) -> u32 {
        let (mut tags, mut stored) = (self.tags.clone(), std::collections::HashMap::new());
        let mut store = |chunk: &Vec<u8>| {
            *stored.entry(chunk.clone()).or_insert_with(|| {
                bytes.extend(chunk);
                (bytes.len() - chunk.len()) as u32
            })
        };
        let [offsets, lengths] = if tags.iter().any(|(tag, _)| *tag == 322) { [324, 325] } else { [273, 279] };
        tags.push((offsets, self.chunks.iter().map(&mut store).collect()));
        tags.push((lengths, self.chunks.iter().map(|chunk| chunk.len() as u32).collect()));
        if !self.levels.is_empty() {
            tags.push((330, self.levels.iter().map(|level| level.write(bytes)).collect()));
        }
        let longs = tags.iter().map(|(tag, values)| {
            (
                *tag,
                if SHORTS.contains(tag) { 3_u16 } else { 4 },
                values.len(),
                values.iter().flat_map(|value| value.to_le_bytes()).collect(),
            )
        });
        let text = format!("{}\0\0\0\0", self.description).into_bytes();
        let mut entries: Vec<(_, _, _, Vec<u8>)> = longs.chain([(270, 2, text.len(), text)]).collect();
        entries.sort();
        let mut directory = (entries.len() as u16).to_le_bytes().to_vec();
        for (tag, kind, count, mut value) in entries {
            if value.len() > 4 {
                let offset = bytes.len() as u32;
                bytes.append(&mut value);
                value = offset.to_le_bytes().into();
            }
            directory
                .extend([&tag.to_le_bytes()[..], &kind.to_le_bytes(), &(count as u32).to_le_bytes(), &value].concat());
        }
        let start = bytes.len() as u32;
        bytes.extend(directory.into_iter().chain([0; 4]));
        start
    }
}

fn file(pages: &[Page]) -> Vec<u8> {
    let mut bytes = b"II*\0\0\0\0\0".to_vec();
    for page in pages {
        let link = bytes.len() - 4;
        let start = page.write(&mut bytes);
        bytes[link..link + 4].copy_from_slice(&start.to_le_bytes());
    }
    bytes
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
    let jpeg_2000 = std::fs::read(crate::scenario::tests::data("sample.j2k")).unwrap();
    vec![
        file(&[Page::tiled([WIDTH, HEIGHT], &planes)]),
        file(&[Page::new([WIDTH, HEIGHT], 4, vec![extra]).with(&[(317, 2), (338, 0)])]),
        file(&[Page::grey(wide).with(&[(258, 16), (317, 2)])]),
        file(&[Page::grey(differences(&by_byte, 4 * WIDTH, 1)).with(&[(258, 32), (317, 3), (339, 3)])]),
        file(&[Page::grey(group_4().into_iter().map(u8::reverse_bits).collect()).with(&[
            (258, 1),
            (259, 4),
            (262, 0),
            (266, 2),
        ])]),
        file(&planes.map(|plane| Page::grey(plane).described("ImageJ=1.54\nimages=3\nchannels=3\nmode=composite"))),
        file(&[Page::grey(levels(255, 0)).described(named), Page::grey(levels(0, 255))]),
        file(&[Page::grey(jpeg_2000.clone()).with(&[(259, 34712)])]),
        jpeg_2000,
    ]
}

#[test]
fn every_page_and_level_can_be_chosen_and_has_its_own_pixel_size() {
    let on_page = |bytes: &[u8], page| read_with(bytes, &Choices { page: Some(page), ..Choices::default() }).unwrap();
    let level = |side: usize| {
        Page::tiled([side; 2], &[(0..side * side).map(|at| if at % side < side / 4 { 255 } else { 0 }).collect()])
    };
    let aperio =
        file(&[level(64).described("Aperio Image Library\n64x64|AppMag = 20|MPP = 0.4990"), level(32), level(16)]);
    let ome = "<OME><Image><Pixels PhysicalSizeX='2'/></Image></OME>";
    let hanging = file(&[Page { levels: vec![level(32), level(16)], ..level(64).described(ome) }]);
    for (bytes, full_um) in [(aperio, 0.499), (hanging, 2.0)] {
        for (page, step) in [(1, 1), (2, 2), (3, 4)] {
            let reading = on_page(&bytes, page);
            assert_eq!((reading.mask.width_px(), reading.placement.pixel_um), (64 / step, full_um * step as f64));
            assert_eq!(reading.mask.fraction(Pixel::Collagen), 0.25);
        }
    }
    let stack = Page::grey([levels(0, 0), levels(0, 255)].concat()).described("ImageJ=1.54\nimages=2");
    assert_eq!(*on_page(&file(&[stack]), 2).mask, sample_mask());
    let channels =
        file(&[levels(255, 0), levels(0, 255)].map(|plane| Page::grey(plane).described("ImageJ=1.54\nchannels=2")));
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

/// 40,000 pixels of 0.25 µm each way, with a stripe of collagen in the first 160 µm of every 640. The tiles that
/// `is_sound` turns down, by their level's step and their column, cannot be decoded.
fn whole_slide(is_sound: impl Fn(usize, usize) -> bool) -> Vec<u8> {
    const TILE: usize = 320;
    let level = |step: usize| {
        let across = (40_000 / step).div_ceil(TILE);
        let tile = |col: usize| {
            let family = &FAMILIES[0];
            let colour = |x: u32, y: u32| {
                let rgb = if (col * TILE + x as usize) * step % 2560 < 640 { family.collagen } else { family.muscle };
                image::Rgb(rgb.map(|level| (f64::from(level) * (0.85 + f64::from(y % 40) / 270.0)) as u8))
            };
            let mut bytes = Cursor::new(Vec::new());
            image::RgbImage::from_fn(TILE as u32, TILE as u32, colour)
                .write_to(&mut bytes, image::ImageFormat::Jpeg)
                .unwrap();
            bytes.into_inner()
        };
        let period: Vec<_> = (0..8).map(tile).collect();
        let chunk = |at: usize| {
            if is_sound(step, at % across) { period[at % across % 8].clone() } else { vec![0; 9] }
        };
        let page = Page::new([40_000 / step; 2], 3, (0..across * across).map(chunk).collect());
        page.with(&[(259, 7), (262, 6), (322, TILE as u32), (323, TILE as u32)])
    };
    file(&[level(1).described("Aperio Image Library\n|MPP = 0.25"), level(4), level(16)])
}

#[test]
fn of_a_whole_slide_only_the_level_and_the_tiles_that_are_needed_are_read() {
    let crop = Choices { crop_px: Some([10_240, 20_000, 7680, 8000]), resample_um: Some(10.0), ..Choices::default() };
    let slide = whole_slide(|step, col| step == 4 && (8..14).contains(&col));
    let reading = read_with(&slide, &crop).unwrap();
    assert_eq!((reading.mask.width_px(), reading.mask.height_px(), reading.stain), (192, 200, Stain::SiriusRed));
    assert!(reading.mask.bounds().pixels().all(|(col, row)| reading.mask.conducts(col, row) == (col % 64 >= 16)));
    let elsewhere = Choices { crop_px: Some([0, 0, 7680, 8000]), ..crop };
    assert!(read_with(&slide, &elsewhere).unwrap_err().to_string().contains("damaged"));

    let small = Choices { crop_px: Some([2560, 0, 1000, 100]), ..Choices::default() };
    let reading = read_with(&whole_slide(|step, col| step == 1 && (8..12).contains(&col)), &small).unwrap();
    assert_eq!((reading.placement.pixel_um, reading.mask.fraction(Pixel::Collagen)), (0.25, 0.64));

    let reading = read(&whole_slide(|step, _| step == 4));
    assert_eq!((reading.mask.width_px(), reading.source.choices.resample_um), (1000, Some(10.0)));
    assert_near(reading.mask.fraction(Pixel::Collagen), 0.256, 0.001, "the whole slide's collagen");
}
