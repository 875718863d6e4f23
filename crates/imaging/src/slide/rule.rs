//! Deciding which pixels of a picture are muscle, collagen and empty.

use std::sync::Arc;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::resample::Classes;
use serde::{Deserialize, Serialize};

use super::colour::{is_grey, spread};
use super::colour_map::ColourMap;
use super::labels::channels::{ClassChannels, named_classes};
use super::labels::find::{blurred_colours, levels};
use super::labels::objects::Objects;
use super::labels::{Label, Labels};
use super::picture::{Look, Sample};
use super::region::PictureRegion;
use super::stain::recognise::{Census, Recognition};
use super::stain::surround::{glass, surrounds};
use super::stain::{HALF, Picked, Separation};
use super::teach::Classifier;
use super::teach::taught::{AutomaticReading, TaughtRule};
use super::threshold::{Dial, Threshold, Tone};
use crate::doubt::{Doubt, Topic};
use crate::options::{PixelSelector, ReadingOptions, Rgb, Stain};

/// With more levels than this, an image is taken for continuous tones and not labels, unless they are small whole numbers.
const FEW_LEVELS: usize = 16;
const TEACH: &str = "mark examples of each class in the import dialog (or with --examples)";

/// The method by which a rule classifies pixels, with what that method has learnt from the picture.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Labels(Labels),
    Objects(Objects),
    Channels(ClassChannels),
    Threshold(Threshold),
    Stain(Separation),
    Taught(TaughtRule),
}

/// How each pixel of a picture is classified as muscle, collagen or empty, with any doubts about that.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rule {
    pub kind: Kind,
    /// The one channel that is read, whether the user chose it or it was guessed. None if all channels are read.
    pub channel: Option<usize>,
    pub doubts: Vec<Doubt>,
}

impl Rule {
    /// Chooses a rule from a region's pixels and the options. `bar` is the colour of the picture's scale bar, if it has one.
    pub fn choose(
        part: &PictureRegion,
        bar: Option<Rgb>,
        choices: &ReadingOptions,
        progress: &Progress,
    ) -> Result<Self> {
        let picture = part.picture;
        let (mut channel, mut doubts) = (part.channel, Vec::new());
        if channel.is_none() && picture.colour_channels() > 1 && picture.look != Look::Rgb {
            let is_open = choices.threshold.is_none() && choices.collagen.is_none() && choices.empty.is_none();
            if let Some(channels) = ClassChannels::find(picture).filter(|_| is_open) {
                return Ok(Self { kind: Kind::Channels(channels), channel, doubts });
            }
            // Options that give a threshold or name a class, but no channel, refer to the first channel.
            channel = named_classes(picture).iter().position(|class| is_open && *class == Some(Pixel::Collagen));
            if channel.is_none() {
                let text = format!(
                    "The image has {} channels, and nothing says which is collagen, so the first was read. Choose one (--channel), or {TEACH}.",
                    picture.colour_channels()
                );
                doubts.push(Doubt::new(Topic::Labels, text));
            }
            channel = channel.or(Some(0));
        }
        let mut rule = Evidence::new(PictureRegion { channel, ..part.clone() }, bar, choices).decide(progress)?;
        rule.doubts.splice(0..0, doubts);
        Ok(rule)
    }

    pub fn taught(classifier: Arc<Classifier>, automatic: Option<AutomaticReading>, part: &PictureRegion) -> Self {
        let taught = TaughtRule { classifier, automatic };
        Self { doubts: Vec::from_iter(taught.doubt(part)), kind: Kind::Taught(taught), channel: part.channel }
    }

    pub fn is_of_a_micrograph(&self) -> bool {
        matches!(self.kind, Kind::Stain(_) | Kind::Taught(_))
            || self.doubts.iter().any(|doubt| doubt.about == Topic::Stain)
    }

    pub fn stain(&self) -> Stain {
        if let Kind::Stain(separation) = &self.kind { separation.stain } else { Stain::None }
    }

    /// The class of each pixel of a region and, if a threshold decides, how the share of collagen depends on it.
    pub fn classify(&self, part: &PictureRegion, progress: &Progress) -> Result<(Classes, Option<Dial>)> {
        let each = |class: &(dyn Fn(Sample) -> Pixel + Sync)| {
            part.classify(progress, |tile| tile.map(|col, row| tile.sample(col, row).map_or(Pixel::Empty, class)))
        };
        let classes = match &self.kind {
            Kind::Labels(labels) => {
                part.classify(progress, |tile| tile.map(|col, row| labels.class(tile.sample(col, row))))
            }
            Kind::Objects(objects) => each(&|sample| objects.class(sample)),
            Kind::Channels(channels) => {
                part.classify(progress, |tile| tile.map(|col, row| channels.class(tile.picture, col, row)))
            }
            Kind::Taught(taught) => taught.classify(part, progress),
            Kind::Threshold(threshold) => return Ok((each(&|sample| threshold.class(sample))?, threshold.dial(part))),
            Kind::Stain(separation) => {
                return separation.classify(part, progress).map(|(classes, dial)| (classes, Some(dial)));
            }
        };
        Ok((classes?, None))
    }

    /// Which pixels the rule takes for which class, in words.
    pub fn describe(&self, part: &PictureRegion) -> String {
        let picture = part.picture;
        let channel = self.channel.map_or(String::new(), |channel| {
            let name = picture.channel_names.get(channel).filter(|name| !name.is_empty());
            format!(
                "channel {channel} of {}{}; ",
                picture.channels,
                name.map_or(String::new(), |name| format!(" ({name:?})"))
            )
        });
        let classes = match &self.kind {
            Kind::Labels(labels) => labels.describe(),
            Kind::Objects(objects) => objects.describe(),
            Kind::Channels(channels) => channels.describe(picture),
            Kind::Threshold(threshold) => threshold.describe(),
            Kind::Stain(separation) => separation.describe(),
            Kind::Taught(taught) => taught.describe(),
        };
        channel + &classes
    }
}

/// What a rule is chosen from.
struct Evidence<'a> {
    part: PictureRegion<'a>,
    bar: Option<Rgb>,
    choices: &'a ReadingOptions,
    /// A sample of the opaque pixels. `sampled_px` is the size of the sample with the transparent ones included.
    sampled: Vec<Sample>,
    sampled_px: usize,
    by_value: bool,
}

impl<'a> Evidence<'a> {
    fn new(part: PictureRegion<'a>, bar: Option<Rgb>, choices: &'a ReadingOptions) -> Self {
        let all = part.sampled();
        let sampled: Vec<_> = all.iter().copied().flatten().collect();
        let has_values = part.picture.look != Look::Rgb || part.channel.is_some();
        let by_value = has_values || sampled.iter().all(|sample| spread(sample.rgb) == 0);
        Self { part, bar, choices, sampled, sampled_px: all.len(), by_value }
    }

    fn decide(&self, progress: &Progress) -> Result<Rule> {
        let (choices, picture) = (self.choices, self.part.picture);
        let named_stain = choices.stain.filter(|&stain| stain != Stain::None);
        let names_values =
            [&choices.collagen, &choices.empty].iter().any(|which| matches!(which, Some(PixelSelector::Values(_))));
        let may_be_flat = named_stain.is_none() && choices.threshold.is_none();
        if may_be_flat {
            let levels = levels(&self.part, progress)?;
            let has_many = levels.as_ref().is_none_or(|labels| labels.len() > FEW_LEVELS);
            if let Some(objects) = (has_many && self.by_value).then(|| Objects::find(&self.part, choices)).flatten() {
                return Ok(self.rule(objects.doubt.clone(), Kind::Objects(objects)));
            }
            let is_index =
                |label: &Label| label.sample.value.fract() == 0.0 && (0.0..=64.0).contains(&label.sample.value);
            let are_labels =
                |labels: &Vec<Label>| !has_many || names_values || self.by_value && labels.iter().all(is_index);
            if let Some(labels) = levels.filter(are_labels) {
                return self.labels(labels);
            }
        }
        if names_values {
            refuse!(
                "The image has too many levels, or is thresholded or stained, so pixels cannot be named by value. Give a threshold (--threshold), with white or black as collagen."
            );
        }
        let colours: Vec<_> = self.sampled.iter().map(|sample| sample.rgb).collect();
        if let Some(stain) = named_stain {
            if colours.iter().all(|&rgb| spread(rgb) == 0) {
                refuse!(
                    "The image has no colour, so its stains cannot be told apart. Leave out the stain and any channel (--stain, --channel)."
                );
            }
            return self.separate(&colours, &Census::of(&colours), stain, None);
        }
        let is_grey = colours.iter().filter(|&&rgb| !is_grey(rgb)).count() * 1000 <= colours.len();
        if is_grey || choices.stain.is_some() {
            return self.threshold(Tone::plain(&self.part), None);
        }
        if picture.has_display_lut() {
            return self.threshold(Tone::Stored, None);
        }
        match blurred_colours(&self.sampled, self.sampled_px).filter(|_| may_be_flat) {
            Some(blurred) if blurred.is_flat && blurred.labels.len() == 2 => self.labels(blurred.labels),
            blurred => match (ColourMap::holding(&colours), blurred) {
                (Some(map), _) => self.threshold(Tone::Mapped(map), None),
                (None, Some(blurred)) if blurred.is_flat => self.labels(blurred.labels),
                (None, blurred) => self.micrograph(&colours, blurred.map(|blurred| blurred.labels)),
            },
        }
    }

    /// Chooses the rule for a colour micrograph. `labels` holds its colours if it could also be a much blurred mask.
    fn micrograph(&self, colours: &[Rgb], labels: Option<Vec<Label>>) -> Result<Rule> {
        let census = Census::of(colours);
        let choices = self.choices;
        let is_picked = choices.muscle.is_some() && choices.collagen.is_some();
        let unknown = |why: &str, taken: &str| {
            let text = format!(
                "The stain is not one that Fibrolens knows: {why}. As a guess, {taken}. Name the stain (--stain), or {TEACH}."
            );
            Some(Doubt::new(Topic::Stain, text))
        };
        match (census.recognise(), labels) {
            (Recognition::Sure(stain), _) => self.separate(colours, &census, stain, None),
            (Recognition::Likely(stain, against), _) => {
                let text =
                    format!("The stain was taken for {}, but {against}. Name it (--stain), or {TEACH}.", stain.title());
                self.separate(colours, &census, stain, (!is_picked).then(|| Doubt::new(Topic::Stain, text)))
            }
            _ if is_picked => self.separate(colours, &census, Stain::None, None),
            (recognition, Some(labels)) if recognition != Recognition::DarkField || choices.collagen.is_some() => {
                let mut rule = self.labels(labels)?;
                let is_open = choices.collagen.is_none();
                rule.doubts
                    .splice(0..0, unknown("its colours are nearly flat", "it was read as a mask").filter(|_| is_open));
                Ok(rule)
            }
            (Recognition::BrightField(why), _) => {
                let glass = glass(&surrounds(colours), census.white).filter(|_| choices.empty.is_none());
                self.threshold(Tone::Brightness { glass }, unknown(why, "it was divided by brightness"))
            }
            (Recognition::DarkField, _) => {
                let total = |channel: &usize| colours.iter().map(|rgb| u64::from(rgb[*channel])).sum::<u64>();
                let channel = (0..3).max_by_key(total).filter(|_| self.part.picture.look == Look::Rgb);
                let alone = Self::new(PictureRegion { channel, ..self.part.clone() }, None, choices);
                let doubt = unknown("it is light on dark, like fluorescence", "its brightest channel was read");
                alone.threshold(Tone::plain(&alone.part), doubt)
            }
        }
    }

    fn rule(&self, doubt: Option<Doubt>, kind: Kind) -> Rule {
        Rule { kind, channel: self.part.channel, doubts: Vec::from_iter(doubt) }
    }

    fn labels(&self, labels: Vec<Label>) -> Result<Rule> {
        let labels = Labels::assign(labels, &self.part, self.by_value, self.bar, self.choices)?;
        Ok(self.rule(labels.doubt.clone(), Kind::Labels(labels)))
    }

    fn threshold(&self, tone: Tone, doubt: Option<Doubt>) -> Result<Rule> {
        let threshold = Threshold::choose(&self.part, &self.sampled, tone, self.choices)?;
        let text = format!(
            "The image's levels do not fall into two groups, so the threshold is a guess. Set it (--threshold), or {TEACH}."
        );
        let doubt = doubt.or(threshold.is_arbitrary.then(|| Doubt::new(Topic::Stain, text)));
        Ok(self.rule(doubt, Kind::Threshold(threshold)))
    }

    fn separate(&self, colours: &[Rgb], census: &Census, stain: Stain, doubt: Option<Doubt>) -> Result<Rule> {
        let choices = self.choices;
        let colour = |which: &Option<PixelSelector>| match which {
            None => Ok(None),
            Some(PixelSelector::Colours(colours)) if colours.len() == 1 => Ok(Some(colours[0])),
            Some(_) => refuse!(
                "This is a colour micrograph, so name collagen, muscle or glass by one colour, as #rrggbb. Or go by brightness (--stain none)."
            ),
        };
        let threshold = choices.threshold.unwrap_or(HALF);
        if !(0.0..=1.0).contains(&threshold) {
            refuse!(
                "For a stain the threshold is a share, from 0 to 1, not {threshold}. Or go by brightness (--stain none)."
            );
        }
        // `--empty none` only keeps a margin as tissue, and names no colour.
        let empty = choices.empty.clone().filter(|which| *which != PixelSelector::None);
        let picked =
            Picked { muscle: colour(&choices.muscle)?, collagen: colour(&choices.collagen)?, empty: colour(&empty)? };
        let separation = Separation::learn(&self.part, colours, census, stain, picked, threshold)?;
        Ok(self.rule(doubt, Kind::Stain(separation)))
    }
}
