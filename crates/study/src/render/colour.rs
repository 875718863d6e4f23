//! Colour maps, the colours that have a meaning, and round numbers for scales.

use std::borrow::Cow;

use fibrolens_imaging::options::Rgb;
use serde::{Deserialize, Serialize};
use tiny_skia::Paint;

use crate::scenario::run::PerModel;

/// A neutral grey, which no map of voltage or time contains.
pub const COLLAGEN: Rgb = [150, 156, 165];
pub const MUSCLE: Rgb = [116, 32, 54];
pub const FIBRE: Rgb = [110, 235, 235];
pub const GUESSED_FIBRE: Rgb = [255, 200, 40];
/// The colour of muscle that has no value yet.
pub const UNREACHED: Rgb = [38, 41, 48];
/// The colour of what the tissue showed before the last change.
pub const GHOST: Rgb = [90, 210, 255];
/// The fine and the homogenised model, in every plot and label (Okabe and Ito's blue and orange, evened in lightness).
pub const MODELS: PerModel<Rgb> = PerModel { fine: [48, 144, 214], homogenised: [222, 124, 16] };
/// A red for warnings that is legible on a light and on a dark background.
pub const WARNING: Rgb = [214, 72, 56];
/// The colours of a chart's curves, where those are not simply the two models.
pub const SERIES: [Rgb; 8] = [
    MODELS.homogenised,
    [0, 158, 115],
    [204, 121, 167],
    [146, 104, 224],
    [176, 160, 30],
    [200, 70, 60],
    [125, 130, 138],
    [140, 90, 50],
];

/// The colour of a region, by its number. Region 0, the rest of the muscle, has the colour of muscle.
pub fn region_colour(region: usize) -> Rgb {
    const COLOURS: [Rgb; 8] = [
        [232, 160, 50],
        [70, 160, 220],
        [40, 170, 125],
        [206, 126, 186],
        [214, 205, 80],
        [140, 110, 226],
        [222, 96, 70],
        [120, 205, 200],
    ];
    let Some(index) = region.checked_sub(1) else { return MUSCLE };
    // Past the eighth, the colours come again, darker each time.
    mix(COLOURS[index % COLOURS.len()], [0; 3], 0.2 * (index / COLOURS.len()) as f32)
}

/// The background of a picture, and the colour of the text and lines on it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Paper {
    pub background: Rgb,
    pub ink: Rgb,
}

impl Paper {
    pub fn new(dark: bool) -> Self {
        if dark {
            Self { background: [17, 19, 23], ink: [226, 229, 234] }
        } else {
            Self { background: [255; 3], ink: [28, 31, 36] }
        }
    }

    /// The colour of empty space at a dot of the picture, which gives a diagonal hatching.
    pub fn empty(self, x: usize, y: usize) -> Rgb {
        if (x + y).is_multiple_of(6) { mix(self.background, self.ink, 0.22) } else { self.background }
    }
}

#[inline]
pub fn mix(from: Rgb, to: Rgb, share: f32) -> Rgb {
    std::array::from_fn(|i| (f32::from(from[i]) + (f32::from(to[i]) - f32::from(from[i])) * share + 0.5) as u8)
}

/// The colour of an image under muscle that has no value. It is a dark grey, which is in no colour map and is not collagen's.
pub fn in_grey(image: Rgb, strength: f32) -> Rgb {
    let brightness = image.into_iter().map(u16::from).sum::<u16>() / 3;
    mix(UNREACHED, [(brightness * 3 / 4) as u8; 3], strength)
}

/// A colour map, from a share between 0 and 1 to a colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Map {
    Voltage,
    Sequential,
    Diverging,
    Muscle,
    /// A map whose ends meet, for phase.
    Cyclic,
}

impl Map {
    /// The colour at a share of the way along the map.
    pub fn at(self, share: f64) -> Rgb {
        let share = share.clamp(0.0, 1.0);
        match self {
            // Inferno without its black, so that resting tissue shows against a dark background.
            Self::Voltage => colorous::INFERNO.eval_continuous(0.14 + 0.84 * share).into_array(),
            Self::Sequential => colorous::VIRIDIS.eval_continuous(share).into_array(),
            Self::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - share).into_array(),
            Self::Cyclic => colorous::RAINBOW.eval_continuous(share).into_array(),
            Self::Muscle => mix(COLLAGEN, MUSCLE, share as f32),
        }
    }
}

/// What a picture's colours mean: a colour bar, and keys for the colours that are not on it.
#[derive(Clone, Debug, PartialEq)]
pub struct Legend {
    /// The name of the quantity, with its unit.
    pub title: String,
    /// The map, and the values at its ends.
    pub scale: Option<(Map, [f64; 2])>,
    pub keys: Vec<(Rgb, Cow<'static, str>)>,
}

/// The least of 1, 2 or 5 times a power of ten that is no less than a value.
pub fn round_up(value: f64) -> f64 {
    let power = 10_f64.powf(value.max(1e-12).log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|step| step * power)
        .find(|&round| round >= value * (1.0 - 1e-9))
        .unwrap_or(10.0 * power)
}

/// Round values in a range, at most `most` steps of them.
pub fn ticks([low, high]: [f64; 2], most: usize) -> Vec<f64> {
    let step = round_up((high - low) / most.max(1) as f64);
    ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64).map(|tick| tick as f64 * step).collect()
}

/// A round length for a scale bar of up to `most_mm`, and its label.
pub fn scale_bar(most_mm: f64) -> (f64, String) {
    let mm = round_up(most_mm / 2.5);
    (
        mm,
        if mm < 1.0 {
            format!("{} µm", fibrolens_engine::numbers::figures(mm * 1000.0, 3))
        } else {
            format!("{mm} mm")
        },
    )
}

pub fn paint_of([r, g, b]: Rgb, opacity: u8) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, opacity);
    paint
}
