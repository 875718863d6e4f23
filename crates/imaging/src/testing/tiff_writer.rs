//! TIFFs that the `tiff` crate cannot write, for the tests and the benchmark.

use std::io::Cursor;

/// The numbers of the tags that the `tiff` crate only reads as 16-bit values.
const SHORTS: [u16; 2] = [338, 339];

/// A TIFF page to write: its integer tags, its description, and its strips or tiles. Identical chunks are stored once.
#[derive(Clone, Default)]
pub struct Page {
    tags: Vec<(u16, Vec<u32>)>,
    description: String,
    chunks: Vec<Vec<u8>>,
    levels: Vec<Page>,
}

impl Page {
    pub fn new([width, height]: [usize; 2], channels: u32, chunks: Vec<Vec<u8>>) -> Self {
        let photometric = if channels >= 3 { 2 } else { 1 };
        Self { chunks, ..Self::default() }.with(&[
            (256, width as u32),
            (257, height as u32),
            (258, 8),
            (262, photometric),
            (277, channels),
        ])
    }

    /// A page in tiles of 16 × 16 pixels, with a separate plane for each channel.
    pub fn tiled(size: [usize; 2], planes: &[Vec<u8>]) -> Self {
        let tile = |plane: &Vec<u8>, at: usize| {
            let (left, top) = (16 * (at % size[0].div_ceil(16)), 16 * (at / size[0].div_ceil(16)));
            (0..256).map(|i| plane.get((top + i / 16) * size[0] + left + i % 16).copied().unwrap_or(0)).collect()
        };
        let count = size[0].div_ceil(16) * size[1].div_ceil(16);
        let chunks = planes.iter().flat_map(|plane| (0..count).map(move |at| tile(plane, at))).collect();
        Self::new(size, planes.len() as u32, chunks).with(&[(284, 2), (322, 16), (323, 16)])
    }

    pub fn with(mut self, tags: &[(u16, u32)]) -> Self {
        self.tags.retain(|(tag, _)| tags.iter().all(|(new, _)| new != tag));
        self.tags.extend(tags.iter().map(|&(tag, value)| (tag, vec![value])));
        self
    }

    pub fn above(self, levels: Vec<Self>) -> Self {
        Self { levels, ..self }
    }

    pub fn described(self, text: &str) -> Self {
        Self { description: text.into(), ..self }
    }

    /// Appends the page, and returns the offset of its directory. The last four bytes are for the next one's offset.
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

pub fn file(pages: &[Page]) -> Vec<u8> {
    let mut bytes = b"II*\0\0\0\0\0".to_vec();
    for page in pages {
        let link = bytes.len() - 4;
        let start = page.write(&mut bytes);
        bytes[link..link + 4].copy_from_slice(&start.to_le_bytes());
    }
    bytes
}

/// An Aperio slide of 40,000 pixels of 0.25 µm each way, with a stripe of collagen in the first 160 µm of every 640. The
/// tiles that `is_sound` turns down, by their level's step and their column, cannot be decoded.
pub fn whole_slide(is_sound: impl Fn(usize, usize) -> bool) -> Vec<u8> {
    const TILE: usize = 320;
    let level = |step: usize| {
        let across = (40_000 / step).div_ceil(TILE);
        let tile = |col: usize| {
            let colour = |x: u32, y: u32| {
                let rgb =
                    if (col * TILE + x as usize) * step % 2560 < 640 { [225, 55, 100] } else { [250, 205, 120_u8] };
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
