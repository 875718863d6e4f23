//! Reads a picture as a mask, and gathers all that the user should know about how that was done.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::{Mask, Pixel, PixelRect};
use fibrolens_engine::tissue::resample::{Classes, remove_specks, resample, turn};
use fibrolens_engine::tissue::runs::{Connectivity, areas, label};
use fibrolens_engine::transfer::shared;
use serde::{Deserialize, Serialize};

use super::colour::distance;
use super::figure::{Figure, Margin};
use super::picture::Picture;
use super::placement::{PixelSize, PixelSource, Placement, USUAL_UM};
use super::region::PictureRegion;
use super::rule::{Kind, Rule};
use super::stain::surround::surrounds;
use super::teach::Classifier;
use super::teach::taught::AutomaticReading;
use super::threshold::{Dial, SAME_GLASS};
use crate::decode::MOST_CLASSES;
use crate::doubt::{Doubt, Topic};
use crate::options::{ImageSource, PixelSelector, ReadingOptions, Rgb};

/// Hardly any tissue that conducts has more collagen than this, so the classes may be the wrong way round.
pub const MOST_FIBROSIS: f64 = 0.65;

/// A mask that was read from a picture, with the rule and the placement that made it and any doubts about them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reading {
    #[serde(with = "shared")]
    pub mask: Arc<Mask>,
    pub rule: Rule,
    pub placement: Placement,
    pub pixel_source: PixelSource,
    /// The mask's size in mm, its pixel size and where that came from, in words.
    pub size: String,
    /// Which pixels were taken for which class, in words.
    pub description: String,
    /// The threshold and the histogram that it divides, if a threshold separated collagen from muscle.
    pub dial: Option<Dial>,
    /// Collagen's share of the tissue before resampling, and after.
    pub resampled_fibrosis: Option<[f64; 2]>,
    /// The crop that would remove a figure's margin, as left, top, width and height.
    pub suggested_crop_px: Option<[usize; 4]>,
    /// The file, the reading options, and the notes and doubts.
    pub source: ImageSource,
}

fn fibrosis(classes: &Classes) -> f64 {
    let count = |class: Pixel| classes.fold(0, |count, &pixel| count + usize::from(pixel == class));
    let collagen = count(Pixel::Collagen);
    collagen as f64 / (collagen + count(Pixel::Muscle)).max(1) as f64
}

impl Reading {
    /// Reads a picture as a mask. `taught` is the classifier that was trained on the options' examples, if they have any.
    pub fn of(
        picture: &Picture,
        choices: &ReadingOptions,
        taught: Option<Arc<Classifier>>,
        progress: &Progress,
    ) -> Result<Self> {
        let placement = Placement::new(picture, choices)?;
        picture.check_channel(choices.channel)?;
        progress.begin("Learning the colours");
        let whole = PictureRegion::whole(picture, choices.channel);
        let cropped = whole.within(picture.rect_over(&placement.crop));
        let (rule, figure) = match taught {
            Some(classifier) => {
                classifier.check(&cropped)?;
                let automatic = read_automatically(&cropped, choices, Some(&classifier), progress)?;
                (Rule::taught(classifier, automatic, &cropped), Figure::of(&cropped))
            }
            None => choose_rule(&whole, &cropped, choices, progress)?,
        };
        let cropped = PictureRegion { channel: rule.channel, ..cropped };

        progress.begin("Classifying the pixels");
        let (mut classes, dial) = rule.classify(&cropped, progress)?;
        let margin = figure.margin.filter(|margin| choices.empty.is_none() && is_misleading(margin, &classes));
        if let Some(margin) = &margin {
            empty_outside(&mut classes, &margin.inside, &cropped.rect);
        }
        let mut doubts = [&picture.doubts[..], &rule.doubts].concat();
        doubts.extend(margin.as_ref().map(margin_doubt));
        doubts.extend(figure.bar.map(|bar| bar_doubt(&bar.rect)));
        if doubts.iter().all(|doubt| doubt.about == Topic::Margin) {
            doubts.extend(polarity_doubt(&classes, picture, &rule, choices));
        }
        doubts.extend(blank_page_doubt(picture, &rule, choices));
        doubts.extend(picture.scale.doubts(choices));
        let pixel = PixelSize::of(picture, choices);
        if rule.is_of_a_micrograph() && pixel.source == PixelSource::Default {
            doubts.push(assumed_size_doubt());
        }

        if let Some(most_px) = choices.speck_px.filter(|&most_px| most_px > 0) {
            let pixel_area: f64 = picture.window().step_px.iter().product();
            remove_specks(&mut classes, (most_px as f64 / pixel_area) as usize, progress)?;
        }
        let mut resampled_fibrosis = None;
        if placement.size_px != [classes.ncols(), classes.nrows()] {
            progress.begin("Resampling");
            let before = fibrosis(&classes);
            classes = resample(&classes, placement.size_px, choices.keep_strands, progress)?;
            resampled_fibrosis = Some([before, fibrosis(&classes)]);
        }
        let mask = Arc::new(turn(classes, placement.angle_deg)?);

        let page = (picture.pages > 1).then(|| format!("page {} of {}; ", picture.page, picture.pages));
        let variable = picture.variable.as_ref().map(|name| format!("variable {name}; "));
        Ok(Self {
            size: describe_size(&mask, &pixel, placement.pixel_um),
            description: variable.unwrap_or_default() + &page.unwrap_or_default() + &rule.describe(&cropped),
            dial,
            suggested_crop_px: margin.map(|margin| as_crop(&margin.inside)),
            source: ImageSource {
                file: picture.file.clone(),
                choices: choices.clone(),
                notes: picture.notes.iter().cloned().chain(idle_choices(choices, &rule)).collect(),
                doubts,
            },
            pixel_source: pixel.source,
            mask,
            rule,
            placement,
            resampled_fibrosis,
        })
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

/// A note for each option that had no effect on this reading.
fn idle_choices(choices: &ReadingOptions, rule: &Rule) -> Vec<String> {
    let mut notes = Vec::new();
    if choices.muscle.is_some() && !matches!(rule.kind, Kind::Stain(_)) {
        notes.push(
            "--muscle has no effect: the image is not read as a stained section. Name the collagen (--collagen)."
                .into(),
        );
    }
    if choices.keep_strands && choices.resample_um.is_none() {
        notes.push("--keep-strands has no effect: the image is not resampled (--resample-um).".into());
    }
    notes
}

/// Chooses the rule of classification, and finds any margin or scale bar in the crop.
///
/// A rule is learnt from the whole picture, so that a crop of nothing but scar is read rightly. But a figure's margin and
/// lettering would mislead it, so in a figure it is learnt from inside the margin or the crop.
fn choose_rule(
    whole: &PictureRegion,
    cropped: &PictureRegion,
    choices: &ReadingOptions,
    progress: &Progress,
) -> Result<(Rule, Figure)> {
    let figure = Figure::of(cropped);
    let is_cut_from_figure = cropped.rect != whole.rect && Figure::of(whole) != Figure::default();
    let lettered = figure.margin.as_ref().filter(|margin| margin.is_lettered && choices.empty.is_none());
    let teacher = match lettered {
        Some(margin) => cropped.within(margin.inside.clone()),
        None if is_cut_from_figure => cropped.clone(),
        None => whole.clone(),
    };
    let rule = Rule::choose(&teacher, figure.bar.as_ref().map(|bar| bar.colour), choices, progress)?;
    Ok((rule, figure))
}

/// How a region would be classified with no strokes. None if no rule can be chosen without them.
pub fn read_automatically(
    part: &PictureRegion,
    choices: &ReadingOptions,
    taught: Option<&Classifier>,
    progress: &Progress,
) -> Result<Option<AutomaticReading>> {
    let Ok((rule, _)) = choose_rule(&PictureRegion::whole(part.picture, part.channel), part, choices, progress) else {
        return progress.check().map(|()| None);
    };
    let part = PictureRegion { channel: rule.channel, ..part.clone() };
    let known_stain = (matches!(rule.kind, Kind::Stain(_)) && rule.doubts.is_empty()).then(|| rule.describe(&part));
    let (mut classes, _) = rule.classify(&part, progress)?;
    match (&rule.kind, taught) {
        (Kind::Threshold(threshold), _) if threshold.has_glass() => empty_surrounds(&mut classes, &part, |_| true),
        // A section in nearly flat colours was taken for a mask. In a true mask, strokes would lie on its white or its grey.
        (Kind::Labels(_), Some(classifier)) if rule.is_of_a_micrograph() => {
            let is_unmarked = |rgb: Rgb| {
                let has_it = |&(col, row): &(usize, usize)| {
                    part.sample(col, row).is_some_and(|own| distance(rgb, own.rgb) <= SAME_GLASS)
                };
                let places: Vec<_> = part.places(200).filter(has_it).collect();
                2 * places.iter().filter(|&&(col, row)| classifier.is_unlike(&part, col, row)).count() >= places.len()
            };
            empty_surrounds(&mut classes, &part, is_unmarked);
        }
        _ => {}
    }
    Ok(Some(AutomaticReading { rect: part.rect, classes: Arc::new(classes), known_stain }))
}

/// Marks bare glass and any painted surround as empty, in the colours that pass `is_wanted`. Strokes on tissue say nothing
/// of these.
fn empty_surrounds(classes: &mut Classes, part: &PictureRegion, is_wanted: impl Fn(Rgb) -> bool) {
    let mut colours = surrounds(&part.sampled().into_iter().flatten().map(|sample| sample.rgb).collect::<Vec<_>>());
    colours.retain(|&rgb| is_wanted(rgb));
    for (class, (col, row)) in classes.iter_mut().zip(part.rect.pixels()) {
        if part
            .sample(col, row)
            .is_some_and(|sample| colours.iter().any(|&rgb| distance(rgb, sample.rgb) <= SAME_GLASS))
        {
            *class = Pixel::Empty;
        }
    }
}

/// Whether a margin would spoil the mask, and so should be emptied. A plain margin does no harm if it reads as empty, and
/// one that reads as muscle is a mask's own background.
fn is_misleading(margin: &Margin, classes: &Classes) -> bool {
    match classes[(0, 0)] {
        Pixel::Collagen => true,
        Pixel::Empty => margin.is_lettered,
        Pixel::Muscle => false,
    }
}

fn as_crop(rect: &PixelRect) -> [usize; 4] {
    [rect.cols.start, rect.rows.start, rect.width(), rect.height()]
}

/// Marks every pixel outside `inside` as empty. `covered` is the rectangle of the picture that `classes` covers.
fn empty_outside(classes: &mut Classes, inside: &PixelRect, covered: &PixelRect) {
    for ((row, col), pixel) in classes.indexed_iter_mut() {
        if !inside.contains(covered.cols.start + col, covered.rows.start + row) {
            *pixel = Pixel::Empty;
        }
    }
}

/// The doubt for a micrograph with no pixel size. A mask needs none, as it is mostly made for simulating, at about the usual
/// size. A micrograph's pixels may be forty times smaller.
pub fn assumed_size_doubt() -> Doubt {
    let text = format!(
        "The image gives no pixel size, so {USUAL_UM} µm is assumed. Every length, velocity and verdict depends on that: give \
         the true size (--pixel-um)."
    );
    Doubt::new(Topic::PixelSize, text)
}

fn bar_doubt(bar: &PixelRect) -> Doubt {
    let text = format!(
        "A bar {} pixels long, at column {} and row {}, looks like a scale bar, and is read with the tissue. Take the \
         pixel size from it (--pixel-um), and crop it off (--crop).",
        bar.width(),
        bar.cols.start,
        bar.rows.start
    );
    Doubt::new(Topic::Margin, text)
}

fn blank_page_doubt(picture: &Picture, rule: &Rule, choices: &ReadingOptions) -> Option<Doubt> {
    let is_blank = matches!(&rule.kind, Kind::Labels(labels) if labels.labels.len() == 1);
    let text = "The first of the file's pages is blank. Choose a page (--page).";
    (is_blank && picture.pages > 1 && picture.slices <= MOST_CLASSES && choices.page.is_none())
        .then(|| Doubt::new(Topic::Labels, text))
}

fn margin_doubt(margin: &Margin) -> Doubt {
    let crop = as_crop(&margin.inside).map(|px| px.to_string()).join(",");
    let text = if margin.is_lettered {
        format!(
            "The image looks like a figure, with axes or lettering round it, which were taken as empty. Plotting also resizes a mask, so save the mask itself, or crop (--crop {crop})."
        )
    } else {
        format!(
            "The image has a plain margin, which was taken as empty. Crop it off (--crop {crop}), or keep it as tissue (--empty none)."
        )
    };
    Doubt::new(Topic::Margin, text)
}

fn polarity_doubt(classes: &Classes, picture: &Picture, rule: &Rule, choices: &ReadingOptions) -> Option<Doubt> {
    let is_stain = matches!(rule.kind, Kind::Stain(_));
    let is_told = choices.collagen.is_some()
        || is_stain && choices.stain.is_some()
        || matches!(rule.kind, Kind::Channels(_) | Kind::Taught(_));
    if is_told {
        return None;
    }
    let border = PixelRect { cols: 0..classes.ncols(), rows: 0..classes.nrows() }.border();
    let on_border = border.iter().filter(|&&(col, row)| classes[(row, col)] == Pixel::Collagen).count();
    let share = fibrosis(classes);
    let text = if share > MOST_FIBROSIS {
        let remedy =
            if is_stain { "Name the stain (--stain), or mark examples" } else { "Name the collagen (--collagen)" };
        format!(
            "As read, {:.0}% of the tissue is collagen, so collagen and muscle may be the wrong way round. {remedy}.",
            100.0 * share
        )
    } else if picture.has_reversed_palette() && picture.has_display_lut() && !picture.from_imagej {
        "The image's palette is reversed, as when ImageJ saves a mask as PNG. White was taken for collagen, but ImageJ's mask is the black. Name it (--collagen).".into()
    } else if on_border * 100 >= border.len() * 95 && choices.empty != Some(PixelSelector::None) {
        "What was read as collagen runs right round the image, so it may be the background. Name the collagen or the empty space (--collagen, --empty).".into()
    } else if is_stain && picture.window.is_none() && is_scattered(classes) {
        "What was read as tissue lies in many small pieces, so this may be a mask of collagen and no section. If so, read it as a mask whose black is collagen (--stain none --collagen black).".into()
    } else {
        return None;
    };
    Some(Doubt::new(Topic::Polarity, text))
}

/// Whether the tissue lies in many small pieces: over 20, of which none holds a fifth of it.
fn is_scattered(classes: &Classes) -> bool {
    let (runs, count) =
        label(classes.ncols(), classes.nrows(), Connectivity::Corner, |col, row| classes[(row, col)] != Pixel::Empty);
    let areas = areas(&runs, count);
    let total: usize = areas.iter().sum();
    count > 20 && areas.iter().all(|&area| area * 5 < total)
}

fn describe_size(mask: &Mask, pixel: &PixelSize, mask_um: f64) -> String {
    let resampled = if mask_um == pixel.um { String::new() } else { format!(", resampled to {} µm", mask_um as f32) };
    let [width_mm, height_mm] = [mask.width_px(), mask.height_px()].map(|px| figures(px as f64 * mask_um / 1000.0, 3));
    format!("{width_mm} × {height_mm} mm at {} µm a pixel ({}){resampled}", pixel.um as f32, pixel.origin)
}
