//! What `inspect` says of an image.

use std::io::{self, Write};

use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::survey::{Survey, fibre_angle_deg};
use fibrolens_imaging::options::{Stain, hex};
use fibrolens_imaging::slide::labels::Labels;
use fibrolens_imaging::slide::picture::Picture;
use fibrolens_imaging::slide::placement::PixelSource;
use fibrolens_imaging::slide::reading::Reading;
use fibrolens_imaging::slide::rule::Kind;
use serde::Serialize;

#[derive(Serialize)]
struct LabelShare {
    value: Option<f64>,
    colour: String,
    fraction: f64,
    class: Pixel,
}

/// What `fibrolens inspect` reports. Fractions are of all pixels, unless they say otherwise.
#[derive(Serialize)]
pub struct ImageInspection {
    format: String,
    page: usize,
    pages: usize,
    /// The arrays that --variable can choose from.
    variables: Vec<String>,
    width_px: usize,
    height_px: usize,
    width_mm: f64,
    height_mm: f64,
    pixel_um: f64,
    pixel_source: PixelSource,
    reading: String,
    stain: Stain,
    labels: Vec<LabelShare>,
    collagen_fraction: f64,
    empty_fraction: f64,
    collagen_fraction_of_tissue: f64,
    collagen_fraction_of_tissue_before_resampling: Option<f64>,
    /// The collagen's share of the tissue with the threshold a little lower and a little higher, if there is a threshold.
    collagen_fraction_of_tissue_at_other_thresholds: Option<[f64; 2]>,
    island_fraction_of_muscle: f64,
    corner_dependent_fraction_of_muscle: f64,
    suggested_fibre_angle_deg: Option<f64>,
    suggested_crop_px: Option<[usize; 4]>,
    doubts: Vec<String>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    size: String,
    #[serde(skip)]
    sensitivity: Option<String>,
}

impl ImageInspection {
    pub fn of(picture: &Picture, reading: Reading, corners: Corners) -> Self {
        let survey = Survey::of(&reading.mask, corners);
        let [width_px, height_px] = [reading.mask.width_px(), reading.mask.height_px()];
        let labels = match &reading.rule.kind {
            Kind::Labels(Labels { labels, by_value, .. }) => labels
                .iter()
                .map(|label| LabelShare {
                    value: by_value.then_some(label.sample.value),
                    colour: hex(label.sample.rgb),
                    fraction: label.share,
                    class: label.class,
                })
                .collect(),
            _ => Vec::new(),
        };
        Self {
            format: picture.format.clone(),
            page: picture.page,
            pages: picture.pages,
            variables: picture.variables.clone(),
            width_px,
            height_px,
            width_mm: width_px as f64 * reading.placement.pixel_um / 1000.0,
            height_mm: height_px as f64 * reading.placement.pixel_um / 1000.0,
            pixel_um: reading.placement.pixel_um,
            pixel_source: reading.pixel_source,
            reading: reading.description,
            stain: reading.rule.stain(),
            labels,
            collagen_fraction: survey.collagen_fraction,
            empty_fraction: survey.empty_fraction,
            collagen_fraction_of_tissue: survey.fibrosis(),
            collagen_fraction_of_tissue_before_resampling: reading.resampled_fibrosis.map(|[before, _]| before),
            collagen_fraction_of_tissue_at_other_thresholds: reading
                .dial
                .as_ref()
                .map(|dial| dial.nudged_levels().map(|level| dial.collagen_share(level))),
            island_fraction_of_muscle: survey.island_fraction(corners),
            corner_dependent_fraction_of_muscle: survey.corner_dependent_fraction,
            suggested_fibre_angle_deg: fibre_angle_deg(&reading.mask),
            suggested_crop_px: reading.suggested_crop_px,
            doubts: reading.source.doubts.iter().map(|doubt| doubt.text.clone()).collect(),
            warnings: reading.source.warnings().into_iter().chain(survey.warnings(corners)).collect(),
            size: reading.size,
            sensitivity: reading.dial.map(|dial| dial.describe()),
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let percent = |fraction: f64| format!("{:.2}%", 100.0 * fraction);
        writeln!(
            out,
            "Image     {}, {} × {} pixels\nSize      {}\nRead as   {}",
            self.format, self.width_px, self.height_px, self.size, self.reading
        )?;
        let certainty = if self.doubts.is_empty() { "sure" } else { "a guess: see the warnings" };
        writeln!(out, "Reading   {certainty}")?;
        for label in &self.labels {
            let value = label.value.map_or(String::new(), |value| format!(", value {}", value as f32));
            writeln!(out, "          {:>7}  {}{value}: {}", percent(label.fraction), label.colour, label.class.word())?;
        }
        let before = self
            .collagen_fraction_of_tissue_before_resampling
            .map_or(String::new(), |before| format!(" ({} before resampling)", percent(before)));
        writeln!(
            out,
            "Collagen  {} of all pixels, {} of the tissue{before}",
            percent(self.collagen_fraction),
            percent(self.collagen_fraction_of_tissue)
        )?;
        self.sensitivity.iter().try_for_each(|text| writeln!(out, "          {text}"))?;
        writeln!(
            out,
            "Empty     {}\nIslands   {} of the muscle",
            percent(self.empty_fraction),
            percent(self.island_fraction_of_muscle)
        )?;
        writeln!(
            out,
            "Fibres    {}",
            self.suggested_fibre_angle_deg.map_or("the collagen has no clear direction".into(), |deg| format!(
                "the collagen suggests --fibre-angle {}",
                deg.round() + 0.0
            ))
        )
    }
}
