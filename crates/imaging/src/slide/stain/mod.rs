//! Separating collagen from muscle in a stained section, by colours that are learnt from the section itself.
//!
//! In both picrosirius red and trichrome, collagen's hue is turned away from muscle's. Thickness, folds and bare glass
//! change how dark a pixel is but hardly its hue, so a pixel's score is how far its hue has turned from that of the muscle
//! around it.
//!
//! Hue is the angle of (R − (G + B)/2, √3 (G − B)/2), and chroma its length: yellow is 60°, red 0° and blue −120°.
//! In both stains, collagen's hue lies below muscle's.
//!
//! 1. **Muscle** is the yellowest large peak of the histogram of hues, so collagen may be the majority.
//! 2. **The stain** is picrosirius red if that muscle is yellow or pale pink and there is little blue, and trichrome if it is
//!    deep red. Cases near a boundary raise a doubt.
//! 3. **Drift.** The muscle's hue is found again in each of up to 32 × 32 tiles, and a pixel's *turn* is measured from this
//!    local hue.
//! 4. **Collagen** is the median colour of the most turned pixels. The threshold of one half lies at an even blend of the two
//!    colours, but at least three times the muscle's own spread away, so that clean muscle is not split.
//! 5. **Empty** pixels have little chroma, and lie near white or near a smooth colourless area of the picture.

mod drift;
pub mod recognise;
pub mod surround;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering};

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::numbers::quantile;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::resample::Classes;
use ndarray::{Array2, Zip, s};
use serde::{Deserialize, Serialize};

use self::drift::{Baseline, Drift};
use self::recognise::Census;
use super::colour::{Blend, Tint, brightness, distance, median, saturation};
use super::filter::{reach_px, smooth};
use super::region::PictureRegion;
use super::threshold::{BINS, Dial, histogram};
use crate::options::{Rgb, Stain, hex};

/// The score of a pixel that is half collagen.
pub const HALF: f64 = 0.5;
/// Cameras and JPEG blur hue over about this far, but keep brightness sharp.
const HUE_BLUR_PX: f32 = 1.4;
/// The weight with which detail finer than `HUE_BLUR_PX`, from all three channels, is added to a pixel's score.
const DETAIL: f32 = 0.35;
/// Collagen counts as faint if the hue of a pixel that is half collagen has turned less than this from muscle's.
const FAINT_DEG: f32 = 10.0;

/// What is assumed about a stain before the section's own colours are learnt.
struct Prior {
    muscle: Rgb,
    collagen: Rgb,
    /// How far the hue of muscle may differ from that of the muscle beside it.
    reach_deg: f32,
    /// The colour of collagen is learnt from pixels whose hue has turned at least this far.
    plain_deg: f32,
    /// The bounds on the turn of a pixel that is half collagen. Without the lower one, clean muscle would be split in two.
    half_deg: [f32; 2],
    /// Whether the two colours blend to a grey, as red does with pale blue or with green.
    blends_to_grey: bool,
}

const SIRIUS_RED: Prior = Prior {
    muscle: [240, 200, 100],
    collagen: [225, 90, 90],
    reach_deg: 7.0,
    plain_deg: 10.0,
    half_deg: [7.0, 25.0],
    blends_to_grey: false,
};
const TRICHROME: Prior = Prior {
    muscle: [185, 45, 65],
    collagen: [70, 100, 200],
    reach_deg: 20.0,
    plain_deg: 40.0,
    half_deg: [28.0, 75.0],
    blends_to_grey: true,
};

/// The colours that the user named.
#[derive(Clone, Copy, Default)]
pub struct Picked {
    pub muscle: Option<Rgb>,
    pub collagen: Option<Rgb>,
    pub empty: Option<Rgb>,
}

/// Measures hues from muscle's, in the direction of collagen's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Compass {
    muscle: Tint,
    sign: f32,
}

impl Compass {
    /// How far a tint's hue has turned from muscle's towards collagen's, from −90 to 270 degrees.
    #[inline]
    fn turn_deg(&self, tint: Tint) -> f32 {
        let turn = self.sign * (self.muscle.hue_deg - tint.hue_deg);
        if turn < -90.0 {
            turn + 360.0
        } else if turn >= 270.0 {
            turn - 360.0
        } else {
            turn
        }
    }
}

/// The chroma that muscle cannot account for: chroma × sin(turn), up to a turn of 90°. A cubic is near enough to the sine.
#[inline]
fn excess(chroma: f32, turn_deg: f32) -> f32 {
    let x = (turn_deg / 90.0).clamp(0.0, 1.0);
    chroma * x * (1.57 - 0.57 * x * x)
}

/// The rule for a stained section: the colours of its muscle, collagen and empty space, which give each pixel a score.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Separation {
    pub stain: Stain,
    /// A pixel is collagen if its score is over this.
    pub threshold: f64,
    pub muscle: Rgb,
    pub collagen: Rgb,
    compass: Compass,
    drift: Drift,
    /// The turn of hue of a pixel that is half collagen. `half_excess` is the excess chroma of such a pixel.
    half_deg: f32,
    half_excess: f32,
    /// The line from muscle's colour to that of each kind of empty space, and the share of it past which a pixel is empty.
    to_empty: Vec<(Blend, f32)>,
    /// Under this chroma, a hue is noise.
    least_chroma: f32,
    blends_to_grey: bool,
}

impl Separation {
    pub fn learn(
        part: &PictureRegion,
        pixels: &[Rgb],
        census: &Census,
        stain: Stain,
        picked: Picked,
        threshold: f64,
    ) -> Result<Self> {
        let mut prior = if stain == Stain::Trichrome { TRICHROME } else { SIRIUS_RED };
        let muscle = picked.muscle.or(census.muscle).unwrap_or(prior.muscle);
        let mut compass = Compass { muscle: Tint::of_rgb(muscle), sign: 1.0 };
        if let Some(collagen) = picked.collagen.map(Tint::of_rgb) {
            compass.sign = if (0.0..200.0).contains(&compass.turn_deg(collagen)) { 1.0 } else { -1.0 };
            let apart_deg = compass.turn_deg(collagen);
            if apart_deg < 4.0 || collagen.chroma.min(compass.muscle.chroma) < 8.0 {
                refuse!(
                    "The colours of collagen and muscle are too alike, or too pale, to tell apart. Pick them again, or mark examples of each."
                );
            }
            prior.reach_deg = (apart_deg / 3.0).min(TRICHROME.reach_deg);
            prior.half_deg = [apart_deg / 4.0, 0.6 * apart_deg];
        }
        let solid_turn = |rgb: Rgb| {
            let tint = Tint::of_rgb(rgb);
            (tint.chroma > 0.5 * compass.muscle.chroma).then(|| compass.turn_deg(tint))
        };
        let drift = Drift::of(part, prior.reach_deg, Baseline::Typical, solid_turn);

        let mut turned = Vec::new();
        for (col, row) in part.places(1 << 18) {
            let Some(rgb) = part.sample(col, row).map(|sample| sample.rgb) else { continue };
            let tint = Tint::of_rgb(rgb);
            if tint.chroma > 0.1 * census.white {
                turned.push(HueSample {
                    rgb,
                    chroma: tint.chroma,
                    turn_deg: compass.turn_deg(tint) - drift.at(col, row),
                });
            }
        }
        // Collagen's hue lies to one side of muscle's, so the other side shows how much muscle itself varies.
        let away = turned.iter().filter(|pixel| pixel.turn_deg < 0.0 && pixel.chroma > 0.5 * compass.muscle.chroma);
        let noise_deg = quantile(away.map(|pixel| -pixel.turn_deg).collect(), 0.68).unwrap_or(0.0);
        let learnt = || purest(&turned, prior.plain_deg.max(3.0 * noise_deg));
        let collagen = picked.collagen.or_else(learnt).unwrap_or(prior.collagen);
        let halfway = Tint::of(std::array::from_fn(|i| 0.5 * (f32::from(muscle[i]) + f32::from(collagen[i]))));
        let half_deg = compass.turn_deg(halfway).max(3.0 * noise_deg).clamp(prior.half_deg[0], prior.half_deg[1]);

        let drift =
            if half_deg < FAINT_DEG { Drift::of(part, prior.reach_deg, Baseline::Purest, solid_turn) } else { drift };

        let mut surrounds = surround::surrounds(pixels);
        surrounds.extend(picked.empty.into_iter().chain([[255; 3]]));
        // Under a dim lamp, glass is grey and uneven.
        surrounds.extend((census.white < 200.0).then_some([census.white as u8; 3]));
        // A fold is dark too, so a pixel must come nearer to a dark surround than to a light one.
        let to_empty =
            |&rgb: &Rgb| (Blend::new(muscle, rgb), if brightness(rgb) < brightness(muscle) { 0.7 } else { 0.6 });
        Ok(Self {
            stain,
            threshold,
            muscle,
            collagen,
            compass,
            drift,
            half_deg,
            half_excess: excess(halfway.chroma.max(0.1 * census.white), half_deg),
            to_empty: surrounds.iter().filter(|&&rgb| distance(rgb, muscle) > 30).map(to_empty).collect(),
            least_chroma: 0.05 * census.white,
            blends_to_grey: prior.blends_to_grey,
        })
    }

    /// A pixel's score by hue alone, from 0 for muscle to 1 for collagen. NaN for empty space.
    #[inline]
    fn hue_score(&self, rgb: Rgb, drift_deg: f32) -> f32 {
        let tint = Tint::of_rgb(rgb);
        let turn_deg = self.compass.turn_deg(tint) - drift_deg;
        let mut score = 0.5 * turn_deg / self.half_deg;
        if !self.blends_to_grey {
            // The hue of a pale pixel turns with very little stain, so the pixel must have enough excess chroma too.
            score = score.min(0.75 * excess(tint.chroma, turn_deg) / self.half_excess);
        }
        let is_pale_collagen = score > 0.5 && tint.chroma > 2.0 * self.least_chroma && saturation(rgb) > 0.14;
        let is_colourless = tint.chroma < (0.45 * self.compass.muscle.chroma).max(self.least_chroma);
        if is_colourless && !is_pale_collagen && self.to_empty.iter().any(|(blend, most)| blend.share(rgb) > *most) {
            f32::NAN
        } else if tint.chroma < self.least_chroma {
            // Nuclei and dirt are colourless too, but dark.
            if self.blends_to_grey && brightness(rgb) > brightness(self.muscle) { 0.55 } else { 0.0 }
        } else {
            score
        }
    }

    /// The score of each pixel of a tile. NaN for empty space.
    fn scores(&self, tile: &PictureRegion) -> Array2<f32> {
        let padded = tile.grown(reach_px(HUE_BLUR_PX));
        let colours = padded.map(|col, row| padded.sample(col, row).map(|sample| sample.rgb));
        let to_collagen = Blend::new(self.muscle, self.collagen);
        let shares = colours.map(|rgb| rgb.map_or(0.0, |rgb| to_collagen.share(rgb)));
        let blurred = smooth(&shares, HUE_BLUR_PX);
        let left = tile.rect.cols.start - padded.rect.cols.start;
        let top = tile.rect.rows.start - padded.rect.rows.start;
        let inside = s![top..top + tile.rect.height(), left..left + tile.rect.width()];
        let details = shares - blurred;
        let score = |rgb: &Option<Rgb>, &detail: &f32, &drift_deg: &f32| {
            let score = rgb.map_or(f32::NAN, |rgb| self.hue_score(rgb, drift_deg));
            // Detail sharpens a strand that hue has found, but may not make one out of a fold.
            score + (DETAIL * detail).min(0.5 * score)
        };
        Zip::from(colours.slice(inside)).and(details.slice(inside)).and(&self.drift.over(&tile.rect)).map_collect(score)
    }

    pub fn classify(&self, part: &PictureRegion, progress: &Progress) -> Result<(Classes, Dial)> {
        let range = [0.0, 1.0];
        let totals = [const { AtomicUsize::new(0) }; BINS];
        let classes = part.classify(progress, |tile| {
            let scores = self.scores(tile);
            for (total, count) in totals.iter().zip(histogram(scores.iter().map(|&score| score.into()), range)) {
                total.fetch_add(count, Ordering::Relaxed);
            }
            scores.mapv(|score| match score {
                _ if score.is_nan() => Pixel::Empty,
                _ if f64::from(score) > self.threshold => Pixel::Collagen,
                _ => Pixel::Muscle,
            })
        })?;
        let histogram = totals.map(AtomicUsize::into_inner).into();
        Ok((classes, Dial { level: self.threshold, range, collagen_is_high: true, histogram }))
    }

    pub fn describe(&self) -> String {
        format!(
            "{}: collagen is where the colour is over {:.0}% of the way from muscle ({}) to collagen ({}); colourless space is empty",
            self.stain.title(),
            100.0 * self.threshold,
            hex(self.muscle),
            hex(self.collagen)
        )
    }
}

struct HueSample {
    rgb: Rgb,
    chroma: f32,
    turn_deg: f32,
}

/// The colour of collagen, from the most stained fifth of the pixels that plainly hold some. None if they are too few.
fn purest(pixels: &[HueSample], plain_deg: f32) -> Option<Rgb> {
    let plain: Vec<_> = pixels.iter().filter(|pixel| (plain_deg..200.0).contains(&pixel.turn_deg)).collect();
    let stain = |pixel: &HueSample| excess(pixel.chroma, pixel.turn_deg);
    let least = quantile(plain.iter().map(|pixel| stain(pixel)).collect(), 0.78)?;
    let colour = median(plain.iter().filter(|pixel| stain(pixel) >= least).map(|pixel| pixel.rgb));
    colour.filter(|_| plain.len() * 2000 > pixels.len())
}
