//! A picture read as a mask, with all that the user should know about how.

use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;

use super::picture::Picture;
use super::rule::Rule;
use crate::error::{Result, refuse};
use crate::progress::Progress;
use crate::scenario::{Scenario, limits};
use crate::tissue::doubt::{Doubt, Topic};
use crate::tissue::import::{Choices, Source};
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::resample::{Classes, remove_specks, resample, turn};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum PixelSource {
    File,
    Option,
    Default,
}

#[derive(Clone, Debug)]
pub struct Reading {
    pub mask: Arc<Mask>,
    /// Of the mask, after any resampling.
    pub pixel_um: f64,
    pub pixel_source: PixelSource,
    /// The size and where it came from, in words.
    pub size: String,
    /// Which pixels are what, in words.
    pub description: String,
    /// Collagen's share of the tissue before resampling, and after.
    pub resampled_fibrosis: Option<[f64; 2]>,
    /// The file, the choices and the doubts.
    pub source: Source,
}

fn fibrosis<'a>(pixels: impl IntoIterator<Item = &'a Pixel>) -> f64 {
    let mut counts = [0_usize; 3];
    pixels.into_iter().for_each(|&pixel| counts[pixel as usize] += 1);
    counts[1] as f64 / (counts[0] + counts[1]).max(1) as f64
}

impl Picture {
    /// The width of one of the image's own pixels, where that came from, and the same in words.
    pub fn pixel_um(&self, choices: &Choices) -> (f64, PixelSource, String) {
        match (choices.pixel_um, self.scale.width_um) {
            (Some(um), _) => (um, PixelSource::Option, "as you gave".into()),
            (None, Some((um, origin))) => (um, PixelSource::File, format!("from the {origin}")),
            (None, None) => (10.0, PixelSource::Default, "assumed, as the file gives no size".into()),
        }
    }

    pub fn read(&self, rule: &Rule, choices: &Choices, progress: &Progress) -> Result<Reading> {
        let [left, top, width, height] = choices.crop_px.unwrap_or([0, 0, self.width, self.height]);
        if width == 0
            || height == 0
            || left.saturating_add(width) > self.width
            || top.saturating_add(height) > self.height
        {
            refuse!(
                "The crop {left},{top},{width},{height} does not lie within the image's {} × {} pixels. Give LEFT,TOP,WIDTH,HEIGHT.",
                self.width,
                self.height
            );
        }
        let (source_um, pixel_source, origin) = self.pixel_um(choices);
        let (pixel_um, angle_deg) = (choices.resample_um.unwrap_or(source_um), choices.rotate_deg.unwrap_or(0.0));
        if let Some(um) = [source_um, pixel_um].into_iter().find(|um| !limits::PIXEL_UM.contains(um)) {
            refuse!(
                "A pixel size of {um} µm cannot be used. Give one from {} to {} µm (--pixel-um).",
                limits::PIXEL_UM.start(),
                limits::PIXEL_UM.end()
            );
        }
        if !limits::ANGLE_DEG.contains(&angle_deg) || choices.threshold.is_some_and(|level| !level.is_finite()) {
            refuse!("The rotation must be from −360 to 360 degrees, and the threshold a number.");
        }
        let aspect = self.scale.aspect.filter(|aspect| (aspect - 1.0).abs() > 0.005);
        let stretch = [1.0, aspect.filter(|_| choices.resample_um.is_some()).unwrap_or(1.0)];
        let size = [0, 1].map(|i| {
            (([width, height][i] as f64 * stretch[i] * source_um / pixel_um).round() as usize)
                .clamp(1, u32::MAX as usize)
        });
        Mask::check_size(size[0], size[1])?;

        progress.begin("Classifying the pixels");
        let mut classes = Classes::from_elem((height, width), Pixel::Empty);
        let rows = classes.as_slice_mut().expect("new arrays are in row order").par_chunks_mut(width).enumerate();
        rows.try_for_each(|(row, pixels)| {
            for (pixel, at) in pixels.iter_mut().zip((top + row) * self.width + left..) {
                *pixel = self.sample(at, choices.channel).map_or(Pixel::Empty, |sample| rule.class(sample));
            }
            progress.check()
        })?;
        if let Some(most_px) = choices.speck_px.filter(|&most_px| most_px > 0) {
            remove_specks(&mut classes, most_px, progress)?;
        }
        let mut resampled_fibrosis = None;
        if size != [width, height] {
            progress.begin("Resampling");
            let before = fibrosis(&classes);
            classes = resample(&classes, size, choices.keep_strands, progress)?;
            resampled_fibrosis = Some([before, fibrosis(&classes)]);
        }
        let mask = Arc::new(turn(&classes, angle_deg)?);

        let unknown_size = self.scale.doubt.iter().filter(|_| choices.pixel_um.is_none());
        let mut doubts: Vec<_> = unknown_size.map(|text| Doubt::new(Topic::PixelSize, text)).collect();
        if let Some(aspect) = aspect.filter(|_| choices.resample_um.is_none()) {
            doubts.push(Doubt::new(Topic::PixelSize, format!("The pixels are not square: they are {aspect:.3} times as high as wide. They were taken as square; resample (--resample-um) to correct the shape.")));
        }
        if matches!(rule, Rule::Labels { labels, .. } if labels.iter().filter(|label| label.class != Pixel::Empty).count() > 2)
            && choices.collagen.is_none()
        {
            doubts.push(Doubt::new(Topic::Labels, "The image has more than two labels, so which are collagen is a guess. Check it, or name them (--collagen)."));
        }
        let page = (self.pages > 1).then(|| format!("page {} of {}; ", self.page, self.pages));
        let channel =
            choices.channel.or((self.colour_channels() > 1 && self.look != super::picture::Look::Rgb).then_some(0));
        let channel = channel.map(|channel| format!("channel {channel} of {}; ", self.channels));
        let resampled =
            if pixel_um == source_um { String::new() } else { format!(", resampled to {} µm", pixel_um as f32) };
        let [width_mm, height_mm] =
            [mask.width_px(), mask.height_px()].map(|px| crate::numbers::figures(px as f64 * pixel_um / 1000.0, 3));
        Ok(Reading {
            size: format!("{width_mm} × {height_mm} mm at {} µm a pixel ({origin}){resampled}", source_um as f32),
            description: format!("{}{}{}", page.unwrap_or_default(), channel.unwrap_or_default(), rule.describe()),
            mask,
            pixel_um,
            pixel_source,
            resampled_fibrosis,
            source: Source { file: self.file.clone(), choices: choices.clone(), notes: self.notes.clone(), doubts },
        })
    }
}

impl Reading {
    /// Makes this the scenario's tissue.
    pub fn apply(&self, scenario: &mut Scenario) {
        scenario.tissue.set_mask(self.mask.clone());
        (scenario.tissue.pixel_um, scenario.tissue.source) = (self.pixel_um, Some(self.source.clone()));
    }

    pub fn resampling(&self) -> Option<String> {
        self.resampled_fibrosis.map(|[before, after]| {
            format!(
                "Collagen was {:.2}% of the tissue before resampling, and is {:.2}% after.",
                100.0 * before,
                100.0 * after
            )
        })
    }
}
