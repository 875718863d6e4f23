//! Sections rendered from known masks, in the colours of other laboratories.

use std::path::Path;

use fibrolens_engine::testing::{pattern, pattern_mask};
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::noise::NoisePoint;
use fibrolens_engine::tissue::noise::{smooth as noise, white};
use fibrolens_engine::tissue::pattern::PatternKind;
use ndarray::Array2;

use crate::options::{Rgb, Stain};
use crate::slide::filter::smooth;
use crate::stroke::Stroke;

const SIDE_PX: usize = 320;

/// The colours of a synthetic section: one laboratory's version of a stain.
pub struct Family {
    pub name: &'static str,
    pub stain: Stain,
    pub muscle: Rgb,
    /// The colour that muscle drifts towards where the staining is uneven.
    uneven: Rgb,
    pub collagen: Rgb,
    glass: Rgb,
    surround: Rgb,
}

pub const fn family(name: &'static str, stain: Stain, [muscle, uneven, collagen, glass, surround]: [Rgb; 5]) -> Family {
    Family { name, stain, muscle, uneven, collagen, glass, surround }
}

pub const WHITE: Rgb = [255; 3];
#[rustfmt::skip]
pub const FAMILIES: [Family; 9] = [
    family("crimson on cream", Stain::SiriusRed, [[250, 205, 120], [248, 188, 125], [225, 55, 100], [240, 235, 229], WHITE]),
    family("pink on olive", Stain::SiriusRed, [[165, 150, 85], [170, 140, 85], [185, 105, 120], [200, 197, 201], [0; 3]]),
    family("vermilion on gold", Stain::SiriusRed, [[240, 180, 20], [250, 155, 28], [248, 95, 40], [250; 3], WHITE]),
    family("orange on lemon", Stain::SiriusRed, [[0xFC, 0xE0, 0x4B], [250, 212, 70], [0xEC, 0x96, 0x2C], [250; 3], WHITE]),
    family("brick on khaki", Stain::SiriusRed, [[175, 155, 60], [190, 145, 65], [190, 85, 65], [245, 238, 235], [128; 3]]),
    family("magenta on salmon", Stain::SiriusRed, [[240, 180, 150], [238, 172, 152], [215, 70, 125], [240; 3], [240; 3]]),
    family("blue on crimson", Stain::Trichrome, [[180, 28, 52], [165, 30, 75], [70, 100, 190], [250; 3], [0; 3]]),
    family("azure on pink", Stain::Trichrome, [[220, 105, 130], [220, 70, 85], [60, 120, 215], [250; 3], WHITE]),
    family("green on red", Stain::Trichrome, [[190, 60, 70], [180, 55, 80], [70, 160, 150], [245; 3], [245; 3]]),
];

/// A mask of a ring of fibrotic tissue round a cavity. Each pixel of the pattern is 2 × 2 of the mask's.
pub fn heart(kind: PatternKind, density: f64, seed: u32) -> Mask {
    let pattern = pattern_mask([SIDE_PX / 2; 2], 25.0, &pattern(kind, density, seed));
    let pixel =
        |col, row| if (0.15..0.95).contains(&radius(col, row)) { pattern.get(col / 2, row / 2) } else { Pixel::Empty };
    Mask::from_fn(SIDE_PX, SIDE_PX, pixel).unwrap()
}

fn radius(col: usize, row: usize) -> f64 {
    (2.0 * col as f64 / SIDE_PX as f64 - 1.0).hypot(2.0 * row as f64 / SIDE_PX as f64 - 1.0)
}

/// Renders a mask as a stained section, with uneven staining, uneven thickness, a fold, blur, noise, and JPEG's loss.
pub fn render(mask: &Mask, family: &Family, seed: u64) -> Array2<Rgb> {
    let level = |col: usize, row: usize, channel: usize| {
        let field = |layer: u64, size_px: f64| {
            noise(8 * seed + layer, NoisePoint(col as f64 / size_px, row as f64 / size_px, None))
        };
        let uneven = (0.3 + field(0, 130.0)).clamp(0.0, 1.0);
        let stained = match mask.get(col, row) {
            Pixel::Empty if radius(col, row) < 0.5 => return f32::from(family.glass[channel]),
            Pixel::Empty => return f32::from(family.surround[channel]),
            Pixel::Collagen => f64::from(family.collagen[channel]),
            Pixel::Muscle => {
                (1.0 - uneven) * f64::from(family.muscle[channel]) + uneven * f64::from(family.uneven[channel])
            }
        };
        let thickness = 1.0 + 0.2 * field(1, 90.0) + 0.15 * field(2, 3.0);
        let shade = if (60..160).contains(&col) && (row + col / 4).abs_diff(260) < 3 { 0.65 } else { 1.0 };
        (255.0 * shade * (stained / 255.0).powf(thickness)) as f32
    };
    let shape = (mask.height_px(), mask.width_px());
    let planes =
        [0, 1, 2].map(|channel| smooth(&Array2::from_shape_fn(shape, |(row, col)| level(col, row, channel)), 0.8));
    let pixels = Array2::from_shape_fn(shape, |(row, col)| {
        [0, 1, 2].map(|i| (planes[i][(row, col)] + 10.0 * (white(seed + i as u64, col, row) as f32 - 0.5)) as u8)
    });
    through_jpeg(&halve_chroma(&pixels), 80)
}

/// Averages the chroma over 2 × 2 pixels, as a camera's JPEG does and the encoder used here does not.
fn halve_chroma(pixels: &Array2<Rgb>) -> Array2<Rgb> {
    let luma = |rgb: Rgb| crate::slide::colour::brightness(rgb);
    Array2::from_shape_fn(pixels.dim(), |(row, col)| {
        let four = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(down, right)| pixels[(row & !1 | down, col & !1 | right)]);
        let chroma = |i: usize| four.iter().map(|&rgb| f64::from(rgb[i]) - luma(rgb)).sum::<f64>() / 4.0;
        [0, 1, 2].map(|i| (luma(pixels[(row, col)]) + chroma(i)).round() as u8)
    })
}

pub fn through_jpeg(pixels: &Array2<Rgb>, quality: u8) -> Array2<Rgb> {
    let (mut bytes, (height, width)) = (Vec::new(), pixels.dim());
    image::codecs::jpeg::JpegEncoder::new_with_quality(&mut bytes, quality)
        .encode(pixels.as_slice().unwrap().as_flattened(), width as u32, height as u32, image::ExtendedColorType::Rgb8)
        .unwrap();
    let decoded = image::load_from_memory(&bytes).unwrap().into_rgb8();
    Array2::from_shape_fn((height, width), |(row, col)| decoded.get_pixel(col as u32, row as u32).0)
}

pub fn dice(a: &Mask, b: &Mask, class: Pixel) -> f64 {
    let both = a.as_slice().iter().zip(b.as_slice()).filter(|&(&a, &b)| a == class && b == class).count();
    2.0 * both as f64 / (a.count(class) + b.count(class)) as f64
}

pub fn save(pixels: &Array2<Rgb>, path: &Path) {
    image::RgbImage::from_fn(pixels.ncols() as u32, pixels.nrows() as u32, |col, row| {
        image::Rgb(pixels[(row as usize, col as usize)])
    })
    .save(path)
    .unwrap();
}

/// A horizontal stroke 12 pixels long, at the first place from `first_row` down where it stays within a class.
pub fn stroke(mask: &Mask, class: Pixel, first_row: usize) -> Stroke {
    let fits = |&(col, row): &(usize, usize)| {
        row >= first_row && (0..12).all(|step| mask.row(row).get(col + step) == Some(&class))
    };
    let is_inside = |&(col, row): &(usize, usize)| fits(&(col, row)) && fits(&(col, row + 2));
    let (col, row) = mask.bounds().pixels().find(is_inside).unwrap();
    Stroke { class, width_px: 3, points: vec![[col as u32 + 1, row as u32 + 1], [col as u32 + 10, row as u32 + 1]] }
}

pub fn five_strokes(mask: &Mask) -> Vec<Stroke> {
    [(Pixel::Muscle, 60), (Pixel::Muscle, 220), (Pixel::Collagen, 80), (Pixel::Collagen, 200), (Pixel::Empty, 10)]
        .map(|(class, row)| stroke(mask, class, row))
        .into()
}

/// Saves a section in colours that no stain has, and returns its true mask.
pub fn section(seed: u32, path: &Path) -> Mask {
    let truth = heart(PatternKind::Compact, 0.3, seed);
    save(&render(&truth, &FAMILIES[0], seed.into()).mapv(|[r, g, b]| [b, r, g]), path);
    truth
}
