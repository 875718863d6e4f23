//! Measures of a colour.

use fibrolens_engine::numbers::quantile;
use serde::{Deserialize, Serialize};

use crate::options::Rgb;

/// Red, green and blue from 0 to 255, for arithmetic.
pub type Colour = [f32; 3];

pub fn brightness(rgb: Rgb) -> f64 {
    0.299 * f64::from(rgb[0]) + 0.587 * f64::from(rgb[1]) + 0.114 * f64::from(rgb[2])
}

/// The distance between two colours, as the sum of their channels' absolute differences.
pub fn distance(a: Rgb, b: Rgb) -> u32 {
    (0..3).map(|i| u32::from(a[i].abs_diff(b[i]))).sum()
}

/// The greatest channel.
pub fn peak(rgb: Rgb) -> u8 {
    rgb[0].max(rgb[1]).max(rgb[2])
}

/// The greatest channel less the least.
pub fn spread(rgb: Rgb) -> u8 {
    peak(rgb) - rgb[0].min(rgb[1]).min(rgb[2])
}

pub fn saturation(rgb: Rgb) -> f32 {
    f32::from(spread(rgb)) / f32::from(peak(rgb).max(1))
}

pub fn is_grey(rgb: Rgb) -> bool {
    spread(rgb) <= 16
}

/// The median of each channel. None if there are no colours.
pub fn median(colours: impl Iterator<Item = Rgb>) -> Option<Rgb> {
    let colours: Vec<_> = colours.collect();
    let of_channel = |i: usize| quantile(colours.iter().map(|rgb| f32::from(rgb[i])).collect(), 0.5);
    Some([of_channel(0)? as u8, of_channel(1)? as u8, of_channel(2)? as u8])
}

/// The hue and chroma of a colour: what is left without its grey. Glass and shadow change the chroma, but hardly the hue.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tint {
    /// The hue, from −250° to 110°: yellow is 60°, red 0°, blue −120° and a bluish green −220°.
    pub hue_deg: f32,
    pub chroma: f32,
}

impl Tint {
    #[inline]
    pub fn of([r, g, b]: Colour) -> Self {
        let (x, y) = (r - 0.5 * (g + b), 0.866 * (g - b));
        let hue_deg = angle_deg(x, y);
        Self { hue_deg: if hue_deg > 110.0 { hue_deg - 360.0 } else { hue_deg }, chroma: (x * x + y * y).sqrt() }
    }

    #[inline]
    pub fn of_rgb(rgb: Rgb) -> Self {
        Self::of(rgb.map(f32::from))
    }
}

/// `atan2(y, x)` in degrees, to a tenth of a degree, from a cubic. The exact one would be most of the cost of a slide.
#[inline]
fn angle_deg(x: f32, y: f32) -> f32 {
    let ratio = x.abs().min(y.abs()) / x.abs().max(y.abs()).max(1e-6);
    let in_octant = ratio * (45.0 + (1.0 - ratio) * (14.02 + 3.80 * ratio));
    let in_quadrant = if y.abs() > x.abs() { 90.0 - in_octant } else { in_octant };
    if x < 0.0 { 180.0 - in_quadrant } else { in_quadrant }.copysign(y)
}

/// The straight line from one colour to another.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Blend {
    from: Colour,
    /// The vector from the first colour to the second, divided by its squared length.
    gradient: Colour,
}

impl Blend {
    pub fn new(from: Rgb, to: Rgb) -> Self {
        let step: Colour = std::array::from_fn(|i| f32::from(to[i]) - f32::from(from[i]));
        let squared = step.iter().map(|x| x * x).sum::<f32>().max(1.0);
        Self { from: from.map(f32::from), gradient: step.map(|x| x / squared) }
    }

    /// How far along the line a colour lies: 0 at its start and 1 at its end.
    #[inline]
    pub fn share(&self, rgb: Rgb) -> f32 {
        (0..3).map(|i| (f32::from(rgb[i]) - self.from[i]) * self.gradient[i]).sum()
    }
}
