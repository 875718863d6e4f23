//! Separating collagen from muscle in a stained section, by colour deconvolution (Ruifrok and Johnston 2001).

use crate::tissue::import::{Rgb, Stain};
use crate::tissue::mask::Pixel;

/// Optical densities of collagen and of muscle. Trichrome's are Landini's; sirius red has no standard ones.
const TRICHROME: [[f32; 3]; 2] = [[0.800, 0.591, 0.105], [0.100, 0.737, 0.668]];
const SIRIUS_RED: [[f32; 3]; 2] = [[0.209, 0.816, 0.538], [0.220, 0.349, 0.911]];
/// A pixel that absorbs less than this in every channel is bare glass.
const LEAST_DENSITY: f32 = 0.1;

#[derive(Clone, Debug, PartialEq)]
pub struct Separation {
    pub stain: Stain,
    /// A pixel is collagen if that stain is more than this share of the two.
    pub balance: f64,
    /// The optical density of each level of each channel, against the glass.
    densities: Box<[[f32; 256]; 3]>,
    /// Dot products with these give the amounts of collagen and of muscle.
    unmix: [[f32; 3]; 2],
}

fn dot(a: [f32; 3], b: [f32; 3]) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn chroma(rgb: Rgb) -> u8 {
    rgb[0].max(rgb[1]).max(rgb[2]) - rgb[0].min(rgb[1]).min(rgb[2])
}

/// Sirius red leaves muscle yellow, and trichrome has no yellow.
pub fn recognise(pixels: &[Rgb]) -> Stain {
    let count =
        |test: fn([i32; 3]) -> bool| pixels.iter().filter(|&&rgb| chroma(rgb) > 25 && test(rgb.map(i32::from))).count();
    if count(|[r, g, b]| g > b + 10 && r > b) > count(|[r, g, b]| b > r && b > g) {
        Stain::SiriusRed
    } else {
        Stain::Trichrome
    }
}

/// The colour of the glass: that of the brightest colourless pixels, or white if the tissue fills the frame.
fn glass(pixels: &[Rgb]) -> Rgb {
    let mut pale: Vec<_> = pixels.iter().copied().filter(|&rgb| chroma(rgb) < 20 && rgb[1] > 150).collect();
    pale.sort_by_key(|rgb| rgb[1]);
    if pale.len() * 200 > pixels.len() { pale[pale.len() / 2] } else { [255; 3] }
}

impl Separation {
    /// `picked` are the colours of collagen, muscle and glass, where the user gave them.
    pub fn new(stain: Stain, pixels: &[Rgb], picked: [Option<Rgb>; 3], balance: f64) -> Option<Self> {
        let glass = picked[2].unwrap_or_else(|| glass(pixels));
        let densities = Box::new(glass.map(|white| {
            std::array::from_fn(|level| ((f32::from(white) + 1.0) / (level as f32 + 1.0)).log10().max(0.0))
        }));
        let mut separation = Self { stain, balance, densities, unmix: [[0.0; 3]; 2] };
        let standard = if stain == Stain::SiriusRed { SIRIUS_RED } else { TRICHROME };
        let [collagen, muscle] = [0, 1]
            .map(|i| picked[i].map_or(standard[i], |rgb| separation.density(rgb)))
            .map(|v| v.map(|x| x / dot(v, v).sqrt()));
        let overlap = dot(collagen, muscle);
        let dual = |own: [f32; 3], other: [f32; 3]| std::array::from_fn(|i| own[i] - overlap * other[i]);
        separation.unmix = [dual(collagen, muscle), dual(muscle, collagen)];
        (overlap < 0.9995).then_some(separation)
    }

    fn density(&self, rgb: Rgb) -> [f32; 3] {
        std::array::from_fn(|i| self.densities[i][usize::from(rgb[i])])
    }

    pub fn class(&self, rgb: Rgb) -> Pixel {
        let density = self.density(rgb);
        let [collagen, muscle] = self.unmix.map(|unmix| dot(unmix, density).max(0.0));
        if density.iter().all(|&channel| channel < LEAST_DENSITY) {
            Pixel::Empty
        } else if collagen > self.balance as f32 * (collagen + muscle) {
            Pixel::Collagen
        } else {
            Pixel::Muscle
        }
    }
}
