//! Sections rendered from known masks, in the colours of other laboratories.

use ndarray::Array2;

use crate::slide::filter::smooth;
use crate::slide::reading::assumed_size_doubt;
use crate::slide::tests::{dice, picture_of, read, read_with};
use crate::tests::patterned;
use crate::tissue::import::{Choices, Rgb, Stain};
use crate::tissue::noise::{smooth as noise, white};
use crate::{Mask, PatternKind, Pixel, Progress};

const SIDE_PX: usize = 320;

pub struct Family {
    name: &'static str,
    stain: Stain,
    pub muscle: Rgb,
    /// The other end of the muscle's range.
    uneven: Rgb,
    pub collagen: Rgb,
    glass: Rgb,
    surround: Rgb,
}

const fn family(name: &'static str, stain: Stain, [muscle, uneven, collagen, glass, surround]: [Rgb; 5]) -> Family {
    Family { name, stain, muscle, uneven, collagen, glass, surround }
}

const WHITE: Rgb = [255; 3];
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

/// A ring of tissue round a cavity. Each pixel of the pattern is two of the section's.
pub fn heart(kind: PatternKind, density: f64, seed: u32) -> Mask {
    let mut scenario = patterned(SIDE_PX / 2, SIDE_PX / 2, kind, density, seed);
    scenario.tissue.pixel_um = 25.0;
    let pattern = scenario.mask(&Progress::default()).unwrap();
    let pixel =
        |col, row| if (0.15..0.95).contains(&radius(col, row)) { pattern.get(col / 2, row / 2) } else { Pixel::Empty };
    Mask::from_fn(SIDE_PX, SIDE_PX, pixel).unwrap()
}

fn radius(col: usize, row: usize) -> f64 {
    (2.0 * col as f64 / SIDE_PX as f64 - 1.0).hypot(2.0 * row as f64 / SIDE_PX as f64 - 1.0)
}

/// With uneven staining, uneven thickness, a fold, blur, noise, and JPEG's loss.
pub fn render(mask: &Mask, family: &Family, seed: u64) -> Array2<Rgb> {
    let level = |col: usize, row: usize, channel: usize| {
        let field = |layer: u64, size_px: f64| noise(8 * seed + layer, col as f64 / size_px, row as f64 / size_px);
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

/// As cameras' JPEG does, and our encoder does not.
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

#[test]
fn rendered_sections_give_back_their_masks_in_every_family_of_colours() {
    let textures = [
        (PatternKind::Parallel, 0.1),
        (PatternKind::Parallel, 0.4),
        (PatternKind::Interstitial, 0.15),
        (PatternKind::Patchy, 0.27),
        (PatternKind::Compact, 0.5),
    ];
    for (family, seed) in FAMILIES.iter().zip(1..) {
        for (kind, density) in textures {
            let truth = heart(kind, density, seed);
            let reading = read(&picture_of(&render(&truth, family, seed.into())));
            let [collagen, empty] = [Pixel::Collagen, Pixel::Empty].map(|class| dice(&reading.mask, &truth, class));
            let what = format!("{}, {kind:?}: Dice {collagen:.2}, of empty space {empty:.2}", family.name);
            println!("{what}");
            assert_eq!(
                (reading.rule.stain(), &reading.source.doubts[..]),
                (family.stain, &[assumed_size_doubt()][..]),
                "{what}"
            );
            assert!(collagen >= 0.8 && empty >= 0.95, "{what}");
        }
    }
}

#[test]
fn clean_muscle_has_no_collagen_however_unevenly_it_is_stained() {
    for (family, seed) in FAMILIES.iter().zip(1..) {
        let reading = read(&picture_of(&render(&heart(PatternKind::Diffuse, 0.0, 1), family, seed)));
        let share = crate::tissue::survey::Survey::of(&reading.mask, crate::Corners::Open).fibrosis();
        println!("{}: {:.2}% in clean muscle", family.name, 100.0 * share);
        assert!(
            reading.rule.stain() == family.stain && share < 0.01,
            "{}: {share}, {}",
            family.name,
            reading.description
        );
    }
}

#[test]
fn other_stains_are_not_named_and_raise_a_doubt() {
    let truth = heart(PatternKind::Patchy, 0.1, 3);
    for other in [
        family("haematoxylin and eosin", Stain::None, [[215, 90, 140], [220, 110, 160], [70, 25, 120], WHITE, WHITE]),
        family("immunostain", Stain::None, [[150, 110, 70], [160, 125, 90], [110, 135, 200], WHITE, WHITE]),
        family("green fluorescence", Stain::None, [[3, 22, 5], [2, 35, 4], [20, 220, 30], [0; 3], [0; 3]]),
        family("red fluorescence", Stain::None, [[30, 2, 3], [45, 2, 2], [230, 10, 10], [0; 3], [0; 3]]),
    ] {
        let reading = read(&picture_of(&render(&truth, &other, 1)));
        assert_eq!(reading.rule.stain(), Stain::None, "{}", other.name);
        assert!(reading.source.doubts[0].text.contains("examples"), "{}: {:?}", other.name, reading.source.doubts);
        assert!(!other.name.contains("fluorescence") || dice(&reading.mask, &truth, Pixel::Collagen) > 0.8);
    }
}

#[test]
fn two_picked_colours_separate_any_stain() {
    let fast_green = family("", Stain::None, [[90, 170, 130], [100, 170, 150], [200, 50, 90], WHITE, WHITE]);
    let truth = heart(PatternKind::Patchy, 0.2, 3);
    let choices = Choices { muscle: "#5aaa82".parse().ok(), collagen: "#c8325a".parse().ok(), ..Choices::default() };
    let reading = read_with(&picture_of(&render(&truth, &fast_green, 1)), &choices).unwrap();
    assert!(dice(&reading.mask, &truth, Pixel::Collagen) > 0.8 && reading.source.doubts == [assumed_size_doubt()]);
}

#[test]
fn the_share_of_collagen_that_is_foretold_for_a_threshold_is_the_share_that_it_gives() {
    let picture = picture_of(&render(&heart(PatternKind::Patchy, 0.27, 1), &FAMILIES[0], 1));
    let dial = read(&picture).dial.unwrap();
    for threshold in [0.3, 0.5, 0.7] {
        let reading = read_with(&picture, &Choices { threshold: Some(threshold), ..Choices::default() }).unwrap();
        let share = crate::tissue::survey::Survey::of(&reading.mask, crate::Corners::Open).fibrosis();
        assert!((dial.collagen_share(threshold) - share).abs() < 0.005, "{threshold}: {share}");
    }
    assert!(dial.collagen_share(0.3) > dial.collagen_share(0.7) + 0.02);
}
