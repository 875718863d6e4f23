//! Telling a section's stain from its colours, or that it cannot be told.

use fibrolens_engine::numbers::quantile;

use crate::options::{Rgb, Stain};
use crate::slide::colour::{Tint, median, peak, saturation, spread};

/// A pixel is coloured if its chroma is over this share of the picture's white.
const LEAST_CHROMA: f32 = 0.1;
/// Muscle is at least this share of the coloured pixels.
const LEAST_MUSCLE: f32 = 0.05;
/// Muscle counts as yellow if its hue is at least this.
const YELLOW_DEG: f32 = 14.0;

/// Which stain a section's colours point to, and how surely.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Recognition {
    Sure(Stain),
    /// The probable stain, and the evidence against it in words.
    Likely(Stain, &'static str),
    /// A bright-field image in neither of the known stains, and the reason in words.
    BrightField(&'static str),
    /// Light on dark: fluorescence, or polarised light.
    DarkField,
}

/// Statistics of the colours in a sample of a section's pixels.
pub struct Census {
    /// The level of the brightest pixels. A dim picture has less chroma throughout.
    pub white: f32,
    pub coloured: Vec<(Rgb, Tint)>,
    /// The colour of muscle, if any is found. Both known stains leave muscle the yellowest thing in any quantity, even where
    /// there is more collagen than muscle.
    pub muscle: Option<Rgb>,
    black_share: f32,
    /// The ratio of dim coloured pixels to lit pixels. It is low for a painted black surround, whose edge is hard.
    dim_ratio: f32,
}

impl Census {
    pub fn of(pixels: &[Rgb]) -> Self {
        let peaks = pixels.iter().map(|&rgb| f32::from(peak(rgb))).collect();
        let white = quantile(peaks, 0.995).unwrap_or(255.0).max(40.0);
        let tinted = pixels.iter().map(|&rgb| (rgb, Tint::of_rgb(rgb)));
        let coloured: Vec<_> = tinted.filter(|(_, tint)| tint.chroma > LEAST_CHROMA * white).collect();
        let count = |test: &dyn Fn(Rgb) -> bool| pixels.iter().filter(|&&rgb| test(rgb)).count() as f32;
        let level = |rgb: Rgb| f32::from(peak(rgb)) / white;
        Self {
            white,
            muscle: yellowest_peak(&coloured),
            coloured,
            black_share: count(&|rgb| level(rgb) < 0.16) / pixels.len().max(1) as f32,
            dim_ratio: count(&|rgb| level(rgb) < 0.24 && spread(rgb) > 12) / count(&|rgb| level(rgb) >= 0.24).max(1.0),
        }
    }

    /// The share of the coloured pixels that pass a test of their colour and their hue in degrees.
    fn share(&self, test: impl Fn(Rgb, f32) -> bool) -> f32 {
        let count = self.coloured.iter().filter(|(rgb, tint)| test(*rgb, tint.hue_deg)).count();
        count as f32 / self.coloured.len().max(1) as f32
    }

    pub fn recognise(&self) -> Recognition {
        let is_pure = self.share(|rgb, _| saturation(rgb) > 0.9) > 0.5;
        if self.black_share > 0.15 && (self.dim_ratio > 0.3 || is_pure && self.dim_ratio > 0.05) {
            return Recognition::DarkField;
        }
        let Some(muscle) = self.muscle else { return Recognition::BrightField("it has no yellow or red muscle") };
        if self.share(|_, hue| !(-215.0..85.0).contains(&hue)) > 0.1 {
            return Recognition::BrightField("much of it is green");
        }
        let light = |rgb: Rgb| rgb.map(f32::from).iter().sum::<f32>();
        // Tinted glass is blue too, but pale.
        let between = |from_deg: f32, to_deg: f32| {
            self.share(|rgb, hue| (from_deg..to_deg).contains(&hue) && saturation(rgb) > 0.16)
        };
        let blue = between(-215.0, -125.0);
        let indigo = between(-125.0, -108.0);
        let violet = between(-120.0, -55.0);
        let nuclei = self.share(|rgb, hue| (-120.0..-55.0).contains(&hue) && light(rgb) < 0.8 * light(muscle));
        let has_nuclei_alone = (nuclei > 0.005 && blue < nuclei / 20.0) || (violet > 0.1 && blue < violet / 20.0);
        if has_nuclei_alone && (indigo < 0.01 || saturation(muscle) < 0.6) {
            return Recognition::BrightField("it has violet and no blue, as haematoxylin and eosin do");
        }
        let hue_deg = Tint::of_rgb(muscle).hue_deg;
        // Picric acid may leave muscle pink, but paler and yellower than any trichrome does.
        let depth = saturation(muscle) - (0.57 + 0.011 * hue_deg);
        if hue_deg >= YELLOW_DEG && blue > 0.015 {
            Recognition::BrightField("it has blue beside yellow or brown")
        } else if hue_deg >= YELLOW_DEG || (depth < 0.0 && hue_deg > -5.0 && blue < 0.015) {
            Recognition::Sure(Stain::SiriusRed)
        } else if depth < -0.05 && blue < 0.003 {
            Recognition::Likely(Stain::SiriusRed, "its muscle is pink and not yellow")
        } else if blue + indigo < 1e-5 {
            Recognition::Likely(Stain::Trichrome, "it has no blue at all")
        } else if depth < 0.08 && blue < 0.003 {
            Recognition::Likely(Stain::Trichrome, "it has little blue, and its muscle is as pale as in picrosirius red")
        } else if blue < 0.01 && self.share(|_, hue| hue > hue_deg + 15.0) > 0.04 {
            Recognition::Likely(
                Stain::Trichrome,
                "it has little blue, and some yellow, as a scar in picrosirius red has",
            )
        } else if nuclei > 0.005 && blue < nuclei / 4.0 {
            Recognition::Likely(Stain::Trichrome, "it has far more violet than blue, as haematoxylin and eosin do")
        } else {
            Recognition::Sure(Stain::Trichrome)
        }
    }
}

/// The colour at the peak of the histogram of hues that is nearest to yellow, from magenta up.
fn yellowest_peak(coloured: &[(Rgb, Tint)]) -> Option<Rgb> {
    const BIN_DEG: f32 = 2.0;
    const FIRST_DEG: f32 = -70.0;
    let mut counts = [0.0_f32; 85];
    for (_, tint) in coloured.iter().filter(|(_, tint)| tint.hue_deg >= FIRST_DEG) {
        if let Some(count) = counts.get_mut(((tint.hue_deg - FIRST_DEG) / BIN_DEG) as usize) {
            *count += 1.0;
        }
    }
    let smoothed =
        |bin: usize| (0..7).map(|tap| [1.0, 4.0, 8.0, 10.0, 8.0, 4.0, 1.0][tap] * counts[bin + tap - 3]).sum::<f32>();
    let is_peak = |bin: &usize| smoothed(*bin) >= smoothed(bin - 1) && smoothed(*bin) > smoothed(bin + 1);
    let is_large = |bin: &usize| counts[bin - 5..=bin + 5].iter().sum::<f32>() > LEAST_MUSCLE * coloured.len() as f32;
    let bin = (5..counts.len() - 5).rev().filter(is_peak).find(is_large)?;
    let hue_deg = FIRST_DEG + (bin as f32 + 0.5) * BIN_DEG;
    median(coloured.iter().filter(|(_, tint)| (tint.hue_deg - hue_deg).abs() < 6.0).map(|(rgb, _)| *rgb))
}
