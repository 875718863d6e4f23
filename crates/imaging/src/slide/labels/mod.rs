//! Images of a few flat values or colours, and the class of each.

pub mod channels;
pub mod find;
mod guess;
pub mod objects;

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::tissue::mask::Pixel;
use serde::{Deserialize, Serialize};

pub use self::find::Label;
use self::find::{SAME_COLOUR, is_light};
use self::guess::Guess;
use super::colour::{brightness, distance, is_grey};
use super::picture::Sample;
use super::region::PictureRegion;
use crate::doubt::{Doubt, Topic};
use crate::options::{PixelSelector, ReadingOptions, Rgb, hex};

/// The rule for an image of a few flat values or colours: each is a label that stands for a class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Labels {
    pub labels: Vec<Label>,
    /// Whether a pixel is matched to its label by stored value. If not, it takes the label of the nearest colour.
    pub by_value: bool,
    /// The class of transparent pixels.
    clear: Pixel,
    pub doubt: Option<Doubt>,
}

impl Labels {
    /// Gives each label a class, as the options say or else by a guess. `bar` is the colour of any scale bar.
    pub fn assign(
        labels: Vec<Label>,
        part: &PictureRegion,
        by_value: bool,
        bar: Option<Rgb>,
        choices: &ReadingOptions,
    ) -> Result<Self> {
        let mut this = Self { labels, by_value, clear: Pixel::Empty, doubt: None };
        let collagen = choices.collagen.as_ref().map(|which| this.named(which)).transpose()?;
        let empty = choices.empty.as_ref().map(|which| this.named(which)).transpose()?;
        let is_open = collagen.is_none() && empty.is_none();
        let (guess, empty) = match guess::finitewave(&this.labels, part).filter(|_| by_value && is_open) {
            Some(true) => (Guess { collagen: vec![2], doubt: None }, vec![0]),
            Some(false) => (Guess::among_many(vec![2]), vec![0]),
            None => {
                let is_free = |label: &usize| collagen.as_ref().is_none_or(|collagen| !collagen.contains(label));
                let empty =
                    empty.unwrap_or_else(|| guess::empty(&this.labels, bar).into_iter().filter(is_free).collect());
                let rest: Vec<_> = (0..this.labels.len()).filter(|label| !empty.contains(label)).collect();
                let named = collagen.map(|collagen| Guess { collagen, doubt: None });
                (named.unwrap_or_else(|| guess::collagen(&this.labels, &rest, part, by_value)), empty)
            }
        };
        if let Some(&both) = guess.collagen.iter().find(|label| empty.contains(label)) {
            refuse!("{} is named as both collagen and empty. Choose one.", this.labels[both].name(by_value));
        }
        guess.collagen.into_iter().for_each(|label| this.labels[label].class = Pixel::Collagen);
        empty.into_iter().for_each(|label| this.labels[label].class = Pixel::Empty);
        this.doubt = guess.doubt.or_else(|| this.one_value_doubt().filter(|_| is_open));
        if part.picture.has_transparency() {
            this.take_for_overlay(choices);
        }
        Ok(this)
    }

    /// A doubt if all pixels have one value, which was taken for muscle. With none to compare, only zero is surely muscle.
    fn one_value_doubt(&self) -> Option<Doubt> {
        let [Label { sample, class: Pixel::Muscle, .. }] = self.labels[..] else { return None };
        let value = sample.value as f32;
        let text = format!(
            "Every pixel has the value {value}, which was taken for muscle. In a mask it would as likely be collagen: say which \
             (--collagen {value}, or --collagen none)."
        );
        (self.by_value && value != 0.0).then(|| Doubt::new(Topic::Polarity, text))
    }

    /// Takes one colour on a transparent ground for collagen drawn over muscle, unless it is the black of muscle or covers
    /// most of the picture.
    fn take_for_overlay(&mut self, choices: &ReadingOptions) {
        let [label] = &mut self.labels[..] else { return };
        if choices.collagen.is_none() && label.share < 0.5 && super::colour::peak(label.sample.rgb) > 64 {
            label.class = Pixel::Collagen;
            let text = "The image has one colour on a transparent ground, and was taken for collagen drawn over muscle. If the colour is muscle, say so (--collagen none).";
            self.doubt = Some(Doubt::new(Topic::Polarity, text));
        }
        if label.class == Pixel::Collagen {
            self.clear = Pixel::Muscle;
        }
    }

    /// The indices of the labels that a selector names.
    fn named(&self, which: &PixelSelector) -> Result<Vec<usize>> {
        let labels = &self.labels;
        let all: Vec<_> = (0..labels.len()).collect();
        let absent = |what: String| {
            let by_value = self.by_value && matches!(which, PixelSelector::Values(_));
            let present: Vec<_> = labels.iter().take(12).map(|label| label.name(by_value)).collect();
            Error::Input(format!("No pixel has {what}. The image holds {}.", present.join(", ")))
        };
        match which {
            PixelSelector::None => Ok(Vec::new()),
            PixelSelector::White | PixelSelector::Black => {
                let white = *which == PixelSelector::White;
                let side = all.iter().copied().filter(|&label| is_light(labels, &all, label) == white);
                if labels.len() > 3 && labels.iter().all(|label| is_grey(label.sample.rgb)) {
                    return Ok(side.collect());
                }
                let extremity =
                    |&label: &usize| brightness(labels[label].sample.rgb) as i32 * if white { 1 } else { -1 };
                Ok(Vec::from_iter(side.max_by_key(extremity)))
            }
            PixelSelector::Values(values) => {
                let with_value = |&value: &f64| {
                    let found =
                        labels.iter().position(|label| self.by_value && label.sample.value as f32 == value as f32);
                    found.ok_or_else(|| absent(format!("the stored value {value}")))
                };
                values.iter().map(with_value).collect()
            }
            PixelSelector::Colours(colours) => {
                let with_colour = |&rgb: &Rgb| {
                    let gap = |label: &usize| distance(labels[*label].sample.rgb, rgb);
                    let nearest = all.iter().copied().min_by_key(gap).filter(|label| gap(label) <= SAME_COLOUR);
                    nearest.ok_or_else(|| absent(format!("the colour {}", hex(rgb))))
                };
                colours.iter().map(with_colour).collect()
            }
        }
    }

    #[inline]
    pub fn class(&self, sample: Option<Sample>) -> Pixel {
        let Some(sample) = sample else { return self.clear };
        let exact = self.labels.iter().find(|label| self.by_value && label.sample.value == sample.value);
        let nearest = || self.labels.iter().min_by_key(|label| distance(label.sample.rgb, sample.rgb));
        exact.or_else(nearest).map_or(Pixel::Empty, |label| label.class)
    }

    pub fn describe(&self) -> String {
        let shown = |label: &Label| match self.by_value {
            true => format!("{} (shown {})", label.name(true), hex(label.sample.rgb)),
            false => label.name(false),
        };
        let of_class = |class: Pixel| {
            let mut names: Vec<_> = self.labels.iter().filter(|label| label.class == class).map(shown).collect();
            names.extend((class == self.clear && class == Pixel::Muscle).then(|| "transparent".into()));
            let more = if names.len() > 4 { format!(" and {} more", names.len() - 4) } else { String::new() };
            (!names.is_empty()).then(|| format!("{} is {}{more}", class.word(), names[..names.len().min(4)].join(", ")))
        };
        [Pixel::Collagen, Pixel::Muscle, Pixel::Empty].into_iter().filter_map(of_class).collect::<Vec<_>>().join("; ")
    }
}
